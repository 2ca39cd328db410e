"""The CPU time of fits beside that of release 0.2.0, which is taken from the git history."""

import io
import json
import subprocess
import sys
import tarfile
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from checkout import ROOT
from report import heading, not_measured, row
from support import shared_file
from workers import worker_count

RELEASE = "93488e0"
JOBS = {
    "targets": ("100 targets as ellipsoids", 3),
    "mine": ("Four bodies at the Osborne mine", 3),
    "kind": ("Interpreting one body, against its best shape, median", 3),
    "dyke": ("A click with a dyke, median", 3),
    "click": ("A click with a pipe or an ellipsoid, median", 2),
}
"""Each job's description and its least gain in speed. The longest come first."""
EXPECTED_MISSES = {"kind": "Interpret also compares prisms and pairs of bodies, as 0.2.0 did not."}


def timed(root, job):
    """The CPU time and the peak memory of a job, in the checkout at `root`."""
    script = Path(__file__).with_name("timed_job.py")
    command = [sys.executable, root / "tools" / "run.py", script, job]
    printed = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True).stdout
    return json.loads(printed.splitlines()[-1])


def main():
    shared_file("surveys/osborne/osborne_whole.csv.xz")
    archive = subprocess.run(["git", "archive", RELEASE], cwd=ROOT, capture_output=True)
    if archive.returncode:
        not_measured("the speed beside release 0.2.0", "the git history lacks that release")
        return
    with tempfile.TemporaryDirectory() as folder, ThreadPoolExecutor(worker_count()) as cores:
        release = Path(folder) / "release"
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extractall(release)
        (Path(folder) / "shared").symlink_to(ROOT.parent / "shared")
        runs = {job: [cores.submit(timed, root, job) for root in (release, ROOT)] for job in JOBS}
        heading("Speed of fits, over that of release 0.2.0")
        for job, (what, least) in JOBS.items():
            (before, _), (now, megabytes) = (each.result() for each in runs[job])
            row(
                what,
                before / now,
                "×",
                at_least=least,
                detail=f"{now:.3g} s against {before:.3g} s",
                expected_miss=EXPECTED_MISSES.get(job, ""),
            )
            if job != "targets":  # That process also holds QGIS, and a million stations.
                row("  peak memory", megabytes, "MB", at_most=500)
