"""Fills an algorithm's form from the workbench, so that it starts as the dock is set up."""

from __future__ import annotations

from typing import Any

from ..state.session import Session

_HEIGHTS = {"ELEVATION": "elevation", "CLEARANCE": "clearance", "GROUND": "ground"}


def starting_values(session: Session, algorithm: str) -> dict[str, Any]:
    """The values by parameter. A form passes over those that it does not have."""
    if algorithm.startswith("import"):
        return {}
    choices = session.survey.choices
    values: dict[str, Any] = {
        "INPUT": session.survey.layer,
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
    # Other channels would have to be paired with their fields, which is the user's to do.
    total_field = choices.observed.get("tmi") if not choices.is_em else None
    if total_field and algorithm in ("magneticlines", "fitmagnetic", "fittargets"):
        values["OBSERVED"] = [total_field] if algorithm == "fitmagnetic" else total_field
        values["REGIONAL"] = choices.regional
    return {parameter: value for parameter, value in values.items() if value is not None}
