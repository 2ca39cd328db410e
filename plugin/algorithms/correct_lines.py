"""The algorithm correctlines: a survey without the lag and level shifts between its passes."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProcessingOutputNumber

from ..messages import Progress, tr
from ..survey.corrected_passes import find_correction, findings, write_corrected
from .base import Algorithm, Job
from .parameters import definitions as define
from .parameters.flight_lines import NO_HEIGHTS, FlightLines
from .parameters.help import paragraphs
from .parameters.inputs import Inputs
from .parameters.outputs import VectorDestination, add_point_output


class CorrectLines(Algorithm):
    def name(self) -> str:
        return "correctlines"

    def displayName(self) -> str:
        return tr("Correct lag and level between lines")

    def shortHelpString(self) -> str:
        return paragraphs(
            tr(
                "Finds the lag and the shifts in level between the passes of a walked or drone "
                "survey, from neighbouring lines that were run in opposite directions. The "
                "stations must be in the order that they were read."
            ),
            tr(
                "The copy has each station moved back by the lag, and the field again without "
                "the shifts, with _levelled after its name. What the lines do not clearly show is "
                "left as it is."
            ),
        )

    def initAlgorithm(self, config: Any = None) -> None:
        self.addParameter(define.points("INPUT", tr("Stations")))
        self.addParameter(define.field("FIELD", tr("Field with the readings"), optional=False))
        self.addParameter(define.field("LINE_FIELD", tr("Line name field")))
        add_point_output(self, tr("Corrected survey"))
        self.addOutput(QgsProcessingOutputNumber("LAG", tr("Lag (m)")))
        self.addOutput(QgsProcessingOutputNumber("LEVEL", tr("Shift between the two directions")))

    def plan(self, inputs: Inputs, progress: Progress) -> Job:
        lines = FlightLines(inputs.table("INPUT"), NO_HEIGHTS, inputs.text("LINE_FIELD"), None)
        field = inputs.text("FIELD") or ""
        destination = VectorDestination(inputs)
        transforms = inputs.transforms

        def job() -> dict[str, Any]:
            frame = lines.frame(transforms)
            stations = lines.read(frame, [field], progress.part(0, 0.2)).stations
            found = find_correction(stations, field, progress.part(0.2, 0.5))
            progress.info(findings(found))
            write_corrected(
                destination.open, stations, frame, field, found, {}, progress.part(0.5, 1)
            )
            output = destination.finish(tr("Corrected survey"))
            return {"OUTPUT": output, "LAG": found.lag, "LEVEL": abs(found.level)}

        return job
