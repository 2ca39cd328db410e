"""Outputs that meet other files, open files and formats that hold less."""

import os
import re
import sqlite3
import stat
import subprocess
import sys

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import (
    QgsApplication,
    QgsProcessingException,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterNumber,
    QgsProject,
    QgsRasterLayer,
    QgsVectorLayer,
)

from checkout import ROOT
from lodestone.plugin.files.read.table import Table
from lodestone.plugin.files.staging import replace_contents
from lodestone.plugin.messages import Progress
from support.layers import (
    LENS,
    ON_MERIDIAN,
    TYPED_FIELD,
    UTM,
    Log,
    csv_layer,
    read_layer,
    run,
    write_layer,
)

GRID = {"EXTENT": "499000,501000,7555000,7557000", "CELL_SIZE": 100}


@pytest.fixture
def job(tmp_path):
    rows = [
        (ON_MERIDIAN + np.array([20 * i, i]), {"up": None if i == 3 else 80}) for i in range(40)
    ]
    return TYPED_FIELD | {
        "INPUT": write_layer(tmp_path / "survey.gpkg", rows, UTM),
        "BODIES": write_layer(tmp_path / "model.gpkg", [(ON_MERIDIAN, LENS)], UTM),
        "ELEVATION_FIELD": "up",
    }


def test_other_tables_in_an_output_stay(job, tmp_path):
    output = tmp_path / "o.gpkg"
    run("magneticlines", OUTPUT=output, **job)
    holes = write_layer(tmp_path / "holes.gpkg", [((1, 2), {"eoh": 300})], UTM)
    gdal.VectorTranslate(str(output), holes, accessMode="update")
    result = run("magneticlines", OUTPUT=output, CHANNELS="b_d", **job)
    assert "mod_b_d" in read_layer(result["OUTPUT"])
    assert read_layer(f"{output}|layername=holes")["eoh"].tolist() == [300]


def test_the_style_of_a_namesake_stays(job, tmp_path):
    (tmp_path / "survey.qml").write_text("the survey's style")
    run("magneticgrid", OUTPUT=tmp_path / "survey.tif", ELEVATION=80, **job, **GRID)
    assert (tmp_path / "survey.qml").read_text() == "the survey's style"


@pytest.mark.parametrize("name", ["#3 block", "(old) mag", "gpkg_export", "sqlite_dump"])
def test_names_that_no_table_may_have(tmp_path, name):
    (tmp_path / f"{name}.csv").write_text("x,y,mag\n1,2,3\n4,5,6\n")
    result = run("importsurvey", INPUT=tmp_path / f"{name}.csv", OUTPUT=tmp_path / f"{name}.gpkg")
    assert read_layer(result["OUTPUT"])["mag"].tolist() == [3, 6]


@pytest.mark.parametrize("ending", ["xlsx", "ods"])
def test_a_spreadsheet_has_the_coordinates(job, tmp_path, ending):
    out = read_layer(run("magneticlines", OUTPUT=tmp_path / f"o.{ending}", **job)["OUTPUT"])
    stations = read_layer(job["INPUT"])
    assert (out["x"].tolist(), out["y"].tolist()) == (list(stations["_x"]), list(stations["_y"]))


def test_mapinfo_gets_no_zero_for_an_empty_cell(job, tmp_path):
    true = read_layer(run("magneticlines", OUTPUT=tmp_path / "true.gpkg", **job)["OUTPUT"])
    out = read_layer(run("magneticlines", log := Log(), OUTPUT=tmp_path / "o.tab", **job)["OUTPUT"])
    values = [float(text or "nan") for text in out["mod_tmi"]]
    assert values == pytest.approx(true["mod_tmi"], nan_ok=True)
    assert (np.isnan(values[3]), log.warned("as text: up, mod_tmi")) == (True, True)
    assert out["_x"] == pytest.approx(true["_x"], abs=0.02)

    data = job | {"INPUT": tmp_path / "true.gpkg"}
    run("fitmagnetic", OBSERVED="mod_tmi", FREE="depth", OUTPUT=tmp_path / "m.tab", **data)
    again = job | {"BODIES": tmp_path / "m.tab", "OUTPUT": tmp_path / "again.gpkg"}
    out = read_layer(run("magneticlines", **again)["OUTPUT"])
    assert out["mod_tmi"] == pytest.approx(true["mod_tmi"], abs=0.05, nan_ok=True)


def test_zeros_in_a_users_mapinfo_model_are_doubted(job, tmp_path):
    rows = [(ON_MERIDIAN, LENS | {"k2": 0.5}), (ON_MERIDIAN + 2000, LENS)]
    source = write_layer(tmp_path / "b.gpkg", rows, UTM)
    gdal.VectorTranslate(str(tmp_path / "b.tab"), source, format="MapInfo File")
    job |= {"BODIES": tmp_path / "b.tab", "OUTPUT": tmp_path / "o.gpkg"}
    run("magneticlines", log := Log(), **job)
    assert log.warned("zeros in k2")


def test_columns_of_only_0_and_1_are_numbers(tmp_path):
    (tmp_path / "b.csv").write_text(
        "x,y,kind,depth,moment,azimuth,plunge,name\n0,0,dipole,9,1,0,1,1"
    )
    job = TYPED_FIELD | {"BODIES": csv_layer(tmp_path / "b.csv", "x", "y")}
    out = read_layer(run("bodyproperties", OUTPUT=tmp_path / "o.gpkg", **job)["OUTPUT"])
    assert (out["name"][0], out["total_moment"][0], out["mag_inc"][0]) == pytest.approx(("1", 1, 1))


def test_the_scratch_folder_has_its_parents_rights(job, tmp_path):
    """On Windows a file keeps the rights of the folder that it was made in."""
    (tmp_path / "usual").mkdir()
    modes, log = set(), Log()
    log.progressChanged.connect(
        lambda _: modes.update(stat.S_IMODE(f.stat().st_mode) for f in tmp_path.glob(".lodestone*"))
    )
    run("magneticlines", log, OUTPUT=tmp_path / "o.gpkg", **job)
    assert modes == {stat.S_IMODE((tmp_path / "usual").stat().st_mode)}


def test_a_folder_that_denies_access_is_tried_once(job, tmp_path, monkeypatch):
    tries = []

    def deny(path, *_):
        tries.append(path)
        raise PermissionError(13, "Access is denied")

    monkeypatch.setattr(os, "mkdir", deny)
    with pytest.raises(QgsProcessingException, match="Cannot write in .*denied"):
        run("magneticlines", OUTPUT=tmp_path / "o.gpkg", **job)
    assert len(tries) == 1


@pytest.mark.parametrize("on_windows", [False, True])
def test_a_run_onto_a_loaded_geopackage_shows_the_new_result(job, tmp_path, request, on_windows):
    if on_windows:
        request.getfixturevalue("windows")
    output = run("magneticlines", OUTPUT=tmp_path / "o.gpkg", **job)["OUTPUT"]
    layer = QgsProject.instance().addMapLayer(QgsVectorLayer(output, "o"))
    assert len(list(layer.getFeatures())) == 40
    run("magneticlines", OUTPUT=output, CHANNELS="b_d", **job)
    assert next(layer.getFeatures())["mod_b_d"] == read_layer(output)["mod_b_d"][0]


@pytest.mark.parametrize(
    ("algorithm", "name"), [("magneticgrid", "o.tif"), ("magneticlines", "o.shp")]
)
def test_a_run_onto_another_open_file_stops_at_once(job, tmp_path, windows, algorithm, name):
    job |= GRID | {"ELEVATION": 80, "OUTPUT": tmp_path / name}
    output = run(algorithm, **job)["OUTPUT"]
    QgsProject.instance().addMapLayer(
        (QgsRasterLayer if "grid" in algorithm else QgsVectorLayer)(output)
    )
    with pytest.raises(QgsProcessingException, match="as it is open"):
        run(algorithm, log := Log(), **job)
    assert not any(log.steps)


def test_a_geopackage_that_is_being_written_is_never_read_in_part(tmp_path):
    path = write_layer(tmp_path / "s.gpkg", [((i, i), {"mag": i}) for i in range(20_000)], UTM)
    layer = QgsVectorLayer(path, "s")
    table = Table.of(layer)
    writer = sqlite3.connect(path, isolation_level=None)
    for (trigger,) in writer.execute(
        "SELECT name FROM sqlite_master WHERE type = 'trigger'"
    ).fetchall():
        writer.execute(f'DROP TRIGGER "{trigger}"')
    writer.executescript(
        "PRAGMA cache_size = 1; BEGIN; ALTER TABLE s ADD x; UPDATE s SET x = hex(zeroblob(99))"
    )
    try:
        outcome = len(list(table.features(Progress())))
    except ValueError as error:
        outcome = str(error)
    writer.close()
    assert outcome == 20_000 or "could be read" in outcome


def test_no_form_fills_in_a_number_that_has_no_default():
    for algorithm in QgsApplication.processingRegistry().providerById("lodestone").algorithms():
        for parameter in algorithm.parameterDefinitions():
            if (
                isinstance(parameter, QgsProcessingParameterNumber)
                and parameter.defaultValue() is None
            ):
                assert parameter.flags() & QgsProcessingParameterDefinition.Flag.FlagOptional


IN_A_PROCESS = """
import os, resource, warnings
import checkout
checkout.register()
from qgis.core import QgsApplication, QgsProcessingContext, QgsProcessingFeedback
from lodestone.plugin.provider import Provider
app = QgsApplication([], False)
app.initQgis()
provider = Provider()
app.processingRegistry().addProvider(provider)
resource.setrlimit(resource.RLIMIT_AS, (4 << 30,) * 2)
feedback = QgsProcessingFeedback()
_, ok = provider.algorithm({!r}).create().run({!r}, QgsProcessingContext(), feedback)
print(ok, feedback.textLog(), flush=True)
os._exit(0)
"""


def in_a_process(algorithm, job):
    script = IN_A_PROCESS.format(algorithm, job)
    done = subprocess.run(
        [sys.executable, "-c", script], cwd=ROOT / "tools", capture_output=True, text=True
    )
    return done.stdout + done.stderr


def test_a_spacing_too_fine_for_the_memory_is_named(job, tmp_path):
    line = write_layer(
        tmp_path / "l.gpkg", [("LINESTRING (5e5 7556e3, 51e4 7556e3)", {"up": 80})], UTM
    )
    job |= {"INPUT": line, "SPACING": 0.0002, "OUTPUT": str(tmp_path / "o.gpkg")}
    printed = in_a_process("magneticlines", job)
    assert "A spacing of 0.0002 m gives" in printed
    assert "MemoryError" not in printed


def test_a_run_leaves_no_noise_in_the_log(job, tmp_path):
    job |= GRID | {"ELEVATION": 80, "OUTPUT": str(tmp_path / "o.tif")}
    printed = in_a_process("magneticgrid", job)
    assert printed.startswith("True")
    assert not re.search("Warning|ERROR|could not be found", printed), printed


def test_a_project_that_is_stored_in_an_output_stays(job, tmp_path):
    output = tmp_path / "o.gpkg"
    run("magneticlines", OUTPUT=output, **job)
    stored = f"geopackage:{output}?projectName=kept"
    assert QgsProject().write(stored)
    run("magneticlines", OUTPUT=output, CHANNELS="b_d", **job)
    assert QgsProject().read(stored)


def test_an_open_file_is_put_back_if_writing_over_it_fails(tmp_path, windows, monkeypatch):
    (old := tmp_path / "old.dbf").write_text("the user's table")
    (new := tmp_path / "new.dbf").write_text("a longer table, with results")
    failures = [OSError(28, "No space left on device")]

    def sync(_):
        if failures:
            raise failures.pop()

    monkeypatch.setattr(os, "fsync", sync)
    with old.open(), pytest.raises(OSError, match="No space"):
        replace_contents(new, old)
    assert old.read_text() == "the user's table"
