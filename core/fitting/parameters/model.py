"""A model: some bodies, the variables that move them, and their priors."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...bodies import Body
from ...bodies.stack import members
from ...constants import Array
from ...data.surveys import Surveys, leading_for
from .free_body import FreeBody
from .priors import BodyPriors
from .transforms import Transform
from .variables import BodyVariables


class MovingBody(NamedTuple):
    """A body that has free parameters."""

    place: int
    """The body's index in its model."""
    columns: slice
    """Where its variables are among the model's."""
    variables: BodyVariables
    priors: BodyPriors | None


class Model:
    """One choice of bodies and free parameters, whose length scales come from the `data`.

    `odds` are its prior odds among the models that it competes with. With `conductance`, the last
    variable is the mean conductance of an EM survey's overburden.
    """

    def __init__(
        self,
        free_bodies: Sequence[FreeBody],
        data: Surveys,
        has_priors: bool = True,
        odds: float = 1.0,
        conductance: Transform | None = None,
    ) -> None:
        self.free_bodies = tuple(free_bodies)
        self.has_priors = has_priors
        self.log_odds = math.log(odds)
        self.conductance = conductance
        self.moving: list[MovingBody] = []
        bounds: list[tuple[float, float]] = []
        for index, each in enumerate(free_bodies):
            if each.free:
                survey = leading_for(data, each.body)
                variables = BodyVariables(each, survey.sensor_distance(each.body), has_priors)
                columns = slice(len(bounds), len(bounds) + len(variables))
                priors = BodyPriors(each, survey) if has_priors else None
                self.moving.append(MovingBody(index, columns, variables, priors))
                bounds += zip(variables.lower, variables.upper)
        bounds += conductance.bounds if conductance else ()
        self.lower, self.upper = np.reshape(bounds, (-1, 2)).T

    @property
    def given(self) -> tuple[Body, ...]:
        """The bodies as they were given."""
        return tuple(each.body for each in self.free_bodies)

    @property
    def has_outline(self) -> bool:
        """Whether any body's vertices are free."""
        return any(each.has_free_outline for each in self.free_bodies)

    def variables_of(self, bodies: Sequence[Body], conductance: float = 0.0) -> Array:
        """The variables that give these bodies, and this conductance if that is free."""
        parts = [each.variables.of(bodies[each.place]) for each in self.moving]
        if self.conductance:
            parts.append(self.conductance.to_variables(conductance))
        return np.concatenate(parts)

    def bodies_at(self, x: Array) -> list[tuple[Body, ...]]:
        """The bodies that each row of variables gives. They must be valid."""
        columns = [[body] * len(x) for body in self.given]
        for each in self.moving:
            columns[each.place] = members(each.variables.trial(x[:, each.columns]).stack)
        return list(zip(*columns))

    def are_valid(self, x: Array) -> Array:
        """Whether each row of variables gives valid bodies."""
        trials = [each.variables.trial(x[:, each.columns]) for each in self.moving]
        return np.asarray(np.all([np.ones(len(x)), *(each.is_valid for each in trials)], axis=0))

    def conductance_at(self, x: Array) -> float | None:
        """The overburden's conductance in S that one row of variables gives, if it is free."""
        return float(self.conductance.to_values(x[None, -1:])[0][0]) if self.conductance else None
