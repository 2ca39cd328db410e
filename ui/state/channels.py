"""The channels or EM windows that are modelled: their data fields, units and labels."""

from __future__ import annotations

import contextlib
from collections.abc import Sequence

from ...core.channels import CHANNELS
from ...plugin.messages import tr
from ...plugin.runs.aem_windows import EmWindow, choose_windows, contractors_numbers
from .model_state import ModelState
from .survey_state import SurveyState


class Channels:
    """Pairs the survey's fields with channels, or with the windows of the model's EM system."""

    def __init__(self, survey: SurveyState, model: ModelState) -> None:
        self._survey = survey
        self._model = model

    def em_windows(self) -> tuple[list[EmWindow], dict[str, str]]:
        """The EM windows to model, and the name of the survey field that holds each one's data."""
        choices = self._survey.choices
        system = self._model.settings.system
        fields = choices.window_fields(self._survey.field_names)
        count = 0 if system is None else len(system.windows)
        try:
            return choose_windows(count, choices.windows, fields, [] if fields else ["x", "z"])
        except ValueError:
            choose_windows(count, choices.windows, {}, [])
            raise ValueError(
                tr(
                    "The system has {count} windows, but the survey has {given}. Choose the right "
                    "system, or list under Windows the ones that the survey holds.",
                    count=count,
                    given=max(map(len, fields.values())),
                )
            ) from None

    def observed_fields(self) -> dict[str, str]:
        """The name of the field that holds each channel's or window's data."""
        if self._survey.choices.is_em:
            return self.em_windows()[1]
        return {channel: field for channel, field in self._survey.choices.observed.items() if field}

    def usable_fields(self) -> dict[str, str]:
        """Like `observed_fields`, but empty if the EM system does not match the survey."""
        with contextlib.suppress(ValueError):  # The profile panel already shows this error.
            return self.observed_fields()
        return {}

    def unit_of(self, name: str) -> str:
        """The unit of a channel or of an EM window."""
        system = self._model.settings.system
        return system.unit if self._survey.choices.is_em and system else CHANNELS[name].unit

    def label_of(self, name: str) -> str:
        """The label to show for a channel or an EM window. A window uses its field's name."""
        return self.usable_fields().get(name, name) if self._survey.choices.is_em else name

    def window_numbers(self) -> Sequence[int]:
        """The contractor's number for each of the system's windows."""
        system = self._model.settings.system
        fields = self._survey.choices.window_fields(self._survey.field_names)
        return contractors_numbers(0 if system is None else len(system.windows), fields)
