"""Keeps the scratch layer of the bodies' outlines in step with the model."""

from __future__ import annotations

from collections.abc import Iterable

from qgis.core import QgsMapLayer, QgsVectorLayer

from ...plugin.model.outline_layer import draw_outlines, new_outline_layer
from ..connections import Connections, DebouncedCall
from .project_files import add_layer
from .session import Session

# QGIS closes a scratch layer without asking where this property is a number other than 0. Paste
# Style carries it to other layers, so ours has a value by which it can be taken off them again.
_CLOSE_UNASKED = "skipMemoryLayersCheck"
_OUR_VALUE = 10_570


class OutlineKeeper:
    def __init__(self, session: Session) -> None:
        self._session = session
        self._project = session.project
        self._drawn: object = None
        self._connections = Connections()
        guard = session.notices.guard
        self._unmark_soon = DebouncedCall(session, guard(self._unmark_other_layers))
        self._connections.add(session.model.changed, guard(self._draw))
        self._connections.add(self._project.layersAdded, guard(self._watch, 1))
        self._watch(self._project.mapLayers().values())

    def close(self) -> None:
        self._connections.clear()
        self._unmark_soon.stop()

    def _watch(self, layers: Iterable[QgsMapLayer]) -> None:
        for layer in layers:
            if layer.providerType() == "memory":
                self._connections.add(layer.rendererChanged, self._unmark_soon)
        self._unmark_soon()

    def _unmark_other_layers(self) -> None:
        own = self._session.made.layer("outlines")
        for layer in self._project.mapLayers().values():
            is_marked = str(layer.customProperty(_CLOSE_UNASKED)) == str(_OUR_VALUE)
            if is_marked and layer is not own:
                layer.removeCustomProperty(_CLOSE_UNASKED)

    def _draw(self) -> None:
        model = self._session.model
        bodies = [(body, entry.colour) for entry, body in model.shown()]
        layer = self._session.made.layer("outlines")
        if layer is None and bodies and model.layer is not None:
            layer = self._add_below(model.layer)
        if layer is None or self._drawn == (layer.id(), bodies, model.frame):
            return
        self._drawn = (layer.id(), bodies, model.frame)
        layer.setCustomProperty(_CLOSE_UNASKED, _OUR_VALUE)
        if model.frame is None:
            layer.dataProvider().truncate()
            layer.triggerRepaint()
        else:
            draw_outlines(layer, bodies, model.frame)

    def _add_below(self, model: QgsVectorLayer) -> QgsVectorLayer:
        layer = new_outline_layer()
        layer.setCrs(model.crs())
        root = self._project.layerTreeRoot()
        node = root.findLayer(model.id())
        position = root.children().index(node) + 1 if node in root.children() else 0
        add_layer(self._project, self._session.made, layer, position)
        self._session.made.note_layer("outlines", layer)
        self._session.madeChanged.emit()
        return layer
