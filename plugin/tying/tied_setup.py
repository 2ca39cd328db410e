"""What becomes of a survey's ambient field and observed components when its grid is tied."""

from __future__ import annotations

import dataclasses
import re
from collections.abc import Mapping

from ...core import AmbientField
from ..files.survey_notes import SurveyNotes
from ..messages import tr
from ..model.model_file import ModelSettings
from ..setups.first_settings import with_ambient_field
from ..survey.choices import SurveyChoices
from .world_tie import WorldTie

_HORIZONTAL = re.compile(r".*_(n|e|nn|ne|nd|ee|ed|uv)")
_STRAY_DECLINATION = 10.0  # degrees: more than a compass's error and decades of secular variation


def without_grid_components(observed: Mapping[str, str | None]) -> dict[str, str | None]:
    """The field of each channel, less the channels that were measured along the grid's x or y."""
    kept = {name: field for name, field in observed.items() if not _HORIZONTAL.fullmatch(name)}
    return kept or dict.fromkeys(observed)


def known_field(settings: ModelSettings) -> AmbientField | None:
    """The ambient field, unless it is only a guess. After the tie the IGRF is a better one."""
    return None if settings.field_is_guess else settings.field


def setup_cautions(choices: SurveyChoices, field: AmbientField | None, tie: WorldTie) -> list[str]:
    """Warnings about the copy of a survey that has these choices and this ambient field."""
    if choices.is_em:
        return []
    cautions = _component_cautions(choices.observed)
    if field is not None and not choices.is_gravity:
        cautions += _field_cautions(field, choices, tie)
    return cautions


def tied_notes(notes: SurveyNotes, field: AmbientField | None, tie: WorldTie) -> SurveyNotes:
    """The notes for a survey's copy. `field` is the ambient field on the grid, if it is known."""
    choices = dict(notes.choices)
    if isinstance(choices.get("observed"), dict):
        choices["observed"] = without_grid_components(choices["observed"])
    return dataclasses.replace(
        notes, choices=choices, ambient_field=field and tie.turned_field(field)
    )


def _component_cautions(observed: Mapping[str, str | None]) -> list[str]:
    lost = [field for name, field in observed.items() if field and _HORIZONTAL.fullmatch(name)]
    text = tr(
        "Components along the grid's axes are not rotated to north and east, so the copy's set-up "
        "leaves out {fields}. Fit those on the local survey."
    )
    return [text.format(fields=", ".join(lost))] if lost else []


def field_change(field: AmbientField, tie: WorldTie) -> str:
    return tr(
        "The declination of {old:.1f}° from the y axis becomes {new:.1f}° from true north.",
        old=field.declination,
        new=tie.turned_field(field).declination,
    )


def _field_cautions(field: AmbientField, choices: SurveyChoices, tie: WorldTie) -> list[str]:
    """A warning if the turned declination is far from the IGRF's, which is a check of the tie."""
    expected = (
        with_ambient_field(ModelSettings(), choices, tie.frame, None).field or field
    ).declination
    if abs((tie.turned_field(field).declination - expected + 180) % 360 - 180) < _STRAY_DECLINATION:
        return []
    text = tr(
        "The IGRF's declination here is {expected:.1f}°. Either the points are wrong, or "
        "the survey's declination was not measured from its y axis."
    )
    return [text.format(expected=expected)]
