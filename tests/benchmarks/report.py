"""Timing, and the table that the benchmarks print."""

import time

MISSES = []


def best_times(*functions, repeats=5):
    """The best of several turns each, interleaved so that all see the same machine."""
    times = [float("inf")] * len(functions)
    for _ in range(repeats):
        for index, function in enumerate(functions):
            start = time.perf_counter()
            function()
            times[index] = min(times[index], time.perf_counter() - start)
    return times


def heading(text):
    print(f"\n{text}", flush=True)


def row(what, value, unit, at_least=None, at_most=None, detail=""):
    target = ""
    if at_least is not None or at_most is not None:
        met = (at_least is None or value >= at_least) and (at_most is None or value <= at_most)
        limits = (("≥", at_least), ("≤", at_most))
        target = ", ".join(f"{sign} {limit:g}" for sign, limit in limits if limit is not None)
        target += "" if met else "  MISSED"
        MISSES.extend([] if met else [what])
    print(f"  {what:<58}{value:>9.4g} {unit:<3}{target:<16}{detail}", flush=True)


def summary():
    print(f"\nMissed: {'; '.join(MISSES)}" if MISSES else "\nEvery target is met.", flush=True)
