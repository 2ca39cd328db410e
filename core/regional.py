"""The regional trend that best explains what the model leaves, and the misfit after it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .constants import Array

_TERMS = {-1: 0, 0: 1, 1: 3, 2: 6}
_POWERS = ((0, 0), (1, 0), (0, 1), (2, 0), (1, 1), (0, 2))
# Directions this much narrower than the survey carry no trend: a single line has none across it.
_UNRESOLVED = 1e-4
_BLOCK = 65536


@dataclass(frozen=True)
class Misfit:
    """Sums of squares over `count` values, each after its own best regional."""

    count: int
    squares: float
    unexplained: float
    """The residual's, about its mean."""
    variation: float
    """The observed data's, about their mean."""

    @property
    def rms(self) -> float:
        return math.sqrt(self.squares / self.count)

    @property
    def r2(self) -> float:
        """NaN where the observed data are a regional and nothing else."""
        return 1 - self.unexplained / self.variation if self.variation else math.nan


def pooled(misfits: Sequence[Misfit], scales: Sequence[float]) -> Misfit:
    """Of several channels. In R² each counts by its share of its own scale; the RMS is plain."""
    weights = [scale**-2 if scale else 0.0 for scale in scales]
    return Misfit(
        count=sum(misfit.count for misfit in misfits),
        squares=sum(misfit.squares for misfit in misfits),
        unexplained=sum(w * misfit.unexplained for w, misfit in zip(weights, misfits)),
        variation=sum(w * misfit.variation for w, misfit in zip(weights, misfits)),
    )


@dataclass(frozen=True)
class Regional(Misfit):
    """A polynomial in position, with the misfit that remains after the model and itself."""

    origin: tuple[float, float]
    coefficients: Array

    def at(self, east: Array, north: Array) -> Array:
        x, y = east - self.origin[0], north - self.origin[1]
        trend: Array = 0.0 * (x + y)
        for coefficient, (i, j) in zip(self.coefficients, _POWERS):
            trend += coefficient * x**i * y**j
        return trend


class RegionalFit:
    """Least squares in constant memory: stations are added in blocks to one triangular factor.

    `order` is −1 for no regional, 0 for a level, 1 for a plane and 2 for a quadratic.
    """

    def __init__(self, order: int) -> None:
        self._terms = regional_terms(order)
        self._columns = max(self._terms, 3)
        self._factor = np.zeros((self._columns + 2, self._columns + 2))
        self._origin = (0.0, 0.0)
        self._count = 0

    def add(self, east: Array, north: Array, observed: Array, modelled: Array) -> None:
        """Stations that lack any of the four are left out."""
        usable = np.flatnonzero(np.isfinite(east + north + observed + modelled))
        if usable.size and not self._count:
            self._origin = (float(east[usable[0]]), float(north[usable[0]]))
        self._count += usable.size
        for start in range(0, usable.size, _BLOCK):
            rows = usable[start : start + _BLOCK]
            x, y = east[rows] - self._origin[0], north[rows] - self._origin[1]
            columns = [x**i * y**j for i, j in _POWERS[: self._columns]]
            block = np.array([*columns, observed[rows] - modelled[rows], observed[rows]]).T
            self._factor = np.asarray(np.linalg.qr(np.vstack([self._factor, block]), mode="r"))

    def solve(self) -> Regional:
        if self._count <= self._terms:
            raise ValueError(
                f"Only {self._count} stations have both an observed and a modelled value; "
                f"this regional needs at least {self._terms + 1}"
            )
        centring = self._centring()
        basis, data = self._factor[:, : self._terms] @ centring, self._factor[:, -2:]
        solution = np.zeros((0, 2))
        if self._terms:
            solution = np.linalg.lstsq(basis, data, rcond=_UNRESOLVED)[0]
        left = data - basis @ solution
        # The factor's first row holds the means, and the others the variation about them.
        unexplained, variation = (left[1:] ** 2).sum(axis=0)
        varies = variation > 1e-24 * (data[:, 1] ** 2).sum()
        return Regional(
            origin=self._origin,
            coefficients=centring @ solution[:, 0],
            count=self._count,
            squares=float((left[:, 0] ** 2).sum()),
            unexplained=float(unexplained),
            variation=float(variation) if varies else 0.0,
        )

    def _centring(self) -> Array:
        """From powers of x and y to powers of their distance from the mean, over its RMS."""
        x0, y0 = self._factor[0, 1:3] / self._factor[0, 0]
        scale = math.sqrt((self._factor[1:, 1:3] ** 2).sum() / self._count) or 1.0
        centring = np.zeros((self._terms, self._terms))
        for column, (i, j) in enumerate(_POWERS[: self._terms]):
            for row, (k, m) in enumerate(_POWERS[: self._terms]):
                if k <= i and m <= j:
                    shift = math.comb(i, k) * (-x0) ** (i - k) * math.comb(j, m) * (-y0) ** (j - m)
                    centring[row, column] = shift / scale ** (i + j)
        return centring


def fit_regional(
    order: int, east: Array, north: Array, observed: Array, modelled: Array
) -> Regional:
    fit = RegionalFit(order)
    fit.add(east, north, observed, modelled)
    return fit.solve()


def regional_terms(order: int) -> int:
    if order not in _TERMS:
        raise ValueError(
            f"The regional must be -1 (none), 0 (level), 1 (plane) or 2 (quadratic), not {order}"
        )
    return _TERMS[order]


def regional_basis(order: int, east: Array, north: Array, weights: Array) -> Array:
    """Orthonormal columns that span the weighted regionals."""
    terms = regional_terms(order)
    if not terms or not weights.any():
        return np.zeros((len(east), 0))
    x, y = east - east.mean(), north - north.mean()
    scale = math.sqrt((x * x + y * y).mean()) or 1.0
    columns = [weights * (x / scale) ** i * (y / scale) ** j for i, j in _POWERS[:terms]]
    u, singular, _ = np.linalg.svd(np.transpose(columns), full_matrices=False)
    return np.asarray(u[:, singular > _UNRESOLVED * singular[0]])
