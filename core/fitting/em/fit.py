"""Conductors fitted under a learnt background, and what is said of every fit to EM data."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Sequence

import numpy as np

from ...bodies import Body
from ..cautions import VAGUE
from ..coordinates import Bounds
from ..inference import Inference
from ..misfits import with_misfits
from ..pool import pooled_fit, stopped_fit
from ..problem import StopFitError
from ..result import SAMPLES, Fit, unchanged
from ..rivals import evidence_of_bodies, rivals_of
from ..variables import Target, Watcher
from .cautions import misfit_cautions
from .cells import telling_lines
from .conductance import fitted_conductance
from .data import AemData
from .one_line import OneLine, with_one_line_said
from .scan import scanned_conductors
from .site import EmSite

_MOST_CONDUCTORS = 12
_SEEN_WITHIN = 6.0  # of a body's reach
_QUIET_BEYOND, _LEAST_QUIET = 2.0, 0.2  # of a body's reach, and of the soundings
_SCANNED_STARTS = 3
_BY_CHANCE = 6.0  # in log evidence: what real ground often offers a conductor that is not there
_SETTLED = 1e-3  # of the conductance
_MOST_ROUNDS = 6


def with_em_cautions(fit: Fit, data: AemData, plain: bool) -> Fit:
    """The fit with its misfit over all the data, and what it says of the cover and of one line."""
    if fit.conductance is not None:
        data = data.with_conductance(fit.conductance)
    modelled = data.response(fit.bodies, [0.0] * len(fit.bodies))
    fit = with_one_line_said(with_misfits(fit, data, modelled), data, plain)
    return dataclasses.replace(fit, warnings=misfit_cautions(data, modelled) + fit.warnings)


class EmSearch:
    """The search for some conductors in the soundings about them.

    Where their anomalies leave no quiet ground, a background cannot be told from them. The best
    model is then that under noise alone, and half of the samples are from one under a background.
    """

    def __init__(self, data: AemData, movable: Sequence[Body], robust: bool) -> None:
        reaches = np.min([data.distance_from(b.east, b.north) / data.reach(b) for b in movable], 0)
        near = data.take(reaches < _SEEN_WITHIN)
        self._data = near.take(telling_lines(near, movable))
        self._robust = robust
        self._is_filled = np.mean(reaches > _QUIET_BEYOND) < _LEAST_QUIET
        self.site = EmSite(self._data, movable, robust, only_noise=bool(self._is_filled))

    def try_mirror_images(self, inference: Inference) -> None:
        """Tries each body that one line sees on the other side of it."""
        for index, target in enumerate(inference.targets):
            if inference.optima and {"east", "north"} <= set(target.free):
                bodies = list(inference.optima[0].bodies)
                if (line := OneLine.near(self._data, bodies[index])) is not None:
                    bodies[index] = line.mirrored(bodies[index])
                    inference.try_start(bodies)

    def evidences(self, inference: Inference) -> tuple[float, float]:
        """For the bodies against none: under their own background, and with each given its own."""
        best = rivals_of(inference)[0]
        return evidence_of_bodies(best), best.score - self.site.evidence_without_bodies

    def result(self, inference: Inference) -> Fit:
        rivals = rivals_of(inference)
        if self._is_filled:
            site = EmSite(self._data, rivals[0].optimum.bodies, self._robust)
            others = rivals_of(inference.on(site, rivals[0].optimum))
            rivals += [each._replace(score=rivals[0].score) for each in others]
        return pooled_fit(rivals, SAMPLES, min(self.evidences(inference)) - _BY_CHANCE)


def fit_conductors(
    targets: Sequence[Target],
    data: AemData,
    cover: Bounds | None,
    robust: bool,
    starts: int,
    watch: Watcher | None,
) -> Fit:
    """Where the cover's conductance is free, it and the bodies are fitted in turn."""
    if cover is None:
        return _fit_bodies(targets, data, robust, starts, watch)
    grounds = [target.ground for target in targets]

    def conductance_left_by(bodies: Sequence[Body], under: AemData) -> tuple[float, float]:
        return fitted_conductance(under, under.response(bodies, grounds) - under.sheet, cover)

    given = data.conductance
    conductance, _ = conductance_left_by([target.body for target in targets], data)
    for round_ in range(_MOST_ROUNDS):
        under = data.with_conductance(conductance)
        fit = _fit_bodies(targets, under, robust, 1 if round_ else starts, watch)
        targets = [target.at(body) for target, body in zip(targets, fit.bodies)]
        conductance, deviation = conductance_left_by(fit.bodies, under)
        if fit.stopped or abs(conductance / under.conductance - 1) < _SETTLED:
            break
    vague = ["The overburden has a conductance that the data do not resolve."]
    return dataclasses.replace(
        fit,
        conductance=conductance,
        sd_conductance=deviation,
        improved=fit.improved or not math.isclose(conductance, given),
        warnings=fit.warnings + vague * (deviation > VAGUE * conductance),
    )


def _fit_bodies(
    targets: Sequence[Target], data: AemData, robust: bool, starts: int, watch: Watcher | None
) -> Fit:
    movable = [target.body for target in targets if target.free]
    if not movable:
        return unchanged([target.body for target in targets])
    if len(movable) > _MOST_CONDUCTORS:
        raise ValueError(
            f"{len(movable)} conductors are free, and at most {_MOST_CONDUCTORS} can be fitted at "
            "once. Fit those in a smaller window, or use plain least squares"
        )
    search = EmSearch(data, movable, robust)
    inference = Inference(targets, search.site, watch)
    try:
        inference.search(starts)
        if starts > 1:
            for start in _scanned_starts(targets, search.site):
                inference.try_start([start])
            search.try_mirror_images(inference)
        fit = search.result(inference)
    except StopFitError:
        fit = stopped_fit(inference)
    return dataclasses.replace(fit, improved=inference.has_improved())


def _scanned_starts(targets: Sequence[Target], site: EmSite) -> list[Body]:
    """Other starts for a lone conductor of which everything is free."""
    target, *others = targets
    body = target.given
    if others or target.bounds or vars(body).get("strike") is None:
        return []
    if not set(body.usually_free()) <= set(target.free):
        return []
    learnt = site.without_bodies
    found = scanned_conductors(learnt, body.east, body.north, target.roof, _SCANNED_STARTS)
    return [each.changed(name=body.name) for each in found]
