"""The pipe: a right circular cylinder or ring, vertical or plunging."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..ambient import AmbientField
from ..constants import Array, Mask, Numbers
from ..kernels.cylinder import cylinder_fields
from ..kernels.demagnetizing import SMALLEST_HOLE, cylinder_axial_factor
from ..kernels.fields import OrientedKernel, dot
from ..orientation import cos_sin, direction, line_axes, rotated, tensor_from
from ..parameters import optional, required
from .base import check_inner_radius
from .gaps import in_axes, ring_gap
from .mesh import Mesh, cylinder_mesh
from .outline import cylinder_cut, ellipse, swept
from .records import Footprint, SimpleSource
from .rock import Rock
from .spans import ball_span, common_span, slab_span

_LEAST_PLUNGE = 30.0  # degrees
_DRAWN_IN_PLAN, _DRAWN_IN_SECTION = 8, 1000  # radii, of a bottomless pipe


@dataclass(frozen=True, init=False)
class Pipe(Rock):
    """A uniform cylinder, placed by the centre of its top face.

    Parameters
    ----------
    east, north : float
        Position of the centre of the top face in the local frame, in m.
    elevation : float
        Its height above the datum, in m.
    radius : float
        Outer radius, in m.
    length : float, optional
        Length along the axis, in m. Without it the pipe is bottomless.
    inner_radius : float, default 0
        Radius of the hole in a ring, in m.
    azimuth, plunge : float, default 0 and 90
        Direction of the axis from the top, in degrees from true north and below the horizontal.
    demagnetize : bool, default False
        Whether to allow for self-demagnetisation, by factors averaged over the volume.
    susceptibility : float, default 0
        Susceptibility contrast, in SI; the first principal value if it is anisotropic.
    k2, k3 : float, optional
        The other principal susceptibilities, in SI. Without them it is isotropic.
    k_strike, k_dip, k_rake : float, optional
        The principal axes of susceptibility, in degrees, set like an ellipsoid's axes. Without
        them they are north, east and down.
    remanence : float, default 0
        Remanent magnetisation, in A/m.
    rem_inc, rem_dec : float, default 0
        Its inclination (positive down) and declination, in degrees.
    density : float, default 0
        Density contrast, in kg/m³.
    name : str, optional
        A label for messages.
    """

    kind = "pipe"
    turns_with = "azimuth"
    tilts_with = "plunge"
    has_zones = True
    free_shape = ("radius", "length")
    optional_parameters = ("azimuth", "plunge")
    endless_size = "length"

    radius: float = required("m", "Outer radius.", above=0)
    length: float | None = optional(None, "m", "Length along the axis. Empty: bottomless.", above=0)
    inner_radius: float = optional(0.0, "m", "Inner radius of a hollow pipe. 0: solid.", at_least=0)
    azimuth: float = optional(0.0, "°", "Direction in which the axis plunges, from true north.")
    plunge: float = optional(
        90.0, "°", "Angle of the axis below the horizontal.", at_least=-90, at_most=90
    )
    demagnetize: bool = optional(False, "", "Allow for self-demagnetisation.")

    @property
    def top(self) -> Numbers:
        cos, sin = cos_sin(self.plunge)
        top = self.elevation + self.radius * cos
        if np.any(sin < 0):
            # A pipe that points upward is highest at its far end.
            rise = np.where(sin < 0, self._extent(), 0.0) * -sin
            return top + (rise if rise.ndim else float(rise))
        return top

    def cautions(self) -> list[str]:
        return self._demagnetizing_cautions(
            "which is not allowed for. Turn on its demagnetize option."
        )

    def _check_together(self) -> None:
        check_inner_radius(self.inner_radius, self.radius)

    def fits_together(self) -> Mask:
        return np.asarray(self.inner_radius < self.radius)

    def volume(self) -> Numbers:
        return math.pi * (self.radius**2 - self.inner_radius**2) * self._extent()

    def _demagnetizing_tensor(self) -> Array:
        along = cylinder_axial_factor(self.radius, self.inner_radius, self._extent())
        across = (1 - along) / 2
        axes = line_axes(self.azimuth, self.plunge)
        return tensor_from(axes, np.array([across, across, along]).T)

    def outlines(self, view: Array) -> list[Array]:
        axes = line_axes(self.azimuth, self.plunge)
        faces = [ellipse(view, r * axes[:2]) for r in (self.radius, self.inner_radius) if r]
        shift = view @ axes[2] * self._drawn_length(view)
        return [*(swept(face, shift) for face in faces), faces[0]]

    def cut(self, view: Array, through: Array) -> list[Array]:
        axes, radii = line_axes(self.azimuth, self.plunge), (self.radius, self.inner_radius)
        axis = axes[2] * self._drawn_length(view)
        return [
            ring for r in radii if r for ring in cylinder_cut(view, through, r * axes[:2], axis)
        ]

    def _drawn_length(self, view: Array) -> float:
        is_section = view[:, 2].any()
        return self.length or self.radius * (_DRAWN_IN_SECTION if is_section else _DRAWN_IN_PLAN)

    def handles(self) -> dict[str, Array]:
        _, level, along = line_axes(self.azimuth, self.plunge)
        return {"radius": level} | ({"length": along} if self.length else {})

    @classmethod
    def typical(cls, depth: float, field: AmbientField) -> dict[str, float]:
        return {"radius": 0.6 * depth, "length": 3 * depth, "susceptibility": 0.02}

    @property
    def is_true_to_kind(self) -> bool:
        """A pipe on its side can mimic a remanence, so one click offers only a steep one."""
        return self.plunge >= _LEAST_PLUNGE

    def resized(self, name: str, size: float) -> Pipe:
        """The pipe at this size. A hole keeps its share of the radius."""
        growth = size / self.radius if name == "radius" else 1.0
        return self.changed(**{name: size, "inner_radius": self.inner_radius * growth})

    def sketched(self) -> Pipe:
        return self.changed(length=self.length or 4 * self.radius)

    def zone_around(self) -> Pipe:
        """A ring around the pipe."""
        return self.changed(inner_radius=self.radius, radius=1.5 * self.radius)

    def section_below(self) -> Pipe:
        """A pipe that carries on from the base of this one."""
        if self.length is None:
            raise ValueError("A bottomless pipe has no base. Give it a length first.")
        north, east, down = (self.length * direction(self.azimuth, self.plunge)).tolist()
        return self.changed(
            east=self.east + east, north=self.north + north, elevation=self.elevation - down
        )

    @classmethod
    def _start_shape(cls, source: SimpleSource) -> dict[str, float]:
        depth = source.depth
        return {"elevation": source.ground - depth / 2, "radius": depth / 3, "length": 1.5 * depth}

    @classmethod
    def _shape_filling(cls, footprint: Footprint) -> dict[str, float]:
        return {"radius": footprint.mean_radius, "length": footprint.height}

    def _extent(self) -> float:
        return math.inf if self.length is None else self.length

    def filled(self, shares: Array) -> Array:
        hole = self.inner_radius**2
        r, turn = np.sqrt(hole + shares[0] * (self.radius**2 - hole)), 2 * np.pi * shares[1]
        along = shares[2] * (self.length or _DRAWN_IN_PLAN * self.radius)
        axes = line_axes(self.azimuth, self.plunge)
        return np.asarray(axes.T @ [r * np.cos(turn), r * np.sin(turn), along])

    def _contains(self, offsets: Array) -> Mask:
        x = line_axes(self.azimuth, self.plunge) @ offsets
        r2 = dot(x[:2], x[:2])
        between = (r2 >= self.inner_radius**2) & (r2 < self.radius**2)
        inside: Mask = between & (x[2] > 0) & (x[2] < self._extent())
        return inside

    def _spans(self, starts: Array, steps: Array) -> list[Array]:
        axes = line_axes(self.azimuth, self.plunge)
        starts, steps = axes @ starts, axes @ steps
        between_ends = slab_span(starts[2], steps[2], self._extent())
        walls = [ball_span(starts[:2] / self.radius, steps[:2] / self.radius)]
        if self.inner_radius:
            hole = ball_span(starts[:2] / self.inner_radius, steps[:2] / self.inner_radius)
            # Or else rounding would leave a sliver of wall on a line that misses the pipe.
            hole = np.clip(hole, *walls[0])
            walls = [np.array([walls[0][0], hole[0]]), np.array([hole[1], walls[0][1]])]
        return [common_span(each, between_ends) for each in walls]

    def _gaps(self, middle: Array, half: Array) -> Array:
        axes, radius = line_axes(self.azimuth, self.plunge), np.asarray(self.radius)
        half_length = (
            np.asarray(_DRAWN_IN_SECTION * radius if self.length is None else self.length) / 2
        )
        centred = in_axes(axes, middle) - np.multiply.outer(half_length, [[0.0, 0.0, 1.0]])
        inner = np.asarray(self.inner_radius)
        return ring_gap(radius, inner, half_length, centred, in_axes(axes, half))

    def mesh(self) -> Mesh:
        axes = line_axes(self.azimuth, self.plunge)
        axis = axes[2] * (self.length or _DRAWN_IN_PLAN * self.radius)
        return cylinder_mesh(self.radius * axes[:2], self.inner_radius / self.radius, axis)

    def kernels(self, field: AmbientField) -> list[OrientedKernel]:
        axes = line_axes(self.azimuth, self.plunge)
        m = rotated(axes, self.magnetization(field))
        cylinders = [(self.radius, 1)]
        if np.any(self.inner_radius):
            cylinders.append((np.maximum(self.inner_radius, SMALLEST_HOLE * self.radius), -1))
        return [
            OrientedKernel(
                partial(cylinder_fields, radius, self._extent(), sign * m, sign * self.density),
                self._gives(),
                axes,
            )
            for radius, sign in cylinders
        ]
