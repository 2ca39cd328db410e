"""The search for the competing optima of some models, in turn with estimates of the noise."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ... import tuning
from ...bodies import Body
from ...constants import Array
from ..noise.cells import UNDEFINED_RESPONSE
from ..parameters.model import Model
from ..terms.term import Term
from .monitor import Monitor
from .optimiser import Stopping, minimise
from .optimum import Optimum
from .posterior import posterior_of

Starts = dict[Model, Array]
"""For each of some models, a row of variables for each start."""

_FIRST_REML_STEPS, _REML_STEPS = 5, 3
_CLEARLY_BETTER = 0.98  # of the best plain fit's cost, which another must reach to displace it
_CLOSER = 10.0  # the χ² by which another optimum must fit more closely to set the noise
_AT_ONCE = 4_000_000  # elements of Jacobians


class Effort(NamedTuple):
    """The stopping rules of a search: of its optimiser, and of its estimates of the noise."""

    rough: Stopping
    """When the descent from a start ends."""
    fine: Stopping
    """When the polishing of an optimum ends."""
    rounds: int
    """The most estimates of the noise in one `settle`."""
    settled: float
    """The change of log evidence in a round, below which the noise has settled."""


USUAL = Effort(Stopping(10, gain=1.0), Stopping(14, gain=0.2), rounds=8, settled=2.0)
# One new body with no outline has few variables and several starts, so descents can end sooner.
CLICKING = Effort(Stopping(6, gain=3.0), Stopping(8, gain=0.4), rounds=3, settled=4.0)
# Between models that each have their own noise, a few units of χ² decide nothing.
COMPARING = Effort(Stopping(7, gain=3.0), Stopping(8, gain=1.0), rounds=2, settled=4.0)
SCREENING = COMPARING._replace(rough=Stopping(4, gain=6.0))
# The size of a plain fit's noise is arbitrary, so only relative gains mean anything.
PLAIN = Effort(Stopping(60, relative_gain=1e-3), Stopping(150, relative_gain=1e-7), 1, 0.0)
ROBUST_PLAIN = PLAIN._replace(rounds=5)


class Search:
    """Finds the local optima of competing models, all under the same `terms`.

    `optima` has them most probable first. `is_wanted` rejects bodies that do not answer the
    question, such as one that has drifted to a neighbouring anomaly.
    """

    def __init__(
        self,
        terms: Sequence[Term],
        monitor: Monitor,
        effort: Effort = USUAL,
        is_wanted: Callable[[Sequence[Body]], bool] = lambda _: True,
    ) -> None:
        self.terms = list(terms)
        self.optima: list[Optimum] = []
        self.monitor = monitor
        self._effort = effort
        self._is_wanted = is_wanted

    @property
    def best(self) -> Optimum:
        return self.optima[0]

    @property
    def closest(self) -> Optimum:
        """The optimum that fits the data most closely, however improbable it is."""
        return min(self.optima, key=lambda each: each.chi_squared)

    def begin(self, starts: Starts, tries_both_ways: bool = False) -> None:
        """Estimates the noise that the closest start leaves, and descends from all under it.

        That noise includes any part of the anomaly that the starts miss, and may keep it. With
        `tries_both_ways`, the bodies also explain all that they can before any noise is estimated,
        and the noise model with the greater evidence is kept.
        """
        costs = {
            (model, row): float(residuals @ residuals)
            for model, x in starts.items()
            for row, residuals in enumerate(posterior_of(model, self.terms).residuals(x))
            if np.isfinite(residuals).all()
        }
        if not costs:
            raise ValueError(UNDEFINED_RESPONSE)
        model, row = min(costs, key=costs.__getitem__)
        self.monitor.show(model, starts[model][row])
        greedy = Search(self.terms, self.monitor, self._effort, self._is_wanted)
        self._estimate_noise(model, starts[model][row], _FIRST_REML_STEPS)
        self.descend(starts)
        if not tries_both_ways:
            return
        greedy.descend(starts, is_shown=False)
        for search, steps in ((self, _REML_STEPS), (greedy, _FIRST_REML_STEPS + _REML_STEPS)):
            if search.optima:
                search._estimate_noise(search.closest.model, search.closest.x, steps)
                search._restart(self._effort.rough, is_shown=search is self)
        self.optima += greedy.optima
        if self.optima:
            self.terms = list(max(self.optima, key=_log_probability).posterior.terms)
            self._restart(self._effort.rough)

    def descend(self, starts: Starts, is_shown: bool = True) -> None:
        """Runs the optimiser from these starts, and adds the optima that it finds."""
        for model, x in starts.items():
            found = self._minimised(model, x, self._effort.rough, is_shown and not self.optima)
            self._keep([*self.optima, *found], is_shown)

    def settle(self, rounds: int | None = None) -> None:
        """Alternates estimating the noise with polishing the optima, until log evidence is stable.

        Each round first averages the stations into their cells again. The noise is estimated from
        the optimum that fits most closely: the larger noise of a simpler model would hide the gain
        of a better model.
        """
        rounds = rounds or self._effort.rounds
        while self.optima and rounds:
            closest = first = self.closest
            while rounds:
                rounds -= 1
                before = closest.log_evidence
                self.terms = [term.averaged_about(closest.bodies) for term in self.terms]
                self._estimate_noise(closest.model, closest.x, _REML_STEPS)
                is_best = first is self.best
                (closest,) = self._minimised(
                    closest.model, closest.x[None], self._effort.fine, is_best
                )
                if abs(closest.log_evidence - before) < self._effort.settled:
                    break
            others = _starts_of([each for each in self.optima if each is not first])
            polished = [self._minimised(model, x, self._effort.fine) for model, x in others.items()]
            self._keep([closest, *(each for some in polished for each in some)])
            if not self.optima or self.closest.chi_squared > closest.chi_squared - _CLOSER:
                return

    def move_to(self, terms: Sequence[Term]) -> None:
        """Carries the optima over to other terms, such as those of another window."""
        closest = self.closest
        self.terms = [term.averaged_about(closest.bodies) for term in terms]
        self._estimate_noise(closest.model, closest.x, _FIRST_REML_STEPS)
        self._restart(self._effort.rough)

    def refine(self) -> bool:
        """Moves to more cells and settles there. Returns False if the noise models allow none."""
        finer = [term.finer(self.best.bodies) for term in self.terms] if self.optima else []
        if not any(finer):
            return False
        coarse = self.terms, self.optima
        self.move_to([new or old for new, old in zip(finer, self.terms)])
        self.settle()
        if not self.optima:
            self.terms, self.optima = coarse
        return True

    def may_compete(self, model: Model) -> bool:
        """Whether a model's best optimum is nearly the most probable of all, or none exists."""
        own = next((each for each in self.optima if each.model is model), None)
        if own is None:
            return not self.optima
        return own.log_probability > self.best.log_probability - tuning.COMPETING

    def drop_hopeless(self) -> None:
        """Drops the optima that are far behind the best one of the same kinds of body."""
        leads = {kinds_of(each): each.log_probability for each in reversed(self.optima)}
        self.optima = [
            each
            for each in self.optima
            if each.log_probability >= leads[kinds_of(each)] - tuning.COMPETING
        ]

    def drop_behind(self, gap: float) -> None:
        """Drops the optima that are more than this behind the best, in log probability."""
        least = self.best.log_probability - gap
        self.optima = [each for each in self.optima if each.log_probability >= least]

    def _estimate_noise(self, model: Model, x: Array, steps: int) -> None:
        (bodies,) = model.bodies_at(x[None])
        self.terms = [
            term.with_noise_estimated(bodies, slopes[0], steps)
            for term, slopes in zip(
                self.terms, posterior_of(model, self.terms).derivatives(x[None]).slopes
            )
        ]

    def _restart(self, stopping: Stopping, is_shown: bool = True) -> None:
        """Descends again from each optimum, as the terms have changed."""
        found = [
            self._minimised(model, x, stopping) for model, x in _starts_of(self.optima).items()
        ]
        self._keep([each for some in found for each in some], is_shown)

    def _minimised(
        self, model: Model, starts: Array, stopping: Stopping, is_shown: bool = False
    ) -> list[Optimum]:
        posterior = posterior_of(model, self.terms)

        def on_step(x: Array) -> None:
            if is_shown:
                self.monitor.show(model, x)
            self.monitor.step()

        self.monitor.step()
        batch = max(_AT_ONCE // (starts.shape[1] * posterior.data_count), 1)
        found = []
        for first in range(0, len(starts), batch):
            minima = minimise(posterior, starts[first : first + batch], stopping, on_step)
            found += [Optimum(posterior, *each) for each in zip(*minima)]
        return [each for each in found if np.isfinite(each.cost)]

    def _keep(self, found: Sequence[Optimum], is_shown: bool = True) -> None:
        """Stores the distinct optima that are worth keeping, most probable first.

        Those are each model's best, and any others nearly as probable as the best with the same
        kinds of body. A plain fit keeps only its best.
        """
        kept: list[Optimum] = []
        if found and not found[0].model.has_priors:
            kept = [found[0]]
            for each in found:
                kept = [each] if each.cost < _CLEARLY_BETTER * kept[0].cost else kept
            found = ()
        for each in sorted(found, key=_log_probability, reverse=True):
            alike = [better for better in kept if kinds_of(better) == kinds_of(each)]
            is_behind = alike and each.log_probability < alike[0].log_probability - tuning.COMPETING
            if is_behind and any(better.model is each.model for better in alike):
                continue
            is_repeat = any(map(each.is_same_as, alike))
            if not is_repeat and (each in self.optima or self._is_wanted(each.bodies)):
                kept.append(each)
        self.optima = kept
        if kept and is_shown:
            self.monitor.show(self.best.model, self.best.x)


def kinds_of(optimum: Optimum) -> tuple[type[Body], ...]:
    """The class of each of an optimum's bodies."""
    return tuple(map(type, optimum.model.given))


def _log_probability(optimum: Optimum) -> float:
    return optimum.log_probability


def _starts_of(optima: Sequence[Optimum]) -> Starts:
    models = dict.fromkeys(each.model for each in optima)
    return {model: np.array([each.x for each in optima if each.model is model]) for model in models}
