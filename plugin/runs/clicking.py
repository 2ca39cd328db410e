"""New bodies for the anomaly at a place in a run: what a click and a target list both call."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...core import DrilledHole, fit_bodies
from ...core.bodies import Body
from ...core.data.base import Data
from ...core.fitting.jobs.interpret import Drilling, interpreted
from ...core.fitting.jobs.propose import propose
from ...core.fitting.report.alternatives import with_alternatives
from ...core.fitting.report.result import Fit
from ...core.fitting.solve.monitor import Watcher
from ...core.fitting.starts.window import Circle, in_window, within
from ...core.fitting.terms.hole_conditions import indices_near
from ..messages import Progress
from ..model.new_body import OF_NEW_BODIES
from .fitting import FitRequest, FitSubject, with_ground_cautions, with_grounds_raised


class ClickRequest(NamedTuple):
    """Where to fit new bodies, and how."""

    kind: type[Body] | None
    """The kind of the one body; None to choose the number and kinds of bodies."""
    place: tuple[float, float]
    ground: float
    """The ground's elevation in m, wherever the survey's is not known."""
    radius: float | None
    circles: Sequence[Circle] = ()
    """The circles outside which no station counts, if there are any."""
    insists: bool = False
    """Whether a chosen kind is fitted even where nothing stands out."""


def click_in_run(
    subject: FitSubject,
    request: FitRequest,
    click: ClickRequest,
    names: Sequence[str],
    progress: Progress,
    watch: Watcher,
) -> Fit:
    """Fits new bodies, which take these names in turn, to what the run's bodies leave unexplained.

    The fit's `details.grounds` are those right above its bodies.
    """

    def ground_at(east: float, north: float) -> float:
        known = subject.terrain.at(east, north)[1]
        return click.ground if math.isnan(known) else known

    model = subject.run.model
    data = subject.first(request).checked_data(progress)
    data = data.take(within(data, click.circles)) if click.circles else data
    data = data.without(model.bodies, model.grounds)
    kind, place, radius = click.kind, click.place, click.radius
    if kind is None:
        fit = interpreted(
            data, place, ground_at, radius, names, watch, Drilling(subject.holes, model.bodies)
        )
        return with_alternatives(
            [each._replace(fit=_under_own_grounds(each.fit, subject)) for each in fit.alternatives]
        )
    keywords = OF_NEW_BODIES | {"name": names[0]}
    fit = propose(
        kind, data, place, ground_at, radius, keywords, request.plain, watch, click.insists
    )
    return _under_own_grounds(_honouring_holes(fit, data, subject, request, watch), subject)


def _honouring_holes(
    fit: Fit, data: Data, subject: FitSubject, request: FitRequest, watch: Watcher
) -> Fit:
    """A click's one body, fitted again if holes are near it that the model does not yet explain."""
    (body,), others = fit.bodies, subject.run.model.bodies
    near = indices_near(subject.holes, [(body, data.sensor_distance_of_top(body))])
    holes = [subject.holes[index] for index in near]
    holes = [hole for hole in holes if not _is_explained(hole, others)]
    if holes and not request.plain:
        window = fit.details.window
        again = fit_bodies(
            fit.bodies,
            in_window(data, window),
            list(fit.deviations[0]),
            holes=holes,
            ground=fit.details.grounds,
            earlier=fit.samples,
            watch=watch,
        )
        fit = dataclasses.replace(again, details=dataclasses.replace(again.details, window=window))
    known = () if request.plain else tuple(subject.holes)
    return dataclasses.replace(fit, details=dataclasses.replace(fit.details, holes=known))


def _is_explained(hole: DrilledHole, bodies: Sequence[Body]) -> bool:
    """Whether a hole has intercepts, and the middle of each lies in one of some bodies."""
    middles = hole.at([(first + last) / 2 for first, last in hole.intercepts])
    is_inside = [
        np.zeros(len(hole.intercepts), bool),
        *(body.contains(*middles) for body in bodies),
    ]
    return bool(hole.intercepts) and bool(np.any(is_inside, axis=0).all())


def _under_own_grounds(fit: Fit, subject: FitSubject) -> Fit:
    """The fit with each body's depths taken from the ground right above it, where that is known."""
    used = fit.details.grounds
    known = [subject.terrain.at(body.east, body.north)[1] for body in fit.bodies]
    if any(map(math.isnan, known)):
        return with_ground_cautions(fit, subject, used[0])
    grounds = tuple(max(ground, body.top) for ground, body in zip(known, fit.bodies))
    fit = with_grounds_raised(fit, [new - old for new, old in zip(grounds, used)])
    return dataclasses.replace(fit, details=dataclasses.replace(fit.details, grounds=grounds))
