"""The parameters that give a survey's flight lines, and the reading of its stations."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from qgis.core import (
    QgsCoordinateTransformContext,
    QgsProcessing,
    QgsProcessingAlgorithm,
    QgsProcessingParameterFeatureSource,
    QgsWkbTypes,
)

from ....core.channels import CHANNELS
from ...files.read.table import Table
from ...frame import LocalFrame
from ...messages import Progress, tr
from ...survey.heights import Heights
from ...survey.readings import Delivery
from ...survey.screening import ScreenedSurvey, screen
from ...survey.stations import frame_at_start, read_stations
from .definitions import field, number, raster
from .delivery import as_parameters
from .heights import read_heights
from .inputs import Inputs

_KINDS = [QgsProcessing.SourceType.TypeVectorPoint, QgsProcessing.SourceType.TypeVectorLine]
SENSOR_HEIGHTS = ("ELEVATION", "ELEVATION_FIELD", "CLEARANCE", "CLEARANCE_FIELD")
NO_HEIGHTS = Heights(elevation=0.0)
"""For work in plan, to which the heights make no difference."""


class _SurveyParameter(QgsProcessingParameterFeatureSource):
    """Flight lines, for which a script may also give a raster."""

    def checkValueIsAcceptable(self, value: Any, context: Any = None) -> bool:
        is_lines = super().checkValueIsAcceptable(value, context)
        return bool(is_lines or raster("GRID", "").checkValueIsAcceptable(value, context))


def add_lines_or_grid(algorithm: QgsProcessingAlgorithm) -> None:
    label = tr("Flight lines (points or lines)")
    algorithm.addParameter(_SurveyParameter("INPUT", label, _KINDS, optional=True))
    algorithm.addParameter(raster("GRID", tr("Survey grid, instead of flight lines")))


def add_flight_lines(algorithm: QgsProcessingAlgorithm) -> None:
    algorithm.addParameter(
        QgsProcessingParameterFeatureSource("INPUT", tr("Flight lines (points or lines)"), _KINDS)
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
        table = inputs.survey()
        if table.bands and not any(map(inputs.given, SENSOR_HEIGHTS)):
            raise ValueError(
                tr(
                    "A grid has no sensor height. Give its flying height as CLEARANCE, with a DEM "
                    "or GROUND; or give its ELEVATION."
                )
            )
        heights = read_heights(inputs, QgsWkbTypes.hasZ(table.wkb_type), progress)
        return cls(table, heights, inputs.text("LINE_FIELD"), inputs.number("SPACING", True))

    def observed(self, named: Sequence[str]) -> list[str]:
        """The fields that hold the data. If none is named, a grid's first band does."""
        if not named and not self.table.bands:
            raise ValueError(tr("Give the field that holds the data as OBSERVED."))
        return list(named or list(self.table.bands)[:1])

    def frame(self, context: QgsCoordinateTransformContext) -> LocalFrame:
        return frame_at_start(self.table, context)

    def read(
        self,
        frame: LocalFrame,
        observed: Sequence[str],
        progress: Progress,
        other_fields: Sequence[str] = (),
        delivery: Delivery | None = None,
    ) -> ScreenedSurvey:
        """The stations with their heights and these fields. False readings are logged."""
        fields = [*self.heights.fields, *observed, *other_fields]
        stations = read_stations(
            self.table, frame, fields, self.line_field, self.spacing, progress, bool(observed)
        )
        survey = screen(stations, self.heights, observed, delivery)
        for caution in survey.cautions() + survey.delivery_cautions:
            progress.warn(caution)
        if survey.mismatch is not None and (fix := survey.mismatch.fix) is not None:
            values = "; ".join(f"{name}={value}" for name, value in as_parameters(fix).items())
            pairs = ", ".join(f"{field} → {channel}" for channel, field in fix.fields.items())
            progress.warn(
                tr("For that, set {values}; and pair {pairs}.", values=values, pairs=pairs)
            )
        given = survey.delivery.conventions
        for channel, name in given.fields.items():
            if (unit := given.signed_unit(channel)) != (own := CHANNELS[channel].unit):
                progress.info(
                    tr(
                        "'{field}' is converted from {unit} to {own}.",
                        field=name,
                        unit=unit,
                        own=own,
                    )
                )
        return survey
