"""What an EM survey's data say by themselves: their cover, and their unit and polarity."""

from __future__ import annotations

import contextlib
import dataclasses
from collections.abc import Callable
from typing import NamedTuple

from ...core.fitting.em.units import UnitMismatch, unit_mismatch
from ...plugin.messages import CancelledError, Progress, tr
from ...plugin.runs.aem import readings
from ...plugin.runs.aem_cover import SurveyCover
from ...plugin.runs.aem_setup import AemSetup
from ...plugin.runs.aem_windows import every_observed
from ...plugin.survey.flown_geometry import correction_cautions
from ...plugin.survey.loaded_survey import LoadedSurvey
from ..connections import DebouncedCall
from ..notices import in_words
from .context import StateContext
from .model_state import ModelState
from .survey_state import SurveyState

TASK = "cover"
_MOST_CHECKED = 20_000  # stations, for the unit


class _Question(NamedTuple):
    """All that the answers depend on."""

    survey: LoadedSurvey
    setup: AemSetup
    fields: dict[str, str]
    finds_cover: bool


class _Answer(NamedTuple):
    question: _Question | None = None
    mismatch: UnitMismatch | None = None
    cover: SurveyCover | None = None
    problem: str = ""


class OverburdenState:
    """The cover depends on no body, so a project keeps only the wish for it."""

    def __init__(self, context: StateContext, survey: SurveyState, model: ModelState) -> None:
        self._context = context
        self._survey = survey
        self._model = model
        self._asked: _Question | None = None
        self._answer = _Answer()
        self._waiting: Callable[[], None] | None = None
        self._update_soon = DebouncedCall(context, context.notices.guard(self._update))
        context.changed.connect(self._update_soon)

    def close(self) -> None:
        self._update_soon.stop()

    def _question(self) -> _Question | None:
        survey = self._survey
        choices = survey.choices
        if choices.is_em and survey.data is not None:
            with contextlib.suppress(ValueError):  # The profile says what the set-up lacks.
                setup = self.bare_em_setup()
                groups = choices.window_fields(survey.field_names)
                if fields := every_observed(len(setup.system.windows), choices.windows, groups):
                    return _Question(survey.data, setup, fields, choices.finds_cover)
        return None

    def _current(self) -> _Answer:
        answer = self._answer
        return answer if answer.question and answer.question == self._question() else _Answer()

    @property
    def found(self) -> SurveyCover | None:
        return self._current().cover

    @property
    def mismatch(self) -> UnitMismatch | None:
        return self._current().mismatch

    @property
    def is_missing(self) -> bool:
        """Whether an EM survey's overburden is neither given nor found."""
        choices = self._survey.choices
        if not choices.is_em or choices.finds_cover:
            return choices.is_em and self.found is None
        return choices.cover is None and not self._model.settings.conductance

    def bare_em_setup(self) -> AemSetup:
        """The system as it was flown, over no cover."""
        choices = self._survey.choices
        if (system := self._model.settings.system) is None:
            raise ValueError(tr("Choose an EM system in the Survey tab."))
        return AemSetup(system, 0.0, position=choices.position, geometry=dict(choices.geometry))

    def em_setup(self) -> AemSetup:
        choices = self._survey.choices
        settings = self._model.settings
        setup = self.bare_em_setup()
        if choices.finds_cover:
            if (found := self.found) is None:
                raise ValueError(self.status())
            return found.applied_to(setup)
        conductance = self._survey.values(choices.cover) or float(settings.conductance or 0)
        depth = self._survey.values(choices.cover_depth) or settings.cover_depth
        return dataclasses.replace(
            setup, conductance=conductance, cover_depth=depth if conductance else 0.0
        )

    def status(self) -> str:
        """The cover that was found, in words, or why there is none yet."""
        answer = self._current()
        if answer.cover is not None:
            return answer.cover.summary()
        survey = self._survey
        if survey.data is not None and self._question() is None:
            return tr("The cover is found from the observed windows, which must suit the system.")
        if survey.layer is None:
            return tr("The cover is found from a survey. Choose one, or another overburden.")
        return answer.problem or survey.problem or tr("Finding the cover…")

    def cautions(self) -> list[str]:
        question = self._question()
        if question is None:
            return []
        answer = self._current()
        if answer.mismatch is not None:
            return [answer.mismatch.text]
        cautions = [] if answer.cover is None else answer.cover.cautions()
        sensors = question.survey.sensors
        if sensors.ground is None:
            return cautions
        rows = slice(None, None, 1 + len(sensors.up) // _MOST_CHECKED)
        clearance = sensors.up[rows] - sensors.ground[rows]
        fields = list(question.fields.values())
        return correction_cautions(fields, clearance, question.setup.geometry) + cautions

    def find(self, then: Callable[[], None] | None = None) -> None:
        """Has the cover found from now on. `then` is called once it is there."""
        if self._current().problem:
            self._asked = None  # Asking again tries again.
        self._survey.change(finds_cover=True)
        if self._question() is None:
            raise ValueError(self.status())
        self._update()
        self._waiting = then

    def take_fitting_system(self) -> None:
        if (mismatch := self.mismatch) is not None and mismatch.system is not None:
            self._model.change_settings(system=mismatch.system)

    def _update(self) -> None:
        question = self._question()
        tasks = self._context.tasks
        is_under_way = tasks.running(TASK) or self._answer.question == question
        if question == self._asked and (question is None or is_under_way):
            return
        self._asked = question
        self._waiting = None
        if question is None:
            tasks.cancel(TASK)
            self._answer = _Answer()
            return
        asked = question

        def failed(error: Exception) -> None:
            why = tr("It was cancelled.") if isinstance(error, CancelledError) else in_words(error)
            self._take(_Answer(asked, problem=tr("The cover was not found. {why}", why=why)))

        title = tr("Finding the cover") if asked.finds_cover else tr("Checking the EM system")
        tasks.start(TASK, title, lambda progress: _answered(asked, progress), self._take, failed)

    def _take(self, answer: _Answer) -> None:
        self._answer = answer
        waiting, self._waiting = self._waiting, None
        self._context.changed.emit()
        if waiting is not None:
            if self.found is None:
                raise ValueError(self.status())
            waiting()


def _answered(question: _Question, progress: Progress) -> _Answer:
    survey = question.survey
    stride = 1 if question.finds_cover else 1 + len(survey.stations) // _MOST_CHECKED
    at = survey.observations(slice(None, None, stride), survey.frame, question.fields)
    data = readings(question.setup, at)
    cover = SurveyCover(data, at, survey.frame, progress) if question.finds_cover else None
    return _Answer(question, unit_mismatch(data), cover)
