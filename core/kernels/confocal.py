"""The family of ellipsoids with squared semi-axes eᵢ² + λ, and Carlson's R_D on it."""

from __future__ import annotations

import functools

import numpy as np

from ..constants import Array, Indices
from .fields import combined, components

_NEWTON_STEP = 3e-7  # The error left after a step is about its square.
_SERIES_RATIO = 1 / 3
_TERMS = {1 / 1000: 4, 1 / 50: 7, 1 / 8: 10, _SERIES_RATIO: 14}
"""The terms that give 1e-13 up to each ratio."""
_DEGREES = np.arange(30)
_INVERSE_ROOT = np.cumprod(np.maximum(_DEGREES - 0.5, 0.5) / np.maximum(_DEGREES, 0.5))
"""The series of (1 − u)^(−1/2)."""


class Confocal:
    """The family of ellipsoids confocal with one, whose `squares` are the eᵢ², largest first."""

    def __init__(self, squares: Array) -> None:
        self.squares = components(squares)
        largest, middle, smallest = self.squares
        self._mean = (largest + smallest) / 2
        self._spread = (largest - smallest) / 2
        deviation = (middle - self._mean) / np.where(self._spread > 0, self._spread, 1.0)
        self._powers = np.abs(deviation) ** _DEGREES
        self._powers[..., 1::2] *= np.sign(deviation)

    def parameter(self, x: Array) -> Array:
        """λ of the ellipsoid through each station: Σ xᵢ²/(eᵢ² + λ) = 1, and 0 inside.

        1/Σ is concave in λ, so Newton's method climbs to the root from any lower bound.
        Jensen's inequality gives one that is exact for a sphere and far away.
        """
        x2 = x * x
        r2 = x2.sum(axis=0)
        lam = combined(self.squares, x2)
        lam /= r2
        np.subtract(r2, lam, out=lam)
        may_be_inside = not lam.min() > 0
        if may_be_inside:
            np.fmax(lam, 0.0, out=lam)
        self._climb(self.squares, x2, lam, may_be_inside)
        return lam

    def _climb(self, squares: Array, x2: Array, lam: Array, may_be_inside: bool) -> None:
        s, terms = np.empty((2, *x2.shape))
        while True:
            np.add(squares, lam, out=s)
            np.divide(x2, s, out=terms)
            total = terms[0] + terms[1]
            total += terms[2]
            terms /= s
            slope = terms[0]
            slope += terms[1]
            slope += terms[2]
            step = np.subtract(total, 1, out=terms[1])
            step *= total
            step /= slope
            if may_be_inside:
                np.fmax(step, 0.0, out=step)
            lam += step
            step /= s[2]
            moving = step > _NEWTON_STEP
            count = np.count_nonzero(moving)
            if count <= lam.size // 4:
                break
        if count:
            index = np.flatnonzero(moving)
            rest = lam.take(index)
            own = _at_stations(squares, index, lam.size)
            self._climb(own, x2.reshape(3, -1).take(index, axis=1), rest, may_be_inside)
            lam.put(index, rest)

    def integrals(self, lam: Array, total: Array) -> Array:
        """R_D(sⱼ, sₖ, sᵢ)/3 for each axis i, with sᵢ = eᵢ² + λ and `total` = 1/√(s₁s₂s₃).

        The three add up to `total`. Only the largest is taken from that sum, which keeps the
        tiny ones of a needle or a lens accurate.
        """
        near = np.flatnonzero(lam < self._spread / _SERIES_RATIO - self._mean)
        result = np.empty((3, *lam.shape))
        if near.size:
            lam = lam.copy()
            squares = _at_stations(self.squares, near, lam.size)
            moved, factor, partial = _duplicate(squares, lam.take(near))
            lam.put(near, moved)
        self._sum_series(lam, result[:2])
        if near.size:
            for row, part in zip(result.reshape(3, -1), partial):
                row[near] = factor * row[near] + part
        np.subtract(total, result[0], out=result[2])
        result[2] -= result[1]
        return result

    def demagnetizing_factors(self) -> Array:
        """The ellipsoid's own Nᵢ, which are abc times the integrals at λ = 0."""
        abc = np.sqrt(self.squares.prod(axis=0))
        return np.asarray((abc * self.integrals(0 * abc, 1 / abc))[..., 0].T)

    def _sum_series(self, lam: Array, out: Array) -> None:
        inverse = lam + self._mean
        np.divide(1, inverse, out=inverse)
        ratio = inverse * self._spread
        largest = np.fmax.reduce(ratio, axis=None, initial=0.0)
        reach = next((reach for reach in _TERMS if largest <= reach), _SERIES_RATIO)
        coefficients = (self._powers @ _series_coefficients(reach)).T
        coefficients = coefficients.reshape(-1, 2, *self._mean.shape)
        np.multiply(ratio, coefficients[-1], out=out)
        for coefficient in coefficients[-2:0:-1]:
            out += coefficient
            out *= ratio
        out += coefficients[0]
        inverse *= np.sqrt(inverse)
        out *= inverse


def _at_stations(values: Array, index: Indices, stations: int) -> Array:
    """Three values of each body, as columns for the stations that have these flat indices."""
    columns = values.reshape(3, -1)
    bodies = columns.shape[1]
    return columns if bodies == 1 else columns.take(index // (stations // bodies), axis=1)


def _duplicate(squares: Array, lam: Array) -> tuple[Array, float, Array]:
    """R_D(x, y, z) = 2 R_D(x + μ, y + μ, z + μ) + 3/(√z (z + μ)), μ = √xy + √yz + √zx.

    Each step moves the station out to a larger ellipsoid of the same family, until the series
    converges there.
    """
    factor, partial = 1.0, np.zeros((2, lam.size))
    s = squares + lam
    far_enough = (squares[0] - squares[2]) / 2 * (1 / _SERIES_RATIO - 1)
    while (s[2] < far_enough).any():
        root = np.sqrt(s)
        s += root[0] * (root[1] + root[2]) + root[1] * root[2]
        partial += factor / (root[:2] * s[:2])
        factor *= 2
    return s[2] - squares[2], factor, partial


@functools.cache
def _series_coefficients(reach: float) -> Array:
    """The matrix that takes the powers of d to the cₖ of the two longer axes, term by term.

    R_D/3 = A^(−3/2) Σ cₖ (spread/A)ᵏ, where sⱼ = A + spread·dⱼ and the dⱼ are 1, d and −1. The cₖ
    come from expanding (1 + dᵢu)⁻¹ Π (1 + dⱼu)^(−1/2) and integrating term by term.
    """
    signs = (-1.0) ** _DEGREES
    of_middle = signs * _INVERSE_ROOT
    of_ends = np.convolve(of_middle, _INVERSE_ROOT)
    factors = ((of_middle, np.convolve(of_ends, signs)), (of_middle * (2 * _DEGREES + 1), of_ends))
    shift = _DEGREES - _DEGREES[:, None]
    series = [
        np.triu(with_d[:, None] * without_d[shift]) / (2 * _DEGREES + 3) @ _economiser(reach)
        for with_d, without_d in factors
    ]
    return np.asarray(np.stack(series, axis=-1).reshape(len(_DEGREES), -1))


def _economiser(reach: float) -> Array:
    """The matrix that takes a power series to a short polynomial that matches it up to `reach`.

    Each high power is replaced by what is left of it after subtracting a Chebyshev polynomial.
    """
    count, terms = len(_DEGREES), _TERMS[reach]
    chebyshev = np.eye(count)
    chebyshev[1, :2] = -1, 2 / reach
    for degree in range(2, count):
        last = chebyshev[degree - 1]
        chebyshev[degree] = 4 / reach * np.roll(last, 1) - 2 * last - chebyshev[degree - 2]
    matrix = np.eye(count)
    for degree in range(count - 1, terms - 1, -1):
        matrix -= np.outer(matrix[:, degree], chebyshev[degree] / chebyshev[degree, degree])
    return matrix[:, :terms]
