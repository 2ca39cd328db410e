"""Keeps the scratch layer of bodies' outlines and holes' traces in step with the model."""

from __future__ import annotations

from qgis.core import QgsVectorLayer

from ...plugin.drilling.hole_rows import HOLE_COLOUR
from ...plugin.model.outline_layer import draw_outlines, new_outline_layer
from ..connections import Connections
from ..session import Session
from .project_files import add_layer, position_below
from .scratch_layers import mark_as_rebuilt


class OutlineKeeper:
    def __init__(self, session: Session) -> None:
        self._session = session
        self._project = session.project
        self._drawn: object = None
        self._connections = Connections()
        for signal in (session.model.changed, session.holes.changed):
            self._connections.add(signal, session.notices.guard(self._draw))

    def close(self) -> None:
        self._connections.clear()

    def _draw(self) -> None:
        model = self._session.model
        bodies = [(body, entry.colour) for entry, body in model.shown()]
        holes = [entry.hole for entry in self._session.holes.entries if entry.hole is not None]
        layer = self._session.made.layer("outlines")
        if layer is None and bodies and model.layer is not None:
            layer = self._add_below(model.layer)
        if layer is None or self._drawn == (layer.id(), bodies, holes, model.frame):
            return
        self._drawn = (layer.id(), bodies, holes, model.frame)
        mark_as_rebuilt(layer)
        if model.frame is None:
            layer.dataProvider().truncate()
            layer.triggerRepaint()
        else:
            traces = [(hole.trace[:2], HOLE_COLOUR) for hole in holes]
            draw_outlines(layer, bodies, model.frame, traces)

    def _add_below(self, model: QgsVectorLayer) -> QgsVectorLayer:
        layer = new_outline_layer()
        layer.setCrs(model.crs())
        position = position_below(self._project, [model])
        add_layer(self._project, self._session.made, layer, position)
        self._session.made.note_layer("outlines", layer)
        self._session.madeChanged.emit()
        return layer
