"""The parameter that gives the bodies."""

from __future__ import annotations

from qgis.core import (
    QgsProcessingAlgorithm,
)

from ...messages import tr
from .definitions import points


def add_bodies(algorithm: QgsProcessingAlgorithm) -> None:
    algorithm.addParameter(points("BODIES", tr("Bodies")))
