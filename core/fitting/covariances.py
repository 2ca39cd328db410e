"""What a survey holds besides the bodies, each as a covariance between cells.

Every length is taken from the stations or the bodies, so none has a scale of its own.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..bodies import Body
from ..constants import Array
from .cells import Cells

_DEPTH_RATIO = 2.2  # between one layer of geology and the next
_MOST_LAYERS = 9
_STRIKES = 4
_ELONGATION = 4.0
_SHAPE_ERROR = {0.25: 0.1, 1.0: 0.6, 3.0: 0.3}  # shares of variance, by length in a body's reach
_DRIFT = 0.2  # of the stations' extent: the length over which a line's level changes


@dataclass(frozen=True)
class Layer:
    """Random sources at one depth below the sensors, drawn out along a strike or not at all.

    Their field has the covariance z/(r² + z²)^1.5 between places r apart, where z is the sum of
    the places' heights above the layer.
    """

    depth: float
    strike: float | None = None
    """In radians from north."""

    def between(self, first: Array, second: Array) -> Array:
        """The places are rows of east, north, and height above the sensors' usual one."""
        (x1, y1, z1), (x2, y2, z2) = self._own_frame(first), self._own_frame(second)
        z = z1[:, None] + z2
        r2 = (x1[:, None] - x2) ** 2 + (y1[:, None] - y2) ** 2 + z * z
        return np.asarray(4 * z / (r2 * np.sqrt(r2)))

    def _own_frame(self, places: Array) -> tuple[Array, Array, Array]:
        east, north, height = places / self.depth
        above = 1 + np.maximum(height, -0.5)
        if self.strike is None:
            return east, north, above
        cos, sin = math.cos(self.strike), math.sin(self.strike)
        return east * cos - north * sin, (east * sin + north * cos) / _ELONGATION, above


class Covariances:
    """The matrices are those of `layers`; with lines, of their levels and drifts; and four more.

    Those four follow the model: two for neighbours, then the errors of position and of shape.
    """

    def __init__(self, cells: Cells, bodies: Sequence[Body]) -> None:
        east, north, up = cells.data.table
        self._distance2 = (east[:, None] - east) ** 2 + (north[:, None] - north) ** 2
        self._extent = math.sqrt(self._distance2.max()) or 1.0
        self.usual_height = float(np.median(up))
        # A cell's mean is as smooth as a reading taken higher up.
        self.places = np.array([east, north, up - self.usual_height + cells.spread / 2])
        self.layers = self._layers()
        has_lines = cells.line_shares is not None
        self._matrices = np.empty((len(self.layers) + 2 * has_lines + 4, len(cells), len(cells)))
        for matrix, layer in zip(self._matrices, self.layers):
            matrix[:] = layer.between(self.places, self.places)
        self._along_line = np.eye(len(cells))
        if cells.line_shares is not None:
            same_line = (cells.line_shares @ cells.line_shares.T).toarray()
            drift = np.exp(-np.sqrt(self._distance2) / (_DRIFT * self._extent))
            self._along_line = same_line * drift
            self._matrices[-6:-4] = same_line, self._along_line

        data = cells.stations
        reaches = [body.distance_in_plan(east, north) / data.reach(body) for body in bodies]
        self._clear_of_bodies = np.clip(np.min(reaches, axis=0) - 1, 0, 1)
        length = max(min(map(data.reach_of_top, bodies)), self._extent / 16)
        self._smoothers = [self._nearness(share * length) for share in (1.5, 3.0)]
        self._of_neighbours = [self._correlation(share * length) for share in (0.8, 2.4)]

    def _layers(self) -> list[Layer]:
        nearest2 = np.where(self._distance2 > 0, self._distance2, self._extent**2).min(axis=1)
        shallowest = 0.7 * math.sqrt(np.quantile(nearest2, 0.25))
        deepest = max(self._extent, 2 * shallowest)
        count = min(1 + round(math.log(deepest / shallowest, _DEPTH_RATIO)), _MOST_LAYERS)
        depths = np.geomspace(shallowest, deepest, count).tolist()
        strikes = np.linspace(0, math.pi, _STRIKES, endpoint=False).tolist()
        striking = [Layer(depth, strike) for depth in depths[1:-2:2] for strike in strikes]
        return [*map(Layer, depths), *striking]

    def for_model(self, anomaly: Array, gradient: Array, residual: Array, reach: float) -> Array:
        """All the matrices, until the next call. `gradient` has rows of east, north and up."""
        np.multiply(self._of_neighbours, self._neighbours(residual), out=self._matrices[-4:-2])
        self._matrices[-2] = self._position_error(gradient)
        self._matrices[-1] = self._shape_error(anomaly, reach)
        return self._matrices

    def _neighbours(self, residual: Array) -> Array:
        """A factor that is large where the residual is rough, as rock is in places only.

        The roughness near the bodies does not count, or it would explain their anomaly away.
        """
        narrow, wide = self._smoothers
        rough = (residual - _smoothed(residual, narrow)) * self._clear_of_bodies
        envelope = np.sqrt(_smoothed(rough**2, wide))
        envelope /= envelope.max() or 1.0
        return np.outer(envelope, envelope)

    def _position_error(self, gradient: Array) -> Array:
        """What lines that lie a little off their recorded places, as with lag, do to an anomaly.

        At its largest it is 1.
        """
        products = gradient.T @ gradient
        return np.asarray(products * self._along_line / (products.max() or 1.0))

    def _shape_error(self, anomaly: Array, reach: float) -> Array:
        """What a body of too simple a shape leaves, were that as large as its anomaly.

        Its spectrum is fixed. If it were learnt, a body could match the sharpest wiggles alone.
        """
        envelope = np.sqrt(_smoothed(anomaly**2, self._nearness(0.7 * reach)))
        parts = [
            share * self._correlation(length * reach) for length, share in _SHAPE_ERROR.items()
        ]
        return np.asarray(np.outer(envelope, envelope) * sum(parts))

    def _nearness(self, length: float) -> Array:
        """Weights like a Gaussian's, with tails that never come to 0."""
        root = 1 / (1 + self._distance2 / (4 * length**2)) ** 2
        return np.asarray(root * root)

    def _correlation(self, length: float) -> Array:
        r2 = 1 + self._distance2 / length**2
        return np.asarray(1 / (r2 * np.sqrt(r2)))


def _smoothed(values: Array, nearness: Array) -> Array:
    known = np.isfinite(values)
    return np.asarray(nearness @ np.where(known, values, 0.0) / (nearness @ known))
