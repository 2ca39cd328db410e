"""What is said of a fitted body. Each sentence lacks its subject, the body."""

from __future__ import annotations

from collections.abc import Collection, Mapping

from ..bodies import Body
from .variables import protrusion

_STRENGTHS = ("susceptibility", "remanence", "density", "conductivity")
VAGUE = 0.5  # of a value's natural size
_LOOSE = 0.2  # of a value


def at_bounds(names: Collection[str], values: Mapping[str, float]) -> list[str]:
    return [f"has {name} at its bound, {values[name]:.3g}." for name in names]


def against_ground(body: Body, ground: float, margin: float) -> list[str]:
    if protrusion(body, ground) > -margin:
        return ["rests against the ground, which holds it back: the data want it higher."]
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


def unresolved(vague: Collection[str], free: Collection[str]) -> list[str]:
    cautions = []
    traded = [name for name in _STRENGTHS if name in vague]
    if traded and "volume" in vague:
        cautions.append(
            f"trades {' and '.join(traded)} against volume: the data fix their combined "
            "effect, not each alone."
        )
    if names := [name for name in vague if name in free]:
        cautions.append(f"has values that the data do not resolve: {', '.join(names)}.")
    return cautions
