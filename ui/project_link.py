"""Saves the workbench with its QGIS project, restores it, and lets go of removed layers."""

from __future__ import annotations

import dataclasses
import json
from pathlib import Path
from typing import Any

from qgis.core import QgsApplication, QgsMapLayer, QgsProject, QgsVectorLayer

from ..plugin.messages import tr
from ..plugin.model_edits import save_edits
from ..plugin.model_file import ModelSettings
from ..plugin.outline_layer import ROLE, draw_outlines, new_outline_layer
from ..plugin.project_state import read_state, write_state
from ..plugin.survey_choices import SurveyChoices
from .connections import Connections
from .session import Session


def layer_with_role(project: QgsProject, role: str) -> Any:
    return next(
        (layer for layer in project.mapLayers().values() if layer.customProperty(ROLE) == role),
        None,
    )


def add_on_top(project: QgsProject, layer: QgsMapLayer, position: int = 0) -> None:
    project.addMapLayer(layer, False)
    project.layerTreeRoot().insertLayer(position, layer)


def working_folder(project: QgsProject) -> Path:
    """For files made without a dialog: beside a saved project, else in the QGIS profile."""
    folder = Path(
        project.absolutePath() or Path(QgsApplication.qgisSettingsDirPath()) / "lodestone"
    )
    folder.mkdir(exist_ok=True)
    return folder


class ProjectLink:
    """`view` holds the widgets' own settings, which are saved with the rest."""

    def __init__(self, session: Session, view: dict[str, Any]) -> None:
        self._session, self._project, self.view = session, session.project, view
        self._restoring = False
        self._drawn: object = None
        guard, self._connections = session.notices.guard, Connections()
        for signal, slot in (
            (self._project.cleared, guard(self._forget)),
            (self._project.writeProject, guard(self._save_model)),
            (self._project.layersRemoved, guard(self._layers_removed, 1)),
            (self._project.transformContextChanged, guard(session.survey.reload)),
            (session.changed, guard(self.store)),
            (session.model.changed, guard(self._draw_outlines)),
        ):
            self._connections.add(signal, slot)

    def close(self) -> None:
        self._connections.clear()

    def store(self) -> None:
        session = self._session
        if self._restoring or (
            session.survey.choices == SurveyChoices() and not session.model.layer_id
        ):
            return
        state = {
            "survey": dataclasses.asdict(session.survey.choices),
            "model": session.model.layer_id,
            "settings": json.loads(session.model.settings.to_json()),
            "line": session.line,
            "free_path": session.free_path,
            "view": self.view,
        }
        write_state(self._project, state)

    def restore(self) -> None:
        state = read_state(self._project)
        self._apply(state)
        if state and self._session.model.layer is None and state.get("model"):
            self._session.notices.warn(tr("The project's model layer could not be opened."))

    def _forget(self) -> None:
        self._apply({})

    def _apply(self, state: dict[str, Any]) -> None:
        session, self._restoring = self._session, True
        try:
            session.tasks.cancel_all()
            session.survey.set(SurveyChoices())
            session.model.set_layer(None)
            session.model.settings = ModelSettings.from_json(json.dumps(state.get("settings", {})))
            self.view.clear()
            self.view.update(state.get("view", {}))
            session.line, session.free_path = state.get("line"), state.get("free_path")
            layer = self._project.mapLayer(state.get("model") or "")
            session.model.set_layer(layer if isinstance(layer, QgsVectorLayer) else None)
            session.survey.set(SurveyChoices.from_dict(state.get("survey", {})))
        finally:
            self._restoring = False

    def _save_model(self) -> None:
        if (layer := self._session.model.layer) is not None:
            save_edits(layer)

    def _layers_removed(self, ids: list[str]) -> None:
        session, choices = self._session, self._session.survey.choices
        # Closing a project removes its layers too, which is no change to store.
        self._restoring = not self._project.mapLayers() or not read_state(self._project)
        try:
            if session.model.layer_id in ids:
                session.tasks.cancel("fit", "rasters", "fields", "preview")
                session.model.set_layer(None)
            if choices.layer in ids:
                session.tasks.cancel("fit", "fields", "preview")
                session.choose_survey(None)
            elif gone := {
                name: None
                for name, value in vars(choices).items()
                if (value[1] if isinstance(value, tuple) else value) in ids
            }:
                session.survey.change(**gone)
        finally:
            self._restoring = False

    def _draw_outlines(self) -> None:
        model, layer = self._session.model, layer_with_role(self._project, "outlines")
        bodies = [(body, entry.colour) for entry, body in model.shown()]
        if layer is None and bodies and model.layer is not None:
            layer = new_outline_layer()
            root = self._project.layerTreeRoot()
            node = root.findLayer(model.layer.id())
            add_on_top(
                self._project,
                layer,
                root.children().index(node) + 1 if node in root.children() else 0,
            )
        if layer is None or self._drawn == (layer.id(), bodies, model.frame):
            return
        self._drawn = (layer.id(), bodies, model.frame)
        if model.frame is None:
            layer.dataProvider().truncate()
            layer.triggerRepaint()
        else:
            draw_outlines(layer, bodies, model.frame)
