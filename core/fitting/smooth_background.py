"""The part of a fit's background that an interpreter would call the regional."""

from __future__ import annotations

import numpy as np
from scipy.spatial import cKDTree

from ..constants import Array
from ..regional import fit_regional
from .background import NOISE
from .optimum import Optimum
from .site import Site

_BROAD = 0.7  # of the shallowest body's reach: layers at least this deep count as regional
_SAME_PLACE = 1e-3  # of that reach


class SmoothBackground:
    """The trend, the geology that is broader than the bodies' anomalies, and the lines' levels.

    The rest of the background would follow every wiggle, and make any model look right.
    """

    def __init__(self, site: Site, optimum: Optimum) -> None:
        data = optimum.learnt.data
        self.names = data.names
        self._cells = site.cells
        self._reach = min(map(site.data.reach, optimum.bodies))
        covariances = site.covariances
        self._layers = [] if covariances is None else covariances.layers
        self._places = np.empty((3, 0)) if covariances is None else covariances.places
        self._usual_height = 0.0 if covariances is None else covariances.usual_height
        self._rows = []
        residuals = data.observed - optimum.posterior.modelled(optimum.point.x)
        for residual, background in zip(residuals, optimum.learnt.rows):
            known = np.nan_to_num(residual)
            whitener = background.whitener
            trend = np.where(np.isfinite(residual), whitener.trend(known), np.nan)
            regional = fit_regional(data.regional, data.table[0], data.table[1], trend, 0 * trend)
            self._rows.append((regional, background.applied, whitener.pull(known)))

    def at(self, name: str, east: Array, north: Array, up: Array) -> Array:
        """One channel's background. A place that is one of the stations gets its line's level."""
        regional, weights, pull = self._rows[self.names.index(name)]
        values = regional.at(east, north)
        if not weights[:NOISE].any():
            return values
        places = np.array([east, north, up - self._usual_height])
        for layer, weight in zip(self._layers, weights):
            if layer.depth >= _BROAD * self._reach:
                values += weight * layer.between(places, self._places) @ pull
        cells = self._cells
        if cells.line_shares is not None:
            levels = weights[len(self._layers)] * (cells.line_shares.T @ pull)
            tree = cKDTree(cells.stations.table[:2].T)
            distance, station = tree.query(np.nan_to_num(places[:2].T))
            lines = cells.lines[station[distance < _SAME_PLACE * self._reach]]
            if 2 * len(lines) > len(east):
                values += levels[np.bincount(lines).argmax()]
        return values
