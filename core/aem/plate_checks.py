"""A plate's slowest current, its coupling to another plate, and the limits of its model."""

from __future__ import annotations

import functools
import math

import numpy as np

from ..constants import MU0, Array
from .plate_currents import Box, Currents, squared_distances
from .plate_modes import Counts, current_modes
from .soundings import Overburden
from .system import AemSystem

# Each limit is where a comparison with twice the resolution shows an error of about 5%.
_WIDEST, _LONGEST = 14.0, 25.0  # the mean side and the longest, over the distance to the sensor
_FLATTEST = 20.0  # the mean side over the depth of the centre below the sheet
_SLOWEST = 12.0  # the time constant over the middle window's time


@functools.lru_cache(maxsize=256)
def time_constant_of(sides: tuple[float, float, float]) -> float:
    """The time constant of a box's slowest current for each siemens of conductance, in s/S."""
    return MU0 * float(current_modes(sides, _slowest_orders(sides)).lengths.max())


def _slowest_orders(sides: tuple[float, float, float]) -> Counts:
    return 3, 3, 3 if sides[2] else 0


def coupling_between(first: Box, second: Box) -> float:
    """The coefficient M/√(L₁L₂) between the slowest currents of two boxes, from 0 to 1."""
    if math.dist(first.centre, second.centre) > 2 * (max(first.sides) + max(second.sides)):
        return 0.0
    nodes, elements = [], []
    for box in (first, second):
        orders = _slowest_orders(box.sides)
        modes = current_modes(box.sides, orders)
        slowest = modes.currents[:, [modes.lengths.argmax()]]
        currents = Currents(box, orders, (12, 12, 2 if box.sides[2] else 1), slowest)
        nodes.append(currents.nodes.T @ box.axes + box.centre - first.centre)
        elements.append(currents.elements[:, :, 0].T @ box.axes[: len(currents.elements)])
    least = min(*first.sides[:2], *second.sides[:2]) / 30
    distances = np.sqrt(np.maximum(squared_distances(nodes[0], nodes[1].T), least**2))
    return min(abs(float((elements[0] @ elements[1].T / distances).sum())) / (4 * math.pi), 1.0)


def limit_passed(box: Box, sensors: Array, system: AemSystem, overburden: Overburden) -> str | None:
    """A sentence, less its subject, if a box's response may be more than about 5% in error.

    `sensors` are rows of east, north and elevation.
    """
    east, north, up = sensors
    points = box.own(np.column_stack([north, east, -up]))
    nearest = float(np.fmin.reduce(box.distances(points), initial=np.inf))
    size = math.sqrt(box.sides[0] * box.sides[1])
    if size > _WIDEST * nearest or max(box.sides) > _LONGEST * nearest:
        return (
            f"is too large for its distance of {nearest:.0f} m from the EM system, so its "
            "response is approximate. Model only the part near the lines."
        )
    if overburden.conductance and size > _FLATTEST * (overburden.elevation + box.centre[2]):
        return (
            "is large and lies just below the overburden, so its response is approximate. Model "
            "only the part near the lines, and treat its depth with caution."
        )
    seconds = box.conductance * time_constant_of(box.sides)
    if system.quantity == "dbdt" and seconds > _SLOWEST * np.median(np.abs(system.windows)):
        return (
            f"has a time constant of {1e3 * seconds:.0f} ms, far beyond the last window, so its "
            "dB/dt is approximate. Treat its conductance as a minimum, or fit B-field data."
        )
    return None
