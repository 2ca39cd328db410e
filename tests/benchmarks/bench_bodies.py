"""Whether fits find known bodies in real data, and whether their intervals hold."""

import dataclasses
import itertools

import numpy as np

import clicks
from fitted_cases import Scores, fitted_cases
from lodestone.core import Ellipsoid, propose_body
from report import heading, needing_data, row
from support import surveys
from workers import parallel_map

COVERED = ("east", "north", "depth_to_top")


def one_row(what, recipe, seeds, **options):
    scores = Scores(fitted_cases(recipe, seeds, **options))
    detail = (
        f"astray {scores['astray'].sum():.0f}, covered {scores.coverage(COVERED)}, width "
        f"{np.median(scores['width']):.2f}, hit {scores['hit'].mean():.0%}, "
        f"remanent {scores['remanent'].mean():.0%}"
    )
    row(f"{what}: top's error", 100 * np.median(scores["error"]), "%", detail=detail)


def planted_bodies():
    heading("One click on 100 bodies planted in Osborne")
    scores = Scores(fitted_cases(clicks.body_in_osborne, clicks.SEEDS))
    row("Top's error, median", 100 * np.median(scores["error"]), "%", at_most=12)
    row("More than 500 m astray, or refused", scores["astray"].sum(), "", at_most=0)
    for name in COVERED:
        row(f"Truth in the 90% interval: {name}", 100 * scores[name].mean(), "%", 80, 97)
    row("Width of the top's interval, median", np.median(scores["width"]), "", at_most=0.6)
    row("A vertical hole hits", 100 * scores["hit"].mean(), "%", at_least=90)
    row("Given a remanence that they lack", 100 * scores["remanent"].mean(), "%")
    row("One click, median CPU time", scores.median_cpu_seconds(), "s", at_most=3)
    heading("Other cases")
    one_row("The first 60, by plain least squares", clicks.body_by_plain_fit, clicks.SEEDS[:60])
    one_row("The first 60, from their grids", clicks.body_from_grid, clicks.SEEDS[:60])
    one_row("40 irregular bodies", clicks.body_in_osborne, range(2100, 2140), irregular=True)
    one_row("30 remanent bodies", clicks.body_in_osborne, range(2200, 2230), remanent=True)


def click_small_anomaly(click):
    fit = propose_body(Ellipsoid, surveys.osborne_small(), *click, ground=280)
    # The details refer to functions, which cannot be pickled for the return from a worker.
    return dataclasses.replace(fit, details=None)


def small_anomaly():
    heading("Twenty clicks about the small Osborne anomaly")
    fits = parallel_map(click_small_anomaly, np.random.default_rng(1).normal(0, 100, (20, 2)))
    pairs = itertools.permutations(fits, 2)
    agree = np.mean([surveys.lies_within(one, other.bodies[0], 280) for one, other in pairs])
    row("One's place and top lie in another's intervals", 100 * agree, "%", at_least=90)
    row("Least R²", min(fit.r2 for fit in fits), "", at_least=0.85)


def main():
    with needing_data("bodies planted in Osborne"):
        planted_bodies()
    with needing_data("dipoles planted in the walked survey"):
        one_row("40 dipoles in a walked survey", clicks.dipole_in_walk, clicks.SEEDS[:40])
    with needing_data("the small Osborne anomaly"):
        small_anomaly()
