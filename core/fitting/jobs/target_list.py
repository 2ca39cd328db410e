"""Target lists: a point dipole and a physical dipole for each pick, fitted with its neighbours."""

from __future__ import annotations

import functools
from collections.abc import Sequence

import numpy as np
from scipy.special import fdtri

from ...data.magnetic import MagneticData
from ...regional import regional_terms
from ..report.result import TargetFit
from ..starts.coarse_scan import best_dipoles, candidate_places
from ..starts.window import within
from .fit import fit_bodies
from .target_group import POINT_DIPOLE, Pick, TargetGroup, check_target

_FEWEST = 12  # stations
_CONFIDENCE = 0.99
_WORTH_LENGTH = 0.9  # of the point's RMS. Real misfit is correlated, which flatters the F test.
_MOST_TOGETHER = 5
_GROUPS_KEPT = 32  # for their other members, which may come much later in the list
_NEIGHBOURLY = 1.5  # radii: a pick within this has some of its anomaly among another's stations


def fit_target(
    data: MagneticData,
    east: float,
    north: float,
    radius: float,
    ground: float = 0.0,
    plain: bool = False,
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
    plain : bool, default False
        Whether to fit by ordinary least squares, with no background or priors.

    Returns
    -------
    TargetFit
        The fits `point` and `physical`; `length_justified`, true where the evidence is for a
        length; and `best`, the fit which that picks. In a plain fit the length must pass an F test
        at 1%, and lower the RMS by a tenth.

    Raises
    ------
    ValueError
        If too few stations lie there, or no dipole among them explains them.
    """
    return TargetList(data, [Pick(east, north, ground, radius)], plain).fit(0)


class TargetList:
    """Fits each pick together with those whose anomalies reach its stations."""

    def __init__(self, data: MagneticData, picks: Sequence[Pick], plain: bool) -> None:
        self._data = data
        self._picks = picks
        self._places = np.array([(pick.east, pick.north) for pick in picks]).T
        self._plain = plain
        self._group = functools.lru_cache(_GROUPS_KEPT)(functools.partial(_group_of, data, picks))

    def fit(self, index: int) -> TargetFit:
        """The fits of the pick that has this index."""
        circle = self._picks[index].circle
        near = self._data.take(within(self._data, [circle]))
        if len(near) < _FEWEST:
            raise ValueError(
                f"only {len(near)} stations lie within {circle.radius:g} m; {_FEWEST} are needed"
            )
        members = self._members(index)
        with np.errstate(all="ignore"):
            if self._plain:
                return _plain_target(near, self._picks[index])
            return self._group(tuple(members)).fit(members.index(index))

    def _members(self, index: int) -> list[int]:
        """The indices of a pick and of the neighbours that are fitted together with it."""
        distances = np.hypot(*(self._places - self._places[:, [index]]))
        distances[index] = -1.0
        nearest = np.argsort(distances, kind="stable")[:_MOST_TOGETHER]
        # A broad anomaly is background to a narrow one, and the narrow one noise to it.
        radii = np.minimum(
            [self._picks[each].radius for each in nearest], self._picks[index].radius
        )
        return sorted(nearest[distances[nearest] < _NEIGHBOURLY * radii].tolist())


def _group_of(data: MagneticData, picks: Sequence[Pick], members: tuple[int, ...]) -> TargetGroup:
    own = [picks[member] for member in members]
    return TargetGroup(data.take(within(data, [pick.circle for pick in own])), own)


def _plain_target(near: MagneticData, pick: Pick) -> TargetFit:
    """The plain fits of one pick alone, to the stations `near` it."""
    east, north, ground = pick.east, pick.north, pick.ground
    places = candidate_places(near, east, north, ground, 1)
    start = best_dipoles(near, [[each] for each in places], near.distance_from(east, north).max())
    point = fit_bodies(start, near, POINT_DIPOLE, ground=ground, starts=1, plain=True)
    check_target(point, pick.circle)
    (dipole,) = point.bodies
    stretched = dipole.changed(length=max(ground - dipole.elevation, pick.radius / 30) / 2)
    free = (*POINT_DIPOLE, "length")
    physical = fit_bodies([stretched], near, free, ground=ground, starts=1, plain=True)
    freedom = len(near) - len(free) - regional_terms(near.regional)
    gain = point.rms**2 - physical.rms**2
    is_significant = gain > fdtri(1, freedom, _CONFIDENCE) * physical.rms**2 / freedom
    is_exact = point.r2 > 1 - 1e-9
    is_justified = is_significant and not is_exact and physical.rms < _WORTH_LENGTH * point.rms
    return TargetFit(point, physical, bool(is_justified))
