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
    """The uniform field that magnetises the bodies.

    Parameters
    ----------
    intensity : float
        Its strength, in nT.
    inclination : float
        Its angle below the horizontal, in degrees; negative in the south.
    declination : float
        Its angle clockwise from true north, in degrees.
    """

    intensity: float = required("nT", "Strength of the ambient field.", above=0)
    inclination: float = required(
        "°", "Angle below the horizontal; negative in the south.", at_least=-90, at_most=90
    )
    declination: float = required("°", "Angle clockwise from true north.")

    def __post_init__(self) -> None:
        set_checked(self, vars(self))

    @classmethod
    def igrf(cls, longitude: float, latitude: float, elevation: float, date: Date) -> AmbientField:
        """The field of IGRF-14 at a place and time.

        Parameters
        ----------
        longitude, latitude : float
            On WGS 84, in degrees.
        elevation : float
            In m.
        date : date, str or float
            From 1900 to 2030: a date, text such as "1990-07-15", or a decimal year.

        Returns
        -------
        AmbientField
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
