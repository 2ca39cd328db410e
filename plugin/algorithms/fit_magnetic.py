"""fitmagnetic"""

from __future__ import annotations

import dataclasses
from typing import Any

from ...core import MagneticData
from ...core.ambient import ANY_FIELD
from ..fitting import parse_noise
from ..messages import Progress, tr
from ..station_checks import check_stations
from . import fit_parameters as fitting
from . import magnetic_parameters as magnetic
from . import survey_parameters as survey
from .base import Algorithm, Job
from .help import field_help, fit_help, heights_help, paragraphs
from .inputs import Inputs
from .outputs import VectorDestination


class FitMagnetic(Algorithm):
    def name(self) -> str:
        return "fitmagnetic"

    def displayName(self) -> str:
        return tr("Fit bodies to magnetic and gravity data")

    def shortHelpString(self) -> str:
        return paragraphs(
            tr(
                "The observed fields go with the channels, in order. Each has its own regional. "
                "RMS and R² are those of the first."
            ),
            fit_help(),
            heights_help(),
            field_help(),
        )

    def initAlgorithm(self, config: Any = None) -> None:
        survey.add_flight_lines(self)
        magnetic.add_bodies(self)
        magnetic.add_channels(self)
        self.addParameter(
            survey.field("OBSERVED", tr("Observed fields"), multiple=True, optional=False)
        )
        magnetic.add_regional(self)
        fitting.add_fit_options(self)
        survey.add_heights(self, with_fields=True)
        magnetic.add_ambient_field(self)
        survey.add_line_options(self)
        fitting.add_fit_outputs(self)

    def plan(self, inputs: Inputs, progress: Progress) -> Job:
        lines = survey.FlightLines.of(inputs, progress)
        magnetics = magnetic.MagneticInputs.of(inputs, progress)
        fields, order = inputs.field_names("OBSERVED"), magnetic.read_regional(inputs)
        if len(fields) not in (1, len(magnetics.channels)):
            raise ValueError(
                tr(
                    "OBSERVED has {fields} fields, but CHANNELS has {channels}.",
                    fields=len(fields),
                    channels=len(magnetics.channels),
                )
            )
        paired = dict(zip(magnetics.channels, fields))
        progress.info("; ".join(f"{field} → {channel}" for channel, field in paired.items()))
        noise, options = (
            parse_noise(inputs.text("NOISE"), list(paired)),
            fitting.FitOptions.of(inputs),
        )
        destination = VectorDestination(inputs)

        def job() -> dict[str, Any]:
            run = magnetics.run(lines.table.crs, progress.part(0, 0))
            read = lines.read(run.model.frame, list(paired.values()), progress.part(0, 0.2))
            stations, sites = read.stations, read.sites
            check_stations(run.model, sites, sites.up, progress)
            rows = options.on_line(stations)
            data = MagneticData(
                (sites.east[rows], sites.north[rows], sites.up[rows]),
                run.field,
                {channel: stations.columns[field][rows] for channel, field in paired.items()},
                noise,
                order,
            )
            terrain = lines.terrain(read, run.model.frame)
            fitted = options.fit(run.model, data, terrain, progress.part(0.2, 1))
            settings = magnetics.stored
            if run.field is not ANY_FIELD and run.field is not settings.field:
                settings = dataclasses.replace(settings, field=run.field, field_is_guess=False)
            return fitting.write_fitted(
                destination, magnetics.bodies, run.model, fitted, settings, progress
            )

        return job
