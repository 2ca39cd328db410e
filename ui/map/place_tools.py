"""The map tools that add a body."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
from qgis.core import QgsPointLocator, QgsPointXY
from qgis.gui import QgsMapMouseEvent, QgsSnapIndicator
from qgis.PyQt.QtCore import QPoint, Qt, pyqtSignal
from qgis.PyQt.QtGui import QKeyEvent

from ...core.bodies import Body
from ...core.constants import Array
from ...plugin.frame import LocalFrame
from ...plugin.messages import tr
from ...plugin.model.outline_layer import plan_rings
from ..actions.body_actions import BodyActions
from ..session import Session
from .map_tools import GestureTool, Place
from .map_view import MapView, Overlay

Proposer = Callable[[Place, LocalFrame], bool]
"""Is offered each click, and is true if it has taken on fitting a body there."""


class ClickTool(GestureTool):
    """The tool that only passes a click on. A drag counts as a click at its middle."""

    placed = pyqtSignal()

    def __init__(
        self, view: MapView, overlay: Overlay, session: Session, propose: Proposer
    ) -> None:
        super().__init__(view, overlay, session)
        self._propose = propose

    def drag(self, start: Place, end: Place, frame: LocalFrame) -> None:
        pass

    def finish(self, start: Place, end: Place | None, frame: LocalFrame) -> None:
        east, north = np.mean([start, end or start], axis=0).tolist()
        self._propose((east, north), frame)
        self.placed.emit()


class PlaceTool(ClickTool):
    """The tool that places a body at a click, or draws it by a drag."""

    def __init__(
        self,
        view: MapView,
        overlay: Overlay,
        session: Session,
        propose: Proposer,
        kind: type[Body],
        actions: BodyActions,
    ) -> None:
        super().__init__(view, overlay, session, propose)
        self._kind = kind
        self._actions = actions

    def begin(self, pixel: QPoint, start: Place, frame: LocalFrame) -> None:
        self._body, self._ground = self._actions.suggested(self._kind, *start, frame)

    def drag(self, start: Place, end: Place, frame: LocalFrame) -> None:
        if end != start:
            self._overlay.sketch = plan_rings(self._body.drawn(np.array([start, end])))
            self._overlay.update()

    def finish(self, start: Place, end: Place | None, frame: LocalFrame) -> None:
        if end is not None and end != start:
            self._add_drawn(np.array([start, end]), frame)
        elif not self._propose(start, frame):
            self._actions.add(self._body, frame, self._ground)
        self.placed.emit()

    def _add_drawn(self, places: Array, frame: LocalFrame) -> None:
        body, ground = self._actions.drawn(self._kind, places, frame)
        self._actions.add(body, frame, ground)


class OutlineTool(PlaceTool):
    """The tool that digitises an outline as QGIS's own do, with the project's snapping.

    A right click ends it, and after a single point places the usual body there. An outline that is
    refused stays on the map, to be taken back point by point.
    """

    def __init__(
        self,
        view: MapView,
        overlay: Overlay,
        session: Session,
        propose: Proposer,
        kind: type[Body],
        actions: BodyActions,
    ) -> None:
        super().__init__(view, overlay, session, propose, kind, actions)
        self._points: list[QgsPointXY] = []
        """In the map's CRS, as the model's frame may move between two clicks."""
        self._pointer: list[QgsPointXY] = []
        self._indicator = QgsSnapIndicator(view.canvas)
        view.canvas.destinationCrsChanged.connect(self._forget)

    def canvasPressEvent(self, event: QgsMapMouseEvent) -> None:
        pass

    def canvasMoveEvent(self, event: QgsMapMouseEvent) -> None:
        self._pointer = [event.snapPoint()]
        self._indicator.setMatch(event.mapPointMatch())
        self._attempt(self._sketch)

    def canvasReleaseEvent(self, event: QgsMapMouseEvent) -> None:
        if event.button() == Qt.MouseButton.LeftButton:
            self._pointer = [event.snapPoint()]
            if self._pointer != self._points[-1:]:
                self._points += self._pointer
        elif event.button() == Qt.MouseButton.RightButton and self._points:
            self._pointer = []
            self._attempt(self._end)
        self._attempt(self._sketch)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() in (Qt.Key.Key_Backspace, Qt.Key.Key_Delete):
            self._points = self._points[:-1]
        elif event.key() == Qt.Key.Key_Escape:
            self._points = []
        else:
            super().keyPressEvent(event)
            return
        self._session.notices.withdraw_warning()
        event.ignore()  # Otherwise QGIS would go on to delete the selected features.
        self._attempt(self._sketch)

    def deactivate(self) -> None:
        self._forget()
        self._indicator.setMatch(QgsPointLocator.Match())
        super().deactivate()

    def _forget(self) -> None:
        self._points = []
        self._pointer = []

    def _local(self, points: list[QgsPointXY]) -> tuple[Array, LocalFrame]:
        crs = self._view.canvas.mapSettings().destinationCrs()
        frame = self._session.coordinates.frame_at(points[0], crs)
        return np.array([self._view.local(point, frame) for point in points]), frame

    def _sketch(self) -> None:
        points = [*self._points, *self._pointer, *self._points[:1]]
        self._overlay.sketch = [self._local(points)[0].T] if self._points else []
        self._overlay.update()

    def _end(self) -> None:
        places, frame = self._local(self._points)
        if not math.isfinite(places.sum()):
            raise ValueError(tr("That place is too far from the model."))
        if len(places) == 1:
            east, north = places[0].tolist()
            self.begin(QPoint(), (east, north), frame)
            self.finish((east, north), None, frame)
        elif len(places) == 2:
            raise ValueError(tr("An outline needs three points or more. Click another."))
        else:
            try:
                self._add_drawn(places, frame)
            except ValueError as error:
                advice = tr("Backspace takes a point back, and Escape all of them.")
                raise ValueError(f"{str(error).rstrip('.')}. {advice}") from None
            self.placed.emit()
        self._forget()
