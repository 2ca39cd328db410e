"""Conductors to start a fit from: the best of a grid of places, time constants and dips."""

from __future__ import annotations

import itertools
import math

import numpy as np

from ...aem.soundings import HEADING, UP
from ...bodies import Body
from ..terms.em import EmTerm

_DEPTHS = (0.3, 0.6, 1.1, 2.0)  # of the footprint
_ALONG = (-0.9, -0.6, -0.3, 0.0, 0.3, 0.6, 0.9)  # of the distance below the transmitter
_DIPS = (0, 35, 65, 90, 115, 145)
_TIMES = (0.4, 0.7, 0.95)  # quantiles of the windows' times, as time constants
_MOST_AMPLIFIED = 9.6  # Beyond this factor, a body of the usual size would near the ground.
_LEAST_FOOTPRINT = 100.0  # m


def scanned_conductors(term: EmTerm, like: Body, ceiling: float, count: int) -> list[Body]:
    """Conductors of the kind of `like` and near it, best first, that strike across the line.

    No two share a dip, as each dip has an optimum of its own.
    """
    term = term.with_first_noise()
    data = term.cells
    station = data.distance_from(like.east, like.north).argmin()
    heading = float(data.table[HEADING, station])
    clearance = max(float(data.table[UP, station]) - ceiling, 0.0)
    ahead = np.array([math.sin(math.radians(heading)), math.cos(math.radians(heading))])
    # An anomaly lies over the middle of the system, which the transmitter is ahead of.
    middle = np.array([like.east, like.north]) + ahead * data.system.receiver_offset[0] / 2
    time_constants = np.quantile(np.abs(data.window_times()), _TIMES) + 1e-6
    upright = []
    for share, seconds, along in itertools.product(_DEPTHS, time_constants.tolist(), _ALONG):
        depth = share * max(clearance, _LEAST_FOOTPRINT)
        east, north = (middle + along * (clearance + depth) * ahead).tolist()
        place = {"east": east, "north": north, "elevation": ceiling - depth}
        upright.append(like.with_time_constant(place, depth, seconds))

    observed = term.whitened(data.observed - data.sheet)
    best = []
    for dip in _DIPS:
        bodies = [b.changed(strike=(heading + 90) % 360, dip=dip, name=like.name) for b in upright]
        columns = term.whitened(np.nan_to_num([data.part(body, 0, 0.0) for body in bodies]))
        squares, products = (columns**2).sum(axis=1), columns @ observed
        factors = np.clip(products / np.maximum(squares, 1e-300), 1e-6, _MOST_AMPLIFIED)
        gains = factors * (2 * products - factors * squares)
        index = gains.argmax()
        sized = bodies[index].amplified(factors[index], like.free_shape, ceiling)
        best.append((gains[index], sized))
    return [body for _, body in sorted(best, key=lambda pair: -pair[0])[:count]]
