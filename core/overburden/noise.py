"""Each window's noise, from how rough it is along the lines."""

from __future__ import annotations

import math

import numpy as np

from ..constants import MEDIAN_TO_DEVIATION, Array, Indices
from ..data.aem import AemData

_MOST_DIFFERENCES = 20_000
_FINEST = 1e-4  # of a window's usual size
_FAINTEST = 1e-9  # of the largest reading
_FILTERED_OVER = 60.0  # m; contractors smooth along the line, so nearer stations share their noise
_DRIFTS_OVER = 300.0  # m
_SECOND_DIFFERENCE = math.sqrt(6)  # The deviation of one, in those of its three values.


def roughness(values: Array, line: Indices, lag: int = 1) -> Array:
    """Each row's noise, from second differences between stations that are `lag` apart; or 0."""
    order = np.argsort(line, kind="stable")
    first = np.flatnonzero(line[order[: -2 * lag]] == line[order[2 * lag :]])
    first = first[:: 1 + len(first) // _MOST_DIFFERENCES]
    before, middle, after = (values[:, order[first + step * lag]] for step in range(3))
    return MEDIAN_TO_DEVIATION / _SECOND_DIFFERENCE * row_medians(abs(before - 2 * middle + after))


def row_medians(values: Array) -> Array:
    """Each row's median, or 0 if it has no value."""
    known = [row[np.isfinite(row)] for row in values]
    return np.array([np.median(row) if row.size else 0.0 for row in known])


def usual_step(data: AemData) -> float:
    """The usual distance from one station to the next, in m."""
    steps = np.hypot(*np.diff(data.table[:2]))
    return float(np.median(steps[steps > 0])) if steps.any() else _FILTERED_OVER


def least_noise(data: AemData) -> Array:
    """A small floor on each row's noise, for data that have none, such as synthetic ones."""
    usual = row_medians(np.abs(data.thinned(_MOST_DIFFERENCES).observed))
    return np.maximum(_FINEST * usual, _FAINTEST * data.peaks().max() or 1.0)


def window_noise(data: AemData, line: Indices) -> Array:
    """Each row's noise as given, or else as estimated. Rough geology adds to the estimate."""
    if data.noise is not None:
        return data.noise
    longest = np.bincount(line).max()
    short, long = (
        roughness(data.observed, line, max(min(round(length / usual_step(data)), longest // 8), 1))
        for length in (_FILTERED_OVER, _DRIFTS_OVER)
    )
    # Slow noise can be told from geology only in the quietest window, but the others have it too.
    slow = [long[data.components == component].min() for component in data.components]
    return np.maximum(np.maximum(short, slow), least_noise(data))
