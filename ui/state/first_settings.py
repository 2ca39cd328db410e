"""First values for what a model lacks: an ambient field, an overburden and an EM system."""

from __future__ import annotations

import dataclasses
import datetime
from collections.abc import Sequence

import numpy as np

from ...core import AmbientField
from ...core.aem.system import preset_systems
from ...plugin.frame import LocalFrame, to_degrees
from ...plugin.messages import tr
from ...plugin.model.model_file import ModelSettings
from ...plugin.survey.choices import SurveyChoices
from ...plugin.survey.loaded_survey import LoadedSurvey

UNPLACED_FIELD = AmbientField(50_000, 60, 0)
_LAST_IGRF_DATE = datetime.date(2030, 1, 1)
_SAME_INTENSITY, _SAME_ANGLE = 300.0, 0.5  # nT and degrees: the change over a few years


def igrf_date(choices: SurveyChoices) -> datetime.date:
    """The survey's date, or else today."""
    if choices.date:
        return datetime.date.fromisoformat(choices.date)
    return min(datetime.date.today(), _LAST_IGRF_DATE)


def local_igrf(
    frame: LocalFrame | None, survey: LoadedSurvey | None, date: datetime.date
) -> AmbientField:
    """The IGRF at the centre of the model's frame, or at the survey's if the model is elsewhere."""
    if frame is None or frame.centre is None:
        raise ValueError(tr("The IGRF needs layers with a CRS. Type the ambient field instead."))
    place = frame.centre
    elevation = 0.0
    if survey is not None:
        elevation = float(np.nanmedian(survey.sensors.up))
        x, y = frame.from_local(np.zeros(1), np.zeros(1))
        if frame is survey.frame or not survey.covers(x[0], y[0]):
            middle = survey.frame.from_local(*np.array(survey.middle)[:, None])
            longitude, latitude = to_degrees(*middle, survey.frame.crs, frame.context)
            place = (float(longitude[0]), float(latitude[0]))
    field = AmbientField.igrf(*place, elevation, date)
    return AmbientField(
        round(field.intensity), round(field.inclination, 2), round(field.declination, 2)
    )


def with_ambient_field(
    settings: ModelSettings, choices: SurveyChoices, frame: LocalFrame, survey: LoadedSurvey | None
) -> ModelSettings:
    """The IGRF on the survey's date. Without a date or a place, a guess that is marked as one."""
    if settings.field is not None and settings.field_is_guess is not None:
        return settings
    is_placed = frame.centre is not None
    usual = local_igrf(frame, survey, igrf_date(choices)) if is_placed else UNPLACED_FIELD
    is_guess = not (is_placed and choices.date)
    if settings.field is None:
        return dataclasses.replace(settings, field=usual, field_is_guess=is_guess)
    # Format 1 did not mark its guesses, but they can be known by their values.
    return dataclasses.replace(settings, field_is_guess=is_guess and _alike(settings.field, usual))


def _alike(first: AmbientField, second: AmbientField) -> bool:
    return (
        abs(first.intensity - second.intensity) < _SAME_INTENSITY
        and abs(first.inclination - second.inclination) < _SAME_ANGLE
        and abs(first.declination - second.declination) < _SAME_ANGLE
    )


def with_em_system(
    settings: ModelSettings, choices: SurveyChoices, names: Sequence[str]
) -> ModelSettings:
    """The settings with no overburden and the likeliest preset, where they lack these."""
    if settings.system is None:
        counts = {len(group) for group in choices.window_fields(names).values()}
        presets = preset_systems()[::-1]
        likely = next((system for system in presets if len(system.windows) in counts), presets[0])
        settings = dataclasses.replace(settings, system=likely)
    return settings.filled_from(ModelSettings(conductance=0.0))
