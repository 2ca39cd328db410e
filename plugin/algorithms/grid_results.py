"""The parameters with which both grid algorithms end."""

from __future__ import annotations

from qgis.core import QgsProcessingAlgorithm, QgsProcessingParameterRasterDestination

from ..messages import tr
from . import magnetic_parameters as magnetic
from . import survey_parameters as survey


def add_grid_results(algorithm: QgsProcessingAlgorithm, regional: int) -> None:
    algorithm.addParameter(survey.raster("OBSERVED", tr("Observed raster")))
    magnetic.add_regional(algorithm, default=regional)
    algorithm.addParameter(QgsProcessingParameterRasterDestination("OUTPUT", tr("Modelled grid")))
    magnetic.add_misfit(algorithm)
