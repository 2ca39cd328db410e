"""aemcover, and the cover's depth and the system's attitudes in the other EM algorithms."""

import json

import numpy as np
import pytest
from qgis.core import QgsProcessingException

from lodestone.core import AemGeometry, AemSystem, Conductor, aem_response
from support import shared_file
from support.layers import UTM, Log, caber_survey, read_layer, run, write_layer
from support.workbench import at

TEMPEST = AemSystem.read("tempest")
ALONG = np.arange(-2500, 2500, 20.0)
CONDUCTANCE, DEPTH = 8 + 3 * np.sin(ALONG / 800), 20 + 10 * np.cos(ALONG / 600)
PITCH, BELOW = 4 * np.sin(ALONG / 150), -50 + 4 * np.cos(ALONG / 200)
SHAPE = {"radius": 80, "conductivity": 15, "strike": 0, "dip": 55}
PLATE = Conductor(east=0, north=40, elevation=-160, **SHAPE)
WINDOWS = [f"Z{number}" for number in range(1, 16)]
FLOWN = {"RECEIVER_PITCH_FIELD": "pitch", "RECEIVER_UP_FIELD": "below"}


def response(bodies):
    geometry = AemGeometry(receiver_pitch=PITCH, receiver_offset=(-108, 0, BELOW))
    options = {"cover_depth": DEPTH, "geometry": geometry}
    return aem_response(bodies, (ALONG, 0, 120), 90, TEMPEST, CONDUCTANCE, **options)[..., 2]


@pytest.fixture
def survey(tmp_path):
    z = response([PLATE]) + np.random.default_rng(0).normal(0, 1e-3, (len(ALONG), 15))
    columns = {"s": CONDUCTANCE, "d": DEPTH, "pitch": PITCH, "below": BELOW} | dict(
        zip(WINDOWS, z.T)
    )
    rows = [(at(x, 0), {n: v[i] for n, v in columns.items()}) for i, x in enumerate(ALONG)]
    job = {"SYSTEM": "tempest", "CLEARANCE": 120, "GROUND": 0, "OBSERVED_Z": WINDOWS} | FLOWN
    return job | {
        "INPUT": write_layer(tmp_path / "s.gpkg", rows, UTM),
        "OUTPUT": tmp_path / "o.gpkg",
    }


def bodies(tmp_path, **changes):
    values = {"kind": "conductor", "depth": 160} | SHAPE | changes
    return write_layer(tmp_path / "b.gpkg", [(at(0, 40), values)], UTM)


@pytest.mark.slow
def test_the_cover_and_then_the_conductor(survey, tmp_path):
    covered = run("aemcover", log := Log(), **survey)["OUTPUT"]
    out = read_layer(covered)
    assert log.warnings == []
    assert out["cover_conductance"] == pytest.approx(CONDUCTANCE, rel=0.06)
    assert out["cover_depth"] == pytest.approx(DEPTH, abs=4)
    assert out["mod_z_14"] + out["res_z_14"] == pytest.approx(out["Z14"])
    anomaly = (response([PLATE]) - response([]))[:, 13]
    assert out["res_z_14"] == pytest.approx(anomaly, abs=0.15 * anomaly.max())
    assert np.median(out["misfit"]) < 0.02
    assert abs(ALONG[out["decay_ms"].argmax()]) < 250

    fields = {
        "INPUT": covered,
        "CONDUCTANCE_FIELD": "cover_conductance",
        "COVER_DEPTH_FIELD": "cover_depth",
    }
    job = survey | {"BODIES": bodies(tmp_path, depth=250, dip=85), "OUTPUT": tmp_path / "f.gpkg"}
    for cover in (fields, {"FIND_COVER": True, "WINDOWS": "8-15"}):
        fitted = read_layer(run("fitaem", STARTS=1, **job | cover)["OUTPUT"])
        assert (fitted["depth"][0], fitted["dip"][0]) == pytest.approx((160, 55), abs=12)
        assert fitted["lo_depth"][0] < 160 < fitted["hi_depth"][0]


def test_depth_and_attitude_fields_are_modelled(survey, tmp_path):
    job = survey | {"BODIES": bodies(tmp_path), "CONDUCTANCE_FIELD": "s"}
    out = read_layer(run("aemlines", log := Log(), COVER_DEPTH_FIELD="d", **job)["OUTPUT"])
    assert log.warnings == []
    for number in (1, 8, 15):
        assert out[f"mod_z_{number:02d}"] == pytest.approx(
            response([PLATE])[:, number - 1], rel=2e-3
        )
    with pytest.raises(QgsProcessingException, match="reaches up to the overburden sheet"):
        run("aemlines", COVER_DEPTH=90, **job)
    with pytest.raises(QgsProcessingException, match="cover_depth must be at least 0"):
        run("aemlines", COVER_DEPTH=-1, **job)


def test_a_fitted_model_keeps_its_sheets_depth(survey, tmp_path):
    job = survey | {"BODIES": bodies(tmp_path), "OUTPUT": tmp_path / "f.gpkg"}
    fitted = run("fitaem", CONDUCTANCE=8, COVER_DEPTH=30, FREE="depth", STARTS=1, **job)["OUTPUT"]
    record = read_layer(run("aemlines", BODIES=fitted, **survey)["OUTPUT"])["_metadata"]
    assert json.loads(record["LODESTONE_AEM"])["cover_depth"] == 30


def test_levels_do_not_hide_a_wrong_cover(survey, tmp_path):
    run("aemlines", log := Log(), BODIES=bodies(tmp_path), CONDUCTANCE=1, REGIONAL=0, **survey)
    assert log.warned("The overburden does not explain these data")


def test_the_cover_needs_data_and_a_ground(survey):
    with pytest.raises(QgsProcessingException, match="Choose the observed windows"):
        run("aemcover", **survey | {"OBSERVED_Z": []})
    with pytest.raises(QgsProcessingException, match="give a DEM or a ground elevation"):
        run("aemcover", **survey | {"CLEARANCE": None, "GROUND": None, "ELEVATION": 120})


def test_cabers_system_as_supplied_is_named_as_wrong(tmp_path):
    job = {name: value for name, value in caber_survey().items() if name != "CONDUCTANCE"}
    system = shared_file("surveys/caber/caber_system.json")
    run("aemcover", log := Log(), SYSTEM=system, OUTPUT=tmp_path / "o.gpkg", **job)
    assert log.warned("Set the system to pV/(A·m⁴), Z reversed")


@pytest.mark.slow
def test_hprg_windows_want_the_standard_height(tmp_path):
    delivered = shared_file("surveys/tempest/Tempest-AusAEM-2020.dfn")
    job = {
        "INPUT": run(
            "importsurvey",
            INPUT=delivered,
            X_FIELD="Easting",
            Y_FIELD="Northing",
            CRS="EPSG:28351",
            OUTPUT=tmp_path / "s.gpkg",
        )["OUTPUT"],
        "SYSTEM": shared_file("surveys/tempest/Tempest-25.0Hz.stm"),
        "RECEIVER_FORWARD_FIELD": "HSep_Std",
        "RECEIVER_UP_FIELD": "VSep_Std",
        "GROUND_FIELD": "DTM",
        "OBSERVED_Z": [f"EMZ_HPRG_{number:02d}" for number in range(1, 16)],
        "OUTPUT": tmp_path / "o.gpkg",
    }
    run("aemcover", log := Log(), CLEARANCE_FIELD="Tx_Height", **job)
    assert log.warned("standard height")
    out = read_layer(
        run("aemcover", log := Log(), CLEARANCE_FIELD="Tx_Height_Std", **job)["OUTPUT"]
    )
    assert log.warnings == []
    assert np.median(out["misfit"]) < 0.12
