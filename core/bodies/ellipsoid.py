"""The ellipsoid: sphere, lens, needle or anything between."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..ambient import AmbientField
from ..constants import Array, Mask
from ..kernels.confocal import Confocal
from ..kernels.ellipsoid import demagnetizing_factors, ellipsoid_fields
from ..kernels.fields import Source, dot
from ..orientation import plane_axes
from ..parameters import optional, required
from .base import Traits, ratio
from .outline import ellipse, ellipsoid_cut, in_unit_ball
from .rock import Rock


@dataclass(frozen=True, init=False)
class Ellipsoid(Rock):
    """A uniform ellipsoid, placed by its centre. The semi-axes may be in any order of size."""

    kind = "ellipsoid"
    _turns_with, _tilts_with = "strike", "dip"

    a: float = required("m", "Semi-axis along the rake.", above=0)
    b: float = required("m", "Semi-axis in the plane, at right angles to a.", above=0)
    c: float = required("m", "Semi-axis along the plane's normal.", above=0)
    strike: float = optional(0.0, "°", "Strike of the plane of a and b, from true north.")
    dip: float = optional(
        0.0, "°", "Dip of that plane, to the right of the strike.", at_least=0, at_most=180
    )
    rake: float = optional(0.0, "°", "Angle of a in that plane, from the strike toward down dip.")
    demagnetize: bool = optional(True, "", "Allow for self-demagnetisation.")

    @property
    def top(self) -> float:
        return self.elevation + float(np.linalg.norm(self._semi_axes() * self._axes()[:, 2]))

    def magnetization(self, field: AmbientField) -> Array:
        """M = (I + K N)⁻¹ (K H0 + M_r) in A/m: north, east, down."""
        intrinsic = self._intrinsic_magnetization(field)
        return self._demagnetized(intrinsic) if self.demagnetize else intrinsic

    def _traits(self, field: AmbientField) -> Traits:
        tensor, intrinsic = self._susceptibility_tensor(), self._intrinsic_magnetization(field)
        factors, true = demagnetizing_factors(self._semi_axes()), self._demagnetized(intrinsic)
        volume = 4 / 3 * math.pi * self.a * self.b * self.c
        effective = self._demagnetized(tensor) if self.demagnetize else tensor
        return replace(
            self._rock_traits(field, volume, effective),
            demagnetizing_factors=factors,
            demagnetization_error=ratio(intrinsic - true, true),
            demagnetization_bound=np.abs(self._principal_susceptibilities()).max() * factors.max(),
        )

    def _demagnetized(self, intrinsic: Array) -> Array:
        axes = self._axes()
        shape = axes.T * demagnetizing_factors(self._semi_axes()) @ axes
        coupling = np.eye(3) + self._susceptibility_tensor() @ shape
        return np.asarray(np.linalg.solve(coupling, intrinsic), dtype=float)

    def _outlines(self, view: Array) -> list[Array]:
        return [ellipse(view, self._axes() * self._semi_axes()[:, None])]

    def _cut(self, view: Array, through: Array) -> list[Array]:
        return ellipsoid_cut(view, through, self._axes() * self._semi_axes()[:, None])

    def _handles(self) -> dict[str, Array]:
        return dict(zip("abc", self._axes()))

    @classmethod
    def _typical(cls, depth: float) -> dict[str, float]:
        return {"a": depth, "b": 0.6 * depth, "c": 0.3 * depth, "dip": 60, "susceptibility": 0.05}

    def _semi_axes(self) -> Array:
        return np.array([self.a, self.b, self.c])

    def _axes(self) -> Array:
        return plane_axes(self.strike, self.dip, self.rake)

    def _fabric_axes(self) -> Array:
        return self._axes()

    def _filled(self, shares: Array) -> Array:
        return np.asarray(self._axes().T * self._semi_axes() @ in_unit_ball(shares))

    def _contains(self, offsets: Array) -> Mask:
        scaled = self._axes() / self._semi_axes()[:, None] @ offsets
        return dot(scaled, scaled) < 1

    def _sources(self, field: AmbientField) -> list[Source]:
        longest_first = np.argsort(-self._semi_axes())
        axes = self._axes()[longest_first]
        family = Confocal(self._semi_axes()[longest_first] ** 2)
        kernel = partial(ellipsoid_fields, family, axes @ self.magnetization(field), self.density)
        return [Source(kernel, self._gives(), axes)]
