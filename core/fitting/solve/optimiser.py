"""Levenberg–Marquardt in a trust region, with bounds, for many starts at once.

The starts advance in step, so that one evaluation of the objective serves them all.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from ...constants import Array, Indices, Mask

WIDEST_STEP = 3.0
"""The greatest radius of the trust region, in variables for which 1 is a large change."""

_SHORTEST_STEP = 1e-9
_MOST_REJECTIONS = 8  # in a row
_CORRECTIONS = 2


class Objective(Protocol):
    """A sum of squares. Its methods take a row of variables for each start."""

    lower: Array
    upper: Array

    def residuals(self, x: Array) -> Array:
        """A row of residuals for each start, which is NaN where its variables are not valid."""

    def linearised(self, x: Array) -> tuple[Array, Array]:
        """The residuals, and their derivatives as (start, variable, residual)."""


class Stopping(NamedTuple):
    """When a minimisation ends."""

    steps: int
    gain: float = 0.0
    """It ends when a step would lower the sum of squares by less than this."""
    relative_gain: float = 0.0
    """Or by less than this share of the sum."""
    enough: float = 0.0
    """Or when the sum is down to this."""


class Perturbed(NamedTuple):
    """Problems that start at one point, and each minimise |residuals − offset|²."""

    offsets: Array
    """A row for each problem."""
    residuals: Array
    jacobian: Array
    """The objective's residuals and their derivatives, at the common start."""


class Minima(NamedTuple):
    """Where each start has ended."""

    x: Array
    residuals: Array
    jacobian: Array
    is_converged: Mask


def minimise(
    objective: Objective,
    starts: Array,
    stopping: Stopping,
    on_step: Callable[[Array], None] = lambda _: None,
    perturbed: Perturbed | None = None,
) -> Minima:
    """The local minimum nearest each row of `starts`. One that is not valid stays where it is.

    `on_step` is given the best variables so far. For `perturbed` problems the Jacobians that are
    returned may be those of an earlier step, since only the variables are wanted.
    """
    x = starts.copy()
    if perturbed is None:
        residuals, jacobian = objective.linearised(x)
        offsets = np.zeros((len(x), 1))
    else:
        offsets = perturbed.offsets
        residuals = perturbed.residuals - offsets
        jacobian = np.repeat(perturbed.jacobian[None], len(x), axis=0)
    costs = (residuals**2).sum(axis=1)
    radii = np.full(len(x), 1.0 if perturbed is None else WIDEST_STEP)
    steps, rejections = np.zeros((2, len(x)), dtype=int)
    is_converged = np.zeros(len(x), dtype=bool)
    active = np.flatnonzero(np.isfinite(costs) & (stopping.steps > 0))
    while active.size:
        local = _LocalModel(objective, x[active], residuals[active], jacobian[active])
        least_gain = np.maximum(stopping.gain, stopping.relative_gain * costs[active])
        can_gain = local.greatest_gain() > least_gain
        is_converged[active[~can_gain]] = True
        active, least_gain = active[can_gain], least_gain[can_gain]
        if not active.size:
            break
        trial, found, promised = local.step(
            np.flatnonzero(can_gain), radii[active], offsets[active]
        )

        gain = costs[active] - (found**2).sum(axis=1)
        length = np.minimum(np.sqrt(((trial - x[active]) ** 2).sum(axis=1)), radii[active])
        grown = np.minimum(np.maximum(radii[active], 2 * length), WIDEST_STEP)
        kept = np.where(gain > 0.6 * promised, grown, radii[active])
        is_foreseen = (gain > 0.25 * promised) & (gain > 0)
        radii[active] = np.where(is_foreseen, kept, length / 2.5)

        is_better = gain > 0
        moved = active[is_better]
        x[moved], residuals[moved] = trial[is_better], found[is_better]
        costs[moved] -= gain[is_better]
        steps[moved] += 1
        rejections[active] = np.where(is_better, 0, rejections[active] + 1)
        is_stalled = is_better & (gain < least_gain / 4) & (steps[active] > 1)
        is_stalled |= (rejections[active] >= _MOST_REJECTIONS) | ~(length > _SHORTEST_STEP)
        is_converged[active] = is_stalled | (is_better & (costs[active] <= stopping.enough))
        goes_on = ~is_converged[active] & (steps[active] < stopping.steps)
        stale = moved if perturbed is None else active[is_better & goes_on]
        if stale.size:
            jacobian[stale] = objective.linearised(x[stale])[1]
        on_step(x[np.nanargmin(costs)])
        active = active[goes_on]
    return Minima(x, residuals, jacobian, is_converged)


class _LocalModel:
    """The linear model of the residuals about each of some points, in its principal axes."""

    def __init__(self, objective: Objective, x: Array, residuals: Array, jacobian: Array) -> None:
        self._objective = objective
        self._x, self._residuals, self._jacobian = x, residuals, jacobian
        self._gradient = _times(jacobian, residuals)
        self._hessian = jacobian @ jacobian.swapaxes(1, 2)
        is_lowest, is_highest = x <= objective.lower, x >= objective.upper
        self._hold(np.zeros(x.shape, dtype=bool))
        # A variable on a bound is held there if the step leads outward: first those whose gradient
        # does too. The gradient alone would hold one that can move inward along a narrow valley.
        is_pushed_out = np.where(self._gradient > 0, is_lowest, is_highest)
        while ((is_lowest | is_highest) & self._moves).any():
            backward = _times(self._axes, self._slopes / self._widest)
            leaves = np.where(backward > 0, is_lowest, is_highest) & self._moves
            if not leaves.any():
                break
            first = leaves & is_pushed_out
            self._hold(~self._moves | np.where(first.any(axis=1, keepdims=True), first, leaves))

    def _hold(self, is_held: Mask) -> None:
        """Finds the principal axes of the variables that are not held."""
        self._moves = moves = ~is_held
        curvatures, self._axes = np.linalg.eigh(
            self._hessian * (moves[:, :, None] & moves[:, None])
        )
        self._curvatures = np.maximum(curvatures, 0) + (1e-15 * curvatures[:, -1:] + 1e-100)
        self._slopes = _times(self._axes.swapaxes(1, 2), self._gradient * moves)
        self._widest = _damped(self._curvatures, self._slopes, np.full(len(moves), WIDEST_STEP))

    def greatest_gain(self) -> Array:
        """About how far the sum of squares could fall in the widest step."""
        return np.asarray((self._slopes**2 / self._widest).sum(axis=1))

    def step(self, rows: Indices, radii: Array, offsets: Array) -> tuple[Array, Array, Array]:
        """For some of the points: the next point, its residuals, and the gain that was promised."""
        objective = self._objective
        x, residuals, jacobian = self._x[rows], self._residuals[rows], self._jacobian[rows]
        axes = self._axes[rows] * self._moves[rows, :, None]
        damped = _damped(self._curvatures[rows], self._slopes[rows], radii)
        inverse = axes / damped[:, None] @ axes.swapaxes(1, 2)

        def against(start: Array, misfit: Array, some: Indices | slice) -> Array:
            change = _times(inverse[some], _times(jacobian[some], misfit))
            return np.minimum(np.maximum(start - change, objective.lower), objective.upper)

        trial = against(x, residuals, slice(None))
        foreseen = residuals + _times(jacobian.swapaxes(1, 2), trial - x)
        before = (residuals**2).sum(axis=1)
        promised = before - (foreseen**2).sum(axis=1)
        found = objective.residuals(trial) - offsets
        costs = (found**2).sum(axis=1)
        # A straight step leaves a curved valley, and the same Jacobian leads back into it.
        astray = np.arange(len(x))
        for _ in range(_CORRECTIONS):
            astray = astray[before[astray] - costs[astray] < 0.8 * promised[astray]]
            if not astray.size:
                break
            corrected = against(trial[astray], found[astray] - foreseen[astray], astray)
            there = objective.residuals(corrected) - offsets[astray]
            is_better = (there**2).sum(axis=1) < costs[astray]
            astray = astray[is_better]
            trial[astray], found[astray] = corrected[is_better], there[is_better]
            costs[astray] = (found[astray] ** 2).sum(axis=1)
        return trial, found, promised


def _times(matrices: Array, vectors: Array) -> Array:
    return np.asarray((matrices @ vectors[:, :, None])[:, :, 0])


def _damped(curvatures: Array, slopes: Array, radii: Array) -> Array:
    """The curvatures plus the least damping that keeps each step within its radius.

    Newton's method on the inverse of the step's length climbs to it from a lower bound.
    """
    least = (np.abs(slopes) / radii[:, None] - curvatures).max(axis=1, keepdims=True)
    damped = curvatures + np.maximum(least, 0.0)
    for _ in range(20):
        squares = (slopes / damped) ** 2
        length2 = squares.sum(axis=1)
        is_long = length2 > 1.2 * radii**2
        if not is_long.any():
            break
        increase = (np.sqrt(length2) / radii - 1) * length2 / (squares / damped).sum(axis=1)
        damped += np.where(is_long, increase, 0.0)[:, None]
    return np.asarray(damped)
