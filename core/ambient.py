"""The uniform ambient field that magnetises the bodies."""

from __future__ import annotations

import math
from dataclasses import dataclass

from .constants import NT_PER_A_M, Array
from .igrf import Date, igrf_vector
from .orientation import azimuth_plunge, direction
from .parameters import required, set_checked


@dataclass(frozen=True)
class AmbientField:
    """Intensity in nT, inclination in degrees down, declination in degrees east of true north."""

    intensity: float = required("nT", "Strength of the ambient field.", above=0)
    inclination: float = required(
        "°", "Angle below the horizontal; negative in the south.", at_least=-90, at_most=90
    )
    declination: float = required("°", "Angle clockwise from true north.")

    def __post_init__(self) -> None:
        set_checked(self, vars(self))

    @classmethod
    def igrf(cls, longitude: float, latitude: float, elevation: float, date: Date) -> AmbientField:
        """IGRF-14 at a WGS 84 position and an elevation in metres, from 1900 to 2030.

        `date` is a date, text such as "1990-07-15", or a decimal year.
        """
        vector = igrf_vector(longitude, latitude, elevation, date)
        azimuth, inclination = azimuth_plunge(vector)
        return cls(math.hypot(*vector), inclination, (azimuth + 180) % 360 - 180)

    @property
    def vector(self) -> Array:
        """B0 in nT: north, east, down."""
        return self.intensity * direction(self.declination, self.inclination)

    @property
    def magnetizing(self) -> Array:
        """H0 in A/m: north, east, down."""
        return self.vector / NT_PER_A_M


ANY_FIELD = AmbientField(50_000, 90, 0)
"""Stands in where no result depends on the ambient field."""
