"""What is expected of a body before its data are seen, as residuals of unit variance.

Every length is taken against the distance of the body's top below the sensor, so that the priors
have no scale. Only the position's refers to the start, so that fitting again changes little.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ..aem.soundings import HEADING
from ..ambient import ANY_FIELD
from ..bodies import Body
from ..bodies.records import Joint
from ..orientation import cos_sin, direction
from ..parameters import Parameter
from .coordinates import SHAPE, Bounds
from .data import Data
from .outlines import outline_prior
from .variables import Target, protrusion

Term = Callable[[Any, float], list[float]]
"""The residuals of a body, whose top is the given distance below the sensor."""

_STRENGTHS = {"SI": (0.1, 1.8), "A/m": (2.0, 1.8), "kg/m³": (300.0, 1.0), "S/m": (5.0, 1.5)}
"""By unit, the usual strength of rock and its spread, as a natural logarithm."""
_SIZE_SPREAD = 1.0  # as a logarithm, like the next three
_SHAPE_SPREAD = 1.0
_COVER_SPREAD = 1.2
_DEPTH_SPREAD = 1.5
_PLACE_SPREAD = 0.5  # distances below the sensor
_ALONG_SPREAD = 0.6  # of the way from a long body's centre to its end
_SWELLING_SPREAD = 0.6  # of the logarithm of a conductor's radius over its cover, where above 0
_STRIKE_SPREAD = 0.45  # of the share of a conductor's normal that points across the line
_OUTSIDE = 2.8  # spreads; a start further out than this is taken as the user's knowledge
_KEPT_SPREAD = 0.5  # of the usual spread, about such a start
_LEAST_COVER = 1e-6  # of the body's reach, which keeps a logarithm finite


class Prior:
    def __init__(self, target: Target, data: Data) -> None:
        self._target = target
        given = target.given
        self._reach = data.reach(given)
        sensor = data.table[2, data.distance_from(given.east, given.north).argmin()]
        self._clearance = max(float(sensor) - target.roof, 0.0)
        self._given_below = max(self._clearance + self._cover(given), 0.2 * self._reach)
        self._terms = (
            self._place_terms()
            + self._size_terms()
            + self._tilt_terms()
            + self._strength_terms()
            + self._conductor_terms(data)
        )

    def residuals(self, body: Body) -> list[float]:
        below = self._clearance + self._cover(body)
        return [value for term in self._terms for value in term(body, below)]

    def _cover(self, body: Body) -> float:
        return max(-protrusion(body, self._target.roof), 0.0) + _LEAST_COVER * self._reach

    def _free(self) -> list[Parameter]:
        return [p for p in self._target.body.parameters() if p.name in self._target.free]

    def _place_terms(self) -> list[Term]:
        target = self._target
        spread = _PLACE_SPREAD * self._reach

        def near_start(name: str) -> Term:
            start = getattr(target.given, name)
            # Beyond a few spreads the pull fades, for a start that is far off.
            return lambda body, _: [2 * math.asinh((getattr(body, name) - start) / spread / 2)]

        def along_start(body: Body, _: float) -> list[float]:
            """A long body may have been started anywhere along it."""
            end = body.elongation()[1::-1]
            shift = np.array([body.east - target.given.east, body.north - target.given.north])
            easing = 1 - spread / math.hypot(spread, _ALONG_SPREAD * math.hypot(*end))
            eased = shift - easing * (shift @ end) / (end @ end) * end
            return [2 * math.asinh(each / spread / 2) for each in eased.tolist()]

        def buried(body: Body, below: float) -> list[float]:
            return [
                math.log(below / self._given_below) / _DEPTH_SPREAD,
                math.log(self._cover(body) / below) / _COVER_SPREAD,
            ]

        unbounded = set(target.free) - target.bounds.keys()
        terms = [near_start(name) for name in ("east", "north") if name in unbounded]
        if len(terms) == 2 and target.given.is_long:
            terms = [along_start]
        return terms + [buried] * ("depth" in unbounded)

    def _size_terms(self) -> list[Term]:
        target = self._target
        usual = type(target.body).typical(1.0, ANY_FIELD)
        sizes = [p for p in self._free() if p.unit == "m" and p.name not in ("east", "north")]
        terms: list[Term] = []
        if (
            Joint.SHAPE in target.body.joints()
            and set(SHAPE) <= set(target.free) - target.bounds.keys()
        ):
            terms.append(self._shape_term(math.prod(usual[name] for name in "abc") ** (1 / 3)))
            sizes = []
        for size in sizes:
            if size.is_outline:
                terms.append(outline_prior(target.given, size.name))
            elif size.name in target.body.even_parameters and size.name not in usual:
                terms.append(self._short_term(size.name))
            elif size.name in usual and size.above == 0:
                terms.append(self._size_term(size.name, usual[size.name]))
        return terms

    def _size_term(self, name: str, usual: float) -> Term:
        below = self._given_below
        start = getattr(self._target.given, name)
        bounds = self._target.bounds.get(name)
        centre, spread = _adapted(usual * below, _SIZE_SPREAD, start, bounds)
        if centre != usual * below:
            return lambda body, _: [math.log(getattr(body, name) / centre) / spread]
        return lambda body, below: [math.log(getattr(body, name) / (usual * below)) / spread]

    def _short_term(self, name: str) -> Term:
        """A size that may be 0, and is seldom more than twice the distance below the sensor."""
        least = self._target.bounds.get(name, (0.0, 0.0))[0]
        longest = max(getattr(self._target.given, name) / 2, least, 2 * self._given_below)
        return lambda body, _: [(getattr(body, name) / longest) ** 2]

    def _shape_term(self, usual: float) -> Term:
        """The mean of the semi-axes' logarithms, and the rest of them as a matrix.

        Unlike a, b and c, that matrix changes smoothly where two axes change places.
        """
        given: Any = self._target.given
        logs = np.log(given.semi_axes())
        centre, spread = _adapted(
            usual, _SIZE_SPREAD, math.exp(logs.mean()) / self._given_below, None
        )
        shape_spread = _SHAPE_SPREAD
        if (departure := float(np.linalg.norm(logs - logs.mean()))) > (_OUTSIDE + 1) * shape_spread:
            shape_spread = departure
        rows, columns = np.triu_indices(3)
        counted = np.where(rows == columns, 1, math.sqrt(2)) / shape_spread

        def term(body: Any, below: float) -> list[float]:
            logs = np.log(body.semi_axes())
            mean = logs.sum() / 3
            axes = body.axes()
            shape = (axes.T * (logs - mean) @ axes)[rows, columns] * counted
            return [(mean - math.log(centre * below)) / spread, *shape.tolist()]

        return term

    def _tilt_terms(self) -> list[Term]:
        """A kind that is vertical unless its tilt is stated is taken to be steep."""
        given = self._target.given
        steep = next((p for p in self._free() if p.name == given.tilts_with), None)
        if steep is None or steep.default != 90 or steep.name in self._target.bounds:
            return []
        if abs(90 - getattr(given, steep.name)) > 2 * given.tilt_spread:
            return []

        def tilt(body: Body, _: float) -> list[float]:
            angle = getattr(body, steep.name)
            lean = 90 - angle
            if steep.above == 0:
                # This is the same near the vertical, and endless for a body that cannot be level.
                lean = -math.degrees(math.log(math.tan(math.radians(angle) / 2)))
            return [lean / given.tilt_spread * each for each in cos_sin(body.downhill)]

        return [tilt]

    def _conductor_terms(self, data: Data) -> list[Term]:
        """A conductor seldom swells to the ground, and lines are flown across the strike."""
        target = self._target
        if not (target.body.is_conductor and target.free):
            return []
        unbounded = set(target.free) - target.bounds.keys()
        given = target.given
        heading = data.table[HEADING, data.distance_from(given.east, given.north).argmin()]
        left = direction(heading - 90, 0)

        def clear(body: Any, _: float) -> list[float]:
            return [max(math.log(body.radius / self._cover(body)), 0.0) / _SWELLING_SPREAD]

        def across(body: Any, _: float) -> list[float]:
            return [float(body.plane()[2] @ left) / _STRIKE_SPREAD]

        return [clear] * ("radius" in unbounded) + [across] * ("strike" in unbounded)

    def _strength_terms(self) -> list[Term]:
        return [self._strength_term(p) for p in self._free() if p.unit in _STRENGTHS]

    def _strength_term(self, parameter: Parameter) -> Term:
        name = parameter.name
        start = abs(getattr(self._target.given, name))
        centre, spread = _adapted(*_STRENGTHS[parameter.unit], start, self._target.bounds.get(name))
        # Below this a strength is as good as none, and may change its sign.
        knee = centre * math.exp(-3 * spread)
        return lambda body, _: [math.log(math.hypot(getattr(body, name), knee) / centre) / spread]


def _adapted(
    centre: float, spread: float, start: float, bounds: Bounds | None
) -> tuple[float, float]:
    """A log-normal prior's centre and spread, once it has given way to what the user says."""
    low, high = bounds or (0.0, math.inf)
    low, high = (-high, -low) if high <= 0 else (max(low, 0.0), high)
    if low > 0 and math.isfinite(high):
        return math.sqrt(low * high), max(math.log(high / low) / 2, 0.1)
    if start and low <= start <= high and abs(math.log(start / centre)) > _OUTSIDE * spread:
        return start, _KEPT_SPREAD * spread
    margin = math.exp(spread / 2)
    return min(max(centre, low * margin), high / margin), spread
