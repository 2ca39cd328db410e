"""The job of fitting a new conductor to the EM anomaly at a click."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

from ... import tuning
from ...aem.soundings import UP
from ...bodies import Body
from ...data.aem import AemData
from ...overburden.units import unit_mismatch
from ..parameters.free_body import FreeBody
from ..report.detection import contrast, stands_out
from ..report.result import Fit
from ..report.summary import summarised
from ..solve.monitor import Monitor
from ..solve.search import Search
from ..starts.em_scan import scanned_conductors
from ..starts.one_line import try_mirror_images
from ..starts.restarts import explore, starts_at
from ..starts.revisions import Hypothesis, Member
from ..starts.window import Circle, stations_near
from ..terms.em import EmTerm

_ASTRAY = 1.6  # of a body's distance to the sensor
_NOTHING_HERE = (
    "There is no anomaly here that a conductor explains: nothing stands out from the cover. If you "
    "know of a conductor here, place it yourself and fit it"
)


class EmClick:
    """Fits a new conductor at a click. A radius of 0 leaves the window to the flying height."""

    def __init__(
        self, kind: type[Body], data: AemData, click: Circle, ground: float, name: str = ""
    ) -> None:
        east, north, radius = click
        depth, time_constant = tuning.TYPICAL_CONDUCTOR
        height = float(data.table[UP, data.distance_from(east, north).argmin()]) - ground
        usual = tuning.EM_CLICK_WINDOW * (max(height, 0.0) + depth)
        self.window = click._replace(radius=radius or usual)
        self._near = near = stations_near(data, self.window).for_model(1)
        # The priors are those of a typical conductor under the click, whatever the starts.
        place = {"east": east, "north": north, "elevation": ground - near.ceiling_depth - depth}
        typical = kind.with_time_constant(place, depth, time_constant).changed(name=name)
        free = tuple(typical.usually_free())
        self._member = Member(FreeBody(typical, ground, free, {}, near.ceiling_depth))

    def is_here(self, bodies: Sequence[Body]) -> bool:
        """Whether any of these bodies is near enough to the click to be the one that was meant."""
        return any(
            math.dist((body.east, body.north), self.window[:2])
            < _ASTRAY * self._near.sensor_distance(body)
            for body in bodies
        )

    def fit(self, monitor: Monitor, insists: bool) -> Fit:
        """The fit of one conductor. Unless it `insists`, it refuses where nothing stands out."""
        search = self.best_effort(monitor) if insists else self._searched(self._member, monitor)
        if not (insists or _is_offered(search)):
            self._check_unit()
            raise ValueError(_NOTHING_HERE)
        monitor.begin_stage(1.0)
        fit = summarised(search.optima, self._near, monitor)
        return replace(fit, details=replace(fit.details, window=(self.window,)))

    def best_effort(self, monitor: Monitor) -> Search:
        """Searches for the conductor at the click, and keeps the best even if none stands out."""
        search = self._searched(self._member, monitor)
        if not _is_offered(search):
            self._check_unit()
        if not search.optima:
            distance = self._near.sensor_distance(self._member.body)
            search = self._searched(self._member.near(*self.window[:2], distance / 2), monitor)
        if not search.optima:
            raise ValueError(_NOTHING_HERE)
        return search

    def _check_unit(self) -> None:
        if mismatch := unit_mismatch(self._near):
            raise ValueError(mismatch.text)

    def _searched(self, member: Member, monitor: Monitor) -> Search:
        free_body, starts = member.free_body, member.body.starts_of_proposal
        monitor.begin_stage(0.25)
        monitor.step()
        term = EmTerm(self._near, [free_body], robust=False)
        model = Hypothesis([member], term.stations)
        scanned = scanned_conductors(term, member.body, free_body.ceiling, starts)
        search = Search([term], monitor, is_wanted=self.is_here)
        monitor.begin_stage(0.45)
        search.begin({model: starts_at(model, [term], [[body] for body in scanned])})
        search.settle(rounds=1)
        monitor.begin_stage(0.7)
        explore(search, model, starts - 1, tuning.RESTART_DRAWS)
        try_mirror_images(search)
        search.settle()
        return search


def _is_offered(search: Search) -> bool:
    return bool(search.optima) and (
        stands_out(search.best) or contrast(search.best) > tuning.LEAST_EM_CONTRAST
    )
