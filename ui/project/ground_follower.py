"""Updates the bodies' ground elevation when the user corrects the survey's heights.

The update is one undo step. Loading or choosing a survey moves nothing, because its heights may be
guesses or on another datum.
"""

from __future__ import annotations

import math

import numpy as np

from ...core.bodies import Body
from ...plugin.messages import tr
from ...plugin.model.edits import why_not_editable
from ...plugin.model.ground import Terrain, raised
from ...plugin.survey.choices import SurveyChoices
from ...plugin.survey.heights import Heights
from ..session import Session
from ..state.model_state import BodyEntry


def _heights_of(choices: SurveyChoices) -> tuple[object, ...]:
    return (choices.elevation, choices.clearance, choices.ground, choices.unit, choices.ground_unit)


class GroundFollower:
    def __init__(self, session: Session) -> None:
        self._session = session
        self._last: tuple[SurveyChoices, Heights] | None = None
        session.heightsSettled.connect(session.notices.guard(self._follow))
        session.restored.connect(self._reset)

    def _reset(self) -> None:
        """Forgets the previous heights, so that opening a project moves no bodies."""
        self._last = None

    def _follow(self) -> None:
        session = self._session
        model = session.model
        choices = session.survey.choices
        heights = session.survey.draped_heights()
        earlier, self._last = self._last, (choices, heights)
        if earlier is None or earlier[0].layer != choices.layer:
            return
        if _heights_of(earlier[0]) == _heights_of(choices) or self._is_model_shared():
            return
        if model.layer is None or model.frame is None or why_not_editable(model.layer):
            return
        before, now = Terrain(earlier[1], model.frame), Terrain(heights, model.frame)
        moves = [
            (entry, *moved)
            for entry in model.entries
            if (moved := self._moved(entry, before, now)) is not None
        ]
        if moves:
            with model.edit(tr("Follow the survey's ground")) as edits:
                for entry, body, ground in moves:
                    edits.change(entry, body, now.frame, ground)
            names = ", ".join(entry.row.name or entry.row.label for entry, *_ in moves)
            session.notices.info(tr("The ground of {names} is now the survey's.", names=names))

    def _is_model_shared(self) -> bool:
        """Whether another survey of the same type uses this model, and may have been fitted."""
        state = self._session.setups.state()
        shown = state.shown
        return any(
            key != state.survey
            and setup.model == shown.model
            and setup.choices.is_em == shown.choices.is_em
            for key, setup in state.surveys.items()
        )

    def _moved(self, entry: BodyEntry, before: Terrain, now: Terrain) -> tuple[Body, float] | None:
        """The moved body and its new ground elevation, or None if it need not move.

        A body moves only if it followed the survey's ground. It keeps its distance below the
        sensor, which is what a fit determines.
        """
        body = entry.body
        data = self._session.survey.data
        if body is None or not self._session.survey.uses_kind(entry.row):
            return None
        x, y = now.frame.from_local(np.array([body.east]), np.array([body.north]))
        if data is not None and not data.covers(x[0], y[0]):
            return None
        if not before.is_followed_by(entry.row, body) or before.disagrees_with(entry.row, body):
            return None
        sensor, ground = now.at(body.east, body.north)
        sensor_before, ground_before = before.at(body.east, body.north)
        if math.isnan(ground) or ground in (entry.row.ground, ground_before):
            return None
        return raised(body, float(np.nan_to_num(sensor - sensor_before))), ground
