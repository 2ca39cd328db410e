"""The verdict on a body of the model or of a proposal, as the dock and the report give it."""

from __future__ import annotations

from ..core.bodies import Body
from ..plugin.model.kept_fit import KeptFit
from ..plugin.model.verdict import FAIR, GOOD, POOR, FittedBody, Guesses, Verdict, verdict_of
from ..plugin.targets.proposals import is_of_other_survey
from ..plugin.targets.target_rows import Target
from .session import Session
from .state.model_state import BodyEntry
from .value_rows import stored_cells

COLOURS = {GOOD: "#12934a", FAIR: "#c26a00", POOR: "#d1332e"}
"""The colour of each quality of a current fit."""


def fitted_body(session: Session, entry: BodyEntry, body: Body) -> FittedBody:
    """A body of the model with its fit, which is stale if anything that it rests on has changed."""
    return FittedBody(entry.row, body, session.fits.kept(entry), stored_cells(session, entry))


def body_at_target(session: Session, target: Target) -> FittedBody | None:
    """The model's body at a target. Its fit is stale if it was to other readings than these."""
    own = session.targets.own_body(target)
    if own is None or own.body is None:
        return None
    fitted = fitted_body(session, own, own.body)
    if fitted.kept is not None and is_of_other_survey(own.row, *session.targets.survey_digests()):
        return fitted._replace(kept=KeptFit(is_stale=True, has_other_setup=True))
    return fitted


def verdict_in(session: Session, fitted: FittedBody) -> Verdict:
    return verdict_of(fitted, Guesses.of(session.survey.choices, session.model.settings))
