"""Neighbouring picks of a target list, fitted as one model of dipoles."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..bodies import Body
from ..bodies.records import POSITION
from ..regional import channel_cautions
from .data import MagneticData
from .fit import check_enough
from .inference import Inference
from .magnetic_site import MagneticSite
from .misfits import with_misfits
from .plain_proposal import MOMENT, candidate_places
from .plain_target import check_target
from .pool import pooled_fit
from .problem import Problem
from .restarts import mixture
from .result import Fit, TargetFit, label_of
from .rivals import Rival, on_all_stations, rivals_of
from .scan import mixed_dipole, unit_dipoles
from .site import Learnt
from .variables import Target
from .variants import HANDICAP
from .window import Circle, within

_CELLS, _CELLS_OF_ANOTHER = 120, 80
_SAMPLES = 24
_FREE = (*POSITION, *MOMENT)
_STRAYED = 0.8  # of a dipole's reach, from its pick
_EXPLAINED = 0.7  # R²
_APART = 0.6  # of their reach: two dipoles closer than this have one anomaly
_BESIDE = 2.0  # of their reach: within this, a moment may be traded for a neighbour's
_TRADED = 1.0  # the width of a moment's interval, as a share of the moment


class Pick(NamedTuple):
    east: float
    north: float
    ground: float
    radius: float
    """That of the stations to fit it to."""
    name: str = ""

    @property
    def circle(self) -> Circle:
        return Circle(self.east, self.north, self.radius)


class TargetGroup:
    """`data` are the stations in the circle of any of the picks."""

    def __init__(self, data: MagneticData, picks: Sequence[Pick]) -> None:
        self._data = data
        self._picks = list(picks)
        check_enough(data, len(picks) * len(_FREE) + 1)
        starts = self._starts(self._picks)
        self._site = MagneticSite(
            data, starts, False, _CELLS + _CELLS_OF_ANOTHER * (len(picks) - 1)
        )
        self._points = self._point_dipoles(self._picks, starts)
        self._add_unlisted_neighbour()
        self._point_fit = _fit_of([self._points])

    def _starts(self, picks: Sequence[Pick]) -> list[Body]:
        """A dipole under each pick, at the one depth and with the moments that fit best."""
        sample = self._data.thinned(400)
        places = [
            candidate_places(self._near(pick), pick.east, pick.north, pick.ground, 1)
            for pick in picks
        ]
        best: tuple[float, list[Body]] = (math.inf, [])
        for level in zip(*places):
            units = [unit_dipoles(place, pick.radius) for place, pick in zip(level, picks)]
            problem = Problem(
                [Target(units[0][0], 0.0, (), {})], sample, 1 / sample.scales()[:, None]
            )
            parts = [sample.part(unit, 0, 0.0) for each in units for unit in each]
            multiples, misfit = mixture(problem, parts)
            if misfit < best[0] or not best[1]:
                best = (
                    misfit,
                    [mixed_dipole(u[0], m) for u, m in zip(units, multiples.reshape(-1, 3))],
                )
        return best[1]

    def _near(self, pick: Pick) -> MagneticData:
        inside = within(self._data, [pick.circle])
        return self._data.take(inside) if inside.any() else self._data

    def _point_dipoles(self, picks: Sequence[Pick], starts: Sequence[Body]) -> Rival:
        return self._best([Target(b, pick.ground, _FREE, {}) for pick, b in zip(picks, starts)])

    def _best(self, targets: Sequence[Target], learnt: Learnt | None = None) -> Rival:
        inference = Inference(targets, self._site)
        inference.search(1, learnt)
        return rivals_of(inference, HANDICAP * sum("length" in t.free for t in targets))[0]

    def _add_unlisted_neighbour(self) -> None:
        """Adds a dipole for an anomaly that nobody listed, where the evidence is for one."""
        unlisted = self._unlisted()
        if unlisted is None or len(self._data) < 2 * len(_FREE) * (len(self._picks) + 1):
            return
        picks = [*self._picks, unlisted]
        more = self._point_dipoles(picks, self._starts(picks))
        if more.score - HANDICAP * len(_FREE) > self._points.score:
            self._picks = picks
            self._points = more

    def _unlisted(self) -> Pick | None:
        """Where a dipole has strayed to from its pick; or the peak of a large residual."""
        data = self._data
        bodies = self._points.optimum.bodies
        for pick, body in zip(self._picks, bodies):
            if math.dist(pick[:2], (body.east, body.north)) > _STRAYED * data.reach(body):
                return pick._replace(east=body.east, north=body.north, name="")
        modelled = data.response(bodies, [0.0] * len(bodies))
        if data.misfit(modelled).r2 > _EXPLAINED:
            return None
        left = (data.observed - modelled)[0]
        east, north, _ = data.table[:, np.nanargmax(np.abs(left - np.nanmedian(left)))]
        return self._picks[0]._replace(east=east, north=north, name="")

    def fit(self, index: int) -> TargetFit:
        points = self._points
        point = self._alone(self._point_fit, index)
        check_target(point, self._picks[index].circle)
        targets = [t.at(body) for t, body in zip(points.inference.targets, points.optimum.bodies)]
        own = targets[index]
        stretched = own.body.changed(length=self._data.reach(own.body) / 3)
        targets[index] = dataclasses.replace(own, body=stretched, free=(*_FREE, "length"))
        physical = self._best(targets, points.optimum.learnt)
        fit = self._alone(_fit_of([physical]), index)
        return TargetFit(point, fit, physical.score > points.score)

    def _alone(self, fit: Fit, index: int) -> Fit:
        """One dipole's part of the group's fit, with the misfit of its own stations."""
        near = self._near(self._picks[index])
        fit = with_misfits(fit, near, near.response(fit.bodies, [0.0] * len(fit.bodies)))
        label = label_of(fit.bodies, index) + " "
        own = [text.replace(label, "Dipole ", 1) for text in fit.warnings if text.startswith(label)]
        return dataclasses.replace(
            fit,
            bodies=[fit.bodies[index]],
            deviations=[fit.deviations[index]],
            intervals=[fit.intervals[index]],
            set_by_prior=[fit.set_by_prior[index]],
            samples=[[sample[index]] for sample in fit.samples],
            warnings=self._doubts(fit, index) + own + channel_cautions(fit.details.misfits),
        )

    def _doubts(self, fit: Fit, index: int) -> list[str]:
        names = [
            f"'{pick.name}'" if pick.name else "a neighbour"
            for other, pick in enumerate(self._picks)
            if other != index and self._are_confused(fit, index, other)
        ]
        return [f"Dipole cannot be separated from {' and '.join(names)}."] if names else []

    def _are_confused(self, fit: Fit, *pair: int) -> bool:
        first, second = (fit.bodies[index] for index in pair)
        reach = max(self._data.reach(first), self._data.reach(second))
        picked = math.dist(*(self._picks[index][:2] for index in pair))
        apart = min(math.hypot(first.east - second.east, first.north - second.north), picked)
        is_traded = any(
            np.ptp(fit.intervals[index]["moment"]) > _TRADED * vars(fit.bodies[index])["moment"]
            for index in pair
        )
        return apart < (_BESIDE if is_traded else _APART) * reach


def _fit_of(rivals: list[Rival]) -> Fit:
    return pooled_fit(on_all_stations(rivals), _SAMPLES, math.inf)
