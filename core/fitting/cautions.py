"""What is said of a fitted body. Each sentence lacks its subject, the body."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping

import numpy as np

from ..bodies import Body
from ..rounding import rounded_text
from . import severity
from .data import Data
from .variables import protrusion

_STRENGTHS = ("susceptibility", "remanence", "density", "conductivity")
VAGUE = 0.5  # of a value's natural size
_BEYOND, _PAST_END = 0.3, 1.0  # of a body's reach
LOOSE = 0.25  # likewise: a prior is not blamed for a smaller deviation
_LEAST_CHI_SQUARED = 30.0  # of a body's own anomaly; fitted to noise alone, one gains about 15


def stands_out(chi_squared: float) -> bool:
    """Whether an anomaly with this sum of squares, in deviations of the background, is detected."""
    return not chi_squared < _LEAST_CHI_SQUARED


def at_bounds(names: Collection[str], values: Mapping[str, float]) -> list[str]:
    return [f"has {name} at its bound, {rounded_text(values[name])}." for name in names]


def against_ground(body: Body, ground: float, margin: float) -> list[str]:
    if protrusion(body, ground) > -margin:
        return ["rests against the ground, which holds it back: the data want it higher."]
    return []


def beyond_stations(body: Body, data: Data) -> list[str]:
    """Of a body that has stations on one side only and none near, or that runs out of them."""
    east, north = data.table[:2]
    if body.is_long and _runs_out(body, data):
        return [f"{severity.MAY_BE_LONGER}: it may be longer, and its centre elsewhere."]
    bearings = np.sort(np.arctan2(east - body.east, north - body.north))
    is_outside = np.diff(bearings, append=bearings[0] + 2 * np.pi).max() > np.pi
    apart = float(body.distance_in_plan(east, north).min())
    if is_outside and apart > _BEYOND * data.reach(body):
        return [
            f"lies {rounded_text(apart)} m outside the stations that were fitted, so its place is "
            "a guess."
        ]
    return []


def _runs_out(body: Body, data: Data) -> bool:
    """Whether the stations along a long body's strike stop short of showing one of its ends."""
    north, east, _ = body.elongation()
    half = math.hypot(east, north)
    offsets = data.table[0] - body.east + 1j * (data.table[1] - body.north)
    along_strike = offsets * half / complex(east, north)
    margin = _PAST_END * data.reach(body)
    along = along_strike.real[np.abs(along_strike.imag) < 2 * margin]
    return bool(along.size and min(along.max(), -along.min()) < half + margin)


def only_products(
    body: Body, values: Mapping[str, float], deviations: Mapping[str, float]
) -> list[str]:
    """Of each product that is at least twice as well known as its factors, which are loose."""
    looseness = {name: deviations[name] / abs(values[name]) for name in deviations if values[name]}
    return [
        f"trades {' against '.join(each.factors)}: {severity.TRADED} only their product, "
        f"{rounded_text(values[each.name])} {each.unit}."
        for each in body.derived
        if each.factors
        and looseness.keys() >= {each.name, *each.factors}
        and looseness[each.name] <= LOOSE
        and min(looseness[name] for name in each.factors) > max(2 * looseness[each.name], LOOSE)
    ]


def unresolved(vague: Collection[str], free: Collection[str], products: list[str]) -> list[str]:
    """`products` are the sentences of `only_products`, which say more than one on the volume."""
    cautions = list(products)
    traded = [name for name in _STRENGTHS if name in vague]
    if traded and "volume" in vague and not products:
        cautions.append(
            f"trades {' and '.join(traded)} against volume: {severity.TRADED} their combined "
            "effect, not each alone."
        )
    if names := [name for name in vague if name in free]:
        cautions.append(f"{severity.UNRESOLVED}: {', '.join(names)}.")
    return cautions


def assumed_ground(sensor_elevation: float) -> str:
    """The whole warning about bodies whose ground was put at 0 m for want of any other."""
    return (
        f"{severity.NO_GROUND}, so depths are below an elevation of 0 m, with the sensor at "
        f"{rounded_text(sensor_elevation)} m. Unless the ground is there, depths and holes are "
        "wrong: give the ground or the clearance."
    )
