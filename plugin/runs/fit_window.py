"""The window of a fit: circles that stay put for as long as they cover the bodies' anomalies."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

from ...core.bodies import Body
from ...core.data.surveys import Surveys, leading_for
from ...core.fitting.starts.window import Circle, covering

_CORE = 0.5  # of the circle that a body would get anew: what its old one must still hold


@dataclass(frozen=True)
class Window:
    """Circles of stations to fit. If `drawn`, they never change. New ones get `radius`, if set."""

    circles: tuple[Circle, ...] = ()
    drawn: bool = False
    radius: float | None = None

    def holds(self, body: Body) -> bool:
        return any(circle.holds(body) for circle in self.circles)

    def covering(self, data: Surveys, bodies: Sequence[Body], held: Sequence[int]) -> Window:
        """The window with a circle for each body that lacks one, and none that no body needs.

        Bodies whose indices are `held` need none.
        """
        if self.drawn:
            return self
        needed = []
        for index, body in enumerate(bodies):
            if index in held:
                continue
            new = Circle(body.east, body.north, self.radius or 0.0)
            new = new if self.radius else covering(leading_for(data, body), body, index)
            old = [circle for circle in self.circles if _holds_core(circle, new)]
            needed.append(min(old, key=lambda circle: math.dist(circle[:2], new[:2]), default=new))
        return Window(tuple(dict.fromkeys(needed)), radius=self.radius)


def _holds_core(old: Circle, new: Circle) -> bool:
    return math.dist(old[:2], new[:2]) + _CORE * new.radius <= old.radius
