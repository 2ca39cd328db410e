"""Soundings averaged along their lines, and windows into bands, for dense matrices."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from ...bodies import Body
from ...constants import Array, Indices, Mask
from ...data.aem import AemData
from ...lines import distance_along
from ...overburden.noise import row_medians
from .cells import UNDEFINED_RESPONSE, finest_division, square_cells

_MOST_BANDS, _FEWEST_BANDS = 10, 4  # of one component
_BANDS, _BANDS_OF_MANY = 14, 8  # in all: for one pass over one body, and for more
_CELLS_ALONE, _CELLS, _FEWEST_CELLS = 40, 20, 14  # of one pass over a body
_USUAL_PASSES, _MOST_LINES = 8, 5  # over all bodies, and over one
_BESIDE = 1.5  # of a body's distance to the sensor, beyond the nearest line
_SHORTEST_LINE = 8  # soundings; where most lines are shorter, the stations are in no order
_FINEST, _COARSEST = 0.02, 8.0  # a cell's length, in distances from a body
_BISECTIONS = 10


def lines_to_fit(data: AemData, bodies: Sequence[Body]) -> Mask:
    """Selects the soundings of a few lines over each body, so that each line gets enough cells."""
    line = data.passes()
    if np.median(np.bincount(line)[line]) < _SHORTEST_LINE:
        return np.ones(len(data), dtype=bool)
    most = min(max(_USUAL_PASSES // len(bodies), 1), _MOST_LINES)
    kept: list[int] = []
    for body in bodies:
        nearest_first = _lines_over(data, line, body)
        spread = np.linspace(0, len(nearest_first) - 1, min(most, len(nearest_first)))
        is_crowded = len(nearest_first) > 2 * most
        kept += list(nearest_first[spread.astype(int)] if is_crowded else nearest_first[:most])
    return np.isin(line, kept)


def _lines_over(data: AemData, line: Indices, body: Body) -> Indices:
    distances = np.full(line.max() + 1, np.inf)
    np.minimum.at(distances, line, data.distance_from(body.east, body.north))
    order = np.argsort(distances, kind="stable")
    return np.asarray(
        order[distances[order] <= distances.min() + _BESIDE * data.sensor_distance(body)]
    )


class EmCells:
    """Averages EM data along the lines into cells, and in time into bands of windows.

    The result is a vector with one value for each band in each cell, in units of each window's
    typical variation. A cell stands at its middle sounding.
    """

    def __init__(self, data: AemData, bodies: Sequence[Body]) -> None:
        self._soundings = data
        line = data.passes()
        passes = sum(min(len(_lines_over(data, line, body)), _MOST_LINES) for body in bodies)
        bands = _bands(data, _BANDS if passes == 1 else _BANDS_OF_MANY)
        each = _CELLS if passes <= _USUAL_PASSES else _FEWEST_CELLS
        cell = _cells(data, line, bodies, max(passes * each, _CELLS_ALONE))
        self._sums = sparse.csr_matrix((np.ones(len(cell)), (cell, np.arange(len(cell)))))
        ends = np.cumsum(np.bincount(cell))
        self._middles = np.argsort(cell, kind="stable")[ends - np.bincount(cell) // 2 - 1]
        self._counts = (self._sums @ np.isfinite(data.observed).T.astype(float)).T
        self.centres = data.take(self._middles)
        """The cells as stations, whose readings are only placeholders."""

        left = data.observed - data.sheet
        spread = row_medians(np.abs(left - row_medians(left)[:, None]))
        self.sizes = np.maximum(spread, 1e-3 * data.scales_by_peak())
        rows, cells = np.nonzero(self._counts)
        values, value = np.unique(bands[rows] * len(ends) + cells, return_inverse=True)
        self.band, self.cell = np.divmod(values, len(ends))
        """The band and the cell of each value."""
        self.line = line[self._middles][self.cell]
        shares = 1 / np.bincount(value)[value] / self.sizes[rows]
        where = (value, rows * len(ends) + cells)
        self._banding = sparse.csr_matrix((shares, where), (len(values), self._counts.size))
        first_rows = np.unique(bands, return_index=True)[1]
        self.component = data.components[first_rows][self.band]
        self.log_time = (np.bincount(bands, log_times(data)) / np.bincount(bands))[self.band]

    def __len__(self) -> int:
        return len(self.band)

    def banded(self, rows: Array) -> Array:
        """Averages (window, cell) arrays over each band, into the vector that is fitted."""
        flat = rows.reshape(-1, self._counts.size)
        return np.asarray((self._banding @ flat.T).T.reshape(*rows.shape[:-2], len(self)))

    def variances(self, noise: Array) -> Array:
        """The variance of each averaged value, given each window's standard deviation of noise."""
        each = noise[:, None] ** 2 / np.maximum(self._counts, 1)
        return np.asarray(self._banding.power(2) @ each.ravel())

    def averaged(self, modelled: Array, robust: bool) -> AemData:
        """The cells as data. Each reading is the `modelled` one there, plus the mean residual.

        The mean of the readings themselves would blunt the anomaly's peak.
        """
        if not np.isfinite(modelled).all():
            raise ValueError(UNDEFINED_RESPONSE)
        left = self._soundings.observed - modelled
        left = _without_spikes(left) if robust else left
        counts = np.where(self._counts, self._counts, np.nan)
        means = (self._sums @ np.nan_to_num(left).T).T / counts
        return self.centres.reading(modelled[:, self._middles] + means)


def _without_spikes(rows: Array) -> Array:
    """Each value replaced by the median of the five about it."""
    padded = np.pad(rows, ((0, 0), (2, 2)), mode="reflect")
    ordered = np.sort(np.lib.stride_tricks.sliding_window_view(padded, 5, axis=1))
    middle = np.maximum(np.isfinite(ordered).sum(axis=2, keepdims=True) - 1, 0) // 2
    return np.asarray(np.take_along_axis(ordered, middle, axis=2)[..., 0] + 0 * rows)


def log_times(data: AemData) -> Array:
    """The logarithm of each window's time, shifted first if any time is not positive."""
    times = data.window_times()
    if times.min() <= 0:
        times = times - times.min() + (np.ptp(times) or 1.0) / 50
    return np.log(times)


def _bands(data: AemData, most: int) -> Indices:
    """The number of the band that each window is averaged into. Late bands are narrower."""
    components = np.unique(data.components)
    each = min(max(most // len(components), _FEWEST_BANDS), _MOST_BANDS)
    bands = np.empty(len(data.names), dtype=np.int64)
    for number, component in enumerate(components):
        rows = np.flatnonzero(data.components == component)
        rank = data.window_times()[rows].argsort(kind="stable").argsort(kind="stable")
        power = 1.6 if len(rows) > each else 1.0
        bands[rows] = number * each + (((rank + 0.5) / len(rows)) ** power * each).astype(int)
    return np.asarray(np.unique(bands, return_inverse=True)[1], dtype=np.int64)


def _cells(data: AemData, line: Indices, bodies: Sequence[Body], most: int) -> Indices:
    """Each sounding's cell, among at most `most` stretches of line that grow away from a body."""
    distance = np.min(
        [np.hypot(data.distance_from(b.east, b.north), data.sensor_distance(b)) for b in bodies],
        axis=0,
    )
    order = np.argsort(line, kind="stable")
    along = distance_along(data.table[0], data.table[1], line)[order]
    progress = np.empty(len(line))
    progress[order] = np.cumsum(np.maximum(np.diff(along, prepend=0), 0) / distance[order])
    progress -= progress[order][np.searchsorted(line[order], line)]

    def division(length: float) -> Indices:
        keys = line * 2.0**30 + np.floor(progress / length)
        return np.asarray(np.unique(keys, return_inverse=True)[1], dtype=np.int64)

    if division(_COARSEST).max() >= most:
        return square_cells(data, bodies, most)  # There are too many lines to keep them apart.
    return finest_division(division, (_FINEST, _COARSEST), most, _BISECTIONS)
