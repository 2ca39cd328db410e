"""gridlines and filtergrid, and fits to a grid."""

import re

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsProcessingException, QgsRasterLayer

from lodestone.core import AmbientField, forward
from support.layers import (
    ON_MERIDIAN,
    UTM,
    Log,
    read_layer,
    read_raster,
    reference,
    reproject,
    run,
    write_layer,
    write_raster,
)
from support.physics import FIELD
from support.workbench import EAST, GROUND, LENS, NORTH, TMI, at, magnetic_rows, write_grid

TYPED = {name.upper(): value for name, value in vars(FIELD).items()}
WEAK = LENS.changed(susceptibility=0.01)


def gridlines(folder, rows, crs=UTM, log=None, **parameters):
    survey = write_layer(folder / "s.gpkg", rows, crs)
    run("gridlines", log, INPUT=survey, FIELD="MAG_LEV", OUTPUT=folder / "o.tif", **parameters)
    return read_raster(folder / "o.tif"), gdal.Open(str(folder / "o.tif"))


@pytest.mark.parametrize("lines", [{}, {"LINE_FIELD": "Line"}])
def test_lines_are_gridded_at_a_quarter_of_their_spacing_without_ties_or_dummies(tmp_path, lines):
    rows = magnetic_rows()
    rows[5][1]["MAG_LEV"] = -99999
    rows += [(at(700, y), {"Line": "T", "MAG_LEV": 500}) for y in range(-800, 801, 25)]
    log = Log()
    out, dataset = gridlines(tmp_path, rows, log=log, **lines)
    assert dataset.GetGeoTransform()[1::4] == (50, -50)
    assert dataset.GetSpatialRef().IsSame(reference(UTM))
    assert log.warned("bad value of -99999")
    east, north = (out[axis] - centre for axis, centre in zip(("_x", "_y"), ON_MERIDIAN))
    on_lines = (north % 200 == 0) & (np.abs(north) <= 800) & (np.abs(east) <= 1000)
    truth = forward([LENS], (east / 0.9996, north / 0.9996, GROUND + 80), FIELD)["tmi"] + 30
    assert np.abs(out["MAG_LEV"] - truth)[on_lines].max() < 0.02 * np.ptp(TMI)
    beyond = np.hypot(np.maximum(np.abs(east) - 1000, 0), np.maximum(np.abs(north) - 800, 0))
    assert np.isnan(out["MAG_LEV"][beyond > 300]).all()
    assert np.isfinite(out["MAG_LEV"][beyond < 270]).all()


def test_degrees_are_gridded_in_utm_and_local_metres_as_they_are(tmp_path):
    rows = magnetic_rows()
    degrees = reproject([place for place, _ in rows], UTM, "EPSG:4326")
    for name, places, crs in (("a", degrees, "EPSG:4326"), ("b", zip(EAST, NORTH), None)):
        (tmp_path / name).mkdir()
        moved = [(place, values) for place, (_, values) in zip(places, rows)]
        out, dataset = gridlines(tmp_path / name, moved, crs, CELL_SIZE=25)
        peak = np.nanargmax(out["MAG_LEV"])
        found = np.array([out["_x"].flat[peak], out["_y"].flat[peak]]) - ON_MERIDIAN * bool(crs)
        assert found == pytest.approx([EAST[TMI.argmax()], NORTH[TMI.argmax()]], abs=76)
        assert not crs or dataset.GetSpatialRef().IsSame(reference(UTM))


def test_a_grid_too_large_is_refused_with_a_cell_size_that_fits(tmp_path, monkeypatch):
    monkeypatch.setattr(gdal, "GetUsablePhysicalRAM", lambda: 10_000_000)
    with pytest.raises(QgsProcessingException, match="too many") as refusal:
        gridlines(tmp_path, magnetic_rows(), CELL_SIZE=0.0005)
    assert not (tmp_path / "o.tif").exists()
    cell = float(re.search(r"size of ([0-9.]+) would do", str(refusal.value))[1])
    (tmp_path / "s.gpkg").unlink()
    assert gridlines(tmp_path, magnetic_rows(), CELL_SIZE=cell)[1].GetGeoTransform()[1] == cell


@pytest.mark.parametrize(
    ("parameters", "words"),
    [({"CELL_SIZE": 5000}, "wider than the survey"), ({"FIELD": "Line"}, "No station has both")],
)
def test_what_cannot_be_gridded(tmp_path, parameters, words):
    job = {"INPUT": write_layer(tmp_path / "s.gpkg", magnetic_rows(), UTM), "FIELD": "MAG_LEV"}
    with pytest.raises(QgsProcessingException, match=words):
        run("gridlines", OUTPUT=tmp_path / "o.tif", **job | parameters)


def modelled_grid(path, crs, transform, channel="tmi", field=FIELD, up=0):
    """The weak lens at a place where the CRS's north is not true north, on any cells."""
    row, column = np.indices((120, 130)) + 0.5
    x = transform[0] + column * transform[1] + row * transform[2]
    y = transform[3] + column * transform[4] + row * transform[5]
    ((lon, lat),) = reproject([(x.mean(), y.mean())], crs, "EPSG:4326")
    local = f"+proj=tmerc +lon_0={lon} +lat_0={lat} +datum=WGS84"
    places = reproject(np.column_stack([x.ravel(), y.ravel()]), crs, local).T
    values = forward([WEAK], (*places, GROUND + 80 + up), field, channel)[channel].reshape(x.shape)
    write_raster(path, values, 0, 0, 1, crs)
    gdal.Open(str(path), gdal.GA_Update).SetGeoTransform(transform)
    return values


CELLS = {
    "far from the meridian": ("EPSG:3031", (1_000_000, 40, 0, 1_000_000, 0, -40)),
    "in degrees": ("EPSG:4326", (140, 0.0007, 0, -55, 0, -0.0004)),
    "in feet": ("EPSG:2263", (1_000_000, 130, 0, 200_000, 0, -130)),
    "rotated": (UTM, (500_000, 32, 24, 7_556_000, 24, -32)),
    "south up": (UTM, (500_000, 40, 0, 7_556_000, 0, 40)),
}


@pytest.mark.parametrize("cells", CELLS)
def test_filters_are_in_true_metres_and_true_north(tmp_path, cells):
    path = tmp_path / "g.tif"
    pole = AmbientField(FIELD.intensity, 90, 0)
    truths = {
        "vertical_derivative": modelled_grid(path, *CELLS[cells], "tmi_d"),
        "upward_continuation": modelled_grid(path, *CELLS[cells], up=100),
        "reduction_to_pole": modelled_grid(path, *CELLS[cells], field=pole),
    }
    modelled_grid(path, *CELLS[cells])
    for name, truth in truths.items():
        run("filtergrid", INPUT=path, FILTER=name, HEIGHT=100, OUTPUT=tmp_path / "o.tif", **TYPED)
        found = read_raster(tmp_path / "o.tif")[name][:: -1 if cells == "south up" else 1]
        assert np.abs(found - truth).max() < 0.01 * np.abs(truth).max(), name


def test_what_a_filter_needs_and_its_warning_at_low_latitude(tmp_path):
    job = {"INPUT": write_grid(tmp_path / "g.tif"), "OUTPUT": tmp_path / "o.tif"}
    for name, words in (("upward_continuation", "HEIGHT"), ("reduction_to_pole", "ambient field")):
        with pytest.raises(QgsProcessingException, match=words):
            run("filtergrid", FILTER=name, **job)
    for field, is_low in (({"DATE": "1990-07-01"}, False), (TYPED | {"INCLINATION": -12}, True)):
        log = Log()
        run("filtergrid", log, FILTER="reduction_to_pole", **job, **field)
        assert log.warned("low latitude") == is_low


@pytest.fixture
def guess(tmp_path):
    shape = {name: getattr(LENS, name) for name in ("a", "b", "c", "strike", "dip")}
    values = shape | {"kind": "ellipsoid", "depth": 330, "ground": GROUND, "susceptibility": 0.2}
    bodies = write_layer(tmp_path / "b.gpkg", [(at(90, -70), values)], UTM)
    free = {"FREE": "east, north, depth, susceptibility", "STARTS": 1, "PLAIN": True}
    return TYPED | free | {"BODIES": bodies, "OUTPUT": tmp_path / "o.gpkg"}


@pytest.mark.parametrize("name", ["GRID", "INPUT"])
def test_a_fit_to_a_grid(tmp_path, guess, name):
    grid = write_grid(tmp_path / "g.tif")
    grid = QgsRasterLayer(grid, "g") if name == "INPUT" else grid
    result = run("fitmagnetic", CLEARANCE=80, GROUND=GROUND, **guess, **{name: grid})
    out = read_layer(result["OUTPUT"])
    assert (out["_x"][0], out["_y"][0], out["depth"][0]) == pytest.approx((*at(0, 0), 250), abs=0.1)


def test_a_grid_needs_its_flying_height_and_is_doubted_if_it_sounds_filtered(tmp_path, guess):
    grid = write_grid(tmp_path / "mag_rtp.tif")
    with pytest.raises(QgsProcessingException, match="has no sensor height"):
        run("fitmagnetic", GRID=grid, **guess)
    with pytest.raises(QgsProcessingException, match="either flight lines"):
        run("fitmagnetic", ELEVATION=280, **guess)
    log = Log()
    run("fitmagnetic", log, GRID=grid, ELEVATION=280, **guess)
    assert log.warned("has been filtered")


@pytest.mark.parametrize(
    ("driver", "ending"), [("GTiff", "tif"), ("HFA", "img"), ("ENVI", "dat"), ("netCDF", "nc")]
)
def test_any_raster_is_imported_with_all_its_bands(tmp_path, driver, ending):
    values = np.arange(24.0).reshape(2, 3, 4)
    source = gdal.GetDriverByName("MEM").Create("", 4, 3, 2, gdal.GDT_Float32)
    source.SetGeoTransform((500_000, 10, 0, 7_556_000, 0, -10))
    source.SetSpatialRef(reference(UTM))
    source.WriteArray(values)
    gdal.GetDriverByName(driver).CreateCopy(str(tmp_path / f"g.{ending}"), source)
    run("importgrid", INPUT=tmp_path / f"g.{ending}", OUTPUT=tmp_path / "o.tif")
    *bands, x, y = read_raster(tmp_path / "o.tif").values()
    assert (np.array(bands).tolist(), x[0, 0], y[0, 0]) == (values.tolist(), 500_005, 7_555_995)
