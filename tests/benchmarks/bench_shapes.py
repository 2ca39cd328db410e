"""Dykes planted in real data, the click for the best shape, and self-demagnetisation."""

import time

import numpy as np
import pytest

from bench_accuracy import clicked
from lodestone.core import Ellipsoid, Pipe, Tabular
from lodestone.core.fitting.best_shape import RULED_OUT, best_shape, disagrees
from report import heading, row, summary
from support import planted
from support.flat_faced import REFERENCES, errors_against_cells


def planted_dykes():
    cases = [planted.planted(seed, kind=Tabular) for seed in range(100)]
    heading(f"One click on {len(cases)} dykes planted in Osborne")
    scores = clicked(cases)
    row("Top's error, median", 100 * np.median(scores["error"]), "%", at_most=12)
    row("Truth in the top's 90% interval", 100 * scores["depth_to_top"].mean(), "%", 80, 97)
    row("Width of the top's interval, median", np.median(scores["width"]), "", at_most=0.6)
    row("Dip's error, median", np.median(scores["dip_error"]), "°", at_most=10)
    row("Strike's error, median", np.median(scores["strike_error"]), "°")
    row("Error of k × thickness, median", 100 * np.median(scores["product_error"]), "%")
    for name in ("east", "north", "dip", "k_thickness"):
        row(f"Truth in the 90% interval: {name}", 100 * scores[name].mean(), "%")
    refused = np.isinf(scores["error"]).sum()
    row("Refused", refused, "")
    row("Centre more than 500 m astray", scores["astray"].sum() - refused, "")
    row("A vertical hole hits", 100 * scores["hit"].mean(), "%")
    row("Given a remanence that they lack", 100 * scores["remanent"].mean(), "%")
    row("One click, median", np.median(scores["seconds"]), "s")


def endless_dykes():
    scores = clicked(planted.planted(seed, kind=Tabular, endless=True) for seed in range(100, 120))
    detail = (
        f"covered {scores['depth_to_top'].mean():.0%}, width {np.median(scores['width']):.2f}, dip "
        f"{np.median(scores['dip_error']):.1f}°, refused {np.isinf(scores['error']).sum()}"
    )
    row(
        "20 that run beyond the data: top's error",
        100 * np.median(scores["error"]),
        "%",
        detail=detail,
    )


def best_shape_scores(case):
    start = time.perf_counter()
    try:
        fit = best_shape(case.data, case.click, case.ground, None, {"demagnetize": True})
    except ValueError:
        return {"error": np.inf, "seconds": time.perf_counter() - start}
    shapes = fit.details.shapes
    allowed = [each.fit for each in shapes if each.share >= RULED_OUT]
    return planted.scores(case, fit) | {
        "seconds": time.perf_counter() - start,
        "right": fit.bodies[0].kind == case.bodies[0].kind,
        "allowed": case.bodies[0].kind in [each.bodies[0].kind for each in allowed],
        "warned": any(disagrees(each, shapes[0]) for each in shapes),
    }


def best_shapes():
    kinds = (Tabular, Pipe, Ellipsoid)
    cases = [planted.planted(seed, kind=kinds[seed % 3]) for seed in range(300, 330)]
    heading(f"The best shape of {len(cases)} bodies planted in Osborne, a third of each kind")
    found = list(map(best_shape_scores, cases))
    row("Top's error, median", 100 * np.median([each["error"] for each in found]), "%")
    for name, what in (
        ("depth_to_top", "Truth in the top's 90% interval"),
        ("hit", "A vertical hole hits"),
        ("right", "The best is the planted kind"),
        ("allowed", "The planted kind is not ruled out"),
        ("warned", "Warned that the shapes disagree"),
    ):
        row(what, 100 * np.mean([each.get(name, False) for each in found]), "%")
    row("One click, median", np.median([each["seconds"] for each in found]), "s")


def demagnetisation():
    heading("The peak's error against interacting cells")
    for case in REFERENCES["interacting"]:
        for k in (1.0, 3.0):
            peak, anywhere = errors_against_cells(case, k)
            ignored, _ = errors_against_cells(case, k, demagnetize=False)
            detail = f"anywhere {anywhere:.1%}; without, {ignored:.0%}"
            most = 5 if k <= 1 else None
            row(f"{case['name']}, k = {k:g}", 100 * abs(peak), "%", at_most=most, detail=detail)


def main():
    demagnetisation()
    try:
        planted_dykes()
        endless_dykes()
        best_shapes()
    except pytest.skip.Exception as absent:
        print(f"  Not measured: {absent}")
    summary()
