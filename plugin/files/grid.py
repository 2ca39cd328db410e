"""The layout of a raster's cells."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem, QgsRasterLayer, QgsRectangle

from ...core.constants import Array
from ...core.formats.grids.grid_reader import MOST_CELLS
from ..messages import tr

TILE = 256


class CellBlock(NamedTuple):
    left: int
    top: int
    columns: int
    rows: int


@dataclass(frozen=True)
class Grid:
    """The cells of a raster. `transform` is GDAL's geotransform, from column and row to x and y."""

    crs: QgsCoordinateReferenceSystem
    transform: tuple[float, ...]
    columns: int
    rows: int

    @classmethod
    def covering(cls, extent: QgsRectangle, cell: float, crs: QgsCoordinateReferenceSystem) -> Grid:
        """A grid of square cells from the top left corner; the last column and row may overhang."""
        width, height = extent.width(), extent.height()
        if not (width > 0 and height > 0 and math.isfinite(width + height)):
            raise ValueError(tr("The extent is empty: it needs a width and a height."))
        cells = max(width / cell, 1) * max(height / cell, 1)
        if cell > max(width, height) * (1 + 1e-9) or cells > MOST_CELLS:
            raise ValueError(
                tr(
                    "A cell size of {cell:g} does not suit an extent of {width:g} by {height:g}: "
                    "it must give from 1 to {limit:,} cells. Both are in the units of the CRS.",
                    cell=cell,
                    width=width,
                    height=height,
                    limit=MOST_CELLS,
                )
            )
        # Allow for rounding in a typed extent, which would otherwise add a column.
        columns, rows = (max(1, math.ceil(side / cell - 1e-3)) for side in (width, height))
        return cls(crs, (extent.xMinimum(), cell, 0, extent.yMaximum(), 0, -cell), columns, rows)

    @classmethod
    def matching(cls, layer: QgsRasterLayer) -> Grid:
        extent = layer.extent()
        columns = layer.width()
        rows = layer.height()
        if columns < 1 or rows < 1:
            raise ValueError(tr("'{layer}' is not a grid with a fixed size.", layer=layer.name()))
        width, height = extent.width() / columns, extent.height() / rows
        transform = (extent.xMinimum(), width, 0, extent.yMaximum(), 0, -height)
        return cls(layer.crs(), transform, columns, rows)

    def north_up(self) -> Grid:
        """The same cells ordered from the top left, which QGIS shows without resampling.

        A rotated grid is returned unchanged.
        """
        left, width, x_by_row, top, y_by_column, height = self.transform
        if x_by_row or y_by_column:
            return self
        left, top = min(left, left + self.columns * width), max(top, top + self.rows * height)
        return Grid(self.crs, (left, abs(width), 0, top, 0, -abs(height)), self.columns, self.rows)

    @property
    def whole(self) -> CellBlock:
        return CellBlock(0, 0, self.columns, self.rows)

    def part(self, block: CellBlock, stride: int) -> Grid:
        """The coarser grid whose cell centres are those of every `stride`-th cell of a block."""
        first = np.array([block.left, block.top]) + (1 - stride) / 2
        left, top = (float(each[0]) for each in self.places(*first[:, None]))
        _, x_by_column, x_by_row, _, y_by_column, y_by_row = (stride * v for v in self.transform)
        transform = (left, x_by_column, x_by_row, top, y_by_column, y_by_row)
        return Grid(self.crs, transform, -(-block.columns // stride), -(-block.rows // stride))

    def places(self, column: Array, row: Array) -> tuple[Array, Array]:
        """The x and y at fractional columns and rows, counted from the grid's first corner."""
        left, x_by_column, x_by_row, top, y_by_column, y_by_row = self.transform
        return (
            left + column * x_by_column + row * x_by_row,
            top + column * y_by_column + row * y_by_row,
        )

    @property
    def middle(self) -> tuple[Array, Array]:
        """The x and y of the grid's centre, each as an array of length 1."""
        return self.places(np.array([self.columns / 2]), np.array([self.rows / 2]))

    def cells_at(self, x: Array, y: Array) -> tuple[Array, Array]:
        """The fractional column and row at x and y. Longitudes are wrapped to the grid's range."""
        left, x_by_column, x_by_row, top, y_by_column, y_by_row = self.transform
        if self.crs.isGeographic() and abs(self.columns * x_by_column) <= 361:
            west = self.middle[0] - 180
            x = west + (x - west) % 360
        area = x_by_column * y_by_row - x_by_row * y_by_column
        return (
            ((x - left) * y_by_row - (y - top) * x_by_row) / area,
            ((y - top) * x_by_column - (x - left) * y_by_column) / area,
        )

    def blocks(self) -> Iterator[tuple[CellBlock, float]]:
        """Blocks of whole tiles, each with the fraction of the grid that comes before it."""
        done = 0
        for top in range(0, self.rows, TILE):
            for left in range(0, self.columns, 2 * TILE):
                size = min(2 * TILE, self.columns - left), min(TILE, self.rows - top)
                yield CellBlock(left, top, *size), done / (self.columns * self.rows)
                done += size[0] * size[1]

    def centres(self, block: CellBlock) -> tuple[Array, Array]:
        """The x and y of the block's cell centres, row by row."""
        column = block.left + np.arange(block.columns) + 0.5
        row = block.top + np.arange(block.rows) + 0.5
        return self.places(np.tile(column, block.rows), np.repeat(row, block.columns))
