"""The parameters that lay out a grid, and those with which both grid algorithms end."""

from __future__ import annotations

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingParameterCrs,
    QgsProcessingParameterDistance,
    QgsProcessingParameterExtent,
    QgsProcessingParameterRasterDestination,
    QgsRectangle,
)

from ...files.grid import Grid
from ...files.read.raster_input import Raster
from ...files.read.table import Table
from ...messages import Progress, tr
from .comparison import add_misfit, add_regional
from .definitions import raster
from .inputs import Inputs


def add_grid(algorithm: QgsProcessingAlgorithm) -> None:
    cell = QgsProcessingParameterDistance("CELL_SIZE", tr("Cell size"), None, "CRS", True)
    cell.setMetadata({"widget_wrapper": {"decimals": 8}})
    for parameter in (
        QgsProcessingParameterExtent("EXTENT", tr("Extent"), optional=True),
        QgsProcessingParameterCrs(
            "CRS", tr("CRS (empty: same as the extent or the bodies)"), optional=True
        ),
        cell,
        raster("TEMPLATE", tr("Raster to match, instead of an extent and cell size")),
    ):
        algorithm.addParameter(parameter)


def read_grid(inputs: Inputs, bodies: Table, observed: Raster | None, progress: Progress) -> Grid:
    """The template's, else the extent's, else the observed raster's."""
    template = inputs.raster("TEMPLATE")
    typed = [name for name in ("EXTENT", "CELL_SIZE") if inputs.given(name)]
    matched = template or (None if typed else observed)
    if matched is not None:
        if typed:
            progress.warn(tr("TEMPLATE is used, and {others} ignored.", others=", ".join(typed)))
        return matched.grid.north_up()
    cell = inputs.number("CELL_SIZE", positive=True)
    if cell is None or "EXTENT" not in typed:
        raise ValueError(tr("Give an extent and a cell size, or a template raster to match."))
    crs = inputs.crs("CRS")
    # Without a CRS of its own, QGIS would read the extent in the project's.
    raw = inputs.raw("EXTENT")
    bare = type(raw) is QgsRectangle or (
        isinstance(raw, str) and raw.count(",") == 3 and "[" not in raw
    )
    if not crs.isValid():
        # Asked for the CRS of bare numbers, QGIS would look for a file of that name.
        own = None if bare else inputs.read("ExtentCrs", "EXTENT")
        crs = own if own is not None and own.isValid() else bodies.crs
    inputs.require_crs(tr("the grid"), crs)
    extent = inputs.algorithm.parameterAsExtent(inputs.parameters, "EXTENT", inputs.context, crs)
    return Grid.covering(extent, cell, crs)


def add_grid_results(algorithm: QgsProcessingAlgorithm, regional: int) -> None:
    algorithm.addParameter(raster("OBSERVED", tr("Observed raster")))
    add_regional(algorithm, default=regional)
    algorithm.addParameter(QgsProcessingParameterRasterDestination("OUTPUT", tr("Modelled grid")))
    add_misfit(algorithm)
