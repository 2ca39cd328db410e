"""Planted bodies with what an interpreter might know of them: holes, gravity and measured rock."""

import time

import numpy as np

from lodestone.core import (
    DrilledHole,
    Ellipsoid,
    MagneticData,
    fit_bodies,
    forward,
    hit_chance,
    interpret,
    plan_hole,
    propose_body,
)
from lodestone.core.drilling.hole import Hole
from lodestone.core.drilling.planning import Limits, planned_hole
from lodestone.core.fitting.report.result import samples_of
from lodestone.core.fitting.report.warnings import Code
from lodestone.core.fitting.starts.window import within
from support import planted, planted_shapes
from support.drilling import hits

_PAST_EXIT = 30.0  # m
_CONFLICTS = (Code.HOLE_CONFLICT, Code.MISSES_INTERCEPTS)


def drilled(hole, bodies, until_out=False):
    """What a planned hole meets in these bodies, by their `contains`, to the nearest 0.25 m."""
    depths = np.arange(0, 4000 if until_out else hole.length, 0.25)
    collar, end = hole.trace.T
    points = collar[:, None] + np.outer(end - collar, depths / hole.length)
    inside = np.any([body.contains(*points) for body in bodies], axis=0)
    intercepts = 0.25 * np.flatnonzero(np.diff(np.r_[0, inside, 0])).reshape(-1, 2)
    length = hole.length
    if until_out and intercepts.size:
        length = max(length, intercepts.max() + _PAST_EXIT)
    survey = [(0, hole.azimuth, hole.dip)]
    return DrilledHole(*collar, length, survey, intercepts.clip(0, length), name="DH1")


def passes_through(hole, bodies):
    """Whether any of the bodies holds any point of a drilled hole, by their `contains`."""
    points = hole.at(np.linspace(0, hole.length, 3000))
    return any(body.contains(*points).any() for body in bodies)


def volume_of(bodies):
    """The volume of the first body and of the parts of the others outside it, by Monte Carlo."""
    rng, total = np.random.default_rng(0), 0.0
    for index, body in enumerate(bodies):
        north, east, down = body.filled(rng.uniform(size=(3, 4000)))
        points = (body.east + east, body.north + north, body.elevation - down)
        shared = np.any([np.zeros(4000), *(b.contains(*points) for b in bodies[:index])], axis=0)
        total += body.volume() * (1 - shared.mean())
    return total


def refit(first, case, surveys=None, also_free=(), **known):
    """Fits a click's bodies again, in its window, as the dock's Fit does."""
    window = case.data.take(within(case.data, first.details.window))
    free = [[*each, *also_free] for each in first.deviations]
    data = surveys(window) if surveys else window
    return fit_bodies(first.bodies, data, free, ground=case.ground, earlier=first.samples, **known)


def _scores(case, fit):
    low, high = fit.intervals[0]["volume"]
    shallowest, deepest = fit.intervals[0]["depth_to_top"]
    return {
        "error": abs(case.ground - fit.bodies[0].top - case.top) / case.below_sensor,
        "top_covered": shallowest <= case.top <= deepest,
        "top_width": (deepest - shallowest) / case.below_sensor,
        "factor": high / low,
        "covered": low <= volume_of(case.bodies) <= high,
        "conflict": any(each.code in _CONFLICTS for each in fit.details.warnings),
    }


def _prefixed(prefix, scores):
    return {f"{prefix} {name}": value for name, value in scores.items()}


def with_one_hole(seed, irregular=False):
    """The scores of a click; then with its planned hole drilled; then with measured rock too."""
    case = planted.planted(seed, irregular=irregular)
    first = planted.click(case)
    hole = drilled(plan_hole(first, ground=case.ground), case.bodies, until_out=True)
    if not hole.intercepts:
        return {}
    true = case.bodies[0].susceptibility
    measured = true * np.exp(np.random.default_rng(seed).normal(0, 0.3))
    rock = {"susceptibility": (measured, 0.3 * measured)}
    found = _prefixed("alone", _scores(case, first))
    found |= _prefixed("hole", _scores(case, refit(first, case, holes=[hole])))
    return found | _prefixed("rock", _scores(case, refit(first, case, holes=[hole], measured=rock)))


def with_wrong_hole(seed):
    """Whether a barren hole down the middle of a body, as from a wrong collar, is warned of."""
    case = planted.planted(seed)
    hole = DrilledHole(0, 0, case.ground, 1500)
    return {"conflict": _scores(case, refit(planted.click(case), case, holes=[hole]))["conflict"]}


def after_a_miss(seed):
    """Twins that were drilled between them first, and what each way of going on then gives."""
    case = planted_shapes.twins(seed)
    miss = DrilledHole(0, 0, case.ground, 3 * case.below_sensor)
    one = propose_body(Ellipsoid, case.data, *case.click, ground=case.ground)
    fits = {
        "one": refit(one, case, holes=[miss]),
        "interpreted": interpret(case.data, *case.click, ground=case.ground, holes=[miss]),
    }
    found = {}
    for name, fit in fits.items():
        second = plan_hole(fit, ground=case.ground)
        scores = {"hit": hits(second, case.bodies), "chance": hit_chance(fit, second)}
        scores["through"] = sum(passes_through(miss, sample) for sample in fit.samples)
        found |= _prefixed(name, scores | {"samples": len(fit.samples)})
    return found


def with_probe(seed):
    """The scores of a lumpy body's fit with three-component readings down a hole that missed it."""
    case, rng = planted.planted(seed, irregular=True), np.random.default_rng([seed, 3])
    while True:
        aside = rng.uniform(150, 450) * np.exp(2j * np.pi * rng.uniform())
        hole = DrilledHole(aside.real, aside.imag, case.ground, case.top + 400)
        if not passes_through(hole, case.bodies):
            break
    stations = tuple(hole.at(np.linspace(10, hole.length, 80)))
    clean = forward(case.bodies, stations, planted.FIELD, ["b_n", "b_e", "b_d"])
    observed = {name: each + rng.normal(0, 2, 80) for name, each in clean.items()}
    probe = MagneticData(stations, planted.FIELD, observed, regional=0)
    return _scores(case, refit(planted.click(case), case, lambda own: [own, probe], holes=[hole]))


def drilled_out(case, count, rng):
    """So many vertical holes that hit the planted rock, from collars at random near the click."""
    holes = []
    while len(holes) < count:
        east, north = np.add(case.click, rng.normal(0, 1.2 * case.below_sensor, 2))
        hole = drilled(Hole(east, north, case.ground, 0, 90, 700), case.bodies)
        if hole.intercepts and not hole.ends_inside:
            holes.append(hole.changed(name=f"DH{len(holes) + 1}"))
    return holes


def with_five_holes(seed, family):
    """How a click does with five holes that hit, judged by ten more that it is not shown.

    A `family` is "lens", which dips at 25° to 60°, "lumpy lens" or "sill".
    """
    rng = np.random.default_rng([seed, 2])
    if family == "sill":
        case = planted_shapes.sill(seed)
    else:
        case = planted.planted(seed, irregular=family != "lens", kind=Ellipsoid, dips=(25, 60))
    holes = drilled_out(case, 15, rng)
    fit = interpret(case.data, *case.click, ground=case.ground, holes=holes[:5])
    later = [
        drilled(Hole(each.east, each.north, each.elevation, 0, 90, 1500), fit.bodies)
        for each in holes[5:]
    ]
    errors = [
        abs(found.intercepts[0][0] - true.intercepts[0][0]) if found.intercepts else np.inf
        for found, true in zip(later, holes[5:])
    ]
    existing = [each.trace for each in holes[:5]]

    def ground(east, _):
        return np.full(len(east), case.ground)

    sixth = planned_hole(fit.bodies[0], samples_of(fit, 0), ground, Limits(), existing)
    return {
        "next hit": hits(sixth, case.bodies),
        "next chance": hit_chance(fit, sixth),
        "met": np.mean([each.is_met for each in fit.holes] or [0]),
        "hit": np.isfinite(errors).mean(),
        "error": np.median(errors) / case.below_sensor,
        "conflict": any(each.code in _CONFLICTS for each in fit.details.warnings),
    }


def ground_gravity(case, body, rng):
    """Stations 100 m apart on the ground, over a dense body and 300 other masses.

    Those lie from 100 m to 2 km deep, and their field is a tenth to a quarter of the body's. The
    meter is good to 0.02 mGal.
    """
    east, north = np.mgrid[-1200:1201:100, -1200:1201:100].reshape(2, -1) + rng.normal(
        0, 15, (2, 625)
    )
    up = case.ground + 1
    depths = 100 * 20 ** rng.uniform(size=300)
    aside = rng.uniform(-3000, 3000, (2, 300))
    r2 = (east[:, None] - aside[0]) ** 2 + (north[:, None] - aside[1]) ** 2 + depths**2
    background = (depths**3 * rng.normal(size=300) / r2**1.5).sum(axis=1)
    plane = np.array([1 + 0 * east, east, north]).T
    rough = background - plane @ np.linalg.lstsq(plane, background, rcond=None)[0]
    anomaly = forward([body], (east, north, up), planted.FIELD, "g_d")["g_d"]
    background *= np.ptp(anomaly) * rng.uniform(0.1, 0.25) / np.ptp(rough)
    observed = anomaly + background + rng.normal(0, 0.02, len(east))
    return MagneticData((east, north, up), planted.FIELD, {"g_d": observed})


def with_gravity(seed):
    """The scores and CPU times of fits to the magnetics, to ground gravity, and to both."""
    case, rng = planted.planted(seed), np.random.default_rng([seed, 1])
    truth = case.bodies[0].changed(density=rng.uniform(300, 900))
    gravity = ground_gravity(case, truth, rng)
    first = planted.click(case)
    found = {}
    for name, surveys in (
        ("magnetic", lambda window: [window]),
        ("gravity", lambda _: [gravity]),
        ("joint", lambda window: [window, gravity]),
    ):
        start = time.process_time()
        fit = refit(first, case, surveys, ["density"])
        scores = _scores(case, fit) | {"seconds": time.process_time() - start}
        scores["r2"] = fit.r2
        if "mass" in fit.intervals[0]:
            (body,), (low, high) = fit.bodies, fit.intervals[0]["mass"]
            true = truth.density * truth.volume()
            scores["mass_error"] = abs(body.density * body.volume() / true - 1)
            scores |= {"mass_covered": low <= true <= high, "mass_width": (high - low) / true}
        found |= _prefixed(name, scores)
    return found
