"""The job of fitting a new conductor to the EM anomaly at a click."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import cast

from ... import tuning
from ...aem.soundings import UP
from ...bodies import SIMPLEST_CONDUCTOR, Body
from ...bodies.records import SimpleSource
from ...data.aem import AemData
from ...overburden.units import unit_mismatch
from ..parameters.free_body import FreeBody
from ..report.detection import contrast, stands_out
from ..report.result import Fit
from ..report.summary import summarised
from ..solve.monitor import Monitor
from ..solve.search import CLICKING, Search
from ..starts.em_scan import scanned_conductors
from ..starts.one_line import try_mirror_images
from ..starts.restarts import explore, starts_at
from ..starts.revisions import Hypothesis, Member
from ..starts.window import Circle, stations_near
from ..terms.em import EmTerm
from ..terms.term import Term

_ASTRAY = 1.6  # of a body's distance to the sensor
_NOTHING_HERE = (
    "There is no anomaly here that a conductor explains: nothing stands out from the overburden's "
    "response. Click nearer the peak, or place a conductor yourself and fit it"
)


class EmClick:
    """Fits a new conductor at a click, choosing among these kinds and their forms by probability.

    A radius of 0 leaves the window to the flying height.
    """

    def __init__(
        self,
        kinds: Sequence[type[Body]],
        data: AemData,
        click: Circle,
        ground: float,
        name: str = "",
    ) -> None:
        east, north, radius = click
        depth, time_constant = tuning.TYPICAL_CONDUCTOR
        height = float(data.table[UP, data.distance_from(east, north).argmin()]) - ground
        usual = tuning.EM_CLICK_WINDOW * (max(height, 0.0) + depth)
        self.window = click._replace(radius=radius or usual)
        self._near = near = stations_near(data, self.window).for_model(1)
        # The priors are those of a typical conductor under the click, whatever the starts.
        place = {"east": east, "north": north, "elevation": ground - near.ceiling_depth - depth}
        finder = next((kind for kind in kinds if not kind.is_long), SIMPLEST_CONDUCTOR)
        sphere = finder.with_time_constant(place, depth, time_constant).changed(name=name)
        self._sphere = FreeBody(
            sphere, ground, tuple(sphere.usually_free()), {}, near.ceiling_depth
        )
        self._kinds, self._clearance = kinds, max(height, 0.0) + near.ceiling_depth

    def is_here(self, bodies: Sequence[Body]) -> bool:
        """Whether any of these bodies is near enough to the click to be the one that was meant."""
        return any(
            math.dist((body.east, body.north), self.window[:2])
            < _ASTRAY * self._near.sensor_distance(body)
            for body in bodies
        )

    def fit(self, monitor: Monitor, insists: bool) -> Fit:
        """The fit of one conductor. Unless it `insists`, it refuses where nothing stands out."""
        search = self.best_effort(monitor) if insists else self._searched(monitor)
        if not (insists or _is_offered(search)):
            self._check_unit()
            raise ValueError(_NOTHING_HERE)
        monitor.begin_stage(1.0)
        fit = summarised(search.optima, self._near, monitor)
        return replace(fit, details=replace(fit.details, window=(self.window,)))

    def best_effort(self, monitor: Monitor) -> Search:
        """Searches for the conductor at the click, and keeps the best even if none stands out."""
        search = self._searched(monitor)
        if not _is_offered(search):
            self._check_unit()
        if not search.optima:
            search = self._searched(monitor, is_pinned=True)
        if not search.optima:
            raise ValueError(_NOTHING_HERE)
        return search

    def _check_unit(self) -> None:
        if mismatch := unit_mismatch(self._near):
            raise ValueError(mismatch.text)

    def _searched(self, monitor: Monitor, is_pinned: bool = False) -> Search:
        """Finds the dipping sphere, which is the quickest to fit, and starts the rest there."""
        monitor.begin_stage(0.15)
        monitor.step()
        sphere, starts = self._sphere.body, self._sphere.body.starts_of_proposal
        term = EmTerm(self._near, [self._sphere], robust=False)
        first = self._model_of(sphere, term, is_pinned)
        scanned = scanned_conductors(term, sphere, self._sphere.ceiling, starts)
        search = Search([term], monitor, is_wanted=self.is_here)
        monitor.begin_stage(0.3)
        search.begin({first: starts_at(first, [term], [[body] for body in scanned])})
        search.settle(rounds=1)
        monitor.begin_stage(0.4)
        explore(search, first, starts - 1, tuning.RESTART_DRAWS)
        if search.optima and list(self._kinds) != [type(sphere)]:
            monitor.begin_stage(0.7)
            search = self._with_other_forms(search, is_pinned)
        try_mirror_images(search)
        search.settle()
        return search

    def _model_of(self, typical: Body, term: Term, is_pinned: bool) -> Hypothesis:
        """The model of one body of this form, whose priors are centred on the typical one."""
        free_body = replace(self._sphere, body=typical, free=tuple(typical.usually_free()))
        member = Member(free_body, tuning.ODDS_OF_FORMS[typical.form])
        if is_pinned:
            member = member.near(*self.window[:2], self._near.sensor_distance(typical) / 2)
        return Hypothesis([member], term.stations)

    def _with_other_forms(self, of_spheres: Search, is_pinned: bool) -> Search:
        """A search among each kind's forms, begun from the best of the dipping spheres."""
        terms, (found,) = of_spheres.terms, of_spheres.best.bodies
        search = Search(terms, of_spheres.monitor, CLICKING, self.is_here)
        for kind in self._kinds:
            if kind is type(found):
                model = cast(Hypothesis, of_spheres.best.model)
                search.optima += of_spheres.optima
            else:
                model = self._model_of(
                    self._in_place_of(self._sphere.body, kind)[0], terms[0], is_pinned
                )
                bodies = [[each] for each in self._in_place_of(found, kind)]
                search.descend({model: starts_at(model, terms, bodies)})
            if flat := next((each for each in search.optima if each.model is model), None):
                solid = self._model_of(model.given[0].as_solid(), terms[0], is_pinned)
                search.descend({solid: starts_at(solid, terms, [[flat.bodies[0].as_solid()]])})
        if search.optima:
            search.drop_behind(tuning.COMPETING * tuning.EVIDENCE_SCALE)
        return search

    def _in_place_of(self, sphere: Body, kind: type[Body]) -> list[Body]:
        ceiling = self._sphere.ceiling
        source = SimpleSource(
            sphere, ceiling, ceiling - sphere.elevation, clearance=self._clearance
        )
        return [kind(**each.values | {"name": sphere.name}) for each in kind.fit_starts(source)]


def _is_offered(search: Search) -> bool:
    return bool(search.optima) and (
        stands_out(search.best) or contrast(search.best) > tuning.LEAST_EM_CONTRAST
    )
