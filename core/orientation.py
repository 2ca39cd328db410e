"""Angles in degrees to and from unit vectors in (north, east, down).

The angles may be arrays, with a value for each body of a stack. Vectors and matrices then have that
axis first.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from .constants import Array, Numbers

_LEVEL = 1e-9  # degrees of dip


def cos_sin(degrees: Numbers) -> tuple[Numbers, Numbers]:
    """The cosine and sine of an angle in degrees.

    For one angle they are exact at right angles, so that a station level with a vertical pipe's
    top stays level.
    """
    if isinstance(degrees, np.ndarray):
        radians = np.radians(degrees)
        return np.cos(radians), np.sin(radians)
    quadrant, rest = divmod(degrees, 90.0)
    cos, sin = math.cos(math.radians(rest)), math.sin(math.radians(rest))
    return ((cos, sin), (-sin, cos), (-cos, -sin), (sin, -cos))[int(quadrant) % 4]


def direction(azimuth: Numbers, plunge: Numbers) -> Array:
    """The unit vector with this azimuth and plunge."""
    (cos_a, sin_a), (cos_p, sin_p) = cos_sin(azimuth), cos_sin(plunge)
    return np.array([cos_p * cos_a, cos_p * sin_a, sin_p + 0 * cos_a]).T


def azimuth_plunge(vector: Array) -> tuple[Numbers, Numbers]:
    """A vector's azimuth, from 0 to 360°, and its plunge, from −90 to 90°."""
    north, east, down = vector.T
    azimuth, plunge = np.degrees([np.arctan2(east, north), np.arctan2(down, np.hypot(north, east))])
    return wrap(_plain(azimuth)), _plain(plunge)


def _plain(value: Any) -> Numbers:
    """An array as it is, and one number as a Python float, which QGIS can store."""
    return value if np.ndim(value) else float(value)


def wrap(angle: Numbers, period: float = 360.0) -> Numbers:
    """The angle in [0, period). Rounding first stops −1e-15 from becoming a whole period."""
    return (angle.round(10) if isinstance(angle, np.ndarray) else round(angle, 10)) % period


def _matrix(rows: list[list[Numbers]]) -> Array:
    matrix: Array = np.array(rows)
    return matrix if matrix.ndim == 2 else matrix.transpose(2, 0, 1)


def line_axes(azimuth: Numbers, plunge: Numbers) -> Array:
    """The axes of a line, as rows: two unit vectors across it, then the one along it."""
    (cos_a, sin_a), (cos_p, sin_p) = cos_sin(azimuth), cos_sin(plunge)
    return _matrix(
        [
            [sin_p * cos_a, sin_p * sin_a, -cos_p],
            [-sin_a, cos_a, 0 * cos_a],
            [cos_p * cos_a, cos_p * sin_a, sin_p],
        ]
    )


def plane_axes(strike: Numbers, dip: Numbers, rake: Numbers) -> Array:
    """The axes of a plane, as rows: along the rake, along rake + 90°, and the normal."""
    (cos_s, sin_s), (cos_d, sin_d), (cos_r, sin_r) = cos_sin(strike), cos_sin(dip), cos_sin(rake)
    zero = 0 * cos_s
    along_strike = (cos_s, sin_s, zero)
    down_dip = (-cos_d * sin_s, cos_d * cos_s, sin_d + zero)
    return _matrix(
        [
            [cos_r * along + sin_r * down for along, down in zip(along_strike, down_dip)],
            [cos_r * down - sin_r * along for along, down in zip(along_strike, down_dip)],
            [sin_d * sin_s, -sin_d * cos_s, cos_d + zero],
        ]
    )


def plane_angles(first: Array, normal: Array) -> tuple[Numbers, Numbers, Numbers]:
    """Strike (0–360°), dip (0–90°) and rake (0–180°) of a line `first` in the plane with `normal`.

    A horizontal plane takes its strike from the line, with a rake of 0.
    """
    pole_azimuth, pole_plunge = azimuth_plunge(np.where(normal[..., 2:] >= 0, normal, -normal))
    strike, dip = pole_azimuth + 90, 90 - pole_plunge
    (cos_s, sin_s), (cos_d, sin_d) = cos_sin(strike), cos_sin(dip)
    north, east, down = first.T
    down_dip = cos_d * (east * cos_s - north * sin_s) + sin_d * down
    rake = np.degrees(np.arctan2(down_dip, north * cos_s + east * sin_s))
    if np.any(is_level := dip < _LEVEL):
        strike = np.where(is_level, azimuth_plunge(first)[0], strike)
        dip, rake = np.where(is_level, 0.0, dip), np.where(is_level, 0.0, rake)
    return wrap(_plain(strike)), _plain(dip), wrap(_plain(rake), 180)


def rotated(matrix: Array, vector: Array) -> Array:
    """The product of a matrix and a vector, or of each matrix of a stack and its own vector."""
    return np.asarray((matrix @ vector[..., None])[..., 0])


def tensor_from(axes: Array, principal_values: Array) -> Array:
    """The symmetric tensor that has these principal values along the rows of `axes`."""
    return np.asarray(axes.swapaxes(-1, -2) * principal_values[..., None, :] @ axes)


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
