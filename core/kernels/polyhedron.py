"""Fields of a flat-faced body: a level polygon, swept along a straight axis.

All fields derive from V = ∫ dv/distance:

    g = Gρ ∇V        potential = −(μ0/4π) M·∇V        H = (1/4π) ∇∇V·M

A face has the outward normal n, lies h along it from the station, and subtends the solid angle ω,
which has the sign of h. Each of its edges has the direction t and the length l, lies p from the
station along the face's outward direction m = t × n, and has ends whose distances add up to s:

    L = ln[(s + l)/(s − l)]
    ω = ±2 Σ arctan[2pl/(s² − l² + 2|h|s)]
    ∇V = Σ n (hω − Σ pL)        ∇∇V = Σ n (Σ mL − nω)        ∇ω = −Σ t × ∇L

The divisor in ω has no negative term and no face is cut into triangles, so nothing is singular in
the plane of a face or in line with an edge.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np

from ..constants import DIPOLE_NT, EOTVOS, GRAVITATIONAL_CONSTANT, MGAL, Array, Numbers
from ..polygon import following, signed_area
from .fields import (
    ROWS,
    TENSOR_ELEMENTS,
    Fields,
    Quantity,
    Wanted,
    components,
    dot,
    per_body,
    transformed,
)
from .point_sources import PointSources

_AT_ONCE = 20_000  # stations times vertices, to stay in the cache
_NEAR_EDGE = 1e-4  # of l: a smaller s − l has lost too many digits
_ON_EDGE = 1e-11  # of l
_FAR = 20.0  # radii, beyond which point sources are as good as the closed form
_MOST_CANCELLING = 1e6  # the ratio of the closed form's terms to their sum that leaves 10 digits
_DOWN = np.array([0.0, 0.0, 1.0])
_I, _J = np.array(TENSOR_ELEMENTS).T


class Polyhedron:
    """`top` has the outline's vertices as rows of north and east, and `axis` runs to the base.

    Arrays of edges are (3, vertices): those of the top, of the base, and the ribs between them.
    Each edge borders two faces, so arrays of borders are (6, vertices): those of the top and of the
    base; then those of each wall: its upper, its lower, its first rib and its second. In
    a stack, the axis of the bodies follows those two.
    """

    def __init__(self, top: Array, axis: Array) -> None:
        self._top, self._axis = top, axis
        self._stack = stack = axis.shape[:-1]
        self.count = count = top.shape[-2]
        upper = np.zeros((count, *stack, 3))
        upper[..., :2] = top.swapaxes(0, -2)
        area = np.asarray(signed_area(top))
        upper = self._upper = np.where(area[..., None] > 0, upper, upper[::-1])
        sides = following(upper) - upper
        self.starts = np.array([upper, upper + axis, upper])
        self.edges = np.array([sides, sides, axis + 0 * sides])
        self.lengths: Array = np.sqrt(_dot(self.edges, self.edges))
        along, _, down = self.edges / self.lengths[..., None]
        walls = _cross(along, down)
        walls /= np.sqrt(_dot(walls, walls))[..., None]
        level = _DOWN + 0 * axis
        self.normals = np.concatenate([[-level, level], walls])
        """Those of the top, the base and each wall."""
        self._border_normals = np.empty((6, *upper.shape))
        self._border_normals[:2] = self.normals[:2, None]
        self._border_normals[2:] = walls
        self._directions = np.array([-along, along, along, -along, -down, down])
        self._outward = _cross(self._directions, self._border_normals)

        spans = 2 * self._outward * _at_borders(self.lengths)[..., None]
        slopes = np.concatenate([self.normals, _in_one_list(spans)])
        on_faces = np.concatenate([[0 * axis, axis], upper, _in_one_list(_at_borders(self.starts))])
        planes = np.concatenate([-slopes, _dot(slopes, on_faces)[..., None]], axis=-1)
        self.planes = planes.swapaxes(0, -2)
        """Takes (north, east, down, 1) to each face's h, and then to each border's 2pl."""

        low, high = upper.min(axis=0), upper.max(axis=0)
        self.centre = (low + high + axis) / 2
        radius = (np.sqrt(_dot(high - low, high - low)) + self.lengths[2, 0]) / 2
        cancelling = _MOST_CANCELLING * np.abs(area) * axis[..., 2] / self.lengths.max(axis=(0, 1))
        self.far2 = np.maximum((_FAR * radius) ** 2, cancelling)
        """The squared distance from the centre beyond which point sources serve."""

    def members(self) -> list[Polyhedron]:
        """Each polyhedron of a stack."""
        return list(map(Polyhedron, self._top, self._axis))

    @cached_property
    def points(self) -> PointSources:
        return PointSources(self._upper[:, :2], self._axis)

    @cached_property
    def first(self) -> Array:
        """Takes each border's pL, and then each face's hω, to ∇V."""
        terms = np.concatenate([-_in_one_list(self._border_normals), self.normals])
        return np.moveaxis(terms, 0, -1)

    @cached_property
    def second(self) -> Array:
        """Takes each edge's L, and then each face's ω, to ∇∇V: (3, 3, terms)."""
        of_edges = _summed_by_edge(self._border_normals[..., None] * self._outward[..., None, :])
        of_faces = -self.normals[..., None] * self.normals[..., None, :]
        return np.moveaxis(np.concatenate([_in_one_list(of_edges), of_faces]), 0, -1)

    def third(self, moment: Array) -> Array:
        """Takes the north parts of the edges' ∇L, then the east and the down, to ∇∇∇V·moment."""
        normals, axes = self._border_normals, np.eye(3)
        turned = _cross(self._directions[..., None, :], axes)
        of_log = _dot(self._outward, moment)[..., None, None] * axes[:, _J]
        of_angle = _dot(normals, moment)[..., None, None] * turned[..., _J]
        by_edge = _summed_by_edge(normals[..., None, _I] * (of_log + of_angle))
        return np.moveaxis(by_edge, (-1, -2, 0, 1), (-4, -3, -2, -1)).reshape(*self._stack, 6, -1)


def polyhedron_fields(
    shape: Polyhedron, magnetization: Array, density: Numbers, x: Array, wanted: Wanted
) -> Fields:
    """The fields of a uniform body; NaN on an edge. Inside, b = μ0 (H + M).

    The top and the walls count as outside and the base as inside, as for a cylinder.
    """
    from_centre = x - components(shape.centre)
    is_far = dot(from_centre, from_centre) > per_body(shape.far2)
    if not is_far.any():
        return _closed_form(shape, magnetization, density, x, wanted)
    if x.ndim == 3:
        # Each body of a stack has its own far stations.
        bodies = zip(shape.members(), magnetization, density, x.swapaxes(0, 1))
        each = [polyhedron_fields(*body, wanted) for body in bodies]
        return {quantity: np.stack([own[quantity] for own in each], 1) for quantity in wanted}
    near = _closed_form(shape, magnetization, density, x[:, ~is_far], wanted)
    fields = {quantity: np.empty((ROWS[quantity], x.shape[1])) for quantity in wanted}
    for quantity, far in shape.points.fields(magnetization, density, x[:, is_far], wanted).items():
        fields[quantity][:, ~is_far] = near[quantity]
        fields[quantity][:, is_far] = far
    return fields


def _closed_form(
    shape: Polyhedron, magnetization: Array, density: Numbers, x: Array, wanted: Wanted
) -> Fields:
    weights = {each: _weights(shape, each, magnetization, density) for each in wanted}
    fields = {quantity: np.empty((ROWS[quantity], *x.shape[1:])) for quantity in wanted}
    step = max(_AT_ONCE // shape.lengths[0].size, 1)
    for start in range(0, x.shape[-1], step):
        terms = _Terms(shape, x[..., start : start + step])
        for quantity, matrix in weights.items():
            fields[quantity][..., start : start + step] = transformed(matrix, terms.of(quantity))
    return fields


def _weights(
    shape: Polyhedron, quantity: Quantity, magnetization: Array, density: Numbers
) -> Array:
    """The matrix that takes a quantity's terms to it."""
    moment = DIPOLE_NT * magnetization
    attraction = GRAVITATIONAL_CONSTANT * per_body(density)[..., None]
    if quantity is Quantity.POTENTIAL:
        return np.asarray(-moment[..., None, :] @ shape.first)
    if quantity is Quantity.G:
        return attraction * MGAL * shape.first
    if quantity is Quantity.G_TENSOR:
        return np.asarray(attraction * EOTVOS * shape.second[..., _I, _J, :])
    if quantity is Quantity.B_TENSOR:
        return shape.third(moment)
    weights: Array = np.einsum("...j,...ijt->...it", moment, shape.second, order="C")
    # The solid angles add up to 4π inside and to 0 outside, which supplies μ0 M.
    weights[..., 3 * shape.count :] += moment[..., None]
    return weights


class _Terms:
    """What the edges and faces are to some stations, which are the last axis of each array."""

    def __init__(self, shape: Polyhedron, x: Array) -> None:
        self._shape = shape
        self._x = x
        self._to_corners = [shape.starts[:2, ..., i, None] - x[i] for i in range(2)]
        self._to_corners.append(shape.starts[:2, :1, ..., 2, None] - x[2])
        north, east, down = self._to_corners
        self._distances = distances = north * north
        distances += east * east
        distances += down * down
        np.sqrt(distances, out=distances)
        self._lengths = lengths = shape.lengths[..., None]
        self._sums = sums = _summed_over_ends(distances)
        self._gaps = gaps = sums - lengths
        if (is_near := gaps.min(axis=-1) < _NEAR_EDGE * shape.lengths).any():
            for edge in zip(*np.nonzero(is_near)):
                self._mend_gaps(edge)
        self._squares = sums + lengths
        self._squares *= gaps
        """s² − l²"""

    def _mend_gaps(self, edge: tuple[int, ...]) -> None:
        """s − l is the sum over the ends of r − a = d²/(r + a), with a along the edge."""
        length = self._shape.lengths[edge]
        direction = self._shape.edges[edge] / length
        near = self._gaps[edge] < _NEAR_EDGE * length
        from_start = self._x.swapaxes(0, -2)[edge[2:]][:, near].T - self._shape.starts[edge]
        across2 = (_cross(from_start, direction) ** 2).sum(axis=1)
        along = np.array([from_start @ direction, length - from_start @ direction])
        reach = np.sqrt(across2 + along**2) + np.abs(along)
        gaps = np.where(along > 0, across2 / reach, reach).sum(axis=0)
        distance2 = across2 + np.minimum(along.min(axis=0), 0) ** 2
        self._gaps[edge][near] = np.where(distance2 > (_ON_EDGE * length) ** 2, gaps, np.nan)

    def of(self, quantity: Quantity) -> Array:
        if quantity is Quantity.B_TENSOR:
            return self._gradients_of_logs()
        if quantity in (Quantity.B, Quantity.G_TENSOR):
            return self._logs_and_angles
        count = self._shape.count
        heights, spans = self._heights_and_spans
        logs, angles = np.split(self._logs_and_angles, [3 * count])
        of_borders = spans * _at_borders(logs.reshape(self._sums.shape) / (2 * self._lengths))
        return np.concatenate([_in_one_list(of_borders), heights * angles])

    @cached_property
    def _heights_and_spans(self) -> tuple[Array, Array]:
        """Each face's h, and each border's 2pl."""
        count = self._shape.count
        both = transformed(self._shape.planes, np.concatenate([self._x, np.ones_like(self._x[:1])]))
        return both[: count + 2], both[count + 2 :].reshape(6, count, *both.shape[1:])

    @cached_property
    def _logs_and_angles(self) -> Array:
        count = self._shape.count
        terms = np.empty((4 * count + 2, *self._x.shape[1:]))
        logs, angles = terms[: 3 * count].reshape(self._gaps.shape), terms[3 * count :]
        np.log1p(np.divide(2 * self._lengths, self._gaps, out=logs), out=logs)

        heights, spans = self._heights_and_spans
        clear = 2 * np.abs(heights)
        sums, squares = self._sums, self._squares
        # Multiplying the numbers 1 + i·tan adds their angles, so a face needs one arctangent.
        turns = np.ones(spans.shape, dtype=complex)
        for borders, of_face, of_edge, square in (
            (slice(0, 2), clear[:2, None], sums[:2], squares[:2]),
            (slice(2, 5), clear[2:], sums, squares),
            (5, clear[2:], following(sums[2]), following(squares[2])),
        ):
            divisor = of_face * of_edge
            divisor += square
            np.divide(spans[borders], divisor, out=turns.imag[borders])
        products = np.concatenate([turns[:2].prod(1), turns[2:].prod(0)])
        # arctan2 takes nearly twice as long as this.
        np.arctan(np.divide(np.abs(products.imag), products.real, out=angles), out=angles)
        if (is_wide := np.signbit(products.real)).any():
            angles[is_wide] += np.pi
        is_behind = heights > 0
        is_behind[1] = heights[1] >= 0
        angles *= 4.0 * is_behind - 2.0
        return terms

    def _gradients_of_logs(self) -> Array:
        """∇L = 2l (â + b̂)/(s² − l²), with the unit vectors from the station to the ends."""
        factors = 2 * self._lengths / self._squares
        parts = [_summed_over_ends(each / self._distances) * factors for each in self._to_corners]
        return np.reshape(parts, (-1, *self._x.shape[1:]))


def _summed_over_ends(of_corners: Array) -> Array:
    """For each edge, from the values at the corners of the top and of the base."""
    sums = np.empty((3, *of_corners.shape[1:]))
    np.add(of_corners[:, :-1], of_corners[:, 1:], out=sums[:2, :-1])
    np.add(of_corners[:, -1], of_corners[:, 0], out=sums[:2, -1])
    np.add(of_corners[0], of_corners[1], out=sums[2])
    return sums


def _at_borders(of_edges: Array) -> Array:
    top, base, ribs = of_edges
    return np.array([top, base, top, base, ribs, following(ribs)])


def _summed_by_edge(of_borders: Array) -> Array:
    ribs = of_borders[4] + np.concatenate([of_borders[5, -1:], of_borders[5, :-1]])
    return np.array([of_borders[0] + of_borders[2], of_borders[1] + of_borders[3], ribs])


def _in_one_list(of_edges: Array) -> Array:
    """An array of edges or of borders, with its first two axes joined."""
    return of_edges.reshape(-1, *of_edges.shape[2:])


def _dot(first: Array, second: Array) -> Array:
    """The dot products of vectors that lie along the last axis."""
    return np.asarray(np.einsum("...i,...i->...", first, second))


def _cross(first: Array, second: Array) -> Array:
    """np.cross, at a fifth of its cost for the few vectors of one body."""
    one, two = [1, 2, 0], [2, 0, 1]
    return np.asarray(first[..., one] * second[..., two] - first[..., two] * second[..., one])
