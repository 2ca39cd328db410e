"""The strike of an anomaly: the direction along which the data are most nearly the same."""

from __future__ import annotations

import numpy as np

from ..regional import regional_basis
from .data import Data

_STRIKES = np.arange(0.0, 180.0, 5.0)
_SEEN = 2.5  # distances below the sensor: the radius of the stations that are used
_TAPER = 1.5  # likewise: the width of their weights
_FEWEST, _MOST = 60, 400  # stations
_KNOTS = np.linspace(-1, 1, 17)  # across the strike, as shares of that radius


def strike_at(data: Data, east: float, north: float, below: float) -> float:
    """In degrees, for a source this far below the sensor. On one line it is across that line.

    For each strike, a curve of the distance across it is fitted to the data, with a plane.
    """
    distance = data.distance_from(east, north)
    radius = max(_SEEN * below, np.sort(distance)[:_FEWEST][-1])
    near = data.take(distance <= radius).thinned(_MOST)
    x, y = (near.table[:2] - [[east], [north]]) / radius
    row = np.isfinite(near.observed).sum(axis=1).argmax()
    taper = np.exp(-0.5 * (x * x + y * y) * (_SEEN / _TAPER) ** 2)
    weights = np.isfinite(near.observed[row]) * taper
    plane = regional_basis(1, x, y, weights)
    observed = np.nan_to_num(near.observed[row]) * weights
    observed -= observed @ plane @ plane.T

    angles = np.radians(_STRIKES)[:, None]
    across = x * np.cos(angles) - y * np.sin(angles)
    is_one_line = plane.shape[1] < 3
    if is_one_line:
        return float(_STRIKES[across.var(axis=1).argmax()])
    bumps = np.exp(-(((across[:, None] - _KNOTS[:, None]) / (_KNOTS[1] - _KNOTS[0])) ** 2))
    bumps *= weights
    bumps -= bumps @ plane @ plane.T
    pulls = bumps @ observed
    inverses = np.linalg.pinv(bumps @ bumps.transpose(0, 2, 1), rcond=1e-6, hermitian=True)
    explained = np.einsum("si,sij,sj->s", pulls, inverses, pulls)
    return float(_STRIKES[explained.argmax()])
