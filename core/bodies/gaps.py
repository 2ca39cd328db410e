"""The signed distances between simple solids and straight stretches of a drill hole.

A gap is positive where the two are apart. Where they meet it is negative: about the shortest shift
that would part them, which stays large for a hole that crosses a thin sheet far from its edge.

Convex solids use the separating axis theorem: the gap is the widest one between the projections of
the solid and of the stretch onto some candidate directions. Those always include one that parts
them if any does. A stretch is its `middle` and `half`, the offset from there to its end, each as
(solid, stretch, 3). A point has a `half` of zero.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..constants import Array

_TINY = 1e-30
_SAMPLED = np.linspace(-1, 1, 25)  # of a stretch's half, at which a concave solid is probed


def in_axes(axes: Array, vectors: Array) -> Array:
    """Vectors (solid, stretch, 3) along each solid's own axes, which are rows."""
    return np.asarray(vectors @ axes.swapaxes(-1, -2))


def _widest_gap(
    middle: Array, half: Array, candidates: list[Array], reach: Callable[[Array], Array]
) -> Array:
    """The gap of a solid that is symmetric about the origin, and has this `reach` in any way."""
    ways = np.stack([np.broadcast_to(each, middle.shape) for each in candidates])
    lengths = np.sqrt((ways * ways).sum(axis=-1))
    apart = np.abs((ways * middle).sum(axis=-1)) - np.abs((ways * half).sum(axis=-1)) - reach(ways)
    return np.asarray(np.where(lengths > _TINY, apart / (lengths + _TINY), -np.inf).max(axis=0))


def _nearest_to_origin(middle: Array, half: Array) -> Array:
    share = -(middle * half).sum(axis=-1) / ((half * half).sum(axis=-1) + _TINY)
    return np.asarray(middle + share.clip(-1, 1)[..., None] * half)


def ellipsoid_gap(semi_axes: Array, middle: Array, half: Array) -> Array:
    """The gap of an ellipsoid, in its own axes. `semi_axes` has a row for each."""
    radii = semi_axes[:, None]
    normal = _nearest_to_origin(middle / radii, half / radii) / radii
    candidates = [normal, *np.eye(3), *(np.cross(half, axis) for axis in np.eye(3))]
    return _widest_gap(
        middle, half, candidates, lambda ways: np.sqrt(((ways * radii) ** 2).sum(axis=-1))
    )


def box_gap(half_edges: Array, middle: Array, half: Array) -> Array:
    """The gap of a parallelepiped about the origin. `half_edges` is (edge, solid, 3)."""
    edges = half_edges[:, :, None]
    candidates = [np.cross(edges[index - 1], edges[index]) for index in range(3)]
    candidates += [np.cross(half, edge) for edge in edges]

    def reach(ways: Array) -> Array:
        return np.asarray(sum(np.abs((ways * edge).sum(axis=-1)) for edge in edges))

    return _widest_gap(middle, half, candidates, reach)


def ring_gap(radius: Array, inner: Array, half_length: Array, middle: Array, half: Array) -> Array:
    """The gap of a cylinder or a ring about the origin, whose axis is the last."""
    radius, inner, half_length = radius[:, None], inner[:, None], half_length[:, None]
    axis, level = np.eye(3)[2], np.array([1.0, 1.0, 0.0])
    rise = np.where(np.abs(half[..., 2]) > _TINY, half[..., 2], _TINY)
    # Where the stretch crosses the plane of each end face, or else comes nearest to it.
    shares = [((side * half_length - middle[..., 2]) / rise).clip(-1, 1) for side in (-1, 1)]
    at_ends = [middle + share[..., None] * half for share in shares]
    candidates = [axis, np.cross(half, axis), _nearest_to_origin(middle * level, half * level)]
    candidates += [np.cross(half, np.cross(axis, each)) for each in at_ends]

    def reach(ways: Array) -> Array:
        across = np.hypot(ways[..., 0], ways[..., 1])
        return np.asarray(radius * across + half_length * np.abs(ways[..., 2]))

    gap = _widest_gap(middle, half, candidates, reach)
    farthest = np.maximum(*(np.hypot(each[..., 0], each[..., 1]) for each in at_ends))
    return np.where(inner > 0, np.maximum(gap, inner - farthest), gap)


def prism_gap(corners: Array, axis: Array, middle: Array, half: Array) -> Array:
    """The least signed distance from points along each stretch to a prism of any outline.

    `corners` is (solid, vertex, 2), and `axis` leads from the top, at the origin, to the base.
    """
    shares = _SAMPLED if half.any() else np.zeros(1)
    points = middle + shares[:, None, None, None] * half
    lean = ((axis[:, 0] + 1j * axis[:, 1]) / axis[:, 2])[:, None]
    on_top = points[..., 0] + 1j * points[..., 1] - lean * points[..., 2]
    vertices = (corners[..., 0] + 1j * corners[..., 1]).T[:, :, None]
    to_wall = np.full(on_top.shape, np.inf)
    is_inside = np.zeros(on_top.shape, dtype=bool)
    for start, end in zip(vertices, np.roll(vertices, -1, axis=0)):
        side = end - start
        relative = (on_top - start) / side
        # A leaning wall is nearer than it is along the level.
        slant = np.hypot(1, (lean * np.abs(side) / side).imag)
        distance = np.abs(side) / slant * np.abs(relative - relative.real.clip(0, 1))
        np.minimum(to_wall, distance, out=to_wall)
        straddles = (start.imag > on_top.imag) != (end.imag > on_top.imag)
        is_inside ^= straddles & ((relative.imag > 0) == (side.imag > 0))
    to_ends = np.maximum(-points[..., 2], points[..., 2] - axis[:, 2:])
    return np.asarray(np.maximum(np.where(is_inside, -to_wall, to_wall), to_ends).min(axis=0))
