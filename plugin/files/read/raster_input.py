"""Reads a raster's values, at any points or cell by cell."""

from __future__ import annotations

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem, QgsCoordinateTransformContext, QgsRasterLayer

from ....core.constants import Array
from ....core.dummies import dummies_beyond_range
from ....core.formats.grids.degrees import looks_like_degrees
from ...crs import is_undefined
from ...frame import Transform
from ...messages import Progress, tr
from ..grid import CellBlock
from ..location import Location
from .raster_cells import CellReader, cells_of

_TILE = 1024
_STRIP = 4_000_000  # cells
_ON_CENTRE = 1e-6  # cells
_SMALLEST_DUMMY = 9999  # −999 is too often a real value to be recognised from a few cells.


class Raster:
    """One band of a raster layer. Make it on the main thread; a task may then sample it."""

    def __init__(
        self, layer: QgsRasterLayer, context: QgsCoordinateTransformContext, band: int = 1
    ) -> None:
        self.name = layer.name()
        self._identity = (layer.id(), layer.source(), band)
        self.location = Location.of(layer)
        self._cells = cells_of(layer, band)
        self._context = context
        self.grid = self._cells.grid
        self.band_name = self._cells.description or f"band_{band}"
        self.band_count = self._cells.band_count
        """That of the file. QGIS 3.44 adds a band of its own to a rotated raster's layer."""
        self.unit = self._cells.unit
        self.is_picture = self._cells.is_picture
        self._empty = [(r.min(), r.max()) for r in layer.dataProvider().userNoDataValues(band)]
        self._looks_like_degrees = is_undefined(self.grid.crs) and looks_like_degrees(
            self.grid.transform, self.grid.columns, self.grid.rows
        )
        self._dummies: set[float] = set()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Raster) and self._identity == other._identity

    def __hash__(self) -> int:
        return hash(self._identity)

    def cautions(self) -> list[str]:
        return self.crs_cautions() + self.dummy_cautions()

    def crs_cautions(self) -> list[str]:
        """A warning if the layer has no CRS, and its cells look like degrees."""
        if not self._looks_like_degrees:
            return []
        text = tr(
            "'{layer}' has no CRS, so its cells are taken as metres, but they look like degrees. "
            "If they are, set the layer's CRS."
        )
        return [text.format(layer=self.name)]

    def dummy_cautions(self) -> list[str]:
        """Warnings about undeclared no-data values in the cells that have been read so far."""
        return [
            tr(
                "'{layer}' has cells of {value:.10g}, which are taken to be empty.",
                layer=self.name,
                value=value,
            )
            for value in sorted(self._dummies)
        ]

    def cells(self, stride: int, progress: Progress) -> Array:
        """Every `stride`-th row and column of the raster, with NaN for no data."""
        grid = self.grid
        thickness = stride * -(-_STRIP // (stride * grid.columns))
        strips = []
        with self._cells.reading() as read:
            for top in range(0, grid.rows, thickness):
                progress.reach(top / grid.rows)
                block = CellBlock(0, top, grid.columns, min(thickness, grid.rows - top))
                strips.append(read(block)[::stride, ::stride].copy())
        return self._blanked(np.vstack(strips))

    def at(self, x: Array, y: Array, crs: QgsCoordinateReferenceSystem) -> Array:
        """The raster's values, bilinear between cell centres; NaN outside it and in empty cells."""
        grid = self.grid
        column, row = grid.cells_at(*Transform(crs, grid.crs, self._context)(x, y))
        within = (column >= 0) & (column <= grid.columns) & (row >= 0) & (row <= grid.rows)
        inside = np.flatnonzero(within)
        tiles = row[inside] // _TILE * (grid.columns // _TILE + 1) + column[inside] // _TILE
        order = np.argsort(tiles, kind="stable")
        values = np.full(len(x), np.nan)
        with self._cells.reading() as read:
            for group in np.split(inside[order], np.flatnonzero(np.diff(tiles[order])) + 1):
                if group.size:
                    values[group] = self._interpolate(read, column[group], row[group])
        return values

    def _interpolate(self, read: CellReader, column: Array, row: Array) -> Array:
        columns, across = _neighbours(column, self.grid.columns)
        rows, down = _neighbours(row, self.grid.rows)
        left, top = int(columns.min()), int(rows.min())
        size = int(columns.max()) + 1 - left, int(rows.max()) + 1 - top
        cells = self._blanked(read(CellBlock(left, top, *size)))
        corners = cells[rows[:, None] - top, columns[None] - left]
        weights = down[:, None] * across[None] * np.isfinite(corners)
        own = cells[
            np.where(down[1] > 0.5, rows[1], rows[0]) - top,
            np.where(across[1] > 0.5, columns[1], columns[0]) - left,
        ]
        total = np.where(np.isfinite(own), weights.sum(axis=(0, 1)), np.nan)
        return (weights * np.nan_to_num(corners)).sum(axis=(0, 1)) / total

    def _blanked(self, values: Array) -> Array:
        """The values, with NaN for the layer's no-data ranges and for undeclared dummy values."""
        for low, high in self._empty:
            values[~(values < low) & ~(values > high)] = np.nan
        values[~(np.abs(values) < 1e30)] = np.nan
        dummies = dummies_beyond_range(values) & (np.abs(values) >= _SMALLEST_DUMMY)
        self._dummies.update(np.unique(values[dummies]).tolist())
        values[dummies] = np.nan
        return values


def _neighbours(position: Array, size: int) -> tuple[np.ndarray, Array]:
    """The two cells whose centres flank each position, and their weights."""
    centred = np.clip(position - 0.5, 0, size - 1)
    first = np.floor(centred + _ON_CENTRE)
    weight = np.where(centred - first > _ON_CENTRE, centred - first, 0.0)
    cells = np.array([first, np.minimum(first + 1, size - 1)]).astype(np.int64)
    return cells, np.array([1 - weight, weight])
