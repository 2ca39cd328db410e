"""Closed surfaces of triangles for simple solids."""

from __future__ import annotations

import functools
import math
from typing import NamedTuple

import numpy as np
from scipy.spatial import ConvexHull

from ..constants import Array, Indices
from ..polygon import triangles_of

_SIDES = 48  # of a circle
_RINGS = 24  # of a sphere, from pole to pole


class Mesh(NamedTuple):
    """Vertices as rows, and three of their indices for each triangle."""

    vertices: Array
    triangles: Indices

    @property
    def volume(self) -> float:
        """It is negative where the triangles face inward, taking the axes as right-handed."""
        corners = (self.vertices - self.vertices.mean(axis=0))[self.triangles]
        return float(np.linalg.det(corners).sum() / 6)

    def reversed(self) -> Mesh:
        return Mesh(self.vertices, self.triangles[:, ::-1])

    def outward(self) -> Mesh:
        return self if self.volume > 0 else self.reversed()

    def around(self, cavity: Mesh) -> Mesh:
        inner = cavity.reversed().triangles + len(self.vertices)
        return Mesh(np.vstack([self.vertices, cavity.vertices]), np.vstack([self.triangles, inner]))


def _circle() -> Array:
    """The vertices, as rows, of a polygon that has the unit circle's area."""
    step = 2 * math.pi / _SIDES
    turns = step * np.arange(_SIDES)
    return np.asarray(math.sqrt(step / math.sin(step)) * np.array([np.cos(turns), np.sin(turns)]).T)


@functools.cache
def _disc() -> Indices:
    """The triangles that cover `_circle`."""
    return triangles_of(_circle())


@functools.cache
def _unit_sphere() -> Mesh:
    """It is widened by a few thousandths, to have the sphere's volume."""
    points = [[0.0, 0.0, 1.0], [0.0, 0.0, -1.0]]
    for ring in range(1, _RINGS):
        tilt = math.pi * ring / _RINGS
        count = round(_SIDES * math.sin(tilt))
        turns = 2 * np.pi * (np.arange(count) + ring % 2 / 2) / count
        level = math.sin(tilt) * np.array([np.cos(turns), np.sin(turns)])
        points += np.vstack([level, np.full(count, math.cos(tilt))]).T.tolist()
    hull = ConvexHull(points)
    is_outward = np.linalg.det(hull.points[hull.simplices]) > 0
    triangles = np.where(is_outward[:, None], hull.simplices, hull.simplices[:, ::-1])
    return Mesh(hull.points * (4 / 3 * math.pi / hull.volume) ** (1 / 3), triangles)


def ellipsoid_mesh(semi_axes: Array) -> Mesh:
    """The semi-axes are rows."""
    sphere = _unit_sphere()
    return Mesh(sphere.vertices @ semi_axes, sphere.triangles).outward()


def swept_mesh(top: Array, covering: Indices, axis: Array) -> Mesh:
    """A flat top, which these triangles cover, moved along an axis."""
    edges = {(a, b) for row in covering.tolist() for a, b in zip(row, row[1:] + row[:1])}
    start, end = np.array(sorted(edge for edge in edges if edge[::-1] not in edges)).T
    below = len(top)
    walls = [
        np.array(each).T
        for each in ((end, start, start + below), (end, start + below, end + below))
    ]
    triangles = np.vstack([covering, covering[:, ::-1] + below, *walls])
    return Mesh(np.vstack([top, top + axis]), triangles).outward()


def cylinder_mesh(radii: Array, hole: float, axis: Array) -> Mesh:
    """The rows of `radii` span the top, and `hole` is a share of them."""
    circle = _circle()
    if not hole:
        return swept_mesh(circle @ radii, _disc(), axis)
    here = np.arange(_SIDES)
    onward = np.roll(here, -1)
    halves = ((here, onward, here + _SIDES), (onward, onward + _SIDES, here + _SIDES))
    covering = np.vstack([np.array(each).T for each in halves])
    return swept_mesh(np.vstack([circle, hole * circle]) @ radii, covering, axis)
