"""Fills an algorithm's form from the workbench, so that it starts as the dock is set up."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import QgsProcessingUtils

from ...core.aem.system import AemSystem, preset_systems
from ...core.channels import CHANNELS
from ...core.formats.aem_systems.system_file import PRESETS, system_json
from ...plugin.algorithms.parameters.drilled_holes import body_rule_text
from ..session import Session
from ..state.drilled_state import TABLES

_LIMITS = ("MIN_DIP", "MAX_DIP", "MAX_LENGTH", "DEPTH")
_HEIGHTS = {"ELEVATION": "elevation", "CLEARANCE": "clearance", "GROUND": "ground"}


def starting_values(session: Session, algorithm: str) -> dict[str, Any]:
    """The values by parameter. A form passes over those that it does not have."""
    if algorithm.startswith("import"):
        return {}
    choices = session.survey.choices
    if algorithm == "filtergrid":
        grid = {"INPUT": session.survey.layer} if session.survey.is_grid else {}
        return grid | _settled_field(session)
    if algorithm in ("planholes", "exportbodies"):
        drilling = session.holes.settings
        limits = (drilling.least_dip, drilling.most_dip, drilling.longest, drilling.depth)
        has_dem = choices.ground is not None and choices.ground[0] == "raster"
        ground = {"DEM": choices.ground and choices.ground[1], "GROUND_UNIT": choices.ground_unit}
        given = {"BODIES": session.model.layer, **dict(zip(_LIMITS, limits))}
        return given | (ground if has_dem else {"DEM": None}) | _drilled_values(session)
    if algorithm == "fitsurveys":
        surveys = [*filter(None, [choices.layer]), *session.joint.ticked()]
        return {"INPUTS": surveys, "BODIES": session.model.layer} | _drilled_values(session)
    values: dict[str, Any] = {
        "TARGETS": session.targets.layer,
        "KIND": session.targets.kind,
        "GRID" if session.survey.is_grid else "INPUT": session.survey.layer,
        "FIELD": session.channels.usable_fields().get(session.images.name() or ""),
        "BODIES": session.model.layer,
        "LINE_FIELD": choices.line_field,
        "BASELINE": choices.baseline,
        "HEIGHT_UNIT": choices.unit,
        "GROUND_UNIT": choices.ground_unit,
    }
    for parameter, name in _HEIGHTS.items():
        if (choice := getattr(choices, name)) is not None:
            kind, value = choice
            values[{"field": f"{parameter}_FIELD", "raster": "DEM"}.get(kind, parameter)] = value
    # Further channels would have to be paired with their fields, which is the user's to do.
    observed = {} if choices.is_em else session.channels.observed_fields()
    channel = "tmi" if "tmi" in observed else next(iter(observed), "")
    if channel and algorithm in ("magneticlines", "fitmagnetic", "findtargets", "fittargets"):
        values |= {"CHANNEL": channel, "CHANNELS": [channel]}
        unit = session.survey.delivery().conventions.signed_unit(channel)
        if unit != CHANNELS[channel].unit:
            values["UNITS"] = unit
        if not session.survey.is_grid:
            field = observed[channel]
            values["OBSERVED"] = [field] if algorithm == "fitmagnetic" else field
            values["REGIONAL"] = choices.regional
    if algorithm == "magnetizationdirection" and not session.survey.is_grid:
        values["TMI"] = observed.get("tmi")
    if choices.is_em:
        values |= _em_values(session, algorithm)
    elif algorithm.endswith(("targets", "direction")):
        values |= _settled_field(session)
    # Left out, an optional layer would start as whichever is first in the project.
    unset = {"INPUT" if session.survey.is_grid else "GRID": None}
    return unset | {parameter: value for parameter, value in values.items() if value is not None}


def _drilled_values(session: Session) -> dict[str, Any]:
    """The tables of drilled holes; or else the hole layer, if it has any results."""
    drilled = session.drilled
    collars, surveys, intervals = map(drilled.layer, TABLES)
    if collars is None or drilled.log is None:
        has_results = any(each.result for each in session.holes.entries)
        return {
            "HOLES": session.holes.layer if has_results else None,
            "HOLE_SURVEYS": None,
            "INTERVALS": None,
        }
    return {
        "HOLES": collars,
        "HOLE_SURVEYS": surveys,
        "INTERVALS": intervals,
        "BODY_IS": body_rule_text(drilled.log.rule) if intervals else "",
        "HOLE_UNIT": drilled.settings.unit or "automatic",
        "AZIMUTHS": "true" if drilled.settings.true_azimuths else "grid",
        "HOLE_CRS": drilled.log.crs,
    }


def _settled_field(session: Session) -> dict[str, float]:
    """The ambient field, for an algorithm with no model to take it from; nothing for a guess."""
    typed = {name.upper(): value for name, value in vars(session.model.field).items()}
    return typed if session.model.settings.field_is_guess is False else {}


def _em_values(session: Session, algorithm: str) -> dict[str, Any]:
    choices = session.survey.choices
    values: dict[str, Any] = {"POSITION": choices.position, "WINDOWS": choices.windows or None}
    values |= {f"{part.upper()}_FIELD": name for part, name in choices.geometry.items()}
    in_use = [name for name in choices.reversed_fields if name in choices.geometry.values()]
    values["REVERSED_FIELDS"] = in_use or None
    for letter, fields in choices.window_fields(session.survey.field_names).items():
        values[f"OBSERVED_{letter.upper()}"] = fields
    if algorithm in ("aemcover", "findtargets", "fittargets"):
        # It has no model to take the system from, and needs the early windows.
        system = session.model.settings.system
        return values | {"WINDOWS": None, "SYSTEM": system and _name_or_file(system)}
    if choices.finds_cover:
        return values | {"FIND_COVER": True}
    for parameter, choice in (("CONDUCTANCE", choices.cover), ("COVER_DEPTH", choices.cover_depth)):
        if choice is not None:
            values[f"{parameter}_{choice[0].upper()}"] = choice[1]
    return values


def _name_or_file(system: AemSystem) -> str:
    if system in preset_systems():
        return dict(zip(preset_systems(), PRESETS))[system]
    path = Path(QgsProcessingUtils.generateTempFilename("system.json"))
    path.write_text(system_json(system.to_dict()), encoding="utf-8")
    return str(path)
