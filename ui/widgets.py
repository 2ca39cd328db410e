"""Small widgets that the panels share."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from qgis.core import QgsApplication
from qgis.PyQt.QtCore import QLocale, QSize, Qt, pyqtSignal
from qgis.PyQt.QtGui import QWheelEvent
from qgis.PyQt.QtWidgets import (
    QAbstractSpinBox,
    QComboBox,
    QFormLayout,
    QFrame,
    QHBoxLayout,
    QLabel,
    QLineEdit,
    QSizePolicy,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from ..core.formats.numbers import parse_number
from ..plugin.messages import tr
from ..plugin.survey.choices import ValueChoice


@contextmanager
def quietly(*widgets: QWidget) -> Iterator[None]:
    """Blocks the widgets' signals, as showing a value is not the user changing it."""
    before = [widget.blockSignals(True) for widget in widgets]
    try:
        yield
    finally:
        for widget, blocked in zip(widgets, before):
            widget.blockSignals(blocked)


def number_text(value: float, figures: int = 6) -> str:
    """A number in the user's locale, without thousands separators that could pass for decimals."""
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


class Form(QFormLayout):
    """A form whose labels are made in Python, so that they can be asked for again safely.

    Qt tells Python nothing when it deletes a label of its own making. A later one at the same
    address then gets the dead one's wrapper, and using that can crash QGIS.
    """

    def addRow(self, *parts: Any) -> None:
        if isinstance(parts[0], str) and parts[0]:
            label = QLabel(parts[0])
            label.setBuddy(parts[1])
            parts = (label, parts[1])
        super().addRow(*parts)


def form_in(parent: QWidget) -> QFormLayout:
    form = Form(parent)
    form.setContentsMargins(6, 6, 6, 6)
    form.setVerticalSpacing(3)
    form.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
    return form


def stacked(*widgets: QWidget) -> QWidget:
    """One below another. Unlike a form, this gives a wrapped label all the height that it needs."""
    holder = QWidget()
    column = QVBoxLayout(holder)
    column.setContentsMargins(6, 0, 6, 4)
    column.setSpacing(4)
    for widget in widgets:
        column.addWidget(widget)
    return holder


class WarningNote(QFrame):
    """The first of some warnings on a yellow ground, with a button for the rest. Hidden if none."""

    def __init__(self) -> None:
        super().__init__()
        self._warnings: list[str] = []
        self.label = plain_label()
        self.label.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.more = QToolButton()
        self.more.setCheckable(True)
        self.more.toggled.connect(lambda _: self._show())
        self.setStyleSheet(
            "QFrame { background: #ffe9a8; color: #3a2c00; }"
            "QToolButton { border: none; color: #3a2c00; text-decoration: underline; }"
        )
        column = QVBoxLayout(self)
        column.setContentsMargins(4, 2, 4, 2)
        column.setSpacing(0)
        column.addWidget(self.label)
        column.addWidget(self.more, 0, Qt.AlignmentFlag.AlignRight)
        self.hide()

    def text(self) -> str:
        """Every warning, open or not, one to a line."""
        return "\n".join(f"⚠\xa0{text}" for text in self._warnings)

    def show_warnings(self, warnings: Sequence[str]) -> None:
        """Takes the warnings, with the most serious first."""
        if (distinct := list(dict.fromkeys(warnings))) != self._warnings:
            self._warnings = distinct
            self.more.setChecked(False)
        self._show()

    def _show(self) -> None:
        is_open, others = self.more.isChecked(), len(self._warnings) - 1
        shown = self._warnings if is_open else self._warnings[:1]
        self.label.setText("\n".join(f"⚠\xa0{text}" for text in shown))
        self.more.setText(tr("fewer") if is_open else tr("{count} more", count=others))
        self.more.setVisible(others > 0)
        self.setVisible(bool(self._warnings))


class Fold(QWidget):
    """A heading that opens and closes the widgets below it. It starts closed."""

    def __init__(self, title: str, *contents: QWidget) -> None:
        super().__init__()
        self.heading = QToolButton()
        self.heading.setText(title)
        self.heading.setCheckable(True)
        self.heading.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        self.heading.setIconSize(QSize(8, 8))
        self.heading.setStyleSheet("QToolButton { border: none; font-weight: bold; padding: 2px; }")
        self._contents = stacked(*contents)
        self._contents.layout().setContentsMargins(0, 2, 0, 4)
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(0)
        column.addWidget(self.heading)
        column.addWidget(self._contents)
        self.heading.toggled.connect(self._show)
        self._show(False)

    def set_open(self, is_open: bool) -> None:
        self.heading.setChecked(is_open)

    def _show(self, is_open: bool) -> None:
        self.heading.setArrowType(Qt.ArrowType.DownArrow if is_open else Qt.ArrowType.RightArrow)
        self._contents.setVisible(is_open)


class Combo(QComboBox):
    """A combo box of (label, value). It stays narrow, and the wheel scrolls the panel past it."""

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

    def __init__(self, step: float | None = None, empty: str = "", figures: int = 6) -> None:
        super().__init__()
        self._figures = figures
        self._value: float | None = None
        self._step = step
        self._typed = False
        self.lineEdit().textEdited.connect(lambda _: setattr(self, "_typed", True))
        self.lineEdit().setPlaceholderText(empty)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
        self.editingFinished.connect(self._take_text)

    def value(self) -> float | None:
        return self._value

    def set_value(self, value: float | None) -> None:
        self._value = value
        self._typed = False
        edit = self.lineEdit()
        # Tab selects the text so that typing replaces it, and a refresh must not undo that.
        is_selected = self.hasFocus() and edit.selectedText() == edit.text()
        edit.setText("" if value is None else number_text(value, self._figures))
        edit.setCursorPosition(0)
        if is_selected:
            edit.selectAll()

    def show_value(self, value: float | None) -> None:
        """Shows a value as `set_value` does, unless the user is in the middle of typing one."""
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
        # A box keeps the focus after typing, so even then the wheel must only scroll the tab.
        event.ignore()

    def minimumSizeHint(self) -> QSize:
        buttons = self.buttonSymbols() != QAbstractSpinBox.ButtonSymbols.NoButtons
        width = self.fontMetrics().horizontalAdvance("0.0000") + 24 * buttons
        return QSize(width, super().minimumSizeHint().height())

    def sizeHint(self) -> QSize:
        return self.minimumSizeHint()


class OutlineBox(QLineEdit):
    """The text of a polygon's vertices."""

    edited = pyqtSignal(object)

    def __init__(self) -> None:
        super().__init__()
        self.setMaxLength(2**24)
        self.editingFinished.connect(self._take_text)

    def show_value(self, text: str | None) -> None:
        """Shows the text, unless the user is in the middle of typing."""
        if not (self.hasFocus() and self.isModified()):
            self.setText(text or "")
            self.setCursorPosition(0)

    def _take_text(self) -> None:
        if self.isModified():
            self.setModified(False)
            self.edited.emit(self.text())


class ValueChoiceBox(QWidget):
    """A value that comes from a field, a raster or a constant."""

    edited = pyqtSignal(object)

    def __init__(self, nothing: str, usual: float = 0.0) -> None:
        super().__init__()
        self._nothing = nothing
        self._usual = usual
        self.combo = Combo()
        self.number = NumberBox()
        self.number.setButtonSymbols(QAbstractSpinBox.ButtonSymbols.NoButtons)
        row = QHBoxLayout(self)
        row.setContentsMargins(0, 0, 0, 0)
        row.addWidget(side_by_side(self.combo, self.number))
        self.combo.chosen.connect(self._emit)
        self.number.edited.connect(self._emit)

    def offer(
        self,
        source: ValueChoice,
        fields: Sequence[str],
        rasters: Sequence[Any] = (),
        constant: bool = True,
        others: Sequence[tuple[str, Any]] = (),
    ) -> None:
        options: list[tuple[str, Any]] = [
            (self._nothing, None),
            *others,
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


def lock_button(tip: str) -> QToolButton:
    """A button that stays down, and shows a closed padlock, while something is locked."""
    button = QToolButton()
    button.setCheckable(True)
    button.setToolTip(tip)

    def show(is_locked: bool) -> None:
        button.setIcon(QgsApplication.getThemeIcon("/locked.svg" if is_locked else "/unlocked.svg"))

    button.toggled.connect(show)
    show(False)
    return button
