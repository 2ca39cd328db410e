"""A point source fitted to one anomaly in milliseconds, with no ambient field or priors.

Whatever the directions of a dipole's moment and of the ambient field, its anomaly in the total
field or in any component is a sum of the five exterior solid harmonics of degree 2, and a gradient
of that is a sum of the seven of degree 3. So only the position is searched for; the rest is linear.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from ..constants import Array

_FEWEST = 24  # stations
_MOST = 1500
_START_DEPTHS = (0.12, 0.25, 0.5)  # radii
_SHALLOWEST, _DEEPEST = 0.02, 2.0  # radii


class Falloff(NamedTuple):
    """How a channel depends on the distance r from a point source: as 1/r^(degree + 1)."""

    degree: int = 2
    baseline: float = 0.0
    """For the difference between two sensors, the height of the upper above the lower, in m."""


class QuickDipole(NamedTuple):
    east: float
    north: float
    depth: float
    """Below the mean elevation of the sensor, in m."""
    r2: float


def quick_dipole(
    stations: Array, values: Array, east: float, north: float, radius: float, falloff: Falloff
) -> QuickDipole | None:
    """The source and planar regional that best fit the readings, within `radius` of a place.

    `stations` has rows of east, north and up. None if the readings are too few, or constant.
    """
    if len(values) < _FEWEST or not np.ptp(values) > 0:
        return None
    # An even stride through lines of equal length would leave the same places unsampled on each.
    used = np.random.default_rng(0).permutation(len(values))[:_MOST]
    x, y, z = (stations[:, used] - [[east], [north], [stations[2].mean()]]) / radius
    observed = (values[used] - values[used].mean()) / (values[used].std() or 1.0)
    plane = [np.ones(len(x)), x, y]

    def residuals(source: Array) -> Array:
        across, above = x - source[0] + 1j * (y - source[1]), z + source[2]
        terms = _solid_harmonics(across, above, falloff.degree)
        if falloff.baseline:
            terms -= _solid_harmonics(across, above + falloff.baseline / radius, falloff.degree)
        design = np.vstack([terms / np.abs(terms).max(), plane]).T
        return np.asarray(observed - design @ np.linalg.lstsq(design, observed, rcond=None)[0])

    lowest = max(-float(z.min()), 0.0)
    starts = [np.array([0, 0, lowest + depth]) for depth in _START_DEPTHS]
    start = min(starts, key=lambda source: float(np.sum(residuals(source) ** 2)))
    bounds = ([-1, -1, lowest + _SHALLOWEST], [1, 1, lowest + _DEEPEST])
    fit = least_squares(residuals, start, bounds=bounds, ftol=1e-5, xtol=1e-4, max_nfev=40)
    to_east, to_north, depth = (radius * fit.x).tolist()
    return QuickDipole(east + to_east, north + to_north, depth, 1 - float(np.mean(fit.fun**2)))


def _solid_harmonics(w: Array, z: Array, degree: int) -> Array:
    """The 2·degree + 1 exterior harmonics, unnormalised, at w = x + iy and z from the source."""
    rho2 = np.abs(w) ** 2
    if degree == 1:
        zonal, others = z, [w]
    elif degree == 2:
        zonal, others = 2 * z**2 - rho2, [z * w, w**2]
    else:
        zonal, others = z * (2 * z**2 - 3 * rho2), [(4 * z**2 - rho2) * w, z * w**2, w**3]
    polynomials = np.vstack([zonal, np.real(others), np.imag(others)])
    return np.asarray(polynomials / (rho2 + z**2) ** (degree + 0.5))
