"""Lost positions, dropouts and dummies, in layers that never went through the import."""

import numpy as np
import pytest
from qgis.core import QgsProject

from support.layers import TYPED_FIELD, UTM, Log, read_layer, reproject, run, write_layer
from support.workbench import GROUND, TMI, at, magnetic_rows

BODY = {"kind": "ellipsoid", "ground": GROUND, "a": 260, "b": 150, "c": 60, "strike": 20}
BODY |= {"dip": 50, "susceptibility": 0.3}
JOB = TYPED_FIELD | {"CLEARANCE_FIELD": "RadAlt", "GROUND_FIELD": "DTM", "LINE_FIELD": "Line"}
OVER_THE_BODY = list(range(362, 368))


def spoilt(rows, where, position=None, **values):
    return [
        (position or place, row | values) if index in where else (place, row)
        for index, (place, row) in enumerate(rows)
    ]


def layers(tmp_path, rows, crs=UTM, depth=250):
    body = at(0, 0) if crs != "EPSG:4326" else reproject([at(0, 0)], UTM, crs)[0]
    return JOB | {
        "INPUT": write_layer(tmp_path / "s.gpkg", rows, crs),
        "BODIES": write_layer(tmp_path / "b.gpkg", [(body, BODY | {"depth": depth})], crs),
        "OBSERVED": "MAG_LEV",
        "OUTPUT": tmp_path / "o.gpkg",
    }


def sloping_rows(crs=UTM):
    rows = magnetic_rows()
    places = np.array([place for place, _ in rows])
    trend = 0.08 * (places - at(0, 0)).sum(axis=1)
    places = reproject(places, UTM, crs) if crs == "EPSG:4326" else places
    return [
        (tuple(place), row | {"MAG_LEV": row["MAG_LEV"] + slope})
        for place, (_, row), slope in zip(places, rows, trend)
    ]


@pytest.mark.parametrize(
    ("crs", "fault", "words"),
    [
        (UTM, {"position": (0, 0)}, "bad position"),
        (None, {"position": (0, 0)}, "bad position"),
        ("EPSG:4326", {"position": (0, 0)}, "bad position"),
        (UTM, {"position": (-9999, -9999)}, "bad position"),
        (UTM, {"position": at(30_000, 0)}, "bad position"),
        (UTM, {"RadAlt": 0}, "a bad value of 0 in RadAlt"),
        (UTM, {"RadAlt": 9999}, "a bad value of 9999 in RadAlt"),
        (UTM, {"DTM": -9999}, "a bad value of -9999 in DTM"),
        (UTM, {"DTM": 0}, "a bad value of 0 in DTM"),
        (UTM, {"MAG_LEV": -9999}, "a bad value of -9999 in MAG_LEV"),
        (UTM, {"MAG_LEV": 9999}, "a bad value of 9999 in MAG_LEV"),
    ],
)
def test_a_fit_leaves_them_out_and_names_them(tmp_path, crs, fault, words):
    job = layers(tmp_path, spoilt(sloping_rows(crs), OVER_THE_BODY, **fault), crs, depth=320)
    run("fitmagnetic", log := Log(), FREE="depth", **job)
    assert read_layer(job["OUTPUT"])["depth"] == pytest.approx([250], abs=0.3)
    (warning,) = log.warnings
    assert words in warning
    assert warning.startswith("6 of 729 stations")
    assert warning.endswith("features 363–368 (line L0).")


def test_a_survey_that_starts_before_its_first_fix(tmp_path):
    job = layers(tmp_path, spoilt(sloping_rows(), range(300), position=(0, 0)))
    assert run("magneticlines", **job)["RMS"] < 0.01
    out = read_layer(job["OUTPUT"])
    assert np.nanmax(out["distance"]) == pytest.approx(2000, abs=0.1)
    assert out["mod_tmi"] == pytest.approx([*[np.nan] * 300, *TMI[300:]], abs=0.01, nan_ok=True)


def test_raw_readings_that_drop_to_zero(tmp_path):
    rows = [(place, row | {"MAG_LEV": row["MAG_LEV"] + 52000}) for place, row in magnetic_rows()]
    assert run("magneticlines", **layers(tmp_path, spoilt(rows, [4], MAG_LEV=0)))["RMS"] < 0.01


def test_the_output_marks_them_and_draws_them(tmp_path):
    import processing

    job = layers(tmp_path, spoilt(magnetic_rows(), [4, 5], RadAlt=0))
    processing.runAndLoadResults("lodestone:magneticlines", job | {"OUTPUT": str(job["OUTPUT"])})
    reasons = read_layer(job["OUTPUT"])["left_out"]
    assert np.flatnonzero(reasons).tolist() == [4, 5]
    assert "RadAlt" in reasons[4]
    (layer,) = QgsProject.instance().mapLayers().values()
    crosses = layer.renderer().rootRule().children()[-1]
    assert [feature.id() for feature in layer.getFeatures(crosses.filterExpression())] == [5, 6]


def test_a_forward_model_is_given_wherever_it_is_asked_for(tmp_path):
    job = layers(tmp_path, spoilt(magnetic_rows(), [4], position=at(30_000, 0)))
    run("magneticlines", log := Log(), **job | {"OBSERVED": None})
    out = read_layer(job["OUTPUT"])
    assert (log.warnings, np.isfinite(out["mod_tmi"]).all(), "left_out" in out) == ([], True, False)


def test_a_base_level_beside_a_high_r2_is_named(tmp_path):
    rows = [(place, row | {"MAG_LEV": row["MAG_LEV"] + 51970}) for place, row in magnetic_rows()]
    job = layers(tmp_path, rows) | {"REGIONAL": -1}
    result = run("magneticlines", log := Log(), **job)
    assert (result["R2"], result["RMS"]) == pytest.approx((1, 52000), rel=1e-4)
    assert log.warned("constant 52000")


def test_targets_too_far_apart_for_one_field(tmp_path):
    job = layers(tmp_path, magnetic_rows())
    targets = write_layer(tmp_path / "t.gpkg", [(at(0, 0), {}), (at(0, 700_000), {})], UTM)
    run("fittargets", log := Log(), TARGETS=targets, RADIUS=600, **job)
    assert log.warned("span 70")
