"""The local frame of true metres and true north, and coordinate transforms on arrays."""

from __future__ import annotations

import copy
import math
import struct

import numpy as np
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCoordinateTransformContext,
    QgsCsException,
    QgsGeometry,
)

from ..core.constants import Array
from .crs import crs_from, is_dead, is_local, metres_per_local_unit, revived
from .messages import tr

_BLOCK = 65536
_WKB_HEADER = struct.Struct("<BII")  # little-endian, LineString, number of points
_EARTH_RADIUS = 6371000.0


def require_same_world(layers: dict[str, QgsCoordinateReferenceSystem]) -> None:
    """Layers, by name, must all have a CRS or all lack one."""
    local = [name for name, crs in layers.items() if is_local(crs)]
    placed = [name for name in layers if name not in local]
    if local and placed:
        raise ValueError(
            tr(
                "'{local}' is not georeferenced, but '{placed}' is. Set the CRS of both in their "
                "layer properties, or of neither for local metres.",
                local=local[0],
                placed=placed[0],
            )
        )


class Transform:
    """A transform from one CRS to another. Points that cannot be transformed become NaN."""

    def __init__(
        self,
        source: QgsCoordinateReferenceSystem,
        target: QgsCoordinateReferenceSystem,
        context: QgsCoordinateTransformContext,
    ) -> None:
        self._source = source
        self._target = target
        self._context = context
        self._build()

    def _build(self) -> None:
        self._source, self._target = source, target = revived(self._source), revived(self._target)
        self._scale = 1.0
        self._transform = None
        if is_local(source) and is_local(target):
            self._scale = metres_per_local_unit(source) / metres_per_local_unit(target)
        elif source != target:
            self._transform = QgsCoordinateTransform(source, target, self._context)
            if not self._transform.isValid() or is_local(source) or is_local(target):
                raise ValueError(
                    tr(
                        "QGIS has no transform from {source} to {target}.",
                        source=source.userFriendlyIdentifier() or tr("no CRS"),
                        target=target.userFriendlyIdentifier() or tr("no CRS"),
                    )
                )

    def __call__(self, x: Array, y: Array) -> tuple[Array, Array]:
        # With a CRS that has died since, QGIS would pass the points on unchanged, or crash.
        if self._transform is not None and (is_dead(self._source) or is_dead(self._target)):
            self._build()
        if self._transform is None:
            return x * self._scale, y * self._scale
        points = np.column_stack([x, y]).astype("<f8")
        known = np.flatnonzero(np.isfinite(x + y))
        result = np.full(points.shape, np.nan)
        for start in range(0, known.size, _BLOCK):
            rows = known[start : start + _BLOCK]
            result[rows] = self._apply(points[rows])
        result[~np.isfinite(result).all(axis=1)] = np.nan
        return result[:, 0].copy(), result[:, 1].copy()

    def _apply(self, points: Array) -> Array:
        """A line string takes a whole block through PROJ in one call."""
        line = QgsGeometry()
        line.fromWkb(_WKB_HEADER.pack(1, 2, len(points)) + points.tobytes())
        try:
            line.transform(self._transform)
        except QgsCsException:
            if len(points) == 1:
                return np.full((1, 2), np.nan)
            return np.vstack([self._apply(half) for half in np.array_split(points, 2)])
        return np.frombuffer(bytes(line.asWkb()), "<f8", offset=_WKB_HEADER.size).reshape(-1, 2)


class LocalFrame:
    """A transverse Mercator centred on the points (x, y) of `crs`, and the way to and from it.

    With a local CRS there is no projection: the frame is that CRS in metres, and `centre` is None.
    """

    def __init__(
        self,
        x: Array,
        y: Array,
        crs: QgsCoordinateReferenceSystem,
        context: QgsCoordinateTransformContext,
    ) -> None:
        self.crs = crs = revived(crs)
        self.context = context
        self.centre: tuple[float, float] | None = None
        self.local_crs = QgsCoordinateReferenceSystem()
        if not is_local(crs):
            self.centre = _mean_position(*to_degrees(x, y, crs, context))
            self.local_crs = crs_from(
                "PROJ:+proj=tmerc +lon_0={:.9f} +lat_0={:.9f} +k=1 +datum=WGS84 +units=m".format(
                    *self.centre
                )
            )
        self.to_local = Transform(crs, self.local_crs, context)
        self.from_local = Transform(self.local_crs, crs, context)

    def for_crs(self, crs: QgsCoordinateReferenceSystem) -> LocalFrame:
        """The same frame, with its way to and from another CRS."""
        if crs == self.crs:
            return self
        other = copy.copy(self)
        other.crs = crs = revived(crs)
        other.to_local = Transform(crs, self.local_crs, self.context)
        other.from_local = Transform(self.local_crs, crs, self.context)
        return other

    def convergence(self, east: Array, north: Array) -> Array:
        """The angle between the frame's north and true north, in degrees, on a sphere."""
        if self.centre is None:
            return np.zeros_like(east)
        latitude = math.radians(self.centre[1]) + north / _EARTH_RADIUS
        return np.degrees(np.arctan2(np.sin(latitude) * east / _EARTH_RADIUS, np.cos(latitude)))


def to_degrees(
    x: Array, y: Array, crs: QgsCoordinateReferenceSystem, context: QgsCoordinateTransformContext
) -> tuple[Array, Array]:
    """The points' WGS 84 longitude and latitude; NaN where there is no such place."""
    longitude, latitude = Transform(crs, crs_from("EPSG:4326"), context)(x, y)
    nowhere = ~((np.abs(latitude) <= 90) & (np.abs(longitude) <= 360))
    longitude[nowhere] = latitude[nowhere] = np.nan
    return longitude, latitude


def _mean_position(longitude: Array, latitude: Array) -> tuple[float, float]:
    """The mean of unit vectors, which is right across the date line and the poles."""
    known = np.isfinite(longitude)
    if not known.any():
        raise ValueError(tr("The coordinates lie outside their CRS. Check the layer's CRS."))
    lon, lat = np.radians(longitude[known]), np.radians(latitude[known])
    x, y, z = np.mean([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], axis=1)
    return math.degrees(math.atan2(y, x)), math.degrees(math.atan2(z, math.hypot(x, y)))
