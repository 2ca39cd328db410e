"""From a threshold to a crew's list, by findtargets, fittargets and exportdiglist."""

import json
import shutil

import numpy as np
import pytest
from osgeo import ogr

from support.layers import TYPED_FIELD, UTM, Log, csv_layer, read_layer, reproject, run, write_layer
from support.physics import FIELD
from support.steel import BALLS, GROUND, HEIGHT, MASSES, read_points, read_table, steel_rows
from support.workbench import at

SETUP = {"OBSERVED": "MAG_LEV", "CLEARANCE": HEIGHT, "GROUND": GROUND}
SETUP |= dict(zip(TYPED_FIELD, (FIELD.intensity, FIELD.inclination, FIELD.declination)))
PLACES = np.array([at(ball.east, ball.north) for ball in BALLS])


def fitted_list(folder, rows, crs):
    survey = SETUP | {"INPUT": write_layer(folder / "s.gpkg", rows, crs)}
    run("findtargets", **survey, THRESHOLD=10, OUTPUT=folder / "t.gpkg")
    run("fittargets", **survey, TARGETS=folder / "t.gpkg", OUTPUT=folder / "f.gpkg")
    return folder / "f.gpkg"


@pytest.fixture(scope="module")
def made_once():
    return {}


@pytest.fixture
def fitted(made_once, tmp_path_factory, tmp_path):
    if not made_once:
        made_once["path"] = fitted_list(tmp_path_factory.mktemp("digs"), steel_rows(), UTM)
    return shutil.copytree(made_once["path"].parent, tmp_path / "own") / "f.gpkg"


def edit(path, *changes):
    """Sets fields of the first features. A function is given the field's present value."""
    dataset = ogr.Open(str(path), 1)
    layer = dataset.GetLayer(0)
    for feature, values in zip(list(layer), changes):
        for name, value in values.items():
            feature[name] = value(feature[name]) if callable(value) else value
        layer.SetFeature(feature)


def exported(targets, name="digs.csv", **options):
    run("exportdiglist", TARGETS=targets, OUTPUT=targets.with_name(name), **options)
    return targets.with_name(name)


def numbers(rows, *columns):
    return np.array([[float(row[column]) for column in columns] for row in rows])


def test_iron_balls_come_back_with_their_places_depths_and_masses(fitted):
    rows = read_table(exported(fitted))
    assert [(row["name"], row["quality"], row["crs"]) for row in rows] == [
        (name, "good", UTM) for name in ("T1", "T2", "T3")
    ]
    assert numbers(rows, "x", "y") == pytest.approx(PLACES, abs=0.02)
    in_grid = reproject(numbers(rows, "longitude", "latitude"), "EPSG:4326", UTM)
    assert in_grid == pytest.approx(numbers(rows, "x", "y"), abs=0.007)
    readings = steel_rows()
    for row, ball, mass, place in zip(rows, BALLS, MASSES, PLACES):
        assert (
            float(row["lo_depth_m"])
            <= round(GROUND - ball.elevation, 2)
            <= float(row["hi_depth_m"])
        )
        assert float(row["depth_m"]) == pytest.approx(GROUND - ball.elevation, abs=0.02)
        assert float(row["iron_kg"]) == pytest.approx(mass, rel=0.06)
        near = [own["MAG_LEV"] for spot, own in readings if np.hypot(*(spot - place)) < 1]
        assert float(row["peak"]) == pytest.approx(max(near), abs=3)


@pytest.mark.parametrize("names", [("007", "1E5", "010"), ("=A1", 'Süd, "Ω" <&>', "a\x01b")])
def test_names_stay_text_in_every_format(fitted, names):
    edit(fitted, *({"name": name} for name in names))
    table = exported(fitted)
    guarded = [f"'{name}" if name[0] == "=" else name for name in names]
    assert read_layer(table)["name"].tolist() == guarded
    assert [each["name"] for each in csv_layer(table, "x", "y", UTM).getFeatures()] == guarded
    for name, driver, described in (("d.gpx", "GPX", "desc"), ("d.KML", "KML", "description")):
        points = read_points(exported(fitted, name), driver)
        assert [each["name"] for each in points] == [each.replace("\x01", " ") for each in names]
        degrees = [each["place"] for each in points]
        assert reproject(degrees, "EPSG:4326", UTM) == pytest.approx(PLACES, abs=0.02)
        assert points[0][described].startswith("good fit, centre 0.60 m below ground (90%: 0.")


def recorded(**changes):
    return {"fit_samples": lambda text: json.dumps(json.loads(text) | changes)}


@pytest.mark.parametrize(
    ("change", "quality", "note"),
    [
        ({"depth": 2.0}, "out of date", "changed since"),
        ({"fit_samples": "{damaged"}, "out of date", "is damaged"),
        ({"fit_samples": None}, "not fitted", "no record"),
        ({"active": False, "status": "too few stations"}, "not fitted", "too few stations"),
        (recorded(misfit=[99, 1, 0.79]), "fair", "explains 79%"),
        (recorded(misfit=[99, 1, 0.49]), "poor", "explains 49%"),
        (recorded(warnings=["Two in one."], codes=["OVERLAP"]), "fair", "Two in one."),
        (recorded(warnings=["It is lost."], codes=["UNDETECTED"]), "poor", "It is lost."),
        (recorded(plain=True), "fair", "plain fit"),
        ({"hi_depth": 3.0}, "fair", "poorly known"),
    ],
)
def test_a_doubtful_fit_is_never_good_and_a_rejected_one_is_left_out(fitted, change, quality, note):
    edit(fitted, change, {"verdict": "rejected"})
    first, last = read_table(exported(fitted))
    assert (first["quality"], last["name"], last["quality"]) == (quality, "T3", "good")
    assert note in first["notes"]
    assert bool(first["depth_m"]) == bool(first["iron_kg"]) == (quality in ("fair", "poor"))


def test_a_mass_is_withheld_where_the_moment_is_open(fitted):
    edit(fitted, {"hi_moment": 1e4}, {"verdict": "rejected"})
    traded, sound = read_table(exported(fitted))
    assert (traded["quality"], traded["iron_kg"], traded["depth_to"]) == ("poor", "", "centre")
    assert (sound["quality"], sound["notes"]) == ("good", "")


def test_a_list_that_was_not_fitted_gives_its_picks(fitted):
    rows = read_table(exported(fitted.with_name("t.gpkg")))
    assert [(row["quality"], row["depth_m"]) for row in rows] == [("not fitted", "")] * 3
    assert numbers(rows, "x", "y") == pytest.approx(PLACES, abs=0.25)


def test_a_local_grid_has_a_table_but_no_waypoints(tmp_path):
    fitted = fitted_list(tmp_path, steel_rows(lambda *place: place), None)
    first, *_ = read_table(exported(fitted))
    assert (first["x"], first["y"], first["crs"], first["latitude"]) == (
        "-3.00",
        "2.00",
        "local",
        "",
    )
    for name in ("d.gpx", "d.kml"):
        with pytest.raises(Exception, match="Tie to the world…” in the Survey tab"):
            exported(fitted, name)
        assert not (tmp_path / name).exists()


def test_bad_requests_are_refused_by_name(fitted):
    with pytest.raises(Exception, match="also an input"):
        exported(fitted, fitted.name)
    with pytest.raises(Exception, match=r"\.csv, \.gpx or \.kml"):
        exported(fitted, "d.txt")
    edit(fitted, *[{"verdict": "rejected"}] * 3)
    with pytest.raises(Exception, match="no target that is not rejected"):
        exported(fitted)
    job = SETUP | {"INPUT": fitted.with_name("s.gpkg"), "OUTPUT": fitted.with_name("o.gpkg")}
    with pytest.raises(Exception, match="THRESHOLD must be a number greater than 0"):
        run("findtargets", **job, THRESHOLD=-5)
    run("findtargets", log := Log(), **job, THRESHOLD=10, COUNT=1)
    assert log.warned("COUNT leaves out 2")
    run("findtargets", log := Log(), **job, THRESHOLD=5000)
    assert log.warned("No reading is 5000 or more")
