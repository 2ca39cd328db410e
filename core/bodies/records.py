"""The small records in which a kind of body describes itself to the rest of Lodestone."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any, NamedTuple

from ..ambient import AmbientField
from ..constants import Array

POSITION = ("east", "north", "depth")
"""The names by which a fit frees a body's place."""

Bounds = tuple[float, float]
"""The least and the most that a value may be."""
Measurement = tuple[float, float]
"""A measured value and its standard deviation, in the value's unit."""


@dataclass(frozen=True)
class Traits:
    """What `describe` derives its values from; None where a kind has no such thing.

    Vectors are north, east, down.
    """

    volume: float | None = None
    magnetization: Array | None = None
    moment: Array | None = None
    koenigsberger: float | None = None
    demagnetizing_factors: Array | None = None
    polarizability: Array | None = None
    """The three principal values of the polarizability, in m³."""
    demagnetization_error: float | None = None
    demagnetization_bound: float | None = None
    time_constant: float | None = None
    conductivity_radius2: float | None = None


class Derived(NamedTuple):
    """A value of one kind's own, which the dock shows and a fit gives an interval."""

    name: str
    unit: str
    label: str
    factors: tuple[str, ...] = ()
    """The values whose product it is, which the data may fix only together."""


class Grip(NamedTuple):
    """A handle on a body."""

    at: Array
    """Its offset from the body's point."""
    pulled: Callable[[Array], Any]
    """Gives the body after the handle has been shifted so far. It may raise a ValueError."""


class Section(NamedTuple):
    """A vertical plane in which a body is shown."""

    along: Array
    """The level unit vector in it."""
    through: Array
    """The offset of a point on it, which is level with the body's own."""
    room: float
    """How far below the body's point it can be seen, in m."""


class AngleView(NamedTuple):
    """A view of a body in which one of its angles is seen true."""

    parameter: str
    axes: Array
    """The directions of right and down the page, as rows in (north, east, down)."""
    reference: str
    """The name of the line from which the angle turns clockwise."""
    reference_angle: float
    """That line's direction on the page, in degrees clockwise from the right."""


class Joint(Enum):
    """Parameters that a fit moves as one, because apart they are singular at some values."""

    SHAPE = auto()
    """a, b, c, strike, dip and rake."""
    PLANE = auto()
    """strike and dip."""
    MOMENT = auto()
    """moment, azimuth and plunge."""


@dataclass(frozen=True)
class SimpleSource:
    """The simplest body that explains an anomaly, from which each kind makes its own start."""

    body: Any
    """A conductor for EM data, and otherwise a point dipole, which may have no moment."""
    ground: float
    depth: float
    """The source's depth below `ground`, in m, kept clear of the surface."""
    field: AmbientField | None = None
    """The ambient field, where the data are magnetic."""
    clearance: float = 0.0
    """The sensor's height above `ground`, in m."""
    strike: float = 0.0
    """The direction along which the anomaly changes least, in degrees."""
    mass: float | None = None
    """The source's excess mass in kg, where the data include gravity."""

    @property
    def place(self) -> dict[str, float]:
        """The keywords that put a body at the source."""
        elevation = self.ground - self.depth
        return {"east": self.body.east, "north": self.body.north, "elevation": elevation}


class Footprint(NamedTuple):
    """Roughly where a solid body lies and what it is made of, whatever its kind.

    It is an upright cylinder whose plan is an ellipse. Lengths are in m.
    """

    east: float
    north: float
    top: float
    half_length: float
    half_width: float
    strike: float
    height: float
    magnetization: Array
    """In A/m: north, east, down."""
    density: float

    @property
    def mean_radius(self) -> float:
        return math.sqrt(self.half_length * self.half_width)


class Seam(NamedTuple):
    """A flat slab through drilled intercepts, placed by its centre. Lengths are in m."""

    east: float
    north: float
    elevation: float
    strike: float
    dip: float
    strike_length: float
    dip_extent: float
    thickness: float


class FitStart(NamedTuple):
    """One way to fit a new body to an anomaly."""

    values: dict[str, Any]
    """The body's keywords."""
    free: tuple[str, ...]
    odds: float = 1.0
    """The prior odds of this model against the kind's simplest."""
    rms_share: float = 1.0
    """A plain fit, which has no odds, must bring the simplest model's RMS down to this share."""
