"""Minimum-curvature gridding of values along lines."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ..constants import Array
from .layout import LineLayout
from .surface import smoothest_surface

CELLS_A_SPACING = 4
_RIBBON_TENSION = 1.0  # Across a single line only its wander gives a slope, which must die away.


@dataclass(frozen=True)
class Nodes:
    """The centres of square cells, in rows from the north. `left` and `top` are the first one's."""

    left: float
    top: float
    cell: float
    rows: int
    columns: int

    @classmethod
    def covering(cls, x: Array, y: Array, margin: float, cell: float) -> Nodes:
        """Nodes at whole multiples of `cell`, so that grids of neighbouring surveys line up."""
        left, bottom = (math.floor((float(each.min()) - margin) / cell) for each in (x, y))
        right, top = (math.ceil((float(each.max()) + margin) / cell) for each in (x, y))
        return cls(left * cell, top * cell, cell, top - bottom + 1, right - left + 1)

    @property
    def count(self) -> int:
        return self.rows * self.columns

    def places(self, x: Array, y: Array) -> Array:
        """The row and column of points, in cells."""
        return np.array([(self.top - y) / self.cell, (x - self.left) / self.cell])


def cell_that_fits(x: Array, y: Array, margin: float, most_nodes: int) -> float:
    """The smallest round cell size that gives no more than so many nodes."""
    area = (np.ptp(x) + 2 * margin) * (np.ptp(y) + 2 * margin)
    decade = 10.0 ** math.floor(math.log10(area / most_nodes) / 2)
    while True:
        for step in (1, 1.25, 1.5, 2, 2.5, 3, 4, 5, 6, 8):
            cell = float(f"{step * decade:.3g}")
            if Nodes.covering(x, y, margin, cell).count <= most_nodes:
                return cell
        decade *= 10


def gridded(
    x: Array,
    y: Array,
    values: Array,
    layout: LineLayout,
    nodes: Nodes,
    reached: Callable[[float], None] = lambda _: None,
) -> Array:
    """The values at the nodes, and NaN beyond the layout's reach from any that is known.

    Ties are left out: unless they have been levelled, each would draw a stripe.
    """
    used = np.isfinite(values) & ~layout.is_tie
    shape = (nodes.rows, nodes.columns)
    if not used.any():
        return np.full(shape, np.nan)
    places = nodes.places(x[used], y[used])
    tension = _RIBBON_TENSION * layout.is_ribbons
    grid = smoothest_surface(shape, places, values[used], tension, reached)
    is_empty = np.ones(shape, dtype=bool)
    is_empty[tuple(np.rint(places).astype(np.int64))] = False
    reach = max(layout.reach / nodes.cell, 1.0)
    grid[ndimage.distance_transform_edt(is_empty) > reach + 1e-9] = np.nan
    return grid
