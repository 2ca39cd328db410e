"""One entry of a target list on its own, by ordinary least squares."""

from __future__ import annotations

import numpy as np
from scipy.special import fdtri

from ..bodies.records import POSITION
from ..regional import regional_terms
from .data import MagneticData
from .fit import fit_bodies
from .plain_proposal import MOMENT, best_dipole
from .result import Fit, TargetFit
from .window import Circle

_CONFIDENCE = 0.99
_WORTH_LENGTH = 0.9  # of the point's RMS. Real misfit is correlated, which flatters the F test.


def check_target(fit: Fit, pick: Circle) -> None:
    if not fit.r2 > 0:
        raise ValueError("no dipole explains the data here")
    if not pick.holds(fit.bodies[0]):
        raise ValueError(f"the best dipole lies over {pick.radius:g} m away, outside its data")


def plain_target(near: MagneticData, pick: Circle, ground: float) -> TargetFit:
    """`near` are the stations of the pick's circle."""
    east, north, radius = pick
    with np.errstate(all="ignore"):
        start = best_dipole(near, east, north, ground, steps=1)
    point = fit_bodies([start], near, POSITION + MOMENT, ground=ground, starts=1, plain=True)
    (dipole,) = point.bodies
    check_target(point, pick)
    length = max(ground - dipole.elevation, radius / 30) / 2
    stretched = type(dipole)(**vars(dipole) | {"length": length})
    physical = fit_bodies(
        [stretched], near, (*POSITION, *MOMENT, "length"), ground=ground, starts=1, plain=True
    )
    freedom = len(near) - 7 - regional_terms(near.regional)
    significant = (
        point.rms**2 - physical.rms**2 > fdtri(1, freedom, _CONFIDENCE) * physical.rms**2 / freedom
    )
    exact = point.r2 > 1 - 1e-9
    return TargetFit(
        point,
        physical,
        bool(significant and not exact and physical.rms < _WORTH_LENGTH * point.rms),
    )
