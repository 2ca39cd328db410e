"""What a body's row keeps of the drilled holes that its fit knew, and how well it met them."""

from __future__ import annotations

import itertools
from collections.abc import Sequence

import numpy as np

from ...core.bodies import Body
from ...core.data.drilled_hole import DrilledHole
from ...core.fitting.terms.hole_conditions import indices_near
from ...core.fitting.terms.holes import MET_WITHIN, HoleMisfit
from ...core.rounding import rounded_text
from ..messages import tr
from .outline_layer import plan_rings

_MOST_LISTED = 6
_SAME = 0.2  # m for each hole: a change of frame moves one by far less


def hole_summary(holes: Sequence[DrilledHole], body: Body, ground: float) -> list[float]:
    """Sums over the holes near a body, which change if one is added, moved or logged otherwise."""
    if not holes:
        return []
    half_width = float(np.ptp(plan_rings(body)[0], axis=1).min()) / 2
    distance = max(ground - body.top, half_width, 1e-3)
    near = [holes[index] for index in indices_near(holes, [(body, distance)])]
    if not near:
        return []
    point = np.array([[body.east], [body.north], [body.elevation]])
    ends = sum((each.trace[:, [0, -1]] - point).ravel() for each in near)
    intercepts = np.sum([(0, 0), *itertools.chain(*(each.intercepts for each in near))], axis=0)
    return [round(each, 2) for each in (len(near), *np.append(ends, intercepts).tolist())]


def is_same_summary(first: Sequence[float], second: Sequence[float]) -> bool:
    if not first or not second or first[0] != second[0]:
        return not first and not second
    return bool(np.abs(np.subtract(first, second)).max() <= _SAME * np.sqrt(first[0]))


def hole_lines(misfits: Sequence[HoleMisfit], most: int = _MOST_LISTED) -> list[str]:
    """A sentence on how well each of the `most` worst holes is met. The rest are counted."""
    ranked = sorted(misfits, key=lambda each: (each.is_met, -each.error / each.tolerance))
    lines = list(map(_line, sorted(ranked[:most], key=lambda each: (each.is_met, each.hole.name))))
    if rest := ranked[most:]:
        met = sum(each.is_met for each in rest)
        lines.append(
            tr("The model matches {met} of the {all} other drilled holes.", met=met, all=len(rest))
        )
    return lines


def _line(misfit: HoleMisfit) -> str:
    if not misfit.hole.intercepts:
        text = tr("{hole} is barren, and misses the model.")
        text = (
            text
            if misfit.is_met
            else tr("{hole} is barren, but passes {error} m inside the model.")
        )
    elif misfit.is_met:
        text = tr("{hole} is matched to {error} m (tolerance {allowed} m).")
    elif misfit.is_outside:
        text = tr(
            "{hole} is not matched: the model is {error} m from its intercept at {at} m "
            "(tolerance {allowed} m)."
        )
    else:
        text = tr(
            "{hole} is not matched: the model extends {error} m into barren rock at {at} m "
            "(tolerance {allowed} m)."
        )
    metres = (misfit.error, MET_WITHIN * misfit.tolerance)
    error, allowed = (rounded_text(round(each, 1), 2) for each in metres)
    at = rounded_text(misfit.distance)
    return text.format(hole=misfit.hole.name, error=error, allowed=allowed, at=at)
