"""Lets QGIS close Lodestone's scratch layers without asking, as they are rebuilt when needed."""

from __future__ import annotations

from collections.abc import Iterable

from qgis.core import QgsMapLayer

from ..connections import Connections, DebouncedCall
from ..session import Session

# QGIS closes a scratch layer without asking if this property is a non-zero number. Paste Style
# copies it to other layers, so a distinctive value is used, which can be recognised and removed.
_CLOSE_UNASKED = "skipMemoryLayersCheck"
_OUR_VALUE = 10_570


def mark_as_rebuilt(layer: QgsMapLayer) -> None:
    """Marks a scratch layer as one that QGIS may close without asking to save it."""
    layer.setCustomProperty(_CLOSE_UNASKED, _OUR_VALUE)


class ScratchLayerGuard:
    """Removes that mark from the user's own scratch layers, which QGIS would silently discard."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self._connections = Connections()
        guard = session.notices.guard
        self._unmark_soon = DebouncedCall(session.context, guard(self._unmark_other_layers))
        self._connections.add(session.project.layersAdded, guard(self._watch, 1))
        self._watch(session.project.mapLayers().values())

    def close(self) -> None:
        self._connections.clear()
        self._unmark_soon.stop()

    def _watch(self, layers: Iterable[QgsMapLayer]) -> None:
        for layer in layers:
            if layer.providerType() == "memory":
                self._connections.add(layer.rendererChanged, self._unmark_soon)
        self._unmark_soon()

    def _unmark_other_layers(self) -> None:
        for layer in self._session.project.mapLayers().values():
            is_marked = str(layer.customProperty(_CLOSE_UNASKED)) == str(_OUR_VALUE)
            if is_marked and not self._session.made.has(layer):
                layer.removeCustomProperty(_CLOSE_UNASKED)
