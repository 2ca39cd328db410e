"""What a fit returns."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from ..bodies import Body
from ..regional import Misfit

if TYPE_CHECKING:
    from .smooth_background import SmoothBackground
    from .window import Circle

DEVIATIONS_IN_90 = 1.6449  # each way, of a normal distribution
SAMPLES = 64


@dataclass(frozen=True)
class Details:
    """What the dock shows of a fit besides. It is no part of the promised interface."""

    before: Misfit | None = None
    """The misfit of the bodies as given, on the same stations."""
    background: SmoothBackground | None = None
    window: tuple[Circle, ...] = ()
    """The circles that chose the stations, if any did."""
    held: tuple[int, ...] = ()
    """The indices of the bodies that lay too far from the stations to be fitted."""
    shapes: tuple[Shape, ...] = ()
    """The kinds of body that a click for the best shape has tried, best first."""
    is_plain: bool = False


@dataclass(frozen=True)
class Fit:
    """The result of a fit.

    For each body, `intervals` has the 90% interval of each free parameter, and of its depth,
    depth_to_top, volume and moment; `deviations` has a standard deviation for each free parameter,
    infinite where it has no effect; and `set_by_prior` names the values that the data leave to
    what is usual for rock. `samples` are other models that fit about as well. `improved` is false
    where the start fitted better than anything allowed, and `stopped` is true where a watcher
    ended the fit early. The interval of a prism's vertices is two sets of vertices, the least and
    the most of each offset from the fitted body's point.
    """

    bodies: list[Body]
    deviations: list[dict[str, float]]
    rms: float
    r2: float
    count: int
    improved: bool
    warnings: list[str]
    conductance: float | None = None
    sd_conductance: float | None = None
    stopped: bool = False
    intervals: list[dict[str, tuple[Any, Any]]] = field(default_factory=list)
    samples: list[list[Body]] = field(default_factory=list, repr=False)
    set_by_prior: list[list[str]] = field(default_factory=list)
    details: Details = field(default=Details(), repr=False, compare=False)


@dataclass(frozen=True)
class Shape:
    """One kind's fit to an anomaly."""

    fit: Fit
    share: float
    """Its share of the evidence, among the kinds that were tried."""
    ground: float

    @property
    def depth_to_top(self) -> float:
        return self.ground - self.fit.bodies[0].top


@dataclass(frozen=True)
class TargetFit:
    point: Fit
    physical: Fit
    length_justified: bool

    @property
    def best(self) -> Fit:
        return self.physical if self.length_justified else self.point


def label_of(bodies: Sequence[Body], index: int) -> str:
    body = bodies[index]
    number = f" {index + 1}" if len(bodies) > 1 and not body.name else ""
    return body.label[0].upper() + body.label[1:] + number
