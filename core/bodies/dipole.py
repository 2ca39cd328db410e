"""The dipole: a point, or a pair of poles."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import numpy as np

from ..ambient import AmbientField
from ..constants import Array
from ..kernels.dipole import point_dipole_fields, pole_pair_fields
from ..kernels.fields import MAGNETIC, Source
from ..orientation import cos_sin, direction, line_axes
from ..parameters import optional, required
from .base import Body, Traits, ratio


@dataclass(frozen=True, init=False)
class Dipole(Body):
    """A moment along one axis, placed by its centre: `moment` + `polarizability` (H0·axis)."""

    kind = "dipole"
    _turns_with, _tilts_with, _strength = "azimuth", "plunge", "moment"

    azimuth: float = required("°", "Direction of the moment, from true north.")
    plunge: float = required(
        "°", "Angle of the moment below the horizontal.", at_least=-90, at_most=90
    )
    moment: float = optional(0.0, "A·m²", "Permanent moment along the axis.")
    polarizability: float = optional(
        0.0, "m³", "Moment induced by each A/m of ambient field along the axis.", at_least=0
    )
    length: float = optional(0.0, "m", "Distance between the poles; 0 for a point.", at_least=0)

    @property
    def top(self) -> float:
        return self.elevation + self.length / 2 * abs(cos_sin(self.plunge)[1])

    def _outlines(self, view: Array) -> list[Array]:
        return [
            np.outer(view @ direction(self.azimuth, self.plunge), [-0.5, 0.5, -0.5]) * self.length
        ]

    def _handles(self) -> dict[str, Array]:
        return {"length": direction(self.azimuth, self.plunge) / 2}

    @classmethod
    def _typical(cls, depth: float) -> dict[str, float]:
        return {"azimuth": 0, "plunge": 45, "moment": 1}

    def _axial_moment(self, field: AmbientField) -> float:
        along = float(field.magnetizing @ direction(self.azimuth, self.plunge))
        return self.moment + self.polarizability * along

    def _traits(self, field: AmbientField) -> Traits:
        moment = self._axial_moment(field)
        return Traits(
            moment=moment * direction(self.azimuth, self.plunge),
            koenigsberger=ratio(self.moment, moment - self.moment),
            polarizability=np.array([self.polarizability, 0.0, 0.0]),
        )

    def _sources(self, field: AmbientField) -> list[Source]:
        moment, axes = self._axial_moment(field), line_axes(self.azimuth, self.plunge)
        if not moment:
            return []
        if self.length:
            return [Source(partial(pole_pair_fields, self.length, moment), MAGNETIC, axes)]
        return [Source(partial(point_dipole_fields, moment * axes[2], 0.0), MAGNETIC)]
