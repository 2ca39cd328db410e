"""The strike of an anomaly: the direction along which the data are most nearly the same."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d

from ...constants import Array, Indices
from ...data.base import Data
from ...lines import distance_along, find_lines
from ...regional import regional_basis

_STRIKES = np.arange(0.0, 180.0, 5.0)
_SEEN = 2.5  # distances below the sensor: the radius of the stations that are used
_TAPER = 1.5  # likewise: the width of their weights
_FEWEST, _MOST = 60, 400  # stations
_KNOTS = np.linspace(-1, 1, 17)  # across the strike, as shares of that radius
_SAME_STRIKE = 20.0  # degrees
_CLEARER = 1.5  # times the likeness along any other strike
# These four are in distances below the sensor too.
_FOLLOWED = 12.0  # how far each way an anomaly is followed from line to line
_BROAD = 1.5  # the width of the mean that is taken off each line
_STRIP, _BIN = 1.5, 0.3  # the half width of the strip along a strike, and the width of its bins


class Trend(NamedTuple):
    """A strike in degrees, and whether the lines show it far more clearly than any other."""

    strike: float
    is_clear: bool

    def differs_from(self, strike: float) -> bool:
        return abs(math.remainder(strike - self.strike, 180)) > _SAME_STRIKE


def strike_at(data: Data, east: float, north: float, below: float) -> float:
    """The strike in degrees of a source this far below the sensor; on one line, across that line.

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


def strike_across_lines(data: Data, east: float, north: float, below: float) -> Trend | None:
    """The strike along which adjacent lines correlate best; None if there is only one line.

    Within a line or two, a dyke that crosses at a slant may pass for a short one along them.
    """
    near = data.take(data.distance_from(east, north) <= _FOLLOWED * below)
    observed = near.observed[np.isfinite(near.observed).sum(axis=1).argmax()]
    near, observed = near.take(np.isfinite(observed)), observed[np.isfinite(observed)]
    x, y = (near.table[:2] - [[east], [north]]) / below
    lines = find_lines(x, y) if near.lines is None else near.lines
    lines = np.unique(lines, return_inverse=True)[1]
    if not lines.any():
        return None
    sharp = _sharp_part(observed, distance_along(x, y, lines), lines)
    bins = round(2 * _STRIP / _BIN)

    def likeness(strike: float) -> float:
        """The sum of the products of different lines' readings in each bin, over its scatter."""
        across = x * np.cos(np.radians(strike)) - y * np.sin(np.radians(strike))
        kept = np.abs(across) < _STRIP
        cell = lines[kept] * bins + ((across[kept] + _STRIP) / _BIN).astype(np.int64).clip(
            0, bins - 1
        )
        counts, sums = (
            np.bincount(cell, each, bins * (lines.max() + 1)).reshape(-1, bins)
            for each in (np.ones(len(cell)), sharp[kept])
        )
        means, seen = sums / np.maximum(counts, 1), (counts > 0).sum(axis=0)
        products = (means.sum(axis=0) ** 2 - (means**2).sum(axis=0)).sum()
        return float(products / np.sqrt(max((seen * (seen - 1)).sum(), 1)))

    strikes = np.arange(0.0, 180.0, 2.0)
    alike = np.array(list(map(likeness, strikes)))
    best = Trend(float(strikes[alike.argmax()]), False)
    others = alike[[best.differs_from(strike) for strike in strikes]]
    return best._replace(is_clear=bool(alike.max() > _CLEARER * np.abs(others).max()))


def _sharp_part(observed: Array, along: Array, lines: Indices) -> Array:
    """The readings of each line after a high-pass filter, with their extremes compressed.

    Otherwise one strong neighbouring anomaly would decide the strike.
    """
    sharp = np.zeros(len(observed))
    for line in range(lines.max() + 1):
        (rows,) = np.nonzero(lines == line)
        if step := np.ptp(along[rows]) / len(rows):
            width = min(_BROAD / step, len(rows))
            sharp[rows] = observed[rows] - gaussian_filter1d(observed[rows], width, mode="nearest")
    return np.asarray(np.tanh(sharp / (2 * sharp.std() or 1.0)))
