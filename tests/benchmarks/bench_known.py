"""Bodies planted in Osborne, fitted with a drilled hole, measured rock or ground gravity."""

import functools

import numpy as np

from report import heading, row
from support import known
from workers import parallel_map

FIRST_SEED = 4000
"""Fits with what is known are tuned on seeds from 1000 to 1999."""


class Cases:
    """Each score as an array over the cases that have any."""

    def __init__(self, recipe, count, **options):
        seeds = range(FIRST_SEED, FIRST_SEED + count)
        self._scores = list(filter(None, parallel_map(functools.partial(recipe, **options), seeds)))

    def __len__(self):
        return len(self._scores)

    def __getitem__(self, name):
        return np.array([each[name] for each in self._scores], dtype=float)

    def median(self, name):
        return np.median(self[name])

    def percent(self, name):
        return 100 * self[name].mean()


def one_hole(family, count, is_lumpy):
    cases = Cases(known.with_one_hole, count, irregular=is_lumpy)
    for name, label in (("alone", "alone"), ("hole", "with the hole"), ("rock", "and with rock")):
        heading(f"{len(cases)} of {count} {family} that the planned hole hit: magnetics {label}")
        error, factor, covered = (2, 4.5, 80) if name == "hole" and not is_lumpy else [None] * 3
        row("Top's error, median", 100 * cases.median(f"{name} error"), "%", at_most=error)
        row("Top in its 90% interval", cases.percent(f"{name} top_covered"), "%")
        row(
            "Span of the volume's interval, median",
            cases.median(f"{name} factor"),
            "×",
            None,
            factor,
        )
        row("Volume in that interval", cases.percent(f"{name} covered"), "%", at_least=covered)
        row("Warned of a conflict that there is not", cases.percent(f"{name} conflict"), "%")


def five_holes(family):
    cases = Cases(known.with_five_holes, 20, family=family)
    heading(f"{len(cases)} of the family '{family}', interpreted with five holes that hit")
    row("Of those holes, met", cases.percent("met"), "%")
    row("Warned that holes and survey conflict", cases.percent("conflict"), "%")
    chances = cases["next chance"]
    detail = f"stated {100 * np.nanmean(chances):.0f}%; none given for {np.isnan(chances).sum()}"
    row("The sixth hole, as planned, hits", cases.percent("next hit"), "%", detail=detail)
    row("Of ten other holes that hit, the model has", cases.percent("hit"), "%")
    row("Their entries' error, median", 100 * cases.median("error"), "%")


def probe():
    cases = Cases(known.with_probe, 30)
    heading(f"{len(cases)} lumpy bodies, with readings down a hole that missed")
    row("Top's error, median", 100 * cases.median("error"), "%")
    row("Top in its 90% interval", cases.percent("top_covered"), "%")
    row("Span of the volume's interval, median", cases.median("factor"), "×")
    row("Volume in that interval", cases.percent("covered"), "%")


def wrong_hole():
    cases = Cases(known.with_wrong_hole, 20)
    heading(f"{len(cases)} bodies with a barren hole down the middle, as from a wrong collar")
    row("Warned of the conflict", cases.percent("conflict"), "%")


def after_a_miss():
    cases = Cases(known.after_a_miss, 30)
    for name, label in (("one", "one body is fitted again"), ("interpreted", "a new click")):
        heading(f"{len(cases)} twins that were drilled in the gap: {label}")
        detail = f"of {cases[f'{name} samples'].sum():.0f}"
        row("Samples through the miss", cases[f"{name} through"].sum(), "", None, 0, detail)
        detail = f"stated {100 * np.nanmean(cases[f'{name} chance']):.0f}%"
        row("The second hole hits", cases.percent(f"{name} hit"), "%", 85, detail=detail)


def with_gravity():
    cases = Cases(known.with_gravity, 40)
    for name in ("magnetic", "gravity", "joint"):
        heading(f"{len(cases)} dense magnetic bodies: the {name} fit")
        is_joint = name == "joint"
        covered = 80 if is_joint else None
        for score, what, unit in (("factor", "volume", "×"), ("top_width", "top", "")):
            alone = min(cases.median(f"{each} {score}") for each in ("magnetic", "gravity"))
            narrowest = alone if is_joint else None
            span = cases.median(f"{name} {score}")
            row(f"Span of the {what}'s interval, median", span, unit, at_most=narrowest)
        row("Volume in its interval", cases.percent(f"{name} covered"), "%", covered)
        row("Top in its interval", cases.percent(f"{name} top_covered"), "%", covered)
        if name != "magnetic":
            error, width = (cases.median(f"{name} mass_{each}") for each in ("error", "width"))
            row("Excess mass's error, median", 100 * error, "%", at_most=25 if is_joint else None)
            narrowest = cases.median("gravity mass_width") if is_joint else None
            row("Span of its interval over the truth, median", width, "", at_most=narrowest)
            row("Mass in that interval", cases.percent(f"{name} mass_covered"), "%", covered)
    separate = cases["magnetic seconds"].sum() + cases["gravity seconds"].sum()
    row(
        "CPU time, over that of both separate fits",
        cases["joint seconds"].sum() / separate,
        "×",
        None,
        1.5,
    )


def main():
    one_hole("pipes and ellipsoids", 50, is_lumpy=False)
    one_hole("lumpy bodies", 30, is_lumpy=True)
    for family in ("lens", "lumpy lens", "sill"):
        five_holes(family)
    probe()
    wrong_hole()
    after_a_miss()
    with_gravity()
