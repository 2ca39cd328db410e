"""A hole carries its fit's doubts, and planholes survives what is wrong with one body or file."""

import csv
import json
import os

import numpy as np
import pytest
from osgeo import ogr
from qgis.core import QgsProcessingException

from lodestone.core import Dipole, Pipe, forward
from lodestone.plugin.model.rows import stored_values
from support.layers import TYPED_FIELD, UTM, Log, files_in, read_layer, run, write_layer
from support.physics import FIELD
from support.workbench import EAST, GROUND, NORTH, at

PIPE = Pipe(east=0, north=0, elevation=GROUND - 120, radius=90, length=400, susceptibility=0.05)
ANOMALY = forward([PIPE], (EAST, NORTH, GROUND + 80), FIELD)["tmi"]
NOISE = np.random.default_rng(0).normal(0, 2, len(EAST))


def survey(folder, values, field="tmi"):
    rows = [(at(e, n), {"line": n, field: v}) for e, n, v in zip(EAST, NORTH, values)]
    path = write_layer(folder / "s.gpkg", rows, UTM)
    return {"INPUT": path, "OBSERVED": field, "LINE_FIELD": "line", "ELEVATION": GROUND + 80}


def model(folder, *bodies, ground=GROUND):
    rows = [(at(b.east, b.north), {"kind": b.kind} | stored_values(b, ground)) for b in bodies]
    return write_layer(folder / "m.gpkg", rows, UTM)


def fitted(folder, values, **options):
    job = survey(folder, values) | TYPED_FIELD | {"GROUND": GROUND, "STARTS": 1} | options
    return run("fitmagnetic", **job, BODIES=model(folder, PIPE), OUTPUT=folder / "f.gpkg")["OUTPUT"]


def planned(bodies, folder, log=None):
    """The hole layer, and the first row of the collar table."""
    outputs = {"OUTPUT": folder / "h.gpkg", "COLLARS": folder / "c.csv"}
    run("planholes", log, BODIES=bodies, **outputs)
    with outputs["COLLARS"].open(encoding="utf-8") as file:
        return read_layer(outputs["OUTPUT"]), next(csv.DictReader(file))


@pytest.mark.parametrize("plain", [False, True])
def test_a_fit_to_noise_gives_no_chance_and_says_why(tmp_path, plain):
    holes, collar = planned(fitted(tmp_path, NOISE, PLAIN=plain), tmp_path)
    assert (np.isnan(holes["chance"][0]), collar["chance"]) == (True, "")
    for status in (holes["status"][0], collar["status"]):
        assert "No chance is given" in status
        assert "out from the background" in status


def test_a_serious_warning_goes_with_the_hole_and_routine_ones_do_not(tmp_path):
    holes, _ = planned(fitted(tmp_path, ANOMALY + NOISE), tmp_path)
    assert (holes["status"][0], holes["chance"][0] > 0.9) == ("ok", True)
    (other := tmp_path / "bounded").mkdir()
    holes, collar = planned(fitted(other, ANOMALY + NOISE, BOUNDS="depth=150..400"), other)
    assert "depth at a bound" in holes["status"][0]
    assert collar["status"] == holes["status"][0]


def test_a_fit_of_the_rock_alone_gives_no_chance(tmp_path):
    holes, _ = planned(fitted(tmp_path, ANOMALY + NOISE, FREE="susceptibility"), tmp_path)
    assert np.isnan(holes["chance"][0])
    assert "place and shape" in holes["status"][0]


DAMAGE = {
    "no names": lambda kept: kept | {"names": []},
    "no samples": lambda kept: kept | {"samples": []},
    "empty samples": lambda kept: kept | {"samples": [[] for _ in kept["samples"]]},
    "both empty": lambda kept: kept | {"names": [], "samples": [[] for _ in kept["samples"]]},
    "short samples": lambda kept: kept | {"samples": [row[:1] for row in kept["samples"]]},
    "one sample repeated": lambda kept: kept | {"samples": kept["samples"][:1] * 64},
    "nulls": lambda kept: kept | {"samples": [[None, *row[1:]] for row in kept["samples"]]},
    "no body": lambda kept: kept | {"body": {}},
    "a list": lambda kept: [],
}


def test_damaged_samples_give_no_chance(tmp_path):
    path = fitted(tmp_path, ANOMALY + NOISE, PLAIN=True)
    whole = json.loads(read_layer(path)["fit_samples"][0])
    for name, damaged in DAMAGE.items():
        dataset = ogr.Open(path, 1)
        dataset.ExecuteSQL(f"UPDATE f SET fit_samples = '{json.dumps(damaged(whole))}'")
        del dataset
        holes, _ = planned(path, tmp_path)
        assert np.isnan(holes["chance"][0]), name
        assert "empty or damaged" in holes["status"][0], name


def test_a_ground_that_nobody_gave_is_warned_of_all_the_way_to_the_hole(tmp_path):
    """The pipe's top is at 80 m, and so above the ground of 0 that is assumed."""
    job = survey(tmp_path, ANOMALY + NOISE) | TYPED_FIELD
    targets = write_layer(tmp_path / "t.gpkg", [(at(0, 0), {"rank": 1})], UTM)
    options = {"TARGETS": targets, "KIND": "pipe", "RADIUS": 800, "PLAIN": True}
    run("fittargets", log := Log(), **job, **options, OUTPUT=tmp_path / "f.gpkg")
    assert log.warned("gives no ground")
    assert "the sensor is at 280 m" in read_layer(tmp_path / "f.gpkg")["status"][0]
    holes, _ = planned(tmp_path / "f.gpkg", tmp_path, log := Log())
    assert np.isnan(holes["chance"][0])
    assert "gives no ground" in holes["status"][0]
    assert not log.warned("is not a parameter")


@pytest.mark.parametrize("algorithm", ["magneticlines", "magneticgrid", "fitmagnetic"])
def test_so_it_is_wherever_depths_are_used(tmp_path, algorithm):
    job = survey(tmp_path, ANOMALY) | {"OUTPUT": tmp_path / "o.gpkg", "PLAIN": True, "STARTS": 1}
    if algorithm == "magneticgrid":
        (left, bottom), (right, top) = at(-500, -500), at(500, 500)
        job = {"EXTENT": f"{left},{right},{bottom},{top}", "CELL_SIZE": 100, "ELEVATION": 280}
        job["OUTPUT"] = tmp_path / "o.tif"
    job |= TYPED_FIELD | {"BODIES": model(tmp_path, PIPE.lowered(GROUND), ground=0)}
    for ground, is_warned in (({}, True), ({"GROUND": 0}, False)):
        run(algorithm, log := Log(), **job, **ground)
        assert log.warned("gives no ground") == is_warned


def test_a_body_on_the_surface_costs_only_its_own_hole(tmp_path):
    on_surface = Dipole(east=300, north=0, elevation=GROUND, azimuth=0, plunge=0, moment=1)
    holes, _ = planned(model(tmp_path, on_surface, PIPE), tmp_path, log := Log())
    assert holes["name"].tolist() == ["DH2"]
    assert log.warned("Dipole (feature 1) is left out")
    (alone := tmp_path / "alone").mkdir()
    with pytest.raises(QgsProcessingException, match="on or above the ground"):
        planned(model(alone, on_surface), alone)


@pytest.mark.parametrize("failing", ["c.csv", "s.csv", "h.gpkg"])
def test_a_failed_run_leaves_all_three_outputs_as_they_were(tmp_path, monkeypatch, failing):
    outputs = dict(zip(("OUTPUT", "COLLARS", "SURVEYS"), ("h.gpkg", "c.csv", "s.csv")))
    job = {key: tmp_path / name for key, name in outputs.items()} | {
        "BODIES": model(tmp_path, PIPE)
    }
    run("planholes", **job)
    before, replace = files_in(tmp_path), os.replace

    def full_disk(source, target):
        if target == tmp_path / failing and source != target:
            raise OSError(28, "No space left on device")
        replace(source, target)

    monkeypatch.setattr(os, "replace", full_disk)
    with pytest.raises(QgsProcessingException, match="No space left"):
        run("planholes", **job, MAX_DIP=70)
    assert files_in(tmp_path) == before


def test_gravity_targets_need_their_channel_and_a_rejected_one_is_not_active(tmp_path):
    dense = PIPE.changed(density=800)
    values = forward([dense], (EAST, NORTH, GROUND + 80), FIELD, "g_d")["g_d"]
    job = survey(tmp_path, values + NOISE / 1000, "Bouguer_mGal") | {"GROUND": GROUND}
    listed = [(at(20, 0), {"verdict": "rejected"}), (at(0, 20), {"verdict": "accepted"})]
    job |= {"TARGETS": write_layer(tmp_path / "t.gpkg", listed, UTM), "RADIUS": 800, "PLAIN": True}
    job["OUTPUT"] = tmp_path / "o.gpkg"
    with pytest.raises(QgsProcessingException, match="suggests g_d, in mGal.*Set CHANNEL"):
        run("fittargets", **job, **TYPED_FIELD, KIND="pipe")
    with pytest.raises(QgsProcessingException, match="dipole has no density"):
        run("fittargets", **job, CHANNEL="g_d")
    out = read_layer(run("fittargets", log := Log(), **job, CHANNEL="g_d", KIND="pipe")["OUTPUT"])
    assert out["active"].tolist() == [False, True]
    assert "rejected" in out["status"][0]
    # The data fix the mass of each metre of pipe, and trade its density against its radius.
    found = (out["depth"][1], out["density"][1] * out["radius"][1] ** 2)
    assert found == pytest.approx((120, 800 * 90**2), rel=0.15)
    assert not log.warned("could not be fitted")
    with pytest.raises(QgsProcessingException, match="Set CHANNELS"):
        run("fitmagnetic", **job, **TYPED_FIELD, BODIES=model(tmp_path, dense))
