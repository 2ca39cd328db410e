"""A body of any kind fitted to one target, as a click on it would be."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ...core import propose_body
from ...core.bodies import Body
from ...core.constants import Array, Indices
from ...core.fitting.data import Data
from ...core.fitting.result import Fit
from ...core.fitting.target_group import Pick
from ..messages import Progress, tr
from ..model.new_body import OF_NEW_BODIES
from ..runs.fitting import FitRequest, FitSubject, propose_in_run

_NEAR = 3.0  # radii, within which a long body's window is chosen


def stations_for(pick: Pick, east: Array, north: Array) -> Indices:
    """The stations that a fit to the target may use: all, where it has no radius."""
    reach = _NEAR * pick.radius if math.isfinite(pick.radius) else math.inf
    rows = np.flatnonzero((np.abs(east - pick.east) < reach) & (np.abs(north - pick.north) < reach))
    if not rows.size:
        raise ValueError(tr("No station lies near it."))
    return rows


def fitted_to_target(
    kind: type[Body], pick: Pick, subject: FitSubject, request: FitRequest, progress: Progress
) -> tuple[Fit, float]:
    """The fit, and the ground above its body. The radius is the window of any but a long body."""
    radius = pick.radius if math.isfinite(pick.radius) and not kind.is_long else None
    options: dict[str, Any] = OF_NEW_BODIES | {"name": pick.name, "plain": request.plain}

    def propose(data: Data, ground: float) -> Fit:
        def watch(_: object) -> None:
            progress.reach(0)

        place = (pick.east, pick.north)
        return propose_body(
            kind, data, *place, ground=ground, radius=radius, watch=watch, **options
        )

    fit, (ground,) = propose_in_run(subject, request, propose, pick.ground, Progress())
    return fit, ground
