"""Times one job of fitting, in whichever release runs this file. `bench_speed` calls it.

It prints the job's CPU time in s and the process's peak memory in MB, as JSON on the last line.
"""

import contextlib
import json
import os
import resource
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from lodestone import core
from lodestone.core import Ellipsoid, Pipe, Tabular, fit_bodies
from support import planted, surveys


def cpu_seconds(function, *arguments, **options):
    start = time.process_time()
    with contextlib.suppress(ValueError):  # A refusal takes time too.
        function(*arguments, **options)
    return time.process_time() - start


def median_click(cases, click=planted.click):
    click(cases[0])  # The first call fills caches that a user fills only once.
    return np.median([cpu_seconds(click, case) for case in cases])


def any_kind(case):
    """The click that chooses the kind: `interpret`, or the best shape of release 0.2.0."""
    if hasattr(core, "interpret"):
        return core.interpret(case.data, *case.click, ground=case.ground)
    from lodestone.core.fitting.best_shape import best_shape

    return best_shape(case.data, case.click, case.ground, None, {"demagnetize": True})


def mine():
    data, guesses = surveys.osborne_mine()
    return cpu_seconds(fit_bodies, guesses, data, surveys.ELLIPSOID, ground=270)


def targets():
    from in_qgis import start_qgis
    from planted_layer import FIELD, planted_survey
    from support.layers import run

    start_qgis()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        _, survey = planted_survey(folder)
        run("findtargets", **survey, **FIELD, COUNT=100, OUTPUT=folder / "t.gpkg")
        job = survey | {"TARGETS": folder / "t.gpkg", "KIND": "ellipsoid"}
        return cpu_seconds(run, "fittargets", **job, OUTPUT=folder / "fitted.gpkg")


JOBS = {
    "click": lambda: median_click([planted.planted(seed) for seed in range(2000, 2020)]),
    "dyke": lambda: median_click([planted.planted(s, kind=Tabular) for s in range(2000, 2009)]),
    "kind": lambda: median_click(
        [planted.planted(s, kind=(Tabular, Pipe, Ellipsoid)[s % 3]) for s in range(2300, 2309)],
        any_kind,
    ),
    "mine": mine,
    "targets": targets,
}


def main():
    seconds = JOBS[sys.argv[1]]()
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(json.dumps([seconds, megabytes]), flush=True)
    os._exit(0)  # QGIS need not be shut down in order.
