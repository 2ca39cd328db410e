"""The footprints of solid bodies, by which a body of one kind starts in the place of another."""

from __future__ import annotations

import cmath
import math
from collections.abc import Sequence

import numpy as np

from ...bodies import Body
from ...bodies.records import Footprint
from ...bodies.rock import Rock
from ...data.base import Data

_POINTS = np.random.default_rng(0).uniform(size=(3, 600))
_SPLIT_TURNS = (0.0, 45.0, 90.0, 135.0)  # degrees from the strike
# These four are in distances to the sensor.
_LEAST_APART, _LEAST_RADIUS, _THINNEST, _TALLEST = 0.6, 0.3, 0.01, 8.0


def footprint_of(bodies: Sequence[Body], data: Data) -> Footprint | None:
    """The ellipse that has the second moments of bodies of rock, as the sensor sees them; or None.

    Their points count by the inverse cube of their distance below the sensor, as in an anomaly.
    """
    distance = min(map(data.sensor_distance_of_top, bodies))
    top = max(body.top for body in bodies)
    places, weights = [], []
    for body in bodies:
        if body.is_conductor or not isinstance(body, Rock):
            return None
        if (offsets := body.filled(_POINTS)) is None:
            return None
        places.append(offsets + np.array([[body.north], [body.east], [top - body.elevation]]))
        volume = body.volume() if math.isfinite(body.volume()) else distance**3
        weights.append(volume / offsets.shape[1] / (distance + places[-1][2]) ** 3)
    points, seen = np.hstack(places), np.concatenate(weights)
    north, east = np.average(points[:2], axis=1, weights=seen)
    variances, axes = np.linalg.eigh(np.cov(points[:2], aweights=seen, bias=True))
    half_width, half_length = 2 * np.sqrt(np.maximum(variances, (_THINNEST * distance) ** 2))
    shares = np.array([each.sum() for each in weights]) / seen.sum()
    magnetizations = [body.traits(data.field).magnetization for body in bodies]
    return Footprint(
        east,
        north,
        top,
        half_length,
        half_width,
        strike=math.degrees(math.atan2(axes[1, 1], axes[0, 1])) % 360,
        height=float(np.clip(points[2].max(), distance, _TALLEST * distance)),
        magnetization=shares @ np.array(magnetizations),
        density=float(shares @ [vars(body)["density"] for body in bodies]),
    )


def grown(footprint: Footprint, margin: float) -> Footprint:
    """A footprint that is higher and wider by a margin in m, and weaker in proportion."""
    half_length, half_width = footprint.half_length + margin, footprint.half_width + margin
    weaker = footprint.half_length * footprint.half_width / (half_length * half_width)
    return footprint._replace(
        top=footprint.top + margin,
        half_length=half_length,
        half_width=half_width,
        magnetization=weaker * footprint.magnetization,
        density=weaker * footprint.density,
    )


def halves_of(whole: Footprint, distance: float) -> list[tuple[Footprint, Footprint]]:
    """Two round footprints to either side of one's centre, for each of four directions."""
    pairs = []
    for turn in map(math.radians, _SPLIT_TURNS):
        extent = math.hypot(whole.half_length * math.cos(turn), whole.half_width * math.sin(turn))
        apart = max(_LEAST_APART * distance, extent / 2)
        shift = cmath.rect(apart, turn + math.radians(whole.strike))
        radius = min(max(_LEAST_RADIUS * distance, whole.mean_radius / math.sqrt(2)), 0.8 * apart)
        stronger = (whole.mean_radius / radius) ** 2 / 2
        half = whole._replace(
            half_length=radius,
            half_width=radius,
            magnetization=stronger * whole.magnetization,
            density=stronger * whole.density,
        )
        first, second = (
            half._replace(east=whole.east + by.imag, north=whole.north + by.real)
            for by in (shift, -shift)
        )
        pairs.append((first, second))
    return pairs
