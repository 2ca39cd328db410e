"""The magnetic or gravity data of one fit as cells, and the background that is learnt from them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..bodies import Body
from ..channels import needs_field
from ..constants import MEDIAN_TO_DEVIATION, Array
from ..regional import regional_basis
from .background import MOST_SHAPE_ERROR, NOISE, POSITION_ERROR, SHAPE_ERROR, Mixture
from .cells import Cells
from .covariances import Covariances
from .data import MagneticData
from .problem import Problem
from .variables import Target
from .whitening import Whitener

CELLS_OF_A_BODY = 320
_CELLS_OF_ANOTHER = 200
_MOST_CELLS = 1000
_MOST_INDEPENDENT = 4000  # cells, where no matrix is needed
_FINEST_NOISE = 2e-5  # of the data's peak
# A fitted body takes up most of the error of its own shape, so the residual shows too little.
_SHAPE_ALLOWANCE = 3.0
_HIDDEN_SHAPE_ERROR = 0.06  # of the anomaly, at most
_UNLEARNT = 0.03  # of the length of the data's vector
_SHORT_STEP = 1e-3  # of a body's reach
_OUTLIER = 2.5  # robust deviations
_REWEIGHTINGS = 2


@dataclass(frozen=True)
class RowBackground:
    """The background of one channel."""

    weights: Array
    """Those of the even covariances, the neighbours, the two errors and the noise."""
    applied: Array
    """The weights with their allowances, as the whitener has them."""
    outliers: Array
    """The factor on each cell's independent variance: above 1 where it is taken for an outlier."""
    whitener: Whitener

    @property
    def is_correlated(self) -> bool:
        return bool(self.weights[:NOISE].any())


@dataclass(frozen=True)
class MagneticLearnt:
    """A background for each row of `data`, which are the cells as averaged for the bodies."""

    data: MagneticData
    rows: list[RowBackground]

    @property
    def log_volume(self) -> float:
        return sum(row.whitener.log_volume for row in self.rows)

    @property
    def is_correlated(self) -> bool:
        return any(row.is_correlated for row in self.rows)

    def whitened(self, rows: Array) -> Array:
        each = [own.whitener(rows[..., row, :]) for row, own in enumerate(self.rows)]
        return np.concatenate(each, axis=-1)


class MagneticSite:
    """The cells are finest about `bodies`. `independent` is a background known to be only noise.

    Such a background needs no matrices, so it gets many more cells.
    """

    def __init__(
        self,
        data: MagneticData,
        bodies: Sequence[Body],
        robust: bool,
        most_cells: int,
        independent: MagneticLearnt | None = None,
    ) -> None:
        self.data = data
        self._robust = robust
        self._independent = independent
        self.cells = Cells(data, bodies, most_cells)
        self.covariances = None if independent else Covariances(self.cells, bodies)
        east, north = self.cells.data.table[:2]
        self._trends = [
            regional_basis(data.regional, east, north, 1.0 * (counts > 0))
            for counts in self.cells.counts
        ]
        given = np.zeros(len(data.names)) if data.noise is None else data.noise
        self._floors = np.maximum(given, _FINEST_NOISE * data.scales_by_peak()) ** 2

    @property
    def cell_data(self) -> MagneticData:
        return self.cells.data

    def rough_problem(self, targets: Sequence[Target]) -> Problem:
        return Problem(targets, self.cell_data, 1 / self.cell_data.scales()[:, None])

    def unlearnt(self) -> MagneticLearnt:
        """Independent noise, small enough for the data to outweigh the priors.

        A fit under it explains all that it can, as ordinary least squares does.
        """
        data = self.cells.data
        rows = []
        for observed, trends in zip(data.observed, self._trends):
            known = np.isfinite(observed)
            left = (observed - trends @ (np.nan_to_num(observed) @ trends))[known]
            weights = np.array([0.0, _UNLEARNT**2 * (left @ left) or 1.0])
            whitener = Whitener.independent(np.where(known, weights[NOISE], np.inf), trends)
            rows.append(RowBackground(weights, weights, np.ones(len(known)), whitener))
        return MagneticLearnt(data, rows)

    def for_independent_noise(
        self, bodies: Sequence[Body], learnt: MagneticLearnt
    ) -> MagneticSite | None:
        if not self.cells.is_averaged:
            return None
        return MagneticSite(self.data, bodies, self._robust, _MOST_INDEPENDENT, learnt)

    def learn(
        self, bodies: Sequence[Body], slopes: Array, earlier: MagneticLearnt | None, steps: int
    ) -> MagneticLearnt:
        """The background that these bodies leave. `slopes` are their derivatives at the cells."""
        cells = self.cells
        anomalies = _response(cells.data, bodies)
        if cells.is_averaged:
            cells.average(_response(self.data, bodies), anomalies, self._robust)
        reach = min(map(self.data.reach_of_top, bodies))
        gradients = self._gradients(bodies, anomalies, reach)
        rows = []
        for row, anomaly in enumerate(anomalies):
            residual = cells.data.observed[row] - anomaly
            parts = self._parts(row, anomaly, gradients[:, row], residual, reach)
            absorbed = np.hstack([self._trends[row], slopes[:, row].T])
            before = None if earlier is None else earlier.rows[row]
            background = self._learn_row(row, parts, residual, absorbed, before, steps)
            for _ in range(_REWEIGHTINGS * self._robust):
                background = self._learn_row(row, parts, residual, absorbed, background, steps)
            rows.append(background)
        return MagneticLearnt(cells.data, rows)

    def _gradients(self, bodies: Sequence[Body], anomalies: Array, reach: float) -> Array:
        """The anomalies' changes over a short step east, north and up."""
        if self.covariances is None:
            return np.zeros((3, *anomalies.shape))
        cells = self.cells.data
        moved = cells.take(np.tile(np.arange(len(cells)), 3))
        moved.table += _SHORT_STEP * reach * np.repeat(np.eye(3), len(cells), axis=1)
        stepped = _response(moved, bodies).reshape(len(anomalies), 3, -1).transpose(1, 0, 2)
        return np.asarray(np.nan_to_num(stepped - anomalies, posinf=0, neginf=0))

    def _parts(
        self, row: int, anomaly: Array, gradient: Array, residual: Array, reach: float
    ) -> Array:
        """The covariances of the cells that have a reading."""
        covariances = self.covariances
        if covariances is None:
            return np.empty((0, 0, 0))
        trends = self._trends[row]
        level = residual - trends @ (np.nan_to_num(residual) @ trends)
        parts = covariances.for_model(anomaly, gradient, level, reach)
        known = self.cells.counts[row] > 0
        return parts if known.all() else np.ascontiguousarray(parts[:, known][:, :, known])

    def _learn_row(
        self,
        row: int,
        parts: Array,
        residual: Array,
        absorbed: Array,
        earlier: RowBackground | None,
        steps: int,
    ) -> RowBackground:
        known = self.cells.counts[row] > 0
        if not np.isfinite(residual[known]).all():
            raise ValueError("The response is undefined at some stations: one lies in or on a body")
        outliers = np.ones(len(known))
        if self._robust and earlier is not None:
            outliers = self._outliers(row, np.nan_to_num(residual), earlier)
        noise = outliers / self.cells.counts[row]
        mixture = Mixture(parts, noise[known])
        start = None if earlier is None else earlier.weights
        weights = mixture.weights(residual[known], absorbed[known], start, self._floors[row], steps)
        if weights[:NOISE].any():
            applied = self._with_allowances(row, weights, parts)
            whitener = Whitener.correlated(mixture.covariance(applied), known, self._trends[row])
            return RowBackground(weights, applied, outliers, whitener)
        weights[NOISE] = max(weights[NOISE], self._coarse_variance(row, weights[NOISE]))
        whitener = Whitener.independent(weights[NOISE] * noise, self._trends[row])
        return RowBackground(weights, weights, outliers, whitener)

    def _with_allowances(self, row: int, weights: Array, parts: Array) -> Array:
        # Channels that see the same rocks are not independent evidence, so they share a vote.
        kinds = [needs_field([name]) for name in self.data.names]
        applied = weights.copy()
        applied[:NOISE] *= kinds.count(kinds[row])
        shape_error = applied[SHAPE_ERROR] * _SHAPE_ALLOWANCE**2
        # Errors of position can pass for those of shape, and leave none to be learnt.
        peak2 = parts[SHAPE_ERROR].diagonal().max() or math.inf
        shape_error += min(applied[POSITION_ERROR] / peak2, _HIDDEN_SHAPE_ERROR**2)
        applied[SHAPE_ERROR] = min(shape_error, MOST_SHAPE_ERROR**2)
        return applied

    def _coarse_variance(self, row: int, fine: float) -> float:
        """The variance that coarser cells gave, if it is clearly larger; else 0.

        Filtered or gridded noise looks independent between large cells, but is not within them.
        """
        if self._independent is None:
            return 0.0
        coarse = float(self._independent.rows[row].weights[NOISE])
        return coarse if coarse > fine * (1 + 3 * math.sqrt(2 / len(self._independent.data))) else 0

    def _outliers(self, row: int, residual: Array, earlier: RowBackground) -> Array:
        counts = self.cells.counts[row]
        own = earlier.whitener.pull(residual) * earlier.outliers
        sizes = np.abs(own) / np.sqrt(np.maximum(counts, 1))
        limit = _OUTLIER * MEDIAN_TO_DEVIATION * np.median(sizes[counts > 0])
        return np.asarray(np.clip(sizes / (limit or np.inf), 1.0, 1e4) ** 2)


def cells_for(bodies: Sequence[Body]) -> int:
    """A long body counts as two."""
    count = sum(1 + body.is_long for body in bodies)
    return min(CELLS_OF_A_BODY + _CELLS_OF_ANOTHER * (count - 1), _MOST_CELLS)


def _response(data: MagneticData, bodies: Sequence[Body]) -> Array:
    return data.response(bodies, [0.0] * len(bodies))
