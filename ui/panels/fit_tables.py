"""The Fit tab's tables of the selected body: its values with their intervals, and its bounds."""

from __future__ import annotations

import math

from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QGridLayout, QGroupBox, QLabel

from ...core.bodies import Body
from ...core.fitting.report.values import units_of
from ...plugin.messages import tr
from ...plugin.runs.fit_text import format_bounds, parse_bounds
from ...plugin.runs.fitting import free_names
from ..actions.body_actions import BodyActions
from ..session import Session
from ..state.model_state import BodyEntry
from ..value_rows import OFFSETS, Row, prior_footnote, stored_cells, value_rows
from ..widgets import NumberBox, plain_label


def grid_in(box: QGroupBox, *titles: str) -> QGridLayout:
    grid = QGridLayout(box)
    grid.setVerticalSpacing(2)
    grid.setHorizontalSpacing(6)
    grid.setContentsMargins(4, 4, 2, 4)
    for column, title in enumerate(titles):
        grid.addWidget(QLabel(title), 0, column)
    return grid


def use_small_font(box: QGroupBox) -> None:
    font = box.font()
    if font.pointSizeF() > 0:
        font.setPointSizeF(0.9 * font.pointSizeF())
        box.setFont(font)


class TextTable(QGroupBox):
    """Rows of a name, a value and an interval. The first is bold."""

    def __init__(self, *titles: str) -> None:
        super().__init__()
        self._grid = grid_in(self, "", *titles)
        use_small_font(self)
        self._labels: list[tuple[QLabel, QLabel, QLabel]] = []

    @property
    def rows(self) -> dict[str, tuple[str, str]]:
        """The value and the interval as shown, by the name shown."""
        shown = [labels for labels in self._labels if not labels[0].isHidden()]
        return {name.text(): (value.text(), span.text()) for name, value, span in shown}

    def show_rows(self, title: str, rows: list[Row]) -> None:
        self.setTitle(title.replace("&", "&&"))
        while len(self._labels) < len(rows):
            self._labels.append((QLabel(), QLabel(), QLabel()))
            self._labels[-1][2].setWordWrap(True)
            for column, label in enumerate(self._labels[-1]):
                label.setTextFormat(Qt.TextFormat.PlainText)
                label.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
                font = self.font()
                font.setBold(len(self._labels) == 1)
                label.setFont(font)
                self._grid.addWidget(label, len(self._labels), column)
        for number, labels in enumerate(self._labels):
            for label, text in zip(labels, rows[number] if number < len(rows) else ("",) * 3):
                label.setText(text)
                label.setVisible(number < len(rows))


class ValueTable(TextTable):
    """The intervals are the layer's, so they outlast the session."""

    def __init__(self, session: Session) -> None:
        super().__init__(tr("value"), tr("90% interval"))
        self._session = session
        self.footnote = plain_label()

    def show_body(self, entry: BodyEntry, body: Body) -> None:
        rows = value_rows(self._session, entry, body, stored_cells(self._session, entry))
        self.show_rows(entry.row.label, rows)
        self.footnote.setText(prior_footnote(rows))
        self.footnote.setVisible(bool(self.footnote.text()))


class BoundsTable(QGroupBox):
    def __init__(self, session: Session, actions: BodyActions) -> None:
        super().__init__(tr("Bounds"))
        self._session = session
        self._actions = actions
        self._grid = grid_in(self, "", tr("least"), tr("most"))
        self._names: dict[str, QLabel] = {}
        self.boxes: dict[str, tuple[NumberBox, NumberBox]] = {}

    def show_body(self, entry: BodyEntry, body: Body) -> None:
        free = free_names(entry.row, body)
        bounds = parse_bounds(entry.row.values.get("bounds"))
        units = units_of(type(body))
        bounded = [name for name in free if name not in (*OFFSETS, body.outline_parameter())]
        for name in bounded:
            if name not in self.boxes:
                self._add_row(name)
            unit = f", {units[name]}" if name in units else ""
            self._names[name].setText(name.replace("_", " ") + unit)
            for box, value in zip(self.boxes[name], bounds.get(name, (math.inf, math.inf))):
                box.show_value(value if math.isfinite(value) else None)
        for name, label in self._names.items():
            for widget in (label, *self.boxes[name]):
                widget.setVisible(name in bounded)

    def _add_row(self, name: str) -> None:
        self._names[name] = QLabel()
        self.boxes[name] = (NumberBox(), NumberBox())
        for column, widget in enumerate((self._names[name], *self.boxes[name])):
            self._grid.addWidget(widget, len(self.boxes), column)
        for box in self.boxes[name]:
            box.setButtonSymbols(NumberBox.ButtonSymbols.NoButtons)
            box.edited.connect(self._session.notices.guard(lambda: self._change(name)))

    def _change(self, name: str) -> None:
        if (entry := self._session.model.current) is None:
            return
        low, high = (box.value() for box in self.boxes[name])
        bounds = parse_bounds(entry.row.values.get("bounds"))
        bounds[name] = (-math.inf if low is None else low, math.inf if high is None else high)
        if low is None and high is None:
            del bounds[name]
        self._actions.set_values(entry, bounds=format_bounds(bounds) or None)
