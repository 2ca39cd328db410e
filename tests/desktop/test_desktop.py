"""The real QGIS desktop under Xvfb, with the packaged plugin in a clean profile."""

import os
import subprocess
from pathlib import Path

import pytest
from qgis.core import Qgis

from checkout import ROOT
from qgis_profile import packaged_profile
from support import shared_file

HERE = Path(__file__).parent
PICTURES = ROOT / "build" / "screenshots" / f"qgis-{Qgis.QGIS_VERSION.partition('-')[0]}"
PYTEST_FOLDER = str(Path(pytest.__file__).parent.parent)


def walk(script, folder):
    packaged_profile(folder)
    PICTURES.mkdir(parents=True, exist_ok=True)
    verdict = folder / "verdict.txt"
    environment = {k: v for k, v in os.environ.items() if k != "QGIS_CUSTOM_CONFIG_PATH"} | {
        "QT_QPA_PLATFORM": "xcb",
        # The walks use pytest's approx, and QGIS's own Python may not have it.
        "PYTHONPATH": os.pathsep.join(filter(None, [PYTEST_FOLDER, os.getenv("PYTHONPATH")])),
        "WALK": str(script),
        "WALK_TESTS": str(ROOT / "tests"),
        "WALK_OUT": str(PICTURES),
        "WALK_VERDICT": str(verdict),
    }
    command = [
        "xvfb-run",
        "-a",
        "-s",
        "-screen 0 1366x768x24",
        "timeout",
        "900",
        "qgis",
        "--nologo",
        "--noversioncheck",
    ]
    command += ["--profiles-path", str(folder), "--code", str(HERE / "walk.py")]
    done = subprocess.run(command, env=environment, cwd=folder, capture_output=True, text=True)
    assert verdict.exists(), done.stderr[-3000:]
    assert verdict.read_text() == "ok", verdict.read_text()
    for noise in ("FutureWarning", "could not be found"):
        assert noise not in done.stderr + (folder / "log.txt").read_text()


def test_the_example(tmp_path):
    walk(HERE / "walk_example.py", tmp_path)


def test_from_a_survey_to_a_sheet(tmp_path):
    walk(HERE / "walk_targets.py", tmp_path)


def test_real_surveys(tmp_path):
    shared_file("surveys")
    walk(HERE / "walk_real.py", tmp_path)
