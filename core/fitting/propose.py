"""A fitted body from one click on an anomaly."""

from __future__ import annotations

import dataclasses
import math
from functools import partial

import numpy as np

from ..bodies import Body
from ..regional import fit_regional
from .data import AemData, Data, MagneticData
from .inference import Bodies
from .plain_proposal import described, plain_proposal, stations_near
from .pool import pooled_fit
from .result import SAMPLES, Fit
from .rivals import STANDS_OUT, Rival, evidence_of_bodies, moved_to, on_all_stations
from .scan import simple_sources
from .site import CELLS_OF_A_BODY, Site
from .variables import Watcher
from .variants import Variants
from .window import Circle, covering

_WINDOW = 3.5  # depths of the simple source below the sensor
_SHARPER = 5.0
_PLAIN_TO_SEE = 10.0  # Such a contrast is offered, with a warning, even on weak evidence.
_RESIZED = 1.6  # A window that is off by more than this factor is chosen again.
_AT_CLICK = 0.2  # of its peak: the least that a body's anomaly is near the click
_LEAST_CONTRAST = 6.0  # median residuals, which is four deviations of independent noise


def propose_body(
    kind: type[Body],
    data: Data,
    east: float,
    north: float,
    *,
    ground: float = 0.0,
    radius: float | None = None,
    name: str = "",
    plain: bool = False,
    watch: Watcher | None = None,
) -> Fit:
    """Fits a new body to the anomaly at a point, with no guess of its shape or strength.

    It has a remanence, a plunge or a dipole's length only where the evidence is for one.

    Parameters
    ----------
    kind : type
        The class of the body, such as `Pipe`. EM data take a `Conductor`.
    data : MagneticData or AemData
        The survey.
    east, north : float
        A point on the anomaly, in m.
    ground : float, default 0
        Elevation of the ground, in m, below which the body is kept.
    radius : float, optional
        Only stations within this many metres of the point are used. Without it, those that the
        anomaly covers.
    name : str, optional
        The body's name.
    plain : bool, default False
        Whether to fit by ordinary least squares, with no background or priors.
    watch : callable, optional
        How the dock follows a fit. It is no part of the promised interface.

    Returns
    -------
    Fit
        As from `fit_bodies`, with one body.

    Raises
    ------
    ValueError
        If too few stations lie there, or nothing there stands out from the background.
    """
    if kind.is_conductor != isinstance(data, AemData):
        raise ValueError("EM data take a conductor, and magnetic or gravity data any other kind")
    if plain or not isinstance(data, MagneticData):
        return plain_proposal(kind, data, Circle(east, north, radius or 0.0), ground, name, watch)
    with np.errstate(all="ignore"):
        window = Circle(east, north, radius or math.inf)
        sources = simple_sources(stations_near(data, window), east, north, ground)
        if radius is None:
            deepest = sources[0]
            window = Circle(deepest.east, deepest.north, _WINDOW * data.reach(deepest))
        near = stations_near(data, window)
        site = Site(near, _needing_cells(near, sources), False, CELLS_OF_A_BODY)
        starts = [
            [start._replace(values=start.values | {"name": name}) for start in each]
            for each in zip(*(kind.fit_starts(described(each, near, ground)) for each in sources))
        ]
        is_here = partial(
            _is_at, site.cells.data, [(east, north), *((s.east, s.north) for s in sources)]
        )
        rivals = Variants(kind, site, ground, watch, is_here).rivals(starts)
        if rivals and radius is None:
            window, rivals = _in_covering_window(data, window, rivals, ground)
        evidence = evidence_of_bodies(rivals[0]) if rivals else 0.0
        least = _LEAST_CONTRAST if evidence >= STANDS_OUT else _PLAIN_TO_SEE
        if not rivals or not _contrast(rivals[0]) > least:
            raise ValueError(
                "There is no anomaly here that a body of this kind explains: nothing stands out "
                "from the background"
            )
        fit = pooled_fit(on_all_stations(rivals), SAMPLES, evidence)
    return dataclasses.replace(fit, details=dataclasses.replace(fit.details, window=(window,)))


def _needing_cells(data: MagneticData, sources: list[Body]) -> list[Body]:
    """The deepest source, and any that is too sharp to be seen on the cells about that."""
    deepest, *others = sources
    return [deepest, *(s for s in others if _SHARPER * data.reach(s) < data.reach(deepest))]


def _is_at(cells: MagneticData, places: list[tuple[float, float]], bodies: Bodies) -> bool:
    """Whether the body's anomaly is the one that was clicked on, and not a neighbour."""
    distances = np.array([cells.distance_from(*place) for place in places])
    beyond_nearest = distances - distances.min(axis=1, keepdims=True)
    near = beyond_nearest.min(axis=0) <= cells.reach_of_top(bodies[0]) / 2
    sizes = np.abs(cells.response(bodies, [0.0])[0])
    return bool(sizes[near].max() > _AT_CLICK * sizes.max())


def _in_covering_window(
    data: MagneticData, window: Circle, rivals: list[Rival], ground: float
) -> tuple[Circle, list[Rival]]:
    """The same, unless the best body's anomaly turns out much wider or narrower than the window."""
    bodies = rivals[0].optimum.bodies
    cover = covering(data, bodies[0], ground)
    if 1 / _RESIZED < cover.radius / window.radius < _RESIZED:
        return window, rivals
    site = Site(stations_near(data, cover), bodies, False, CELLS_OF_A_BODY)
    moved = moved_to(rivals, site)
    return (cover, moved) if moved else (window, rivals)


def _contrast(rival: Rival) -> float:
    """The range of the body's anomaly, over the usual size of what it leaves around it."""
    best = rival.optimum
    cells = best.learnt.data
    anomaly = best.posterior.modelled(best.point.x)
    contrasts = []
    for observed, own in zip(cells.observed, anomaly):
        known = np.isfinite(observed)
        east, north = cells.table[:2, known]
        left = (observed - own)[known]
        left -= fit_regional(1, east, north, left, 0 * left).at(east, north)
        contrasts.append(np.ptp(own[known]) / np.median(np.abs(left)))
    return float(max(contrasts))
