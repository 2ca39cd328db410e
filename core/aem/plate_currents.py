"""A conductive box, and the fields and inductances of patterns of current in it.

Vectors are in the box's own axes, from its centre, unless they are said not to be.
"""

from __future__ import annotations

import functools
import math
from typing import NamedTuple

import numpy as np

from ..constants import Array
from .plate_modes import Counts, basis_of
from .soundings import Overburden


class Box(NamedTuple):
    """A conductive box, which may have no thickness."""

    centre: Array
    """North, east and down, in m."""
    axes: Array
    """The directions of its length, its width and its thickness, as rows of the same."""
    sides: tuple[float, float, float]
    conductance: float
    """Its conductivity times its thickness, in S."""

    @property
    def up(self) -> Array:
        return -self.axes[:, 2]

    @property
    def half_height(self) -> float:
        return float(np.abs(self.up) @ self.sides) / 2

    def burial_below(self, overburden: Overburden) -> float:
        """The depth of its highest point below a sheet, in m; 0 if it reaches the sheet."""
        return max(float(overburden.elevation + self.centre[2]) - self.half_height, 0.0)

    def own(self, points: Array) -> Array:
        """Rows of north, east and down, in the box's own axes."""
        return np.asarray((points - self.centre) @ self.axes.T)

    def distances(self, points: Array) -> Array:
        """How far each row of points lies outside the box, in m."""
        beyond = np.maximum(np.abs(points) - np.array(self.sides) / 2, 0.0)
        return np.asarray(np.sqrt((beyond * beyond).sum(axis=-1)))

    def is_next_to(self, other: Box, tolerance: float) -> bool:
        """Whether two boxes differ by no more than the step of a finite difference, in m."""
        shifts = (self.centre - other.centre, np.subtract(self.sides, other.sides))
        turn = np.abs(self.axes - other.axes).max() * max(self.sides)
        is_same_kind = bool(self.sides[2]) == bool(other.sides[2])
        return is_same_kind and max(turn, *(np.abs(each).max() for each in shifts)) < tolerance


class Currents:
    """Patterns of current in a box, lumped at the nodes of a quadrature."""

    def __init__(self, box: Box, orders: Counts, counts: Counts, patterns: Array | None) -> None:
        basis, half = basis_of(orders), np.array(box.sides) / 2
        nodes, weights = basis.at_nodes(counts)
        self.nodes = nodes * half[:, None]
        factors = box.sides[0] * box.sides[1] * basis.factors(half)
        self.elements: Array = (
            weights * factors[:, None]
            if patterns is None
            else weights @ (factors[:, :, None] * patterns)
        )
        """Current times length, as (component, node, pattern). A thin plate has no third."""

    @functools.cached_property
    def _moments(self) -> Array:
        """The elements J, and then the components of J × node that are not 0, over 4π."""
        (u, v, w), j = self.nodes[:, :, None], self.elements / (4 * math.pi)
        turning = [j[0] * v - j[1] * u]
        if len(j) == 3:
            turning += [j[1] * w - j[2] * v, j[2] * u - j[0] * w]
        return np.concatenate([j, turning])

    def fields(self, points: Array) -> Array:
        """Each pattern's H at rows of points, as (component, point, pattern)."""
        squares = squared_distances(points, self.nodes)
        kernel = np.sqrt(squares)
        kernel *= squares
        sums = np.divide(1, kernel, out=kernel) @ self._moments
        u, v, w = points.T[:, :, None]
        if len(sums) == 3:
            return np.array([sums[1] * w, sums[0] * -w, sums[0] * v - sums[1] * u - sums[2]])
        ju, jv, jw, about_w, about_u, about_v = sums
        return np.array(
            [jv * w - jw * v - about_u, jw * u - ju * w - about_v, ju * v - jv * u - about_w]
        )

    def mutual_inductances(self, up: Array, heights: Array, least: float) -> Array:
        """M/μ0 between the patterns and their mirror images, centred at each of some heights.

        Nodes count as `least` metres apart at the nearest, as each stands for a patch of current.
        """
        mirror = np.eye(3) - 2 * np.outer(up, up)
        images = (mirror @ self.nodes).T + np.multiply.outer(heights, up)[:, None]
        kernel = np.maximum(squared_distances(images.reshape(-1, 3), self.nodes), least**2)
        np.divide(1, np.sqrt(kernel, out=kernel), out=kernel)
        components, nodes, patterns = self.elements.shape
        potentials = (kernel @ self.elements).reshape(components, len(heights), nodes, patterns)
        # A perfect conductor's image is the mirror image, reversed.
        mirrored = np.tensordot(mirror[:components, :components] / (-4 * math.pi), self.elements, 1)
        return np.asarray((mirrored.swapaxes(1, 2)[:, None] @ potentials).sum(axis=0))


def vertical_fields(box: Box, orders: Counts, counts: Counts, points: Array) -> Array:
    """4π times the upward H of each basis current, over the box's area, as (point, current)."""
    basis, half = basis_of(orders), np.array(box.sides) / 2
    nodes, weights = basis.at_nodes(counts)
    nodes = nodes * half[:, None]
    kernel = squared_distances(points, nodes) ** -1.5
    arms = np.cross(points, box.up).T[:, :, None] - np.cross(nodes.T, box.up).T[:, None]
    each = (arms[: len(weights)] * kernel) @ weights
    return np.asarray((each * basis.factors(half)[:, None]).sum(axis=0))


def squared_distances(points: Array, nodes: Array) -> Array:
    left = np.column_stack([points, (points * points).sum(axis=1), np.ones(len(points))])
    return np.asarray(
        left @ np.vstack([-2 * nodes, np.ones(nodes.shape[1]), (nodes * nodes).sum(axis=0)])
    )
