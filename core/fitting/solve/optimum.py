"""A local optimum of a posterior, with its evidence."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ... import tuning
from ...bodies import Body
from ...constants import Array
from ..parameters.model import Model
from ..terms.term import Term
from .gaussian import Gaussian, log_occam_factor
from .posterior import Posterior, posterior_of

_SAME_RESPONSE = 4.0  # χ²
_SAME_PLACE = 0.25  # of a body's distance to the sensor
_CENTRAL_STEP = 1e-4


@dataclass(frozen=True, eq=False)
class Optimum:
    """The variables `x` at a local optimum, with the residuals and their Jacobian there."""

    posterior: Posterior
    x: Array
    residuals: Array
    jacobian: Array
    is_converged: bool = True

    @classmethod
    def at(cls, posterior: Posterior, x: Array) -> Optimum:
        """Wraps variables as an `Optimum` without running the optimiser."""
        residuals, jacobian = posterior.linearised(x[None])
        return cls(posterior, x, residuals[0], jacobian[0])

    @property
    def model(self) -> Model:
        return self.posterior.model

    @cached_property
    def bodies(self) -> tuple[Body, ...]:
        return self.model.bodies_at(self.x[None])[0]

    @property
    def cost(self) -> float:
        """The sum of the squares of all the residuals."""
        return float(self.residuals @ self.residuals)

    @property
    def data_residuals(self) -> Array:
        return self.residuals[: self.posterior.data_count]

    @property
    def chi_squared(self) -> float:
        """The sum of the squares of the terms' residuals."""
        return float(self.data_residuals @ self.data_residuals)

    @cached_property
    def log_evidence(self) -> float:
        """The log probability of the data under this model, by Laplace's approximation.

        For a model with no priors it is the log likelihood.
        """
        value = -self.cost / 2 - sum(term.half_log_determinant for term in self.posterior.terms)
        if self.model.has_priors:
            value += log_occam_factor(self.jacobian, self.posterior.data_count)
        return value

    def _of_each_term(self) -> Iterator[tuple[Term, Array]]:
        """Each term with its own residuals."""
        start = 0
        for term in self.posterior.terms:
            end = start + len(term.whitened(term.cells.observed))
            yield term, self.residuals[start:end]
            start = end

    @cached_property
    def log_likelihood_of_holes(self) -> float:
        """The part of the log evidence that is the drilled holes' misfit."""
        if all(term.is_survey for term in self.posterior.terms):
            return 0.0
        return -sum(float(r @ r) for term, r in self._of_each_term() if not term.is_survey) / 2

    @property
    def log_probability(self) -> float:
        """The log of this optimum's posterior probability, less a constant common to all."""
        return self.log_evidence + self.log_odds

    @cached_property
    def log_odds(self) -> float:
        """The log prior odds of the model, which are far lower if a click's body is no rock."""
        pairs = ((each.variables, self.bodies[each.place]) for each in self.model.moving)
        is_no_rock = any(
            not own.free_body.is_users and own.free_body.beyond_rock(body, own.distance)
            for own, body in pairs
        )
        return self.model.log_odds + (math.log(tuning.ODDS_OF_NO_ROCK) if is_no_rock else 0.0)

    @cached_property
    def of_data_alone(self) -> Optimum:
        """The same variables under terms that hold no priors, as tests of detection need them."""
        terms = tuple(term.without_priors() for term in self.posterior.terms)
        if terms == self.posterior.terms:
            return self
        return Optimum.at(posterior_of(self.model, terms), self.x)

    @property
    def log_bayes_factor(self) -> float:
        """The log of how much likelier the data are with the free bodies than without them."""
        own = self.of_data_alone
        return own.log_evidence - _log_evidence_without_free_bodies(own.posterior)

    @cached_property
    def log_bayes_factor_over_background(self) -> float:
        """The log Bayes factor of the free bodies against a noise model estimated without them."""
        held = [each.body for each in self.model.free_bodies if not each.free]
        terms = [term.without_bodies(self.bodies, held) for term in self.posterior.terms]
        without = _log_evidence_without_free_bodies(Posterior(self.model, terms))
        return self.of_data_alone.log_evidence - without

    def is_same_as(self, other: Optimum) -> bool:
        """Whether another optimum under the same terms has the same model, response and places."""
        if other.model is not self.model:
            return False
        if ((self.data_residuals - other.data_residuals) ** 2).sum() >= _SAME_RESPONSE:
            return False
        # Mirror images have the same response, but are different optima.
        pairs = (
            (each, self.bodies[each.place], other.bodies[each.place]) for each in self.model.moving
        )
        return all(
            math.hypot(own.east - twin.east, own.north - twin.north)
            <= _SAME_PLACE * moving.variables.distance
            for moving, own, twin in pairs
        )

    @cached_property
    def _deviations(self) -> Array:
        """The true standard deviation of each of the terms' residuals."""
        pairs = self._of_each_term()
        return np.concatenate([term.residual_deviations(own, len(self.x)) for term, own in pairs])

    @cached_property
    def gaussian(self) -> Gaussian:
        """The Gaussian approximation of the posterior about this optimum."""
        jacobian = self.jacobian
        if not self.model.has_priors:
            # Telling an unconstrained direction from a weak one needs central differences. The
            # ground is ignored, as it would pin a resting body and hide how little the data say.
            sides = [
                self.posterior.linearised(self.x[None], step, keeps_buried=False)[1][0]
                for step in (_CENTRAL_STEP, -_CENTRAL_STEP)
            ]
            jacobian = (sides[0] + sides[1]) / 2
        return Gaussian(jacobian, self._deviations, self.model.has_priors)

    def chi_squared_of(self, index: int, body: Body) -> float:
        """The sum of squares of one body's own anomaly, in standard deviations of the noise.

        For a body of this optimum it is at least the rise in χ² if that body were removed, which is
        the greater where a bound keeps the body too weak.
        """
        each = [
            term.whitened(np.nan_to_num(term.cells.anomalies(term.cells.part(body, index, 0.0))))
            if term.is_survey
            else np.zeros(len(term.cells))
            for term in self.posterior.terms
        ]
        own = np.concatenate(each) / self._deviations
        shared = float(own @ (self.data_residuals / self._deviations))
        return float(own @ own) + (2 * max(shared, 0) if body == self.bodies[index] else 0)


def _log_evidence_without_free_bodies(posterior: Posterior) -> float:
    left = posterior.without_free_bodies
    return float(-(left @ left) / 2 - sum(term.half_log_determinant for term in posterior.terms))
