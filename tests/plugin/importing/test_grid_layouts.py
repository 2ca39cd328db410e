"""GXF and netCDF grids, however they are stored. Each holds a known function of the place."""

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsProcessingException

from checkout import ROOT
from support.layers import Log, run

WEST, SOUTH, WIDTH, HEIGHT, COLUMNS, ROWS = 431_200, 6_733_400, 50, 20, 4, 3
NUMBERS = np.arange(COLUMNS) + 10 * np.arange(ROWS)[:, None]
"""From the south-west corner."""
# From the standard: the first point's corner, and whether a stored row runs up or down.
STORED = {
    1: NUMBERS,
    -1: NUMBERS.T,
    2: NUMBERS[::-1].T,
    -2: NUMBERS[::-1],
    3: NUMBERS[::-1, ::-1],
    -3: NUMBERS[::-1, ::-1].T,
    4: NUMBERS[:, ::-1].T,
    -4: NUMBERS[:, ::-1],
}


def values_at_nodes(source, rotation=0, log=None):
    dataset = gdal.Open(
        run("importgrid", log, INPUT=source, OUTPUT=source.with_suffix(".tif"))["OUTPUT"]
    )
    offsets = np.arange(COLUMNS) * WIDTH + 1j * HEIGHT * np.arange(ROWS)[:, None]
    nodes = WEST + 1j * SOUTH + offsets.ravel() * np.exp(1j * np.radians(rotation))
    to_cell = gdal.InvGeoTransform(dataset.GetGeoTransform())
    cells = np.array([gdal.ApplyGeoTransform(to_cell, node.real, node.imag) for node in nodes])
    np.testing.assert_allclose(cells % 1, 0.5, atol=1e-6)
    assert dataset.GetGeoTransform()[5] < 0
    columns, rows = cells.astype(int).T
    return dataset.GetRasterBand(1).ReadAsArray()[rows, columns].reshape(ROWS, COLUMNS)


def gxf(path, sense=1, body=None, **more):
    stored = STORED[sense]
    steps = (WIDTH, HEIGHT) if stored.shape == NUMBERS.shape else (HEIGHT, WIDTH)
    header = {"TITLE": "A grid", "POINTS": stored.shape[1], "ROWS": len(stored), "SENSE": sense}
    header |= {
        "PTSEPARATION": steps[0],
        "RWSEPARATION": steps[1],
        "XORIGIN": WEST,
        "YORIGIN": SOUTH,
    }
    body = body or "\n".join(" ".join(map(str, row)) for row in stored)
    path.write_text(
        "".join(f"#{k}\n{v}\n" for k, v in (header | more).items()) + f"#GRID\n{body}\n"
    )
    return path


@pytest.mark.parametrize("sense", STORED)
@pytest.mark.parametrize("rotation", [0, 30])
def test_gxf_in_every_sense(tmp_path, sense, rotation):
    log = Log()
    source = gxf(
        tmp_path / "g.gxf", sense, ROTATION=rotation, TRANSFORM='0.25, 50000, "nT"', DUMMY=12
    )
    right = np.where(NUMBERS == 12, np.nan, NUMBERS / 4 + 50_000)
    np.testing.assert_array_equal(values_at_nodes(source, rotation, log), right)
    assert log.warned("check where it lands") == (abs(sense) > 1)


def test_gxf_in_base_90_is_read_as_gdal_reads_it(tmp_path):
    body = '%&%\'&%!!\n""%)&*\n%+%,\n%-%.'
    source = gxf(tmp_path / "g.gxf", body=body, GTYPE=2, TRANSFORM="0.5 100")
    of_gdal = gdal.Open(str(source)).ReadAsArray()[::-1]
    assert of_gdal[1].tolist() == [100 + 95 / 2] * 4
    np.testing.assert_array_equal(
        values_at_nodes(source), np.where(of_gdal < -1e9, np.nan, of_gdal)
    )


def test_a_gxf_keeps_its_projection(tmp_path):
    projection = (
        '"NAD83 / UTM zone 17N"\n"NAD83",6378137,0.081819191,0\n'
        '"Transverse Mercator",0,-81,0.9996,500000,0'
    )
    values_at_nodes(gxf(tmp_path / "g.gxf", -1, UNIT_LENGTH='"m",1', MAP_PROJECTION=projection))
    assert gdal.Open(str(tmp_path / "g.tif")).GetSpatialRef().GetUTMZone() == 17


@pytest.mark.parametrize(
    ("body", "message"),
    [("1 2 3", "has 3 values, but its header specifies 12"), ("1 x", "damaged")],
)
def test_a_damaged_gxf(tmp_path, body, message):
    with pytest.raises(QgsProcessingException, match=message):
        values_at_nodes(gxf(tmp_path / "g.gxf", body=body))


def netcdf(path, names, values, x, y, transposed=False, variables=("tmi",)):
    dataset = gdal.GetDriverByName("netCDF").CreateMultiDimensional(str(path))
    root, double = dataset.GetRootGroup(), gdal.ExtendedDataType.Create(gdal.GDT_Float64)
    axes = [root.CreateDimension(name, None, None, len(each)) for name, each in zip(names, (x, y))]
    for axis, each in zip(axes, (x, y)):
        root.CreateMDArray(axis.GetName(), [axis], double).Write(np.array(each, float))
    for name in variables:
        array = root.CreateMDArray(name, axes if transposed else axes[::-1], double)
        array.Write(np.ascontiguousarray(values.T if transposed else values, float))
    return path


@pytest.mark.parametrize("names", [("easting", "northing"), ("x", "y"), ("East_m", "North_m")])
@pytest.mark.parametrize(("up", "transposed"), [(1, False), (-1, False), (1, True)])
@pytest.mark.parametrize("variables", [("tmi",), ("tmi", "height")])
def test_netcdf_by_its_axes(tmp_path, names, up, transposed, variables):
    x, y = WEST + WIDTH * np.arange(COLUMNS), SOUTH + HEIGHT * np.arange(ROWS)
    source = netcdf(tmp_path / "g.nc", names, NUMBERS[::up], x, y[::up], transposed, variables)
    np.testing.assert_array_equal(values_at_nodes(source), NUMBERS)


def test_netcdf_with_an_uneven_axis_is_refused(tmp_path):
    source = netcdf(tmp_path / "g.nc", ("easting", "northing"), NUMBERS, [0, 1, 2, 5], [0, 1, 2])
    with pytest.raises(QgsProcessingException, match="'easting' of 'g.nc' is not evenly spaced"):
        values_at_nodes(source)


@pytest.mark.parametrize("name", ["grid_transform.gxf", "grid_easting_northing.nc"])
def test_such_a_grid_is_not_used_as_qgis_shows_it(tmp_path, name):
    source = tmp_path / name
    source.write_bytes((ROOT / "tests" / "data" / "faults" / name).read_bytes())
    with pytest.raises(QgsProcessingException, match="Bring it in with Import grid"):
        run("filtergrid", INPUT=source, OUTPUT=tmp_path / "o.tif")
