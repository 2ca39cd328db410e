"""What a fit returns."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from ...bodies import Body
from ...regional import Misfit
from ..starts.window import Circle
from ..terms.smooth_background import SmoothBackground
from .warnings import FitWarning

DEVIATIONS_IN_90 = 1.6449  # each way, of a normal distribution
RULED_OUT = 0.02
"""The probability below which a shape no longer competes."""


@dataclass(frozen=True)
class Details:
    """Diagnostics that only the dock and the algorithms read, outside the promised interface."""

    misfits: dict[str, Misfit] = field(default_factory=dict)
    """The misfits to report: one for each channel, or one for all EM windows together."""
    before: dict[str, Misfit] = field(default_factory=dict)
    """The misfits of the bodies as given, on the same stations; empty if those are not valid."""
    background: SmoothBackground | None = None
    window: tuple[Circle, ...] = ()
    """The circles that chose the stations, if any did."""
    held: tuple[int, ...] = ()
    """The indices of the bodies that these data cannot see, and that are therefore unchanged."""
    undetected: tuple[int, ...] = ()
    """The indices of free bodies that are lost in the background, as given and as fitted."""
    shapes: tuple[Shape, ...] = ()
    """The kinds of body that a click for the best shape has tried, best first."""
    is_plain: bool = False
    grounds: tuple[float, ...] = ()
    """The elevation of the ground that each body's depth is taken from, in m."""
    warnings: tuple[FitWarning, ...] = ()
    """The fit's warnings as records."""

    @property
    def r2(self) -> float:
        """The share that the bodies explain of the first channel, or of all EM windows."""
        return next((each.r2 for each in self.misfits.values()), math.nan)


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

    `misfits` has, for each data set, the `rms` and `r2` of every channel or EM window by its name.
    That R² is the share that the bodies explain of what the regional and any overburden leave.
    The fit's own `rms` and `r2` are the first channel's; for EM they are over all windows, with
    the overburden counted as part of the model.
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
    details: Details = field(default_factory=Details, repr=False, compare=False)
    misfits: list[dict[str, Misfit]] = field(default_factory=list, repr=False)


@dataclass(frozen=True)
class Shape:
    """One kind's fit to an anomaly."""

    fit: Fit
    share: float
    """Its probability, among the kinds that were tried."""
    ground: float

    @property
    def depth_to_top(self) -> float:
        return float(self.ground - self.fit.bodies[0].top)

    def disagrees_with(self, chosen: Shape) -> bool:
        """Whether this shape still competes, and has its top outside the chosen one's interval."""
        low, high = chosen.fit.intervals[0]["depth_to_top"]
        return self.share >= RULED_OUT and not low <= self.depth_to_top <= high


@dataclass(frozen=True)
class TargetFit:
    """The fits of a point dipole and of a physical one to a target, and which is the better."""

    point: Fit
    physical: Fit
    length_justified: bool

    @property
    def best(self) -> Fit:
        return self.physical if self.length_justified else self.point


def label_of(bodies: Sequence[Body], index: int) -> str:
    """How a warning names one of a fit's bodies, at the start of a sentence."""
    body = bodies[index]
    number = f" {index + 1}" if len(bodies) > 1 and not body.name else ""
    return body.label[0].upper() + body.label[1:] + number


def with_warnings(fit: Fit, warnings: Sequence[FitWarning]) -> Fit:
    """The fit with these warnings in place of its own, as records and as text."""
    details = replace(fit.details, warnings=tuple(warnings))
    return replace(fit, warnings=[each.text for each in warnings], details=details)
