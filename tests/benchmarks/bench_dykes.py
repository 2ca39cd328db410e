"""Whether fits find known dykes in real data, and whether their intervals hold."""

import numpy as np

import clicks
from fitted_cases import Scores, fitted_cases
from lodestone.core import Tabular
from report import heading, row


def planted_dykes():
    heading("One click on 100 dykes planted in Osborne")
    scores = Scores(fitted_cases(clicks.body_in_osborne, clicks.SEEDS, kind=Tabular))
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
    row("One click, median CPU time", scores.median_cpu_seconds(), "s")


def endless_dykes():
    scores = Scores(
        fitted_cases(clicks.body_in_osborne, range(2100, 2120), kind=Tabular, endless=True)
    )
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


def main():
    planted_dykes()
    endless_dykes()
