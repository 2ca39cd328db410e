"""Bodies planted in Canobie's two measured components, and the check of a tensor's conventions."""

import numpy as np
from bench_interpret import FIRST_SEED, click

from fitted_cases import Scores, fit_and_score, fitted_cases
from lodestone.core import Ellipsoid, Pipe, Tabular
from lodestone.core.components.consistency import find_mismatch
from lodestone.core.components.conventions import AXES, Conventions
from lodestone.core.components.names import components_among
from report import heading, row
from support import interpreting
from support.planted_gravity import dense_body
from support.tensors import ELEMENTS, delivered, flight_lines
from workers import parallel_map

_SURVEYS = 200
_SETS = (ELEMENTS, ("xy", "uv"), (*ELEMENTS, "z"), ("xz", "yz", "zz"))


def interpreted(seed, irregular):
    case = dense_body(seed, ("g_ne", "g_uv"), irregular)
    return fit_and_score(case, [], case.ground, click, interpreting.scores)


def planted_bodies():
    for name, count, irregular in (("pipes and ellipsoids", 60, False), ("lumpy bodies", 60, True)):
        heading(f"Interpreting {count} {name} in Canobie, from g_ne and g_uv")
        seeds = range(FIRST_SEED, FIRST_SEED + count)
        scores = Scores(fitted_cases(interpreted, seeds, irregular=irregular))
        reason = "The intervals assume a smooth, uniform body." if irregular else ""
        covered = 100 * scores["covered"].mean()
        row("Top in its 90% interval", covered, "%", at_least=80, expected_miss=reason)
        row("Top's error, median", 100 * np.median(scores["error"]), "%")
        row("Width of that interval, median", np.median(scores["width"]), "")
        row("The planned hole hits", 100 * scores["hit"].mean(), "%")
        row("Median CPU time", scores.median_cpu_seconds(), "s")


def _random_body(rng):
    east, north = rng.uniform(-1500, 1500, 2)
    rock = {"susceptibility": rng.uniform(0.01, 0.3), "density": rng.uniform(-300, 900)}
    shared = {"east": east, "north": north, "elevation": 0, **rock}
    size, plane = rng.uniform(30, 300), {"strike": rng.uniform(0, 360), "dip": rng.uniform(30, 90)}
    body = [
        Pipe(**shared, radius=size, length=4 * size),
        Ellipsoid(**shared, **plane, a=2 * size, b=size, c=size / 3),
        Tabular(**shared, **plane, width=size / 4, strike_length=9000, height=800),
    ][rng.integers(3)]
    return body.changed(elevation=-rng.uniform(10, 300) - body.top)


def checked(seed):
    """Whether right axes draw a warning; and whether wrong ones do, with a right or a wrong fix."""
    rng = np.random.default_rng(seed)
    stations = flight_lines(rng.choice([50, 100, 200, 400]), 20, rng.uniform(1200, 2500))
    bodies = [_random_body(rng) for _ in range(rng.integers(1, 9))]
    family, kept = "bg"[seed % 2], _SETS[seed // 2 % len(_SETS)]
    noise, nowhere = np.exp(rng.uniform(np.log(0.02), np.log(1))), np.zeros(len(stations[0]))
    lines = np.unique(stations[1], return_inverse=True)[1]

    def survey(axes):
        whole = delivered(bodies, stations, family, axes)
        if family == "g":
            whole["Gz"] = delivered(bodies, stations, family)["Gz"]
        columns = {name: values for name, values in whole.items() if name[1:] in kept}
        # The noise is filtered along the lines, and each line has a level of its own.
        errors = (
            np.convolve(rng.normal(0, 0.45, len(nowhere)), np.ones(5), "same")
            + rng.normal(0, 0.3, lines.max() + 1)[lines]
            for _ in columns
        )
        noisy = {n: v + noise * v.std() * e for (n, v), e in zip(columns.items(), errors)}
        given = Conventions(components_among(list(columns), {}))
        return columns, given, find_mismatch(stations, noisy, given, nowhere)

    axes = "ENU" if len(kept) == 2 else list(AXES)[rng.integers(1, 3)]
    columns, given, wrong = survey(axes)
    is_right = None
    if wrong is not None and wrong.fix is not None:
        true, fixed = (each.converted(columns, 0) for each in (given.with_axes(axes), wrong.fix))
        is_right = true.keys() == fixed.keys() and all(np.allclose(true[c], fixed[c]) for c in true)
    return survey("NED")[2] is not None, wrong is not None, is_right is True, is_right is False


def conventions():
    heading(f"Checking the axes of {_SURVEYS} random surveys, with noise of 2% to 100%")
    seeds = range(FIRST_SEED, FIRST_SEED + _SURVEYS)
    alarms, warned, mended, spoiled = 100 * np.mean(parallel_map(checked, seeds), axis=0)
    row("Right axes draw a warning", alarms, "%")
    row("Wrong axes draw a warning", warned, "%")
    row("The right fix is offered", mended, "%")
    row("A wrong fix is offered", spoiled, "%")


def main():
    conventions()
    planted_bodies()
