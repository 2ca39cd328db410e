"""Contours of a small grid, by marching squares."""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np

from ...core.constants import Array, Mask

_LEVELS = 6


def contour_levels(peak: float, least: float = 0.0) -> Array:
    """The largest few of 1, 2, 5, 10 … below the peak, as anomalies span decades.

    None is below `least`.
    """
    if not 0 < peak < math.inf:
        return np.empty(0)
    decades = 10.0 ** (math.floor(math.log10(peak)) + np.arange(-3, 1))
    levels = np.outer(decades, [1, 2, 5]).ravel()
    return levels[(levels >= least) & (levels < peak)][-_LEVELS:]


def contour_segments(values: Array, levels: Iterable[float]) -> dict[float, Array]:
    """The segments of each level that has any, as rows of x, y, x, y in cells from the top left.

    The values lie at the cells' centres.
    """
    corners = np.array([values[:-1, :-1], values[:-1, 1:], values[1:, 1:], values[1:, :-1]])
    lowest, highest = corners.min(axis=0), corners.max(axis=0)
    crossed = {float(level): (lowest <= level) & (highest > level) for level in levels}
    return {
        level: _segments(corners, squares, level)
        for level, squares in crossed.items()
        if squares.any()
    }


def _segments(corners: Array, squares: Mask, level: float) -> Array:
    offsets = np.array([[0, 0], [1, 0], [1, 1], [0, 1]]) + 0.5
    row, column = np.nonzero(squares)
    here = corners[:, row, column].T - level
    following = np.roll(here, -1, axis=1)
    # Each square is crossed on two or four edges, so the crossings pair up in order.
    square, edge = np.nonzero((here > 0) != (following > 0))
    share = here[square, edge] / (here[square, edge] - following[square, edge])
    within = offsets[edge] + share[:, None] * (offsets[(edge + 1) % 4] - offsets[edge])
    return (within + np.column_stack([column, row])[square]).reshape(-1, 4)
