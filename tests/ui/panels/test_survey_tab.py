"""The Survey tab: what it shows for each kind of survey, and its warnings, one at a time."""

import dataclasses
import json

import pytest
from qgis.core import QgsProject
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QAbstractButton, QFileDialog, QLineEdit

from lodestone.core import AemSystem
from lodestone.ui.widgets import Fold
from support.driving import type_into
from support.layers import UTM
from support.workbench import magnetic_rows


def folds(tab):
    """Whether each fold on show is open, by its heading."""
    shown = (each for each in tab.findChildren(Fold) if each.isVisible())
    return {each.heading.text(): each.heading.isChecked() for each in shown}


def imported(driver, path, crs):
    """Imports lines that have no height and no date, and one station with no reading."""
    rows = [f"{row['Line']},{x},{y},{row['MAG_LEV']}" for (x, y), row in magnetic_rows()]
    rows[5] = rows[5].rpartition(",")[0] + ","
    path.write_text(f"# {crs}\n" * bool(crs) + "line,x,y,tmi\n" + "\n".join(rows))
    driver.press("import")
    dialog = driver.bench.import_dialog
    dialog.chooser.findChild(QLineEdit, "fileNameEdit").setText(str(path))
    dialog.chooser.accept()
    driver.press(dialog.ok)
    return driver.bench.survey_tab


def answer(driver, text):
    """Types into whatever has the keyboard."""
    QTest.keyClicks(driver.iface.focusWidget(), text)
    QTest.keyClick(driver.iface.focusWidget(), Qt.Key.Key_Return)
    driver.settle()


def test_there_is_only_import_before_a_survey(driver):
    driver.press("lodestone")
    tab = driver.bench.survey_tab
    buttons = [each for each in tab.findChildren(QAbstractButton) if each.isVisible()]
    assert (buttons, tab.layer.isVisible()) == ([tab.import_button], False)
    driver.press(tab.import_button)
    driver.bench.import_dialog.chooser.reject()
    assert not driver.bench.import_dialog.isVisible()


def test_the_warnings_are_settled_one_at_a_time(driver, tmp_path, qtbot):
    tab = imported(driver, tmp_path / "s.csv", UTM)
    remedies = (tab.true_height, tab.magnetic.true_date, tab.select_left_out)
    assert [each.isVisible() for each in remedies] == [True, False, False]
    assert tab.status.text().count("(guessed)") == 2
    assert not any(folds(tab).values())
    driver.press(tab.warnings.more)
    assert all(each.isVisible() for each in remedies)

    tab.true_height.setFocus()
    answer(driver, "-5")
    assert driver.heard("cannot be negative")
    answer(driver, "60")
    assert [each.isVisible() for each in remedies] == [False, True, False]
    answer(driver, "1990")
    assert [each.isVisible() for each in remedies] == [False, False, True]
    assert driver.session.survey.data.clearance == 60
    assert driver.session.survey.choices.date == "1990-07-01"
    assert "guessed" not in tab.status.text()
    with qtbot.waitSignal(tab.interpretAsked, timeout=1000):
        tab.interpret.click()

    driver.choose(tab.magnetic.channels.rows[0].channel, "g_d")
    assert list(folds(tab)) == ["Channels", "Heights", "Regional", "Lines"]
    assert "nT" not in tab.status.text()


def test_a_local_grid_asks_for_its_field_from_its_y_axis(driver, tmp_path):
    tab = imported(driver, tmp_path / "s.csv", "")
    assert not folds(tab)["Ambient field"]
    tab.true_height.setFocus()
    answer(driver, "60")
    assert folds(tab)["Ambient field"]
    answer(driver, "51000")
    assert driver.session.model.field.intensity == 51_000
    box = tab.magnetic.values["declination"]
    assert "y axis" in box.parentWidget().layout().labelForField(box).text()
    assert not tab.magnetic.date.isVisible()
    for name in ("inclination", "declination"):
        type_into(tab.magnetic.values[name], "45")
    driver.settle()
    assert "ambient field" not in tab.warnings.text()


def test_a_preset_system_is_a_guess_until_it_is_kept_or_replaced(em, tmp_path, monkeypatch):
    tab = em.bench.survey_tab
    assert "Ambient field" not in folds(tab)
    assert "EM system is a guess" in tab.warnings.text()
    em.press(tab.em.confirm)
    assert QgsProject.instance().write()
    assert QgsProject.instance().read()
    em.settle()
    assert (tab.warnings.text(), tab.interpret.isEnabled()) == ("", True)

    em.session.model.change_settings(system=AemSystem.read("vtem"))
    em.settle()
    assert "34 windows, but the survey has 16" in tab.warnings.text()
    assert (folds(tab)["EM system"], tab.em.confirm.isVisible()) == (True, False)
    assert not tab.interpret.isEnabled()
    own = dataclasses.replace(AemSystem.read("geotem"), name="Ours")
    (tmp_path / "own.json").write_text(json.dumps(own.to_dict()))
    monkeypatch.setattr(QFileDialog, "getOpenFileName", lambda *_: (tmp_path / "own.json", ""))
    em.press(tab.em.load)
    assert (em.session.model.settings.system, tab.warnings.text()) == (own, "")


@pytest.mark.parametrize("survey", ["magnetic", "em"])
def test_the_folds_and_dialogs_fit_a_small_screen(request, survey):
    driver = request.getfixturevalue(survey)
    tab = driver.bench.survey_tab
    for fold in tab.findChildren(Fold):
        fold.set_open(True)
    driver.settle()
    assert tab.minimumSizeHint().width() < 290
    driver.press(tab.em.edit if survey == "em" else tab.import_button)
    dialog = tab.em.dialog or driver.bench.import_dialog
    assert (dialog.width() <= 1366, dialog.height() <= 768 - 100) == (True, True)
