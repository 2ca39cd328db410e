"""The map grid in which holes and bodies are handed over."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem

from ...core.constants import Array
from ...core.drilling.hole import Hole
from ..crs import is_local, is_undefined, metres_per_local_unit, revived, unit_of, utm_at
from ..frame import LocalFrame, Transform
from ..messages import tr

_MOST_DISTORTION = 0.008  # of an area
_STEP = 10.0  # m
_SHORT = 30.0  # m of hole


class MineGrid:
    """A CRS as seen from a frame. Heights and lengths are in the CRS's own unit."""

    def __init__(self, crs: QgsCoordinateReferenceSystem, frame: LocalFrame) -> None:
        self.crs = revived(crs)
        self.frame = frame
        self.notes: list[str] = []
        self.metres_per_unit = metres_per_local_unit(self.crs)
        self._from_frame = Transform(frame.crs, self.crs, frame.context)

    @classmethod
    def first_true(
        cls, candidates: Sequence[QgsCoordinateReferenceSystem], frame: LocalFrame
    ) -> MineGrid:
        """The first of these CRSs that is true to scale at the frame, or else its UTM zone."""
        if frame.centre is None:
            return cls(frame.crs, frame)
        placed = [crs for crs in map(revived, candidates) if not is_local(crs)]
        flat = (cls(crs, frame) for crs in placed if not crs.isGeographic())
        grid = next((each for each in flat if each._is_true()), None)
        grid = grid or cls(utm_at(*frame.centre), frame)
        if placed and grid.crs != placed[0]:
            text = tr(
                "{unfit} is not true to scale here, so coordinates are in {used}.",
                unfit=placed[0].userFriendlyIdentifier(),
                used=grid.title,
            )
            grid.notes.append(text)
        return grid

    def _is_true(self) -> bool:
        x, y = self.places(np.array([0, _STEP, 0]), np.array([0, 0, _STEP]))
        area = abs((x[1] - x[0]) * (y[2] - y[0]) - (x[2] - x[0]) * (y[1] - y[0]))
        return bool(abs(area * (self.metres_per_unit / _STEP) ** 2 - 1) < _MOST_DISTORTION)

    @property
    def name(self) -> str:
        return tr("local") if is_undefined(self.crs) else self.crs.authid() or self.title

    @property
    def title(self) -> str:
        return tr("local metres") if is_undefined(self.crs) else self.crs.userFriendlyIdentifier()

    @property
    def unit(self) -> str:
        return unit_of(self.crs)

    def places(self, east: Array, north: Array) -> tuple[Array, Array]:
        return self._from_frame(*self.frame.from_local(east, north))

    def points(self, local: Array) -> Array:
        """Rows of x, y and z, from rows of east, north and elevation."""
        return np.array([*self.places(local[0], local[1]), local[2] / self.metres_per_unit])

    def azimuth(self, east: float, north: float, true: float) -> float:
        """A bearing at a place, from grid north."""
        turn = math.radians(true - self.frame.convergence(np.array([east]), np.array([north]))[0])
        along = np.array([0, _STEP])
        x, y = self.places(east + along * math.sin(turn), north + along * math.cos(turn))
        return round(math.degrees(math.atan2(x[1] - x[0], y[1] - y[0])), 2) % 360

    def azimuth_of(self, hole: Hole) -> float:
        """That of a vertical hole is left as it is."""
        return hole.azimuth if hole.dip == 90 else self.azimuth(hole.east, hole.north, hole.azimuth)

    def coordinates(self, hole: Hole) -> list[str]:
        """The collar's x, y and z, as finely as the hole's length warrants."""
        decimals = 2 if hole.length < _SHORT else 0
        return [f"{each:.{decimals}f}" for each in self.points(hole.at(0)[:, None]).ravel()]

    def collar_text(self, hole: Hole) -> str:
        x, y, _ = self.coordinates(hole)
        collar = tr("Collar {x} E, {y} N in {crs}.", x=x, y=y, crs=self.name)
        turned = tr("Azimuth {azimuth:05.1f}° grid.", azimuth=self.azimuth_of(hole))
        return collar if hole.dip == 90 else f"{turned} {collar}"
