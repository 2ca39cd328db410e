"""A fitted body from one click on an anomaly."""

from __future__ import annotations

import dataclasses
import math
from functools import partial

import numpy as np

from ..bodies import Body
from ..regional import fit_regional
from .data import Data, MagneticData
from .em.data import AemData
from .em.propose import proposed_conductor
from .inference import Bodies
from .magnetic_site import CELLS_OF_A_BODY, MagneticSite
from .plain_proposal import FEWEST, described, plain_proposal, stations_near
from .pool import pooled_fit
from .result import SAMPLES, Fit
from .rivals import STANDS_OUT, Rival, evidence_of_bodies, moved_to, on_all_stations
from .scan import simple_sources
from .variables import Watcher
from .variants import Variants
from .window import Circle, covering, within

_WINDOW = 3.5  # depths of the simple source below the sensor
_WIDER = 2.5  # the second window's radius, over the first's
_RESIZED = 1.6  # A window that is off by more than this factor is chosen again.
_SHARPER = 3.0  # A source so many times shallower than another may be an anomaly of its own.
_AT_CLICK = 0.2  # of its peak: the least that a body's anomaly is near the click
_FLANK = 2.0  # times a body's reach
_LEAST_CONTRAST = 6.0  # median residuals, which is four deviations of independent noise
_PLAIN_TO_SEE = 8.0  # Such a contrast is offered, with a warning, even on weak evidence.
_SHARP_CONTRAST = 20.0  # That of a sharp anomaly, once the broad one under it is off as a curve.
_QUIETEST = 1e-3  # of the data's peak: the least residual that is counted
_CROWDED = 0.3  # R²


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
    if not plain and isinstance(data, AemData):
        with np.errstate(all="ignore"):
            return proposed_conductor(data, Circle(east, north, radius or 0.0), ground, name, watch)
    if plain or not isinstance(data, MagneticData):
        return plain_proposal(kind, data, Circle(east, north, radius or 0.0), ground, name, watch)
    click = _Click(kind, data, (east, north), ground, name, watch)
    with np.errstate(all="ignore"):
        given = Circle(east, north, radius or math.inf)
        sources = simple_sources(stations_near(data, given), east, north, ground)
        if radius is not None:
            found = click.fitted_in(given, sources, may_resize=False)
        else:
            found = click.fitted_about(sources)
        if not found.is_offered:
            raise ValueError(
                "There is no anomaly here that a body of this kind explains: nothing stands out "
                "from the background. If you know of a body here, place it yourself and fit it"
            )
        fit = pooled_fit(on_all_stations(found.rivals), SAMPLES, found.evidence)
    details = dataclasses.replace(fit.details, window=(found.window,))
    crowded = (
        f"The body explains only {max(fit.r2, 0):.0%} of its window: other anomalies crowd it."
    )
    warnings = [crowded] * (fit.r2 < _CROWDED) + fit.warnings
    return dataclasses.replace(fit, details=details, warnings=warnings)


class _Found:
    """The rivals in one window, best first, and whether the best is worth offering."""

    def __init__(self, window: Circle, rivals: list[Rival]) -> None:
        self.window = window
        self.rivals = rivals
        self.evidence = evidence_of_bodies(rivals[0]) if rivals else -math.inf
        self.stands_out = self.evidence >= STANDS_OUT
        least = _LEAST_CONTRAST if self.stands_out else _PLAIN_TO_SEE
        self.is_offered = bool(rivals) and _contrast(rivals[0]) > least


@dataclasses.dataclass(frozen=True)
class _Click:
    kind: type[Body]
    data: MagneticData
    place: tuple[float, float]
    ground: float
    name: str
    watch: Watcher | None

    def fitted_about(self, sources: list[Body]) -> _Found:
        """A sharp anomaly on a broad one is tried first, as a click seldom falls on one by chance.

        An anomaly that fills its window passes for background, so a wider one is tried last.
        """
        deepest, sharpest = sources[0], sources[-1]
        window = self._window_of(deepest)
        if _SHARPER * self.data.reach(sharpest) < self.data.reach(deepest):
            sharp = self.fitted_in(self._window_of(sharpest), [sharpest], may_resize=False)
            if sharp.stands_out and self._is_distinct(sharp.rivals[0], window):
                return sharp
        first = self.fitted_in(window, sources, may_resize=True)
        if first.is_offered and first.stands_out:
            return first
        wider = window._replace(radius=_WIDER * window.radius)
        second = self.fitted_in(wider, sources, may_resize=False, is_thorough=True)
        return second if second.stands_out and second.is_offered else first

    def _is_distinct(self, sharp: Rival, broad: Circle) -> bool:
        """Whether a sharp anomaly is one of its own, and not just the broad one's peak."""
        cover = covering(self.data, sharp.optimum.bodies[0], self.ground)
        is_small = _SHARPER * cover.radius < broad.radius
        return is_small and _contrast(sharp, order=2) > _SHARP_CONTRAST

    def _window_of(self, source: Body) -> Circle:
        return Circle(source.east, source.north, _WINDOW * self.data.reach(source))

    def fitted_in(
        self, window: Circle, sources: list[Body], may_resize: bool, is_thorough: bool = False
    ) -> _Found:
        near = stations_near(self.data, window)
        site = MagneticSite(near, sources[:1], False, CELLS_OF_A_BODY)
        of_sources = [self.kind.fit_starts(described(s, near, self.ground)) for s in sources]
        starts = [
            [start._replace(values=start.values | {"name": self.name}) for start in alike]
            for alike in zip(*of_sources)
        ]
        is_here = partial(_is_at, site.cells.data, self.place)
        variants = Variants(self.kind, site, self.ground, self.watch, is_here, is_thorough)
        rivals = variants.rivals(starts)
        if rivals and may_resize:
            window, rivals = _in_covering_window(self.data, window, rivals, self.ground)
        return _Found(window, rivals)


def _is_at(cells: MagneticData, click: tuple[float, float], bodies: Bodies) -> bool:
    """Whether the body's anomaly is the one that was clicked on, and not a neighbour."""
    distance = cells.distance_from(*click)
    near = distance <= distance.min() + cells.reach_of_top(bodies[0]) / 2
    sizes = np.abs(cells.response(bodies, [0.0])[0])
    if sizes[near].max() > _AT_CLICK * sizes.max():
        return True
    # On the body's flank, it is the one meant unless the data have a peak of their own there.
    left = cells.observed[0] - cells.response(bodies, [0.0])[0]
    left = np.nan_to_num(np.abs(left - np.nanmedian(left)))
    on_flank = math.dist(click, (bodies[0].east, bodies[0].north)) < _FLANK * cells.reach(bodies[0])
    return bool(on_flank and left[near].max() < _AT_CLICK * sizes.max())


def _in_covering_window(
    data: MagneticData, window: Circle, rivals: list[Rival], ground: float
) -> tuple[Circle, list[Rival]]:
    """The same, unless the best body's anomaly turns out much wider or narrower than the window."""
    bodies = rivals[0].optimum.bodies
    cover = covering(data, bodies[0], ground)
    if (
        within(data, [cover]).sum() < FEWEST
        or 1 / _RESIZED < cover.radius / window.radius < _RESIZED
    ):
        return window, rivals
    site = MagneticSite(stations_near(data, cover), bodies, False, CELLS_OF_A_BODY)
    moved = moved_to(rivals, site)
    return (cover, moved) if moved else (window, rivals)


def _contrast(rival: Rival, order: int = 1) -> float:
    """The range of the body's anomaly, over the usual size of what it leaves after a trend."""
    best = rival.optimum
    cells = best.learnt.data
    anomaly = best.posterior.modelled(best.point.x)
    contrasts = []
    for observed, own, peak in zip(cells.observed, anomaly, cells.scales_by_peak()):
        known = np.isfinite(observed)
        east, north = cells.table[:2, known]
        left = (observed - own)[known]
        left -= fit_regional(order, east, north, left, 0 * left).at(east, north)
        span = min(np.ptp(own[known]), np.ptp(observed[known]))
        contrasts.append(span / max(np.median(np.abs(left)), _QUIETEST * peak))
    return float(max(contrasts))
