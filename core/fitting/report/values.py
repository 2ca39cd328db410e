"""The values that a fit reports of a body, each of which gets an interval."""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np

from ...ambient import AmbientField
from ...bodies import Body
from ...bodies.records import POSITION, Joint
from ...constants import Array
from ...orientation import plane_angles
from ..parameters.transforms import DIRECTIONS, SHAPE

DERIVED = {"depth_to_top": "m", "depth": "m", "volume": "m³", "moment": "A·m²", "mass": "kg"}
"""The unit of each value that has an interval whether or not it is free."""
_PERIODS = {"azimuth": 360.0, "dec": 360.0, "strike": 360.0, "rake": 180.0}


def units_of(kind: type[Body]) -> dict[str, str]:
    """The unit of each of a kind's parameters and derived values."""
    return {each.name: each.unit for each in kind.parameters()} | derived_units(kind)


def derived_units(kind: type[Body]) -> dict[str, str]:
    """The unit of each of a kind's derived values."""
    return DERIVED | {each.name: each.unit for each in kind.derived}


def values_of(
    body: Body, ground: float, free: Sequence[str], field: AmbientField
) -> dict[str, Any]:
    """The free parameters and the derived values of a body, or of each body in a stack."""
    with np.errstate(invalid="ignore"):  # A bottomless body's moment is undefined.
        # A conductor is led by its EM survey, which has no ambient field to induce a moment.
        moment = None if body.is_conductor else body.dipole_moment(field)
    values = {
        "depth_to_top": ground - body.top,
        "depth": ground - body.elevation,
        "volume": body.volume(),
        "moment": None if moment is None else np.sqrt((moment * moment).sum(axis=-1)),
    }
    if np.any(density := vars(body).get("density", 0.0)):
        values["mass"] = density * values["volume"]
    own = [name for name in free if name not in ("depth", body.outline_parameter())]
    values |= {name: getattr(body, name) for name in (*own, *(each.name for each in body.derived))}
    return {name: value for name, value in values.items() if value is not None}


def reported(
    body: Body, ground: float, free: Sequence[str], field: AmbientField
) -> dict[str, float]:
    """A body's free parameters other than vertices, and the derived values that it has."""
    values = values_of(body, ground, free, field)
    return {name: float(value) for name, value in values.items() if math.isfinite(value)}


def reported_like(
    stack: Body,
    reference: Body,
    ground: float,
    free: Sequence[str],
    field: AmbientField,
    bounded: Collection[str],
) -> dict[str, Array]:
    """The reported values of a stack, in the form nearest a reference body's: 361° beside 359°.

    Axes and angles are not renamed if any is `bounded`, as its bounds belong to its name.
    """
    values = values_of(stack, ground, free, field)
    may_rename = not set(bounded) & set(SHAPE)
    if may_rename and Joint.SHAPE in stack.joints() and values.keys() >= set(SHAPE):
        values |= _shape_named_like(stack, reference)
    if (
        not {"strike", "dip", "rake"} & set(bounded)
        and values.keys() >= {"strike", "dip"}
        and vars(reference)["dip"] > 45
    ):
        is_reversed = np.cos(np.radians(values["strike"] - vars(reference)["strike"])) < 0
        values["strike"] = values["strike"] + 180 * is_reversed
        values["dip"] = np.where(is_reversed, 180 - values["dip"], values["dip"])
        if "rake" in values:
            values["rake"] = np.where(is_reversed, -values["rake"], values["rake"])
    for name, value in values.items():
        if period := _PERIODS.get(name.rpartition("_")[2]):
            values[name] = value - period * np.round((value - getattr(reference, name)) / period)
    return values


def _shape_named_like(stack: Any, reference: Any) -> dict[str, Array]:
    """The shapes of a stack, with a, b and c in the same order of size as the reference's."""
    rank = np.argsort(np.argsort(reference.semi_axes(), kind="stable"))
    order = np.argsort(stack.semi_axes(), kind="stable")[:, rank].T
    rows = np.arange(order.shape[1])
    first, _, normal = stack.axes()[rows, order]
    return dict(zip(SHAPE, [*stack.semi_axes()[rows, order], *plane_angles(first, normal)]))


def natural_size(name: str, value: float, body: Body, distance: float) -> float:
    """The scale against which a value's deviation is judged, for a body so far from the sensor."""
    if units_of(type(body))[name] == "°":
        # The steeper a direction is, the less its azimuth matters.
        plunge = getattr(body, dict(DIRECTIONS)[name]) if name in dict(DIRECTIONS) else 0.0
        return 60.0 / max(math.cos(math.radians(plunge)), 0.05)
    return distance if name in (*POSITION, "depth_to_top") else abs(value)
