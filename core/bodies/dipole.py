"""The dipole: a point, or a pair of poles."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import ClassVar

import numpy as np

from ..ambient import AmbientField
from ..constants import Array, Numbers
from ..kernels.dipole import point_dipole_fields, pole_pair_fields
from ..kernels.fields import MAGNETIC, OrientedKernel, per_body
from ..orientation import cos_sin, direction, line_axes
from ..parameters import optional, required
from .base import Body, magnetic_field, ratio
from .records import POSITION, FitStart, Joint, SimpleSource, Traits


@dataclass(frozen=True, init=False)
class Dipole(Body):
    """A moment along one axis, placed by its centre: `moment` + `polarizability` (H0·axis).

    Parameters
    ----------
    east, north : float
        Position of the centre in the local frame, in m.
    elevation : float
        Its height above the datum, in m.
    azimuth, plunge : float
        Direction of the moment, in degrees from true north and below the horizontal.
    moment : float, default 0
        Permanent moment along that axis, in A·m².
    polarizability : float, default 0
        Moment induced by each A/m of the ambient field along the axis, in m³.
    length : float, default 0
        Distance between the poles, in m; 0 for a point dipole.
    name : str, optional
        A label for messages.
    """

    kind = "dipole"
    turns_with = "azimuth"
    tilts_with = "plunge"
    strengths = ("moment", "polarizability")
    matched_strength = "moment"
    free_shape = ("azimuth", "plunge", "moment")
    optional_parameters: ClassVar[tuple[str, ...]] = ("length",)
    even_parameters = ("length",)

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
    def top(self) -> Numbers:
        return self.elevation + self.length / 2 * abs(cos_sin(self.plunge)[1])

    def outlines(self, view: Array) -> list[Array]:
        return [
            np.outer(view @ direction(self.azimuth, self.plunge), [-0.5, 0.5, -0.5]) * self.length
        ]

    def handles(self) -> dict[str, Array]:
        return {"length": direction(self.azimuth, self.plunge) / 2}

    @classmethod
    def typical(cls, depth: float, field: AmbientField) -> dict[str, float]:
        return {
            "azimuth": round(field.declination),
            "plunge": round(field.inclination),
            "moment": 1,
        }

    def joints(self) -> tuple[Joint, ...]:
        return () if np.any(self.polarizability) else (Joint.MOMENT,)

    @classmethod
    def fit_starts(cls, source: SimpleSource) -> list[FitStart]:
        magnetic_field(source)
        stretched = vars(source.body) | source.place | {"length": source.depth / 2}
        return [FitStart(stretched, (*POSITION, *cls.free_shape, "length"))]

    def _axial_moment(self, field: AmbientField) -> Numbers:
        along = direction(self.azimuth, self.plunge) @ field.magnetizing
        return self.moment + self.polarizability * along

    def dipole_moment(self, field: AmbientField) -> Array:
        return per_body(self._axial_moment(field)) * direction(self.azimuth, self.plunge)

    def traits(self, field: AmbientField) -> Traits:
        moment = self._axial_moment(field)
        return Traits(
            moment=self.dipole_moment(field),
            koenigsberger=ratio(self.moment, moment - self.moment),
            polarizability=np.array([self.polarizability, 0.0, 0.0]),
        )

    def kernels(self, field: AmbientField) -> list[OrientedKernel]:
        moment, axes = self._axial_moment(field), line_axes(self.azimuth, self.plunge)
        if not np.any(moment):
            return []
        if np.any(self.length):
            return [OrientedKernel(partial(pole_pair_fields, self.length, moment), MAGNETIC, axes)]
        vector = per_body(moment) * axes[..., 2, :]
        return [OrientedKernel(partial(point_dipole_fields, vector, 0.0), MAGNETIC)]
