"""Observed rasters as they come: turned, upside down, and with gaps of every spelling."""

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsRasterLayer, QgsRasterRange

from lodestone.core import forward
from support.layers import ON_MERIDIAN, TYPED_FIELD, UTM, Log, reference, run, write_layer
from support.physics import FIELD
from support.workbench import GROUND, LENS, at

BODY = {"kind": "ellipsoid", "ground": GROUND, "depth": 250, "a": 260, "b": 150, "c": 60}
BODY |= {"strike": 20, "dip": 50, "susceptibility": 0.3}
X, Y = ON_MERIDIAN
NORTH_UP = (X - 1000, 50, 0, Y + 750, 0, -50)


def true_tmi(transform, columns=40, rows=30):
    column, row = np.meshgrid(np.arange(columns) + 0.5, np.arange(rows) + 0.5)
    x = transform[0] + column * transform[1] + row * transform[2]
    y = transform[3] + column * transform[4] + row * transform[5]
    return forward([LENS], ((x - X) / 0.9996, (y - Y) / 0.9996, GROUND + 80), FIELD)["tmi"]


def write(path, values, transform, kind=gdal.GDT_Float64, no_data=None, scale=1):
    dataset = gdal.GetDriverByName("GTiff").Create(str(path), *values.shape[::-1], 1, kind)
    dataset.SetGeoTransform(transform)
    dataset.SetSpatialRef(reference(UTM))
    band = dataset.GetRasterBand(1)
    if no_data is not None:
        band.SetNoDataValue(no_data)
    band.SetScale(scale)
    band.WriteArray(values)
    return str(path)


def compare(tmp_path, observed, log=None, **others):
    """The run's outputs, and the GeoTIFF's placing and bands."""
    bodies = write_layer(tmp_path / "b.gpkg", [(at(0, 0), BODY)], UTM)
    job = TYPED_FIELD | {"BODIES": bodies, "ELEVATION": GROUND + 80, "OUTPUT": tmp_path / "o.tif"}
    result = run("magneticgrid", log, OBSERVED=observed, **job | others)
    dataset = gdal.Open(result["OUTPUT"])
    return result, dataset.GetGeoTransform(), dataset.ReadAsArray()


@pytest.mark.parametrize(
    "transform",
    [
        (X - 1200, 40, 30, Y, 30, -40),
        (X - 1000, 50, 0, Y - 750, 0, 50),
        (X + 1000, -50, 0, Y + 750, 0, -50),
    ],
    ids=["rotated", "south-up", "mirrored"],
)
def test_each_cell_is_compared_where_it_lies(tmp_path, transform):
    result, placing, (tmi, residual, _) = compare(
        tmp_path, write(tmp_path / "in.tif", true_tmi(transform), transform)
    )
    assert result["RMS"] < 0.01
    assert np.abs(residual).max() < 0.02
    assert tmi == pytest.approx(true_tmi(placing), abs=0.02)
    assert placing == (transform if transform[2] else NORTH_UP)


def test_beyond_a_rotated_raster_there_are_no_data(tmp_path):
    transform = (X - 1200, 40, 30, Y, 30, -40)
    observed = write(tmp_path / "in.tif", true_tmi(transform) + 500, transform)
    extent = f"{X - 1200},{X + 1300},{Y - 1200},{Y + 1200}"
    _, _, (_, residual, regional) = compare(tmp_path, observed, EXTENT=extent, CELL_SIZE=10)
    assert np.isfinite(residual).sum() * 10**2 == pytest.approx(2000 * 1500, rel=0.01)
    assert regional == pytest.approx(500, abs=1)


@pytest.mark.parametrize(
    ("kind", "dummy", "declared"),
    [
        (gdal.GDT_Int32, -99999999, "in the file"),
        (gdal.GDT_Int32, -2147483647, "in the file"),
        (gdal.GDT_Float32, -99999999, "in the file"),
        (gdal.GDT_Float32, -77777, "in the layer"),
        (gdal.GDT_Float32, -99999, "nowhere"),
    ],
)
def test_empty_cells(tmp_path, kind, dummy, declared):
    scale = 0.001 if kind == gdal.GDT_Int32 else 1
    values = true_tmi(NORTH_UP) / scale
    values[3:9, 5:20] = dummy
    no_data = dummy if declared == "in the file" else None
    layer = QgsRasterLayer(write(tmp_path / "in.tif", values, NORTH_UP, kind, no_data, scale))
    if declared == "in the layer":
        layer.dataProvider().setUserNoDataValue(1, [QgsRasterRange(dummy, dummy)])
    result, _, (_, residual, _) = compare(tmp_path, layer, log := Log())
    assert result["RMS"] < 0.01
    assert (np.isnan(residual) == (values == dummy)).all()
    assert log.warned("cells of -99999") == (declared == "nowhere")
