"""Whitening: from residuals with a known covariance to independent ones of unit variance."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from ...constants import Array, Mask


@dataclass(frozen=True)
class Whitener:
    """Whitens residuals, and takes the best regional off them. Missing readings must be 0."""

    transform: Array
    """The whitening matrix, or its diagonal where the noise is independent."""
    basis: Array
    """The whitened regionals, as orthonormal columns."""
    regionals: Array
    """The same regionals before whitening."""
    half_log_determinant: float
    """Half the log of the covariance's determinant, once the regional is integrated out."""

    @classmethod
    def independent(cls, variances: Array, trends: Array) -> Whitener:
        """The whitener of independent noise, whose variance is infinite for a missing reading."""
        weights = variances**-0.5
        return cls._of(weights, trends, trends * weights[:, None], weights[weights > 0])

    @classmethod
    def correlated(cls, covariance: Array, known: Mask, trends: Array) -> Whitener:
        """The whitener of the `known` readings, from the lower triangle of their covariance."""
        inverse = lapack.dtrtri(cholesky(covariance), lower=1, overwrite_c=1)[0]
        transform = inverse.T
        if not known.all():
            transform = np.zeros((len(known), len(known)))
            transform[np.ix_(known, known)] = inverse.T
        return cls._of(transform, trends, transform.T @ trends, np.diag(inverse))

    @classmethod
    def _of(cls, transform: Array, trends: Array, white_trends: Array, diagonal: Array) -> Whitener:
        basis, factor = np.linalg.qr(white_trends)
        half_log = np.log(np.abs(np.diag(factor))).sum() - np.log(diagonal).sum()
        return cls(transform, basis, trends @ np.linalg.inv(factor), float(half_log))

    def __call__(self, residuals: Array) -> Array:
        """The whitened residuals, less their regional. The last axis is that of the readings."""
        white = self._white(residuals.reshape(-1, residuals.shape[-1]))
        white -= white @ self.basis @ self.basis.T
        return white.reshape(residuals.shape)

    def _white(self, residuals: Array) -> Array:
        transform = self.transform
        return residuals * transform if transform.ndim == 1 else residuals @ transform

    def trend(self, residuals: Array) -> Array:
        """The regional that is taken off these residuals."""
        return np.asarray(self.regionals @ (self._white(residuals) @ self.basis))

    def kriging_weights(self, residuals: Array) -> Array:
        """K⁻¹r, after the regional. A component of K times this is that component's share of r."""
        white = self(residuals)
        return white * self.transform if self.transform.ndim == 1 else self.transform @ white

    def precisions(self) -> Array:
        """The diagonal of K⁻¹, after the regional: the inverses of the leave-one-out variances."""
        transform = self.transform
        if transform.ndim == 1:
            return np.asarray(transform**2 * (1 - (self.basis**2).sum(axis=1)))
        return np.asarray((transform**2).sum(axis=1) - ((transform @ self.basis) ** 2).sum(axis=1))


def cholesky(covariance: Array) -> Array:
    """The lower Cholesky factor, from the lower triangle of a covariance, which it overwrites."""
    lower, failed = lapack.dpotrf(covariance, lower=1, clean=1, overwrite_a=1)
    if failed:
        raise ValueError(
            "The background noise could not be estimated from these data. Try plain least squares"
        )
    return np.asarray(lower)
