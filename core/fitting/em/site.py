"""The EM data of one fit as cells, and the background that is learnt from them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...aem.soundings import CONDUCTANCE
from ...bodies import Body
from ...constants import Array
from ...regional import regional_basis
from ..background import MOST_SHAPE_ERROR, NOISE, SHAPE_ERROR, Mixture
from ..problem import Problem
from ..variables import Target
from ..whitening import Whitener
from .cells import EmCells
from .covariances import EmCovariances
from .data import AemData
from .noise import least_noise, roughness, window_noise

_LEAST_SHARE = 0.05  # of the estimated noise's variance, to which an anomaly's roughness adds
_FIRST_WEIGHT = 0.03
_LEARNING_WITHOUT_BODIES = 8  # steps
# Real ground is rougher in places than its usual covariance allows, and a sphere is a poor shape.
# So the learnt background counts double, and as much again is taken for independent noise. Without
# that, fits follow the finest wiggles, and their 90% intervals hold the truth half of the time.
_ALLOWANCE = 2.0


@dataclass(frozen=True)
class EmLearnt:
    data: AemData
    cells: EmCells
    weights: Array
    whitener: Whitener

    @property
    def log_volume(self) -> float:
        return self.whitener.log_volume

    @property
    def is_correlated(self) -> bool:
        return bool(self.weights[:NOISE].any())

    def whitened(self, rows: Array) -> Array:
        return self.whitener(self.cells.banded(rows))


class EmSite:
    """The cells are finest about `bodies`. One background serves all windows and components.

    With `only_noise` it is the regional and each band's own independent noise, whatever the data.
    """

    def __init__(
        self, data: AemData, bodies: Sequence[Body], robust: bool, only_noise: bool = False
    ) -> None:
        self.data = data
        self._first_bodies = bodies
        self._robust = robust
        self._only_noise = only_noise
        self._cells = cells = EmCells(data, bodies)
        line = data.passes()
        left = data.reading(data.observed - data.sheet)
        self._covariances = EmCovariances(cells, bodies, window_noise(left, line))
        estimate = np.maximum(roughness(left.observed, line), least_noise(data))
        self._noise = cells.variances(estimate if data.noise is None else data.noise)
        self._floor = _LEAST_SHARE if data.noise is None else 1.0
        east, north = cells.data.table[:2, cells.cell]
        # With no regional, the ground that a sheet does not explain would pass for a conductor.
        order = max(data.regional, 0)
        self._trends = np.hstack(
            [
                regional_basis(order, east, north, 1.0 * (cells.band == band))
                for band in np.unique(cells.band)
            ]
        )

    @property
    def cell_data(self) -> AemData:
        return self._cells.data

    @cached_property
    def without_bodies(self) -> EmLearnt:
        """The background that would have to explain the anomaly too."""
        nothing = np.zeros((0, *self.cell_data.observed.shape))
        return self.learn([], nothing, None, _LEARNING_WITHOUT_BODIES)

    @property
    def evidence_without_bodies(self) -> float:
        learnt = self.without_bodies
        left = learnt.whitened(np.nan_to_num(learnt.data.observed - learnt.data.sheet))
        return float(-(left @ left) / 2 - learnt.log_volume)

    def unlearnt(self) -> EmLearnt:
        return self.without_bodies

    def rough_problem(self, targets: Sequence[Target]) -> Problem:
        return _WhitenedProblem(targets, self.without_bodies)

    def for_independent_noise(self, bodies: Sequence[Body], learnt: EmLearnt) -> None:
        """None, as the cells and bands already keep nearly all that the data say."""

    def learn(
        self, bodies: Sequence[Body], slopes: Array, earlier: EmLearnt | None, steps: int
    ) -> EmLearnt:
        cells = self._cells
        modelled = self.data.modelled(_anomaly(self.data, bodies))
        if not np.isfinite(modelled).all():
            raise ValueError("The response is undefined at some stations: one lies in or on a body")
        cells.average(modelled, self._robust)
        # The conductance above a body is held during a descent, which it would otherwise jolt.
        data = cells.data.holding(self.data.conductances_above(bodies or self._first_bodies))
        anomaly = _anomaly(data, bodies)
        residual = cells.banded(np.nan_to_num(data.observed - data.modelled(anomaly)))
        scatter = self._scatter(residual)
        if self._only_noise:
            variances = np.maximum(scatter, self._floor * self._noise)
            whitener = Whitener.independent(variances, self._trends)
            return EmLearnt(data, cells, np.ones(1), whitener)
        mixture = Mixture(self._covariances.for_model(anomaly), self._noise)
        absorbed = np.hstack([self._trends, cells.banded(slopes).T])
        start = self._first_weights(len(mixture.parts), earlier, bool(bodies))
        weights = mixture.weights(residual, absorbed, start, self._floor, steps)
        if weights[:NOISE].any():
            covariance = _ALLOWANCE * mixture.covariance(weights) + np.diag(scatter)
        else:
            covariance = np.diag(weights[NOISE] * self._noise)
        if np.ptp(self.data.table[CONDUCTANCE]):
            covariance += self._covariances.error_of_cover
        whitener = Whitener.correlated(covariance, np.ones(len(cells), bool), self._trends)
        return EmLearnt(data, cells, weights, whitener)

    def _scatter(self, residual: Array) -> Array:
        """For each value, the variance of its band's residuals about their regional."""
        band = self._cells.band
        left = residual - self._trends @ (residual @ self._trends)
        return np.asarray(np.bincount(band, left**2)[band] / np.bincount(band)[band])

    def _first_weights(self, parts: int, earlier: EmLearnt | None, has_bodies: bool) -> Array:
        before = earlier or (self.without_bodies if has_bodies else None)
        weights = np.append(np.full(parts, _FIRST_WEIGHT), 1.0)
        if before is not None and before.is_correlated:
            weights = before.weights.copy()
        if earlier is None or earlier is self.without_bodies:
            weights[SHAPE_ERROR] = (MOST_SHAPE_ERROR / 2) ** 2
        return weights


def _anomaly(data: AemData, bodies: Sequence[Body]) -> Array:
    parts = (data.part(body, index, 0.0) for index, body in enumerate(bodies))
    return sum(parts, np.zeros(data.observed.shape))


class _WhitenedProblem(Problem):
    """Under cover an anomaly is small beside what varies anyway, so even starts need whitening."""

    def __init__(self, targets: Sequence[Target], learnt: EmLearnt) -> None:
        self._learnt = learnt
        super().__init__(targets, learnt.data, np.zeros(1))

    def project(self, rows: Array) -> Array:
        return self._learnt.whitened(np.where(self.known, rows, 0.0))
