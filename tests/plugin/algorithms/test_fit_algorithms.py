import dataclasses
import json

import numpy as np
import pytest
from qgis.core import QgsProcessingException

from lodestone.core import Dipole, fit_bodies, forward
from lodestone.core.formats.aem_systems.system_file import system_json
from lodestone.plugin.runs import fitting
from support import shared_file, surveys
from support.layers import (
    TYPED_FIELD,
    UTM,
    Log,
    caber_survey,
    csv_layer,
    read_layer,
    reproject,
    run,
    write_layer,
)
from support.physics import FIELD
from support.workbench import at, em_rows

TRUTH = "+proj=aeqd +lon_0=147 +lat_0=-35 +datum=WGS84"
GUESS = {
    "kind": "dipole",
    "name": "one",
    "ground": 100,
    "depth": 200,
    "azimuth": 0,
    "plunge": 0,
    "moment": 1e6,
}


@pytest.fixture
def job(tmp_path):
    """A dipole 150 m deep at (40, −25), under lines of which the last is spoilt."""
    places = np.array(
        [(x, y) for x in range(-400, 401, 100) for y in range(-400, 401, 25)], dtype=float
    )
    dipole = Dipole(east=40, north=-25, elevation=-50, azimuth=130, plunge=25, moment=2e7)
    clean = forward([dipole], (*places.T, 150), FIELD, ["tmi", "b_dd"])
    spoilt = 500 * (places[:, 0] == 400) * np.sin(places[:, 1])
    rows = [
        (at, {"line": x, "mag": tmi + 52000 + bad, "bdd": bdd})
        for at, x, tmi, bdd, bad in zip(
            reproject(places, TRUTH, UTM), places[:, 0], *clean.values(), spoilt
        )
    ]
    bodies = [
        ((147, -35), GUESS),
        ((147.1, -35), GUESS | {"name": "off", "active": "no", "depth": "7"}),
    ]
    bodies[0][1].update(active="yes", depth="200")
    return TYPED_FIELD | {
        "INPUT": write_layer(tmp_path / "s.gpkg", rows, UTM),
        "BODIES": write_layer(tmp_path / "b.gpkg", bodies, "EPSG:4326"),
        "ELEVATION": 150,
        "OBSERVED": "mag",
        "OUTPUT": tmp_path / "fitted.gpkg",
    }


@pytest.mark.parametrize(
    "options",
    [
        {"WITHIN": 350, "FREE": "East, north,depth moment;azimuth,plunge"},
        {"ROBUST": True},
        {"ROBUST": True, "PLAIN": True},
        {"LINE_FIELD": "line", "WITHIN": 350},
        {"OBSERVED": ["mag", "bdd"], "CHANNELS": ["tmi", "b_dd"], "NOISE": "100, 1e-4"},
    ],
)
def test_the_fitted_bodies_are_a_model(job, tmp_path, options):
    run("fitmagnetic", **job | options)
    out = read_layer(job["OUTPUT"])
    assert reproject([(out["_x"][0], out["_y"][0])], "EPSG:4326", TRUTH)[0] == pytest.approx(
        [40, -25], abs=0.2
    )
    assert [out[name][0] for name in ("ground", "depth", "azimuth", "moment")] == pytest.approx(
        [100, 150, 130, 2e7], 3e-3
    )
    assert 0 <= out["sd_depth"][0] < 2
    for name in ("depth", "moment", "azimuth"):
        assert out[f"lo_{name}"][0] <= out[name][0] <= out[f"hi_{name}"][0]
    assert out["lo_depth_to_top"][0] == out["lo_depth"][0]
    assert -2 < out["lo_east"][0] <= 0 <= out["hi_east"][0] < 2
    assert (out["name"][1], out["active"][1], out["depth"][1], out["_x"][1]) == ("off", 0, 7, 147.1)
    again = run(
        "magneticlines",
        INPUT=job["INPUT"],
        BODIES=job["OUTPUT"],
        ELEVATION=150,
        CHANNELS="b_dd",
        OBSERVED="bdd",
        OUTPUT=tmp_path / "again.gpkg",
    )
    assert again["R2"] > 0.9999


def test_one_line_with_a_bound(job):
    log = Log()
    run(
        "fitmagnetic",
        log,
        **job | {"LINE_FIELD": "line", "LINE": "0", "BOUNDS": "depth = 180..; moment=..1e9"},
    )
    assert read_layer(job["OUTPUT"])["depth"][0] == pytest.approx(180, abs=1)
    assert log.warned("Dipole 'one' has its depth at a bound")
    assert any("Over 33 stations" in info for info in log.infos)


def test_cancelling_writes_nothing(job):
    assert run("fitmagnetic", Log(cancel_at=22), **job) == {}
    assert not job["OUTPUT"].exists()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"FREE": "deep"}, "'deep' is not a parameter"),
        ({"BOUNDS": "depth<5"}, "Bounds are written as"),
        ({"NOISE": "1 2"}, "NOISE has 2 values"),
        ({"OBSERVED": ["mag", "bdd"]}, "OBSERVED has 2 fields, but CHANNELS has 1"),
        ({"LINE_FIELD": "line", "LINE": "7"}, "no line called '7'"),
        ({"CHANNELS": "gradiometer"}, "needs BASELINE"),
        ({"WITHIN": 1}, "too few data"),
    ],
)
def test_errors(job, options, message):
    with pytest.raises(QgsProcessingException, match=message):
        run("fitmagnetic", **job | options)


@pytest.mark.parametrize("plain", [False, True])
def test_the_caber_conductor_comes_out_steep(tmp_path, plain):
    """Drilling gives a dip of 81°. The R² and the place are those of the baseline, a plain fit."""
    (tmp_path / "vtem.json").write_text(system_json(surveys.caber_system().to_dict()), "utf-8")
    guess = {
        "kind": "conductor",
        "depth": 200,
        "radius": 60,
        "conductivity": 3,
        "strike": 315,
        "dip": 40,
    }
    result = run(
        "fitaem",
        BODIES=write_layer(tmp_path / "b.gpkg", [((710200, 5513500), guess)], "EPSG:26917"),
        SYSTEM=tmp_path / "vtem.json",
        OUTPUT=tmp_path / "o.gpkg",
        PLAIN=plain,
        **caber_survey(),
    )
    out = read_layer(result["OUTPUT"])
    assert out["dip"][0] > 75
    if plain:
        assert result["R2"] >= 0.75
        assert (out["_x"][0], out["_y"][0]) == pytest.approx((710170, 5513475), abs=5)
    assert json.loads(out["_metadata"]["LODESTONE_SETTINGS"])["system"]["unit"] == "pV/(A·m⁴)"


@pytest.mark.parametrize(
    ("line", "easting", "baseline"), [("22810", 492130, 0.81), ("10010", 460050, 0.71)]
)
def test_the_geotem_anomalies_fit_in_their_own_ppm_in_x_and_z(tmp_path, line, easting, baseline):
    table = np.loadtxt(shared_file("surveys/geotem/Geotem_GSQ823.dat"))
    on_line = table[table[:, 1] == int(line)]
    north = on_line[np.abs(on_line[:, 6] - easting).argmin(), 7]
    survey = run(
        "importsurvey",
        INPUT=shared_file("surveys/geotem/Geotem_GSQ823.dat"),
        CRS="EPSG:28354",
        OUTPUT=tmp_path / "s.gpkg",
    )
    guess = {
        "kind": "conductor",
        "depth": 250,
        "radius": 100,
        "conductivity": 2,
        "strike": 0,
        "dip": 60,
    }
    result = run(
        "fitaem",
        INPUT=survey["OUTPUT"],
        BODIES=write_layer(tmp_path / "b.gpkg", [((easting, north), guess)], "EPSG:28354"),
        SYSTEM=shared_file("surveys/geotem/Geotem3-GSQ823.stm"),
        CONDUCTANCE=1,
        CLEARANCE_FIELD="Radar_Altimeter",
        GROUND=0,
        LINE_FIELD="Line",
        LINE=line,
        WITHIN=1000,
        WINDOWS="4-10",
        FREE="east, depth, radius, conductivity, dip, conductance",
        PLAIN=True,
        OUTPUT=tmp_path / "o.gpkg",
        **{f"OBSERVED_{c}": [f"{c}_off_time_{w:02d}" for w in range(1, 17)] for c in "XZ"},
    )
    # The baselines do not say which stations they used, and that moves R² by this much.
    assert result["R2"] == pytest.approx(baseline, abs=0.05)
    assert result["FITTED_CONDUCTANCE"] > 0


def test_a_target_list_goes_on_past_a_bad_target(tmp_path):
    targets = [
        ((25, 6.5), {"name": "A"}),
        ((900, 900), {}),
        (None, {}),
        ((52, 16), {}),
        ((19.5, 16), {}),
    ]
    log = Log()
    run(
        "fittargets",
        log,
        INPUT=csv_layer(shared_file("surveys/ground/ground_survey.csv"), "x", "y"),
        TARGETS=write_layer(tmp_path / "t.gpkg", targets),
        OBSERVED="anomaly_nt",
        ELEVATION=0.5,
        RADIUS=3,
        PLAIN=True,
        INTENSITY=52270,
        INCLINATION=62,
        DECLINATION=-20,
        OUTPUT=tmp_path / "o.gpkg",
    )
    out, good = read_layer(tmp_path / "o.gpkg"), [0, 3, 4]
    assert out["name"].tolist() == ["A", "2", "3", "4", "5"]
    assert (out["r2"][good] >= [0.9, 0.8, 0.8]).all()
    assert out["_x"][good] == pytest.approx([25.1, 52.05, 19.6], abs=0.1)
    assert out["ferrous_volume"][good] == pytest.approx(
        out["moment"][good] / (3 * 52270 / 400 / np.pi)
    )
    assert "0 stations lie within 3 m" in out["status"][1]
    assert log.warned("2 of 5 targets could not be fitted")
    properties = run(
        "bodyproperties", BODIES=tmp_path / "o.gpkg", OUTPUT=tmp_path / "p.gpkg", **TYPED_FIELD
    )
    assert read_layer(properties["OUTPUT"])["total_moment"] == pytest.approx(out["moment"][good])


@pytest.fixture
def walk_over(tmp_path):
    """Fits a list of picks on a walked survey over some dipoles, and reads the result."""

    def fit(dipoles, picks, upper_sensor=None, **options):
        east, north = (
            v.ravel() for v in np.meshgrid(np.arange(-4, 6, 0.2), np.arange(-4, 4.1, 0.5))
        )
        values = forward(dipoles, (east, north, 0.3), FIELD)["tmi"]
        if upper_sensor:
            above = forward(dipoles, (east, north, 0.3 + upper_sensor), FIELD)["tmi"]
            values = (values - above) / upper_sensor
        values += np.random.default_rng(0).normal(0, 0.5, len(east))
        rows = [((x, y), {"mag": value}) for x, y, value in zip(east, north, values)]
        named = [(at, {"name": name}) for name, at in picks.items()]
        job = {"OBSERVED": "mag", "ELEVATION": 0.3, "OUTPUT": tmp_path / "o.gpkg"}
        job |= {
            "INPUT": write_layer(tmp_path / "s.gpkg", rows),
            "TARGETS": write_layer(tmp_path / "t.gpkg", named),
        }
        return read_layer(run("fittargets", **TYPED_FIELD, **job, **options)["OUTPUT"])

    return fit


def item(east, depth, moment):
    return Dipole(east=east, north=0, elevation=-depth, moment=moment, azimuth=20, plunge=55)


def test_neighbouring_targets_are_fitted_together(walk_over):
    out = walk_over([item(0, 0.7, 1), item(2, 0.7, 0.5)], {"a": (0, -0.2), "b": (1.9, -0.2)})
    assert out["status"].tolist() == ["ok", "ok"]
    assert out["_x"] == pytest.approx([0, 2], abs=0.02)
    assert out["moment"] == pytest.approx([1, 0.5], rel=0.03)
    assert (np.abs(out["depth"] - 0.7) < out["hi_depth"] - out["lo_depth"]).all()
    assert (out["hi_depth"] - out["lo_depth"] < 0.03).all()


def test_targets_that_cannot_be_told_apart_or_seen_are_flagged(walk_over):
    out = walk_over([item(0, 0.7, 1)], {"a": (0, -0.2), "b": (0.3, 0), "none": (5.2, 3.5)})
    assert "cannot be separated from 'b'" in out["status"][0]
    assert "cannot be separated from 'a'" in out["status"][1]
    assert out["status"][2] != "ok"


def test_a_two_sensor_gradiometer_gives_the_true_depth(walk_over):
    out = walk_over([item(0, 0.3, 0.2)], {"a": (0, 0)}, 1.0, CHANNEL="gradiometer", BASELINE=1)
    assert (out["depth"][0], out["moment"][0]) == pytest.approx((0.3, 0.2), rel=0.02)


def test_a_cover_that_is_fitted_away_is_stored_as_none(tmp_path, monkeypatch):
    """The search only nears 0, so its last step is taken here."""

    def to_zero(*arguments, **options):
        return dataclasses.replace(fit_bodies(*arguments, **options), conductance=0.0)

    monkeypatch.setattr(fitting, "fit_bodies", to_zero)
    guess = {"kind": "conductor", "ground": 200, "depth": 180, "radius": 70, "conductivity": 6}
    result = run(
        "fitaem",
        INPUT=write_layer(tmp_path / "s.gpkg", em_rows(), UTM),
        BODIES=write_layer(tmp_path / "b.gpkg", [(at(0, 0), guess)], UTM),
        SYSTEM="geotem",
        CONDUCTANCE=3,
        CLEARANCE=120,
        GROUND=200,
        WINDOWS="6",
        OBSERVED_Z=["EMZ[5]"],
        FREE="conductance",
        OUTPUT=tmp_path / "o.gpkg",
    )
    stored = json.loads(read_layer(result["OUTPUT"])["_metadata"]["LODESTONE_SETTINGS"])
    assert (result["FITTED_CONDUCTANCE"], stored["conductance"]) == (0, 0)
