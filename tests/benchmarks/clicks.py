"""Recipes for `fitted_cases`: each plants a body from a seed, and fits it from one click."""

from functools import partial

from fitted_cases import fit_and_score
from lodestone.core import Conductor, propose_body
from support import planted, planted_em

SEEDS = range(2000, 2100)
"""The seeds of the main benchmarks. Fits are tuned on seeds from 1000 to 1999, never on these."""


def _magnetic_scores(case, fit):
    return planted.scores(case, fit) | {"remanent": "remanence" in fit.deviations[0]}


def _magnetic_click(case, **options):
    click = partial(planted.click, **options)
    return fit_and_score(case, case.bodies, case.ground, click, _magnetic_scores)


def body_in_osborne(seed, **planting):
    return _magnetic_click(planted.planted(seed, **planting))


def body_by_plain_fit(seed):
    return _magnetic_click(planted.planted(seed), plain=True)


def body_from_grid(seed):
    return _magnetic_click(planted.as_grid(planted.planted(seed)))


def dipole_in_walk(seed):
    return _magnetic_click(planted.planted_in_walk(seed))


def conductor_in_tempest(seed, components="xz"):
    case = planted_em.planted(seed, components)
    return fit_and_score(case, [case.body], 0, planted_em.click, planted_em.scores)


def conductor_under_even_overburden(seed, plain=False):
    def click(case):
        return propose_body(Conductor, case.data.under(11, 0), *case.click, plain=plain)

    case = planted_em.planted(seed)
    return fit_and_score(case, [case.body], 0, click, planted_em.scores)
