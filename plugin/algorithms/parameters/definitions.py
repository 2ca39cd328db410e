"""Short ways to declare an algorithm's parameters, and to choose among ones that overlap."""

from __future__ import annotations

from typing import Any

from qgis.core import (
    QgsProcessing,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterEnum,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterField,
    QgsProcessingParameterFile,
    QgsProcessingParameterNumber,
    QgsProcessingParameterRasterLayer,
    QgsProcessingParameterString,
)

from ...messages import Progress, tr


def advanced(parameter: QgsProcessingParameterDefinition) -> QgsProcessingParameterDefinition:
    parameter.setFlags(parameter.flags() | QgsProcessingParameterDefinition.Flag.FlagAdvanced)
    return parameter


def hidden(parameter: QgsProcessingParameterDefinition) -> QgsProcessingParameterDefinition:
    parameter.setFlags(parameter.flags() | QgsProcessingParameterDefinition.Flag.FlagHidden)
    return parameter


def number(name: str, label: str, default: float | None = None) -> QgsProcessingParameterNumber:
    kind = QgsProcessingParameterNumber.Type.Double
    return QgsProcessingParameterNumber(name, label, kind, default, optional=default is None)


def text(name: str, label: str) -> QgsProcessingParameterString:
    return QgsProcessingParameterString(name, label, optional=True)


def field(
    name: str, label: str, multiple: bool = False, optional: bool = True
) -> QgsProcessingParameterField:
    """A parameter for a field of INPUT, of any type, as numbers often arrive as text."""
    return QgsProcessingParameterField(
        name, label, parentLayerParameterName="INPUT", allowMultiple=multiple, optional=optional
    )


def choice(name: str, label: str, options: list[str]) -> QgsProcessingParameterEnum:
    return QgsProcessingParameterEnum(name, label, options, False, options[0], False, True)


def any_file(name: str, label: str) -> QgsProcessingParameterFile:
    """QGIS's own filter, *.*, refuses a name with no extension."""
    return QgsProcessingParameterFile(name, label, fileFilter=tr("All files (*)"))


def raster(name: str, label: str) -> QgsProcessingParameterRasterLayer:
    return QgsProcessingParameterRasterLayer(name, label, optional=True)


def points(name: str, label: str) -> QgsProcessingParameterFeatureSource:
    return QgsProcessingParameterFeatureSource(
        name, label, [QgsProcessing.SourceType.TypeVectorPoint]
    )


def first_given(progress: Progress, **sources: Any) -> Any:
    """The first of several parameters that say the same thing; the others get a warning."""
    given = [name for name, value in sources.items() if value is not None]
    if len(given) > 1:
        progress.warn(
            tr("{used} is used, and {others} ignored.", used=given[0], others=", ".join(given[1:]))
        )
    return sources[given[0]] if given else None
