"""Judges whether coordinates with names such as X and Y are degrees, or a local grid in metres."""

from __future__ import annotations

import enum
import re
from collections.abc import Sequence

import numpy as np

from ...ambient import AmbientField
from ...constants import Array, Indices
from ..stated_crs import stated_crs
from .clock import find_clock
from .columns import Column, Values
from .latitude_first import IGRF_YEAR, LOCAL_AND_SECULAR, raw_total_fields

NARROW = 3.0  # No survey is this small in metres.

_WIDEST = 60.0  # degrees, which holds a continent
_NEAR_ORIGIN = 4.0  # degrees; this close to 0, 0 there is only open sea
_FASTEST = 400.0  # m/s, for a survey aircraft
_METRES_PER_DEGREE = 111_200.0
_LONGEST_STEP = 0.02  # degrees, or 2 km, between the readings of a ship or an aircraft
_FEWEST_IN_A_PATTERN = 30  # stations
_CHECKED = 8  # stations, against the IGRF
_IN_DEGREES = re.compile(
    r"\bdega\b|^\W*geogc|\bgeographic\b|decimal.?degrees"
    r"|\blat\w*\W+(and )?lon|\blon\w*\W+(and )?lat"
    r"|\b(units?|coord\w*|x\W+(and )?y)\b[^\n]{0,20}\bdeg(s|rees?)?\b|epsg\W{0,3}(4[0-9]{3}|7844)\b"
)
_MAGNETIC = re.compile(r"mag|tmi|(?<![a-z])(nt|tf|f)(?![a-z])|field|r(ea)?d(in)?g|tot")
_IN_LENGTHS = re.compile(r"\b(units?|coord\w*)\W+(are |in )*(m|met(re|er)s?|ft|feet)\b|local grid")


class Verdict(enum.Enum):
    METRES = enum.auto()
    UNSURE = enum.auto()
    DEGREES = enum.auto()


def judge_degrees(
    x: int, y: int, columns: Sequence[Column], sample: Sequence[Values], header: str
) -> Verdict:
    """Whether the columns `x` and `y` are degrees, in either order.

    What the file states comes first, then what its other columns allow, and then the pattern of
    the values. A local grid starts near its origin and is measured to a centimetre or so, while a
    survey in degrees lies far from 0, 0 for its size, and needs many decimals.
    """
    every = np.array([sample[x], sample[y]], dtype=float)
    rows = np.flatnonzero(np.isfinite(every).all(axis=0) & every.any(axis=0))
    if rows.size < 2:
        return Verdict.METRES
    points = every[:, rows]
    low, high = np.percentile(points, [2, 98], axis=1)
    reach = np.maximum(-low, high)
    span = float((high - low).max())
    header = header[:100_000].lower()
    if reach.min() > 90 or reach.max() > 360 or not span or _is_length(columns[x].unit):
        return Verdict.METRES
    is_fine = [_has_more_decimals(values, 3) for values in points]
    gaps = np.maximum(np.maximum(low, -high), 0)
    if span < NARROW and gaps.any() and reach.max() > _NEAR_ORIGIN and any(is_fine):
        return Verdict.DEGREES
    # A header may speak of a base station or of the GPS, and whole numbers are then still a grid.
    is_round = not (points * 2 % 1).any()
    says_degrees = bool(_IN_DEGREES.search(header))
    if is_round and not re.search(r"\bdega\b|^\W*geogc", header):
        return Verdict.METRES
    if _is_too_fast(every, columns, sample) or _misses_the_igrf(every, rows, columns, sample):
        return Verdict.METRES
    if says_degrees:
        return Verdict.DEGREES
    if _IN_LENGTHS.search(header):
        return Verdict.METRES
    gap = float(np.hypot(*gaps))
    is_walked = _has_long_even_steps(points)
    # A false origin is chosen to keep a local grid positive.
    is_odd_for_a_grid = (high < -span).any() or gap > 10 * span or stated_crs(header, True)
    has_decimals = any(is_fine) or (
        is_odd_for_a_grid and any(_has_more_decimals(values, 1) for values in points)
    )
    starts_at_zero = (np.abs(points.min(axis=1)) < 0.01 * span).any()
    is_remote = gap > max(span, _NEAR_ORIGIN) and not starts_at_zero
    if has_decimals and is_remote and span < _WIDEST and not is_walked:
        return Verdict.DEGREES
    is_doubtful = gap > 0.1 * span or (all(is_fine) and not is_walked)
    return Verdict.UNSURE if is_doubtful else Verdict.METRES


def _is_length(unit: str) -> bool:
    return bool(re.fullmatch(r"k?m|met(re|er)s?|ft|feet", unit.strip().lower()))


def _has_more_decimals(values: Array, decimals: int) -> bool:
    return bool((np.abs(values - values.round(decimals)) > 1e-9).any())


def _has_long_even_steps(points: Array) -> bool:
    """Whether the stations follow each other evenly, at steps that as degrees would be many km."""
    steps = np.hypot(*np.diff(points))
    usual = np.median(steps)
    is_even = np.mean(np.abs(steps - usual) < 0.5 * usual) > 0.7
    return bool(steps.size >= _FEWEST_IN_A_PATTERN and usual > _LONGEST_STEP and is_even)


def _is_too_fast(points: Array, columns: Sequence[Column], sample: Sequence[Values]) -> bool:
    """Whether no aircraft could have kept to the file's times, if these were degrees."""
    clock = find_clock(columns, sample)
    if clock is None or clock.unit is None:
        return False
    ticks = np.diff(clock.seconds(sample[clock.index]))
    steps = np.hypot(*np.diff(points)) * _METRES_PER_DEGREE
    timed = (ticks > 0) & np.isfinite(steps)
    # HHMM cannot be told from HHMMSS, and runs sixty times slower.
    limit = _FASTEST * (10 if clock.is_packed else 1)
    return bool(timed.any() and np.median(steps[timed] / ticks[timed]) > limit)


def _misses_the_igrf(
    points: Array,
    rows: Indices,
    columns: Sequence[Column],
    sample: Sequence[Values],
) -> bool:
    """Whether raw magnetic readings differ from the Earth's field there, in both orders."""
    raw = raw_total_fields(columns, sample)
    readings = next((own for column, own in raw if _MAGNETIC.search(column.name.lower())), None)
    if readings is None or not (rows := rows[readings[rows] > 0]).size:
        return False
    rows = rows[np.linspace(0, rows.size - 1, _CHECKED).astype(int)]
    for longitudes, latitudes in (points[:, rows], points[::-1, rows]):
        if np.abs(latitudes).max() < 90:
            places = zip((longitudes + 180) % 360 - 180, latitudes)
            igrf = [AmbientField.igrf(*place, 0, IGRF_YEAR).intensity for place in places]
            if np.percentile(np.abs(readings[rows] - igrf), 75) < 2 * LOCAL_AND_SECULAR:
                return False
    return True
