"""The algorithm fitmagnetic: bodies fitted to magnetic and gravity data."""

from __future__ import annotations

import dataclasses
from typing import Any

from ...core.ambient import ANY_FIELD
from ..messages import Progress, tr
from ..survey.observations import Observations
from .base import Algorithm, Job
from .parameters import definitions as define
from .parameters import fitting, magnetic
from .parameters.bodies import add_bodies
from .parameters.comparison import add_regional
from .parameters.delivery import add_units_and_axes, axes_help, read_delivery, units_help
from .parameters.flight_lines import FlightLines, add_line_options, add_lines_or_grid
from .parameters.heights import add_heights
from .parameters.help import (
    background_help,
    field_help,
    fit_help,
    grid_help,
    heights_help,
    paragraphs,
)
from .parameters.inputs import Inputs
from .parameters.outputs import VectorDestination


class FitMagnetic(Algorithm):
    def name(self) -> str:
        return "fitmagnetic"

    def displayName(self) -> str:
        return tr("Fit bodies to magnetic and gravity data")

    def shortHelpString(self) -> str:
        return paragraphs(
            tr(
                "List the observed fields in the same order as the channels. Each has its own "
                "regional. The outputs RMS and R² are for the first channel; the log has them for "
                "all."
            ),
            units_help(),
            axes_help(),
            grid_help(),
            fit_help(),
            background_help(),
            heights_help(),
            field_help(),
        )

    def initAlgorithm(self, config: Any = None) -> None:
        add_lines_or_grid(self)
        add_bodies(self)
        magnetic.add_channels(self)
        self.addParameter(define.field("OBSERVED", tr("Observed fields"), multiple=True))
        add_units_and_axes(self)
        add_regional(self)
        fitting.add_fit_options(self)
        fitting.add_plain(self)
        add_heights(self, with_fields=True)
        magnetic.add_ambient_field(self)
        add_line_options(self)
        fitting.add_fit_outputs(self)

    def plan(self, inputs: Inputs, progress: Progress) -> Job:
        lines = FlightLines.of(inputs, progress)
        magnetics = magnetic.MagneticInputs.of(inputs, progress)
        fields = lines.observed(inputs.field_names("OBSERVED"))
        if len(fields) not in (1, len(magnetics.channels)):
            raise ValueError(
                tr(
                    "OBSERVED has {fields} fields, but CHANNELS has {channels}.",
                    fields=len(fields),
                    channels=len(magnetics.channels),
                )
            )
        paired = dict(zip(magnetics.channels, fields))
        delivery = read_delivery(inputs, paired, lines.table.units)
        magnetic.check_fields(delivery.conventions, "CHANNELS", progress)
        progress.info("; ".join(f"{field} → {channel}" for channel, field in paired.items()))
        options = fitting.FitOptions.of(inputs, list(paired))
        destination = VectorDestination(inputs)

        def job() -> dict[str, Any]:
            run = magnetics.run(lines.table.crs, progress.part(0, 0))
            read = lines.read(
                run.model.frame, list(paired.values()), progress.part(0, 0.2), delivery=delivery
            )
            at = Observations.of_fields(read.sensors, paired, lines=read.stations.line)
            fitted = options.fit(run, read, at, progress.part(0.2, 1))
            settings = magnetics.stored
            if run.field is not ANY_FIELD and run.field is not settings.field:
                settings = dataclasses.replace(settings, field=run.field, field_is_guess=False)
            return fitting.write_fitted(
                destination, magnetics.bodies, run.model, fitted, settings, progress
            )

        return job
