"""The real QGIS desktop under Xvfb, with the packaged plugin in a clean profile."""

import json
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


def walk(script, folder, function="walk"):
    """Runs a function of the script in the desktop, and gives what that returned."""
    packaged_profile(folder)
    PICTURES.mkdir(parents=True, exist_ok=True)
    verdict = folder / "verdict.txt"
    environment = {k: v for k, v in os.environ.items() if k != "QGIS_CUSTOM_CONFIG_PATH"} | {
        "QT_QPA_PLATFORM": "xcb",
        # The walks use pytest's approx, and QGIS's own Python may not have it.
        "PYTHONPATH": os.pathsep.join(filter(None, [PYTEST_FOLDER, os.getenv("PYTHONPATH")])),
        "WALK": str(script),
        "WALK_FUNCTION": function,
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
    return json.loads((folder / "measured.json").read_text())


def test_the_example(tmp_path):
    walk(HERE / "walk_example.py", tmp_path)


def test_from_a_survey_to_a_report(tmp_path):
    walk(HERE / "walk_targets.py", tmp_path)


def test_from_a_miss_to_a_second_hole(tmp_path):
    walk(HERE / "walk_drilling.py", tmp_path)


def test_a_tensor_and_a_walked_survey(tmp_path):
    walk(HERE / "walk_tensor.py", tmp_path)


def test_canobie_from_its_grids_to_a_body(tmp_path):
    """No truth is known, but no common rock is over 2,000 kg/m³ denser than its host."""
    shared_file("surveys")
    assert 0 < walk(HERE / "walk_tensor.py", tmp_path, "canobie")["density"] < 2000


def test_real_surveys(tmp_path, request):
    shared_file("surveys")
    measured = walk(HERE / "walk_real.py", tmp_path)
    # The pixel that is clicked differs between versions of QGIS, so this is not strict.
    reason = "One pipe's window, and so its R² on the small anomaly, changes with a few metres"
    request.applymarker(pytest.mark.xfail(reason=f"{reason}: {measured}", strict=False))
    assert measured["pipe's r2"] > 0.9


def test_the_osborne_mine(tmp_path, request):
    """The survey's baseline is four ellipsoids with an R² of 0.95, the main one striking 323°."""
    shared_file("surveys")
    measured = walk(HERE / "walk_real.py", tmp_path, "osborne")
    reason = "Under a learnt background, bodies that overlap leave part of their anomaly to it"
    request.applymarker(pytest.mark.xfail(reason=f"{reason}: {measured}", strict=True))
    assert measured["rms"] < measured["rms before the fit"]
    assert measured["r2"] >= 0.95
    assert measured["strike"] % 180 == pytest.approx(143, abs=20)


def test_anitapolis(tmp_path, request):
    """The survey's baseline is a pipe with its top at 650 m, 420 m in radius, and remanent."""
    shared_file("surveys")
    measured = walk(HERE / "walk_real.py", tmp_path, "anitapolis")
    reason = "A wide intrusion is not one uniform pipe"
    request.applymarker(pytest.mark.xfail(reason=f"{reason}: {measured}", strict=True))
    assert measured["remanence"] > 10
    assert (measured["elevation"], measured["radius"]) == pytest.approx((650, 420), rel=0.1)
