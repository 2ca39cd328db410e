"""Runs the parts of the benchmarks that are named, or all, and fails on any unexpected miss.

Each part runs in a new process, so that no peak of memory includes another part's, and a crash ends
only its own part. Those that need only one core run side by side, and the rest one after another.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

from checkout import ROOT
from report import CRASHED, EXPECTED, FINISHED, MISSED, NOT_MEASURED, RECORD_VARIABLE
from workers import WORKERS_VARIABLE, worker_count

HERE = Path(__file__).resolve().parent


class Part(NamedTuple):
    script: Path
    subject: str = ""
    is_parallel: bool = False
    """Whether it spreads its cases over worker processes."""
    is_single: bool = False
    """Whether it keeps mostly to one core, so that another such part can have the next."""
    needs_peers: bool = False
    """Whether it runs in .venv-bench, where the peers are installed."""


class Outcome(NamedTuple):
    failures: list
    """Pairs of a kind of failure and its description."""
    seconds: float


def _part(name, subject, **options):
    return name, Part(HERE / f"bench_{name}.py", subject, **options)


PARTS = dict(
    [
        _part("peers", "the core beside Magpylib, Harmonica and sphereob", needs_peers=True),
        _part("images", "reading, gridding and dragging over a whole survey"),
        _part("speed", "the CPU time of fits beside release 0.2.0", is_parallel=True),
        _part("bodies", "planted pipes, ellipsoids and dipoles", is_parallel=True),
        _part("dykes", "planted dykes", is_parallel=True),
        _part("interpret", "planted twins, intrusions and other shapes", is_parallel=True),
        _part("tensor", "bodies planted in Falcon grids, and the check of axes", is_parallel=True),
        _part("known", "fits with drilled holes, gravity and measured rock", is_parallel=True),
        _part("conductors", "planted conductors", is_parallel=True),
        _part("plates", "the speed of plates, and planted ones", is_parallel=True),
        _part("picks", "EM picks of planted conductors and their lookalikes", is_parallel=True),
        _part("holes", "holes planned for planted bodies", is_parallel=True),
        # The longest come first, so that the cores finish together.
        _part("qgis", "importing, rasters, cancelling and dragging", is_single=True),
        _part("targets", "finding and fitting targets over a whole survey", is_single=True),
        _part("digs", "dig lists of the walked survey, with planted steel", is_single=True),
        _part("drilled", "reading 2,000 holes, and dragging among them", is_single=True),
        _part("noise", "standard deviations under independent noise", is_single=True),
        _part("fitting", "the time and memory of fits", is_single=True),
        _part("lag", "known lags in synthetic surveys", is_single=True),
        _part("direction", "what is derived from the total field on lines", is_single=True),
        _part("overburden", "the misfit, time and memory of its estimate", is_single=True),
        _part("lag_speed", "the time to find the lag among a million stations", is_single=True),
        _part("demagnetisation", "self-demagnetisation against interacting cells", is_single=True),
    ]
)


def _environment(part):
    environment = {"QT_QPA_PLATFORM": "offscreen"} | dict(os.environ)
    if part.is_single:
        environment[WORKERS_VARIABLE] = "1"
    if part.is_parallel or part.is_single:
        # With a worker on each core, BLAS threads would only compete, and add to its CPU time.
        environment |= {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1", "MKL_NUM_THREADS": "1"}
    if part.needs_peers:
        # These tune the system's OpenBLAS, whereas numpy's wheels bring their own.
        for name in ("OPENBLAS_CORETYPE", "OPENBLAS_L2_SIZE"):
            environment.pop(name, None)
    return environment


def _peers_python():
    """The interpreter of .venv-bench, which is first created or brought up to date."""
    command = ["tools/venv.sh", ".venv-bench", "tools/requirements-bench.txt"]
    subprocess.run(command, cwd=ROOT, check=True)
    return ROOT / ".venv-bench" / "bin" / "python"


def _failures_of(part, output):
    """Runs a part, and returns its failures. It prints to the file `output`, if there is one."""
    try:
        python = _peers_python() if part.needs_peers else sys.executable
    except (OSError, subprocess.CalledProcessError) as error:
        return [(NOT_MEASURED, f"the peers could not be installed: {error}")]
    with tempfile.NamedTemporaryFile("r", encoding="utf-8") as record:
        command = [python, ROOT / "tools" / "run.py", HERE / "run_part.py", part.script]
        environment = _environment(part) | {RECORD_VARIABLE: record.name}
        status = subprocess.run(command, env=environment, stdout=output, stderr=output).returncode
        entries = [tuple(json.loads(line)) for line in record]
    kinds = {kind for kind, _ in entries}
    # A status of 0 is not enough: a part that exits early has not measured everything.
    if CRASHED not in kinds and (status != 0 or FINISHED not in kinds):
        entries.append((CRASHED, f"its process ended abnormally, with status {status}"))
    return [(kind, text) for kind, text in entries if kind != FINISHED]


def _outcome_of(name, part):
    """Runs a part under its title. One that runs beside others prints only when it has ended."""
    title = f"\n== {name}: {part.subject}"
    start = time.perf_counter()
    if part.is_single:
        with tempfile.TemporaryFile("w+", encoding="utf-8") as output:
            failures = _failures_of(part, output)
            output.seek(0)
            print(f"{title}\n{output.read()}", end="", flush=True)
    else:
        print(title, flush=True)
        failures = _failures_of(part, None)
    return Outcome(failures, time.perf_counter() - start)


def _print_summary(outcomes, total_seconds):
    print("\n== Summary")
    for wanted in (EXPECTED, MISSED, NOT_MEASURED, CRASHED):
        lines = [
            f"  {name}: {text}"
            for name, outcome in outcomes.items()
            for kind, text in outcome.failures
            if kind == wanted
        ]
        if lines:
            print(f"\n{wanted} ({len(lines)})", *lines, sep="\n")
    print("\nDuration, in minutes and seconds")
    durations = {name: outcome.seconds for name, outcome in outcomes.items()}
    for name, seconds in (durations | {"total": total_seconds}).items():
        minutes, rest = divmod(round(seconds), 60)
        print(f"  {name:<18}{minutes:>3}:{rest:02}")


def run_parts(names, parts):
    """Runs the named parts, or all without names. Returns the exit status."""
    if unknown := [name for name in names if name not in parts]:
        print(f"Unknown part: {', '.join(unknown)}. The parts are:")
        for name, part in parts.items():
            print(f"  {name:<18}{part.subject}")
        return 2
    start = time.perf_counter()
    chosen = {name: parts[name] for name in names or parts}
    single = {name: part for name, part in chosen.items() if part.is_single}
    outcomes = {
        name: _outcome_of(name, part) for name, part in chosen.items() if name not in single
    }
    with ThreadPoolExecutor(worker_count()) as cores:
        outcomes |= zip(single, cores.map(_outcome_of, single, single.values()))
    _print_summary(outcomes, time.perf_counter() - start)
    kinds = {kind for outcome in outcomes.values() for kind, _ in outcome.failures}
    has_failed = bool(kinds - {EXPECTED})
    passed = "Every other target is met." if kinds else "Every target is met."
    print("\nFAILED" if has_failed else f"\n{passed}")
    return int(has_failed)


def main():
    sys.exit(run_parts(sys.argv[1:], PARTS))
