"""Line data in netCDF. scipy writes the netCDF-3 files, and GDAL the netCDF-4 ones."""

import numpy as np
import pytest
from osgeo import gdal, gdal_array
from qgis.core import QgsProcessingException, QgsVectorLayer
from scipy.io import netcdf_file

from checkout import ROOT
from lodestone.plugin.files.survey_notes import SurveyNotes
from lodestone.plugin.importing import netcdf_survey
from lodestone.plugin.importing.open_grid import is_grid_file
from support.layers import Log, read_layer, reference, reproject, run

DEGREES = np.column_stack([140.3 + 1e-4 * np.arange(7), np.full(7, -29.5)])
# With the datum shift that GDAL 2 wrote, which hides a CRS's code from QGIS.
GDA94 = reference("EPSG:4283").ExportToWkt().replace('"7019"]]', '"7019"]],TOWGS84[0,0,0,0,0,0,0]')
PLACED = {
    "longitude": ("point", DEGREES[:, 0], {"units": "degrees_east"}),
    "latitude": ("point", DEGREES[:, 1], {"units": "degrees_north"}),
    "crs": ("", np.int8(0), {"spatial_ref": GDA94}),
}
LINES = {"line": ("line", np.float32([200, 8001.04, 100]), {})}


def write(path, variables):
    with netcdf_file(path, "w") as file:
        for name, (dimensions, values, attributes) in variables.items():
            for dimension, size in zip(dimensions.split(), values.shape):
                if dimension not in file.dimensions:
                    file.createDimension(dimension, size)
            variable = file.createVariable(name, values.dtype, dimensions.split())
            variable.data[...] = values
            for key, value in attributes.items():
                setattr(variable, key, value)
    return path


def write_version_4(path, variables):
    dataset = gdal.GetDriverByName("netCDF").CreateMultiDimensional(str(path))
    group, known = dataset.GetRootGroup(), {}
    text, double = (
        gdal.ExtendedDataType.CreateString(),
        gdal.ExtendedDataType.Create(gdal.GDT_Float64),
    )
    for name, (dimensions, values, attributes) in variables.items():
        is_text = values.dtype.kind == "S"
        names = dimensions.split()[: 1 if is_text else None]
        for dimension, size in zip(names, values.shape):
            known[dimension] = known.get(dimension) or group.CreateDimension(
                dimension, "", "", size
            )
        if is_text:
            array = group.CreateMDArray(name, [known[names[0]]], text)
            array.Write([b"".join(row).decode() for row in values])
            continue
        values = np.array(values, np.int16 if values.dtype == np.int8 else None)
        kind = gdal.ExtendedDataType.Create(gdal_array.NumericTypeCodeToGDALTypeCode(values.dtype))
        array = group.CreateMDArray(name, [known[each] for each in names], kind)
        for key, value in attributes.items():
            if key == "_FillValue":
                array.SetNoDataValueDouble(float(value))
            else:
                array.CreateAttribute(key, [], text if isinstance(value, str) else double).Write(
                    value
                )
        array.Write(values.tobytes())
    return path


def imported(path, log=None):
    source = run("importsurvey", log, INPUT=path, OUTPUT=path.with_suffix(".gpkg"))["OUTPUT"]
    return read_layer(source) | {"notes": SurveyNotes.of(QgsVectorLayer(source))}


@pytest.mark.parametrize("writer", [write, write_version_4])
def test_geoscience_australias_layout(tmp_path, monkeypatch, writer):
    monkeypatch.setattr(netcdf_survey, "_BLOCK_CELLS", 30)
    packing = {"scale_factor": 0.5, "add_offset": 5e4, "_FillValue": np.int16(-9), "units": "nT"}
    windows = np.arange(14, dtype=np.float32).reshape(7, 2)
    windows[1, 1] = -9999.99
    variables = {
        "line_index": ("point", np.int8([2, 2, 2, 0, 0, 1, -1]), {"_FillValue": np.int8(-1)}),
        "flight": ("flight", np.int32([7, 9]), {}),
        "flight_index": ("line", np.int8([1, 1, 0]), {"lookup": "flight"}),
        "kind": ("line letters", np.array([list("LINE"), list("TIE\0"), list("LINE")], "S1"), {}),
        "date": ("", np.int32(19900731), {}),
        "mag": ("point", np.int16([1, 2, -9, 4, 5, 6, 7]), packing),
        "emz": ("point window", windows, {"units": "fT"}),
        "window_time": ("window", np.array([0.1, 0.2]), {}),
    }
    path = writer(tmp_path / "a.nc", PLACED | LINES | variables)
    assert not is_grid_file(path)
    log = Log()
    out = imported(path, log)
    np.testing.assert_array_equal(np.column_stack([out["_x"], out["_y"]]), DEGREES)
    assert out["_crs"].GetAuthorityCode(None) == "4283"
    assert out["line"].tolist() == ["100"] * 3 + ["200"] * 2 + ["8001.04", None]
    assert out["kind"].tolist() == ["LINE"] * 5 + ["TIE", None]
    np.testing.assert_array_equal(out["flight"], [7, 7, 7, 9, 9, 9, np.nan])
    np.testing.assert_array_equal(out["mag"][:4], [50_000.5, 50_001, np.nan, 50_002])
    np.testing.assert_array_equal(out["emz_02"], [1, np.nan, 5, 7, 9, 11, 13])
    assert (out["date"] == 19900731).all()
    assert "line_index" not in out
    assert {"mag": "nT", "emz_01": "fT", "emz_02": "fT"}.items() <= out["notes"].units.items()
    assert any("window_time" in text for text in log.infos)
    assert not log.warnings


@pytest.mark.parametrize(
    "runs",
    [
        {
            "index_line": ("line", np.int32([0, 2, 3]), {}),
            "index_count": ("line", np.int32([2, 1, 4]), {}),
        },
        {"row_size": ("line", np.int32([2, 1, 4]), {"sample_dimension": "point"})},
    ],
)
def test_lines_as_runs_of_points(tmp_path, runs):
    out = imported(write(tmp_path / "a.nc", PLACED | LINES | runs))
    assert out["line"].tolist() == ["200"] * 2 + ["8001.04"] + ["100"] * 4


@pytest.mark.parametrize("others", [{}, {key: PLACED[key] for key in ("longitude", "latitude")}])
def test_a_map_grid(tmp_path, others):
    east, north = reproject(DEGREES, "EPSG:4283", "EPSG:28354").T
    variables = {
        "easting": ("point", east, {}),
        "northing": ("point", north, {}),
        "mapping": ("", np.int8(0), {"spatial_ref": reference("EPSG:28354").ExportToWkt()}),
    }
    out = imported(write(tmp_path / "a.nc", others | variables))
    assert (out["_crs"].GetAuthorityCode(None), out["_x"][0]) == ("28354", east[0])


def test_a_file_that_was_cut_short(tmp_path):
    path = write(tmp_path / "a.nc", PLACED)
    path.write_bytes(path.read_bytes()[:-30])
    with pytest.raises(QgsProcessingException, match="cut short"):
        imported(path)


def test_grids_and_points_each_name_their_own_importer(tmp_path):
    grid = ROOT / "tests" / "data" / "faults" / "grid_easting_northing.nc"
    assert is_grid_file(grid)
    with pytest.raises(QgsProcessingException, match="use Import grid"):
        run("importsurvey", INPUT=grid, OUTPUT=tmp_path / "o.gpkg")
    with pytest.raises(QgsProcessingException, match="use Import survey"):
        run("importgrid", INPUT=write(tmp_path / "a.nc", PLACED), OUTPUT=tmp_path / "o.tif")
