"""The term of drilled holes: how far the bodies are from each contact, and from barren rock."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ... import tuning
from ...bodies import Body
from ...bodies.stack import rows_of, stack_of
from ...constants import Array
from ...data.base import Data
from ...data.drilled_hole import DrilledHole
from .hole_conditions import POINTS_OF_INTERCEPT, Condition, Role, curve_of
from .term import Term

_FAR = 1e5  # m: the gap of a body that is absent
_AT_ONCE = 20_000  # bodies times conditions
_TAIL = 2.0  # tolerances, beyond which a residual grows only as a logarithm
_CLEARANCE = 2.0  # tolerances, by which a fit keeps bodies from a barren hole
MET_WITHIN = 3.0
"""The number of tolerances within which a hole counts as met."""


class HoleMisfit(NamedTuple):
    """How well a fit's bodies meet one drilled hole."""

    hole: DrilledHole
    error: float
    """The distance in m by which the worst contact is missed, or a barren part is inside a body."""
    tolerance: float
    """The standard deviation in m that the fit allowed there."""
    distance: float
    """How far down the hole that is, in m."""
    is_outside: bool
    """Whether the bodies fall short of an intercept there, and do not run into host rock."""
    is_missed: bool
    """Whether no body comes within the tolerance of any of the intercepts that count."""

    @property
    def is_met(self) -> bool:
        return self.error <= (MET_WITHIN * self.tolerance if self.hole.intercepts else 0.0)


class HoleGaps(Data):
    """The conditions of holes as a data set, whose readings are the gaps to the nearest body.

    The least of several gaps is no sum. So each of a model's `count` bodies has its own row in a
    part, which is zero in every other row, and `modelled` takes the least row. The `others` are
    bodies that are there but are no part of the model.
    """

    def __init__(self, conditions: Sequence[Condition], count: int, others: Sequence[Body]) -> None:
        _, roles, starts, ends, _, _, half_intercepts = map(np.array, zip(*conditions))
        super().__init__(list((starts + ends).T / 2), {"gap": np.zeros(len(roles))}, None, -1, None)
        self._starts, self._ends, self._half_intercepts = starts, ends, half_intercepts
        self._is_point = roles <= Role.INSIDE
        self._count = count
        self.to_others = np.full(len(roles), _FAR)
        for body in others:
            self.to_others = np.minimum(self.to_others, self.gaps(stack_of([body]))[0])

    def gaps(self, stack: Body) -> Array:
        """The gap of each condition to each body of a stack, as (body, condition)."""
        gaps = np.empty((np.size(stack.east), len(self)))
        for chosen in (self._is_point, ~self._is_point):
            if chosen.any():
                gaps[:, chosen] = stack.gaps(self._starts[chosen], self._ends[chosen])
        if stack.is_sheet:
            # It has no thickness, and need only pass through the intercept.
            at_points = np.maximum(gaps - self._half_intercepts, 0.0)
            gaps = np.where(self._is_point, at_points, gaps)
        return np.minimum(gaps, _FAR)

    def part(self, body: Body, index: int, ground: float) -> Array:
        return np.asarray(self.parts(stack_of([body]), index)[0])

    def parts(self, stack: Body, index: int) -> Array:
        count, step = np.size(stack.east), max(_AT_ONCE // len(self), 1)
        parts = np.zeros((count, self._count, len(self)))
        for rows in (slice(start, start + step) for start in range(0, count, step)):
            parts[rows, index] = self.gaps(rows_of(stack, rows)) - _FAR
        return parts

    def no_part(self) -> Array:
        return np.zeros((self._count, len(self)))

    def modelled(self, total: Array) -> Array:
        return np.minimum(total.min(axis=-2, keepdims=True) + _FAR, self.to_others)


class HoleTerm(Term):
    """The misfit of some holes' conditions, for a model of at most `count` bodies.

    Its residuals are not linear in the gaps, so `cells` models the residuals themselves.
    """

    is_survey = False

    def __init__(
        self,
        holes: Sequence[DrilledHole],
        conditions: Sequence[Condition],
        count: int,
        others: Sequence[Body] = (),
    ) -> None:
        self.holes, self._conditions = holes, conditions
        self._owners, self._roles, _, _, self._tolerances, *_ = map(np.array, zip(*conditions))
        self._gaps = HoleGaps(conditions, count, others)
        self.stations = self._gaps
        self.cells = _HoleResiduals(self._gaps, self._roles, self._tolerances)
        barren = [holes[index] for index in np.unique(self._owners[self._roles == Role.BARREN])]
        self.has_barren_hole = bool(barren)
        curves = [curve_of(hole, 0.0, hole.length) for hole in barren]
        self._barren = (
            np.vstack([np.empty((0, 3)), *(each[:-1] for each in curves)]).T,
            np.vstack([np.empty((0, 3)), *(np.diff(each, axis=0) for each in curves)]).T,
        )

    def among(self, count: int, others: Sequence[Body]) -> HoleTerm:
        """The term of the same conditions for a model of other bodies."""
        return HoleTerm(self.holes, self._conditions, count, others)

    def whitened(self, rows: Array) -> Array:
        return rows[..., 0, :]

    def rules_out(self, body: Body) -> bool:
        (east, north, up), (to_east, to_north, to_up) = self._barren
        offsets = np.array([north - body.north, east - body.east, body.elevation - up])
        # The steps are whole chords, so an entry below 1 lies on the hole.
        return bool(east.size) and bool(
            (body.passage(offsets, np.array([to_north, to_east, -to_up]))[0] < 1).any()
        )

    def hidden_top_error(self, body: Body) -> float:
        """No error is hidden in a top that a hole has met, or in a plate that one has pinned."""
        gaps = self._gaps.gaps(stack_of([body]))[0]
        is_met = (self._roles == Role.CONTACT) & (np.abs(gaps) < MET_WITHIN * self._tolerances)
        is_at_top = np.abs(self._gaps.table[2] - body.top) < MET_WITHIN * self._tolerances
        return 0.0 if (is_met & (is_at_top | body.is_hinged)).any() else math.inf

    def open_intercepts(self) -> tuple[Array, Array]:
        """The entries and the exits, as rows, of the intercepts that no other body accounts for."""
        rows = np.flatnonzero(self._roles <= Role.INSIDE).reshape(-1, POINTS_OF_INTERCEPT)
        rows = rows[self._gaps.to_others[rows].min(axis=1) > 0]
        return self._gaps.table.T[rows[:, 0]], self._gaps.table.T[rows[:, -1]]

    def misfits(self, bodies: Sequence[Body]) -> list[HoleMisfit]:
        """How well these bodies meet each barren hole, and each whose intercept counts.

        A hole that hit too far away to count is listed only if its host rock is in a body.
        """
        gaps = self._gaps.response(bodies)[0]
        roles = self._roles
        errors = np.select([roles == Role.CONTACT, roles == Role.INSIDE], [abs(gaps), gaps], -gaps)
        errors = np.maximum(errors, 0.0)
        is_reached = (roles <= Role.INSIDE) & (gaps <= MET_WITHIN * self._tolerances)
        misfits = []
        for index in np.unique(self._owners).tolist():
            (own,) = np.nonzero(self._owners == index)
            worst = own[(errors / self._tolerances)[own].argmax()]
            error, tolerance = float(errors[worst]), float(self._tolerances[worst])
            where = (self._conditions[worst].distance, bool(gaps[worst] > 0))
            is_missed = bool((roles[own] <= Role.INSIDE).any() and not is_reached[own].any())
            misfit = HoleMisfit(self.holes[index], error, tolerance, *where, is_missed)
            if (roles[own] != Role.HOST).any() or not misfit.is_met:
                misfits.append(misfit)
        return misfits


class _HoleResiduals(Data):
    """The conditions as a data set whose modelled readings are their residuals, and should be 0."""

    def __init__(self, gaps: HoleGaps, roles: Array, tolerances: Array) -> None:
        super().__init__(list(gaps.table), {"residual": np.zeros(len(gaps))}, None, -1, None)
        self._gaps, self._roles, self._tolerances = gaps, roles, tolerances
        # A simple shape errs alike at neighbouring contacts, so many cannot average that away.
        contacts = max(np.count_nonzero(roles == Role.CONTACT), tuning.INDEPENDENT_CONTACTS)
        self._weight = math.sqrt(tuning.INDEPENDENT_CONTACTS / contacts)

    def part(self, body: Body, index: int, ground: float) -> Array:
        return self._gaps.part(body, index, ground)

    def parts(self, stack: Body, index: int) -> Array:
        return self._gaps.parts(stack, index)

    def no_part(self) -> Array:
        return self._gaps.no_part()

    def modelled(self, total: Array) -> Array:
        """The residuals. All but a barren hole's have wide tails, as an intercept may be another
        body's. The one-sided ones begin a tolerance out, or they would count a contact twice."""
        gaps, roles = self._gaps.modelled(total) / self._tolerances, self._roles
        beyond = np.maximum(np.where(roles == Role.INSIDE, gaps, -gaps) - 1, 0.0)
        errors = np.where(roles == Role.CONTACT, gaps, beyond)
        softened = self._weight * _TAIL * np.arcsinh(errors / _TAIL)
        return np.where(roles == Role.BARREN, np.maximum(_CLEARANCE - gaps, 0.0), softened)
