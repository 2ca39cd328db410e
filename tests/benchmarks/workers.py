"""Spreads independent cases over a worker process on each core."""

import functools
import multiprocessing
import os
from concurrent.futures import ProcessPoolExecutor

import pytest

WORKERS_VARIABLE = "LODESTONE_BENCH_WORKERS"
"""The environment variable that limits the number of cores that are used."""


def worker_count():
    return int(os.environ.get(WORKERS_VARIABLE) or len(os.sched_getaffinity(0)))


class _MissingDataError(Exception):
    """Carries a skip out of a worker, because pytest's own exception cannot be pickled."""


@functools.cache
def _pool():
    """The one pool of this process, so that each worker reads a survey only once."""
    # Forked, because a spawned worker would run tools/run.py, and so the whole part, again.
    return ProcessPoolExecutor(worker_count(), multiprocessing.get_context("fork"))


def _call(function, *arguments):
    try:
        return function(*arguments)
    except pytest.skip.Exception as absent:
        raise _MissingDataError(str(absent)) from None


def parallel_map(function, *iterables):
    """The results of `map`, as a list in the same order. The function must be picklable."""
    try:
        return list(_pool().map(functools.partial(_call, function), *iterables))
    except _MissingDataError as absent:
        pytest.skip(str(absent))
