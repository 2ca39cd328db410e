"""Which stations a fit uses: circles that cover the bodies' anomalies."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from ... import tuning
from ...bodies import Body
from ...constants import Mask
from ...data.base import D, Data
from .footprints import footprint_of

FEWEST_STATIONS = 15

_FAINT = 0.04  # of an anomaly's peak
_FLANKS = 1.25  # times the radius within which an anomaly is not faint
_LEAST, _MOST = 3.0, 10.0  # times a body's distance to the sensor, beyond its outline
_SEEN_WITHIN = 5.0  # distances below the sensor, where under 1% of an anomaly is left
_PLAN = np.array([[0.0, 1.0, 0.0], [1.0, 0.0, 0.0]])


class Circle(NamedTuple):
    """A circle in the local frame, in m."""

    east: float
    north: float
    radius: float

    def holds(self, body: Body) -> bool:
        return bool(np.hypot(body.east - self.east, body.north - self.north) <= self.radius)


def within(data: Data, circles: Iterable[Circle]) -> Mask:
    """Whether each station lies in any of the circles."""
    inside = np.zeros(len(data), dtype=bool)
    for east, north, radius in circles:
        inside |= data.distance_from(east, north) <= radius
    return inside


def in_window(data: D, circles: Iterable[Circle]) -> D:
    """The data within any of the circles. A hole that enters them counts whole."""
    inside = within(data, circles)
    if data.is_downhole and data.lines is not None:
        inside = np.isin(data.lines, data.lines[inside])
    return data.take(inside)


def stations_near(data: D, circle: Circle) -> D:
    """The data within a circle. It raises a ValueError if they are too few for a click."""
    near = data.take(within(data, [circle]))
    if len(near) < FEWEST_STATIONS:
        raise ValueError(
            f"Only {len(near)} stations lie near this point; {FEWEST_STATIONS} are needed"
        )
    return near


def out_of_sight(surveys: Sequence[Data], bodies: Sequence[Body]) -> tuple[int, ...]:
    """The indices of the bodies that no station is near, unless that is all of them."""
    far = tuple(
        index
        for index, body in enumerate(bodies)
        if all(_is_far(data, body) for data in surveys if len(data) and data.responds_to(body))
    )
    return far if len(far) < len(bodies) else ()


def _is_far(data: Data, body: Body) -> bool:
    distance = data.distance_from(body.east, body.north)
    sensor = data.table[2].max() if data.is_downhole else data.table[2, distance.argmin()]
    below = abs(sensor - body.elevation)
    return bool(distance.min() > half_width(data, body) + _SEEN_WITHIN * below)


def half_width(data: Data, body: Body) -> float:
    """How far a body extends from its point on the map, in m, as far as the sensor sees it.

    The deep end of a plunging body adds little to its anomaly, and so does not count.
    """
    whole = float(np.hypot(*body.outlines(_PLAN)[0]).max())
    if (seen := footprint_of([body], data)) is None:
        return whole
    aside = float(np.hypot(seen.east - body.east, seen.north - body.north))
    return min(whole, aside + seen.half_length)


def own_ground_of(data: Data, body: Body) -> Circle:
    """The circle about a body within which its anomaly should be most of what is observed."""
    distance = data.sensor_distance_of_top(body)
    footprint = footprint_of([body], data)
    wide = 0.0 if footprint is None else 2 * footprint.mean_radius + distance
    return Circle(body.east, body.north, max(tuning.OWN_GROUND * distance, wide))


def covering(data: Data, body: Body, index: int = 0) -> Circle:
    """The circle about a body that holds its anomaly, and some quiet ground around that.

    `index` is the body's place in the model that the data were made for.
    """
    distance = data.sensor_distance(body)
    outline = min(half_width(data, body), _MOST * distance)
    near = data.take(within(data, [Circle(body.east, body.north, outline + _MOST * distance)]))
    near = near.thinned(20_000)
    sizes = np.nan_to_num(np.abs(near.anomalies(near.part(body, index, 0.0))), posinf=0)
    seen = (sizes > _FAINT * sizes.max(axis=1, keepdims=True)).any(axis=0)
    extent = near.distance_from(body.east, body.north)[seen].max(initial=0.0)
    least, most = outline + _LEAST * distance / 2, outline + _MOST * distance
    if body.is_long:
        # A circle that holds its ends already has its flanks, and more would coarsen the cells.
        most = max(least, _MOST * distance)
    radius = np.clip(_FLANKS * extent, least, most)
    return Circle(body.east, body.north, max(float(radius), _LEAST * distance))
