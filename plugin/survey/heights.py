"""The ways of giving the stations' heights, resolved to elevations in metres."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Protocol, Union, runtime_checkable

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem

from ...core.constants import Array
from ..frame import LocalFrame
from ..messages import tr

METRES_PER_UNIT = {"metres": 1.0, "feet": 0.3048}


@runtime_checkable
class Surface(Protocol):
    """Something with a value at every place, such as a raster."""

    def at(self, x: Array, y: Array, crs: QgsCoordinateReferenceSystem) -> Array: ...


PlaceValues = Union[Surface, str, float, None]
"""A surface, the name of a field, or a constant."""


@dataclass(frozen=True)
class MapPoints:
    """Points in a CRS, with what their layer says about them."""

    x: Array
    y: Array
    crs: QgsCoordinateReferenceSystem
    columns: Mapping[str, Array]
    z: Array | None = None

    def values(self, source: PlaceValues) -> Array | None:
        if isinstance(source, Surface):
            return source.at(self.x, self.y, self.crs)
        if isinstance(source, str):
            return self.columns[source]
        return None if source is None else np.full(len(self.x), source)


@dataclass(frozen=True)
class SensorPositions:
    """The sensor's positions in the local frame, and the ground's elevation where it is known."""

    on_map: MapPoints
    east: Array
    north: Array
    up: Array
    ground: Array | None

    def take(self, rows: Any, frame: LocalFrame | None = None) -> SensorPositions:
        """Some of the positions, in the same frame or in another."""
        columns = {name: values[rows] for name, values in self.on_map.columns.items()}
        on_map = MapPoints(self.on_map.x[rows], self.on_map.y[rows], self.on_map.crs, columns)
        east, north = self.east[rows], self.north[rows]
        if frame is not None:
            east, north = frame.to_local(on_map.x, on_map.y)
        ground = None if self.ground is None else self.ground[rows]
        return SensorPositions(on_map, east, north, self.up[rows], ground)


@dataclass(frozen=True)
class Heights:
    """An elevation, else a clearance above the ground, else the geometry's Z.

    The ground has a unit of its own, as a radar altimeter in feet often goes with a DEM in metres.
    """

    elevation: PlaceValues = None
    clearance: PlaceValues = None
    ground: PlaceValues = None
    unit: str = "metres"
    ground_unit: str = "metres"

    @property
    def fields(self) -> list[str]:
        return [v for v in (self.elevation, self.clearance, self.ground) if isinstance(v, str)]

    @property
    def uses_clearance(self) -> bool:
        """Whether the clearance counts: not where both the elevation and the ground are given."""
        return self.clearance is not None and (self.elevation is None or self.ground is None)

    def check(self, has_z: bool) -> None:
        if self.elevation is not None:
            return
        if self.clearance is not None and self.ground is None:
            raise ValueError(
                tr(
                    "A clearance is a height above the ground: give a DEM or a ground elevation "
                    "too."
                )
            )
        if self.clearance is None and not has_z:
            raise ValueError(
                tr(
                    "The stations have no height. Give an elevation, or a clearance with a DEM "
                    "or a ground elevation; or use a layer with Z values."
                )
            )

    def resolve(self, places: MapPoints) -> tuple[Array, Array | None]:
        """The elevations of the stations, and of the ground below them if that is known."""
        self.check(places.z is not None)
        elevation, clearance, z = (
            None if values is None else values * METRES_PER_UNIT[self.unit]
            for values in (places.values(self.elevation), places.values(self.clearance), places.z)
        )
        ground = places.values(self.ground)
        if ground is not None:
            ground = ground * METRES_PER_UNIT[self.ground_unit]
        elif elevation is not None and clearance is not None:
            ground = elevation - clearance
        if elevation is None:
            elevation = z if clearance is None or ground is None else ground + clearance
        return np.asarray(elevation), ground
