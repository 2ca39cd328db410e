"""Where imported stations land. GDAL's own transforms give the right answers."""

import numpy as np
import pytest

from lodestone.core import AmbientField
from support.layers import Log, read_layer, reproject, run

STEPS = np.arange(20)


@pytest.fixture
def imported(tmp_path):
    def of(header, columns, title="", **parameters):
        rows = [",".join(map(str, row)) for row in zip(*columns)]
        (tmp_path / "a.csv").write_text("\n".join([*filter(None, [title, header]), *rows, ""]))
        log = Log()
        out = run(
            "importsurvey", log, INPUT=tmp_path / "a.csv", OUTPUT=tmp_path / "o.gpkg", **parameters
        )
        layer = read_layer(out["OUTPUT"])
        return layer | {"code": layer["_crs"].GetAuthorityCode(None), "log": log}

    return of


def track(longitude, latitude, datum, grid):
    degrees = np.column_stack([longitude + 1.1e-4 * STEPS, latitude + 0.7e-4 * STEPS]).round(7)
    return [
        *degrees.T,
        *np.round(reproject(degrees.tolist(), f"EPSG:{datum}", f"EPSG:{grid}"), 2).T,
    ]


@pytest.mark.parametrize(
    ("place", "header", "datum", "grid"),
    [
        ((27.3, -24.5), "lon,lat,easting,northing", 4326, 32735),
        ((-79.2, 48.1), "Long,Lat,X,Y", 4326, 32617),
        ((-77.8, 48.1), "Long,Lat,X,Y", 4326, 32617),  # past the zone's edge
        ((140.3, -29.5), "LONGGDA94,LATGDA94,E,N", 4283, 28354),
        ((-110.5, 40.2), "lon_nad27,lat_nad27,utm_e,utm_n", 4267, 26712),
        ((146.2, -20.1), "lon_gda94,lat_gda94,east,north", 4283, 20255),
    ],
)
def test_the_degrees_give_the_zone_and_the_datum(imported, place, header, datum, grid):
    columns = track(*place, datum, grid)
    out = imported(header, columns)
    assert (out["code"], out["_x"][0]) == (str(grid), columns[2][0])


@pytest.mark.parametrize("title", ["# GDA94 MGA zone 53", "# AGD66 AMG zone 54", "# EPSG:28355"])
def test_the_degrees_overrule_a_stated_crs(imported, title):
    out = imported("lon_gda94,lat_gda94,x,y", track(140.3, -29.5, 4283, 28354), title)
    assert out["code"] == "28354"
    assert out["log"].warned("but its columns show EPSG:28354")


@pytest.mark.parametrize(
    ("header", "code"), [("E_MGA54,N_MGA54", "28354"), ("x_agd66,y_agd66", "20253")]
)
def test_the_columns_names_overrule_a_stated_crs(imported, header, code):
    out = imported(header, track(140.3, -29.5, 4283, 28354)[2:], "# GDA94 / MGA zone 53")
    assert out["code"] == code
    assert out["log"].warned("The file states EPSG:28353")


def test_a_given_crs_stands_but_is_checked(imported):
    out = imported("lon,lat,x,y", track(140.3, -29.5, 4326, 32754), CRS="EPSG:32753")
    assert out["code"] == "32753"
    # 6° of longitude at 29.5° S.
    assert out["log"].warned(
        "581 km from the file's own longitudes and latitudes. They agree in EPSG:32754"
    )


def test_metres_in_an_unknown_projection_give_way_to_the_degrees(imported):
    out = imported("lon,lat,x,y", track(-87.4, 44.9, 4326, 3071))
    assert (out["code"], out["_x"][0]) == ("4326", -87.4)
    assert out["log"].warned("the degrees are used")


@pytest.mark.parametrize(
    "names", ["X,Y", "Bx,By", "B1x,B1y", "MagX (nT),MagY (nT)", "tilt_x,tilt_y"]
)
def test_sensor_axes_are_no_coordinates(imported, names):
    size = 5 if names.lower()[0] in "xt" else 20_000
    axes = size * np.random.default_rng(0).uniform(0.9, 1.1, (2, len(STEPS))).round(2)
    out = imported(f"{names},Latitude,Longitude", [*axes, *track(11.4, 47.2, 4326, 32632)[1::-1]])
    assert (out["_x"][0], out["_y"][0]) == (11.4, 47.2)
    assert not out["log"].warned("the degrees are used")


@pytest.mark.parametrize(
    "place", [(12.341, 46.512), (-79.2, 48.1), (140.5, -22.1), (46.512, 12.341)]
)
@pytest.mark.parametrize("order", [1, -1])
def test_degrees_called_x_and_y(imported, place, order):
    field = AmbientField.igrf(*place, 0, 2022).intensity + 10 * np.sin(STEPS)
    out = imported("X,Y,field", [*track(*place, 4326, 4326)[:2][::order], field.round(1)])
    assert (out["code"], out["_x"][0], out["_y"][0]) == ("4326", *place)


def test_degrees_that_could_be_in_either_order_are_warned_of(imported):
    columns = [*track(12.341, 46.512, 4326, 4326)[:2], STEPS]
    assert imported("X,Y,anomaly", columns)["log"].warned("some instruments write latitude")
    assert imported("", columns, X_FIELD="1", Y_FIELD="2")["code"] == "4326"


def test_a_small_local_grid_is_not_degrees(imported):
    out = imported("x,y,anomaly", [STEPS * 0.5123, 20 + STEPS * 0.0001, STEPS])
    assert out["log"].warned("local metres")


def flight(seconds, has_fix, lost=0):
    east = 431_000 + 4 * seconds
    return [
        np.where(has_fix, each.round(4).astype(object), lost)
        for each in (east, 6e6 + seconds, 200 + seconds)
    ]


@pytest.mark.parametrize(
    ("name", "written"),
    [
        ("Timestamp [ms]", lambda t: (1000 * t).round()),
        ("time", lambda t: [f"10:{15 + int(58 + s) // 60}:{(58 + s) % 60:06.3f}" for s in t]),
        ("UTC", lambda t: np.where(t < 2, 101558 + t, 101600 + t - 2).round(3)),
        ("t", lambda t: (1.7e9 + t).round(3)),
    ],
)
@pytest.mark.parametrize("lost", [0, ""])
def test_readings_between_fixes_are_placed_by_their_time(imported, name, written, lost):
    rng = np.random.default_rng(1)
    seconds = np.cumsum(rng.integers(10, 90, 600)) / 1000
    has_fix = (np.arange(600) % 5 == 2) & ~((seconds > 12) & (seconds < 20))
    out = imported(
        f"{name},east,north,alt,tmi", [written(seconds), *flight(seconds, has_fix, lost), seconds]
    )
    fixes = seconds[has_fix]
    is_placed = (seconds >= fixes[0]) & (seconds <= fixes[-1])
    is_placed &= (seconds <= fixes[fixes < 13].max()) | (seconds >= fixes[fixes > 19].min())
    np.testing.assert_allclose(
        out["_x"], np.where(is_placed, 431_000 + 4 * seconds, np.nan), 0, 1e-3
    )
    np.testing.assert_allclose(out["alt"], np.where(is_placed, 200 + seconds, np.nan), 0, 1e-3)
    assert out["log"].warned(f"{(is_placed & ~has_fix).sum()} rows between GPS fixes")
    assert out["log"].warned(f"{(~is_placed).sum()} rows had no GPS fix")


def test_fixes_are_bridged_from_block_to_block(imported):
    seconds = np.arange(60_001) / 200
    out = imported(
        "time_s,east,north,alt,tmi",
        [seconds, *flight(seconds, np.arange(60_001) % 40 == 0), seconds],
    )
    np.testing.assert_allclose(out["_y"], 6e6 + seconds, 0, 1e-3)
    np.testing.assert_array_equal(out["tmi"], seconds)


def test_a_station_minutes_from_the_others_gets_no_position(imported):
    out = imported("time_s,east,north,alt", [STEPS * 120.0, *flight(STEPS * 120.0, STEPS != 7)])
    assert np.flatnonzero(np.isnan(out["_x"])).tolist() == [7]


def test_a_three_axis_sensor_gets_its_total(imported):
    turn = np.radians(STEPS * 18)
    axes = [(30_000 * np.cos(turn)).round(3), (30_000 * np.sin(turn)).round(3), 40_000 + 0 * STEPS]
    out = imported("lon,lat,B1x [nT],B1y [nT],B1z [nT]", [*track(9.4, 51.2, 4326, 4326)[:2], *axes])
    np.testing.assert_allclose(out["B1_total"], 50_000, atol=0.01)
