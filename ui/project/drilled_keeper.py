"""Keeps the scratch layer of drilled holes in step with their tables and results."""

from __future__ import annotations

from ...plugin.drilling.drilled_layer import draw_drilled, new_drilled_layer
from ..connections import Connections, DebouncedCall
from ..session import Session
from .project_files import add_layer
from .scratch_layers import mark_as_rebuilt

ROLE = "drilled"


class DrilledKeeper:
    def __init__(self, session: Session) -> None:
        self._session = session
        self._drawn: object = None
        self._draw_soon = DebouncedCall(session.context, session.notices.guard(self._draw))
        self._connections = Connections()
        for signal in (session.drilled.changed, session.heightsSettled):
            self._connections.add(signal, self._draw_soon)

    def close(self) -> None:
        self._connections.clear()
        self._draw_soon.stop()

    def _draw(self) -> None:
        session = self._session
        holes, frame = session.drilled.holes(), session.model.frame
        layer = session.made.layer(ROLE)
        if layer is None and holes and frame is not None:
            layer = new_drilled_layer()
            layer.setCrs(frame.crs)
            add_layer(session.project, session.made, layer)
            session.made.note_layer(ROLE, layer)
            session.madeChanged.emit()
        if layer is not None and frame is not None and self._drawn != (layer.id(), holes):
            self._drawn = (layer.id(), holes)
            mark_as_rebuilt(layer)
            # The hole layer already labels those whose result was recorded in it.
            draw_drilled(layer, holes, frame, named=len(session.drilled.tabled()))
