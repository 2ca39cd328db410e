"""The ways in which a kind of body might explain an anomaly, and the evidence for each."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

from ..bodies import Body
from ..bodies.records import FitStart
from ..bodies.rock import Rock
from .inference import COMPETING, Bodies, Inference
from .rivals import Rival, distinct, rivals_of
from .site import Site
from .variables import Target, Watcher

HANDICAP = 3.0  # in log evidence, for each further free parameter
_STRONG_ROCK = 1.0  # SI
_EXCESS_HANDICAP = 6.0  # times the squared logarithm of the factor beyond that


class Variants:
    """Tries each of a kind's starts, first with its doubtful parameters held, and then free.

    A thorough search has more starts, and one that first explains all that it can.
    """

    def __init__(
        self,
        kind: type[Body],
        site: Site,
        ground: float,
        watch: Watcher | None,
        is_wanted: Callable[[Bodies], bool],
        is_thorough: bool,
    ) -> None:
        self._kind = kind
        self._site = site
        self._ground = ground
        self._watch = watch
        self._is_wanted = is_wanted
        self._is_thorough = is_thorough
        self._tried: list[Inference] = []

    def rivals(self, starts: Sequence[Sequence[FitStart]]) -> list[Rival]:
        """`starts` has, for each choice of free parameters, its start from each source."""
        simple = [self._search_simple(each) for each in starts]
        for inference in filter(self._is_promising, simple):
            inference.explore(self._kind.starts_of_proposal * (2 if self._is_thorough else 1))
        for inference, (start, *_) in zip(simple, starts):
            if self._kind.doubtful and inference.optima and self._is_promising(inference):
                self._search_doubtful(inference, start)
        return distinct(self._all_rivals())

    def _all_rivals(self) -> list[Rival]:
        return [rival for each in self._tried for rival in _scored(each)]

    def _is_promising(self, inference: Inference) -> bool:
        lead = max((rival.score for rival in self._all_rivals()), default=-math.inf)
        own = [rival.score for rival in _scored(inference)]
        return max(own, default=lead) >= lead - COMPETING

    def _is_answer(self, bodies: Bodies) -> bool:
        return bodies[0].is_true_to_kind and self._is_wanted(bodies)

    def _begin(self, target: Target) -> Inference:
        self._tried.append(Inference([target], self._site, self._watch, self._is_answer))
        return self._tried[-1]

    def _search_simple(self, starts: Sequence[FitStart]) -> Inference:
        kind = self._kind
        held = {p.name: p.default for p in kind.parameters() if p.name in kind.doubtful}
        first, *others = (kind(**start.values | held) for start in starts)
        free = tuple(name for name in starts[0].free if name not in kind.doubtful)
        inference = self._begin(Target(first, self._ground, free, {}))
        inference.search(1)
        if self._is_thorough:
            inference.try_greedy_start()
        for body in others:
            inference.try_start([body], margin=math.inf)
        return inference

    def _search_doubtful(self, simple: Inference, start: FitStart) -> None:
        doubtful = self._kind.doubtful
        best = simple.optima[0]
        (target,) = simple.targets
        body = best.bodies[0].changed(**{n: start.values[n] for n in doubtful if n in start.values})
        freed = Target(body, self._ground, (*target.free, *doubtful), {}, target.given)
        self._begin(freed).search(1, best.learnt)


def standing(rival: Rival) -> float:
    """The score by which kinds are compared. The evidence has already charged for their shapes."""
    kind = type(rival.optimum.bodies[0])
    return rival.score + HANDICAP * len(kind.free_shape)


def _scored(inference: Inference) -> list[Rival]:
    rivals = rivals_of(inference, HANDICAP * len(inference.targets[0].free))
    return [each._replace(score=each.score - _excess(each.optimum.bodies[0])) for each in rivals]


def _excess(body: Body) -> float:
    """The handicap of rock that is too susceptible, where a remanence is the likelier cause."""
    strength = abs(body.susceptibility) if isinstance(body, Rock) else 0.0
    return _EXCESS_HANDICAP * math.log(max(strength / _STRONG_ROCK, 1.0)) ** 2
