"""Recognises a spreadsheet's serial dates: days since 30 December 1899, with their fractions."""

from __future__ import annotations

import datetime

import numpy as np

from ...constants import Array

DAY = 86_400.0  # s

_ORIGIN = datetime.date(1899, 12, 30)
_EARLIEST = datetime.date(1945, 1, 1)
_FINEST_SECONDS = 5e-4  # No logger's seconds step by less, and as days this is 43 s.
_FEWEST_TICKS = 4


def serial_date(days: float) -> datetime.date:
    return _ORIGIN + datetime.timedelta(days=int(days))


def are_serial_dates(values: Array) -> bool:
    """Whether the numbers in a column of dates are serial dates, up to the present.

    Whole numbers that could all be YYMMDD without its leading zero, or a two-digit year and a day
    of the year, are not taken for them.
    """
    days = _in_range(values)
    if not days.size or (days % 1).any():
        return bool(days.size)
    month, day = days // 100 % 100, days % 100
    are_yymmdd = (month >= 1) & (month <= 12) & (day >= 1) & (day <= 31)
    are_yyddd = (days // 1000 <= datetime.date.today().year % 100) & (days % 1000 <= 366)
    return not (are_yymmdd.all() or are_yyddd.all())


def are_serial_times(values: Array) -> bool:
    """Whether a column of times holds serial dates, and not seconds of the day or fiducials."""
    days = np.unique(_in_range(values))
    if days.size < 2:
        return False
    return bool(np.median(np.diff(days)) < _FINEST_SECONDS) or _are_whole_seconds(days)


def are_fractions_of_a_day(values: Array) -> bool:
    """Whether a column of times is as a spreadsheet stores a time with no date."""
    days = np.unique(values[np.isfinite(values)])
    return bool(days.size and days[0] >= 0 and days[-1] < 1 and _are_whole_seconds(days))


def _in_range(values: Array) -> Array:
    """The known values, if nearly all are the serial dates of possible surveys; else none."""
    known = values[np.isfinite(values) & (values > 0)]
    first, last = ((each - _ORIGIN).days for each in (_EARLIEST, datetime.date.today()))
    days = known[(known >= first) & (known < last + 2)]
    return days if days.size > 0.9 * known.size else np.empty(0)


def _are_whole_seconds(days: Array) -> bool:
    """Whether fractions are whole seconds of a day, written to six decimals or more.

    A number with two decimals always is, and so some must have more than three.
    """
    seconds = days % 1 * DAY
    fine = np.abs(days - days.round(3)) > 1e-7
    return bool(fine.sum() >= _FEWEST_TICKS and (np.abs(seconds - seconds.round()) < 0.05).all())
