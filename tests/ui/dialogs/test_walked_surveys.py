"""A walked survey in the dock: its targets before and after a lag correction, and its tie."""

import dataclasses
import re
from functools import partial

import numpy as np
import pytest
from qgis.core import QgsProject
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QApplication

from lodestone.core import AmbientField, Dipole, MagneticData, fit_bodies, forward
from lodestone.core.images.passes import pass_correction
from lodestone.core.picking.quick_dipole import Falloff
from lodestone.plugin import example_walked
from lodestone.plugin.crs import crs_from
from lodestone.plugin.files.layers import open_raster, open_vector
from lodestone.plugin.files.location import Location
from lodestone.plugin.files.survey_notes import SurveyNotes
from lodestone.plugin.files.write.vector_output import vector_file
from lodestone.plugin.messages import Progress
from lodestone.plugin.survey.corrected_passes import write_corrected
from lodestone.plugin.targets.lag_comparison import Place, compare_targets, verdict
from lodestone.ui.actions.target_finder import find_targets
from support import shared_file
from support.layers import Log, read_layer, run, write_layer, write_raster
from support.pegs import BEARING, ZONE, in_world, peg_rows
from support.workbench import open_survey

ON_GRID = AmbientField(51_000, 73, 4 - BEARING)
BURIED = [
    Dipole(east=x, north=y, elevation=-0.6, moment=moment, azimuth=30 * x, plunge=50)
    for x, y, moment in [(3, 4, 0.9), (4, 11, 0.3), (12, 3, 0.5), (13, 11, 0.4), (16, 7, 0.2)]
]


def write_walk(path, west=0.0, east=0.0):
    """Lines along y, 0.4 m up, with one lag west of x = 8 and another east of it."""
    line, y = (a.ravel() for a in np.meshgrid(range(39), np.arange(0, 15, 0.2), indexing="ij"))
    way, x = 1 - 2 * (line % 2), 0.5 * line
    y = np.where(way > 0, y, 15 - y)
    sensor = (x, y - way * np.where(x < 8, west, east), np.full(len(x), 0.4))
    tmi = forward(BURIED, sensor, ON_GRID)["tmi"] + np.random.default_rng(0).normal(0, 0.5, len(x))
    rows = [(row[:2], {"line": row[2], "tmi": row[3]}) for row in zip(x, y, line, tmi)]
    return write_layer(path, rows)


def opened(driver, source):
    layer = open_survey(driver, open_vector(source, "walk"))
    driver.session.model.set_field(ON_GRID)
    driver.session.survey.change(clearance=("constant", 0.4), clearance_is_guess=False)
    driver.settle()
    return layer


def test_an_uneven_lag_is_shown_by_target_and_may_be_declined(driver, tmp_path):
    layer = opened(driver, write_walk(tmp_path / "walk.gpkg", 0.45, 0.15))
    tab = driver.bench.survey_tab
    assert "from place to place" in tab.warnings.text()
    driver.press(tab.correct)
    dialog = tab.lag_dialog
    assert "5 of 5 targets, and worsens none" in dialog.verdict.text()
    places = [dialog.table.item(row, 0).text().strip("()").split(",") for row in range(5)]
    buried = [(each.east, each.north) for each in BURIED]
    np.testing.assert_allclose(sorted(np.array(places, float).tolist()), buried, atol=0.5)
    for row in range(5):
        assert float(dialog.table.item(row, 1).text()[-4:]) > 0.98
        assert float(dialog.table.item(row, 2).text()[-4:]) == pytest.approx(1.0, abs=0.05)
    driver.press(dialog.decline)
    assert driver.session.survey.layer is layer
    assert not list(tmp_path.glob("*corrected*"))

    find_targets(driver.session)
    driver.settle()
    targets = driver.session.targets.layer
    targets.dataProvider().changeAttributeValues({1: {targets.fields().indexOf("name"): "Mine"}})
    driver.session.targets.refresh()
    driver.press(tab.correct)
    assert tab.lag_dialog.table.item(0, 0).text() == "Mine"
    driver.press(tab.lag_dialog.keep)
    assert driver.session.survey.layer.name() == "walk_corrected"
    assert (tab.correct.isHidden(), tab.warnings.text()) == (True, "")


def test_the_verdict_names_the_targets_that_a_wrong_correction_harms(driver, tmp_path):
    opened(driver, write_walk(tmp_path / "walk.gpkg", 0.0, 0.3))
    data = driver.session.survey.data
    shift = -0.3j * (1 - 2 * (np.rint(2 * data.stations.east) % 2))
    everywhere = dataclasses.replace(driver.bench.survey_tab._corrector.found, shift=shift)
    places = [Place(f"T{n}", each.east, each.north, 2.0) for n, each in enumerate(BURIED, start=1)]
    places.append(Place("Outside", 100, 100, 2.0))
    survey = (data.stations, data.sensors.up, data.frame, "tmi")
    said = verdict(compare_targets(*survey, everywhere, places, Falloff(), Progress()))
    assert "3 of 5 targets" in said
    assert "T1 from 1.00 to 0." in said
    assert "T2 from 1.00 to 0." in said


@pytest.mark.parametrize("lag", [0.0, 0.4])
def test_the_algorithm_logs_the_comparison(driver, tmp_path, lag):
    log = Log()
    source = write_walk(tmp_path / "walk.gpkg", lag, lag)
    run("correctlines", log, INPUT=source, FIELD="tmi", OUTPUT="memory:")
    said = " ".join(log.infos)
    assert ("5 of 5 targets, and worsens none" in said) == bool(lag)
    assert len(re.findall(r"to (0.99|1.00), depth", said)) == (5 if lag else 0)


def test_the_correction_of_a_real_survey_harms_none_of_its_three_targets():
    line, x, y, tmi = np.loadtxt(
        shared_file("surveys/ground/ground_survey.csv"), delimiter=",", skiprows=1
    ).T
    moved = y + pass_correction(x, y, tmi, line.astype(int)).shift.imag
    for east, north, published in [(25.1, 6.5, 0.94), (52.05, 16.2, 0.82), (19.6, 15.8, 0.83)]:
        near = np.hypot(x - east, y - north) < 3
        start = Dipole(east=east, north=north, elevation=-0.9, moment=0.5, azimuth=0, plunge=60)
        data = MagneticData(
            (x[near], moved[near], 0 * x[near]), AmbientField(52270, 62, -20), {"tmi": tmi[near]}
        )
        free = ["east", "north", "depth", "moment", "azimuth", "plunge"]
        assert fit_bodies([start], data, [free], plain=True).r2 > published + 0.02


def test_a_tie_carries_the_set_up_bodies_and_targets_to_the_same_ground(driver, tmp_path):
    local = opened(driver, write_walk(tmp_path / "walk.gpkg"))
    session, tab = driver.session, driver.bench.survey_tab
    dem = write_raster(tmp_path / "dem.tif", np.full((30, 30), 100.0), -5, 25, 1.0)
    dem = QgsProject.instance().addMapLayer(open_raster(dem, "dem"))
    session.survey.change(ground=("raster", dem.id()))
    driver.settle()
    driver.bench.actions.new_model(local.crs())
    with session.model.edit("Add") as edits:
        edits.add(dataclasses.replace(BURIED[0], elevation=99.4), session.model.frame, 100.0)
    find_targets(session)
    driver.settle()
    local_model, local_targets = session.model.layer, session.targets.targets

    driver.press(tab.tie)
    dialog = tab.tie_dialog
    assert not dialog.ok.isEnabled()
    QApplication.clipboard().setText("\n".join("\t".join(map(str, row)) for row in peg_rows()))
    QTest.keyClick(dialog.table, Qt.Key.Key_V, Qt.KeyboardModifier.ControlModifier)
    assert [dialog.table.item(row, 4).text() for row in range(4)] == ["0.00"] * 3 + [""]
    assert "bears 117.00°" in dialog.summary.text()
    assert dialog.warnings.isHidden()
    driver.press(dialog.ok)

    assert session.survey.layer.name() == "walk_tied"
    assert tab.tie.isHidden()
    assert session.project.crs().authid() == ZONE
    assert session.model.field.declination == pytest.approx(4, abs=0.01)
    np.testing.assert_allclose(session.survey.data.sensors.up, 100.4)
    tied = read_layer(session.targets.layer.source())
    expected = in_world([(each.east, each.north) for each in local_targets], ZONE)
    np.testing.assert_allclose(np.column_stack([tied["_x"], tied["_y"]]), expected, 0, 2e-3)
    assert list(tied["name"]) == [each.row.name for each in local_targets]

    # A fit to the tied survey, by way of its own ambient field, finds the planted body.
    carried = session.model.entries[0].body
    assert carried.azimuth == pytest.approx(90 + BEARING, abs=0.01)
    sensors = session.survey.data.sensors
    near = np.hypot(sensors.east - carried.east, sensors.north - carried.north) < 2.5
    at = (sensors.east[near], sensors.north[near], sensors.up[near])
    readings = {"tmi": session.survey.data.stations.columns["tmi"][near]}
    free = ["east", "north", "depth", "moment", "azimuth", "plunge"]
    data = MagneticData(at, session.model.field, readings)
    body = fit_bodies([carried], data, [free], ground=100, plain=True).bodies[0]
    place = np.ravel(session.model.frame.from_local(np.array([body.east]), np.array([body.north])))
    np.testing.assert_allclose(place, in_world([(3, 4)], ZONE)[0], 0, 0.01)
    assert (body.azimuth % 360, body.plunge) == pytest.approx((90 + BEARING, 50), abs=1)

    session.setups.choose_survey(local)
    driver.settle()
    assert (session.model.layer, session.model.field) == (local_model, ON_GRID)
    assert session.targets.targets == local_targets


def test_a_mirrored_grid_as_the_survey(driver, tmp_path):
    """The raster's x and y are exchanged, and its ambient field is only a guess."""
    values = np.add.outer(np.arange(20.0), np.arange(30.0) ** 2)
    grid = open_raster(write_raster(tmp_path / "grid.tif", values, 0, 20, 1.0), "grid")
    opened_grid = QgsProject.instance().addMapLayer(grid)
    driver.press("lodestone")
    session, tab = driver.session, driver.bench.survey_tab
    session.setups.choose_survey(opened_grid)
    driver.settle()
    before = session.survey.data.stations
    driver.press(tab.tie)
    dialog = tab.tie_dialog
    dialog.table.put(peg_rows()[:, [1, 0, 2, 3]].astype(str), 0, 0)
    assert "mirror image" in dialog.warnings.text()
    assert not dialog.ok.isEnabled()
    dialog.mirrored.setChecked(True)
    driver.press(dialog.ok)
    after = session.survey.data.stations
    expected = in_world(np.column_stack([before.y, before.x]), ZONE)
    np.testing.assert_allclose(np.column_stack([after.x, after.y]), expected, 0, 2e-3)
    np.testing.assert_array_equal(after.columns["band_1"], before.columns["band_1"])
    assert session.model.settings.field_is_guess
    assert 70 < session.model.field.inclination < 76


def test_the_example_is_corrected_and_tied_by_its_pegs(driver, tmp_path):
    example_walked.write_files(tmp_path, AmbientField(52000, -53, 6.5), crs_from("EPSG:32754"))
    survey, pegs = example_walked.open_layers(tmp_path)
    QgsProject.instance().addMapLayers([pegs, survey])
    driver.iface.setActiveLayer(survey)
    driver.press("lodestone")
    tab = driver.bench.survey_tab
    assert tab.warnings.text().count("⚠") == 1
    assert tab.layer.findText(pegs.name()) < 0
    assert "by 0.35 m" in tab.warnings.text()
    driver.press(tab.correct)
    assert "worsens none" in tab.lag_dialog.verdict.text()
    driver.press(tab.lag_dialog.keep)
    driver.press(tab.tie)
    driver.choose(tab.tie_dialog.source, pegs.name())
    assert tab.tie_dialog.warnings.isHidden()
    driver.press(tab.tie_dialog.ok)
    assert driver.session.model.field.declination == pytest.approx(6.5, abs=0.3)
    find_targets(driver.session)
    driver.settle()
    found = np.array([each.row.x + 1j * each.row.y for each in driver.session.targets.targets])
    # A pick is within half the item's depth below the sensor.
    # The grid of UTM is turned 0.14° from true north here, which is 5 cm at most.
    turn = np.exp(-1j * np.radians(example_walked.BEARING))
    for body in example_walked.BURIED:
        place = complex(*example_walked.ORIGIN) + turn * complex(body.east, body.north)
        assert np.abs(found - place).min() < (0.4 - body.elevation) / 2


def test_levelled_readings_are_written_in_the_layers_own_unit(driver, tmp_path):
    """The dock may hold readings in another unit than the file's."""
    opened(driver, write_walk(tmp_path / "walk.gpkg", 0.3, 0.3))
    data, found = driver.session.survey.data, driver.bench.survey_tab._corrector.found
    stored = data.stations.columns["tmi"]
    converted = dataclasses.replace(data.stations, columns={"tmi": stored / 1000})
    found = dataclasses.replace(found, offsets=np.full(len(stored), 0.002))
    notes = SurveyNotes({"observed": {"tmi": "tmi"}}, ON_GRID, {"tmi": "pT"})
    target = Location(tmp_path / "out.gpkg")
    opener = partial(vector_file, target)
    write_corrected(opener, converted, data.frame, "tmi", found, notes, Progress())
    np.testing.assert_allclose(read_layer(target.source)["tmi_levelled"], stored - 2)
    assert SurveyNotes.of(open_vector(target.source, "out")) == SurveyNotes(
        {"observed": {"tmi": "tmi_levelled"}}, ON_GRID, {"tmi": "pT", "tmi_levelled": "pT"}
    )


def test_another_survey_does_not_start_with_the_last_ones_pegs(driver, tmp_path):
    opened(driver, write_walk(tmp_path / "walk.gpkg"))
    tab = driver.bench.survey_tab
    driver.press(tab.tie)
    tab.tie_dialog.table.put([["0", "0", "141", "-21"]], 0, 0)
    tab.tie_dialog.reject()
    driver.press(tab.tie)
    assert "141" in str(tab.tie_dialog.table.rows())
    tab.tie_dialog.reject()
    other = open_vector(write_walk(tmp_path / "other.gpkg"), "other")
    driver.session.setups.choose_survey(QgsProject.instance().addMapLayer(other))
    driver.settle()
    driver.press(tab.tie)
    assert "141" not in str(tab.tie_dialog.table.rows())
