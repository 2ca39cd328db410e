"""The Processing provider."""

from __future__ import annotations

from qgis.core import QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from .algorithms.aem_cover import AemCover
from .algorithms.aem_grid import AemGrid
from .algorithms.aem_lines import AemLines
from .algorithms.body_properties import BodyProperties
from .algorithms.correct_lines import CorrectLines
from .algorithms.export_bodies import ExportBodies
from .algorithms.export_dig_list import ExportDigList
from .algorithms.filter_grid import FilterGrid
from .algorithms.find_targets import FindTargets
from .algorithms.fit_aem import FitAem
from .algorithms.fit_magnetic import FitMagnetic
from .algorithms.fit_surveys import FitSurveys
from .algorithms.fit_targets import FitTargets
from .algorithms.grid_lines import GridLines
from .algorithms.import_grid import ImportGrid
from .algorithms.import_survey import ImportSurvey
from .algorithms.magnetic_grid import MagneticGrid
from .algorithms.magnetic_lines import MagneticLines
from .algorithms.magnetization_direction import MagnetizationDirection
from .algorithms.plan_holes import PlanHoles
from .algorithms.tie_to_world import TieGrid, TieSurvey
from .resources import icon

ALGORITHMS = (
    MagneticLines,
    MagneticGrid,
    AemLines,
    AemGrid,
    AemCover,
    BodyProperties,
    MagnetizationDirection,
    FitMagnetic,
    FitAem,
    FitSurveys,
    FindTargets,
    FitTargets,
    ExportDigList,
    PlanHoles,
    ExportBodies,
    CorrectLines,
    TieSurvey,
    TieGrid,
    GridLines,
    FilterGrid,
    ImportSurvey,
    ImportGrid,
)


class Provider(QgsProcessingProvider):
    def id(self) -> str:
        return "lodestone"

    def name(self) -> str:
        return "Lodestone"

    def icon(self) -> QIcon:
        return icon("lodestone")

    def loadAlgorithms(self) -> None:
        for algorithm in ALGORITHMS:
            self.addAlgorithm(algorithm())

    def supportedOutputRasterLayerExtensions(self) -> list[str]:
        return ["tif", "tiff"]

    def supportedOutputRasterLayerFormatAndExtensions(self) -> list[tuple[str, str]]:
        """What QGIS 4 asks instead."""
        return [("GTiff", ending) for ending in self.supportedOutputRasterLayerExtensions()]
