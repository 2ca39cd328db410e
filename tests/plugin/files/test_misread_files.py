"""The files in data/faults, each of a kind that is easy to misread, against their right answers."""

import json

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsProcessingException, QgsProject, QgsRasterLayer, QgsVectorLayer

from checkout import ROOT
from lodestone.core.formats.aem_systems.waveform import read_waveform
from lodestone.plugin.files.read.table import table_of
from lodestone.plugin.messages import Progress
from lodestone.plugin.model.model_file import ModelSettings
from lodestone.plugin.setups.first_settings import first_setup
from lodestone.plugin.setups.parts import heights_in, load_survey
from support.layers import Log, read_layer, run, write_layer

FAULTS = ROOT / "tests" / "data" / "faults"
EXPECTED = {each["file"]: each for each in json.loads((FAULTS / "expected.json").read_text())}
SURVEYS = [name for name, each in EXPECTED.items() if "algorithm" not in each and each["rows"]]
GRIDS = [name for name, each in EXPECTED.items() if each.get("algorithm") == "importgrid"]


def assert_guesses(layer, guess):
    """Checks what the dock makes of an imported layer."""
    choices = first_setup(layer, ModelSettings()).choices
    assert choices.observed == guess.get("observed", choices.observed)
    assert choices.is_em == guess.get("is_em", choices.is_em)
    if not guess.keys() - {"observed"}:
        return
    project = QgsProject.instance()
    table = table_of(layer, project.transformContext())
    heights = heights_in(project, choices)
    survey = load_survey(table, choices, heights, project.transformContext(), Progress())
    columns = survey.stations.columns
    if "station_elevations" in guess:
        assert choices.elevation is None
        stored = read_layer(layer.source())
        summed = stored[choices.clearance[1]] + stored[choices.ground[1]]
        assert summed[:2].tolist() == guess["station_elevations"]
        assert survey.sensors.up[:2].tolist() == guess["station_elevations"]
    if "g_d_in_mgal" in guess:
        assert columns[choices.observed["g_d"]][:2] == pytest.approx(guess["g_d_in_mgal"])
    for letter, values in guess.get("first_window", {}).items():
        first = choices.window_fields(table.fields.names())[letter][0]
        assert columns[first][:2].tolist() == values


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
    assert_guesses(QgsVectorLayer(path["OUTPUT"]), right.get("guess", {}))


@pytest.mark.parametrize("name", GRIDS)
def test_grids(name, tmp_path):
    right = EXPECTED[name]
    path = run("importgrid", INPUT=FAULTS / name, OUTPUT=tmp_path / "o.tif")["OUTPUT"]
    dataset = gdal.Open(path)
    values = dataset.GetRasterBand(1).ReadAsArray()
    assert dataset.RasterYSize == right["rows"]
    transform = dataset.GetGeoTransform()
    assert transform == tuple(right.get("geotransform", transform))
    to_cell = gdal.InvGeoTransform(transform)
    for x, y, value in right["cells"] + [[*at, np.nan] for at in right.get("blank_cells", [])]:
        column, row = gdal.ApplyGeoTransform(to_cell, x, y)
        np.testing.assert_equal(values[int(row), int(column)], value)
        # With a geotransform, the places are chosen near the cells' edges. Some are to 0.1 m.
        if "geotransform" not in right:
            rounding = np.hypot(0.05, 0.05) / 50 if name == "grid_rotated.ers" else 5e-7
            assert (column % 1, row % 1) == pytest.approx((0.5, 0.5), abs=rounding)
    layer = QgsRasterLayer(path, "grid")
    assert layer.crs().authid() == right.get("crs", layer.crs().authid())
    assert_guesses(layer, right.get("guess", {}))


def test_gravity_is_modelled_in_the_unit_that_its_file_states(tmp_path):
    name = "gravity_micrometres.dfn"
    survey = run("importsurvey", INPUT=FAULTS / name, CRS="EPSG:28353", OUTPUT=tmp_path / "s.gpkg")
    empty = {"kind": "pipe", "depth": 100, "radius": 10, "length": 10, "density": 0}
    bodies = write_layer(tmp_path / "b.gpkg", [((431200, 6733400), empty)], "EPSG:28353")
    given = {"CHANNELS": ["g_d"], "OBSERVED": "BOUGUER", "REGIONAL": -1, "ELEVATION": 1}
    out = run(
        "magneticlines", INPUT=survey["OUTPUT"], BODIES=bodies, OUTPUT=tmp_path / "o.gpkg", **given
    )
    residual = read_layer(out["OUTPUT"])["residual"]
    assert residual[:2] == pytest.approx(EXPECTED[name]["guess"]["g_d_in_mgal"])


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
