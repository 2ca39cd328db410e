"""Reads a raster's values at arbitrary points."""

from __future__ import annotations

import numpy as np
from qgis.core import (
    Qgis,
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransformContext,
    QgsRasterLayer,
    QgsRectangle,
)

from ..core.constants import Array
from .frame import Transform
from .grid import Grid
from .messages import tr
from .table import Location

_TILE = 1024
_ON_CENTRE = 1e-6  # cells
_DTYPES = {"Byte": "u1", "Int8": "i1", "UInt16": "u2", "Int16": "i2", "UInt32": "u4"} | {
    "Int32": "i4",
    "Float32": "f4",
    "Float64": "f8",
}


class Raster:
    """One band of a raster layer. Make it on the main thread; a task may then sample it."""

    def __init__(
        self, layer: QgsRasterLayer, context: QgsCoordinateTransformContext, band: int = 1
    ) -> None:
        self.name = layer.name()
        self._identity = (layer.id(), layer.source(), band)
        self.location = Location.of(layer)
        self.grid = Grid.matching(layer)
        self._context, self._band = context, band
        self._provider = layer.dataProvider().clone()
        self._provider.setUserNoDataValue(band, layer.dataProvider().userNoDataValues(band))
        types = {getattr(Qgis.DataType, name, None): code for name, code in _DTYPES.items()}
        self._dtype = types.get(self._provider.dataType(band))
        if self._dtype is None:
            raise ValueError(tr("'{layer}' is a picture, not a grid of numbers.", layer=self.name))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Raster) and self._identity == other._identity

    def __hash__(self) -> int:
        return hash(self._identity)

    def at(self, x: Array, y: Array, crs: QgsCoordinateReferenceSystem) -> Array:
        """Bilinear between cell centres; NaN outside the raster and in its empty cells."""
        grid = self.grid
        x, y = Transform(crs, grid.crs, self._context)(x, y)
        if grid.crs.isGeographic() and grid.columns * grid.cell_width <= 361:
            x = grid.left + (x - grid.left) % 360
        column, row = (x - grid.left) / grid.cell_width, (grid.top - y) / grid.cell_height
        within = (column >= 0) & (column <= grid.columns) & (row >= 0) & (row <= grid.rows)
        inside = np.flatnonzero(within)
        tiles = row[inside] // _TILE * (grid.columns // _TILE + 1) + column[inside] // _TILE
        order = np.argsort(tiles, kind="stable")
        values = np.full(len(x), np.nan)
        for group in np.split(inside[order], np.flatnonzero(np.diff(tiles[order])) + 1):
            if group.size:
                values[group] = self._interpolate(column[group], row[group])
        return values

    def _interpolate(self, column: Array, row: Array) -> Array:
        columns, across = _neighbours(column, self.grid.columns)
        rows, down = _neighbours(row, self.grid.rows)
        left, top = int(columns.min()), int(rows.min())
        window = self._read(left, top, int(columns.max()) + 1, int(rows.max()) + 1)
        corners = window[rows[:, None] - top, columns[None] - left]
        weights = down[:, None] * across[None] * np.isfinite(corners)
        own = window[
            np.where(down[1] > 0.5, rows[1], rows[0]) - top,
            np.where(across[1] > 0.5, columns[1], columns[0]) - left,
        ]
        total = np.where(np.isfinite(own), weights.sum(axis=(0, 1)), np.nan)
        return (weights * np.nan_to_num(corners)).sum(axis=(0, 1)) / total

    def _read(self, left: int, top: int, right: int, bottom: int) -> Array:
        grid = self.grid
        extent = QgsRectangle(
            grid.left + left * grid.cell_width,
            grid.top - bottom * grid.cell_height,
            grid.left + right * grid.cell_width,
            grid.top - top * grid.cell_height,
        )
        block = self._provider.block(self._band, extent, right - left, bottom - top)
        if not block.isValid() or block.isEmpty():
            raise OSError(tr("Cannot read the raster '{layer}'.", layer=self.name))
        stored = np.frombuffer(bytes(block.data()), self._dtype).reshape(bottom - top, -1)
        values = stored.astype(float)
        if block.hasNoDataValue():
            values[values == block.noDataValue()] = np.nan
        for empty in self._provider.userNoDataValues(self._band):
            values[~(values < empty.min()) & ~(values > empty.max())] = np.nan
        values[~(np.abs(values) < 1e30)] = np.nan
        return values


def _neighbours(position: Array, size: int) -> tuple[np.ndarray, Array]:
    """The two cells whose centres flank each position, and their weights."""
    centred = np.clip(position - 0.5, 0, size - 1)
    first = np.floor(centred + _ON_CENTRE)
    weight = np.where(centred - first > _ON_CENTRE, centred - first, 0.0)
    cells = np.array([first, np.minimum(first + 1, size - 1)]).astype(np.int64)
    return cells, np.array([1 - weight, weight])
