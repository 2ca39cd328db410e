"""Angles in degrees to and from unit vectors in (north, east, down)."""

from __future__ import annotations

import math

import numpy as np

from .constants import Array


def cos_sin(degrees: float) -> tuple[float, float]:
    """Exact at right angles, so that a station level with a vertical pipe's top stays level."""
    quadrant, rest = divmod(degrees, 90.0)
    cos, sin = math.cos(math.radians(rest)), math.sin(math.radians(rest))
    return ((cos, sin), (-sin, cos), (-cos, -sin), (sin, -cos))[int(quadrant) % 4]


def direction(azimuth: float, plunge: float) -> Array:
    (cos_a, sin_a), (cos_p, sin_p) = cos_sin(azimuth), cos_sin(plunge)
    return np.array([cos_p * cos_a, cos_p * sin_a, sin_p])


def azimuth_plunge(vector: Array) -> tuple[float, float]:
    """Azimuth from 0 to 360° and plunge from −90 to 90°."""
    north, east, down = vector.tolist()
    return (
        wrap(math.degrees(math.atan2(east, north))),
        math.degrees(math.atan2(down, math.hypot(north, east))),
    )


def wrap(angle: float, period: float = 360.0) -> float:
    """The angle in [0, period). Rounding first stops −1e-15 from becoming a whole period."""
    return round(angle, 10) % period


def line_axes(azimuth: float, plunge: float) -> Array:
    """Rows: two unit vectors across the line, then the one along it."""
    return np.array(
        [direction(azimuth, plunge - 90), direction(azimuth + 90, 0), direction(azimuth, plunge)]
    )


def plane_axes(strike: float, dip: float, rake: float) -> Array:
    """Rows: along the rake, along rake + 90°, and the plane's normal."""
    along_strike, down_dip = direction(strike, 0), direction(strike + 90, dip)
    cos, sin = cos_sin(rake)
    return np.array(
        [
            cos * along_strike + sin * down_dip,
            cos * down_dip - sin * along_strike,
            direction(strike + 90, dip + 90),
        ]
    )
