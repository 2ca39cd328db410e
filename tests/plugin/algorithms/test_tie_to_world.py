"""Local grids tied to places that PROJ's azimuthal projection gives independently."""

import json

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsProcessingException

from lodestone.core import AmbientField
from lodestone.plugin.files.geopackage import write_metadata
from lodestone.plugin.files.layers import open_vector
from lodestone.plugin.files.location import Location
from lodestone.plugin.files.survey_notes import SurveyNotes
from lodestone.plugin.tying.known_points import known_points, pasted_rows
from support.layers import Log, read_layer, reproject, run, write_layer, write_raster
from support.pegs import BEARING, PEGS, ZONE, in_world, peg_rows

STATIONS = np.array([(0, 0), (80, 3), (41.5, 30), (-2, 17)], float)


@pytest.fixture
def survey(tmp_path):
    rows = [((x, y, 7.5), {"tmi": x, "line": "007"}) for x, y in STATIONS]
    return write_layer(tmp_path / "local.gpkg", rows)


def tie(survey, rows, log=None, **options):
    points = np.ravel(rows).tolist()
    output = survey.replace("local", "tied")
    return run("tiesurvey", log, INPUT=survey, POINTS=points, OUTPUT=output, **options)


@pytest.mark.parametrize(
    ("crs", "written"),
    [("EPSG:4326", ZONE), ("EPSG:3857", ZONE), (ZONE, ZONE), ("EPSG:3035", "EPSG:3035")],
)
def test_no_projection_changes_the_scale_or_the_bearing(survey, crs, written):
    log = Log()
    result = tie(survey, peg_rows(crs), log, CRS=crs)
    assert (result["BEARING"], result["SCALE"]) == pytest.approx((BEARING, 1), abs=2e-3)
    assert result["SCALE"] == pytest.approx(1, abs=1e-5)
    out = read_layer(result["OUTPUT"])
    assert f"EPSG:{out['_crs'].GetAuthorityCode(None)}" == written
    places = np.column_stack([out["_x"], out["_y"]])
    np.testing.assert_allclose(places, in_world(STATIONS, written), atol=2e-3, rtol=0)
    assert (set(out["_z"]), set(out["line"]), log.warnings) == ({7.5}, {"007"}, [])


@pytest.mark.parametrize(
    ("change", "option", "words"),
    [(lambda xy: xy / 0.3048, "FEET", "in feet"), (lambda xy: xy[:, ::-1], "MIRRORED", "mirror")],
)
def test_feet_and_a_mirrored_grid_are_refused_until_declared(tmp_path, change, option, words):
    survey = write_layer(tmp_path / "local.gpkg", [(xy, {"tmi": 1}) for xy in change(STATIONS)])
    rows = np.hstack([change(PEGS), in_world(PEGS)])
    with pytest.raises(QgsProcessingException, match=words):
        tie(survey, rows)
    out = read_layer(tie(survey, rows, **{option: True})["OUTPUT"])
    places = np.column_stack([out["_x"], out["_y"]])
    np.testing.assert_allclose(places, in_world(STATIONS, ZONE), atol=2e-3, rtol=0)
    with pytest.raises(QgsProcessingException, match=r"not feet|not mirrored"):
        tie(survey, peg_rows(), **{option: True})


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        (peg_rows()[:1], "at least two"),
        (peg_rows()[[0, 1, 0]], "1 and 3 are at the same place"),
        (peg_rows(ZONE), "Point 1 lies outside"),
        (peg_rows()[:, [0, 1, 3, 2]], "times as far apart"),
        (peg_rows().ravel()[:-1], "Point 3 needs all four"),
    ],
)
def test_points_that_cannot_be_right_are_named(survey, rows, words):
    with pytest.raises(QgsProcessingException, match=words):
        tie(survey, rows)


@pytest.mark.parametrize(
    ("on_grid", "on_ground", "words"),
    [
        (PEGS[:2], PEGS[:2], "cannot reveal a mirrored grid"),
        (PEGS, PEGS * 0.97, "3.0% shorter"),
        (PEGS, PEGS + np.array([(0, 0), (0, 0), (2, 0)]), "Residuals reach"),
        (PEGS / 20, PEGS / 20, "Use points near its corners"),
    ],
)
def test_a_doubtful_tie_is_warned_of(survey, on_grid, on_ground, words):
    log = Log()
    tie(survey, np.hstack([on_grid, in_world(on_ground)]), log)
    assert log.warned(words)


def test_the_notes_are_turned_and_lose_components_along_the_grid(survey, tmp_path):
    observed = {"observed": {"b_n": "tmi", "b_d": "tmi"}}
    notes = SurveyNotes(observed, AmbientField(50_000, 70, 5), {"tmi": "pT"})
    write_metadata(Location(tmp_path / "local.gpkg"), notes.metadata())
    log = Log()
    output = tie(survey, peg_rows(), log)["OUTPUT"]
    tied = SurveyNotes.of(open_vector(output, "tied"))
    assert tied.ambient_field.declination == pytest.approx(5 + BEARING, abs=0.01)
    assert (tied.choices["observed"], tied.units) == ({"b_d": "tmi"}, {"tmi": "pT"})
    assert log.warned("not rotated")
    assert log.warned("IGRF's declination")
    assert len(json.loads(read_layer(output)["_metadata"]["LODESTONE_TIE"])["points"]) == 3
    with pytest.raises(QgsProcessingException, match="has a CRS already"):
        run("tiesurvey", INPUT=output, POINTS=peg_rows().ravel().tolist(), OUTPUT="memory:")


def test_a_raster_keeps_its_cells(tmp_path):
    values = 52_000 + np.random.default_rng(0).normal(size=(30, 80))
    values[3, 4] = -1
    source = write_raster(tmp_path / "local.tif", values, 0, 30, 1.0, no_data=-1)
    points = peg_rows().ravel().tolist()
    dataset = gdal.Open(
        run("tiegrid", INPUT=source, POINTS=points, OUTPUT=tmp_path / "tied.tif")["OUTPUT"]
    )
    np.testing.assert_array_equal(dataset.ReadAsArray(), np.where(values < 0, np.nan, values))
    place = gdal.ApplyGeoTransform(dataset.GetGeoTransform(), 70, 25)
    expected = reproject(in_world([(70, 5)]), "EPSG:4326", ZONE)[0]
    np.testing.assert_allclose(place, expected, atol=2e-3, rtol=0)


@pytest.mark.parametrize(
    "text",
    [
        "0\t0\t11.5\t60.25\r\n80\t0.5\t-11\t60\r\n\r\n",
        "\ufeffpeg;x;y;Lat;Lon\nA;0;0;60,25;11,5\nB;80;0,5;60;−11",
        '"x","y","lon","lat"\n0,0,11.5,60.25\n80,0.5,-11,60',
        "Pegs\nx\ty\t\tN\tE\tnote\n\t\t\tlatitude\tlongitude\n0\t0\t\t60.25\t11.5\tbent\n"
        "80\t0.5\t\t60\t-11\t",
        "A  0 0 11,5° 60,25°\nB 80 0,5 -11 60",
    ],
)
def test_pasted_points(text):
    assert known_points(pasted_rows(text)).tolist() == [[0, 0, 11.5, 60.25], [80, 0.5, -11, 60]]
