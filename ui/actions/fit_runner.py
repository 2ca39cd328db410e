"""Fits in the background. Each improvement shows as a draft, and the result is one edit."""

from __future__ import annotations

import dataclasses
import math
import threading
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from qgis.PyQt.QtCore import QObject, QTimer, pyqtSignal

from ...core.bodies import Body
from ...core.fitting.report.result import Fit, with_warnings
from ...core.fitting.report.warnings import Code, FitWarning, Severity, warnings_of
from ...core.fitting.solve.monitor import State, StopFitError, Watcher
from ...core.tuning import MOST_BODIES
from ...plugin.frame import LocalFrame
from ...plugin.messages import CancelledError, Progress, tr
from ...plugin.model.hole_record import hole_lines
from ...plugin.model.kept_fit import KeptFit
from ...plugin.model.rows import BodyRow
from ...plugin.runs.clicking import ClickRequest, click_in_run
from ...plugin.runs.fit_text import parse_noise
from ...plugin.runs.fitting import (
    FitRequest,
    FitSubject,
    Fitted,
    JointSubject,
    fit_columns,
    fit_run,
    proposed_values,
)
from ...plugin.runs.freedom import freed_column
from ...plugin.runs.misfit_text import lines_before, survey_lines
from ...plugin.survey.observations import Observations
from ..session import Session
from ..state.fit_state import FitSettings, Interpretation, body_key
from ..state.model_state import BodyEntry
from ..tasks import WarningLog
from .body_actions import BodyActions, NewRow

_NOTABLE_RISE = 1.01
_MOST_RESULTS = 20


class FitReport(NamedTuple):
    """What the Model tab says, which holds while the `FitState.subject` is unchanged."""

    lines: Sequence[str] = ()
    warnings: Sequence[str] = ()
    """Those that cast doubt on the result, the worst first."""
    notes: Sequence[str] = ()
    """Remarks that call for no action."""
    misfits: Sequence[str] = ()
    """The lines on the misfit of the whole fit, which come before the others."""
    subject: object = None
    bodies: Sequence[object] = ()
    """The `body_key` of each body that the fit gave."""


class FitRunner(QObject):
    reported = pyqtSignal()
    progressed = pyqtSignal()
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
        self._message = FitReport()
        self._results: deque[FitReport] = deque(maxlen=_MOST_RESULTS)
        """The reports of fits, latest first, so that an undo brings the earlier one back."""
        self._timer = QTimer(self)
        self._timer.setInterval(100)
        self._timer.timeout.connect(session.notices.guard(self._show_progress))

    @property
    def running(self) -> bool:
        return self._session.tasks.running("fit")

    def report(self) -> FitReport:
        """The figures and warnings of the fit that gave the selected body, or else of the last."""
        session = self._session
        if self.running:
            # QGIS's own bar shows no figure while any other task runs, such as the map's preview.
            done = 0.0 if self._latest is None else self._latest.progress
            return FitReport([f"{line} {done:.0%}" for line in self._message.lines])
        now, entry = session.fits.subject(), session.model.current
        result = next((each for each in self._results if each.subject == now), FitReport())
        kept = None if entry is None else session.fits.kept(entry)
        if entry is not None and kept is not None and not kept.is_stale:
            result = self._of_body(entry, kept, result)
        elif entry is not None:
            # The notes say why the last fit passed this body over, and that must be seen.
            reasons = [text for text in result.notes if entry.row.label in text]
            result = result._replace(warnings=[*reasons, *result.warnings])
        # A fit that changed nothing says so, and leaves the last one's warnings standing.
        message = self._message if self._message.subject == now else FitReport()
        if not (lines := message.lines or [*result.misfits, *result.lines]):
            return FitReport()
        warnings = [*(message.warnings or result.warnings), *session.runs.cautions()]
        return FitReport(lines, warnings, result.notes)

    def _of_body(self, entry: BodyEntry, kept: KeptFit, last: FitReport) -> FitReport:
        """The report on one body: from the last fit if that gave it, and else from its row."""
        if body_key(entry) not in last.bodies:
            lines = list(kept.hole_lines)
            if kept.models and self._session.fits.interpretation(entry) is None:
                lines.append(tr("Models that the data allowed: {models}.", models=kept.models))
            text = tr("Over {count} stations: R² {r2:.3f}.", count=kept.count, r2=kept.r2)
            misfits = kept.survey_lines or ([] if kept.has_own_misfit else [text])
            last = FitReport(lines, notes=kept.notes, misfits=misfits)
        last = last._replace(warnings=kept.serious_warnings)
        if not kept.has_own_misfit:
            return last
        own = tr("Around this body, over {count} stations: R² {r2:.3f}.")
        whole = [tr("The whole model:"), *last.misfits] if last.misfits else []
        own = own.format(count=kept.count, r2=kept.r2)
        if kept.survey_lines:  # How each survey of a joint fit fares is no mere note.
            return last._replace(misfits=[own, *whole])
        return last._replace(misfits=[own], notes=[*whole, *last.notes])

    def _say(self, *lines: str, warnings: Sequence[str] = ()) -> None:
        self._message = FitReport(lines, warnings, subject=self._session.fits.subject())
        self.reported.emit()

    def _say_result(
        self,
        fit: Fit,
        ids: Sequence[int],
        notes: Sequence[str] = (),
        others: Sequence[tuple[str, Mapping[str, str]]] = (),
        said: Sequence[str] = (),
    ) -> None:
        """Reports a fit, whose bodies were just stored in the rows `ids`.

        `others` has the name and the units of each survey that it took besides the shown one.
        What is `said` stands with the verdict, and the `notes` are folded away.
        """
        session = self._session
        surveys = [(self._survey_name(), session.profile.run().units), *others]
        misfits = survey_lines(fit, surveys, with_before=False)
        notes = [*notes, *lines_before(fit, surveys)]
        has_risen = any(
            after[name].rms > _NOTABLE_RISE * before[name].rms
            for _, after, before in fit.details.of_surveys
            for name in before.keys() & after.keys()
        )
        is_poor = any(each.code is Code.POOR_FIT for each in fit.details.warnings)
        if has_risen and not (is_poor or fit.details.is_plain or session.survey.choices.is_em):
            notes.append(
                tr("A higher RMS can be right: a fit also weighs the background, holes and rock.")
            )
        lines = [*said, *hole_lines(fit.holes)]
        if fit.conductance is not None:
            lines.append(
                tr("Overburden: {fit.conductance:.3g} ± {fit.sd_conductance:.2g} S.", fit=fit)
            )
        bodies = [body_key(entry) for entry in session.model.entries if entry.id in ids]
        worst_first = sorted(fit.details.warnings, key=lambda each: -each.severity)
        warnings = [each.text for each in worst_first if each.severity > Severity.ROUTINE]
        notes += [each.text for each in worst_first if each.severity is Severity.ROUTINE]
        self._results.appendleft(
            FitReport(lines, warnings, notes, misfits, session.fits.subject(), bodies)
        )
        self._say()

    def stop(self) -> None:
        """Ends the fit at the best model so far."""
        self._stop.set()

    def close(self) -> None:
        self._timer.stop()

    def _prepared(self, settings: FitSettings) -> tuple[Callable[[], FitSubject], FitRequest]:
        """The request, and a function for the background that gathers what it is to fit."""
        session = self._session
        session.joint.require_read()
        survey = self._session.survey.data
        track = self._session.profile.track()
        fields = session.channels.observed_fields()
        rows = self._selected_rows(settings)
        gather: Callable[[], Observations]
        if track is not None and settings.scope == "line":
            run = session.profile.run()
            names = list(track.observations.observed)
            gather = partial(track.observations.take, slice(None))
        elif survey is not None:
            run = session.runs.run()
            names = list(fields)
            gather = partial(survey.observations, rows, run.model.frame, fields)
        else:
            names = []
        if not names:
            raise ValueError(tr("Choose an observed field in the Survey tab first."))
        request = FitRequest(
            regional=session.regional.for_fit(),
            noise=parse_noise(settings.noise, names),
            also_free=["conductance"] if settings.conductance and run.has_even_cover else [],
            robust=settings.robust,
            starts=4 if settings.other_starts else 1,
            plain=settings.plain,
        )
        terrain, holes = session.survey.terrain(run.model.frame), session.drilled.results()
        return lambda: FitSubject(run, gather(), terrain, holes), request

    def _selected_rows(self, settings: FitSettings) -> Any:
        survey = self._session.survey
        if settings.scope != "selection" or survey.data is None or survey.layer is None:
            return slice(None)
        if survey.is_grid:
            raise ValueError(tr("A grid has no stations to select. Draw a window instead."))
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
                progress.reach(state.progress)
                if stop.is_set():
                    raise StopFitError if ids else CancelledError
                self._latest = state

            checks = WarningLog()
            fit, grounds = work(Progress(checks), watch)
            return _with_station_warnings(fit, warnings_of(Code.STATIONS, checks.warnings)), grounds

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
        elif state is not None and state is not self._shown:
            self._shown = state
            self.progressed.emit()
            if self._ids:
                model.show_draft(dict(zip(self._ids, state.bodies)))

    def _survey_name(self) -> str:
        layer = self._session.survey.layer
        return "" if layer is None else str(layer.name())

    def fit(self, only_selected: bool = False) -> None:
        """Fits every body that is not locked, or only the selected one, to the ticked surveys."""
        session = self._session
        settings = session.fits.settings
        subject, request = self._prepared(settings)
        others, name = session.joint.read(), self._survey_name()
        are_em = {session.survey.choices.is_em, *(each.setup.choices.is_em for each in others)}

        def is_seen(row: BodyRow) -> bool:
            return any(map(row.responds_in, are_em))

        model = session.model.model(is_seen)
        if not model.bodies:
            raise ValueError(tr("There is no body to fit. Press Interpret, and click an anomaly."))
        entries = [entry for entry, _ in session.model.shown(is_seen)]
        ids = [entry.id for entry in entries]
        if only_selected:
            if session.model.current not in entries:
                raise ValueError(tr("Select an active body that these data respond to first."))
            request = dataclasses.replace(request, only=ids[entries.index(session.model.current)])
        window = session.fits.window(model.frame) if settings.scope == "near" else None
        request = dataclasses.replace(request, window=window)
        is_drawn = window is not None and window.drawn
        held = [
            e for e, b in zip(entries, model.bodies) if window and is_drawn and not window.holds(b)
        ]

        def work(checks: Progress, watch: Watcher) -> Fitted:
            own = subject()
            for caution in (text for each in others for text in each.cautions()):
                checks.warn(caution)
            surveys = [own.first(request, name), *(each.to_fit(model) for each in others)]
            return fit_run(
                JointSubject(model, surveys, own.terrain, own.holes), request, checks, watch
            )

        def keep(fit: Fit, grounds: list[float]) -> None:
            # A fit that is out of date must be replaced even by a worse one, or it would stay so.
            kept_fits = filter(None, map(session.fits.kept, entries))
            if not (fit.improved or any(k.has_other_holes or k.has_other_setup for k in kept_fits)):
                self._say(
                    tr("The fit found nothing better, so nothing was changed."),
                    warnings=fit.warnings,
                )
                return
            left = held + [entries[index] for index in fit.details.held]
            earlier = (session.fits.kept(entry) for entry in entries if entry not in left)
            was_interpreted = any(each is not None and each.models for each in earlier)
            with self._actions.edit(tr("Fit to an RMS of {rms:.6g}", rms=fit.rms)) as edits:
                for index, (entry, body) in enumerate(zip(entries, fit.bodies)):
                    if entry not in left:
                        columns = fit_columns(fit, index, grounds[index])
                        columns |= freed_column(entry.row, model.bodies[index], fit, index)
                        edits.change(entry, body, model.frame, grounds[index], **columns)
            if fit.conductance is not None:
                session.model.change_settings_with_last_edit(
                    conductance=float(f"{fit.conductance:.5g}")
                )
            if window is not None and not session.fits.settings.drawn:
                # A body that was held keeps its circle, and with it its regional.
                unfitted = [body for entry, body in zip(entries, model.bodies) if entry in left]
                kept = [circle for circle in window.circles if any(map(circle.holds, unfitted))]
                circles = list(dict.fromkeys([*kept, *fit.details.window]))
                session.fits.set_window(circles, model.frame, drawn=False)
            if session.model.current is None:
                session.model.select(next((e.id for e in entries if e not in left), None))
            session.fits.remember(fit, ids, model.frame, others=[each.id for each in others])
            notes, said = [], []
            changed = [
                entry.row.label
                for entry, given, body in zip(entries, model.bodies, fit.bodies)
                if entry not in left and body != given
            ]
            if len(entries) > 1 and changed:
                said.append(tr("Changed: {names}.", names=", ".join(changed)))
            if was_interpreted:
                said.append(tr("This fit compared no other kinds of body, so it may be too sure."))
            if held:
                names = ", ".join(entry.row.label for entry in held)
                notes.append(tr("Outside the window, and held: {names}.", names=names))
            surveys = [(each.name, each.run(model).units) for each in others]
            self._say_result(fit, [e.id for e in entries if e not in left], notes, surveys, said)

        self._start(tr("Fitting"), work, keep, ids)

    def propose(
        self, kind: type[Body] | None, place: tuple[float, float], frame: LocalFrame
    ) -> None:
        """Fits new bodies to what the present ones leave unexplained around this place.

        With no kind, their number and kinds are chosen. An EM survey with no overburden has that
        found first.
        """
        session = self._session
        if self.running:
            raise ValueError(tr("A fit is running. Wait for it, or stop it."))
        if (mismatch := session.overburden.mismatch) is not None and mismatch.system is not None:
            label = tr("Use {change}", change=mismatch.change)
            session.notices.offer(mismatch.text, label, session.overburden.take_fitting_system)
        elif (
            session.overburden.is_missing
            and session.channels.observed_fields()
            and session.survey.data is not None
        ):
            session.overburden.find(then=partial(self.propose, kind, place, frame))
        else:
            self._propose(kind, place, frame)

    def _propose(
        self, kind: type[Body] | None, place: tuple[float, float], frame: LocalFrame
    ) -> None:
        session = self._session
        settings = session.fits.settings
        scope = (
            "all" if session.channels.observed_fields() or not session.profile.free_path else "line"
        )
        subject, request = self._prepared(dataclasses.replace(settings, scope=scope))
        at_click = session.survey.surface_at(*place, frame)[1]
        names: list[str] = []
        while len(names) < MOST_BODIES:
            names.append(self._actions.next_name(tr("body") if kind is None else kind.kind, names))
        circles = session.fits.shown_circles(frame)
        in_drawn = settings.drawn and any(math.dist(c[:2], place) < c.radius for c in circles)
        radius = math.inf if in_drawn else settings.within
        click = ClickRequest(kind, place, at_click, radius, circles if in_drawn else ())

        def work(checks: Progress, watch: Watcher) -> Fitted:
            fit = click_in_run(subject(), request, click, names, checks, watch)
            return fit, list(fit.details.grounds)

        def keep(fit: Fit, _: list[float]) -> None:
            interpretation = Interpretation(fit.alternatives, 0, frame)
            ids = self._actions.add_all(_rows_of(fit), frame)
            if not in_drawn:
                new = [circle for circle in fit.details.window if math.isfinite(circle.radius)]
                session.fits.set_window([*circles, *new], frame, drawn=False)
            if not session.profile.is_drawn_by_user:
                session.profile.show_line_at(*place, frame)
            self._report_proposal(fit, ids, interpretation)
            self.proposed.emit()

        self._start(tr("Fitting a new body") if kind else tr("Interpreting"), work, keep, [])

    def take_alternative(self, index: int) -> None:
        """Puts another of the models that the data allow in the place of the selected body's."""
        session = self._session
        session.runs.require_settled_model()
        entry = session.model.current
        now = None if entry is None else session.fits.interpretation(entry)
        if now is None or index == now.chosen:
            return
        fit = now.alternatives[index].fit
        ids = self._actions.add_all(_rows_of(fit), now.frame, session.fits.entries_of(now))
        self._report_proposal(fit, ids, now._replace(chosen=index))

    def _report_proposal(self, fit: Fit, ids: list[int], interpretation: Interpretation) -> None:
        kept = interpretation if interpretation.alternatives else None
        self._session.fits.remember(fit, ids, interpretation.frame, kept)
        note = tr("The data need a remanent magnetisation. Its value includes any induced part.")
        is_remanent = any("remanence" in each for each in fit.deviations)
        self._say_result(fit, ids, [note] if is_remanent else [])


def _rows_of(fit: Fit) -> list[NewRow]:
    return [
        NewRow(body, ground, proposed_values(fit, index))
        for index, (body, ground) in enumerate(zip(fit.bodies, fit.details.grounds))
    ]


def _with_station_warnings(fit: Fit, warnings: Sequence[FitWarning]) -> Fit:
    """The fit, and each of its alternatives, with these warnings after its own."""
    alternatives = [
        each._replace(fit=_with_station_warnings(each.fit, warnings)) for each in fit.alternatives
    ]
    fit = dataclasses.replace(fit, alternatives=alternatives)
    return with_warnings(fit, [*fit.details.warnings, *warnings])
