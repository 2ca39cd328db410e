"""Turns the model into rasters and fields. A new result replaces the last one of its kind."""

from __future__ import annotations

import contextlib
import dataclasses
import math
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from qgis.core import QgsMapLayer, QgsRectangle

from ...core.regional import Misfit
from ...plugin.files.geopackage import table_name
from ...plugin.files.grid import Grid
from ...plugin.files.layers import layers_on, open_raster, open_vector, reopen
from ...plugin.files.location import Location
from ...plugin.files.read.table import table_of
from ...plugin.files.staging import move_into_place, scratch_folder
from ...plugin.files.write.vector_output import vector_file
from ...plugin.messages import Progress, tr
from ...plugin.project.made import result_role
from ...plugin.runs.grid_run import GridRun
from ...plugin.runs.misfit_text import misfits_text
from ...plugin.runs.run import LineResults
from ...plugin.runs.station_output import station_styler, write_stations
from ...plugin.survey.loaded_survey import LoadedSurvey
from ...plugin.survey.write_back import CannotWriteBackError, WriteBack
from ..project.project_files import add_layer, path_beside, position_below
from ..session import Session

_MOST_CELLS_ACROSS = 1000


class Results:
    def __init__(self, session: Session) -> None:
        self._session = session

    def _survey(self) -> LoadedSurvey:
        survey = self._session.survey
        if survey.data is None:
            raise ValueError(survey.problem or tr("Choose a survey in the Survey tab first."))
        return survey.data

    def _role(self, result: str) -> str:
        return result_role(result, self._session.survey.choices.layer)

    def _new_path(self, result: str, ending: str) -> Path:
        return path_beside(self._session.model.layer, self._session.project, result, ending)

    def _new_copy(self) -> Location:
        path = self._new_path("stations", ".gpkg")
        return Location(path, table_name(path.stem))

    def _add(self, role: str, layer: QgsMapLayer) -> None:
        """Adds a result's layer below the model and the survey, and records it as Lodestone's."""
        session = self._session
        above = [session.model.layer, session.survey.layer]
        above += map(session.made.layer, ("outlines", "contours"))
        add_layer(session.project, session.made, layer, position_below(session.project, above))
        session.made.note_layer(role, layer)
        session.madeChanged.emit()

    def _publish_raster(self, role: str, written: Path, title: str) -> None:
        """Puts the new raster in the earlier one's place, or beside it if that cannot be done."""
        project = self._session.project
        earlier = self._session.made.layer(role)
        location = Location.of(earlier)
        if location is not None:
            project.removeMapLayer(earlier.id())
            with contextlib.suppress(OSError):
                # On Windows a layer that has been drawn stays open after its removal.
                move_into_place(written, location.path, even_if_open=True)
            reopen(layers_on(project, location))
        if location is None or written.exists():
            location = Location(self._new_path("grid", ".tif"))
            move_into_place(written, location.path)
        if project.mapLayersByName(title):  # that of another survey
            title = f"{title} ({location.path.stem})"
        self._add(role, open_raster(location.path, title))
        self._tell(tr("The result is in {file}.", file=location.path))

    def _hold_reading(self, written: Location | None) -> Callable[[], None]:
        """Keeps the survey from being read until the result is called, after the write."""
        release = self._session.survey.hold_reading(written)

        def resume() -> None:
            release()
            model = self._session.model
            if model.problems and not model.entries:  # It may be in the same file.
                model.refresh()

        return resume

    def _tell(self, text: str) -> None:
        notices = self._session.notices
        cautions = self._session.runs.cautions()
        (notices.warn if cautions else notices.info)(" ".join([text, *cautions]))

    def grid(self) -> Grid:
        """The observed grid's cells, or the survey's extent at a quarter of its line spacing."""
        observed = self._session.survey.observed_grid()
        if observed is not None:
            return observed.grid.north_up()
        survey = self._survey()
        box = QgsRectangle(survey.extent)
        frame = survey.frame
        corners = frame.to_local(
            np.array([box.xMinimum(), box.xMaximum()]), np.array([box.yMinimum(), box.yMaximum()])
        )
        diagonal = float(np.hypot(*np.diff(corners))[0]) or 1.0
        per_metre = (math.hypot(box.width(), box.height()) or 1.0) / diagonal
        usual = max(
            min(survey.line_spacing / 4 or math.inf, diagonal / 300), diagonal / _MOST_CELLS_ACROSS
        )
        # A single line has no width, so the raster reaches out to both sides of it.
        box.grow(
            per_metre * max(survey.line_spacing, diagonal / (50 if survey.line_spacing else 4))
        )
        return Grid.covering(box, float(f"{per_metre * usual:.2g}"), frame.crs)

    def make_rasters(self) -> None:
        self._session.runs.require_settled_model()
        session = self._session
        run = session.runs.run_anywhere()
        if not run.model.bodies:
            raise ValueError(tr("Place a body first."))
        track = session.profile.track()
        cells = GridRun(
            run,
            self.grid(),
            session.survey.draped_heights(),
            heading=0.0 if track is None else track.middle_heading,
            observed=session.survey.observed_grid(),
            regional=session.regional.current()
            if session.survey.data
            else session.survey.choices.regional,
        )
        role = self._role("grid")
        cleanup = contextlib.ExitStack()
        earlier = Location.of(session.made.layer(role))
        beside = self._new_path("grid", ".tif") if earlier is None else earlier.path
        written = cleanup.enter_context(scratch_folder(beside)) / beside.name
        session.tasks.start(
            "rasters",
            tr("Making rasters"),
            partial(cells.write, written),
            lambda _: self._publish_raster(role, written, cells.title),
            at_last=cleanup.close,
        )

    def _modeller(self) -> tuple[Callable[[Progress], LineResults], dict[str, str]]:
        """A function for the background that models every station, and the record of its model."""
        self._session.runs.require_settled_model()
        survey = self._survey()
        if self._session.survey.is_grid:
            raise ValueError(tr("A grid has no fields. Export its residual as a raster."))
        run = self._session.runs.run()
        regional = self._session.regional.current()
        fields = self._session.channels.observed_fields()

        def model(progress: Progress) -> LineResults:
            at = survey.observations(slice(None), run.model.frame, fields)
            return run.on_lines(at, regional, progress)

        return model, run.record()

    def write_fields(self) -> None:
        session = self._session
        model, record = self._modeller()

        def refused(error: Exception) -> None:
            if not isinstance(error, CannotWriteBackError):
                raise error
            session.notices.offer(str(error), tr("Write a GeoPackage copy"), self.write_copy)

        layer = session.survey.layer
        units = session.runs.run().units
        stations = self._survey().stations
        try:
            target = WriteBack(layer, stations, session.made.fields(layer))
        except CannotWriteBackError as error:
            refused(error)
            return

        def work(progress: Progress) -> dict[str, Misfit]:
            results = model(progress.part(0, 0.3))
            target.write(results.fields, record, progress.part(0.3, 1))
            return results.misfits

        def done(misfits: dict[str, Misfit]) -> None:
            target.finish()
            session.made.note_fields(layer, target.own_fields)
            session.madeChanged.emit()
            if layer is session.survey.layer:
                session.survey.keep_stations(target.own_fields)
            names = list(target.results)
            shown = ", ".join(names if len(names) < 7 else [*names[:2], "…", names[-1]])
            text = tr("The survey layer now has {fields}.", fields=shown)
            if misfits:
                text += " " + tr(
                    "Over the survey: {misfits}.", misfits=misfits_text(misfits, units)
                )
            if target.is_filtered:
                text += " " + tr("Rows that the filter hides are as they were.")
            self._tell(text)

        release = self._hold_reading(Location.of(layer))
        session.tasks.start("fields", tr("Writing fields"), work, done, refused, release)

    def write_copy(self) -> None:
        """Writes a copy of the survey. An earlier one is replaced within its file, table only."""
        session = self._session
        model, record = self._modeller()
        screened = self._survey().screened
        role = self._role("stations")
        table = table_of(session.survey.layer, session.project.transformContext())
        stations = dataclasses.replace(screened.stations, table=table)
        earlier = session.made.layer(role)
        if earlier is not None and earlier.isEditable():
            raise ValueError(tr("Save or discard the edits to '{layer}'.", layer=earlier.name()))
        location = Location.of(earlier) or self._new_copy()

        def work(progress: Progress) -> LineResults:
            results = model(progress.part(0, 0.3))
            survey = dataclasses.replace(screened, stations=stations)
            open_layer = partial(vector_file, location)
            write_stations(open_layer, survey, results, record, progress.part(0.3, 1))
            return results

        def done(results: LineResults) -> None:
            reopen(layers_on(session.project, location))
            if (layer := session.made.layer(role)) is None:
                title = tr("{layer}, modelled", layer=stations.table.name)
                self._add(role, layer := open_vector(location.source, title))
            station_styler(results)(layer)
            self._tell(tr("The result is in {file}.", file=location.path))

        release = self._hold_reading(location)
        session.tasks.start("fields", tr("Writing a copy"), work, done, at_last=release)
