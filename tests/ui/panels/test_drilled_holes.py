"""Drilled holes in the workbench: their tables, a recorded result, and readings down them."""

import numpy as np
import pytest
from qgis.core import QgsProject
from qgis.PyQt.QtCore import Qt

from lodestone.core import forward
from lodestone.ui.actions.hand_over import export_holes, listed_holes, table_paths
from support.drill_tables import logged, write_csv, write_hole_tables
from support.driving import type_into
from support.known import passes_through
from support.physics import FIELD
from support.workbench import LENS, at, open_survey, place_truth, rows_over

HOLES = [logged("DD1", -60, 0, 90, 75), logged("DD2", 300, 0)]


@pytest.fixture
def tab(driver, tmp_path):
    open_survey(driver, tmp_path / "survey.gpkg", rows_over([LENS], 2))
    place_truth(driver, LENS)
    driver.bench.show_tab(driver.bench.drill_tab)
    driver.settle()
    return driver.bench.drill_tab


def load(driver, tab, folder):
    driver.press(tab.drilled)
    tab.dialog.choose_file("collars", write_hole_tables(folder, HOLES)[0])
    driver.settle()


def tick(driver, dialog, value):
    (item,) = dialog.values.findItems(value, Qt.MatchFlag.MatchExactly)
    item.setCheckState(Qt.CheckState.Checked)
    driver.settle()


def intercepts(driver):
    return {each.name: each.intercepts for each in driver.session.drilled.results()}


def test_tables_are_read_drawn_fitted_and_reopened(driver, tab, tmp_path):
    load(driver, tab, tmp_path)
    assert "2 with no result" in tab.dialog.status.text()
    tick(driver, tab.dialog, "BIF")
    expected = {each.name: each.intercepts for each in HOLES}
    assert (intercepts(driver), tab.dialog.problems.isHidden()) == (expected, True)
    tab.dialog.reject()

    (drawn,) = QgsProject.instance().mapLayersByName("Drilled holes")
    box = drawn.extent()
    assert (box.xMinimum(), box.xMaximum()) == pytest.approx([at(-60, 0)[0], at(300, 0)[0]], abs=1)
    driver.type("c", "30")
    driver.press("fit")
    assert driver.body.contains(*driver.session.drilled.results()[0].at(np.mean(expected["DD1"])))
    report = driver.bench.model_tab.card.report.text()
    assert "DD1 is matched to" in report
    assert "DD2 is barren, and misses the model" in report

    assert QgsProject.instance().write()
    assert QgsProject.instance().read()
    driver.settle()
    assert intercepts(driver) == expected
    assert len(QgsProject.instance().mapLayersByName("Drilled holes")) == 1
    assert not driver.session.fits.kept(driver.session.model.entries[0]).is_stale


def test_a_threshold_and_feet(driver, tab, tmp_path):
    load(driver, tab, tmp_path)
    driver.choose(tab.dialog.column, "Fe")
    type_into(tab.dialog.threshold, "20")
    driver.choose(tab.dialog.unit, "Feet")
    assert intercepts(driver)["DD1"] == pytest.approx(0.3048 * np.array(HOLES[0].intercepts))
    assert "below the ground: check their datum" in tab.dialog.warnings.text()


def test_tables_that_cannot_be_read_stop_a_fit(driver, tab, tmp_path):
    driver.press(tab.drilled)
    tab.dialog.choose_file("collars", write_csv(tmp_path / "t.csv", [("a", "b"), (1, 2)]))
    driver.settle()
    before = driver.body
    driver.press("fit")
    assert driver.heard("The drilled holes cannot be read")
    assert driver.body == before


def test_a_miss_takes_one_click_and_no_sample_of_the_next_fit_passes_through(driver, tab):
    session = driver.session
    driver.press("fit")
    driver.bench.show_tab(tab)
    driver.press(tab.plan)
    planned = session.holes.current.hole
    driver.bench.hole_actions.change(session.holes.current, planned.changed(east=-150, dip=90))
    driver.press(tab.missed)
    (miss,) = session.drilled.results()
    assert not miss.intercepts
    assert not any("hance" in name for name in tab.tables[0].rows)
    assert session.fits.kept(session.model.entries[0]).is_stale
    driver.press("fit")
    (prospect,) = session.holes.prospects()
    assert prospect.samples
    assert not any(passes_through(miss, each) for each in prospect.samples)
    session.holes.layer.undoStack().undo()
    driver.settle()
    assert session.drilled.results() == []


def test_a_result_is_taken_in_even_where_the_fit_finds_nothing_better(driver, tab):
    session = driver.session
    driver.press("fit")
    driver.bench.hole_actions.plan()
    # The body as it stands is outside this bound, and fits better than any within it.
    driver.bench.actions.set_values(session.model.current, bounds="dip=70..")
    driver.bench.hole_actions.change(
        session.holes.current, session.holes.current.hole.changed(east=-150, dip=90)
    )
    driver.bench.hole_actions.record([])
    driver.settle()
    driver.press("fit")
    assert driver.body.dip >= 70
    assert not session.fits.kept(session.model.entries[0]).is_stale


def test_a_hit_is_typed_exported_and_read_back_as_the_same_hole(driver, tab, tmp_path):
    session = driver.session
    driver.press(tab.plan)
    for box, text in zip(tab.intercept, ("150", "212.5")):
        type_into(box, text)
        driver.settle()
    (recorded,) = session.drilled.results()
    assert recorded.intercepts == ((150, 212.5),)
    paths = table_paths(tmp_path / "out.csv", listed_holes(session))
    export_holes(session, *paths)
    driver.press(tab.drilled)
    tab.dialog.choose_file("collars", paths[0])
    driver.settle()
    (read,) = (each.result for each in session.drilled.tabled())
    assert read.intercepts == recorded.intercepts
    assert read.trace[:, [0, -1]] == pytest.approx(recorded.trace, abs=0.05)
    assert len(session.drilled.results()) == 1


def test_readings_down_a_hole_are_plotted_against_depth_and_fitted(driver, tab, tmp_path):
    load(driver, tab, tmp_path)
    tick(driver, tab.dialog, "BIF")
    depths = np.arange(5.0, 401, 5)
    vector = forward([LENS], tuple(HOLES[1].at(depths)), FIELD, ["b_n", "b_e", "b_d"])
    rows = [("DD2", *each) for each in zip(depths, *(b + 9000 for b in vector.values()))]
    path = write_csv(tmp_path / "probe.csv", [("HoleID", "Depth", "Bn", "Be", "Bd"), *rows])
    tab.dialog.choose_file("readings", path)
    driver.settle()
    session = driver.session
    (downhole,) = session.joint.ticked()
    assert session.survey.layer.name() == "survey"
    session.setups.choose_survey(session.joint.layer(downhole))
    driver.settle()
    curves = driver.curves
    assert (curves.track.name, len(curves.panels)) == ("DD2", 3)
    assert curves.track.distance == pytest.approx(depths, abs=0.01)
    assert curves.misfit.r2 > 0.9999
    driver.type("depth", "290")
    driver.press("fit")
    assert driver.body.elevation == pytest.approx(LENS.elevation, abs=2)
    assert "survey, over" in driver.bench.model_tab.card.report.text()
