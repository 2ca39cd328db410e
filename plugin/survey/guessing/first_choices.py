"""A new survey's first choices, put together from the guesses."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ....core.channels import CHANNELS
from ....core.formats.line_data.columns import is_station_name
from ..choices import ASSUMED_CLEARANCE, AT_ZERO, SurveyChoices, as_field_choice
from ..heights import METRES_PER_UNIT
from .heights import HeightFields, guess_heights
from .observed import (
    guess_axes,
    guess_line_field,
    guess_observed,
    guess_unnamed_elevation,
    guess_windows,
)
from .sample import SurveySample, matching

_OWN_FIELDS = ("mod_", "res_")
_DRONE_CLEARANCE = 20.0  # m
_SMALLEST_FLOWN = 1000.0  # m across
_SHORTEST_FLOWN_STEP = 1.0  # m
_FINEST_FLOWN_CELL = 2.0  # m
_FASTEST_WALK, _FASTEST_DRONE = 2.5, 18.0  # m/s


def guess_choices(
    layer: str | None, sample: SurveySample, settled: Mapping[str, Any] | None = None
) -> SurveyChoices:
    """First choices for a layer. Where its heights are incomplete, a usual clearance is assumed.

    `settled` has the choices, by name, that its import recorded.
    """
    names = [name for name in sample.names if not name.lower().startswith(_OWN_FIELDS)]
    windows = guess_windows(names)
    line_field = guess_line_field(sample)
    names = [name for name in names if name != line_field]
    settled = settled or {}
    is_em = bool(windows or settled.get("is_em"))
    fields = guess_heights(sample, names, is_em)
    heights = (fields.elevation, fields.clearance, fields.ground)
    observed = guess_observed(sample, [name for name in names if name not in heights])
    if not any(heights):
        fields = HeightFields(guess_unnamed_elevation(sample, [line_field, *observed.values()]))
    choices = SurveyChoices(
        layer=layer,
        is_em=is_em,
        line_field=line_field,
        observed=observed,
        axes=guess_axes(observed),
        regional=-1 if is_em else 1,
        cover=as_field_choice(next(iter(matching(("^cover_conductance$",), names)), None)),
        cover_depth=as_field_choice(next(iter(matching(("^cover_depth$",), names)), None)),
        elevation=as_field_choice(fields.elevation),
        clearance=as_field_choice(fields.clearance),
        ground=as_field_choice(fields.ground),
        unit=fields.unit,
        ground_unit=fields.ground_unit,
    )
    choices = _with_settled(choices.with_windows(windows, names), settled, sample.names)
    return completed(choices, sample)


def _with_settled(
    choices: SurveyChoices, settled: Mapping[str, Any], names: Sequence[str]
) -> SurveyChoices:
    """The choices that were settled, unless the layer has since lost a field that they name."""
    try:
        changed = SurveyChoices.from_dict(vars(choices) | dict(settled) | {"layer": choices.layer})
        wanted = {*changed.fields(names), changed.line_field}
        is_sound = wanted <= {*names, None} and changed.observed.keys() <= CHANNELS.keys()
    except (AttributeError, IndexError, TypeError):
        return choices
    return changed if is_sound else choices


def completed(choices: SurveyChoices, sample: SurveySample) -> SurveyChoices:
    """The choices with a usual clearance, or a ground at 0, where they lack one that is needed."""
    has_elevation = choices.elevation is not None
    clearance = _usual_clearance(choices, sample)
    if clearance < ASSUMED_CLEARANCE["airborne"] and _is_on_the_ground(choices, sample):
        choices = dataclasses.replace(choices, elevation=None)
        has_elevation = False
    is_enough = choices.ground is not None if has_elevation else sample.has_z
    if choices.clearance is None and not is_enough:
        assumed = ("constant", round(clearance / METRES_PER_UNIT[choices.unit], 1))
        choices = dataclasses.replace(choices, clearance=assumed, clearance_is_guess=True)
    if not has_elevation and choices.ground is None:
        choices = dataclasses.replace(choices, ground=AT_ZERO)
    return choices


def _is_on_the_ground(choices: SurveyChoices, sample: SurveySample) -> bool:
    """Whether the elevation is the ground's own, which would put the sensor in it."""
    sensor, ground = (
        sample.values.get(str(each[1])) if each and each[0] == "field" else None
        for each in (choices.elevation, choices.ground)
    )
    if sensor is None or ground is None or not np.isfinite(sensor - ground).any():
        return False
    return bool(np.nanmedian(sensor - ground) <= 0)


def _usual_clearance(choices: SurveyChoices, sample: SurveySample) -> float:
    """That of a walker, a drone or an aircraft, by the survey's size, steps and speed."""
    steps = sample.steps[sample.steps > 0]
    step = float(np.median(steps)) if steps.size else np.inf
    speed = sample.speed or np.inf
    is_small = sample.size < _SMALLEST_FLOWN or step < _SHORTEST_FLOWN_STEP
    has_stations = any(
        name.lower().startswith("st") and is_station_name(name) for name in sample.names
    )
    # Gravity from the air is read many times a second, along lines.
    is_ground_gravity = [*choices.observed] == ["g_d"] and not (choices.line_field and step < 100)
    if choices.is_em:
        return ASSUMED_CLEARANCE["airborne"]
    if speed < _FASTEST_WALK or has_stations or is_ground_gravity:
        return ASSUMED_CLEARANCE["ground"]
    if speed < _FASTEST_DRONE or (is_small and sample.speed):
        return _DRONE_CLEARANCE
    return ASSUMED_CLEARANCE["ground" if is_small else "airborne"]


def guess_grid_choices(
    layer: str, bands: Sequence[str], units: Mapping[str, str], name: str, size: float, cell: float
) -> SurveyChoices:
    """First choices for a grid with this name, and its size and its cells' in m."""
    names = [*bands, name]
    observed = guess_observed(SurveySample(names, units=units), bands)
    if not any(observed.values()):
        observed = {next(iter(guess_observed(SurveySample(names), [name]))): bands[0]}
    on_foot = size < _SMALLEST_FLOWN or cell < _FINEST_FLOWN_CELL
    return SurveyChoices(
        layer=layer,
        observed=observed,
        axes=guess_axes(observed),
        clearance=("constant", ASSUMED_CLEARANCE["ground" if on_foot else "airborne"]),
        clearance_is_guess=True,
        ground=AT_ZERO,
    )
