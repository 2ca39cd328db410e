"""A new body whose size, depth and strength suit the survey."""

from __future__ import annotations

import dataclasses
import math
from typing import Any

import numpy as np

from ..core import AmbientField, Conductor, Dipole, forward
from ..core.bodies import Body


def new_body(
    kind: type[Body],
    place: tuple[float, float, float],
    clearance: float,
    line_spacing: float,
    heading: float,
    field: AmbientField,
    amplitude: float,
) -> Body:
    """At `place` = (east, north, ground), across the lines, with an anomaly near `amplitude`.

    It lies deep enough to show on more than one line.
    """
    east, north, ground = place
    depth = _rounded(max(1.5 * clearance, min(0.8 * line_spacing, 4 * clearance), 0.3))
    values: dict[str, Any] = {name: _rounded(value) for name, value in kind._typical(depth).items()}
    if kind._turns_with == "strike":
        values["strike"] = round(heading + 90) % 180
    if issubclass(kind, Dipole):
        values |= {"azimuth": round(field.declination), "plunge": round(field.inclination)}
    body = kind(east=east, north=north, elevation=ground - depth, **values)
    if kind._strength is None or kind is Conductor:
        return body
    across = np.linspace(-1, 1, 9) * (depth + clearance)
    tmi = forward([body], (east + across, north + across[:, None], ground + clearance), field)[
        "tmi"
    ]
    strength = getattr(body, kind._strength) * amplitude / np.ptp(tmi)
    most = 1.0 if kind._strength == "susceptibility" else math.inf
    return _with(body, kind._strength, _rounded(min(strength, most)))


def _with(body: Body, name: str, value: Any) -> Body:
    return dataclasses.replace(body, **{name: value})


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


def resized(body: Body, name: str, size: float) -> Body:
    """A hole keeps its share of the radius."""
    changes: dict[str, Any] = {name: size}
    if name == "radius" and (inner := vars(body).get("inner_radius")):
        changes["inner_radius"] = inner * size / vars(body)["radius"]
    return dataclasses.replace(body, **changes)


def drawn_out(body: Body, reach: float, azimuth: float) -> Body:
    """A new body after a drag of `reach` metres from its centre: that large, and pointing there."""
    name, per_metre = next(iter(body._handles().items()))
    size = reach / (float(np.hypot(*per_metre[:2])) or 1.0)
    growth = size / (getattr(body, name) or size)
    for other in body._handles():
        body = resized(body, other, size if other == name else getattr(body, other) * growth)
    if body._turns_with is not None:
        body = _with(body, body._turns_with, round(azimuth, 1) % 360)
    return body
