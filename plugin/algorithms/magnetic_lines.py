"""The algorithm magneticlines: magnetics and gravity at a survey's stations."""

from __future__ import annotations

from typing import Any

from ..messages import Progress, tr
from ..survey.layer_stations import is_line_layer
from ..survey.observations import Observations
from .base import Algorithm, Job
from .parameters import definitions as define
from .parameters import magnetic
from .parameters.bodies import add_bodies
from .parameters.comparison import add_misfit, add_regional, read_regional
from .parameters.delivery import add_units, read_delivery, units_help
from .parameters.flight_lines import FlightLines, add_flight_lines, add_line_options
from .parameters.heights import add_heights
from .parameters.help import field_help, heights_help, paragraphs, regional_help
from .parameters.inputs import Inputs
from .parameters.outputs import VectorDestination, add_station_output


class MagneticLines(Algorithm):
    def name(self) -> str:
        return "magneticlines"

    def displayName(self) -> str:
        return tr("Magnetic and gravity response on flight lines")

    def shortHelpString(self) -> str:
        return paragraphs(
            tr(
                "Copies the stations with a field mod_&lt;channel&gt; for each channel. A line "
                "layer is sampled at the station spacing, or at its vertices if none is given. A "
                "station with no position or height gets NULL. With a line field or a line layer, "
                "the output also has the distance along each line."
            ),
            heights_help(),
            field_help(),
            regional_help(),
            units_help(),
        )

    def initAlgorithm(self, config: Any = None) -> None:
        add_flight_lines(self)
        add_bodies(self)
        magnetic.add_channels(self)
        self.addParameter(define.field("OBSERVED", tr("Observed field")))
        add_units(self)
        add_regional(self)
        add_heights(self, with_fields=True)
        magnetic.add_ambient_field(self)
        add_line_options(self)
        add_station_output(self)
        add_misfit(self)

    def plan(self, inputs: Inputs, progress: Progress) -> Job:
        lines = FlightLines.of(inputs, progress)
        magnetics = magnetic.MagneticInputs.of(inputs, progress)
        observed = inputs.text("OBSERVED")
        paired = {magnetics.channels[0]: observed} if observed else {}
        delivery = read_delivery(inputs, paired, lines.table.units)
        magnetic.check_fields(delivery.conventions, "CHANNELS", progress)
        order = read_regional(inputs)
        destination = VectorDestination(inputs)
        if observed and is_line_layer(lines.table):
            progress.warn(tr("A line has one observed value, which all its stations share."))

        def job() -> dict[str, Any]:
            run = magnetics.run(lines.table.crs, progress.part(0, 0))
            fields = list(paired.values())
            read = lines.read(run.model.frame, fields, progress.part(0, 0.3), delivery=delivery)
            at = Observations.of_fields(read.sensors, paired)
            results = run.on_lines(at, order, progress.part(0.3, 0.45))
            return destination.write_stations(read, results, run.record(), progress.part(0.45, 1))

        return job
