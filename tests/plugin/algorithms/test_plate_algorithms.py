"""Plates in body layers, in the algorithms, and in the table for Maxwell."""

import csv

import numpy as np
import pytest
from osgeo import gdal

from lodestone.core import AemSystem, Conductor, Plate, aem_response, forward
from lodestone.plugin.model.rows import body_columns, stored_values
from support.layers import ON_MERIDIAN, TYPED_FIELD, UTM, Log, read_layer, run, write_layer
from support.physics import FIELD
from support.workbench import LENS, at

PLATE = Plate(
    east=0,
    north=0,
    elevation=-100,
    strike_length=400,
    dip_extent=200,
    strike=0,
    dip=60,
    conductivity_thickness=50,
)
EAST = np.arange(-300.0, 301, 100)


def model_of(path, *bodies, place=ON_MERIDIAN):
    rows = [
        (tuple(place), {"kind": b.kind, "name": b.name} | stored_values(b, 0.0)) for b in bodies
    ]
    return write_layer(path, rows, UTM)


def test_a_magnetic_plate_responds_in_em_and_in_magnetics_and_a_plain_one_only_in_em(tmp_path):
    line = write_layer(tmp_path / "line.gpkg", [(at(east, 0), {"n": 1}) for east in EAST], UTM)
    sulphide = PLATE.changed(thickness=20, susceptibility=0.3)
    flown = {
        "INPUT": line,
        "BODIES": model_of(tmp_path / "a.gpkg", sulphide),
        "ELEVATION": 120,
        "GROUND": 0,
    }
    em = run("aemlines", **flown, SYSTEM="geotem", CONDUCTANCE=3, OUTPUT=tmp_path / "em.gpkg")
    expected = aem_response([sulphide], (EAST, 0, 120), 90, AemSystem.read("geotem"), 3)
    assert read_layer(em["OUTPUT"])["mod_z_08"] == pytest.approx(expected[:, 7, 2], rel=1e-4)
    magnetic = run("magneticlines", **flown, **TYPED_FIELD, OUTPUT=tmp_path / "tmi.gpkg")
    tmi = forward([sulphide], (EAST, 0, 120), FIELD)["tmi"]
    assert read_layer(magnetic["OUTPUT"])["mod_tmi"] == pytest.approx(tmi, rel=1e-4)
    flown["BODIES"] = model_of(tmp_path / "b.gpkg", PLATE)
    with pytest.raises(Exception, match="no active body of a kind that this run uses"):
        run("magneticlines", **flown, **TYPED_FIELD, OUTPUT=tmp_path / "none.gpkg")


def test_a_shapefile_keeps_a_plates_conductance_apart_from_a_spheres_conductivity(tmp_path):
    sphere = Conductor(east=0, north=0, elevation=-300, radius=50, conductivity=4)
    assert list(body_columns()).index("conductivity") < list(body_columns()).index(
        "conductivity_thickness"
    )
    model = model_of(tmp_path / "model.gpkg", sphere, PLATE.changed(strike_length=200))
    gdal.VectorTranslate(
        str(tmp_path / "model.shp"), str(model).split("|")[0], format="ESRI Shapefile"
    )
    written = run("bodyproperties", BODIES=tmp_path / "model.shp", OUTPUT=tmp_path / "out.gpkg")
    expected = 4e-7 * np.pi * np.array([4 * 50**2 / np.pi**2, 0.0977 * 50 * 200])
    assert read_layer(written["OUTPUT"])["time_constant"] == pytest.approx(expected, rel=1e-3)


def exported(tmp_path, *bodies, place=ON_MERIDIAN):
    log = Log()
    model = model_of(tmp_path / "model.gpkg", *bodies, place=place)
    run("exportbodies", log, BODIES=model, OUTPUT=tmp_path / "plates.csv")
    with (tmp_path / "plates.csv").open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file)), log


def test_the_table_has_maxwells_parameters_and_the_corners(tmp_path):
    overturned = PLATE.changed(name="B", dip=120, rake=20, thickness=10)
    (first, second), log = exported(tmp_path, PLATE.changed(name="A"), LENS, overturned)
    assert log.warned("not plates")
    numbers = (
        "z",
        "dip",
        "dip_direction",
        "rotation",
        "length",
        "depth_extent",
        "conductivity_thickness",
    )
    assert [float(first[name]) for name in numbers] == [-100, 60, 90, 0, 400, 200, 50]
    assert [float(second[name]) for name in numbers] == [-100, 60, 270, -20, 400, 200, 50]
    assert (first["conductivity"], second["conductivity"], first["crs"]) == ("", "5", UTM)
    corners = [[float(first[f"{axis}{n}"]) for axis in "xyz"] for n in (1, 2, 3, 4)]
    base = -100 - 200 * np.sin(np.radians(60))
    expected = [
        (*at(0, -200), -100),
        (*at(0, 200), -100),
        (*at(100, 200), base),
        (*at(100, -200), base),
    ]
    assert np.array(corners) == pytest.approx(np.array(expected), abs=0.02)


def test_the_dip_direction_is_from_grid_north(tmp_path):
    (row,), _ = exported(tmp_path, PLATE, place=ON_MERIDIAN + np.array([250_000, 0]))
    to_east, to_north = (float(row[f"{axis}3"]) - float(row[f"{axis}2"]) for axis in "xy")
    assert float(row["dip_direction"]) == pytest.approx(
        np.degrees(np.arctan2(to_east, to_north)), abs=0.03
    )
    assert abs(float(row["dip_direction"]) - 90) > 0.5
    assert float(row["dip_direction_true"]) == 90


def test_a_model_with_no_plate_writes_no_table(tmp_path):
    with pytest.raises(Exception, match="the model has none"):
        exported(tmp_path, LENS)
    assert not (tmp_path / "plates.csv").exists()
