"""Holes for the bodies of a fit: where to drill one, and its chance of hitting."""

from __future__ import annotations

import math
from numbers import Integral

import numpy as np

from ..bodies import Body
from ..fitting.report.result import Fit, samples_of
from ..fitting.report.warnings import Severity
from .hole import Hole, forecast
from .planning import Limits, planned_hole


def plan_hole(
    fit: Fit,
    *,
    body: Body | int | None = None,
    ground: float = 0.0,
    min_dip: float = 60.0,
    max_dip: float = 90.0,
    max_length: float = math.inf,
    depth: float | None = None,
) -> Hole:
    """The shortest straight hole that has nearly the best chance of passing through a fitted body.

    It keeps away from the drilled holes that the fit was given.

    Parameters
    ----------
    fit : Fit
        From `interpret`, `propose_body` or `fit_bodies`.
    body : body or int, optional
        One of the fit's bodies, or its index. Without it, the first, which `interpret` makes the
        strongest.
    ground : float, default 0
        Elevation of the ground, in m, on which the collar lies.
    min_dip, max_dip : float, default 60 and 90
        The dips that the rig can drill, in degrees below the horizontal.
    max_length : float, optional
        The longest hole that it can drill, in m.
    depth : float, optional
        The depth below the ground at which the hole should enter the body, in m.

    Returns
    -------
    Hole
        A body with no volume, or that is out of reach, gets the steepest hole toward it.
    """
    index = _index_of(fit, body)
    if not math.isfinite(ground):
        raise ValueError(f"ground must be a finite number, not {ground}")
    limits = Limits(min_dip, max_dip, max_length, depth)
    samples = samples_of(fit, index)
    drilled = [each.trace for each in fit.details.holes]
    return planned_hole(
        fit.bodies[index], samples, lambda east, _: 0 * east + ground, limits, drilled
    )


def hit_chance(fit: Fit, hole: Hole) -> float | None:
    """The probability that a hole enters a body, over every model among a fit's samples.

    Parameters
    ----------
    fit : Fit
        From `interpret`, `propose_body` or `fit_bodies`.
    hole : Hole
        From `plan_hole`, or any other.

    Returns
    -------
    float or None
        None where the samples say nothing of the body nearest the hole: it has no volume, its place
        and shape were not fitted, the fit was plain, or a warning rules a chance out.
    """
    if not isinstance(hole, Hole):
        raise TypeError(f"hole must be a Hole, not {type(hole).__name__}")
    east, north = hole.at(hole.length)[:2, None]
    nearest = int(np.argmin([body.distance_in_plan(east, north)[0] for body in fit.bodies]))
    indices = [index for index in range(len(fit.bodies)) if _has_chance(fit, index)]
    if nearest not in indices:
        return None
    groups = zip(*(samples_of(fit, index) for index in indices))
    samples = [[body for bodies in sample for body in bodies] for sample in groups]
    return forecast(hole, fit.bodies[nearest], samples).chance


def _has_chance(fit: Fit, index: int) -> bool:
    body = fit.bodies[index]
    is_ruled_out = any(
        each.severity is Severity.NO_CHANCE and each.concerns(index)
        for each in fit.details.warnings
    )
    has_free_geometry = not set(fit.deviations[index]) <= body.rock_properties()
    return body.is_solid and has_free_geometry and not (is_ruled_out or fit.details.is_plain)


def _index_of(fit: Fit, body: Body | int | None) -> int:
    if not isinstance(fit, Fit):
        raise TypeError(f"fit must be the result of a fit, not {type(fit).__name__}")
    count = len(fit.bodies)
    if body is None:
        return 0
    if isinstance(body, Integral) and -count <= int(body) < count:
        return int(body) % count
    if isinstance(body, Body) and body in fit.bodies:
        return fit.bodies.index(body)
    raise ValueError(f"body must be one of the fit's {count} bodies, or the index of one")
