"""Where straight lines run inside simple solids.

A line is a column of `starts` and one of `steps`. A span is the least and the most multiple of
the step that lies inside, as two rows; for a line that misses, the least is not the lesser.
"""

from __future__ import annotations

import numpy as np

from ..constants import Array
from ..polygon import following

_LEAST_STEP = 1e-12  # stands in for none, so that a parallel line has a span that is all or nothing


def _never_zero(steps: Array) -> Array:
    kept = steps.copy()
    kept[0, np.abs(steps).max(axis=0) < _LEAST_STEP] = _LEAST_STEP
    return kept


def ball_span(starts: Array, steps: Array) -> Array:
    """Inside the unit sphere, or with two rows the unit circle."""
    is_parallel = np.abs(steps).max(axis=0) < _LEAST_STEP
    steps = _never_zero(steps)
    squares = (steps**2).sum(axis=0)
    nearest = -(starts * steps).sum(axis=0) / squares
    nearest[is_parallel] = 0.0
    room = 1 - ((starts + nearest * steps) ** 2).sum(axis=0)
    half = np.sqrt(np.maximum(room, 0) / squares)
    half[is_parallel & (room > 0)] = np.inf
    return np.array([nearest - half, nearest + half])


def slab_span(starts: Array, steps: Array, thickness: float) -> Array:
    """Between 0 and `thickness`, for a single row of coordinates."""
    (steps,) = _never_zero(steps[None])
    return np.sort([-starts / steps, (thickness - starts) / steps], axis=0)


def polygon_spans(vertices: Array, starts: Array, steps: Array) -> list[Array]:
    """Inside a polygon, whose vertices are rows. A line may pass through a concave one often."""
    steps = _never_zero(steps)
    first, second = vertices.T[:, :, None] - starts[:, None]
    beside = first * steps[1] - second * steps[0]
    ahead = (first * steps[0] + second * steps[1]) / (steps**2).sum(axis=0)
    is_crossed = (beside > 0) != (following(beside) > 0)
    share = beside / np.where(is_crossed, beside - following(beside), 1.0)
    crossings = np.sort(np.where(is_crossed, ahead + share * (following(ahead) - ahead), np.inf), 0)
    return [crossings[row : row + 2] for row in range(0, is_crossed.sum(axis=0).max(), 2)]


def common_span(first: Array, second: Array) -> Array:
    return np.array([np.maximum(first[0], second[0]), np.minimum(first[1], second[1])])
