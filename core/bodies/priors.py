"""Priors on a body's shape and rock properties, as residuals of unit variance.

Sizes are measured against the distance of the body's top below the sensor, so that the priors have
no scale of their own. Each prior takes a stack of bodies.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from .. import tuning
from ..constants import Array
from ..orientation import cos_sin
from ..parameters import Parameter
from .records import Bounds, Measurement


class Burial(NamedTuple):
    """How deep the top of each body in a stack lies, in m."""

    below_ground: Array
    below_sensor: Array


Prior = Callable[[Any, Burial], list[Array]]
"""Gives a stack's residuals, each as an array over its bodies."""


class PriorSetting(NamedTuple):
    """What a body's priors depend on, besides the body as the user gave it."""

    free: tuple[str, ...]
    bounds: Mapping[str, Bounds]
    below_sensor: float
    """The distance of the given body's top below the sensor, in m."""
    heading: float | None
    """The direction of flight above the body, in degrees, where the data have one."""
    measured: Mapping[str, Measurement]
    is_users: bool = True
    """Whether the body is the user's, so that an extreme value in it may be knowledge."""
    size_factor: float = 1.0
    """The factor on the medians of the sizes."""

    def is_unbounded(self, *names: str) -> bool:
        """Whether all these parameters are free, and have no bounds."""
        return all(name in self.free and name not in self.bounds for name in names)


def adapted(
    median: float, spread: float, start: float, bounds: Bounds | None, setting: PriorSetting
) -> tuple[float, float]:
    """The median and the spread of a log-normal prior, once it has given way to the user.

    Bounds that hold the median only truncate the prior, so that they narrow an interval without
    moving it. Other bounds, or a start far out in the tail, show that the user knows better.
    """
    low, high = bounds or (0.0, math.inf)
    low, high = (-high, -low) if high <= 0 else (max(low, 0.0), high)
    is_far_out = start > 0 and abs(math.log(start / median)) > tuning.USERS_KNOWLEDGE * spread
    if is_far_out and setting.is_users and low <= start <= high:
        return start, spread / 2
    is_excluded = max(low / median, median / high) > math.exp(spread)
    if not is_excluded:
        return median, spread
    if low > 0 and math.isfinite(high):
        return math.sqrt(low * high), max(math.log(high / low) / 2, 0.1)
    margin = math.exp(spread / 2)
    return min(max(median, low * margin), high / margin), spread


def size_prior(name: str, typical: float, start: float, setting: PriorSetting) -> Prior:
    """A log-normal prior about `typical` times the top's distance below the sensor."""
    typical *= setting.size_factor
    usual = typical * setting.below_sensor
    median, spread = adapted(usual, tuning.SIZE_SPREAD, start, setting.bounds.get(name), setting)

    def residuals(stack: Any, burial: Burial) -> list[Array]:
        expected = typical * burial.below_sensor if median == usual else median
        return [np.log(getattr(stack, name) / expected) / spread]

    return residuals


def short_size_prior(name: str, start: float, setting: PriorSetting) -> Prior:
    """A prior for a size that may be 0, and is seldom twice the distance below the sensor."""
    least = setting.bounds.get(name, (0.0, 0.0))[0]
    longest = max(start / 2, least, 2 * setting.below_sensor)
    return lambda stack, _: [(getattr(stack, name) / longest) ** 2]


def steepness_prior(tilt: Parameter, spread: float) -> Prior:
    """A normal prior on the lean from the vertical, whose `spread` is in degrees."""

    def residuals(stack: Any, _: Burial) -> list[Array]:
        angle = getattr(stack, tilt.name)
        lean = 90 - angle
        if tilt.above == 0:
            # This equals the lean near the vertical, and is infinite where the body would be level.
            lean = -np.degrees(np.log(np.tan(np.radians(angle) / 2)))
        return [lean / spread * each for each in cos_sin(stack.downhill)]

    return residuals


def measured_prior(parameter: Parameter, mean: float, deviation: float) -> Prior:
    """The prior of a measured value, with that mean and standard deviation.

    Susceptibility, remanence and conductivity scatter log-normally in rock, and the rest normally.
    """
    name = parameter.name
    if parameter.unit == "°":
        return lambda stack, _: [((getattr(stack, name) - mean + 180) % 360 - 180) / deviation]
    if mean <= 0 or parameter.unit == "kg/m³":
        return lambda stack, _: [(getattr(stack, name) - mean) / deviation]
    spread = math.sqrt(math.log1p((deviation / mean) ** 2))
    median = mean * math.exp(-(spread**2) / 2)
    # asinh is the logarithm for all but negligible values, and lets a start be zero.
    knee = 1e-3 * median
    centre = math.asinh(median / knee)
    return lambda stack, _: [(np.arcsinh(getattr(stack, name) / knee) - centre) / spread]


def rock_property_prior(parameter: Parameter, start: float, setting: PriorSetting) -> Prior:
    """A log-normal prior on the magnitude of a susceptibility, remanence, density or the like."""
    usual = tuning.ROCK_PROPERTIES[parameter.unit]
    bounds = setting.bounds.get(parameter.name)
    median, spread = adapted(*usual, abs(start), bounds, setting)
    # The prior is flat below this, so that the property can change its sign.
    negligible = median * math.exp(-3 * spread)
    rare, limit = tuning.ROCK_LIMITS.get(parameter.unit, (math.inf, math.inf))
    is_beyond_rock = setting.is_users and abs(start) > limit
    has_short_tail = math.isfinite(limit) and (median, spread) == usual and not is_beyond_rock

    def residuals(stack: Any, _: Burial) -> list[Array]:
        magnitude = np.hypot(getattr(stack, parameter.name), negligible)
        residual = np.log(magnitude / median) / spread
        if has_short_tail:
            tail = 4 * np.log(np.maximum(magnitude / rare, 1.0)) / math.log(limit / rare)
            residual = np.copysign(np.hypot(residual, tail), residual)
        return [residual]

    return residuals
