"""The job of fitting a new body to the anomaly at a click, by plain least squares."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from ...bodies import Body, Conductor, Dipole
from ...bodies.records import POSITION
from ...data.aem import AemData
from ...data.base import Data
from ..report.result import Fit
from ..solve.monitor import Monitor
from ..starts.coarse_scan import anomaly_width, best_dipoles, best_mass, candidate_places
from ..starts.scan import PointSource, described
from ..starts.solid_revisions import GroundAt
from ..starts.window import FEWEST_STATIONS, Circle, stations_near, within
from .fit import fit_bodies

_WINDOW = 3.5  # anomaly widths, or depths below the sensor


def plain_click(
    kind: type[Body],
    data: Data,
    click: Circle,
    ground_at: GroundAt,
    keywords: dict[str, Any],
    monitor: Monitor,
) -> Fit:
    """The best plain fit of a kind's starts. A radius of 0 leaves the window to the anomaly."""
    east, north, radius = click
    circle = Circle(east, north, radius or _WINDOW * anomaly_width(data, east, north))
    near = stations_near(data, circle)
    monitor.begin_stage(0.3)
    source = _point_source(near, east, north, ground_at(east, north), monitor)
    at = source.body
    if not radius:
        # The source says better than the click where the anomaly is, and how wide.
        sensor = near.table[2, near.distance_from(at.east, at.north).argmin()]
        about_source = Circle(at.east, at.north, _WINDOW * (sensor - at.elevation))
        if within(data, [about_source]).sum() >= FEWEST_STATIONS:
            circle, near = about_source, stations_near(data, about_source)
    ground = ground_at(at.east, at.north)
    starts = kind.fit_starts(described(source, near, ground, kind.is_long))
    fits = []
    for number, start in enumerate(starts, start=1):
        monitor.begin_stage(0.3 + 0.7 * number / len(starts))
        body = kind(**start.values | kind.keywords_among(keywords))
        fit = _plain_fit(body, near, start.free, ground, kind.starts_of_proposal, monitor)
        fits.append((fit.rms / start.rms_share, fit))
    best = min(fits, key=lambda pair: pair[0])[1]
    if not any(r2 > 0 for r2 in (best.r2, *(each.r2 for each in best.details.misfits.values()))):
        raise ValueError("There is no anomaly here that this shape explains")
    return replace(best, details=replace(best.details, window=(circle,)))


def _plain_fit(
    body: Body, data: Data, free: Sequence[str], ground: float, starts: int, monitor: Monitor
) -> Fit:
    return fit_bodies(
        [body], data, free, ground=ground, starts=starts, plain=True, watch=lambda _: monitor.step()
    )


def _point_source(
    data: Data, east: float, north: float, ground: float, monitor: Monitor
) -> PointSource:
    """The simplest body that explains the data near a point."""
    if isinstance(data, AemData):
        place = candidate_places(data, east, north, ground, 1)[1]
        radius = (ground - place["elevation"]) / 3
        guess = Conductor(**place, radius=radius, conductivity=1, strike=0, dip=90)
        return PointSource(
            _plain_fit(guess, data, guess.usually_free(), ground, 4, monitor).bodies[0]
        )
    places = candidate_places(data, east, north, ground, 3)
    is_gravity = data.gravity_rows()
    if is_gravity.all():
        place, mass = best_mass(data, places, ground)
        return PointSource(Dipole(**place, azimuth=0, plunge=0), mass)
    extent = data.distance_from(east, north).max()
    (start,) = best_dipoles(data, [[place] for place in places], extent)
    (dipole,) = _plain_fit(start, data, (*POSITION, *start.free_shape), ground, 1, monitor).bodies
    place = {"east": dipole.east, "north": dipole.north, "elevation": dipole.elevation}
    return PointSource(dipole, best_mass(data, [place], ground)[1] if is_gravity.any() else None)
