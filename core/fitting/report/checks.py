"""The checks of a fitted body, each of which gives warnings that lack their subject, the body."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator

import numpy as np

from ...bodies import Body
from ...data.base import Data
from ...parameters import in_words
from ...rounding import rounded_text
from ..starts.footprints import footprint_of
from .intervals import LOOSE, VAGUE, BodyUncertainty
from .warnings import Code

Finding = tuple[Code, str]

_STRENGTHS = ("susceptibility", "remanence", "density", "conductivity")
# These three are in a body's distance to the sensor.
_OUTSIDE, _PAST_END, _TOUCHING = 0.3, 1.0, 0.02
_RIM_POINTS = 16


def findings(
    uncertainty: BodyUncertainty, at_bounds: Collection[str], by_prior: Collection[str], data: Data
) -> Iterator[Finding]:
    """The warnings about one fitted body, each as a code and a sentence that lacks its subject.

    `at_bounds` and `by_prior` name the values that rest on a bound, and that their prior has set.
    """
    body, free = uncertainty.body, uncertainty.free_body.free
    distance = data.sensor_distance(body)
    beyond_rock = uncertainty.free_body.beyond_rock(body, distance)
    for name, unit in beyond_rock.items():
        value = f"{in_words(name)} of {rounded_text(getattr(body, name))} {unit}"
        text = f"needs a {value}, which no rock has. Unless the source is steel, try another shape."
        yield Code.NOT_ROCK, text
    for name in (each for each in at_bounds if each not in beyond_rock):
        # A position in the local frame would mean nothing to someone who bounded it on the map.
        value = "" if name in ("east", "north") else f", {rounded_text(uncertainty.values[name])}"
        yield (
            Code.AT_BOUND,
            f"has its {in_words(name)} at a bound{value}. Widen the bounds, or try another shape.",
        )
    if uncertainty.free_body.burial_of(body) < _TOUCHING * distance:
        text = (
            "has its top at the ground surface, and would fit better above it. Check the sensor "
            "height and the ground elevation, or try another shape."
        )
        yield Code.AT_BOUND, text
    if not data.is_downhole:
        yield from _beyond_stations(body, data, distance)
    vague = uncertainty.looser_than(VAGUE, distance)
    yield from _trade_offs(uncertainty, vague)
    if names := [in_words(name) for name in vague if name in free and name not in by_prior]:
        yield Code.UNRESOLVED, f"has parameters that the data do not resolve: {', '.join(names)}."
    if names := [in_words(name) for name in by_prior if name in free]:
        yield (
            Code.SET_BY_PRIOR,
            f"has parameters that depend more on the prior than on the data: {', '.join(names)}.",
        )
    for text in body.cautions():
        yield Code.MODEL_LIMIT, text


def _beyond_stations(body: Body, data: Data, distance: float) -> Iterator[Finding]:
    """Finds a long body that runs out of the stations, or any body that is mostly beyond them."""
    # EM sees a conductor only near the lines, and the interval of its length says so.
    if body.is_long and not body.is_conductor and _runs_out(body, data, _PAST_END * distance):
        text = "runs to the edge of the fitted stations, so it may be longer than modelled."
        yield Code.MAY_BE_LONGER, text
        return
    margin = _OUTSIDE * distance
    apart = float(body.distance_in_plan(*data.table[:2]).min())
    if apart > margin and _is_outside(data, body.east, body.north, margin):
        where = f"{rounded_text(apart)} m"
    elif _is_rim_outside(body, data, margin):
        where = "mostly"
    else:
        return
    text = (
        f"lies {where} outside the fitted stations, so its position is poorly known. Widen the "
        "fit window, or add data on that side."
    )
    yield Code.OUTSIDE_STATIONS, text


def _is_outside(data: Data, east: float, north: float, margin: float) -> bool:
    """Whether a place has all the stations to one side, and none within the margin."""
    if data.distance_from(east, north).min() <= margin:
        return False
    bearings = np.sort(np.arctan2(data.table[0] - east, data.table[1] - north))
    return bool(np.diff(bearings, append=bearings[0] + 2 * np.pi).max() > np.pi)


def _is_rim_outside(body: Body, data: Data, margin: float) -> bool:
    """Whether most of a body's rim is beyond the stations, so that it could be a regional."""
    if (footprint := footprint_of([body], data)) is None:
        return False
    turns = np.linspace(0, 2 * np.pi, _RIM_POINTS, endpoint=False)
    rim = footprint.half_length * np.cos(turns) + 1j * footprint.half_width * np.sin(turns)
    rim = rim * np.exp(1j * math.radians(footprint.strike)) + footprint.north + 1j * footprint.east
    return sum(_is_outside(data, at.imag, at.real, margin) for at in rim) > _RIM_POINTS / 2


def _runs_out(body: Body, data: Data, margin: float) -> bool:
    """Whether the stations along a long body's strike stop short of showing one of its ends."""
    north, east, _ = body.elongation()
    half = math.hypot(east, north)
    offsets = data.table[0] - body.east + 1j * (data.table[1] - body.north)
    along_strike = offsets * half / complex(east, north)
    along = along_strike.real[np.abs(along_strike.imag) < 2 * margin]
    return bool(along.size and min(along.max(), -along.min()) < half + margin)


def _trade_offs(uncertainty: BodyUncertainty, vague: Collection[str]) -> Iterator[Finding]:
    """Finds a product that is far better known than its factors, or else a vague volume."""
    values = uncertainty.values
    relative = {n: uncertainty.deviations[n] / abs(value) for n, value in values.items() if value}
    products = [
        each
        for each in uncertainty.body.derived
        if each.factors
        and relative.keys() >= {each.name, *each.factors}
        and relative[each.name] <= LOOSE
        and min(relative[name] for name in each.factors) > max(2 * relative[each.name], LOOSE)
    ]
    for each in products:
        product = f"{rounded_text(values[each.name])} {each.unit}"
        text = (
            f"trades {' against '.join(map(in_words, each.factors))}: the data fix only their "
            "product"
        )
        yield Code.TRADE_OFF, f"{text}, {product}."
    traded = [name for name in _STRENGTHS if name in vague]
    if traded and "volume" in vague and not products:
        text = f"trades {' and '.join(traded)} against volume"
        yield Code.TRADE_OFF, f"{text}: the data fix their combined effect, not each alone."
