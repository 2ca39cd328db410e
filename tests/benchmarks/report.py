"""The table that a benchmark prints, and the record of its failures that the runner reads."""

import contextlib
import json
import math
import os

import pytest

RECORD_VARIABLE = "LODESTONE_BENCH_RECORD"
"""The environment variable that names the record: a file of JSON [kind, text], one to a line."""

MISSED, NOT_MEASURED, CRASHED, FINISHED = "Missed", "Not measured", "Crashed", "Finished"
EXPECTED = "Missed, as expected"

_heading = ""


def record(kind, text=""):
    """Appends an entry to the record at once, so that a later crash cannot lose it."""
    if path := os.environ.get(RECORD_VARIABLE):
        with open(path, "a", encoding="utf-8") as file:
            print(json.dumps([kind, text]), file=file)


def heading(text):
    global _heading
    _heading = text
    print(f"\n{text}", flush=True)


def row(what, value, unit, at_least=None, at_most=None, detail="", expected_miss=""):
    """Prints a measurement. It is a miss if it is outside its limits, or NaN even without any.

    `expected_miss` says why the product is known to miss this target. That miss is listed with its
    reason, and fails no run.
    """
    limits = (("≥", at_least), ("≤", at_most))
    target = ", ".join(f"{sign} {limit:g}" for sign, limit in limits if limit is not None)
    is_low = at_least is not None and value < at_least
    is_high = at_most is not None and value > at_most
    if is_low or is_high or math.isnan(value):
        measured = f"{value:.4g} {unit}".strip()
        text = f"{_heading}: {what.strip()}: {measured} (target: {target or 'a number'})"
        if expected_miss and not math.isnan(value):
            record(EXPECTED, f"{text}. {expected_miss}")
        else:
            record(MISSED, text)
        target += "  MISSED"
    print(f"  {what:<58}{value:>9.4g} {unit:<3}{target:<16}{detail}", flush=True)


def not_measured(what, reason):
    record(NOT_MEASURED, f"{what}: {reason}")
    print(f"  {NOT_MEASURED}: {what}: {reason}", flush=True)


@contextlib.contextmanager
def needing_data(what):
    """Reports `what` as not measured if a survey is missing, and goes on after the block."""
    try:
        yield
    except pytest.skip.Exception as absent:
        not_measured(what, absent)
