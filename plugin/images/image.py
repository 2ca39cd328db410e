"""A whole grid of values in memory."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from osgeo import gdal
from qgis.core import QgsCoordinateReferenceSystem, QgsCoordinateTransformContext, QgsRectangle
from scipy import ndimage

from ...core.constants import Array
from ...core.images.surface import BYTES_A_NODE
from ..files.grid import CellBlock, Grid
from ..frame import LocalFrame, Transform

_USUAL_MEMORY = 8e9  # bytes, where GDAL cannot tell


def most_cells() -> int:
    """The size of the largest grid that can be worked on in half of this machine's memory."""
    return int((gdal.GetUsablePhysicalRAM() or _USUAL_MEMORY) / 2 / BYTES_A_NODE)


@dataclass(frozen=True, eq=False)
class Image:
    """`values` has the grid's rows and columns, with NaN for a blank."""

    grid: Grid
    values: Array
    context: QgsCoordinateTransformContext

    def holding(self, values: Array) -> Image:
        return Image(self.grid, values.reshape(self.values.shape), self.context)

    def north_up(self) -> Image:
        """The same cells from the top left, unless they are rotated."""
        grid = self.grid.north_up()
        down, across = (1 if grid.transform[i] == self.grid.transform[i] else -1 for i in (5, 1))
        return Image(grid, self.values[::down, ::across], self.context)

    def at(self, x: Array, y: Array, crs: QgsCoordinateReferenceSystem) -> Array:
        """The values at any places, bilinear between the cells' centres."""
        column, row = self.grid.cells_at(*Transform(crs, self.grid.crs, self.context)(x, y))
        index = np.nan_to_num([row - 0.5, column - 0.5], nan=-1)
        return np.asarray(ndimage.map_coordinates(self.values, index, order=1, cval=np.nan))

    def centres(self) -> tuple[Array, Array]:
        return self.grid.centres(self.grid.whole)

    def steps(self, at: tuple[float, float] | None = None) -> Array:
        """The true metres east and north from one row to the next, and from one column.

        They are those at a column and row, by default the middle ones.
        """
        grid = self.grid
        column, row = np.array(at or (grid.columns / 2, grid.rows / 2))[:, None]
        frame = LocalFrame(*grid.places(column, row), grid.crs, self.context)
        column = column + np.array([0, 0, -0.5, 0.5])
        row = row + np.array([-0.5, 0.5, 0, 0])
        ends = np.array(frame.to_local(*grid.places(column, row))).T
        return np.asarray(ends[1::2] - ends[::2])

    def lies_within(self, extent: QgsRectangle) -> bool:
        """Whether all of the grid is inside an extent in its own CRS."""
        grid = self.grid
        x, y = grid.places(np.tile([0.0, grid.columns], 2), np.repeat([0.0, grid.rows], 2))
        return bool(extent.contains(QgsRectangle(x.min(), y.min(), x.max(), y.max())))

    def within(self, extent: QgsRectangle, most_across: int) -> Image:
        """The part that covers an extent in its own CRS, with cells skipped to keep it small."""
        grid = self.grid
        x = np.array([extent.xMinimum(), extent.xMaximum()])
        y = np.array([extent.yMinimum(), extent.yMaximum()])
        corners = np.nan_to_num(grid.cells_at(np.tile(x, 2), np.repeat(y, 2)))
        sizes = np.array([grid.columns, grid.rows])
        left, top = np.clip(corners.min(axis=1) - 3, 0, sizes - 3).astype(int).tolist()
        right, bottom = np.clip(corners.max(axis=1) + 4, 3, sizes).astype(int).tolist()
        block = CellBlock(left, top, right - left, bottom - top)
        stride = -(-max(block.columns, block.rows) // most_across)
        values = self.values[top:bottom:stride, left:right:stride]
        return Image(grid.part(block, stride), values, self.context)
