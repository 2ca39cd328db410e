"""A fitted body from one click on an anomaly."""

from __future__ import annotations

import dataclasses
import itertools
import math
from typing import Any

import numpy as np

from ..bodies import Body, Conductor, Dipole, Ellipsoid, Pipe, Shell, Splinter
from ..channels import CHANNELS
from ..constants import Array
from ..kernels.fields import GRAVITY
from ..orientation import azimuth_plunge
from ..regional import regional_basis
from .data import AemData, Data, MagneticData
from .fit import fit_bodies
from .problem import Problem, Target
from .restarts import mixture
from .search import Fit, Watcher

POSITION = ("east", "north", "depth")
MOMENT = ("moment", "azimuth", "plunge")
_REMANENCE = ("remanence", "rem_inc", "rem_dec")
_CONDUCTOR = (*POSITION, "radius", "conductivity", "strike", "dip")
_FEWEST = 15  # stations
_WINDOW = 3.5  # anomaly widths, or depths below the sensor
_WORTH_REMANENCE = 0.85  # of the RMS without it

Trial = tuple[Body, tuple[str, ...], float]
"""A start, what is free, and the share of the best RMS that it must beat."""


def propose_body(
    kind: type[Body],
    data: Data,
    east: float,
    north: float,
    *,
    ground: float = 0.0,
    radius: float | None = None,
    name: str = "",
    watch: Watcher | None = None,
) -> Fit:
    """Fits a new body to the stations within `radius` of the point, or else to its anomaly."""
    if (kind is Conductor) != isinstance(data, AemData):
        raise ValueError("EM data take a conductor, and magnetic or gravity data any other kind")
    window = _near(data, east, north, radius or _WINDOW * anomaly_width(data, east, north))
    with np.errstate(all="ignore"):
        source = _simple_source(window, east, north, ground, watch)
        if radius is None:
            # The source says better than the click where the anomaly is, and how wide.
            below = window.table[2, window.distance_from(source.east, source.north).argmin()]
            reach = _WINDOW * (below - source.elevation)
            window = _near(data, source.east, source.north, reach, otherwise=window)
    starts = {Conductor: 4, Ellipsoid: 4}.get(kind, 1)
    fits = []
    for body, free, handicap in _trials(kind, source, window, ground):
        start = [dataclasses.replace(body, name=name)]
        fits.append(
            (fit_bodies(start, window, free, ground=ground, starts=starts, watch=watch), handicap)
        )
    best = min(fits, key=lambda pair: pair[0].rms / pair[1])[0]
    if not best.r2 > 0:
        raise ValueError("There is no anomaly here that a body of this kind explains")
    return best


def _near(
    data: Data, east: float, north: float, radius: float, otherwise: Data | None = None
) -> Data:
    window = data.take(data.distance_from(east, north) <= radius)
    if len(window) >= _FEWEST:
        return window
    if otherwise is None:
        raise ValueError(f"Only {len(window)} stations lie near this point; {_FEWEST} are needed")
    return otherwise


def anomaly_width(data: Data, east: float, north: float) -> float:
    """The radius at which the data around the point stand out most from a plane."""
    distance = data.distance_from(east, north)
    order = np.argsort(distance)
    if len(order) < _FEWEST:
        return math.inf
    distance, scales = distance[order], data.scales()[:, None]
    radius, best, width = max(distance[_FEWEST - 1], 1e-3), -1.0, math.inf
    # The anomaly has ended once the spread has gone on falling for a while.
    while radius < 2.2 * width and radius < 1.3 * distance[-1]:
        rows = order[: np.searchsorted(distance, radius, side="right")]
        rows = rows[:: 1 + len(rows) // 2000]
        spread, (x, y) = 0.0, data.table[:2, rows]
        for values in data.observed[:, rows] / scales:
            basis = regional_basis(1, x, y, np.isfinite(values).astype(float))
            known = np.nan_to_num(values)
            spread += ((known - basis @ (known @ basis)) ** 2).mean()
        if spread > best:
            best, width = spread, radius
        radius *= 1.2
    return float(width)


def _places(
    data: Data, east: float, north: float, ground: float, steps: int
) -> list[dict[str, Any]]:
    """Candidate positions near the point, at depths from the ground to the window's radius."""
    distance = data.distance_from(east, north)
    sensor, radius = max(data.table[2, distance.argmin()], ground), distance.max()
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


def _best_mixture(data: Data, ground: float, candidates: list[list[Body]]) -> tuple[Body, Array]:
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
    """From a search over positions. The data are linear in the moment, so it needs no guess."""
    weak = 1e-6 * data.distance_from(east, north).max() ** 3  # This keeps the total field linear.
    axes = ((0, 0), (90, 0), (0, 90))
    candidates: list[list[Body]] = [
        [Dipole(**place, azimuth=azimuth, plunge=plunge, moment=weak) for azimuth, plunge in axes]
        for place in _places(data, east, north, ground, steps)
    ]
    body, multiples = _best_mixture(data, ground, candidates)
    azimuth, plunge = azimuth_plunge(multiples)
    return Dipole(
        **vars(body)
        | {"moment": weak * math.hypot(*multiples), "azimuth": azimuth, "plunge": plunge}
    )


def _simple_source(
    data: Data, east: float, north: float, ground: float, watch: Watcher | None
) -> Any:
    """The simplest body that has a response in these data."""
    if isinstance(data, AemData):
        place = _places(data, east, north, ground, 1)[1]
        guess = Conductor(
            **place, radius=(ground - place["elevation"]) / 3, conductivity=1, strike=0, dip=90
        )
        return fit_bodies([guess], data, _CONDUCTOR, ground=ground, starts=4, watch=watch).bodies[0]
    if not all(CHANNELS[name].needs <= GRAVITY for name in data.names):
        start = best_dipole(data, east, north, ground)
        return fit_bodies(
            [start], data, POSITION + MOMENT, ground=ground, starts=1, watch=watch
        ).bodies[0]
    spheres: list[list[Body]] = [
        [Ellipsoid(**place, **dict.fromkeys("abc", (ground - place["elevation"]) / 2), density=1)]
        for place in _places(data, east, north, ground, 3)
    ]
    sphere, (density,) = _best_mixture(data, ground, spheres)
    return Ellipsoid(**vars(sphere) | {"density": density})


def _trials(kind: type[Body], source: Any, data: Data, ground: float) -> list[Trial]:
    if kind is Conductor:
        return [(source, _CONDUCTOR, 1.0)]
    height = (
        data.table[2, data.distance_from(source.east, source.north).argmin()] - source.elevation
    )
    depth = max(ground - source.elevation, height / 10)
    place = {"east": source.east, "north": source.north, "elevation": ground - depth}
    # Both shapes have about the volume of a sphere whose radius is half its depth.
    shape = dict.fromkeys("abc", depth / 2) | {"strike": 0, "dip": 0, "rake": 0}
    free = (*POSITION, *shape)
    if kind is Pipe:
        shape = {"elevation": ground - depth / 2, "radius": depth / 3, "length": 1.5 * depth}
        free = (*POSITION, "radius", "length")
    if not isinstance(source, Dipole) or not isinstance(data, MagneticData):
        if kind not in (Ellipsoid, Pipe):
            raise ValueError("Only ellipsoids and pipes have a gravity response")
        return [(kind(**place | shape, density=source.density), (*free, "density"), 1.0)]
    if kind in (Dipole, Splinter):
        return [
            (
                kind(**vars(source) | place | {"length": depth / 2}),
                (*POSITION, *MOMENT, "length"),
                1.0,
            )
        ]
    if kind is Shell:
        # A steel wall looks the same from outside however thick it is.
        return [
            (
                Shell(**place, radius=depth / 2, inner_radius=0, susceptibility=300),
                (*POSITION, "radius"),
                1.0,
            )
        ]
    strength = source.moment / (math.pi / 6 * depth**3)
    induced = {"susceptibility": min(strength / math.hypot(*data.field.magnetizing), 3.0)}
    remanent = {
        "remanence": min(strength, 100.0),
        "rem_dec": source.azimuth,
        "rem_inc": source.plunge,
    }
    return [
        (kind(**place | shape | induced), (*free, "susceptibility"), 1.0),
        (kind(**place | shape | remanent), (*free, *_REMANENCE), _WORTH_REMANENCE),
    ]
