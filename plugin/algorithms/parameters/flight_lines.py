"""The parameters that give a survey's flight lines, and the reading of its stations."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from qgis.core import (
    QgsCoordinateTransformContext,
    QgsProcessing,
    QgsProcessingAlgorithm,
    QgsProcessingParameterFeatureSource,
    QgsWkbTypes,
)

from ...files.table import Table
from ...frame import LocalFrame
from ...messages import Progress, tr
from ...survey.heights import Heights
from ...survey.screening import ScreenedSurvey, screen
from ...survey.stations import frame_at_start, read_stations
from .definitions import field, number
from .heights import read_heights
from .inputs import Inputs


def add_flight_lines(algorithm: QgsProcessingAlgorithm) -> None:
    kinds = [QgsProcessing.SourceType.TypeVectorPoint, QgsProcessing.SourceType.TypeVectorLine]
    algorithm.addParameter(
        QgsProcessingParameterFeatureSource("INPUT", tr("Flight lines (points or lines)"), kinds)
    )


def add_line_options(algorithm: QgsProcessingAlgorithm) -> None:
    algorithm.addParameter(field("LINE_FIELD", tr("Line name field")))
    algorithm.addParameter(number("SPACING", tr("Station spacing along a line layer (m)")))


@dataclass(frozen=True)
class FlightLines:
    table: Table
    heights: Heights
    line_field: str | None
    spacing: float | None

    @classmethod
    def of(cls, inputs: Inputs, progress: Progress) -> FlightLines:
        table = inputs.table("INPUT")
        heights = read_heights(inputs, QgsWkbTypes.hasZ(table.wkb_type), progress)
        return cls(table, heights, inputs.text("LINE_FIELD"), inputs.number("SPACING", True))

    def frame(self, context: QgsCoordinateTransformContext) -> LocalFrame:
        return frame_at_start(self.table, context)

    def read(
        self,
        frame: LocalFrame,
        observed: Sequence[str],
        progress: Progress,
        other_fields: Sequence[str] = (),
    ) -> ScreenedSurvey:
        """The stations with their heights and these fields. False readings are logged."""
        fields = [*self.heights.fields, *observed, *other_fields]
        stations = read_stations(
            self.table, frame, fields, self.line_field, self.spacing, progress, bool(observed)
        )
        survey = screen(stations, self.heights, observed)
        for caution in survey.cautions():
            progress.warn(caution)
        return survey
