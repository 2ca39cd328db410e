"""Data in other units and axes give the same bodies and residuals as in Lodestone's own."""

import json

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsCoordinateReferenceSystem, QgsProcessingException

from lodestone.core import Ellipsoid, forward
from lodestone.plugin.survey.readings import grid_north_at
from support.layers import (
    ON_MERIDIAN,
    UTM,
    Log,
    read_layer,
    reproject,
    run,
    write_layer,
    write_raster,
)
from support.physics import FIELD
from support.tensors import ELEMENTS, delivered, flight_lines

BALL = {"a": 120, "b": 120, "c": 120}
TRUTH = Ellipsoid(east=0, north=0, elevation=-250, **BALL, density=300)
STATIONS = flight_lines(100, 60, 900)
PLACES = ON_MERIDIAN + 0.9996 * np.array(STATIONS[:2]).T
G_D = forward([TRUTH], STATIONS, FIELD, "g_d")["g_d"]
TENSOR = [f"G{each}" for each in ELEMENTS]
ENU_CHANNELS = ["g_ee", "g_ne", "g_ed", "g_nn", "g_nd", "g_dd"]


def write_survey(path, columns, places=PLACES, crs=UTM):
    rows = [
        (tuple(place), {"up": STATIONS[2][i]} | {name: each[i] for name, each in columns.items()})
        for i, place in enumerate(places)
    ]
    return {"INPUT": write_layer(path, rows, crs), "ELEVATION_FIELD": "up"}


def write_body(path, density, place=ON_MERIDIAN, crs=UTM, **values):
    row = {"kind": "ellipsoid", "depth": 250, "ground": 0, "density": density, **BALL} | values
    return write_layer(path, [(tuple(place), row)], crs)


def fitted_density(tmp_path, survey, log=None, bodies=None, **options):
    bodies = bodies or write_body(tmp_path / "b.gpkg", 100)
    given = {"CHANNELS": ["g_d"], "FREE": "density", "PLAIN": True, "OUTPUT": tmp_path / "o.gpkg"}
    result = run("fitmagnetic", log, BODIES=bodies, **survey, **given | options)
    return read_layer(result["OUTPUT"])["density"][0], result["R2"]


@pytest.mark.parametrize(
    ("name", "per_mgal", "options"),
    [
        ("grav", 10, {"UNITS": "um/s^2"}),
        ("grav", -1000, {"UNITS": "-uGal"}),
        ("Bouguer (gu)", 10, {}),
        ("Bouguer (gu)", 1, {"UNITS": "mGal"}),
    ],
)
def test_a_density_does_not_depend_on_the_unit(tmp_path, name, per_mgal, options):
    survey = write_survey(tmp_path / "s.gpkg", {name: per_mgal * G_D})
    density, _ = fitted_density(tmp_path, survey, OBSERVED=[name], **options)
    assert density == pytest.approx(300, rel=1e-3)


def test_a_dummy_is_found_before_the_conversion(tmp_path):
    survey = write_survey(tmp_path / "s.gpkg", {"grav": np.append(-9999, 10 * G_D[1:])})
    density, _ = fitted_density(tmp_path, survey, log := Log(), OBSERVED=["grav"], UNITS="gu")
    assert density == pytest.approx(300, rel=1e-3)
    assert any("bad value of -9999" in each for each in log.warnings)


@pytest.mark.parametrize(
    ("units", "words"), [("nT", "UNITS: The unit of g_d must be among"), ("gu,gu", "2 units for 1")]
)
def test_bad_units_are_refused(tmp_path, units, words):
    survey = write_survey(tmp_path / "s.gpkg", {"grav": G_D})
    with pytest.raises(QgsProcessingException, match=words):
        fitted_density(tmp_path, survey, OBSERVED=["grav"], UNITS=units)


def test_a_stated_unit_of_another_quantity_is_warned_of(tmp_path):
    survey = write_survey(tmp_path / "s.gpkg", {"grav (Eo)": G_D})
    fitted_density(tmp_path, survey, log := Log(), OBSERVED=["grav (Eo)"])
    assert any("not a unit of Gd" in each for each in log.warnings)


def test_a_modelled_copy_keeps_the_unit_of_its_readings(tmp_path):
    survey = write_survey(tmp_path / "s.gpkg", {"grav": 10 * G_D})
    given = {
        "BODIES": write_body(tmp_path / "b.gpkg", 300),
        "CHANNELS": ["g_d"],
        "OBSERVED": "grav",
    }
    first = run("magneticlines", **survey, **given, UNITS="gu", OUTPUT=tmp_path / "1.gpkg")
    again = survey | {"INPUT": first["OUTPUT"]}
    second = run("magneticlines", **again, **given, OUTPUT=tmp_path / "2.gpkg")
    out = read_layer(second["OUTPUT"])
    np.testing.assert_allclose(out["grav"], 10 * G_D)
    np.testing.assert_allclose(out["mod_g_d"], G_D, rtol=1e-4)
    assert np.abs(out["residual"]).max() < 1e-4 * G_D.max()


def test_an_observed_raster_in_the_unit_that_it_states(tmp_path):
    x, y = np.meshgrid(np.arange(-475.0, 500, 50), np.arange(475.0, -500, -50))
    values = 1000 * forward([TRUTH], (x / 0.9996, y / 0.9996, 80), FIELD, "g_d")["g_d"]
    path = write_raster(tmp_path / "g.tif", values, *(ON_MERIDIAN + np.array([-500, 500])), 50, UTM)
    dataset = gdal.Open(str(path), gdal.GA_Update)
    dataset.GetRasterBand(1).SetUnitType("microGal")
    del dataset
    given = {"BODIES": write_body(tmp_path / "b.gpkg", 300), "CHANNELS": ["g_d"], "ELEVATION": 80}
    result = run("magneticgrid", **given, OBSERVED=path, OUTPUT=tmp_path / "o.tif")
    assert result["R2"] == pytest.approx(1, abs=1e-6)


def test_wrong_axes_are_warned_of_with_the_parameters_that_mend_them(tmp_path):
    survey = write_survey(tmp_path / "s.gpkg", delivered([TRUTH], STATIONS, "g", "ENU"))
    as_ned = ["g_nn", "g_ne", "g_nd", "g_ee", "g_ed", "g_dd"]
    fitted_density(tmp_path, survey, log := Log(), OBSERVED=TENSOR, CHANNELS=as_ned)
    assert any("AXES=ENU" in each and "Gxx → g_ee" in each for each in log.warnings)
    options = {"OBSERVED": TENSOR, "CHANNELS": ENU_CHANNELS, "AXES": "ENU"}
    density, _ = fitted_density(tmp_path, survey, log := Log(), **options)
    assert density == pytest.approx(300, rel=1e-3)
    assert not any("channel" in each.lower() for each in log.warnings)


def test_several_surveys_take_units_and_axes_from_their_setups(tmp_path):
    columns = {n: 1e-9 * v for n, v in delivered([TRUTH], STATIONS, "g", "ENU").items()}
    survey = write_survey(tmp_path / "s.gpkg", columns)
    observed = {"g_ed": "Gxz", "g_uv": "Guv"}
    setup = {"observed": observed, "units": dict.fromkeys(observed, "1/s2"), "axes": "ENU"}
    result = run(
        "fitsurveys",
        INPUTS=[str(survey["INPUT"])],
        SETUPS=json.dumps([setup | {"elevation": "up", "ground": 0}]),
        BODIES=write_body(tmp_path / "b.gpkg", 100),
        FREE="density",
        OUTPUT=tmp_path / "o.gpkg",
    )
    assert read_layer(result["OUTPUT"])["density"][0] == pytest.approx(300, rel=1e-2)


def test_grid_north_in_a_polar_grid(tmp_path):
    """At 40° E in EPSG:3031, grid north lies 40° anticlockwise of true north."""
    local = "+proj=tmerc +lon_0=40 +lat_0=-72 +datum=WGS84"
    places = reproject(np.array(STATIONS[:2]).T, local, "EPSG:3031")
    longitude = reproject(places, "EPSG:3031", "EPSG:4326")[:, 0]
    bearing = grid_north_at(*places.T, QgsCoordinateReferenceSystem("EPSG:3031"))
    np.testing.assert_allclose(bearing, -longitude, atol=0.002)
    columns = delivered([TRUTH], STATIONS, "g", "NED", -40)
    survey = write_survey(tmp_path / "s.gpkg", columns, places, "EPSG:3031")
    body = write_body(
        tmp_path / "b.gpkg", 100, reproject([(0, 0)], local, "EPSG:3031")[0], "EPSG:3031"
    )
    options = {"OBSERVED": ["Gxy", "Guv"], "CHANNELS": ["g_ne", "g_uv"], "bodies": body}
    density, r2 = fitted_density(tmp_path, survey, NORTH="grid", **options)
    assert (density, r2) == pytest.approx((300, 1), rel=1e-3)
    lone = {"OBSERVED": ["Gxy"], "CHANNELS": ["g_ne"], "bodies": body}
    fitted_density(tmp_path, survey, log := Log(), NORTH="grid", **lone)
    assert any("Gne cannot be rotated 40.0°" in each for each in log.warnings)


def test_degrees_have_the_grid_north_of_their_utm_zone():
    """The convergence is the longitude from the central meridian times the latitude's sine."""
    (bearing,) = grid_north_at(
        np.array([143.0]), np.array([-30.0]), QgsCoordinateReferenceSystem("EPSG:4326")
    )
    assert bearing == pytest.approx(2 * np.sin(np.radians(-30)), abs=0.002)


def test_the_direction_of_magnetisation_from_a_contractors_tensor(tmp_path):
    source = TRUTH.changed(remanence=5, rem_inc=-35, rem_dec=200)
    columns = {n: 1000 * v for n, v in delivered([source], STATIONS, "b", "ENU").items()}
    survey = write_survey(tmp_path / "s.gpkg", columns)
    paired = {f"B{channel[1:].upper()}": f"B{e}" for channel, e in zip(ENU_CHANNELS, ELEMENTS)}
    options = {"UNITS": "pT/m", "AXES": "ENU", "OUTPUT": tmp_path / "o.gpkg"}
    out = read_layer(run("magnetizationdirection", **survey, **paired, **options)["OUTPUT"])
    assert (out["inclination"][0], out["declination"][0] % 360) == pytest.approx((-35, 200), abs=2)
    peak = forward([source], (0, 0, 80), FIELD, "nss")["nss"]
    assert out["nss"][0] == pytest.approx(peak, rel=0.1)


def test_a_threshold_and_its_peaks_are_in_lodestones_unit(tmp_path):
    peaks = []
    for name, per_mgal in (("grav", 1), ("grav (uGal)", 1000)):
        survey = write_survey(tmp_path / f"{per_mgal}.gpkg", {name: per_mgal * G_D})
        options = {"THRESHOLD": G_D.max() / 2, "OUTPUT": tmp_path / f"t{per_mgal}.gpkg"}
        peaks += [
            *read_layer(run("findtargets", **survey, OBSERVED=name, **options)["OUTPUT"])["peak"]
        ]
    assert peaks == pytest.approx([G_D.max()] * 2, rel=0.15)
