"""The Fit tab's tables of the selected body: its values with their intervals, and its bounds."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

from qgis.PyQt.QtCore import QLocale, Qt
from qgis.PyQt.QtWidgets import QGridLayout, QGroupBox, QLabel

from ...core.bodies import Body
from ...core.fitting.reported import reported, units_of
from ...core.fitting.result import DEVIATIONS_IN_90
from ...plugin.compat import plain
from ...plugin.messages import tr
from ...plugin.model.fit_columns import SET_BY_PRIOR
from ...plugin.runs.fit_text import format_bounds, parse_bounds, parse_names
from ..actions.body_actions import BodyActions
from ..state.model_state import BodyEntry
from ..state.session import Session
from ..widgets import NumberBox, number_text, plain_label

_MARK = "†"
_OFFSETS = ("east", "north")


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


class ValueTable(QGroupBox):
    """Depth to top comes first. The intervals are the layer's, so they outlast the session."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._grid = grid_in(self, "", tr("value"), tr("90% interval"))
        use_small_font(self)
        self._labels: list[tuple[QLabel, QLabel, QLabel]] = []
        self.footnote = plain_label(
            tr("{mark} set by what is usual for rock, not by the data", mark=_MARK)
        )

    @property
    def rows(self) -> dict[str, tuple[str, str]]:
        """The value and the interval as shown, by the name shown."""
        shown = [labels for labels in self._labels if not labels[0].isHidden()]
        return {name.text(): (value.text(), span.text()) for name, value, span in shown}

    def show_body(self, entry: BodyEntry, body: Body, free: list[str]) -> None:
        self.setTitle(entry.row.label.replace("&", "&&"))
        layer: Any = self._session.model.layer
        feature = layer.getFeature(entry.id)
        stored = dict(zip(layer.fields().names(), map(plain, feature.attributes())))
        by_prior = parse_names(stored.get(SET_BY_PRIOR))
        units = units_of(type(body))
        fitted = [name for name in units if stored.get(f"lo_{name}") is not None]
        names = [name for name in units if name in free or name in fitted]
        settable = [
            name for name in names if hasattr(body, name) and getattr(body, name) is not None
        ]
        values = reported(body, entry.row.ground, settable, self._session.field)
        if values["depth"] == values.get("depth_to_top"):
            del values["depth"]
        last = [name for name in ("volume", "moment") if name not in free]
        rock = [parameter.name for parameter in body.parameters() if parameter.group]
        rock += [each.name for each in body.derived if each.factors]
        labels = {each.name: tr(each.label) for each in body.derived}
        order = sorted(values, key=lambda name: (name in last, name in rock))
        on_map = {"east": entry.row.x, "north": entry.row.y}
        decimals = 5 if layer.crs().isGeographic() else 2 * (entry.row.ground - body.elevation < 10)
        rows = []
        for name in (name for name in order if values[name] or name not in last):
            shown, span = _texts(name, values[name], units[name], stored)
            if name in on_map:
                shown = f"{on_map[name]:.{decimals}f}".replace(".", QLocale().decimalPoint())
            if name == body.tilts_with == "dip":
                shown += _dip_direction(body.downhill, values[name])
            label = labels.get(name, name.replace("_", " "))
            rows.append((label + _MARK * (name in by_prior), shown, span))
        if isinstance(deviation := stored.get(f"sd_{body.outline_parameter()}"), float):
            margin = tr("± {margin} m, RMS", margin=number_text(DEVIATIONS_IN_90 * deviation, 2))
            rows.append((str(body.outline_parameter()), "", margin))
        self._show(rows)
        self.footnote.setVisible(any(name in by_prior for name in values))

    def _show(self, rows: list[tuple[str, str, str]]) -> None:
        while len(self._labels) < len(rows):
            self._labels.append((QLabel(), QLabel(), QLabel()))
            self._labels[-1][2].setWordWrap(True)
            for column, label in enumerate(self._labels[-1]):
                label.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
                font = self.font()
                font.setBold(len(self._labels) == 1)
                label.setFont(font)
                self._grid.addWidget(label, len(self._labels), column)
        for number, labels in enumerate(self._labels):
            for label, text in zip(labels, rows[number] if number < len(rows) else ("",) * 3):
                label.setText(text)
                label.setVisible(number < len(rows))


def _dip_direction(azimuth: float, dip: float) -> str:
    """The point of the compass that a dip is measured from, unless it is level or vertical."""
    points = (tr("N"), tr("NE"), tr("E"), tr("SE"), tr("S"), tr("SW"), tr("W"), tr("NW"))
    return f" {points[round(azimuth / 45) % 8]}" if round(dip) % 90 else ""


def _texts(name: str, value: float, unit: str, stored: Mapping[str, Any]) -> tuple[str, str]:
    ends = (stored.get(f"{end}_{name}") for end in ("lo", "hi"))
    low, high = (end if isinstance(end, float) else math.nan for end in ends)
    return interval_texts(value, unit, low, high, is_offset=name in _OFFSETS)


def interval_texts(
    value: float, unit: str, low: float, high: float, is_offset: bool = False
) -> tuple[str, str]:
    """A value with its unit, and its interval, to the figures that the interval warrants."""
    has_interval = math.isfinite(low + high)
    figures = 3
    if high > low:
        digits = math.log10(max(abs(low), abs(high)) / (high - low))
        figures = min(2 + math.ceil(max(digits - 0.3, 0)), 5)

    def text(number: float) -> str:
        # Whole metres and degrees are never rounded to tens.
        whole = math.floor(math.log10(abs(number))) + 1 if 1 <= abs(number) < 1e4 else 0
        if abs(number) >= 1e5:
            return f"{number:.{min(figures - 1, 2)}e}".replace("e+0", "e").replace("e+", "e")
        return number_text(number, max(figures, whole)).replace("-", "−")

    unit = unit if unit == "°" else f" {unit}"
    if is_offset:
        span = tr("{low} to +{high}\xa0m", low=text(low), high=text(high)) if has_interval else ""
        return "", span
    span = tr("{low} to {high}", low=text(low), high=text(high)) if has_interval else ""
    return text(value) + unit, span


class BoundsTable(QGroupBox):
    def __init__(self, session: Session, actions: BodyActions) -> None:
        super().__init__(tr("Bounds"))
        self._session = session
        self._actions = actions
        self._grid = grid_in(self, "", tr("least"), tr("most"))
        self._names: dict[str, QLabel] = {}
        self.boxes: dict[str, tuple[NumberBox, NumberBox]] = {}

    def show_body(self, entry: BodyEntry, body: Body, free: list[str]) -> None:
        bounds = parse_bounds(entry.row.values.get("bounds"))
        units = units_of(type(body))
        bounded = [name for name in free if name not in (*_OFFSETS, body.outline_parameter())]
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
