"""The algorithm fittargets: a body fitted to each of a list of targets."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ...core.ambient import ANY_FIELD
from ...core.bodies import KINDS, Body, Dipole
from ...core.bodies.rock import Rock
from ...core.channels import needs_field
from ..files.read.table import Table
from ..frame import LocalFrame, Transform
from ..messages import Progress, tr
from ..model.ground import Terrain
from ..model.model_file import ModelSettings
from ..model.placed_model import Model, spread_cautions
from ..runs.fit_text import parse_noise
from ..runs.fitting import FitRequest, FitSubject
from ..runs.magnetic import MagneticRun, field_record
from ..runs.run import Run
from ..runs.station_checks import ground_cautions
from ..survey.drape import draped
from ..survey.observations import Observations
from ..targets.fitted_list import FittedList
from ..targets.target_fit import INTERPRET
from ..targets.target_rows import RADIUS, TargetRow, require_targets
from .base import Algorithm, Job
from .parameters import definitions as define
from .parameters import magnetic
from .parameters.aem_inputs import AemInputs
from .parameters.comparison import add_regional, read_regional
from .parameters.delivery import add_units, read_delivery
from .parameters.fitting import add_plain
from .parameters.flight_lines import FlightLines, add_line_options, add_lines_or_grid
from .parameters.heights import add_heights
from .parameters.help import background_help, field_help, grid_help, heights_help, paragraphs
from .parameters.inputs import Inputs
from .parameters.outputs import VectorDestination, add_point_output
from .parameters.target_survey import add_em_survey, is_em_survey

_USUAL_RADIUS = 3  # m

Reader = Callable[[LocalFrame], tuple[Run, Observations, dict[str, str]]]
"""Reads the survey into a frame. It gives a run with no bodies, the data, and the metadata."""


class FitTargets(Algorithm):
    def name(self) -> str:
        return "fittargets"

    def displayName(self) -> str:
        return tr("Fit bodies to a list of targets")

    def shortHelpString(self) -> str:
        return paragraphs(
            tr(
                "Fits a body to the stations around each target. The output is a body layer, with "
                "90% intervals in the lo_ and hi_ fields. A target that cannot be fitted keeps "
                "its row, with the reason in the status field. Rejected targets are marked "
                "inactive. Cancelling keeps the targets already fitted."
            ),
            tr(
                "Dipoles are fitted together with their neighbours, and are given a length only "
                "where the data support one. Other kinds are fitted one target at a time. For "
                "conductors, give the system and the observed windows, under Advanced; the "
                "overburden is estimated from the data."
            ),
            tr(
                "Choose 'interpret' as the kind to select the number and kinds of bodies at each "
                "target automatically. Each body gets a row, and the models field lists the "
                "alternatives."
            ),
            tr(
                "If the fit radius is empty, each target uses its fit_radius field, which Find "
                "targets writes. Without that field, dipoles use 3 m, and other kinds a radius "
                "that suits the anomaly."
            ),
            tr("Gravity needs its channel, such as g_d, and a kind that has a density."),
            grid_help(),
            background_help(),
            tr(
                "Depths are below the ground. If no ground elevation is given, 0 m is assumed, "
                "with a warning."
            ),
            heights_help(),
            field_help(),
        )

    def initAlgorithm(self, config: Any = None) -> None:
        add_lines_or_grid(self)
        self.addParameter(define.points("TARGETS", tr("Targets")))
        kinds = sorted(KINDS, key=lambda name: name != Dipole.kind)
        self.addParameter(define.choice("KIND", tr("Kind of body"), [*kinds, INTERPRET]))
        self.addParameter(define.field("OBSERVED", tr("Observed field")))
        self.addParameter(
            define.choice("CHANNEL", tr("Channel of the observed field"), magnetic.TARGET_CHANNELS)
        )
        add_units(self)
        magnetic.add_baseline(self)
        label = tr("Fit radius around each target (m; empty: automatic)")
        self.addParameter(define.number("FIT_RADIUS", label))
        # Scripts and models may still set RADIUS, whose default of 3 stands for automatic.
        superseded = tr("Fit radius (m), superseded by FIT_RADIUS")
        self.addParameter(define.hidden(define.number("RADIUS", superseded, _USUAL_RADIUS)))
        add_regional(self)
        self.addParameter(define.text("NOISE", tr("Noise, in the data's unit (empty: automatic)")))
        add_plain(self)
        add_heights(self, with_fields=True)
        magnetic.add_ambient_field(self)
        add_line_options(self)
        add_em_survey(self)
        add_point_output(self, tr("Fitted targets"))

    def plan(self, inputs: Inputs, progress: Progress) -> Job:
        lines = FlightLines.of(inputs, progress)
        table = inputs.table("TARGETS")
        kind, is_em = KINDS.get(inputs.choice("KIND")), is_em_survey(inputs)
        if kind is not None and kind.is_conductor != is_em:
            raise ValueError(
                tr(
                    "KIND does not suit the data: conductor and plate need EM windows, and the "
                    "other kinds need OBSERVED."
                )
            )
        reader = _em_reader if is_em else _magnetic_reader
        read, names = reader(inputs, lines, table, progress.part(0, 0.1))
        radius = _read_radius(inputs)
        noise = parse_noise(inputs.text("NOISE"), names)
        # An estimated overburden leaves no trend, unless one is asked for.
        order = -1 if is_em and read_regional(inputs) == 1 else read_regional(inputs)
        request = FitRequest(order, noise, plain=inputs.read("Boolean", "PLAIN"))
        destination = VectorDestination(inputs)
        transforms = inputs.transforms

        def job() -> dict[str, Any]:
            targets = require_targets(table)
            to_survey = Transform(table.crs, lines.table.crs, transforms)
            x, y = to_survey(*np.array([(each.x, each.y) for each in targets]).T)
            frame = LocalFrame(x, y, lines.table.crs, transforms)
            run, at, record = read(frame)
            east, north = frame.to_local(x, y)
            for caution in spread_cautions(frame, east, north):
                progress.warn(caution)
            for caution in ground_cautions(at.sensors, [0.0]):
                progress.warn(caution)
            radii = _radii(targets, radius, kind, progress)
            circles = list(zip(east.tolist(), north.tolist(), radii))
            terrain = Terrain(draped(lines.heights, at.sensors, frame), frame)
            listed = FittedList(kind, targets, circles, FitSubject(run, at, terrain), request)
            listed.fit(progress.part(0.1, 1))
            if is_cancelled := listed.tried < len(targets):
                destination.outlast_cancelling()
            *places, rows = zip(*listed.points())
            points = zip(*frame.from_local(*np.array(places)), rows)
            writing = Progress() if is_cancelled else progress
            destination.write_points(listed.columns(), points, frame.crs, record, writing)
            _report(listed, destination.source, progress)
            return {"OUTPUT": destination.finish(tr("Fitted targets"))}

        return job


def _read_radius(inputs: Inputs) -> float | None:
    """The fit radius for all targets, in m; None if it is automatic."""
    if (radius := inputs.number("FIT_RADIUS", positive=True)) is not None:
        return radius
    superseded = inputs.number("RADIUS", positive=True)
    return None if superseded == _USUAL_RADIUS else superseded


def _radii(
    targets: list[TargetRow], given: float | None, kind: type[Body] | None, progress: Progress
) -> list[float]:
    """Each target's fit radius in m, or NaN where the fit is to choose it from the anomaly."""
    if given is not None:
        return [given] * len(targets)
    if any(math.isfinite(each.radius) for each in targets):
        progress.info(tr("Each target's fit radius is taken from its field {field}.", field=RADIUS))
    otherwise = _USUAL_RADIUS if kind is Dipole else math.nan
    return [each.radius if math.isfinite(each.radius) else otherwise for each in targets]


def _report(listed: FittedList, source: str, progress: Progress) -> None:
    count = len(listed.rows)
    wanted = [row for i, row in enumerate(listed.rows[: listed.tried]) if not listed.is_rejected(i)]
    if failed := sum(not row["active"] for row in wanted):
        text = tr("{failed} of {count} targets could not be fitted; see status.")
        progress.warn(text.format(failed=failed, count=count))
    if listed.tried < count:
        text = tr("Cancelled after {done} of {count} targets, which are kept in {file}.")
        progress.warn(text.format(done=listed.tried, count=count, file=source))


def _magnetic_reader(
    inputs: Inputs, lines: FlightLines, targets: Table, progress: Progress
) -> tuple[Reader, list[str]]:
    observed = lines.observed(inputs.field_names("OBSERVED"))[0]
    channel = inputs.choice("CHANNEL")
    delivery = read_delivery(inputs, {channel: observed}, lines.table.units)
    magnetic.check_fields(delivery.conventions, "CHANNEL", progress)
    kind = KINDS.get(inputs.choice("KIND"))
    is_gravity = not needs_field([channel])
    if is_gravity and kind is not None and not issubclass(kind, Rock):
        kinds = ", ".join(
            name for name, each in KINDS.items() if issubclass(each, Rock) and not each.is_conductor
        )
        text = tr("A {kind} has no density. For gravity, choose a KIND among {kinds}.")
        raise ValueError(text.format(kind=kind.kind, kinds=kinds))
    stored = inputs.settings_of(targets)
    given = magnetic.read_ambient_field(inputs, stored, Progress() if is_gravity else progress)
    baseline = magnetic.read_baseline(inputs, [channel])

    def read(frame: LocalFrame) -> tuple[Run, Observations, dict[str, str]]:
        survey = lines.read(frame, [observed], progress, delivery=delivery)
        elevation = float(np.nan_to_num(np.fmin.reduce(survey.sensors.up)))
        field = None
        if given is not None or not is_gravity:
            field = magnetic.resolve_field(given, frame.centre, elevation, progress)
        run = MagneticRun(Model([], [], frame.crs, frame), field or ANY_FIELD, [channel], baseline)
        at = Observations.of_fields(survey.sensors, {channel: observed}, lines=survey.stations.line)
        return run, at, field_record(run.field) | ModelSettings(field).metadata()

    return read, [channel]


def _em_reader(
    inputs: Inputs, lines: FlightLines, targets: Table, progress: Progress
) -> tuple[Reader, list[str]]:
    em = AemInputs.of(inputs, None, progress, targets)

    def read(frame: LocalFrame) -> tuple[Run, Observations, dict[str, str]]:
        run, _, at = em.read_bare(lines, frame, progress)
        return run, at, ModelSettings(system=em.setup.system).metadata()

    return read, list(em.observed)
