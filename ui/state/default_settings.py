"""Fills in the model settings that neither the user nor the model's file has given."""

from __future__ import annotations

from ...plugin.setups.first_settings import with_ambient_field, with_em_system
from .model_state import ModelState
from .survey_state import SurveyState


def fill_settings(model: ModelState, survey: SurveyState) -> None:
    """Gives the model a default ambient field, EM system and overburden where it has none."""
    settings = model.settings
    frame = model.frame
    if frame is not None:
        settings = with_ambient_field(settings, survey.choices, frame, survey.data)
    if survey.choices.is_em:
        settings = with_em_system(settings, survey.choices, survey.field_names)
    model.change_settings(**vars(settings))
