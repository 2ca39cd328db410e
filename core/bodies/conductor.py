"""The conductor: a conductive sphere, whose currents may be confined to a dipping plane."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..ambient import AmbientField
from ..constants import MU0, Array, Mask
from ..kernels.fields import dot
from ..orientation import plane_axes
from ..parameters import optional, required
from .base import Body, Traits
from .outline import ellipse, ellipsoid_cut, in_unit_ball


@dataclass(frozen=True, init=False)
class Conductor(Body):
    """Placed by its centre. It has an EM response, and no magnetic or gravity one."""

    kind = "conductor"
    _turns_with, _tilts_with = "strike", "dip"

    radius: float = required("m", "Radius of the sphere.", above=0)
    conductivity: float = required("S/m", "Conductivity of the sphere.", above=0)
    strike: float | None = optional(
        None, "°", "Strike of the plane in which the currents flow. Empty: a plain sphere."
    )
    dip: float | None = optional(
        None, "°", "Dip of that plane, to the right of the strike.", at_least=0, at_most=180
    )

    @property
    def top(self) -> float:
        return self.elevation + self.radius

    def _plane(self) -> Array | None:
        """Rows: along strike, down dip, and the normal."""
        if self.strike is None or self.dip is None:
            return None
        return plane_axes(self.strike, self.dip, 0)

    def _outlines(self, view: Array) -> list[Array]:
        plane = self._plane()
        solids = [np.eye(3)] if plane is None else [np.eye(3), plane[:2]]
        return [ellipse(view, self.radius * axes) for axes in solids]

    def _cut(self, view: Array, through: Array) -> list[Array]:
        return ellipsoid_cut(view, through, self.radius * np.eye(3))

    @classmethod
    def _typical(cls, depth: float) -> dict[str, float]:
        radius = depth / 2
        one_millisecond = 1e-3 * math.pi**2 / (MU0 * radius**2)
        return {"radius": radius, "conductivity": one_millisecond, "strike": 0, "dip": 75}

    def _diffusion_time(self) -> float:
        """τ = μ0σa². The slowest current decays with τ/π²."""
        return MU0 * self.conductivity * self.radius**2

    def _check_together(self) -> None:
        if (self.strike is None) != (self.dip is None):
            missing = "strike" if self.strike is None else "dip"
            raise ValueError(
                f"{missing} is missing: give both strike and dip, or neither for a plain sphere"
            )

    def _traits(self, field: AmbientField) -> Traits:
        return Traits(
            volume=4 / 3 * math.pi * self.radius**3,
            time_constant=self._diffusion_time() / math.pi**2,
            conductivity_radius2=self.conductivity * self.radius**2,
        )

    def _filled(self, shares: Array) -> Array:
        return self.radius * in_unit_ball(shares)

    def _contains(self, offsets: Array) -> Mask:
        return dot(offsets, offsets) < self.radius**2
