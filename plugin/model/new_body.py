"""A new body whose size, depth and strength suit the survey."""

from __future__ import annotations

import dataclasses
import math
from typing import Any

import numpy as np

from ...core import AmbientField, forward
from ...core.bodies import Body
from ...core.bodies.rock import SELF_DEMAGNETIZING
from .outline_layer import plan_rings

OF_NEW_BODIES: dict[str, Any] = {"demagnetize": True}
"""What a new body has, where a stored one that does not say may not."""
_MOST_SUSCEPTIBLE = 1.0  # SI


def new_body(
    kind: type[Body],
    place: tuple[float, float, float],
    clearance: float,
    line_spacing: float,
    heading: float,
    field: AmbientField,
    amplitude: float,
) -> Body:
    """A body at `place` = (east, north, ground), across the lines, of about this `amplitude`.

    It lies deep enough to show on more than one line.
    """
    east, north, ground = place
    depth = _rounded(max(1.5 * clearance, min(0.8 * line_spacing, 4 * clearance), 0.3))
    typical = kind.typical(depth, field)
    units = {parameter.name: parameter.unit for parameter in kind.parameters()}
    values: dict[str, Any] = {
        name: value if units[name] == "°" or name == kind.outline_parameter() else _rounded(value)
        for name, value in typical.items()
    }
    values |= kind.keywords_among(OF_NEW_BODIES)
    if kind.turns_with == "strike":
        values["strike"] = round(heading + 90) % 180
    body = kind(east=east, north=north, elevation=ground - depth, **values)
    return _matched(body, amplitude, ground + clearance, field)


def as_strong_as(usual: Body, drawn: Body, up: float, field: AmbientField) -> Body:
    """A body that has been drawn, with an anomaly of the usual one's size at this elevation."""
    if usual.matched_strength is None:
        return drawn
    return _matched(drawn, _span(usual, up, field), up, field)


def _matched(body: Body, amplitude: float, up: float, field: AmbientField) -> Body:
    """The body with this amplitude, short of any strength that it would be warned of."""
    if (name := body.matched_strength) is None:
        return body
    strength = getattr(body, name) * amplitude / _span(body, up, field)
    is_rock = any(each.name == name and each.unit == "SI" for each in body.parameters())
    matched = body.changed(
        **{name: _rounded(min(strength, _MOST_SUSCEPTIBLE if is_rock else math.inf))}
    )
    return body.changed(**{name: SELF_DEMAGNETIZING}) if is_rock and matched.cautions() else matched


def _span(body: Body, up: float, field: AmbientField) -> float:
    across = np.linspace(-1, 1, 9) * (up - body.elevation)
    ring = plan_rings(body)[0]
    east = np.concatenate([body.east + np.tile(across, 9), ring[0]])
    north = np.concatenate([body.north + np.repeat(across, 9), ring[1]])
    tmi = forward([body], (east, north, up), field)["tmi"]
    return float(np.nanmax(tmi) - np.nanmin(tmi))


def _rounded(value: float) -> float:
    return float(f"{value:.2g}")


def buried(body: Body, ground: float) -> Body:
    """The body, lowered if need be to lie a little below the ground."""
    excess = body.top - ground + 0.02 * (body.top - body.elevation)
    return (
        dataclasses.replace(body, elevation=body.elevation - excess)
        if 0 < excess < math.inf
        else body
    )
