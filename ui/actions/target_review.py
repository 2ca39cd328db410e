"""Stepping through the target list: each target's fit, and the user's verdict on it."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

from ...plugin.messages import CancelledError, Progress, tr
from ...plugin.model.edits import editing
from ...plugin.model.rows import SAMPLES
from ...plugin.targets.proposals import Proposal, outcome_of
from ...plugin.targets.target_fit import names_for
from ...plugin.targets.target_rows import ACCEPTED, REJECTED, VERDICT, Target
from ..connections import DebouncedCall
from ..notices import in_words
from ..session import Session
from .body_actions import BodyActions, NewRow
from .target_fitter import ListFitter, TargetJob

TASK = "target"
_AHEAD = 2  # targets, which are fitted while the user looks at this one
_MOST_KEPT = 500  # proposals


class TargetReview:
    def __init__(self, session: Session, actions: BodyActions) -> None:
        self._session = session
        self._state = session.targets
        self._actions = actions
        self.list_fitter = ListFitter(session)
        self._asked: object = None
        self._fit_soon = DebouncedCall(session.context, session.notices.guard(self._fit_next), 50)
        for signal in (session.changed, self._state.visited):
            signal.connect(self._fit_soon)

    def close(self) -> None:
        self._fit_soon.stop()

    def step(self, by: int) -> None:
        targets, current = self._state.in_review_order(), self._state.current
        if targets:
            index = 0 if current is None else (targets.index(current) + by) % len(targets)
            self._state.watched.select(targets[index].row.feature_id)

    def accept(self) -> None:
        """Puts the proposal in the model, unless that has a body there already."""
        state, session = self._state, self._session
        target = self._selected()
        session.runs.require_settled_model()
        candidates = state.candidates
        if not candidates and state.own_body(target) is None:
            why = state.proposal(target)
            raise ValueError(why if isinstance(why, str) else tr("Wait for its fit."))
        if candidates and (frame := session.model.frame) is not None:
            # The list must take the verdict before the model takes the bodies.
            self._record(target, target.row.verdict)
            taken = [entry.row.name for entry in session.model.entries]
            rows = []
            for each in candidates:
                name = each.body.name
                taken.append(self._actions.next_name(name, taken) if name in taken else name)
                is_fresh = each.kept is not None and not each.kept.is_stale
                columns = each.columns | ({} if is_fresh else {SAMPLES: None})
                rows.append(
                    NewRow(each.body.changed(name=taken[-1]), each.entry.row.ground, columns)
                )
            session.fits.record_setups(self._actions.add_all(rows, frame))
        self._decide(target, ACCEPTED)

    def reject(self) -> None:
        """The bodies that were accepted for the target leave the model again."""
        target = self._selected()
        names = names_for(target.row.name) if target.row.verdict == ACCEPTED else []
        if own := [entry for entry in self._session.model.entries if entry.row.name in names]:
            self._actions.delete_all(own)
            text = tr("{name} has left the model. Undo brings it back.", name=target.row.name)
            self._session.notices.info(text)
        self._decide(target, REJECTED)

    def _selected(self) -> Target:
        if (target := self._state.current) is None:
            raise ValueError(tr("Select a target first."))
        return target

    def _decide(self, target: Target, verdict: str) -> None:
        self._record(target, verdict)
        state = self._state
        state.refresh()
        # Saving the list clears its selection in QGIS 3.44, so the target is found by its id.
        feature_id = target.row.feature_id
        decided = next((each for each in state.targets if each.row.feature_id == feature_id), None)
        onward = self._undecided_after(decided)
        state.watched.select(onward[0].row.feature_id if onward else feature_id)
        self._session.changed.emit()

    def _record(self, target: Target, verdict: str) -> None:
        """It is saved at once, unless the user is editing the list."""
        layer: Any = self._state.layer
        was_editing = layer.isEditable()
        with editing(layer, tr("Verdict on {name}", name=target.row.name), {VERDICT: str}) as edits:
            edits.change(target.row.feature_id, {VERDICT: verdict or None})
        if not was_editing and not layer.commitChanges():
            raise OSError(" ".join(layer.commitErrors()))

    def _undecided_after(self, target: Target | None) -> list[Target]:
        targets = self._state.in_review_order()
        start = len(targets) if target is None else targets.index(target) + 1
        return [each for each in targets[start:] if not each.row.verdict]

    def _fit_next(self) -> None:
        """Starts on the target in view, or else on one of the next."""
        state, session = self._state, self._session
        current = state.current if state.is_in_view else None
        wanted = [
            each
            for each in (
                [] if current is None else [current, *self._undecided_after(current)[:_AHEAD]]
            )
            if state.own_body(each) is None and state.proposal(each) is None
        ]
        if not wanted or session.survey.data is None:
            session.tasks.cancel(TASK)
            return
        fit_key = state.fit_key(wanted[0])
        if session.tasks.running(TASK) and fit_key == self._asked:
            return
        if session.overburden.is_missing:
            if not session.survey.choices.finds_cover:
                session.overburden.find()
            return  # Its end is a change, which leads here again.
        self._asked = fit_key

        def ended(outcome: Proposal | str | Exception) -> None:
            if isinstance(outcome, CancelledError):
                state.proposals[fit_key] = tr(
                    "Its fit was cancelled. Choose a shape under Options to try again."
                )
            else:
                state.proposals[fit_key] = (
                    in_words(outcome) if isinstance(outcome, Exception) else outcome
                )
            state.proposals = dict(list(state.proposals.items())[-_MOST_KEPT:])
            self._fit_soon()
            state.changed.emit()
            if state.current is not None and state.fit_key(state.current) == fit_key:
                session.changed.emit()

        try:
            title = tr("Fitting {name}", name=wanted[0].row.name)
            session.tasks.start(TASK, title, self._fitter(wanted[0]), ended, ended)
        except ValueError as error:
            ended(error)

    def _fitter(self, target: Target) -> Callable[[Progress], Proposal | str]:
        if not math.isfinite(target.east + target.north):
            raise ValueError(tr("It has no position."))
        job = TargetJob(self._session, [target])
        return lambda progress: outcome_of(job.fit(progress)[0], target.row.name, job.crs, job.kind)
