"""The parameters and outputs of a comparison with data."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingOutputNumber,
    QgsProcessingParameterNumber,
)

from ....core.regional import Misfit
from ...files.field_values import as_attribute
from ...messages import tr
from .inputs import Inputs


def add_regional(algorithm: QgsProcessingAlgorithm, default: int = 1) -> None:
    algorithm.addParameter(
        QgsProcessingParameterNumber(
            "REGIONAL",
            tr("Regional (−1 none, 0 level, 1 plane, 2 quadratic)"),
            defaultValue=default,
            minValue=-1,
            maxValue=2,
        )
    )


def add_misfit(algorithm: QgsProcessingAlgorithm) -> None:
    algorithm.addOutput(QgsProcessingOutputNumber("RMS", tr("RMS of the residual")))
    algorithm.addOutput(QgsProcessingOutputNumber("R2", tr("R²")))


def read_regional(inputs: Inputs) -> int:
    order = inputs.number("REGIONAL")
    if order not in (-1, 0, 1, 2):
        raise ValueError(tr("REGIONAL must be -1, 0, 1 or 2, not {order}.", order=order))
    return int(order or 0)


def misfit_outputs(misfits: Iterable[Misfit | None]) -> dict[str, Any]:
    """The outputs RMS and R2, which are those of the first misfit. The log has the others."""
    misfit = next(iter(misfits), None)
    return {} if misfit is None else {"RMS": misfit.rms, "R2": as_attribute(misfit.r2)}
