"""Destinations of every kind, and that a failed run leaves all files as they were."""

import os
import signal
import sqlite3
import subprocess
import sys

import numpy as np
import pytest
from qgis.core import (
    QgsGeometry,
    QgsProcessingException,
    QgsProcessingFeatureSourceDefinition,
    QgsProject,
    QgsRectangle,
    QgsVectorLayer,
)

from checkout import ROOT
from support.layers import (
    LENS,
    ON_MERIDIAN,
    TYPED_FIELD,
    UTM,
    Log,
    files_in,
    read_layer,
    run,
    write_layer,
)

GRID = {"EXTENT": "497000,503000,7553000,7559000", "CELL_SIZE": 10}


@pytest.fixture
def job(tmp_path):
    rows = [(ON_MERIDIAN + np.array([i, 0]), {"number": i}) for i in range(9000)]
    return TYPED_FIELD | {
        "INPUT": write_layer(tmp_path / "survey.gpkg", rows, UTM),
        "BODIES": write_layer(tmp_path / "model.gpkg", [(ON_MERIDIAN, LENS)], UTM),
        "ELEVATION": 80,
    }


def contents(job):
    return [
        repr({k: v.tolist() for k, v in read_layer(job[name]).items() if isinstance(v, np.ndarray)})
        for name in ("INPUT", "BODIES")
    ]


@pytest.mark.parametrize("name", ["o.shp", "o.csv", "o.geojson", "o"])
def test_other_formats_hold_the_same_values(job, tmp_path, name):
    channels = ["tmi", "b_dd"]
    true = read_layer(
        run("magneticlines", OUTPUT=tmp_path / "true.gpkg", CHANNELS=channels, **job)["OUTPUT"]
    )
    out = read_layer(
        run("magneticlines", OUTPUT=tmp_path / name, CHANNELS=channels, **job)["OUTPUT"]
    )
    assert out["mod_b_dd"].astype(float) == pytest.approx(true["mod_b_dd"], rel=1e-6)
    assert name == "o" or "LODESTONE_MODEL" in (tmp_path / "o.qmd").read_text()


def test_a_temporary_layer_is_loaded_styled_and_recorded(job):
    import processing

    processing.runAndLoadResults(
        "lodestone:magneticlines", job | {"OUTPUT": "TEMPORARY_OUTPUT"}, Log()
    )
    (layer,) = QgsProject.instance().mapLayers().values()
    assert layer.featureCount() == 9000
    assert layer.renderer().classAttribute() == "mod_tmi"
    assert "LODESTONE_MODEL" in layer.metadata().abstract()


def test_only_selected_stations_and_unsaved_edits_count(job, tmp_path):
    survey, bodies = QgsVectorLayer(job["INPUT"]), QgsVectorLayer(job["BODIES"])
    QgsProject.instance().addMapLayers([survey, bodies])
    survey.selectByIds([1, 5])
    job |= {
        "INPUT": QgsProcessingFeatureSourceDefinition(survey.id(), True),
        "BODIES": bodies,
        "CHANNELS": "g_d",
    }
    bodies.startEditing()
    bodies.renameAttribute(bodies.fields().indexOf("susceptibility"), "density")
    out = read_layer(run("magneticlines", OUTPUT=tmp_path / "o.gpkg", **job)["OUTPUT"])
    bodies.rollBack()
    assert out["number"].tolist() == [0, 4]
    assert (out["mod_g_d"] > 0).all()


def test_a_new_layer_inside_the_surveys_geopackage(job):
    before = contents(job)
    for channel in ("b_n", "b_e"):
        target = f"ogr:dbname='{job['INPUT']}' table=\"result\" (geom)"
        out = read_layer(run("magneticlines", OUTPUT=target, CHANNELS=channel, **job)["OUTPUT"])
        assert [name for name in out if name.startswith("mod_")] == [f"mod_{channel}"]
        assert "LODESTONE_MODEL" in out["_metadata"]
    assert contents(job) == before


@pytest.mark.parametrize(
    "target", ["{INPUT}", "{BODIES}", "ogr:dbname='{INPUT}' table=\"Survey\" (geom)"]
)
def test_an_input_is_never_the_output(job, target):
    before = contents(job)
    with pytest.raises(QgsProcessingException, match="is also an input"):
        run("magneticlines", OUTPUT=target.format(**job), **job)
    assert contents(job) == before


@pytest.mark.parametrize("percent", [10, 60, 100])
@pytest.mark.parametrize(
    ("algorithm", "name"), [("lines", "o.gpkg"), ("lines", "o.shp"), ("grid", "o.tif")]
)
def test_cancelling_keeps_the_earlier_result(job, tmp_path, algorithm, name, percent):
    run(f"magnetic{algorithm}", OUTPUT=tmp_path / name, **job, **GRID)
    before = files_in(tmp_path)
    result = run(
        f"magnetic{algorithm}", Log(percent), OUTPUT=tmp_path / name, CHANNELS="b_n", **job, **GRID
    )
    assert result == {}
    assert files_in(tmp_path) == before


def test_a_missing_folder_is_named(job, tmp_path):
    with pytest.raises(QgsProcessingException, match="Cannot write in .*gone"):
        run("magneticlines", OUTPUT=tmp_path / "gone" / "o.gpkg", **job)


def test_a_locked_geopackage_is_left_as_it_was(job, tmp_path):
    target = write_layer(tmp_path / "results.gpkg", [((0, 0), {"kept": 1})], UTM)
    lock = sqlite3.connect(target, isolation_level=None)
    lock.execute("BEGIN IMMEDIATE")
    with pytest.raises(QgsProcessingException, match="Cannot write to .*results.gpkg"):
        run("magneticlines", OUTPUT=f"ogr:dbname='{target}' table=\"results\" (geom)", **job)
    lock.close()
    assert read_layer(target)["kept"].tolist() == [1]


IN_A_PROCESS = """
import os, resource, signal, sys
import checkout
checkout.register()
from qgis.core import QgsApplication, QgsProcessingContext, QgsProcessingFeedback
from lodestone.plugin.provider import Provider
app = QgsApplication([], False)
app.initQgis()
provider = Provider()
app.processingRegistry().addProvider(provider)
feedback = QgsProcessingFeedback()
{fault}
algorithm = provider.algorithm({algorithm!r}).create()
_, ok = algorithm.run({parameters!r}, QgsProcessingContext(), feedback)
print(ok, feedback.textLog(), flush=True)
os._exit(0)
"""
FAULTS = {
    # A limit on file size fails a write just as a full disk does.
    "full": "signal.signal(signal.SIGXFSZ, signal.SIG_IGN); "
    "resource.setrlimit(resource.RLIMIT_FSIZE, (300_000,) * 2)",
    "killed": "feedback.progressChanged.connect("
    "lambda p: p > 70 and os.kill(os.getpid(), signal.SIGKILL))",
}


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("target", ["o.gpkg", "o.tif", "o.csv", "inside"])
def test_a_full_disk_or_a_killed_process_loses_nothing(job, tmp_path, fault, target):
    output = tmp_path / target
    output.write_text("earlier result")
    inside = f"ogr:dbname='{job['INPUT']}' table=\"result\" (geom)"
    parameters = job | GRID | {"OUTPUT": inside if target == "inside" else str(output)}
    algorithm = "magneticgrid" if target == "o.tif" else "magneticlines"
    before = contents(job)
    script = IN_A_PROCESS.format(fault=FAULTS[fault], algorithm=algorithm, parameters=parameters)
    done = subprocess.run(
        [sys.executable, "-c", script], cwd=ROOT / "tools", capture_output=True, text=True
    )
    if fault == "killed":
        assert done.returncode == -signal.SIGKILL
    else:
        assert done.stdout.startswith("False"), done.stdout + done.stderr
        assert "Traceback" not in done.stdout
        assert not [name for name in os.listdir(tmp_path) if name.startswith(".")]
    assert output.read_text() == "earlier result"
    assert contents(job) == before
    assert sqlite3.connect(job["INPUT"]).execute(
        "SELECT count(*) FROM gpkg_contents"
    ).fetchone() == (1,)


@pytest.mark.parametrize("name", ["plain", 'Bob\'s "best" {0} %s'])
def test_a_geopackage_has_a_spatial_index_that_follows_later_edits(tmp_path, name):
    rows = [(None if i % 1000 == 7 else (i, -i), {"fid": 0.5}) for i in range(21000)]
    output = tmp_path / f"{name}.gpkg"
    run(
        "magneticlines",
        INPUT=write_layer(tmp_path / "survey.gpkg", rows),
        BODIES=write_layer(tmp_path / "model.gpkg", [((0, 0), LENS)]),
        ELEVATION=80,
        OUTPUT=output,
        **TYPED_FIELD,
    )
    layer = QgsVectorLayer(str(output))
    assert layer.hasSpatialIndex() == QgsVectorLayer.SpatialIndexPresence.SpatialIndexPresent

    def found(west, east):
        return len(list(layer.getFeatures(QgsRectangle(west, -east, east, -west))))

    assert (found(-1, 1e5), found(9989.5, 10009.5), found(20990.5, 1e5)) == (20979, 19, 9)
    assert layer.dataProvider().changeGeometryValues({1: QgsGeometry.fromWkt("POINT (3e4 -3e4)")})
    assert (found(-1, 0.5), found(20990.5, 1e5)) == (0, 10)
