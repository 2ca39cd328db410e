"""The anomalies of a range of conductors along a straight line, for a matched filter."""

from __future__ import annotations

import functools
import math
from typing import NamedTuple

import numpy as np

from ..aem.geometry import AemGeometry
from ..aem.system import AemSystem
from ..bodies.conductor import Conductor
from ..constants import MU0, Array
from ..em_fields import aem_response

TIME_CONSTANTS = 2.5e-4 * 2.0 ** np.arange(7)  # s
_DEPTHS = (70.0, 150.0, 300.0)  # m, of the centre
_DIPS = np.radians([0, 30, 60, 90, 120, 150])
_HALF_LENGTH = 700.0  # m
_RADIUS = 10.0  # m; it only scales the anomaly
_NUDGE = 0.05


class Flight(NamedTuple):
    """A system flown level and sampled evenly. Lengths are in m."""

    system: AemSystem
    clearance: float
    receiver_offset: tuple[float, ...]
    step: float

    @property
    def half_length(self) -> int:
        """The number of samples on each side of a template's middle."""
        return math.ceil(_HALF_LENGTH / self.step)


@functools.lru_cache(maxsize=12)
def conductor_templates(flight: Flight, conductance: float) -> Array:
    """Anomalies as (shape, time constant, sample, window, component), under a sheet in S.

    The conductors lie below the middle sample and strike across the line. Their currents are
    confined to a dipping plane as a thin plate's are, which gives twin peaks where it is steep, or
    are free as in a thick body.
    """
    along = flight.step * np.arange(-flight.half_length, flight.half_length + 1)

    def anomaly(depth: float, time_constant: float, dip: float) -> Array:
        body = Conductor(
            east=0,
            north=0,
            elevation=-depth,
            radius=_RADIUS,
            conductivity=math.pi**2 * time_constant / (MU0 * _RADIUS**2),
            strike=0,
            dip=dip,
        )
        return aem_response(
            [body],
            (along, 0, flight.clearance),
            90,
            flight.system,
            0,
            covers=[(conductance, 0)],
            geometry=AemGeometry(receiver_offset=flight.receiver_offset),
        )

    shapes = []
    for depth in _DEPTHS:
        flat, slanted, upright = (
            np.array([anomaly(depth, each, dip) for each in TIME_CONSTANTS.tolist()])
            for dip in (0, 45, 90)
        )
        # The response is a quadratic form in the plane's normal, so three dips give all others.
        mixed = 2 * slanted - flat - upright
        shapes += [
            cos**2 * flat + cos * sin * mixed + sin**2 * upright
            for cos, sin in zip(np.cos(_DIPS), np.sin(_DIPS))
        ]
        shapes.append(flat + upright)
    return np.array(shapes, dtype=np.float32)


def overburden_changes(flight: Flight, conductance: float) -> Array:
    """A sheet's response, and its derivatives by log conductance and by log height.

    They are stacked as (3, window, component).
    """
    sheet, *nudged = aem_response(
        [],
        (0, 0, flight.clearance * np.exp([0, 0, _NUDGE])),
        90,
        flight.system,
        conductance * np.exp([0, _NUDGE, 0]),
        geometry=AemGeometry(receiver_offset=flight.receiver_offset),
    )
    return np.array([sheet, *((each - sheet) / _NUDGE for each in nudged)])
