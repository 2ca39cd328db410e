"""The channels or EM windows that are modelled: their data fields, units and labels."""

from __future__ import annotations

import contextlib
from collections.abc import Sequence

from ...core.channels import CHANNELS
from ...plugin.runs.aem_windows import EmWindow, contractors_numbers
from ...plugin.setups import parts
from ...plugin.survey.readings import symbol_of
from .model_state import ModelState
from .survey_state import SurveyState


class Channels:
    """Pairs the survey's fields with channels, or with the windows of the model's EM system."""

    def __init__(self, survey: SurveyState, model: ModelState) -> None:
        self._survey = survey
        self._model = model

    def em_windows(self) -> tuple[list[EmWindow], dict[str, str]]:
        """The EM windows to model, and the name of the survey field that holds each one's data."""
        return parts.em_windows(
            self._survey.choices, self._model.settings, self._survey.field_names
        )

    def observed_fields(self) -> dict[str, str]:
        """The name of the field that holds each channel's or window's data."""
        survey = self._survey
        return parts.observed_fields(survey.choices, self._model.settings, survey.field_names)

    def gridded_name(self) -> str:
        """The channel or window that a contractor's grid of the survey is taken to hold."""
        choices = self._survey.choices
        names = []
        with contextlib.suppress(ValueError):  # The profile panel already shows this error.
            names = [each.name for each in self.em_windows()[0]] if choices.is_em else []
        return next(iter(names or choices.observed))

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
        if self._survey.choices.is_em:
            return self.usable_fields().get(name, name)
        return symbol_of(name)

    def window_numbers(self) -> Sequence[int]:
        """The contractor's number for each of the system's windows."""
        system = self._model.settings.system
        fields = self._survey.choices.window_fields(self._survey.field_names)
        return contractors_numbers(0 if system is None else len(system.windows), fields)
