"""The files in data/faults, each of a kind that is easy to misread, against their right answers."""

import json

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsProcessingException, QgsVectorLayer

from checkout import ROOT
from lodestone.core.formats.aem_systems.waveform import read_waveform
from lodestone.plugin.survey.guessing.first_choices import guess_choices
from lodestone.plugin.survey.guessing.sample import SurveySample
from support.layers import Log, read_layer, run

FAULTS = ROOT / "tests" / "data" / "faults"
EXPECTED = {each["file"]: each for each in json.loads((FAULTS / "expected.json").read_text())}
SURVEYS = [name for name, each in EXPECTED.items() if "algorithm" not in each and each["rows"]]
GRIDS = [name for name, each in EXPECTED.items() if each.get("algorithm") == "importgrid"]


@pytest.mark.parametrize("name", SURVEYS)
def test_line_data(name, tmp_path):
    right = EXPECTED[name]
    path = run("importsurvey", INPUT=FAULTS / name, OUTPUT=tmp_path / "o.gpkg", **right["options"])
    out = read_layer(path["OUTPUT"])
    assert len(out["_x"]) == right["rows"]
    assert (out["_x"][0], out["_y"][0]) == (right["x"], right["y"])
    assert not ((out["_x"] == 0) & (out["_y"] == 0)).any()
    for field, values in right["values"].items():
        assert out[field][: len(values)].tolist() == values
    if "crs" in right:
        assert "EPSG:" + out["_crs"].GetAuthorityCode(None) == right["crs"]
    guess = right.get("guess", {})
    choices = guess_choices("id", SurveySample.of_layer(QgsVectorLayer(path["OUTPUT"])))
    assert choices.observed == guess.get("observed", choices.observed)
    if "station_elevations" in guess:
        assert choices.elevation is None
        heights = out[choices.clearance[1]] + out[choices.ground[1]]
        assert heights[:2].tolist() == guess["station_elevations"]


@pytest.mark.parametrize("name", GRIDS)
def test_grids(name, tmp_path):
    dataset = gdal.Open(run("importgrid", INPUT=FAULTS / name, OUTPUT=tmp_path / "o.tif")["OUTPUT"])
    assert dataset.RasterYSize == EXPECTED[name]["rows"]
    to_cell = gdal.InvGeoTransform(dataset.GetGeoTransform())
    for x, y, value in EXPECTED[name]["cells"]:
        column, row = gdal.ApplyGeoTransform(to_cell, x, y)
        assert (column % 1, row % 1) == pytest.approx((0.5, 0.5))
        assert dataset.ReadAsArray()[int(row), int(column)] == value


def test_a_console_dump_is_not_to_be_imported_without_its_marks(tmp_path):
    with pytest.raises(QgsProcessingException, match="Geometrics.*with positions") as error:
        run(
            "importsurvey",
            INPUT=FAULTS / "console_two_record_kinds.stn",
            OUTPUT=tmp_path / "o.gpkg",
        )
    assert "SKIP" not in str(error.value)


def test_a_waveform_with_remarks():
    waveform = read_waveform(FAULTS / "waveform_three_columns.csv")
    np.testing.assert_allclose(waveform, [[-0.004, 0], [-0.003, 1], [-0.001, 1], [0, 0]])


def test_bodies_whose_coordinates_qgis_cannot_read(tmp_path):
    address = (FAULTS / "bodies_grouped_thousands.csv").as_uri()
    bodies = QgsVectorLayer(f"{address}?xField=x&yField=y&crs=EPSG:28353", "b", "delimitedtext")
    survey = run(
        "importsurvey", INPUT=FAULTS / "gdf_crs_in_description.dfn", OUTPUT=tmp_path / "s.gpkg"
    )
    field = {"INTENSITY": 55_000, "INCLINATION": -60, "DECLINATION": 5, "ELEVATION": 100}
    with pytest.raises(QgsProcessingException, match="cannot read their coordinates"):
        run(
            "magneticlines", Log(), INPUT=survey["OUTPUT"], BODIES=bodies, OUTPUT="memory:", **field
        )
