"""magneticlines"""

from __future__ import annotations

from typing import Any

from ..messages import Progress, tr
from ..stations import is_line_layer
from . import magnetic_parameters as magnetic
from . import survey_parameters as survey
from .base import Algorithm, Job
from .help import field_help, heights_help, paragraphs, regional_help
from .inputs import Inputs
from .outputs import VectorDestination


class MagneticLines(Algorithm):
    def name(self) -> str:
        return "magneticlines"

    def displayName(self) -> str:
        return tr("Magnetic and gravity response on flight lines")

    def shortHelpString(self) -> str:
        return paragraphs(
            tr(
                "Copies the stations with a field mod_&lt;channel&gt; for each channel. A line "
                "layer is sampled at the spacing, or else at its vertices. A station with no "
                "position or height gets NULL. With a line field or a line layer, the output "
                "also has the distance along each line."
            ),
            heights_help(),
            field_help(),
            regional_help(),
        )

    def initAlgorithm(self, config: Any = None) -> None:
        survey.add_flight_lines(self)
        magnetic.add_bodies(self)
        magnetic.add_channels(self)
        self.addParameter(survey.field("OBSERVED", tr("Observed field")))
        magnetic.add_regional(self)
        survey.add_heights(self, with_fields=True)
        magnetic.add_ambient_field(self)
        survey.add_line_options(self)
        survey.add_station_output(self)
        magnetic.add_misfit(self)

    def plan(self, inputs: Inputs, progress: Progress) -> Job:
        lines = survey.FlightLines.of(inputs, progress)
        magnetics = magnetic.MagneticInputs.of(inputs, progress)
        observed, order = inputs.text("OBSERVED"), magnetic.read_regional(inputs)
        destination = VectorDestination(inputs)
        if observed and is_line_layer(lines.table):
            progress.warn(tr("A line has one observed value, which all its stations share."))

        def job() -> dict[str, Any]:
            run = magnetics.run(lines.table.crs, progress.part(0, 0))
            fields = [observed] if observed else []
            read = lines.read(run.model.frame, fields, progress.part(0, 0.3))
            results, misfit = run.on_lines(read.sites, observed, order, progress.part(0.3, 0.45))
            written = destination.write_stations(
                read, results, run.record(), progress.part(0.45, 1)
            )
            return misfit | {"OUTPUT": written}

        return job
