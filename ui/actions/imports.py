"""Imports files in the background, any number at once, and takes up each one when it is done."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem, QgsMapLayer, QgsRectangle

from ...core.constants import Array
from ...core.formats.line_data.survey import ReadOptions
from ...plugin.crs import is_local
from ...plugin.files.layers import open_raster, open_vector
from ...plugin.files.location import Location
from ...plugin.files.staging import unused_path, with_ending
from ...plugin.files.write.destination import checked_destination, loaded_files
from ...plugin.files.write.vector_output import vector_file
from ...plugin.frame import Transform
from ...plugin.importing.grid_import import import_grids
from ...plugin.importing.survey_import import SurveyImport
from ...plugin.messages import Progress, tr
from ..option_words import in_dialog_words
from ..project.project_files import add_layer, position_below, working_folder
from ..session import Session

_TASK = "import into "


class Imports:
    """The imports of a session. `show_layer` brings a part of a new layer into view."""

    def __init__(
        self, session: Session, show_layer: Callable[[QgsMapLayer, QgsRectangle], None]
    ) -> None:
        self._session = session
        self._show_layer = show_layer
        self._to_show: str | None = None
        session.survey.loaded.connect(session.notices.guard(self._show_when_read))

    def _show_when_read(self) -> None:
        """Shows a new survey once it is screened, as one false position spoils a layer's extent."""
        survey = self._session.survey
        is_read = survey.data is not None or survey.problem
        if is_read and survey.layer is not None and survey.layer.id() == self._to_show:
            self._to_show = None
            extent = survey.layer.extent() if survey.data is None else survey.data.extent
            self._show_layer(survey.layer, extent)

    def crs_on_survey(self, x: Array, y: Array) -> QgsCoordinateReferenceSystem | None:
        """The map grid in use, if in that these places lie on the survey that is shown."""
        session, data = self._session, self._session.survey.data
        is_known = np.isfinite(x + y)
        if data is None or session.model.frame is None or not is_known.any():
            return None
        crs = session.holes.grid().crs
        if is_local(crs):
            return None
        middle = (np.array([np.median(each[is_known])]) for each in (x, y))
        (east,), (north,) = Transform(crs, data.frame.crs, data.frame.context)(*middle)
        return crs if data.covers(east, north) else None

    def suggested_path(self, name: str, ending: str) -> Path:
        folder = working_folder(self._session.project)
        return unused_path(folder, name, ending, self._being_written())

    def destination(self, sources: Sequence[Path], typed: str, endings: Sequence[str]) -> Location:
        """The place of an import that is saved under this name. It raises if there can be none."""
        project = self._session.project
        if not typed.strip():
            raise ValueError(tr("Give a file to save the import as."))
        path = with_ending(working_folder(project) / typed.strip(), *endings)
        if path in self._being_written():
            raise ValueError(tr("'{file}' is still being imported into.", file=path.name))
        protected = [*map(Location, sources), *loaded_files(project)]
        return checked_destination(Location(path), protected, project)

    def start_grid(
        self,
        sources: Sequence[Path],
        target: Location,
        crs: QgsCoordinateReferenceSystem,
        flying_height: float | None,
    ) -> None:
        """Imports grids as the survey. One grid with no flying height replaces no other survey."""

        def work(progress: Progress) -> None:
            # The dialog has already offered a CRS for cells that look like degrees.
            reworded = progress.reworded(in_dialog_words)
            import_grids(sources, target.path, crs, reworded, guess_degrees=False)

        def done(_: None) -> None:
            layer = open_raster(target.path, target.path.stem)
            self._add(layer)
            may_be_dem = flying_height is None and len(sources) == 1
            if may_be_dem and self._session.survey.layer is not None:
                text = tr("The grid can now be chosen in the Survey tab, as Layer, Ground or Grid.")
                self._session.notices.info(text)
                return
            self._session.setups.choose_survey(layer)
            if flying_height is not None:
                clearance = ("constant", flying_height)
                self._session.survey.change(clearance=clearance, clearance_is_guess=False)
            self._show_layer(layer, layer.extent())

        self._start(sources[0], target, work, done)

    def start_survey(
        self,
        source: Path,
        target: Location,
        crs: QgsCoordinateReferenceSystem,
        options: ReadOptions,
        coordinates: tuple[str, str],
        choices: dict[str, Any],
    ) -> None:
        """`choices` are those that the user has confirmed for the survey, by name."""

        def work(progress: Progress) -> list[str]:
            try:
                importing = SurveyImport(source, options)
                # The dialog has already shown what there is to say about the coordinates.
                pair, used = importing.place.locate(*coordinates, crs, Progress(), False)
                reworded = progress.reworded(in_dialog_words)
                count = importing.write(partial(vector_file, target), pair, used, reworded, choices)
            except ValueError as error:
                raise ValueError(in_dialog_words(str(error))) from None
            return [tr("Read {count} rows.", count=count), *importing.notes(pair, used)]

        def done(notes: list[str]) -> None:
            layer = open_vector(target.source, target.path.stem)
            self._add(layer)
            self._to_show = layer.id()
            self._session.setups.choose_survey(layer)
            self._session.notices.info(" ".join(notes))

        self._start(source, target, work, done)

    def _start(
        self,
        source: Path,
        target: Location,
        work: Callable[[Progress], Any],
        done: Callable[[Any], None],
    ) -> None:
        title = tr("Importing {file}", file=source.name)
        self._session.tasks.start(f"{_TASK}{target.path}", title, work, done)

    def _add(self, layer: QgsMapLayer) -> None:
        project = self._session.project
        # An empty project is in WGS 84 unless the user has said otherwise, and the map would call
        # the metres of a layer with no CRS degrees.
        is_default = layer.crs().isGeographic() and project.crs().authid() == "EPSG:4326"
        if not project.mapLayers() and (is_default or not layer.crs().isValid()):
            project.setCrs(layer.crs())
        session = self._session
        above = [session.model.layer, *map(session.made.layer, ("outlines", "contours"))]
        add_layer(project, session.made, layer, position_below(project, above))

    def _being_written(self) -> list[Path]:
        keys = self._session.tasks.running_keys()
        return [Path(key.removeprefix(_TASK)) for key in keys if key.startswith(_TASK)]
