"""Picks the drilled holes that the 3D view draws, of which a mine may have thousands."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...core.constants import Array, Indices
from ...plugin.drilling.drill_log import LoggedHole
from .box import NO_SEGMENTS, Box, segments_of

_MOST_DRAWN = 100  # More would hide the bodies.


class DrilledTraces:
    """The straight stretches of every hole in one array, so that all are searched at once."""

    def __init__(self) -> None:
        self._holes: Sequence[LoggedHole] = ()
        self._segments = NO_SEGMENTS
        self._owners: Indices = np.zeros(0, int)

    def take(self, holes: Sequence[LoggedHole]) -> None:
        if holes is not self._holes:
            traces = [segments_of(each.hole.trace.T) for each in holes]
            self._holes, self._segments = holes, np.concatenate([NO_SEGMENTS, *traces])
            self._owners = np.repeat(np.arange(len(holes)), np.fromiter(map(len, traces), int))

    def nearest(self, point: Array) -> list[LoggedHole]:
        """As many holes as may be drawn, in order of how near they pass to a point."""
        return self._first(_ranked(self._segments, self._owners, point))

    def inside(self, box: Box, point: Array) -> tuple[int, list[LoggedHole]]:
        """The number of holes that enter a box, and the `nearest` of those."""
        segments, is_kept = box.clip(self._segments)
        ranked = _ranked(segments, self._owners[is_kept], point)
        return len(ranked), self._first(ranked)

    def _first(self, ranked: Indices) -> list[LoggedHole]:
        return [self._holes[index] for index in ranked[:_MOST_DRAWN]]


def _ranked(segments: Array, owners: Indices, point: Array) -> Indices:
    """The owners of some segments, each once, from that with the segment nearest to a point."""
    to_point, step = point - segments[:, 0], segments[:, 1] - segments[:, 0]
    squares = np.maximum((step**2).sum(axis=1), np.finfo(float).eps)
    along = ((to_point * step).sum(axis=1) / squares).clip(0, 1)
    ordered = owners[np.argsort(np.linalg.norm(to_point - along[:, None] * step, axis=1))]
    return np.asarray(ordered[np.sort(np.unique(ordered, return_index=True)[1])])
