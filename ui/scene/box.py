"""The block of ground that the 3D view shows, and the clipping of lines and surfaces to it."""

from __future__ import annotations

import itertools
from dataclasses import dataclass

import numpy as np

from ...core.constants import Array, Indices, Mask

NO_SEGMENTS = np.empty((0, 2, 3))
_ROUNDING = 1e-9  # of the box's size: a line on one of its faces counts as inside
_PIECES = 120  # along the box's diagonal


@dataclass(frozen=True, eq=False)
class Box:
    """A box whose sides face north, east, south and west, given by two opposite corners."""

    low: Array
    high: Array

    @classmethod
    def around(cls, points: Array) -> Box:
        return cls(points.min(axis=0), points.max(axis=0))

    @property
    def centre(self) -> Array:
        return (self.low + self.high) / 2

    @property
    def size(self) -> Array:
        return self.high - self.low

    @property
    def diagonal(self) -> float:
        return float(np.linalg.norm(self.size))

    @property
    def corners(self) -> Array:
        return np.array(list(itertools.product(*zip(self.low, self.high))))

    def grown(self, margin: float | Array) -> Box:
        return Box(self.low - margin, self.high + margin)

    def holds(self, points: Array) -> Mask:
        slack = _ROUNDING * self.diagonal
        return ((points >= self.low - slack) & (points <= self.high + slack)).all(axis=-1)

    def meets(self, other: Box) -> bool:
        return bool((self.low <= other.high).all() and (other.low <= self.high).all())

    def clip(self, segments: Array) -> tuple[Array, Mask]:
        """The parts inside the box of segments (n, 2, 3), and which of them have such a part."""
        is_inside = self.holds(segments).all(axis=1)
        if is_inside.all():
            return segments, is_inside
        start, step = segments[:, 0], segments[:, 1] - segments[:, 0]
        slack = _ROUNDING * self.diagonal
        rate = np.where(np.abs(step) < slack * _ROUNDING, slack * _ROUNDING, step)
        to_low, to_high = (self.low - slack - start) / rate, (self.high + slack - start) / rate
        first = np.minimum(to_low, to_high).max(axis=1).clip(min=0)
        last = np.maximum(to_low, to_high).min(axis=1).clip(max=1)
        is_kept = first <= last
        shares = np.column_stack([first, last])[is_kept, :, None]
        return start[is_kept, None] + shares * step[is_kept, None], is_kept

    def inside(self, path: Array) -> Array:
        """The segments inside the box of a path through some points."""
        return self.clip(segments_of(path))[0]

    def cut_lines(self, triangles: Array) -> Array:
        """The segments along which triangles (n, 3, 3) cross the box's faces."""
        lines = [NO_SEGMENTS]
        following = np.roll(triangles, -1, axis=1)
        for axis, corner in itertools.product(range(3), (self.low, self.high)):
            here, there = triangles[..., axis] - corner[axis], following[..., axis] - corner[axis]
            crosses = (here > 0) != (there > 0)  # For two sides of a triangle, or for none.
            share = (here[crosses] / (here[crosses] - there[crosses]))[:, None]
            points = triangles[crosses] + share * (following[crosses] - triangles[crosses])
            lines.append(points.reshape(-1, 2, 3))
        return self.clip(np.concatenate(lines))[0]

    def in_pieces(self, segments: Array) -> Array:
        """The segments split so finely that each piece may be taken as hidden or as visible."""
        step = segments[:, 1] - segments[:, 0]
        counts = (np.linalg.norm(step, axis=1) * _PIECES / self.diagonal).astype(int) + 1
        owner = np.repeat(np.arange(len(segments)), counts)
        shares = (places_in_runs(counts)[:, None] + np.array([0, 1])) / counts[owner, None]
        return np.asarray(segments[owner, :1] + shares[..., None] * step[owner, None])


def segments_of(path: Array) -> Array:
    return np.stack([path[:-1], path[1:]], axis=1)


def places_in_runs(counts: Indices) -> Indices:
    """0, 1, … n − 1 for each count n, joined end to end."""
    return np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
