"""What a fit may change in the body of a row, and between which bounds."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

import numpy as np

from ...core.bodies import Body
from ...core.bodies.records import Bounds
from ...core.data.base import Data
from ...core.fitting.report.result import Fit
from ..frame import Transform
from ..messages import tr
from ..model.placed_model import Model
from ..model.rows import BodyRow
from .fit_text import parse_names

_AXES = ("east", "north")
_ON_BOUND = 0.05  # m


def free_names(row: BodyRow, body: Body) -> list[str]:
    """The parameters that a fit frees: the row's own choice, or else the usual ones."""
    if row.values.get("free"):
        return parse_names(str(row.values["free"]))
    return body.usually_free()


def free_in(surveys: Sequence[Data], row: BodyRow, body: Body) -> list[str]:
    """The free parameters, with the rock property that each of several surveys needs.

    Otherwise gravity would bend the shape of a body that has no density yet, to no purpose.
    """
    names = free_names(row, body)
    values = vars(body)
    if len(surveys) == 1 or not names or "density" not in values:
        return names
    seen_by = [each for each in surveys if each.responds_to(body) and not each.window_times().size]
    if not seen_by:
        return names
    is_gravity = np.concatenate([each.gravity_rows() for each in seen_by])
    if is_gravity.any() and not (values["density"] and row.values.get("free")):
        names.append("density")
    if not is_gravity.all() and not (values["susceptibility"] or values["remanence"]):
        names.append("susceptibility")
    return list(dict.fromkeys(names))


def freed_column(row: BodyRow, body: Body, fit: Fit, index: int) -> dict[str, str]:
    """The row's new `free`, if the fit has freed more, so that the next one does the same."""
    names = free_names(row, body)
    more = [name for name in fit.deviations[index] if name not in names]
    return {"free": ", ".join([*names, *more])} if more else {}


def local_bounds(bounds: Mapping[str, Bounds], body: Body, model: Model) -> dict[str, Bounds]:
    """A row's bounds, with those on east and north taken from the model's CRS to its frame.

    The two grids are askew, so the result holds near the body.
    """
    local = dict(bounds)
    frame = model.frame
    for axis, name in enumerate(_AXES):
        if name in bounds:
            ends = np.repeat(model.layer_positions([body]), 2, axis=1)
            is_given = np.isfinite(bounds[name])
            ends[axis, is_given] = np.array(bounds[name])[is_given]
            in_frame = frame.to_local(*Transform(model.crs, frame.crs, frame.context)(*ends))[axis]
            if not np.isfinite(in_frame).all():
                raise ValueError(tr("The bounds of {name} lie outside the model's CRS.", name=name))
            low, high = np.where(is_given, in_frame, bounds[name]).tolist()
            local[name] = (low, high)
    return local


def is_out_of_bounds(
    bounds: Mapping[str, Bounds], body: Body, free: Sequence[str], model: Model
) -> bool:
    """Whether a body's free position is outside a row's bounds on it."""
    local = local_bounds(bounds, body, model)
    for name in (each for each in _AXES if each in free):
        low, high = local.get(name, (-math.inf, math.inf))
        if not low - _ON_BOUND <= getattr(body, name) <= high + _ON_BOUND:
            return True
    return False


def breaks_bounds(
    bounds: Mapping[str, Bounds], body: Body, free: Sequence[str], model: Model, ground: float
) -> bool:
    """Whether any of a body's free values, its position included, is outside a row's bounds."""
    values = vars(body) | {"depth": ground - body.elevation}
    return is_out_of_bounds(bounds, body, free, model) or any(
        not math.isclose(values[name], min(max(values[name], low), high))
        for name, (low, high) in bounds.items()
        if name in free and name not in _AXES and values.get(name) is not None
    )
