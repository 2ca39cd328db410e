"""The values that a fit reports of a body, each of which gets an interval."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..ambient import AmbientField
from ..bodies import Body
from ..bodies.records import POSITION, Joint
from ..orientation import plane_angles
from .coordinates import PAIRS, SHAPE, Values

DERIVED = {"depth_to_top": "m", "depth": "m", "volume": "m³", "moment": "A·m²"}
"""The unit of each value that has an interval whether or not it is free."""
_PERIODS = {"azimuth": 360.0, "dec": 360.0, "strike": 360.0, "rake": 180.0}


def units_of(kind: type[Body]) -> dict[str, str]:
    return {each.name: each.unit for each in kind.parameters()} | derived_units(kind)


def derived_units(kind: type[Body]) -> dict[str, str]:
    return DERIVED | {each.name: each.unit for each in kind.derived}


def reported(body: Body, ground: float, free: Sequence[str], field: AmbientField) -> Values:
    """The free parameters but for vertices, and the derived values that the body has."""
    traits = body.traits(field)
    moment = None if traits.moment is None else math.hypot(*traits.moment)
    values = {
        "depth_to_top": ground - body.top,
        "depth": ground - body.elevation,
        "volume": traits.volume,
        "moment": moment,
    }
    own = [name for name in free if name not in ("depth", body.outline_parameter())]
    values |= {name: getattr(body, name) for name in (*own, *(each.name for each in body.derived))}
    return {n: float(v) for n, v in values.items() if v is not None and math.isfinite(v)}


def beside(values: Values, body: Body, reference: Body) -> Values:
    """The values in the words nearest those of the reference: 361° beside 359°, and not 1°."""
    values = dict(values)
    if Joint.SHAPE in body.joints() and values.keys() >= set(SHAPE):
        values |= _shape_named_like(body, reference)
    if values.keys() >= {"strike", "dip"}:
        turn = math.cos(math.radians(values["strike"] - vars(reference)["strike"]))
        if turn < 0 and vars(reference)["dip"] > 45:
            values |= {"strike": values["strike"] + 180, "dip": 180 - values["dip"]}
            values |= {"rake": -values["rake"]} if "rake" in values else {}
    for name, value in values.items():
        if period := _PERIODS.get(name.rpartition("_")[2]):
            middle = getattr(reference, name)
            values[name] = middle + math.remainder(value - middle, period)
    return values


def _shape_named_like(body: Any, reference: Any) -> Values:
    """The shape, with a, b and c in the same order of size as the reference's."""
    rank = np.argsort(np.argsort(reference.semi_axes(), kind="stable"))
    order = np.argsort(body.semi_axes(), kind="stable")[rank]
    first, _, normal = body.axes()[order]
    return dict(zip(SHAPE, [*body.semi_axes()[order].tolist(), *plane_angles(first, normal)]))


def natural_size(name: str, value: float, body: Body, reach: float) -> float:
    """What a value's deviation is to be held against: half of this is too vague to use."""
    if units_of(type(body))[name] == "°":
        # The steeper a direction is, the less its bearing matters.
        steepness = getattr(body, dict(PAIRS)[name]) if name in dict(PAIRS) else 0.0
        return 60.0 / max(math.cos(math.radians(steepness)), 0.05)
    return reach if name in (*POSITION, "depth_to_top") else abs(value)
