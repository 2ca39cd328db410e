"""What all bodies share, and every question that the rest of Lodestone asks of a kind."""

from __future__ import annotations

import copy
import dataclasses
import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from .. import tuning
from ..aem.soundings import Overburden, Soundings
from ..aem.system import AemSystem
from ..ambient import ANY_FIELD, AmbientField
from ..constants import Array, Mask, Numbers
from ..kernels.fields import OrientedKernel
from ..orientation import direction
from ..parameters import ROCK, Parameter, parameters_of, required, set_checked
from .mesh import Mesh
from .priors import (
    Prior,
    PriorSetting,
    measured_prior,
    rock_property_prior,
    short_size_prior,
    size_prior,
    steepness_prior,
)
from .records import (
    POSITION,
    AngleView,
    Derived,
    FitStart,
    Footprint,
    Grip,
    Joint,
    Seam,
    Section,
    SimpleSource,
    Traits,
)

B = TypeVar("B", bound="Body")

STRONGEST_START = {"SI": 3.0, "A/m": 100.0}
"""The most that a fit starts a strength at, by unit. Beyond 3 SI the field hardly grows."""
_STEEPEST_HANDLE = 0.25  # A size that points nearly straight down cannot be dragged in plan.


# init=False, here and in each kind: Python 3.9 has no keyword-only dataclasses.
@dataclass(frozen=True, init=False)
class Body:
    """A frozen body, built with keywords. A bad value raises a ValueError that names it.

    A kind declares its parameters, and overrides what it needs of the members below. They serve
    Lodestone itself, and are no part of the promised interface. Offsets and directions are
    (north, east, down) from the body's reference point, in m. A view is two such unit rows.

    A fit evaluates many bodies at once as a *stack* (see `stack.py`), in which each parameter is an
    array. So `kernels`, `top`, `volume`, `dipole_moment`, `elongation`, the derived values and the
    priors must work on arrays too.
    """

    kind: ClassVar[str]
    placing_hint: ClassVar[str] = ""
    """What the tooltip of the kind's button says, below its name."""
    derived: ClassVar[tuple[Derived, ...]] = ()
    """The kind's own derived values, each of which is a property of that name."""
    is_shown_by_cut: ClassVar[bool] = False
    """Whether only its cut says much in a section, as its silhouette is far wider."""
    is_long: ClassVar[bool] = False
    """Whether the kind has an `elongation`, so that its anomaly runs far from a click."""
    is_solid: ClassVar[bool] = False
    """Whether the kind has a volume, which a hole can hit and a mesh can enclose."""
    is_conductor: ClassVar[bool] = False
    """Whether the kind has an EM response."""
    is_hinged: ClassVar[bool] = False
    """Whether it tilts about its upper edge, so that it cannot tilt past the horizontal."""
    is_costly: ClassVar[bool] = False
    """Whether its response takes so long that a fit's samples must do without new Jacobians."""
    turns_with: ClassVar[str | None] = None
    """The parameter that turns the body in plan: a strike, or an azimuth."""
    tilts_with: ClassVar[str | None] = None
    """The parameter that tilts the body: a dip, or a plunge."""
    tilt_spread: ClassVar[float] = 25.0
    """The prior's spread, in degrees, for a kind that is vertical unless its tilt is stated."""
    has_clark_angles: ClassVar[bool] = False
    """Whether Clark's angles may stand in for the kind's strike, dip and rake."""
    has_zones: ClassVar[bool] = False
    """Whether the kind has `zone_around` and `section_below`."""
    strengths: ClassVar[tuple[str, ...]] = ()
    """The parameters to which the response is about proportional."""
    matched_strength: ClassVar[str | None] = None
    """The strength that is set so that a new body's anomaly has the size of the data's."""
    free_shape: ClassVar[tuple[str, ...]] = ()
    """The parameters besides the position that a fit usually frees."""
    optional_parameters: ClassVar[tuple[str, ...]] = ()
    """The parameters that one click frees, all together, only where the evidence is for them."""
    even_parameters: ClassVar[tuple[str, ...]] = ()
    """The sizes on whose square the field depends, so that it has no slope where they are 0."""
    endless_size: ClassVar[str | None] = None
    """The size that is left empty when the body's far end is out of the data's reach."""
    starts_of_proposal: ClassVar[int] = 1
    """The number of starts that a fit from one click needs to find the best minimum."""

    east: float = required("m", "Position east in the local frame.")
    north: float = required("m", "Position north in the local frame.")
    elevation: float = required("m", "Height of the reference point above the datum.")
    name: str = ""

    def __init__(self, *, name: str | None = None, **values: Any) -> None:
        known = [parameter.name for parameter in self.parameters()]
        for given in values:
            if given not in known:
                raise TypeError(
                    f"{type(self).__name__} has no parameter {given!r}; it takes {', '.join(known)}"
                )
        object.__setattr__(self, "name", "" if name is None else str(name))
        try:
            set_checked(self, values)
            self._check_together()
        except ValueError as error:
            if not self.name:
                raise
            raise ValueError(f"{self.label}: {error}") from None

    @classmethod
    def parameters(cls) -> tuple[Parameter, ...]:
        return parameters_of(cls)  # type: ignore[arg-type]  # mypy thinks the class unhashable.

    @classmethod
    def outline_parameter(cls) -> str | None:
        """The parameter that holds vertices. A kind that has one is digitised on the map."""
        return next((p.name for p in cls.parameters() if p.is_outline), None)

    @classmethod
    def rock_properties(cls) -> set[str]:
        """The parameters that say what the body is made of, and not what space it fills."""
        return {each.name for each in cls.parameters() if each.group} | set(cls.strengths)

    @classmethod
    def measurable(cls) -> list[Parameter]:
        """The parameters that can be measured on a sample of the rock."""
        return [
            each
            for each in cls.parameters()
            if each.group == ROCK or (each.unit in tuning.ROCK_PROPERTIES and not each.group)
        ]

    @classmethod
    def keywords_among(cls, values: dict[str, Any]) -> dict[str, Any]:
        """Those of the values that are given, and that the kind takes."""
        known = {"name", *(parameter.name for parameter in cls.parameters())}
        return {name: v for name, v in values.items() if name in known and v is not None}

    @property
    def form(self) -> str:
        """What the body is called among competing models, of which one kind may have several."""
        return self.kind

    @property
    def label(self) -> str:
        """How messages refer to the body."""
        return label_for(self.kind, self.name)

    def changed(self: B, **values: Any) -> B:
        """A copy of the body with these values."""
        return dataclasses.replace(self, **values)

    def lowered(self: B, drop: float) -> B:
        """A copy of the body, this many metres lower."""
        moved = copy.copy(self)
        object.__setattr__(moved, "elevation", float(self.elevation - drop))
        return moved

    def _check_together(self) -> None:
        """Raises where values that are each in range do not fit together."""

    def fits_together(self) -> Mask:
        """Whether each body of a stack has values that fit together, as `_check_together` asks."""
        return np.asarray(True)

    # Physics

    def volume(self) -> Numbers:
        """The volume in m³, which may be infinite; None for a kind that has none."""
        return None

    def dipole_moment(self, field: AmbientField) -> Array | None:
        """The magnetic moment in A·m²; None for a kind that has none."""
        return None

    def kernels(self, field: AmbientField) -> list[OrientedKernel]:
        """The kernels whose fields add up to the body's magnetic and gravity fields."""
        return []

    @property
    def has_potential_field(self) -> bool:
        """Whether magnetic and gravity surveys take account of the body."""
        return not self.is_conductor

    @classmethod
    def add_em_responses(
        cls,
        responses: Array,
        soundings: Soundings,
        bodies: Sequence[Any],
        overburdens: Sequence[Overburden],
    ) -> None:
        """Adds the secondary H, or its rate, of each of some bodies of the kind to its response.

        A response is (station, window, component). Only a conductor adds anything.
        """

    def em_limit(self, sensors: Array, system: AemSystem, overburden: Overburden) -> str | None:
        """A sentence, less its subject, if the EM response is beyond what the kind models well.

        `sensors` are rows of east, north and elevation.
        """
        return None

    def coupling_with(self, other: Body) -> float:
        """The coefficient of the induction between two conductors, where it is known."""
        return 0.0

    def traits(self, field: AmbientField) -> Traits:
        return Traits()

    def induced_magnetization(self, field: AmbientField) -> float:
        """The size of K·H0 in A/m, to which a Koenigsberger ratio refers."""
        return 0.0

    def cautions(self) -> list[str]:
        """Sentences, less their subject, on where the model is a poor one for these values."""
        return []

    # Space

    @property
    def top(self) -> Numbers:
        """The elevation of the body's highest point, in m."""
        raise NotImplementedError

    @property
    def is_told_by_centre(self) -> bool:
        """Whether a report leads with the depth of its point, since no hole would meet its top."""
        return False

    @property
    def least_burial(self) -> float:
        """The depth of rock that a fit leaves above the body's top, in m."""
        return 0.0

    def contains(self, east: ArrayLike, north: ArrayLike, up: ArrayLike) -> Mask:
        """Whether each point lies strictly inside the body."""
        offsets = np.broadcast_arrays(
            np.subtract(north, self.north),
            np.subtract(east, self.east),
            np.subtract(self.elevation, up),
        )
        return self._contains(np.reshape(offsets, (3, -1))).reshape(offsets[0].shape)

    def _contains(self, offsets: Array) -> Mask:
        return np.zeros(offsets.shape[1], dtype=bool)

    def passage(self, starts: Array, steps: Array) -> Array:
        """How far along rays they first enter the body and last leave it, as two rows.

        The rays are columns of offsets and of unit vectors. One that misses has infinities.
        """
        ends = np.outer([np.inf, -np.inf], np.ones(starts.shape[1]))
        for first, last in self._spans(starts, steps):
            first = np.maximum(first, 0.0)
            ends = np.where(first < last, [np.fmin(ends[0], first), np.fmax(ends[1], last)], ends)
        return np.where(np.isfinite(ends[0]), ends, np.inf)

    def _spans(self, starts: Array, steps: Array) -> list[Array]:
        """Each stretch of these lines that is inside the body, as `spans` has them."""
        return []

    def gaps(self, starts: Array, ends: Array) -> Array:
        """For a stack: the gap from each body to each straight stretch, as `gaps.py` defines it.

        The ends are rows of east, north and elevation. A body with no volume is infinitely far.
        """
        points = np.array([self.east, self.north, self.elevation]).T[:, None]
        to_offsets = np.array([[0.0, 1.0, 0.0], [1.0, 0.0, 0.0], [0.0, 0.0, -1.0]])
        middle = ((starts + ends) / 2 - points) @ to_offsets
        return self._gaps(middle, np.broadcast_to((ends - starts) / 2 @ to_offsets, middle.shape))

    def _gaps(self, middle: Array, half: Array) -> Array:
        return np.full(middle.shape[:2], np.inf)

    @property
    def is_sheet(self) -> bool:
        """Whether a hole meets the body as a surface, whatever the thickness of the real rock."""
        return False

    def mesh(self) -> Mesh | None:
        """The surface, as offsets. A body with no volume has none, and an endless one is cut."""
        return None

    def distance_in_plan(self, east: Array, north: Array) -> Array:
        """How far places lie from where the body's anomaly is sharpest, in m."""
        return np.asarray(np.sqrt((east - self.east) ** 2 + (north - self.north) ** 2))

    def elongation(self) -> Array:
        """The offset to one end of a long body, along which its anomaly is about even."""
        raise NotImplementedError

    def lengthened(self, strike: float, length: float) -> dict[str, float]:
        """The values that make a long kind run so far along a strike, with its usual tilt."""
        raise NotImplementedError

    @property
    def downhill(self) -> Numbers:
        """The azimuth toward which the body dips or plunges."""
        return getattr(self, str(self.turns_with)) + 90 * (self.turns_with == "strike")

    def filled(self, shares: Array) -> Array | None:
        """Offsets spread evenly through the body, from points in the unit cube; None for a line."""
        return None

    def blocks(self, distance: float) -> tuple[Array, Array] | None:
        """The offsets and volumes of blocks that fill the body, if a fit lets their rock differ.

        Each is small beside its distance below a sensor that is `distance` above the top.
        """
        return None

    def with_point_at(self: B, east: float, north: float) -> B:
        """The same solid with its point elsewhere, for a kind whose point may lie anywhere."""
        return self

    # Drawing and editing

    def outlines(self, view: Array) -> list[Array]:
        """The body's closed rings (2, points) in a view: its silhouette, then any detail."""
        raise NotImplementedError

    def cut(self, view: Array, through: Array) -> list[Array]:
        """The rings in which the view's plane through an offset cuts the body, and any hole."""
        return []

    def handles(self) -> dict[str, Array]:
        """For each size that can be dragged, its handle's offset for each metre of it."""
        return {}

    def resized(self: B, name: str, size: float) -> B:
        """The body after the handle of this size has been dragged."""
        return self.changed(**{name: size})

    def plan_grips(self) -> dict[str, Grip]:
        """The handles on the map, by name."""
        return {
            name: Grip(per_metre * getattr(self, name), partial(self._pulled_in_plan, name))
            for name, per_metre in self.handles().items()
            if np.hypot(*per_metre[:2]) > _STEEPEST_HANDLE * np.linalg.norm(per_metre)
        }

    def _pulled_in_plan(self: B, name: str, shift: Array) -> B:
        level = self.handles()[name][:2]
        return self._grown(name, float(shift[:2] @ level / (level @ level)))

    def _grown(self: B, name: str, growth: float) -> B:
        """The body with a size changed by a drag, to four figures."""
        size = getattr(self, name)
        return self.resized(name, float(f"{max(abs(size + growth), 1e-3 * size):.4g}"))

    def section_grips(self, section: Section) -> dict[str, Grip]:
        """The handles in a section, by name."""
        return {}

    def drawn(self: B, places: Array) -> B:
        """The new body after a gesture through these places, which are rows of east and north.

        Here that is a drag from its centre, which makes it that large and points it there.
        """
        east, north = (places[-1] - places[0]).tolist()
        body = self
        if handles := self.handles():
            name, per_metre = next(iter(handles.items()))
            size = math.hypot(east, north) / (float(np.hypot(*per_metre[:2])) or 1.0)
            growth = size / (getattr(self, name) or size)
            for other in handles:
                body = body.resized(other, size if other == name else getattr(body, other) * growth)
        if self.turns_with is not None:
            azimuth = round(math.degrees(math.atan2(east, north)), 1) % 360
            body = body.changed(**{self.turns_with: azimuth})
        return body

    def completed(self, changes: dict[str, Any]) -> dict[str, Any]:
        """The changes typed in a form, with any others that they need in order to be valid."""
        return changes

    def angle_views(self) -> list[AngleView]:
        """The views that show what the body's angles mean: the plan, and a section."""
        turn, tilt = self.turns_with, self.tilts_with
        if turn is None or tilt is None or getattr(self, turn) is None:
            return []
        return [
            AngleView(turn, np.array([direction(90, 0), direction(180, 0)]), "N", -90),
            AngleView(tilt, np.array([direction(self.downhill, 0), direction(0, 90)]), "level", 0),
        ]

    def sketched(self: B) -> B:
        """The body as a small drawing of its angles shows it."""
        return self

    def zone_around(self: B) -> B:
        raise NotImplementedError

    def section_below(self: B) -> B:
        raise NotImplementedError

    @classmethod
    def typical(cls, depth: float, field: AmbientField) -> dict[str, Any]:
        """The parameters of a new body that lies well buried at this depth."""
        raise NotImplementedError

    # Fitting

    def usually_free(self) -> list[str]:
        """The parameters that a fit frees unless it is told otherwise."""
        return [*POSITION, *(name for name in self.free_shape if getattr(self, name) is not None)]

    def ready_to_fit(self: B, free: Sequence[str]) -> tuple[B, list[str]]:
        """The body from which a fit of these parameters starts, and those that it can move."""
        return self, list(free)

    @property
    def is_true_to_kind(self) -> bool:
        """Whether one click may offer the body, which a user would know for one of its kind."""
        return True

    def joints(self) -> tuple[Joint, ...]:
        return ()

    def priors(self, setting: PriorSetting) -> list[Prior]:
        """The priors on the free sizes, tilt and rock properties of a fit that starts here."""
        free = [each for each in self.parameters() if each.name in setting.free]
        priors = self._size_priors(setting)
        for each in free:
            start = getattr(self, each.name)
            if each.name in setting.measured:
                priors.append(measured_prior(each, *setting.measured[each.name]))
            elif each.unit in tuning.ROCK_PROPERTIES:
                priors.append(rock_property_prior(each, start, setting))
            # A kind that is vertical by default is taken to be steep, unless it starts otherwise.
            is_steep = each.name == self.tilts_with and each.default == 90
            if is_steep and abs(90 - start) <= 2 * self.tilt_spread:
                priors.append(steepness_prior(each, self.tilt_spread))
        return priors

    def _size_priors(self, setting: PriorSetting) -> list[Prior]:
        """The priors on the free sizes, about the kind's usual ones."""
        typical = self._usual_sizes()
        priors = []
        for size in (each for each in self.parameters() if each.name in setting.free):
            name, start = size.name, getattr(self, size.name)
            if name in typical and size.unit == "m" and size.above == 0:
                priors.append(size_prior(name, typical[name], start, setting))
            elif name in self.even_parameters:
                priors.append(short_size_prior(name, start, setting))
        return priors

    @classmethod
    def _usual_sizes(cls) -> dict[str, Any]:
        """The medians of the sizes, as multiples of the top's distance below the sensor."""
        return cls.typical(1.0, ANY_FIELD)

    def amplified(self: B, factor: float, movable: Collection[str], ground: float) -> B:
        """The body with about `factor` times its magnetic or EM response.

        Only what is `movable` changes, and the body stays below the elevation `ground`.
        """
        values = {name: getattr(self, name) for name in self.strengths if name != "density"}
        values = {name: value for name, value in values.items() if value}
        if not values.keys() <= set(movable):
            return self
        for parameter in self.parameters():
            if parameter.name in values and parameter.unit in STRONGEST_START:
                room = STRONGEST_START[parameter.unit] / values[parameter.name]
                factor = min(factor, max(room, 1.0))
        return self.changed(**{name: value * factor for name, value in values.items()})

    @classmethod
    def with_time_constant(cls: type[B], place: dict[str, Any], depth: float, seconds: float) -> B:
        """An upright conductor of a usual size for its depth, whose slowest decay takes so long."""
        raise NotImplementedError

    def as_solid(self: B) -> B:
        """A conductor whose currents flow in a plane, made into a solid that has them every way."""
        raise NotImplementedError

    def redrawn_sizes(
        self, depth: float, free: Collection[str], times: Array, rng: np.random.Generator
    ) -> dict[str, float]:
        """Random sizes for another start of a fit at this depth. `times` are the EM windows'."""
        return {}

    def shape_along(self, seam: Seam) -> dict[str, float]:
        """The place and shape in which it fills a seam; none for a kind that cannot be flat."""
        return {}

    @classmethod
    def fit_starts(cls, source: SimpleSource) -> list[FitStart]:
        """The ways to fit a new body of this kind to the anomaly that `source` explains."""
        values: dict[str, Any] = source.place | cls.typical(source.depth, magnetic_field(source))
        body = cls(**values)
        return [FitStart(vars(body), tuple(body.usually_free()))]

    @classmethod
    def starts_filling(
        cls, footprint: Footprint, field: AmbientField | None, has_gravity: bool
    ) -> list[FitStart]:
        """The ways to fit a body of this kind in another's place. `field` is for magnetic data."""
        return []


def dragged_along_strike(places: Array) -> dict[str, float]:
    """The place, length and strike of a level edge from the first of some places to the last."""
    east, north = places[[0, -1]].mean(axis=0).tolist()
    to_east, to_north = (places[-1] - places[0]).tolist()
    return {
        "east": east,
        "north": north,
        "strike_length": float(f"{math.hypot(to_east, to_north):.4g}"),
        "strike": round(math.degrees(math.atan2(to_east, to_north)), 1) % 360,
    }


def magnetic_field(source: SimpleSource) -> AmbientField:
    """The ambient field of the source's data, for a kind that has no density."""
    if source.field is None:
        raise ValueError("Only bodies with a density, such as ellipsoids and pipes, have gravity")
    return source.field


def ratio(numerator: Array | float, denominator: Array | float) -> float | None:
    """The ratio of the lengths of two vectors; None where the second has none."""
    length = float(np.linalg.norm(denominator))
    return float(np.linalg.norm(numerator)) / length if length else None


def label_for(kind: str, name: str) -> str:
    if name.lower().startswith(kind.lower() + " "):
        return kind + name[len(kind) :]
    return f"{kind} '{name}'" if name else kind


def check_inner_radius(inner_radius: float, radius: float) -> None:
    if inner_radius >= radius:
        raise ValueError(
            f"inner_radius must be at least 0 and less than the radius of {radius:g} m, "
            f"not {inner_radius:g}"
        )
