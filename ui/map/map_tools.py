"""Map tools. A press starts a gesture, moves update it, and release or Escape ends it."""

from __future__ import annotations

import contextlib
import dataclasses
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from qgis.gui import QgsMapMouseEvent, QgsMapTool
from qgis.PyQt.QtCore import QPoint, Qt
from qgis.PyQt.QtGui import QKeyEvent

from ...core.bodies import Body
from ...core.drilling.hole import Hole
from ...plugin.frame import LocalFrame
from ...plugin.messages import tr
from ...plugin.model.outline_layer import plan_rings
from ..actions.body_actions import BodyActions
from ..actions.hole_actions import HoleActions
from ..hits import grabbed, is_in_or_on
from ..session import Session
from ..state.hole_state import HoleEntry
from ..state.model_state import BodyEntry
from .map_view import TURN, MapView, Overlay

Place = tuple[float, float]

_DRAG = 4  # pixels
GRAB = 9  # pixels


def _bearing(start: Place, end: Place) -> float:
    return math.degrees(math.atan2(end[0] - start[0], end[1] - start[1])) % 360


class GestureTool(QgsMapTool):
    """A map tool whose gestures are a click or a drag.

    Subclasses see places in the model's frame. `finish` gets None for a plain click.
    """

    def __init__(self, view: MapView, overlay: Overlay, session: Session) -> None:
        super().__init__(view.canvas)
        self._view = view
        self._overlay = overlay
        self._session = session
        self._pressed: tuple[QPoint, Place, LocalFrame] | None = None
        self._dragging = False
        self.setCursor(Qt.CursorShape.CrossCursor)
        view.canvas.keyPressed.connect(self._key_during_gesture)

    def _key_during_gesture(self, event: QKeyEvent) -> None:
        """Takes Escape during a drag, when the canvas passes no key on to its tool."""
        if self._pressed is not None and event.key() == Qt.Key.Key_Escape:
            self.abandon()

    def begin(self, pixel: QPoint, start: Place, frame: LocalFrame) -> None:
        pass

    def drag(self, start: Place, end: Place, frame: LocalFrame) -> None:
        raise NotImplementedError

    def finish(self, start: Place, end: Place | None, frame: LocalFrame) -> None:
        raise NotImplementedError

    def canvasPressEvent(self, event: QgsMapMouseEvent) -> None:
        def press() -> None:
            crs = self._view.canvas.mapSettings().destinationCrs()
            frame = self._session.coordinates.frame_at(event.mapPoint(), crs)
            start = self._view.local(event.mapPoint(), frame)
            if not math.isfinite(sum(start)):
                raise ValueError(tr("That place is too far from the model."))
            self.begin(event.pos(), start, frame)
            self._pressed = (event.pos(), start, frame)

        self.abandon()
        if event.button() == Qt.MouseButton.LeftButton:
            self._attempt(press)

    def canvasMoveEvent(self, event: QgsMapMouseEvent) -> None:
        if self._pressed is not None:
            pixel, start, frame = self._pressed
            self._dragging |= (event.pos() - pixel).manhattanLength() > _DRAG
            if self._dragging:
                self._attempt(
                    lambda: self.drag(start, self._view.local(event.mapPoint(), frame), frame)
                )

    def canvasReleaseEvent(self, event: QgsMapMouseEvent) -> None:
        if self._pressed is not None:
            pixel, start, frame = self._pressed
            dragged = self._dragging or (event.pos() - pixel).manhattanLength() > _DRAG
            end = self._view.local(event.mapPoint(), frame) if dragged else None
            self._pressed = None
            self._attempt(lambda: self.finish(start, end, frame))
            self.abandon()

    def deactivate(self) -> None:
        self.abandon()
        super().deactivate()

    def abandon(self) -> None:
        was_dragging = self._dragging
        self._pressed = None
        self._dragging = False
        self._overlay.sketch = ()
        self._overlay.update()
        if was_dragging and self._session.model.draft:
            self._session.model.show_draft({})
        if was_dragging and self._session.holes.draft:
            self._session.holes.show_draft(None)

    def _attempt(self, action: Callable[[], None]) -> None:
        try:
            action()
        except Exception as error:
            self.abandon()
            self._session.notices.error(error)


class TrackTool(GestureTool):
    """The tool that shows the flight line at a click, or a free profile along a drag."""

    def drag(self, start: Place, end: Place, frame: LocalFrame) -> None:
        self._overlay.sketch = [np.array([start, end]).T]
        self._overlay.update()

    def finish(self, start: Place, end: Place | None, frame: LocalFrame) -> None:
        if end is None or end == start:
            self._session.profile.show_line_at(*start, frame)
        else:
            x, y = frame.from_local(*np.array([start, end]).T)
            self._session.profile.show_free_profile([float(v) for v in (x[0], y[0], x[1], y[1])])


class EditTool(TrackTool):
    """The tool that drags a body, a hole or a handle. A click beside them picks a line."""

    def __init__(
        self,
        view: MapView,
        overlay: Overlay,
        session: Session,
        actions: BodyActions,
        holes: HoleActions,
    ) -> None:
        super().__init__(view, overlay, session)
        self._actions = actions
        self._holes = holes
        self._held: tuple[BodyEntry, Body, str | None] | None = None
        self._held_hole: tuple[HoleEntry, Hole, bool] | None = None
        """With whether it is held by its end, and not by its collar."""
        self.setCursor(Qt.CursorShape.ArrowCursor)

    def activate(self) -> None:
        super().activate()
        self._overlay.with_handles = True
        self._overlay.update()

    def deactivate(self) -> None:
        self._overlay.with_handles = False
        super().deactivate()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() in (Qt.Key.Key_Delete, Qt.Key.Key_Backspace) and (
            self._held_hole or self._session.model.current
        ):
            self._attempt(self._holes.delete if self._held_hole else self._actions.delete)
            event.ignore()  # To the canvas this means that the tool has dealt with the key.
        else:
            super().keyPressEvent(event)

    def begin(self, pixel: QPoint, start: Place, frame: LocalFrame) -> None:
        at = np.array([pixel.x(), pixel.y()])
        self._held_hole = self._hole_under(at, frame)
        self._held = None if self._held_hole else self._under(at, frame)
        if self._held_hole is not None:
            self._holes.select(self._held_hole[0].id)
        elif self._held is not None:
            self._session.model.select(self._held[0].id)

    def _hole_under(self, pixel: Any, frame: LocalFrame) -> tuple[HoleEntry, Hole, bool] | None:
        holes = self._session.holes
        handles = (
            (math.dist(at, pixel), entry is holes.current, (entry, hole, is_end))
            for entry, hole in holes.shown()
            for is_end, at in zip((False, True), self._view.pixels(hole.trace[:2], frame).T)
        )
        return grabbed(handles, GRAB)

    def _moved_hole(self, start: Place, end: Place) -> Hole:
        held: Any = self._held_hole
        return self._holes.moved(held[1], (end[0] - start[0], end[1] - start[1]), held[2])

    def _under(self, pixel: Any, frame: LocalFrame) -> tuple[BodyEntry, Body, str | None] | None:
        """The selected body's handle; else a centre; else the smallest body around the point."""
        model = self._session.model
        hits = []
        for entry, body in model.shown():
            handles = self._view.handles(body, frame) if entry is model.current else []
            nearest = min(handles, key=lambda each: math.dist(each.at, pixel), default=None)
            if nearest is not None and math.dist(nearest.at, pixel) <= GRAB:
                return entry, body, nearest.name
            centre = self._view.pixels(np.array([[body.east], [body.north]]), frame)[:, 0]
            ring = self._view.pixels(plan_rings(body)[0], frame)
            if math.dist(centre, pixel) <= GRAB:
                hits.append((-1.0 if entry is model.current else 0.0, entry, body))
            elif is_in_or_on(ring.T, pixel):
                hits.append((float(np.ptp(ring, axis=1).prod()), entry, body))
        best = min(hits, key=lambda hit: (round(hit[0]), hit[1] is not model.current), default=None)
        return None if best is None else (*best[1:], None)

    def _moved(self, start: Place, end: Place, body: Body, handle: str | None) -> Body:
        centre = (body.east, body.north)
        if handle is None:
            return dataclasses.replace(
                body, east=body.east + end[0] - start[0], north=body.north + end[1] - start[1]
            )
        if handle == TURN:
            turned: dict[str, Any] = {str(body.turns_with): round(_bearing(centre, end), 1)}
            return dataclasses.replace(body, **turned)
        east, north = np.subtract(end, start)
        return body.plan_grips()[handle].pulled(np.array([north, east, 0.0]))

    def drag(self, start: Place, end: Place, frame: LocalFrame) -> None:
        if self._held_hole is not None:
            self._session.holes.show_draft(self._moved_hole(start, end))
        elif self._held is not None:
            entry, body, handle = self._held
            # A vertex may pass over a side on its way. Only where it is let go must it be valid.
            with contextlib.suppress(ValueError):
                self._session.model.show_draft({entry.id: self._moved(start, end, body, handle)})

    def finish(self, start: Place, end: Place | None, frame: LocalFrame) -> None:
        if self._held_hole is not None:
            if end is not None:
                self._holes.change(self._held_hole[0], self._moved_hole(start, end))
        elif self._held is None and end is None:
            super().finish(start, None, frame)
        elif self._held is not None and end is not None:
            entry, body, handle = self._held
            text = {None: tr("Move {name}"), TURN: tr("Turn {name}")}.get(
                handle, tr("Resize {name}")
            )
            self._actions.change(
                entry, self._moved(start, end, body, handle), text.format(name=entry.row.name)
            )
