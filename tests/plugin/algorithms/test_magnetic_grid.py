import json

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsProcessingException,
    QgsProject,
    QgsRasterLayer,
)

from lodestone.core import Ellipsoid, forward
from support.layers import (
    LENS,
    ON_MERIDIAN,
    TYPED_FIELD,
    UTM,
    Log,
    read_raster,
    reproject,
    run,
    write_layer,
    write_raster,
)
from support.physics import FIELD

BODY = Ellipsoid(
    east=0, north=0, elevation=-300, **{k: v for k, v in LENS.items() if k not in ("kind", "depth")}
)


@pytest.fixture
def local(tmp_path):
    bodies = write_layer(tmp_path / "b.gpkg", [((0, 0), LENS)])
    return TYPED_FIELD | {"BODIES": bodies, "OUTPUT": tmp_path / "o.tif"}


def test_the_warrego_orebody(tmp_path):
    warrego = {
        "kind": "ellipsoid",
        "depth": 500,
        "a": 490.7,
        "b": 69.7,
        "c": 30,
        "strike": -34,
        "dip": 66.1,
        "rake": 45,
        "susceptibility": 1.69,
    }
    cell = 4000 / 99 * 0.9996
    (left, bottom), (right, top) = ON_MERIDIAN - 50 * cell, ON_MERIDIAN + 50 * cell
    run(
        "magneticgrid",
        BODIES=write_layer(tmp_path / "b.gpkg", [(ON_MERIDIAN, warrego)], UTM),
        EXTENT=f"{left},{right},{bottom},{top}",
        CELL_SIZE=cell,
        CRS=UTM,
        ELEVATION=0,
        CHANNELS=["tmi_linear"],
        INTENSITY=float(np.hypot(32610, 39450)),
        INCLINATION=float(np.degrees(np.arctan2(39450, 32610))),
        DECLINATION=0,
        OUTPUT=tmp_path / "o.tif",
    )
    out = read_raster(tmp_path / "o.tif")
    tmi, north = out["tmi_linear"], out["_y"].ravel() - ON_MERIDIAN[1]
    assert tmi.shape == (100, 100)
    assert (tmi.min(), tmi.max()) == pytest.approx((-70.65, 482.5), abs=0.02)
    # The field points down and north, so the high lies to the south and the low to the north.
    assert north[tmi.argmax()] < 0 < north[tmi.argmin()]


def test_a_tiled_compressed_geotiff_of_several_blocks(local):
    log = Log()
    run(
        "magneticgrid",
        log,
        EXTENT="-1500,1500,-700,800",
        CELL_SIZE=5,
        ELEVATION=80,
        CHANNELS=["b_dd", "tmi"],
        **local,
    )
    out, dataset = read_raster(local["OUTPUT"]), gdal.Open(str(local["OUTPUT"]))
    assert out["tmi"].shape == (300, 600)
    for name, values in forward([BODY], (out["_x"], out["_y"], 80), FIELD, ["tmi", "b_dd"]).items():
        np.testing.assert_allclose(out[name], values, rtol=1e-6)
    bands = [dataset.GetRasterBand(number) for number in (1, 2)]
    assert [(band.GetDescription(), band.GetUnitType()) for band in bands] == [
        ("b_dd", "nT/m"),
        ("tmi", "nT"),
    ]
    assert all(
        band.GetBlockSize() == [256, 256] and np.isnan(band.GetNoDataValue()) for band in bands
    )
    assert dataset.GetMetadata("IMAGE_STRUCTURE")["COMPRESSION"] == "DEFLATE"
    assert json.loads(dataset.GetMetadataItem("LODESTONE_MODEL"))["bodies"][0]["name"] == "lens"
    assert json.loads(dataset.GetMetadataItem("LODESTONE_FIELD"))["intensity"] == 52000
    assert log.steps == sorted(log.steps)
    assert len(log.steps) >= 4


@pytest.mark.parametrize(
    ("crs", "cell"), [("EPSG:4326", 0.001), ("EPSG:3857", 200), ("EPSG:3413", 90)]
)
def test_every_crs_gives_the_same_numbers(tmp_path, crs, cell):
    truth = "+proj=aeqd +lon_0=20 +lat_0=70 +datum=WGS84"
    x, y = reproject([(0, 0)], truth, crs)[0]
    run(
        "magneticgrid",
        BODIES=write_layer(tmp_path / "b.gpkg", [((20, 70), LENS)], "EPSG:4326"),
        EXTENT=f"{x - 9 * cell},{x + 9 * cell},{y - 9 * cell},{y + 9 * cell} [{crs}]",
        CELL_SIZE=cell,
        ELEVATION=80,
        OUTPUT=tmp_path / "o.tif",
        **TYPED_FIELD,
    )
    out = read_raster(tmp_path / "o.tif")
    places = reproject(np.column_stack([out["_x"].ravel(), out["_y"].ravel()]), crs, truth)
    true = forward([BODY], (*places.T, 80), FIELD)["tmi"]
    assert out["tmi"].ravel() == pytest.approx(true, abs=1e-3 * true.max())


def test_a_bare_extent_is_in_the_grids_crs_whatever_the_projects(tmp_path):
    QgsProject.instance().setCrs(QgsCoordinateReferenceSystem("EPSG:4326"))
    bodies = write_layer(tmp_path / "b.gpkg", [(ON_MERIDIAN, LENS)], UTM)
    run(
        "magneticgrid",
        BODIES=bodies,
        EXTENT="499900,500100,7555900,7556100",
        CELL_SIZE=100,
        ELEVATION=80,
        OUTPUT=tmp_path / "o.tif",
        **TYPED_FIELD,
    )
    assert read_raster(tmp_path / "o.tif")["_x"].tolist() == [[499950, 500050]] * 2


def test_draping_over_a_template_dem(local, tmp_path):
    ground = np.random.default_rng(2).uniform(-20, 20, (30, 40))
    ground[3, 4] = -9999
    dem = write_raster(tmp_path / "dem.tif", ground, -1000, 700, 50, no_data=-9999)
    run("magneticgrid", TEMPLATE=dem, DEM=dem, CLEARANCE=60, **local)
    out = read_raster(local["OUTPUT"])
    ground[3, 4] = np.nan
    np.testing.assert_allclose(
        out["tmi"], forward([BODY], (out["_x"], out["_y"], ground + 60), FIELD)["tmi"], 1e-6
    )


def test_an_observed_raster(local, tmp_path):
    x, y = np.meshgrid(np.arange(-1497.5, 1500, 5), np.arange(797.5, -700, -5))
    trend, ripple = 30 + 0.02 * x - 0.01 * y, 2.0 * (-1) ** np.add.outer(range(300), range(600))
    observed = forward([BODY], (x, y, 80), FIELD)["tmi"] + trend + ripple
    observed[:2, :2] = np.nan
    result = run(
        "magneticgrid",
        OBSERVED=write_raster(tmp_path / "mag.tif", observed, -1500, 800, 5),
        ELEVATION=80,
        **local,
    )
    out = read_raster(result["OUTPUT"])
    np.testing.assert_allclose(out["regional"], trend, atol=1e-3)
    np.testing.assert_allclose(out["residual"], ripple + 0 * observed, atol=1e-3)
    assert result["RMS"] == pytest.approx(2)
    known = np.isfinite(observed)
    plane = np.column_stack([x[known] ** 0, x[known], y[known]])
    assert result["R2"] == pytest.approx(
        1 - 4 * known.sum() / np.linalg.lstsq(plane, observed[known], None)[1][0]
    )


def test_it_loads_with_a_ramp_that_spans_its_values(local):
    import processing

    parameters = local | {
        "EXTENT": "-900,900,-900,900",
        "CELL_SIZE": 30,
        "ELEVATION": 80,
        "CHANNELS": ["tmi", "b_n", "b_e"],
    }
    processing.runAndLoadResults(
        "lodestone:magneticgrid", parameters | {"OUTPUT": str(local["OUTPUT"])}, Log()
    )
    tmi = read_raster(local["OUTPUT"])["tmi"]
    (loaded,) = QgsProject.instance().mapLayers().values()
    for layer in (loaded, QgsRasterLayer(str(local["OUTPUT"]))):
        stops = layer.renderer().shader().rasterShaderFunction().colorRampItemList()
        assert (stops[0].value, stops[-1].value) == pytest.approx((tmi.min(), tmi.max()))
        assert stops[0].color.blue() > stops[0].color.red()
        assert stops[-1].color.red() > stops[-1].color.blue()


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"CELL_SIZE": 5}, "Give an extent and a cell size"),
        ({"EXTENT": "0,0.1,0,0.1", "CELL_SIZE": 25}, "does not suit an extent"),
        ({"EXTENT": "0,9000,0,9000", "CELL_SIZE": 1e-4}, "does not suit an extent"),
        ({"EXTENT": "0,90,0,90", "CELL_SIZE": 5, "ELEVATION": None}, "no height"),
        ({"EXTENT": "0,90,0,90", "CELL_SIZE": 5, "CRS": UTM}, "is not georeferenced"),
    ],
)
def test_errors(local, parameters, message):
    with pytest.raises(QgsProcessingException, match=message):
        run("magneticgrid", **(local | {"ELEVATION": 80} | parameters))
    assert not local["OUTPUT"].exists()
