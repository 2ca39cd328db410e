"""Whether known conductors under real overburden are found, with intervals that hold."""

import numpy as np

import clicks
from fitted_cases import Scores, fitted_cases
from lodestone.core import Conductor, find_cover, propose_body
from lodestone.core.picking.late_windows import conductive_anomalies
from report import heading, needing_data, row
from support import planted_em, surveys
from workers import parallel_map

COVERED = ("east", "north", "depth")


def one_row(what, recipe, seeds, **options):
    scores = Scores(fitted_cases(recipe, seeds, **options))
    astray, width = scores["astray"].sum(), np.median(scores["width"])
    detail = f"astray {astray:.0f}, covered {scores.coverage(COVERED)}, width {width:.2f}"
    row(f"{what}: depth's error", 100 * np.median(scores["error"]), "%", detail=detail)


def absorbed_share(seed):
    return abs(planted_em.absorbed(planted_em.planted(seed)))


def planted_conductors():
    seeds = clicks.SEEDS
    heading(f"One click on {len(seeds)} conductors planted in TEMPEST's X and Z")
    scores = Scores(fitted_cases(clicks.conductor_in_tempest, seeds))
    row("Depth's error, median", 100 * np.median(scores["error"]), "%", at_most=15)
    row("Astray, or refused", scores["astray"].sum(), "")
    for name in COVERED:
        least = 75 if name == "depth" else None
        row(f"Truth in the 90% interval: {name}", 100 * scores[name].mean(), "%", at_least=least)
    row("Width of the depth's interval, median", np.median(scores["width"]), "", at_most=0.8)
    row("One click with its cover, median CPU time", scores.median_cpu_seconds(), "s")
    shares = parallel_map(absorbed_share, seeds)
    row("Share of the anomaly that the cover takes, median", 100 * np.median(shares), "%")
    row("  in the worst tenth, at least", 100 * np.quantile(shares, 0.9), "%")
    heading("Other cases")
    one_row("40 in Z alone", clicks.conductor_in_tempest, range(2200, 2240), components="z")
    even = clicks.conductor_under_even_overburden
    one_row("The first 40, under an even 11 S", even, seeds[:40])
    one_row("The first 20, likewise by plain least squares", even, seeds[:20], plain=True)


def rank_among_picks(seed):
    """The planted conductor's place in the list of anomalies, from 1; infinite if it is absent."""
    case = planted_em.planted(seed)
    found = conductive_anomalies(find_cover(case.data).data)
    near = [rank for rank, each in enumerate(found, 1) if abs(each.east - case.body.east) < 400]
    return min(near, default=np.inf)


def conductors_found():
    ranks = parallel_map(rank_among_picks, range(100, 140))
    heading(f"{len(ranks)} conductors planted in turn in the TEMPEST line")
    for what, most in (("first", 1), ("among the first three", 3), ("at all", 1000)):
        row(f"Picked {what}", 100 * np.mean(np.less_equal(ranks, most)), "%")


def caber():
    heading("One click at Caber")
    (body,) = propose_body(Conductor, surveys.caber()[0], 0, 0).bodies
    row("Depth of the centre", -body.elevation, "m", detail="drilled: 160 to 315 m")
    row("Dip", body.dip, "°", detail="drilled: 81°")


def main():
    with needing_data("the click at Caber"):
        caber()
    with needing_data("conductors planted in TEMPEST"):
        planted_conductors()
        conductors_found()
