"""Fits on a model's rows: what the algorithms and the dock both call."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ...core import AemData, fit_bodies
from ...core.bodies import Body
from ...core.fitting.coordinates import Bounds
from ...core.fitting.data import Data
from ...core.fitting.result import Fit, Shape
from ...core.fitting.severity import FAR_FROM_STATIONS
from ...core.fitting.variables import Watcher
from ...core.fitting.window import Circle, out_of_sight, within
from ..messages import Progress, tr
from ..model.fit_columns import fit_values
from ..model.ground import Terrain, is_notable, raised
from ..model.kept_fit import samples_column
from ..model.placed_model import Model
from ..model.rows import BodyRow, stored_values
from ..survey.observations import Observations
from .fit_text import parse_bounds, parse_names
from .fit_window import Window
from .run import Run
from .station_checks import check_stations, ground_cautions

Fitted = tuple[Fit, list[float]]
"""A fit, and the ground above each of its bodies."""

_MOST_GROUNDINGS = 3
_FAR_END = 30  # times the data's reach
_CLEAR_OF_GROUND = 0.05  # of a body's depth


def free_names(row: BodyRow, body: Body) -> list[str]:
    """The parameters that a fit frees: the row's own choice, or else the usual ones."""
    if row.values.get("free"):
        return parse_names(str(row.values["free"]))
    return body.usually_free()


@dataclass(frozen=True)
class FitRequest:
    """How to fit. `free` and `bounds` are for all bodies, and override each row's own."""

    regional_order: int
    noise: Mapping[str, float] | None = None
    within: float | None = None
    """Only stations this many metres from a body count; all of them where it is None."""
    window: Window | None = None
    """Or only those in this window. Bodies outside one that was drawn are held as they are."""
    free: Sequence[str] = ()
    bounds: Mapping[str, Bounds] = dataclasses.field(default_factory=dict)
    also_free: Sequence[str] = ()
    robust: bool = False
    starts: int = 4
    plain: bool = False
    held: tuple[int, ...] = ()
    """The indices of bodies that stay as they are."""


@dataclass(frozen=True)
class FitSubject:
    """What a fit works on: a run, its data, and the ground that its bodies lie under."""

    run: Run
    observations: Observations
    terrain: Terrain


def fit_run(subject: FitSubject, request: FitRequest, progress: Progress, watch: Watcher) -> Fitted:
    """Fits the run's bodies. What is amiss with the stations goes to `progress`."""
    model = subject.run.model
    data = _checked_data(subject, request, progress)
    if request.within is not None:
        circles = [Circle(body.east, body.north, request.within) for body in model.bodies]
        data = data.take(within(data, circles))
    # Nothing would stop a body that no station is near from drifting off to serve as a regional.
    held = out_of_sight(data, model.bodies) if len(data) else ()
    request = dataclasses.replace(request, held=held)
    if request.window is None:
        fit, grounds = _fit_on_terrain(model, data, request, subject.terrain, watch)
    else:
        fit, grounds = _fit_in_window(subject, data, request, request.window, watch)
    at = subject.observations
    cautions = subject.run.with_bodies(fit.bodies).cautions_at(at.sensors, at.heading)
    warnings = [*ground_cautions(at.sensors, grounds), *fit.warnings, *cautions.values()]
    if held:
        names = ", ".join(model.rows[index].label for index in held)
        warnings.insert(0, f"{FAR_FROM_STATIONS}, and so not changed: {names}.")
    details = dataclasses.replace(fit.details, held=tuple(sorted({*held, *fit.details.held})))
    return dataclasses.replace(fit, warnings=warnings, details=details), grounds


def _fit_in_window(
    subject: FitSubject, data: Data, request: FitRequest, window: Window, watch: Watcher
) -> Fitted:
    """Fits once more if a rough start's window turns out too small for the fitted body."""
    model = subject.run.model
    window = window.covering(data, model.bodies, model.grounds, request.held)
    if not any(map(window.holds, model.bodies)):
        raise ValueError(tr("No body lies in the window. Drag it over one, or reset it."))
    for is_last in (False, True):
        inside = data.take(within(data, window.circles))
        request = dataclasses.replace(request, window=window)
        fit, grounds = _fit_on_terrain(model, inside, request, subject.terrain, watch)
        wanted = window.covering(data, fit.bodies, grounds, request.held)
        if is_last or fit.stopped or window.radius or set(wanted.circles) <= set(window.circles):
            break
        window = wanted
    details = dataclasses.replace(fit.details, window=window.circles)
    return dataclasses.replace(fit, details=details), grounds


def propose_in_run(
    subject: FitSubject,
    request: FitRequest,
    propose: Callable[[Data, float], Fit],
    ground: float,
    progress: Progress,
) -> Fitted:
    """Fits a new body to what the run's bodies leave unexplained.

    `propose` fits it to data below a ground, which starts as `ground`. It is asked again where the
    body lies so shallow that the ground above it matters.
    """
    model = subject.run.model
    data = _checked_data(subject, request, progress)
    left = data.without(model.bodies, model.grounds)
    fit = propose(left, ground)
    held = ground
    for is_last in [False] * (_MOST_GROUNDINGS - 1) + [True]:
        body = fit.bodies[0]
        ground = subject.terrain.at(body.east, body.north)[1]
        is_clear = min(ground, held) - body.top > _CLEAR_OF_GROUND * (ground - body.elevation)
        if is_last or is_clear or not is_notable(ground - held, ground - body.elevation):
            break
        try:
            fit, held = propose(left, ground), ground
        except ValueError:
            break  # An anomaly that barely stood out is not to be lost to a change of ground.
    shapes = tuple(_under_own_ground(each, subject) for each in fit.details.shapes)
    best = _under_own_ground(Shape(fit, 1.0, held), subject)
    details = dataclasses.replace(fit.details, shapes=shapes)
    return dataclasses.replace(best.fit, details=details), [best.ground]


def _under_own_ground(shape: Shape, subject: FitSubject) -> Shape:
    body = shape.fit.bodies[0]
    if math.isnan(ground := subject.terrain.at(body.east, body.north)[1]):
        return dataclasses.replace(
            shape, fit=with_ground_cautions(shape.fit, subject, shape.ground)
        )
    ground = max(ground, body.top)
    return Shape(with_grounds_raised(shape.fit, [ground - shape.ground]), shape.share, ground)


def with_ground_cautions(fit: Fit, subject: FitSubject, ground: float) -> Fit:
    """The fit of one body, with a warning if the ground above it was only assumed."""
    cautions = ground_cautions(subject.observations.sensors, [ground])
    return dataclasses.replace(fit, warnings=cautions + fit.warnings)


def _checked_data(subject: FitSubject, request: FitRequest, progress: Progress) -> Data:
    sensors = subject.observations.sensors
    check_stations(subject.run.model, sensors, sensors.up, progress)
    return subject.run.fit_data(subject.observations, request.noise, request.regional_order)


def _fit_on_terrain(
    model: Model, data: Data, request: FitRequest, terrain: Terrain, watch: Watcher
) -> Fitted:
    """Fits the model's bodies, each below its own ground.

    A fit holds the ground still. So where a body has moved under other ground, which changes what
    its depth, its bounds and its burial mean, it is fitted again from there.
    """
    pairs = list(zip(model.rows, model.bodies))
    free = [[*(request.free or free_names(row, body)), *request.also_free] for row, body in pairs]
    free = [names * (index not in request.held) for index, names in enumerate(free)]
    if request.window is not None:
        free = [names * request.window.holds(body) for names, body in zip(free, model.bodies)]
    bounds = [parse_bounds(row.values.get("bounds")) | dict(request.bounds) for row in model.rows]
    bodies = model.bodies
    grounds = model.grounds
    starts = request.starts
    fits = []
    for _ in range(_MOST_GROUNDINGS):
        fit = fit_bodies(
            bodies,
            data,
            free,
            bounds=bounds,
            ground=grounds,
            robust=request.robust,
            starts=starts,
            plain=request.plain,
            watch=watch,
        )
        fits.append(fit)
        held = grounds
        grounds = [terrain.ground_after_move(*pair, body) for pair, body in zip(pairs, fit.bodies)]
        if fit.stopped or not any(
            is_notable(ground - before, ground - body.elevation)
            for body, ground, before in zip(fit.bodies, grounds, held)
        ):
            break
        bodies = [
            _with_far_end(body if "depth" in names else raised(body, ground - before), given, data)
            for body, given, names, ground, before in zip(
                fit.bodies, model.bodies, free, grounds, held
            )
        ]
        starts = 1
        if fit.conductance is not None and isinstance(data, AemData):
            data = data.with_conductance(fit.conductance)
    # What is left of a change must neither alter a depth that was held nor uncover a body.
    grounds = [
        ground if "depth" in names and body.top < ground else before
        for body, names, ground, before in zip(fit.bodies, free, grounds, held)
    ]
    details = dataclasses.replace(fit.details, before=fits[0].details.before)
    fit = dataclasses.replace(fit, improved=any(each.improved for each in fits), details=details)
    return with_grounds_raised(fit, [new - old for new, old in zip(grounds, held)]), grounds


def with_grounds_raised(fit: Fit, rises: Sequence[float]) -> Fit:
    """The fit, with the intervals of its depths taken from grounds so many metres higher."""
    intervals = [
        own
        | {
            name: (max(own[name][0] + rise, min(own[name][0], 0.0)), own[name][1] + rise)
            for name in ("depth", "depth_to_top")
            if name in own
        }
        for own, rise in zip(fit.intervals, rises)
    ]
    return dataclasses.replace(fit, intervals=intervals)


def _with_far_end(body: Body, given: Body, data: Data) -> Body:
    """The body with an end far away, if a fit has just made it endless, so that it stays free."""
    size = body.endless_size
    if size is None or getattr(body, size) is not None or getattr(given, size) is None:
        return body
    return body.changed(**{size: _FAR_END * float(data.distance_from(body.east, body.north).max())})


def fit_columns(fit: Fit, index: int) -> dict[str, Any]:
    """One body's uncertainties and samples."""
    return fit_values(fit, index) | samples_column(fit, index)


def proposed_values(proposal: Fit) -> dict[str, Any]:
    """The columns of a proposed body's uncertainties, and what a later fit is to free."""
    return fit_columns(proposal, 0) | {"free": ", ".join(proposal.deviations[0])}


def fitted_values(fit: Fit, index: int, ground: float) -> dict[str, Any]:
    """A fitted body's columns, with those of its uncertainties."""
    return stored_values(fit.bodies[index], ground) | fit_columns(fit, index)
