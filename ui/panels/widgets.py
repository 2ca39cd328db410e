"""Small widgets that the panels share."""

from __future__ import annotations

import html
import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from qgis.PyQt.QtCore import QEvent, QLocale, QSize, Qt, pyqtSignal
from qgis.PyQt.QtGui import QColor, QPainter, QWheelEvent
from qgis.PyQt.QtWidgets import (
    QAbstractSpinBox,
    QComboBox,
    QFormLayout,
    QHBoxLayout,
    QLabel,
    QSizePolicy,
    QWidget,
)

from ...core.formats.numbers import parse_number
from ...plugin.messages import tr
from ...plugin.survey_choices import Source


@contextmanager
def quietly(*widgets: QWidget) -> Iterator[None]:
    """Showing a value is not the user changing it."""
    before = [widget.blockSignals(True) for widget in widgets]
    try:
        yield
    finally:
        for widget, blocked in zip(widgets, before):
            widget.blockSignals(blocked)


def number_text(value: float, figures: int = 6) -> str:
    """In the user's locale, and without thousands separators, which could be read as decimals."""
    rounded = float(f"{value:.{figures}g}")
    return f"{rounded:.{max(figures, 7)}g}".replace(".", QLocale().decimalPoint())


def plain_label(text: str = "") -> QLabel:
    label = QLabel(text)
    label.setTextFormat(Qt.TextFormat.PlainText)
    label.setWordWrap(True)
    return label


def side_by_side(*widgets: QWidget, stretch: int = 0) -> QWidget:
    """The widget at index `stretch` takes the spare room."""
    holder = QWidget()
    row = QHBoxLayout(holder)
    row.setContentsMargins(0, 0, 0, 0)
    row.setSpacing(3)
    for index, widget in enumerate(widgets):
        row.addWidget(widget, int(index == stretch))
    return holder


def form_in(parent: QWidget) -> QFormLayout:
    form = QFormLayout(parent)
    form.setContentsMargins(6, 6, 6, 6)
    form.setVerticalSpacing(3)
    form.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
    return form


class Banner(QLabel):
    """One line of warning, which takes no room of its own; the tooltip has all of it."""

    def __init__(self) -> None:
        super().__init__()
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self.setStyleSheet("QLabel { background: #ffe9a8; padding: 1px 5px; }")
        self.hide()

    def show_text(self, text: str) -> None:
        self.setText(text)
        self.setToolTip(f"<p>{html.escape(text)}</p>")
        self.setVisible(bool(text))

    def paintEvent(self, _: QEvent) -> None:
        room = self.contentsRect()
        text = self.fontMetrics().elidedText(self.text(), Qt.TextElideMode.ElideRight, room.width())
        painter = QPainter(self)
        painter.setPen(QColor("#3a2c00"))
        painter.drawText(room, Qt.AlignmentFlag.AlignVCenter, text)


class Combo(QComboBox):
    """Options are (label, value). It stays narrow, and the wheel scrolls the panel past it."""

    chosen = pyqtSignal(object)

    def __init__(self, options: Sequence[tuple[str, Any]] = (), letters: int = 2) -> None:
        super().__init__()
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.setMinimumContentsLength(letters)
        self._options: list[tuple[str, Any]] = []
        self.offer(options, options[0][1] if options else None)
        self.activated.connect(lambda _: self.chosen.emit(self.value()))

    def offer(self, options: Sequence[tuple[str, Any]], value: Any) -> None:
        if list(options) != self._options:
            self._options = list(options)
            self.clear()
            self.addItems([label for label, _ in options])
        self.set_value(value)

    def set_value(self, value: Any) -> None:
        self.setCurrentIndex(
            next((i for i, (_, each) in enumerate(self._options) if each == value), -1)
        )

    def value(self) -> Any:
        return self._options[self.currentIndex()][1] if self.currentIndex() >= 0 else None

    def minimumSizeHint(self) -> QSize:
        width = self.fontMetrics().horizontalAdvance("m" * self.minimumContentsLength()) + 22
        return QSize(width, super().minimumSizeHint().height())

    def sizeHint(self) -> QSize:
        return self.minimumSizeHint()

    def showPopup(self) -> None:
        self.view().setMinimumWidth(self.view().sizeHintForColumn(0) + 30)
        super().showPopup()

    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()


class NumberBox(QAbstractSpinBox):
    """A spin box for a number of any size, or none. It steps by `step`, else by a share."""

    edited = pyqtSignal(object)

    def __init__(self, step: float | None = None, empty: str = "") -> None:
        super().__init__()
        self._value: float | None = None
        self._step, self._typed = step, False
        self.lineEdit().textEdited.connect(lambda _: setattr(self, "_typed", True))
        self.lineEdit().setPlaceholderText(empty)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
        self.editingFinished.connect(self._take_text)

    def value(self) -> float | None:
        return self._value

    def set_value(self, value: float | None) -> None:
        self._value, self._typed = value, False
        self.lineEdit().setText("" if value is None else number_text(value))
        self.lineEdit().setCursorPosition(0)

    def show_value(self, value: float | None) -> None:
        """As `set_value`, but what the user is in the middle of typing stays."""
        if not (self.hasFocus() and self._typed):
            self.set_value(value)

    def _take_text(self) -> None:
        # Untouched text must not round the value to the figures shown.
        if self._typed:
            text = self.text().strip()
            try:
                self._edit(parse_number(text, QLocale().decimalPoint()) if text else None)
            except ValueError:
                self.set_value(self._value)

    def _edit(self, value: float | None) -> None:
        changed = value != self._value
        self.set_value(value)
        if changed:
            self.edited.emit(value)

    def stepBy(self, steps: int) -> None:
        self._take_text()
        value = self._value or 0.0
        step = self._step or (10.0 ** math.floor(math.log10(abs(value)) - 0.7) if value else 1.0)
        self._edit(float(f"{(round(value / step) + steps) * step:.10g}"))

    def stepEnabled(self) -> Any:
        flags = QAbstractSpinBox.StepEnabledFlag
        return flags.StepUpEnabled | flags.StepDownEnabled

    def wheelEvent(self, event: QWheelEvent) -> None:
        if self.hasFocus():
            super().wheelEvent(event)
        else:
            event.ignore()

    def minimumSizeHint(self) -> QSize:
        buttons = self.buttonSymbols() != QAbstractSpinBox.ButtonSymbols.NoButtons
        width = self.fontMetrics().horizontalAdvance("0.0000") + 24 * buttons
        return QSize(width, super().minimumSizeHint().height())

    def sizeHint(self) -> QSize:
        return self.minimumSizeHint()


class SourceBox(QWidget):
    """A value that comes from a field, a raster or a constant."""

    edited = pyqtSignal(object)

    def __init__(self, nothing: str, usual: float = 0.0) -> None:
        super().__init__()
        self._nothing, self._usual = nothing, usual
        self.combo, self.number = Combo(), NumberBox()
        self.number.setButtonSymbols(QAbstractSpinBox.ButtonSymbols.NoButtons)
        row = QHBoxLayout(self)
        row.setContentsMargins(0, 0, 0, 0)
        row.addWidget(side_by_side(self.combo, self.number))
        self.combo.chosen.connect(self._emit)
        self.number.edited.connect(self._emit)

    def offer(
        self,
        source: Source,
        fields: Sequence[str],
        rasters: Sequence[Any] = (),
        constant: bool = True,
    ) -> None:
        options: list[tuple[str, Any]] = [
            (self._nothing, None),
            *[(tr("Constant"), "constant")] * constant,
        ]
        options += [
            (tr("Raster: {name}", name=layer.name()), ("raster", layer.id())) for layer in rasters
        ]
        options += [(name, ("field", name)) for name in fields]
        is_constant = source is not None and source[0] == "constant"
        self.combo.offer(options, "constant" if is_constant else source)
        self.number.setVisible(is_constant)
        self.number.show_value(
            float(source[1]) if source is not None and is_constant else self._usual
        )

    def _emit(self, _: object) -> None:
        chosen = self.combo.value()
        self.edited.emit(
            ("constant", self.number.value() or 0.0) if chosen == "constant" else chosen
        )
