"""The variables of a fit, and the bodies that they stand for."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..bodies import Body
from ..constants import Array
from .coordinates import Block, Bounds, Values, blocks_for, usual_angles
from .data import Data

_INSIDE = 1e-3  # A variable that starts on a bound would never leave it.


@dataclass(frozen=True)
class Target:
    """A body, the ground above it, and what the fit may change."""

    body: Body
    ground: float
    free: tuple[str, ...]
    bounds: Mapping[str, Bounds]
    origin: Body | None = None
    """The body as the user gave it, which sets the bounds that they did not."""
    sheet_depth: float = 0.0
    """The depth of a conductive sheet that the body must lie beneath, in m."""

    @property
    def roof(self) -> float:
        """The elevation that the body is kept under."""
        return self.ground - self.sheet_depth

    @property
    def given(self) -> Body:
        return self.origin or self.body

    @property
    def free_numbers(self) -> list[str]:
        """The free parameters, less any vertices."""
        return [name for name in self.free if name != self.body.outline_parameter()]

    def holding(self, names: Sequence[str]) -> Target:
        """The same target, with these parameters no longer free."""
        return replace(self, free=tuple(name for name in self.free if name not in names))

    def at(self, body: Body) -> Target:
        """The same target, with the fit's start moved to this body."""
        return Target(body, self.ground, self.free, self.bounds, self.given, self.sheet_depth)


@dataclass(frozen=True)
class State:
    """Bodies, with the cover's conductance where that is free."""

    bodies: tuple[Body, ...]
    conductance: float | None = None


Watcher = Callable[[State], None]


class Variables:
    """A vector that is 0 at the targets' bodies, and moves what is free in them.

    With `polar`, a remanence moves as a strength and a direction, and not as one vector.
    """

    def __init__(self, targets: Sequence[Target], data: Data, polar: bool = False) -> None:
        self.targets = list(targets)
        self.data = data
        self.keeps_buried = True
        self.blocks: list[tuple[int | None, Block, slice]] = []
        self.owners: list[int | None] = []
        """The index of the body that each variable moves; None for the cover."""
        self.lower = np.empty(0)
        self.upper = np.empty(0)
        for index, target in enumerate(targets):
            blocks = blocks_for(
                target.body,
                target.given,
                target.ground,
                target.free,
                target.bounds,
                data.reach(target.body),
                polar,
            )
            for block in blocks:
                self._add(index, block)

    def _add(self, owner: int | None, block: Block) -> None:
        start = len(self.owners)
        self.blocks.append((owner, block, slice(start, start + len(block.bounds))))
        self.owners += [owner] * len(block.bounds)
        self.lower = np.append(self.lower, [low for low, _ in block.bounds])
        self.upper = np.append(self.upper, [high for _, high in block.bounds])

    @property
    def start(self) -> Array:
        margin = np.minimum(_INSIDE, (self.upper - self.lower) / 4)
        return np.asarray(np.clip(0.0, self.lower + margin, self.upper - margin))

    def values(self, x: Array, owner: int | None) -> Values:
        return {
            name: value
            for who, block, part in self.blocks
            if who == owner
            for name, value in zip(block.names, block.values(x[part]))
        }

    def _unburied(self, x: Array, index: int) -> Body:
        target = self.targets[index]
        if not target.free:
            return target.body
        values = vars(target.body) | self.values(x, index)
        if "depth" in values:
            values["elevation"] = target.ground - values.pop("depth")
        usual_angles(values, target.free)
        return type(target.body)(**values)

    def body(self, x: Array, index: int) -> tuple[Body, float]:
        """The body, lowered if it would break the ground, and by how much. It may raise."""
        target = self.targets[index]
        body = self._unburied(x, index)
        excess = protrusion(body, target.roof)
        if excess <= 0 or not target.free or not self.keeps_buried:
            return body, 0.0
        deepest = target.bounds.get("depth", (0, math.inf))[1]
        if "depth" in target.free and target.ground - body.elevation + excess <= deepest:
            return body.lowered(excess), excess
        if excess > max(protrusion(target.given, target.roof), 0) + 1e-9:
            raise ValueError("The body would break the ground")
        return body, 0.0

    def anomaly_of(self, index: int, body: Body) -> Array:
        """The rows that one body adds to the response of a model with no bodies."""
        part = self.data.part(body, index, self.targets[index].ground)
        return self.data.modelled(part) - self.data.modelled(0 * part)

    def state(self, x: Array) -> State:
        bodies = tuple(self.body(x, index)[0] for index in range(len(self.targets)))
        return State(bodies, self.values(x, None).get("conductance"))

    def nudged(self, x: Array, index: int, step: float) -> Iterator[tuple[int, float, Body, float]]:
        """Each of a body's variables, a step either way that it can take, and `body` there."""
        for variable in [i for i, owner in enumerate(self.owners) if owner == index]:
            for signed in (step, -step):
                trial = x.copy()
                trial[variable] += signed
                if self.lower[variable] <= trial[variable] <= self.upper[variable]:
                    try:
                        body, excess = self.body(trial, index)
                    except ValueError:
                        continue
                    yield variable, signed, body, excess
                    break

    def at_bounds(self, x: Array, owner: int | None) -> list[str]:
        """The parameters that rest on a bound."""
        near = np.minimum(x - self.lower, self.upper - x) < 2 * _INSIDE
        return [
            name
            for who, block, part in self.blocks
            if who == owner
            for name, is_near in zip(block.names, near[part])
            if is_near
        ]


def protrusion(body: Body, ground: float) -> float:
    """How far the body rises above where it may be, in m."""
    return body.top - ground + body.least_cover
