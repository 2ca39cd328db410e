"""A body from one click by ordinary least squares."""

from __future__ import annotations

import dataclasses
import itertools
import math
from typing import Any

import numpy as np

from ..bodies import Body, Conductor, Dipole, Ellipsoid
from ..bodies.base import B
from ..bodies.records import POSITION, SimpleSource
from ..channels import needs_field
from ..constants import Array
from ..regional import regional_basis
from .data import D, Data, MagneticData
from .em.data import AemData
from .fit import fit_bodies
from .problem import Problem
from .restarts import mixture
from .result import Fit
from .scan import mixed_dipole, unit_dipoles
from .strike import strike_at
from .variables import Target, Watcher
from .window import Circle, within

MOMENT = ("moment", "azimuth", "plunge")
FEWEST = 15  # stations
_WINDOW = 3.5  # anomaly widths, or depths below the sensor


def plain_proposal(
    kind: type[Body],
    data: Data,
    click: Circle,
    ground: float,
    given: dict[str, Any],
    watch: Watcher | None,
) -> Fit:
    """A radius of 0 leaves the window to the anomaly. `given` are keywords for the body."""
    east, north, radius = click
    circle = Circle(east, north, radius or _WINDOW * anomaly_width(data, east, north))
    window = stations_near(data, circle)
    with np.errstate(all="ignore"):
        source = _simple_source(window, east, north, ground, watch)
        if not radius:
            # The source says better than the click where the anomaly is, and how wide.
            below = window.table[2, window.distance_from(source.east, source.north).argmin()]
            about_source = Circle(source.east, source.north, _WINDOW * (below - source.elevation))
            if within(data, [about_source]).sum() >= FEWEST:
                circle = about_source
                window = stations_near(data, circle)
    fits = []
    for start in kind.fit_starts(described(source, window, ground, kind.is_long)):
        bodies = [kind(**start.values | kind.keywords_among(given))]
        starts = kind.starts_of_proposal
        fit = fit_bodies(
            bodies, window, start.free, ground=ground, starts=starts, plain=True, watch=watch
        )
        fits.append((fit, start.handicap))
    best = min(fits, key=lambda pair: pair[0].rms / pair[1])[0]
    if not best.r2 > 0:
        raise ValueError("There is no anomaly here that a body of this kind explains")
    return dataclasses.replace(best, details=dataclasses.replace(best.details, window=(circle,)))


def stations_near(data: D, circle: Circle) -> D:
    window = data.take(within(data, [circle]))
    if len(window) < FEWEST:
        raise ValueError(f"Only {len(window)} stations lie near this point; {FEWEST} are needed")
    return window


def anomaly_width(data: Data, east: float, north: float) -> float:
    """The radius at which the data around the point stand out most from a plane."""
    distance = data.distance_from(east, north)
    order = np.argsort(distance, kind="stable")
    if len(order) < FEWEST:
        return math.inf
    distance = distance[order]
    scales = data.scales()[:, None]
    radius = max(distance[FEWEST - 1], 1e-3)
    best = -1.0
    width = math.inf
    # The anomaly has ended once the spread has gone on falling for a while.
    while radius < 2.2 * width and radius < 1.3 * distance[-1]:
        rows = order[: np.searchsorted(distance, radius, side="right")]
        rows = rows[:: 1 + len(rows) // 2000]
        spread = 0.0
        x, y = data.table[:2, rows]
        for values in data.observed[:, rows] / scales:
            basis = regional_basis(1, x, y, np.isfinite(values).astype(float))
            known = np.nan_to_num(values)
            spread += ((known - basis @ (known @ basis)) ** 2).mean()
        if spread > best:
            best = spread
            width = radius
        radius *= 1.2
    return float(width)


def candidate_places(
    data: Data, east: float, north: float, ground: float, steps: int
) -> list[dict[str, Any]]:
    """Candidate positions near the point, at depths from the ground to the window's radius."""
    distance = data.distance_from(east, north)
    sensor = max(data.table[2, distance.argmin()], ground)
    radius = distance.max()
    shallowest = max(1.15 * (sensor - ground), sensor - ground + radius / 30)
    across = np.linspace(-0.5, 0.5, steps).tolist() if steps > 1 else [0.0]
    return [
        {
            "east": east + i * min(below, radius),
            "north": north + j * min(below, radius),
            "elevation": sensor - below,
        }
        for below in np.geomspace(shallowest, max(0.7 * radius, 3 * shallowest), 5).tolist()
        for i, j in itertools.product(across, across)
    ]


def _best_mixture(data: Data, ground: float, candidates: list[list[B]]) -> tuple[B, Array]:
    """The first body of the set whose multiples fit the data best, and those multiples."""
    sample = data.thinned(400)
    problem = Problem(
        [Target(candidates[0][0], ground, POSITION, {})], sample, 1 / data.scales()[:, None]
    )
    scored = [
        (bodies[0], *mixture(problem, [sample.part(body, 0, ground) for body in bodies]))
        for bodies in candidates
    ]
    return min(scored, key=lambda row: row[2])[:2]


def best_dipole(data: Data, east: float, north: float, ground: float, steps: int = 3) -> Dipole:
    """The dipole that fits best, from a search over positions.

    The data are linear in the moment, so that needs no guess.
    """
    radius = data.distance_from(east, north).max()
    places = candidate_places(data, east, north, ground, steps)
    return mixed_dipole(*_best_mixture(data, ground, [unit_dipoles(at, radius) for at in places]))


def _simple_source(
    data: Data, east: float, north: float, ground: float, watch: Watcher | None
) -> Any:
    """The simplest body that has a response in these data."""
    if isinstance(data, AemData):
        place = candidate_places(data, east, north, ground, 1)[1]
        guess = Conductor(
            **place, radius=(ground - place["elevation"]) / 3, conductivity=1, strike=0, dip=90
        )
        free = guess.usually_free()
        return fit_bodies(
            [guess], data, free, ground=ground, starts=4, plain=True, watch=watch
        ).bodies[0]
    if needs_field(data.names):
        start = best_dipole(data, east, north, ground)
        return fit_bodies(
            [start], data, POSITION + MOMENT, ground=ground, starts=1, plain=True, watch=watch
        ).bodies[0]
    spheres: list[list[Body]] = [
        [Ellipsoid(**place, **dict.fromkeys("abc", (ground - place["elevation"]) / 2), density=1)]
        for place in candidate_places(data, east, north, ground, 3)
    ]
    sphere, (density,) = _best_mixture(data, ground, spheres)
    return Ellipsoid(**vars(sphere) | {"density": density})


def described(body: Body, data: Data, ground: float, with_strike: bool) -> SimpleSource:
    height = data.table[2, data.distance_from(body.east, body.north).argmin()] - body.elevation
    depth = max(ground - body.elevation, height / 10)
    field = data.field if isinstance(data, MagneticData) and needs_field(data.names) else None
    clearance = max(height + body.elevation - ground, 0.0)
    strike = strike_at(data, body.east, body.north, height) if with_strike else 0.0
    return SimpleSource(body, ground, depth, field, clearance, strike)
