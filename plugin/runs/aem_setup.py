"""An EM system as it was flown, and its transmitter's path."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...core import AemGeometry, AemSystem
from ...core.aem.system import notes_once_offset_is_set
from ...core.constants import Array
from ..survey.flown_geometry import GEOMETRY, OFFSETS
from ..survey.heights import MapPoints, PlaceValues, SensorPositions, Surface

SHARE_OF_OFFSET = {"transmitter": 0.0, "receiver": 1.0, "midpoint": 0.5}
"""How far from the transmitter to the receiver each part of a system lies."""


@dataclass(frozen=True)
class Flight:
    """The transmitter's positions, and the overburden below each."""

    east: Array
    north: Array
    up: Array
    heading: Array
    conductance: Array
    ground: Array
    cover_depth: Array
    geometry_rows: Array
    """A row for each part of the geometry, or none for a system that flew as it is stated."""

    @property
    def stations(self) -> tuple[Array, Array, Array]:
        return self.east, self.north, self.up

    @property
    def geometry(self) -> AemGeometry | None:
        if not len(self.geometry_rows):
            return None
        pitch, roll, receiver_pitch, receiver_roll, *offset = self.geometry_rows
        return AemGeometry(pitch, roll, receiver_pitch, receiver_roll, offset)

    def bare(self) -> Flight:
        """The flight without the overburden's own response.

        A station with no conductance keeps its NaN.
        """
        return dataclasses.replace(self, conductance=0 * self.conductance)

    def take(self, rows: Any) -> Flight:
        return Flight(*(values[..., rows] for values in vars(self).values()))


@dataclass(frozen=True)
class AemSetup:
    """A system, its overburden in S at a depth in m, and the order of the solution.

    `position` and `height_of` say which part of the system the survey's coordinates describe.
    `geometry` has those parts of it that the survey records, and `reversed_parts` names those
    that it records with the opposite sign.
    """

    system: AemSystem
    conductance: PlaceValues
    order: int = 2
    position: str = "transmitter"
    height_of: str = "transmitter"
    cover_depth: PlaceValues = 0.0
    geometry: Mapping[str, PlaceValues] = field(default_factory=dict)
    reversed_parts: tuple[str, ...] = ()

    @property
    def fields(self) -> list[str]:
        """The survey's fields that it reads."""
        sources = (self.conductance, self.cover_depth, *self.geometry.values())
        return [source for source in sources if isinstance(source, str)]

    @property
    def notes(self) -> tuple[str, ...]:
        """The system's, less the one that asks for a receiver offset if the survey has that."""
        notes = self.system.notes
        return notes_once_offset_is_set(notes) if self.geometry.keys() & set(OFFSETS) else notes

    def draped(self, drape_of: Callable[[str], Surface]) -> AemSetup:
        def anywhere(source: PlaceValues) -> PlaceValues:
            return drape_of(source) if isinstance(source, str) else source

        return dataclasses.replace(
            self,
            conductance=anywhere(self.conductance),
            cover_depth=anywhere(self.cover_depth),
            geometry={part: anywhere(source) for part, source in self.geometry.items()},
        )

    def flight(self, sensors: SensorPositions, heading: Array, ground: Array) -> Flight:
        places = sensors.on_map
        geometry = self._geometry_at(places)
        forward, left, above = (
            geometry[4:] if len(geometry) else np.array(self.system.receiver_offset)
        )
        east, north = sensors.east, sensors.north
        if share := SHARE_OF_OFFSET[self.position]:
            cos, sin = np.cos(np.radians(heading)), np.sin(np.radians(heading))
            east = east - share * (forward * sin - left * cos)
            north = north - share * (forward * cos + left * sin)
        up = sensors.up - SHARE_OF_OFFSET[self.height_of] * above
        conductance, depth = (
            np.asarray(places.values(source)) for source in (self.conductance, self.cover_depth)
        )
        return Flight(east, north, up, heading, conductance, ground, depth, geometry)

    def _geometry_at(self, places: MapPoints) -> Array:
        if not self.geometry:
            return np.empty((0, len(places.x)))
        stated = dict(zip(GEOMETRY, (0.0, 0.0, 0.0, 0.0, *self.system.receiver_offset)))
        rows = np.array([places.values(each) for each in (stated | dict(self.geometry)).values()])
        signs = [-1.0 if part in self.reversed_parts else 1.0 for part in GEOMETRY]
        return np.asarray(rows * np.array(signs)[:, None])

    def described(self) -> dict[str, Any]:
        """The set-up, ready for JSON."""

        def named(source: PlaceValues) -> object:
            return getattr(source, "name", "surface") if isinstance(source, Surface) else source

        return vars(self) | {
            "system": self.system.to_dict(),
            "conductance": named(self.conductance),
            "cover_depth": named(self.cover_depth),
            "geometry": {part: named(source) for part, source in self.geometry.items()},
        }
