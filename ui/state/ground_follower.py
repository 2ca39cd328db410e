"""Moves the bodies' ground when the survey's heights change, as one step of undo."""

from __future__ import annotations

import math

import numpy as np

from ...core.bodies import Body
from ...plugin.messages import tr
from ...plugin.model.edits import why_not_editable
from ...plugin.model.ground import Terrain, raised
from ...plugin.survey.choices import SurveyChoices
from ...plugin.survey.heights import Heights
from .model_state import BodyEntry
from .session import Session

_OTHER_DATUM = 30.0  # m; two surveys whose grounds differ by less differ only in their DEMs


def _heights_of(choices: SurveyChoices) -> tuple[object, ...]:
    return (choices.elevation, choices.clearance, choices.ground, choices.unit, choices.ground_unit)


class GroundFollower:
    def __init__(self, session: Session) -> None:
        self._session = session
        self._last: tuple[SurveyChoices, Heights] | None = None
        self._last_model: str | None = None
        self._just_opened = False
        session.heightsSettled.connect(session.notices.guard(self._follow))
        session.restored.connect(self._start_afresh)

    def _start_afresh(self) -> None:
        """Forgets the last heights, as opening a project must change nothing in it."""
        self._last = None
        self._just_opened = self._session.model.layer is not None

    def _follow(self) -> None:
        session = self._session
        model = self._session.model
        choices = session.survey.choices
        heights = session.draped_heights()
        earlier = self._last
        self._last = (choices, heights)
        just_opened = self._just_opened
        self._just_opened = False
        last_model = self._last_model
        self._last_model = model.layer_id
        same_survey = earlier is not None and earlier[0].layer == choices.layer
        if earlier is not None and same_survey:
            is_due = _heights_of(earlier[0]) != _heights_of(choices)
        else:
            # A survey that brings its own model along finds it as it was left.
            is_own_model = last_model not in (None, model.layer_id)
            is_due = not just_opened and not is_own_model and choices.layer is not None
        if (
            not is_due
            or model.layer is None
            or model.frame is None
            or why_not_editable(model.layer)
        ):
            return
        now = Terrain(heights, model.frame)
        before = now if earlier is None else Terrain(earlier[1], model.frame)
        moves = [
            (entry, *moved)
            for entry in model.entries
            if (moved := self._moved(entry, before, now, same_survey)) is not None
        ]
        if moves:
            with model.edit(tr("Follow the survey's ground")) as edits:
                for entry, body, ground in moves:
                    edits.change(entry, body, now.frame, ground)
            names = ", ".join(entry.row.name or entry.row.label for entry, *_ in moves)
            session.notices.info(tr("The ground of {names} is now the survey's.", names=names))

    def _moved(
        self, entry: BodyEntry, before: Terrain, now: Terrain, same_survey: bool
    ) -> tuple[Body, float] | None:
        """The body and its new ground, if that has changed.

        It keeps its distance below the same survey's sensor, which is what a fit found. On another
        survey's datum it keeps its depth.
        """
        body = entry.body
        data = self._session.survey.data
        if body is None or not self._session.uses_kind(type(body)):
            return None
        x, y = now.frame.from_local(np.array([body.east]), np.array([body.north]))
        if (data is not None and not data.covers(x[0], y[0])) or not before.is_followed_by(
            entry.row, body
        ):
            return None
        sensor, ground = now.at(body.east, body.north)
        sensor_before, ground_before = before.at(body.east, body.north)
        change = ground - entry.row.ground
        if not same_survey:
            return (raised(body, change), ground) if abs(change) > _OTHER_DATUM else None
        if math.isnan(change) or change == 0 or ground == ground_before:
            return None
        return raised(body, float(np.nan_to_num(sensor - sensor_before))), ground
