"""What a fit returns."""

from __future__ import annotations

import itertools
import math
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from ...bodies import Body
from ...data.drilled_hole import DrilledHole
from ...regional import Misfit
from ..starts.window import Circle
from ..terms.holes import HoleMisfit
from ..terms.smooth_background import SmoothBackground
from .counterparts import Counterparts
from .warnings import FitWarning

DEVIATIONS_IN_90 = 1.6449  # each way, of a normal distribution
_NUMBERS = ("one", "two", "three", "four", "five", "six")


class SurveyMisfits(NamedTuple):
    """The misfits to report of one data set, over so many stations."""

    stations: int
    after: dict[str, Misfit]
    before: dict[str, Misfit]
    """Those of the bodies as given; empty if they are not valid, or there were none."""


@dataclass(frozen=True)
class Details:
    """Diagnostics that only the dock and the algorithms read, outside the promised interface."""

    misfits: dict[str, Misfit] = field(default_factory=dict)
    """The misfits to report: one for each channel, or one for all EM windows together."""
    of_surveys: tuple[SurveyMisfits, ...] = ()
    """The same for each data set, of which `misfits` has the first."""
    of_bodies: dict[int, SurveyMisfits] = field(default_factory=dict)
    """The misfits around each body, by its index, where the model has several anomalies."""
    survey_lines: tuple[str, ...] = ()
    """A sentence on each survey's misfit, where several were fitted together."""
    background: SmoothBackground | None = None
    window: tuple[Circle, ...] = ()
    """The circles that chose the stations, if any did."""
    held: tuple[int, ...] = ()
    """The indices of the bodies that these data cannot see, and that are therefore unchanged."""
    undetected: tuple[int, ...] = ()
    """The indices of free bodies that are lost in the background, as given and as fitted."""
    counterparts: tuple[Counterparts, ...] = ()
    """Which of each sample's bodies stand for each fitted one; empty if they are in order."""
    averaged_over: tuple[tuple[tuple[str, ...], float], ...] = ()
    """The kinds of the bodies of each model that `interpret` has listed, with its probability."""
    is_plain: bool = False
    holes: tuple[DrilledHole, ...] = ()
    """The drilled holes that the fit was given, whether or not they are near its bodies."""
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
    depth_to_top, volume, moment and any excess mass;
    `deviations` has a standard deviation for each free parameter,
    infinite where it has no effect; and `set_by_prior` names the values that the data leave to
    their priors. `samples` are other models that fit about as well. `improved` is false
    where the start fitted better than anything allowed, and `stopped` is true where a watcher
    ended the fit early. The interval of a prism's vertices is two sets of vertices, the least and
    the most of each offset from the fitted body's point.

    `misfits` has, for each data set, the `rms` and `r2` of every channel or EM window by its name.
    That R² is the share that the bodies explain of what the regional and any overburden leave.
    The fit's own `rms` and `r2` are the first data set's first channel's;
    for EM they are over all windows, with
    the overburden counted as part of the model.

    `holes` has, for each drilled hole that is near the bodies, that `hole`, the `error` in m of its
    worst contact, the `tolerance` there, and whether it `is_met`.

    Only `interpret` fills in `alternatives`.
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
    alternatives: list[Alternative] = field(default_factory=list, repr=False, compare=False)
    holes: list[HoleMisfit] = field(default_factory=list, repr=False)


class Alternative(NamedTuple):
    """One of the models that `interpret` has found the data to allow."""

    fit: Fit
    probability: float
    """The posterior probability that the bodies have this number and these kinds."""

    @property
    def description(self) -> str:
        """The number and kinds of the bodies, such as "two pipes"."""
        return kinds_in_words(body.form for body in self.fit.bodies)


@dataclass(frozen=True)
class TargetFit:
    """The fits of a point dipole and of a physical one to a target, and which is the better."""

    point: Fit
    physical: Fit
    length_justified: bool

    @property
    def best(self) -> Fit:
        return self.physical if self.length_justified else self.point


def kinds_in_words(forms: Iterable[str]) -> str:
    """The number and the `form` of up to six bodies, such as "two pipes and one prism"."""
    *first, last = (
        f"{_NUMBERS[count - 1]} {form if count == 1 else (form + 's').replace('bodys', 'bodies')}"
        for form, count in Counter(forms).most_common()
    )
    return f"{', '.join(first)} and {last}" if first else last


def samples_of(fit: Fit, index: int) -> list[tuple[Body, ...]]:
    """For each of a fit's samples, its bodies that stand for the fitted body at this index."""
    if not fit.details.counterparts:
        return [(sample[index],) for sample in fit.samples]
    pairs = zip(fit.samples, fit.details.counterparts)
    return [tuple(sample[each] for each in indices[index]) for sample, indices in pairs]


def with_samples(fit: Fit, own: Sequence[Sequence[tuple[Body, ...]]]) -> Fit:
    """The fit with other samples, which are given for each body as `samples_of` gives them."""
    samples, counterparts = [], []
    for groups in zip(*own):
        samples.append([body for group in groups for body in group])
        numbers = itertools.count()
        counterparts.append(tuple(tuple(next(numbers) for _ in group) for group in groups))
    details = replace(fit.details, counterparts=tuple(counterparts))
    return replace(fit, samples=samples, details=details)


def label_of(bodies: Sequence[Body], index: int) -> str:
    """How a warning names one of a fit's bodies, at the start of a sentence."""
    body = bodies[index]
    number = f" {index + 1}" if len(bodies) > 1 and not body.name else ""
    return body.label[0].upper() + body.label[1:] + number


def with_warnings(fit: Fit, warnings: Sequence[FitWarning]) -> Fit:
    """The fit with these warnings in place of its own, the most serious first."""
    warnings = sorted(warnings, key=lambda each: -each.severity)
    details = replace(fit.details, warnings=tuple(warnings))
    return replace(fit, warnings=[each.text for each in warnings], details=details)
