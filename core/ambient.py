"""The uniform ambient field that magnetises the bodies."""

from __future__ import annotations

from dataclasses import dataclass

from .constants import NT_PER_A_M, Array
from .orientation import direction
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

    @property
    def vector(self) -> Array:
        """B0 in nT: north, east, down."""
        return self.intensity * direction(self.declination, self.inclination)

    @property
    def magnetizing(self) -> Array:
        """H0 in A/m: north, east, down."""
        return self.vector / NT_PER_A_M
