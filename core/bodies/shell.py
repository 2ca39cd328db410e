"""The shell: a hollow sphere."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..ambient import AmbientField
from ..constants import Array, Mask, Numbers
from ..kernels.dipole import point_dipole_fields
from ..kernels.fields import MAGNETIC, OrientedKernel, dot, per_body
from ..parameters import required
from .base import Body, check_inner_radius, magnetic_field, ratio
from .gaps import ellipsoid_gap
from .mesh import Mesh, ellipsoid_mesh
from .outline import ellipse, ellipsoid_cut, in_unit_ball
from .records import POSITION, FitStart, SimpleSource, Traits
from .spans import ball_span


@dataclass(frozen=True, init=False)
class Shell(Body):
    """A hollow sphere with induced magnetisation, placed by its centre. Its field is NaN inside.

    Parameters
    ----------
    east, north : float
        Position of the centre in the local frame, in m.
    elevation : float
        Its height above the datum, in m.
    radius, inner_radius : float
        Radii of the outside and of the cavity, in m.
    susceptibility : float
        Susceptibility of the wall, in SI.
    name : str, optional
        A label for messages.
    """

    kind = "shell"
    is_solid = True
    strengths = ("susceptibility",)
    free_shape = ("radius",)

    radius: float = required("m", "Outer radius.", above=0)
    inner_radius: float = required("m", "Radius of the cavity.", at_least=0)
    susceptibility: float = required("SI", "Susceptibility of the wall.", above=-1)

    @property
    def top(self) -> float:
        return self.elevation + self.radius

    def _check_together(self) -> None:
        check_inner_radius(self.inner_radius, self.radius)

    def fits_together(self) -> Mask:
        return np.asarray(self.inner_radius < self.radius)

    def volume(self) -> Numbers:
        return 4 / 3 * math.pi * (self.radius**3 - self.inner_radius**3)

    def dipole_moment(self, field: AmbientField) -> Array:
        return per_body(self._polarizability()) * field.magnetizing

    def outlines(self, view: Array) -> list[Array]:
        return [ellipse(view, r * np.eye(3)) for r in (self.radius, self.inner_radius) if r]

    def cut(self, view: Array, through: Array) -> list[Array]:
        radii = (self.radius, self.inner_radius)
        return [ring for r in radii if r for ring in ellipsoid_cut(view, through, r * np.eye(3))]

    @classmethod
    def typical(cls, depth: float, field: AmbientField) -> dict[str, float]:
        return {"radius": depth / 6, "inner_radius": depth / 7, "susceptibility": 300}

    def handles(self) -> dict[str, Array]:
        return {"radius": np.array([0.0, 1.0, 0.0])}

    def resized(self, name: str, size: float) -> Shell:
        """The shell at this radius, of which the cavity keeps its share."""
        return self.changed(radius=size, inner_radius=self.inner_radius * size / self.radius)

    @classmethod
    def fit_starts(cls, source: SimpleSource) -> list[FitStart]:
        """A solid ball, as a steel wall looks the same from outside however thick it is."""
        steel = cls.typical(source.depth, magnetic_field(source))
        ball = source.place | steel | {"radius": source.depth / 2, "inner_radius": 0}
        return [FitStart(ball, (*POSITION, *cls.free_shape))]

    def _polarizability(self) -> float:
        """α = 4πR³ χ(2χ + 3)(1 − q)/[(2χ + 3)(χ + 3) − 2qχ²], with q = (inner/outer)³."""
        chi, q = self.susceptibility, (self.inner_radius / self.radius) ** 3
        share = chi * (2 * chi + 3) * (1 - q) / ((2 * chi + 3) * (chi + 3) - 2 * q * chi**2)
        return 4 * math.pi * self.radius**3 * share

    def traits(self, field: AmbientField) -> Traits:
        volume = self.volume()
        alpha = self._polarizability()
        return Traits(
            volume=volume,
            magnetization=alpha / volume * field.magnetizing,
            moment=alpha * field.magnetizing,
            koenigsberger=ratio(0.0, alpha),
            polarizability=np.full(3, alpha),
            demagnetization_error=ratio(self.susceptibility * volume - alpha, alpha),
            demagnetization_bound=abs(self.susceptibility),
        )

    def filled(self, shares: Array) -> Array:
        return self.radius * in_unit_ball(shares)

    def _contains(self, offsets: Array) -> Mask:
        return dot(offsets, offsets) < self.radius**2

    def _spans(self, starts: Array, steps: Array) -> list[Array]:
        return [ball_span(starts / self.radius, steps / self.radius)]

    def _gaps(self, middle: Array, half: Array) -> Array:
        return ellipsoid_gap(np.outer(self.radius, np.ones(3)), middle, half)

    def mesh(self) -> Mesh:
        outside = ellipsoid_mesh(self.radius * np.eye(3))
        cavity = ellipsoid_mesh(self.inner_radius * np.eye(3))
        return outside.around(cavity) if self.inner_radius else outside

    def kernels(self, field: AmbientField) -> list[OrientedKernel]:
        moment = self.dipole_moment(field)
        return [OrientedKernel(partial(point_dipole_fields, moment, self.radius), MAGNETIC)]
