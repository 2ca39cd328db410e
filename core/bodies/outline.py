"""Silhouettes and cuts of simple solids. A view is two unit rows in (north, east, down)."""

from __future__ import annotations

import numpy as np
from scipy.spatial import ConvexHull

from ..constants import Array
from ..polygon import following

_ANGLES = np.linspace(0, 2 * np.pi, 73)
_CIRCLE = np.array([np.cos(_ANGLES), np.sin(_ANGLES)])
UNIT_SQUARE = np.array([[-0.5, -0.5], [0.5, -0.5], [0.5, 0.5], [-0.5, 0.5]])
"""The corners, in order round it, of a unit square about the origin."""
_BOX_EDGES = 0.5 * np.array(
    [
        [np.roll([end, a, b], axis) for axis in range(3) for a in (-1, 1) for b in (-1, 1)]
        for end in (-1, 1)
    ]
)
"""The starts and the ends of the twelve edges of a unit cube about the origin."""


def ellipse(view: Array, semi_axes: Array) -> Array:
    """The closed outline (2, points) of an ellipsoid or a disc with these semi-axes as rows."""
    directions, lengths, _ = np.linalg.svd(view @ semi_axes.T)
    ring: Array = directions * lengths @ _CIRCLE
    ring[:, -1] = ring[:, 0]
    return ring


def in_unit_ball(shares: Array) -> Array:
    """Points spread evenly through it, from points (3, count) in the unit cube."""
    height, turn = 2 * shares[1] - 1, 2 * np.pi * shares[2]
    ring = np.sqrt(1 - height**2)
    return np.asarray(np.cbrt(shares[0]) * [ring * np.cos(turn), ring * np.sin(turn), height])


def swept(ring: Array, shift: Array) -> Array:
    """The closed outline of a convex ring as it is moved by `shift`."""
    return _hull(np.hstack([ring[:, :-1], ring[:, :-1] + shift[:, None]]))


def _hull(points: Array) -> Array:
    corners = ConvexHull(points.T, qhull_options="QJ").vertices
    return np.asarray(points[:, np.append(corners, corners[0])])


def box_outline(view: Array, centre: Array, edges: Array) -> Array:
    """The closed outline of a box whose edges are rows: the sum of three segments."""
    steps = edges @ view.T @ [1, 1j]
    steps = np.where((steps.imag < 0) | ((steps.imag == 0) & (steps.real < 0)), -steps, steps)
    steps = steps[np.argsort(np.angle(steps) % np.pi)]
    ring = np.cumsum([view @ centre @ [1, 1j] - steps.sum() / 2, *steps, *-steps])
    ring[-1] = ring[0]
    return np.array([ring.real, ring.imag])


def box_cut(view: Array, through: Array, centre: Array, edges: Array) -> list[Array]:
    """The ring in which the view's plane through a point cuts a box; or none."""
    points = _crossings(view, through, *((centre + each @ edges).T for each in _BOX_EDGES))
    if not points.size:
        return []
    around = np.argsort(np.arctan2(*(points - points.mean(axis=1, keepdims=True))))
    return [points[:, np.append(around, around[0])]]


def ellipsoid_cut(view: Array, through: Array, semi_axes: Array) -> list[Array]:
    """The ring in which the view's plane through a point cuts an ellipsoid; or none."""
    normal = np.cross(view[0], view[1])
    # In the frame where the ellipsoid is a unit sphere, the cut is a circle.
    scaled = semi_axes @ normal
    distance = normal @ through / np.linalg.norm(scaled)
    if abs(distance) >= 1:
        return []
    frame = np.linalg.svd(scaled[None])[2]
    centre = distance * scaled / np.linalg.norm(scaled) @ semi_axes
    return [
        ellipse(view, np.sqrt(1 - distance**2) * frame[1:] @ semi_axes) + (view @ centre)[:, None]
    ]


def cylinder_cut(view: Array, through: Array, radii: Array, axis: Array) -> list[Array]:
    """The ring in which the view's plane through a point cuts a cylinder; or none.

    The rows of `radii` span its top, and `axis` runs to its base.
    """
    top = radii.T @ _CIRCLE
    base = top + axis[:, None]
    starts, ends = (
        np.hstack([top[:, :-1], base[:, :-1], top]),
        np.hstack([top[:, 1:], base[:, 1:], base]),
    )
    points = _crossings(view, through, starts, ends)
    return [_hull(points)] if points.shape[1] > 3 else []


def _crossings(view: Array, through: Array, starts: Array, ends: Array) -> Array:
    """Where segments, whose ends are columns, cross the view's plane through a point."""
    before, after = (
        np.cross(view[0], view[1]) @ (points - through[:, None]) for points in (starts, ends)
    )
    crossing = (before > 0) != (after > 0)
    share = before[crossing] / (before - after)[crossing]
    return np.asarray(view @ (starts[:, crossing] + share * (ends - starts)[:, crossing]))


def swept_cut(view: Array, through: Array, top: Array, axis: Array) -> list[Array]:
    """The rings in which a vertical view's plane through a point cuts a swept polygon.

    `top` has its level vertices as rows, and `axis` runs to the base. Each edge that the plane
    crosses is linked to one other on each of its two faces, and the links are followed round.
    """
    count = len(top)
    starts = np.vstack([top, top + axis, top])
    ends = np.vstack([following(top), following(top) + axis, top + axis])
    normal = np.array([view[0, 1], -view[0, 0], 0.0])
    before, after = (((points - through) * normal).sum(axis=1) for points in (starts, ends))
    crossed = np.flatnonzero((before > 0) != (after > 0))
    share = before[crossed] / (before - after)[crossed]
    points = (starts[crossed] + share[:, None] * (ends - starts)[crossed]) @ view.T

    faces: dict[object, list[int]] = {}
    for point in np.argsort(points[:, 0]).tolist():
        layer, index = divmod(int(crossed[point]), count)
        for face in (index, ("top", "base", (index - 1) % count)[layer]):
            faces.setdefault(face, []).append(point)
    links: dict[int, list[int]] = {point: [] for point in range(len(points))}
    for on_face in faces.values():
        for first, second in zip(on_face[::2], on_face[1::2]):
            links[first].append(second)
            links[second].append(first)
    rings = []
    while links:
        ring = [next(iter(links))]
        while onward := [point for point in links.pop(ring[-1]) if point in links]:
            ring.append(onward[0])
        rings.append(points[[*ring, ring[0]]].T)
    return rings
