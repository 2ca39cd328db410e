"""What a single flight line cannot tell of a conductor: its strike, and its place to the side."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...bodies import Body
from ...regional import is_one_line
from ..result import Fit, label_of
from .data import AemData

_SEEN_WITHIN = 2.0  # of a body's reach
_ACROSS = 0.3  # A coordinate with this share of the way across the line is not fixed.
_MEANINGLESS = 90.0  # degrees, as a deviation


class OneLine:
    """The only line that passes near a body, as a point on it and its direction."""

    def __init__(self, point: complex, direction: complex) -> None:
        self._point = point
        self._direction = direction

    @classmethod
    def near(cls, data: AemData, body: Body) -> OneLine | None:
        distance = data.distance_from(body.east, body.north)
        east, north = data.table[:2, distance <= distance.min() + _SEEN_WITHIN * data.reach(body)]
        if len(east) < 2 or not is_one_line(east, north):
            return None
        points = east + 1j * north
        doubled = ((points - points.mean()) ** 2).sum()
        return cls(complex(points.mean()), complex(np.exp(0.5j * np.angle(doubled))))

    def mirrored(self, body: Any) -> Body:
        """The body on the other side, which has the same response but for the left component."""
        offset = complex(body.east, body.north) - self._point
        place = self._point + self._direction**2 * offset.conjugate()
        changes = {"east": place.real, "north": place.imag}
        if body.strike is not None:
            bearing = 90 - math.degrees(np.angle(self._direction))
            changes["strike"] = (2 * bearing - body.strike + 180) % 360
        mirrored: Body = body.changed(**changes)
        return mirrored

    def loose(self, free: Sequence[str]) -> list[str]:
        """Those of the free parameters that the line does not fix."""
        across = {"east": abs(self._direction.imag), "north": abs(self._direction.real)}
        return [name for name in free if name == "strike" or across.get(name, 0) > _ACROSS]


def with_one_line_said(fit: Fit, data: AemData, plain: bool) -> Fit:
    """The fit, saying of each body under one line what is not fixed.

    A plain fit has no prior to bound those values, so their meaningless deviations become infinite.
    """
    warnings = []
    deviations, intervals = list(map(dict, fit.deviations)), list(map(dict, fit.intervals))
    by_prior = list(fit.set_by_prior)
    for index, body in enumerate(fit.bodies):
        line = OneLine.near(data, body)
        loose = [] if line is None else line.loose(list(fit.deviations[index]))
        if not loose:
            continue
        what = ["its strike"] * ("strike" in loose)
        what += ["how far to the side it lies"] * (loose != ["strike"])
        warnings.append(
            f"{label_of(fit.bodies, index)} is seen by one line, which cannot fix "
            f"{' or '.join(what)}."
        )
        if not plain:
            by_prior[index] = list(dict.fromkeys([*by_prior[index], *loose]))
            continue
        for name in loose:
            if deviations[index][name] > (_MEANINGLESS if name == "strike" else data.reach(body)):
                deviations[index][name] = math.inf
                intervals[index][name] = (-math.inf, math.inf)
    return dataclasses.replace(
        fit,
        deviations=deviations,
        intervals=intervals,
        set_by_prior=by_prior,
        warnings=warnings + fit.warnings,
    )
