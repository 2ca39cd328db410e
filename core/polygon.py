"""Simple polygons, as arrays with a row for each vertex and no repeat of the first."""

from __future__ import annotations

import reprlib
from typing import Any

import numpy as np

from .constants import AnyArray, Array, Indices, Mask

Outline = tuple[tuple[float, float], ...]
"""Vertices as pairs of east and north."""

OUTLINE_IN_WORDS = "three or more pairs of east and north"
_AT_ONCE = 256  # sides that are compared with all the others
_LATTICE = np.linspace(-1, 1, 41)
_FLAT = 1e-12  # of the square of an outline's extent


def following(rows: AnyArray) -> AnyArray:
    """Each row's next, the first following the last."""
    return np.concatenate([rows[1:], rows[:1]])


def _turn(first: Array, second: Array) -> Array:
    return np.asarray(first[..., 0] * second[..., 1] - first[..., 1] * second[..., 0])


def signed_area(vertices: Array) -> float:
    """Positive where the vertices run from the first axis toward the second."""
    local = vertices - vertices[0]
    return float(_turn(local, following(local)).sum() / 2)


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
    left = np.arange(len(vertices))[:: 1 if signed_area(vertices) > 0 else -1]
    triangles = []
    while len(left) > 3:
        corners = np.array([np.roll(left, 1), left, following(left)]).T
        points = vertices[corners]
        sides = np.roll(points, -1, axis=1) - points
        stoutness = _turn(sides[:, 0], sides[:, 1]) / (sides**2).sum(axis=(1, 2))
        for ear in np.argsort(-stoutness).tolist():
            others = vertices[np.setdiff1d(left, corners[ear])]
            margin = _FLAT * (sides[ear] ** 2).sum()
            if not (_turn(sides[ear], others[:, None] - points[ear]) >= -margin).all(axis=1).any():
                break
        triangles.append(corners[ear])
        left = np.delete(left, ear)
    return np.array([*triangles, left])


def crossing_sides(vertices: Array) -> tuple[int, int] | None:
    """The first two sides that cross or touch, besides at a vertex that joins them.

    A side has the index of the vertex that it starts from.
    """
    ends = following(vertices)
    sides = ends - vertices
    low, high = np.minimum(vertices, ends), np.maximum(vertices, ends)
    for block in range(0, len(vertices), _AT_ONCE):
        rows = slice(block, block + _AT_ONCE)
        boxes_meet = ((low[rows, None] <= high) & (high[rows, None] >= low)).all(axis=2)
        first, second = np.nonzero(np.triu(boxes_meet, block + 1))
        first += block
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
            return int(first[meet.argmax()]), int(second[meet.argmax()])
    return None


def checked_outline(name: str, given: Any) -> Outline:
    """Pairs of numbers as an outline, less any vertex that repeats the one before."""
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
    if crossing := crossing_sides(vertices):
        first, second = (f"{numbers[i]} to {numbers[(i + 1) % len(numbers)]}" for i in crossing)
        raise ValueError(
            f"{name} make an outline that crosses itself: the side from vertex {first} meets "
            f"the side from {second}"
        )
    if abs(signed_area(vertices)) < _FLAT * np.ptp(vertices, axis=0).max() ** 2:
        raise ValueError(f"{name} lie on one line, and enclose nothing")
    return tuple((east, north) for east, north in vertices.tolist())
