import json

import numpy as np
import pytest
from qgis.core import QgsProcessingException

from lodestone.core import AmbientField, Ellipsoid, forward
from lodestone.core.channels import CHANNELS
from lodestone.plugin.files.location import Location
from lodestone.plugin.model.model_file import ModelSettings, write_settings
from support import reference_cases, shared_file
from support.layers import (
    LENS,
    TYPED_FIELD,
    UTM,
    Log,
    csv_layer,
    read_layer,
    reproject,
    run,
    write_layer,
    write_raster,
)
from support.physics import FIELD

XY = np.array([(x, y) for x in (-600, -130, 0, 240) for y in np.linspace(-700, 700, 15)])


def expected(east, north, up, name="tmi", ground=0):
    values = {k: v for k, v in LENS.items() if k not in ("kind", "depth")}
    lens = Ellipsoid(east=0, north=0, elevation=ground - LENS["depth"], **values)
    return forward([lens], (east, north, up), FIELD, name)[name]


@pytest.fixture
def model(tmp_path):
    """Runs the lens in local metres on the rows given, and reads the result back."""

    def modelled(rows, log=None, body=LENS, **parameters):
        folder = tmp_path / str(len(list(tmp_path.iterdir())))
        folder.mkdir()
        result = run(
            "magneticlines",
            log,
            INPUT=write_layer(folder / "lines.gpkg", rows),
            BODIES=write_layer(folder / "bodies.gpkg", [((0, 0), body)]),
            OUTPUT=folder / "out.gpkg",
            **(TYPED_FIELD | parameters),
        )
        return read_layer(result["OUTPUT"]) | result

    return modelled


def test_the_osborne_mine(tmp_path):
    stations = csv_layer(
        shared_file("surveys/osborne/osborne_mine.csv"), "longitude", "latitude", "EPSG:4326"
    )
    bodies = csv_layer(
        shared_file("surveys/osborne/osborne_model.csv"), "longitude", "latitude", "EPSG:4326"
    )
    log = Log()
    result = run(
        "magneticlines",
        log,
        INPUT=stations,
        BODIES=bodies,
        ELEVATION_FIELD="height_orthometric_m",
        INTENSITY=52084,
        INCLINATION=-53.4,
        DECLINATION=6.7,
        OBSERVED="total_field_anomaly_nt",
        REGIONAL=1,
        OUTPUT=tmp_path / "out.gpkg",
    )
    out = read_layer(result["OUTPUT"])
    assert len(out["mod_tmi"]) == 17147
    assert (out["mod_tmi"].min(), out["mod_tmi"].max()) == pytest.approx((-1145, 5331), abs=0.5)
    assert result["RMS"] == pytest.approx(100.4, abs=0.05)
    assert result["R2"] == pytest.approx(0.950, abs=5e-4)
    assert np.sqrt(np.mean(out["residual"] ** 2)) == pytest.approx(result["RMS"])
    total = out["mod_tmi"] + out["regional"] + out["residual"]
    assert total == pytest.approx(out["total_field_anomaly_nt"].astype(float))
    (warning,) = log.warnings
    assert warning.startswith("Ellipsoid 'lens 1' and Ellipsoid 'lens 2' overlap")


@pytest.mark.parametrize("case", reference_cases("magnetic.json"), ids=lambda case: case["name"])
def test_reference_cases_through_layers(tmp_path, case):
    def row(body):
        values = {k: v for k, v in body.items() if k not in ("east", "north", "elevation")}
        return (body["east"], body["north"]), values | {
            "ground": 10,
            "depth": 10 - body["elevation"],
        }

    result = run(
        "magneticlines",
        INPUT=write_layer(tmp_path / "stations.gpkg", [(xyz, {}) for xyz in case["stations"]]),
        BODIES=write_layer(tmp_path / "bodies.gpkg", [row(body) for body in case["bodies"]]),
        CHANNELS=[name for name in CHANNELS if name != "gradiometer"],
        OUTPUT=tmp_path / "out.gpkg",
        **{name.upper(): value for name, value in case["field"].items()},
    )
    out = read_layer(result["OUTPUT"])
    for name, values in case["expected"].items():
        assert out[f"mod_{name}"] == pytest.approx(
            values, rel=1e-6, abs=1e-9 * np.abs(values).max() + 1e-15
        ), name


@pytest.mark.parametrize(
    ("longitude", "latitude", "stations_crs", "bodies_crs"),
    [
        (140.6, -22.1, "EPSG:4326", "EPSG:4326"),
        (149.5, -60, UTM, UTM),
        (-118.2, 34.1, "EPSG:2229", "EPSG:2229"),
        (25, 68, "EPSG:3857", "EPSG:4326"),
        (110, -84, "EPSG:3031", "EPSG:3031"),
        (-100, 89.9, "EPSG:4326", "EPSG:3413"),
        (179.999, -17, "EPSG:4326", "EPSG:3460"),
        (-179.999, 52, "EPSG:3857", "EPSG:4326"),
        (140.6, -22.1, "EPSG:20254", "EPSG:28354"),
    ],
)
def test_every_crs_gives_the_same_numbers(tmp_path, longitude, latitude, stations_crs, bodies_crs):
    # An equidistant projection is true to the ground about its centre, and is not the one in use.
    truth = f"+proj=aeqd +lon_0={longitude} +lat_0={latitude} +datum=WGS84"
    stations = write_layer(
        tmp_path / "s.gpkg", [(p, {}) for p in reproject(XY, truth, stations_crs)], stations_crs
    )
    bodies = write_layer(
        tmp_path / "b.gpkg", [(reproject([(0, 0)], truth, bodies_crs)[0], LENS)], bodies_crs
    )
    log, names = Log(), ["tmi", "b_e", "b_ne"]
    run("magneticlines", log, INPUT=stations, BODIES=bodies, ELEVATION=80, CHANNELS=names,
        GROUND=0, OUTPUT=tmp_path / "o.gpkg", **TYPED_FIELD)  # fmt: skip
    out = read_layer(tmp_path / "o.gpkg")
    for name in names:
        true = expected(*XY.T, 80, name)
        assert out[f"mod_{name}"] == pytest.approx(true, abs=1e-3 * np.abs(true).max())
    assert out["_crs"].GetAuthorityCode(None) == stations_crs[5:]
    assert log.warnings == []


def test_a_line_across_the_date_line_takes_the_short_way(tmp_path):
    line = write_layer(
        tmp_path / "l.gpkg", [("LINESTRING (179.995 0, -179.995 0)", {})], "EPSG:4326"
    )
    bodies = write_layer(tmp_path / "b.gpkg", [((180, 0), LENS)], "EPSG:4326")
    run(
        "magneticlines",
        INPUT=line,
        BODIES=bodies,
        ELEVATION=80,
        SPACING=100,
        OUTPUT=tmp_path / "o.gpkg",
        **TYPED_FIELD,
    )
    half = 6378137 * np.radians(0.005)
    assert read_layer(tmp_path / "o.gpkg")["mod_tmi"] == pytest.approx(
        expected(np.arange(-half, half, 100), 0, 80), 1e-5
    )


@pytest.mark.parametrize(
    ("parameters", "up"),
    [
        ({"ELEVATION_FIELD": "alt"}, 300 + XY[:, 0] / 50),
        ({"ELEVATION_FIELD": "alt_text"}, 300 + XY[:, 0] / 50),
        ({"ELEVATION": 0}, 0),
        ({"ELEVATION": 1000, "HEIGHT_UNIT": "feet"}, 304.8),
        ({"CLEARANCE": 60, "GROUND": 20}, 80),
        (
            {"CLEARANCE_FIELD": "alt", "GROUND": 10, "HEIGHT_UNIT": "feet"},
            10 + 0.3048 * (300 + XY[:, 0] / 50),
        ),
        (
            {"CLEARANCE": 60, "GROUND_FIELD": "alt", "GROUND_UNIT": "feet"},
            60 + 0.3048 * (300 + XY[:, 0] / 50),
        ),
        ({"CLEARANCE": 60, "DEM": True}, 60 + 0.02 * XY[:, 0] - 0.01 * XY[:, 1]),
        ({}, 111),
        ({"HEIGHT_UNIT": "feet"}, 111 * 0.3048),
    ],
)
def test_every_way_of_giving_heights(model, tmp_path, parameters, up):
    if "DEM" in parameters:
        x, y = np.meshgrid(np.arange(-1085, 1000, 30.0), np.arange(985, -1000, -30.0))
        parameters = parameters | {
            "DEM": write_raster(tmp_path / "dem.tif", 0.02 * x - 0.01 * y, -1100, 1000, 30)
        }
    rows = [
        ((x, y, 111), {"alt": 300 + x / 50, "alt_text": f" {300 + x / 50}".replace(".", ",")})
        for x, y in XY
    ]
    assert model(rows, **parameters)["mod_tmi"] == pytest.approx(expected(*XY.T, up))


def test_a_dem_in_another_crs_with_holes(tmp_path):
    longitude = np.arange(140.9805, 141.02, 0.001)
    heights = np.tile(1e4 * (longitude - 141), (40, 1)).round() + 200
    heights[:, 22:24] = -32768
    dem = write_raster(
        tmp_path / "dem.tif", heights, 140.98, -22.08, 0.001, "EPSG:4326", -32768, kind=3
    )
    places = reproject(
        [(141.0, -22.1), (141.0013, -22.1), (141.003, -22.1), (141.03, -22.1)], "EPSG:4326", UTM
    )
    log = Log()
    run(
        "magneticlines",
        log,
        INPUT=write_layer(tmp_path / "s.gpkg", [(p, {}) for p in places], UTM),
        BODIES=write_layer(tmp_path / "b.gpkg", [(places[0], LENS | {"ground": 200})], UTM),
        CLEARANCE=50,
        DEM=dem,
        OUTPUT=tmp_path / "o.gpkg",
        **TYPED_FIELD,
    )
    east = (places[:, 0] - places[0, 0]) / 0.9996
    true = expected(east, 0, [250, 263, np.nan, np.nan], ground=200)
    assert read_layer(tmp_path / "o.gpkg")["mod_tmi"] == pytest.approx(true, rel=1e-4, nan_ok=True)
    assert log.warnings == ["2 of 4 stations have no height, and are left out: features 3–4."]


def test_lines_are_sampled_part_by_part(model):
    rows = [
        (
            "MULTILINESTRING Z ((-200 0 50, 0 0 70, 0 250 120), (300 0 90, 300 -100 90))",
            {"line": "0954"},
        ),
        (None, {"line": "empty"}),
        ("MULTILINESTRING Z ((5 5 60, 6 5 60))", {"line": "short"}),
    ]
    out = model(rows, SPACING=100, LINE_FIELD="line")
    x = [-200, -100, 0, 0, 0, 300, 300, np.nan, 5]
    y = [0, 0, 0, 100, 200, 0, -100, np.nan, 5]
    z = [50, 60, 70, 90, 110, 90, 90, np.nan, 60]
    assert out["line"].tolist() == ["0954"] * 7 + ["empty", "short"]
    assert out["distance"] == pytest.approx([0, 100, 200, 300, 400, 0, 100, np.nan, 0], nan_ok=True)
    assert np.array([out["_x"], out["_y"], out["_z"]]) == pytest.approx(
        np.array([x, y, z]), nan_ok=True
    )
    assert out["mod_tmi"] == pytest.approx(expected(x, y, z), nan_ok=True)


@pytest.mark.parametrize(
    "shape", ["LINESTRING (0 0, 90 40, 5 70)", "MULTIPOINT (0 0, 90 40, 5 70)"]
)
def test_vertices_and_parts_are_stations(model, shape):
    out = model([(shape, {"alt": 80})], ELEVATION_FIELD="alt")
    assert out["mod_tmi"] == pytest.approx(expected([0, 90, 5], [0, 40, 70], 80))


def test_a_curved_line(model):
    out = model([("CIRCULARSTRING (-300 0, 0 300, 300 0)", {})], ELEVATION=80, SPACING=50)
    assert len(out["_x"]) == 19
    assert np.hypot(out["_x"], out["_y"]) == pytest.approx(300, abs=0.02)


def test_stations_without_a_position_or_height_keep_their_rows(model):
    log = Log()
    rows = [
        ((0, 0), {"h": "80", "n": 1}),
        (None, {"h": "80", "n": 2}),
        ((9, 9), {"h": None, "n": 3}),
        ((9, 9), {"h": "lost", "n": 4}),
        ((9, 9), {"h": "-1e32", "n": 5}),
    ]
    out = model(rows, log, ELEVATION_FIELD="h")
    assert out["n"].tolist() == [1, 2, 3, 4, 5]
    assert out["mod_tmi"] == pytest.approx([expected(0, 0, 80), *[np.nan] * 4], nan_ok=True)
    assert log.warned("1 of 5 stations have no position")
    assert log.warned("3 of 5 stations have no height")
    assert log.warned("such as 'lost'")
    assert any("local metres" in info for info in log.infos)


@pytest.mark.parametrize(
    ("order", "rms"), [(-1, None), (0, np.std(0.05 * XY[:, 0])), (1, 0), (2, 0)]
)
def test_the_regional_and_residual(model, order, rms):
    trend = 40 + 0.05 * XY[:, 0]
    observed = expected(*XY.T, 80, "b_d") + trend
    rows = [(p, {"mag": value}) for p, value in zip(XY, observed)] + [((1, 1), {"mag": None})]
    out = model(rows, ELEVATION=80, CHANNELS=["b_d", "tmi"], OBSERVED="mag", REGIONAL=order)
    assert out["RMS"] == pytest.approx(np.sqrt(np.mean(trend**2)) if rms is None else rms, abs=1e-9)
    assert out["R2"] == pytest.approx(1 if order > 0 else 1 - trend.var() / observed.var())
    assert (out["regional"] + out["residual"])[:-1] == pytest.approx(trend)
    assert np.isnan(out["residual"][-1])


def test_the_inputs_own_fields_survive_whatever_they_are_called(model):
    values = {"fid": 7.5, "geom": "text", "Residual": 3.0, "MOD_TMI": 4.0, "mag": 1.0}
    out = model([((0, 0), values), ((50, 0), values)], ELEVATION=80, OBSERVED="mag", REGIONAL=-1)
    kept = [out[name][1] for name in ("fid", "geom", "Residual_input", "MOD_TMI_input")]
    assert kept == [7.5, "text", 3, 4]
    assert out["mod_tmi"] == pytest.approx(expected([0, 50], 0, 80))


def test_the_output_records_its_model_and_field(model):
    record = model([((0, 0), {})], ELEVATION=80)["_metadata"]
    assert json.loads(record["LODESTONE_FIELD"]) == {
        "intensity": 52000,
        "inclination": -53,
        "declination": 6.5,
    }
    (body,) = json.loads(record["LODESTONE_MODEL"])["bodies"]
    assert (body["name"], body["a"], body["elevation"]) == ("lens", 250, -300)


@pytest.mark.parametrize(
    ("body", "parameters", "warning"),
    [
        (LENS | {"depth": 100}, {"ELEVATION": 80}, "m above the ground. Move it deeper"),
        (LENS, {"ELEVATION": -300}, "1 stations lie inside Ellipsoid 'lens'"),
        (LENS | {"ground": 270}, {"ELEVATION": 200}, "is 70 m below that body's ground"),
        (LENS, {"CLEARANCE": 80, "GROUND": 270}, "has a ground elevation 270 m from the survey's"),
        (
            LENS,
            {"CLEARANCE": 280, "GROUND": -250},
            "m above the survey's ground",
        ),
        (LENS, {"ELEVATION": 10, "GROUND": 20}, "1 of 1 stations lie below the ground"),
        (LENS | {"susceptibility": 0}, {"ELEVATION": 80}, "adds nothing"),
        (LENS, {"ELEVATION": 80, "INTENSITY": 52}, "unlike the Earth's field"),
        (
            {"kind": "pipe", "depth": 9, "radius": 9, "susceptibility": 0.2},
            {"ELEVATION": 80},
            "self-demagnetisation",
        ),
    ],
)
def test_warnings(model, body, parameters, warning):
    log = Log()
    model([((0, 0), {})], log, body, **parameters)
    assert log.warned(warning), log.warnings


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({}, "The stations have no height"),
        ({"CLEARANCE": 80}, "A clearance is a height above the ground"),
        ({"ELEVATION": "high"}, "ELEVATION must be a number, not 'high'"),
        ({"ELEVATION_FIELD": "alt"}, "has no field 'alt'"),
        ({"ELEVATION_FIELD": "note"}, "No station can be modelled"),
        ({"ELEVATION_FIELD": "grouped"}, "'1,234' could be 1.234 or 1234"),
        ({"ELEVATION": 80, "SPACING": 0}, "SPACING must be a number greater than 0"),
        ({"ELEVATION": 80, "DECLINATION": None}, "also needs DECLINATION"),
        ({"ELEVATION": 80, "INCLINATION": 100}, "inclination must be between -90 and 90"),
        ({"ELEVATION": 80} | dict.fromkeys(TYPED_FIELD), "There is no ambient field"),
        (
            {"ELEVATION": 80, "DATE": "2020-01-01"} | dict.fromkeys(TYPED_FIELD),
            "IGRF needs layers with a CRS",
        ),
    ],
)
def test_errors(model, parameters, message):
    with pytest.raises(QgsProcessingException, match=message):
        model([((0, 0), {"note": "x", "grouped": "1,234"})], **parameters)


def test_the_field_comes_from_the_parameters_then_the_date_then_the_model(tmp_path):
    bodies = write_layer(
        tmp_path / "b.gpkg", [((140.575, -22.095), LENS | {"ground": 270})], "EPSG:4326"
    )
    stations = write_layer(tmp_path / "s.gpkg", [((140.575, -22.095), {})], "EPSG:4326")
    write_settings(Location(tmp_path / "b.gpkg"), ModelSettings(AmbientField(40000, 10, 5)))

    def intensity(**parameters):
        result = run(
            "magneticlines",
            INPUT=stations,
            BODIES=bodies,
            ELEVATION=350,
            OUTPUT=tmp_path / "o.gpkg",
            **parameters,
        )
        return json.loads(read_layer(result["OUTPUT"])["_metadata"]["LODESTONE_FIELD"])["intensity"]

    assert intensity() == 40000
    assert intensity(DATE="1990-07-01") == pytest.approx(52084, abs=10)
    assert intensity(DATE="1990-07-01", **TYPED_FIELD) == 52000
    with pytest.raises(QgsProcessingException, match="IGRF-14's span"):
        intensity(DATE="2031-01-01")


def test_layers_that_disagree_about_where_they_are(tmp_path):
    def attempt(bodies, crs, log=None):
        layer = write_layer(
            tmp_path / f"{len(list(tmp_path.iterdir()))}.gpkg", [(p, LENS) for p in bodies], crs
        )
        run(
            "magneticlines",
            log,
            INPUT=stations,
            BODIES=layer,
            ELEVATION=80,
            OUTPUT="memory:",
            **TYPED_FIELD,
        )
        return log

    stations = write_layer(tmp_path / "s.gpkg", [((140, -22), {}), ((140, 95), {})], "EPSG:4326")
    with pytest.raises(QgsProcessingException, match="is not georeferenced"):
        attempt([(140, -22)], None)
    with pytest.raises(QgsProcessingException, match="'lens' has no position"):
        attempt([(455000, 7556000)], "EPSG:4326")
    assert attempt([(140, -22), (142, -22)], "EPSG:4326", Log()).warned("too far for one model")
    log = attempt([(146, -22)], "EPSG:4326", Log())
    assert log.warned("km from any body")
    assert log.warned("1 of 2 stations have no position")


@pytest.mark.parametrize(("crs", "warned"), [("EPSG:2263", True), ("EPSG:32754", False)])
def test_z_is_metres_even_in_a_crs_of_feet_and_the_log_says_so(tmp_path, crs, warned):
    place = (990_000, 200_000) if warned else (500_000, 7_556_000)
    run(
        "magneticlines",
        log := Log(),
        INPUT=write_layer(tmp_path / "s.gpkg", [((*place, 100), {})], crs),
        BODIES=write_layer(tmp_path / "b.gpkg", [(place, LENS)], crs),
        OUTPUT=tmp_path / "o.gpkg",
        **TYPED_FIELD,
    )
    assert read_layer(tmp_path / "o.gpkg")["mod_tmi"][0] == pytest.approx(
        expected(0, 0, 100), rel=1e-3
    )
    assert log.warned("is in feet") == warned
