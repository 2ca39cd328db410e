"""The algorithm magneticgrid: magnetics and gravity on a grid."""

from __future__ import annotations

from typing import Any

from ..messages import Progress, tr
from ..runs.grid_run import GridRun
from ..survey.observed_grid import ObservedGrid
from .base import Algorithm, Job
from .parameters import magnetic
from .parameters.bodies import add_bodies
from .parameters.comparison import read_regional
from .parameters.delivery import add_units, read_delivery, units_help
from .parameters.grid import add_grid, add_grid_results, read_grid
from .parameters.heights import add_heights, read_heights
from .parameters.help import field_help, heights_help, paragraphs, regional_help
from .parameters.inputs import Inputs
from .parameters.outputs import RasterDestination


class MagneticGrid(Algorithm):
    def name(self) -> str:
        return "magneticgrid"

    def displayName(self) -> str:
        return tr("Magnetic and gravity response on a grid")

    def shortHelpString(self) -> str:
        return paragraphs(
            tr(
                "Writes a GeoTIFF with a named band for each channel, computed at the cells' "
                "centres. Give an extent and a cell size in the units of the CRS, or a raster "
                "to match. An observed raster adds the bands residual and regional, and is "
                "matched if no other grid is given."
            ),
            heights_help(),
            field_help(),
            regional_help(),
            units_help(),
        )

    def initAlgorithm(self, config: Any = None) -> None:
        add_bodies(self)
        magnetic.add_channels(self)
        add_grid(self)
        add_heights(self, with_fields=False)
        magnetic.add_ambient_field(self)
        add_grid_results(self, regional=1)
        add_units(self)

    def plan(self, inputs: Inputs, progress: Progress) -> Job:
        magnetics = magnetic.MagneticInputs.of(inputs, progress)
        raster = inputs.raster("OBSERVED")
        observed = None
        if raster is not None:
            name = raster.band_name
            delivery = read_delivery(inputs, {magnetics.channels[0]: name}, {name: raster.unit})
            observed = ObservedGrid({name: raster}, name, delivery)
            for caution in delivery.unit_cautions():
                progress.warn(caution)
        order = read_regional(inputs)
        grid = read_grid(inputs, magnetics.bodies, raster, progress)
        heights = read_heights(inputs, False, progress)
        destination = RasterDestination(inputs)

        def job() -> dict[str, Any]:
            run = magnetics.run(grid.crs, progress.part(0, 0))
            cells = GridRun(run, grid, heights, observed=observed, regional=order)
            return destination.write(cells, progress)

        return job
