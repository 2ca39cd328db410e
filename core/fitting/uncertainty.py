"""Linearised standard deviations of fitted parameters, and what the data cannot resolve."""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np

from ..bodies.records import POSITION
from ..constants import Array
from ..properties import body_volume
from .coordinates import Values
from .problem import Problem, protrusion

_DEGENERATE = 1e-6  # of the largest singular value, which is above the differences' error
_STEP = 1e-6
_VAGUE_SHARE, _VAGUE_ANGLE = 0.5, 30.0
_STRENGTHS = ("susceptibility", "remanence", "density", "conductivity")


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
        if owner is not None:
            try:
                volume = body_volume(self._problem.body(x, owner)[0])
            except ValueError:
                volume = None
            values |= {"volume": volume} if volume else {}
        return values

    def deviations(self, owner: int | None) -> Values:
        """The standard deviations by parameter, and of the volume; infinite where unconstrained."""
        deviations = {}
        for name, slope in self._slopes(owner).items():
            blind = np.linalg.norm(self._blind @ slope) > 1e-2 * np.linalg.norm(slope)
            deviations[name] = math.inf if blind else float(np.linalg.norm(self._spread @ slope))
        return deviations

    def cautions(self, owner: int | None, deviations: Mapping[str, float]) -> list[str]:
        """Sentences that lack their subject, the body."""
        problem = self._problem
        x = self._x
        values = self._reported(x, owner)
        cautions = []
        for who, block, part in problem.blocks:
            margin = np.minimum(x[part] - problem.lower[part], problem.upper[part] - x[part])
            for name in np.array(block.names[: len(margin)])[margin < 2e-3] if who == owner else ():
                cautions.append(f"has {name} at its bound, {values[name]:.3g}.")
        if owner is None:
            vague = deviations["conductance"] > _VAGUE_SHARE * values["conductance"]
            return cautions + ["has a conductance that the data do not resolve."] * vague

        body = problem.body(x, owner)[0]
        target = problem.targets[owner]
        reach = problem.reach(body)
        if protrusion(body, target.ground) > -1e-3 * reach:
            cautions.append(
                "rests against the ground, which holds it back: the data want it higher."
            )
        angles = {parameter.name for parameter in body.parameters() if parameter.unit == "°"}

        def is_vague(name: str) -> bool:
            size = reach if name in POSITION else abs(values[name])
            return deviations[name] > (_VAGUE_ANGLE if name in angles else _VAGUE_SHARE * size)

        vague_names = [name for name in deviations if is_vague(name)]
        traded = [name for name in _STRENGTHS if name in vague_names]
        if traded and "volume" in vague_names:
            cautions.append(
                f"trades {' and '.join(traded)} against volume: the data fix their combined "
                "effect, not each alone."
            )
        if unresolved := [name for name in vague_names if name != "volume"]:
            cautions.append(f"has values that the data do not resolve: {', '.join(unresolved)}.")
        return cautions
