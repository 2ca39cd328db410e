"""Whether holes planned for planted bodies hit them as often as their stated chance."""

import numpy as np

import clicks
from fitted_cases import fitted_cases
from lodestone.core import Tabular
from lodestone.core.drilling.hole import forecast
from lodestone.core.drilling.planning import Limits, planned_hole
from lodestone.core.fitting.report.warnings import Severity
from report import heading, needing_data, row
from support.drilling import depths_inside, hits, moved_to
from workers import parallel_map


def drilled(case, first_bearing):
    """The scores of a case's planned hole, and of that hole moved aside in six directions."""
    truth, ground, body, samples = case.truth, case.ground, case.body, case.samples
    hole = planned_hole(body, samples, lambda east, _: 0 * east + ground, Limits())
    said = forecast(hole, body, samples)
    inside = depths_inside(hole.changed(length=5 * hole.length), truth)
    bearings = first_bearing + np.arange(6) * np.pi / 3
    aside = [
        moved_to(hole, 0.5, lambda h: forecast(h, body, samples).chance, bearing)
        for bearing in bearings
    ]
    return {
        "hit": hits(hole, truth),
        "chance": said.chance,
        "aside_hit": np.mean([hits(each, truth) for each, _ in aside]),
        "aside_chance": np.mean([chance for _, chance in aside]),
        "entry": bool(inside.size and said.entry.low <= inside[0] <= said.entry.high),
    }


def holes(title, recipe, seeds, has_targets=False, **options):
    heading(f"Holes for {title}")
    cases = [case for case in fitted_cases(recipe, seeds, **options) if case.body is not None]
    row("Holes planned, one for each click that was not refused", len(cases), "")
    withheld = sum(Severity.NO_CHANCE in case.severities for case in cases)
    row("Of those, given no chance, by a warning", withheld, "")
    # Drawn here, so that the bearings do not depend on which worker takes a case.
    bearings = np.random.default_rng(0).uniform(0, 2 * np.pi, len(cases))
    found = parallel_map(drilled, cases, bearings)
    mean = {name: 100 * np.mean([each[name] for each in found]) for name in found[0]}
    row("The proposed hole hits", mean["hit"], "%", at_least=90 if has_targets else None)
    most = 10 if has_targets else None
    for what, start in (("Its stated chance", ""), ("Moved aside to a half: the chance", "aside_")):
        stated, rate = mean[f"{start}chance"], mean[f"{start}hit"]
        detail = f"stated {stated:.0f}%, found {rate:.0f}%"
        row(f"{what} is off by", abs(stated - rate), "%", at_most=most, detail=detail)
    if "conductors" not in title:
        row("The true entry is in its 90% interval", mean["entry"], "%")


def main():
    with needing_data("holes for bodies planted in Osborne"):
        holes("pipes and ellipsoids", clicks.body_in_osborne, clicks.SEEDS, has_targets=True)
        holes("irregular bodies", clicks.body_in_osborne, range(2100, 2140), irregular=True)
        holes("dykes", clicks.body_in_osborne, clicks.SEEDS[:40], kind=Tabular)
    with needing_data("holes for conductors planted in TEMPEST"):
        holes("conductors", clicks.conductor_in_tempest, clicks.SEEDS[:40])
