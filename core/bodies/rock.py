"""The rock properties of ellipsoids and pipes."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..ambient import AmbientField
from ..constants import Array
from ..kernels.fields import GRAVITY, MAGNETIC, Wanted
from ..orientation import direction, plane_axes
from ..parameters import optional
from .base import Body, Traits, ratio


@dataclass(frozen=True, init=False)
class Rock(Body):
    _strength = "susceptibility"

    susceptibility: float = optional(
        0.0, "SI", "Susceptibility contrast; the first principal value if anisotropic.", above=-1
    )
    k2: float | None = optional(
        None, "SI", "Second principal susceptibility. Empty: the same as the first.", above=-1
    )
    k3: float | None = optional(
        None, "SI", "Third principal susceptibility. Empty: the same as the first.", above=-1
    )
    k_strike: float | None = optional(
        None, "°", "Strike of the plane of the first two principal susceptibilities."
    )
    k_dip: float | None = optional(
        None,
        "°",
        "Dip of the plane of the first two principal susceptibilities.",
        at_least=0,
        at_most=180,
    )
    k_rake: float | None = optional(
        None, "°", "Rake of the first principal susceptibility in that plane."
    )
    remanence: float = optional(0.0, "A/m", "Strength of the remanent magnetisation.", at_least=0)
    rem_inc: float = optional(
        0.0, "°", "Inclination of the remanence, positive down.", at_least=-90, at_most=90
    )
    rem_dec: float = optional(0.0, "°", "Declination of the remanence, from true north.")
    density: float = optional(0.0, "kg/m³", "Density contrast with the host rock.")

    def magnetization(self, field: AmbientField) -> Array:
        """The resultant M in A/m: north, east, down."""
        return self._intrinsic_magnetization(field)

    def _rock_traits(self, field: AmbientField, volume: float, effective: Array) -> Traits:
        """`effective` is the tensor that takes H0 to the induced M."""
        magnetization, bounded = self.magnetization(field), math.isfinite(volume)
        return Traits(
            volume=volume if bounded else None,
            magnetization=magnetization,
            moment=volume * magnetization if bounded else None,
            koenigsberger=ratio(self.remanence, self._susceptibility_tensor() @ field.magnetizing),
            polarizability=volume * np.linalg.eigvalsh(effective) if bounded else None,
            # No demagnetising factor exceeds 1.
            demagnetization_bound=float(np.abs(self._principal_susceptibilities()).max()),
        )

    def _intrinsic_magnetization(self, field: AmbientField) -> Array:
        """K H0 + M_r"""
        remanent = self.remanence * direction(self.rem_dec, self.rem_inc)
        return self._susceptibility_tensor() @ field.magnetizing + remanent

    def _principal_susceptibilities(self) -> Array:
        first = self.susceptibility
        return np.array([first, *(first if k is None else k for k in (self.k2, self.k3))])

    def _susceptibility_tensor(self) -> Array:
        angles = (self.k_strike, self.k_dip, self.k_rake)
        if all(angle is None for angle in angles):
            axes = self._fabric_axes()
        else:
            axes = plane_axes(*(angle or 0.0 for angle in angles))
        return axes.T * self._principal_susceptibilities() @ axes

    def _fabric_axes(self) -> Array:
        """The principal axes of susceptibility where no k_ angle is given."""
        return np.eye(3)

    def _gives(self) -> Wanted:
        magnetic = self.remanence or self._principal_susceptibilities().any()
        return (MAGNETIC if magnetic else frozenset()) | (GRAVITY if self.density else frozenset())
