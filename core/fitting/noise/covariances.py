"""The components of the noise in magnetic and gravity data, each as a covariance between cells.

Here noise is all that the fitted bodies do not explain, and most of it is other geology. Every
length is taken from the stations or the bodies, so no component has a scale of its own.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ... import tuning
from ...bodies import Body
from ...constants import Array
from .cells import Cells
from .packing import Packing

POSITION_ERROR = -3
"""The index of this component among the weights."""

_MOST_LAYERS = 9


def layer_covariance(depth: float, distance2: Array, heights: Array) -> Array:
    """The covariance of the field of random sources that lie `depth` below the usual sensor.

    Between places r apart it is z/(r² + z²)^1.5, scaled to 1 at the usual height. Here z is
    `heights`, the sum of each pair's heights above the sources.
    """
    r2 = heights * heights + distance2
    return np.asarray(4 * depth**2 * heights / (r2 * np.sqrt(r2)))


def heights_above(depth: float, above_usual: Array) -> Array:
    """The heights above a layer of sources, of places so far above the usual sensor height."""
    return np.asarray(depth + np.maximum(above_usual, -depth / 2))


class Covariances:
    """The packed covariance matrices of some cells.

    First come those of a layer of random sources at each of the `depths`; then, where the cells lie
    on lines, those of the lines' levels and drifts. The last four depend on the model: two for
    strong neighbouring anomalies, one for errors of position, and one for the bodies' shape error.
    """

    def __init__(self, cells: Cells) -> None:
        self._centres = cells.centres
        east, north, up = cells.centres.table
        self.packing = packing = Packing(len(cells))
        self._distance2 = packing.differences(east) ** 2 + packing.differences(north) ** 2
        is_downhole = cells.is_downhole
        self.usual_height = float(np.median(up if is_downhole.all() else up[~is_downhole]))
        if is_downhole.any():
            # Down a hole the other sources lie all around, so depth counts as any distance does.
            below = np.where(is_downhole, up - self.usual_height, 0.0)
            self._distance2 += packing.differences(below) ** 2
            up = up - below
        self._extent = math.sqrt(self._distance2.max()) or 1.0
        # A cell's mean is as smooth as a reading taken higher up.
        self.places = np.array([east, north, up - self.usual_height + cells.spread / 2])
        self.depths = self._depths()
        has_lines = cells.line_shares is not None
        self._matrices = np.empty((len(self.depths) + 2 * has_lines + 4, len(self._distance2)))
        for matrix, depth in zip(self._matrices, self.depths):
            heights = heights_above(depth, self.places[2])
            sums = heights[packing.first] + heights[packing.second]
            matrix[:] = layer_covariance(depth, self._distance2, sums)
        self._along_line = 1.0 * (packing.first == packing.second)
        if cells.line_shares is not None:
            same_line = packing.packed((cells.line_shares @ cells.line_shares.T).toarray().T)
            drift = np.exp(np.sqrt(self._distance2) / (-tuning.LINE_DRIFT_LENGTH * self._extent))
            self._along_line = same_line * drift
            self._matrices[-6:-4] = same_line, self._along_line

    def _depths(self) -> list[float]:
        """The layers' depths, which run from the cells' spacing to their extent."""
        apart2 = np.where(self._distance2 > 0, self._distance2, self._extent**2)
        lower = self.packing.lower_triangle(apart2)
        lower[lower == 0] = np.inf
        nearest2 = np.minimum(lower.min(axis=0), lower.min(axis=1))
        shallowest = 0.7 * math.sqrt(np.quantile(nearest2, 0.25))
        deepest = max(self._extent, 2 * shallowest)
        count = 1 + round(math.log(deepest / shallowest, tuning.LAYER_DEPTH_RATIO))
        return list(np.geomspace(shallowest, deepest, min(count, _MOST_LAYERS)))

    def for_model(
        self, bodies: Sequence[Body], anomaly: Array, gradient: Array, residual: Array
    ) -> Array:
        """The packed components of the noise's covariance, in an array that the next call reuses.

        `gradient` is that of the bodies' anomaly, as rows of east, north and up.
        """
        distance = min(map(self._centres.sensor_distance_of_top, bodies))
        length = max(distance, self._extent / 16)
        roughness = self._roughness(bodies, residual, length)
        for matrix, share in zip(self._matrices[-4:-2], (0.8, 2.4)):
            np.multiply(self._correlation(share * length), roughness, out=matrix)
        self._matrices[-2] = self._position_error(gradient)
        self._matrices[-1] = self._shape_error(anomaly, distance)
        return self._matrices

    def _roughness(self, bodies: Sequence[Body], residual: Array, length: float) -> Array:
        """A factor that is large where the residual is rough, since magnetic rock is patchy.

        Roughness near the bodies does not count, or it would explain their anomaly away.
        """
        cells = self._centres
        apart = [b.distance_in_plan(*cells.table[:2]) / cells.sensor_distance(b) for b in bodies]
        rough = residual - self._smoothed(residual, 1.5 * length)
        rough *= np.clip(np.min(apart, axis=0) - 1, 0, 1)
        envelope = np.sqrt(self._smoothed(rough**2, 3.0 * length))
        return self.packing.outer(envelope / (envelope.max() or 1.0))

    def _position_error(self, gradient: Array) -> Array:
        """The covariance that lag or a misplaced line gives an anomaly, scaled to a peak of 1."""
        products = sum(map(self.packing.outer, gradient))
        return np.asarray(products * self._along_line / ((gradient**2).sum(axis=0).max() or 1.0))

    def _shape_error(self, anomaly: Array, distance: float) -> Array:
        """The covariance of the error of too simple a shape, were that as large as the anomaly.

        Its spectrum is fixed. If it were estimated, a body could match the sharpest wiggles alone.
        """
        envelope = np.sqrt(self._smoothed(anomaly**2, 0.7 * distance))
        correlation = sum(
            share * self._correlation(length * distance)
            for length, share in tuning.SHAPE_ERROR_SPECTRUM.items()
        )
        return np.asarray(self.packing.outer(envelope) * correlation)

    def _correlation(self, length: float) -> Array:
        r2 = self._distance2 * length**-2
        r2 += 1
        r2 *= np.sqrt(r2)
        return np.asarray(np.reciprocal(r2, out=r2))

    def _smoothed(self, values: Array, length: float) -> Array:
        """The values' running mean, with weights like a Gaussian's whose tails never come to 0."""
        weights = self._distance2 * (0.25 / length**2)
        weights += 1
        weights *= weights
        weights *= weights
        np.reciprocal(weights, out=weights)
        known = np.isfinite(values)
        total = self.packing.times(weights, np.where(known, values, 0.0))
        return total / self.packing.times(weights, 1.0 * known)
