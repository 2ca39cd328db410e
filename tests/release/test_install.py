"""Each way of installing runs the main job, away from the checkout."""

import configparser
import gc
import json
import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pytest
from qgis.core import QgsMapLayer
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QEvent

from checkout import ROOT
from lodestone.plugin.example import build_example
from package import package
from qgis_profile import empty_profile, packaged_profile
from support.layers import read_layer, write_layer

# The pole of a 1e6 A·m² dipole, 100 m away: 2e-7 · 1e6 / 100³ T.
DIPOLE = {"kind": "dipole", "depth": 100, "moment": 1e6, "azimuth": 0, "plunge": 90}
ABOVE_IT = 200


def call(*command, folder, **environment):
    inherited = {k: v for k, v in os.environ.items() if k != "PYTHONPATH"}
    done = subprocess.run(
        list(map(str, command)),
        cwd=folder,
        env=inherited | environment,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout[-2000:] + done.stderr[-2000:]
    return done.stdout


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    """The working tree as a commit, so that what is not yet committed is tested too."""
    folder = tmp_path_factory.mktemp("repository")
    listed = call(
        "git", "ls-files", "-z", "--cached", "--others", "--exclude-standard", folder=ROOT
    )
    for name in filter(lambda name: (ROOT / name).is_file(), listed.split("\0")):
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(ROOT / name, folder / name)
    author = ("-c", "user.name=Lodestone", "-c", "user.email=lodestone@example.org")
    for command in (("init",), ("add", "."), (*author, "commit", "-m", "Copy")):
        call("git", *command, folder=folder)
    return folder


@pytest.mark.parametrize("route", ["zip", "clone"])
def test_under_qgis_process(route, repository, tmp_path):
    if route == "zip":
        packaged_profile(tmp_path)
    else:
        call("git", "clone", repository, empty_profile(tmp_path) / "lodestone", folder=tmp_path)

    def qgis_process(*arguments):
        # Debian's wrapper passes an option that its own binary refuses.
        program = shutil.which("qgis_process.bin") or "qgis_process"
        return call(program, *arguments, folder=tmp_path, QGIS_CUSTOM_CONFIG_PATH=str(tmp_path))

    write_layer(tmp_path / "lines.gpkg", [((0, 0), {}), ((0, 1e5), {})])
    write_layer(tmp_path / "bodies.gpkg", [((0, 0), DIPOLE)])
    for step in ("disable", "enable"):
        qgis_process("plugins", step, "lodestone")
    job = "INPUT=lines.gpkg BODIES=bodies.gpkg OUTPUT=out.gpkg ELEVATION=0"
    field = "INTENSITY=50000 INCLINATION=90 DECLINATION=0"
    qgis_process("run", "lodestone:magneticlines", "--", *job.split(), *field.split())
    assert read_layer(tmp_path / "out.gpkg")["mod_tmi"] == pytest.approx([ABOVE_IT, 0], abs=1e-4)


WITHOUT_QGIS = """
import datetime, json, sys
sys.modules.update(qgis=None, osgeo=None, PyQt5=None, matplotlib=None)
import lodestone.core as core
body = core.Dipole(east=0, north=0, elevation=-100, moment=1e6, azimuth=0, plunge=90)
print(json.dumps([
    core.__file__,
    float(core.forward([body], (0, 0, 0), core.AmbientField(50000, 90, 0))["tmi"]),
    core.AemSystem.read("tempest").base_frequency,
    core.AmbientField.igrf(140.575, -22.095, 0, datetime.date(1990, 7, 1)).inclination,
]))
"""


def test_pip_gives_the_core_with_its_presets_and_igrf(repository, tmp_path):
    target = tmp_path / "site"
    pip = (sys.executable, "-m", "pip", "install", "--no-deps", "--target", target)
    call(*pip, "--no-index", "--no-build-isolation", f"git+file://{repository}", folder=tmp_path)
    printed = call(sys.executable, "-c", WITHOUT_QGIS, folder=tmp_path, PYTHONPATH=str(target))
    source, *values = json.loads(printed)
    assert source.startswith(str(target))
    assert np.array(values) == pytest.approx([ABOVE_IT, 25, -53.4], abs=0.1)


def test_the_zip_meets_the_plugin_repositorys_rules(tmp_path):
    path = package(tmp_path)
    with zipfile.ZipFile(path) as archive:
        names = archive.namelist()
        archive.extractall(tmp_path)
    assert {name.partition("/")[0] for name in names} == {"lodestone"}
    assert {"lodestone/LICENSE", "lodestone/__init__.py"} <= set(names)
    assert not [name for name in names if "/." in name or "__pycache__" in name or "tests/" in name]
    for name in names:
        # The manual's pictures are the only files that are not text.
        content, is_picture = (
            (tmp_path / name).read_bytes(),
            name.startswith("lodestone/docs/images/"),
        )
        assert b"\0" not in content or (is_picture and content.startswith(b"\x89PNG")), name
    assert "lodestone/docs/index.md" in names
    assert path.stat().st_size < 20e6

    metadata = configparser.ConfigParser()
    metadata.read(tmp_path / "lodestone" / "metadata.txt", encoding="utf-8")
    general = metadata["general"]
    required = "name qgisMinimumVersion description about author email repository tracker"
    assert all(general[key] for key in required.split())
    assert general["qgisMaximumVersion"] == "4.99"
    assert "supportsQt6" not in general
    assert f"lodestone/{general['icon']}" in names
    assert f'\nversion = "{general["version"]}"\n' in (ROOT / "pyproject.toml").read_text()
    call(sys.executable, "-m", "bandit", "--ignore-nosec", "-qr", "lodestone", folder=tmp_path)


def test_processing_alone_loads_no_user_interface(tmp_path):
    script = (
        "import sys, checkout; checkout.register(); import lodestone;"
        "from qgis.core import QgsApplication; app = QgsApplication([], False); app.initQgis();"
        "lodestone.classFactory(None).initProcessing(); print(*sys.modules, flush=True);"
        "import os; os._exit(0)"
    )
    modules = call(sys.executable, "-c", script, folder=ROOT / "tools").split()
    assert "lodestone.plugin.provider" in modules
    assert not [name for name in modules if name.startswith(("lodestone.ui", "matplotlib"))]


def test_building_the_example_leaves_none_of_its_layers_or_files_open(plugin, qgis_app, tmp_path):
    """A layer that is closed only as Python exits, after GDAL has gone, crashes it."""
    build_example(tmp_path)
    layers = (each for each in gc.get_objects() if isinstance(each, QgsMapLayer))
    sources = [layer.source() for layer in layers if not sip.isdeleted(layer)]
    assert [source for source in sources if source.startswith(str(tmp_path))] == []
    # QGIS leaves it to the event loop to close the idle connections of a deleted layer.
    qgis_app.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    opened = {os.path.realpath(descriptor) for descriptor in Path("/proc/self/fd").iterdir()}
    assert [path for path in opened if path.startswith(str(tmp_path))] == []
