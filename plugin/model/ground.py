"""Keeps a body's ground at the survey's, wherever the body goes, unless the user typed it."""

from __future__ import annotations

import dataclasses
import math
from dataclasses import dataclass

import numpy as np

from ...core.bodies import Body
from ...core.constants import Array
from ...core.drilling.planning import Ground
from ...core.rounding import rounded_text
from ..frame import LocalFrame
from ..messages import tr
from ..survey.heights import Heights, MapPoints
from .placed_model import Model
from .rows import BodyRow

_SAME_GROUND = 1.0  # m
_NOTABLE = 0.02  # of a body's depth
_NEGLIGIBLE = 0.05  # m: no survey knows its ground elevation better


@dataclass(frozen=True)
class Terrain:
    """A survey's heights, draped so that they hold anywhere, for places in a frame."""

    heights: Heights
    frame: LocalFrame

    def at(self, east: float, north: float) -> tuple[float, float]:
        """The elevations of the sensor and of the ground, each NaN where it is not known."""
        x, y = self.frame.from_local(np.array([east]), np.array([north]))
        up, ground = self.heights.resolve(MapPoints(x, y, self.frame.crs, {}))
        return float(up[0]), math.nan if ground is None else round(float(ground[0]), 2)

    def ground_or(self, level: float) -> Ground:
        """The ground at many places. Where it is not known, it is at this level."""

        def ground(east: Array, north: Array) -> Array:
            x, y = self.frame.from_local(east, north)
            known = self.heights.resolve(MapPoints(x, y, self.frame.crs, {}))[1]
            return np.full(len(x), level) if known is None else np.nan_to_num(known, nan=level)

        return ground

    def is_followed_by(self, row: BodyRow, body: Body) -> bool:
        """A row that does not say follows the survey's ground if it lies on it."""
        if row.follows_ground is not None:
            return row.follows_ground
        return abs(self.at(body.east, body.north)[1] - row.ground) <= _SAME_GROUND

    def ground_after_move(self, row: BodyRow, before: Body, after: Body) -> float:
        if (before.east, before.north) == (after.east, after.north):
            return row.ground
        ground = self.at(after.east, after.north)[1]
        return ground if math.isfinite(ground) and self.is_followed_by(row, before) else row.ground

    def disagrees_with(self, row: BodyRow, body: Body) -> bool:
        """Whether the survey has a ground above the body that is notably not the row's."""
        ground = self.at(body.east, body.north)[1]
        return is_notable(ground - row.ground, row.ground - body.elevation)

    def cautions(self, model: Model) -> list[str]:
        """A warning for each body whose ground elevation differs notably from the survey's."""
        above = tr("{body} has a ground elevation {metres} m above the survey's.")
        below = tr("{body} has a ground elevation {metres} m below the survey's.")
        advice = tr("Its depth is measured from there, so correct it or the survey's heights.")
        cautions = []
        for row, body in zip(model.rows, model.bodies):
            excess = row.ground - self.at(body.east, body.north)[1]
            if abs(excess) > _NEGLIGIBLE and self.disagrees_with(row, body):
                text = above if excess > 0 else below
                metres = rounded_text(abs(excess))
                cautions.append(f"{text.format(body=row.label, metres=metres)} {advice}")
        return cautions


def is_notable(change_of_ground: float, depth: float) -> bool:
    return abs(change_of_ground) > _NOTABLE * abs(depth)


def raised(body: Body, height: float) -> Body:
    return dataclasses.replace(body, elevation=body.elevation + height)
