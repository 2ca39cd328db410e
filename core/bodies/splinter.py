"""The splinter: a prolate spheroid with no width."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

from ..ambient import AmbientField
from ..kernels.ellipsoid import splinter_fields
from ..kernels.fields import MAGNETIC, Source
from ..orientation import line_axes
from ..parameters import required
from .dipole import Dipole


@dataclass(frozen=True, init=False)
class Splinter(Dipole):
    """A line of dipoles whose density falls as 1 − (2s/L)², placed by its centre."""

    kind = "splinter"

    length: float = required("m", "Length from tip to tip.", above=0)

    @classmethod
    def _typical(cls, depth: float) -> dict[str, float]:
        return super()._typical(depth) | {"length": depth}

    def _sources(self, field: AmbientField) -> list[Source]:
        moment, axes = self._axial_moment(field), line_axes(self.azimuth, self.plunge)
        if not moment:
            return []
        return [Source(partial(splinter_fields, self.length, moment), MAGNETIC, axes[::-1].copy())]
