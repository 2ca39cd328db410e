"""Declares the parameters of airborne EM runs: system, overburden, windows and heading."""

from __future__ import annotations

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterEnum,
    QgsProcessingParameterFile,
    QgsProcessingParameterNumber,
)

from ....core.formats.aem_systems.system_file import PRESETS
from ...messages import tr
from ...runs.aem_setup import SHARE_OF_OFFSET
from ...runs.aem_windows import COMPONENTS
from ...survey.flown_geometry import geometry_titles
from .definitions import advanced, choice, field, number, raster
from .definitions import text as text_parameter


def add_system(
    algorithm: QgsProcessingAlgorithm, with_fields: bool, optional: bool = False
) -> None:
    parts = list(SHARE_OF_OFFSET)
    label = tr("EM system: a file, or one of {presets}", presets=", ".join(PRESETS))
    has_model = algorithm.parameterDefinition("BODIES") is not None
    parameters = [
        QgsProcessingParameterFile(
            "SYSTEM",
            tr("{label} (empty: from the model)", label=label) if has_model else label,
            optional=has_model or optional,
            fileFilter=tr("AEM systems (*.json *.stm *.tem);;All files (*)"),
        ),
        text_parameter("WINDOWS", tr("EM windows, counted from 1, such as 4-10 (empty: all)")),
        choice("POSITION", tr("Part of the EM system that the coordinates refer to"), parts),
        advanced(choice("HEIGHT_OF", tr("Part of the EM system that the heights refer to"), parts)),
        advanced(
            text_parameter(
                "RECEIVER_OFFSET",
                tr("Receiver offset: forward, left, up (m; empty: from the EM system)"),
            )
        ),
    ]
    for part, title in geometry_titles().items() if with_fields else ():
        parameters.append(
            advanced(field(f"{part.upper()}_FIELD", tr("{title}: field", title=title)))
        )
    if with_fields:
        label = tr("Pitch, roll and offset fields whose sign is to be reversed")
        parameters.append(advanced(field("REVERSED_FIELDS", label, multiple=True)))
    for parameter in parameters:
        algorithm.addParameter(parameter)


def add_cover(algorithm: QgsProcessingAlgorithm, with_fields: bool) -> None:
    find = tr("Overburden: estimate from the observed windows")
    order = tr("Conductor–overburden interaction (1 first order, 2 second order)")
    for parameter, needs_fields in (
        (QgsProcessingParameterBoolean("FIND_COVER", find, False), True),
        (number("CONDUCTANCE", tr("Overburden: conductance (S; empty: from the model)")), False),
        (field("CONDUCTANCE_FIELD", tr("Overburden: conductance field")), True),
        (raster("CONDUCTANCE_RASTER", tr("Overburden: conductance raster")), False),
        (number("COVER_DEPTH", tr("Overburden: depth of the equivalent thin sheet (m)")), False),
        (field("COVER_DEPTH_FIELD", tr("Overburden: depth field")), True),
        (
            advanced(
                QgsProcessingParameterNumber("ORDER", order, defaultValue=2, minValue=1, maxValue=2)
            ),
            False,
        ),
    ):
        if with_fields or not needs_fields:
            algorithm.addParameter(parameter)


def add_components(algorithm: QgsProcessingAlgorithm) -> None:
    options = list(COMPONENTS)
    algorithm.addParameter(
        QgsProcessingParameterEnum(
            "COMPONENTS", tr("Components"), options, True, options, False, True
        )
    )


def add_heading(algorithm: QgsProcessingAlgorithm) -> None:
    label = tr("Flight heading (° from true north; empty: from the lines)")
    algorithm.addParameter(number("HEADING", label))
    algorithm.addParameter(advanced(field("HEADING_FIELD", tr("Heading field"))))


def add_observed(algorithm: QgsProcessingAlgorithm) -> None:
    for component in COMPONENTS:
        label = tr("Observed {component} windows, earliest first", component=component.upper())
        algorithm.addParameter(field(f"OBSERVED_{component.upper()}", label, multiple=True))
