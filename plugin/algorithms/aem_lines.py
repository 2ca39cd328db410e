"""The algorithm aemlines: airborne EM at a survey's stations."""

from __future__ import annotations

from functools import partial
from typing import Any

from ..messages import Progress, tr
from ..model.placed_model import Model
from ..runs.aem import is_conductor
from .base import Algorithm, Job
from .parameters import aem
from .parameters.aem_inputs import AemInputs
from .parameters.bodies import add_bodies
from .parameters.comparison import add_misfit, add_regional, read_regional
from .parameters.flight_lines import FlightLines, add_flight_lines, add_line_options
from .parameters.heights import add_heights
from .parameters.help import aem_help, heights_help, paragraphs
from .parameters.inputs import Inputs
from .parameters.outputs import VectorDestination, add_station_output


class AemLines(Algorithm):
    def name(self) -> str:
        return "aemlines"

    def displayName(self) -> str:
        return tr("Airborne EM response on flight lines")

    def shortHelpString(self) -> str:
        return paragraphs(
            tr(
                "Copies the stations with the fields mod_x_01 … mod_z_NN, in the system's unit. "
                "The heading comes from each line's geometry or the order of its stations. "
                "Observed windows add res_x_01 … and misfit, the RMS of a station's residuals as "
                "fractions of each window's peak; R² weights the windows in the same way."
            ),
            aem_help(),
            heights_help(),
        )

    def initAlgorithm(self, config: Any = None) -> None:
        add_flight_lines(self)
        add_bodies(self)
        aem.add_system(self, with_fields=True)
        aem.add_cover(self, with_fields=True)
        aem.add_components(self)
        aem.add_observed(self)
        add_regional(self, default=-1)
        add_heights(self, with_fields=True)
        add_line_options(self)
        aem.add_heading(self)
        add_station_output(self)
        add_misfit(self)

    def plan(self, inputs: Inputs, progress: Progress) -> Job:
        lines = FlightLines.of(inputs, progress)
        bodies = inputs.table("BODIES")
        em = AemInputs.of(inputs, bodies, progress)
        transforms = inputs.transforms
        order = read_regional(inputs)
        destination = VectorDestination(inputs)

        def job() -> dict[str, Any]:
            frame = partial(lines.frame, transforms)
            model = Model.read(
                bodies, is_conductor, lines.table.crs, transforms, progress.part(0, 0), frame
            )
            run = em.run(model, lines.heights, progress)
            run, read, at = em.read(lines, run, progress.part(0, 0.2))
            results = run.on_lines(at, order, progress.part(0.2, 0.5))
            return destination.write_stations(read, results, run.record(), progress.part(0.5, 1))

        return job
