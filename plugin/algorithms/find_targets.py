"""The algorithm findtargets: a survey's anomalies, ranked."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from qgis.core import QgsProcessingParameterNumber

from ...core.lines import find_lines
from ..frame import LocalFrame
from ..messages import Progress, tr
from ..model.model_file import ModelSettings
from ..targets.finding import FoundTarget, nothing_found, targets_in_readings, targets_under_cover
from ..targets.target_rows import EM_TARGET_COLUMNS, TARGET_COLUMNS, style_targets
from .base import Algorithm, Job
from .parameters import definitions as define
from .parameters import magnetic
from .parameters.aem_inputs import AemInputs
from .parameters.delivery import add_units, read_any_delivery
from .parameters.flight_lines import (
    NO_HEIGHTS,
    SENSOR_HEIGHTS,
    FlightLines,
    add_line_options,
    add_lines_or_grid,
)
from .parameters.heights import add_heights
from .parameters.help import paragraphs
from .parameters.inputs import Inputs
from .parameters.outputs import VectorDestination, add_point_output
from .parameters.target_survey import add_em_survey, is_em_survey

Finder = Callable[[LocalFrame], tuple[list[FoundTarget], ModelSettings]]


class FindTargets(Algorithm):
    def name(self) -> str:
        return "findtargets"

    def displayName(self) -> str:
        return tr("Find targets")

    def shortHelpString(self) -> str:
        return paragraphs(
            tr(
                "Ranks the compact anomalies of a magnetic or gravity survey or grid, with 1 the "
                "best. Contrast is the peak of the total gradient divided by its local median. "
                "The score is the contrast, reduced for elongated anomalies such as dykes. The "
                "search scales with the line spacing or the cell size, so it suits ordnance "
                "surveys too."
            ),
            tr(
                "With a threshold, it instead lists every anomaly whose peak is that far above or "
                "below the local background, largest first. The two lobes of a dipole give one "
                "target."
            ),
            tr(
                "Heights are optional; stations with invalid heights are left out. The ambient "
                "field is not used here, but is stored with the list for fitting."
            ),
            tr(
                "For airborne EM, give the heights, and under Advanced the system and the "
                "observed windows. The overburden is estimated, and anomalies are ranked by how "
                "well a conductor beneath it explains them. Those that look like an edge of the "
                "overburden, polarisable ground or a power line are flagged."
            ),
        )

    def initAlgorithm(self, config: Any = None) -> None:
        add_lines_or_grid(self)
        self.addParameter(define.field("OBSERVED", tr("Observed field")))
        add_units(self)
        add_line_options(self)
        label = tr("Amplitude threshold (nT, nT/m, mGal or E; empty: automatic)")
        self.addParameter(define.number("THRESHOLD", label))
        label = tr("Maximum number of targets (empty: no limit)")
        self.addParameter(QgsProcessingParameterNumber("COUNT", label, optional=True, minValue=1))
        add_heights(self, with_fields=True)
        magnetic.add_ambient_field(self, has_model=False)
        add_em_survey(self)
        add_point_output(self, tr("Targets"))

    def plan(self, inputs: Inputs, progress: Progress) -> Job:
        if is_em_survey(inputs) or any(map(inputs.given, SENSOR_HEIGHTS)):
            lines = FlightLines.of(inputs, progress)
        else:
            along = (inputs.text("LINE_FIELD"), inputs.number("SPACING", positive=True))
            lines = FlightLines(inputs.survey(), NO_HEIGHTS, *along)
        threshold = inputs.number("THRESHOLD", positive=True)
        if threshold is not None and is_em_survey(inputs):
            raise ValueError(tr("THRESHOLD is for magnetic and gravity data. Leave it out for EM."))
        find = (_em_finder if is_em_survey(inputs) else _grid_finder)(inputs, lines, progress)
        columns = EM_TARGET_COLUMNS if is_em_survey(inputs) else TARGET_COLUMNS
        count = inputs.number("COUNT", positive=True)
        destination = VectorDestination(inputs)
        transforms = inputs.transforms

        def job() -> dict[str, Any]:
            found, settings = find(lines.frame(transforms))
            if found:
                progress.info(tr("Anomalies that stand out: {count}.", count=len(found)))
            else:
                progress.warn(nothing_found(threshold))
            kept = found[: None if count is None else int(count)]
            if threshold is not None and len(kept) < len(found):
                text = tr("COUNT leaves out {count} anomalies that reach the threshold.")
                progress.warn(text.format(count=len(found) - len(kept)))
            crs = lines.table.crs
            destination.write_points(columns, kept, crs, settings.metadata(), progress)
            return {"OUTPUT": destination.finish(tr("Targets"), style_targets)}

        return job


def _grid_finder(inputs: Inputs, lines: FlightLines, progress: Progress) -> Finder:
    field = lines.observed(inputs.field_names("OBSERVED"))[0]
    given = magnetic.read_ambient_field(inputs, ModelSettings(), progress)
    threshold = inputs.number("THRESHOLD", positive=True)
    delivery = read_any_delivery(inputs, field, lines.table.units)

    def find(frame: LocalFrame) -> tuple[list[FoundTarget], ModelSettings]:
        stations = lines.read(frame, [field], progress.part(0, 0.4), delivery=delivery).stations
        ambient = magnetic.resolve_field(given, frame.centre, 0.0, progress) if given else None
        line = find_lines(stations.east, stations.north) if stations.line is None else stations.line
        found = targets_in_readings(stations, field, line, frame, progress.part(0.4, 1), threshold)
        return found, ModelSettings(ambient)

    return find


def _em_finder(inputs: Inputs, lines: FlightLines, progress: Progress) -> Finder:
    em = AemInputs.of(inputs, None, progress)

    def find(frame: LocalFrame) -> tuple[list[FoundTarget], ModelSettings]:
        run, survey, at = em.read_bare(lines, frame, progress.part(0, 0.9))
        return targets_under_cover(run, at, survey.stations), ModelSettings(system=em.setup.system)

    return find
