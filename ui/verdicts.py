"""The verdict on a body of the model or of a proposal, as the dock and the report give it."""

from __future__ import annotations

from ..core.bodies import Body
from ..plugin.model.verdict import FAIR, GOOD, POOR, FittedBody, Guesses, Verdict, verdict_of
from .session import Session
from .state.model_state import BodyEntry
from .value_rows import stored_cells

COLOURS = {GOOD: "#12934a", FAIR: "#c26a00", POOR: "#d1332e"}
"""The colour of each quality of a current fit."""


def fitted_body(session: Session, entry: BodyEntry, body: Body) -> FittedBody:
    """A body of the model with its fit, which is stale if anything that it rests on has changed."""
    return FittedBody(entry.row, body, session.fits.kept(entry), stored_cells(session, entry))


def verdict_in(session: Session, fitted: FittedBody) -> Verdict:
    return verdict_of(fitted, Guesses.of(session.survey.choices, session.model.settings))
