"""A body that a single flight line passes, which cannot show the side that it lies on."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ...bodies import Body
from ...data.base import Data
from ...data.surveys import Surveys, as_surveys, ranked_for
from ...regional import is_one_line
from ..solve.search import Search
from ..terms.term import surveys_among
from .footprints import footprint_of
from .restarts import starts_at

_SEEN_WITHIN = 2.0  # of a body's distance to the sensor
_ACROSS = 0.3  # A coordinate with this share of the way across the line is not fixed.


class OneLine:
    """The only flight line near a body, as a point and a unit direction in the complex plane."""

    def __init__(self, point: complex, direction: complex) -> None:
        self._point = point
        self._direction = direction

    @classmethod
    def near(cls, data: Surveys, body: Body) -> OneLine | None:
        """The flight line near a body; None if more than one line, or a logged hole, is near it."""
        first, *others = ranked_for(as_surveys(data), body)
        # Another survey that is as close fixes what one line cannot, unless it is that line again.
        margin = _SEEN_WITHIN * first.sensor_distance(body)
        close = [each for each in others if each.sensor_distance(body) < margin]
        lines = [cls._of_survey(each, body) for each in (first, *close) if each.responds_to(body)]
        return lines[0] if lines and all(lines) else None

    @classmethod
    def _of_survey(cls, data: Data, body: Body) -> OneLine | None:
        if data.is_downhole:
            return None
        distance = data.distance_from(body.east, body.north)
        footprint = footprint_of([body], data)
        margin = _SEEN_WITHIN * data.sensor_distance(body)
        margin += 0.0 if footprint is None else footprint.half_width
        is_near = distance <= distance.min() + margin
        east, north = data.table[:2, is_near]
        if len(east) < 2 or not is_one_line(east, north):
            return None
        points = east + 1j * north
        doubled = ((points - points.mean()) ** 2).sum()
        return cls(complex(points.mean()), complex(np.exp(0.5j * np.angle(doubled))))

    def mirrored(self, body: Body) -> Body:
        """The body's mirror image in the vertical plane of the line."""
        offset = complex(body.east, body.north) - self._point
        place = self._point + self._direction**2 * offset.conjugate()
        changes = {"east": place.real, "north": place.imag}
        turn = body.turns_with
        if turn is not None and getattr(body, turn) is not None:
            bearing = 90 - math.degrees(np.angle(self._direction))
            # A plane dips to the right of its strike, so its image strikes the opposite way.
            changes[turn] = (2 * bearing - getattr(body, turn) + 180 * (turn == "strike")) % 360
        if "rake" in vars(body):
            changes["rake"] = -vars(body)["rake"] % 180
        return body.changed(**changes)

    def unfixed(self, free: Sequence[str]) -> list[str]:
        """Those free parameters that this single line cannot constrain: strike and offset."""
        across = {"east": abs(self._direction.imag), "north": abs(self._direction.real)}
        return [name for name in free if name == "strike" or across.get(name, 0) > _ACROSS]


def try_mirror_images(search: Search) -> None:
    """Restarts the search with each body that only one line passes on that line's other side."""
    data = [term.stations for term in surveys_among(search.terms)]
    for optimum in list(search.optima):
        model, images = optimum.model, []
        for index, (body, free_body) in enumerate(zip(optimum.bodies, model.free_bodies)):
            if {"east", "north"} <= set(free_body.free) and (line := OneLine.near(data, body)):
                images.append(list(optimum.bodies))
                images[-1][index] = line.mirrored(body)
        if images:
            search.descend({model: starts_at(model, search.terms, images)})
