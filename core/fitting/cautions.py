"""What is said of a fitted body. Each sentence lacks its subject, the body."""

from __future__ import annotations

from collections.abc import Collection, Mapping

import numpy as np

from ..bodies import Body
from .data import Data
from .variables import protrusion

_STRENGTHS = ("susceptibility", "remanence", "density", "conductivity")
VAGUE = 0.5  # of a value's natural size
_BEYOND = 0.3  # of a body's reach
_LOOSE = 0.2  # of a value


def at_bounds(names: Collection[str], values: Mapping[str, float]) -> list[str]:
    return [f"has {name} at its bound, {values[name]:.3g}." for name in names]


def against_ground(body: Body, ground: float, margin: float) -> list[str]:
    if protrusion(body, ground) > -margin:
        return ["rests against the ground, which holds it back: the data want it higher."]
    return []


def beyond_stations(body: Body, data: Data) -> list[str]:
    """Of a body that has stations on one side only, and none near."""
    east, north = data.table[:2]
    bearings = np.sort(np.arctan2(east - body.east, north - body.north))
    is_outside = np.diff(bearings, append=bearings[0] + 2 * np.pi).max() > np.pi
    apart = float(body.distance_in_plan(east, north).min())
    if is_outside and apart > _BEYOND * data.reach(body):
        return [
            f"lies {apart:.3g} m outside the stations that were fitted, so its place is a guess."
        ]
    return []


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
        and min(looseness[name] for name in each.factors) > max(2 * looseness[each.name], _LOOSE)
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
