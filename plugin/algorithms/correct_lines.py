"""The algorithm correctlines: a survey without the lag and level shifts between its passes."""

from __future__ import annotations

from typing import Any

import numpy as np
from qgis.core import QgsProcessingOutputNumber

from ...core.picking.quick_dipole import Falloff
from ..files.survey_notes import SurveyNotes
from ..frame import LocalFrame
from ..messages import Progress, tr
from ..survey.corrected_passes import find_correction, findings, write_corrected
from ..targets.lag_comparison import TargetChange, compare_targets, verdict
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
                "Estimates the lag and the heading error (level shifts) of a walked or drone "
                "survey, from neighbouring lines run in opposite directions. The stations must be "
                "in the order that they were read."
            ),
            tr(
                "In the copy, each station is moved back by the lag, and the levelled readings "
                "are in a new field whose name ends in _levelled. A correction is made only where "
                "the lines clearly show a need for it. The log compares the strongest anomalies "
                "before and after."
            ),
        )

    def initAlgorithm(self, config: Any = None) -> None:
        self.addParameter(define.points("INPUT", tr("Stations")))
        self.addParameter(define.field("FIELD", tr("Field with the readings"), optional=False))
        self.addParameter(define.field("LINE_FIELD", tr("Line name field")))
        add_point_output(self, tr("Corrected survey"))
        self.addOutput(QgsProcessingOutputNumber("LAG", tr("Lag (m)")))
        self.addOutput(
            QgsProcessingOutputNumber(
                "LEVEL", tr("Heading error (level shift between the two directions)")
            )
        )

    def plan(self, inputs: Inputs, progress: Progress) -> Job:
        lines = FlightLines(inputs.table("INPUT"), NO_HEIGHTS, inputs.text("LINE_FIELD"), None)
        field = inputs.text("FIELD") or ""
        destination = VectorDestination(inputs)
        transforms = inputs.transforms
        layer = inputs.read("VectorLayer", "INPUT")
        notes = SurveyNotes() if layer is None else SurveyNotes.of(layer)

        def job() -> dict[str, Any]:
            frame = lines.frame(transforms)
            stations = lines.read(frame, [field], progress.part(0, 0.2)).stations
            found = find_correction(stations, field, progress.part(0.2, 0.5))
            progress.info(findings(found))
            if found.is_needed:
                level, part = np.zeros(len(stations)), progress.part(0.5, 0.7)
                changes = compare_targets(stations, level, frame, field, found, [], Falloff(), part)
                _log_changes(changes, frame, progress)
            write_corrected(
                destination.open, stations, frame, field, found, notes, progress.part(0.7, 1)
            )
            output = destination.finish(tr("Corrected survey"))
            return {"OUTPUT": output, "LAG": found.lag, "LEVEL": abs(found.level)}

        return job


def _log_changes(changes: list[TargetChange], frame: LocalFrame, progress: Progress) -> None:
    """Logs each target, and then the verdict, which is a warning if any target is the worse."""
    if changes:
        progress.info(
            tr(
                "A dipole is fitted to each anomaly before and after the correction. Depths are "
                "below the sensor, and are valid for total-field data but not for gradients."
            )
        )
    for change in changes:
        x, y = frame.from_local(np.array([change.place.east]), np.array([change.place.north]))
        text = tr(
            "{name} at {x:.{digits}f}, {y:.{digits}f}: R² {before.r2:.2f} to {after.r2:.2f}, depth "
            "{before.depth:.2f} to {after.depth:.2f} m, moved {shift:.2f} m.",
            name=change.place.name,
            x=x[0],
            y=y[0],
            digits=6 if frame.crs.isGeographic() else 1,
            before=change.before.source,
            after=change.after.source,
            shift=change.shift,
        )
        progress.info(text)
    is_harmful = any(change.gain < 0 for change in changes)
    (progress.warn if is_harmful else progress.info)(verdict(changes))
