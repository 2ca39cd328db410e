"""The prior that an anomaly belongs to the bodies that are fitted to it, and not to the background.

A background of other geology can imitate any broad anomaly, so the likelihood alone may match a
peak's sharp detail and leave the rest. Here the share u of the anomaly's variance that the bodies
leave, over the ground that it covers, has a half-normal prior. Its negative logarithm is (u/s)²/2.
The optimiser needs a sum of squares, so it gets the tangent at the last estimate of u.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ... import tuning
from ...constants import Array, Indices
from ...regional import regional_basis
from ..noise.cells import Cells
from ..starts.window import FEWEST_STATIONS, Circle


@dataclass(frozen=True)
class OwnGround:
    """The cells of one channel that an anomaly covers, and the prior's tangent there."""

    row: int
    cells: Indices
    weights: Array
    """The root of each cell's number of readings."""
    trends: Array
    """The weighted regionals, as orthonormal columns."""
    size: float = 1.0
    """The norm of the weighted anomaly."""
    share: float = 0.0
    """The u at which the tangent is taken."""

    @classmethod
    def within(
        cls, division: Cells, observed: Array, row: int, circles: Sequence[Circle]
    ) -> OwnGround:
        """The ground within these circles, widened if it has too few cells.

        `observed` are the cells' readings.
        """
        (known,) = np.nonzero(division.counts[row])
        beyond = np.min([division.centres.distance_from(*c[:2]) / c.radius for c in circles], 0)
        cells = known[beyond[known] <= max(1.0, np.sort(beyond[known])[:FEWEST_STATIONS][-1])]
        weights = np.sqrt(division.counts[row, cells])
        east, north = division.centres.table[:2, cells]
        ground = cls(
            row, cells, weights, regional_basis(division.stations.regional, east, north, weights)
        )
        return replace(ground, size=float(np.linalg.norm(ground._relative(observed))) or 1.0)

    def _relative(self, rows: Array) -> Array:
        weighted = rows[..., self.row, self.cells] * (self.weights / self.size)
        return np.asarray(weighted - weighted @ self.trends @ self.trends.T)

    def share_of(self, rows: Array) -> float:
        """The variance of some rows here, as a share of that of the observed anomaly."""
        return float((self._relative(rows) ** 2).sum())

    def peak_of(self, rows: Array) -> int:
        """The cell at which some rows are farthest from their regional."""
        return int(self.cells[np.abs(self._relative(rows) / self.weights).argmax()])

    def estimated(self, residuals: Array) -> OwnGround:
        """The prior with its tangent moved toward these residuals' share.

        A steeper tangent leaves a smaller share, so a full move would overshoot.
        """
        share = min(self.share_of(residuals), 1.0)
        share = share ** (2 / 3) * (self.share or share) ** (1 / 3)
        return replace(self, share=share)

    def whitened(self, rows: Array) -> Array:
        """The residuals whose sum of squares is twice the tangent, less its constant."""
        return self._relative(rows) * (math.sqrt(2 * self.share) / tuning.UNEXPLAINED_SPREAD)

    @property
    def constant(self) -> float:
        """The tangent's value where nothing is left unexplained."""
        return -((self.share / tuning.UNEXPLAINED_SPREAD) ** 2) / 2
