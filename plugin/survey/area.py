"""The ground that a survey has anything to say about."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem

from ...core.constants import Array, Mask
from ..crs import is_local
from ..frame import LocalFrame, Transform, to_degrees

_LEAST_MARGIN = 10_000.0  # m


@dataclass(frozen=True)
class SurveyArea:
    """A circle in a survey's frame: its stations, and as far again or 10 km beyond them."""

    frame: LocalFrame
    east: float
    north: float
    radius: float

    @classmethod
    def around(cls, frame: LocalFrame, east: Array, north: Array) -> SurveyArea:
        middle = float(np.median(east)), float(np.median(north))
        reach = float(np.hypot(east - middle[0], north - middle[1]).max())
        return cls(frame, *middle, reach + max(reach, _LEAST_MARGIN))

    def excludes(self, x: Array, y: Array, crs: QgsCoordinateReferenceSystem) -> Mask:
        """Which points lie outside it. One that lies nowhere at all has another fault."""
        frame = self.frame
        east, north = frame.to_local(*Transform(crs, frame.crs, frame.context)(x, y))
        is_somewhere = np.isfinite(
            x + y if is_local(crs) else to_degrees(x, y, crs, frame.context)[0]
        )
        return is_somewhere & ~(np.hypot(east - self.east, north - self.north) <= self.radius)
