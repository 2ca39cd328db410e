"""Conductors to start a fit from: the best of a grid of places, decays and dips."""

from __future__ import annotations

import itertools
import math

import numpy as np

from ...aem.soundings import HEADING, UP
from ...bodies import Conductor
from ...constants import MU0
from .site import EmLearnt

_DEPTHS = (0.3, 0.6, 1.1, 2.0)  # of the footprint
_ALONG = (-0.9, -0.6, -0.3, 0.0, 0.3, 0.6, 0.9)  # of the distance below the transmitter
_DIPS = (0, 35, 65, 90, 115, 145)
_TIMES = (0.4, 0.7, 0.95)  # quantiles of the windows' times, as decay constants
_RADIUS = 0.4  # of the depth
_LARGEST = 0.85
_LEAST_FOOTPRINT = 100.0  # m


def conductor_at(east: float, north: float, ground: float, depth: float, decay: float) -> Conductor:
    """An upright conductor of a usual size, with this decay constant in s."""
    radius = _RADIUS * depth
    return Conductor(
        east=east,
        north=north,
        elevation=ground - depth,
        radius=radius,
        conductivity=math.pi**2 * decay / (MU0 * radius**2),
        strike=0,
        dip=90,
    )


def scanned_conductors(
    learnt: EmLearnt, east: float, north: float, ground: float, count: int
) -> list[Conductor]:
    """Those that explain most under a background, best first. They strike across the line.

    No two share a dip, as each dip has an optimum of its own.
    """
    data = learnt.data
    station = data.distance_from(east, north).argmin()
    heading = float(data.table[HEADING, station])
    clearance = max(float(data.table[UP, station]) - ground, 0.0)
    ahead = np.array([math.sin(math.radians(heading)), math.cos(math.radians(heading))])
    # An anomaly lies over the middle of the system, which the transmitter is ahead of.
    middle = np.array([east, north]) + ahead * data.system.receiver_offset[0] / 2
    decays = np.quantile(np.abs(data.window_times()), _TIMES) + 1e-6
    left = learnt.whitened(np.nan_to_num(data.observed - data.sheet))
    best = []
    for dip in _DIPS:
        bodies = []
        for share, decay, along in itertools.product(_DEPTHS, decays.tolist(), _ALONG):
            depth = share * max(clearance, _LEAST_FOOTPRINT)
            x, y = (middle + along * (clearance + depth) * ahead).tolist()
            body = conductor_at(x, y, ground, depth, decay)
            bodies.append(body.changed(strike=(heading + 90) % 360, dip=dip))
        columns = learnt.whitened(np.nan_to_num([data.part(body, 0, ground) for body in bodies]))
        squares, products = (columns**2).sum(axis=1), columns @ left
        factors = np.clip(products / np.maximum(squares, 1e-300), 1e-6, (_LARGEST / _RADIUS) ** 3)
        gains = factors * (2 * products - factors * squares)
        index = gains.argmax()
        sized = bodies[index].amplified(factors[index], ("radius", "conductivity"), ground)
        best.append((gains[index], sized))
    return [body for _, body in sorted(best, key=lambda pair: -pair[0])[:count]]
