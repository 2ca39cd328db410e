"""magneticgrid"""

from __future__ import annotations

from typing import Any

from ..grid_run import GridRun
from ..messages import Progress, tr
from . import magnetic_parameters as magnetic
from . import survey_parameters as survey
from .base import Algorithm, Job
from .grid_results import add_grid_results
from .help import field_help, heights_help, paragraphs, regional_help
from .inputs import Inputs
from .outputs import RasterDestination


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
        )

    def initAlgorithm(self, config: Any = None) -> None:
        magnetic.add_bodies(self)
        magnetic.add_channels(self)
        survey.add_grid(self)
        survey.add_heights(self, with_fields=False)
        magnetic.add_ambient_field(self)
        add_grid_results(self, regional=1)

    def plan(self, inputs: Inputs, progress: Progress) -> Job:
        magnetics = magnetic.MagneticInputs.of(inputs, progress)
        observed, order = inputs.raster("OBSERVED"), magnetic.read_regional(inputs)
        grid = survey.read_grid(inputs, magnetics.bodies, observed, progress)
        heights = survey.read_heights(inputs, False, progress)
        destination = RasterDestination(inputs)

        def job() -> dict[str, Any]:
            run = magnetics.run(grid.crs, progress.part(0, 0))
            cells = GridRun(grid, heights, run.model, run.units, run.response, observed, order)
            return destination.write(cells, run.record(), progress)

        return job
