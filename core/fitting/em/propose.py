"""A fitted conductor from one click on an anomaly."""

from __future__ import annotations

import dataclasses
import math

from ...aem.soundings import UP
from ..inference import Bodies, Inference
from ..plain_proposal import stations_near
from ..result import Fit
from ..rivals import STANDS_OUT
from ..variables import Target, Watcher
from ..window import Circle
from .data import AemData
from .fit import EmSearch, with_em_cautions
from .scan import conductor_at, scanned_conductors
from .units import unit_mismatch

_WINDOW = 4.5  # distances of a usual conductor below the transmitter
_USUAL_DEPTH = 130.0  # m
_USUAL_DECAY = 1.7e-3  # s
_STARTS = 4
_ASTRAY = 1.6  # of a body's reach


def proposed_conductor(
    data: AemData, click: Circle, ground: float, name: str, watch: Watcher | None
) -> Fit:
    """A radius of 0 leaves the window to the system's height."""
    east, north, radius = click
    clearance = float(data.table[UP, data.distance_from(east, north).argmin()]) - ground
    window = click._replace(radius=radius or _WINDOW * (max(clearance, 0.0) + _USUAL_DEPTH))
    near = stations_near(data, window)
    roof = ground - near.ceiling_depth
    # The priors are those of a usual conductor under the click, whatever the starts.
    usual = conductor_at(east, north, roof, _USUAL_DEPTH, _USUAL_DECAY).changed(name=name)
    search = EmSearch(near, [usual], robust=False)
    found = scanned_conductors(search.site.without_bodies, east, north, roof, _STARTS)
    first, *others = (body.changed(name=name) for body in found)

    def is_here(bodies: Bodies) -> bool:
        (body,) = bodies
        return math.hypot(body.east - east, body.north - north) < _ASTRAY * near.reach(body)

    target = Target(first, ground, tuple(first.usually_free()), {}, usual, ground - roof)
    inference = Inference([target], search.site, watch, is_here)
    inference.search(1)
    for body in others:
        inference.try_start([body])
    inference.explore(_STARTS)
    search.try_mirror_images(inference)
    if not inference.optima or max(search.evidences(inference)) < STANDS_OUT:
        mismatch = unit_mismatch(near)
        raise ValueError(
            "There is no anomaly here that a conductor explains: nothing stands out from the "
            "cover. If you know of a conductor here, place it yourself and fit it"
            if mismatch is None
            else mismatch.text
        )
    fit = with_em_cautions(search.result(inference), near, plain=False)
    return dataclasses.replace(fit, details=dataclasses.replace(fit.details, window=(window,)))
