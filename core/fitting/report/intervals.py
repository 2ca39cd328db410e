"""The 90% intervals and the standard deviations of one fitted body's values."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ...ambient import AmbientField
from ...bodies import Body
from ...bodies.records import Bounds
from ...bodies.stack import members
from ...constants import Array
from ..parameters.model import Model, MovingBody
from ..solve.optimum import Optimum
from ..solve.posterior import STEP
from .result import DEVIATIONS_IN_90
from .values import DERIVED, natural_size, reported, reported_like, values_of

VAGUE = 0.5
"""The deviation, as a share of a value's natural size, beyond which it is not resolved."""
LOOSE = 0.25
"""The deviation, likewise, below which a value is well known whatever its prior does."""

_FEWEST_FOR_VERTICES = 8  # samples
_OF_EVERY_KIND = ("east", "north", "depth_to_top", "volume", "moment", "mass")
"""The values that mean the same for every kind of body."""
_SUSCEPTIBILITIES = ("susceptibility", "k2", "k3")


def interval(samples: Array, best: float) -> Bounds:
    """The 90% interval of some samples, stretched if need be to hold the best value.

    Each half of the samples is taken as half of a normal distribution, which is steadier than a
    quantile of so few. A competing optimum far to one side is still reached through the quantile.
    """
    ordered = np.sort(samples[np.isfinite(samples)])
    if not ordered.size:
        return best, best
    positions = np.array([0.08, 0.5, 0.92]) * (len(ordered) - 1)
    low, middle, high = np.interp(positions, np.arange(len(ordered)), ordered).tolist()
    below, above = (
        DEVIATIONS_IN_90 * math.sqrt(2 * (side @ side) / len(side))
        for side in (np.minimum(ordered - middle, 0), np.maximum(ordered - middle, 0))
    )
    return (
        min(max(middle - below, float(ordered[0])), low, best),
        max(min(middle + above, float(ordered[-1])), high, best),
    )


class Stack(NamedTuple):
    """One body's samples about one optimum."""

    bodies: Body
    free: tuple[str, ...]
    model: Model
    is_further: bool = False
    """Whether they were drawn beyond the optimum's share of the probability."""

    @classmethod
    def of(cls, optimum: Optimum, x: Array, index: int) -> Stack:
        """The body at this index of the optimum's model, for each row of variables."""
        (own,) = (each for each in optimum.model.moving if each.place == index)
        stack = own.variables.trial(x[:, own.columns]).stack
        return cls(stack, own.variables.free_body.free, optimum.model)


class BodyUncertainty:
    """How well one body of the `best` optimum is known.

    With priors, the intervals are those of the `samples`. A plain fit's are the standard ones of
    least squares, from the Gaussian at the optimum.
    """

    def __init__(
        self,
        best: Optimum,
        moving: MovingBody,
        samples: Sequence[Stack],
        field: AmbientField,
    ) -> None:
        self._best, self._moving, self._samples, self._field = best, moving, samples, field
        self.free_body = free_body = moving.variables.free_body
        self.body = best.bodies[moving.place]
        self.values = reported(self.body, free_body.ground, free_body.free, field)
        self._slopes = self._value_slopes()
        self.intervals: dict[str, tuple[Any, Any]]
        if best.model.has_priors:
            self.intervals = self._sampled_intervals()
            self.deviations = {name: _deviation(*ends) for name, ends in self.intervals.items()}
        else:
            self.deviations = {n: best.gaussian.deviation(s) for n, s in self._slopes.items()}
            self.intervals = {name: self._normal_interval(name) for name in self.values}

    def _reported(self, stack: Body, free: Sequence[str]) -> dict[str, Array]:
        own = self.free_body
        return reported_like(stack, self.body, own.ground, free, self._field, own.bounds.keys())

    def _value_slopes(self) -> dict[str, Array]:
        """Each value's derivatives by the model's variables."""
        x, columns = self._best.x, self._moving.columns
        trial, (steps,) = self._moving.variables.stepped(
            x[None, columns], STEP, keeps_buried=self._best.model.has_priors
        )
        stepped = self._reported(trial.stack, self.free_body.free)
        slopes = {name: np.zeros(len(x)) for name in self.values}
        for name in slopes.keys() & stepped.keys():
            slopes[name][columns] = np.nan_to_num((stepped[name][1:] - stepped[name][0]) / steps)
        return slopes

    def _sampled_intervals(self) -> dict[str, Bounds]:
        drawn = []
        for each in self._samples:
            if type(each.bodies) is type(self.body):
                shared = [name for name in each.free if vars(self.body).get(name, 0) is not None]
                values = self._reported(each.bodies, shared)
                names = values.keys() - (_OF_EVERY_KIND if each.is_further else ())
            else:
                values = values_of(each.bodies, self.free_body.ground, each.free, self._field)
                names = values.keys() & _OF_EVERY_KIND
            drawn.append({name: values[name] for name in names})
        return {
            name: interval(np.concatenate([[], *(each.get(name, []) for each in drawn)]), value)
            for name, value in self.values.items()
        }

    def _normal_interval(self, name: str) -> Bounds:
        """A value's interval from its deviation, cut off where the value itself must end."""
        value, body = self.values[name], self.body
        least = dict.fromkeys(DERIVED.keys() - {"mass"}, 0.0)
        least |= {p.name: max(p.at_least, p.above) for p in body.parameters() if p.unit != "°"}
        least |= {each.name: 0.0 for each in body.derived if not each.factors}
        default_low = 0.0 if name in _SUSCEPTIBILITIES and value >= 0 else -math.inf
        low, high = self.free_body.bounds.get(name, (default_low, math.inf))
        low = min(max(low, least.get(name, -math.inf)), value)
        margin = DEVIATIONS_IN_90 * self.deviations[name]
        return max(value - margin, low), min(value + margin, max(high, value))

    def looser_than(self, share: float, distance: float) -> list[str]:
        """The names of the values whose deviation exceeds this share of their natural size."""
        return [
            name
            for name, value in self.values.items()
            if self.deviations[name] > share * natural_size(name, value, self.body, distance)
            and self.deviations[name] > 0
        ]

    def set_by_prior(self, distance: float) -> list[str]:
        """The names of the poorly known values that the priors constrain more than the data do.

        Those are the values for which over half of the posterior variance comes from the priors.
        """
        if not self._best.model.has_priors:
            return []
        share_of = self._best.gaussian.share_of_priors
        loose = (n for n in self.looser_than(LOOSE, distance) if n not in self.free_body.measured)
        return [name for name in loose if share_of(self._slopes[name]) > 0.5]

    def of_vertices(self, name: str) -> tuple[tuple[Any, Any], float]:
        """The 90% interval and the RMS standard deviation of the outline parameter `name`.

        The interval is two lists of vertices: the lower and the upper end of every coordinate.
        """
        body = self.body
        best = np.ravel(getattr(body, name))
        ends = np.outer([-math.inf, math.inf], np.ones(len(best)))
        # Another model's vertices have no order in common with these.
        stacks = [each.bodies for each in self._samples if each.model is self._best.model]
        offsets = [
            np.ravel(np.add(getattr(each, name), (each.east - body.east, each.north - body.north)))
            for stack in stacks
            for each in members(stack)
        ]
        if len(offsets) >= _FEWEST_FOR_VERTICES:
            ends = np.array(list(map(interval, np.transpose(offsets), best))).T
        low, high = (tuple(map(tuple, end.reshape(-1, 2).tolist())) for end in ends)
        return (low, high), _deviation(0.0, math.sqrt(np.mean((ends[1] - ends[0]) ** 2)))


def _deviation(low: float, high: float) -> float:
    return (high - low) / (2 * DEVIATIONS_IN_90)
