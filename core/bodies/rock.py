"""What solid bodies share: their rock properties, and self-demagnetisation."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from .. import tuning
from ..ambient import AmbientField
from ..constants import Array, Numbers
from ..kernels.fields import GRAVITY, MAGNETIC, Wanted, per_body
from ..orientation import azimuth_plunge, direction, plane_axes, tensor_from
from ..parameters import ANISOTROPY, ROCK, optional
from .base import STRONGEST_START, Body, ratio
from .records import POSITION, FitStart, Footprint, SimpleSource, Traits

_REMANENCE = ("remanence", "rem_inc", "rem_dec")
_REMANENT_RMS_SHARE = 0.85  # of the RMS without a remanence, which a plain fit must reach
SELF_DEMAGNETIZING = 0.1  # SI


@dataclass(frozen=True, init=False)
class Rock(Body):
    """A solid body with a susceptibility, a remanence and a density."""

    is_solid = True
    strengths = ("susceptibility", "k2", "k3", "remanence", "density")
    matched_strength: ClassVar[str | None] = "susceptibility"

    susceptibility: float = optional(
        0.0,
        "SI",
        "Susceptibility contrast; the first principal value if anisotropic.",
        above=-1,
        group=ROCK,
    )
    k2: float | None = optional(
        None,
        "SI",
        "Second principal susceptibility. Empty: the same as the first.",
        above=-1,
        group=ANISOTROPY,
    )
    k3: float | None = optional(
        None,
        "SI",
        "Third principal susceptibility. Empty: the same as the first.",
        above=-1,
        group=ANISOTROPY,
    )
    k_strike: float | None = optional(
        None,
        "°",
        "Strike of the plane of the first two principal susceptibilities.",
        group=ANISOTROPY,
    )
    k_dip: float | None = optional(
        None,
        "°",
        "Dip of the plane of the first two principal susceptibilities.",
        at_least=0,
        at_most=180,
        group=ANISOTROPY,
    )
    k_rake: float | None = optional(
        None,
        "°",
        "Rake of the first principal susceptibility, in the plane of the first two.",
        group=ANISOTROPY,
    )
    remanence: float = optional(
        0.0, "A/m", "Strength of the remanent magnetisation.", at_least=0, group=ROCK
    )
    rem_inc: float = optional(
        0.0,
        "°",
        "Inclination of the remanence, positive down.",
        at_least=-90,
        at_most=90,
        group=ROCK,
    )
    rem_dec: float = optional(
        0.0, "°", "Declination of the remanence, from true north.", group=ROCK
    )
    density: float = optional(0.0, "kg/m³", "Density contrast with the host rock.", group=ROCK)

    def magnetization(self, field: AmbientField) -> Array:
        """The resultant M in A/m: north, east, down. Demagnetised, (I + K N)⁻¹ (K H0 + M_r)."""
        return self._as_modelled(self._intrinsic_magnetization(field)[..., None])[..., 0]

    def traits(self, field: AmbientField) -> Traits:
        tensor, volume = self._susceptibility_tensor(), self.volume()
        magnetization, bounded = self.magnetization(field), math.isfinite(volume)
        shape = self._demagnetizing_tensor()
        error = None
        if shape is not None:
            intrinsic = self._intrinsic_magnetization(field)
            true = self._demagnetized(intrinsic, shape)
            error = ratio(intrinsic - true, true)
        effective = np.linalg.eigvalsh(self._as_modelled(tensor))
        return Traits(
            volume=volume if bounded else None,
            magnetization=magnetization,
            moment=volume * magnetization if bounded else None,
            koenigsberger=ratio(self.remanence, tensor @ field.magnetizing),
            polarizability=volume * effective if bounded else None,
            demagnetization_error=error,
            # No demagnetising factor exceeds 1, anywhere in a body.
            demagnetization_bound=float(np.abs(self._principal_susceptibilities()).max()),
        )

    def _demagnetizing_cautions(self, remedy: str) -> list[str]:
        strongest = float(self._principal_susceptibilities().max())
        if strongest <= SELF_DEMAGNETIZING or self._demagnetizes:
            return []
        return [
            f"has a susceptibility of {strongest:.3g} SI, enough for self-demagnetisation, "
            f"{remedy}"
        ]

    def induced_magnetization(self, field: AmbientField) -> float:
        return float(np.linalg.norm(self._susceptibility_tensor() @ field.magnetizing))

    def usually_free(self) -> list[str]:
        """The position, the shape, and the remanence if it has one or else the susceptibility."""
        strengths = (
            _REMANENCE if self.remanence else ("susceptibility",) * bool(self.susceptibility)
        )
        return [*super().usually_free(), *strengths]

    @classmethod
    def fit_starts(cls, source: SimpleSource) -> list[FitStart]:
        dipole, volume = source.body, math.pi / 6 * source.depth**3
        return cls._starts_of(
            source.place | cls._start_shape(source),
            (dipole.moment / volume, dipole.azimuth, dipole.plunge),
            source.field,
            None if source.mass is None else source.mass / volume,
        )

    @classmethod
    def starts_filling(
        cls, footprint: Footprint, field: AmbientField | None, has_gravity: bool
    ) -> list[FitStart]:
        place = {"east": footprint.east, "north": footprint.north, "elevation": footprint.top}
        magnetization = footprint.magnetization
        return cls._starts_of(
            place | cls._shape_filling(footprint),
            (math.hypot(*magnetization), *azimuth_plunge(magnetization)),
            field,
            footprint.density if has_gravity else None,
        )

    @classmethod
    def _starts_of(
        cls,
        shape: dict[str, Any],
        magnetization: tuple[float, float, float],
        field: AmbientField | None,
        density: float | None,
    ) -> list[FitStart]:
        """An induced and a remanent start of a shape, or with no `field` only a dense one.

        `magnetization` is a strength in A/m, a declination and an inclination.
        """
        outline = cls.outline_parameter()
        free = (*POSITION, *cls.free_shape, *([outline] if outline else []))
        if density is not None:
            shape, free = shape | {"density": density}, (*free, "density")
        if field is None:
            return [FitStart(shape, free)]
        strength, declination, inclination = magnetization
        susceptibility = strength / math.hypot(*field.magnetizing)
        induced = {"susceptibility": min(susceptibility, STRONGEST_START["SI"])}
        remanent = {
            "remanence": min(strength, STRONGEST_START["A/m"]),
            "rem_dec": declination,
            "rem_inc": inclination,
        }
        return [
            FitStart(shape | induced, (*free, "susceptibility")),
            FitStart(
                shape | remanent,
                (*free, *_REMANENCE),
                tuning.ODDS_OF_REMANENCE,
                _REMANENT_RMS_SHARE,
            ),
        ]

    @classmethod
    def _shape_filling(cls, footprint: Footprint) -> dict[str, Any]:
        """The sizes and angles with which the kind is most like a footprint."""
        raise NotImplementedError

    @classmethod
    def _start_shape(cls, source: SimpleSource) -> dict[str, Any]:
        """A shape with about the volume of a sphere whose radius is half the source's depth."""
        raise NotImplementedError

    def volume(self) -> Numbers:
        raise NotImplementedError

    def dipole_moment(self, field: AmbientField) -> Array:
        return per_body(self.volume()) * self.magnetization(field)

    def _demagnetizing_tensor(self) -> Array | None:
        """N in north, east and down, averaged over the volume; None where the kind has none."""
        return None

    @property
    def _demagnetizes(self) -> bool:
        return bool(vars(self).get("demagnetize"))

    def _as_modelled(self, intrinsic: Array) -> Array:
        shape = self._demagnetizing_tensor() if self._demagnetizes else None
        return intrinsic if shape is None else self._demagnetized(intrinsic, shape)

    def _demagnetized(self, intrinsic: Array, shape: Array) -> Array:
        coupling = np.eye(3) + self._susceptibility_tensor() @ shape
        return np.asarray(np.linalg.solve(coupling, intrinsic), dtype=float)

    def _intrinsic_magnetization(self, field: AmbientField) -> Array:
        """The magnetisation before self-demagnetisation, K H0 + M_r."""
        induced: Array = self._susceptibility_tensor() @ field.magnetizing
        if not np.any(self.remanence):
            return induced
        return induced + per_body(self.remanence) * direction(self.rem_dec, self.rem_inc)

    def _principal_susceptibilities(self) -> Array:
        first = self.susceptibility
        return np.array([first, *(first if k is None else k for k in (self.k2, self.k3))]).T

    def _susceptibility_tensor(self) -> Array:
        if self.k2 is None and self.k3 is None:
            return np.multiply.outer(self.susceptibility, np.eye(3))
        angles = (self.k_strike, self.k_dip, self.k_rake)
        if all(angle is None for angle in angles):
            axes = self._fabric_axes()
        else:
            axes = plane_axes(*(0 * self.east if angle is None else angle for angle in angles))
        return tensor_from(axes, self._principal_susceptibilities())

    def _fabric_axes(self) -> Array:
        """The principal axes of susceptibility where no k_ angle is given."""
        return np.eye(3)

    def _gives(self) -> Wanted:
        gives: Wanted = GRAVITY if np.any(self.density) else frozenset()
        is_magnetic = np.any(self.remanence) or self._principal_susceptibilities().any()
        return gives | MAGNETIC if is_magnetic else gives
