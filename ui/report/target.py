"""All that the report knows of one body and its surveys, gathered on the main thread."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...core.bodies import Body
from ...core.fitting.terms.hole_conditions import indices_near
from ...plugin.drilling.drill_log import LoggedHole
from ...plugin.drilling.hole_tables import ListedHole
from ...plugin.drilling.mine_grid import MineGrid
from ...plugin.drilling.outlook import Outlook, Prospect
from ...plugin.frame import Transform
from ...plugin.images.views import Explanation
from ...plugin.messages import tr
from ...plugin.model.kept_fit import KeptFit
from ...plugin.model.verdict import FittedBody, Verdict
from ...plugin.setups.survey_source import ReadSurvey
from ...plugin.survey.choices import SurveyChoices
from ...plugin.survey.loaded_survey import LoadedSurvey
from ...plugin.survey.readings import symbol_of
from ..session import Session
from ..state.model_state import BodyEntry
from ..value_rows import Row, units_in_row, value_rows
from ..verdicts import fitted_body, verdict_in
from .findings import findings

_DRILLED_WITHIN = 2.0  # times as far as a fit looks for holes, which covers the maps
_MOST_NEIGHBOURS = 30


@dataclass(frozen=True, eq=False)
class Survey:
    """A survey with the model's response in it. `channel` is the channel or window to map."""

    name: str
    data: LoadedSurvey
    model: Explanation
    fields: dict[str, str]
    channel: str
    is_chosen: bool
    """Whether the user chose that channel. If not, each body takes its own clearest EM window."""
    is_em: bool
    to_map: Transform
    cautions: list[str]
    choices: SurveyChoices

    @classmethod
    def shown(cls, session: Session, grid: MineGrid) -> Survey:
        data, layer = session.survey.data, session.survey.layer
        if data is None or layer is None:
            raise ValueError(tr("A report needs a survey with an observed field."))
        model = session.images.explanation()
        return cls(
            layer.name(),
            data,
            model,
            session.channels.observed_fields(),
            session.images.name() or model.run.shown,
            session.images.settings.name == session.images.name(),
            session.survey.choices.is_em,
            Transform(data.frame.crs, grid.crs, data.frame.context),
            session.runs.cautions(),
            session.survey.choices,
        )

    @classmethod
    def other(cls, session: Session, read: ReadSurvey, grid: MineGrid) -> Survey:
        run = read.run(session.model.model(lambda _: True))
        names = list(read.fields)
        last = [name for name in names if name[0] == names[-1][0]]
        channel = names[0] if read.em is None else last[len(last) // 2]
        chosen = read.setup.image.get("name")
        return cls(
            read.name,
            read.data,
            Explanation(run, session.regional.of_other(read, run)),
            read.fields,
            chosen if chosen in names else channel,
            chosen in names,
            read.em is not None,
            Transform(read.data.frame.crs, grid.crs, read.data.frame.context),
            read.cautions(),
            read.setup.choices,
        )

    @property
    def labels(self) -> dict[str, str]:
        """What the user knows each channel or window by."""
        return self.fields if self.is_em else {name: symbol_of(name) for name in self.fields}

    @property
    def label(self) -> str:
        return self.labels[self.channel]

    @property
    def quantity(self) -> str:
        """What its close-up maps show."""
        return self.model.run.anomaly_title(self.label)

    @property
    def unit(self) -> str:
        return self.model.run.units[self.channel]


@dataclass(frozen=True, eq=False)
class Target:
    """A body to report. The featured hole, the selected or else the likeliest, is planned first."""

    fitted: FittedBody
    verdict: Verdict
    at: tuple[float, float]
    """The body's x and y in the grid."""
    sensor: float
    """The elevation of its first survey's sensor above it: the ground's, plus the clearance."""
    surveys: list[Survey]
    values: list[Row]
    units: dict[str, str]
    planned: list[ListedHole]
    drilled: list[LoggedHole]
    """The drilled holes near the body, from the tables or with a recorded result."""
    neighbours: list[Body]
    warnings: list[str]
    """What every warning finds, the most serious first."""
    notes: list[str]
    """What the fit's routine remarks find."""

    @property
    def body(self) -> Body:
        return self.fitted.body

    @property
    def name(self) -> str:
        return " ".join((self.fitted.row.name or self.fitted.row.label).split())

    @property
    def ground(self) -> float:
        return self.fitted.row.ground

    @property
    def kept(self) -> KeptFit:
        """The body's fit, which is empty if it has none."""
        return self.fitted.kept or KeptFit(is_stale=False)

    @property
    def prospect(self) -> Prospect:
        return Prospect(*self.fitted[:3])


def is_named_in(line: str, survey: str) -> bool:
    """Whether one of a joint fit's `survey_lines` is about the survey with this name."""
    return line.startswith((f"{survey},", f"{survey}:"))


def was_fitted_to(kept: KeptFit | None, survey: str) -> bool:
    """Whether a body's fit is a joint one that took the survey with this name."""
    return kept is not None and any(is_named_in(line, survey) for line in kept.survey_lines)


def planned_holes(session: Session) -> list[tuple[ListedHole, list[Outlook]]]:
    """Each hole that is yet to be drilled, with its outlooks toward the bodies that it is for."""
    planned = []
    for entry in session.holes.entries:
        if entry.hole is None:
            raise ValueError(entry.problem)
        if entry.result is None:
            meant = entry.row.target
            own = [
                each
                for each in session.holes.outlooks(entry.row, entry.hole)
                if each.may_hit or (meant and each.prospect.row.name == meant)
            ]
            planned.append((ListedHole(entry.row.name, entry.hole, None), own))
    return planned


def target_of(
    session: Session,
    entry: BodyEntry,
    body: Body,
    surveys: Sequence[Survey],
    holes: Sequence[tuple[ListedHole, list[Outlook]]],
    grid: MineGrid,
) -> Target:
    """`surveys` are the shown one, and then those that are ticked to be fitted with it."""
    fitted = fitted_body(session, entry, body)
    if fitted.kept is not None and fitted.kept.is_stale:
        # The row still has the intervals of the fit, which no longer describe this body.
        fitted = fitted._replace(columns={})
    own = [
        each
        for each in surveys
        if body in each.model.run.model.bodies
        and (each is surveys[0] or was_fitted_to(fitted.kept, each.name))
    ]
    planned = [
        hole._replace(outlook=each)
        for hole, outlooks in holes
        for each in outlooks
        if each.prospect.row is entry.row
    ]
    planned.sort(key=lambda each: -((each.outlook and each.outlook.forecast.chance) or 0))
    if (selected := session.holes.current) is not None:
        planned.sort(key=lambda each: each.name != selected.row.name)
    (x,), (y,) = grid.places(np.array([body.east]), np.array([body.north]))
    sensor = _sensor_over(body, entry.row.ground, own[0])
    logged = session.drilled.holes()
    reach = _DRILLED_WITHIN * max(sensor - body.top, 1.0)
    others = [each for other, each in session.model.shown() if other is not entry]
    others.sort(key=lambda each: np.hypot(each.east - body.east, each.north - body.north))
    verdict = verdict_in(session, fitted)
    warnings = [*verdict.warnings, *_cautions(session, fitted, own, planned)]
    if fitted.kept is None:
        del warnings[0]  # It only repeats the verdict.
    names = [
        *(each.row.name for each in session.model.entries),
        *(each.hole.name for each in logged),
        *(each.name for each, _ in holes),
        *(each.name for each in surveys),
    ]
    names = [each for each in names if each]
    warnings = findings(warnings, names)
    for line in () if fitted.kept is None else fitted.kept.survey_lines:
        if not any(is_named_in(line, each.name) for each in surveys):
            text = tr("A survey that was fitted is not shown, as it is unticked or renamed. {line}")
            warnings.append(text.format(line=line))
    return Target(
        fitted,
        verdict,
        (float(x), float(y)),
        sensor,
        own,
        value_rows(session, entry, body, fitted.columns, (x, y)),
        units_in_row(session, body),
        planned,
        [logged[index] for index in indices_near([each.hole for each in logged], [(body, reach)])],
        others[:_MOST_NEIGHBOURS],
        warnings,
        findings(fitted.kept.notes if fitted.kept else (), names),
    )


def _station_over(body: Body, survey: Survey) -> int:
    x, y = survey.model.run.model.frame.from_local(np.array([body.east]), np.array([body.north]))
    return survey.data.nearest(x[0], y[0])


def _sensor_over(body: Body, ground: float, survey: Survey) -> float:
    """The nearest station may stand over other ground than the body's, so its clearance is used."""
    sensors, station = survey.data.sensors, _station_over(body, survey)
    below = np.nan if sensors.ground is None else sensors.ground[station]
    is_known = np.isfinite(below) and not survey.data.is_downhole
    return float(sensors.up[station] + (ground - below if is_known else 0))


def _model_limits(body: Body, survey: Survey) -> list[str]:
    """Any warning that a body's response on the nearest line is only approximate."""
    data, run = survey.data, survey.model.run
    rows = data.rows(data.line[_station_over(body, survey)])
    at = data.observations(rows, run.model.frame, survey.fields)
    limits = run.cautions_at(at.sensors, at.heading)
    return [text for index, text in limits.items() if run.model.bodies[index] == body]


def _cautions(
    session: Session, fitted: FittedBody, surveys: Sequence[Survey], planned: Sequence[ListedHole]
) -> list[str]:
    """The warnings that are not the verdict's: of the featured hole, the surveys and the body."""
    model = surveys[0].model.run.model
    of_bodies = [
        *model.cautions(),
        *session.survey.terrain(model.frame).cautions(model),
        *(text for each in surveys for text in each.model.run.cautions()),
    ]
    this_body = re.compile(re.escape(fitted.row.label) + r"(?!\w)")
    return [
        *(planned[0].outlook.cautions() if planned and planned[0].outlook else ()),
        *(text for each in surveys for text in _model_limits(fitted.body, each)),
        *(text for each in surveys for text in each.cautions),
        *filter(this_body.search, of_bodies),
    ]
