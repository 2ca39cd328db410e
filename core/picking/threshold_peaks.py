"""Anomalies whose readings depart from the local background by a threshold, in either sign.

Each high and low of the readings is a candidate. They are taken from the greatest down, and a
dipole is fitted to each. One that the dipoles so far largely account for is a lobe or a flank of
theirs, and no anomaly of its own. What those dipoles leave is then searched once more, for small
anomalies on the flanks of great ones.
"""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Callable, Sequence

import numpy as np
from scipy import ndimage
from scipy.spatial import cKDTree

from ..constants import Array, Complex, Indices
from .anomaly import Anomaly
from .background import local_background

_ACCOUNTED_FOR = 1 / 3  # of a high or a low, which then belongs to a greater anomaly
_SHAPE_ERROR = 0.2  # of the most that a dipole could give at a place
_POSITION_ERROR = 2.0  # cells, or half a line spacing, by which a reading may be misplaced
_DIPOLE_LIKE = 0.6  # the share of an anomaly's power that a dipole must explain, to place it
_REACH = 12.0  # depths, beyond which a dipole has under a thousandth of its peak
_WINDOW = 3.0  # depths
_LEAST_WINDOW = 10.0  # cells, which take in five lines
_TURNS = np.exp(2j * np.pi * np.arange(16) / 16)
_RADII = np.geomspace(0.5, 60, 30)  # cells
# These three are in half-widths of a lobe, which is about half a dipole's depth below the sensor.
_OFFSETS = np.linspace(-1.5, 1.5, 9)
_DEPTHS = np.geomspace(1.3, 3.3, 6)
_SAMPLES = np.outer(np.linspace(0.3, 3.6, 9), _TURNS).ravel()


class Departures:
    """How far each reading of a survey is above or below the local background.

    `grid` is the readings' image, whose `steps` are as `Spectrum` has them. `cells` has the row and
    the column of each reading in it. Places are east + i north, in m from the first cell's centre.
    """

    def __init__(self, grid: Array, steps: Array, cells: Array, readings: Array) -> None:
        is_known = np.isfinite(readings + cells[0] + cells[1])
        background = local_background(grid)
        self._grid = grid - background
        self._steps = steps
        self._cell_size = float(np.hypot(*steps.T).max())
        self._cells = cells = cells[:, is_known]
        # Gridding blunts a sharp peak, so sizes come from the readings themselves.
        under = ndimage.map_coordinates(background, cells, order=1, mode="nearest")
        self._values = readings[is_known] - under
        east, north = steps.T @ cells
        self._places = east + 1j * north
        points = np.column_stack([east, north])
        self._tree = cKDTree(points, balanced_tree=False, compact_nodes=False)

    def with_peaks(self, anomalies: Sequence[Anomaly]) -> list[Anomaly]:
        """The anomalies, each with the greatest departure in its central part as its `peak`."""
        tree, measured = self._tree, []
        for each in anomalies:
            near = tree.query_ball_point(each[:2], each.half_width)
            values = self._values[near or [tree.query(each[:2])[1]]]
            measured.append(each._replace(peak=float(values[np.abs(values).argmax()])))
        return measured

    def anomalies_over(
        self, threshold: float, gap: float, reached: Callable[[float], None] = lambda _: None
    ) -> list[Anomaly]:
        """Every anomaly whose peak reaches the threshold, the greatest first, placed at its source.

        `gap` is the distance between neighbouring lines, in cells. They have no `contrast`.
        """
        dipoles = _Dipoles()
        found = []
        rows = self._extremes(self._values, threshold, gap)
        for index, row in enumerate(rows):
            reached(0.7 * index / len(rows))
            place, peak = self._places[row], self._values[row]
            if dipoles.field_at(place[None])[0] / peak < _ACCOUNTED_FOR:
                found.append(self._picked(place, peak, dipoles))
        left, doubts = self._left_by(dipoles, reached)
        is_clear = np.abs(left) > threshold + doubts
        rows = self._extremes(np.where(is_clear, left, 0.0), threshold, gap)
        further = _Dipoles()
        for index, row in enumerate(rows):
            reached(0.9 + 0.1 * index / len(rows))
            place, peak = self._places[row], left[row]
            if further.field_at(place[None])[0] / peak < _ACCOUNTED_FOR:
                found.append(self._picked(place, peak, dipoles, further))
        return sorted(found, key=lambda each: -each.score)

    def _picked(self, place: complex, peak: float, *known: _Dipoles) -> Anomaly:
        """The anomaly of a high or a low, less the `known` ones. Its dipole joins the last."""

        def left_at(places: Complex) -> Array:
            return self._gridded_at(places) - sum(each.field_at(places) for each in known)

        radii = self._cell_size * _RADII
        shares = left_at(place + np.outer(radii, _TURNS).ravel()).reshape(len(radii), -1) / peak
        width = max(_half_width(radii, shares), self._cell_size)
        values = left_at(place + width * _SAMPLES)
        offset, depth, moments, explained = _best_dipole(values)
        source, depth = place + width * offset, width * depth
        known[-1].add(source, depth, moments)
        if explained < _DIPOLE_LIKE or np.isnan(self._gridded_at(np.array([source]))[0]):
            source = place
        radius = max(_WINDOW * depth, _LEAST_WINDOW * self._cell_size)
        span = np.ptp([peak, 0.0, *values[np.isfinite(values)]])
        sizes = (source.real, source.imag, abs(peak), math.nan, width, radius, span, peak)
        return Anomaly(*map(float, sizes))

    def _left_by(self, dipoles: _Dipoles, reached: Callable[[float], None]) -> tuple[Array, Array]:
        """What the dipoles leave of each reading, and how much of that may be their own error."""
        left, doubts = self._values.copy(), np.zeros(len(self._values))
        for index, (place, depth, moments) in enumerate(zip(*dipoles.arrays())):
            reached(0.7 + 0.2 * index / len(dipoles))
            near = self._tree.query_ball_point((place.real, place.imag), _REACH * depth)
            rows = np.array(near, dtype=int)
            offsets = (self._places[rows] - place) / depth
            field = _dipole_shapes(offsets) @ moments
            fading = (1 + np.abs(offsets) ** 2) ** -1.5
            left[rows] -= field
            # A field that falls as the cube of distance changes by thrice the share of a shift.
            share = _SHAPE_ERROR + 3 * _POSITION_ERROR * self._cell_size / depth
            doubts[rows] += share * fading * np.max(np.abs(field) / fading, initial=0.0)
        return left, doubts

    def _extremes(self, values: Array, threshold: float, gap: float) -> Indices:
        """The readings that are the highs and lows of these values, the greatest first."""
        (rows,) = np.nonzero(np.abs(values) >= threshold)
        rows = rows[np.argsort(-np.abs(values[rows]), kind="stable")]
        last = np.array(self._grid.shape)[:, None] - 1
        cells = np.rint(self._cells[:, rows]).astype(int).clip(0, last)
        is_extreme = np.zeros(len(rows), dtype=bool)
        for sign in (1, -1):
            (own,) = np.nonzero(np.sign(values[rows]) == sign)
            # Ranks have no ties, so that a flat top gives one extreme.
            ranks = np.full(self._grid.shape, len(rows))
            np.minimum.at(ranks, tuple(cells[:, own]), own)
            best = ndimage.minimum_filter(ranks, 2 * max(round(gap), 1) + 1, mode="nearest")
            is_extreme[own] = best[tuple(cells[:, own])] == own
        return np.asarray(rows[is_extreme])

    def _gridded_at(self, places: Complex) -> Array:
        cells = np.linalg.solve(self._steps.T, np.array([places.real, places.imag]))
        return np.asarray(ndimage.map_coordinates(self._grid, cells, order=1, cval=np.nan))


def _half_width(radii: Array, shares: Array) -> float:
    """The radius at which a lobe's median falls to a half. `shares` has a row for each radius."""
    medians = np.sort(shares)[np.arange(len(radii)), np.isfinite(shares).sum(axis=1) // 2]
    return float(np.interp(-0.5, -np.minimum.accumulate(np.nan_to_num(medians)), radii))


class _Dipoles:
    """The dipoles that have been fitted so far."""

    def __init__(self) -> None:
        self._rows = np.empty((16, 8))
        self._count = 0

    def __len__(self) -> int:
        return self._count

    def add(self, place: complex, depth: float, moments: Array) -> None:
        if self._count == len(self._rows):
            self._rows = np.vstack([self._rows, np.empty_like(self._rows)])
        self._rows[self._count] = (place.real, place.imag, depth, *moments)
        self._count += 1

    def arrays(self) -> tuple[Complex, Array, Array]:
        """Their places, their depths below the sensor, and their multiples of each shape."""
        rows = self._rows[: self._count]
        return rows[:, 0] + 1j * rows[:, 1], rows[:, 2], rows[:, 3:]

    def field_at(self, places: Complex) -> Array:
        """The summed anomaly, at some places, of the dipoles that reach the first of them."""
        sources, depths, moments = self.arrays()
        (near,) = np.nonzero(np.abs(sources - places[0]) < _REACH * depths)
        shapes = _dipole_shapes((places - sources[near, None]) / depths[near, None])
        return np.asarray(np.einsum("spk,sk->p", shapes, moments[near]))


def _dipole_shapes(offsets: Complex) -> Array:
    """The five independent second derivatives of 1/r, at offsets in units of the depth.

    A dipole's anomaly is a sum of these, whatever its direction and that of the ambient field.
    """
    x, y = offsets.real, offsets.imag
    shapes = np.stack([2 - x**2 - y**2, x, y, x * y, x**2 - y**2], axis=-1)
    return np.asarray(shapes * ((1 + x**2 + y**2) ** -2.5)[..., None])


@functools.cache
def _trials() -> tuple[list[tuple[complex, float]], Array]:
    """The offset and the depth of each trial dipole, and its shapes at the `_SAMPLES`."""
    grid = itertools.product(_OFFSETS.tolist(), _OFFSETS.tolist(), _DEPTHS.tolist())
    trials = [(complex(x, y), depth) for x, y, depth in grid]
    return trials, np.array([_dipole_shapes((_SAMPLES - at) / depth) for at, depth in trials])


def _best_dipole(values: Array) -> tuple[complex, float, Array, float]:
    """The trial dipole that best matches values at the `_SAMPLES`.

    It gives its offset, its depth, its multiples of the shapes, and the share that it explains.
    """
    trials, shapes = _trials()
    is_known, known = np.isfinite(values), np.nan_to_num(values)
    if is_known.sum() < len(_TURNS):
        return 0j, float(np.median(_DEPTHS)), np.zeros(5), 0.0
    across = shapes.swapaxes(1, 2) * is_known
    products = across @ known
    moments = np.linalg.solve(across @ shapes + 1e-6 * np.eye(5), products[..., None])[..., 0]
    powers = (moments * products).sum(axis=1)
    best = int(powers.argmax())
    return (*trials[best], moments[best], float(powers[best] / (known @ known or 1.0)))
