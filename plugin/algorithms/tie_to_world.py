"""The algorithms tiesurvey and tiegrid: copies of a local grid's data, placed by known points."""

from __future__ import annotations

import dataclasses
from typing import Any

import numpy as np
from qgis.core import (
    QgsMapLayer,
    QgsProcessing,
    QgsProcessingOutputNumber,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterCrs,
    QgsProcessingParameterFeatureSink,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterMatrix,
    QgsProcessingParameterRasterDestination,
    QgsProcessingParameterRasterLayer,
    QgsRectangle,
)

from ..compat import plain
from ..files.location import Location
from ..files.read.table import Table
from ..files.survey_notes import SurveyNotes
from ..messages import Progress, tr
from ..model.model_file import ModelSettings
from ..project.state import read_state
from ..setups.first_settings import first_setup
from ..tying import tied_setup
from ..tying.known_points import COLUMNS, known_points
from ..tying.tied_copies import write_tied_grid, write_tied_layer
from ..tying.world_tie import KnownPoints, WorldTie
from .base import Algorithm, Job
from .parameters.help import paragraphs
from .parameters.inputs import Inputs
from .parameters.outputs import RasterDestination, VectorDestination


class TieSurvey(Algorithm):
    def name(self) -> str:
        return "tiesurvey"

    def displayName(self) -> str:
        return tr("Tie a local survey to the world")

    def shortHelpString(self) -> str:
        return _help(
            tr(
                "The copy has the same fields. Its ambient field, if known, is rotated to true "
                "north; components and bearings in its fields are not."
            )
        )

    def initAlgorithm(self, config: Any = None) -> None:
        kinds = [QgsProcessing.SourceType.TypeVectorPoint, QgsProcessing.SourceType.TypeVectorLine]
        self.addParameter(QgsProcessingParameterFeatureSource("INPUT", tr("Local survey"), kinds))
        _add_tie(self)
        self.addParameter(QgsProcessingParameterFeatureSink("OUTPUT", tr("Tied survey")))

    def plan(self, inputs: Inputs, progress: Progress) -> Job:
        table = inputs.table("INPUT")
        tie = _read_tie(inputs, table, table.source.sourceExtent(), progress)
        notes = _notes_of_copy(inputs, inputs.read("VectorLayer", "INPUT"), tie, progress)
        destination = VectorDestination(inputs)

        def job() -> dict[str, Any]:
            write_tied_layer(destination.open, table, tie, notes.metadata(), progress)
            return {"OUTPUT": destination.finish(tr("Tied survey"))} | _outputs(tie)

        return job


class TieGrid(Algorithm):
    def name(self) -> str:
        return "tiegrid"

    def displayName(self) -> str:
        return tr("Tie a local raster to the world")

    def shortHelpString(self) -> str:
        return _help(
            tr(
                "The copy is a rotated GeoTIFF with the same cells and values. Components along "
                "the grid's axes are not rotated."
            )
        )

    def initAlgorithm(self, config: Any = None) -> None:
        self.addParameter(QgsProcessingParameterRasterLayer("INPUT", tr("Local raster")))
        _add_tie(self)
        self.addParameter(QgsProcessingParameterRasterDestination("OUTPUT", tr("Tied raster")))

    def plan(self, inputs: Inputs, progress: Progress) -> Job:
        if (layer := inputs.read("RasterLayer", "INPUT")) is None:
            raise ValueError(self.invalidRasterError(inputs.parameters, "INPUT"))
        inputs.locations.append(Location.of(layer))
        table = Table.of_grid(layer, inputs.transforms)
        tie = _read_tie(inputs, table, layer.extent(), progress)
        destination = RasterDestination(inputs)

        def job() -> dict[str, Any]:
            write_tied_grid(destination.path, table, tie, progress)
            return {"OUTPUT": destination.finish_styled(tr("Tied raster"))} | _outputs(tie)

        return job


def _help(of_copy: str) -> str:
    return paragraphs(
        tr(
            "Georeferences data on a local grid, from two or more points whose local and map "
            "coordinates are both known. The grid is rotated and shifted, but not scaled. The log "
            "gives each point's residual. At least three points are needed to detect a mirrored "
            "grid."
        ),
        of_copy,
    )


def _add_tie(algorithm: Algorithm) -> None:
    headings = [tr("Grid x"), tr("Grid y"), tr("Longitude or easting"), tr("Latitude or northing")]
    for parameter in (
        QgsProcessingParameterMatrix("POINTS", tr("Known points"), 3, False, headings),
        QgsProcessingParameterCrs(
            "CRS", tr("CRS of the known points' map coordinates"), "EPSG:4326", True
        ),
        QgsProcessingParameterBoolean("FEET", tr("The grid is in feet"), False),
        QgsProcessingParameterBoolean(
            "MIRRORED", tr("The grid is mirrored: x is left of y"), False
        ),
    ):
        algorithm.addParameter(parameter)
    for name, label in (
        ("BEARING", tr("Bearing of the y axis from true north (°)")),
        ("SCALE", tr("Scale: map distance divided by local grid distance")),
        ("RMS", tr("RMS residual (m)")),
    ):
        algorithm.addOutput(QgsProcessingOutputNumber(name, label))


def _read_tie(inputs: Inputs, table: Table, extent: QgsRectangle, progress: Progress) -> WorldTie:
    """The tie that the parameters give, which is logged. One that is plainly wrong is an error."""
    given = inputs.raw("POINTS") or []
    flat = given.split(",") if isinstance(given, str) else list(np.array(given, object).flat)
    cells = ["" if plain(cell) is None else str(cell) for cell in flat]
    rows = [cells[start : start + COLUMNS] for start in range(0, len(cells), COLUMNS)]
    switches = inputs.switch("MIRRORED"), inputs.switch("FEET")
    points = KnownPoints(known_points(rows), inputs.crs("CRS"), *switches)
    tie = WorldTie(points, table.crs, inputs.transforms)
    for number, residual in enumerate(tie.rigid.residuals, start=1):
        progress.info(
            tr("Point {number}: residual {metres:.2f} m.", number=number, metres=residual)
        )
    tie.require_sound()
    progress.info(tie.summary())
    for caution in tie.cautions(extent):
        progress.warn(caution)
    return tie


def _notes_of_copy(
    inputs: Inputs, layer: QgsMapLayer | None, tie: WorldTie, progress: Progress
) -> SurveyNotes:
    """The layer's notes with its ambient field turned: the dock's, or else that of its file."""
    if layer is None:
        return SurveyNotes()
    notes = SurveyNotes.of(layer)
    project = inputs.context.project()
    setup = None if project is None else read_state(project).surveys.get(layer.id())
    setup = setup or first_setup(layer, ModelSettings())
    field = tied_setup.known_field(setup.settings) or notes.ambient_field
    if field is not None:
        progress.info(tied_setup.field_change(field, tie))
    for caution in tied_setup.setup_cautions(setup.choices, field, tie):
        progress.warn(caution)
    observed = setup.choices.observed
    if tied_setup.without_grid_components(observed) != observed:
        notes = dataclasses.replace(notes, choices=notes.choices | {"observed": observed})
    return tied_setup.tied_notes(notes, field, tie)


def _outputs(tie: WorldTie) -> dict[str, float]:
    return {"BEARING": tie.rigid.bearing, "SCALE": tie.rigid.scale, "RMS": tie.rigid.rms}
