"""The term of magnetic or gravity data, whose noise is estimated channel by channel."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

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
from ..noise.texture import Texture, texture_of
from ..noise.whitening import Whitener
from .own_ground import Circles, OwnGround
from .term import Term

_MOST_INDEPENDENT_CELLS = 4000
_LEAST_NOISE = 2e-5  # of the data's peak
_FIRST_NOISE = 0.03  # of the norm of the data, which is small enough to outweigh the priors
_GRADIENT_STEP = 1e-3  # of a body's distance to the sensor
_REWEIGHTINGS = 2
_MOST_OUTLYING = 1e12  # times the variance of the independent noise
_NULL_STEPS = 8  # of REML, for the noise with no bodies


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


class _Explained(NamedTuple):
    """What a model accounts for in the cells, on which the estimate of the noise depends."""

    bodies: Sequence[Body]
    anomalies: Array
    gradients: Array
    """The anomalies' changes over a short step east, north and up."""
    slopes: Array
    """Their derivatives by each of the model's variables."""
    textures: Sequence[Texture]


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
        self.robust = robust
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
        self.own_ground: OwnGround | None = None
        """The prior that the bodies explain the anomaly, where the term has one."""

    def whitened(self, rows: Array) -> Array:
        rows = self._with_zeros_for_missing(rows)
        each = [own.whitener(rows[..., row, :]) for row, own in enumerate(self.noise)]
        if self.own_ground is not None:
            each.append(self.own_ground.whitened(rows))
        return np.concatenate(each, axis=-1) if len(each) > 1 else each[0]

    @property
    def half_log_determinant(self) -> float:
        of_prior = 0.0 if self.own_ground is None else self.own_ground.constant
        return of_prior + sum(each.whitener.half_log_determinant for each in self.noise)

    def owning(self, circles: Circles, bodies: Sequence[Body]) -> PotentialTerm:
        """The term with the prior that bodies explain the anomaly within these circles.

        It concerns the channel that these bodies explain best, as another may show none of them.
        """
        observed = self.cells.observed
        residuals = observed - self.cells.response(bodies)
        grounds = [
            OwnGround.within(self.division, observed, residuals, row, circles)
            for row, counts in enumerate(self.division.counts)
            if counts.any()
        ]
        return self._with(own_ground=min(grounds, key=lambda each: each.share_of(residuals)))

    def pointing_at_strongest(self, bodies: Sequence[Body], index: int) -> Body:
        texture = texture_of(self.cells, bodies, index)
        row = 0 if self.own_ground is None else self.own_ground.row
        noise = self.noise[row]
        if texture is None or not (self.has_texture and noise.is_correlated):
            return bodies[index]
        residual = np.nan_to_num(self.cells.observed[row] - self.cells.response(bodies)[row])
        weights = noise.applied[POSITION_ERROR - len(tuning.TEXTURE_LENGTHS) : POSITION_ERROR]
        place = texture.strongest_place(row, weights, noise.whitener.kriging_weights(residual))
        return bodies[index].with_point_at(*place)

    def hidden_top_error(self, body: Body) -> float:
        is_uneven = self.has_texture and any(each.is_correlated for each in self.noise)
        if not (is_uneven and body.outline_parameter()):
            return 0.0
        return tuning.GRADATIONAL_TOP * self.cells.sensor_distance_of_top(body)

    def unexplained_by(self, bodies: Sequence[Body]) -> float:
        own = self.own_ground
        return (
            0.0 if own is None else own.share_of(self.cells.observed - self.cells.response(bodies))
        )

    def without_priors(self) -> PotentialTerm:
        return self if self.own_ground is None else self._with(own_ground=None)

    def with_first_noise(self) -> PotentialTerm:
        return self._with(noise=self._first_noise, own_ground=None)

    def averaged_about(self, bodies: Sequence[Body]) -> PotentialTerm:
        return self._with(cells=self.division.averaged(bodies, self.robust))

    def finer(self, bodies: Sequence[Body]) -> PotentialTerm | None:
        is_correlated = any(each.is_correlated for each in self.noise)
        if is_correlated or self._coarse or not self.division.is_averaged:
            return None
        return PotentialTerm(self.stations, bodies, _MOST_INDEPENDENT_CELLS, self.robust, self)

    def with_noise_estimated(
        self, bodies: Sequence[Body], slopes: Array, steps: int
    ) -> PotentialTerm:
        indices = () if self.covariances is None else range(len(bodies))
        textures = [own for index in indices if (own := texture_of(self.cells, bodies, index))]
        explained = _Explained(bodies, *self._anomalies_and_gradients(bodies), slopes, textures)
        term = self._with_noise_left_by(explained, steps)
        if self.own_ground is None:
            return term
        residuals = self.cells.observed - explained.anomalies
        return term._with(own_ground=self.own_ground.estimated(residuals))

    def without_bodies(self, bodies: Sequence[Body], held: Sequence[Body]) -> PotentialTerm:
        anomalies = self.cells.response(held)
        nothing = np.zeros((3, *anomalies.shape))
        explained = _Explained(bodies, anomalies, nothing, nothing[:0], ())
        return self.without_priors()._with_noise_left_by(explained, _NULL_STEPS)

    def _with_noise_left_by(self, explained: _Explained, steps: int) -> PotentialTerm:
        noise = []
        for row, channel in enumerate(self.noise):
            residual = self.cells.observed[row] - explained.anomalies[row]
            if not np.isfinite(residual[self.division.counts[row] > 0]).all():
                raise ValueError(UNDEFINED_RESPONSE)
            matrices = self._matrices(row, explained, residual)
            for _ in range(1 + _REWEIGHTINGS * self.robust):
                channel = self._estimated(row, *matrices, explained, channel, steps)
            noise.append(channel)
        return self._with(noise=noise, has_texture=bool(explained.textures))

    def _anomalies_and_gradients(self, bodies: Sequence[Body]) -> tuple[Array, Array]:
        """The modelled rows, and their changes over a short step east, north and up."""
        count = len(self.cells)
        distance = min(map(self.cells.sensor_distance_of_top, bodies))
        moved = self.cells.take(np.tile(np.arange(count), 4))
        moved.table += _GRADIENT_STEP * distance * np.repeat(np.eye(3, 4, k=1), count, axis=1)
        responses = moved.response(bodies).reshape(-1, 4, count).swapaxes(0, 1)
        return responses[0], np.nan_to_num(responses[1:] - responses[0], posinf=0, neginf=0)

    def _matrices(self, row: int, explained: _Explained, residual: Array) -> tuple[Packing, Array]:
        """The components of one channel's noise, between the cells that have a reading of it."""
        if self.covariances is None:
            return Packing(0), np.empty((0, 0))
        trends = self._trends[row]
        level = residual - trends @ (np.nan_to_num(residual) @ trends)
        matrices = self.covariances.for_model(
            explained.bodies, explained.anomalies[row], explained.gradients[:, row], level
        )
        packing, known = self.covariances.packing, self.division.counts[row] > 0
        if explained.textures:
            by_length = zip(*(each.covariances(row) for each in explained.textures))
            packed = [packing.packed(np.sum(each, axis=0).T) for each in by_length]
            matrices = np.vstack([matrices[:-2], packed, matrices[-2:]])
        if known.all():
            return packing, matrices
        return Packing(int(known.sum())), matrices.compress(packing.among(known), axis=1)

    def _estimated(
        self,
        row: int,
        packing: Packing,
        matrices: Array,
        explained: _Explained,
        earlier: ChannelNoise,
        steps: int,
    ) -> ChannelNoise:
        """One channel's noise model, by REML from the `earlier` one."""
        counts, trends = self.division.counts[row], self._trends[row]
        known = counts > 0
        residual = self.cells.observed[row] - explained.anomalies[row]
        outliers = earlier.outliers
        if self.robust:
            outliers = _outlier_factors(np.nan_to_num(residual), counts, earlier)
        independent = outliers / counts
        textures = len(tuning.TEXTURE_LENGTHS) if explained.textures else 0
        components = VarianceComponents(packing, matrices, independent[known], textures)
        projected = np.hstack([trends, explained.slopes[:, row].T])
        start = _with_textures(earlier.weights, self.has_texture, textures)
        weights = components.estimate(
            residual[known], projected[known], start, self._floors[row], steps
        )
        if weights[:NOISE].any() or self.stations.is_downhole:
            applied = self._with_allowances(row, weights, matrices[-1, packing.diagonal].max())
            covariance = components.covariance(applied)
            whitener = Whitener.correlated(packing.lower_triangle(covariance), known, trends)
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
        if self.stations.is_downhole:
            # A body of the wrong shape can be bent to match the few curves of a hole exactly.
            shape_error = math.inf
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


def _with_textures(weights: Array | None, had_texture: bool, count: int) -> Array | None:
    """Earlier REML weights as a start for a covariance that has so many components of texture."""
    if weights is None or had_texture == bool(count):
        return weights
    before = weights[: POSITION_ERROR - had_texture * len(tuning.TEXTURE_LENGTHS)]
    return np.concatenate([before, [tuning.MOST_TEXTURE**2 / 4] * count, weights[POSITION_ERROR:]])


def _outlier_factors(residual: Array, counts: Array, noise: ChannelNoise) -> Array:
    """The factor on each cell's independent variance that brings its residual within the limit.

    That is its leave-one-out residual, which does not depend on the cell's own earlier factor.
    """
    known = counts > 0
    precisions = np.maximum(noise.whitener.precisions()[known], 1e-300)
    left_out = noise.whitener.kriging_weights(residual)[known] / precisions
    independent = noise.applied[NOISE] / counts[known]
    usual = np.maximum(1 / precisions - independent * (noise.outliers[known] - 1), independent)
    scale = MEDIAN_TO_DEVIATION * np.median(np.abs(left_out) / np.sqrt(usual))
    needed = (left_out / (tuning.OUTLIER_DEVIATIONS * scale or np.inf)) ** 2
    factors = np.ones(len(counts))
    factors[known] += np.clip((needed - usual) / independent, 0.0, _MOST_OUTLYING)
    return factors


def cells_for(bodies: Sequence[Body]) -> int:
    """The number of cells to average the stations into, for a fit of these bodies.

    A long body, or one with an outline, gets as many cells as two compact ones.
    """
    first, further, most = tuning.CELLS
    shares = (1 + bool(body.is_long or body.outline_parameter()) for body in bodies)
    return min(first + further * (sum(shares) - 1), most)
