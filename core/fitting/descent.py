"""Levenberg and Marquardt's method in a trust region, for residuals of unit variance."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ..constants import Array

_WIDEST_STEP = 3.0
_MOST_RETREATS = 8
_NO_HEADWAY = 0.3  # χ²


class Objective(Protocol):
    lower: Array
    upper: Array

    def residuals(self, x: Array) -> Array: ...

    def jacobian(self, x: Array) -> Array: ...


@dataclass(frozen=True)
class Point:
    x: Array
    residuals: Array
    jacobian: Array
    """The last one computed, which may be that of the step before."""
    converged: bool = False

    @property
    def cost(self) -> float:
        return float(self.residuals @ self.residuals)


def descend(
    objective: Objective,
    start: Point,
    tolerance: float,
    steps: int,
    watch: Callable[[Array], None] = lambda _: None,
    offset: Array | float = 0.0,
    enough: float = 0.0,
) -> Point:
    """The nearest minimum of |residuals − offset|².

    It ends where a step would gain less than `tolerance`, or the cost is down to `enough`.
    """
    x, left, jacobian = start.x, start.residuals - offset, start.jacobian
    radius = _WIDEST_STEP if enough else 1.0
    for step in range(steps):
        if step:
            jacobian = objective.jacobian(x)
        slope = left @ jacobian
        held = ((x <= objective.lower) & (slope > 0)) | ((x >= objective.upper) & (slope < 0))
        moving = jacobian * ~held
        curvatures, axes = np.linalg.eigh(moving.T @ moving)
        curvatures = np.maximum(curvatures, 0)
        along = left @ moving @ axes
        if along**2 @ (1 / (curvatures + _damping(curvatures, along, _WIDEST_STEP))) < tolerance:
            return Point(x, left + offset, jacobian, converged=True)
        cost = left @ left
        for _ in range(_MOST_RETREATS):
            solve = axes / (curvatures + _damping(curvatures, along, radius)) @ axes.T @ moving.T
            trial = np.clip(x - solve @ left, objective.lower, objective.upper)
            foreseen = left + jacobian @ (trial - x)
            promised = cost - foreseen @ foreseen
            found = objective.residuals(trial) - offset
            length = float(np.linalg.norm(trial - x))
            # A straight step leaves a curved valley; the same Jacobian leads back into it.
            for _ in range(3):
                if not np.isfinite(found @ found) or cost - found @ found > 0.8 * promised:
                    break
                back = np.clip(trial - solve @ (found - foreseen), objective.lower, objective.upper)
                there = objective.residuals(back) - offset
                if not there @ there < found @ found:
                    break
                trial, found = back, there
            gain = cost - found @ found
            if not gain > 0.25 * promised:
                radius = length / 2.5
            elif gain > 0.6 * promised:
                radius = min(max(radius, 2 * length), _WIDEST_STEP)
            if gain > 0:
                break
        else:
            return Point(x, left + offset, jacobian, converged=True)
        x, left = trial, found
        watch(x)
        if left @ left <= enough or (step and gain < (tolerance / 4 or _NO_HEADWAY)):
            return Point(x, left + offset, jacobian, converged=True)
    return Point(x, left + offset, jacobian)


def _damping(curvatures: Array, along: Array, radius: float) -> float:
    """The least damping that keeps the step within the radius, by Newton's method."""
    damping = 1e-15 * curvatures[-1] + 1e-9
    for _ in range(20):
        step = along / (curvatures + damping)
        length2 = step @ step
        if length2 <= 1.2 * radius**2:
            break
        damping += (length2**0.5 / radius - 1) * length2 / (step**2 @ (1 / (curvatures + damping)))
    return float(damping)
