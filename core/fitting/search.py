"""The search for the best model: several starts on a sample of the stations, then a polish."""

from __future__ import annotations

import dataclasses
import math

import numpy as np

from ..constants import MEDIAN_TO_DEVIATION, Array
from ..overlap import overlap_cautions
from ..regional import channel_cautions
from .cautions import stands_out
from .coordinates import Bounds
from .data import Data
from .em.data import AemData
from .intervals import with_vertex_intervals
from .misfits import with_misfits
from .problem import Problem
from .restarts import MOST_REDRAWN, amplitude_matched, another_start
from .result import Fit, label_of
from .severity import DOES_NOT_STAND_OUT
from .uncertainty import Uncertainty
from .variables import State, Target, Watcher

_SAMPLE, _SPARSE_SAMPLE = 1500, 400  # stations to search on, and to screen starts on
_ENDLESS = 10  # times the data's reach
_SEARCH = (60, 1e-3)  # most evaluations, and the relative gain below which to stop
_POLISH = (150, 1e-5)
_WORTH_A_JUMP = 0.98  # Another start must do this well to displace the user's.
_HUBER = 1.5  # robust deviations
_REWEIGHTINGS = 5
_SAMPLES = 24  # The intervals do not rest on them.


class Search:
    def __init__(
        self,
        targets: list[Target],
        data: Data,
        cover: Bounds | None,
        robust: bool,
        watch: Watcher | None,
    ) -> None:
        self._given = targets
        self._data = data
        self._cover = cover
        self._watch = watch
        self._scales = data.scales()[:, None]
        self._robust = robust
        self._state = State(tuple(target.body for target in targets))
        self._converged = True

    def _problem(self, state: State, data: Data, weights: Array) -> Problem:
        targets = [target.at(body) for target, body in zip(self._given, state.bodies)]
        return Problem(targets, _under(state, data), weights, self._cover)

    def _improve(self, state: State) -> None:
        self._state = state
        self._look(state)

    def _look(self, _: State) -> None:
        if self._watch is not None:
            self._watch(self._state)

    def explore(self, starts: int) -> None:
        sample = self._data.thinned(_SAMPLE)
        sparse = self._data.thinned(_SPARSE_SAMPLE)
        best = self._descend(self._state, sample, self._improve)
        self._improve(best[0])
        movable = [index for index, target in enumerate(self._given) if target.free]
        rng = np.random.default_rng(0)
        # A single EM line leaves many false minima.
        rounds = min(len(movable), MOST_REDRAWN) * (3 if isinstance(self._data, AemData) else 1)
        for attempt in range((starts - 1) * rounds):
            try:
                drawn = another_start(
                    self._problem(self._state, sparse, self._weights(self._state, sparse)),
                    movable[attempt % len(movable)],
                    rng,
                )
                found = self._descend(
                    dataclasses.replace(self._state, bodies=drawn), sample, self._look
                )
            except ValueError:
                continue
            if found[1] < _WORTH_A_JUMP * best[1]:
                best = found
                self._improve(best[0])

    def _descend(self, start: State, sample: Data, watch: Watcher) -> tuple[State, float]:
        """The nearest minimum, and its misfit."""
        state = amplitude_matched(self._problem(start, sample, self._weights(start, sample)))
        for _ in range(2 if self._robust else 1):
            problem = self._problem(state, sample, self._weights(state, sample))
            state = problem.state(problem.solve(*_SEARCH, watch))
        return state, self._cost(state, sample)

    def drop_endless_lengths(self) -> list[str]:
        """A body whose base has sunk out of reach of the data becomes bottomless."""
        bodies = list(self._state.bodies)
        warnings = []
        for index, (body, target) in enumerate(zip(bodies, self._given)):
            size = body.endless_size
            if size is None or size not in target.free or size in target.bounds:
                continue
            reach = self._data.distance_from(body.east, body.north).max()
            if getattr(body, size) > _ENDLESS * reach:
                free = tuple(name for name in target.free if name != size)
                if free or len(bodies) > 1:
                    bodies[index] = body.changed(**{size: None})
                    self._given[index] = dataclasses.replace(target, free=free)
                    warnings.append(f"{self._label(index)} shows no base, and is now bottomless.")
        self._state = dataclasses.replace(self._state, bodies=tuple(bodies))
        return warnings

    def _label(self, index: int) -> str:
        return label_of([target.body for target in self._given], index)

    def polish(self) -> None:
        for _ in range(_REWEIGHTINGS if self._robust else 1):
            problem = self._problem(self._state, self._data, self._weights(self._state, self._data))
            self._state = problem.state(problem.solve(*_POLISH, self._improve))
            self._converged = problem.converged

    def _residuals(self, state: State, data: Data) -> tuple[Array, Array]:
        """Each datum's residual over its scale, after the regional; and its weight."""
        left = np.nan_to_num(data.observed) - self._modelled(state, data)
        shares = np.ones_like(left)
        # Outliers pull the regional too, so it is found again with Huber's weights.
        for _ in range(_REWEIGHTINGS if self._robust else 1):
            problem = self._problem(state, data, shares / self._scales)
            sizes = np.where(problem.known, np.abs(problem.project(left) / shares), np.nan)
            if self._robust:
                known = [row[np.isfinite(row)] for row in sizes]
                medians = np.array([np.median(row) if len(row) else 0.0 for row in known])
                limit = _HUBER * MEDIAN_TO_DEVIATION * medians
                shares = np.sqrt(np.fmax(np.fmin(limit[:, None] / sizes, 1.0), 1e-12))
        return np.where(problem.known, sizes, 0.0), shares / self._scales

    def _weights(self, state: State, data: Data) -> Array:
        return self._residuals(state, data)[1] if self._robust else 1 / self._scales

    def _cost(self, state: State, data: Data) -> float:
        return float((self._residuals(state, data)[0] ** (1 if self._robust else 2)).sum())

    def _modelled(self, state: State, data: Data) -> Array:
        return _under(state, data).response(state.bodies, [t.ground for t in self._given])

    def result(self, warnings: list[str]) -> Fit:
        state = self._state
        data = self._data
        problem = self._problem(state, data, self._weights(state, data))
        uncertainty = Uncertainty(problem, np.clip(0.0, problem.lower, problem.upper))
        deviations = []
        intervals = []
        for index, target in enumerate(problem.targets):
            own = uncertainty.deviations(index)
            cautions = []
            if target.free:
                if not stands_out(uncertainty.chi_squared_of(index)):
                    cautions.append(f"{DOES_NOT_STAND_OUT}.")
                cautions += uncertainty.cautions(index, own) + target.body.cautions()
            warnings += [f"{self._label(index)} {caution}" for caution in cautions]
            deviations.append({name: own[name] for name in target.free_numbers})
            intervals.append(uncertainty.intervals(index, own))
        cover = {} if self._cover is None else uncertainty.deviations(None)
        if cover:
            warnings += [f"The overburden {text}" for text in uncertainty.cautions(None, cover)]
        if not self._converged:
            warnings.append("The fit was still creeping along a valley of nearly equal models.")
        labels = [self._label(index) for index in range(len(state.bodies))]
        warnings += overlap_cautions(state.bodies, labels)
        fit = Fit(
            bodies=list(state.bodies),
            deviations=deviations,
            rms=math.nan,
            r2=math.nan,
            count=len(data),
            improved=self._is_better(),
            warnings=warnings,
            conductance=state.conductance,
            sd_conductance=cover.get("conductance"),
            intervals=intervals,
            samples=uncertainty.samples(_SAMPLES),
            set_by_prior=[[] for _ in state.bodies],
        )
        fit = with_misfits(fit, _under(state, data), self._modelled(state, data))
        fit = dataclasses.replace(fit, warnings=warnings + channel_cautions(fit.details.misfits))
        return with_vertex_intervals(fit, problem.targets)

    def _is_better(self) -> bool:
        try:
            before = self._cost(State(tuple(target.body for target in self._given)), self._data)
        except ValueError:
            return True
        return not before <= self._cost(self._state, self._data)


def _under(state: State, data: Data) -> Data:
    """The data with the state's conductance."""
    if state.conductance is None or not isinstance(data, AemData):
        return data
    return data.with_conductance(state.conductance)
