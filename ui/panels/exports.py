"""The entries of the toolbar's Export menu: files for other software, rasters and fields."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from pathlib import Path

from qgis.PyQt.QtCore import QDir
from qgis.PyQt.QtWidgets import QAction, QWidget

from ...core import Plate
from ...plugin.messages import tr
from ..actions.hand_over import export_bodies, export_holes, listed_holes, table_paths
from ..actions.results import Results
from ..dialogs.file_prompts import ask_where_to_save, may_write
from ..session import Session


class Exports:
    """Does what each entry of the menu asks. `buttons` are the toolbar's actions, by name."""

    def __init__(self, session: Session, parent: QWidget, buttons: Mapping[str, QAction]) -> None:
        self._session = session
        self._parent = parent
        self._buttons = buttons
        results = Results(session)
        self.jobs: dict[str, Callable[[], None]] = {
            "meshes": self._ask_for_meshes,
            "tables": self._ask_for_tables,
            "rasters": results.make_rasters,
            "fields": results.write_fields,
            "copy": results.write_copy,
        }
        session.tasks.changed.connect(self.refresh)

    def _ask(self, title: str, name: str, endings: dict[str, str]) -> Path | None:
        project = self._session.project
        folder = Path(project.absolutePath() or QDir.homePath())
        return ask_where_to_save(self._parent, title, str(folder / name), endings)

    def _ask_for_meshes(self) -> None:
        if not self._session.model.shown():
            raise ValueError(tr("Place a body first."))
        endings = {
            tr("DXF, for mine software (*.dxf)"): ".dxf",
            tr("GeoPackage, for QGIS's 3D map (*.gpkg)"): ".gpkg",
        }
        if any(isinstance(body, Plate) for _, body in self._session.model.shown()):
            endings[tr("Table of plates, for Maxwell (*.csv)")] = ".csv"
        if path := self._ask(tr("Export bodies"), "bodies", endings):
            export_bodies(self._session, path)

    def _ask_for_tables(self) -> None:
        if not (holes := listed_holes(self._session)):
            raise ValueError(tr("Plan a hole first, in the Drill tab."))
        if chosen := self._ask(tr("Export holes"), "holes", {tr("Tables (*.csv)"): ".csv"}):
            paths = table_paths(chosen, holes)
            if all(path == chosen or may_write(self._parent, path) for path in paths):
                export_holes(self._session, *paths)

    def refresh(self) -> None:
        tasks = self._session.tasks
        self._buttons["rasters"].setEnabled(not tasks.running("rasters"))
        for name in ("fields", "copy"):
            self._buttons[name].setVisible(not self._session.survey.is_grid)
            self._buttons[name].setEnabled(not tasks.running("fields"))
