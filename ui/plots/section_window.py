"""The distances and elevations that the section shows."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ...core.constants import Array

_SIDE, _BELOW, _ABOVE = 0.15, 0.2, 0.1  # margins, as shares of the size of what is shown
_SLACK = 1.5  # how much wider than it need be a window at true scale may stay

Span = tuple[float, float]
"""The least and the greatest of some distances along a track."""


def within(distance: Array, span: Span | None) -> Any:
    """A mask of the stations in a span, or of all of them if it holds none."""
    low, high = span or (-np.inf, np.inf)
    inside = (distance >= low) & (distance <= high)
    return inside if inside.any() else np.ones(len(distance), bool)


class Window(NamedTuple):
    """A rectangle of the section, in m."""

    left: float
    right: float
    low: float
    high: float

    @classmethod
    def around(cls, points: Array) -> Window:
        """The smallest window that holds some rows of distance and elevation."""
        (left, low), (right, high) = np.nanmin(points, axis=0), np.nanmax(points, axis=0)
        return cls(float(left), float(right), float(low), float(high))

    @property
    def width(self) -> float:
        return self.right - self.left

    @property
    def height(self) -> float:
        return self.high - self.low

    def moved(self, along: float, up: float) -> Window:
        return Window(self.left + along, self.right + along, self.low + up, self.high + up)

    def scaled(self, factor: float, distance: float, elevation: float) -> Window:
        """The window so many times as large, about a point that stays where it is."""
        about = (distance, distance, elevation, elevation)
        return Window(*(float(at + factor * (edge - at)) for edge, at in zip(self, about)))

    def with_headroom(self) -> Window:
        """The window with room for labels above, and to drag a body deeper."""
        height = self.height or 1.0
        return self._replace(low=self.low - _BELOW * height, high=self.high + _ABOVE * height)

    def with_aspect(self, aspect: float) -> Window:
        """The window with its top and height kept, made so many times as wide as it is high."""
        middle, half = (self.left + self.right) / 2, aspect * self.height / 2
        return self._replace(left=middle - half, right=middle + half)

    def holds(self, other: Window) -> bool:
        is_abreast = self.left <= other.left and other.right <= self.right
        return is_abreast and self.low <= other.low and other.high <= self.high


def true_scale_window(subject: Window, aspect: float, before: Window | None) -> Window:
    """A window of a given width over height, in which the subject is well in view.

    The window from `before` is kept while it serves, or a body would spring back to the middle
    after every drag.
    """
    wanted = subject.with_headroom()
    height = max(wanted.height, (1 + 2 * _SIDE) * subject.width / aspect)
    if before is not None:
        before = before.with_aspect(aspect)
        if before.holds(subject) and before.height < _SLACK * height:
            return before
    high = subject.high + _ABOVE * height
    return wanted._replace(low=high - height, high=high).with_aspect(aspect)
