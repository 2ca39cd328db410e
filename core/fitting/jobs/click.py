"""The job of fitting a new body to the magnetic or gravity anomaly at a click."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ... import tuning
from ...bodies import Body
from ...bodies.records import FitStart
from ...data.base import Data
from ...data.magnetic import MagneticData
from ..parameters.model import Model
from ..report.detection import NOTHING_STANDS_OUT, beats_background, contrast, stands_out
from ..report.result import Fit, label_of, with_warnings
from ..report.summary import summarised
from ..report.warnings import Code, FitWarning
from ..solve.monitor import Monitor
from ..solve.search import Effort, Search, Starts, kinds_of
from ..starts.one_line import try_mirror_images
from ..starts.restarts import claim_anomalies, explore, give_up_unexplained, starts_at
from ..starts.revisions import Hypothesis
from ..starts.scan import PointSource, described, point_sources
from ..starts.solid_revisions import GroundAt, SolidReviser
from ..starts.strike import strike_across_lines
from ..starts.window import FEWEST_STATIONS, Circle, covering, half_width, stations_near, within
from ..terms.potential import PotentialTerm, cells_for
from .second_body import second_body_warnings

_RESIZED = 1.6  # A window whose radius is off by more than this factor is chosen again.
_AT_CLICK = 0.2  # of its peak: the least that a body's anomaly is near the click
_FLANK = 2.0  # of a body's distance to the sensor
_CROWDED = 0.3  # R²
_NOTHING_HERE = (
    "There is no anomaly here that this shape explains: nothing stands out from the background. "
    "Click nearer the peak, or place a body yourself and fit it"
)


class Found(NamedTuple):
    """A search for the body at a click, and the window of stations that it uses."""

    search: Search
    window: Circle
    recipes: dict[Hypothesis, FitStart]
    """The models that it began with, and how each was made."""
    is_long: bool = False
    """Whether the search's cells were made for a long body."""

    @property
    def stands_out(self) -> bool:
        return bool(self.search.optima) and stands_out(self.search.best)

    @property
    def is_offered(self) -> bool:
        least = tuning.LEAST_CONTRAST[0 if self.stands_out else 1]
        return bool(self.search.optima) and contrast(self.search.best) > least

    @property
    def suits_window(self) -> bool:
        """Whether the best body clearly stands out in this window, and has not outgrown it."""
        if not (self.stands_out and self.is_offered):
            return False
        best = self.search.best
        (body,) = best.bodies
        extent = half_width(self.search.terms[0].stations, body)
        return (body.is_long or extent < self.window.radius) and beats_background(best)


@dataclass(frozen=True)
class Click:
    """Fits a new body to the anomaly at `place`, choosing among these kinds by probability."""

    kinds: Sequence[type[Body]]
    data: MagneticData
    place: tuple[float, float]
    ground_at: GroundAt
    keywords: dict[str, Any]
    """Keywords for the body, each of which is used if its kind takes it."""
    monitor: Monitor
    effort: Effort
    is_pinned: bool = False
    """Whether the body is kept near the click by bounds, whatever anomaly it explains there."""

    def found(self, radius: float | None) -> Found:
        """Searches for the body at the click. The search has no optima if none was found there.

        It uses the stations within `radius` metres; without one, it sizes a window to the anomaly.
        """
        circle = Circle(*self.place, radius or math.inf)
        job = replace(self, data=self.data.in_standard_order())
        self.monitor.begin_stage(0.1)
        self.monitor.step()
        near = stations_near(job.data, circle)
        if not near.peaks().any():
            raise ValueError(
                "The readings here are all the same: nothing stands out from the background"
            )
        sources = point_sources(near, *self.place, self.ground_at(*self.place))
        if radius is None:
            return job._in_own_window(sources)
        return job._finished(job._begun(circle, sources))

    def best_effort(self, radius: float | None) -> Found:
        """As `found`, but if no body stays at the click it tries again with one bounded there."""
        found = self.found(radius)
        if not found.search.optima:
            found = replace(self, is_pinned=True).found(radius)
        if not found.search.optima:
            raise ValueError(_NOTHING_HERE)
        return found

    def fit(self, radius: float | None, insists: bool) -> Fit:
        """The fit of one body. Unless it `insists`, it refuses where nothing stands out."""
        self.monitor.begin_part(0.9)
        found = self.best_effort(radius) if insists else self.found(radius)
        if not (insists or found.is_offered):
            raise ValueError(_NOTHING_HERE)
        search = found.search
        of_split = second_body_warnings(search.best, self.monitor) if found.stands_out else []
        search.refine()
        self.monitor.begin_part(1.0)
        self.monitor.begin_stage(1.0)
        fit = summarised(search.optima, stations_near(self.data, found.window), self.monitor)
        fit = with_warnings(fit, [*of_split, *fit.details.warnings])
        return clicked_fit(fit, self.data, found.window)

    def _in_own_window(self, sources: list[PointSource]) -> Found:
        """The search in a window that suits the anomaly.

        A sharp anomaly on a broad one is tried first, as a click seldom falls on one by chance. An
        anomaly that fills its window passes for background, so a wider window is tried last.
        """
        window, narrow = (self._window_of(each.body) for each in (sources[0], sources[-1]))
        ratio, least = tuning.SHARP_ANOMALY
        if ratio * narrow.radius < window.radius:
            sharp = self._begun(narrow, sources[-1:])
            if sharp.stands_out:
                best = sharp.search.best
                is_small = ratio * covering(self.data, best.bodies[0]).radius < window.radius
                if is_small and contrast(best, regional=2) > least:
                    return self._finished(sharp)
        first = self._finished(self._begun(window, sources), follows_anomaly=True)
        if first.suits_window:
            return first
        # A window that has shrunk may have followed a detail, and needs less widening.
        radius = max(window.radius, tuning.WIDER_WINDOW * min(window.radius, first.window.radius))
        wider = window._replace(radius=radius)
        second = self._finished(self._begun(wider, sources, is_thorough=True), is_thorough=True)
        return second if second.suits_window else first

    def _window_of(self, source: Body) -> Circle:
        radius = tuning.CLICK_WINDOW * self.data.sensor_distance(source)
        return Circle(source.east, source.north, radius)

    def _begun(
        self, window: Circle, sources: list[PointSource], is_thorough: bool = False
    ) -> Found:
        """Begins a search in a window, with a few steps for each kind's simplest models."""

        def is_wanted(bodies: Sequence[Body]) -> bool:
            (body,) = bodies
            return self.is_pinned or (
                body.is_true_to_kind and is_at(search.terms[0].cells, self.place, body)
            )

        near = stations_near(self.data, window)
        term = PotentialTerm(near, [sources[0].body], tuning.CELLS[0])
        search: Search = Search([term], self.monitor, self.effort, is_wanted)
        starts, recipes = self._starts(term, sources)
        self.monitor.begin_stage(0.35)
        search.begin(starts, tries_both_ways=is_thorough)
        search.settle(rounds=1)
        return Found(search, window, recipes)

    def _finished(
        self, found: Found, follows_anomaly: bool = False, is_thorough: bool = False
    ) -> Found:
        """Improves on the first fits of `_begun` by trying other starts and models, and converges.

        With `follows_anomaly`, the window is resized to the best body's anomaly along the way.
        """
        search = found.search
        if follows_anomaly:
            found = self._following_anomaly(found)
        self.monitor.begin_stage(0.6)
        for model in found.recipes:
            self._explore(search, model, is_thorough)
        for model, recipe in found.recipes.items():
            self._free_optional_parameters(search, model, recipe)
        try_mirror_images(search)
        self.monitor.begin_stage(0.75)
        if follows_anomaly:
            found = self._following_anomaly(found)
        search.drop_hopeless()
        claim_anomalies(search)
        search.settle()
        give_up_unexplained(search)
        return found

    def _explore(self, search: Search, model: Model, is_thorough: bool) -> None:
        """Tries random restarts of a model, unless it is unlikely a priori and far behind."""
        if model.log_odds < 0 and not search.may_compete(model):
            return
        (about,) = model.given
        kind = type(about)
        lead = next((each for each in search.optima if type(each.bodies[0]) is kind), None)
        if lead is not None and kind.is_long:
            # The first start of a long body says little of its length, or of where its centre is.
            names = ("east", "north", "elevation", *kind.free_shape)
            about = about.changed(**{name: getattr(lead.bodies[0], name) for name in names})
        restarts = kind.starts_of_proposal * (2 if is_thorough else 1) - 1
        explore(search, model, restarts, tuning.RESTART_DRAWS, [about])

    def _starts(
        self, term: PotentialTerm, sources: list[PointSource]
    ) -> tuple[Starts, dict[Hypothesis, FitStart]]:
        """The models to try for each kind of body, with a start from each point source.

        Also returns the `FitStart` that each model was made from.
        """
        near, first = term.stations, sources[0].body
        ground = self.ground_at(first.east, first.north)
        reviser = SolidReviser(term, self.kinds, self.ground_at, self.keywords)
        starts: Starts = {}
        recipes = {}
        for kind in self.kinds:
            simple = [described(each, near, ground, kind.is_long) for each in sources]
            for alike in zip(*map(kind.fit_starts, simple)):
                members = [reviser.member(kind, each, ground) for each in alike]
                member = members[0]
                if self.is_pinned:
                    member = member.near(*self.place, near.sensor_distance(member.body))
                model = Hypothesis([member], near)
                starts[model] = starts_at(model, [term], [[each.body] for each in members])
                recipes[model] = alike[0]
        return starts, recipes

    def _free_optional_parameters(
        self, search: Search, simple: Hypothesis, recipe: FitStart
    ) -> None:
        """Adds a more flexible model to the search, in which a plunge or a length is free too.

        It starts from the best optimum of the `simple` model, which holds those parameters.
        """
        (member,) = simple.members
        optional = member.body.optional_parameters
        best = next((each for each in search.optima if each.model is simple), None)
        if optional and best is not None and search.may_compete(simple):
            model = Hypothesis([member.with_optional_parameters()], search.terms[0].stations)
            values = {name: recipe.values[name] for name in optional if name in recipe.values}
            search.descend({model: model.variables_of([best.bodies[0].changed(**values)])[None]})

    def _following_anomaly(self, found: Found) -> Found:
        """Moves the search to a window around its best body's anomaly, if that differs much."""
        search = found.search
        if not search.optima:
            return found
        # The most probable form may still change, and the closest fit shows the anomaly best.
        alike = (each for each in search.optima if kinds_of(each) == kinds_of(search.best))
        (body,) = min(alike, key=lambda each: each.chi_squared).bodies
        distance = self.data.sensor_distance(body)
        window = covering(self.data, body)
        if body.is_long:
            window = window._replace(radius=max(window.radius, tuning.LONG_WINDOW * distance))
        is_alike = 1 / _RESIZED < window.radius / found.window.radius < _RESIZED
        is_alike &= math.dist(window[:2], found.window[:2]) < found.window.radius / 2
        is_alike &= found.is_long or not body.is_long
        if is_alike or within(self.data, [window]).sum() < FEWEST_STATIONS:
            return found
        search.move_to([PotentialTerm(stations_near(self.data, window), [body], cells_for([body]))])
        trend = (
            strike_across_lines(self.data, body.east, body.north, distance)
            if body.is_long
            else None
        )
        if trend is not None:
            # The one line over a dyke may pass for its strike, so that across lines is tried too.
            along = body.lengthened(trend.strike, 2 * tuning.LONG_WINDOW * distance)
            bests = {each.model: each.bodies[0] for each in reversed(search.optima)}
            search.descend(
                {
                    model: starts_at(model, search.terms, [[own.changed(**along)]])
                    for model, own in bests.items()
                    if type(own) is type(body)
                }
            )
        return found._replace(window=window, is_long=body.is_long)


def clicked_fit(fit: Fit, data: Data, window: Circle) -> Fit:
    """A click's fit with its window, and with the warnings that only a click can give."""
    warnings = [
        FitWarning(Code.POOR_FIT, text, (index,))
        for index, body in enumerate(fit.bodies)
        if (text := strike_warning(data, fit.bodies, index))
    ]
    r2 = float(np.fmax.reduce([each.r2 for each in fit.details.misfits.values()], initial=-np.inf))
    is_detected = NOTHING_STANDS_OUT not in fit.details.warnings
    if r2 < _CROWDED and is_detected and isinstance(data, MagneticData):
        text = (
            f"The model explains only {max(r2, 0):.0%} of the data in the fit window, which holds "
            "other anomalies. Add bodies for them, or make the window smaller."
        )
        warnings.append(FitWarning(Code.POOR_FIT, text))
    fit = replace(fit, details=replace(fit.details, window=(window,)))
    return with_warnings(fit, [*warnings, *fit.details.warnings])


def strike_warning(data: Data, bodies: Sequence[Body], index: int) -> str:
    """A warning if a short body strikes across a trend that the model leaves unexplained."""
    body, label = bodies[index], label_of(bodies, index)
    distance = data.sensor_distance(body)
    if body.is_conductor or not body.is_long:
        return ""
    if 2 * np.linalg.norm(body.elongation()) >= tuning.LONG_WINDOW * distance:
        return ""
    trend = strike_across_lines(data, body.east, body.north, distance)
    if not (trend and trend.is_clear and trend.differs_from(body.downhill - 90)):
        return ""
    # A short body's own lobes can line up across its strike, above all in a horizontal component.
    # Only a trend that remains in the residual is that of something else.
    residual = data.reading(data.observed - data.response(bodies))
    remaining = strike_across_lines(residual, body.east, body.north, distance)
    if not (remaining and remaining.is_clear) or remaining.differs_from(trend.strike):
        return ""
    return (
        f"{label} does not follow the trend of the anomalies from line to line, which is about "
        f"{trend.strike:03.0f}°. To model a dyke on that trend, drag along it and fit again."
    )


def is_at(cells: Data, click: tuple[float, float], body: Body) -> bool:
    """Whether the body's anomaly is the one that was clicked on, and not a neighbour's."""
    distance = cells.distance_from(*click)
    is_near = distance <= distance.min() + cells.sensor_distance_of_top(body) / 2
    anomaly, scales = cells.response([body]), cells.scales_by_peak()[:, None]
    sizes = np.abs(anomaly / scales).max(axis=0)
    if sizes[is_near].max() > _AT_CLICK * sizes.max():
        return True
    # On the body's flank, it is the one meant unless the data have a peak of their own there.
    left = (cells.observed - anomaly) / scales
    left = np.nan_to_num(np.abs(left - np.nanmedian(left, axis=1, keepdims=True)))
    (from_body,) = body.distance_in_plan(*np.array(click)[:, None])
    is_on_flank = from_body < _FLANK * cells.sensor_distance(body)
    return bool(is_on_flank and left[:, is_near].max() < _AT_CLICK * sizes.max())
