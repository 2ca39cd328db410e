"""The conductor: a conductive sphere, whose currents may be confined to a dipping plane."""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import tuning
from ..aem.soundings import Overburden, Soundings
from ..aem.sphere import Sphere, add_sphere
from ..aem.system import AemSystem
from ..ambient import AmbientField
from ..constants import MU0, Array, Mask
from ..kernels.fields import dot
from ..orientation import direction, plane_axes
from ..parameters import optional, required
from .base import Body
from .gaps import ellipsoid_gap, in_axes
from .mesh import Mesh, ellipsoid_mesh
from .outline import ellipse, ellipsoid_cut, in_unit_ball
from .priors import Burial, Prior, PriorSetting
from .records import POSITION, FitStart, Joint, SimpleSource, Traits
from .spans import ball_span, common_span, slab_span

_LEAST_BURIAL = 1e-3  # of the radius
_UNIFORM_WITHIN = 0.5  # radius over distance
_USUAL_RADIUS = 0.4  # of the depth
_PLATE = 1e-3  # of the radius: the thickness of the disc that a hole must cross


@dataclass(frozen=True, init=False)
class Conductor(Body):
    """A conductive sphere, placed by its centre. It has an EM response, and no other.

    Parameters
    ----------
    east, north : float
        Position of the centre in the local frame, in m.
    elevation : float
        Its height above the datum, in m.
    radius : float
        Radius, in m.
    conductivity : float
        Conductivity, in S/m.
    strike, dip : float, optional
        The plane to which the currents are confined, in degrees. Give both, or neither for a
        plain sphere.
    name : str, optional
        A label for messages.
    """

    kind = "conductor"
    is_conductor = True
    is_solid = True
    turns_with = "strike"
    tilts_with = "dip"
    free_shape = ("radius", "conductivity", "strike", "dip")
    starts_of_proposal = 4

    radius: float = required("m", "Radius of the sphere.", above=0)
    conductivity: float = required("S/m", "Conductivity of the sphere.", above=0)
    strike: float | None = optional(
        None, "°", "Strike of the plane in which the currents flow. Empty: a plain sphere."
    )
    dip: float | None = optional(
        None,
        "°",
        "Dip of the plane in which the currents flow, to the right of the strike.",
        at_least=0,
        at_most=180,
    )

    @property
    def top(self) -> float:
        return self.elevation + self.radius

    @property
    def is_told_by_centre(self) -> bool:
        return self.is_sheet

    @property
    def least_burial(self) -> float:
        """A small share of the radius, as the sphere must not touch the conductive sheet."""
        return _LEAST_BURIAL * self.radius

    def plane(self) -> Array | None:
        """The axes of the currents' plane, as rows: along strike, down dip, and the normal."""
        if self.strike is None or self.dip is None:
            return None
        return plane_axes(self.strike, self.dip, 0)

    @property
    def form(self) -> str:
        return "dipping sphere" if self.is_sheet else "sphere"

    @classmethod
    def add_em_responses(
        cls,
        responses: Array,
        soundings: Soundings,
        bodies: Sequence[Any],
        overburdens: Sequence[Overburden],
    ) -> None:
        for response, body, overburden in zip(responses, bodies, overburdens):
            plane = body.plane()
            centre, normal = (
                (body.east, body.north, body.elevation),
                None if plane is None else plane[2],
            )
            sphere = Sphere(centre, body.radius, body.diffusion_time(), normal)
            add_sphere(response, soundings, sphere, overburden)

    def em_limit(self, sensors: Array, system: AemSystem, overburden: Overburden) -> str | None:
        offsets = sensors - np.array([[self.east], [self.north], [self.elevation]])
        nearest = math.sqrt(np.fmin.reduce(dot(offsets, offsets), initial=np.inf))
        if self.radius <= _UNIFORM_WITHIN * nearest:
            return None
        return (
            f"is only {nearest:.0f} m from the EM system, less than twice its radius, so its "
            "response is approximate. Try a plate instead."
        )

    def outlines(self, view: Array) -> list[Array]:
        plane = self.plane()
        solids = [np.eye(3)] if plane is None else [np.eye(3), plane[:2]]
        return [ellipse(view, self.radius * axes) for axes in solids]

    def cut(self, view: Array, through: Array) -> list[Array]:
        return ellipsoid_cut(view, through, self.radius * np.eye(3))

    @classmethod
    def typical(cls, depth: float, field: AmbientField) -> dict[str, float]:
        radius = depth / 2
        one_millisecond = 1e-3 * math.pi**2 / (MU0 * radius**2)
        return {"radius": radius, "conductivity": one_millisecond, "strike": 0, "dip": 75}

    def handles(self) -> dict[str, Array]:
        return {"radius": np.array([0.0, 1.0, 0.0])}

    def completed(self, changes: dict[str, Any]) -> dict[str, Any]:
        """The changes with a strike and a dip, or neither, as one alone is not valid."""
        if any(changes.get(name, 0) is None for name in ("strike", "dip")):
            return changes | {"strike": None, "dip": None}
        if self.strike is None and changes.keys() & {"strike", "dip"}:
            return {"strike": 0.0, "dip": 90.0} | changes
        return changes

    def joints(self) -> tuple[Joint, ...]:
        return (Joint.PLANE,)

    def priors(self, setting: PriorSetting) -> list[Prior]:
        """A conductor seldom swells up to the ground, and lines are flown across its strike."""

        def stays_buried(stack: Conductor, burial: Burial) -> list[Array]:
            swelling = np.maximum(np.log(stack.radius / burial.below_ground), 0.0)
            return [swelling / tuning.RADIUS_OVER_BURIAL_SPREAD]

        def strikes_across(stack: Any, _: Burial) -> list[Array]:
            left = direction((setting.heading or 0.0) - 90, 0)
            return [stack.plane()[:, 2] @ left / tuning.STRIKE_SPREAD]

        priors = super().priors(setting)
        if "radius" in setting.free:
            priors.append(stays_buried)
        if setting.is_unbounded("strike"):
            priors.append(strikes_across)
        return priors

    @classmethod
    def with_time_constant(cls, place: dict[str, Any], depth: float, seconds: float) -> Conductor:
        radius = _USUAL_RADIUS * depth
        conductivity = math.pi**2 * seconds / (MU0 * radius**2)
        return cls(**place, radius=radius, conductivity=conductivity, strike=0, dip=90)

    def as_solid(self) -> Conductor:
        return self.changed(strike=None, dip=None)

    def amplified(self, factor: float, movable: Collection[str], ground: float) -> Conductor:
        """The sphere with `factor` times the volume, and the same σa² and so the same decay."""
        if not {"radius", "conductivity"} <= set(movable):
            return self
        radius = min(self.radius * factor ** (1 / 3), 0.9 * (ground - self.elevation))
        conductivity = self.conductivity * (self.radius / radius) ** 2
        return self.changed(radius=radius, conductivity=conductivity)

    def redrawn_sizes(
        self, depth: float, free: Collection[str], times: Array, rng: np.random.Generator
    ) -> dict[str, float]:
        if not times.size:
            return {}
        radius = depth / 3 if "radius" in free else self.radius
        decay = abs(rng.choice(times)) + 1e-6
        return {"radius": radius, "conductivity": math.pi**2 * decay / (MU0 * radius**2)}

    @classmethod
    def fit_starts(cls, source: SimpleSource) -> list[FitStart]:
        return [FitStart(vars(source.body), (*POSITION, *cls.free_shape))]

    def volume(self) -> float:
        return 4 / 3 * math.pi * self.radius**3

    def diffusion_time(self) -> float:
        """τ = μ0σa². The slowest current decays with τ/π²."""
        return MU0 * self.conductivity * self.radius**2

    def _check_together(self) -> None:
        if (self.strike is None) != (self.dip is None):
            missing = "strike" if self.strike is None else "dip"
            raise ValueError(
                f"{missing} is missing: give both strike and dip, or neither for a plain sphere"
            )

    def traits(self, field: AmbientField) -> Traits:
        return Traits(
            volume=self.volume(),
            time_constant=self.diffusion_time() / math.pi**2,
            conductivity_radius2=self.conductivity * self.radius**2,
        )

    def filled(self, shares: Array) -> Array:
        return self.radius * in_unit_ball(shares)

    def _contains(self, offsets: Array) -> Mask:
        return dot(offsets, offsets) < self.radius**2

    def _spans(self, starts: Array, steps: Array) -> list[Array]:
        """With a plane it stands for a plate, which a hole through the sphere may yet pass by."""
        sphere = ball_span(starts / self.radius, steps / self.radius)
        if (plane := self.plane()) is None:
            return [sphere]
        thickness = _PLATE * self.radius
        plate = slab_span(plane[2] @ starts + thickness / 2, plane[2] @ steps, thickness)
        return [common_span(sphere, plate)]

    @property
    def is_sheet(self) -> bool:
        return self.strike is not None

    def _gaps(self, middle: Array, half: Array) -> Array:
        if (plane := self.plane()) is None:
            return ellipsoid_gap(np.outer(self.radius, np.ones(3)), middle, half)
        disc = np.outer(self.radius, [1.0, 1.0, _PLATE / 2])
        return ellipsoid_gap(disc, in_axes(plane, middle), in_axes(plane, half))

    def mesh(self) -> Mesh:
        return ellipsoid_mesh(self.radius * np.eye(3))
