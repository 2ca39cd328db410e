"""Finds conductors' anomalies along EM lines, so that the overburden is not fitted to them."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from ..constants import MEDIAN_TO_DEVIATION, Array, Indices, Mask
from ..data.aem import AemData
from .noise import row_medians

_USUAL_OVER = 30.0  # footprints, over which the residual has a usual value
_FLANKS = 1.5  # footprints, to which an anomaly reaches beyond where it stands out
_STANDS_OUT = 4.0  # scatters
_SPARED = 3.0  # scatters
_DEEPEST_CHANNEL, _STRONGER = 80.0, 3.0  # m, and times the usual conductance
_LEAST_SCATTER = 0.01


class Anomalies:
    """Marks the soundings and windows that a bedrock conductor affects.

    Residuals are (sounding, row), scaled as in `SheetTable`, and positive where the reading is
    stronger than the sheet's response. `lines` has the indices of each line's soundings, and
    `footprint` is the system's footprint as a number of soundings.
    """

    def __init__(self, data: AemData, lines: list[Indices], footprint: float) -> None:
        self._known = np.isfinite(data.observed.T)
        self._lines = lines
        self._footprint = footprint
        times = data.window_times()
        self._by_time = np.argsort(times, kind="stable")
        self._main = data.components == data.main_component
        self._late = (times >= np.median(times)) & self._main
        self.inside: Mask = np.zeros(len(data), dtype=bool)
        self._is_bedrock = self.inside.copy()
        self.usual: Array = np.zeros(self._known.shape)
        """What the sheet leaves of the ground nearby, which is layered and no sheet."""
        self._scatter = np.ones(len(times))

    def look(self, residuals: Array, conductance: Array, depth: Array) -> None:
        """Marks the soundings whose late windows are unusually strong, and their flanks.

        Under little cover a sheet can take up a whole anomaly, but only by lying deep and strong.
        """
        residuals = np.where(self._known, residuals, 0.0)
        is_deep = depth > _DEEPEST_CHANNEL
        for rows in self._lines:
            usual = self._usual_along(conductance[rows, None], ~self.inside[rows])[:, 0]
            self._is_bedrock[rows] |= is_deep[rows] & (conductance[rows] > _STRONGER * usual)
            self.inside[rows] |= self._is_bedrock[rows]
            self.usual[rows] = self._usual_along(residuals[rows], ~self.inside[rows])
        unusual = residuals - self.usual
        quiet = np.where(self._known & ~self.inside[:, None], np.abs(unusual), np.nan)
        self._scatter = np.maximum(MEDIAN_TO_DEVIATION * row_medians(quiet.T), _LEAST_SCATTER)
        scores = np.sort((unusual / self._scatter)[:, self._late], axis=1)
        # One window alone may be a spike.
        score = np.where(self._is_bedrock, np.inf, scores[:, -2:].mean(axis=1))
        self.inside = self._widened(score) > _STANDS_OUT

    def spared(self, residuals: Array) -> Array:
        """Each reading's weight, from 0 to 1: how far it shows the overburden and no conductor."""
        scores = np.maximum(residuals - self.usual, 0) / self._scatter * self._known * self._main
        scores = self._widened(scores)[:, self._by_time]
        trust = np.empty_like(scores)
        trust[:, self._by_time] = 1 / (1 + (np.maximum.accumulate(scores, axis=1) / _SPARED) ** 6)
        trust[self._is_bedrock] = 0.0
        return np.where(self.inside[:, None], trust, 1.0)

    def _usual_along(self, residuals: Array, is_quiet: Mask) -> Array:
        stride = max(round(self._footprint), 1)
        sampled = np.flatnonzero(is_quiet | ~is_quiet.any())[::stride]
        size = min(round(_USUAL_OVER * self._footprint / stride), 2 * len(sampled) - 1) | 1
        medians = ndimage.median_filter(residuals[sampled], (size, 1), mode="reflect")
        stations = np.arange(len(residuals))
        return np.column_stack([np.interp(stations, sampled, each) for each in medians.T])

    def _widened(self, values: Array) -> Array:
        """The largest of the values within each sounding's flanks."""
        size = 2 * round(_FLANKS * self._footprint) + 1
        return np.concatenate(
            [ndimage.maximum_filter1d(values[rows], size, axis=0) for rows in self._lines]
        )
