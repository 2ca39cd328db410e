"""A body's values and intervals as text, for the dock and the target report."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

from qgis.PyQt.QtCore import QLocale

from ..core.bodies import Body, Dipole, Ellipsoid
from ..core.fitting.report.result import DEVIATIONS_IN_90
from ..core.fitting.report.values import reported, units_of
from ..core.parameters import in_words
from ..plugin.compat import plain
from ..plugin.crs import unit_of
from ..plugin.messages import tr
from ..plugin.model.fit_columns import SET_BY_PRIOR
from ..plugin.model.verdict import is_centred
from ..plugin.runs.fit_text import parse_names
from ..plugin.runs.freedom import free_names
from .session import Session
from .state.model_state import BodyEntry
from .widgets import number_text

BY_PRIOR = "†"
OFFSETS = ("east", "north")
_BEARINGS = ("strike", "azimuth")
_STRENGTHS = (
    "conductivity_thickness",
    "conductivity",
    "susceptibility",
    "density",
    "k_thickness",
    "rho_thickness",
    "mass",
    "moment",
)
"""The values that say how strong a source is, the most telling first."""

Row = tuple[str, str, str]
"""A table row: a parameter's name, its value and its interval."""


def prior_footnote(rows: list[Row]) -> str:
    text = tr("{mark} a typical value is assumed, as the data do not fix it", mark=BY_PRIOR)
    return text if any(name.endswith(BY_PRIOR) for name, _, _ in rows) else ""


def stored_cells(session: Session, entry: BodyEntry) -> dict[str, Any]:
    """All attributes of a body's row in the model layer, including the fit's columns."""
    layer: Any = session.model.layer
    return dict(zip(layer.fields().names(), map(plain, layer.getFeature(entry.id).attributes())))


def value_rows(
    session: Session,
    entry: BodyEntry,
    body: Body,
    stored: Mapping[str, Any],
    at: tuple[float, float] | None = None,
) -> list[Row]:
    """The table of a body's values and intervals, starting with its depth.

    `at` is the position to show, in a map grid. By default the row's own coordinates are shown.
    """
    return list(_named_rows(session, entry, body, stored, at).values())


def key_rows(
    session: Session, entry: BodyEntry, body: Body, stored: Mapping[str, Any]
) -> list[Row]:
    """The few rows that matter most: the depth, and any attitude and strength that the data fix."""
    rows = _named_rows(session, entry, body, stored, None)
    by_prior = parse_names(stored.get(SET_BY_PRIOR))
    fixed = [name for name, (_, _, span) in rows.items() if span and name not in by_prior]
    attitude = [name for name in (body.turns_with, body.tilts_with) if name in fixed]
    strength = [name for name in _STRENGTHS if name in fixed][:1]
    names = [next(iter(rows)), *([] if isinstance(body, Dipole) else attitude), *strength]
    return [rows[name] for name in names if name]


def _named_rows(
    session: Session,
    entry: BodyEntry,
    body: Body,
    stored: Mapping[str, Any],
    at: tuple[float, float] | None,
) -> dict[str, Row]:
    free = free_names(entry.row, body)
    by_prior = parse_names(stored.get(SET_BY_PRIOR))
    units = units_of(type(body))
    fitted = [name for name in units if stored.get(f"lo_{name}") is not None]
    names = [name for name in units if name in free or name in fitted]
    if body.is_hinged and not body.is_sheet:
        names.append("thickness")
    settable = [name for name in names if vars(body).get(name) is not None]
    values = reported(body, entry.row.ground, settable, session.model.field)
    if values["depth"] == values.get("depth_to_top"):
        del values["depth_to_top" if is_centred(body) else "depth"]
    last = [name for name in ("volume", "moment", "mass") if name not in free]
    rock = [parameter.name for parameter in body.parameters() if parameter.group]
    rock += [each.name for each in body.derived if each.factors]
    labels = {each.name: tr(each.label) for each in body.derived} | {"mass": tr("excess mass")}
    first = "depth" if is_centred(body) else "depth_to_top"
    if is_centred(body) or isinstance(body, Ellipsoid):
        labels["depth"] = tr("depth to centre")
    elif body.is_hinged:
        labels["depth"] = tr("upper edge")
    order = sorted(values, key=lambda name: (name != first, name in last, name in rock))
    on_map = dict(zip(OFFSETS, at or (entry.row.x, entry.row.y)))
    # Until there is a model, a proposal's row is in its list's CRS.
    listed = session.targets.layer
    crs = listed.crs() if session.model.layer is None and listed is not None else session.model.crs
    # A position is known to centimetres only if the body is close below the sensor.
    data = session.survey.data
    clearance = 0.0 if data is None else data.clearance or 0.0
    is_shallow = clearance + entry.row.ground - body.elevation < 10
    decimals = 5 if at is None and crs.isGeographic() else 0
    if is_shallow:
        decimals += 2
    rows = {}
    for name in (name for name in order if values[name] or name not in last):
        shown, span = _texts(name, values[name], units[name], stored)
        if name in on_map:
            shown = f"{on_map[name]:.{decimals}f}".replace(".", QLocale().decimalPoint())
        if name == body.tilts_with == "dip":
            shown += _dip_direction(body.downhill, values[name])
        label = labels.get(name, in_words(name))
        if name in by_prior:
            label += BY_PRIOR
        rows[name] = (label, shown, span)
    if isinstance(deviation := stored.get(f"sd_{body.outline_parameter()}"), float):
        margin = tr("± {margin} m", margin=number_text(DEVIATIONS_IN_90 * deviation, 2))
        rows["outline"] = (tr("outline"), "", margin)
    return rows


def _dip_direction(azimuth: float, dip: float) -> str:
    """The compass point to append to a dip, or an empty string if it is level or vertical."""
    points = (tr("N"), tr("NE"), tr("E"), tr("SE"), tr("S"), tr("SW"), tr("W"), tr("NW"))
    return f" {points[round(azimuth / 45) % 8]}" if round(dip) % 90 else ""


def _texts(name: str, value: float, unit: str, stored: Mapping[str, Any]) -> tuple[str, str]:
    ends = (stored.get(f"{end}_{name}") for end in ("lo", "hi"))
    low, high = (end if isinstance(end, float) else math.nan for end in ends)
    if unit == "s":
        return interval_texts(1e3 * value, "ms", 1e3 * low, 1e3 * high)
    if name in _BEARINGS and high - low >= 360:
        return interval_texts(value, unit, math.nan, math.nan)[0], tr("any")
    if name in _BEARINGS and (low < 0 or high > 360):
        # An interval that runs through north is read clockwise: 338 to 23.
        span = tr("{low} to {high}", low=round(low) % 360, high=round(high) % 360)
        return f"{round(value) % 360}°", span
    return interval_texts(value, unit, low, high, is_offset=name in OFFSETS)


def interval_texts(
    value: float, unit: str, low: float, high: float, is_offset: bool = False
) -> tuple[str, str]:
    """A value with its unit, and its interval, rounded to suit the interval's width."""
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


def units_in_row(session: Session, body: Body) -> dict[str, str]:
    """The unit of each value that a body's row can bound. East and north are in the model's CRS."""
    return units_of(type(body)) | dict.fromkeys(OFFSETS, unit_of(session.model.crs))
