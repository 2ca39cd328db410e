"""`interpret` on bodies of many shapes planted in real surveys, on barren ground and at a mine."""

from types import SimpleNamespace

import numpy as np

from fitted_cases import fit_and_score, fitted_cases
from lodestone.core import Ellipsoid, Pipe, Tabular, interpret, propose_body
from lodestone.core.fitting.report.warnings import Code
from lodestone.plugin.model.kept_fit import KeptFit
from lodestone.plugin.model.verdict import FAIR, GOOD, POOR, FittedBody, Guesses, verdict_of
from report import heading, row
from support import interpreting, planted, planted_gravity, planted_shapes, surveys
from workers import parallel_map

FIRST_SEED = 4000
"""Interpretation is tuned on seeds from 1000 to 1999, and on Osborne's targets below the 20th."""

WITH_BODIES = {
    "twins": (planted_shapes.twins, 40),
    "pipes and ellipsoids": (planted.planted, 50),
    "intrusions": (planted_shapes.intrusion, 40),
    "dykes": (lambda seed: planted.planted(seed, kind=Tabular), 20),
    "irregular bodies": (lambda seed: planted.planted(seed, irregular=True), 20),
    "folds": (planted_shapes.fold, 20),
    "sills": (planted_shapes.sill, 12),
    "dense bodies in Canobie": (planted_gravity.dense_body, 12),
}
FAMILIES = WITH_BODIES | {
    "random fields": (planted_shapes.barren, 20),
    "sites on quiet real ground": (planted_shapes.quiet, 12),
}


def click(case):
    return interpret(case.data, *case.click, ground=case.ground)


def verdict(fit):
    """The word that the workbench gives the first body of a fit."""
    own = [each for each in fit.details.warnings if each.concerns(0)]
    texts, severities = ([getattr(each, name) for each in own] for name in ("text", "severity"))
    kept = KeptFit(False, warnings=texts, severities=severities, r2=fit.details.r2)
    columns = {
        f"{end}_{name}": value
        for name, interval in fit.intervals[0].items()
        for end, value in zip(("lo", "hi"), interval)
    }
    row = SimpleNamespace(ground=fit.details.grounds[0])
    return verdict_of(FittedBody(row, fit.bodies[0], kept, columns), Guesses()).quality


def interpreted(seed, family):
    case = FAMILIES[family][0](seed)

    def scores(case, fit):
        return interpreting.scores(case, fit, seed) | {"is_odd": seed % 2, "verdict": verdict(fit)}

    return fit_and_score(case, [], case.ground, click, scores)


class Family:
    """The scores of one family's cases."""

    def __init__(self, name):
        seeds = range(FIRST_SEED, FIRST_SEED + FAMILIES[name][1])
        self.cases = fitted_cases(interpreted, seeds, family=name)
        heading(f"Interpreting {len(seeds)} {name}")
        row("Refused", sum(not case.scores for case in self.cases), "", at_most=0)

    def values(self, name, where=lambda _: True):
        """A score of each case that has it."""
        each = (case.scores for case in self.cases)
        return np.array([s[name] for s in each if s.get(name) is not None and where(s)], float)

    def moved(self, chance):
        """The stated chance and the outcome of each hole that was moved aside to this chance."""
        return [pair for case in self.cases for pair in case.scores.get(chance, [])]

    def report(self, hit=None, error=None, covered=None, width=None, split=None, gap=None):
        stated, hits = 100 * self.values("chance"), 100 * self.values("hit")
        row("The planned hole hits", hits.mean(), "%", at_least=hit)
        given = 100 * self.values("hit", lambda scores: scores["chance"] is not None)
        detail = f"stated {stated.mean():.0f}%; none given for {len(hits) - len(stated)}"
        row("Its chance is off by", abs(stated.mean() - given.mean()), "%", None, gap, detail)
        row("Top's error, median", 100 * np.median(self.values("error")), "%", at_most=error)
        row("Truth in its 90% interval", 100 * self.values("covered").mean(), "%", covered)
        row("Width of that interval, median", np.median(self.values("width")), "", at_most=width)
        row("Given several bodies", 100 * np.mean(self.values("count") > 1), "%", at_most=split)
        row("Given a prism", 100 * self.values("is_outlined").mean(), "%")
        found = [100 * np.mean(self.moved(c), axis=0)[1] for c in interpreting.CHANCES]
        detail = "moved to 20/50/80%, holes hit " + "/".join(f"{each:.0f}" for each in found) + "%"
        seconds = np.median([case.cpu_seconds for case in self.cases])
        row("Median CPU time", seconds, "s", detail=detail)


def planted_families():
    targets = {
        "twins": {"hit": 85, "gap": 10},
        "pipes and ellipsoids": {"hit": 95, "error": 10, "split": 15},
        "intrusions": {"error": 22, "covered": 75, "width": 1},
    }
    families = []
    for name in WITH_BODIES:
        families.append(family := Family(name))
        family.report(**targets.get(name, {}))
        if name == "intrusions":
            explained = 100 * np.mean(family.values("explained") >= 0.8)
            row("80% of the planted anomaly is explained in", explained, "%", at_least=90)
            errors = family.values("direction_error", lambda scores: scores["is_odd"])
            row("Error of a remanence's direction, median", np.median(errors), "°", at_most=10)
            errors = family.values("direction_error", lambda scores: not scores["is_odd"])
            row("Given a remanence that they lack", 100 * np.mean(errors > 1), "%")
    heading("All those families together")
    for chance in interpreting.CHANCES:
        stated, hit = 100 * np.mean([pair for each in families for pair in each.moved(chance)], 0)
        what = f"Holes moved aside to {chance:.0%}: the chance is off by"
        row(
            what, abs(stated - hit), "%", at_most=12, detail=f"stated {stated:.0f}%, hit {hit:.0f}%"
        )
    seconds = np.median([case.cpu_seconds for each in families for case in each.cases])
    row("One interpretation, median CPU time", seconds, "s", at_most=8)
    by_verdict([case.scores for each in families for case in each.cases if case.scores])


def by_verdict(cases):
    for quality in (GOOD, FAIR, POOR):
        own = [each for each in cases if each["verdict"] == quality]
        detail = ""
        if own:
            hit, covered = (np.mean([each[n] for each in own]) for n in ("hit", "covered"))
            error = np.median([each["error"] for each in own])
            detail = f"holes hit {hit:.0%}; top {error:.1%} off, and in its interval {covered:.0%}"
        row(f"With the verdict {quality}", len(own), "", detail=detail)


def no_body():
    for name, most in (("random fields", 0), ("sites on quiet real ground", None)):
        family = Family(name)
        row("Holes given over 70%", np.sum(family.values("chance") > 0.7), "", at_most=most)
        row("Called a good fit", sum(c.scores.get("verdict") == GOOD for c in family.cases), "")


def is_warned_of_twin(job):
    family, seed = job
    case = FAMILIES[family][0](seed)
    fit = propose_body((Pipe, Ellipsoid)[seed % 2], case.data, *case.click, ground=case.ground)
    return any(each.code is Code.SECOND_BODY for each in fit.details.warnings)


def chosen_shapes():
    heading("One body of a chosen kind: warned that two fit much better")
    for family in ("twins", "pipes and ellipsoids"):
        jobs = [(family, FIRST_SEED + number) for number in range(40)]
        row(f"40 {family}", 100 * np.mean(parallel_map(is_warned_of_twin, jobs)), "%")


def mine():
    heading("Three clicks at the Osborne mine")
    data, _ = surveys.osborne_mine()
    bodies = []
    for place in surveys.MINE_CLICKS:
        bodies += interpret(data.without(bodies, ()), *place, ground=270).bodies
    row("R²", data.misfit(data.response(bodies)).r2, "", 0.85, detail=f"{len(bodies)} bodies")
    strike = interpreting.strike_of(bodies[0])
    row("Strike of the main body", strike, "°", 112.5, 157.5, detail=bodies[0].kind)


def main():
    planted_families()
    no_body()
    chosen_shapes()
    mine()
