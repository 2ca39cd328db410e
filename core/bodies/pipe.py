"""The pipe: a right circular cylinder or ring, vertical or plunging."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..ambient import AmbientField
from ..constants import Array, Mask
from ..kernels.cylinder import cylinder_fields
from ..kernels.fields import Source, dot
from ..orientation import cos_sin, line_axes
from ..parameters import optional, required
from .base import Traits, check_inner_radius
from .outline import cylinder_cut, ellipse, swept
from .rock import Rock

_SELF_DEMAGNETIZING = 0.1
_DRAWN_IN_PLAN, _DRAWN_IN_SECTION = 8, 1000  # radii, of a bottomless pipe


@dataclass(frozen=True, init=False)
class Pipe(Rock):
    """A uniform cylinder, placed by the centre of its top face. It does not demagnetise itself."""

    kind = "pipe"
    _turns_with, _tilts_with = "azimuth", "plunge"

    radius: float = required("m", "Outer radius.", above=0)
    length: float | None = optional(None, "m", "Length along the axis. Empty: bottomless.", above=0)
    inner_radius: float = optional(0.0, "m", "Radius of the hole in a ring.", at_least=0)
    azimuth: float = optional(0.0, "°", "Direction in which the axis plunges, from true north.")
    plunge: float = optional(
        90.0, "°", "Angle of the axis below the horizontal.", at_least=-90, at_most=90
    )

    @property
    def top(self) -> float:
        cos, sin = cos_sin(self.plunge)
        rise = -sin * self._extent() if sin < 0 else 0.0
        return self.elevation + self.radius * cos + rise

    def cautions(self) -> list[str]:
        strongest = float(self._principal_susceptibilities().max())
        if strongest <= _SELF_DEMAGNETIZING:
            return []
        return [
            f"has a susceptibility of {strongest:g} SI. Above {_SELF_DEMAGNETIZING} SI "
            "self-demagnetisation matters, and pipes ignore it; an ellipsoid allows for it."
        ]

    def _check_together(self) -> None:
        check_inner_radius(self.inner_radius, self.radius)

    def _traits(self, field: AmbientField) -> Traits:
        volume = math.pi * (self.radius**2 - self.inner_radius**2) * self._extent()
        return self._rock_traits(field, volume, self._susceptibility_tensor())

    def _outlines(self, view: Array) -> list[Array]:
        axes = line_axes(self.azimuth, self.plunge)
        faces = [ellipse(view, r * axes[:2]) for r in (self.radius, self.inner_radius) if r]
        shift = view @ axes[2] * self._drawn_length(view)
        return [*(swept(face, shift) for face in faces), faces[0]]

    def _cut(self, view: Array, through: Array) -> list[Array]:
        axes, radii = line_axes(self.azimuth, self.plunge), (self.radius, self.inner_radius)
        axis = axes[2] * self._drawn_length(view)
        return [
            ring for r in radii if r for ring in cylinder_cut(view, through, r * axes[:2], axis)
        ]

    def _drawn_length(self, view: Array) -> float:
        is_section = view[:, 2].any()
        return self.length or self.radius * (_DRAWN_IN_SECTION if is_section else _DRAWN_IN_PLAN)

    def _handles(self) -> dict[str, Array]:
        _, level, along = line_axes(self.azimuth, self.plunge)
        return {"radius": level} | ({"length": along} if self.length else {})

    @classmethod
    def _typical(cls, depth: float) -> dict[str, float]:
        return {"radius": 0.6 * depth, "length": 3 * depth, "susceptibility": 0.02}

    def _extent(self) -> float:
        return math.inf if self.length is None else self.length

    def _filled(self, shares: Array) -> Array:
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

    def _sources(self, field: AmbientField) -> list[Source]:
        axes = line_axes(self.azimuth, self.plunge)
        m = axes @ self.magnetization(field)
        return [
            Source(
                partial(cylinder_fields, radius, self._extent(), sign * m, sign * self.density),
                self._gives(),
                axes,
            )
            for radius, sign in ((self.radius, 1), (self.inner_radius, -1))
            if radius
        ]
