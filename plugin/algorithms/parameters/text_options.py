"""The parameters that settle how a text table is read, which both imports have."""

from __future__ import annotations

from qgis.core import QgsProcessingParameterBoolean, QgsProcessingParameterDefinition

from ....core.formats.line_data.survey import ReadOptions
from ...importing.survey_import import DECIMALS, parse_dummies
from ...messages import tr
from . import definitions as define
from .inputs import Inputs


def coordinate_parameters() -> list[QgsProcessingParameterDefinition]:
    return [
        define.text("X_FIELD", tr("Easting or longitude: column name or number")),
        define.text("Y_FIELD", tr("Northing or latitude: column name or number")),
    ]


def reading_parameters() -> list[QgsProcessingParameterDefinition]:
    parameters = (
        define.text("DUMMIES", tr("Dummy values, or 'none' (empty: automatic)")),
        define.choice("DECIMAL", tr("Decimal mark"), list(DECIMALS)),
        define.text("ENCODING", tr("Text encoding, such as cp1251 (empty: automatic)")),
        QgsProcessingParameterBoolean("SKIP_BAD_ROWS", tr("Skip malformed rows"), False),
    )
    return list(map(define.advanced, parameters))


def read_options(inputs: Inputs) -> ReadOptions:
    return ReadOptions(
        decimal=DECIMALS[inputs.choice("DECIMAL")],
        dummies=parse_dummies(inputs.text("DUMMIES")),
        encoding=inputs.text("ENCODING"),
        skip_bad_rows=inputs.read("Boolean", "SKIP_BAD_ROWS"),
    )
