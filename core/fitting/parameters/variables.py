"""One body's variables, and the stacks of bodies that they stand for."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ...bodies import Body
from ...bodies.stack import are_valid, rows_of, stack_of, with_values
from ...constants import Array, Mask
from .free_body import FreeBody
from .transforms import transforms_for, usual_angles

_SOFTNESS = 0.05  # of the distance to the sensor: the burial depth under which it moves as a log
_AT_BOUND = 2e-3  # of a variable


class Trial(NamedTuple):
    """A stack of bodies that the optimiser is trying, and whether each of them is valid."""

    stack: Body
    is_valid: Mask
    lowered_by: Array
    """How far each body had to be lowered to stay buried, in distances to the sensor."""


class BodyVariables:
    """Converts between one body's free parameters and the optimiser's variables.

    `distance` is that from the body to the sensor, and scales its position. A body whose depth is
    free is kept buried in one of two ways. With `is_soft`, its burial depth is the softplus of what
    the variables ask for, so that it nears the ground ever more slowly. Otherwise it is lowered as
    far as needed, and may come to rest against the ground.
    """

    def __init__(self, free_body: FreeBody, distance: float, is_soft: bool = False) -> None:
        self.free_body = free_body
        self.distance = distance
        self._transforms = transforms_for(free_body, distance)
        self._softness = _SOFTNESS * distance * (is_soft and "depth" in free_body.unbounded)
        self._given = stack_of([free_body.body])
        ends = np.cumsum([0, *(len(each.bounds) for each in self._transforms)])
        self._columns = list(map(slice, ends, ends[1:]))
        bounds = [pair for each in self._transforms for pair in each.bounds]
        self.lower, self.upper = np.reshape(bounds, (-1, 2)).T
        self._lone_names = [each.names[0] for each in self._transforms if len(each.names) == 1]

    def __len__(self) -> int:
        return len(self.lower)

    def of(self, body: Body) -> Array:
        """The variables that reproduce a body's free parameters, clipped to their bounds."""
        values = vars(body) | {"depth": self.free_body.ground - body.elevation}
        if self._softness:
            burial = self.free_body.burial_of(body)
            wanted = burial / self._softness if burial > 1e-9 * self.distance else 1.0
            before_softplus = self._softness * (wanted + math.log(-math.expm1(-wanted)))
            values["depth"] += before_softplus - burial
        x = [
            variable
            for each in self._transforms
            for variable in each.to_variables(*(values[name] for name in each.names))
        ]
        return np.asarray(np.clip(x, self.lower, self.upper))

    def trial(self, x: Array, keeps_buried: bool = True) -> Trial:
        """The stack with one body for each row of variables in `x`.

        Without `keeps_buried`, the bodies may rise above the ground.
        """
        values = vars(rows_of(self._given, np.zeros(len(x), dtype=int)))
        for each, columns in zip(self._transforms, self._columns):
            values.update(zip(each.names, each.to_values(x[:, columns])))
        if "depth" in values:
            values["elevation"] = self.free_body.ground - values.pop("depth")
        usual_angles(values, self._lone_names)
        stack = with_values(self._given, values)
        is_valid = are_valid(stack, self._lone_names)
        if not keeps_buried:
            return Trial(stack, is_valid, np.zeros(len(x)))
        return self._buried(stack, is_valid)

    def _buried(self, stack: Body, is_valid: Mask) -> Trial:
        free_body = self.free_body
        burial = free_body.burial_of(stack)
        is_valid &= np.isfinite(burial)
        if self._softness:
            drop = self._softness * np.logaddexp(0, -burial / self._softness)
            lowered_by = np.zeros(len(drop))
        else:
            protrusion = np.maximum(-burial, 0.0)
            deepest = free_body.bounds.get("depth", (0, math.inf))[1]
            has_room = free_body.ground - stack.elevation + protrusion <= deepest
            drop = protrusion * (has_room & ("depth" in free_body.free))
            # A body that was given above the ground may stay there, but rise no further.
            is_valid &= protrusion - drop <= max(-free_body.burial_of(free_body.body), 0) + 1e-9
            lowered_by = drop / self.distance
        return Trial(
            with_values(stack, {"elevation": stack.elevation - drop}), is_valid, lowered_by
        )

    def stepped(self, x: Array, step: float, keeps_buried: bool = True) -> tuple[Trial, Array]:
        """The bodies for finite differences about each row of `x`, and the steps that they took.

        For each row, the stack has the body itself, and then one for a step in each variable. A
        step that would pass a bound, or give an invalid body, goes the other way.
        """
        count = len(self)
        pattern = np.eye(count + 1, count, k=-1)

        def trial_of(steps: Array) -> Trial:
            moved = x[:, None] + pattern * steps[:, None]
            return self.trial(moved.reshape(-1, count), keeps_buried)

        steps = np.where((self.lower <= x + step) & (x + step <= self.upper), step, -step)
        trial = trial_of(steps)
        is_blocked = ~trial.is_valid.reshape(len(x), -1)[:, 1:]
        if is_blocked.any():
            steps = np.where(is_blocked, -steps, steps)
            trial = trial_of(steps)
        return trial, steps

    def at_bounds(self, x: Array) -> list[str]:
        """The names of the parameters that rest on a bound."""
        is_near = np.minimum(x - self.lower, self.upper - x) < _AT_BOUND
        return [
            name
            for each, columns in zip(self._transforms, self._columns)
            for name, near in zip(each.names, is_near[columns])
            if near
        ]
