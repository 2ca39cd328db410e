"""The free parameters that have no effect on a data set, which a fit must leave alone.

Only its prior would act on such a parameter, and would pull it from the user's value to the usual.
"""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Sequence

import numpy as np

from ...bodies import Body
from ...bodies.rock import Rock
from ...bodies.stack import members, stack_of
from ...channels import needs_field
from ...data.base import Data
from ...data.magnetic import MagneticData
from ...parameters import in_words
from ..parameters.free_body import FreeBody
from ..parameters.variables import BodyVariables
from ..report.result import Fit, label_of, with_warnings
from ..report.warnings import Code, FitWarning

_STATIONS = 200
_LEAST_EFFECT = 1e-10  # of the response's peak, which is above the kernels' rounding
_STEPS = (0.05, 0.15)  # of a variable, for which 1 is a large change
_NO_EFFECT = "no effect on these data"


def unseen_parameters(free_body: FreeBody, index: int, surveys: Sequence[Data]) -> tuple[str, ...]:
    """Those of a body's free parameters on which no survey depends."""
    unseen = [_unseen_in(free_body, index, data) for data in surveys]
    return tuple(name for name in free_body.free if all(name in each for each in unseen))


def _unseen_in(free_body: FreeBody, index: int, data: Data) -> tuple[str, ...]:
    """Those of a body's free parameters on which one survey does not depend.

    They are tested on a body whose free parameters have all been moved a little, since a start
    is often special: the shape of a body with no density counts as soon as the density is not 0.
    `index` is the body's place in the model.
    """
    if not free_body.free:
        return ()
    stations = data.thinned(_STATIONS)
    distance = stations.sensor_distance(free_body.body)
    generic = _moved(free_body, distance)
    if generic is None:
        return ()
    each = {n: _moved(FreeBody(generic, free_body.ground, (n,)), distance) for n in free_body.free}
    moved = {name: body for name, body in each.items() if body is not None}
    parts = stations.parts(stack_of([generic, *moved.values()]), index)
    before, *after = np.nan_to_num(parts, posinf=0, neginf=0)
    least = _LEAST_EFFECT * np.abs(before).max()
    if not least:
        return free_body.free
    return tuple(name for name, part in zip(moved, after) if np.abs(part - before).max() <= least)


def _moved(free_body: FreeBody, distance: float) -> Body | None:
    """The body after a small step in every free parameter; None if no such step is valid."""
    variables = BodyVariables(free_body, distance)
    start = variables.of(free_body.body)
    steps = np.random.default_rng(0).uniform(*_STEPS, len(start))
    for sign in (1, -1):
        forward, back = (
            np.clip(start + way * steps, variables.lower, variables.upper) for way in (sign, -sign)
        )
        # A variable that rests on a bound can move only the other way.
        x = np.where(np.abs(forward - start) >= 0.999 * np.abs(back - start), forward, back)
        trial = variables.trial(x[None], keeps_buried=False)
        if trial.is_valid[0]:
            return members(trial.stack)[0]
    return None


def with_unseen_reported(
    fit: Fit, data: Data, free_bodies: Sequence[FreeBody], unseen: Sequence[tuple[str, ...]]
) -> Fit:
    """The fit, with infinite intervals and a warning for the parameters that were held.

    Those are the `unseen` ones, which `free_bodies` no longer have free, and all those of the
    bodies that the fit did not detect.
    """
    deviations, intervals = list(map(dict, fit.deviations)), list(map(dict, fit.intervals))
    warnings = []
    held = []
    for index, (free_body, names) in enumerate(zip(free_bodies, unseen)):
        code = Code.NO_EFFECT
        if index in fit.details.undetected:
            names += free_body.free
            code = Code.UNDETECTED
            text = (
                "does not stand out from the background, so it was not changed. Move it onto an "
                "anomaly, or delete it."
            )
        elif not names:
            continue
        elif free_body.free:
            text = (
                f"has parameters with {_NO_EFFECT}, which are held fixed: "
                f"{', '.join(map(in_words, names))}."
            )
        else:
            text = f"is unchanged, as its free parameters have {_NO_EFFECT}."
            text += _advice(free_body.body, data)
        if code is Code.UNDETECTED or not free_body.free:
            held.append(index)
        deviations[index] |= dict.fromkeys(names, math.inf)
        intervals[index] |= dict.fromkeys(names, (-math.inf, math.inf))
        warnings.append(FitWarning(code, f"{label_of(fit.bodies, index)} {text}", (index,)))
    details = dataclasses.replace(fit.details, held=tuple(held))
    fit = dataclasses.replace(fit, deviations=deviations, intervals=intervals, details=details)
    return with_warnings(fit, [*warnings, *details.warnings])


def _advice(body: Body, data: Data) -> str:
    """A sentence on what would give a rock body a response in these data; else nothing."""
    if not (isinstance(body, Rock) and isinstance(data, MagneticData)):
        return ""
    wanted = "susceptibility" if needs_field(data.names) else "density"
    return "" if getattr(body, wanted) else f" Give it a {wanted}, or free its {wanted}."
