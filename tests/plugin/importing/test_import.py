import json
import struct

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsProcessingException

from support import shared_file
from support.files import DAT, DFN, XYZ, geosoft_grid
from support.layers import Log, read_layer, read_raster, reproject, run, write_raster


@pytest.fixture
def imported(tmp_path):
    def of(source, log=None, name="a.csv", **parameters):
        if isinstance(source, str):
            (tmp_path / name).write_text(source)
            source = tmp_path / name
        return read_layer(
            run("importsurvey", log, INPUT=source, OUTPUT=tmp_path / "o.gpkg", **parameters)[
                "OUTPUT"
            ]
        )

    return of


def code(out):
    return out["_crs"].GetAuthorityCode(None)


def test_an_xyz_file_becomes_a_point_layer(imported):
    log = Log()
    out = imported(XYZ + "* * 1 2 3\n", log, "a.xyz")
    assert out["line"].tolist() == ["0954", "0954", "9010.", "9010."]
    assert out["Mag"] == pytest.approx([-12.5, np.nan, 14.25, 1], nan_ok=True)
    assert out["_x"] == pytest.approx([489598.5, 489608.5, 489618.5, np.nan], nan_ok=True, abs=0)
    assert code(out) == "28354"
    assert "Read 4 rows." in log.infos
    assert log.warnings == ["Rows with no position, and so no geometry: 1."]


def ubc_at(longitude, latitude, crs, sensed="70 12"):
    ((x, y),) = reproject([(longitude, latitude)], "EPSG:4326", crs)
    rows = "".join(f"{x + step:.2f} {y + step:.2f} 80 5 1\n" for step in (-50, 0, 50))
    return f"70 12 55000\n{sensed} 1\n3\n{rows}"


def utm_convergence(from_meridian, latitude):
    """On a sphere, tan γ = tan Δλ sin φ."""
    return np.degrees(np.arctan(np.tan(np.radians(from_meridian)) * np.sin(np.radians(latitude))))


@pytest.mark.parametrize(
    ("longitude", "latitude", "crs", "convergence"),
    [
        (-78.5, 60, "EPSG:26917", utm_convergence(2.5, 60)),
        (-83.5, 60, "EPSG:26917", utm_convergence(-2.5, 60)),
        (143.5, -30, "EPSG:28354", utm_convergence(2.5, -30)),
        # In the Antarctic's stereographic grid, north along a meridian is away from the pole.
        (20, -75, "EPSG:3031", -20),
    ],
)
def test_a_ubc_declination_is_turned_to_true_north(imported, longitude, latitude, crs, convergence):
    out = imported(ubc_at(longitude, latitude, crs), log := Log(), "a.mag", CRS=crs)
    field = json.loads(out["_metadata"]["LODESTONE_AMBIENT_FIELD"])
    assert field["declination"] == pytest.approx(12 + convergence, abs=0.01)
    assert (field["intensity"], field["inclination"]) == (55_000, 70)
    assert (
        f"That is from grid north, and is {field['declination']:g}° from true north." in log.infos
    )
    assert not log.warnings


def test_ubc_readings_along_grid_north_draw_a_warning(imported):
    imported(ubc_at(-78.5, 60, "EPSG:26917", "0 0"), log := Log(), "a.mag", CRS="EPSG:26917")
    assert log.warned("2.17° from the true direction in which b_n")


def test_a_projection_record_on_a_datum_without_a_name(imported, tmp_path):
    (tmp_path / "a.dfn").write_text(DFN)
    (tmp_path / "A.PRJ").write_text(
        "PROJMine grid  Local 6378137 0.0818191908 0"
        "Transverse Mercator 0 141 0.9996 500000 10000000\n"
    )
    out = imported(DAT, name="a.dat")
    assert reproject([(489598.5, 7805507.2)], out["_crs"].ExportToWkt(), "EPSG:32754")[
        0
    ] == pytest.approx([489598.5, 7805507.2], abs=0.01)


def test_awkward_names_stay_names(imported):
    out = imported('x,y,fid,geom,"a""b); --",<b>\n1,2,3.5,t,=1+1,6\n1,2,3.5,t,=1+1,6\n')
    assert [out[name][1] for name in ("fid", "geom", 'a"b); --', "<b>")] == [3.5, "t", "=1+1", 6]


BOTH = "lon,lat,E_utm,N_utm,v_east,v_north\n141.5,-22,551000,7567000,50,3\n"
TWO_GRIDS = "E_old,N_old,E,N\n551000,7567000,551120,7567180\n"


def test_the_crs_settles_which_pair(imported):
    assert imported(BOTH, CRS="EPSG:32754")["_x"].tolist() == [551000]
    assert imported(BOTH, CRS="EPSG:4283")["_x"].tolist() == [141.5]
    log = Log()
    assert code(imported(BOTH, log, X_FIELD="LON", Y_FIELD="2")) == "4326"
    assert log.warned("WGS 84 is assumed")


@pytest.mark.parametrize(
    ("text", "parameters", "message"),
    [
        (
            TWO_GRIDS,
            {},
            "2 pairs of coordinates: E_old and N_old; E and N. Choose one with X_FIELD",
        ),
        (BOTH, {"X_FIELD": "lon"}, "both X_FIELD and Y_FIELD"),
        (BOTH, {"X_FIELD": "x", "Y_FIELD": "y"}, "X_FIELD: there is no column 'x'"),
        (BOTH, {"X_FIELD": "E_utm", "Y_FIELD": "N_utm", "CRS": "EPSG:4326"}, "cannot be in"),
        (BOTH, {"X_FIELD": "lon", "Y_FIELD": "lat", "CRS": "EPSG:32754"}, "cannot be in"),
        ("X Y\n6924667 683322\n", {"CRS": "EPSG:32722"}, "X and Y look swapped"),
        ("1 2 3\n4 5 6\n", {}, "it has no header. Set X_FIELD"),
        ("/ x y total field\n1 2 3\n", {}, "line 1 has 4 names, but the rows have 3 values"),
    ],
)
def test_ambiguous_files_say_what_settles_them(imported, tmp_path, text, parameters, message):
    with pytest.raises(QgsProcessingException, match=message):
        imported(text, **parameters)
    assert not (tmp_path / "o.gpkg").exists()


LON_LAT = {"X_FIELD": "Longitude", "Y_FIELD": "Latitude"}


@pytest.mark.parametrize(
    ("name", "parameters", "rows", "crs", "facts"),
    [
        ("formats/xyz/CanobiePlan.xyz", {}, 159, None, {"line": 78}),
        ("formats/xyz/EastVicTest.xyz", {"CRS": "EPSG:28355"}, 240, "28355", {"LINE": 4}),
        ("formats/xyz/black_mountain_excerpt.xyz", {}, 12, None, {"line": 2}),
        (
            "formats/xyz/skytem_2022.02.test.xyz",
            {"CRS": "EPSG:32632"},
            2,
            "32632",
            {"LM_Z_G01_05": 20.8122},
        ),
        (
            "formats/xyz/L9000001.XYZ",
            {"X_FIELD": "31", "Y_FIELD": "32"},
            100,
            None,
            {"column_1": 6.006254},
        ),
        (
            "formats/gdf2/Example_AeroMag_MuppetTown_2009.dat",
            {},
            1050,
            "28355",
            {"BGS_JOB": "0954"},
        ),
        (
            "formats/gdf2/Example_Gravity_NeverNeverLand_1904.dfn",
            {},
            265,
            "28354",
            {"GRAV_METER": "SCINTREX CG-3_9610353"},
        ),
        ("formats/gdf2/Example_GroundMag_Bedrock_6000BC.dfn", {}, 300, None, {"Mag_raw": 57502.84}),
        ("formats/gdf2/Example_Mag_Gondwana_200Ma.dfn", LON_LAT, 254, "4326", {"Fluxz": -2319.616}),
        (
            "formats/gdf2/Tempest.dfn",
            {"CRS": "EPSG:32615"},
            200,
            "32615",
            {"EMX_HPRG_01": 8.332362, "_x": 583110.36},
        ),
        ("formats/csv/WI_Magnetics.csv", {"CRS": "EPSG:4269"}, 399, "4269", {"Base_Mag": np.nan}),
        ("formats/csv/mag_data.csv", {}, 398, "26915", {"mag": 5535.0}),
        (
            "surveys/anitapolis/anitapolis.txt",
            {"X_FIELD": "Y", "Y_FIELD": "X", "CRS": "EPSG:32722"},
            16445,
            "32722",
            {"_x": 683322.0},
        ),
        (
            "surveys/geotem/Geotem_GSQ823.dfn",
            {"X_FIELD": "Easting", "Y_FIELD": "Northing"},
            2568,
            "28354",
            {"Z_off_time_16": 302.0},
        ),
        ("surveys/caber/caber_sfz.csv", {"CRS": "EPSG:26917"}, 83, "26917", {"SFz_14": 0.3982629}),
        ("surveys/ground/ground_survey.csv", {}, 18265, None, {"_y": -0.247}),
        ("surveys/osborne/osborne_mine.csv", {}, 17147, "4326", {"flight_line": "5664"}),
        ("surveys/osborne/small_isolated_anomaly.csv", {}, 7066, "4326", {"_x": 140.74841}),
    ],
)
def test_real_deliveries(imported, name, parameters, rows, crs, facts):
    """A fact is a field's first value, or as an integer its number of different values."""
    out = imported(shared_file(name), **parameters)
    assert (len(out["_x"]), code(out)) == (rows, crs)
    for field, fact in facts.items():
        assert (len(set(out[field])) if isinstance(fact, int) else out[field][0]) == pytest.approx(
            fact, nan_ok=True
        )


@pytest.fixture
def grid(tmp_path):
    def of(source, **parameters):
        if isinstance(source, bytes):
            (tmp_path / "g.grd").write_bytes(source)
            source = tmp_path / "g.grd"
        out = read_raster(
            run("importgrid", INPUT=source, OUTPUT=tmp_path / "o.tif", **parameters)["OUTPUT"]
        )
        return out | {"values": out[source.stem], "dataset": gdal.Open(str(tmp_path / "o.tif"))}

    return of


@pytest.mark.parametrize("by_rows", [True, False])
@pytest.mark.parametrize("per_block", [None, 100])
def test_a_geosoft_grid_of_several_strips(grid, by_rows, per_block):
    stored = np.random.default_rng(0).integers(-3000, 3000, (600, 300))
    stored[5, 7] = -32767
    out = grid(geosoft_grid(stored, "<i2", 1, by_rows, per_block, base=50, factor=4))
    np.testing.assert_array_equal(
        out["values"], np.where(stored == -32767, np.nan, stored / 4 + 50)
    )
    assert (out["_x"][-1, 0], out["_y"][-1, 0], out["_x"][0, 1], out["_y"][-2, 0]) == (
        100,
        500,
        110,
        520,
    )


def test_a_rotated_grid_with_its_crs(grid, tmp_path):
    (tmp_path / "g.grd.xml").write_text(
        '<a><projection type="PROJECTED" wellknown_epsg="32754" name="x"></a>'
    )
    dataset = grid(geosoft_grid(np.ones((3, 4)), rotation=30))["dataset"]
    assert dataset.GetSpatialRef().GetAuthorityCode(None) == "32754"
    assert gdal.ApplyGeoTransform(dataset.GetGeoTransform(), 0.5, 2.5) == pytest.approx([100, 500])
    assert gdal.ApplyGeoTransform(dataset.GetGeoTransform(), 1.5, 2.5) == pytest.approx(
        [100 + 75**0.5, 505]
    )


def test_a_surfer_7_grid(grid):
    """It is packed here because GDAL 3.12 fails to copy a grid into this format."""
    blank = 1.70141e38
    from_the_south = np.array([[4, blank, 6], [1.5, 2, 3]], "<f8")
    # Rows, columns, the south-west node, the spacings, the range, a rotation and the blank.
    layout = struct.pack("<2i8d", 2, 3, 105, 485, 10, 10, 1.5, 6, 0, blank)
    sections = {b"DSRB": struct.pack("<i", 1), b"GRID": layout, b"DATA": from_the_south.tobytes()}
    out = grid(b"".join(tag + struct.pack("<i", len(s)) + s for tag, s in sections.items()))
    np.testing.assert_array_equal(out["values"], [[1.5, 2, 3], [4, np.nan, 6]])
    assert (out["_x"][0, 0], out["_y"][0, 0]) == (105, 495)


@pytest.mark.parametrize(
    ("driver", "name"), [("GSAG", "s.GRD"), ("GSBG", "s.grd"), ("ERS", "s.ers")]
)
def test_grids_that_gdal_reads(grid, tmp_path, driver, name):
    values = np.array([[1.5, 2, 3], [4, -9999, 6]])
    gdal.Translate(
        str(tmp_path / name),
        write_raster(tmp_path / "t.tif", values, 100, 500, 10, no_data=-9999),
        format=driver,
    )
    out = grid(tmp_path / name, CRS="EPSG:28354")
    np.testing.assert_array_equal(out["values"], [[1.5, 2, 3], [4, np.nan, 6]])
    assert (out["_x"][0, 0], out["_y"][0, 0]) == (105, 495)


def test_a_gxf_grid(grid, tmp_path):
    header = {
        "POINTS": 3,
        "ROWS": 2,
        "PTSEPARATION": 10,
        "RWSEPARATION": 10,
        "XORIGIN": 105,
        "YORIGIN": 485,
        "DUMMY": -9,
    }
    (tmp_path / "g.gxf").write_text(
        "".join(f"#{k}\n{v}\n" for k, v in header.items()) + "#GRID\n4 -9 6\n1.5 2 3\n"
    )
    out = grid(tmp_path / "g.gxf")
    np.testing.assert_array_equal(out["values"], [[1.5, 2, 3], [4, np.nan, 6]])
    assert (out["_x"][0, 0], out["_y"][0, 0]) == (105, 495)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (geosoft_grid(np.ones((9, 9)))[:-5], "truncated"),
        (geosoft_grid(np.ones((9, 9)), per_block=4)[:-5], "damaged"),
        (
            geosoft_grid(np.ones((1, 1)))[:8]
            + b"\xff\xff\xff\x7f" * 2
            + geosoft_grid(np.ones((1, 1)))[16:],
            "limits are",
        ),
        (b"text " * 200, "not a Geosoft grid"),
    ],
    ids=range(4),
)
def test_bad_grids(grid, tmp_path, content, message):
    with pytest.raises(QgsProcessingException, match=message):
        grid(content)
    assert not (tmp_path / "o.tif").exists()


@pytest.mark.parametrize(
    "kind", ["byte", "short", "long", "float", "double", "compress", "order", "rotate"]
)
def test_real_geosoft_grids(grid, kind):
    values, plain = (
        grid(shared_file(f"formats/grids/om_{each}.grd"))["values"] for each in (kind, "float")
    )
    span = (-0.922, 45.188) if kind == "byte" else (-0.993, 45.259)
    assert (values.shape, np.isnan(values).sum()) == ((49, 50), 655)
    assert (np.nanmin(values), np.nanmax(values)) == pytest.approx(span, abs=1e-3)
    np.testing.assert_allclose(values, plain, atol=0.11)


def test_the_other_real_grids(grid):
    values = grid(shared_file("formats/grids/cprm_test_compressed.grd"))["values"]
    assert values.shape == (251, 286)
    assert (values.min(), values.max()) == pytest.approx((-268.112, 259.938), abs=1e-3)
    assert grid(shared_file("formats/grids/elevation_surfer.GRD"))["values"].shape == (126, 199)
