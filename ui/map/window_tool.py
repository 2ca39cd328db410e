"""The map tool for a fit's window."""

from __future__ import annotations

import math

import numpy as np
from qgis.PyQt.QtCore import QPoint

from ...core.fitting.starts.window import Circle
from ...plugin.frame import LocalFrame
from .map_tools import GRAB, GestureTool, Place
from .map_view import circle_ring


class WindowTool(GestureTool):
    """A drag on a circle's rim sizes it, one inside moves it, and one outside draws a new one."""

    def begin(self, pixel: QPoint, start: Place, frame: LocalFrame) -> None:
        circles = self._session.fits.shown_circles(frame)
        metre = np.array([start, (start[0] + 1, start[1])]).T
        grab = GRAB / float(np.hypot(*np.diff(self._view.pixels(metre, frame)))[0])
        beyond_rim = {each: math.dist(each[:2], start) - each.radius for each in circles}
        on_rim = [each for each in circles if abs(beyond_rim[each]) <= grab]
        inside = sorted((each for each in circles if beyond_rim[each] < 0), key=lambda c: c.radius)
        self._held = next(iter(on_rim + inside), None)
        self._is_moving = bool(inside) and not on_rim
        self._others = [each for each in circles if self._held and each != self._held]

    def _dragged(self, start: Place, end: Place) -> Circle:
        east, north, radius = self._held or Circle(*start, 0.0)
        if self._is_moving:
            return Circle(east + end[0] - start[0], north + end[1] - start[1], radius)
        return Circle(east, north, math.dist((east, north), end))

    def drag(self, start: Place, end: Place, frame: LocalFrame) -> None:
        self._overlay.sketch = [circle_ring(self._dragged(start, end))]
        self._overlay.update()

    def finish(self, start: Place, end: Place | None, frame: LocalFrame) -> None:
        if end is not None and (circle := self._dragged(start, end)).radius > 0:
            self._session.fits.set_window([*self._others, circle], frame, drawn=True)
