"""What an import records or assumes of a file: its units, channels, grid and collars."""

import pytest
from qgis.core import QgsVectorLayer

from checkout import ROOT
from lodestone.plugin.drilling.hole_rows import read_holes
from lodestone.plugin.files.read.table import Table
from lodestone.plugin.files.survey_notes import SurveyNotes
from support.layers import UTM, Log, csv_layer, read_layer, run

FAULTS = ROOT / "tests" / "data" / "faults"


@pytest.mark.parametrize("ending", [".gpkg", ".shp", ".tab", ".geojson", ".csv", None])
def test_units_are_kept_under_the_outputs_own_names(tmp_path, ending):
    path = tmp_path / "a.csv"
    path.write_text("east,north,Bouguer 2.67,Bouguer 2.20\nm,m,gu,uGal\n1,2,3,4\n2,2,5,6\n")
    target = tmp_path / f"o{ending}" if ending else "memory:"
    out = run("importsurvey", INPUT=path, OUTPUT=target, CRS=UTM)["OUTPUT"]
    layer = QgsVectorLayer(out) if ending else out
    units = SurveyNotes.of(layer).units
    assert [units[name] for name in layer.fields().names()[-2:]] == ["gu", "uGal"]
    assert float(next(layer.getFeatures()).attributes()[-1]) == 4


def test_ubc_gradients_name_their_channel(tmp_path):
    out = run("importsurvey", INPUT=FAULTS / "ubc_gradient.obs", OUTPUT=tmp_path / "o.gpkg")
    notes = SurveyNotes.of(QgsVectorLayer(out["OUTPUT"]))
    assert (notes.choices["observed"], notes.units["column_4"]) == ({"g_dd": "column_4"}, "E")


@pytest.mark.parametrize(
    ("given", "place"), [({}, (100, 25)), ({"X_FIELD": "Station", "Y_FIELD": "Line"}, (25, 100))]
)
def test_plain_lines_and_stations_say_what_was_assumed(tmp_path, given, place):
    (tmp_path / "a.csv").write_text("Line,Station,nT\n100,25,5\n100,50,6\n")
    log = Log()
    out = run("importsurvey", log, INPUT=tmp_path / "a.csv", OUTPUT=tmp_path / "o.gpkg", **given)
    columns = read_layer(out["OUTPUT"])
    assert (columns["_x"][0], columns["_y"][0], columns["Line"][0]) == (*place, "100")
    assert log.warned("'Line' is taken as metres east") == (not given)


@pytest.mark.parametrize(
    ("header", "row", "collar"),
    [
        ("HoleID,RL", "A01,397.5", ("A01", 397.5)),
        ("BHID,Collar_Elev (ft)", "17,1000", ("17", 304.8)),
        ("Hole No,Z,name,elevation", "A01,397.5,,", ("A01", 397.5)),
        ("Hole No,Z,name,elevation", "A01,397.5,B,400", ("B", 400)),
        ("name,elevation,top_elevation", "B,,250", ("B", 0)),
    ],
)
def test_a_collar_table_as_the_hole_layer(tmp_path, header, row, collar):
    (tmp_path / "a.csv").write_text(f"x,y,{header},Length,Azimuth,Dip\n1,2,{row},150,45,60\n")
    (read,) = read_holes(Table.of(csv_layer(tmp_path / "a.csv", "x", "y", UTM)))
    assert (read.name, read.hole(0, 0, lambda: 0.0).elevation) == pytest.approx(collar)
