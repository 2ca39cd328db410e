"""What flat-faced bodies share: a level top, swept along a straight axis to a level base."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import numpy as np

from ..ambient import AmbientField
from ..constants import Array, Mask, Numbers
from ..kernels.fields import OrientedKernel, per_body
from ..kernels.polyhedron import Polyhedron, polyhedron_fields
from ..orientation import cos_sin, direction
from ..polygon import (
    bounding_box,
    distance_to_sides,
    encloses,
    following,
    signed_area,
    triangles_of,
)
from .gaps import prism_gap
from .mesh import Mesh, swept_mesh
from .outline import swept_cut
from .records import Grip, Section
from .rock import Rock
from .spans import common_span, polygon_spans, slab_span

DOWN = np.array([0.0, 0.0, 1.0])
_TILT_GRIP = 0.7  # of the height that is in view


@dataclass(frozen=True, init=False)
class FlatFaced(Rock):
    """A kind gives `top_corners`, and declares a `height`, a turn and a tilt."""

    is_shown_by_cut = True

    def top_corners(self) -> Array:
        """The offsets of the top's vertices, as rows of north and east."""
        raise NotImplementedError

    def axis(self) -> Array:
        """The offset of the base from the top."""
        cos, sin = cos_sin(getattr(self, str(self.tilts_with)))
        lean = per_body(cos / sin) * direction(self.downhill, 0)
        return np.asarray(per_body(vars(self)["height"]) * (lean + DOWN))

    @property
    def top(self) -> float:
        return self.elevation

    def kernels(self, field: AmbientField) -> list[OrientedKernel]:
        shape = Polyhedron(self.top_corners(), self.axis())
        kernel = partial(polyhedron_fields, shape, self.magnetization(field), self.density)
        return [OrientedKernel(kernel, self._gives())]

    def volume(self) -> Numbers:
        return abs(signed_area(self.top_corners())) * vars(self)["height"]

    def _contains(self, offsets: Array) -> Mask:
        axis = self.axis()
        share = offsets[2] / axis[2]
        on_top = offsets[:2].T - np.outer(share, axis[:2])
        inside: Mask = (share > 0) & (share < 1) & encloses(self.top_corners(), on_top)
        return inside

    def _spans(self, starts: Array, steps: Array) -> list[Array]:
        axis = self.axis()
        on_top = (each[:2] - np.outer(axis[:2] / axis[2], each[2]) for each in (starts, steps))
        between_ends = slab_span(starts[2], steps[2], axis[2])
        walls = polygon_spans(self.top_corners(), *on_top)
        return [common_span(each, between_ends) for each in walls]

    def _gaps(self, middle: Array, half: Array) -> Array:
        return prism_gap(self.top_corners(), self.axis(), middle, half)

    def mesh(self) -> Mesh:
        corners = self.top_corners()
        return swept_mesh(_in_space(corners), triangles_of(corners), self.axis())

    def distance_in_plan(self, east: Array, north: Array) -> Array:
        offsets = np.column_stack([north - self.north, east - self.east])
        return distance_to_sides(self.top_corners(), offsets)

    def filled(self, shares: Array) -> Array | None:
        corners = self.top_corners()
        centre, half_sides = bounding_box(corners)
        level = centre + (2 * shares[:2].T - 1) @ half_sides
        kept = encloses(corners, level)
        if not kept.any():
            return None
        return np.asarray(_in_space(level[kept]).T + np.outer(self.axis(), shares[2, kept]))

    def outlines(self, view: Array) -> list[Array]:
        """In plan the top comes first, as that is what a map of the bedrock shows."""
        corners = self.top_corners()
        top = view @ _in_space(np.vstack([corners, corners[0]])).T
        shift = view @ self.axis()
        if view[:, 2].any():
            # In a vertical view the top is a level line.
            left, right = top[:, top[0].argmin()], top[:, top[0].argmax()]
            return [np.transpose([left, right, right + shift, left + shift, left])]
        if not shift.any():
            return [top]
        return [top, _swept_convex(top, shift) if _is_convex(corners) else top + shift[:, None]]

    def cut(self, view: Array, through: Array) -> list[Array]:
        return swept_cut(view, through, _in_space(self.top_corners()), self.axis())

    def _top_crossings(self, section: Section) -> dict[int, Array]:
        """Where the section crosses the top's sides, by the vertex that each starts from.

        A section that misses the top is taken through the body's point instead.
        """
        corners = _in_space(self.top_corners())
        sides = following(corners) - corners
        for through in (section.through, np.zeros(3)):
            before = (corners - through) @ np.cross(section.along, DOWN)
            after = following(before)
            if crossed := np.flatnonzero((before > 0) != (after > 0)).tolist():
                spans = before - after
                return {i: corners[i] + before[i] / spans[i] * sides[i] for i in crossed}
        return {}

    def _axis_grips(self, start: Array, section: Section) -> dict[str, Grip]:
        """The handles of the tilt and the height, on the axis that runs down from an offset."""
        axis = self._axis_in(section)
        share = _TILT_GRIP * min(section.room / axis[2], 1.0)
        return {
            str(self.tilts_with): Grip(
                start + share * axis, lambda shift: self._aimed(share * self.axis() + shift)
            ),
            "height": Grip(start + axis, lambda shift: self._grown("height", float(shift[2]))),
        }

    def _axis_in(self, section: Section) -> Array:
        """The axis as it is seen in a section."""
        return self.axis()

    def _aimed(self, offset: Array) -> FlatFaced:
        """The body with its axis pointing as near to an offset as it can."""
        raise NotImplementedError


def _in_space(level: Array) -> Array:
    return np.column_stack([level, np.zeros(len(level))])


def _swept_convex(ring: Array, shift: Array) -> Array:
    """As `outline.swept` gives it, by moving the sides that face the shift: a hull is slow."""
    sides = np.diff(ring)
    turning = sides[0] * shift[1] - sides[1] * shift[0]
    moves = np.outer(shift, turning * signed_area(ring.T[:-1]) < 0)
    ends = np.stack([ring[:, :-1] + moves, ring[:, 1:] + moves], axis=2).reshape(2, -1)
    return np.column_stack([ends, ends[:, 0]])


def _is_convex(corners: Array) -> bool:
    sides = (following(corners) - corners) @ [1, 1j]
    turns = (following(sides) / sides).imag
    return bool((turns >= 0).all() or (turns <= 0).all())
