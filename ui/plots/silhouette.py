"""A body as the section shows it."""

from __future__ import annotations

import dataclasses
import math
from dataclasses import dataclass

import numpy as np
from matplotlib.path import Path

from ...core.bodies import Body
from ...core.bodies.records import Grip
from ...core.constants import Array
from ...plugin.runs.profile import Track
from ..state.model_state import BodyEntry

_UP = np.array([0.0, 0.0, -1.0])
_SEEN_WITHIN = 4  # depths below the sensor; a body further off the track hardly shows on it
_DEEPEST = 3  # times the depth of a body's point below the sensor


@dataclass(frozen=True)
class Silhouette:
    """A body in distance and elevation: `rings` from the side, and `cut` on the track's plane."""

    entry: BodyEntry
    body: Body
    centre: Array
    rings: list[Array]
    cut: list[Array]
    along: Array
    to_track: Array
    is_near: bool
    """Whether the body is close enough to the track to belong in its section."""

    @classmethod
    def of(cls, entry: BodyEntry, body: Body, track: Track) -> Silhouette:
        below = abs(
            float(np.nan_to_num(track.sensors.up[track.nearest(body.east, body.north)]))
            - body.elevation
        )
        distance, to_track, along = track.beside(body.east, body.north, below)
        centre = np.array([distance, body.elevation])
        view = np.array([along, _UP])
        rings, cut = (
            [ring + centre[:, None] for ring in each]
            for each in (body.outlines(view), body.cut(view, to_track))
        )
        width = np.abs(body.outlines(np.array([np.cross(along, _UP), _UP]))[0][0]).max()
        length = float(np.nanmax(track.distance))
        aside = max(float(np.linalg.norm(to_track)) - width, 0.0)
        beyond = max(rings[0][0].min() - length, -rings[0][0].max(), 0.0)
        # However deep it is, a body that is further away than the track is long is left out.
        is_near = math.hypot(aside, beyond) <= min(_SEEN_WITHIN * below, length)
        return cls(entry, body, centre, rings, cut, along, to_track, is_near)

    def base(self, sensor: float) -> float:
        """The lowest elevation worth showing, so that a long pipe does not dwarf all else."""
        return float(max(self.rings[0][1].min(), sensor - _DEEPEST * (sensor - self.centre[1])))

    def upper_part(self, sensor: float) -> Array:
        """Rows of distance and elevation on the body's outline, down to its `base`."""
        ring = (self.cut if self.cut and self.body.is_shown_by_cut else self.rings)[0].T
        points = np.linspace(ring, np.roll(ring, 1, axis=0), 50).reshape(-1, 2)
        kept = points[points[:, 1] >= self.base(sensor)]
        return kept if len(kept) else points

    def drawn_at(self, offset: Array) -> Array:
        """The distance and elevation of an offset from the body's point."""
        return np.asarray(self.centre + np.array([self.along, _UP]) @ offset)

    def pulled(self, grip: Grip, along: float, up: float) -> Body:
        body: Body = grip.pulled(along * self.along + up * _UP)
        return body

    def is_hole(self, number: int) -> bool:
        """Whether a ring of the cut lies in the first, and is no part of its own."""
        return number > 0 and Path(self.cut[0].T).contains_point(self.cut[number].mean(axis=1))

    def shifted(self, along: float, up: float) -> Body:
        """The body moved in the section, but no higher than its ground allows."""
        body = self.body
        north, east, _ = (along * self.along).tolist()
        room = max(self.entry.row.ground - body.top - 2e-3 * abs(body.top - body.elevation), 0.0)
        return dataclasses.replace(
            body,
            east=body.east + east,
            north=body.north + north,
            elevation=body.elevation + min(up, room),
        )
