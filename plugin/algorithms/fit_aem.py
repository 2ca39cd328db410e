"""fitaem"""

from __future__ import annotations

import dataclasses
from typing import Any

from qgis.core import QgsProcessingOutputNumber

from ..fitting import aem_data, parse_noise
from ..messages import Progress, tr
from ..station_checks import check_stations
from ..table import as_attribute
from . import aem_parameters as aem
from . import fit_parameters as fitting
from . import magnetic_parameters as magnetic
from . import survey_parameters as survey
from .base import Algorithm, Job
from .help import aem_help, fit_help, heights_help, paragraphs
from .inputs import Inputs
from .outputs import VectorDestination


class FitAem(Algorithm):
    def name(self) -> str:
        return "fitaem"

    def displayName(self) -> str:
        return tr("Fit conductors to airborne EM data")

    def shortHelpString(self) -> str:
        return paragraphs(
            tr(
                "A level is solved for each window. Name conductance among the free parameters "
                "to fit the overburden too; an uneven one is scaled as a whole."
            ),
            fit_help(),
            aem_help(),
            heights_help(),
        )

    def initAlgorithm(self, config: Any = None) -> None:
        survey.add_flight_lines(self)
        magnetic.add_bodies(self)
        aem.add_system(self, with_fields=True)
        aem.add_observed(self)
        magnetic.add_regional(self, default=0)
        fitting.add_fit_options(self)
        survey.add_heights(self, with_fields=True)
        survey.add_line_options(self)
        aem.add_heading(self)
        fitting.add_fit_outputs(self)
        self.addOutput(QgsProcessingOutputNumber("FITTED_CONDUCTANCE", tr("Fitted conductance")))
        self.addOutput(QgsProcessingOutputNumber("SD_CONDUCTANCE", tr("Its standard deviation")))

    def plan(self, inputs: Inputs, progress: Progress) -> Job:
        lines = survey.FlightLines.of(inputs, progress)
        em = aem.AemInputs.of(inputs, progress)
        if not em.observed:
            raise ValueError(tr("Choose the observed windows of at least one component."))
        heading, order = aem.read_heading(inputs, progress), magnetic.read_regional(inputs)
        noise = parse_noise(inputs.text("NOISE"), [window.name for window in em.observed])
        options, destination = fitting.FitOptions.of(inputs), VectorDestination(inputs)

        def job() -> dict[str, Any]:
            run = em.run(lines.table.crs, lines.heights, progress.part(0, 0))
            read, headings = em.read(lines, run, heading, progress.part(0, 0.2))
            stations, sites = read.stations, read.sites
            check_stations(run.model, sites, sites.up, progress)
            rows = options.on_line(stations)
            flight = run.flight(sites, headings).take(rows)
            observed = {w.name: stations.columns[field][rows] for w, field in em.observed.items()}
            data = aem_data(run, flight, observed, noise, order)
            terrain = lines.terrain(read, run.model.frame)
            fit, grounds = options.fit(run.model, data, terrain, progress.part(0.2, 1))
            fitted = dataclasses.replace(
                run, model=dataclasses.replace(run.model, bodies=fit.bodies)
            )
            for caution in fitted.cautions(flight).values():
                progress.warn(caution)

            settings = dataclasses.replace(em.stored, system=em.setup.system)
            if isinstance(em.setup.conductance, float):
                cover = em.setup.conductance if fit.conductance is None else fit.conductance
                settings = dataclasses.replace(settings, conductance=cover)
            spread = as_attribute(fit.sd_conductance)
            outputs = fitting.write_fitted(
                destination, em.bodies, run.model, (fit, grounds), settings, progress
            )
            return outputs | {"FITTED_CONDUCTANCE": fit.conductance, "SD_CONDUCTANCE": spread}

        return job
