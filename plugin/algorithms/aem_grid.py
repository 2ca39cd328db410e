"""The algorithm aemgrid: airborne EM on a grid."""

from __future__ import annotations

from typing import Any

from ..frame import LocalFrame
from ..messages import Progress, tr
from ..model.placed_model import Model
from ..runs.aem import is_conductor
from ..runs.grid_run import GridRun
from ..survey.observed_grid import ObservedGrid
from .base import Algorithm, Job
from .parameters import aem
from .parameters import definitions as define
from .parameters.aem_inputs import AemInputs
from .parameters.bodies import add_bodies
from .parameters.comparison import read_regional
from .parameters.grid import add_grid, add_grid_results, read_grid
from .parameters.heights import add_heights, read_heights
from .parameters.help import aem_help, heights_help, paragraphs
from .parameters.inputs import Inputs
from .parameters.outputs import RasterDestination


class AemGrid(Algorithm):
    def name(self) -> str:
        return "aemgrid"

    def displayName(self) -> str:
        return tr("Airborne EM response on a grid")

    def shortHelpString(self) -> str:
        return paragraphs(
            tr(
                "Writes a GeoTIFF with the bands x_01 … z_NN, as if every cell were flown on "
                "the same heading. An observed raster is compared with the first band, so "
                "choose its component and window."
            ),
            aem_help(),
            heights_help(),
        )

    def initAlgorithm(self, config: Any = None) -> None:
        add_bodies(self)
        aem.add_system(self, with_fields=False)
        aem.add_cover(self, with_fields=False)
        aem.add_components(self)
        # Optional only so that the form starts empty: it would offer 0 for a required number.
        self.addParameter(
            define.number("HEADING", tr("Flight heading (° from true north; required)"))
        )
        add_grid(self)
        add_heights(self, with_fields=False)
        add_grid_results(self, regional=-1)

    def plan(self, inputs: Inputs, progress: Progress) -> Job:
        bodies = inputs.table("BODIES")
        em = AemInputs.of(inputs, bodies, progress)
        transforms = inputs.transforms
        raster = inputs.raster("OBSERVED")
        observed = None if raster is None else ObservedGrid({"": raster}, "")
        order = read_regional(inputs)
        grid = read_grid(inputs, bodies, raster, progress)
        heights = read_heights(inputs, False, progress)
        heading = inputs.number("HEADING")
        if heading is None:
            raise ValueError(tr("Give HEADING: the response depends on the flight direction."))
        destination = RasterDestination(inputs)

        def frame() -> LocalFrame:
            return LocalFrame(*grid.middle, grid.crs, transforms)

        def job() -> dict[str, Any]:
            model = Model.read(
                bodies, is_conductor, grid.crs, transforms, progress.part(0, 0), frame
            )
            run = em.run(model, heights, progress)
            return destination.write(
                GridRun(run, grid, heights, heading, observed, order), progress
            )

        return job
