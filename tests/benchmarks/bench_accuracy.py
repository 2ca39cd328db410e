"""Whether fits find known bodies in real data, and whether their intervals hold."""

import itertools
import time

import numpy as np
import pytest

from lodestone.core import Ellipsoid, propose_body
from report import heading, row, summary
from support import planted, surveys
from support.synthetic import TRUTHS, within_two_deviations

COVERED = ("east", "north", "depth_to_top")


def clicked(cases, **options):
    """Each score over the cases. A click that is refused has missed in every way."""
    found = []
    for case in cases:
        start = time.perf_counter()
        try:
            fit = planted.click(case, **options)
            seconds = time.perf_counter() - start
            scores = planted.scores(case, fit) | {"remanent": "remanence" in fit.deviations[0]}
        except ValueError:
            seconds = time.perf_counter() - start
            scores = {}
        found.append(scores | {"seconds": seconds})
    names = set().union(*found)
    return {name: np.array([_score(each, name) for each in found], dtype=float) for name in names}


def _score(scores, name):
    return scores.get(name, np.inf if name.endswith(("error", "width")) else name == "astray")


def one_row(what, scores):
    covered = "/".join(f"{100 * scores[name].mean():.0f}" for name in COVERED)
    detail = (
        f"astray {scores['astray'].sum():.0f}, covered {covered}%, width "
        f"{np.median(scores['width']):.2f}, hit {scores['hit'].mean():.0%}, "
        f"remanent {scores['remanent'].mean():.0%}"
    )
    row(f"{what}: top's error", 100 * np.median(scores["error"]), "%", detail=detail)


def planted_bodies():
    cases = [planted.planted(seed) for seed in range(100)]
    heading(f"One click on {len(cases)} bodies planted in Osborne")
    scores = clicked(cases)
    row("Top's error, median", 100 * np.median(scores["error"]), "%", at_most=12)
    row("More than 500 m astray, or refused", scores["astray"].sum(), "", at_most=0)
    for name in COVERED:
        row(f"Truth in the 90% interval: {name}", 100 * scores[name].mean(), "%", 80, 97)
    row("Width of the top's interval, median", np.median(scores["width"]), "", at_most=0.6)
    row("A vertical hole hits", 100 * scores["hit"].mean(), "%", at_least=90)
    row("Given a remanence that they lack", 100 * scores["remanent"].mean(), "%")
    row("One click, median", np.median(scores["seconds"]), "s", at_most=3)
    heading("Other cases")
    one_row("The first 60, by plain least squares", clicked(cases[:60], plain=True))
    one_row("The first 60, from their grids", clicked(map(planted.as_grid, cases[:60])))
    one_row(
        "40 irregular bodies", clicked(planted.planted(s, irregular=True) for s in range(100, 140))
    )
    one_row(
        "30 remanent bodies", clicked(planted.planted(s, remanent=True) for s in range(200, 230))
    )
    one_row("40 dipoles in a walked survey", clicked(map(planted.planted_in_walk, range(40))))


def small_anomaly():
    heading("Twenty clicks about the small Osborne anomaly")
    data = surveys.osborne_small()
    clicks = np.random.default_rng(1).normal(0, 100, (20, 2))
    fits = [propose_body(Ellipsoid, data, *click, ground=280) for click in clicks]
    pairs = itertools.permutations(fits, 2)
    agree = np.mean([surveys.lies_within(one, other.bodies[0], 280) for one, other in pairs])
    row("One's place and top lie in another's intervals", 100 * agree, "%", at_least=90)
    row("Least R²", min(fit.r2 for fit in fits), "", at_least=0.85)


def independent_noise():
    heading("Truth within two deviations, over 100 draws of independent noise")
    for kind, (truth, free) in TRUTHS.items():
        for plain in (False, True):
            within = within_two_deviations(truth, free, plain)
            what = f"{kind}, plain" if plain else kind
            row(what, 100 * within.mean(), "%", 92, 98.5)
            row(f"{what}: its worst parameter", 100 * within.mean(axis=0).min(), "%", at_least=88)


def main():
    try:
        planted_bodies()
        small_anomaly()
    except pytest.skip.Exception as absent:
        print(f"  Not measured: {absent}")
    independent_noise()
    summary()
