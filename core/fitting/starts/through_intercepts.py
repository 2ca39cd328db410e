"""Starts along the plane of several intercepts, to which a descent seldom turns a body."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Sequence

import numpy as np

from ...bodies import Body
from ...bodies.records import Seam
from ...orientation import plane_angles, plane_axes
from ..parameters.free_body import FreeBody
from ..solve.search import Search
from ..terms.holes import HoleTerm
from ..terms.term import Term
from .restarts import starts_at

# These four are in distances to the sensor.
_LEAST_SPREAD = 0.1  # of the intercepts, below which they show no plane
_ALONG_STRIKE = 0.04  # the spread that is added along a body's strike, for holes on one section
_MARGIN = 0.5  # by which a seam runs on beyond the intercepts
_LEAST_BURIAL = 0.1


def seam_near(body: Body, distance: float, ceiling: float, terms: Sequence[Term]) -> Seam | None:
    """The least-squares plane through the middles of the intercepts, if there are enough.

    Where they lie on one line, the `body` gives the strike. `distance` is its distance to the
    sensor, and the seam stays below the `ceiling`.
    """
    holes = next((term for term in terms if isinstance(term, HoleTerm)), None)
    if holes is None:
        return None
    entries, exits = (ends[:, [1, 0, 2]] * [1, 1, -1] for ends in holes.open_intercepts())
    if len(entries) < 2:
        return None
    middles = (entries + exits) / 2
    centre, spread = middles.mean(axis=0), np.cov(middles.T, bias=True)
    if np.trace(spread) < (_LEAST_SPREAD * distance) ** 2:
        return None
    along = _ALONG_STRIKE * distance * plane_axes(vars(body).get("strike", 0.0), 0, 0)[0]
    normal, _, longest = np.linalg.eigh(spread + np.outer(along, along))[1].T
    strike, dip, _ = plane_angles(longest, normal)
    axes = plane_axes(strike, dip, 0)
    # The seam takes in the body's own place, which is where the survey has its anomaly.
    points = (np.vstack([middles, [body.north, body.east, -body.top]]) - centre) @ axes[:2].T
    low, high = points.min(axis=0) - _MARGIN * distance, points.max(axis=0) + _MARGIN * distance
    thickness = max(float(np.median(np.abs((exits - entries) @ normal))), 0.01 * distance)
    room = centre[2] + ceiling - _LEAST_BURIAL * distance - thickness / 2
    low[1] = max(low[1], -max(room, 0.0) / max(math.sin(math.radians(dip)), 1e-3))
    north, east, down = centre + (low + high) / 2 @ axes[:2]
    length, extent = high - low
    return Seam(east, north, -down, strike, dip, length, extent, thickness)


def try_through_intercepts(search: Search) -> None:
    """Restarts the search with each body laid along the intercepts, as far as it is free to be."""
    if not search.optima:
        return
    bodies, model = search.best.bodies, search.best.model
    starts = []
    for each in model.moving:
        body, free_body = bodies[each.place], each.variables.free_body
        seam = seam_near(body, each.variables.distance, free_body.ceiling, search.terms)
        if seam is not None and (laid := laid_along(seam, body, free_body)) is not None:
            starts.append([*bodies[: each.place], laid, *bodies[each.place + 1 :]])
    if starts:
        search.descend({model: starts_at(model, search.terms, starts)})


def laid_along(seam: Seam, body: Body, free_body: FreeBody) -> Body | None:
    """The body with those of a seam's values that are free; None if its kind takes no such form."""
    free = {"elevation" if name == "depth" else name for name in free_body.unbounded}
    if values := {name: value for name, value in body.shape_along(seam).items() if name in free}:
        with contextlib.suppress(ValueError):
            laid = body.changed(**values)
            if free_body.burial_of(laid) >= 0:
                return laid
    return None
