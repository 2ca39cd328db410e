"""Bodies fitted to one target, as a click on it would fit them."""

from __future__ import annotations

import math

import numpy as np

from ...core.bodies import Body
from ...core.constants import Array, Indices
from ...core.fitting.jobs.target_group import Pick
from ...core.fitting.report.result import Fit
from ...core.fitting.solve.monitor import State
from ...core.tuning import MOST_BODIES
from ..messages import Progress, tr
from ..runs.clicking import ClickRequest, click_in_run
from ..runs.fitting import FitRequest, FitSubject

INTERPRET = "interpret"
"""The name that stands, among those of the kinds, for choosing the number and kinds of bodies."""

_NEAR = 3.0  # radii, within which a window that follows the anomaly is chosen


def stations_near(x: float, y: float, radius: float, east: Array, north: Array) -> Indices:
    """The stations that a fit to the target at (x, y) may use: all, where it has no radius."""
    farthest = _NEAR * radius if math.isfinite(radius) else math.inf
    rows = np.flatnonzero((np.abs(east - x) < farthest) & (np.abs(north - y) < farthest))
    if not rows.size:
        raise ValueError(tr("No station lies near it."))
    return rows


def fitted_to_target(
    kind: type[Body] | None,
    pick: Pick,
    subject: FitSubject,
    request: FitRequest,
    progress: Progress,
) -> Fit:
    """The best model of a target, even if nothing stands out there.

    With no kind, it is interpreted. The pick's radius is the window of a compact kind, and other
    windows follow the anomaly.
    """
    is_compact = kind is not None and not kind.is_long
    radius = pick.radius if math.isfinite(pick.radius) and is_compact else None
    click = ClickRequest(kind, (pick.east, pick.north), pick.ground, radius, insists=True)

    def watch(state: State) -> None:
        progress.reach(state.progress)

    return click_in_run(subject, request, click, names_for(pick.name), Progress(), watch)


def names_for(target: str) -> list[str]:
    """The names of a target's bodies: its own for the first, and then "T1.2", "T1.3" and so on."""
    return [target, *(f"{target}.{number}" for number in range(2, MOST_BODIES + 1))]
