"""Saves and restores the workbench with its QGIS project, and responds to removed layers."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable
from typing import Any

from qgis.core import QgsMapLayer
from qgis.PyQt.QtXml import QDomElement

from ...plugin.drilling.hole_rows import is_hole_layer
from ...plugin.files.layers import write_true_source
from ...plugin.messages import tr
from ...plugin.model.rows import is_body_layer
from ...plugin.project.state import ProjectState, has_state, read_state, write_state
from ...plugin.survey.choices import SurveyChoices
from ..connections import Connections
from ..session import Session
from .project_files import delete_original, files_in_profile, move_beside_project

_READ_ONLY_TASKS = {
    "survey",
    "preview",
    "fit",
    "image",
    "cover",
    "find",
    "target",
    "targets",
    "passes",
    "others",
    "drilled",
}


class ProjectLink:
    """Connects a session to its QGIS project's signals. `view` holds the widgets' own settings.

    `save_project` must be QGIS's own Save action. Otherwise QGIS warns that another program has
    changed the project file.
    """

    def __init__(
        self, session: Session, view: dict[str, Any], save_project: Callable[[], object]
    ) -> None:
        self._save_project = save_project
        self._session = session
        self._project = session.project
        self.view = view
        self._restoring = False
        self._saved_as = self._project.fileName()
        guard = session.notices.guard
        self._connections = Connections()
        for signal, slot in (
            (self._project.cleared, guard(self._forget)),
            (self._project.writeProject, guard(session.setups.save_models)),
            (self._project.writeMapLayer, guard(self._write_layer, 2)),
            (self._project.projectSaved, guard(self._offer_to_move)),
            # Paths in the record are relative to the project's file.
            (self._project.fileNameChanged, guard(self.store)),
            (self._project.layersRemoved, guard(self._layers_removed, 1)),
            (self._project.transformContextChanged, guard(session.survey.reload)),
            (session.changed, guard(self.store)),
            (session.madeChanged, guard(self.store)),
        ):
            self._connections.add(signal, slot)

    def close(self) -> None:
        self._connections.clear()

    def store(self) -> None:
        """Writes the state to the project, unless it is blank, as it is while a project opens."""
        state = self._session.setups.state()
        is_blank = all(setup.choices == SurveyChoices() for setup in state.surveys.values())
        if not self._restoring and (state.shown.model or not is_blank):
            write_state(self._project, dataclasses.replace(state, view=self.view))

    def restore(self) -> None:
        state = read_state(self._project)
        self._apply(state)
        model, survey = self._session.model, self._session.survey
        # QGIS does not save a selection, and with none the workbench would show no result.
        for entry in [e for e in model.entries if e.active and survey.uses_kind(e.row)][:1]:
            if model.current is None:
                model.select(entry.id)
        if state.shown.model and self._session.model.layer is None:
            self._session.notices.warn(tr("The project's model layer could not be opened."))

    def _write_layer(self, layer: QgsMapLayer, element: QDomElement) -> None:
        # QGIS can store the wrong path if its working folder has a file of the same name, which is
        # likely here: most models are called model.gpkg, and hole layers are named after them.
        if is_body_layer(layer) or is_hole_layer(layer):
            write_true_source(self._project, layer, element)

    def _forget(self) -> None:
        self._session.notices.withdraw_all()
        self._apply(ProjectState())

    def _apply(self, state: ProjectState) -> None:
        self._restoring = True
        self._saved_as = self._project.fileName()
        try:
            self.view.clear()
            self.view.update(state.view)
            self._session.setups.restore(state)
        finally:
            self._restoring = False

    def _offer_to_move(self) -> None:
        """Offers to move the files in the profile, at the first save under each name."""
        name = self._project.fileName()
        before = self._saved_as
        self._saved_as = name
        files = files_in_profile(self._project, self._session.made)
        if files and name != before:
            text = tr(
                "This project uses files that are still in your QGIS profile: {names}.",
                names=", ".join(path.name for path in files),
            )
            self._session.notices.offer(text, tr("Move them beside the project"), self._move_files)

    def _move_files(self) -> None:
        session = self._session
        project = self._project
        moved = []
        if not set(session.tasks.running_keys()) <= _READ_ONLY_TASKS:
            raise ValueError(tr("Wait until the files have been written."))
        session.setups.save_models()
        try:
            for path in files_in_profile(project, session.made):
                move_beside_project(project, session.made, path)
                moved.append(path)
        finally:
            self.store()
            # Until the project is saved again, its file points at the originals.
            if moved:
                project.setDirty(True)
                self._save_project()
            if not project.isDirty():
                for path in moved:
                    delete_original(path)
        if moved:
            session.notices.info(tr("The files are in {folder}.", folder=project.absolutePath()))

    def _layers_removed(self, ids: list[str]) -> None:
        session = self._session
        # Closing a project also removes its layers, and that must not be stored as a change.
        self._restoring = not self._project.mapLayers() or not has_state(self._project)
        try:
            if session.model.layer_id in ids:
                session.tasks.cancel("fit", "rasters", "fields", "preview")
                session.model.set_layer(None)
            if session.survey.choices.layer in ids:
                session.tasks.cancel("fit", "fields", "preview")
                session.setups.choose_survey(None)
            session.setups.forget_layers(ids)
            session.changed.emit()
        finally:
            self._restoring = False
