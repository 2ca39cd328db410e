"""Whether the click for the best shape finds the kind of body that was planted."""

import numpy as np

from fitted_cases import Scores, fit_and_score, fitted_cases
from lodestone.core import Ellipsoid, Pipe, Tabular
from lodestone.core.fitting.jobs.propose import propose
from lodestone.core.fitting.report.result import RULED_OUT
from report import heading, row
from support import planted

KINDS = (Tabular, Pipe, Ellipsoid)


def click(case):
    return propose(None, case.data, case.click, lambda *_: case.ground, None, {"demagnetize": True})


def shape_scores(case, fit):
    shapes = fit.details.shapes
    allowed = [each.fit for each in shapes if each.share >= RULED_OUT]
    return planted.scores(case, fit) | {
        "right": fit.bodies[0].kind == case.bodies[0].kind,
        "allowed": case.bodies[0].kind in [each.bodies[0].kind for each in allowed],
        "warned": any(each.disagrees_with(shapes[0]) for each in shapes),
    }


def body_of_unknown_shape(seed):
    case = planted.planted(seed, kind=KINDS[seed % 3])
    return fit_and_score(case, case.bodies, case.ground, click, shape_scores)


def main():
    heading("The best shape of 60 bodies planted in Osborne, a third of each kind")
    scores = Scores(fitted_cases(body_of_unknown_shape, range(2300, 2360)))
    row("Top's error, median", 100 * np.median(scores["error"]), "%")
    for name, what in (
        ("depth_to_top", "Truth in the top's 90% interval"),
        ("hit", "A vertical hole hits"),
        ("right", "The best is the planted kind"),
        ("allowed", "The planted kind is not ruled out"),
        ("warned", "Warned that the shapes disagree"),
    ):
        row(what, 100 * scores[name].mean(), "%")
    row("One click, median CPU time", scores.median_cpu_seconds(), "s")
