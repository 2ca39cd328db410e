"""The parameters that give the heights of the sensor and of the ground."""

from __future__ import annotations

from typing import Any

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingParameterField,
)

from ...files.read.raster_input import Raster
from ...messages import Progress, tr
from ...survey.heights import METRES_PER_UNIT, Heights
from .definitions import advanced, choice, field, first_given, number, raster
from .inputs import Inputs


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
