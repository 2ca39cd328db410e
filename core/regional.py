"""The regional trend that best explains what the model leaves, and the misfit after it."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .channels import CHANNELS
from .constants import Array
from .svd import thin_svd

_TERMS = {-1: 0, 0: 1, 1: 3, 2: 6}
_POWERS = ((0, 0), (1, 0), (0, 1), (2, 0), (1, 1), (0, 2))
_NARROW = 0.2  # Stations whose spread is under this share of their length may be a single line.
_STRAIGHT = 1e-4  # of their length: no spread at all
_SIDE_BY_SIDE = 0.25  # of the sideways variance, which one line never shows at one place
_LEAST_CURVATURE = 0.3  # A curved term's RMS beyond a plane: 0.7 on three lines, and near 0 on two.
_BLOCK = 65536
_POOR_SHARE, _POOR_GAP = 0.5, 0.3  # A channel's R² is poor this far below the best one's.

ALL_WINDOWS = ""
"""The key, among misfits by channel, of the one that pools an EM survey's windows."""


@dataclass(frozen=True)
class Misfit:
    """Sums of squares over `count` values, each after its own best regional."""

    count: int
    squares: float
    unexplained: float
    """The residual's, about its mean."""
    variation: float
    """The observed data's, about their mean."""
    level: float
    """The residual's mean, where that is most of the misfit and not small beside the data; or 0."""

    @property
    def rms(self) -> float:
        return math.sqrt(self.squares / self.count)

    @property
    def r2(self) -> float:
        """The share of the data's variance that is explained; NaN if they are only a regional."""
        return 1 - self.unexplained / self.variation if self.variation else math.nan

    def cautions(self) -> list[str]:
        """The warning, if there is one, that R² flatters the model."""
        if not (self.level and self.r2 > 0.5):
            return []
        return [
            f"The data are offset from the model by a constant {self.level:.5g}, which R² "
            "ignores. Choose or correct the regional, or use data with the Earth's field removed."
        ]


def channel_cautions(misfits: Mapping[str, Misfit]) -> list[str]:
    """Warnings about a level that R² ignores, and about channels that fit far worse than others."""
    if len(misfits) == 1:
        return next(iter(misfits.values())).cautions()
    labelled = {CHANNELS[n].symbol if n in CHANNELS else n: each for n, each in misfits.items()}
    cautions = [f"{name}: {text}" for name, each in labelled.items() for text in each.cautions()]
    shares = {name: 0.0 if math.isnan(each.r2) else each.r2 for name, each in labelled.items()}
    if poor := far_below_best(shares):
        listed, best = ", ".join(f"{name} (R² {shares[name]:.2f})" for name, _ in poor), poor[0][1]
        cautions.append(
            f"The model fits {listed} much worse than {best} (R² {shares[best]:.2f}). Check each "
            "channel's field, sign and unit, and look for a neighbouring anomaly."
        )
    return cautions


def far_below_best(shares: Mapping[str, float]) -> list[tuple[str, str]]:
    """The name of each R² that is far below the greatest, with the name of that one."""
    best = max(shares, key=shares.__getitem__, default="")
    most = shares.get(best, 0.0)
    poor = min(_POOR_SHARE * most, most - _POOR_GAP)
    return [(name, best) for name, share in shares.items() if most > 0 and share < poor]


def pooled(misfits: Sequence[Misfit], scales: Sequence[float]) -> Misfit:
    """The misfit of several EM windows. In R² each counts by its own scale; the RMS is plain.

    It has no `level`, as that is a fault of the cover, which no regional would mend.
    """
    weights = [scale**-2 if scale else 0.0 for scale in scales]
    return Misfit(
        count=sum(misfit.count for misfit in misfits),
        squares=sum(misfit.squares for misfit in misfits),
        unexplained=sum(w * misfit.unexplained for w, misfit in zip(weights, misfits)),
        variation=sum(w * misfit.variation for w, misfit in zip(weights, misfits)),
        level=0.0,
    )


class Polynomial(NamedTuple):
    """The coefficients of 1, x, y, x², xy and y², or of the first few, about an origin in m."""

    origin: tuple[float, float]
    coefficients: tuple[float, ...]

    def at(self, east: Array, north: Array) -> Array:
        x, y = east - self.origin[0], north - self.origin[1]
        trend: Array = 0.0 * (x + y)
        for coefficient, (i, j) in zip(self.coefficients, _POWERS):
            trend += coefficient * x**i * y**j
        return trend


@dataclass(frozen=True)
class Regional(Misfit):
    """A polynomial in position, with the misfit that remains after the model and itself."""

    origin: tuple[float, float]
    coefficients: Array

    @property
    def polynomial(self) -> Polynomial:
        return Polynomial(self.origin, tuple(self.coefficients.tolist()))

    def at(self, east: Array, north: Array) -> Array:
        return self.polynomial.at(east, north)


class RegionalFit:
    """Least squares in constant memory: stations are added in blocks to one triangular factor.

    `order` is −1 for no regional, 0 for a level, 1 for a plane and 2 for a quadratic. For stations
    on `one_line` the regional varies only along it.
    """

    def __init__(self, order: int, one_line: bool = False) -> None:
        self._one_line = one_line
        self._terms = regional_terms(order)
        self._columns = max(self._terms, 3)
        self._factor = np.zeros((self._columns + 2, self._columns + 2))
        self._origin = (0.0, 0.0)
        self._count = 0

    def add(self, east: Array, north: Array, observed: Array, modelled: Array) -> None:
        """Adds stations to the fit. Those that lack any of the four values are left out."""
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
        trends = _resolved_trends(self._factor, self._terms, self._one_line)
        basis = self._factor[:, : self._terms] @ trends
        data = self._factor[:, -2:]
        solution = np.zeros((0, 2))
        if self._terms:
            solution = np.linalg.lstsq(basis, data, rcond=None)[0]
        left = data - basis @ solution
        # The factor's first row holds the means, and the others the variation about them.
        unexplained, variation = (left[1:] ** 2).sum(axis=0)
        varies = variation > 1e-24 * (data[:, 1] ** 2).sum()
        level_dominates = left[0, 0] ** 2 > max(unexplained, 0.01 * variation)
        return Regional(
            origin=self._origin,
            coefficients=trends @ solution[:, 0],
            count=self._count,
            squares=float((left[:, 0] ** 2).sum()),
            unexplained=float(unexplained),
            variation=float(variation) if varies else 0.0,
            level=float(left[0, 0] / self._factor[0, 0]) if level_dominates else 0.0,
        )


def is_one_line(east: Array, north: Array) -> bool:
    """Whether the stations follow one track, so that their sideways spread is only its wander.

    Two long lines are as narrow as one short one, but only they have stations side by side.
    """
    if len(east) < 3:
        return True
    offsets = np.array([east - east.mean(), north - north.mean()])
    across, along = np.linalg.eigh(offsets @ offsets.T)[1].T @ offsets
    width, length = across.std(), along.std()
    if width <= _STRAIGHT * length or width > _NARROW * length:
        return bool(width <= _STRAIGHT * length)
    stretch = ((along - along.min()) / (2 * width)).astype(np.int64)
    middles = np.bincount(stretch, across) / np.maximum(np.bincount(stretch), 1)
    return bool(np.mean((across - middles[stretch]) ** 2) < _SIDE_BY_SIDE * width**2)


def _resolved_trends(factor: Array, terms: int, one_line: bool) -> Array:
    """The polynomials that these stations can tell apart, as columns of `terms` coefficients.

    `factor` is the triangular factor of the stations' powers of x and y. A trend that only the
    aircraft's wander resolves, a slope across one line or a curve across two, is left out.
    """
    level = np.eye(6)[0]
    if terms <= 1:
        return np.ones((terms, terms))
    root_count = abs(factor[0, 0])
    mean = factor[0, 1:3] / factor[0, 0]
    _, spreads, directions = np.linalg.svd(factor[1:3, 1:3] / root_count)
    axes = 0 if not spreads[0] else 1 if one_line or spreads[1] <= _STRAIGHT * spreads[0] else 2
    slopes = [
        np.array([-direction @ mean, *direction, 0, 0, 0]) / spread
        for spread, direction in zip(spreads[:axes], directions)
    ]
    trends = np.array([level, *slopes]).T
    if terms == 3 or not slopes:
        return np.asarray(trends[:terms])
    curves = np.array(
        [
            _product(slopes[i], slopes[j]) * (1 if i == j else math.sqrt(2))
            for i in range(axes)
            for j in range(i, axes)
        ]
    ).T
    flat = factor[:6, :6] @ trends
    curved = factor[:6, :6] @ curves
    beyond_plane = curved - flat @ np.linalg.lstsq(flat, curved, rcond=None)[0]
    _, sizes, mixtures = thin_svd(beyond_plane / root_count)
    return np.hstack([trends, curves @ mixtures[sizes > _LEAST_CURVATURE].T])


def _product(first: Array, second: Array) -> Array:
    """The coefficients of the product of two planes."""
    a, b, c = first[:3]
    d, e, f = second[:3]
    return np.array([a * d, a * e + b * d, a * f + c * d, b * e, b * f + c * e, c * f])


def fit_regional(
    order: int, east: Array, north: Array, observed: Array, modelled: Array
) -> Regional:
    usable = np.isfinite(east + north + observed + modelled)
    fit = RegionalFit(order, order > 0 and is_one_line(east[usable], north[usable]))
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
    if terms == 1:
        return np.asarray(weights[:, None] / np.linalg.norm(weights))
    counted = weights != 0
    x, y = east - east[counted][0], north - north[counted][0]
    powers = np.array([x**i * y**j for i, j in _POWERS[:terms]]).T
    factor = np.linalg.qr(np.vstack([np.zeros((terms, terms)), powers[counted]]), mode="r")
    trends = _resolved_trends(np.asarray(factor), terms, is_one_line(x[counted], y[counted]))
    return np.asarray(np.linalg.qr(weights[:, None] * (powers @ trends))[0])
