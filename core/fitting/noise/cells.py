"""Stations averaged into few enough cells for dense matrices: small near a body, larger away."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import numpy as np
from scipy import sparse

from ...bodies import Body
from ...constants import Array, Indices, Mask
from ...data.base import Data
from ...data.magnetic import MagneticData
from ...lines import down_holes, find_lines
from ...regional import fit_regional

UNDEFINED_RESPONSE = (
    "The response is undefined at a station that lies in or on a body. Move the body deeper"
)

_COARSEST = 4.0  # a cell's side, in distances from a body
_BISECTIONS = 9
_FINEST = _COARSEST / 2**10
_NEXT_HOLE = 5.0  # times the usual step between readings
_SHORTEST_LINE = 5  # stations; where most lines found are shorter, the stations are in no order


class Cells:
    """A division of stations into at most `most` cells, each at its stations' mean position.

    Nothing is averaged where there are no more stations than that.
    """

    def __init__(self, data: MagneticData, bodies: Sequence[Body], most: int) -> None:
        self.stations = data
        is_downhole = down_holes(*data.table)
        self.cell = _divided(data, is_downhole, bodies, most)
        """The cell of each station."""
        self.counts = np.array([self._sum(np.isfinite(row)) for row in data.observed])
        """The readings in each cell, for each row of the data."""
        self._sizes = np.bincount(self.cell)
        firsts = np.unique(self.cell, return_index=True)[1]
        self.is_downhole: Mask = is_downhole[firsts] | data.is_downhole
        """Whether each cell lies down a drill hole."""
        self.centres = data.take(firsts)
        """The cells as stations, whose readings are only placeholders if they are averaged."""
        self.centres.table = np.array([self._sum(row) / self._sizes for row in data.table])
        offsets = data.table[:2] - self.centres.table[:2, self.cell]
        self.spread: Array = np.sqrt(self._sum((offsets**2).sum(axis=0)) / self._sizes)
        """The RMS distance of a cell's stations from their mean position, in m."""
        lines = find_lines(*data.table[:2]) if data.lines is None else data.lines
        self.lines: Indices = np.unique(lines, return_inverse=True)[1]
        """The line of each station."""
        self.line_shares = self._line_shares()
        """The share of each cell's stations that lie on each line; None with no lines."""

    def __len__(self) -> int:
        return len(self._sizes)

    @property
    def is_averaged(self) -> bool:
        return len(self) < len(self.stations)

    def _sum(self, values: Array) -> Array:
        return np.asarray(np.bincount(self.cell, values), dtype=float)

    def _line_shares(self) -> sparse.csr_matrix | None:
        lines = self.lines
        if np.median(np.bincount(lines)[lines]) < _SHORTEST_LINE:
            return None
        return sparse.csr_matrix((1 / self._sizes[self.cell], (self.cell, lines)))

    def averaged(self, bodies: Sequence[Body], robust: bool) -> MagneticData:
        """The cells as data. Each reading is the bodies' response there, plus the mean residual.

        The mean of the readings themselves would blunt the anomaly's peak.
        """
        if not self.is_averaged:
            return self.centres
        middle = self._medians if robust else self._means
        east, north = self.stations.table[:2]
        order = self.stations.regional
        residuals = self.stations.observed - self.stations.response(bodies)
        if (np.isnan(residuals) > np.isnan(self.stations.observed)).any():
            raise ValueError(UNDEFINED_RESPONSE)
        rows = []
        for residual, counts in zip(residuals, self.counts):
            if order < 2 and not robust and (counts == self._sizes).all():
                rows.append(middle(residual, counts))
                continue
            # The trend is put back at the cell's own place, which may not be its readings' mean.
            trend = fit_regional(order, east, north, residual, np.zeros(len(east)))
            level = middle(residual - trend.at(east, north), counts)
            rows.append(level + trend.at(self.centres.table[0], self.centres.table[1]))
        return self.centres.reading(self.centres.response(bodies) + np.array(rows))

    def _means(self, row: Array, counts: Array) -> Array:
        return np.where(counts > 0, self._sum(np.nan_to_num(row)) / np.maximum(counts, 1), np.nan)

    def _medians(self, row: Array, counts: Array) -> Array:
        ordered = row[np.lexsort((row, self.cell))]  # NaN comes last in each cell.
        first = np.cumsum(self._sizes) - self._sizes
        known = counts.astype(np.int64)
        low, high = first + np.maximum(known - 1, 0) // 2, first + known // 2
        return np.asarray((ordered[low] + ordered[high]) / 2)


def _divided(data: Data, is_downhole: Mask, bodies: Sequence[Body], most: int) -> Indices:
    """Each station's cell: a square on the map, or down a hole a run of readings."""
    if len(data) <= most:
        return np.arange(len(data))
    if not is_downhole.any():
        return square_cells(data, bodies, most)
    steps = np.linalg.norm(np.diff(data.table[:, is_downhole]), axis=0)
    hole = np.append(0, np.cumsum(steps > _NEXT_HOLE * np.median(steps)))
    run = np.arange(len(hole)) // math.ceil(len(hole) / most)
    cell = np.empty(len(data), dtype=np.int64)
    cell[is_downhole] = np.unique(hole + run, return_inverse=True)[1]
    if not is_downhole.all():
        above = square_cells(data.take(~is_downhole), bodies, most)
        cell[~is_downhole] = above + cell[is_downhole].max() + 1
    return cell


def square_cells(data: Data, bodies: Sequence[Body], most: int) -> Indices:
    """Each station's cell, among at most `most` squares that grow in size away from the bodies."""
    east, north = data.table[:2]
    distance = np.full(len(data), math.inf)
    for body in bodies:
        across = body.distance_in_plan(east, north)
        np.minimum(distance, np.hypot(across, 1.5 * data.sensor_distance(body)), out=distance)
    east, north = east - east.min(), north - north.min()

    def division(fineness: float) -> Indices:
        level = np.floor(np.log2(distance * fineness / distance.min()))
        side = distance.min() * 2.0**level
        # A key for each square: a million sides across, at each of 64 levels.
        keys = (np.floor(east / side) * 2**20 + np.floor(north / side)) * 64 + level
        return np.asarray(np.unique(keys, return_inverse=True)[1], dtype=np.int64)

    return finest_division(division, (_FINEST, _COARSEST), most, _BISECTIONS)


def finest_division(
    division: Callable[[float], Indices], sizes: tuple[float, float], most: int, bisections: int
) -> Indices:
    """Bisects for the smallest cell size in `sizes` that gives no more than `most` cells.

    Returns each station's cell at that size, or at the largest size if none does.
    """
    fine, coarse = sizes
    best = division(coarse)
    for _ in range(bisections):
        middle = math.sqrt(fine * coarse)
        trial = division(middle)
        if trial.max() < most:
            best, coarse = trial, middle
        else:
            fine = middle
    return best
