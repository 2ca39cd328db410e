"""Neighbouring picks of a target list, fitted as one model of dipoles."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ... import tuning
from ...bodies import Body, Dipole
from ...bodies.records import POSITION
from ...data.magnetic import MagneticData
from ..parameters.free_body import FreeBody
from ..parameters.model import Model
from ..report.result import Fit, TargetFit, label_of, with_warnings
from ..report.summary import FEW_SAMPLES, summarised, with_misfits
from ..report.warnings import Code, FitWarning
from ..solve.monitor import Monitor
from ..solve.search import CLICKING, Search
from ..starts.coarse_scan import best_dipoles, candidate_places
from ..starts.window import Circle, within
from ..terms.potential import PotentialTerm
from .fit import check_enough

POINT_DIPOLE = (*POSITION, *Dipole.free_shape)
"""The free parameters of a point dipole."""

_EXPLAINED = 0.7  # R²
# These three are in a dipole's distance to the sensor.
_STRAYED = 0.8  # from its pick
_APART = 0.6  # Two dipoles that are closer have one anomaly.
_BESIDE = 2.0  # Within this, a moment may be traded for a neighbour's.
_TRADED = 1.0  # the width of a moment's interval, as a share of the moment


class Pick(NamedTuple):
    """A target's place in the local frame, and the elevation of the ground there, in m."""

    east: float
    north: float
    ground: float
    radius: float
    """The radius of the stations that it is fitted to, in m."""
    name: str = ""

    @property
    def circle(self) -> Circle:
        return Circle(self.east, self.north, self.radius)


def check_target(fit: Fit, pick: Circle) -> None:
    """Raises a ValueError if the fitted dipole has no positive R², or lies outside the circle."""
    if not fit.r2 > 0:
        raise ValueError("no dipole explains the data here")
    if not pick.holds(fit.bodies[0]):
        raise ValueError(
            f"the best dipole is over {pick.radius:g} m from the target, outside the fit radius"
        )


class _ItemTerm(PotentialTerm):
    """The misfit of buried items, each of which a dipole only stands for."""

    def hidden_top_error(self, body: Body) -> float:
        # The dipole that best matches a long item lies off its centre, and no residual shows that.
        is_inexact = any(each.is_correlated for each in self.noise)
        return tuning.OFF_CENTRE * self.cells.sensor_distance(body) if is_inexact else 0.0


class TargetGroup:
    """Fits neighbouring picks together, with one dipole for each.

    `data` are the stations that lie in any of the picks' circles.
    """

    def __init__(self, data: MagneticData, picks: Sequence[Pick]) -> None:
        self._data = data
        self._picks = list(picks)
        check_enough(data, len(picks) * len(POINT_DIPOLE) + 1)
        model = self._point_dipoles(self._picks, odds=1.0)
        first, further = tuning.TARGET_CELLS
        term = _ItemTerm(data, model.given, first + further * (len(picks) - 1))
        self._search = search = Search([term], Monitor(), CLICKING)
        search.begin({model: model.variables_of(model.given)[None]})
        search.settle()
        self._add_unlisted_neighbour()
        search.refine()
        self._point_fit = summarised([search.best], data, search.monitor, FEW_SAMPLES)

    def _point_dipoles(self, picks: Sequence[Pick], odds: float) -> Model:
        """A model with a point dipole under each pick, started by linear least squares."""
        places = [
            candidate_places(self._near(pick), pick.east, pick.north, pick.ground, 1)
            for pick in picks
        ]
        dipoles = best_dipoles(self._data, list(zip(*places)), picks[0].radius)
        free_bodies = [FreeBody(b, pick.ground, POINT_DIPOLE) for b, pick in zip(dipoles, picks)]
        return Model(free_bodies, self._data, odds=odds)

    def _near(self, pick: Pick) -> MagneticData:
        inside = within(self._data, [pick.circle])
        return self._data.take(inside) if inside.any() else self._data

    def _add_unlisted_neighbour(self) -> None:
        """Adds a dipole for a nearby anomaly that nobody picked, if that model is more probable."""
        unlisted = self._unlisted()
        if unlisted is None or len(self._data) < 2 * len(POINT_DIPOLE) * (len(self._picks) + 1):
            return
        picks, search = [*self._picks, unlisted], self._search
        model = self._point_dipoles(picks, tuning.ODDS_OF_BODY)
        search.descend({model: model.variables_of(model.given)[None]})
        search.settle()
        search.optima = [search.best]
        if search.best.model is model:
            self._picks = picks

    def _unlisted(self) -> Pick | None:
        """A pick where a dipole has strayed to, or at the peak of a large residual; or None."""
        data = self._data
        bodies = self._search.best.bodies
        for pick, body in zip(self._picks, bodies):
            if math.dist(pick[:2], (body.east, body.north)) > _STRAYED * data.sensor_distance(body):
                return pick._replace(east=body.east, north=body.north, name="")
        modelled = data.response(bodies)
        if data.misfit(modelled).r2 > _EXPLAINED:
            return None
        left = (data.observed - modelled)[0]
        east, north, _ = data.table[:, np.nanargmax(np.abs(left - np.nanmedian(left)))]
        return self._picks[0]._replace(east=east, north=north, name="")

    def fit(self, index: int) -> TargetFit:
        """Fits the pick at this index as a point dipole, and as a dipole of finite length.

        The neighbouring picks stay point dipoles in both fits.
        """
        points = self._search.best
        point = self._alone(self._point_fit, index)
        check_target(point, self._picks[index].circle)
        free_bodies, bodies = list(points.model.free_bodies), list(points.bodies)
        free_bodies[index] = dataclasses.replace(free_bodies[index], free=(*POINT_DIPOLE, "length"))
        bodies[index] = bodies[index].changed(length=self._data.sensor_distance(bodies[index]) / 3)
        model = Model(free_bodies, self._data, odds=tuning.ODDS_OF_PARAMETER)
        search = Search(self._search.terms, Monitor(), CLICKING)
        search.optima = [points]
        search.descend({model: model.variables_of(bodies)[None]})
        if min(each.chi_squared for each in search.optima) < points.chi_squared - 1:
            # The point dipole's noise holds whatever a length would explain.
            search.settle()
        stretched = [each for each in search.optima if each.model is model][:1]
        if not stretched:
            return TargetFit(point, point, False)
        physical = summarised(stretched, self._data, search.monitor, FEW_SAMPLES)
        return TargetFit(point, self._alone(physical, index), search.best.model is model)

    def _alone(self, fit: Fit, index: int) -> Fit:
        """The fit of the dipole at this index, taken out of the fit of the whole group.

        Its misfit is that of the stations in its own circle.
        """
        label = label_of(fit.bodies, index)
        own = [
            FitWarning(each.code, each.text.replace(label, "Dipole", 1), (0,))
            for each in fit.details.warnings
            if each.concerns(index) and each.code is not Code.POOR_FIT
        ]
        fit = with_warnings(fit, [*self._confusions(fit, index), *own])
        fit = with_misfits(fit, self._near(self._picks[index]))
        return dataclasses.replace(
            fit,
            bodies=[fit.bodies[index]],
            deviations=[fit.deviations[index]],
            intervals=[fit.intervals[index]],
            set_by_prior=[fit.set_by_prior[index]],
            samples=[[sample[index]] for sample in fit.samples],
            details=dataclasses.replace(fit.details, grounds=(fit.details.grounds[index],)),
        )

    def _confusions(self, fit: Fit, index: int) -> list[FitWarning]:
        names = [
            f"'{pick.name}'" if pick.name else "a neighbour"
            for other, pick in enumerate(self._picks)
            if other != index and self._are_confused(fit, index, other)
        ]
        text = (
            f"Dipole cannot be separated from {' and '.join(names)}. Treat them as one target, or "
            "add infill lines."
        )
        return [FitWarning(Code.OVERLAP, text, (0,))] if names else []

    def _are_confused(self, fit: Fit, *pair: int) -> bool:
        """Whether the first dipole of a pair cannot be told apart from the second."""
        first, second = (fit.bodies[index] for index in pair)
        distance = max(self._data.sensor_distance(first), self._data.sensor_distance(second))
        picked = math.dist(*(self._picks[index][:2] for index in pair))
        apart = min(math.hypot(first.east - second.east, first.north - second.north), picked)
        # The doubt about a far weaker neighbour's moment is too small to matter to this one.
        moments = [vars(body)["moment"] for body in (first, second)]
        is_traded = any(
            np.ptp(fit.intervals[index]["moment"]) > _TRADED * max(moment, moments[0])
            for index, moment in zip(pair, moments)
        )
        return apart < (_BESIDE if is_traded else _APART) * distance
