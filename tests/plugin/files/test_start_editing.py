from osgeo import gdal
from qgis.core import QgsFeature

from lodestone.plugin.files.geopackage import write_metadata
from lodestone.plugin.files.layers import open_vector, start_editing
from lodestone.plugin.files.location import Location
from support.layers import UTM, read_layer, write_layer


def test_editing_a_geopackage_that_has_been_read_logs_no_error_and_keeps_the_selection(tmp_path):
    source = write_layer(tmp_path / "a.gpkg", [((0, 0), {"value": 1})], UTM)
    write_metadata(Location(tmp_path / "a.gpkg"), {"KEY": "kept"})
    layer = open_vector(source, "a")
    assert len(list(layer.getFeatures())) == 1
    layer.selectByIds([1])
    logged = []
    gdal.PushErrorHandler(lambda _level, _number, message: logged.append(message))
    try:
        assert start_editing(layer)
    finally:
        gdal.PopErrorHandler()
    assert (logged, layer.selectedFeatureIds()) == ([], [1])
    assert layer.addFeature(QgsFeature(layer.fields()))
    assert layer.commitChanges()
    stored = read_layer(source)
    assert (len(stored["value"]), stored["_metadata"]) == (2, {"KEY": "kept"})
