"""The algorithm fitaem: conductors fitted to airborne EM data."""

from __future__ import annotations

import dataclasses
from typing import Any

from qgis.core import QgsProcessingOutputNumber

from ..files.field_values import as_attribute
from ..messages import Progress, tr
from ..model.placed_model import Model
from ..runs.aem import is_conductor
from .base import Algorithm, Job
from .parameters import aem, fitting
from .parameters.aem_inputs import AemInputs
from .parameters.bodies import add_bodies
from .parameters.comparison import add_regional
from .parameters.flight_lines import FlightLines, add_flight_lines, add_line_options
from .parameters.heights import add_heights
from .parameters.help import aem_help, fit_help, heights_help, paragraphs
from .parameters.inputs import Inputs
from .parameters.outputs import VectorDestination


class FitAem(Algorithm):
    def name(self) -> str:
        return "fitaem"

    def displayName(self) -> str:
        return tr("Fit conductors to airborne EM data")

    def shortHelpString(self) -> str:
        return paragraphs(
            tr(
                "Each window's noise and the geological background are estimated from the data, "
                "and weak priors keep the conductors plausible. For field data, estimate the "
                "overburden from the observed windows. To scale an overburden that you give "
                "instead, add conductance to the free parameters; it is fitted without level "
                "shifts. Plain least squares weights each window by its peak, and its intervals "
                "are far too narrow."
            ),
            fit_help(),
            aem_help(),
            heights_help(),
        )

    def initAlgorithm(self, config: Any = None) -> None:
        add_flight_lines(self)
        add_bodies(self)
        aem.add_system(self, with_fields=True)
        aem.add_cover(self, with_fields=True)
        aem.add_observed(self)
        add_regional(self, default=0)
        fitting.add_fit_options(self)
        fitting.add_plain(self)
        add_heights(self, with_fields=True)
        add_line_options(self)
        aem.add_heading(self)
        fitting.add_fit_outputs(self)
        self.addOutput(
            QgsProcessingOutputNumber("FITTED_CONDUCTANCE", tr("Fitted overburden conductance (S)"))
        )
        self.addOutput(
            QgsProcessingOutputNumber(
                "SD_CONDUCTANCE", tr("Standard deviation of the overburden conductance (S)")
            )
        )

    def plan(self, inputs: Inputs, progress: Progress) -> Job:
        lines = FlightLines.of(inputs, progress)
        bodies = inputs.table("BODIES")
        em = AemInputs.of(inputs, bodies, progress)
        transforms = inputs.transforms
        if not em.observed:
            raise ValueError(tr("Choose the observed windows of at least one component."))
        options = fitting.FitOptions.of(inputs, list(em.observed))
        destination = VectorDestination(inputs)

        def job() -> dict[str, Any]:
            model = Model.read(
                bodies, is_conductor, lines.table.crs, transforms, progress.part(0, 0)
            )
            run = em.run(model, lines.heights, progress)
            run, read, at = em.read(lines, run, progress.part(0, 0.2))
            fit, grounds = options.fit(run, read, at, progress.part(0.2, 1))
            settings = dataclasses.replace(em.stored, system=em.setup.system)
            cover, depth = run.setup.conductance, run.setup.cover_depth
            if isinstance(cover, float) and isinstance(depth, float):
                cover = cover if fit.conductance is None else fit.conductance
                settings = dataclasses.replace(settings, conductance=cover, cover_depth=depth)
            spread = as_attribute(fit.sd_conductance)
            outputs = fitting.write_fitted(
                destination, bodies, run.model, (fit, grounds), settings, progress
            )
            return outputs | {"FITTED_CONDUCTANCE": fit.conductance, "SD_CONDUCTANCE": spread}

        return job
