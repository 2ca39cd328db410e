"""Parameters that say where the stations are: flight lines or a grid, and their heights."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from qgis.core import (
    QgsCoordinateTransformContext,
    QgsProcessing,
    QgsProcessingAlgorithm,
    QgsProcessingParameterCrs,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterDistance,
    QgsProcessingParameterEnum,
    QgsProcessingParameterExtent,
    QgsProcessingParameterFeatureSink,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterField,
    QgsProcessingParameterNumber,
    QgsProcessingParameterRasterLayer,
    QgsProcessingParameterString,
    QgsRectangle,
    QgsUnitTypes,
    QgsWkbTypes,
)

from ..drape import draped
from ..frame import LocalFrame
from ..grid import Grid
from ..ground import Terrain
from ..heights import METRES_PER_UNIT, Heights
from ..messages import Progress, tr
from ..raster_input import Raster
from ..screening import ScreenedSurvey, screen
from ..stations import frame_at_start, read_stations
from ..table import Table
from .inputs import Inputs


def advanced(parameter: QgsProcessingParameterDefinition) -> QgsProcessingParameterDefinition:
    parameter.setFlags(parameter.flags() | QgsProcessingParameterDefinition.Flag.FlagAdvanced)
    return parameter


def number(name: str, label: str, default: float | None = None) -> QgsProcessingParameterNumber:
    kind = QgsProcessingParameterNumber.Type.Double
    return QgsProcessingParameterNumber(name, label, kind, default, optional=default is None)


def text(name: str, label: str) -> QgsProcessingParameterString:
    return QgsProcessingParameterString(name, label, optional=True)


def field(
    name: str, label: str, multiple: bool = False, optional: bool = True
) -> QgsProcessingParameterField:
    """Of any type, as numbers often arrive as text."""
    return QgsProcessingParameterField(
        name, label, parentLayerParameterName="INPUT", allowMultiple=multiple, optional=optional
    )


def choice(name: str, label: str, options: list[str]) -> QgsProcessingParameterEnum:
    return QgsProcessingParameterEnum(name, label, options, False, options[0], False, True)


def raster(name: str, label: str) -> QgsProcessingParameterRasterLayer:
    return QgsProcessingParameterRasterLayer(name, label, optional=True)


def points(name: str, label: str) -> QgsProcessingParameterFeatureSource:
    return QgsProcessingParameterFeatureSource(
        name, label, [QgsProcessing.SourceType.TypeVectorPoint]
    )


def add_flight_lines(algorithm: QgsProcessingAlgorithm) -> None:
    kinds = [QgsProcessing.SourceType.TypeVectorPoint, QgsProcessing.SourceType.TypeVectorLine]
    algorithm.addParameter(
        QgsProcessingParameterFeatureSource("INPUT", tr("Flight lines (points or lines)"), kinds)
    )


def add_line_options(algorithm: QgsProcessingAlgorithm) -> None:
    algorithm.addParameter(field("LINE_FIELD", tr("Line name field")))
    algorithm.addParameter(number("SPACING", tr("Station spacing along a line layer (m)")))


def add_station_output(algorithm: QgsProcessingAlgorithm) -> None:
    add_point_output(algorithm, tr("Modelled stations"))


def add_point_output(algorithm: QgsProcessingAlgorithm, label: str) -> None:
    kind = QgsProcessing.SourceType.TypeVectorPoint
    algorithm.addParameter(QgsProcessingParameterFeatureSink("OUTPUT", label, kind))


def add_heights(algorithm: QgsProcessingAlgorithm, with_fields: bool) -> None:
    units = list(METRES_PER_UNIT)
    for parameter in (
        field("ELEVATION_FIELD", tr("Height: sensor elevation field")),
        number("ELEVATION", tr("Height: constant sensor elevation")),
        field("CLEARANCE_FIELD", tr("Height: clearance field")),
        number("CLEARANCE", tr("Height: constant clearance")),
        raster("DEM", tr("Ground: DEM")),
        field("GROUND_FIELD", tr("Ground: elevation field")),
        number("GROUND", tr("Ground: constant elevation")),
        advanced(choice("HEIGHT_UNIT", tr("Unit of sensor elevation, clearance and Z"), units)),
        advanced(choice("GROUND_UNIT", tr("Unit of the DEM and ground elevation"), units)),
    ):
        if with_fields or not isinstance(parameter, QgsProcessingParameterField):
            algorithm.addParameter(parameter)


def first_given(progress: Progress, **sources: Any) -> Any:
    """The first of several parameters that say the same thing; the others get a warning."""
    given = [name for name, value in sources.items() if value is not None]
    if len(given) > 1:
        progress.warn(
            tr("{used} is used, and {others} ignored.", used=given[0], others=", ".join(given[1:]))
        )
    return sources[given[0]] if given else None


def read_heights(inputs: Inputs, has_z: bool, progress: Progress) -> Heights:
    def field_or_constant(name: str, **rasters: Raster | None) -> Any:
        plain = {f"{name}_FIELD": inputs.text(f"{name}_FIELD"), name: inputs.number(name)}
        return first_given(progress, **rasters, **plain)

    heights = Heights(
        elevation=field_or_constant("ELEVATION"),
        clearance=field_or_constant("CLEARANCE"),
        ground=field_or_constant("GROUND", DEM=inputs.raster("DEM")),
        unit=inputs.choice("HEIGHT_UNIT"),
        ground_unit=inputs.choice("GROUND_UNIT"),
    )
    heights.check(has_z)
    if None not in (heights.elevation, heights.clearance, heights.ground):
        progress.warn(tr("The sensor's elevation is given, so the clearance is ignored."))
    return heights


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
        from_z = heights.elevation is None and heights.clearance is None
        # Newer QGIS tells a dozen kinds of foot apart.
        metres = QgsUnitTypes.DistanceUnit.DistanceMeters
        in_feet = (
            abs(QgsUnitTypes.fromUnitToUnitFactor(table.crs.mapUnits(), metres) - 0.3048) < 1e-3
        )
        if from_z and in_feet and heights.unit == "metres":
            progress.warn(
                tr("The layer's CRS is in feet, but its Z is read as metres. See HEIGHT_UNIT.")
            )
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
        dem = self.heights.ground
        for caution in survey.cautions() + (dem.cautions() if isinstance(dem, Raster) else []):
            progress.warn(caution)
        return survey

    def terrain(self, survey: ScreenedSurvey, frame: LocalFrame) -> Terrain:
        return Terrain(draped(self.heights, survey.sites, frame), frame)


def add_grid(algorithm: QgsProcessingAlgorithm) -> None:
    cell = QgsProcessingParameterDistance("CELL_SIZE", tr("Cell size"), None, "CRS", True)
    cell.setMetadata({"widget_wrapper": {"decimals": 8}})
    for parameter in (
        QgsProcessingParameterExtent("EXTENT", tr("Extent"), optional=True),
        QgsProcessingParameterCrs("CRS", tr("CRS (else the extent's or bodies')"), optional=True),
        cell,
        raster("TEMPLATE", tr("Or match this raster's cells")),
    ):
        algorithm.addParameter(parameter)


def read_grid(inputs: Inputs, bodies: Table, observed: Raster | None, progress: Progress) -> Grid:
    """The template's, else the extent's, else the observed raster's."""
    template = inputs.raster("TEMPLATE")
    typed = [name for name in ("EXTENT", "CELL_SIZE") if inputs.given(name)]
    matched = template or (None if typed else observed)
    if matched is not None:
        if typed:
            progress.warn(tr("TEMPLATE is used, and {others} ignored.", others=", ".join(typed)))
        return matched.grid.north_up()
    cell = inputs.number("CELL_SIZE", positive=True)
    if cell is None or "EXTENT" not in typed:
        raise ValueError(tr("Give an extent and a cell size, or a template raster to match."))
    crs = inputs.crs("CRS")
    # Without a CRS of its own, QGIS would read the extent in the project's.
    raw = inputs.raw("EXTENT")
    bare = type(raw) is QgsRectangle or (
        isinstance(raw, str) and raw.count(",") == 3 and "[" not in raw
    )
    if not crs.isValid():
        # Asked for the CRS of bare numbers, QGIS would look for a file of that name.
        own = None if bare else inputs.read("ExtentCrs", "EXTENT")
        crs = own if own is not None and own.isValid() else bodies.crs
    inputs.require_crs(tr("the grid"), crs)
    extent = inputs.algorithm.parameterAsExtent(inputs.parameters, "EXTENT", inputs.context, crs)
    return Grid.covering(extent, cell, crs)
