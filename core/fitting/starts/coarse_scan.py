"""Point sources from a coarse grid of places, from which plain fits and target lists start."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...bodies import Body, Dipole
from ...bodies.stack import stack_of
from ...constants import Array
from ...data.base import Data
from ...regional import regional_basis
from ..terms.plain import PlainTerm
from .restarts import best_multiples
from .scan import mixed_dipole, unit_dipoles, unit_mass
from .window import FEWEST_STATIONS

Place = dict[str, Any]

_MOST_STATIONS = 400


def anomaly_width(data: Data, east: float, north: float) -> float:
    """The radius at which the data around the point stand out most from a plane."""
    distance = data.distance_from(east, north)
    order = np.argsort(distance, kind="stable")
    if len(order) < FEWEST_STATIONS:
        return math.inf
    distance = distance[order]
    scales = data.scales()[:, None]
    radius = max(distance[FEWEST_STATIONS - 1], 1e-3)
    best = -1.0
    width = math.inf
    # The anomaly has ended once the spread has gone on falling for a while.
    while radius < 2.2 * width and radius < 1.3 * distance[-1]:
        rows = order[: np.searchsorted(distance, radius, side="right")]
        rows = rows[:: 1 + len(rows) // 2000]
        spread = 0.0
        x, y = data.table[:2, rows]
        for values in data.observed[:, rows] / scales:
            basis = regional_basis(1, x, y, np.isfinite(values).astype(float))
            known = np.nan_to_num(values)
            spread += ((known - basis @ (known @ basis)) ** 2).mean()
        if spread > best:
            best = spread
            width = radius
        radius *= 1.2
    return float(width)


def candidate_places(
    data: Data, east: float, north: float, ground: float, steps: int
) -> list[Place]:
    """A square of `steps` places each way, at five depths from the ground to the data's radius."""
    distance = data.distance_from(east, north)
    sensor = max(data.table[2, distance.argmin()], ground)
    radius = distance.max()
    shallowest = max(1.15 * (sensor - ground), sensor - ground + radius / 30)
    across = np.linspace(-0.5, 0.5, steps).tolist() if steps > 1 else [0.0]
    return [
        {
            "east": east + i * min(below, radius),
            "north": north + j * min(below, radius),
            "elevation": sensor - below,
        }
        for below in np.geomspace(shallowest, max(0.7 * radius, 3 * shallowest), 5).tolist()
        for i, j in itertools.product(across, across)
    ]


def _best_set(data: Data, sets: Sequence[Sequence[Body]]) -> tuple[int, Array]:
    """Fits each set of unit sources linearly. Returns the best set's index and its multiples."""
    term = PlainTerm(data, most=_MOST_STATIONS)
    parts = term.cells.parts(stack_of([body for each in sets for body in each]), 0)
    columns = term.whitened(term.cells.anomalies(parts)).reshape(len(sets), len(sets[0]), -1)
    observed = term.whitened(term.cells.observed)
    multiples, misfits = zip(*(best_multiples(each, observed) for each in columns))
    best = int(np.argmin(misfits))
    return best, multiples[best]


def best_dipoles(data: Data, choices: Sequence[Sequence[Place]], distance: float) -> list[Dipole]:
    """Tries several sets of positions, and returns dipoles at the set that fits the data best.

    Their moments come from linear least squares. `distance` is the data's extent, in m.
    """
    sets = [[unit for place in each for unit in unit_dipoles(place, distance)] for each in choices]
    best, multiples = _best_set(data, sets)
    return list(map(mixed_dipole, sets[best][::3], multiples.reshape(-1, 3)))


def best_mass(data: Data, places: Sequence[Place], ground: float) -> tuple[Place, float]:
    """Fits a point mass at each position. Returns the best position, and its mass in kg."""
    sets = [[unit_mass(place, ground - place["elevation"] or 1.0)] for place in places]
    best, (mass,) = _best_set(data, sets)
    return places[best], float(mass)
