"""What the algorithms that fit share: the choice of parameters and data, and the fitted model."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterNumber,
)

from ....core.constants import Mask
from ...files.read.table import Table
from ...messages import Progress, tr
from ...model.fit_columns import fit_column_types, fit_values
from ...model.ground import Terrain
from ...model.hole_record import hole_lines
from ...model.kept_fit import anchored
from ...model.model_file import ModelSettings
from ...model.placed_model import Model
from ...model.rows import body_columns, read_rows
from ...runs.fit_text import parse_bounds, parse_names, parse_noise
from ...runs.fitting import FitRequest, Fitted, FittedSurvey, JointSubject, fit_run, fitted_values
from ...runs.freedom import freed_column
from ...runs.misfit_text import survey_lines
from ...runs.run import Run
from ...survey.drape import draped
from ...survey.layer_stations import LayerStations
from ...survey.observations import Observations
from ...survey.screening import ScreenedSurvey
from .comparison import add_misfit, misfit_outputs, read_regional
from .definitions import advanced, number, text
from .inputs import Inputs
from .outputs import VectorDestination, add_point_output


def add_fit_options(algorithm: QgsProcessingAlgorithm, of_one_survey: bool = True) -> None:
    starts = QgsProcessingParameterNumber(
        "STARTS", tr("Number of starting models"), defaultValue=4, minValue=1, maxValue=100
    )
    for parameter in (
        text(
            "FREE",
            tr("Free parameters, such as east, north, depth, a (empty: as set for each body)"),
        ),
        text("BOUNDS", tr("Bounds, such as depth=50..400; dip=60..")),
        text("NOISE", tr("Noise: one value, or one for each observed field (empty: automatic)")),
        number("WITHIN", tr("Use only stations within this distance of a body (m)")),
        text("LINE", tr("Use only this line")),
        QgsProcessingParameterBoolean("ROBUST", tr("Limit the pull of outliers"), False),
        advanced(starts),
    ):
        if of_one_survey or parameter.name() not in ("NOISE", "LINE"):
            algorithm.addParameter(parameter)


def add_plain(algorithm: QgsProcessingAlgorithm) -> None:
    label = tr("Plain least squares, with no background or priors")
    algorithm.addParameter(QgsProcessingParameterBoolean("PLAIN", label, False))


def add_fit_outputs(algorithm: QgsProcessingAlgorithm) -> None:
    add_point_output(algorithm, tr("Fitted bodies"))
    add_misfit(algorithm)


@dataclass(frozen=True)
class FitOptions:
    request: FitRequest
    line: str | None

    @classmethod
    def of(cls, inputs: Inputs, observed: Sequence[str]) -> FitOptions:
        """The options given, for data in the channels or windows that are named in `observed`."""
        free = inputs.raw("FREE")
        request = FitRequest(
            regional=read_regional(inputs) if inputs.given("REGIONAL") else -1,
            noise=parse_noise(inputs.text("NOISE"), observed),
            within=inputs.number("WITHIN", positive=True),
            free=parse_names(",".join(free) if isinstance(free, list) else free),
            bounds=parse_bounds(inputs.text("BOUNDS")),
            robust=inputs.read("Boolean", "ROBUST"),
            plain=inputs.switch("PLAIN"),
            starts=int(inputs.number("STARTS", positive=True) or 1),
        )
        return cls(request, inputs.text("LINE"))

    def on_line(self, stations: LayerStations) -> Mask:
        if self.line is None:
            return np.ones(len(stations), dtype=bool)
        wanted = [
            index for index, name in enumerate(stations.line_names) if name == self.line.strip()
        ]
        if stations.line is None or not wanted:
            raise ValueError(tr("LINE_FIELD has no line called '{line}'.", line=self.line))
        return np.isin(stations.line, wanted)

    def fit(self, run: Run, survey: ScreenedSurvey, at: Observations, progress: Progress) -> Fitted:
        frame = run.model.frame
        terrain = Terrain(draped(survey.heights, survey.sensors, frame), frame)
        request = self.request
        only = FittedSurvey(
            run, at.take(self.on_line(survey.stations)), request.regional, request.noise
        )
        return logged_fit(JointSubject(run.model, [only], terrain), request, progress)


def logged_fit(subject: JointSubject, request: FitRequest, progress: Progress) -> Fitted:
    """Fits a model, and writes its warnings and misfits to the log."""
    fit, grounds = fit_run(subject, request, progress, lambda state: progress.reach(state.progress))
    for warning in fit.warnings:
        progress.warn(warning)
    if not fit.improved:
        progress.warn(tr("The fit did not improve on the starting model."))
    surveys = [(each.name, each.run.units) for each in subject.surveys]
    for line in (*survey_lines(fit, surveys), *hole_lines(fit.holes, len(fit.holes))):
        progress.info(line.replace("\n", " "))
    return fit, grounds


def write_fitted(
    destination: VectorDestination,
    bodies: Table,
    model: Model,
    fitted: Fitted,
    settings: ModelSettings,
    progress: Progress,
    keeps_freed: bool = False,
) -> dict[str, Any]:
    """The whole model, with the bodies that took no part as they were.

    With `keeps_freed`, a row's `free` gains whatever else the fit has freed.
    """
    fit, grounds = fitted

    def columns(index: int) -> dict[str, Any]:
        freed = freed_column(model.rows[index], model.bodies[index], fit, index)
        return fitted_values(fit, index, grounds[index]) | (freed if keeps_freed else {})

    changed = {
        row.feature_id: (x, y, anchored(columns(i), x, y, model.crs))
        for i, (row, x, y) in enumerate(zip(model.rows, *model.layer_positions(fit.bodies)))
        if i not in fit.details.held
    }
    points = []
    for row in read_rows(bodies, Progress()):
        at_x, at_y, values = changed.get(row.feature_id, (row.x, row.y, {}))
        points.append((at_x, at_y, row.typed_values() | {"active": row.active} | values))
    spreads = fit_column_types(c for i in range(len(fit.bodies)) for c in fit_values(fit, i))
    destination.write_points(
        body_columns() | spreads, points, bodies.crs, settings.metadata(), progress
    )
    return {"OUTPUT": destination.finish(tr("Fitted bodies"))} | misfit_outputs(
        fit.details.misfits.values()
    )
