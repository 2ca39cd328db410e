"""aemgrid"""

from __future__ import annotations

from typing import Any

from ..aem import AemCells
from ..frame import LocalFrame
from ..grid_run import GridRun
from ..messages import Progress, tr
from . import aem_parameters as aem
from . import magnetic_parameters as magnetic
from . import survey_parameters as survey
from .base import Algorithm, Job
from .grid_results import add_grid_results
from .help import aem_help, heights_help, paragraphs
from .inputs import Inputs
from .outputs import RasterDestination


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
        magnetic.add_bodies(self)
        aem.add_system(self, with_fields=False)
        aem.add_components(self)
        # Optional only so that the form starts empty: it would offer 0 for a required number.
        self.addParameter(survey.number("HEADING", tr("Heading (° from true north; needed)")))
        survey.add_grid(self)
        survey.add_heights(self, with_fields=False)
        add_grid_results(self, regional=-1)

    def plan(self, inputs: Inputs, progress: Progress) -> Job:
        em = aem.AemInputs.of(inputs, progress)
        observed, order = inputs.raster("OBSERVED"), magnetic.read_regional(inputs)
        grid = survey.read_grid(inputs, em.bodies, observed, progress)
        heights = survey.read_heights(inputs, False, progress)
        heading = inputs.number("HEADING")
        if heading is None:
            raise ValueError(tr("Give HEADING: the response depends on the way it is flown."))
        destination = RasterDestination(inputs)

        def frame() -> LocalFrame:
            return LocalFrame(*grid.middle, grid.crs, em.transforms)

        def job() -> dict[str, Any]:
            run = em.run(grid.crs, heights, progress.part(0, 0), frame)
            flown = AemCells(run, heading)
            cells = GridRun(grid, heights, run.model, run.units, flown, observed, order, run.shown)
            return destination.write(cells, run.record(), progress)

        return job
