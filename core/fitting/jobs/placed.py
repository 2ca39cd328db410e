"""The engine's steps for bodies that the user has placed, with priors or by plain least squares."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from ... import tuning
from ...bodies import Body
from ...bodies.records import Bounds
from ...data.aem import AemData
from ...data.base import Data
from ...data.drilled_hole import DrilledHole
from ...data.magnetic import MagneticData
from ...data.surveys import leading_for, ranked_for
from ...overburden.conductance import fitted_conductance
from ..parameters.free_body import FreeBody
from ..parameters.model import Model
from ..parameters.transforms import logarithmic
from ..report.detection import is_detected
from ..report.intervals import VAGUE
from ..report.result import Fit, label_of, with_warnings
from ..report.summary import summarised, unchanged, with_misfits
from ..report.warnings import Code, FitWarning
from ..solve.monitor import Monitor, StopFitError
from ..solve.optimum import Optimum
from ..solve.posterior import Posterior, posterior_of
from ..solve.search import PLAIN, ROBUST_PLAIN, USUAL, Search
from ..starts.beside_holes import try_beside_holes
from ..starts.one_line import try_mirror_images
from ..starts.restarts import (
    claim_anomalies,
    distinct_samples,
    explore,
    give_up_unexplained,
    starts_at,
)
from ..starts.through_intercepts import try_through_intercepts
from ..terms.em import EmTerm
from ..terms.hole_conditions import conditions_near
from ..terms.holes import HoleTerm
from ..terms.plain import PlainTerm
from ..terms.potential import PotentialTerm, cells_for
from ..terms.term import Term
from .second_body import better_splits, with_splits

_CREEPING = (
    "The fit did not converge, as many models fit almost equally well. Hold a parameter fixed, or "
    "turn off plain least squares."
)
_VAGUE_OVERBURDEN = (
    "The data do not resolve the overburden's conductance. Include earlier windows, or hold it "
    "fixed."
)
_NO_GAIN = 0.5  # χ²
_PLAIN_STATIONS, _PLAIN_DRAWS = 1500, 60  # to search on, and for each restart
_EM_RESTARTS = 3  # times as many, as a single EM line leaves many false minima
_ENDLESS = 10  # times the distance to the farthest station
_THINNEST_OVERBURDEN = 0.1  # S, as a start where there is none
_MOST_CONDUCTORS = 12
_OVERBURDEN_ROUNDS, _OVERBURDEN_SETTLED = 6, 1e-3


@dataclass(frozen=True)
class PlacedFit:
    """How to fit some placed bodies. `fit_bodies` explains the options."""

    robust: bool
    starts: int
    plain: bool
    monitor: Monitor
    earlier: Sequence[Sequence[Body]] = ()
    holes: Sequence[DrilledHole] = ()

    def fit(
        self, free_bodies: Sequence[FreeBody], surveys: Sequence[Data], conductance: Bounds | None
    ) -> Fit:
        """The fit. `conductance` has the bounds of the EM survey's overburden, if it is free."""
        if conductance is None:
            return self._fit_model(Model(free_bodies, surveys, not self.plain), surveys)
        if not self.plain:
            return self._fit_in_turn(free_bodies, surveys, conductance)
        variable = logarithmic("conductance", _first_conductance(surveys), conductance)
        return self._fit_model(Model(free_bodies, surveys, False, conductance=variable), surveys)

    def _fit_in_turn(
        self, free_bodies: Sequence[FreeBody], surveys: Sequence[Data], bounds: Bounds
    ) -> Fit:
        """Fits the overburden's conductance and the bodies by turns.

        It cannot be one of the model's variables, as the level of each window shows it, and the
        noise model leaves those levels free.
        """

        def left_by(bodies: Sequence[Body], under: AemData) -> tuple[float, float]:
            return fitted_conductance(under, under.response(bodies) - under.sheet, bounds)

        (data,) = _em_among(surveys)
        conductance, _ = left_by([each.body for each in free_bodies], data)
        job = self
        for _ in range(_OVERBURDEN_ROUNDS):
            under = data.with_conductance(conductance)
            fit = job.fit(free_bodies, [under if each is data else each for each in surveys], None)
            free_bodies = [replace(each, body=body) for each, body in zip(free_bodies, fit.bodies)]
            job = replace(self, starts=1, earlier=fit.samples)
            conductance, deviation = left_by(fit.bodies, under)
            if fit.stopped or abs(conductance / under.conductance - 1) < _OVERBURDEN_SETTLED:
                break
        is_improved = fit.improved or not math.isclose(conductance, data.conductance)
        return _with_conductance(replace(fit, improved=is_improved), conductance, deviation)

    def _fit_model(self, model: Model, data: Sequence[Data]) -> Fit:
        if not model.lower.size:
            return with_misfits(unchanged(model.free_bodies, data), data)
        effort = (ROBUST_PLAIN if self.robust else PLAIN) if self.plain else USUAL
        search = Search(self._terms(model, data), self.monitor, effort)
        try:
            self._search(search, model, data)
            splits = {} if self.plain else better_splits(search.best, self.monitor)
            if not search.refine() and self.plain:
                search.settle()
            if lost := self._undetected(search.best):
                # Only their priors have moved these bodies, so the others are fitted without that.
                held = [
                    each.holding(each.free) if index in lost else each
                    for index, each in enumerate(model.free_bodies)
                ]
                fit = self._fit_model(Model(held, data), data)
                undetected = (*lost, *fit.details.undetected)
                return replace(fit, details=replace(fit.details, undetected=undetected))
            self.monitor.begin_stage(1.0)
            fit = self._result(search.optima, data, self.monitor)
            return with_splits(fit, splits, self.monitor)
        except StopFitError:
            shown, x = self.monitor.shown or (model, np.zeros(0))
            best = Optimum.at(posterior_of(shown, search.terms), x)
            return replace(self._result([best], data, Monitor()), stopped=True)

    def _terms(self, model: Model, surveys: Sequence[Data]) -> list[Term]:
        """A term for each survey that sees a free body, the leading one first; then the holes'."""
        moving = [model.given[each.place] for each in model.moving]
        ranked = ranked_for(surveys, moving[0]) if moving else surveys
        terms = [
            self._term(model, data, seen)
            for data in ranked
            if (seen := list(filter(data.responds_to, moving)))
            or (model.conductance and isinstance(data, AemData))
        ]
        reaches = [
            (body, leading_for(surveys, body).sensor_distance_of_top(body)) for body in moving
        ]
        if conditions := conditions_near(self.holes, reaches):
            terms.append(HoleTerm(self.holes, conditions, len(model.given)))
        return terms

    def _term(self, model: Model, data: Data, moving: Sequence[Body]) -> Term:
        if self.plain:
            return PlainTerm(data, self.robust, _PLAIN_STATIONS)
        if isinstance(data, MagneticData):
            return PotentialTerm(data, moving, cells_for(moving), self.robust)
        if len(moving) > _MOST_CONDUCTORS:
            raise ValueError(
                f"{len(moving)} conductors are free, and at most {_MOST_CONDUCTORS} can be fitted "
                "at once. Fit those in a smaller window, or use plain least squares"
            )
        seen = [
            each if each.body in moving else each.holding(each.free) for each in model.free_bodies
        ]
        return EmTerm(cast(AemData, data), seen, self.robust)

    def _search(self, search: Search, model: Model, data: Sequence[Data]) -> None:
        conductance = _first_conductance(data)
        self.monitor.begin_stage(0.3)
        starts = starts_at(model, search.terms, [model.given], conductance)
        search.begin({model: starts}, tries_both_ways=not self.plain)
        if not self.robust:  # Outliers are no part of an anomaly, and no body should explain them.
            claim_anomalies(search)
        if self.robust or not self.plain:
            search.settle(rounds=2)
        self.monitor.begin_stage(0.6)
        if others := distinct_samples(model, self.earlier):
            search.descend({model: starts_at(model, search.terms, others, conductance)})
        restarts = (self.starts - 1) * (_EM_RESTARTS if _em_among(data) else 1)
        explore(search, model, restarts, _PLAIN_DRAWS if self.plain else tuning.RESTART_DRAWS)
        self.monitor.begin_stage(0.8)
        if not self.plain:
            try_mirror_images(search)
            try_beside_holes(search)
            try_through_intercepts(search)
            search.settle()
            give_up_unexplained(search)

    def _undetected(self, best: Optimum) -> list[int]:
        """The indices of the free bodies that are lost in the noise, as given and as fitted."""
        if self.plain:
            return []
        places = (each.place for each in best.model.moving)
        return [
            index
            for index in places
            if not any(is_detected(best, index, b[index]) for b in (best.bodies, best.model.given))
        ]

    def _result(self, optima: Sequence[Optimum], data: Sequence[Data], monitor: Monitor) -> Fit:
        best = optima[0]
        before = Posterior(best.model, best.posterior.terms).cost_of(best.model.given)
        if not self.plain:
            fit = summarised(optima, data, monitor)
            return replace(fit, improved=not before < best.cost - _NO_GAIN)
        is_improved = not before <= best.chi_squared
        warnings = [] if best.is_converged else [FitWarning(Code.UNCONVERGED, _CREEPING)]
        best, bottomless = _without_unseen_bases(best, data)
        conductance = best.model.conductance_at(best.x)
        if conductance is None:
            fit = summarised([best], data, monitor)
        else:
            deviation = best.gaussian.deviation(conductance * np.eye(len(best.x))[-1])
            under = [d.with_conductance(conductance) if isinstance(d, AemData) else d for d in data]
            fit = summarised([best], under, monitor)
            fit = _with_conductance(fit, conductance, deviation)
        fit = replace(fit, improved=is_improved)
        return with_warnings(fit, [*bottomless, *fit.details.warnings, *warnings])


def _em_among(surveys: Sequence[Data]) -> list[AemData]:
    return [each for each in surveys if isinstance(each, AemData)]


def _first_conductance(surveys: Sequence[Data]) -> float:
    """The overburden's conductance to start a fit of it from, in S."""
    return next((each.conductance for each in _em_among(surveys)), 0.0) or _THINNEST_OVERBURDEN


def _without_unseen_bases(best: Optimum, data: Sequence[Data]) -> tuple[Optimum, list[FitWarning]]:
    """The optimum, with each body made bottomless whose base has sunk far below the data."""
    model = best.model
    free_bodies, bodies, warnings = list(model.free_bodies), list(best.bodies), []
    for index, (free_body, body) in enumerate(zip(model.free_bodies, best.bodies)):
        size = body.endless_size
        if size is None or size not in free_body.unbounded or len(best.x) == 1:
            continue
        farthest = max(each.distance_from(body.east, body.north).max() for each in data)
        if getattr(body, size) > _ENDLESS * farthest:
            bodies[index] = body.changed(**{size: None})
            free_bodies[index] = replace(free_body.holding([size]), body=bodies[index])
            text = (
                f"{label_of(bodies, index)} has no base that the data can detect, so it is now "
                "bottomless. To keep a base, give its length an upper bound."
            )
            warnings.append(FitWarning(Code.MODEL_LIMIT, text, (index,)))
    if not warnings:
        return best, []
    model = Model(free_bodies, data, has_priors=False)
    return Optimum.at(Posterior(model, best.posterior.terms), model.variables_of(bodies)), warnings


def _with_conductance(fit: Fit, conductance: float, deviation: float) -> Fit:
    fit = replace(fit, conductance=conductance, sd_conductance=deviation)
    if deviation > VAGUE * conductance:
        vague = FitWarning(Code.OVERBURDEN, _VAGUE_OVERBURDEN)
        return with_warnings(fit, [*fit.details.warnings, vague])
    return fit
