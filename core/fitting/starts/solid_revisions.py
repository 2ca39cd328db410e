"""The members of new models for magnetic and gravity data."""

from __future__ import annotations

import contextlib
import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ... import tuning
from ...bodies import FREE_OUTLINE, SIMPLEST_SOLID, STEEL_OBJECT, Body
from ...bodies.records import FitStart, Footprint
from ...channels import needs_field
from ...constants import Array
from ...data.magnetic import MagneticData
from ..parameters.free_body import FreeBody
from ..terms.potential import PotentialTerm
from ..terms.term import Term
from .footprints import footprint_of, grown, halves_of
from .revisions import Member, Reviser
from .scan import described, point_sources
from .through_intercepts import laid_along, seam_near

GroundAt = Callable[[float, float], float]
"""Gives the elevation of the ground at an east and a north, in m."""

_LEAST_BURIAL = 0.15  # of the distance to the sensor, for a start
_SCANNED = 6.0  # distances to the sensor: the radius of the stations that place an added body


@dataclass(frozen=True)
class SolidReviser(Reviser):
    """Makes members of these `kinds` for a term. `keywords` go to each kind that takes them."""

    term: PotentialTerm
    kinds: Sequence[type[Body]]
    ground_at: GroundAt
    keywords: dict[str, Any]

    @property
    def data(self) -> MagneticData:  # type: ignore[override]
        return self.term.stations

    def member(self, kind: type[Body], start: FitStart, ground: float | None = None) -> Member:
        """A new body of a kind from its starting values, with its optional parameters held."""
        optional = kind.optional_parameters
        fixed = {p.name: p.default for p in kind.parameters() if p.name in optional}
        body = kind(**start.values | fixed | kind.keywords_among(self.keywords))
        ground = self.ground_at(body.east, body.north) if ground is None else ground
        free = tuple(name for name in start.free if name not in optional)
        odds = start.odds * (tuning.ODDS_OF_STEEL if kind is STEEL_OBJECT else 1.0)
        return Member(FreeBody(body, ground, free, is_users=False), odds)

    def _filling(self, kind: type[Body], footprint: Footprint, distance: float) -> list[Member]:
        """The members of a kind that fill a footprint: an induced one, then any remanent one."""
        highest = self.ground_at(footprint.east, footprint.north) - _LEAST_BURIAL * distance
        starts = kind.starts_filling(
            footprint._replace(top=min(footprint.top, highest)),
            self.data.field if needs_field(self.data.names) else None,
            has_gravity=bool(self.data.gravity_rows().any()),
        )
        return [self.member(kind, start) for start in starts]

    def halves(self, member: Member) -> list[tuple[Member, Member]]:
        body = member.body
        if (whole := footprint_of([body], self.data)) is None:
            return []
        distance = self.data.sensor_distance_of_top(body)
        form = -1 if vars(body)["remanence"] else 0
        return [
            (
                self._filling(SIMPLEST_SOLID, first, distance)[form],
                self._filling(SIMPLEST_SOLID, second, distance)[form],
            )
            for first, second in halves_of(whole, distance)
        ]

    def reshaped(self, member: Member) -> list[Member]:
        body = member.body
        if (footprint := footprint_of([body], self.data)) is None:
            return []
        distance = self.data.sensor_distance_of_top(body)
        others = [each for kind in self.kinds for each in self._filling(kind, footprint, distance)]
        own = [member]
        if outline := body.outline_parameter():
            # Only the rock changes, as a fitted outline is far better than its footprint.
            names = ("east", "north", "elevation", outline, *body.free_shape)
            shape = {name: getattr(body, name) for name in names}
            own = [each.at(each.body.changed(**shape)) for each in self._outlines(footprint, 0)]
        if body.optional_parameters and not set(body.optional_parameters) & member.form[1]:
            # A lean can pass for a remanence, so the induced form is tried with one.
            others.append(own[0].with_optional_parameters())
        return [each for each in (*own, *others) if each.form != member.form]

    def along_intercepts(self, body: Body, terms: Sequence[Term]) -> list[Member]:
        distance, ground = (
            self.data.sensor_distance_of_top(body),
            self.ground_at(body.east, body.north),
        )
        seam, footprint = seam_near(body, distance, ground, terms), footprint_of([body], self.data)
        if seam is None or footprint is None:
            return []
        upright = (each for kind in self.kinds for each in self._filling(kind, footprint, distance))
        laid = ((each, laid_along(seam, each.body, each.free_body)) for each in upright)
        return [each.at(own) for each, own in laid if own is not None]

    def outlining(self, bodies: Sequence[Body]) -> list[Member]:
        footprint = footprint_of(bodies, self.data)
        distance = min(map(self.data.sensor_distance_of_top, bodies))
        if footprint is None or footprint.mean_radius < tuning.WIDE * distance:
            return []
        return self._outlines(grown(footprint, tuning.OUTLINE_HEAD_START * distance), distance)

    def _outlines(self, footprint: Footprint, distance: float) -> list[Member]:
        members = self._filling(FREE_OUTLINE, footprint, distance)
        return [each._replace(odds=each.odds * tuning.ODDS_OF_OUTLINE) for each in members]

    def added_to(self, bodies: Sequence[Body]) -> list[Member]:
        cells, own = self.term.cells, self.term.own_ground
        if own is None:
            return []
        east, north = cells.table[:2, own.peak_of(cells.observed - cells.response(bodies))].tolist()
        radius = _SCANNED * min(map(cells.sensor_distance_of_top, bodies))
        distance = self.data.distance_from(east, north)
        near = self.data.take(distance <= max(radius, float(np.quantile(distance, 0.1))))
        residual, ground = near.without(bodies, ()), self.ground_at(east, north)
        members = []
        for kind, source in itertools.product(
            self.kinds, point_sources(residual, east, north, ground)
        ):
            # A residual of nothing, or a kind that these data cannot see, gives no valid start.
            with contextlib.suppress(ValueError):
                starts = kind.fit_starts(described(source, residual, ground, kind.is_long))
                members += [self.member(kind, start) for start in starts]
        return members

    def shares(self, bodies: Sequence[Body]) -> Array:
        cells, own = self.term.cells, self.term.own_ground
        if own is None:
            return super().shares(bodies)
        return np.sqrt([own.share_of(cells.response([body])) for body in bodies])
