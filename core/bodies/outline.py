"""Silhouettes of simple solids. A view is two unit vectors, as rows in (north, east, down)."""

from __future__ import annotations

import numpy as np
from scipy.spatial import ConvexHull

from ..constants import Array

_ANGLES = np.linspace(0, 2 * np.pi, 73)
_CIRCLE = np.array([np.cos(_ANGLES), np.sin(_ANGLES)])


def ellipse(view: Array, semi_axes: Array) -> Array:
    """Of an ellipsoid or a disc whose semi-axes are the rows given, as a closed ring (2, points)."""
    directions, lengths, _ = np.linalg.svd(view @ semi_axes.T)
    ring: Array = directions * lengths @ _CIRCLE
    ring[:, -1] = ring[:, 0]
    return ring


def swept(ring: Array, shift: Array) -> Array:
    """The closed outline of a convex ring as it is moved by `shift`."""
    points = np.hstack([ring[:, :-1], ring[:, :-1] + shift[:, None]])
    corners = ConvexHull(points.T, qhull_options="QJ").vertices
    return np.asarray(points[:, np.append(corners, corners[0])])
