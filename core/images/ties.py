"""Finds a survey's tie lines: those that cross lines much denser than themselves.

Density is judged where each line lies, so infill and blocks flown in other directions are no ties.
Points are complex numbers, x + iy, and directions are in radians from the x axis.
"""

from __future__ import annotations

import numpy as np
from scipy.spatial import cKDTree

from ..constants import Array, Complex, Indices, Mask

ACROSS = np.radians(30)  # Lines at a greater angle cross; those at a lesser one run together.
_DENSER = 2.0  # A tie's neighbours are this much further apart than the lines that it crosses.
_SAME_PATH = 0.25  # line spacings, within which a neighbour is a reflight or a second sensor


def is_parallel(direction: Array, to: float) -> Mask:
    return np.asarray(np.cos(2 * (direction - to)) >= np.cos(2 * ACROSS))


class Crossings:
    """Lines in several directions, as the midpoints of segments that are `step` long.

    `direction` has each line's, and `headings` the directions in which groups of them were flown.
    `spacing` is that of the main group.
    """

    def __init__(
        self,
        points: Complex,
        line: Indices,
        direction: Array,
        headings: Array,
        spacing: float,
        step: float,
    ) -> None:
        along = (points * np.exp(-1j * direction)[line]).real
        self._segment_of, self._points, self._line = _segments(points, line, along, step)
        self._direction = direction[self._line]
        self._headings = headings
        self._group = np.cos(2 * (self._direction[:, None] - headings)).argmax(axis=1)
        self._step = step
        self._neighbours = [
            _Neighbours(self._points, self._line, is_parallel(self._direction, each), each, step)
            for each in headings
        ]
        self._spacings = np.empty(len(self._points))
        for group, neighbours in enumerate(self._neighbours):
            self._spacings[self._group == group] = neighbours.spacings(self._group == group)
        self._is_tie = self._on_ties(spacing)

    def survey_spacings(self) -> Array:
        """The local line spacing at each segment that has neighbours and is not on a tie."""
        return np.asarray(self._spacings[~self._is_tie & np.isfinite(self._spacings)])

    def covered_ties(self, reach: float) -> Mask:
        """The stations on ties that lie within `reach` of the survey lines that they cross.

        Beyond those lines a tie is the only cover of its ground.
        """
        distance, _ = self._nearest_crossing(self._is_tie, ~self._is_tie)
        # The distance is between midpoints, each of which is up to half a step from a station.
        return np.asarray((distance <= reach + self._step)[self._segment_of])

    def _on_ties(self, spacing: float) -> Mask:
        """The segments of lines that are, for most of their length, sparse among denser ones."""
        every = np.ones(len(self._points), dtype=bool)
        distance, nearest = self._nearest_crossing(every, every)
        crossed = self._spacings[nearest]
        is_sparse = np.isfinite(distance + crossed) & (distance <= crossed + self._step / 2)
        for group, neighbours in enumerate(self._neighbours):
            asked = is_sparse & (self._group == group)
            least = _SAME_PATH * np.minimum(crossed[asked], spacing)
            is_sparse[asked] = neighbours.nearest_beyond(asked, least) > _DENSER * crossed[asked]
        shares = np.bincount(self._line, is_sparse) / np.maximum(np.bincount(self._line), 1)
        return np.asarray(shares[self._line] > 0.5)

    def _nearest_crossing(self, asked: Mask, among: Mask) -> tuple[Array, Indices]:
        """For each segment that is asked about, the distance and index of the nearest crossing one.

        The distance is infinite for the other segments, and where nothing crosses.
        """
        places = np.column_stack([self._points.real, self._points.imag])
        distance = np.full(len(places), np.inf)
        nearest = np.zeros(len(places), dtype=np.int64)
        for group, heading in enumerate(self._headings):
            own = asked & (self._group == group)
            others = np.flatnonzero(among & ~is_parallel(self._direction, heading))
            if own.any() and others.size:
                distance[own], found = cKDTree(places[others]).query(places[own])
                nearest[own] = others[found]
        return distance, nearest


class _Neighbours:
    """The order of the lines that run along one heading, in each of many strips across them.

    Its methods take a mask of segments, which must be among those that are `used`.
    """

    def __init__(
        self, points: Complex, line: Indices, used: Mask, heading: float, step: float
    ) -> None:
        turned = points[used] * np.exp(-1j * heading)
        # A strip is two steps wide, so that every line that passes through has a segment in it.
        strip = np.floor(turned.real / (2 * step))
        piece_of, middles, _ = _segments(turned, line[used], strip, 1.0)
        self._strip = np.empty(len(middles))
        self._strip[piece_of] = strip
        # One sorted axis holds all the strips, end to end.
        self._place = self._strip * (np.ptp(turned.imag) + step) + middles.imag
        self._order = np.argsort(self._place)
        self._piece_of = np.zeros(len(points), dtype=np.int64)
        self._piece_of[used] = piece_of

    def spacings(self, segments: Mask) -> Array:
        """The mean distance to the lines on either side; infinite if there are none."""
        sides = self._sides(segments, np.zeros(np.count_nonzero(segments)))
        return np.where(np.isfinite(sides).all(axis=0), sides.mean(axis=0), sides.min(axis=0))

    def nearest_beyond(self, segments: Mask, least: Array) -> Array:
        """The distance to the nearest line that is more than `least` away."""
        return np.asarray(self._sides(segments, least).min(axis=0))

    def _sides(self, segments: Mask, least: Array) -> Array:
        pieces = self._piece_of[segments]
        place, ordered = self._place[pieces], self._place[self._order]
        before = np.searchsorted(ordered, place - least, "left") - 1
        after = np.searchsorted(ordered, place + least, "right")
        ranks = np.array([before, after])
        others = self._order[ranks.clip(0, len(ordered) - 1)]
        exists = (ranks >= 0) & (ranks < len(ordered))
        is_beside = exists & (self._strip[others] == self._strip[pieces])
        return np.where(is_beside, np.abs(self._place[others] - place), np.inf)


def _segments(
    points: Complex, line: Indices, along: Array, step: float
) -> tuple[Indices, Complex, Indices]:
    """Cuts lines at each `step` along them: each point's segment, and their middles and lines."""
    lines = line.max() + 1
    keys = np.floor(along / step).astype(np.int64) * lines + line
    # Stations mostly come in the order of their lines, and it is far quicker to sort only the runs.
    starts = np.flatnonzero(np.diff(keys, prepend=keys[0] - 1))
    distinct, segment_of_run = np.unique(keys[starts], return_inverse=True)
    segment_of = np.repeat(segment_of_run, np.diff(starts, append=len(keys)))
    sums = np.bincount(segment_of, points.real) + 1j * np.bincount(segment_of, points.imag)
    return segment_of, np.asarray(sums / np.bincount(segment_of)), distinct % lines
