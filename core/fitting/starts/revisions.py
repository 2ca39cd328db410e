"""Models that are made from other models, by splitting a body, reshaping one or adding one."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ... import tuning
from ...bodies import Body
from ...constants import Array
from ...data.base import Data
from ..parameters.free_body import FreeBody
from ..parameters.model import Model
from ..solve.optimum import Optimum
from ..terms.term import Term


class Member(NamedTuple):
    """One body of a candidate model: its starting values, its free parameters and its prior odds.

    The odds are against the simplest body, which is induced and has no optional parameter free.
    """

    free_body: FreeBody
    odds: float = 1.0

    @property
    def body(self) -> Body:
        return self.free_body.body

    @property
    def form(self) -> tuple[str, frozenset[str]]:
        """The body's kind and the names of its free parameters, whatever their values."""
        return self.body.kind, frozenset(self.free_body.free)

    def at(self, body: Body) -> Member:
        """The same member, starting from another body of its kind."""
        return self._replace(free_body=replace(self.free_body, body=body))

    def near(self, east: float, north: float, distance: float) -> Member:
        """The same member, bounded to within this distance of a place each way."""
        bounds = {"east": (east - distance, east + distance)}
        bounds["north"] = (north - distance, north + distance)
        return self._replace(free_body=replace(self.free_body, bounds=bounds))

    def held(self) -> Member:
        """The same member with nothing free."""
        return self._replace(free_body=self.free_body.holding(self.free_body.free))

    def with_optional_parameters(self) -> Member:
        """The member with its kind's optional parameters free too, such as a plunge."""
        optional = self.body.optional_parameters
        freed = replace(self.free_body, free=(*self.free_body.free, *optional))
        return Member(freed, self.odds * tuning.ODDS_OF_PARAMETER ** len(optional))


class Hypothesis(Model):
    """A model whose prior odds are those of its members, and of their number."""

    def __init__(self, members: Sequence[Member], data: Data) -> None:
        further = tuning.ODDS_OF_FURTHER_BODY ** (len(members) - 1)
        odds = further * math.prod(each.odds for each in members)
        factor = tuning.SIZE_AMONG_SEVERAL if len(members) > 1 else 1.0
        free_bodies = [replace(each.free_body, size_factor=factor) for each in members]
        super().__init__(free_bodies, data, odds=odds)
        self.members = tuple(members)


def members_of(optimum: Optimum) -> list[Member]:
    """The members of an optimum's model, each starting from its fitted body."""
    model = optimum.model
    given = model.members if isinstance(model, Hypothesis) else map(Member, model.free_bodies)
    return [member.at(body) for member, body in zip(given, optimum.bodies)]


class Reviser:
    """Makes the members of new models. Each kind of data has its own."""

    data: Data

    def halves(self, member: Member) -> list[tuple[Member, Member]]:
        """Ways to put two bodies in one's place. The pairs differ only in where they start."""
        return []

    def reshaped(self, member: Member) -> list[Member]:
        """Members of other forms that could take this one's place."""
        return []

    def along_intercepts(self, body: Body, terms: Sequence[Term]) -> list[Member]:
        """Members that could take this body's place, in the plane of any drilled intercepts."""
        return []

    def outlining(self, bodies: Sequence[Body]) -> list[Member]:
        """Members with a free outline around all these bodies, if that could be resolved."""
        return []

    def added_to(self, bodies: Sequence[Body]) -> list[Member]:
        """Members of each form for the largest anomaly that these bodies leave."""
        return []

    def shares(self, bodies: Sequence[Body]) -> Array:
        """The RMS of each body's anomaly, as a share of that of the clicked anomaly."""
        return np.ones(len(bodies))
