"""The weights of a background's parts, by restricted maximum likelihood.

The covariance is K = Σ wᵢKᵢ, with the independent noise last. P is K⁻¹ with the regional and the
bodies' derivatives projected out, so that the background is not credited with what a small change
of the bodies would explain. With a = Pr, each step is wᵢ ← wᵢ (aᵀKᵢa) / tr(PKᵢ).
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from ..constants import Array
from .whitening import Whitener, cholesky

POSITION_ERROR, SHAPE_ERROR, NOISE = -3, -2, -1
"""Where these stand among the weights."""
MOST_SHAPE_ERROR = 0.2  # of the anomaly; more would let the error stand in for the body

_WORTH_CORRELATION = 6.0  # in log likelihood; independent noise seldom gains so much by chance
_NUGGET = 1e-10  # of the mean variance, which keeps the covariance invertible
_REVIVED = 1e-3  # of the noise's variance: a weight that has died gets this much again
_MOMENTUM = 0.6
_FASTEST = 100.0  # the factor by which a weight may change in one step


@dataclass(frozen=True)
class Mixture:
    """`parts` are matrices, and `noise` is each reading's share of the independent variance."""

    parts: Array
    noise: Array

    def covariance(self, weights: Array) -> Array:
        total = np.tensordot(weights[:NOISE], self.parts, 1)
        nugget = _NUGGET * np.trace(total) / len(total)
        total.flat[:: len(total) + 1] += weights[NOISE] * self.noise + nugget
        return total

    def weights(
        self, residual: Array, absorbed: Array, start: Array | None, floor: float, steps: int
    ) -> Array:
        """The likeliest weights; all but the last are 0 unless correlation is worth having.

        `absorbed` are the columns to project out, and `floor` is the least weight of the noise.
        """
        absorbed = _orthonormal(absorbed)
        freedom = len(residual) - absorbed.shape[1]
        whiten = Whitener.independent(self.noise, absorbed)
        squares = float((whiten(residual) ** 2).sum())
        variance = max(squares / freedom, floor)
        independent = np.append(np.zeros(len(self.parts)), variance)
        if not len(self.parts) or squares < floor * freedom / 2:
            return independent
        to_beat = _likelihood(squares, freedom, variance) - whiten.log_volume + _WORTH_CORRELATION

        weights = self._first_weights(start, variance)
        likelihood = -math.inf
        before = np.zeros(len(weights))
        for _ in range(steps):
            scale, change, likelihood = self._step(weights, residual, absorbed, floor)
            # Parts that look alike trade their weight slowly, so a steady change is hurried on.
            hurried = np.where(change * before > 0, np.clip(change + before, -1, 1), 0.0)
            before = change + _MOMENTUM * hurried
            weights = weights * scale * np.exp(before)
            weights[NOISE] = max(weights[NOISE], floor)
            weights[SHAPE_ERROR] = min(weights[SHAPE_ERROR], MOST_SHAPE_ERROR**2)
        return weights if likelihood > to_beat else independent

    def _first_weights(self, start: Array | None, variance: float) -> Array:
        count = len(self.parts)
        if start is not None and len(start) == count + 1 and start[:NOISE].any():
            weights = np.maximum(start, _REVIVED * start[NOISE] * self.noise.mean())
            weights[SHAPE_ERROR] = max(start[SHAPE_ERROR], _REVIVED**2)
            return weights
        even = np.full(count, variance * self.noise.mean() / count)
        weights = (
            np.append(even, variance / count) if start is None else np.append(even / 4, variance)
        )
        weights[SHAPE_ERROR] = (MOST_SHAPE_ERROR / 2) ** 2
        return weights

    def _step(
        self, weights: Array, residual: Array, absorbed: Array, floor: float
    ) -> tuple[float, Array, float]:
        """The weights' best common factor, the log of each one's change, and the log likelihood."""
        size = len(residual)
        freedom = size - absorbed.shape[1]
        lower = cholesky(self.covariance(weights))
        inverse = lapack.dpotri(lower, lower=1)[0]
        inverse = inverse + inverse.T
        inverse.flat[:: size + 1] /= 2
        leverage = inverse @ absorbed
        inner = np.linalg.cholesky(absorbed.T @ leverage)
        leverage = np.linalg.solve(inner, leverage.T)
        projector = inverse - leverage.T @ leverage
        pull = projector @ residual

        squares = float(pull @ residual)
        scale = max(squares / freedom, floor / weights[NOISE])
        log_volume = np.log(np.diag(lower)).sum() + np.log(np.diag(inner)).sum()
        seen = (self.parts.reshape(-1, size) @ pull).reshape(-1, size) @ pull
        expected = self.parts.reshape(-1, size * size) @ projector.ravel()
        seen = np.append(seen, pull**2 @ self.noise)
        expected = np.append(expected, np.diag(projector) @ self.noise)
        change = np.clip(seen / np.maximum(expected * scale, 1e-300), 1 / _FASTEST, _FASTEST)
        return scale, np.log(change), _likelihood(squares, freedom, scale) - log_volume


def _likelihood(squares: float, freedom: int, variance: float) -> float:
    return -(squares / variance + freedom * math.log(variance)) / 2


def _orthonormal(columns: Array) -> Array:
    """A basis of the columns, which leaves at least one reading beyond its span."""
    if not columns.size:
        return columns
    lengths = np.maximum(np.linalg.norm(columns, axis=0), 1e-300)
    basis, sizes, _ = np.linalg.svd(columns / lengths, full_matrices=False)
    return np.asarray(basis[:, sizes > 1e-7][:, : len(columns) - 1])
