"""The negative log posterior of a model given some terms, as a sum of squares."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...bodies import Body
from ...bodies.stack import rows_of, stack_of
from ...constants import Array
from ...data.base import Data
from ..parameters.model import Model, MovingBody
from ..parameters.variables import Trial
from ..terms.term import Term

STEP = 1e-6
"""The step of a finite difference, in variables for which 1 is a large change."""


class Derivatives(NamedTuple):
    """A model's values at each of some points, with their derivatives by each variable."""

    modelled: list[Array]
    """The modelled rows of each term, as (point, row, cell)."""
    slopes: list[Array]
    """Their derivatives, as (point, variable, row, cell)."""
    priors: Array
    """The priors' residuals, as (point, residual)."""
    prior_slopes: Array
    """Their derivatives, as (point, variable, residual)."""


class Posterior:
    """The whitened residuals of every term, followed by those of the priors.

    Its methods take a row of the model's variables for each of several points.
    """

    def __init__(self, model: Model, terms: Sequence[Term]) -> None:
        self.model = model
        self.terms = tuple(terms)
        self.lower, self.upper = model.lower, model.upper
        held = [(index, each.body) for index, each in enumerate(model.free_bodies) if not each.free]
        # Each term's cells in pieces, with the sum of the held bodies' parts there.
        self._pieces = [
            [
                (data, sum((data.part(body, index, 0.0) for index, body in held), data.no_part()))
                for data in term.cells.pieces()
            ]
            for term in terms
        ]
        self.without_free_bodies = self._whitened_residuals(self._modelled([], 1))[0]
        """The terms' residuals if the free bodies were absent."""
        self.data_count = len(self.without_free_bodies)
        """The number of residuals that are the terms'."""
        # Pushing a body through the ground by its whole depth costs as much as explaining nothing.
        self._stiffness = float(np.linalg.norm(self.without_free_bodies)) or 1.0

    def residuals(self, x: Array) -> Array:
        """The residuals at each point, which are NaN where it gives no valid model."""
        trials = [each.variables.trial(x[:, each.columns]) for each in self.model.moving]
        return self._residuals_of(trials, len(x))

    def cost_of(self, bodies: Sequence[Body]) -> float:
        """The sum of squares of these very bodies, whatever the bounds and the ground."""
        trials = [
            Trial(stack_of([bodies[each.place]]), np.ones(1, dtype=bool), np.zeros(1))
            for each in self.model.moving
        ]
        return float((self._residuals_of(trials, 1) ** 2).sum())

    def _residuals_of(self, trials: Sequence[Trial], count: int) -> Array:
        of_terms = self._whitened_residuals(self._modelled(trials, count))
        return np.hstack([of_terms, *map(self._prior_residuals, self.model.moving, trials)])

    def _modelled(self, trials: Sequence[Trial], count: int) -> list[Array]:
        def in_piece(data: Data, held: Array) -> Array:
            parts = (_parts(data, *pair) for pair in zip(self.model.moving, trials))
            return data.modelled(sum(parts, np.broadcast_to(held, (count, *held.shape))))

        return [_joined([in_piece(*piece) for piece in pieces]) for pieces in self._pieces]

    def _whitened_residuals(self, modelled: Sequence[Array]) -> Array:
        pairs = zip(self.terms, modelled)
        return _joined([term.whitened(term.cells.observed - rows) for term, rows in pairs])

    def _prior_residuals(self, body: MovingBody, trial: Trial) -> Array:
        own = [] if body.priors is None else body.priors.residuals(trial.stack)
        of_ground = np.where(trial.is_valid, self._stiffness * trial.lowered_by, np.nan)
        return np.array([*own, of_ground]).T

    def linearised(
        self, x: Array, step: float = STEP, keeps_buried: bool = True
    ) -> tuple[Array, Array]:
        """The residuals, and their derivatives as (point, variable, residual)."""
        found = self.derivatives(x, step, keeps_buried)
        of_terms = [-term.whitened(slopes) for term, slopes in zip(self.terms, found.slopes)]
        residuals = np.hstack([self._whitened_residuals(found.modelled), found.priors])
        return residuals, np.concatenate([*of_terms, found.prior_slopes], axis=-1)

    def derivatives(self, x: Array, step: float = STEP, keeps_buried: bool = True) -> Derivatives:
        """The modelled rows and the priors' residuals, with their finite differences.

        Bodies add, so each difference models only the body that its variable moves.
        """
        count, moving = len(x), self.model.moving
        stepped = [
            each.variables.stepped(x[:, each.columns], step, keeps_buried) for each in moving
        ]

        def in_piece(data: Data, held: Array) -> tuple[Array, Array]:
            parts = [_parts(data, body, trial) for body, (trial, _) in zip(moving, stepped)]
            parts = [each.reshape(count, -1, *held.shape) for each in parts]
            total = sum((each[:, 0] for each in parts), np.broadcast_to(held, (count, *held.shape)))
            here = data.modelled(total)
            slopes = np.zeros((*x.shape, *here.shape[1:]))
            for body, own, (_, steps) in zip(moving, parts, stepped):
                moved = data.modelled((total - own[:, 0])[:, None] + own[:, 1:])
                slopes[:, body.columns] = (moved - here[:, None]) / steps[:, :, None, None]
            return here, _finite(slopes)

        by_term = [list(zip(*(in_piece(*piece) for piece in pieces))) for pieces in self._pieces]
        priors, prior_slopes = [np.empty((count, 0))], [np.empty((*x.shape, 0))]
        for body, (trial, steps) in zip(moving, stepped):
            own = self._prior_residuals(body, trial).reshape(count, steps.shape[1] + 1, -1)
            priors.append(own[:, 0])
            prior_slopes.append(np.zeros((*x.shape, own.shape[2])))
            prior_slopes[-1][:, body.columns] = (own[:, 1:] - own[:, :1]) / steps[:, :, None]
        return Derivatives(
            [_joined(modelled) for modelled, _ in by_term],
            [_joined(slopes) for _, slopes in by_term],
            _joined(priors),
            _finite(_joined(prior_slopes)),
        )


class OverburdenPosterior(Posterior):
    """The posterior of a model whose last variable is the conductance of the overburden."""

    def _under(self, point: Array) -> Posterior:
        conductance = self.model.conductance_at(point) or 0.0
        return Posterior(self.model, [term.with_conductance(conductance) for term in self.terms])

    def residuals(self, x: Array) -> Array:
        return np.concatenate([self._under(point).residuals(point[None]) for point in x])

    def linearised(
        self, x: Array, step: float = STEP, keeps_buried: bool = True
    ) -> tuple[Array, Array]:
        each = [self._under(point).linearised(point[None], step, keeps_buried) for point in x]
        residuals, jacobian = (np.concatenate(arrays) for arrays in zip(*each))
        moved = x.copy()
        moved[:, -1] += step
        is_outside = (moved[:, -1] < self.lower[-1]) | (moved[:, -1] > self.upper[-1])
        moved[is_outside, -1] -= 2 * step
        change = (self.residuals(moved) - residuals)[:, : self.data_count]
        jacobian[:, -1, : self.data_count] = _finite(change / (moved - x)[:, -1:])
        return residuals, jacobian


def posterior_of(model: Model, terms: Sequence[Term]) -> Posterior:
    """A model's `Posterior`, or its `OverburdenPosterior` if the conductance is fitted too."""
    return (OverburdenPosterior if model.conductance else Posterior)(model, terms)


def _parts(data: Data, body: MovingBody, trial: Trial) -> Array:
    """The part of each body in a trial, which is NaN for one that is not valid."""
    if trial.is_valid.all():
        return data.parts(trial.stack, body.place)
    parts = np.full((len(trial.is_valid), *data.no_part().shape), np.nan)
    if trial.is_valid.any():
        parts[trial.is_valid] = data.parts(rows_of(trial.stack, trial.is_valid), body.place)
    return parts


def _joined(arrays: Sequence[Array]) -> Array:
    return arrays[0] if len(arrays) == 1 else np.concatenate(arrays, axis=-1)


def _finite(slopes: Array) -> Array:
    """The slopes, with 0 for any that is undefined."""
    return slopes if np.isfinite(slopes.sum()) else np.where(np.isfinite(slopes), slopes, 0.0)
