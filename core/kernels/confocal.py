"""The family of ellipsoids with squared semi-axes eᵢ² + λ, and Carlson's R_D on it."""

from __future__ import annotations

import math

import numpy as np

from ..constants import Array
from .fields import dot

_NEWTON_STEP = 3e-7  # The error left after a step is about its square.
_SERIES_RATIO = 1 / 16
_SERIES_ERROR = 1e-14


class Confocal:
    """`squares` are the eᵢ², largest first."""

    def __init__(self, squares: Array) -> None:
        self.squares = squares[:, None]
        self._middle = float(squares[0] + squares[2]) / 2
        self._spread = float(squares[0] - squares[2]) / 2
        deviations = (squares - self._middle) / (self._spread or 1.0)
        self._series = _series_coefficients(deviations.tolist())

    def parameter(self, x: Array) -> Array:
        """λ of the ellipsoid through each station: Σ xᵢ²/(eᵢ² + λ) = 1, and 0 inside.

        1/Σ is concave in λ, so Newton's method climbs to the root from any lower bound.
        Jensen's inequality gives one that is exact for a sphere and far away.
        """
        x2 = x * x
        r2 = x2.sum(axis=0)
        lam = self.squares[:, 0] @ x2
        lam /= r2
        np.subtract(r2, lam, out=lam)
        np.fmax(lam, 0.0, out=lam)
        self._climb(x2, lam)
        return lam

    def _climb(self, x2: Array, lam: Array) -> None:
        while True:
            inverse = self.squares + lam
            np.reciprocal(inverse, out=inverse)
            terms = x2 * inverse
            total = terms.sum(axis=0)
            step = total - 1
            step *= total
            step /= dot(terms, inverse)
            np.fmax(step, 0.0, out=step)
            lam += step
            step *= inverse[2]
            moving = step > _NEWTON_STEP
            count = np.count_nonzero(moving)
            if count <= lam.size // 2:
                break
        if count:
            index = np.flatnonzero(moving)
            rest = lam[index]
            self._climb(x2.take(index, axis=1), rest)
            lam[index] = rest

    def integrals(self, lam: Array, total: Array) -> Array:
        """R_D(sⱼ, sₖ, sᵢ)/3 for each axis i, with sᵢ = eᵢ² + λ and `total` = 1/√(s₁s₂s₃).

        The three add up to `total`. Only the largest is taken from that sum, which keeps the
        tiny ones of a needle or a lens accurate.
        """
        far_enough = self._spread / _SERIES_RATIO - self._middle
        near = np.flatnonzero(lam < far_enough)
        result = np.empty((3, lam.size))
        if near.size:
            lam = lam.copy()
            lam[near], factor, partial = self._duplicate(lam[near], far_enough)
        self._sum_series(lam, result[:2])
        if near.size:
            for row, part in zip(result, partial):
                row[near] = factor * row[near] + part
        np.subtract(total, result[0], out=result[2])
        result[2] -= result[1]
        return result

    def _duplicate(self, lam: Array, far_enough: float) -> tuple[Array, float, Array]:
        """R_D(x, y, z) = 2 R_D(x + μ, y + μ, z + μ) + 3/(√z (z + μ)), μ = √xy + √yz + √zx.

        Each step moves the station out to a larger ellipsoid of the same family.
        """
        factor, partial = 1.0, np.zeros((2, lam.size))
        s = self.squares + lam
        while np.fmin.reduce(s[2]) < far_enough + self.squares[2, 0]:
            root = np.sqrt(s)
            s += root[0] * (root[1] + root[2]) + root[1] * root[2]
            partial += factor / (root[:2] * s[:2])
            factor *= 2
        return s[2] - self.squares[2], factor, partial

    def _sum_series(self, lam: Array, out: Array) -> None:
        inverse = 1 / (lam + self._middle)
        ratio = inverse * self._spread
        terms = _terms_needed(float(np.fmax.reduce(ratio, initial=0.0)))
        inverse *= np.sqrt(inverse)
        for row, coefficients in zip(out, self._series):
            np.multiply(ratio, coefficients[terms - 1], out=row)
            for coefficient in coefficients[terms - 2 : 0 : -1]:
                row += coefficient
                row *= ratio
            row += coefficients[0]
            row *= inverse


def _terms_needed(ratio: float) -> int:
    bounded = min(max(ratio, 1e-7), _SERIES_RATIO)
    return max(2, math.ceil(math.log(_SERIES_ERROR) / math.log(bounded)))


def _series_coefficients(deviations: list[float]) -> list[list[float]]:
    """R_D/3 = A^(−3/2) Σ cₖ (spread/A)ᵏ for the two longer axes, where sⱼ = A + spread·dⱼ.

    The differences of the sⱼ are the same at every station, so the cₖ are plain numbers. They
    come from expanding (1 + dᵢu)⁻¹ Π (1 + dⱼu)^(−1/2) and integrating term by term.
    """
    terms = _terms_needed(_SERIES_RATIO)
    power_sums = [sum((-d) ** m for d in deviations) / 2 for m in range(terms)]
    product = [1.0]
    for k in range(1, terms):
        product.append(sum(power_sums[m] * product[k - m] for m in range(1, k + 1)) / k)
    series = []
    for deviation in deviations[:2]:
        term, coefficients = 0.0, []
        for k, coefficient in enumerate(product):
            term = coefficient - deviation * term
            coefficients.append(term / (2 * k + 3))
        series.append(coefficients)
    return series
