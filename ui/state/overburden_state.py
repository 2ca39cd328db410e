"""Estimates the overburden from an EM survey's data, and checks their unit and polarity."""

from __future__ import annotations

import contextlib
from collections.abc import Callable
from typing import NamedTuple

from ...core.overburden.units import UnitMismatch, unit_mismatch
from ...plugin.messages import CancelledError, Progress, tr
from ...plugin.runs.aem import readings
from ...plugin.runs.aem_cover import SurveyCover
from ...plugin.runs.aem_setup import AemSetup
from ...plugin.runs.aem_windows import every_observed
from ...plugin.setups import parts
from ...plugin.survey.flown_geometry import correction_cautions
from ...plugin.survey.loaded_survey import LoadedSurvey
from ..connections import DebouncedCall
from ..notices import in_words
from .context import StateContext
from .model_state import ModelState
from .survey_state import SurveyState

TASK = "cover"
_MAX_CHECKED_STATIONS = 20_000  # The checks of unit and geometry use a subsample.


class _Request(NamedTuple):
    """The inputs of the overburden estimate and the unit check."""

    survey: LoadedSurvey
    setup: AemSetup
    fields: dict[str, str]
    finds_cover: bool


class _Result(NamedTuple):
    """The outcome of a request: a unit mismatch, the estimated overburden, or an error's text."""

    request: _Request | None = None
    mismatch: UnitMismatch | None = None
    cover: SurveyCover | None = None
    problem: str = ""


class OverburdenState:
    """Keeps the overburden estimate and the unit check up to date, in a background task.

    The estimate depends only on the data, so a project stores only whether it is wanted.
    """

    def __init__(self, context: StateContext, survey: SurveyState, model: ModelState) -> None:
        self._context = context
        self._survey = survey
        self._model = model
        self._requested: _Request | None = None
        self._result = _Result()
        self._when_found: Callable[[], None] | None = None
        self._update_soon = DebouncedCall(context, context.notices.guard(self._update))
        context.changed.connect(self._update_soon)

    def close(self) -> None:
        self._update_soon.stop()

    def _request(self) -> _Request | None:
        survey = self._survey
        choices = survey.choices
        if choices.is_em and survey.data is not None:
            with contextlib.suppress(ValueError):  # The profile panel already shows this error.
                setup = self.bare_em_setup()
                groups = choices.window_fields(survey.field_names)
                if fields := every_observed(len(setup.system.windows), choices.windows, groups):
                    return _Request(survey.data, setup, fields, choices.finds_cover)
        return None

    def _current(self) -> _Result:
        result = self._result
        return result if result.request and result.request == self._request() else _Result()

    @property
    def found(self) -> SurveyCover | None:
        return self._current().cover

    @property
    def mismatch(self) -> UnitMismatch | None:
        return self._current().mismatch

    @property
    def is_missing(self) -> bool:
        """Whether this is an EM survey whose overburden is neither given nor estimated yet."""
        choices = self._survey.choices
        if not choices.is_em or choices.finds_cover:
            return choices.is_em and self.found is None
        return choices.cover is None and not self._model.settings.conductance

    def bare_em_setup(self) -> AemSetup:
        """The EM system and its flight geometry, with no overburden."""
        return parts.bare_em_setup(self._survey.choices, self._model.settings)

    def em_setup(self) -> AemSetup:
        """The EM system and its flight geometry, with the given or estimated overburden."""
        choices, setup = self._survey.choices, self.bare_em_setup()
        if not choices.finds_cover:
            return parts.given_em_setup(self._context.project, choices, self._model.settings)
        if (found := self.found) is None:
            raise ValueError(self.status())
        return found.applied_to(setup)

    def status(self) -> str:
        """A summary of the estimated overburden, or the reason why there is no estimate yet."""
        result = self._current()
        if result.cover is not None:
            return result.cover.summary()
        survey = self._survey
        if survey.data is not None and self._request() is None:
            return tr(
                "The overburden is estimated from the observed windows, which must match the EM "
                "system."
            )
        if survey.layer is None:
            return tr(
                "The overburden is estimated from survey data. Choose a survey, or give its "
                "conductance."
            )
        return result.problem or survey.problem or tr("Estimating the overburden…")

    def cautions(self) -> list[str]:
        request = self._request()
        if request is None:
            return []
        result = self._current()
        if result.mismatch is not None:
            return [result.mismatch.text]
        cautions = [] if result.cover is None else result.cover.cautions()
        sensors = request.survey.sensors
        if sensors.ground is None:
            return cautions
        rows = slice(None, None, 1 + len(sensors.up) // _MAX_CHECKED_STATIONS)
        clearance = sensors.up[rows] - sensors.ground[rows]
        fields = list(request.fields.values())
        return correction_cautions(fields, clearance, request.setup.geometry) + cautions

    def find(self, then: Callable[[], None] | None = None) -> None:
        """Switches on the estimation of the overburden, and calls `then` when it is ready."""
        if self._current().problem:
            self._requested = None  # Forget the failed request, so that it is retried.
        self._survey.change(finds_cover=True)
        if self._request() is None:
            raise ValueError(self.status())
        self._update()
        self._when_found = then

    def take_fitting_system(self) -> None:
        """Switches to the EM system that the unit check found to match the data, if any."""
        if (mismatch := self.mismatch) is not None and mismatch.system is not None:
            self._model.change_settings(system=mismatch.system)

    def _update(self) -> None:
        request = self._request()
        tasks = self._context.tasks
        is_running_or_done = tasks.running(TASK) or self._result.request == request
        if request == self._requested and (request is None or is_running_or_done):
            return
        self._requested = request
        self._when_found = None
        if request is None:
            tasks.cancel(TASK)
            self._result = _Result()
            return
        requested = request

        def failed(error: Exception) -> None:
            why = tr("It was cancelled.") if isinstance(error, CancelledError) else in_words(error)
            self._finish(
                _Result(
                    requested, problem=tr("The overburden could not be estimated. {why}", why=why)
                )
            )

        title = (
            tr("Estimating the overburden")
            if requested.finds_cover
            else tr("Checking the EM system")
        )
        tasks.start(
            TASK, title, lambda progress: _estimate(requested, progress), self._finish, failed
        )

    def _finish(self, result: _Result) -> None:
        self._result = result
        when_found, self._when_found = self._when_found, None
        self._context.changed.emit()
        if when_found is not None:
            if self.found is None:
                raise ValueError(self.status())
            when_found()


def _estimate(request: _Request, progress: Progress) -> _Result:
    survey = request.survey
    stride = 1 if request.finds_cover else 1 + len(survey.stations) // _MAX_CHECKED_STATIONS
    at = survey.observations(slice(None, None, stride), survey.frame, request.fields)
    data = readings(request.setup, at)
    cover = SurveyCover(data, at, survey.frame, progress) if request.finds_cover else None
    return _Result(request, unit_mismatch(data), cover)
