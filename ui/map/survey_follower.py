"""Takes the map, and QGIS's active layer, along when the dock turns to another survey."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsMapLayer, QgsRectangle

from ..state.session import Session


class SurveyFollower:
    def __init__(self, session: Session, iface: Any) -> None:
        self._session = session
        self._iface = iface
        self._survey_id: str | None = None
        self._model_id: str | None = None
        self._just_opened = False
        guard = session.notices.guard
        session.restored.connect(self._keep_saved_view)
        session.survey.loaded.connect(guard(self._show_survey))
        session.model.changed.connect(guard(self._activate_model))

    def zoom_to(self, layer: QgsMapLayer, within_layer: QgsRectangle) -> None:
        self._iface.mapCanvas().zoomToFeatureExtent(self._on_map(layer, within_layer))

    def _on_map(self, layer: QgsMapLayer, within_layer: QgsRectangle) -> QgsRectangle:
        return self._iface.mapCanvas().mapSettings().layerExtentToOutputExtent(layer, within_layer)

    def _keep_saved_view(self) -> None:
        self._survey_id = None
        self._just_opened = bool(self._session.project.mapLayers())

    def _show_survey(self) -> None:
        """Zooms to a survey that has just been chosen, if none of it is in view."""
        layer = self._session.survey.layer
        data = self._session.survey.data
        if layer is None or data is None or layer.id() == self._survey_id:
            return
        self._survey_id = layer.id()
        in_view = self._iface.mapCanvas().extent().intersects(self._on_map(layer, data.extent))
        if not (in_view or self._just_opened):
            self.zoom_to(layer, data.extent)
        self._just_opened = False

    def _activate_model(self) -> None:
        """Leaves the last survey's model, as Undo acts on the active layer and would go unseen."""
        session = self._session
        earlier = self._model_id
        self._model_id = session.model.layer_id
        active = self._iface.activeLayer()
        following = session.survey.layer if session.model.layer is None else session.model.layer
        is_stale = earlier != self._model_id and active is not None and active.id() == earlier
        if is_stale and following is not None:
            self._iface.setActiveLayer(following)
