"""The algorithm magnetizationdirection: from the vector, the tensor or the total field."""

from __future__ import annotations

import datetime
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransformContext,
    QgsProcessingOutputNumber,
    QgsProcessingParameterExtent,
    QgsRectangle,
    QgsWkbTypes,
)

from ...core import AmbientField, magnetization_direction
from ...core.channels import CHANNELS
from ...core.constants import Array, Mask
from ...core.direction import FITTED_RADIUS, TENSOR, VECTOR
from ...core.images.gridding import CELLS_A_SPACING
from ...core.lines import find_lines
from ..frame import LocalFrame, Transform
from ..images.direction import derived_cautions, direction_in, measured_cautions
from ..images.direction_style import style_direction
from ..images.grid_channel import require_total_field
from ..images.gridders import LineGridder, gridder_for
from ..messages import Progress, tr
from ..model.model_file import ModelSettings
from ..survey.layer_stations import LayerStations
from ..survey.readings import Delivery
from .base import Algorithm, Job
from .parameters import definitions as define
from .parameters import magnetic
from .parameters.delivery import add_units_and_axes, axes_help, read_delivery, units_help
from .parameters.flight_lines import NO_HEIGHTS, SENSOR_HEIGHTS, FlightLines, add_lines_or_grid
from .parameters.heights import add_heights
from .parameters.help import heights_help, paragraphs
from .parameters.inputs import Inputs
from .parameters.outputs import VectorDestination, add_point_output

_COMPONENTS = (*VECTOR, *TENSOR)


def _assumptions() -> str:
    return tr(
        "This assumes one compact source that is uniformly magnetised and symmetric about a "
        "vertical axis, such as a sphere or a vertical pipe at least its radius below the sensor; "
        "and, for components, data with the regional removed. The "
        "direction is that of the resultant magnetisation, induced and remanent together."
    )


class _Found(NamedTuple):
    """A direction's place in the survey's CRS, its output fields, and its warnings."""

    x: float
    y: float
    values: Mapping[str, float]
    cautions: list[str]


@dataclass(frozen=True)
class _Area:
    """The rectangle in which to look for the anomaly, in the survey's CRS. None is everywhere."""

    extent: QgsRectangle | None

    @classmethod
    def of(cls, inputs: Inputs, crs: QgsCoordinateReferenceSystem) -> _Area:
        if not inputs.given("EXTENT"):
            return cls(None)
        extent = inputs.algorithm.parameterAsExtent(
            inputs.parameters, "EXTENT", inputs.context, crs
        )
        if extent.isEmpty():
            raise ValueError(tr("EXTENT is not a rectangle that QGIS can read."))
        return cls(extent)

    def holds(self, x: Array, y: Array) -> Mask:
        if (box := self.extent) is None:
            return np.ones(len(x), dtype=bool)
        is_inside: Mask = (box.xMinimum() <= x) & (x <= box.xMaximum())
        is_inside &= (box.yMinimum() <= y) & (y <= box.yMaximum())
        if not is_inside.any():
            raise ValueError(tr("The survey has no data within EXTENT. Check it, and its CRS."))
        return is_inside


class MagnetizationDirection(Algorithm):
    def name(self) -> str:
        return "magnetizationdirection"

    def displayName(self) -> str:
        return tr("Magnetisation direction")

    def shortHelpString(self) -> str:
        return paragraphs(
            tr(
                "Finds the strongest peak of the normalised source strength, and the direction of "
                "the magnetisation beneath it. Draw an area around another anomaly to choose that."
            ),
            tr(
                "Give the three components, or five elements of the tensor. Or give the total "
                "field, on lines or as a grid, with the ambient field: the tensor is then derived "
                "from its grid. That needs data well beyond the anomaly, and no heights."
            ),
            _assumptions(),
            units_help(),
            axes_help(),
            heights_help(),
        )

    def initAlgorithm(self, config: Any = None) -> None:
        add_lines_or_grid(self)
        self.addParameter(
            QgsProcessingParameterExtent("EXTENT", tr("Area of the anomaly"), optional=True)
        )
        self.addParameter(define.field("TMI", tr(CHANNELS["tmi"].description)))
        self.addParameter(define.field("LINE_FIELD", tr("Line name field")))
        magnetic.add_ambient_field(self, has_model=False)
        for name in _COMPONENTS:
            self.addParameter(define.field(name.upper(), tr(CHANNELS[name].description)))
        add_units_and_axes(self)
        add_heights(self, with_fields=True)
        add_point_output(self, tr("Magnetisation direction"))
        self.addOutput(QgsProcessingOutputNumber("INCLINATION", tr("Inclination")))
        self.addOutput(QgsProcessingOutputNumber("DECLINATION", tr("Declination")))

    def plan(self, inputs: Inputs, progress: Progress) -> Job:
        fields = {name: field for name in _COMPONENTS if (field := inputs.text(name.upper()))}
        if fields and inputs.given("TMI"):
            progress.warn(tr("The components are used, and TMI ignored."))
        if fields:
            lines = FlightLines.of(inputs, progress)
        else:
            lines, fields = _total_field_survey(inputs, progress)
        delivery = read_delivery(inputs, fields, lines.table.units)
        magnetic.check_fields(delivery.conventions, "TMI" if "tmi" in fields else "B_…", progress)
        ambient = None
        if "tmi" in fields:
            ambient = magnetic.read_ambient_field(inputs, ModelSettings(), progress)
            if ambient is None:
                raise ValueError(
                    tr("The total field needs the ambient field: type it, or give a DATE.")
                )
        area = _Area.of(inputs, lines.table.crs)
        destination = VectorDestination(inputs)
        transforms = inputs.transforms

        def job() -> dict[str, Any]:
            survey = _read(lines, delivery, transforms, progress.part(0, 0.4))
            if ambient is None:
                found = _from_components(survey, area)
            else:
                found = _from_total_field(survey, area, ambient, progress.part(0.4, 0.95))
            progress.info(_assumptions())
            progress.info(
                tr(
                    "Inclination {inclination:.1f}°, declination {declination:.1f}°.",
                    **found.values,
                )
            )
            for caution in found.cautions:
                progress.warn(caution)
            # The warnings stay with the point, as the log does not.
            columns: dict[str, type] = dict.fromkeys(found.values, float)
            columns["warnings"] = str
            row = (found.x, found.y, {**found.values, "warnings": " ".join(found.cautions)})
            destination.write_points(columns, [row], survey.frame.crs, {}, progress)
            return {
                "OUTPUT": destination.finish(tr("Magnetisation direction"), style_direction),
                "INCLINATION": found.values["inclination"],
                "DECLINATION": found.values["declination"],
            }

        return job


def _total_field_survey(inputs: Inputs, progress: Progress) -> tuple[FlightLines, dict[str, str]]:
    """The survey, whose heights are optional, and the field or band that holds its total field."""
    table = inputs.survey()
    field = inputs.text("TMI") or next(iter(table.bands), None)
    if field is None:
        raise ValueError(
            tr("Give the total field as TMI, or the three components, or five of the tensor.")
        )
    if table.bands:
        require_total_field(table.band(field), is_converted=True)
    if not table.bands and (
        any(map(inputs.given, SENSOR_HEIGHTS)) or QgsWkbTypes.hasZ(table.wkb_type)
    ):
        return FlightLines.of(inputs, progress), {"tmi": field}
    return FlightLines(table, NO_HEIGHTS, inputs.text("LINE_FIELD"), None), {"tmi": field}


class _Survey(NamedTuple):
    frame: LocalFrame
    stations: LayerStations
    up: Array
    data: dict[str, Array]
    """The readings by channel: in nT or nT/m, and true north, east and down."""


def _read(
    lines: FlightLines,
    delivery: Delivery,
    transforms: QgsCoordinateTransformContext,
    progress: Progress,
) -> _Survey:
    frame, fields = lines.frame(transforms), delivery.conventions.fields
    read = lines.read(frame, list(fields.values()), progress, delivery=delivery)
    data = {name: read.stations.columns[field] for name, field in fields.items()}
    return _Survey(frame, read.stations, read.sensors.up, data)


def _from_components(survey: _Survey, area: _Area) -> _Found:
    stations = survey.stations
    rows = area.holds(stations.x, stations.y)
    x, y = stations.x[rows], stations.y[rows]
    data = {name: values[rows] for name, values in survey.data.items()}
    # North is true only at the frame's centre, so that goes on the anomaly.
    at = [np.argmax(np.nan_to_num(sum(v**2 for v in data.values()) + 0 * stations.east[rows]))]
    frame = LocalFrame(x[at], y[at], survey.frame.crs, survey.frame.context)
    found = magnetization_direction((*frame.to_local(x, y), survey.up[rows]), data)
    x, y = frame.from_local(np.array([found.east]), np.array([found.north]))
    values = {name: vars(found)[name] for name in ("inclination", "declination", "nss", "misfit")}
    return _Found(x[0], y[0], values, measured_cautions(found))


def _from_total_field(
    survey: _Survey, area: _Area, ambient: AmbientField | datetime.date, progress: Progress
) -> _Found:
    frame, stations, tmi = survey.frame, survey.stations, survey.data["tmi"]
    rows = area.holds(stations.x, stations.y)
    centre = LocalFrame(stations.x[rows], stations.y[rows], frame.crs, frame.context).centre
    field = magnetic.resolve_field(ambient, centre, 0.0, progress)
    line = find_lines(stations.east, stations.north) if stations.line is None else stations.line
    gridder = gridder_for(stations, line, "TMI", tmi, frame)
    if isinstance(gridder, LineGridder) and gridder.layout.is_ribbons:
        raise ValueError(
            tr("The stations are on one line, or on lines far apart: they must cover an area.")
        )
    image = gridder.image(tmi, progress.part(0, 0.4))
    to_survey = Transform(image.grid.crs, frame.crs, frame.context)
    searched = None
    if area.extent is not None:
        searched = area.holds(*to_survey(*image.centres())).reshape(image.values.shape)
    found = direction_in(image, field, searched, progress.part(0.4, 1))

    x, y = to_survey(*image.grid.places(*np.array([[found.column], [found.row]]) + 0.5))
    east, north = frame.to_local(x, y)
    distance = np.hypot(stations.east - east, stations.north - north)
    heights = survey.up[distance < FITTED_RADIUS * found.half_width]
    spacing = CELLS_A_SPACING * float(np.linalg.norm(image.steps(), axis=1).max())
    values = {name: vars(found)[name] for name in ("inclination", "declination", "nss")}
    progress.info(
        tr("A direction from the total field is typically 5° in error, and occasionally 20°.")
    )
    cautions = derived_cautions(found, field, spacing, heights)
    return _Found(x[0], y[0], values | {"misfit": found.asymmetry}, cautions)
