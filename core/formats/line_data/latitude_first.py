"""Detects whether columns named X and Y hold latitude first, as some magnetometers write them."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence

import numpy as np

from ...ambient import AmbientField
from ...constants import Array
from .columns import Column, Values

TOTAL_FIELDS = (20_000.0, 70_000.0)  # nT, anywhere on the Earth

IGRF_YEAR = 2015.0
LOCAL_AND_SECULAR = 2000.0  # nT, by which a survey may differ from the IGRF of that year

_NOT_A_FIELD = re.compile(r"time|^fid|^utc|date|^st|line|grav")
_GEM_NAMES = {"sq", "cor-nt"}


def is_total_field(values: Values) -> bool:
    """Whether a column could be a magnetometer's raw readings."""
    if not isinstance(values, np.ndarray):
        return False
    known = values[np.isfinite(values) & (values != 0)]
    if known.size < 3 or not TOTAL_FIELDS[0] < np.median(known) < TOTAL_FIELDS[1]:
        return False
    return bool(np.ptp(np.percentile(known, [10, 90])) < 0.2 * np.median(known))


def raw_total_fields(
    columns: Sequence[Column], sample: Sequence[Values]
) -> Iterator[tuple[Column, Array]]:
    for column, values in zip(columns, sample):
        if is_total_field(values) and not _NOT_A_FIELD.search(column.name.lower()):
            yield column, np.asarray(values)


def is_latitude_first(
    x: Array, y: Array, columns: Sequence[Column], sample: Sequence[Values]
) -> tuple[bool, str] | None:
    """Whether x is the latitude, and the evidence as text; None if there is no evidence."""
    first, second = float(np.nanmedian(x)), float(np.nanmedian(y))
    if max(abs(first), abs(second)) > 90:
        return abs(second) > 90, "no latitude is over 90°"
    as_written, swapped = (
        AmbientField.igrf(*place, 0, IGRF_YEAR).intensity
        for place in ((first, second), (second, first))
    )
    for column, readings in raw_total_fields(columns, sample):
        level = np.nanmedian(readings[readings != 0])
        near, far = sorted([abs(level - as_written), abs(level - swapped)])
        if near < LOCAL_AND_SECULAR and far > 2 * LOCAL_AND_SECULAR:
            is_swapped = abs(level - swapped) == near
            return bool(is_swapped), f"'{column.name}' matches the Earth's field only there"
    if _GEM_NAMES & {column.name.lower() for column in columns}:
        return True, "GEM magnetometers write them in that order"
    return None
