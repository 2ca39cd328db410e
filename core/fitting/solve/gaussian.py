"""Laplace's approximation: the Gaussian that matches a posterior at one of its optima."""

from __future__ import annotations

import math

import numpy as np

from ...constants import Array
from ...svd import thin_svd

_WIDEST = 2.0  # the prior deviation of a variable, such as an angle, that has no prior of its own
_DEGENERATE = 1e-6  # of the largest singular value, which is above the error of the differences


def default_prior(prior_jacobian: Array) -> Array:
    """Further prior residuals, as rows of slopes, for the directions that the priors leave open."""
    precisions, axes = np.linalg.eigh(prior_jacobian @ prior_jacobian.T)
    return np.asarray((axes * np.sqrt(np.maximum(_WIDEST**-2 - precisions, 0))).T)


def log_occam_factor(jacobian: Array, data_count: int) -> float:
    """The log of the share of the prior's volume that the posterior keeps.

    `jacobian` is (variable, residual). The first `data_count` residuals are the data's.
    """
    of_priors = jacobian[:, data_count:]
    precisions = np.maximum(np.linalg.eigvalsh(of_priors @ of_priors.T), _WIDEST**-2)
    factor = np.linalg.qr(np.vstack([jacobian.T, default_prior(of_priors)]), mode="r")
    return float(np.log(precisions).sum() / 2 - np.log(np.abs(np.diag(factor))).sum())


class Gaussian:
    """The distribution of a least-squares solution, by linear propagation of the noise.

    `jacobian` is (variable, residual), and `deviations` are those of the data's residuals, which
    come first. Without priors, some directions may be unconstrained.
    """

    def __init__(self, jacobian: Array, deviations: Array, has_priors: bool) -> None:
        self._data_count = count = len(deviations)
        self.default_prior = np.empty((0, len(jacobian)))
        if has_priors:
            self.default_prior = default_prior(jacobian[:, count:])
        self.jacobian = np.hstack([jacobian, self.default_prior.T])
        """The Jacobian, with the default prior's residuals at its end."""
        left, singular, right = thin_svd(self.jacobian.T)
        is_resolved = singular > (0.0 if has_priors else _DEGENERATE * singular[0])
        self._unconstrained = right[~is_resolved]
        self._basis = left[:, is_resolved]
        self._inverse = right[is_resolved] / singular[is_resolved, None]
        noise = self._basis.copy()
        noise[:count] *= deviations[:, None]
        self._root = np.asarray(np.linalg.qr(noise, mode="r") if noise.size else np.empty((0, 0)))

    @property
    def size(self) -> int:
        """The number of independent normal draws that make one sample."""
        return len(self._inverse)

    def offsets(self, draws: Array) -> Array:
        """For each row of normal draws, the noise in the residuals that the variables can fit."""
        return np.asarray(draws @ self._root @ self._basis.T)

    def steps(self, draws: Array) -> Array:
        """For each row of normal draws, the change of the variables that fits those offsets."""
        return np.asarray(draws @ self._root @ self._inverse)

    def deviation(self, slope: Array) -> float:
        """The standard deviation of a value with this slope; infinite if it is unconstrained."""
        if np.linalg.norm(self._unconstrained @ slope) > 1e-2 * np.linalg.norm(slope):
            return math.inf
        return float(np.linalg.norm(self._root @ self._inverse @ slope))

    def share_of_priors(self, slope: Array) -> float:
        """The share of a value's variance that comes from the priors, and not from the noise."""
        influence = self._basis @ (self._inverse @ slope)
        total = influence @ influence
        return float((influence[self._data_count :] ** 2).sum() / total) if total else 0.0
