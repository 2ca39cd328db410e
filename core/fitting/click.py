"""The magnetic or gravity anomaly at a click: its window, and the bodies that might explain it."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from ..bodies import Body
from ..bodies.records import FitStart
from ..regional import fit_regional
from .data import MagneticData
from .inference import Bodies
from .magnetic_site import CELLS_OF_A_BODY, MagneticSite, cells_for
from .plain_proposal import FEWEST, described, stations_near
from .pool import pooled_fit
from .result import SAMPLES, Fit
from .rivals import STANDS_OUT, Rival, distinct, evidence_of_bodies, moved_to, on_all_stations
from .scan import simple_sources
from .strike import Trend, strike_across_lines
from .variables import Watcher
from .variants import Variants, standing
from .window import Circle, covering, within

_WINDOW = 3.5  # depths of the simple source below the sensor
_WIDER = 2.5  # the second window's radius, over the first's
_ALONG = 8.0  # of a long body's reach: the least radius of its window
_OFF_TREND = 20.0  # in log evidence, against a strike that the lines together do not show
_RESIZED = 1.6  # A window that is off by more than this factor is chosen again.
_SHARPER = 3.0  # A source so many times shallower than another may be an anomaly of its own.
_AT_CLICK = 0.2  # of its peak: the least that a body's anomaly is near the click
_FLANK = 2.0  # times a body's reach
_LEAST_CONTRAST = 6.0  # median residuals, which is four deviations of independent noise
_PLAIN_TO_SEE = 8.0  # Such a contrast is offered, with a warning, even on weak evidence.
_SHARP_CONTRAST = 20.0  # That of a sharp anomaly, once the broad one under it is off as a curve.
_QUIETEST = 1e-3  # of the data's peak: the least residual that is counted
_CROWDED = 0.3  # R²


class Found:
    """For each kind that has any, its rivals in one window. The best of each come first."""

    def __init__(self, window: Circle, by_kind: Sequence[list[Rival]]) -> None:
        self.window = window
        self.cautions: list[str] = []
        """What is to be said of the best kind's body."""
        self.by_kind = sorted(filter(None, by_kind), key=lambda rivals: -standing(rivals[0]))
        self.rivals = rivals = next(iter(self.by_kind), [])
        self.stands_out = bool(rivals) and evidence_of_bodies(rivals[0]) >= STANDS_OUT
        least = _LEAST_CONTRAST if self.stands_out else _PLAIN_TO_SEE
        self.is_offered = bool(rivals) and _contrast(rivals[0]) > least

    def fit(self, rivals: list[Rival]) -> Fit:
        """The fit of one kind, from its rivals."""
        fit = pooled_fit(on_all_stations(rivals), SAMPLES, evidence_of_bodies(rivals[0]))
        details = dataclasses.replace(fit.details, window=(self.window,))
        crowded = (
            f"The body explains only {max(fit.r2, 0):.0%} of its window: other anomalies crowd it."
        )
        warnings = self.cautions * (rivals is self.rivals)
        warnings += [crowded] * (fit.r2 < _CROWDED) + fit.warnings
        return dataclasses.replace(fit, details=details, warnings=warnings)


@dataclasses.dataclass(frozen=True)
class Click:
    """All the kinds are fitted to the same cells, so that their evidence can be compared."""

    kinds: Sequence[type[Body]]
    data: MagneticData
    place: tuple[float, float]
    ground: float
    given: dict[str, Any]
    """Keywords for the body, where its kind takes them."""
    watch: Watcher | None

    def found(self, radius: float | None) -> Found:
        """Without a radius, the window is left to the anomaly."""
        circle = Circle(*self.place, radius or math.inf)
        sources = simple_sources(stations_near(self.data, circle), *self.place, self.ground)
        if radius is not None:
            found = self.fitted_in(circle, sources, may_resize=False)
        else:
            found = self.fitted_about(sources)
        if not found.is_offered:
            raise ValueError(
                "There is no anomaly here that a body of this kind explains: nothing stands out "
                "from the background. If you know of a body here, place it yourself and fit it"
            )
        if radius is None and found.rivals[0].optimum.bodies[0].is_long:
            again = self._searched_along(found, sources[0])
            found = again if again.stands_out else found
            found.cautions = self._strike_cautions(found.rivals[0].optimum.bodies[0])
        return found

    def _strike_cautions(self, body: Body) -> list[str]:
        reach = self.data.reach(body)
        if not body.is_long or 2 * np.linalg.norm(body.elongation()) >= _ALONG * reach:
            return []
        trend = strike_across_lines(self.data, body.east, body.north, reach)
        if trend and trend.is_clear and trend.differs_from(body.downhill - 90):
            return [
                f"From line to line the anomalies here strike about {trend.strike:03.0f}°, unlike "
                "this body. If you meant a dyke that runs so, drag along it, and fit that."
            ]
        return []

    def fitted_about(self, sources: list[Body]) -> Found:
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
    ) -> Found:
        near = stations_near(self.data, window)
        site = MagneticSite(near, sources[:1], False, CELLS_OF_A_BODY)
        by_kind = []
        for kind in self.kinds:
            simple = [described(each, near, self.ground, kind.is_long) for each in sources]
            starts = list(zip(*map(kind.fit_starts, simple)))
            by_kind.append(self._rivals(kind, site, starts, is_thorough))
        found = Found(window, by_kind)
        return self._in_covering_window(found) if found.rivals and may_resize else found

    def _rivals(
        self,
        kind: type[Body],
        site: MagneticSite,
        starts: Sequence[Sequence[FitStart]],
        is_thorough: bool = False,
    ) -> list[Rival]:
        given = kind.keywords_among(self.given)
        named = [[each._replace(values=each.values | given) for each in alike] for alike in starts]
        is_here = partial(_is_at, site.cells.data, self.place)
        return Variants(kind, site, self.ground, self.watch, is_here, is_thorough).rivals(named)

    def _searched_along(self, found: Found, source: Body) -> Found:
        """Searches again over the whole of a long body, from its place and shape.

        The first window held only a piece of it, where a dip and a remanence are easily confused,
        and the one line over it may pass for its strike. So the strike across lines is tried too.
        """
        (body,) = found.rivals[0].optimum.bodies
        reach = self.data.reach(body)
        window = covering(self.data, body, self.ground)
        window = window._replace(radius=max(window.radius, _ALONG * reach))
        if within(self.data, [window]).sum() < FEWEST:
            return found
        near = stations_near(self.data, window)
        site = MagneticSite(near, [body], False, cells_for([body]))
        names = ("east", "north", "elevation", *body.free_shape)
        shape = {name: getattr(body, name) for name in names}
        shapes = [shape]
        if (trend := strike_across_lines(self.data, body.east, body.north, reach)) is not None:
            shapes.append(shape | body.lengthened(trend.strike, 2 * _ALONG * reach))
        starts = [
            [start._replace(values=start.values | each) for each in shapes]
            for start in body.fit_starts(described(source, near, self.ground, with_strike=False))
        ]
        others = [moved_to(rivals, site) for rivals in found.by_kind[1:]]
        rivals = self._rivals(type(body), site, starts)
        if trend is not None and trend.is_clear:
            rivals = _favouring(trend, rivals)
        return Found(window, [rivals, *others])

    def _in_covering_window(self, found: Found) -> Found:
        """The same, unless the best body's anomaly is much wider or narrower than the window."""
        bodies = found.rivals[0].optimum.bodies
        cover = covering(self.data, bodies[0], self.ground)
        if (
            within(self.data, [cover]).sum() < FEWEST
            or 1 / _RESIZED < cover.radius / found.window.radius < _RESIZED
        ):
            return found
        site = MagneticSite(stations_near(self.data, cover), bodies, False, CELLS_OF_A_BODY)
        moved = Found(cover, [moved_to(rivals, site) for rivals in found.by_kind])
        return moved if moved.rivals else found


def _favouring(trend: Trend, rivals: list[Rival]) -> list[Rival]:
    """A real dyke is uneven, so one strong crossing can outweigh all the others in the evidence."""
    is_off = [trend.differs_from(each.optimum.bodies[0].downhill - 90) for each in rivals]
    if all(is_off):
        return rivals
    return distinct(
        [r._replace(score=r.score - _OFF_TREND * off) for r, off in zip(rivals, is_off)]
    )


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
    (from_body,) = bodies[0].distance_in_plan(*np.array(click)[:, None])
    on_flank = from_body < _FLANK * cells.reach(bodies[0])
    return bool(on_flank and left[near].max() < _AT_CLICK * sizes.max())


def _contrast(rival: Rival, order: int = 1) -> float:
    """The range of the body's anomaly, over the usual size of what it leaves after a trend."""
    best = rival.optimum
    cells = best.learnt.data
    anomaly = best.posterior.modelled(best.point.x)
    (body,) = best.bodies
    counted = np.ones(len(cells), dtype=bool)
    if body.is_long:
        # Its window is far wider than its anomaly, and one trend would not serve all of it.
        distance = cells.distance_from(body.east, body.north)
        counted = distance <= max(_WINDOW * cells.reach(body), np.sort(distance)[:FEWEST][-1])
    contrasts = []
    for observed, own, peak in zip(cells.observed, anomaly, cells.scales_by_peak()):
        known = np.isfinite(observed)
        known = known & counted if (known & counted).sum() >= FEWEST else known
        east, north = cells.table[:2, known]
        left = (observed - own)[known]
        left -= fit_regional(order, east, north, left, 0 * left).at(east, north)
        span = min(np.ptp(own[known]), np.ptp(observed[known]))
        contrasts.append(span / max(np.median(np.abs(left)), _QUIETEST * peak))
    return float(max(contrasts))
