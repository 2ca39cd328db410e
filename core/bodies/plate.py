"""The plate: a conductive rectangle, which with a thickness is a solid box of rock."""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from .. import tuning
from ..aem.plate import add_plates
from ..aem.plate_checks import coupling_between, limit_passed, time_constant_of
from ..aem.plate_currents import Box
from ..aem.soundings import Overburden, Soundings
from ..aem.system import AemSystem
from ..ambient import AmbientField
from ..constants import Array, Mask, Numbers
from ..kernels.demagnetizing import block_factors
from ..kernels.fields import Fields, OrientedKernel, Wanted, components, per_body
from ..kernels.polyhedron import Polyhedron, polyhedron_fields
from ..orientation import cos_sin, direction, plane_axes, rotated
from ..parameters import optional, required
from .base import Body, dragged_along_strike
from .gaps import box_gap
from .mesh import Mesh, swept_mesh
from .outline import UNIT_SQUARE, box_cut, box_outline
from .priors import Burial, Prior, PriorSetting
from .records import POSITION, Derived, FitStart, Grip, Seam, Section, SimpleSource, Traits
from .rock import Rock
from .spans import common_span, slab_span

_FILM = 1e-3  # of the shorter side: the thickness that a thin plate has in a mesh or a hole
_LEAST_BURIAL = 2e-3  # of the shorter side
_START_SIZE, _SPHERE_DOWN_DIP = 0.8, 0.2  # of the usual sides, and of the dip extent
_LEAST_CROSSING = 0.2  # the sine of the angle between the strike and a section that has handles
_THICKNESS_GRIP, _DIP_GRIP = 0.3, 0.65  # of the dip extent that is in view
_GRIP_OFF_FACE = 0.08  # of the same, which keeps the handle of no thickness clear of the plate
_THINNEST_DRAGGED = 0.02  # of the dip extent


@dataclass(frozen=True, init=False)
class Plate(Rock):
    """A conductive rectangular plate, placed by the middle of its upper edge, at mid-thickness.

    With a thickness it is a solid box, which may also be magnetic or dense.

    Parameters
    ----------
    east, north : float
        Position of the middle of the upper edge in the local frame, in m.
    elevation : float
        Its height above the datum, in m.
    strike_length : float
        Length of the upper edge, which lies along the rake, in m.
    dip_extent : float
        Length of the other edge, which runs down the plane at right angles to that, in m.
    strike, dip : float
        In degrees. It dips to the right of the strike, or beyond 90 to the left.
    conductivity_thickness : float
        Conductance: the conductivity times the thickness, in S.
    rake : float, default 0
        The angle of the upper edge in the plane, from the strike toward down dip, in degrees.
    thickness : float, default 0
        True thickness, in m; 0 for a thin plate.
    susceptibility : float, default 0
        Susceptibility contrast, in SI; the first principal value if it is anisotropic. It is
        self-demagnetised, and has no effect on the EM response.
    k2, k3 : float, optional
        The other principal susceptibilities, in SI. Without them it is isotropic.
    k_strike, k_dip, k_rake : float, optional
        The principal axes of susceptibility, in degrees, set like an ellipsoid's axes. Without
        them they are along the two edges, and normal to the plate.
    remanence : float, default 0
        Remanent magnetisation, in A/m.
    rem_inc, rem_dec : float, default 0
        Its inclination (positive down) and declination, in degrees.
    density : float, default 0
        Density contrast, in kg/m³.
    name : str, optional
        A label for messages.
    """

    kind = "plate"
    placing_hint = "An EM conductor. Drag along its strike, from one end to the other."
    is_conductor = True
    is_long = True
    is_hinged = True
    is_costly = True
    turns_with = "strike"
    tilts_with = "dip"
    matched_strength = None
    free_shape = ("strike_length", "dip_extent", "strike", "dip", "conductivity_thickness")
    starts_of_proposal = 3
    derived = (
        Derived("time_constant", "s", "time constant"),
        Derived("bulk_conductivity", "S/m", "conductivity"),
    )

    strike_length: float = required("m", "Length of the upper edge.", above=0)
    dip_extent: float = required("m", "Length down dip, from the upper edge.", above=0)
    strike: float = required("°", "Strike, from true north.")
    dip: float = required("°", "Dip, to the right of the strike.", at_least=0, at_most=180)
    conductivity_thickness: float = required("S", "Conductance of the plate.", above=0)
    rake: float = optional(0.0, "°", "Angle of the upper edge in the plane, toward down dip.")
    thickness: float = optional(0.0, "m", "True thickness. 0: a thin plate.", at_least=0)

    def _check_together(self) -> None:
        if not self.fits_together():
            raise ValueError(
                "thickness must be greater than 0 m for a plate with a susceptibility, a "
                "remanence or a density, as a thin one has no volume"
            )

    def fits_together(self) -> Mask:
        return np.asarray(np.greater(self.thickness, 0) | (not self.has_potential_field))

    @property
    def form(self) -> str:
        return "thin plate" if self.is_sheet else "thick plate"

    # Physics

    @property
    def has_potential_field(self) -> bool:
        return bool(self._gives())

    def axes(self) -> Array:
        """Along the upper edge, down the plane from it, and the normal, as rows."""
        return plane_axes(self.strike, self.dip, 90 - (90 - self.rake) % 180)

    def _sides(self, least_thickness: float = 0.0) -> Array:
        """The three lengths, with a thickness of at least this share of the shorter side."""
        least = least_thickness * np.minimum(self.strike_length, self.dip_extent)
        return np.array([self.strike_length, self.dip_extent, np.maximum(self.thickness, least)]).T

    def _edges(self, least_thickness: float = 0.0) -> Array:
        """The three edges, as rows of offsets."""
        return np.asarray(self._sides(least_thickness)[..., None] * self.axes())

    def _centre(self) -> Array:
        return np.asarray(per_body(self.dip_extent / 2) * self.axes()[..., 1, :])

    def box(self) -> Box:
        axes, sides = self.axes(), (self.strike_length, self.dip_extent, self.thickness)
        point = np.array([self.north, self.east, -self.elevation])
        return Box(point + self.dip_extent / 2 * axes[1], axes, sides, self.conductivity_thickness)

    @classmethod
    def add_em_responses(
        cls,
        responses: Array,
        soundings: Soundings,
        bodies: Sequence[Any],
        overburdens: Sequence[Overburden],
    ) -> None:
        add_plates(responses, soundings, [body.box() for body in bodies], overburdens)

    def em_limit(self, sensors: Array, system: AemSystem, overburden: Overburden) -> str | None:
        return limit_passed(self.box(), sensors, system, overburden)

    def coupling_with(self, other: Body) -> float:
        return coupling_between(self.box(), other.box()) if isinstance(other, Plate) else 0.0

    @property
    def time_constant(self) -> Numbers:
        """That of the slowest current, in s."""
        sides = self._sides()
        each = np.array([time_constant_of(tuple(row)) for row in np.atleast_2d(sides).tolist()])
        return self.conductivity_thickness * each.reshape(sides.shape[:-1])

    @property
    def bulk_conductivity(self) -> Numbers:
        return self.conductivity_thickness / self.thickness if np.all(self.thickness) else None

    def volume(self) -> Numbers:
        return None if self.is_sheet else self.strike_length * self.dip_extent * self.thickness

    def dipole_moment(self, field: AmbientField) -> Any:
        return super().dipole_moment(field) if self.has_potential_field else None

    def traits(self, field: AmbientField) -> Traits:
        return super().traits(field) if self.has_potential_field else Traits(volume=self.volume())

    def kernels(self, field: AmbientField) -> list[OrientedKernel]:
        if not self.has_potential_field:
            return []
        sides, axes = self._sides(), self.axes()
        # In its own axes the box is a level prism, whose top is centred at this offset.
        shape = Polyhedron(UNIT_SQUARE * sides[..., None, :2], sides * [0.0, 0.0, 1.0])
        top = components(sides * [0.0, 0.5, -0.5])
        magnetization = rotated(axes, self.magnetization(field))

        def kernel(x: Array, wanted: Wanted) -> Fields:
            return polyhedron_fields(shape, magnetization, self.density, x - top, wanted)

        return [OrientedKernel(kernel, self._gives(), axes)]

    _demagnetizes = True

    def _demagnetizing_tensor(self) -> Array:
        own = block_factors(self.dip_extent, self.strike_length, 0 * self.thickness, self.thickness)
        return np.asarray(self.axes().swapaxes(-1, -2) @ own @ self.axes())

    def _fabric_axes(self) -> Array:
        return self.axes()

    # Space

    @property
    def top(self) -> Numbers:
        rise = np.abs(self._edges()[..., ::2, 2]).sum(axis=-1) / 2
        return self.elevation + (rise if rise.ndim else float(rise))

    @property
    def least_burial(self) -> Any:
        """A small share of its size, as the plate must not touch the conductive sheet."""
        return _LEAST_BURIAL * np.minimum(self.strike_length, self.dip_extent)

    @property
    def is_sheet(self) -> bool:
        return not np.any(self.thickness)

    def elongation(self) -> Array:
        return per_body(self.strike_length / 2) * direction(self.strike, 0)

    def distance_in_plan(self, east: Array, north: Array) -> Array:
        """The distance from the rectangle, along and across the strike, that holds its plan."""
        along, across, _ = plane_axes(self.strike, 0, 0)
        offsets = np.column_stack([north - self.north, east - self.east]) - self._centre()[:2]
        beyond = (
            np.abs(offsets @ way[:2]) - np.abs(self._edges() @ way).sum() / 2
            for way in (along, across)
        )
        return np.asarray(np.hypot(*(np.maximum(each, 0.0) for each in beyond)))

    def filled(self, shares: Array) -> Array:
        return np.asarray(self._centre()[:, None] + self._edges().T @ (shares - 0.5))

    def corners(self) -> Array:
        """The offsets of the mid-plane's corners, as rows: the upper two first, and so round."""
        return np.asarray(self._centre() + UNIT_SQUARE @ self._edges()[:2])

    def _contains(self, offsets: Array) -> Mask:
        own = self.axes() @ (offsets - self._centre()[:, None])
        return np.asarray((np.abs(own) < self._sides(_FILM)[:, None] / 2).all(axis=0))

    def _spans(self, starts: Array, steps: Array) -> list[Array]:
        axes, sides = self.axes(), self._sides(_FILM)
        own = axes @ (starts - self._centre()[:, None]) + sides[:, None] / 2
        first, second, third = map(slab_span, own, axes @ steps, sides)
        return [common_span(common_span(first, second), third)]

    def _gaps(self, middle: Array, half: Array) -> Array:
        half_edges = self._edges(_FILM).swapaxes(0, 1) / 2
        return box_gap(half_edges, middle - self._centre()[:, None], half)

    def mesh(self) -> Mesh:
        across = self._edges(_FILM)[2]
        return swept_mesh(self.corners() - across / 2, np.array([[0, 1, 2], [0, 2, 3]]), across)

    # Drawing and editing

    def outlines(self, view: Array) -> list[Array]:
        """The silhouette, and then the upper edge, which shows the way that the plate dips."""
        upper = view @ self.corners()[[0, 1, 0]].T
        return [box_outline(view, self._centre(), self._edges(_FILM)), upper]

    def cut(self, view: Array, through: Array) -> list[Array]:
        return box_cut(view, through, self._centre(), self._edges(_FILM))

    def plan_grips(self) -> dict[str, Grip]:
        """That of the dip lies toward one end of the lower edge, as a steep plate is a line."""
        length, width, _ = self._edges()
        level = length * [1.0, 1.0, 0.0]
        grips = {"dip": Grip(width - length / 4, self._leant)}
        if np.linalg.norm(level) > _LEAST_CROSSING * self.strike_length:
            per_metre = 2 * self.strike_length * level / (level @ level)
            grips["strike_length"] = Grip(
                length / 2, lambda by: self._grown("strike_length", float(by @ per_metre))
            )
        return grips

    def _leant(self, shift: Array) -> Plate:
        """The plate with its lower edge moved across the strike: it tilts, and when level grows."""
        across = plane_axes(self.strike, 0, 0)[1]
        reach = self.dip_extent * cos_sin(self.dip)[0] + float(shift @ across)
        extent = max(self.dip_extent, float(f"{abs(reach):.4g}"))
        dip = math.degrees(math.acos(min(max(reach / extent, -1.0), 1.0)))
        return self.changed(dip=round(dip, 1), dip_extent=extent)

    def section_grips(self, section: Section) -> dict[str, Grip]:
        along, across, _ = plane_axes(self.strike, 0, 0)
        if abs(across @ section.along) < _LEAST_CROSSING:
            return {}
        _, down_dip, normal = self.axes()
        seen = min(self.dip_extent, section.room / max(down_dip[2], 1e-9))
        beside = self.thickness / 2 + _GRIP_OFF_FACE * seen
        normal_to_section = np.cross(section.along, [0.0, 0.0, 1.0])

        def shown(offset: Array) -> Array:
            """Where the section meets the line through an offset along the strike, if it does."""
            run = (section.through - offset) @ normal_to_section / (along @ normal_to_section)
            return np.asarray(offset + run * along * (abs(run) < self.strike_length / 2))

        tilting = _DIP_GRIP * seen * down_dip
        return {
            "dip": Grip(shown(tilting), lambda by: self._aimed(tilting + by)),
            "dip_extent": Grip(
                shown(self.dip_extent * down_dip),
                lambda by: self._grown("dip_extent", float(by @ down_dip)),
            ),
            "thickness": Grip(
                shown(_THICKNESS_GRIP * seen * down_dip + beside * normal),
                partial(self._thickened, normal),
            ),
        }

    def _aimed(self, offset: Array) -> Plate:
        _, across, down = plane_axes(self.strike, 0, 0) @ offset
        return self.changed(dip=round(math.degrees(math.atan2(max(down, 0.0), across)), 1))

    def _thickened(self, normal: Array, shift: Array) -> Plate:
        thickness = self.thickness + 2 * float(shift @ normal)
        least = _THINNEST_DRAGGED * self.dip_extent
        if thickness < least:
            thickness = least if self.has_potential_field else 0.0
        return self.changed(thickness=float(f"{thickness:.3g}"))

    def drawn(self, places: Array) -> Plate:
        """A drag runs from one end of the upper edge to the other."""
        return self.changed(**dragged_along_strike(places))

    def sketched(self) -> Plate:
        return self.changed(strike_length=8, dip_extent=4, thickness=0.2)

    @classmethod
    def typical(cls, depth: float, field: AmbientField) -> dict[str, float]:
        sizes = {"strike_length": 4 * depth, "dip_extent": 2 * depth, "strike": 0, "dip": 75}
        return sizes | {"conductivity_thickness": tuning.ROCK_PROPERTIES["S"][0]}

    # Fitting

    def usually_free(self) -> list[str]:
        """Those of any rock, with the thickness if it has one."""
        return [*super().usually_free(), *(["thickness"] if self.thickness else [])]

    def ready_to_fit(self, free: Sequence[str]) -> tuple[Plate, list[str]]:
        """A fit cannot move a plate from no thickness, or see one that has no rock in a survey."""
        body = self
        if "thickness" in free and not self.thickness:
            body = self.changed(thickness=tuning.PLATE_THICKNESS[0] * self.dip_extent)
        if not body.thickness:
            return body, [name for name in free if name not in _ROCK]
        if not body.has_potential_field:
            body = body.changed(**{name: _ROCK[name] for name in free if _ROCK.get(name)})
        return body, list(free)

    def priors(self, setting: PriorSetting) -> list[Prior]:
        """Lines are flown across the strike, planes face every way alike, and lenses are thin."""

        def strikes_across(stack: Plate, _: Burial) -> list[Array]:
            # Its sign is the same whichever way along the strike is named.
            cos, sin = cos_sin(stack.strike - (setting.heading or 0.0))
            skew = np.where(sin < 0, -cos, cos) / tuning.PLATE_STRIKE_SPREAD
            return [2 * np.arcsinh(skew / 2)]  # Wide tails, for a survey flown along the strike.

        def is_seldom_flat(stack: Plate, _: Burial) -> list[Array]:
            density = (cos_sin(stack.dip)[1] + tuning.FLAT_PLATES) / (1 + tuning.FLAT_PLATES)
            # Turning the strike round reverses the lean, and so must reverse the residuals too.
            lean = np.copysign(np.sqrt(-2 * np.log(density)), 90 - stack.dip)
            return [lean * each for each in cos_sin(stack.downhill)]

        def is_tabular(stack: Plate, _: Burial) -> list[Array]:
            median, spread = tuning.PLATE_THICKNESS
            return [np.log(np.hypot(stack.thickness / stack.dip_extent, _FILM) / median) / spread]

        own = {"dip": is_seldom_flat, "thickness": is_tabular}
        if setting.heading is not None:
            own["strike"] = strikes_across
        return [*super().priors(setting), *(own[n] for n in own if setting.is_unbounded(n))]

    @classmethod
    def _usual_sizes(cls) -> dict[str, float]:
        return tuning.PLATE_SIZES

    def as_solid(self) -> Plate:
        return self.ready_to_fit(["thickness"])[0]

    def amplified(self, factor: float, movable: Collection[str], ground: float) -> Plate:
        """The plate grown in its plane with the same decay. Its response is about as its area."""
        if not {"strike_length", "dip_extent", "conductivity_thickness"} <= set(movable):
            return self
        growth = min(max(math.sqrt(factor), 0.3), 2.5)
        return self.changed(
            strike_length=growth * self.strike_length,
            dip_extent=growth * self.dip_extent,
            conductivity_thickness=self.conductivity_thickness / growth,
        )

    def redrawn_sizes(
        self, depth: float, free: Collection[str], times: Array, rng: np.random.Generator
    ) -> dict[str, float]:
        """The strike and the rake stay near those given, and the dip may be to either side."""
        growth = 2 ** rng.uniform(-0.8, 0.8)
        return {
            "strike": self.strike + rng.normal(0, 10),
            "dip": rng.uniform(10, 170),
            "rake": self.rake,
            "strike_length": self.strike_length * growth,
            "dip_extent": self.dip_extent * growth,
            "conductivity_thickness": self.conductivity_thickness * 2 ** rng.uniform(-1.5, 1.5),
        }

    def shape_along(self, seam: Seam) -> dict[str, float]:
        north, east, down = seam.dip_extent / 2 * direction(seam.strike + 90, seam.dip)
        place = {"east": seam.east - east, "north": seam.north - north}
        names = (
            "strike",
            "dip",
            "strike_length",
            "dip_extent",
            *["thickness"] * (not self.is_sheet),
        )
        return place | {"elevation": seam.elevation + down} | {n: getattr(seam, n) for n in names}

    @classmethod
    def fit_starts(cls, source: SimpleSource) -> list[FitStart]:
        """Plates with the decay of the sphere that explains the anomaly, in and about its plane.

        A plate's currents are strongest near its upper edge, which starts above the centre.
        """
        sphere, below = source.body, source.depth + source.clearance
        sizes = {name: _START_SIZE * below * usual for name, usual in tuning.PLATE_SIZES.items()}
        per_siemens = time_constant_of((sizes["strike_length"], sizes["dip_extent"], 0.0))
        values = sizes | {"strike": sphere.strike}
        values["conductivity_thickness"] = sphere.diffusion_time() / math.pi**2 / per_siemens
        starts = []
        for dip in (min(max(sphere.dip + turn, 10.0), 170.0) for turn in (0, 25, -25)):
            north, east, down = (
                _SPHERE_DOWN_DIP * sizes["dip_extent"] * direction(sphere.strike + 90, dip)
            )
            place = {"east": sphere.east - east, "north": sphere.north - north}
            place["elevation"] = source.ground - max(source.depth - down, source.depth / 3)
            starts.append(FitStart(values | place | {"dip": dip}, (*POSITION, *cls.free_shape)))
        return starts


_ROCK = {each.name: 0.0 for each in Plate.parameters() if each.group}
_ROCK |= {"susceptibility": 0.01, "remanence": 0.5, "density": 300.0}
"""The rock properties, with the value from which a fit starts each strength."""
