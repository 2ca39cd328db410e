"""Angles in degrees to and from unit vectors in (north, east, down)."""

from __future__ import annotations

import functools
import math

import numpy as np

from .constants import Array


def cos_sin(degrees: float) -> tuple[float, float]:
    """The cosine and sine of an angle in degrees.

    They are exact at right angles, so that a station level with a vertical pipe's top stays level.
    """
    quadrant, rest = divmod(degrees, 90.0)
    cos, sin = math.cos(math.radians(rest)), math.sin(math.radians(rest))
    return ((cos, sin), (-sin, cos), (-cos, -sin), (sin, -cos))[int(quadrant) % 4]


def direction(azimuth: float, plunge: float) -> Array:
    (cos_a, sin_a), (cos_p, sin_p) = cos_sin(azimuth), cos_sin(plunge)
    return np.array([cos_p * cos_a, cos_p * sin_a, sin_p])


def azimuth_plunge(vector: Array) -> tuple[float, float]:
    """A vector's azimuth, from 0 to 360°, and its plunge, from −90 to 90°."""
    north, east, down = vector.tolist()
    return (
        wrap(math.degrees(math.atan2(east, north))),
        math.degrees(math.atan2(down, math.hypot(north, east))),
    )


def wrap(angle: float, period: float = 360.0) -> float:
    """The angle in [0, period). Rounding first stops −1e-15 from becoming a whole period."""
    return round(angle, 10) % period


def line_axes(azimuth: float, plunge: float) -> Array:
    """The axes of a line, as rows: two unit vectors across it, then the one along it."""
    return np.array(
        [direction(azimuth, plunge - 90), direction(azimuth + 90, 0), direction(azimuth, plunge)]
    )


@functools.lru_cache(maxsize=64)
def plane_axes(strike: float, dip: float, rake: float) -> Array:
    """The axes of a plane, as rows: along the rake, along rake + 90°, and the normal.

    A fit asks for each body's many times over, so they are kept, and cannot be written to.
    """
    along_strike, down_dip = direction(strike, 0), direction(strike + 90, dip)
    cos, sin = cos_sin(rake)
    axes = np.array(
        [
            cos * along_strike + sin * down_dip,
            cos * down_dip - sin * along_strike,
            direction(strike + 90, dip + 90),
        ]
    )
    axes.flags.writeable = False
    return axes


def plane_angles(first: Array, normal: Array) -> tuple[float, float, float]:
    """Strike (0–360°), dip (0–90°) and rake (0–180°) of a line `first` in the plane with `normal`.

    A horizontal plane takes its strike from the line, with a rake of 0.
    """
    pole_azimuth, pole_plunge = azimuth_plunge(normal if normal[2] >= 0 else -normal)
    dip = 90 - pole_plunge
    if dip < 1e-9:
        return azimuth_plunge(first)[0], 0.0, 0.0
    strike = wrap(pole_azimuth + 90)
    along_strike, down_dip, _ = plane_axes(strike, dip, 0) @ first
    return strike, dip, wrap(math.degrees(math.atan2(down_dip, along_strike)), 180)


def from_clark(alpha: float, delta: float, gamma: float = 0.0) -> tuple[float, float, float]:
    """Strike, dip and rake of an ellipsoid given by the angles of Clark, Saul and Emerson (1986).

    Their oblate spheroid has its short axis where b lies here, with γ = 0.

    Parameters
    ----------
    alpha, delta : float
        Azimuth and plunge of the a axis, in degrees.
    gamma : float, default 0
        The turn of b about a, out of the vertical plane, in degrees.

    Returns
    -------
    tuple of float
        Strike, dip and rake, in degrees.
    """
    if not all(map(math.isfinite, (alpha, delta, gamma))):
        raise ValueError("alpha, delta and gamma must be finite numbers")
    upward, level, first = line_axes(alpha, delta)
    cos, sin = cos_sin(gamma)
    return plane_angles(first, cos * level + sin * upward)
