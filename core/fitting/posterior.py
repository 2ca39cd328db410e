"""The whitened residuals of some bodies and their priors, least at the best model."""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..bodies import Body
from ..constants import Array
from .data import Data
from .priors import Prior
from .site import Learnt
from .variables import Target, Variables, protrusion

_STEP = 1e-6
_SOFTNESS = 0.05  # of a body's reach: the cover under which its depth moves as a logarithm
_GROUND_STIFFNESS = 1e3  # deviations, for pushing a body a whole reach through the ground


@dataclass(frozen=True)
class Slopes:
    """The derivatives by each variable, as the first axis, of the modelled rows and the priors."""

    modelled: Array
    priors: Array


class Posterior(Variables):
    """The priors' residuals come after the data's. With no background, only `slopes` work."""

    def __init__(
        self,
        targets: Sequence[Target],
        priors: Sequence[Prior],
        data: Data,
        learnt: Learnt | None,
        polar: bool = True,
    ) -> None:
        super().__init__(targets, data, polar)
        self._priors = priors
        self._learnt = learnt
        self._known = np.isfinite(data.observed)
        self._reaches = [data.reach(target.body) for target in targets]
        self._shifts = list(map(_shift_of_cover, targets, self._reaches))
        self._held = {
            index: data.part(target.body, index, target.ground)
            for index, target in enumerate(targets)
            if not target.free
        }
        self._last: tuple[Array, list[Array], list[list[float]]] | None = None

    @functools.cached_property
    def size(self) -> int:
        """The number of residuals that are the data's."""
        return len(self.whitened(self.data.observed))

    def body(self, x: Array, index: int) -> tuple[Body, float]:
        """A body whose depth is free nears the ground ever more slowly, and never breaks it."""
        shift = self._shifts[index]
        if shift is None:
            return super().body(x, index)
        body = self._unburied(x, index)
        cover = -protrusion(body, self.targets[index].roof)
        if not math.isfinite(cover):
            raise ValueError("The body would break the ground")
        softness = _SOFTNESS * self._reaches[index]
        kept = softness * float(np.logaddexp(0, (cover + shift) / softness))
        return body.lowered(kept - cover), 0.0

    def _own(self, index: int, body: Body, excess: float) -> tuple[Array, list[float]]:
        """One body's part of the response, and its priors' residuals."""
        if index in self._held:
            return self._held[index], []
        priors = self._priors[index].residuals(body)
        priors.append(_GROUND_STIFFNESS * excess / self._reaches[index])
        return self.data.part(body, index, self.targets[index].ground), priors

    def _evaluate(self, x: Array) -> tuple[list[Array], list[list[float]]]:
        if self._last is None or not np.array_equal(self._last[0], x):
            own = [self._own(index, *self.body(x, index)) for index in range(len(self.targets))]
            self._last = (x.copy(), [part for part, _ in own], [priors for _, priors in own])
        return self._last[1:]

    def modelled(self, x: Array) -> Array:
        return self.data.modelled(functools.reduce(np.add, self._evaluate(x)[0]))

    def whitened(self, rows: Array) -> Array:
        """The last two axes of `rows` are like the data's, and become one."""
        if self._learnt is None:
            raise RuntimeError("This posterior has no background")
        return self._learnt.whitened(np.where(self._known, rows, 0.0))

    def residuals(self, x: Array) -> Array:
        """They are NaN where x makes no valid model."""
        try:
            left = self.data.observed - self.modelled(x)
        except (ValueError, OverflowError):
            return np.full(1, np.nan)
        return np.concatenate([self.whitened(left), *self._evaluate(x)[1]])

    def slopes(self, x: Array) -> Slopes:
        """By differences that compute only one body again."""
        parts, priors = self._evaluate(x)
        total = functools.reduce(np.add, parts)
        here = self.data.modelled(total)
        ends = np.cumsum([0, *map(len, priors)])
        slopes = Slopes(np.zeros((len(x), *here.shape)), np.zeros((len(x), ends[-1])))
        for index, (part, own) in enumerate(zip(parts, priors)):
            for variable, step, body, excess in self.nudged(x, index, _STEP):
                moved_part, moved_priors = self._own(index, body, excess)
                moved = self.data.modelled(total + (moved_part - part))
                slopes.modelled[variable] = (moved - here) / step
                change = np.subtract(moved_priors, own)
                slopes.priors[variable, ends[index] : ends[index + 1]] = change / step
        slopes.modelled[~np.isfinite(slopes.modelled)] = 0.0
        return slopes

    def jacobian_from(self, slopes: Slopes) -> Array:
        return np.hstack([-self.whitened(slopes.modelled), slopes.priors]).T

    def jacobian(self, x: Array) -> Array:
        return self.jacobian_from(self.slopes(x))


def _shift_of_cover(target: Target, reach: float) -> float | None:
    """What makes the softened cover of the start its own; None where the depth is not free."""
    if "depth" not in target.free or "depth" in target.bounds:
        return None
    softness = _SOFTNESS * reach
    cover = -protrusion(target.body, target.roof)
    kept = (cover if cover > 1e-9 * reach else softness) / softness
    return softness * (kept + math.log(-math.expm1(-kept))) - cover
