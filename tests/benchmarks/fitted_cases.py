"""Fits of planted cases, computed once on all cores and shared between parts and between runs."""

import functools
import os
import platform
import sys
import time
from typing import NamedTuple

import numpy as np
import scipy

from checkout import ROOT
from result_cache import ResultCache
from workers import parallel_map

_SOURCES = (
    "core",
    "plugin/model/verdict.py",
    "resources",
    "tests/support",
    "tests/benchmarks",
    "../shared/surveys",
)


def _platform():
    """The versions and settings that decide a fit's rounding and its CPU time."""
    blas = sorted(item for item in os.environ.items() if item[0].startswith("OPENBLAS"))
    return repr([platform.node(), sys.version, np.__version__, scipy.__version__, blas])


# Opened on import, so that the hash is of the source that this process has loaded.
_CACHE = ResultCache(ROOT / "build" / "bench", [ROOT / each for each in _SOURCES], _platform())


class FittedCase(NamedTuple):
    """What the benchmarks need of a case and its fit. A refused fit has no body and no scores."""

    truth: list
    ground: float
    cpu_seconds: float
    scores: dict
    body: object = None
    samples: tuple = ()
    severities: tuple = ()


def fit_and_score(case, truth, ground, fit_case, score):
    """The `FittedCase` of `fit_case(case)`, whose scores are `score(case, fit)`."""
    # CPU time does not grow while a worker waits for a core.
    start = time.process_time()
    try:
        fit = fit_case(case)
    except ValueError:
        return FittedCase(truth, ground, time.process_time() - start, {})
    seconds = time.process_time() - start
    body, samples = fit.bodies[0], tuple(fit.samples)
    severities = tuple(each.severity for each in fit.details.warnings)
    return FittedCase(truth, ground, seconds, score(case, fit), body, samples, severities)


def _name(recipe, options, seed):
    return repr([recipe.__module__, recipe.__qualname__, sorted(options.items()), seed])


def _cached(recipe, options, seed):
    return _CACHE.get(_name(recipe, options, seed), functools.partial(recipe, seed, **options))


def fitted_cases(recipe, seeds, **options):
    """The `FittedCase` that `recipe(seed, **options)` returns, for each seed."""
    if stored := sum(_name(recipe, options, seed) in _CACHE for seed in seeds):
        print(f"  ({stored} of {len(seeds)} fits are from the cache)", flush=True)
    return parallel_map(functools.partial(_cached, recipe, options), seeds)


class Scores:
    """Each score as an array over the cases. A fit that was refused has missed in every way."""

    def __init__(self, cases):
        self._cases = cases

    def __getitem__(self, name):
        worst = np.inf if name.endswith(("error", "width")) else name == "astray"
        return np.array([c.scores[name] if c.scores else worst for c in self._cases], dtype=float)

    def median_cpu_seconds(self):
        return np.median([case.cpu_seconds for case in self._cases])

    def coverage(self, names):
        """How often the truth lay in the intervals of these parameters, as in "96/94/92%"."""
        return "/".join(f"{100 * self[name].mean():.0f}" for name in names) + "%"
