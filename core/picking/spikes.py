"""Spikes: a few readings in a row that leap away from a line, more sharply than a source could."""

from __future__ import annotations

import numpy as np

from ..constants import Array, Indices

_WIDEST = 3  # readings
_FLANK = 3  # readings to each side, which give one second difference
_END = 2 * _WIDEST + 3  # readings, from which a line is extended past its end
_SHARPER = 10.0
"""The ratio of a spike's height to the second differences beside it. A dipole reaches it only where
the readings are nearly twice its depth apart, so that a single one shows it."""


def without_spikes(values: Array, lines: Indices) -> Array:
    """The readings, with each spike replaced by the straight line between its neighbours.

    Within each line, the readings must be in the order in which they were taken.
    """
    (known,) = np.nonzero(np.isfinite(values))
    order = known[np.argsort(lines[known], kind="stable")]
    cleaned = values.copy()
    for rows in np.split(order, 1 + np.flatnonzero(np.diff(lines[order]))):
        if len(rows) >= _END:
            own = values[rows]
            readings = np.concatenate([_before(own), own, _before(own[::-1])[::-1]])
            for width in range(1, _WIDEST + 1):
                _level_spikes(readings, width)
            cleaned[rows] = readings[_FLANK:-_FLANK]
    return cleaned


def _before(readings: Array) -> Array:
    """The readings that would have come before a line's first, by medians that ignore a spike."""
    start = readings[:_END]
    slope = np.median(np.diff(start))
    return np.asarray(np.median(start - slope * np.arange(_END)) + slope * np.arange(-_FLANK, 0))


def _level_spikes(readings: Array, width: int) -> None:
    """Replaces, in place, the spikes of so many readings on one line."""
    bends = np.abs(np.diff(readings, 2))
    # The mean of the quieter ones, as most second differences of rounded readings are 0.
    noise = np.sort(bends)[: int(0.9 * len(bends))].mean()
    first = np.arange(_FLANK, len(readings) - width - _FLANK + 1)
    before, after = readings[first - 1], readings[first + width]
    straight = [before + (after - before) * (k + 1) / (width + 1) for k in range(width)]
    heights = np.abs([readings[first + k] - straight[k] for k in range(width)])
    beside = np.maximum(bends[first - _FLANK], bends[first + width])
    # A step in the line's level is no spike, but a steady slope is no step.
    slope = (before - readings[first - 2] + readings[first + width + 1] - after) / 2
    step = np.abs(after - before - (width + 1) * slope)
    is_spike = heights.min(axis=0) > _SHARPER * np.maximum(beside, noise) + step
    # The readings over a shallow source taper from its peak.
    is_spike &= heights.min(axis=0) > heights.max(axis=0) / 2
    for offset, level in enumerate(straight):
        readings[first[is_spike] + offset] = level[is_spike]
