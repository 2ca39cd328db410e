"""The algorithm gridlines: a survey's field as a raster, by minimum curvature."""

from __future__ import annotations

from typing import Any

import numpy as np
from qgis.core import QgsProcessingParameterRasterDestination

from ...core.lines import find_lines
from ..images.colours import ColourScale, write_image
from ..images.gridders import LineGridder
from ..messages import Progress, tr
from .base import Algorithm, Job
from .parameters import definitions as define
from .parameters.flight_lines import NO_HEIGHTS, FlightLines, add_flight_lines
from .parameters.help import paragraphs
from .parameters.inputs import Inputs
from .parameters.outputs import RasterDestination


class GridLines(Algorithm):
    def name(self) -> str:
        return "gridlines"

    def displayName(self) -> str:
        return tr("Grid line data")

    def shortHelpString(self) -> str:
        return paragraphs(
            tr(
                "Grids any field of a survey by minimum curvature: data, a residual or an EM "
                "window. Cells further than 1.5 line spacings from data are blank."
            ),
            tr(
                "Tie lines are left out where they cross much denser lines, to avoid stripes. "
                "Without a line field, lines are found from the gaps and turns between the "
                "stations."
            ),
            tr(
                "The grid is in the survey's CRS, or in UTM if the survey is in degrees, and the "
                "cell size is in the grid's units. The default cell size is a quarter of the line "
                "spacing."
            ),
        )

    def initAlgorithm(self, config: Any = None) -> None:
        add_flight_lines(self)
        self.addParameter(define.field("FIELD", tr("Field to grid"), optional=False))
        self.addParameter(define.field("LINE_FIELD", tr("Line name field")))
        self.addParameter(
            define.number("CELL_SIZE", tr("Cell size (empty: ¼ of the line spacing)"))
        )
        self.addParameter(QgsProcessingParameterRasterDestination("OUTPUT", tr("Grid")))

    def plan(self, inputs: Inputs, progress: Progress) -> Job:
        lines = FlightLines(inputs.table("INPUT"), NO_HEIGHTS, inputs.text("LINE_FIELD"), None)
        field = inputs.text("FIELD") or ""
        cell = inputs.number("CELL_SIZE", positive=True)
        destination = RasterDestination(inputs)
        transforms = inputs.transforms

        def job() -> dict[str, Any]:
            frame = lines.frame(transforms)
            stations = lines.read(frame, [field], progress.part(0, 0.3)).stations
            line = stations.line
            line = find_lines(stations.east, stations.north) if line is None else line
            gridder = LineGridder(stations, line, field, stations.columns[field], frame, cell)
            _report(gridder, progress)
            image = gridder.image(stations.columns[field], progress.part(0.3, 0.95))
            record = {"LODESTONE_LINE_SPACING": str(gridder.layout.spacing)}
            write_image(destination.path, image, field, ColourScale.of(image, ""), record)
            return {"OUTPUT": destination.finish_styled(field)}

        return job


def _report(gridder: LineGridder, progress: Progress) -> None:
    layout = gridder.layout
    if layout.is_ribbons:
        progress.warn(
            tr(
                "The stations are on one line, or on lines far apart, so "
                "the grid is only a ribbon along each."
            )
        )
    progress.info(
        tr(
            "Line spacing {spacing:g}, cell size {cell:g}. {ties} stations are on tie lines, and "
            "are left out.",
            spacing=layout.spacing,
            cell=gridder.grid.transform[1],
            ties=np.count_nonzero(layout.is_tie),
        )
    )
