"""A GeoPackage that is read and copied in bulk gives what its features give one by one."""

import sqlite3

import numpy as np
import pytest
from osgeo import ogr
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsField,
    QgsProcessingFeatureSourceDefinition,
    QgsProject,
)

from lodestone.plugin.compat import new_field
from lodestone.plugin.files.layers import open_vector
from lodestone.plugin.files.read.point_columns import read_point_columns
from lodestone.plugin.files.read.table import Table
from lodestone.plugin.messages import Progress
from support.layers import LENS, TYPED_FIELD, UTM, read_layer, run, write_layer
from support.workbench import at, magnetic_rows


@pytest.fixture
def survey(tmp_path):
    rows = [((*place, 280.5), values | {"mod_tmi": 7}) for place, values in magnetic_rows()]
    rows[3][1]["MAG_LEV"] = rows[4][1]["Line"] = None
    rows[6][1]["Line"] = "Ünï"
    layer = open_vector(write_layer(tmp_path / "s.gpkg", rows, UTM), "s")
    layer.dataProvider().deleteFeatures([1, 20])
    return QgsProject.instance().addMapLayer(layer)


def model(survey, target):
    bodies = target.with_name(f"bodies_{target.name}")
    job = {"BODIES": write_layer(bodies, [(at(0, 0), LENS)], UTM), "OBSERVED": "MAG_LEV"}
    run("magneticlines", INPUT=survey, LINE_FIELD="Line", OUTPUT=target, **job, **TYPED_FIELD)
    return read_layer(target)


def columns(layer, name="MAG_LEV"):
    return read_point_columns(Table.of(layer), [layer.fields().lookupField(name)], Progress())


@pytest.mark.parametrize("crs", [UTM, "EPSG:28354"])
def test_the_copy_is_the_one_that_features_give(survey, tmp_path, crs):
    survey.setCrs(QgsCoordinateReferenceSystem(crs))
    assert columns(survey) is not None
    in_bulk = model(survey, tmp_path / "a.gpkg")
    survey.setSubsetString("fid > 0")
    assert columns(survey) is None
    one_by_one = model(survey, tmp_path / "b.gpkg")
    assert in_bulk.pop("_crs").IsSame(one_by_one.pop("_crs"))
    np.testing.assert_equal(in_bulk | {"_metadata": 0}, one_by_one | {"_metadata": 0})
    assert (in_bulk["mod_tmi_input"][0], in_bulk["left_out"][2]) == (7, "have no reading")

    first, second = (ogr.Open(str(tmp_path / name)) for name in ("a.gpkg", "b.gpkg"))
    assert first[0].GetExtent() == pytest.approx(second[0].GetExtent())
    for layer in (first[0], second[0]):
        layer.SetSpatialFilterRect(*at(-60, -10), *at(60, 10))
    assert {row.GetFID() for row in first[0]} == {row.GetFID() for row in second[0]} != set()
    stored = [sqlite3.connect(tmp_path / name) for name in ("a.gpkg", "b.gpkg")]
    headers = [each.execute(f"SELECT substr(geom, 5, 4) FROM {t}") for each, t in zip(stored, "ab")]
    assert set(headers[0]) == set(headers[1])
    assert stored[0].execute("SELECT rtreecheck('rtree_a_geom')").fetchone() == ("ok",)


def test_the_copy_counts_rows_that_are_added_later(survey, tmp_path):
    count = len(model(survey, tmp_path / "a.gpkg")["_x"])
    dataset = ogr.Open(str(tmp_path / "a.gpkg"), update=1)
    dataset[0].CreateFeature(ogr.Feature(dataset[0].GetLayerDefn()))
    del dataset
    assert ogr.Open(str(tmp_path / "a.gpkg")).GetLayerCount() == 1
    assert open_vector(str(tmp_path / "a.gpkg"), "a").featureCount() == count + 1


def test_what_is_not_in_the_file_is_read_from_the_layer(survey, tmp_path):
    survey.selectByIds([30, 31, 32, 200, 400])
    selected = QgsProcessingFeatureSourceDefinition(survey.id(), selectedFeaturesOnly=True)
    assert len(model(selected, tmp_path / "a.gpkg")["_x"]) == 5
    survey.addExpressionField("2 * MAG_LEV", QgsField(new_field("twice")))
    assert (columns(survey) is None, columns(survey, "twice")) == (False, None)
    survey.startEditing()
    survey.changeAttributeValue(2, survey.fields().lookupField("MAG_LEV"), 123.0)
    out = model(survey, tmp_path / "b.gpkg")
    survey.rollBack()
    assert (out["MAG_LEV"][0], out["twice"][0]) == (123, 246)
    assert (out["mod_tmi"] + out["regional"] + out["residual"])[0] == pytest.approx(123)


def test_missing_and_empty_points_and_whole_numbers(tmp_path):
    rows = [(None, {"n": 1}), ("POINT EMPTY", {"n": None}), ((1, 2), {"n": 3})]
    path = write_layer(tmp_path / "s.gpkg", rows, UTM)
    layer = open_vector(path, "s")
    layer.dataProvider().addAttributes([new_field("whole", int)])
    layer.updateFields()
    layer.dataProvider().changeAttributeValues({3: {2: 5}})
    found = columns(layer, "whole")
    np.testing.assert_equal(found.vertices[:, :2], [[np.nan] * 2, [np.nan] * 2, [1, 2]])
    np.testing.assert_equal(found.values, [[np.nan, np.nan, 5]])
