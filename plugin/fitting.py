"""Fits on a model's rows: what the algorithms and the dock both call."""

from __future__ import annotations

import dataclasses
import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..core import AemData, fit_bodies
from ..core.bodies import Body
from ..core.constants import Array, Mask
from ..core.fitting.coordinates import Bounds
from ..core.fitting.data import Data
from ..core.fitting.search import Fit, Watcher
from ..core.formats.numbers import parse_number
from .aem import AemRun, Flight
from .body_table import BodyRow, stored_values
from .ground import Terrain, is_notable, raised
from .messages import tr
from .model import Model

Fitted = tuple[Fit, list[float]]
"""A fit, and the ground above each of its bodies."""

_MOST_GROUNDINGS = 3
_CLEAR_OF_GROUND = 0.05  # of a body's depth


def parse_names(text: str | None) -> list[str]:
    return [name for name in re.split(r"[,;\s]+", (text or "").lower()) if name and name != "none"]


def parse_bounds(text: str | None) -> dict[str, Bounds]:
    """From text such as `depth=50..400; dip=60..`."""
    bounds = {}
    for part in filter(str.strip, re.split(r";|,(?=\s*[A-Za-z_]\w*\s*[=:])", text or "")):
        match = re.fullmatch(r"\s*(\w+)\s*[=:](.*?)\.\.(.*)", part)
        try:
            if match is None:
                raise ValueError(part)
            low, high = (
                parse_number(side) if side.strip() else open_end
                for side, open_end in ((match[2], -math.inf), (match[3], math.inf))
            )
        except ValueError:
            raise ValueError(
                tr(
                    "Bounds are written as depth=50..400; dip=60.. and not '{text}'.",
                    text=part.strip(),
                )
            ) from None
        if match[1].lower() in ("east", "north"):
            raise ValueError(tr("east and north take no bounds; leave them fixed instead."))
        bounds[match[1].lower()] = (low, high)
    return bounds


def parse_noise(written: str | None, names: Sequence[str]) -> dict[str, float] | None:
    if not written or not written.strip():
        return None
    try:
        values = [
            parse_number(cell)
            for cell in re.split(r"\s*;\s*" if ";" in written else r"[,\s]+", written.strip(" []"))
        ]
    except ValueError as error:
        raise ValueError(f"NOISE: {error}") from None
    if len(values) not in (1, len(names)):
        raise ValueError(
            tr(
                "NOISE has {given} values, but there are {count} observed fields.",
                given=len(values),
                count=len(names),
            )
        )
    return dict(zip(names, values * len(names)))


def format_bounds(bounds: Mapping[str, Bounds]) -> str:
    def side(value: float) -> str:
        return f"{value:.10g}" if math.isfinite(value) else ""

    return "; ".join(f"{name}={side(low)}..{side(high)}" for name, (low, high) in bounds.items())


def free_names(row: BodyRow, body: Body) -> list[str]:
    """The parameters that a fit frees: the row's own choice, or else the usual ones."""
    if row.values.get("free"):
        return parse_names(str(row.values["free"]))
    return body.usually_free()


def near_bodies(data: Data, bodies: Sequence[Body], distance: float) -> Mask:
    return np.logical_or.reduce([data.distance_from(b.east, b.north) <= distance for b in bodies])


def aem_data(
    run: AemRun,
    flight: Flight,
    observed: Mapping[str, Array],
    noise: Mapping[str, float] | None,
    regional: int,
) -> AemData:
    return AemData(
        (flight.east, flight.north, flight.up),
        flight.heading,
        run.setup.system,
        flight.conductance,
        observed,
        noise,
        regional,
        flight.ground,
        run.setup.order,
        above=[cover.conductance for cover in run.covers(flight)] or None,
    )


@dataclass(frozen=True)
class FitRequest:
    """`free` and `bounds` are for all bodies, and override each row's own."""

    free: Sequence[str] = ()
    bounds: Mapping[str, Bounds] = dataclasses.field(default_factory=dict)
    also_free: Sequence[str] = ()
    robust: bool = False
    starts: int = 4


def fit_model(
    model: Model, data: Data, request: FitRequest, terrain: Terrain, watch: Watcher | None = None
) -> Fitted:
    """Fits the model's bodies, each below its own ground.

    A fit holds the ground still. So where a body has moved under other ground, which changes what
    its depth, its bounds and its burial mean, it is fitted again from there.
    """
    pairs = list(zip(model.rows, model.bodies))
    free = [[*(request.free or free_names(row, body)), *request.also_free] for row, body in pairs]
    bounds = [parse_bounds(row.values.get("bounds")) | dict(request.bounds) for row in model.rows]
    bodies, grounds, starts = model.bodies, [row.ground for row in model.rows], request.starts
    improved = False
    for _ in range(_MOST_GROUNDINGS):
        fit = fit_bodies(
            bodies,
            data,
            free,
            bounds=bounds,
            ground=grounds,
            robust=request.robust,
            starts=starts,
            watch=watch,
        )
        improved, held = improved or fit.improved, grounds
        grounds = [terrain.ground_after_move(*pair, body) for pair, body in zip(pairs, fit.bodies)]
        if fit.stopped or not any(
            is_notable(ground - before, ground - body.elevation)
            for body, ground, before in zip(fit.bodies, grounds, held)
        ):
            break
        bodies = [
            body if "depth" in names else raised(body, ground - before)
            for body, names, ground, before in zip(fit.bodies, free, grounds, held)
        ]
        starts = 1
        if fit.conductance is not None and isinstance(data, AemData):
            data = data.with_conductance(fit.conductance)
    # What is left of a change must neither alter a depth that was held nor uncover a body.
    grounds = [
        ground if "depth" in names and body.top < ground else before
        for body, names, ground, before in zip(fit.bodies, free, grounds, held)
    ]
    return dataclasses.replace(fit, improved=improved), grounds


def propose_on_terrain(propose: Callable[[float], Fit], ground: float, terrain: Terrain) -> Fitted:
    """`propose` fits one body below a ground, which starts as that of the click.

    It is asked again where the body lies so shallow that the ground above it matters.
    """
    for _ in range(_MOST_GROUNDINGS):
        fit, held = propose(ground), ground
        body = fit.bodies[0]
        ground = terrain.at(body.east, body.north)[1]
        if math.isnan(ground):
            return fit, [held]
        is_clear = min(ground, held) - body.top > _CLEAR_OF_GROUND * (ground - body.elevation)
        if is_clear or not is_notable(ground - held, ground - body.elevation):
            break
    return fit, [max(ground, body.top)]


def fitted_values(body: Body, ground: float, deviations: Mapping[str, float]) -> dict[str, Any]:
    """A body's columns, with sd_<parameter> for those that were free; None where unconstrained."""
    spread = {f"sd_{name}": sd if math.isfinite(sd) else None for name, sd in deviations.items()}
    return stored_values(body, ground) | spread
