"""The initial set-up of a new survey: its choices, ambient field, overburden and EM system."""

from __future__ import annotations

import dataclasses
import datetime
from collections.abc import Sequence

import numpy as np
from qgis.core import QgsMapLayer, QgsRasterLayer

from ...core import AemSystem, AmbientField
from ...core.aem.system import preset_systems
from ..crs import is_local
from ..files.read.table import Table
from ..files.survey_notes import SurveyNotes
from ..frame import LocalFrame, to_degrees
from ..messages import tr
from ..model.model_file import ModelSettings
from ..project.state import SurveySetup
from ..survey.choices import SurveyChoices
from ..survey.flight_date import survey_date
from ..survey.guessing.first_choices import guess_choices, guess_grid_choices
from ..survey.guessing.sample import SurveySample, size_of
from ..survey.loaded_survey import LoadedSurvey

UNPLACED_FIELD = AmbientField(50_000, 60, 0)
_LAST_IGRF_DATE = datetime.date(2030, 1, 1)
_SAME_INTENSITY, _SAME_ANGLE = 300.0, 0.5  # nT and degrees: a few years' secular variation


def first_setup(layer: QgsMapLayer, settings: ModelSettings) -> SurveySetup:
    """The set-up of a project's first survey, which keeps the model's confirmed settings."""
    if settings.field_is_guess:
        settings = dataclasses.replace(settings, field=None, field_is_guess=False)
    return _with_stated_settings(layer, _guessed_choices(layer), settings)


def later_setup(
    layer: QgsMapLayer, last_settings: ModelSettings, last_survey: LoadedSurvey | None
) -> SurveySetup:
    """The set-up of an additional survey, with the previous survey's settings as first guesses."""
    choices = _guessed_choices(layer)
    names = layer.fields().names() if choices.is_em else []
    counts = map(len, choices.window_fields(names).values())
    system = last_settings.system
    if system is not None and len(system.windows) not in counts:
        system = None
    # An undated survey near the previous one was probably flown at about the same time, so that
    # survey's ambient field is a better guess than today's IGRF.
    field = last_settings.field if choices.date is None and is_near(layer, last_survey) else None
    settings = ModelSettings(field, last_settings.conductance, system, field is not None)
    return _with_stated_settings(layer, choices, settings)


def _with_stated_settings(
    layer: QgsMapLayer, choices: SurveyChoices, settings: ModelSettings
) -> SurveySetup:
    """A set-up with the ambient field and the EM system that the survey's source file stated.

    A file with part of a system leaves the set-up without one, so that the user is asked.
    """
    if (stated := choices.header_system) is not None:
        system = None if stated["missing"] else AemSystem.from_dict(stated["values"])
        settings = dataclasses.replace(settings, system=system)
    field = None if isinstance(layer, QgsRasterLayer) else SurveyNotes.of(layer).ambient_field
    if field is not None:
        settings = dataclasses.replace(settings, field=field, field_is_guess=False)
    return SurveySetup(choices, settings)


def with_grid_as_survey(setup: SurveySetup, grid: QgsMapLayer | None) -> SurveySetup:
    """Makes the observed grid the survey, in a stored set-up that has a grid but no line data."""
    old = setup.choices
    if old.layer is not None or not isinstance(grid, QgsRasterLayer) or not grid.isValid():
        return setup
    new = _guessed_choices(grid)
    channel = next(iter(old.observed))
    observed = old.observed | {channel: next(iter(new.observed.values()))}
    choices = dataclasses.replace(old, layer=new.layer, grid=None, observed=observed)
    if old.elevation is None and old.clearance is None:
        choices = dataclasses.replace(
            choices,
            clearance=new.clearance,
            clearance_is_guess=True,
            ground=old.ground or new.ground,
        )
    return dataclasses.replace(setup, choices=choices)


def _guessed_choices(layer: QgsMapLayer) -> SurveyChoices:
    if isinstance(layer, QgsRasterLayer):
        table = Table.of_grid(layer, layer.transformContext())
        size = size_of(layer.extent(), layer.crs())
        cell = size / max(layer.width(), layer.height(), 1)
        return guess_grid_choices(layer.id(), [*table.bands], table.units, layer.name(), size, cell)
    choices = guess_choices(layer.id(), SurveySample.of_layer(layer), SurveyNotes.of(layer).choices)
    date = survey_date(Table.of(layer))
    return dataclasses.replace(choices, date=date.isoformat() if date else None)


def is_near(layer: QgsMapLayer, survey: LoadedSurvey | None) -> bool:
    """Whether the centre of the layer lies within the area around the survey."""
    if survey is None or is_local(layer.crs()) != is_local(survey.frame.crs):
        return False
    middle = layer.extent().center()
    return not survey.area.excludes(np.array([middle.x()]), np.array([middle.y()]), layer.crs())[0]


def _igrf_date(choices: SurveyChoices) -> datetime.date:
    """The date for the IGRF: the survey's, or else today."""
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
            middle = survey.frame.from_local(
                np.array([survey.area.east]), np.array([survey.area.north])
            )
            longitude, latitude = to_degrees(*middle, survey.frame.crs, frame.context)
            place = (float(longitude[0]), float(latitude[0]))
    field = AmbientField.igrf(*place, elevation, date)
    return AmbientField(
        round(field.intensity), round(field.inclination, 2), round(field.declination, 2)
    )


def with_ambient_field(
    settings: ModelSettings, choices: SurveyChoices, frame: LocalFrame, survey: LoadedSurvey | None
) -> ModelSettings:
    """The settings, with the IGRF on the survey's date if they have no ambient field.

    If the date or the location is unknown, the field is marked as a guess.
    """
    if settings.field is not None and settings.field_is_guess is not None:
        return settings
    is_placed = frame.centre is not None
    usual = local_igrf(frame, survey, _igrf_date(choices)) if is_placed else UNPLACED_FIELD
    is_guess = not (is_placed and choices.date)
    if settings.field is None:
        return dataclasses.replace(settings, field=usual, field_is_guess=is_guess)
    # Format 1 did not record which fields were guesses, so recognise a guess by its value.
    return dataclasses.replace(
        settings, field_is_guess=is_guess and _are_similar(settings.field, usual)
    )


def _are_similar(first: AmbientField, second: AmbientField) -> bool:
    return (
        abs(first.intensity - second.intensity) < _SAME_INTENSITY
        and abs(first.inclination - second.inclination) < _SAME_ANGLE
        and abs(first.declination - second.declination) < _SAME_ANGLE
    )


def with_em_system(
    settings: ModelSettings, choices: SurveyChoices, names: Sequence[str]
) -> ModelSettings:
    """The settings, with defaults for a missing EM system and overburden conductance.

    The system is a preset with as many windows as the survey, if there is one; but no preset stands
    in for a system that the survey's file described. The conductance is 0.
    """
    if settings.system is None and choices.header_system is None:
        counts = {len(group) for group in choices.window_fields(names).values()}
        presets = preset_systems()[::-1]
        likely = next((system for system in presets if len(system.windows) in counts), presets[0])
        settings = dataclasses.replace(settings, system=likely)
    return settings.filled_from(ModelSettings(conductance=0.0))
