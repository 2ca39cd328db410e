"""Fits in the background. Each improvement shows as a draft, and the result is one edit."""

from __future__ import annotations

import dataclasses
import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from qgis.PyQt.QtCore import QObject, QTimer, pyqtSignal

from ...core import propose_body
from ...core.bodies import Body
from ...core.fitting.data import Data
from ...core.fitting.problem import StopFitError
from ...core.fitting.result import Fit
from ...core.fitting.variables import State, Watcher
from ...plugin.frame import LocalFrame
from ...plugin.messages import CancelledError, Progress, tr
from ...plugin.runs.fit_text import parse_noise
from ...plugin.runs.fitting import (
    FitRequest,
    FitSubject,
    Fitted,
    fit_run,
    fitted_values,
    propose_in_run,
)
from ...plugin.survey.observations import Observations
from ..state.session import Session
from ..tasks import WarningLog
from .body_actions import BodyActions

SCOPES = ("near", "all", "line", "selection")
_NOTES = ("name", "free", "bounds", "follow_ground")  # Changing these changes no result.
_NEAR = 4.0  # depths below the sensor, where no distance is given


@dataclass(frozen=True)
class FitSettings:
    scope: str = "near"
    within: float | None = None
    noise: str = ""
    robust: bool = False
    other_starts: bool = True
    conductance: bool = False


class FitRunner(QObject):
    reported = pyqtSignal()
    proposed = pyqtSignal()

    def __init__(self, session: Session, actions: BodyActions) -> None:
        super().__init__()
        self._session = session
        self._actions = actions
        self._stop = threading.Event()
        self._latest: State | None = None
        self._shown: State | None = None
        self._entries: object = None
        self._ids: list[int] = []
        self._report: tuple[list[str], list[str], object] = ([], [], None)
        self._timer = QTimer(self)
        self._timer.setInterval(100)
        self._timer.timeout.connect(session.notices.guard(self._show_progress))

    @property
    def running(self) -> bool:
        return self._session.tasks.running("fit")

    def report(self) -> tuple[list[str], list[str]]:
        """The last fit's figures and its warnings, while the model and data are as it left them."""
        lines, warnings, subject = self._report
        if self.running:
            return lines, []
        if subject != self._subject():
            return [], []
        return lines, warnings + self._session.cautions()

    def _subject(self) -> object:
        session = self._session
        bodies = [
            (
                row.x,
                row.y,
                {k: v for k, v in row.values.items() if v is not None and k not in _NOTES},
            )
            for row in (entry.row for entry in session.model.entries)
        ]
        stations = None if session.survey.data is None else len(session.survey.data.stations)
        # Confirming a guess changes no result.
        choices = dataclasses.replace(session.survey.choices, clearance_is_guess=False)
        settings = dataclasses.replace(session.model.settings, field_is_guess=False)
        return bodies, choices, settings, stations

    def _say(self, *lines: str, warnings: Sequence[str] = ()) -> None:
        self._report = (list(lines), list(warnings), self._subject())
        self.reported.emit()

    def _say_result(self, fit: Fit) -> None:
        lines = [tr("Over {fit.count} stations: RMS {fit.rms:.4g}, R² {fit.r2:.3f}.", fit=fit)]
        if fit.conductance is not None:
            lines.append(
                tr("Overburden: {fit.conductance:.3g} ± {fit.sd_conductance:.2g} S.", fit=fit)
            )
        self._say(*lines, warnings=fit.warnings)

    def stop(self) -> None:
        """Ends the fit at the best model so far."""
        self._stop.set()

    def close(self) -> None:
        self._timer.stop()

    def _prepared(self, settings: FitSettings) -> tuple[Callable[[], FitSubject], FitRequest]:
        """The request, and a function for the background that gathers what it is to fit."""
        session = self._session
        survey = self._session.survey.data
        track = self._session.track()
        fields = session.observed_fields()
        rows = self._selected_rows(settings)
        gather: Callable[[], Observations]
        if track is not None and (survey is None or settings.scope == "line"):
            run = session.run_on_track()
            names = list(track.observations.observed)
            gather = partial(track.observations.take, slice(None))
        elif survey is not None:
            run = session.run()
            names = list(fields)
            gather = partial(survey.observations, rows, run.model.frame, fields)
        else:
            names = []
        if not names:
            raise ValueError(tr("Choose an observed field in the Survey tab first."))
        request = FitRequest(
            regional_order=session.survey.choices.regional,
            noise=parse_noise(settings.noise, names),
            also_free=["conductance"] * (settings.conductance and run.has_even_cover),
            robust=settings.robust,
            starts=4 if settings.other_starts else 1,
        )
        terrain = session.terrain(run.model.frame)
        return lambda: FitSubject(run, gather(), terrain), request

    def _selected_rows(self, settings: FitSettings) -> Any:
        survey = self._session.survey
        if settings.scope != "selection" or survey.data is None or survey.layer is None:
            return slice(None)
        if not survey.layer.selectedFeatureCount():
            raise ValueError(tr("No station is selected on the map."))
        stations = survey.data.stations
        return np.isin(stations.feature_ids, survey.layer.selectedFeatureIds())[stations.row]

    def _start(
        self,
        title: str,
        work: Callable[[Progress, Watcher], Fitted],
        keep: Callable[[Fit, list[float]], None],
        ids: list[int],
    ) -> None:
        session = self._session
        stop = threading.Event()
        self._stop = stop
        self._ids = ids
        self._entries = session.model.entries
        self._latest = None

        def run(progress: Progress) -> Fitted:
            def watch(state: State) -> None:
                progress.reach(0)
                if stop.is_set():
                    raise StopFitError if ids else CancelledError
                self._latest = state

            checks = WarningLog()
            fit, grounds = work(Progress(checks), watch)
            return dataclasses.replace(fit, warnings=fit.warnings + checks.warnings), grounds

        def ended(outcome: Fitted | Exception) -> None:
            self._timer.stop()
            session.model.show_draft({})
            if isinstance(outcome, Exception) or session.model.entries is not self._entries:
                self._say(tr("Nothing was changed."))
                raise outcome if isinstance(outcome, Exception) else CancelledError()
            keep(*outcome)

        session.tasks.start("fit", title, run, ended, ended)
        self._say(title + "…")
        self._timer.start()

    def _show_progress(self) -> None:
        model = self._session.model
        state = self._latest
        if not self.running or model.entries is not self._entries:
            # The model was edited meanwhile, so the result would be for bodies that are gone.
            self._timer.stop()
            self._session.tasks.cancel("fit")
            model.show_draft({})
            self._say(tr("The fit was dropped, as its model or survey changed."))
        elif state is not None and state is not self._shown and self._ids:
            self._shown = state
            model.show_draft(dict(zip(self._ids, state.bodies)))

    def fit(self, settings: FitSettings) -> None:
        session = self._session
        model = self._session.run().model
        if not model.bodies:
            raise ValueError(tr("Place a body first."))
        subject, request = self._prepared(settings)
        entries = [entry for entry, _ in session.model.shown(session.uses_kind)]
        below = max(
            session.surface_at(b.east, b.north, model.frame)[0] - b.elevation for b in model.bodies
        )
        if settings.scope == "near":
            request = dataclasses.replace(request, within=settings.within or _NEAR * below)

        def work(checks: Progress, watch: Watcher) -> Fitted:
            return fit_run(subject(), request, checks, watch)

        def keep(fit: Fit, grounds: list[float]) -> None:
            if not fit.improved:
                self._say(
                    tr("The fit found nothing better, so nothing was changed."),
                    warnings=fit.warnings,
                )
                return
            with self._actions.edit(tr("Fit to an RMS of {rms:.6g}", rms=fit.rms)) as edits:
                for entry, body, ground, deviations in zip(
                    entries, fit.bodies, grounds, fit.deviations
                ):
                    edits.change(entry, body, model.frame, ground, **_spreads(body, deviations))
            if fit.conductance is not None:
                session.model.change_settings_with_last_edit(
                    conductance=float(f"{fit.conductance:.5g}")
                )
            self._say_result(fit)

        self._start(tr("Fitting"), work, keep, [entry.id for entry in entries])

    def propose(
        self, kind: type[Body], place: tuple[float, float], frame: LocalFrame, settings: FitSettings
    ) -> None:
        """Fits a new body to what the present ones leave unexplained around this place."""
        session = self._session
        if self.running:
            raise ValueError(tr("A fit is running. Wait for it, or stop it."))
        scope = "line" if session.free_path else "all"
        subject, request = self._prepared(dataclasses.replace(settings, scope=scope))
        at_click = session.surface_at(*place, frame)[1]
        name = self._actions.next_name(kind.kind)

        def work(checks: Progress, watch: Watcher) -> Fitted:
            def propose(data: Data, ground: float) -> Fit:
                return propose_body(kind, data, *place, ground=ground, name=name, watch=watch)

            return propose_in_run(subject(), request, propose, at_click, checks)

        def keep(fit: Fit, grounds: list[float]) -> None:
            body = fit.bodies[0]
            ground = grounds[0]
            spreads = _spreads(body, fit.deviations[0])
            self._actions.add(body, frame, ground, free=", ".join(fit.deviations[0]), **spreads)
            self._say_result(fit)
            self.proposed.emit()
            session.notices.info(
                tr("{name} fits the data around it with R² {r2:.3f}.", name=body.name, r2=fit.r2)
            )

        self._start(tr("Proposing a body"), work, keep, [])


def _spreads(body: Body, deviations: dict[str, float]) -> dict[str, Any]:
    return {
        name: value
        for name, value in fitted_values(body, 0, deviations).items()
        if name.startswith("sd_")
    }
