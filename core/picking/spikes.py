"""Spikes: a few readings in a row that leap away from a line, more sharply than a source could."""

from __future__ import annotations

import numpy as np

from ..constants import Array, Indices

_WIDEST = 3  # readings
_FLANK = 3  # readings to each side, which give one second difference
_SHARPER = 10.0
"""The ratio of a spike's height to the second differences beside it. A dipole reaches it only where
the readings are nearly twice its depth apart, so that a single one shows it."""


def without_spikes(values: Array, lines: Indices) -> Array:
    """The readings, with each spike replaced by the straight line between its neighbours.

    Within each line, the readings must be in the order in which they were taken.
    """
    (known,) = np.nonzero(np.isfinite(values))
    order = known[np.argsort(lines[known], kind="stable")]
    readings, line = values[order], lines[order]
    for width in range(1, _WIDEST + 1):
        if len(readings) < width + 2 * _FLANK:
            break
        bends = np.abs(np.diff(readings, 2))
        # The mean of the quieter ones, as most second differences of rounded readings are 0.
        noise = bends[bends <= np.quantile(bends, 0.9)].mean()
        first = np.arange(_FLANK, len(readings) - width - _FLANK + 1)
        before, after = readings[first - 1], readings[first + width]
        straight = [before + (after - before) * (k + 1) / (width + 1) for k in range(width)]
        height = np.min([np.abs(readings[first + k] - straight[k]) for k in range(width)], axis=0)
        beside = np.maximum(bends[first - _FLANK], bends[first + width])
        is_spike = height > _SHARPER * np.maximum(beside, noise) + np.abs(after - before)
        is_spike &= line[first - _FLANK] == line[first + width + _FLANK - 1]
        for offset, level in enumerate(straight):
            readings[first[is_spike] + offset] = level[is_spike]
    cleaned = values.copy()
    cleaned[order] = readings
    return cleaned
