"""Tables of the selected body: its values with their intervals, and its bounds."""

from __future__ import annotations

import math
from collections.abc import Mapping

from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QGridLayout, QGroupBox, QLabel

from ...core.bodies import Body
from ...core.parameters import in_words
from ...plugin.messages import tr
from ...plugin.runs.fit_text import format_bounds, format_measured, parse_bounds, parse_measured
from ...plugin.runs.freedom import free_names
from ..actions.body_actions import BodyActions
from ..session import Session
from ..state.model_state import BodyEntry
from ..suited import fitted_methods, method_of
from ..value_rows import OFFSETS, Row, prior_footnote, stored_cells, units_in_row, value_rows
from ..widgets import NumberBox, plain_label

_USUAL_SPREAD, _ANGLE_SPREAD = 0.3, 15.0  # of a measured value, and in degrees, until one is typed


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


class IntervalTable(TextTable):
    def __init__(self) -> None:
        super().__init__(tr("value"), tr("90% interval"))


class ValueTable(IntervalTable):
    """The intervals are the layer's, so they outlast the session."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self.footnote = plain_label()

    def show_body(self, entry: BodyEntry, body: Body) -> None:
        rows = value_rows(self._session, entry, body, stored_cells(self._session, entry))
        self.show_rows("", rows)
        self.footnote.setText(prior_footnote(rows))
        self.footnote.setVisible(bool(self.footnote.text()))


class PairTable(QGroupBox):
    """Two numbers for each of some of the selected body's parameters."""

    def __init__(self, session: Session, actions: BodyActions, title: str, *columns: str) -> None:
        super().__init__(title)
        self._session = session
        self._actions = actions
        self._grid = grid_in(self, "", *columns)
        self._names: dict[str, QLabel] = {}
        self.boxes: dict[str, tuple[NumberBox, NumberBox]] = {}

    def _show(self, units: Mapping[str, str], pairs: Mapping[str, tuple[float, float]]) -> None:
        """Shows a row for each name in `units`. A value that is not finite is left empty."""
        for name, unit in units.items():
            if name not in self.boxes:
                self._add_row(name)
            self._names[name].setText(in_words(name) + (f", {unit}" if unit else ""))
            for box, value in zip(self.boxes[name], pairs.get(name, (math.inf, math.inf))):
                box.show_value(value if math.isfinite(value) else None)
        for name, label in self._names.items():
            for widget in (label, *self.boxes[name]):
                widget.setVisible(name in units)

    def _add_row(self, name: str) -> None:
        self._names[name] = QLabel()
        figures = 10 if name in OFFSETS else 6
        self.boxes[name] = (NumberBox(figures=figures), NumberBox(figures=figures))
        for column, widget in enumerate((self._names[name], *self.boxes[name])):
            self._grid.addWidget(widget, len(self.boxes), column)
        for box in self.boxes[name]:
            box.setButtonSymbols(NumberBox.ButtonSymbols.NoButtons)
            box.edited.connect(self._session.notices.guard(lambda: self._edited(name)))

    def _edited(self, name: str) -> None:
        if (entry := self._session.model.current) is not None and entry.body is not None:
            self._store(entry, entry.body, name, *(box.value() for box in self.boxes[name]))

    def _store(
        self, entry: BodyEntry, body: Body, name: str, first: float | None, second: float | None
    ) -> None:
        raise NotImplementedError


class BoundsTable(PairTable):
    def __init__(self, session: Session, actions: BodyActions) -> None:
        super().__init__(session, actions, tr("Bounds"), tr("minimum"), tr("maximum"))
        self.setToolTip(tr("East and north are bounded in the model's map coordinates."))

    def show_body(self, entry: BodyEntry, body: Body) -> None:
        units = units_in_row(self._session, body)
        free = [name for name in free_names(entry.row, body) if name != body.outline_parameter()]
        bounds = parse_bounds(entry.row.values.get("bounds"))
        self._show({name: units.get(name, "") for name in free}, bounds)

    def _store(
        self, entry: BodyEntry, body: Body, name: str, first: float | None, second: float | None
    ) -> None:
        bounds = parse_bounds(entry.row.values.get("bounds"))
        bounds[name] = (
            -math.inf if first is None else first,
            math.inf if second is None else second,
        )
        if first is None and second is None:
            del bounds[name]
        self._actions.set_values(entry, bounds=format_bounds(bounds) or None)


class MeasuredTable(PairTable):
    def __init__(self, session: Session, actions: BodyActions) -> None:
        super().__init__(
            session, actions, tr("Measured contrast with the host"), tr("mean"), "± 1σ"
        )
        self.setToolTip(tr("From samples of the rock. A fit uses it in place of typical values."))

    def show_body(self, entry: BodyEntry, body: Body) -> None:
        measured, sensed = (
            parse_measured(entry.row.values.get("measured")),
            fitted_methods(self._session),
        )
        units = {
            each.name: each.unit
            for each in body.measurable()
            if each.name in measured or method_of(each) in (None, *sensed)
        }
        self.setVisible(bool(units))
        self._show(units, measured)

    def _store(
        self, entry: BodyEntry, body: Body, name: str, first: float | None, second: float | None
    ) -> None:
        measured = parse_measured(entry.row.values.get("measured"))
        if first is None and name not in measured:
            return  # The spread was typed first.
        measured.pop(name, None)
        if first is not None:
            parameter = next(each for each in body.measurable() if each.name == name)
            usual = _ANGLE_SPREAD if parameter.unit == "°" else _USUAL_SPREAD * abs(first)
            measured[name] = (parameter.check(first), abs(second or usual))
            if not measured[name][1]:
                raise ValueError(tr("A measured value of 0 needs its standard deviation too."))
        self._actions.set_values(entry, measured=format_measured(measured) or None)
