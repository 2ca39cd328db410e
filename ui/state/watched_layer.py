"""Watches a vector layer, such as that of targets or holes, for edits and selections."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from qgis.core import QgsProject, QgsVectorLayer
from qgis.PyQt.QtCore import QObject

from ...plugin.files.layers import drop_stand_in_crs
from ..connections import Connections, DebouncedCall


def change_signals(layer: QgsVectorLayer) -> list[Any]:
    """The signals after which a layer's features must be read again."""
    edits = [layer.layerModified, layer.afterRollBack, layer.afterCommitChanges]
    source = [layer.crsChanged, layer.dataChanged, layer.dataSourceChanged]
    return [*edits, *source, layer.subsetStringChanged, layer.undoStack().indexChanged]


class WatchedLayer:
    """Watches one layer. Calls `changed` soon after an edit, and `selected` on a new selection."""

    def __init__(
        self,
        owner: QObject,
        project: QgsProject,
        changed: Callable[[], object],
        selected: Callable[[], object],
    ) -> None:
        self._project = project
        self._id: str | None = None
        self._changed_soon = DebouncedCall(owner, changed)
        self._selected = selected
        self._connections = Connections()

    @property
    def layer(self) -> QgsVectorLayer | None:
        layer = self._project.mapLayer(self._id or "")
        return layer if isinstance(layer, QgsVectorLayer) and layer.isValid() else None

    def follow(self, layer_id: str | None) -> bool:
        """Watches the layer with this id, and returns whether it differs from the previous one."""
        layer_id = layer_id if self._project.mapLayer(layer_id or "") is not None else None
        if layer_id == self._id:
            return False
        self.close()
        self._id = layer_id
        if (layer := self.layer) is not None:
            drop_stand_in_crs(layer)
            for signal in change_signals(layer):
                self._connections.add(signal, self._changed_soon)
            self._connections.add(layer.selectionChanged, lambda *_: self._selected())
        return True

    @property
    def selected_ids(self) -> list[int]:
        return [] if self.layer is None else list(self.layer.selectedFeatureIds())

    def select(self, feature_id: int | None) -> None:
        if self.layer is not None:
            self.layer.selectByIds([] if feature_id is None else [feature_id])

    def close(self) -> None:
        self._connections.clear()
        self._changed_soon.stop()
