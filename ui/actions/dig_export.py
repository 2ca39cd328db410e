"""Writes the Targets tab's list for a field crew."""

from __future__ import annotations

from pathlib import Path

from ...plugin.files.location import Location
from ...plugin.files.write.destination import checked_destination, loaded_files
from ...plugin.messages import tr
from ...plugin.model.verdict import NOT_FITTED, OUT_OF_DATE, Guesses
from ...plugin.targets.dig_files import write_dig_list
from ...plugin.targets.dig_list import DigList
from ...plugin.targets.target_rows import REJECTED
from ..session import Session
from ..verdicts import fitted_body
from .target_fitter import TASK


def require_exportable(session: Session) -> None:
    state = session.targets
    if not state.targets:
        raise ValueError(state.problem or tr("Find the targets first, or choose a list."))
    if session.survey.data is None:
        raise ValueError(session.survey.problem or tr("The survey is still being read."))
    if session.tasks.running(TASK):
        raise ValueError(tr("The list is being fitted. Wait for that, or stop it."))
    session.runs.require_settled_model()


def export_dig_list(session: Session, path: Path) -> None:
    """Each target has its body in the model, or else its proposal."""
    require_exportable(session)
    checked_destination(Location(path), loaded_files(session.project), session.project)
    state, survey, settings = session.targets, session.survey, session.model.settings
    frame, grid = session.model.model(survey.uses_kind).frame, session.holes.grid()
    model = [
        fitted_body(session, entry, body) for entry, body in session.model.shown(survey.uses_kind)
    ]
    field = None if survey.choices.is_gravity else settings.field
    listed = DigList(frame, field, Guesses.of(survey.choices, settings), *state.survey_digests())
    digs = listed.rows(state.targets, state.latest_outcome, model)
    said = [*grid.notes, write_dig_list(path, digs, grid)]
    if rejected := sum(each.row.verdict == REJECTED for each in state.targets):
        said.append(tr("Rejected, and left out: {count}.", count=rejected))
    # A target whose fit failed has the reason in its notes, and another try would not help.
    if any(d.quality == OUT_OF_DATE or (d.quality == NOT_FITTED and not d.notes) for d in digs):
        advice = tr(
            "Some targets have no depth. Press Fit all, fit accepted targets in the Model tab, "
            "and export again."
        )
        session.notices.warn(" ".join([*said, advice]))
    else:
        session.notices.info(" ".join(said))
    if guessed := listed.guesses.sentences():
        session.notices.warn(" ".join([*guessed, tr("See the Survey tab.")]))
