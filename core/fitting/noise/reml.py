"""The weights of a covariance's components, by restricted maximum likelihood (REML).

The covariance is K = Σ wᵢKᵢ, with the independent noise last. P is K⁻¹ with the regional and the
bodies' derivatives projected out, so that the noise is not credited with what a small change of the
bodies would explain. With a = Pr for the residual r, each step is wᵢ ← wᵢ (aᵀKᵢa) / tr(PKᵢ).
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy.linalg import blas, lapack

from ... import tuning
from ...constants import Array
from ...svd import thin_svd
from .packing import Packing
from .whitening import Whitener, cholesky

SHAPE_ERROR, NOISE = -2, -1
"""The indices of these two components among the weights."""

_NUGGET = 1e-10  # of the mean variance, which keeps the covariance invertible
_LEAST_START = 1e-3  # of the noise's variance, as a weight of 0 could never grow again
_MOMENTUM = 0.6
_FASTEST = 100.0  # the factor by which a weight may change in one step


@dataclass(frozen=True)
class VarianceComponents:
    """The matrices Kᵢ of a covariance, of which the last is that of the bodies' shape error."""

    packing: Packing
    matrices: Array
    """A packed matrix in each row."""
    independent: Array
    """The diagonal of the independent noise's matrix."""
    textures: int = 0
    """The number of matrices, just before the last two, that are those of the bodies' texture."""

    @property
    def of_texture(self) -> range:
        """The indices of the texture's components among the weights."""
        return range(SHAPE_ERROR - 1 - self.textures, SHAPE_ERROR - 1)

    @property
    def _limits(self) -> dict[int, float]:
        """The greatest weight of each component that is a share of the bodies' own anomaly."""
        limits = dict.fromkeys(self.of_texture, tuning.MOST_TEXTURE**2)
        return limits | {SHAPE_ERROR: tuning.MOST_SHAPE_ERROR**2}

    def covariance(self, weights: Array) -> Array:
        """The weighted sum of the components, packed."""
        total: Array = weights[:NOISE] @ self.matrices
        diagonal = self.packing.diagonal
        total[diagonal] += weights[NOISE] * self.independent + _NUGGET * total[diagonal].mean()
        return total

    def estimate(
        self, residual: Array, projected: Array, start: Array | None, floor: float, steps: int
    ) -> Array:
        """The likeliest weights. All but the last are 0 unless the noise is clearly correlated.

        `projected` are the columns to project out, and `floor` is the least weight of the noise.
        """
        projected = _orthonormal(projected)
        freedom = len(residual) - projected.shape[1]
        whiten = Whitener.independent(self.independent, projected)
        squares = float((whiten(residual) ** 2).sum())
        variance = max(squares / freedom, floor)
        only_independent = np.append(np.zeros(len(self.matrices)), variance)
        if not len(self.matrices) or squares < floor * freedom / 2:
            return only_independent
        to_beat = _log_likelihood(squares, freedom, variance) - whiten.half_log_determinant

        weights = self._first_weights(start, variance)
        log_likelihood = -math.inf
        last_change = np.zeros(len(weights))
        for _ in range(steps):
            scale, change, log_likelihood = self._step(weights, residual, projected, floor)
            # Components that look alike trade their weight slowly, so a steady change gains speed.
            steady = np.where(change * last_change > 0, np.clip(change + last_change, -1, 1), 0.0)
            last_change = change + _MOMENTUM * steady
            weights = weights * scale * np.exp(last_change)
            weights[NOISE] = max(weights[NOISE], floor)
            for index, limit in self._limits.items():
                weights[index] = min(weights[index], limit)
        return weights if log_likelihood > to_beat + tuning.CORRELATION_GAIN else only_independent

    def _first_weights(self, start: Array | None, variance: float) -> Array:
        count = len(self.matrices)
        if start is not None and len(start) == count + 1 and start[:NOISE].any():
            weights = np.maximum(start, _LEAST_START * start[NOISE] * self.independent.mean())
            for index in self._limits:
                weights[index] = max(start[index], _LEAST_START**2)
            return weights
        even = np.full(count, variance * self.independent.mean() / count)
        weights = (
            np.append(even, variance / count) if start is None else np.append(even / 4, variance)
        )
        for index, limit in self._limits.items():
            weights[index] = limit / 4
        return weights

    def _step(
        self, weights: Array, residual: Array, projected: Array, floor: float
    ) -> tuple[float, Array, float]:
        """The weights' best common factor, the log of each one's change, and the log likelihood."""
        packing = self.packing
        freedom = len(residual) - projected.shape[1]
        lower = cholesky(packing.lower_triangle(self.covariance(weights)))
        half_log_determinant = np.log(np.diag(lower)).sum()
        inverse = lapack.dpotri(lower, lower=1, overwrite_c=1)[0]
        if projected.size:
            leverage = blas.dsymm(1.0, inverse, projected, lower=1)
            inner = np.linalg.cholesky(projected.T @ leverage)
            half_log_determinant += np.log(np.diag(inner)).sum()
            leverage = leverage @ np.linalg.inv(inner).T
            inverse = blas.dsyrk(-1.0, leverage, 1.0, inverse, lower=1, overwrite_c=1)
        projector = packing.packed(inverse)
        pull = packing.times(projector, residual)

        squares = float(pull @ residual)
        scale = max(squares / freedom, floor / weights[NOISE])
        seen, expected = self._traces(packing.outer(pull)), self._traces(projector)
        change = np.clip(seen / np.maximum(expected * scale, 1e-300), 1 / _FASTEST, _FASTEST)
        return (
            scale,
            np.log(change),
            _log_likelihood(squares, freedom, scale) - half_log_determinant,
        )

    def _traces(self, packed: Array) -> Array:
        """The trace of the product of a packed matrix with each component. It spoils the matrix."""
        diagonal = self.packing.diagonal
        of_noise = packed[diagonal] @ self.independent
        packed[diagonal] /= 2
        return np.append(2 * (self.matrices @ packed), of_noise)


def _log_likelihood(squares: float, freedom: int, variance: float) -> float:
    return -(squares / variance + freedom * math.log(variance)) / 2


def _orthonormal(columns: Array) -> Array:
    """An orthonormal basis of the space that the columns span.

    It has fewer vectors than rows, so that some residual remains once it is projected out.
    """
    if not columns.size:
        return columns
    lengths = np.maximum(np.linalg.norm(columns, axis=0), 1e-300)
    basis, sizes, _ = thin_svd(columns / lengths)
    return np.asarray(basis[:, sizes > 1e-7][:, : len(columns) - 1])
