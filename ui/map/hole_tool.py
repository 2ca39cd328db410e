"""The map tool that draws a hole."""

from __future__ import annotations

import numpy as np
from qgis.PyQt.QtCore import pyqtSignal

from ...plugin.frame import LocalFrame
from ..actions.hole_actions import HoleActions
from ..session import Session
from .map_tools import GestureTool, Place
from .map_view import MapView, Overlay


class HoleTool(GestureTool):
    """A click makes a vertical hole, and a drag runs from the collar to above the end."""

    placed = pyqtSignal()

    def __init__(
        self, view: MapView, overlay: Overlay, session: Session, holes: HoleActions
    ) -> None:
        super().__init__(view, overlay, session)
        self._holes = holes

    def drag(self, start: Place, end: Place, frame: LocalFrame) -> None:
        self._overlay.sketch = [np.array([start, end]).T]
        self._overlay.update()

    def finish(self, start: Place, end: Place | None, frame: LocalFrame) -> None:
        self._holes.add(self._holes.drawn(start, end or start, frame))
        self.placed.emit()
