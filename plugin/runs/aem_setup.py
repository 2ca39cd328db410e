"""An EM system as it was flown, and its transmitter's path."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass
from typing import Any

from ...core import AemSystem
from ...core.constants import Array
from ..survey.heights import PlaceValues

SHARE_OF_OFFSET = {"transmitter": 0.0, "receiver": 1.0, "midpoint": 0.5}
"""How far from the transmitter to the receiver each part of a system lies."""


@dataclass(frozen=True)
class Flight:
    """The transmitter's positions, and the cover below each."""

    east: Array
    north: Array
    up: Array
    heading: Array
    conductance: Array
    ground: Array

    def bare(self) -> Flight:
        """The flight without the cover's own response.

        A station with no conductance keeps its NaN.
        """
        return dataclasses.replace(self, conductance=0 * self.conductance)

    def take(self, rows: Any) -> Flight:
        return Flight(*(values[rows] for values in vars(self).values()))


@dataclass(frozen=True)
class AemSetup:
    """A system, its overburden in S, and the order of the solution.

    `position` and `height_of` say which part of the system the survey's coordinates describe.
    """

    system: AemSystem
    conductance: PlaceValues
    order: int = 2
    position: str = "transmitter"
    height_of: str = "transmitter"
