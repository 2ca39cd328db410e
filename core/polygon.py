"""Simple polygons, as arrays with a row for each vertex and no repeat of the first."""

from __future__ import annotations

import heapq
import reprlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from .constants import AnyArray, Array, Indices, Mask, Numbers

Outline = tuple[tuple[float, float], ...]
"""Vertices as pairs of east and north."""

OUTLINE_IN_WORDS = "three or more pairs of east and north"
MOST_VERTICES = 20_000
_AT_ONCE = 100_000  # pairs of sides
_LATTICE = np.linspace(-1, 1, 41)
_LEAST_TURN = 1e-3  # radians
_FLAT = 1e-12  # of the square of an outline's extent


def following(rows: AnyArray) -> AnyArray:
    """Each row's next, the first following the last."""
    return np.concatenate([rows[1:], rows[:1]])


def _turn(first: Array, second: Array) -> Array:
    return np.asarray(first[..., 0] * second[..., 1] - first[..., 1] * second[..., 0])


def signed_area(vertices: Array) -> Numbers:
    """The area of a polygon, or of each in a stack of them.

    It is positive where the vertices run from the first axis toward the second.
    """
    local = (vertices - vertices[..., :1, :]).swapaxes(0, -2)
    area = _turn(local, following(local)).sum(axis=0) / 2
    return area if area.ndim else float(area)


def is_star_shaped(stack: Array) -> Mask:
    """Whether each polygon of a stack winds steadily once around the mean of its vertices.

    Such a polygon cannot cross itself.
    """
    spokes = (stack - stack.mean(axis=1, keepdims=True)) @ np.array([1, 1j])
    turns = np.angle(np.roll(spokes, -1, axis=1) * spokes.conj())
    turns *= np.sign(turns[:, :1])
    is_steady = ((turns > _LEAST_TURN) & (turns < np.pi - _LEAST_TURN)).all(axis=1)
    return np.asarray(is_steady & (turns.sum(axis=1) < 3 * np.pi))


def bounding_box(vertices: Array) -> tuple[Array, Array]:
    """The centre of a close rectangle around the vertices, and its half sides as rows."""
    mean = vertices.mean(axis=0)
    x, y = np.linalg.svd(vertices - mean, full_matrices=False)[2][0]
    axes = np.array([[x, y], [-y, x]])
    along = (vertices - mean) @ axes.T
    low, high = along.min(axis=0), along.max(axis=0)
    return mean + (low + high) / 2 @ axes, (high - low)[:, None] / 2 * axes


def encloses(vertices: Array, points: Array) -> Mask:
    """Whether each point, a row, lies strictly inside."""
    inside = np.zeros(len(points), dtype=bool)
    on_side = inside.copy()
    for start, end in zip(vertices, following(vertices)):
        turn = _turn(end - start, points - start)
        straddles = (start[1] > points[:, 1]) != (end[1] > points[:, 1])
        inside ^= straddles & ((turn > 0) == (end[1] > start[1]))
        on_side |= (turn == 0) & (((points - start) * (points - end)).sum(axis=1) <= 0)
    return inside & ~on_side


def distance_to_sides(vertices: Array, points: Array) -> Array:
    """Each point's distance from the nearest side."""
    places = points[:, 0] + 1j * points[:, 1]
    corners = vertices[:, 0] + 1j * vertices[:, 1]
    nearest = np.full(len(points), np.inf)
    for start, side in zip(corners, following(corners) - corners):
        relative = (places - start) / side
        np.minimum(nearest, abs(side) * np.abs(relative - relative.real.clip(0, 1)), out=nearest)
    return nearest


def inner_point(vertices: Array) -> Array:
    """The centroid if that lies well inside, and else a point that is far from every side."""
    local = vertices - vertices[0]
    areas = _turn(local, following(local))
    centroid = vertices[0] + areas @ (local + following(local)) / (3 * areas.sum())
    centre, half_sides = bounding_box(vertices)
    lattice = np.reshape(np.meshgrid(_LATTICE, _LATTICE), (2, -1)).T
    points = np.vstack([centroid, centre + lattice @ half_sides])
    room = encloses(vertices, points) * distance_to_sides(vertices, points)
    return np.asarray(points[0 if room[0] >= room.max() / 2 else room.argmax()])


def triangles_of(vertices: Array) -> Indices:
    """Triangles that cover the polygon, as rows of indices. The stoutest ear is cut off first."""
    order = np.arange(len(vertices))[:: 1 if signed_area(vertices) > 0 else -1]
    ring = _Ring(vertices[order])
    triangles = [ring.cut_ear() for _ in range(len(vertices) - 2)]
    return np.asarray(order[np.array(triangles)])


class _Ring:
    """A polygon of positive area from which ears are cut: corners that hold no other vertex.

    Cutting one changes only the corners on either side, and a corner that holds any vertex holds
    a reflex one. So a cut costs little more in a large polygon than in a small one.
    """

    def __init__(self, vertices: Array) -> None:
        count = len(vertices)
        self._points: list[complex] = (vertices @ [1, 1j]).tolist()
        self._before = [count - 1, *range(count - 1)]
        self._after = [*range(1, count), 0]
        self._is_reflex = np.array([self._stoutness(i) <= _FLAT for i in range(count)])
        reflex = np.flatnonzero(self._is_reflex)
        self._reflex = reflex[np.argsort(vertices[reflex, 0])]
        self._reflex_x, self._reflex_y = vertices[self._reflex].T.copy()
        self._queue = sorted(map(self._entry, range(count)))

    def cut_ear(self) -> tuple[int, int, int]:
        """Removes the stoutest ear; or, if rounding has left none, the stoutest corner."""
        while True:
            is_blocked, minus_stoutness, corner = heapq.heappop(self._queue)
            before, tip, after = corner
            if (self._before[tip], self._after[tip]) != (before, after):
                continue  # The corner has changed since it was queued.
            if is_blocked or (minus_stoutness < 0 and not self._holds_a_vertex(corner)):
                break
            heapq.heappush(self._queue, (True, minus_stoutness, corner))
        self._after[before], self._before[after] = after, before
        self._before[tip] = self._after[tip] = tip
        self._is_reflex[tip] = False
        for neighbour in (before, after):
            entry = self._entry(neighbour)
            self._is_reflex[neighbour] = -entry[1] <= _FLAT
            heapq.heappush(self._queue, entry)
        return corner

    def _entry(self, tip: int) -> tuple[bool, float, tuple[int, int, int]]:
        """A corner's place in the queue: whether it is known to be no ear, then its stoutness."""
        return False, -self._stoutness(tip), (self._before[tip], tip, self._after[tip])

    def _stoutness(self, tip: int) -> float:
        """Twice a corner's signed area, over the sum of the squares of its sides."""
        a, b, c = (self._points[i] for i in (self._before[tip], tip, self._after[tip]))
        squares = abs(b - a) ** 2 + abs(c - b) ** 2 + abs(a - c) ** 2
        return ((b - a).conjugate() * (c - b)).imag / squares

    def _holds_a_vertex(self, corner: tuple[int, int, int]) -> bool:
        """Whether a reflex vertex lies in the corner's triangle, or on a side of it."""
        a, b, c = (self._points[i] for i in corner)
        size = abs(b - a) + abs(c - b)
        slack = _FLAT * size
        xs, ys = (a.real, b.real, c.real), (a.imag, b.imag, c.imag)
        strip = slice(*self._reflex_x.searchsorted([min(xs) - slack, max(xs) + slack]))
        x, y = self._reflex_x[strip], self._reflex_y[strip]
        held = np.flatnonzero((y >= min(ys) - slack) & (y <= max(ys) + slack))
        for start, side in ((c, a - c), (a, b - a), (b, c - b)):
            turn = side.real * (y[held] - start.imag) - side.imag * (x[held] - start.real)
            held = held[turn >= -slack * size]
        return any(self._is_reflex[i] and i not in corner for i in self._reflex[strip][held])


def crossing_sides(vertices: Array) -> tuple[int, int] | None:
    """Two sides that cross or touch, besides at a vertex that joins them.

    A side has the index of the vertex that it starts from.
    """
    ends = following(vertices)
    sides = ends - vertices
    for first, second in _overlapping_boxes(np.minimum(vertices, ends), np.maximum(vertices, ends)):
        straddles = [
            np.sign(_turn(sides[i], vertices[j] - vertices[i]))
            * _turn(sides[i], ends[j] - vertices[i])
            <= 0
            for i, j in ((first, second), (second, first))
        ]
        is_joined = (second - first == 1) | (second - first == len(vertices) - 1)
        is_opposed = (sides[first] * sides[second]).sum(axis=1) < 0
        doubles_back = is_opposed & (_turn(sides[first], sides[second]) == 0)
        meet = np.where(is_joined, doubles_back, straddles[0] & straddles[1])
        if meet.any():
            return min(zip(first[meet].tolist(), second[meet].tolist()))
    return None


def _overlapping_boxes(low: Array, high: Array) -> Iterator[tuple[Indices, Indices]]:
    """Batches of the pairs of boxes that meet, with the lesser index first, by sort and sweep.

    In order of least x, a box can meet only those after it that start before it ends.
    """
    order = np.argsort(low[:, 0])
    (left, bottom), (right, top) = low[order].T, high[order].T
    counts = left.searchsorted(right, "right") - np.arange(1, len(order) + 1)
    totals = counts.cumsum()
    start = 0
    while start < len(order):
        stop = totals.searchsorted(totals[start] + _AT_ONCE, "right")
        one = np.arange(start, stop).repeat(counts[start:stop])
        pair_numbers = np.arange(totals[start] - counts[start], totals[stop - 1])
        other = one + totals[one] - pair_numbers
        meet = (bottom[one] <= top[other]) & (top[one] >= bottom[other])
        one, other = order[one[meet]], order[other[meet]]
        yield np.minimum(one, other), np.maximum(one, other)
        start = int(stop)


def checked_outline(name: str, given: Any, most: float = MOST_VERTICES) -> Outline:
    """Pairs of numbers as an outline, less any vertex that repeats the one before.

    There may be no more than `most` vertices.
    """
    try:
        vertices = np.asarray(given if isinstance(given, np.ndarray) else list(given))
    except (TypeError, ValueError):
        vertices = np.empty(0)
    if vertices.dtype.kind not in "fiu" or vertices.shape[1:] != (2,):
        raise ValueError(f"{name} must be {OUTLINE_IN_WORDS}, not {reprlib.repr(given)}")
    if not np.isfinite(vertices).all():
        raise ValueError(f"{name} must be finite numbers")
    vertices = vertices.astype(float)
    numbers = 1 + np.flatnonzero((vertices != following(vertices)).any(axis=1))
    vertices = vertices[numbers - 1]
    if len(vertices) < 3:
        raise ValueError(f"{name} must be {OUTLINE_IN_WORDS}, and only {len(vertices)} differ")
    if len(vertices) > most:
        raise ValueError(
            f"{name} number {len(vertices):,}, and an outline may have at most {most:,}. "
            "Simplify it"
        )
    if crossing := crossing_sides(vertices):
        first, second = (f"{numbers[i]} to {numbers[(i + 1) % len(numbers)]}" for i in crossing)
        raise ValueError(
            f"{name} make an outline that crosses itself: the side from vertex {first} meets "
            f"the side from {second}"
        )
    if abs(signed_area(vertices)) < _FLAT * np.ptp(vertices, axis=0).max() ** 2:
        raise ValueError(f"{name} lie on one line, and enclose nothing")
    return tuple((east, north) for east, north in vertices.tolist())
