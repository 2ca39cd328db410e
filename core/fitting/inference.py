"""The search for a model's optima, in turn with the learning of its background."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Callable, Sequence

import numpy as np

from ..bodies import Body
from ..constants import Array
from .descent import Point, descend
from .optimum import Optimum
from .posterior import Posterior, Slopes
from .priors import Prior
from .problem import Problem
from .restarts import MOST_REDRAWN, amplitude_matched, another_start, with_signs_matched
from .site import Learnt, Site
from .variables import State, Target, Watcher

Bodies = Sequence[Body]

COMPETING = 22.0  # in log evidence: an optimum further behind than this is let go
_ROUGH, _FINE = (1.0, 10), (0.2, 14)  # of a descent: the least gain in χ², and the most steps
_FIRST_LEARNING, _LEARNING = 5, 3  # steps
_MOST_ROUNDS = 8
_SETTLED = 2.0  # change of log evidence, from a round of learning and fitting
_MOST_ATTEMPTS = 6  # other starts, unless more are asked for
_DRAWS = 12
_NO_GAIN = 0.5  # χ²


class Inference:
    """The optima of one choice of bodies and free parameters, best first.

    `is_wanted` says whether some bodies are an answer to the question that was asked.
    """

    def __init__(
        self,
        targets: Sequence[Target],
        site: Site,
        watch: Watcher | None = None,
        is_wanted: Callable[[Bodies], bool] = lambda _: True,
    ) -> None:
        self.targets = list(targets)
        self.site = site
        self.optima: list[Optimum] = []
        self._priors = [Prior(target, site.data) for target in targets]
        self._watch = watch
        self._is_wanted = is_wanted
        self._shown = State(tuple(target.body for target in targets))

    def look(self) -> None:
        """Shows the watcher the best bodies so far, and lets it stop the search."""
        if self._watch is not None:
            self._watch(self._shown)

    def search(self, starts: int, learnt: Learnt | None = None) -> None:
        """Descends from the targets' bodies, and from others. `learnt` is a first background."""
        bodies = self._matched([target.body for target in self.targets])
        self._keep(self._settled(self._descended(bodies, learnt or self._first_background(bodies))))
        if starts > 1:
            self.try_greedy_start()
        self.explore(starts)

    def explore(self, starts: int) -> None:
        movable = [index for index, target in enumerate(self.targets) if target.free]
        rng = np.random.default_rng(0)
        attempts = (starts - 1) * min(len(movable), MOST_REDRAWN)
        for attempt in range(min(attempts, max(starts - 1, _MOST_ATTEMPTS))):
            bodies = self.optima[0].bodies if self.optima else [t.body for t in self.targets]
            index = movable[attempt % len(movable)]
            self.try_start(another_start(self._unweighted(bodies), index, rng, _DRAWS))

    def try_greedy_start(self) -> None:
        """Starts from bodies that explain all they can, before a background has taken any of it."""
        with contextlib.suppress(ValueError):
            given = self._matched([target.body for target in self.targets])
            self.try_start(self._descended(given, self.site.unlearnt()).bodies, math.inf)

    def try_start(self, bodies: Bodies, margin: float = COMPETING) -> None:
        """Descends from these bodies, and settles there if that is new and within the margin."""
        try:
            bodies = self._matched(bodies)
            learnt = self.optima[0].learnt if self.optima else self._first_background(bodies)
            found = self._descended(bodies, learnt)
            is_new = not any(each.is_same_as(found) for each in self.optima)
            if is_new and all(found.evidence > each.evidence - margin for each in self.optima):
                self._keep(self._settled(found))
        except ValueError:
            return  # This start is no valid model.

    def _keep(self, found: Optimum) -> None:
        if not self._is_wanted(found.bodies):
            return
        kept: list[Optimum] = []
        for each in sorted([*self.optima, found], key=lambda optimum: -optimum.evidence):
            if not any(better.is_same_as(each) for better in kept):
                kept.append(each)
        self.optima = [each for each in kept if each.evidence > kept[0].evidence - COMPETING]
        self._shown = State(self.optima[0].bodies)

    def on(self, site: Site, optimum: Optimum) -> Inference:
        """The same model on other cells, settled from one of its optima."""
        other = Inference(self._moved_to(optimum.bodies), site, self._watch, self._is_wanted)
        learnt = other._first_background(optimum.bodies)
        other._keep(other._settled(other._at(optimum.bodies, learnt)))
        return other

    def stop(self) -> None:
        """Takes the bodies last shown for the only optimum."""
        self._watch = None
        bodies = self._shown.bodies
        self.optima = [self._at(bodies, self._first_background(bodies))]

    def has_improved(self) -> bool:
        return not self._cost_of_start() < self.optima[0].point.cost - _NO_GAIN

    def _cost_of_start(self) -> float:
        """What the bodies as given cost under the best optimum's background; NaN if invalid."""
        learnt = self.optima[0].learnt
        given = [target.given for target in self.targets]
        posterior = self._posterior(given, learnt)
        left = learnt.data.observed - learnt.data.response(given, [0.0] * len(given))
        priors = [prior.residuals(body) for prior, body in zip(self._priors, given)]
        return float((np.concatenate([posterior.whitened(left), *priors]) ** 2).sum())

    def _moved_to(self, bodies: Bodies) -> list[Target]:
        return [target.at(body) for target, body in zip(self.targets, bodies)]

    def _posterior(self, bodies: Bodies, learnt: Learnt | None, polar: bool = True) -> Posterior:
        data = self.site.cell_data if learnt is None else learnt.data
        return Posterior(self._moved_to(bodies), self._priors, data, learnt, polar)

    def _unweighted(self, bodies: Bodies) -> Problem:
        return self.site.rough_problem(self._moved_to(bodies))

    def _matched(self, bodies: Bodies) -> Bodies:
        signed = with_signs_matched(self._unweighted(bodies))
        return amplitude_matched(self._unweighted(signed)).bodies

    def _first_background(self, bodies: Bodies) -> Learnt:
        posterior = self._posterior(bodies, None)
        slopes = posterior.slopes(np.clip(0.0, posterior.lower, posterior.upper))
        return self.site.learn(bodies, slopes.modelled, None, _FIRST_LEARNING)

    def _at(self, bodies: Bodies, learnt: Learnt, slopes: Slopes | None = None) -> Optimum:
        return Optimum(self._posterior(bodies, learnt), learnt, slopes)

    def _follower(self, posterior: Posterior) -> Callable[[Array], None]:
        """What a descent calls at each step. Only the first is shown as it goes."""

        def follow(x: Array) -> None:
            if not self.optima and self._watch is not None:
                self._shown = posterior.state(x)
            self.look()

        return follow

    def _descended(self, bodies: Bodies, learnt: Learnt) -> Optimum:
        """The nearest optimum. A remanence moves as a vector, so that it can turn right round."""
        posterior = self._posterior(bodies, learnt, polar=False)
        x = posterior.start
        jacobian = posterior.jacobian(x)
        start = Point(x, posterior.residuals(x), jacobian)
        point = descend(posterior, start, *_ROUGH, self._follower(posterior))
        return self._at(posterior.state(point.x).bodies, learnt)

    def _settled(self, optimum: Optimum) -> Optimum:
        for _ in range(_MOST_ROUNDS):
            self.look()
            before = optimum.evidence
            bodies, slopes = optimum.bodies, optimum.slopes
            learnt = self.site.learn(bodies, slopes.modelled, optimum.learnt, _LEARNING)
            optimum = self._at(bodies, learnt, slopes)
            point = descend(
                optimum.posterior, optimum.point, *_FINE, self._follower(optimum.posterior)
            )
            if point.x is not optimum.point.x:
                optimum = self._at(optimum.posterior.state(point.x).bodies, learnt)
            if abs(optimum.evidence - before) < _SETTLED:
                break
        return optimum
