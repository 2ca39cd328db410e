"""The free parameters that have no effect on a data set, which a fit must leave alone.

Only its prior would act on such a parameter, and would pull it from the user's value to the usual.
"""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Sequence

import numpy as np

from ..bodies import Body
from ..bodies.rock import Rock
from ..channels import needs_field
from ..constants import Array
from .data import Data, MagneticData
from .result import Fit, label_of
from .severity import DOES_NOT_STAND_OUT, NO_EFFECT
from .variables import Target, Variables

_STATIONS = 200
_LEAST_EFFECT = 1e-10  # of the response's peak, which is above the kernels' rounding
_STEPS = (0.05, 0.15)  # of a variable, for which 1 is a large change


def unseen_parameters(target: Target, index: int, data: Data) -> tuple[str, ...]:
    """Those of the target's free parameters on which the data do not depend.

    They are tested on a body whose free parameters have all been moved a little, since a start
    is often special: the shape of a body with no density counts as soon as the density is not 0.
    `index` is the body's place in the model.
    """
    if not target.free:
        return ()
    stations = data.thinned(_STATIONS)
    generic = _moved(target, stations)
    if generic is None:
        return ()

    def response(body: Body) -> Array:
        part = stations.part(body, index, target.ground)
        return np.asarray(np.nan_to_num(part, posinf=0, neginf=0))

    before = response(generic)
    peak = np.abs(before).max()

    def is_unseen(name: str) -> bool:
        moved = _moved(Target(generic, target.ground, (name,), {}), stations)
        return moved is not None and np.abs(response(moved) - before).max() <= _LEAST_EFFECT * peak

    return tuple(filter(is_unseen, target.free)) if peak else target.free


def _moved(target: Target, data: Data) -> Body | None:
    """The body after a small step in every free parameter; None if no such step is valid."""
    variables = Variables([target], data)
    variables.keeps_buried = False
    steps = np.random.default_rng(0).uniform(*_STEPS, len(variables.lower))
    for sign in (1, -1):
        forward, back = (
            np.clip(way * steps, variables.lower, variables.upper) for way in (sign, -sign)
        )
        # A variable that rests on a bound can move only the other way.
        x = np.where(np.abs(forward) >= np.abs(back), forward, back)
        try:
            return variables.body(x, 0)[0]
        except ValueError:
            continue
    return None


def with_unseen_reported(
    fit: Fit,
    data: Data,
    targets: Sequence[Target],
    unseen: Sequence[tuple[str, ...]],
    undetected: Sequence[int],
) -> Fit:
    """The fit, with endless intervals and a warning for the parameters that were held.

    `targets` have only the other parameters free. The bodies whose indices are `undetected` were
    held because their whole anomaly is lost in the background.
    """
    deviations, intervals = list(map(dict, fit.deviations)), list(map(dict, fit.intervals))
    warnings = []
    held = []
    for index, (target, names) in enumerate(zip(targets, unseen)):
        if not names:
            continue
        deviations[index] |= dict.fromkeys(names, math.inf)
        intervals[index] |= dict.fromkeys(names, (-math.inf, math.inf))
        label = label_of(fit.bodies, index)
        if target.free:
            warnings.append(
                f"{label} has values with {NO_EFFECT}, which are held: {', '.join(names)}."
            )
            continue
        held.append(index)
        if index in undetected:
            warnings.append(f"{label} is unchanged, as it {DOES_NOT_STAND_OUT} of these data.")
        else:
            advice = _advice(target.body, data)
            warnings.append(f"{label} is unchanged, as its free values have {NO_EFFECT}.{advice}")
    return dataclasses.replace(
        fit,
        deviations=deviations,
        intervals=intervals,
        warnings=warnings + fit.warnings,
        details=dataclasses.replace(fit.details, held=tuple(held)),
    )


def _advice(body: Body, data: Data) -> str:
    """What would give a rock body a response in these data; nothing for any other kind."""
    if not (isinstance(body, Rock) and isinstance(data, MagneticData)):
        return ""
    wanted = "susceptibility" if needs_field(data.names) else "density"
    return "" if getattr(body, wanted) else f" Give it a {wanted}, or free its {wanted}."
