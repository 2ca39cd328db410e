"""The algorithm importgrid: a contractor's grid as a GeoTIFF."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import (
    QgsProcessing,
    QgsProcessingParameterCrs,
    QgsProcessingParameterMultipleLayers,
    QgsProcessingParameterRasterDestination,
)

from ...core.formats.grids.component_sets import common_name
from ..files.location import Location
from ..importing.grid_import import import_grids
from ..importing.table_grid import TableOptions
from ..messages import Progress, tr
from .base import Algorithm, Job
from .parameters import definitions as define
from .parameters.help import paragraphs
from .parameters.inputs import Inputs
from .parameters.outputs import RasterDestination
from .parameters.text_options import coordinate_parameters, read_options, reading_parameters


class ImportGrid(Algorithm):
    def name(self) -> str:
        return "importgrid"

    def displayName(self) -> str:
        return tr("Import grid (Geosoft, or any raster)")

    def shortHelpString(self) -> str:
        return paragraphs(
            tr(
                "Converts a grid to a GeoTIFF with the same cells, values and units, and blanks as "
                "no data. It takes any raster that GDAL opens, with all its bands. Geosoft grids "
                "may be compressed or rotated; their CRS comes from the .xml beside them."
            ),
            tr(
                "Further grids with the same cells, such as the other components of a tensor, "
                "become further bands, named after their files."
            ),
            tr(
                "A text table needs a row for each node, in any order. Its columns become bands, "
                "the reading first. The advanced parameters apply only to tables."
            ),
        )

    def initAlgorithm(self, config: Any = None) -> None:
        files = QgsProcessing.SourceType.TypeFile
        reading = define.text("FIELD", tr("Data column: name or number"))
        for parameter in (
            define.any_file("INPUT", tr("Grid file")),
            QgsProcessingParameterCrs("CRS", tr("CRS (empty: from the file)"), optional=True),
            QgsProcessingParameterMultipleLayers(
                "MORE_GRIDS", tr("More grids, added as bands"), files, optional=True
            ),
            *map(define.advanced, [reading, *coordinate_parameters()]),
            *reading_parameters(),
            QgsProcessingParameterRasterDestination("OUTPUT", tr("Grid")),
        ):
            self.addParameter(parameter)

    def plan(self, inputs: Inputs, progress: Progress) -> Job:
        more = inputs.raw("MORE_GRIDS") or []
        paths = [inputs.file("INPUT"), *map(Path, [more] if isinstance(more, str) else more)]
        inputs.locations += [Location(path) for path in paths[1:] if path.exists()]
        crs = inputs.crs("CRS")
        x, y, reading = map(inputs.text, ("X_FIELD", "Y_FIELD", "FIELD"))
        options = TableOptions(x, y, reading, read_options(inputs), crs)
        destination = RasterDestination(inputs)

        def job() -> dict[str, Any]:
            import_grids(paths, destination.path, crs, progress, options)
            return {"OUTPUT": destination.finish_styled(common_name(paths))}

        return job
