"""The term of magnetic or gravity data, whose noise is estimated channel by channel."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ... import tuning
from ...bodies import Body
from ...constants import MEDIAN_TO_DEVIATION, Array
from ...data.magnetic import MagneticData
from ...regional import regional_basis
from ..noise.cells import UNDEFINED_RESPONSE, Cells
from ..noise.covariances import POSITION_ERROR, Covariances
from ..noise.packing import Packing
from ..noise.reml import NOISE, SHAPE_ERROR, VarianceComponents
from ..noise.whitening import Whitener
from .term import Term

_MOST_INDEPENDENT_CELLS = 4000
_LEAST_NOISE = 2e-5  # of the data's peak
_FIRST_NOISE = 0.03  # of the norm of the data, which is small enough to outweigh the priors
_GRADIENT_STEP = 1e-3  # of a body's distance to the sensor
_REWEIGHTINGS = 2


@dataclass(frozen=True)
class ChannelNoise:
    """The noise model of one channel."""

    weights: Array | None
    """The weights that REML gave the components of `Covariances`, and then independent noise."""
    applied: Array
    """The same weights as the whitener has them, after allowing for what REML cannot see."""
    outliers: Array
    """The factor on each cell's independent variance, which is above 1 for an outlier."""
    whitener: Whitener

    @property
    def is_correlated(self) -> bool:
        return bool(self.applied[:NOISE].any())


class PotentialTerm(Term):
    """The misfit of magnetic or gravity data, averaged into at `most` so many cells.

    The cells are smallest near `bodies`. `coarse` is an earlier term of the same data, whose noise
    proved to be independent. Such noise needs no matrices, and so allows many more cells.
    """

    cells: MagneticData

    def __init__(
        self,
        data: MagneticData,
        bodies: Sequence[Body],
        most: int,
        robust: bool = False,
        coarse: PotentialTerm | None = None,
    ) -> None:
        self.stations: MagneticData = data
        self._robust = robust
        self._coarse = coarse
        self.division = Cells(data, bodies, most)
        self.cells = self.division.averaged([], robust)
        self.covariances = None if coarse else Covariances(self.division)
        east, north = self.cells.table[:2]
        self._trends = [
            regional_basis(data.regional, east, north, 1.0 * (counts > 0))
            for counts in self.division.counts
        ]
        given = np.zeros(len(data.names)) if data.noise is None else data.noise
        self._floors = np.maximum(given, _LEAST_NOISE * data.scales_by_peak()) ** 2
        self._first_noise = list(map(_first_noise, self.cells.observed, self._trends))
        self.noise = self._first_noise

    def whitened(self, rows: Array) -> Array:
        rows = self._with_zeros_for_missing(rows)
        each = [own.whitener(rows[..., row, :]) for row, own in enumerate(self.noise)]
        return np.concatenate(each, axis=-1) if len(each) > 1 else each[0]

    @property
    def half_log_determinant(self) -> float:
        return sum(each.whitener.half_log_determinant for each in self.noise)

    def with_first_noise(self) -> PotentialTerm:
        return self._with(noise=self._first_noise)

    def averaged_about(self, bodies: Sequence[Body]) -> PotentialTerm:
        return self._with(cells=self.division.averaged(bodies, self._robust))

    def finer(self, bodies: Sequence[Body]) -> PotentialTerm | None:
        is_correlated = any(each.is_correlated for each in self.noise)
        if is_correlated or self._coarse or not self.division.is_averaged:
            return None
        return PotentialTerm(self.stations, bodies, _MOST_INDEPENDENT_CELLS, self._robust, self)

    def with_noise_estimated(
        self, bodies: Sequence[Body], slopes: Array, steps: int
    ) -> PotentialTerm:
        anomalies, gradients = self._anomalies_and_gradients(bodies)
        noise = []
        for row, (anomaly, channel) in enumerate(zip(anomalies, self.noise)):
            residual = self.cells.observed[row] - anomaly
            if not np.isfinite(residual[self.division.counts[row] > 0]).all():
                raise ValueError(UNDEFINED_RESPONSE)
            packing, matrices = self._matrices(row, bodies, anomaly, gradients[:, row], residual)
            projected = np.hstack([self._trends[row], slopes[:, row].T])
            for _ in range(1 + _REWEIGHTINGS * self._robust):
                channel = self._estimated(
                    row, packing, matrices, residual, projected, channel, steps
                )
            noise.append(channel)
        return self._with(noise=noise)

    def _anomalies_and_gradients(self, bodies: Sequence[Body]) -> tuple[Array, Array]:
        """The modelled rows, and their changes over a short step east, north and up."""
        count = len(self.cells)
        distance = min(map(self.cells.sensor_distance_of_top, bodies))
        moved = self.cells.take(np.tile(np.arange(count), 4))
        moved.table += _GRADIENT_STEP * distance * np.repeat(np.eye(3, 4, k=1), count, axis=1)
        responses = moved.response(bodies).reshape(-1, 4, count).swapaxes(0, 1)
        return responses[0], np.nan_to_num(responses[1:] - responses[0], posinf=0, neginf=0)

    def _matrices(
        self, row: int, bodies: Sequence[Body], anomaly: Array, gradient: Array, residual: Array
    ) -> tuple[Packing, Array]:
        """The covariance matrices of the cells that have a reading in this row."""
        if self.covariances is None:
            return Packing(0), np.empty((0, 0))
        trends = self._trends[row]
        level = residual - trends @ (np.nan_to_num(residual) @ trends)
        matrices = self.covariances.for_model(bodies, anomaly, gradient, level)
        packing, known = self.covariances.packing, self.division.counts[row] > 0
        if known.all():
            return packing, matrices
        return Packing(int(known.sum())), matrices.compress(packing.among(known), axis=1)

    def _estimated(
        self,
        row: int,
        packing: Packing,
        matrices: Array,
        residual: Array,
        projected: Array,
        earlier: ChannelNoise,
        steps: int,
    ) -> ChannelNoise:
        """One channel's noise model, by REML from the `earlier` one."""
        counts, trends = self.division.counts[row], self._trends[row]
        known = counts > 0
        outliers = earlier.outliers
        if self._robust and earlier.weights is not None:
            outliers = _outlier_factors(np.nan_to_num(residual), counts, earlier)
        independent = outliers / counts
        components = VarianceComponents(packing, matrices, independent[known])
        weights = components.estimate(
            residual[known], projected[known], earlier.weights, self._floors[row], steps
        )
        if weights[:NOISE].any():
            applied = self._with_allowances(row, weights, matrices[-1, packing.diagonal].max())
            covariance = packing.lower_triangle(components.covariance(applied))
            whitener = Whitener.correlated(covariance, known, trends)
            return ChannelNoise(weights, applied, outliers, whitener)
        weights[NOISE] = self._independent_variance(row, weights[NOISE])
        whitener = Whitener.independent(weights[NOISE] * independent, trends)
        return ChannelNoise(weights, weights, outliers, whitener)

    def _with_allowances(self, row: int, weights: Array, peak2: float) -> Array:
        """The REML weights of one channel, raised for errors that its residual cannot show."""
        # Related channels are not independent, so scale the covariance by their number.
        is_gravity = self.stations.gravity_rows()
        applied = weights.copy()
        applied[:NOISE] *= tuning.COVARIANCE_FACTOR * np.count_nonzero(
            is_gravity == is_gravity[row]
        )
        shape_error = applied[SHAPE_ERROR] * tuning.SHAPE_ERROR_FACTOR**2
        # Errors of shape can pass for those of position.
        hidden = applied[POSITION_ERROR] / (peak2 or math.inf)
        shape_error += min(hidden, tuning.HIDDEN_SHAPE_ERROR**2)
        applied[SHAPE_ERROR] = min(shape_error, tuning.MOST_SHAPE_ERROR**2)
        return applied

    def _independent_variance(self, row: int, estimated: float) -> float:
        """The estimated variance, or that of the coarse term if it is significantly larger.

        Filtered or gridded noise looks independent between large cells, but is not within them.
        """
        if self._coarse is None:
            return estimated
        coarse = float(self._coarse.noise[row].applied[NOISE])
        is_larger = coarse > estimated * (1 + 3 * math.sqrt(2 / len(self._coarse.cells)))
        return coarse if is_larger else estimated


def _first_noise(observed: Array, trends: Array) -> ChannelNoise:
    """The noise model before any estimate: independent, and small beside the data.

    Under it the bodies explain all that they can, as in a plain fit.
    """
    known = np.isfinite(observed)
    left = (observed - trends @ (np.nan_to_num(observed) @ trends))[known]
    variance = _FIRST_NOISE**2 * (left @ left) or 1.0
    whitener = Whitener.independent(np.where(known, variance, np.inf), trends)
    return ChannelNoise(None, np.array([variance]), np.ones(len(known)), whitener)


def _outlier_factors(residual: Array, counts: Array, noise: ChannelNoise) -> Array:
    """The factor on each cell's variance that brings its independent noise within the limit."""
    independent = noise.whitener.kriging_weights(residual) * noise.outliers
    sizes = np.abs(independent) / np.sqrt(np.maximum(counts, 1))
    limit = tuning.OUTLIER_DEVIATIONS * MEDIAN_TO_DEVIATION * np.median(sizes[counts > 0])
    return np.asarray(np.clip(sizes / (limit or np.inf), 1.0, 1e4) ** 2)


def cells_for(bodies: Sequence[Body]) -> int:
    """The number of cells to average the stations into, for a fit of these bodies.

    A long body gets as many cells as two compact ones.
    """
    first, further, most = tuning.CELLS
    return min(first + further * (sum(1 + body.is_long for body in bodies) - 1), most)
