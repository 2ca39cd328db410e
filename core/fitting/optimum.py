"""One optimum of a posterior: its evidence, and samples of the models about it."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from ..bodies import Body
from ..constants import Array
from .descent import Point, descend
from .posterior import Posterior, Slopes
from .site import Learnt

_WIDEST = 2.0  # the deviation of a variable, such as an angle, that has no prior of its own
_SAME = 4.0  # χ² between the responses of two optima that are one
_SAME_PLACE = 0.25  # of a body's reach
_SLACK = 2.0  # χ² by which a sample may miss the least of its own problem


class Optimum:
    """The bodies at which a posterior's variables are 0, with the background learnt there."""

    def __init__(self, posterior: Posterior, learnt: Learnt, slopes: Slopes | None = None) -> None:
        self.posterior = posterior
        self.learnt = learnt
        self.lower = posterior.lower
        self.upper = posterior.upper
        x = np.clip(0.0, self.lower, self.upper)
        self.slopes = slopes or posterior.slopes(x)
        self.point = Point(x, posterior.residuals(x), posterior.jacobian_from(self.slopes))
        self.white_response = posterior.whitened(posterior.modelled(x))

    @property
    def bodies(self) -> tuple[Body, ...]:
        return tuple(target.body for target in self.posterior.targets)

    def is_same_as(self, other: Optimum) -> bool:
        """Whether the two have the same anomaly from the same places, unlike mirror images."""
        for own, twin in zip(self.bodies, other.bodies):
            apart = math.hypot(own.east - twin.east, own.north - twin.north)
            if apart > _SAME_PLACE * self.posterior.data.reach(own):
                return False
        theirs = self.posterior.whitened(other.posterior.modelled(other.point.x))
        return bool(((theirs - self.white_response) ** 2).sum() < _SAME)

    @cached_property
    def _ridge(self) -> Array:
        """Further priors about the optimum, for the directions in which the others say nothing."""
        priors = self.point.jacobian[self.posterior.size :]
        precisions, axes = np.linalg.eigh(priors.T @ priors)
        return np.asarray((axes * np.sqrt(np.maximum(_WIDEST**-2 - precisions, 0))).T)

    @cached_property
    def _factors(self) -> tuple[Array, Array]:
        """Q and R of the Jacobian with its ridge."""
        q, r = np.linalg.qr(np.vstack([self.point.jacobian, self._ridge]))
        return q, r

    @cached_property
    def evidence(self) -> float:
        """The logarithm of the data's probability under this model, by Laplace's approximation."""
        priors = np.vstack([self.point.jacobian[self.posterior.size :], self._ridge])
        narrowing = np.log(np.abs(np.diag(self._factors[1]))).sum()
        narrowing -= np.linalg.slogdet(priors.T @ priors)[1] / 2
        return float(-self.point.cost / 2 - self.learnt.log_volume - narrowing)

    def chi_squared_of(self, index: int, body: Body) -> float:
        """The sum of squares of a body's own anomaly, whitened by the background."""
        own = self.posterior.whitened(self.posterior.anomaly_of(index, body))
        return float(own @ own)

    def share_of_priors(self, slope: Array) -> float:
        """The share of a value's variance that the priors leave, and not the data's noise.

        `slope` is the value's derivative by the variables.
        """
        q, r = self._factors
        influence = q @ np.linalg.solve(r.T, slope)
        total = influence @ influence
        return float((influence[self.posterior.size :] ** 2).sum() / total) if total else 0.0

    def residuals(self, x: Array) -> Array:
        own = self.posterior.residuals(x)
        return np.concatenate([own, self._ridge @ x]) if len(own) > 1 else own

    def jacobian(self, x: Array) -> Array:
        return np.vstack([self.posterior.jacobian(x), self._ridge])

    def samples(
        self, count: int, steps: int, rng: np.random.Generator, watch: Callable[[], None]
    ) -> list[tuple[Body, ...]]:
        """Each is the best fit to data and priors that have been moved by their own noise.

        A draw from the Gaussian at the optimum would leave a curved valley, and fit badly.
        """
        x = self.point.x
        start = Point(x, self.residuals(x), np.vstack([self.point.jacobian, self._ridge]))
        found = []
        for draw in balanced_draws(count, len(x), rng):
            watch()
            offset = self._factors[0] @ draw
            point = descend(self, start, 0.0, steps, offset=offset, enough=start.cost + _SLACK)
            found.append(self.posterior.state(point.x).bodies)
        return found


def balanced_draws(count: int, size: int, rng: np.random.Generator) -> Array:
    """Normal draws, as rows, in opposite pairs and with as true a covariance as so few can have."""
    pairs = (count + 1) // 2
    left, _, right = np.linalg.svd(rng.normal(size=(pairs, size)), full_matrices=False)
    draws = left @ right * math.sqrt(max(pairs, size))
    return np.asarray(np.stack([draws, -draws], axis=1).reshape(2 * pairs, size)[:count])
