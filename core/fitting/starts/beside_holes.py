"""Starts on each side of a barren hole, since a descent leaves a body on the same side."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from ...bodies import Body
from ..solve.search import Search
from ..terms.term import Term
from .restarts import starts_at

_BEARINGS = np.exp(2j * math.pi * np.arange(6) / 6).tolist()
_CLOSE = 0.25  # of a body's distance to the sensor: a hole so near may have shaped it
_STEPS = (0.5, 1.0, 2.0)  # likewise: the shifts that are tried until the body is clear


def try_beside_holes(search: Search) -> None:
    """Restarts the search with each body that is close to a barren hole on its other sides."""
    holes = next((term for term in search.terms if not term.is_survey), None)
    if holes is None or not search.optima:
        return
    bodies, model = search.best.bodies, search.best.model
    starts = [
        [*bodies[: each.place], moved, *bodies[each.place + 1 :]]
        for each in model.moving
        if {"east", "north"} <= set(each.variables.free_body.free)
        for moved in _moved_clear(bodies[each.place], each.variables.distance, holes)
    ]
    if starts:
        search.descend({model: starts_at(model, search.terms, starts)})


def _moved_clear(body: Body, distance: float, holes: Term) -> Iterator[Body]:
    """The body shifted clear of the holes on each bearing, if any is close to it."""

    def shifted(by: complex) -> Body:
        east, north = body.east + distance * by.real, body.north + distance * by.imag
        return body.changed(east=east, north=north)

    if any(holes.rules_out(shifted(_CLOSE * bearing)) for bearing in (0, *_BEARINGS)):
        for bearing in _BEARINGS:
            tried = (shifted(step * bearing) for step in _STEPS)
            yield from [each for each in tried if not holes.rules_out(each)][:1]
