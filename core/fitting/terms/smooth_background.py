"""The smooth part of the background that a fit's noise model implies, which a profile can show."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from scipy.spatial import cKDTree

from ...bodies import Body
from ...constants import Array
from ...regional import fit_regional
from ..noise.covariances import heights_above, layer_covariance
from ..noise.reml import NOISE
from .potential import PotentialTerm

_BROAD = 0.7  # of the shallowest body's distance to the sensor: deeper layers count as regional
_SAME_PLACE = 1e-2  # of that distance
_ON_LINE = 0.3  # of a track's places near the stations: so many are on the line that it follows
_MOST_PLACES = 300


class SmoothBackground:
    """The trend, the geology that is broader than the bodies' anomalies, and the lines' levels.

    They are kriged from the residuals. The other components would follow every wiggle of the data.
    """

    def __init__(self, term: PotentialTerm, bodies: Sequence[Body]) -> None:
        data = term.cells
        self._names = data.names
        self._cells = term.division
        self._distance = min(map(term.stations.sensor_distance, bodies))
        covariances = term.covariances
        self._depths = [] if covariances is None else covariances.depths
        self._places = np.empty((3, 0)) if covariances is None else covariances.places
        self._usual_height = 0.0 if covariances is None else covariances.usual_height
        self._rows = []
        for residual, noise in zip(data.observed - data.response(bodies), term.noise):
            known = np.nan_to_num(residual)
            trend = np.where(np.isfinite(residual), noise.whitener.trend(known), np.nan)
            regional = fit_regional(data.regional, data.table[0], data.table[1], trend, 0.0 * trend)
            self._rows.append((regional, noise.applied, noise.whitener.kriging_weights(known)))

    def along(self, east: Array, north: Array, up: Array) -> dict[str, Array]:
        """Each channel's background at a track's places among the stations; else NaN.

        A track that is one of the lines gets that line's level.
        """
        known = np.flatnonzero(np.isfinite(east + north + up))
        distance, station = self._tree.query(np.array([east[known], north[known]]).T)
        near = known[distance <= self._distance]
        if len(near) < 2:
            return {}
        lines = self._cells.lines[station[distance < _SAME_PLACE * self._distance]]
        counts = np.bincount(lines, minlength=1)
        line = int(counts.argmax()) if counts.max() > _ON_LINE * len(near) else None
        some = near[np.unique(np.linspace(0, len(near) - 1, _MOST_PLACES).astype(int))]
        found = {name: np.full(len(east), np.nan) for name in self._names}
        for row, values in enumerate(found.values()):
            values[near] = np.interp(
                near, some, self._at(row, east[some], north[some], up[some], line)
            )
        return found

    @cached_property
    def _tree(self) -> Any:
        return cKDTree(self._cells.stations.table[:2].T)

    def _at(self, row: int, east: Array, north: Array, up: Array, line: int | None) -> Array:
        regional, weights, kriging = self._rows[row]
        values = regional.at(east, north)
        if not weights[:NOISE].any():
            return values
        distance2 = (east[:, None] - self._places[0]) ** 2 + (north[:, None] - self._places[1]) ** 2
        for depth, weight in zip(self._depths, weights):
            if depth >= _BROAD * self._distance:
                heights = heights_above(depth, up - self._usual_height)[:, None]
                heights = heights + heights_above(depth, self._places[2])
                values += weight * layer_covariance(depth, distance2, heights) @ kriging
        if self._cells.line_shares is not None and line is not None:
            values += weights[len(self._depths)] * (self._cells.line_shares.T @ kriging)[line]
        return values
