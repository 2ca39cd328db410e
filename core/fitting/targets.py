"""One entry of a target list: a point dipole, a physical dipole, and which the data support."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import fdtri

from ..bodies.records import POSITION
from ..regional import regional_terms
from .data import MagneticData
from .fit import fit_bodies
from .plain_proposal import MOMENT, best_dipole
from .result import Fit

_FEWEST = 12  # stations
_CONFIDENCE = 0.99
_WORTH_LENGTH = 0.9  # of the point's RMS. Real misfit is correlated, which flatters the F test.


@dataclass(frozen=True)
class TargetFit:
    point: Fit
    physical: Fit
    length_justified: bool

    @property
    def best(self) -> Fit:
        return self.physical if self.length_justified else self.point


def fit_target(
    data: MagneticData, east: float, north: float, radius: float, ground: float = 0.0
) -> TargetFit:
    """Fits a point dipole and a physical dipole to the stations around a target.

    Parameters
    ----------
    data : MagneticData
        The survey.
    east, north : float
        The target's position, in m.
    radius : float
        The stations within this many metres of it are used.
    ground : float, default 0
        Elevation of the ground, in m, below which the dipoles are kept.

    Returns
    -------
    TargetFit
        The fits `point` and `physical`; `length_justified`, true where the length passes an F test
        at 1% and lowers the RMS by a tenth; and `best`, the fit which that picks.

    Raises
    ------
    ValueError
        If too few stations lie there, or no dipole among them explains them.
    """
    near = data.take(data.distance_from(east, north) <= radius)
    if len(near) < _FEWEST:
        raise ValueError(f"only {len(near)} stations lie within {radius:g} m; {_FEWEST} are needed")
    with np.errstate(all="ignore"):
        start = best_dipole(near, east, north, ground, steps=1)
    point = fit_bodies([start], near, POSITION + MOMENT, ground=ground, starts=1)
    (dipole,) = point.bodies
    if not point.r2 > 0:
        raise ValueError("no dipole explains the data here")
    if np.hypot(dipole.east - east, dipole.north - north) > radius:
        raise ValueError(f"the best dipole lies over {radius:g} m away, outside its data")
    length = max(ground - dipole.elevation, radius / 30) / 2
    stretched = type(dipole)(**vars(dipole) | {"length": length})
    physical = fit_bodies(
        [stretched], near, (*POSITION, *MOMENT, "length"), ground=ground, starts=1
    )
    freedom = len(near) - 7 - regional_terms(data.regional)
    significant = (
        point.rms**2 - physical.rms**2 > fdtri(1, freedom, _CONFIDENCE) * physical.rms**2 / freedom
    )
    exact = point.r2 > 1 - 1e-9
    return TargetFit(
        point,
        physical,
        bool(significant and not exact and physical.rms < _WORTH_LENGTH * point.rms),
    )
