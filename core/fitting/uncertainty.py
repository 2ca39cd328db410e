"""Linearised standard deviations of fitted parameters, and what the data cannot resolve."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Mapping

import numpy as np

from ..bodies import Body
from ..constants import Array
from . import cautions
from .coordinates import Bounds, Values
from .optimum import balanced_draws
from .problem import Problem
from .reported import DERIVED, natural_size, reported
from .result import DEVIATIONS_IN_90

_DEGENERATE = 1e-6  # of the largest singular value, which is above the differences' error
_STEP = 1e-6
_FARTHEST = 2.0
_TOUCHING = 1e-3  # of a body's reach


class Uncertainty:
    """The linearised uncertainty of a problem's solution.

    Each row's noise is the larger of the one given and the one that its residuals show.
    """

    def __init__(self, problem: Problem, x: Array) -> None:
        self._problem = problem
        self._x = x
        # The ground would pin a body that rests against it, and hide how little the data say.
        problem.keeps_buried = False
        size = problem.known.size
        rows = len(problem.known)
        squares = (problem.residuals(x)[:size].reshape(rows, -1) ** 2).sum(axis=1)
        freedom = problem.freedom * (1 - len(x) / problem.freedom.sum())
        variance = squares / np.maximum(freedom, 1e-9)
        if problem.data.noise is not None:
            variance = np.maximum(variance, 1.0)

        self._variance = variance
        jacobian = problem.jacobian(x, central=True)
        u, singular, vt = np.linalg.svd(jacobian, full_matrices=False)
        resolved = singular > _DEGENERATE * singular[0]
        noisy = u[:size, resolved] * np.repeat(np.sqrt(variance), size // rows)[:, None]
        self._spread = np.linalg.qr(noisy, mode="r") / singular[resolved] @ vt[resolved]
        self._blind = vt[~resolved]

    def _slopes(self, owner: int | None) -> dict[str, Array]:
        """Each reported value's derivatives by the variables."""
        problem = self._problem
        x = self._x
        here = self._reported(x, owner)
        slopes = {name: np.zeros(len(x)) for name in here}
        own = [i for who, _, part in problem.blocks if who == owner for i in range(len(x))[part]]
        for variable in own:
            sides = []
            for step in (_STEP, -_STEP):
                trial = x.copy()
                trial[variable] += step
                if problem.lower[variable] <= trial[variable] <= problem.upper[variable]:
                    there = self._reported(trial, owner)
                    sides.append({name: (there[name] - here[name]) / step for name in there})
            for name in here:
                # An angle may wrap round on one side.
                slopes[name][variable] = min(
                    (s[name] for s in sides if name in s), key=abs, default=0
                )
        return slopes

    def _reported(self, x: Array, owner: int | None) -> Values:
        values = self._problem.values(x, owner)
        if owner is None:
            return values
        values = {name: values[name] for name in self._problem.targets[owner].free_numbers}
        try:
            body = self._problem.body(x, owner)[0]
        except ValueError:
            return values
        field = self._problem.data.field
        return reported(body, self._problem.targets[owner].ground, (), field) | values

    def deviations(self, owner: int | None) -> Values:
        """The standard deviations of the reported values; infinite where unconstrained."""
        deviations = {}
        for name, slope in self._slopes(owner).items():
            blind = np.linalg.norm(self._blind @ slope) > 1e-2 * np.linalg.norm(slope)
            deviations[name] = math.inf if blind else float(np.linalg.norm(self._spread @ slope))
        return deviations

    def intervals(self, owner: int, deviations: Mapping[str, float]) -> dict[str, Bounds]:
        """Each value's 90% interval, cut off where the value itself must end."""
        target = self._problem.targets[owner]
        least = {
            p.name: max(p.at_least, p.above) for p in target.body.parameters() if p.unit != "°"
        }
        least = dict.fromkeys(DERIVED, 0.0) | least
        least |= {each.name: 0.0 for each in target.body.derived if not each.factors}
        intervals = {}
        for name, value in self._reported(self._x, owner).items():
            if name in target.free and name != "depth":
                value = getattr(target.body, name)
            low, high = target.bounds.get(name, (-math.inf, math.inf))
            is_rock = name in ("susceptibility", "k2", "k3") and value >= 0
            low = 0.0 if is_rock and name not in target.bounds else low
            low = min(max(low, least.get(name, -math.inf)), value)
            margin = DEVIATIONS_IN_90 * deviations[name]
            intervals[name] = (max(value - margin, low), min(value + margin, max(high, value)))
        return intervals

    def chi_squared_of(self, owner: int) -> float:
        """The sum of squares of one body's own anomaly after the regional, in noise deviations."""
        problem = self._problem
        anomaly = np.nan_to_num(problem.anomaly_of(owner, problem.targets[owner].body))
        squares = (problem.project(anomaly) ** 2).sum(axis=1)
        return float((squares / np.maximum(self._variance, np.finfo(float).tiny)).sum())

    def samples(self, count: int) -> list[list[Body]]:
        """Draws from the Gaussian at the solution, less those that are no valid model."""
        problem = self._problem
        problem.keeps_buried = True
        found = []
        for draw in balanced_draws(count, len(self._spread), np.random.default_rng(0)):
            step = draw @ self._spread
            # Far beyond a large change of a variable, the linear model says nothing.
            x = self._x + step / max(np.abs(step).max() / _FARTHEST, 1.0)
            with contextlib.suppress(ValueError, OverflowError):
                found.append(list(problem.state(np.clip(x, problem.lower, problem.upper)).bodies))
        problem.keeps_buried = False
        return found

    def cautions(self, owner: int | None, deviations: Mapping[str, float]) -> list[str]:
        """Sentences that lack their subject, the body."""
        problem = self._problem
        values = self._reported(self._x, owner)
        said = cautions.at_bounds(problem.at_bounds(self._x, owner), values)
        if owner is None:
            is_vague = deviations["conductance"] > cautions.VAGUE * values["conductance"]
            return said + ["has a conductance that the data do not resolve."] * is_vague

        body = problem.body(self._x, owner)[0]
        target = problem.targets[owner]
        reach = problem.data.reach(body)
        vague = [
            name
            for name, deviation in deviations.items()
            if deviation > cautions.VAGUE * natural_size(name, values[name], body, reach)
        ]
        said += cautions.against_ground(body, target.roof, _TOUCHING * reach)
        said += cautions.beyond_stations(body, problem.data)
        products = cautions.only_products(body, values, deviations)
        return said + cautions.unresolved(vague, target.free, products)
