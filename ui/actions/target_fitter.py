"""Fits some or all of the list's targets in the background, as `fittargets` does."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...core.bodies import KINDS, Dipole
from ...plugin.frame import Transform
from ...plugin.messages import Progress, tr
from ...plugin.model.edits import editing, why_not_editable
from ...plugin.runs.fit_text import parse_noise
from ...plugin.runs.fitting import FitRequest, FitSubject
from ...plugin.targets.fitted_list import FittedList
from ...plugin.targets.proposals import FittedPoint, stored_text, with_survey_basis
from ...plugin.targets.target_fit import stations_near
from ...plugin.targets.target_rows import REJECTED, STORED_FIT, Target
from ..session import Session

TASK = "targets"
_COLUMNS: dict[str, type] = {STORED_FIT: str}


class TargetJob:
    """A snapshot of what the `wanted` targets are fitted to. `fit` may run in a task."""

    def __init__(self, session: Session, wanted: Sequence[Target]) -> None:
        state, survey = session.targets, session.survey.data
        if survey is None or state.layer is None:
            raise ValueError(
                session.survey.problem or tr("Choose a survey in the Survey tab first.")
            )
        if not (fields := session.channels.observed_fields()):
            raise ValueError(tr("Choose an observed field in the Survey tab first."))
        self.kind, self.crs = state.kind, state.layer.crs()
        self._is_dipole = self.kind == Dipole.kind
        if self._is_dipole and session.survey.choices.is_gravity:
            raise ValueError(tr("A dipole has no density. Fit each as another kind."))
        self._survey, self._fields, self._run = survey, fields, session.runs.run()
        self._terrain = session.survey.terrain(self._run.model.frame)
        self._holes = session.drilled.results()
        settings = session.fits.settings
        noise = parse_noise(settings.noise, list(fields))
        self._request = FitRequest(session.regional.for_fit(), noise, plain=settings.plain)
        # Dipoles are fitted with their neighbours, and any other kind alone.
        self._targets = list(state.targets if self._is_dipole else wanted)
        indices = {each.row.feature_id: index for index, each in enumerate(self._targets)}
        self._wanted = [indices[each.row.feature_id] for each in wanted]
        self.bases = [state.basis(each, self.kind) for each in wanted]
        self._usual_radius = state.usual_radius
        self._listed: FittedList | None = None

    @property
    def progress(self) -> tuple[int, int]:
        """The number of targets that are done, and the number that are wanted."""
        return 0 if self._listed is None else self._listed.tried, len(self._wanted)

    def fit(self, progress: Progress) -> list[list[FittedPoint]]:
        """The rows of each wanted target in the list's CRS; fewer, if it is cancelled."""
        survey, frame = self._survey, self._run.model.frame
        circles = [
            (each.east, each.north, each.radius if self._is_dipole else each.row.radius)
            for each in self._targets
        ]
        rows: Any = slice(None)
        if len(self._wanted) == 1 and not self._is_dipole:
            target = self._targets[0]
            east, north = survey.frame.to_local(*frame.from_local(*np.array(circles).T[:2]))
            sensors = survey.sensors
            rows = stations_near(east[0], north[0], target.radius, sensors.east, sensors.north)
        at = survey.observations(rows, frame, self._fields)
        subject = FitSubject(self._run, at, self._terrain, self._holes)
        # A verdict may yet change, so it must not make a fit inactive.
        unjudged = [dataclasses.replace(each.row, verdict="") for each in self._targets]
        kind, request = KINDS.get(self.kind), self._request
        listed = FittedList(
            kind, unjudged, circles, subject, request, self._ground_at, self._usual_radius
        )
        self._listed = listed
        listed.fit(progress, self._wanted)
        to_list = Transform(frame.crs, self.crs, frame.context)
        fitted: list[list[FittedPoint]] = []
        for index, basis in zip(self._wanted[: listed.tried], self.bases):
            east, north, columns = zip(*listed.points_of(index))
            x, y = to_list(*frame.from_local(np.array(east), np.array(north)))
            marked = (with_survey_basis(each, basis) for each in columns)
            fitted.append(list(zip(x.tolist(), y.tolist(), marked)))
        return fitted

    def _ground_at(self, east: float, north: float) -> float:
        """The ground that an accepted body will follow, and which its fit must therefore have."""
        if not math.isfinite(east + north):
            return math.nan
        up, ground = self._terrain.at(east, north)
        heights = self._terrain.heights
        return ground if heights.ground is not None or heights.uses_clearance else min(up, 0.0)


class ListFitter:
    """Fits each target that has no current fit, and keeps the fits in the list's own rows."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self._job: TargetJob | None = None
        self._subject: object = None
        session.changed.connect(session.notices.guard(self._drop_if_outdated))

    @property
    def progress(self) -> tuple[int, int] | None:
        """The number of targets that are done and of all, while it is running."""
        return self._job.progress if self._job and self._session.tasks.running(TASK) else None

    def start_or_stop(self) -> None:
        if self._session.tasks.running(TASK):
            self._session.tasks.stop(TASK)
        else:
            self._start()

    def _current_subject(self) -> object:
        session = self._session
        return session.targets.options.get("layer"), session.targets.kind, session.fits.setup()

    def _drop_if_outdated(self) -> None:
        if self._session.tasks.running(TASK) and self._current_subject() != self._subject:
            self._session.tasks.cancel(TASK)
            text = tr("Fitting the list was dropped, as the list, the kind or the survey changed.")
            self._session.notices.info(text)

    def _start(self) -> None:
        session, state = self._session, self._session.targets
        if state.layer is None or not state.targets:
            raise ValueError(state.problem or tr("Find the targets first, or choose a list."))
        if problem := why_not_editable(state.layer, _COLUMNS):
            advice = tr("Save it as a GeoPackage, with Layer ▸ Save As, and choose that.")
            raise ValueError(f"{problem} {advice}")
        if session.overburden.is_missing:
            session.overburden.find(then=self._start)
            return
        wanted = [each for each in state.targets if self._needs_fit(each)]
        if not wanted:
            session.notices.info(
                tr("No target is left to fit. Refit accepted ones with Fit, in the Model tab.")
            )
            return
        self._job = job = TargetJob(session, wanted)
        self._subject = self._current_subject()

        def done(fitted: list[list[FittedPoint]]) -> None:
            # Saving a list may renumber its features, so they are known by name and place.
            self._keep(
                {
                    _identity(target): stored_text(target.row, points, job.kind, basis)
                    for target, points, basis in zip(wanted, fitted, job.bases)
                }
            )
            failed = sum(not any(row["active"] for *_, row in points) for points in fitted)
            text = tr("{done} of {count} targets were fitted.")
            text = text.format(done=len(fitted) - failed, count=len(wanted))
            if len(fitted) < len(wanted):
                text += " " + tr("Fit all goes on with the rest.")
            session.notices.info(text)

        session.tasks.start(TASK, tr("Fitting the targets"), job.fit, done)

    def _needs_fit(self, target: Target) -> bool:
        state = self._session.targets
        if target.row.verdict == REJECTED or state.kept_outcome(target) is not None:
            return False
        # Another kind would be fitted to what the model's body leaves, which is nothing.
        return state.kind == Dipole.kind or state.own_body(target) is None

    def _keep(self, texts: dict[object, str]) -> None:
        """Writes the fits in the list. They are saved at once, unless the user is editing it."""
        state = self._session.targets
        layer: Any = state.layer
        state.refresh()
        current, was_editing = state.current, layer.isEditable()
        with editing(layer, tr("Fit the targets"), _COLUMNS) as edits:
            for target in state.targets:
                if text := texts.get(_identity(target)):
                    edits.change(target.row.feature_id, {STORED_FIT: text})
        if not was_editing and not layer.commitChanges():
            raise OSError(" ".join(layer.commitErrors()))
        state.refresh()
        # Saving the list clears its selection in QGIS 3.44.
        if state.targets:
            state.watched.select((current or state.targets[0]).row.feature_id)
        self._session.changed.emit()


def _identity(target: Target) -> object:
    row = target.row
    return (row.x, row.y, row.name) if math.isfinite(row.x) else row.feature_id
