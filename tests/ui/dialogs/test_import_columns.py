"""The import dialog's map and columns, its words, and the offer to correct a lag."""

import numpy as np
import pytest
from qgis.core import QgsCoordinateReferenceSystem, QgsRasterLayer
from qgis.PyQt.QtCore import QEvent, QObject, Qt
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QComboBox

from checkout import ROOT
from lodestone.core import AmbientField
from lodestone.plugin.survey.guessing.first_choices import guess_choices
from lodestone.plugin.survey.guessing.sample import SurveySample
from support.driving import type_into
from support.layers import UTM, read_layer, run
from support.walked import walked
from support.workbench import magnetic_rows

FAULTS = ROOT / "tests" / "data" / "faults"


def opened(driver, path):
    driver.press("import")
    driver.bench.import_dialog.file.setFilePath(str(path))
    return driver.bench.import_dialog


@pytest.fixture
def headerless(tmp_path):
    rows = [
        f"{row['Line'][1:]} {x:.2f} {y:.2f} {row['RadAlt'] + row['DTM']} {row['MAG_LEV']:.2f}"
        for (x, y), row in magnetic_rows()
    ]
    (tmp_path / "lines").write_text("\n".join(rows))
    return tmp_path / "lines"


def test_a_file_that_lies_on_the_shown_survey_is_offered_its_crs(magnetic, headerless):
    dialog = opened(magnetic, headerless)
    assert dialog.crs.crs().authid() == UTM
    assert "check its datum" in dialog.message.text()


def test_enter_after_the_files_name_does_not_import_it(magnetic, headerless):
    dialog = opened(magnetic, headerless)
    dialog.file.lineEdit().setFocus()
    QTest.keyClick(dialog.file.lineEdit(), Qt.Key.Key_Return)
    assert (dialog.ok.isEnabled(), dialog.isVisible()) == (True, True)


def test_a_file_with_no_header_needs_only_its_crs(driver, headerless):
    dialog = opened(driver, headerless)
    assert (dialog.x_field.value(), dialog.y_field.value()) == ("column_2", "column_3")
    assert "a guess from their values" in dialog.message.text()
    assert dialog.map.points.shape[1] > 100
    QTest.keyClicks(dialog.typed_crs, "UTM 54")
    assert not dialog.ok.isEnabled()
    QTest.keyClicks(dialog.typed_crs, "S")
    assert "° S, 141.0" in dialog.map.caption
    driver.press(dialog.ok)
    choices = driver.session.survey.choices
    assert (choices.line_field, choices.elevation) == ("column_1", ("field", "column_4"))
    assert (choices.observed, choices.clearance_is_guess) == ({"tmi": "column_5"}, True)
    assert np.isfinite(driver.curves.panels[0].observed).all()


@pytest.mark.parametrize("name", ["line_data.nc", "walkmag_line_station_letters.txt"])
def test_netcdf_lines_and_ground_grids_become_the_survey(driver, name):
    dialog = opened(driver, FAULTS / name)
    assert dialog.map.points.shape == (2, 12)
    driver.press(dialog.ok)
    assert driver.session.survey.choices.observed["tmi"] in ("mag_levelled", "nT")


def test_a_change_of_the_first_channel_keeps_the_others(driver, tmp_path):
    rows = "".join(f"{431_200 + 50 * i} 6733400 400 {i} {-i} 5\n" for i in range(9))
    (tmp_path / "a.obs").write_text(f"datacomp=xy,zz,yz\n9\n{rows}")
    dialog = opened(driver, tmp_path / "a.obs")
    assert dialog.roles.more_channels.text() == "+2"
    dialog.roles.channel.set_value("g_nd")
    dialog.roles.channel.chosen.emit("g_nd")
    driver.press(dialog.ok)
    observed = {"g_nd": "column_4", "g_dd": "column_5", "g_ed": "column_6"}
    assert driver.session.survey.choices.observed == observed


class Painted(QObject):
    """The text that a combo box had when it was last drawn on the screen."""

    def __init__(self, box):
        super().__init__(box)
        self.text = None
        box.installEventFilter(self)

    def eventFilter(self, box, event):
        if event.type() == QEvent.Type.Paint:
            self.text = box.currentText()
        return False


@pytest.mark.parametrize(("text", "code"), [("28354", "28354"), ("NAD83 17N", "26917")])
def test_a_typed_crs_is_the_one_that_is_shown_and_used(driver, text, code):
    # A grid's dialog keeps its layout as the CRS changes, so nothing else has the box redrawn.
    dialog = opened(driver, FAULTS / "grid_easting_northing.nc")
    assert QTest.qWaitForWindowExposed(dialog)
    painted = Painted(dialog.crs.findChild(QComboBox))
    for key in text:
        QTest.keyClicks(dialog.typed_crs, key)
        QTest.qWait(20)
    assert painted.text.startswith(f"EPSG:{code} ")
    assert dialog.message.text().startswith("A grid of")
    path = dialog.target.filePath()
    driver.press(dialog.ok)
    assert QgsRasterLayer(path).crs().authid() == f"EPSG:{code}"


@pytest.mark.parametrize("text", ["28354x", "NAD83 17N feet", "5703", "4978"])
def test_text_that_is_no_crs_for_a_map_leaves_none(driver, headerless, text):
    dialog = opened(driver, headerless)
    QTest.keyClicks(dialog.typed_crs, text)
    dialog.skip.click()
    assert not dialog.crs.crs().isValid()
    assert not dialog.ok.isEnabled()
    assert "is not a CRS" in dialog.message.text()


def test_typing_and_choosing_a_crs_replace_each_other(driver, headerless):
    dialog = opened(driver, headerless)
    QTest.keyClicks(dialog.typed_crs, "MGA 53")
    dialog.crs.setCrs(QgsCoordinateReferenceSystem(UTM))
    assert dialog.typed_crs.text() == ""
    QTest.keyClicks(dialog.typed_crs, "28354")
    for _ in "28354":
        QTest.keyClick(dialog.typed_crs, Qt.Key.Key_Backspace)
    assert dialog.crs.crs().authid() == UTM
    assert dialog.ok.isEnabled()


def test_what_the_user_changes_is_kept_with_the_layer(driver, headerless):
    dialog = opened(driver, headerless)
    driver.choose(dialog.roles.channel, "g_d")
    driver.choose(dialog.roles.ground.combo, "column_4")
    assert dialog.roles.elevation.combo.currentText() == "Not given"
    type_into(dialog.roles.clearance.number, "35")
    dialog.crs.setCrs(QgsCoordinateReferenceSystem(UTM))
    driver.press(dialog.ok)
    for _ in range(2):
        choices = driver.session.survey.choices
        assert (choices.elevation, choices.clearance) == (None, ("constant", 35))
        assert (choices.ground, choices.observed) == (("field", "column_4"), {"g_d": "column_5"})
        assert not choices.clearance_is_guess
        again = driver.session.survey.layer.clone()
        driver.session.project.addMapLayer(again)
        driver.session.setups.choose_survey(again)
        driver.settle()


def test_a_ubc_file_brings_its_ambient_field(driver):
    driver.press(opened(driver, FAULTS / "ubc_commented.mag").ok)
    session = driver.session
    assert (session.model.field, session.model.settings.field_is_guess) == (
        AmbientField(55_000, 70, 12),
        False,
    )
    assert session.survey.choices.observed == {"tmi": "column_4"}
    assert session.survey.data.sensors.up.tolist() == [35] * 12


def test_the_dialog_puts_latitude_and_longitude_in_order(driver):
    dialog = opened(driver, FAULTS / "walkmag_degrees_as_xy.txt")
    assert dialog.map.caption.endswith("46.512° N, 12.341° E")
    driver.choose(dialog.x_field, "X")
    assert "X looks like the latitude" in dialog.message.text()
    assert "Swap “Easting or longitude” and" in dialog.message.text()


def test_messages_name_the_dialogs_controls(driver, tmp_path):
    (tmp_path / "bad.csv").write_text("x,y\n1,2\n3\n4,5\n")
    assert "tick “Skip malformed rows”" in opened(driver, tmp_path / "bad.csv").message.text()
    rows = "".join(f"{n},{n % 7},1.234567890123\n" for n in range(60_000))
    (tmp_path / "late.csv").write_text(f"x,y,tmi\n{rows}5\n6,7,8\n")
    driver.press(opened(driver, tmp_path / "late.csv").ok)
    assert driver.heard(
        "Line 60002 of 'late.csv' has 1 values where 3 are expected. Correct it, or tick"
    )


def write_walk(path, *arguments, **options):
    east, north, readings, line, true = walked(*arguments, **options)
    rows = np.column_stack([line, 500_000 + east, 7_556_000 + north, readings])
    np.savetxt(path, rows, "%.4f", ",", header="line,x,y,tmi", comments=f"# {UTM}\n")
    return line, true


def test_a_lag_is_offered_and_corrected_in_a_new_layer(driver, tmp_path):
    line, true = write_walk(tmp_path / "walk.csv", 100, 0.6, level=6.0, noise=0.3)
    driver.press(opened(driver, tmp_path / "walk.csv").ok)
    tab, session = driver.bench.survey_tab, driver.session
    assert session.survey.choices.clearance == ("constant", 1)
    assert "lag their positions by 0.6 m" in tab.warnings.text()
    assert driver.heard("lag their positions")
    assert "toward 000° read 6 higher" in tab.warnings.text()
    session.survey.change(clearance=("constant", 0.4), clearance_is_guess=False)
    driver.settle()
    driver.press(tab.correct)
    driver.press(tab.lag_dialog.keep)
    assert session.survey.layer.name() == "walk_corrected"
    choices = session.survey.choices
    assert (choices.clearance, choices.observed) == (("constant", 0.4), {"tmi": "tmi_levelled"})
    assert (tab.correct.isHidden(), "lag" in tab.warnings.text()) == (True, False)
    out = read_layer(session.survey.layer.source())
    np.testing.assert_allclose(out["_y"] - out["y"], np.where(line % 2, 0.6, -0.6), atol=0.015)
    assert np.std(out["tmi_levelled"] - true) < 0.35
    original = read_layer(tmp_path / "walk.gpkg")
    np.testing.assert_array_equal(original["_y"], original["y"])


@pytest.mark.parametrize("lag", [0.0, -0.4])
def test_the_algorithm(driver, tmp_path, lag):
    line, _ = write_walk(tmp_path / "walk.csv", 105, lag)
    source = run("importsurvey", INPUT=tmp_path / "walk.csv", OUTPUT=tmp_path / "walk.gpkg")
    result = run("correctlines", INPUT=source["OUTPUT"], FIELD="tmi", OUTPUT=tmp_path / "o.gpkg")
    out = read_layer(result["OUTPUT"])
    assert (result["LAG"], result["LEVEL"]) == pytest.approx((lag, 0), abs=0.05 * abs(lag))
    np.testing.assert_allclose(
        out["_y"] - out["y"], lag * np.where(line % 2, 1, -1), atol=0.06 * abs(lag)
    )
    np.testing.assert_array_equal(out["tmi_levelled"], out["tmi"])


def test_the_clearance_that_the_dialog_shows_is_the_surveys(driver):
    dialog = opened(driver, FAULTS / "drone_components_as_pair.csv")
    shown = dialog.roles.clearance.number.value()
    driver.press(dialog.ok)
    assert driver.session.survey.choices.clearance == ("constant", shown)
    sample = SurveySample.of_layer(driver.session.survey.layer)
    assert guess_choices("id", sample).clearance == ("constant", shown)


def test_skipping_a_dumps_marks_is_warned_of(driver):
    dialog = opened(driver, FAULTS / "console_two_record_kinds.stn")
    dialog.skip.click()
    assert "skipped rows may hold the positions" in dialog.message.text()


def test_a_grid_is_shown_in_its_place(driver):
    dialog = opened(driver, FAULTS / "grid_easting_northing.nc")
    QTest.keyClicks(dialog.typed_crs, "MGA 54")
    assert dialog.map.caption == "The grid is 150 m across\n29.527° S, 140.291° E"


def test_a_channels_unit_is_shown_and_can_be_chosen(driver, tmp_path):
    rows = "".join(f"{50 * n},{n % 3},{1000 * n + 500}\n" for n in range(9))
    (tmp_path / "s.csv").write_text(f"x,y,tmi\n{rows}")
    dialog = opened(driver, tmp_path / "s.csv")
    driver.choose(dialog.roles.channel, "g_d")
    driver.choose(dialog.roles.channel_unit, "µm/s²")
    driver.choose(dialog.roles.channel, "tmi")
    assert dialog.roles.channel_unit.currentText() == "nT"
    driver.choose(dialog.roles.channel_unit, "pT")
    driver.press(dialog.ok)
    assert driver.session.survey.data.stations.columns["tmi"] == pytest.approx(np.arange(9) + 0.5)
