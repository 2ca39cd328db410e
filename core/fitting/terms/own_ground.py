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

Circles = Sequence[tuple[float, float, float]]
"""The east, north and radius of each of some circles, in m."""

_FEWEST_CELLS = 15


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
    spread: float = 1.0
    """The prior's s."""

    @classmethod
    def within(
        cls, division: Cells, observed: Array, residuals: Array, row: int, circles: Circles
    ) -> OwnGround:
        """The ground within these circles, widened if it has too few cells.

        `observed` are the cells' readings, and `residuals` what the first bodies leave of them.
        """
        (known,) = np.nonzero(division.counts[row])
        beyond = np.min([division.centres.distance_from(*c[:2]) / c[2] for c in circles], 0)[known]
        edge = max(1.0, np.sort(beyond)[:_FEWEST_CELLS][-1])
        ground = cls._of(division, row, known[beyond <= edge])
        size = float(np.linalg.norm(ground._relative(observed))) or 1.0
        spread = tuning.UNEXPLAINED_SPREAD
        if len(ring := known[(edge < beyond) & (beyond <= 2 * edge)]) >= _FEWEST_CELLS:
            around = cls._of(division, row, ring)
            variance = around.share_of(residuals) / (around.weights**2).sum()
            usual = min(variance * (ground.weights**2).sum() / size**2, 1.0)
            spread += tuning.UNEXPLAINED_BY_SURROUNDINGS * usual
        return replace(ground, size=size, spread=spread)

    @classmethod
    def _of(cls, division: Cells, row: int, cells: Indices) -> OwnGround:
        weights = np.sqrt(division.counts[row, cells])
        east, north = division.centres.table[:2, cells]
        trends = regional_basis(division.stations.regional, east, north, weights)
        return cls(row, cells, weights, trends)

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
        return self._relative(rows) * (math.sqrt(2 * self.share) / self.spread)

    @property
    def constant(self) -> float:
        """The tangent's value where nothing is left unexplained."""
        return -((self.share / self.spread) ** 2) / 2
