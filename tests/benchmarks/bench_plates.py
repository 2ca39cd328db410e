"""The speed of plates, and whether one click finds known ones, with holes that hit as stated."""

import itertools
import tracemalloc

import numpy as np

from fitted_cases import Scores, fit_and_score, fitted_cases
from lodestone.core import (
    AemSystem,
    Plate,
    aem_response,
    find_cover,
    hit_chance,
    interpret,
    plan_hole,
)
from lodestone.core.drilling.hole import forecast
from report import heading, needing_data, row
from support import planted_em, surveys
from timing import best_times
from workers import parallel_map

SEEDS = range(4000, 4080)
"""Plates are tuned on seeds from 1000 to 1999, never on these."""
PLATE = Plate(
    east=0,
    north=0,
    elevation=-100,
    strike_length=400,
    dip_extent=200,
    strike=10,
    dip=60,
    conductivity_thickness=50,
)


def speed():
    heading("A plate of 400 by 200 m, 100 m under 8 S, seen by TEMPEST")
    system, nudges = AemSystem.read("tempest"), itertools.count()

    def modelling(plate, count):
        stations = (np.linspace(-500, 500, count), 40, 120)

        def model():
            # Each call has another shape, so that none reuses the last one's modes.
            other = plate.changed(dip_extent=plate.dip_extent + 1e-3 * next(nudges))
            return aem_response([other], stations, 90, system, 8)

        return model

    thick, large = PLATE.changed(thickness=30), PLATE.changed(strike_length=900, dip_extent=450)
    times = best_times(*(modelling(each, 101) for each in (PLATE, thick, large)), repeats=9)
    row("Thin, on 101 stations", 1e3 * times[0], "ms", at_most=25)
    row("30 m thick", 1e3 * times[1], "ms", at_most=100)
    row("Thin, of 900 by 450 m", 1e3 * times[2], "ms")
    tenth, whole = best_times(modelling(PLATE, 10_000), modelling(PLATE, 100_000), repeats=2)
    row("100,000 stations over 10,000", whole / tenth, "×", at_most=12, detail=f"{whole:.1f} s")
    tracemalloc.start()
    modelling(thick, 100_000)()
    row(
        "Peak memory of a thick one there",
        tracemalloc.get_traced_memory()[1] / 1e6,
        "MB",
        at_most=200,
    )
    tracemalloc.stop()


def _interpreted(case, data):
    def click(case):
        return interpret(data, *case.click)

    return fit_and_score(case, [case.body], 0, click, planted_em.plate_scores)


def plate_in_tempest(seed, form="thin"):
    case = planted_em.planted_plate(seed, form=form)
    return _interpreted(case, find_cover(case.data).data)


def plate_in_block(seed, form):
    case = planted_em.planted_in_block(seed, form)
    return _interpreted(case, case.data)


def _holes(scores):
    """The share of all holes that hit; and of those with a chance, its mean and their share."""
    has_chance = np.isfinite(scores["chance"])
    stated, hit = (100 * scores[name][has_chance].mean() for name in ("chance", "hit"))
    return 100 * scores["hit"].mean(), stated, hit, 100 * has_chance.mean()


def planted_plates():
    heading(f"Interpreting {len(SEEDS)} thin plates planted in TEMPEST's X and Z")
    cases = fitted_cases(plate_in_tempest, SEEDS)
    scores = Scores(cases)
    row("Top's error, median (aim: 5)", 100 * np.median(scores["error"]), "%", at_most=12)
    row("Top in the 90% interval", 100 * scores["covered"].mean(), "%", at_least=75)
    row("Width of that interval, median", np.median(scores["width"]), "")
    # A sphere has no plane and no conductance, and counts as the worst.
    row("Plane's error, median", np.median(np.nan_to_num(scores["plane"], nan=90)), "°", at_most=15)
    factors = np.nan_to_num(scores["conductance"], nan=np.inf)
    row("Conductance's error, median", np.median(factors), "×", at_most=1.5)
    row("Taken for one thin plate", 100 * scores["is_thin"].mean(), "%")
    hit, stated, hit_of_stated, given = _holes(scores)
    row("Holes that hit", hit, "%", at_least=85)
    row("Holes that are given a chance", given, "%")
    detail = f"stated {stated:.0f}%, hit {hit_of_stated:.0f}%"
    row("Their stated chance's error", abs(stated - hit_of_stated), "", at_most=10, detail=detail)
    seconds = [case.cpu_seconds for case in cases]
    row("A click, median CPU time", np.median(seconds), "s", at_most=15)
    row("  the longest", max(seconds), "s")


def other_plates(what, recipe, form):
    scores = Scores(fitted_cases(recipe, SEEDS[:20], form=form))
    hit, stated, _, _ = _holes(scores)
    detail = (
        f"covered {scores.coverage(['covered'])}, thick {scores.coverage(['is_thick'])}, "
        f"hit {hit:.0f}% (stated {stated:.0f}%)"
    )
    row(f"20 {what}: top's error", 100 * np.median(scores["error"]), "%", detail=detail)


def twins_outcome(seed):
    """The number of bodies from a click on twins, the hole's chance, and whether it hits."""
    plates, data, click = planted_em.planted_twins(seed)
    fit = interpret(data, *click)
    hole = plan_hole(fit)
    return (
        len(fit.bodies),
        hit_chance(fit, hole) or np.nan,
        forecast(hole, plates[0], [plates]).chance > 0,
    )


def twins():
    counts, chances, hits = np.transpose(parallel_map(twins_outcome, SEEDS[:20]))
    detail = f"taken for two {np.mean(counts == 2):.0%}, stated {np.nanmean(chances):.0%}"
    row("20 pairs under one line: holes that hit", 100 * hits.mean(), "%", detail=detail)


def caber():
    heading("Interpreting Caber, drilled from 160 to 315 m deep with a dip of 81° south-west")
    fit = interpret(surveys.caber()[0], 0, 0)
    for body, intervals in zip(fit.bodies, fit.intervals):
        (low, high), base = (
            intervals["depth_to_top"],
            body.elevation - body.mesh().vertices[:, 2].max(),
        )
        detail = f"({low:.0f} to {high:.0f}), base {-base:.0f} m"
        if isinstance(body, Plate):
            detail += f", dip {body.dip:.0f}° to {body.downhill % 360:03.0f}°"
        row(f"Top of a {body.form}", -body.top, "m", detail=detail)
    row("R²", fit.r2, "")


def main():
    speed()
    with needing_data("the click at Caber"):
        caber()
    with needing_data("plates planted in TEMPEST"):
        planted_plates()
        heading("Other plates")
        other_plates("thick ones in TEMPEST", plate_in_tempest, "thick")
        other_plates("raked ones in TEMPEST", plate_in_tempest, "raked")
    other_plates("thin ones under short helicopter lines", plate_in_block, "thin")
    other_plates("thick ones under short helicopter lines", plate_in_block, "thick")
    twins()
