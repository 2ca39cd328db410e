"""Fits on a model's rows: what the algorithms and the dock both call."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from ...core import AemData, fit_bodies
from ...core.bodies import Body
from ...core.bodies.records import Bounds
from ...core.data.base import Data
from ...core.fitting.jobs.fit import misfits_of
from ...core.fitting.report.result import Fit, with_warnings
from ...core.fitting.report.warnings import Code, FitWarning, warnings_of
from ...core.fitting.solve.monitor import State, Watcher
from ...core.fitting.starts.window import Circle, out_of_sight, within
from ..messages import Progress, tr
from ..model.fit_columns import fit_values
from ..model.ground import Terrain, is_notable, raised
from ..model.kept_fit import kept_fit, samples_column
from ..model.placed_model import Model
from ..model.rows import BodyRow, stored_values
from ..survey.observations import Observations
from .fit_text import parse_bounds, parse_names
from .fit_window import Window
from .run import Run
from .station_checks import check_stations, ground_cautions

Fitted = tuple[Fit, list[float]]
"""A fit, and the ground above each of its bodies."""

_PASSES = ((0.0, 0.8), (0.8, 0.95), (0.95, 1.0))
"""The share of the progress bar that each pass of a fit takes."""
_FAR_END = 30  # times the distance to the farthest station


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
    """The window of the stations that count. Bodies outside a drawn one are held as they are."""
    free: Sequence[str] = ()
    bounds: Mapping[str, Bounds] = dataclasses.field(default_factory=dict)
    also_free: Sequence[str] = ()
    robust: bool = False
    starts: int = 4
    plain: bool = False


@dataclass(frozen=True)
class FitSubject:
    """What a fit works on: a run, its data, and the ground that its bodies lie under."""

    run: Run
    observations: Observations
    terrain: Terrain


def fit_run(subject: FitSubject, request: FitRequest, progress: Progress, watch: Watcher) -> Fitted:
    """Fits the run's bodies. What is amiss with the stations goes to `progress`."""
    model = subject.run.model
    data = checked_data(subject, request, progress)
    if request.within is not None:
        circles = [Circle(body.east, body.north, request.within) for body in model.bodies]
        data = data.take(within(data, circles))
    # Nothing would stop a body that no station is near from drifting off to serve as a regional.
    held = out_of_sight(data, model.bodies) if len(data) else ()
    fit, grounds = _fit_following_bodies(subject, data, request, held, watch)
    at = subject.observations
    limits = subject.run.with_bodies(fit.bodies).cautions_at(at.sensors, at.heading)
    warnings = [
        *warnings_of(Code.NO_GROUND, ground_cautions(at.sensors, grounds)),
        *fit.details.warnings,
        *(FitWarning(Code.MODEL_LIMIT, text, (index,)) for index, text in limits.items()),
    ]
    if held:
        names = ", ".join(model.rows[index].label for index in held)
        text = tr("Far from these stations, and so not changed: {names}.", names=names)
        warnings.insert(0, FitWarning(Code.FAR_FROM_STATIONS, text, held))
    details = dataclasses.replace(fit.details, held=tuple(sorted({*held, *fit.details.held})))
    return with_warnings(dataclasses.replace(fit, details=details), warnings), grounds


def _fit_following_bodies(
    subject: FitSubject, data: Data, request: FitRequest, held: Sequence[int], watch: Watcher
) -> Fitted:
    """Fits the model's bodies, other than those `held`, each below its own ground.

    A fit keeps its window and its grounds still. Where a body has outgrown the first, or has moved
    under other ground, the fit goes on from there with the new ones.
    """
    model = subject.run.model
    pairs = list(zip(model.rows, model.bodies))
    window = request.window and request.window.covering(data, model.bodies, held)
    if window and not any(map(window.holds, model.bodies)):
        raise ValueError(tr("No body lies in the window. Drag it over one, or reset it."))
    free = [
        []
        if index in held or (window and not window.holds(body))
        else [*(request.free or free_names(row, body)), *request.also_free]
        for index, (row, body) in enumerate(pairs)
    ]
    bounds = [parse_bounds(row.values.get("bounds")) | dict(request.bounds) for row in model.rows]
    bodies, grounds, earlier = model.bodies, model.grounds, _kept_samples(model)
    fits: list[Fit] = []
    for start, end in _PASSES:
        inside = data.take(within(data, window.circles)) if window else data
        before = misfits_of(model.bodies, inside)
        if fits and fits[-1].conductance is not None and isinstance(inside, AemData):
            inside = inside.with_conductance(fits[-1].conductance)
        fit = fit_bodies(
            bodies,
            inside,
            free,
            bounds=bounds,
            ground=grounds,
            robust=request.robust,
            starts=1 if fits else request.starts,
            plain=request.plain,
            earlier=earlier,
            watch=partial(_watch_part, watch, start, end),
        )
        fits.append(fit)
        used_grounds, used_circles = grounds, window.circles if window else ()
        grounds = [
            subject.terrain.ground_after_move(*pair, body) for pair, body in zip(pairs, fit.bodies)
        ]
        rises = [new - old for new, old in zip(grounds, used_grounds)]
        if window and not window.radius:
            window = window.covering(data, fit.bodies, held)
        depths = (ground - body.elevation for ground, body in zip(grounds, fit.bodies))
        has_outgrown = window and not set(window.circles) <= set(used_circles)
        if fit.stopped or not (has_outgrown or any(map(is_notable, rises, depths))):
            break
        bodies = [
            _with_far_end(body if "depth" in names else raised(body, rise), given, data)
            for body, given, names, rise in zip(fit.bodies, model.bodies, free, rises)
        ]
        earlier = fit.samples
    # What is left of a change must neither alter a depth that was held nor uncover a body.
    grounds = [
        ground if "depth" in names and body.top < ground else used
        for body, names, ground, used in zip(fit.bodies, free, grounds, used_grounds)
    ]
    details = dataclasses.replace(fit.details, before=before, window=used_circles)
    fit = dataclasses.replace(fit, improved=any(each.improved for each in fits), details=details)
    return with_grounds_raised(fit, [new - old for new, old in zip(grounds, used_grounds)]), grounds


def _watch_part(watch: Watcher, start: float, end: float, state: State) -> None:
    watch(State(state.bodies, start + state.progress * (end - start)))


def _kept_samples(model: Model) -> list[list[Body]]:
    """The samples that the rows keep of their last fits, put together as whole models."""
    kept = (kept_fit(*pair, model.crs, model.frame) for pair in zip(model.rows, model.bodies))
    own = [
        [first for first, *_ in (each.samples if each else ()) if first.kind == body.kind] or [body]
        for each, body in zip(kept, model.bodies)
    ]
    count = max(map(len, own), default=0)
    return [[samples[index % len(samples)] for samples in own] for index in range(count)]


def with_ground_cautions(fit: Fit, subject: FitSubject, ground: float) -> Fit:
    """The fit, with a warning if this ground above its bodies was only assumed."""
    cautions = ground_cautions(subject.observations.sensors, [ground])
    return with_warnings(fit, [*warnings_of(Code.NO_GROUND, cautions), *fit.details.warnings])


def checked_data(subject: FitSubject, request: FitRequest, progress: Progress) -> Data:
    """The subject's data. What is amiss with the stations goes to `progress`."""
    sensors = subject.observations.sensors
    check_stations(subject.run.model, sensors, sensors.up, progress)
    return subject.run.fit_data(subject.observations, request.noise, request.regional_order)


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
    """The columns of one body's uncertainties and samples."""
    return fit_values(fit, index) | samples_column(fit, index)


def proposed_values(proposal: Fit, index: int) -> dict[str, Any]:
    """The columns of a proposed body's uncertainties, and what a later fit is to free."""
    return fit_columns(proposal, index) | {"free": ", ".join(proposal.deviations[index])}


def fitted_values(fit: Fit, index: int, ground: float) -> dict[str, Any]:
    """A fitted body's columns, with those of its uncertainties."""
    return stored_values(fit.bodies[index], ground) | fit_columns(fit, index)
