"""All the priors on one free body: those on its place, and those that the body supplies."""

from __future__ import annotations

from typing import Any

import numpy as np

from ... import tuning
from ...bodies import Body
from ...bodies.priors import Burial, Prior, PriorSetting
from ...constants import Array
from ...data.base import Data
from .free_body import FreeBody

_LEAST_BURIAL = 1e-6  # of the distance to the sensor, which keeps a logarithm finite


class BodyPriors:
    """The priors on a body, as residuals of unit variance.

    Only those on its position refer to the start, so that fitting again changes little.
    """

    def __init__(self, free_body: FreeBody, data: Data) -> None:
        self._free_body = free_body
        given = free_body.body
        self._distance = data.sensor_distance(given)
        sensor = data.table[2, data.distance_from(given.east, given.north).argmin()]
        sensor = free_body.ceiling if data.is_downhole else sensor
        self._clearance = max(float(sensor) - free_body.ceiling, 0.0)
        self._below_sensor = max(float(self._burial(given).below_sensor), 0.2 * self._distance)
        setting = PriorSetting(
            free_body.free,
            free_body.bounds,
            self._below_sensor,
            data.heading_near(given),
            free_body.measured,
            free_body.is_users,
            free_body.size_factor,
        )
        self._priors: list[Prior] = given.priors(setting)
        self._moving = [name for name in ("east", "north") if name in free_body.unbounded]
        if self._moving:
            self._priors.append(self._position)
        if "depth" in free_body.free:
            self._priors.append(self._depth)

    def residuals(self, stack: Body) -> list[Array]:
        """The residuals, each as an array over the bodies of the stack."""
        burial = self._burial(stack)
        return [residual for prior in self._priors for residual in prior(stack, burial)]

    def _burial(self, body: Body) -> Burial:
        depth = np.maximum(self._free_body.burial_of(body), 0.0) + _LEAST_BURIAL * self._distance
        return Burial(depth, self._clearance + depth)

    def _position(self, stack: Any, _: Burial) -> list[Array]:
        given = self._free_body.body
        spread = tuning.POSITION_SPREAD * self._distance
        shift = np.array([getattr(stack, name) - getattr(given, name) for name in self._moving])
        if given.is_long and len(shift) == 2:
            # A long body may have been started anywhere along its strike.
            end = stack.elongation().T[1::-1]
            half_length2 = (end * end).sum(axis=0)
            along_spread = np.sqrt(spread**2 + tuning.ALONG_STRIKE_SPREAD**2 * half_length2)
            shift -= (1 - spread / along_spread) * (shift * end).sum(axis=0) / half_length2 * end
        # asinh gives the prior wide tails, for a start that is far off.
        return list(2 * np.arcsinh(shift / (2 * spread)))

    def _depth(self, _: Any, burial: Burial) -> list[Array]:
        return [
            np.log(burial.below_sensor / self._below_sensor) / tuning.DEPTH_SPREAD,
            np.log(burial.below_ground / burial.below_sensor) / tuning.BURIAL_SPREAD,
        ]
