"""From a threshold to a crew's list, by the Targets tab's own controls."""

import pytest
from qgis.core import QgsProject
from qgis.PyQt.QtCore import QMetaObject, Qt
from qgis.PyQt.QtWidgets import QFileDialog

from lodestone.plugin.targets.fitted_list import FittedList
from support.driving import table_rows, type_into, wait_until
from support.layers import run
from support.steel import BALLS, GROUND, MASSES, read_points, read_table, steel_rows
from support.workbench import open_survey


@pytest.fixture
def tab(driver, tmp_path):
    open_survey(driver, tmp_path / "walk.gpkg", steel_rows())
    tab = driver.bench.targets_tab
    driver.bench.show_tab(tab)
    type_into(tab.threshold, "10")
    driver.press(tab.find_button)
    return tab


@pytest.fixture
def export(driver, tab, tmp_path, monkeypatch):
    def press(name="digs.csv"):
        chosen = (str(tmp_path / name), "")
        monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_: chosen)
        driver.press(tab.export)
        return tmp_path / name

    return press


def qualities(path):
    return [row["quality"] for row in read_table(path)]


def test_a_list_is_fitted_reviewed_kept_and_outdated(driver, tab, export, tmp_path):
    session, project = driver.session, QgsProject.instance()
    assert (tab.threshold_label.text(), tab.kind.value()) == ("Threshold (nT)", "dipole")
    assert [float(row["amplitude"]) > 10 for row in table_rows(tab.list)] == [True] * 3
    driver.press(tab.fit_all)
    assert driver.heard("3 of 3 targets were fitted")
    assert (tab.card.headline.text(), tab.card.report.text()) == (
        "Dipole 'T1': good fit",
        "R² 1.00.",
    )
    driver.press(tab.accept)
    driver.press(tab.reject)
    assert [entry.row.name for entry in session.model.entries] == ["T1"]

    path = project.fileName()
    assert project.write()
    project.clear()
    assert project.read(path)
    driver.settle()
    session.targets.proposals.clear()
    assert tab.threshold.value() == 10
    rows = read_table(export())
    assert [(row["name"], row["quality"]) for row in rows] == [("T1", "good"), ("T3", "good")]
    for row, index in zip(rows, (0, 2)):
        assert float(row["depth_m"]) == pytest.approx(GROUND - BALLS[index].elevation, abs=0.02)
        assert float(row["iron_kg"]) == pytest.approx(MASSES[index], rel=0.06)
    assert [each["name"] for each in read_points(export("d.gpx"), "GPX")] == ["T1", "T3"]

    def by_algorithm():
        job = {"TARGETS": session.targets.layer, "BODIES": session.model.layer}
        run("exportdiglist", **job, OUTPUT=tmp_path / "a.csv")
        return tmp_path / "a.csv"

    assert read_table(by_algorithm()) == rows

    session.survey.change(clearance_is_guess=True)
    driver.settle()
    assert qualities(export()) == ["poor"] * 2
    assert driver.heard("guessed sensor height")

    driver.bench.show_tab(driver.bench.survey_tab)
    session.survey.change(clearance=("constant", 0.6))
    driver.settle()
    assert qualities(export()) == qualities(by_algorithm()) == ["out of date"] * 2


def test_stopping_keeps_what_is_done_and_edits_outdate_it(driver, tab, export, monkeypatch):
    session, values = driver.session, FittedList._values
    driver.bench.show_tab(driver.bench.survey_tab)
    driver.settle()
    session.targets.proposals.clear()

    def stop_after_first(*arguments):
        QMetaObject.invokeMethod(tab.fit_all, "click", Qt.ConnectionType.BlockingQueuedConnection)
        return values(*arguments)

    with monkeypatch.context() as patch:
        patch.setattr(FittedList, "_values", stop_after_first)
        driver.press(tab.fit_all)
    assert qualities(export()) == ["good", "not fitted", "not fitted"]
    driver.press(tab.fit_all)
    assert driver.heard("2 of 2 targets were fitted")

    layer = session.targets.layer
    layer.startEditing()
    layer.translateFeature(session.targets.targets[1].row.feature_id, 2, 0)
    layer.commitChanges()
    driver.settle()
    assert qualities(export()) == ["good", "out of date", "good"]

    survey, before = session.survey.layer, session.survey.data
    survey.startEditing()
    survey.changeAttributeValue(1, survey.fields().lookupField("MAG_LEV"), 1.5)
    survey.commitChanges()
    # The dock reads an edited survey again after a delay, and exports nothing meanwhile.
    wait_until(lambda: session.survey.data not in (None, before))
    driver.settle()
    assert qualities(export()) == ["out of date"] * 3


def test_an_airborne_survey_is_interpreted_by_default_and_bad_requests_are_refused(magnetic):
    tab = magnetic.bench.targets_tab
    magnetic.bench.show_tab(tab)
    magnetic.settle()
    assert tab.kind.value() == "interpret"
    type_into(tab.threshold, "-5")
    assert magnetic.heard("must be above 0")
    assert tab.threshold.value() is None
    magnetic.press(tab.fit_all)
    assert magnetic.heard("Find the targets first")


def test_an_accepted_target_says_when_its_values_are_out_of_date(driver, tab, export):
    driver.press(tab.fit_all)
    driver.press(tab.accept)
    tab.list.selectRow(0)
    driver.settle()
    assert list(tab.card.numbers.rows) == ["depth to centre"]
    assert "out of date" not in tab.card.headline.text()
    driver.session.survey.change(clearance=("constant", 0.9))
    driver.settle()
    assert "out of date" in tab.card.headline.text()
    export()
    assert driver.heard("Some targets have no depth")
