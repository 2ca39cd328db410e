"""From residuals with a known covariance to independent ones of unit variance."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from ..constants import Array, Mask


@dataclass(frozen=True)
class Whitener:
    """Whitens residuals, and takes the best regional off them. Missing readings must be 0."""

    transform: Array
    """A matrix, or its diagonal where the noise is independent."""
    basis: Array
    """The whitened regionals, as orthonormal columns."""
    regionals: Array
    """The same regionals before whitening."""
    log_volume: float
    """Half the logarithm of the covariance's determinant, with the regional's share."""

    @classmethod
    def independent(cls, variances: Array, trends: Array) -> Whitener:
        """`variances` are infinite where there is no reading."""
        weights = variances**-0.5
        return cls._of(weights, trends, trends * weights[:, None], weights[weights > 0])

    @classmethod
    def correlated(cls, covariance: Array, known: Mask, trends: Array) -> Whitener:
        """`covariance` is that of the `known` readings."""
        inverse = lapack.dtrtri(cholesky(covariance), lower=1)[0]
        transform = np.zeros((len(known), len(known)))
        transform[np.ix_(known, known)] = inverse.T
        return cls._of(transform, trends, transform.T @ trends, np.diag(inverse))

    @classmethod
    def _of(cls, transform: Array, trends: Array, white_trends: Array, diagonal: Array) -> Whitener:
        basis, factor = np.linalg.qr(white_trends)
        volume = np.log(np.abs(np.diag(factor))).sum() - np.log(diagonal).sum()
        return cls(transform, basis, trends @ np.linalg.inv(factor), float(volume))

    def __call__(self, residuals: Array) -> Array:
        """The last axis of `residuals` is that of the readings."""
        white = self._white(residuals)
        return np.asarray(white - white @ self.basis @ self.basis.T)

    def _white(self, residuals: Array) -> Array:
        transform = self.transform
        return residuals * transform if transform.ndim == 1 else residuals @ transform

    def trend(self, residuals: Array) -> Array:
        """The regional that is taken off these residuals."""
        return np.asarray(self.regionals @ (self._white(residuals) @ self.basis))

    def pull(self, residuals: Array) -> Array:
        """K⁻¹r, after the regional. A part of K times this is that part's share of r."""
        white = self(residuals)
        return white * self.transform if self.transform.ndim == 1 else self.transform @ white


def cholesky(covariance: Array) -> Array:
    lower, failed = lapack.dpotrf(covariance, lower=1, clean=1)
    if failed:
        raise ValueError("No background could be learnt from these data; try a plain fit")
    return np.asarray(lower)
