"""The two things that change a user's own file: fields written back, and a model's settings."""

import os
import re
import signal
import sqlite3
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

from checkout import ROOT
from support.layers import ON_MERIDIAN, UTM, write_layer

SCRIPT = """
import os, resource, signal, sys
import checkout
checkout.register()
import numpy as np
from qgis.core import QgsApplication, QgsProcessingFeedback
from lodestone.plugin.messages import Progress
from lodestone.plugin.model.model_file import ModelSettings, write_settings
from lodestone.plugin.files.location import Location
from lodestone.plugin.files.layers import open_vector
from lodestone.plugin.survey.write_back import WriteBack
app = QgsApplication([], False)
app.initQgis()
path, fault, what = sys.argv[1:]
layer, feedback = open_vector(path, "survey"), QgsProcessingFeedback()
class stations:
    feature_ids, are_features = np.array(sorted(layer.allFeatureIds())), True
writer, location = WriteBack(layer, stations), Location.of(layer)
del layer
if fault == "full":
    signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    most = os.path.getsize(path) if what == "fields" else 1000
    resource.setrlimit(resource.RLIMIT_FSIZE, (most, most))
elif fault == "killed":
    feedback.progressChanged.connect(lambda p: p > 80 and os.kill(os.getpid(), signal.SIGKILL))
elif os.getuid() == 0:
    os.setuid(65534)  # Nothing is read-only to root.
try:
    if what == "fields":
        values = {f"mod_{i}": stations.feature_ids * 0.1 for i in range(40)}
        writer.write(values, {}, Progress(feedback))
    else:
        write_settings(location, ModelSettings(conductance=2))
except (ValueError, OSError) as error:
    print("Refused:", error, flush=True)
os._exit(0)
"""


def contents(path):
    if path.suffix == ".shp":
        return [part.read_bytes() for part in sorted(path.parent.glob("survey.*"))]
    connection = sqlite3.connect(path)
    assert connection.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
    # GDAL stamps the time of last change even when it has rolled back.
    dump = [re.sub(r"'[-0-9]+T[0-9:.]+Z'", "", line) for line in connection.iterdump()]
    connection.close()
    return dump


@pytest.mark.parametrize(
    ("suffix", "what", "fault"),
    [
        *(
            (s, "fields", fault)
            for s in (".gpkg", ".shp")
            for fault in ("full", "killed", "read-only")
        ),
        (".gpkg", "settings", "full"),
        (".gpkg", "settings", "read-only"),
    ],
)
def test_the_file_is_left_as_it_was(suffix, what, fault):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / f"survey{suffix}"
        write_layer(path, [(ON_MERIDIAN + i, {"mag": i}) for i in range(9000)], UTM)
        before = contents(path)
        if fault == "read-only":
            os.chmod(folder, 0o555)
            for part in path.parent.iterdir():
                part.chmod(0o444)
        done = subprocess.run(
            [sys.executable, "-c", SCRIPT, path, fault, what],
            cwd=ROOT / "tools",
            capture_output=True,
            text=True,
        )
        os.chmod(folder, 0o755)
        if fault == "killed":
            assert done.returncode == -signal.SIGKILL, done.stderr
        else:
            assert done.stdout.startswith("Refused:"), done.stderr
            assert "survey" in done.stdout or folder in done.stdout
        assert contents(path) == before
