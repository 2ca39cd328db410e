"""Fits on a model's rows: what the algorithms and the dock both call."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ...core import AemData, fit_bodies
from ...core.bodies import Body
from ...core.bodies.records import Bounds
from ...core.data.base import Data
from ...core.data.drilled_hole import DrilledHole
from ...core.fitting.report.own_misfit import own_misfit
from ...core.fitting.report.result import Fit, SurveyMisfits, with_warnings
from ...core.fitting.report.summary import with_misfits_before
from ...core.fitting.report.warnings import Code, FitWarning, warnings_of
from ...core.fitting.solve.monitor import State, Watcher
from ...core.fitting.starts.window import FEWEST_STATIONS, Circle, in_window, out_of_sight
from ...core.regional import far_below_best
from ..messages import Progress, tr
from ..model.fit_columns import fit_values
from ..model.ground import Terrain, is_notable, raised
from ..model.kept_fit import kept_fit, samples_column
from ..model.placed_model import Model
from ..model.rows import stored_values
from ..survey.observations import Observations
from ..survey.regional import RegionalChoice
from .fit_text import parse_bounds, parse_measured
from .fit_window import Window
from .freedom import breaks_bounds, free_in, is_out_of_bounds, local_bounds
from .misfit_text import survey_lines
from .run import Run
from .station_checks import check_stations, ground_cautions

Fitted = tuple[Fit, list[float]]
"""A fit, and the ground above each of its bodies."""

_PASSES = ((0.0, 0.8), (0.8, 0.95), (0.95, 1.0))
"""The share of the progress bar that each pass of a fit takes."""
_FAR_END = 30  # times the distance to the farthest station


@dataclass(frozen=True)
class FitRequest:
    """How to fit. `free` and `bounds` are for all bodies, and override each row's own.

    The `regional` and the `noise` are those of the first survey.
    """

    regional: RegionalChoice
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
    only: int | None = None
    """The feature id of the one body to fit, if all the others are to be held."""


@dataclass(frozen=True)
class FittedSurvey:
    """One survey of a fit: its run, its readings, and what is known of their regional and noise."""

    run: Run
    observations: Observations
    regional: RegionalChoice
    noise: Mapping[str, float] | None
    name: str = ""

    def data(self) -> Data:
        """The readings as the core takes them. A regional that is given has been taken off."""
        at = self.observations
        if isinstance(self.regional, int):
            return self.run.fit_data(at, self.noise, self.regional)
        trends = self.regional.at(at.sensors.on_map, at.observed)
        less = {name: values - trends[name] for name, values in at.observed.items()}
        return self.run.fit_data(dataclasses.replace(at, observed=less), self.noise, -1)

    def checked_data(self, progress: Progress) -> Data:
        """The data. What is amiss with the stations goes to `progress`."""
        sensors = self.observations.sensors
        check_stations(self.run.model, sensors, sensors.up, progress)
        return self.data()


@dataclass(frozen=True)
class FitSubject:
    """What a fit works on: a run, its data, the ground that its bodies lie under, and holes."""

    run: Run
    observations: Observations
    terrain: Terrain
    holes: Sequence[DrilledHole] = ()

    def first(self, request: FitRequest, name: str = "") -> FittedSurvey:
        return FittedSurvey(self.run, self.observations, request.regional, request.noise, name)


class JointSubject(NamedTuple):
    """A model with all the surveys that it is fitted to, and the ground and holes they share."""

    model: Model
    surveys: Sequence[FittedSurvey]
    terrain: Terrain
    holes: Sequence[DrilledHole] = ()


def fit_run(
    subject: JointSubject, request: FitRequest, progress: Progress, watch: Watcher
) -> Fitted:
    """Fits a model's bodies. What is amiss with the stations goes to `progress`.

    The fit's `details.of_surveys` has each survey, with no stations for one that is left out.
    """
    model = subject.model
    surveys = [each.checked_data(_naming(each, subject, progress)) for each in subject.surveys]
    if request.within is not None:
        circles = [Circle(body.east, body.north, request.within) for body in model.bodies]
        surveys = [in_window(data, circles) for data in surveys]
    # Nothing would stop a body that no station is near from drifting off to serve as a regional.
    far = out_of_sight(surveys, model.bodies)
    kept = [
        index
        for index, row in enumerate(model.rows)
        if row.is_locked or request.only not in (None, row.feature_id)
    ]
    if len(kept) == len(model.rows) and not request.also_free:
        raise ValueError(tr("Every body to be fitted is locked. Unlock one in the Model tab."))
    far = tuple(index for index in far if index not in kept)
    fit, grounds = _fit_following_bodies(subject, surveys, request, [*far, *kept], watch)
    first = subject.surveys[0].observations.sensors
    warnings = [
        *warnings_of(Code.NO_GROUND, ground_cautions(first, grounds)),
        *fit.details.warnings,
    ]
    for survey, misfits in zip(subject.surveys, fit.details.of_surveys):
        warnings += _limit_warnings(survey, model, fit)
        if not misfits.stations:
            text = tr(
                "{survey} has too few stations here, and is left out. Widen the fit window to "
                "include it.",
                survey=survey.name,
            )
            warnings.append(FitWarning(Code.LEFT_OUT, text))
    if far:
        names = ", ".join(model.rows[index].label for index in far)
        text = tr("Far from these stations, and so not changed: {names}.", names=names)
        warnings.insert(0, FitWarning(Code.FAR_FROM_STATIONS, text, far))
    details = dataclasses.replace(fit.details, held=tuple(sorted({*far, *kept, *fit.details.held})))
    details = dataclasses.replace(details, of_bodies=_own_misfits(fit, surveys, details.held))
    if len(surveys) > 1:
        named = [(each.name, each.run.units) for each in subject.surveys]
        lines = survey_lines(fit, named, with_before=False)
        warnings[:0] = _poor_survey_warnings(fit, [name for name, _ in named])
        details = dataclasses.replace(details, survey_lines=tuple(lines))
    return with_warnings(dataclasses.replace(fit, details=details), warnings), grounds


def _own_misfits(
    fit: Fit, surveys: Sequence[Data], held: Sequence[int]
) -> dict[int, SurveyMisfits]:
    if (conductance := fit.conductance) is not None:
        surveys = [
            each.with_conductance(conductance) if isinstance(each, AemData) else each
            for each in surveys
        ]
    fitted = (index for index in range(len(fit.bodies)) if index not in held)
    return {n: own for n in fitted if (own := own_misfit(fit.bodies, n, surveys)) is not None}


def _poor_survey_warnings(fit: Fit, names: Sequence[str]) -> list[FitWarning]:
    """A warning for each survey that a joint fit explains far less of than another."""
    shares = {
        name: max(np.nan_to_num(each.r2) for each in misfits.after.values())
        for name, misfits in zip(names, fit.details.of_surveys)
        if misfits.after
    }
    text = tr(
        "The model does not fit {name}: its R² is {own:.2f}, against {most:.2f} for {best}. Try "
        "another shape or a second body, or fit these surveys separately."
    )
    texts = (
        text.format(name=name, own=shares[name], most=shares[best], best=best)
        for name, best in far_below_best(shares)
    )
    return warnings_of(Code.POOR_FIT, texts)


def _naming(survey: FittedSurvey, subject: JointSubject, progress: Progress) -> Progress:
    """The progress, whose warnings name the survey where there are several."""
    is_alone = len(subject.surveys) == 1
    return progress if is_alone else progress.reworded(lambda text: f"{survey.name}: {text}")


def _limit_warnings(survey: FittedSurvey, model: Model, fit: Fit) -> list[FitWarning]:
    """Warnings of fitted bodies whose response in a survey is beyond what their kind models."""
    ids = [row.feature_id for row in model.rows]
    indices = [ids.index(row.feature_id) for row in survey.run.model.rows]
    at, run = survey.observations, survey.run.with_bodies([fit.bodies[i] for i in indices])
    limits = run.cautions_at(at.sensors, at.heading)
    return [FitWarning(Code.MODEL_LIMIT, text, (indices[own],)) for own, text in limits.items()]


def _fit_following_bodies(
    subject: JointSubject,
    surveys: Sequence[Data],
    request: FitRequest,
    held: Sequence[int],
    watch: Watcher,
) -> Fitted:
    """Fits the model's bodies, other than those `held`, each below its own ground.

    A fit keeps its window, its grounds and its bounds still. Where a body has outgrown the first,
    has moved under other ground, or has slid past a bound that runs askew of the local frame, the
    fit goes on from there with the new ones.
    """
    model = subject.model
    pairs = list(zip(model.rows, model.bodies))
    window = request.window and request.window.covering(surveys, model.bodies, held)
    if window and not any(map(window.holds, model.bodies)):
        raise ValueError(
            tr("No body lies in the fit window. Drag the window over one, or reset it.")
        )
    free = [
        []
        if index in held or (window and not window.holds(body))
        else [*(request.free or free_in(surveys, row, body))]
        for index, (row, body) in enumerate(pairs)
    ]
    free = [[*names, *request.also_free] for names in free]
    on_map = [parse_bounds(row.values.get("bounds")) | dict(request.bounds) for row in model.rows]
    measured = [parse_measured(row.values.get("measured")) for row in model.rows]
    bodies, grounds, earlier = model.bodies, model.grounds, _kept_samples(model)
    fits: list[Fit] = []
    for start, end in _PASSES:
        inside = [in_window(data, window.circles) if window else data for data in surveys]
        used = [data for data in inside if len(data) >= FEWEST_STATIONS] or inside[:1]
        under = used
        if fits and (conductance := fits[-1].conductance) is not None:
            under = [d.with_conductance(conductance) if isinstance(d, AemData) else d for d in used]
        fit = fit_bodies(
            bodies,
            under,
            free,
            holes=subject.holes,
            measured=measured,
            bounds=[local_bounds(own, body, model) for own, body in zip(on_map, bodies)],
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
            window = window.covering(surveys, fit.bodies, held)
        depths = (ground - body.elevation for ground, body in zip(grounds, fit.bodies))
        has_outgrown = window and not set(window.circles) <= set(used_circles)
        has_slid = any(is_out_of_bounds(*each, model) for each in zip(on_map, fit.bodies, free))
        if fit.stopped or not (has_outgrown or has_slid or any(map(is_notable, rises, depths))):
            break
        bodies = [
            _with_far_end(body if "depth" in names else raised(body, rise), given, surveys[0])
            for body, given, names, rise in zip(fit.bodies, model.bodies, free, rises)
        ]
        earlier = fit.samples
    # What is left of a change must not alter a depth that was held, take one beyond its bounds, or
    # uncover a body.
    limits = [own.get("depth", (-np.inf, np.inf)) for own in on_map]
    grounds = [
        new if "depth" in names and b.top < new and low <= new - b.elevation <= high else old
        for b, names, (low, high), new, old in zip(fit.bodies, free, limits, grounds, used_grounds)
    ]
    with np.errstate(all="ignore"):
        of_used = iter(with_misfits_before(fit, model.bodies, used).details.of_surveys)
    of_surveys = tuple(next(of_used) if d in used else SurveyMisfits(0, {}, {}) for d in inside)
    background = fit.details.background if used[0] is inside[0] else None
    details = dataclasses.replace(
        fit.details, of_surveys=of_surveys, window=used_circles, background=background
    )
    # A start that breaks its bounds cannot compete with the fit, however well it matches the data.
    is_improved = any(each.improved for each in fits) or any(
        breaks_bounds(own, body, names, model, ground)
        for own, body, names, ground in zip(on_map, model.bodies, free, model.grounds)
    )
    fit = dataclasses.replace(fit, improved=is_improved, details=details)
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


def fit_columns(fit: Fit, index: int, ground: float) -> dict[str, Any]:
    """The columns of one body's uncertainties and samples."""
    return fit_values(fit, index) | samples_column(fit, index, ground)


def proposed_values(proposal: Fit, index: int) -> dict[str, Any]:
    """The columns of a proposed body's uncertainties, and what a later fit is to free."""
    ground = proposal.details.grounds[index]
    return fit_columns(proposal, index, ground) | {"free": ", ".join(proposal.deviations[index])}


def fitted_values(fit: Fit, index: int, ground: float) -> dict[str, Any]:
    """A fitted body's columns, with those of its uncertainties."""
    return stored_values(fit.bodies[index], ground) | fit_columns(fit, index, ground)
