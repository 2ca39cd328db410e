"""aemlines"""

from __future__ import annotations

from typing import Any

from ..messages import Progress, tr
from . import aem_parameters as aem
from . import magnetic_parameters as magnetic
from . import survey_parameters as survey
from .base import Algorithm, Job
from .help import aem_help, heights_help, paragraphs
from .inputs import Inputs
from .outputs import VectorDestination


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
                "Observed windows add res_x_01 … and misfit, the RMS of a station's residuals "
                "as shares of each window's peak; R² weighs the windows in the same way."
            ),
            aem_help(),
            heights_help(),
        )

    def initAlgorithm(self, config: Any = None) -> None:
        survey.add_flight_lines(self)
        magnetic.add_bodies(self)
        aem.add_system(self, with_fields=True)
        aem.add_components(self)
        aem.add_observed(self)
        magnetic.add_regional(self, default=-1)
        survey.add_heights(self, with_fields=True)
        survey.add_line_options(self)
        aem.add_heading(self)
        survey.add_station_output(self)
        magnetic.add_misfit(self)

    def plan(self, inputs: Inputs, progress: Progress) -> Job:
        lines = survey.FlightLines.of(inputs, progress)
        em = aem.AemInputs.of(inputs, progress)
        heading, order = aem.read_heading(inputs, progress), magnetic.read_regional(inputs)
        destination = VectorDestination(inputs)

        def job() -> dict[str, Any]:
            run = em.run(
                lines.table.crs,
                lines.heights,
                progress.part(0, 0),
                lambda: lines.frame(em.transforms),
            )
            read, headings = em.read(lines, run, heading, progress.part(0, 0.2))
            results, misfit = run.on_lines(
                read.sites, headings, em.observed, order, progress.part(0.2, 0.5)
            )
            written = destination.write_stations(
                read,
                results | {"flight_dir": headings},
                run.record(),
                progress.part(0.5, 1),
                shown=f"mod_{run.shown}",
            )
            return misfit | {"OUTPUT": written}

        return job
