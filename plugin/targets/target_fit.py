"""A body of any kind fitted to one target, as a click on it would be."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ...core.bodies import Body
from ...core.constants import Array, Indices
from ...core.data.base import Data
from ...core.fitting.jobs.click import GroundAt
from ...core.fitting.jobs.propose import propose
from ...core.fitting.jobs.target_group import Pick
from ...core.fitting.report.result import Fit
from ...core.fitting.solve.monitor import State
from ..messages import Progress, tr
from ..model.new_body import OF_NEW_BODIES
from ..runs.fitting import FitRequest, FitSubject, propose_in_run

_NEAR = 3.0  # radii, within which a long body's window is chosen


def stations_for(pick: Pick, east: Array, north: Array) -> Indices:
    """The stations that a fit to the target may use: all, where it has no radius."""
    farthest = _NEAR * pick.radius if math.isfinite(pick.radius) else math.inf
    rows = np.flatnonzero(
        (np.abs(east - pick.east) < farthest) & (np.abs(north - pick.north) < farthest)
    )
    if not rows.size:
        raise ValueError(tr("No station lies near it."))
    return rows


def fitted_to_target(
    kind: type[Body], pick: Pick, subject: FitSubject, request: FitRequest, progress: Progress
) -> tuple[Fit, float]:
    """The fit, and the ground above its body. The radius is the window of any but a long body."""
    radius = pick.radius if math.isfinite(pick.radius) and not kind.is_long else None
    keywords: dict[str, Any] = OF_NEW_BODIES | {"name": pick.name}

    def watch(state: State) -> None:
        progress.reach(state.progress)

    def click(data: Data, ground_at: GroundAt) -> Fit:
        place = (pick.east, pick.north)
        return propose(kind, data, place, ground_at, radius, keywords, request.plain, watch)

    fit, (ground,) = propose_in_run(subject, request, click, pick.ground, Progress())
    return fit, ground
