"""The algorithm aemcover: the overburden at each station, from airborne EM data alone."""

from __future__ import annotations

import dataclasses
from typing import Any

from ..messages import Progress, tr
from ..runs.aem_cover import CONDUCTANCE
from .base import Algorithm, Job
from .parameters import aem
from .parameters.aem_inputs import AemInputs
from .parameters.comparison import add_misfit
from .parameters.flight_lines import FlightLines, add_flight_lines, add_line_options
from .parameters.heights import add_heights
from .parameters.help import heights_help, paragraphs
from .parameters.inputs import Inputs
from .parameters.outputs import VectorDestination, add_station_output


class AemCover(Algorithm):
    def name(self) -> str:
        return "aemcover"

    def displayName(self) -> str:
        return tr("Estimate the overburden from airborne EM data")

    def shortHelpString(self) -> str:
        return paragraphs(
            tr(
                "Copies the stations with the conductance (cover_conductance, S) and the depth "
                "(cover_depth, m) of the thin overburden sheet that fits each sounding. Both are "
                "smoothed along the lines, and interpolated across the anomalies of conductors. "
                "Include the early windows, which constrain the overburden where a conductor "
                "dominates the late ones."
            ),
            tr(
                "mod_z_01 … are the overburden's response, and res_z_01 … the data minus that. "
                "misfit is a sounding's relative RMS residual, and decay_ms the decay constant of "
                "its last windows above the noise; both use the Z component."
            ),
            heights_help(),
        )

    def initAlgorithm(self, config: Any = None) -> None:
        add_flight_lines(self)
        aem.add_system(self, with_fields=True)
        aem.add_observed(self)
        add_heights(self, with_fields=True)
        add_line_options(self)
        aem.add_heading(self)
        add_station_output(self)
        add_misfit(self)

    def plan(self, inputs: Inputs, progress: Progress) -> Job:
        lines = FlightLines.of(inputs, progress)
        em = AemInputs.of(inputs, None, progress)
        transforms = inputs.transforms
        destination = VectorDestination(inputs)

        def job() -> dict[str, Any]:
            run, read, at = em.read_bare(lines, lines.frame(transforms), progress.part(0, 0.5))
            run = dataclasses.replace(run, is_of_cover=True)
            results = run.on_lines(at, -1, progress.part(0.5, 0.6))
            results = dataclasses.replace(results, shown=CONDUCTANCE)
            return destination.write_stations(read, results, run.record(), progress.part(0.6, 1))

        return job
