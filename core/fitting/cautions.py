"""What is said of a fitted body. Each sentence lacks its subject, the body."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping

import numpy as np

from ..bodies import Body
from .data import Data
from .variables import protrusion

_STRENGTHS = ("susceptibility", "remanence", "density", "conductivity")
VAGUE = 0.5  # of a value's natural size
_BEYOND, _PAST_END = 0.3, 1.0  # of a body's reach
LOOSE = 0.25  # likewise: a prior is not blamed for a smaller deviation


def at_bounds(names: Collection[str], values: Mapping[str, float]) -> list[str]:
    return [f"has {name} at its bound, {values[name]:.3g}." for name in names]


def against_ground(body: Body, ground: float, margin: float) -> list[str]:
    if protrusion(body, ground) > -margin:
        return ["rests against the ground, which holds it back: the data want it higher."]
    return []


def beyond_stations(body: Body, data: Data) -> list[str]:
    """Of a body that has stations on one side only and none near, or that runs out of them."""
    east, north = data.table[:2]
    if body.is_long and _runs_out(body, data):
        return [
            "runs to the edge of the fitted stations: it may be longer, and its centre elsewhere."
        ]
    bearings = np.sort(np.arctan2(east - body.east, north - body.north))
    is_outside = np.diff(bearings, append=bearings[0] + 2 * np.pi).max() > np.pi
    apart = float(body.distance_in_plan(east, north).min())
    if is_outside and apart > _BEYOND * data.reach(body):
        return [
            f"lies {apart:.3g} m outside the stations that were fitted, so its place is a guess."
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
        f"trades {' against '.join(each.factors)}: the data fix only their product, "
        f"{values[each.name]:.3g} {each.unit}."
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
            f"trades {' and '.join(traded)} against volume: the data fix their combined "
            "effect, not each alone."
        )
    if names := [name for name in vague if name in free]:
        cautions.append(f"has values that the data do not resolve: {', '.join(names)}.")
    return cautions
