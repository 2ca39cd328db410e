"""Turns the model into rasters and fields. A new result replaces the last one of its kind."""

from __future__ import annotations

import contextlib
import dataclasses
import math
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import QgsMapLayer, QgsRectangle

from ..core.constants import Array
from ..plugin.aem import AemCells, AemRun
from ..plugin.geopackage import table_name
from ..plugin.grid import Grid
from ..plugin.grid_run import GridRun
from ..plugin.layers import layers_on, open_raster, open_vector, reopen
from ..plugin.loaded_survey import LoadedSurvey
from ..plugin.location import Location
from ..plugin.made import result_role
from ..plugin.messages import Progress, tr
from ..plugin.resources import stamped
from ..plugin.staging import move_into_place, replace_contents, scratch_folder, unused_path
from ..plugin.station_output import LEFT_OUT, StationOutput
from ..plugin.styles import mark_left_out, style_stations
from ..plugin.table import Table
from ..plugin.vector_output import vector_file
from ..plugin.write_back import CannotWriteBackError, WriteBack
from .project_files import add_layer, working_folder
from .session import Session

_MOST_CELLS_ACROSS = 1000

Fields = dict[str, Array]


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
        """Beside the model, and named after it."""
        model = Location.of(self._session.model.layer)
        if model is not None and model.is_geopackage:
            return unused_path(model.path.parent, f"{model.path.stem}_{result}", ending)
        return unused_path(working_folder(self._session.project), f"model_{result}", ending)

    def _add(self, role: str, layer: QgsMapLayer) -> None:
        """Below the model and the survey."""
        session, root = self._session, self._session.project.layerTreeRoot()
        drawn_above = (session.model.layer, session.made.layer("outlines"), session.survey.layer)
        nodes = [root.findLayer(each.id()) for each in drawn_above if each is not None]
        below = [root.children().index(node) + 1 for node in nodes if node in root.children()]
        add_layer(session.project, session.made, layer, max(below, default=0))
        session.made.note_layer(role, layer)
        session.madeChanged.emit()

    def _publish_raster(self, role: str, written: Path, title: str) -> None:
        project, earlier = self._session.project, self._session.made.layer(role)
        location = Location.of(earlier)
        if location is not None:
            project.removeMapLayer(earlier.id())
        if location is not None and _replaced_raster(written, location.path):
            path = location.path
            reopen(layers_on(project, location))
        else:
            path = self._new_path("grid", ".tif")
            move_into_place(written, path)
        self._add(role, open_raster(path, title))
        self._tell(tr("The result is in {file}.", file=path))

    def _tell(self, text: str) -> None:
        notices, cautions = self._session.notices, self._session.cautions()
        (notices.warn if cautions else notices.info)(" ".join([text, *cautions]))

    def grid(self, cell: float | None) -> Grid:
        """The observed grid's cells, or the survey's extent at `cell` m or ¼ line spacing."""
        observed = self._session.survey.raster(self._session.survey.choices.grid)
        if observed is not None and cell is None:
            return observed.grid.north_up()
        survey = self._survey()
        box, frame = QgsRectangle(survey.extent), survey.frame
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
        return Grid.covering(
            box, float(f"{per_metre * (cell or usual):.{6 if cell else 2}g}"), frame.crs
        )

    def make_rasters(self, cell: float | None = None) -> None:
        session, run = self._session, self._session.run()
        if not run.model.bodies:
            raise ValueError(tr("Place a body first."))
        grid, choices, track = self.grid(cell), session.survey.choices, session.track()
        response: Any = run.response
        if isinstance(run, AemRun):
            response = AemCells(
                session.off_line(run), 0.0 if track is None else track.middle_heading
            )
        observed, shown = session.survey.raster(choices.grid), getattr(run, "shown", None)
        cells = GridRun(
            grid,
            session.draped_heights(),
            run.model,
            run.units,
            response,
            observed,
            choices.regional,
            shown,
        )
        title = tr("Modelled {channel}", channel=cells.shown or next(iter(run.units)))
        role, record, cleanup = self._role("grid"), stamped(run.record()), contextlib.ExitStack()
        earlier = Location.of(session.made.layer(role))
        beside = self._new_path("grid", ".tif") if earlier is None else earlier.path
        written = cleanup.enter_context(scratch_folder(beside)) / beside.name
        session.tasks.start(
            "rasters",
            tr("Making rasters"),
            lambda progress: cells.write(written, record, progress),
            lambda _: self._publish_raster(role, written, title),
            at_last=cleanup.close,
        )

    def _modeller(
        self,
    ) -> tuple[Callable[[Progress], tuple[Fields, dict[str, Any]]], dict[str, str]]:
        """A function for the background that models every station, and the record of its model."""
        session, survey, run = self._session, self._survey(), self._session.run()
        order, frame = session.survey.choices.regional, run.model.frame
        windows = session.em_windows()[1] if isinstance(run, AemRun) else {}
        compared = next(iter(session.observed_fields().items()), (None, None))

        def model(progress: Progress) -> tuple[Fields, dict[str, Any]]:
            sites = survey.sites.take(slice(None), frame)
            if isinstance(run, AemRun):
                return run.on_lines(
                    sites, survey.headings_in(frame, slice(None), sites), windows, order, progress
                )
            channels = sorted(run.channels, key=lambda name: name != compared[0])
            return dataclasses.replace(run, channels=channels).on_lines(
                sites, compared[1], order, progress
            )

        return model, stamped(run.record())

    def write_fields(self) -> None:
        session, (model, record) = self._session, self._modeller()

        def refused(error: Exception) -> None:
            if not isinstance(error, CannotWriteBackError):
                raise error
            session.notices.offer(str(error), tr("Write a GeoPackage copy"), self.write_copy)

        layer, stations = session.survey.layer, self._survey().stations
        try:
            target = WriteBack(layer, stations, session.made.fields(layer))
        except CannotWriteBackError as error:
            refused(error)
            return

        def work(progress: Progress) -> dict[str, Any]:
            fields, misfit = model(progress.part(0, 0.3))
            target.write(fields, record, progress.part(0.3, 1))
            return misfit

        def done(misfit: dict[str, Any]) -> None:
            target.finish()
            session.made.note_fields(layer, target.own_fields)
            session.madeChanged.emit()
            if layer is session.survey.layer:
                session.survey.keep_stations(target.own_fields)
            names = list(target.results)
            shown = ", ".join(names if len(names) < 7 else [*names[:2], "…", names[-1]])
            text = tr("The survey layer now has {fields}.", fields=shown) + _misfit_text(misfit)
            if target.is_filtered:
                text += " " + tr("Rows that the filter hides are as they were.")
            self._tell(text)

        release = session.survey.hold_reading(Location.of(layer))
        session.tasks.start("fields", tr("Writing fields"), work, done, refused, release)

    def write_copy(self) -> None:
        """The earlier copy's table is replaced within its file, which may hold others by now."""
        session, (model, record) = self._session, self._modeller()
        screened, role = self._survey().screened, self._role("stations")
        stations = dataclasses.replace(screened.stations, table=Table.of(session.survey.layer))
        earlier = session.made.layer(role)
        if earlier is not None and earlier.isEditable():
            raise ValueError(tr("Save or discard the edits to '{layer}'.", layer=earlier.name()))
        path = self._new_path("stations", ".gpkg")
        location = Location.of(earlier) or Location(path, table_name(path.stem))

        def work(progress: Progress) -> Fields:
            fields, _ = model(progress.part(0, 0.3))
            survey = dataclasses.replace(screened, stations=stations)
            output = StationOutput(survey, fields, progress.part(0.3, 1))
            with vector_file(location, output.schema, record, progress) as rows:
                output.write(rows)
            return fields

        def done(fields: Fields) -> None:
            reopen(layers_on(session.project, location))
            if (layer := session.made.layer(role)) is None:
                title = tr("{layer}, modelled", layer=stations.table.name)
                self._add(role, layer := open_vector(location.source, title))
            name, values = next(iter(fields.items()))
            span = float(np.fmin.reduce(values)), float(np.fmax.reduce(values))
            style_stations(layer, name, *span)
            mark_left_out(layer, LEFT_OUT)
            self._tell(tr("The result is in {file}.", file=location.path))

        release = session.survey.hold_reading(location)
        session.tasks.start("fields", tr("Writing a copy"), work, done, at_last=release)


def _replaced_raster(written: Path, path: Path) -> bool:
    """Whether it could be. On Windows a layer that has been drawn stays open after its removal."""
    try:
        replace_contents(written, path)
    except OSError:
        return False
    with contextlib.suppress(OSError):
        for ending in (".aux.xml", ".ovr"):
            path.with_name(path.name + ending).unlink(missing_ok=True)
        os.replace(written.with_suffix(".qml"), path.with_suffix(".qml"))
    return True


def _misfit_text(misfit: dict[str, Any]) -> str:
    if not misfit:
        return ""
    return " " + tr(
        "Over the survey: RMS {rms:.4g}, R² {r2:.3f}.",
        rms=misfit["RMS"],
        r2=misfit["R2"] or math.nan,
    )
