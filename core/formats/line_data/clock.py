"""Finds a survey file's time column, and converts it to seconds."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...constants import Array
from .columns import Column, Values
from .serial_dates import DAY, are_fractions_of_a_day, are_serial_dates, are_serial_times

_TIME_NAME = re.compile(r"time|utc|gmt|zeit|heure|^t(?![a-z])|^(m|milli)?sec|^millis|^fid")
_DATE_NAME = re.compile(r"date|datum")
_UNITS = ((r"ms|msec|millis(econds)?", 1e-3), (r"[uµ]s|usec", 1e-6), (r"s|secs?|seconds", 1.0))
_HOURS_MINUTES_SECONDS = re.compile(r"([0-9]{1,2}):([0-9]{2}):([0-9]{2}(?:[.,][0-9]+)?)")
_EPOCH_MILLISECONDS = (1e11, 1e13)


@dataclass(frozen=True)
class Clock:
    """A file's time column. `unit` is the length of its unit in s, or None if that is unknown."""

    index: int
    unit: float | None
    is_packed: bool = False
    """Whether times are written as HHMMSS, so that 101559.5 is 10:15:59.5."""

    def seconds(self, values: Values) -> Array:
        times = values if isinstance(values, np.ndarray) else np.array(list(map(_read, values)))
        if self.is_packed:
            return np.asarray(times // 10_000 * 3600 + times // 100 % 100 * 60 + times % 100)
        return times * (self.unit or 1.0)


def find_clock(columns: Sequence[Column], sample: Sequence[Values]) -> Clock | None:
    """The best time column: one named like a time, whose values increase most often.

    Among equals, a column with a known unit is preferred.
    """
    scores = {}
    for index, (column, values) in enumerate(zip(columns, sample)):
        if clock := _serial_clock(index, column, values) or (
            _TIME_NAME.search(column.name.lower()) and _clock_of(index, column, values)
        ):
            steps = np.diff(clock.seconds(values))
            if (steps > 0).any() and np.mean(steps >= 0) > 0.95:
                scores[clock] = (round(float(np.mean(steps > 0)), 1), clock.unit is not None)
    return max(scores, key=scores.__getitem__) if scores else None


def _serial_clock(index: int, column: Column, values: Values) -> Clock | None:
    """The clock of a column that holds a spreadsheet's dates and times, in days."""
    name = column.name.lower()
    if not isinstance(values, np.ndarray) or name.startswith("fid") or _stated_unit(column):
        return None
    if _DATE_NAME.search(name):
        is_serial = are_serial_dates(values) and bool((values % 1 > 0).any())
    else:
        is_serial = bool(_TIME_NAME.search(name)) and (
            are_serial_times(values) or are_fractions_of_a_day(values)
        )
    return Clock(index, DAY) if is_serial else None


def _stated_unit(column: Column) -> float | None:
    """The length in s of the unit that a column's name or unit states."""
    described = f"{column.name} {column.unit}".lower()
    stated = (u for words, u in _UNITS if re.search(rf"(?<![a-z])({words})(?![a-z])", described))
    return next(stated, None)


def _clock_of(index: int, column: Column, values: Values) -> Clock:
    if not isinstance(values, np.ndarray) and any(":" in (text or "") for text in values[:50]):
        return Clock(index, 1.0)
    if unit := _stated_unit(column):
        return Clock(index, unit)
    times = Clock(index, None).seconds(values)
    times = times[np.isfinite(times)]
    if not times.size:
        return Clock(index, None)
    if _EPOCH_MILLISECONDS[0] < times[0] < _EPOCH_MILLISECONDS[1]:
        return Clock(index, 1e-3)
    may_be_packed = times.min() >= 100 and not column.name.lower().startswith("fid")
    is_packed = (
        may_be_packed and ((times < 240_000) & (times % 100 < 60) & (times // 100 % 100 < 60)).all()
    )
    return Clock(index, 1.0 if is_packed else None, bool(is_packed))


def _read(text: str | None) -> float:
    if match := _HOURS_MINUTES_SECONDS.search(text or ""):
        return int(match[1]) * 3600 + int(match[2]) * 60 + float(match[3].replace(",", "."))
    return float(text) if text and text.isdecimal() else float("nan")
