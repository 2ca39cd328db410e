"""The algorithm importgrid: a contractor's grid as a GeoTIFF."""

from __future__ import annotations

from typing import Any

from qgis.core import (
    QgsProcessingParameterCrs,
    QgsProcessingParameterRasterDestination,
)

from ..importing.grid_import import import_grid
from ..messages import Progress, tr
from .base import Algorithm, Job
from .parameters import definitions as define
from .parameters.inputs import Inputs
from .parameters.outputs import RasterDestination


class ImportGrid(Algorithm):
    def name(self) -> str:
        return "importgrid"

    def displayName(self) -> str:
        return tr("Import grid (Geosoft, or any raster)")

    def shortHelpString(self) -> str:
        return tr(
            "Converts a grid to a GeoTIFF with the same cells and values, and blanks as no data. "
            "It takes any raster that GDAL opens, with all its bands. "
            "Geosoft grids may be compressed or rotated; their CRS comes from the .xml beside them."
        )

    def initAlgorithm(self, config: Any = None) -> None:
        self.addParameter(define.any_file("INPUT", tr("Grid file")))
        self.addParameter(
            QgsProcessingParameterCrs("CRS", tr("CRS (else the file's)"), optional=True)
        )
        self.addParameter(QgsProcessingParameterRasterDestination("OUTPUT", tr("Grid")))

    def plan(self, inputs: Inputs, progress: Progress) -> Job:
        path = inputs.file("INPUT")
        crs = inputs.crs("CRS")
        destination = RasterDestination(inputs)

        def job() -> dict[str, Any]:
            import_grid(path, destination.path, crs, progress)
            return {"OUTPUT": destination.finish_styled(path.stem)}

        return job
