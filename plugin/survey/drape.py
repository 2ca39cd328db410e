"""A smooth surface through values at the stations, for places between and beyond the lines."""

from __future__ import annotations

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem
from scipy import ndimage

from ...core.constants import Array
from ...core.lines import are_down_holes
from ..frame import LocalFrame, Transform
from .heights import Heights, SensorPositions, Surface

_CELLS = 384  # along the survey's longer side


class Drape:
    """A surface of cell means, each empty cell taking its nearest neighbour's, then smoothed."""

    def __init__(self, frame: LocalFrame, east: Array, north: Array, values: Array) -> None:
        known = np.isfinite(east + north + values)
        points = np.array([east[known], north[known]])
        values = values[known]
        self._frame = frame
        self._origin = np.zeros((2, 1))
        self._cell = 1.0
        self._grid = np.full((1, 1), values[0] if values.size else np.nan)
        if not values.size or values.min() == values.max():
            return
        self._origin = points.min(axis=1, keepdims=True)
        self._cell = float(np.ptp(points, axis=1).max()) / _CELLS or 1.0
        index = np.rint((points - self._origin) / self._cell).astype(int)
        shape = tuple(index.max(axis=1) + 1)
        flat = np.ravel_multi_index(tuple(index), shape)
        counts, sums = (
            np.bincount(flat, w, shape[0] * shape[1]).reshape(shape) for w in (None, values)
        )
        gaps, nearest = ndimage.distance_transform_edt(counts == 0, return_indices=True)
        means = (sums / np.maximum(counts, 1))[tuple(nearest)]
        self._grid = ndimage.gaussian_filter(means, min(np.median(gaps), 3.0), mode="nearest")

    def at(self, x: Array, y: Array, crs: QgsCoordinateReferenceSystem) -> Array:
        if self._grid.size == 1:
            return np.full(len(x), self._grid[0, 0])
        local = self._frame.to_local(*Transform(crs, self._frame.crs, self._frame.context)(x, y))
        index = np.nan_to_num((np.array(local) - self._origin) / self._cell)
        index = np.clip(index, 0, np.array(self._grid.shape)[:, None] - 1)
        return np.asarray(ndimage.map_coordinates(self._grid, index, order=1, mode="nearest"))


def draped(heights: Heights, sensors: SensorPositions, frame: LocalFrame) -> Heights:
    """Heights away from the stations: as given where they need no field, else smoothed."""
    if not heights.fields and (heights.elevation, heights.clearance) != (None, None):
        return heights
    level = sensors.up
    if sensors.ground is not None and are_down_holes(sensors.east, sensors.north, sensors.up):
        level = sensors.ground  # Between the holes there is no sensor, so the surface stands in.
    up = Drape(frame, sensors.east, sensors.north, level)
    if isinstance(heights.ground, Surface):
        return Heights(up, None, heights.ground, ground_unit=heights.ground_unit)
    ground = (
        None
        if sensors.ground is None
        else Drape(frame, sensors.east, sensors.north, sensors.ground)
    )
    return Heights(up, None, ground)
