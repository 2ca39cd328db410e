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
from ..parameters.model import Model
from ..report.detection import contrast, stands_out
from ..report.result import Fit
from ..report.summary import summarised
from ..solve.monitor import Monitor
from ..solve.search import Search
from ..starts.em_scan import scanned_conductors
from ..starts.one_line import try_mirror_images
from ..starts.restarts import explore, starts_at
from ..starts.window import Circle, stations_near
from ..terms.em import EmTerm

_ASTRAY = 1.6  # of a body's distance to the sensor


def em_click(
    kind: type[Body], data: AemData, click: Circle, ground: float, name: str, monitor: Monitor
) -> Fit:
    """The fit of a conductor of this kind. A radius of 0 leaves the window to the flying height."""
    east, north, radius = click
    depth, time_constant = tuning.TYPICAL_CONDUCTOR
    clearance = max(float(data.table[UP, data.distance_from(east, north).argmin()]) - ground, 0.0)
    window = click._replace(radius=radius or tuning.EM_CLICK_WINDOW * (clearance + depth))
    near = stations_near(data, window).for_model(1)
    # The priors are those of a typical conductor under the click, whatever the starts.
    place = {"east": east, "north": north, "elevation": ground - near.ceiling_depth - depth}
    typical = kind.with_time_constant(place, depth, time_constant).changed(name=name)
    free_body = FreeBody(typical, ground, tuple(typical.usually_free()), {}, near.ceiling_depth)

    def is_here(bodies: Sequence[Body]) -> bool:
        (body,) = bodies
        apart = math.hypot(body.east - east, body.north - north)
        return apart < _ASTRAY * near.sensor_distance(body)

    monitor.begin_stage(0.25)
    monitor.step()
    term = EmTerm(near, [free_body], robust=False)
    model = Model([free_body], term.stations)
    scanned = scanned_conductors(term, typical, free_body.ceiling, kind.starts_of_proposal)
    search = Search([term], monitor, is_wanted=is_here)
    monitor.begin_stage(0.45)
    search.begin({model: starts_at(model, [term], [[body] for body in scanned])})
    search.settle(rounds=1)
    monitor.begin_stage(0.7)
    explore(search, model, kind.starts_of_proposal - 1, tuning.RESTART_DRAWS)
    try_mirror_images(search)
    search.settle()
    if not search.optima or not (
        stands_out(search.best) or contrast(search.best) > tuning.LEAST_EM_CONTRAST
    ):
        if mismatch := unit_mismatch(near):
            raise ValueError(mismatch.text)
        raise ValueError(
            "There is no anomaly here that a conductor explains: nothing stands out from the "
            "cover. If you know of a conductor here, place it yourself and fit it"
        )
    monitor.begin_stage(1.0)
    fit = summarised(search.optima, near, monitor)
    return replace(fit, details=replace(fit.details, window=(window,)))
