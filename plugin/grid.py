"""The layout of a north-up raster."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem, QgsRasterLayer, QgsRectangle

from ..core.constants import Array
from ..core.formats.geosoft_grid import MOST_CELLS
from .messages import tr

TILE = 256


class Window(NamedTuple):
    left: int
    top: int
    columns: int
    rows: int


@dataclass(frozen=True)
class Grid:
    crs: QgsCoordinateReferenceSystem
    left: float
    top: float
    cell_width: float
    cell_height: float
    columns: int
    rows: int

    @classmethod
    def covering(cls, extent: QgsRectangle, cell: float, crs: QgsCoordinateReferenceSystem) -> Grid:
        """Square cells from the top left corner; the last column and row may overhang."""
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
        # Typed numbers are rounded, which must not add a column.
        columns, rows = (max(1, math.ceil(side / cell - 1e-3)) for side in (width, height))
        return cls(crs, extent.xMinimum(), extent.yMaximum(), cell, cell, columns, rows)

    @classmethod
    def matching(cls, layer: QgsRasterLayer) -> Grid:
        extent, columns, rows = layer.extent(), layer.width(), layer.height()
        if columns < 1 or rows < 1:
            raise ValueError(tr("'{layer}' is not a grid with a fixed size.", layer=layer.name()))
        cell = (extent.width() / columns, extent.height() / rows)
        return cls(layer.crs(), extent.xMinimum(), extent.yMaximum(), *cell, columns, rows)

    def windows(self) -> Iterator[tuple[Window, float]]:
        """Blocks of whole tiles, each with the fraction of the grid that comes before it."""
        done = 0
        for top in range(0, self.rows, TILE):
            for left in range(0, self.columns, 2 * TILE):
                size = min(2 * TILE, self.columns - left), min(TILE, self.rows - top)
                yield Window(left, top, *size), done / (self.columns * self.rows)
                done += size[0] * size[1]

    def centres(self, window: Window) -> tuple[Array, Array]:
        """x and y of the window's cells, row by row."""
        x = self.left + (window.left + np.arange(window.columns) + 0.5) * self.cell_width
        y = self.top - (window.top + np.arange(window.rows) + 0.5) * self.cell_height
        return np.tile(x, window.rows), np.repeat(y, window.columns)
