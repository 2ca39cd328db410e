"""The splinter: a prolate spheroid with no width."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import numpy as np

from ..ambient import AmbientField
from ..kernels.ellipsoid import splinter_fields
from ..kernels.fields import MAGNETIC, OrientedKernel
from ..orientation import line_axes
from ..parameters import required
from .dipole import Dipole


@dataclass(frozen=True, init=False)
class Splinter(Dipole):
    """A line of dipoles whose density falls as 1 − (2s/L)², placed by its centre.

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
    length : float
        Length L from tip to tip, in m.
    name : str, optional
        A label for messages.
    """

    kind = "splinter"
    optional_parameters = ()

    length: float = required("m", "Length from tip to tip.", above=0)

    @classmethod
    def typical(cls, depth: float, field: AmbientField) -> dict[str, float]:
        return super().typical(depth, field) | {"length": depth}

    def kernels(self, field: AmbientField) -> list[OrientedKernel]:
        moment, axes = self._axial_moment(field), line_axes(self.azimuth, self.plunge)
        if not np.any(moment):
            return []
        return [
            OrientedKernel(
                partial(splinter_fields, self.length, moment), MAGNETIC, axes[..., ::-1, :].copy()
            )
        ]
