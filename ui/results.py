"""Turns the model into rasters and fields. A new result replaces the last one of its kind."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import QgsMapLayer, QgsRectangle

from ..core.constants import Array
from ..plugin.aem import AemCells, AemRun
from ..plugin.grid import Grid
from ..plugin.grid_run import GridRun
from ..plugin.loaded_survey import LoadedSurvey
from ..plugin.messages import Progress, tr
from ..plugin.outline_layer import ROLE
from ..plugin.raster_output import open_raster
from ..plugin.resources import stamped
from ..plugin.station_output import StationOutput
from ..plugin.styles import style_stations
from ..plugin.table import Location, Table
from ..plugin.vector_output import open_vector, unused_name, vector_file
from ..plugin.write_back import CannotWriteBackError, WriteBack
from .project_link import add_on_top, layer_with_role, working_folder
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

    def _paths(self, role: str, ending: str) -> tuple[Path, Path]:
        """Where a result is written, and where it ends up: over the last, or by the model."""
        session = self._session
        earlier, model = (
            Location.of(layer_with_role(session.project, role)),
            Location.of(session.model.layer),
        )
        if earlier is not None:
            path = earlier.path
        else:
            beside = (
                model.path
                if model and model.is_geopackage
                else working_folder(session.project) / "model"
            )
            taken = [file.stem for file in beside.parent.iterdir()]
            path = beside.with_name(unused_name(f"{beside.stem}_{role}", taken) + ending)
        return path.with_name(f".{path.stem}-new{ending}"), path

    def _publish(self, role: str, fresh: Path, path: Path, load: Callable[[], QgsMapLayer]) -> Any:
        """The earlier layer goes first, as Windows will not replace a file that is open."""
        project, root = self._session.project, self._session.project.layerTreeRoot()
        drawn_above = (
            self._session.model.layer,
            layer_with_role(project, "outlines"),
            self._session.survey.layer,
        )
        nodes = [root.findLayer(layer.id()) for layer in drawn_above if layer is not None]
        position = max(
            (root.children().index(node) + 1 for node in nodes if node in root.children()),
            default=0,
        )
        if (earlier := layer_with_role(project, role)) is not None:
            project.removeMapLayer(earlier.id())
        for file in [file for file in fresh.parent.iterdir() if file.stem == fresh.stem]:
            file.replace(path.with_suffix(file.suffix))
        path.with_name(path.name + ".aux.xml").unlink(missing_ok=True)
        layer = load()
        layer.setCustomProperty(ROLE, role)
        add_on_top(project, layer, min(position, len(root.children())))
        self._session.notices.info(tr("The result is in {file}.", file=path))
        return layer

    def grid(self, cell: float | None) -> Grid:
        """The observed grid's cells, or the survey's extent at `cell` m or ¼ line spacing."""
        observed = self._session.survey.raster(self._session.survey.choices.grid)
        if observed is not None and cell is None:
            return observed.grid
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
        fresh, path = self._paths("grid", ".tif")
        title = tr("Modelled {channel}", channel=cells.shown or next(iter(run.units)))

        session.tasks.start(
            "rasters",
            tr("Making rasters"),
            lambda progress: cells.write(fresh, stamped(run.record()), progress),
            lambda _: self._publish("grid", fresh, path, lambda: open_raster(path, title)),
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

        try:
            target = WriteBack(session.survey.layer, self._survey().stations)
        except CannotWriteBackError as error:
            refused(error)
            return

        def work(progress: Progress) -> dict[str, Any]:
            fields, misfit = model(progress.part(0, 0.3))
            target.write(fields, record, progress.part(0.3, 1))
            return misfit

        def done(misfit: dict[str, Any]) -> None:
            target.finish()
            session.survey.keep_stations()
            names = list(target.results)
            shown = ", ".join(names if len(names) < 7 else [*names[:2], "…", names[-1]])
            session.notices.info(
                tr("The survey layer now has {fields}.", fields=shown) + _misfit_text(misfit)
            )

        session.tasks.start("fields", tr("Writing fields"), work, done, refused)

    def write_copy(self) -> None:
        (model, record), survey = self._modeller(), self._survey()
        stations = dataclasses.replace(survey.stations, table=Table.of(self._session.survey.layer))
        fresh, path = self._paths("stations", ".gpkg")
        if layer_with_role(self._session.project, "stations") is self._session.survey.layer:
            raise ValueError(tr("The survey is itself the copy. Use Write fields."))

        def work(progress: Progress) -> Fields:
            fields, _ = model(progress.part(0, 0.3))
            output = StationOutput(stations, fields, progress.part(0.3, 1))
            with vector_file(
                Location(fresh, path.stem),
                output.fields,
                output.wkb_type,
                output.crs,
                record,
                output.key,
                progress=progress,
            ) as rows:
                output.write(rows)
            return fields

        def done(fields: Fields) -> None:
            title = tr("{layer}, modelled", layer=stations.table.name)
            layer = self._publish("stations", fresh, path, lambda: open_vector(str(path), title))
            name, values = next(iter(fields.items()))
            style_stations(
                layer, name, float(np.fmin.reduce(values)), float(np.fmax.reduce(values))
            )

        self._session.tasks.start("fields", tr("Writing a copy"), work, done)


def _misfit_text(misfit: dict[str, Any]) -> str:
    if not misfit:
        return ""
    return " " + tr(
        "Over the survey: RMS {rms:.4g}, R² {r2:.3f}.",
        rms=misfit["RMS"],
        r2=misfit["R2"] or math.nan,
    )
