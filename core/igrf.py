"""The International Geomagnetic Reference Field, 14th generation, from IAGA's coefficients."""

from __future__ import annotations

import datetime
import functools
import math
import numbers
from pathlib import Path
from typing import Union

import numpy as np

from .constants import Array
from .parameters import Parameter

Date = Union[datetime.date, str, float]

_TABLE = Path(__file__).resolve().parent.parent / "resources" / "IGRF14.shc"
_REFERENCE_RADIUS = 6_371_200.0
_WGS84_AXIS, _WGS84_FLATTENING = 6_378_137.0, 1 / 298.257223563
_DEGREE = 13
_PLACE = (
    Parameter("longitude", "°", "", required=True, at_least=-360, at_most=360),
    Parameter("latitude", "°", "", required=True, at_least=-90, at_most=90),
    Parameter("elevation", "m", "", required=True, at_least=-100_000, at_most=30_000_000),
)


def igrf_vector(longitude: float, latitude: float, elevation: float, date: Date) -> Array:
    """The IGRF's north, east and down in nT, at a position and a height in metres on WGS 84."""
    for parameter, value in zip(_PLACE, (longitude, latitude, elevation)):
        parameter.check(value)
    g, h = _coefficients(date)

    geodetic = math.radians(latitude)
    eccentricity2 = _WGS84_FLATTENING * (2 - _WGS84_FLATTENING)
    normal = _WGS84_AXIS / math.sqrt(1 - eccentricity2 * math.sin(geodetic) ** 2)
    across = (normal + elevation) * math.cos(geodetic)
    along = (normal * (1 - eccentricity2) + elevation) * math.sin(geodetic)
    radius = math.hypot(across, along)
    # cos(90°) rounds to 6e-17 and not to 0, so the division by sin θ holds at the poles too.
    cos, sin = along / radius, across / radius

    n, m = np.arange(_DEGREE + 1)[:, None], np.arange(_DEGREE + 1)
    p, dp = _legendre(cos, sin)
    falloff = (_REFERENCE_RADIUS / radius) ** (n + 2)
    cos_m, sin_m = np.cos(m * math.radians(longitude)), np.sin(m * math.radians(longitude))
    in_phase = falloff * (g * cos_m + h * sin_m)
    north = (in_phase * dp).sum()
    east = (falloff * m * (g * sin_m - h * cos_m) * p).sum() / sin
    down = -((n + 1) * in_phase * p).sum()

    tilt = geodetic - math.atan2(along, across)
    cos_t, sin_t = math.cos(tilt), math.sin(tilt)
    return np.array([north * cos_t + down * sin_t, east, down * cos_t - north * sin_t])


def _legendre(cos: float, sin: float) -> tuple[Array, Array]:
    """Schmidt's semi-normalised P[n, m] of the colatitude θ, and dP/dθ."""
    p, dp = np.zeros((2, _DEGREE + 1, _DEGREE + 1))
    p[0, 0] = 1
    for n in range(1, _DEGREE + 1):
        m = np.arange(n)
        ahead, behind = np.sqrt(n * n - m * m), np.sqrt((n - 1) ** 2 - m * m)
        p[n, :n] = ((2 * n - 1) * cos * p[n - 1, :n] - behind * p[n - 2, :n]) / ahead
        slope = cos * dp[n - 1, :n] - sin * p[n - 1, :n]
        dp[n, :n] = ((2 * n - 1) * slope - behind * dp[n - 2, :n]) / ahead
        sectoral = 1.0 if n == 1 else math.sqrt(1 - 1 / (2 * n))
        p[n, n] = sectoral * sin * p[n - 1, n - 1]
        dp[n, n] = sectoral * (sin * dp[n - 1, n - 1] + cos * p[n - 1, n - 1])
    return p, dp


def _coefficients(date: Date) -> Array:
    """g[n, m] and h[n, m], linear in time between the epochs."""
    epochs, table = _table()
    year = _decimal_year(date)
    if not epochs[0] <= year <= epochs[-1]:
        raise ValueError(
            f"date must lie in IGRF-14's span, from {epochs[0]:.0f}-01-01 to "
            f"{epochs[-1]:.0f}-01-01, not {date}"
        )
    later = max(int(np.searchsorted(epochs, year)), 1)
    share = (year - epochs[later - 1]) / (epochs[later] - epochs[later - 1])
    coefficients: Array = (1 - share) * table[later - 1] + share * table[later]
    return coefficients


@functools.cache
def _table() -> tuple[Array, Array]:
    """The SHC format: a header, the epochs, then n, m and the values; m < 0 marks h."""
    lines = _TABLE.read_text(encoding="ascii").splitlines()
    _, epochs, *rows = (line.split() for line in lines if line.strip() and line[0] != "#")
    table = np.zeros((len(epochs), 2, _DEGREE + 1, _DEGREE + 1))
    for n, m, *values in rows:
        table[:, int(int(m) < 0), int(n), abs(int(m))] = np.array(values, dtype=float)
    return np.array(epochs, dtype=float), table


def _decimal_year(date: object) -> float:
    if isinstance(date, numbers.Real):
        return float(date)
    try:
        day = (
            date if isinstance(date, datetime.date) else datetime.date.fromisoformat(str(date)[:10])
        )
    except ValueError:
        raise ValueError(
            f"date must be a date, text such as '1990-07-15', or a decimal year, not {date!r}"
        ) from None
    days = datetime.date(day.year, 12, 31).timetuple().tm_yday
    return day.year + (day.timetuple().tm_yday - 1) / days
