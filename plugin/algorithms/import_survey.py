"""The algorithm importsurvey: a contractor's line data as a point layer."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProcessingParameterCrs

from ..importing.survey_import import SurveyImport
from ..messages import Progress, tr
from .base import Algorithm, Job
from .parameters import definitions as define
from .parameters.help import paragraphs
from .parameters.inputs import Inputs
from .parameters.outputs import VectorDestination, add_point_output
from .parameters.text_options import coordinate_parameters, read_options, reading_parameters


class ImportSurvey(Algorithm):
    def name(self) -> str:
        return "importsurvey"

    def displayName(self) -> str:
        return tr("Import survey (Geosoft XYZ, ASEG-GDF2, netCDF, UBC-GIF, Maxwell, text)")

    def shortHelpString(self) -> str:
        return paragraphs(
            tr(
                "Reads line data as a point layer. Line names are kept as written, arrays become "
                "numbered fields, and dummies become NULL. For ASEG-GDF2 give the .dfn or the .dat."
            ),
            tr(
                "The coordinates and their CRS are taken from the file, and projected coordinates "
                "are checked against any longitudes and latitudes. If the file is ambiguous, the "
                "run stops and says which parameter to set. Readings between GPS fixes are "
                "positioned by their time. The log counts everything that was skipped."
            ),
        )

    def initAlgorithm(self, config: Any = None) -> None:
        for parameter in (
            define.any_file("INPUT", tr("Survey file")),
            *coordinate_parameters(),
            QgsProcessingParameterCrs("CRS", tr("CRS (empty: from the file)"), optional=True),
            *reading_parameters(),
        ):
            self.addParameter(parameter)
        add_point_output(self, tr("Survey"))

    def plan(self, inputs: Inputs, progress: Progress) -> Job:
        path = inputs.file("INPUT")
        crs = inputs.crs("CRS")
        x, y = inputs.text("X_FIELD"), inputs.text("Y_FIELD")
        options = read_options(inputs)
        destination = VectorDestination(inputs)

        def job() -> dict[str, Any]:
            importing = SurveyImport(path, options)
            pair, used = importing.place.locate(x, y, crs, progress)
            importing.write(destination.open, pair, used, progress)
            return {"OUTPUT": destination.finish(path.stem)}

        return job
