"""Interpreting an anomaly from the dock: by a click, and from the target list."""

import pytest
from qgis.core import QgsProject

from lodestone.core import Hole, Pipe
from lodestone.core.drilling.hole import forecast
from lodestone.plugin.files.layers import open_vector
from support.layers import TYPED_FIELD, UTM, run, write_layer
from support.workbench import GROUND, TWINS, at, open_survey, place, rows_over

SMALL = Pipe(east=0, north=0, elevation=GROUND - 200, radius=50, length=120, susceptibility=0.3)


def names(driver):
    return sorted(entry.row.name for entry in driver.session.model.entries)


def kinds_drawn(driver):
    kept = driver.session.fits.kept(driver.session.model.entries[0])
    return [sorted(body.kind for body in sample) for sample in kept.samples]


def test_a_click_on_twins_adds_both_in_one_step_and_the_gap_has_no_chance(driver, tmp_path):
    open_survey(driver, tmp_path / "s.gpkg", rows_over(TWINS, 0.5))
    first = place(driver, "interpret", -130, 20)
    assert names(driver) == ["body 1", "body 2"]
    assert driver.bench.model_tab.alternatives.rows[0][1].text() == "two pipes"
    gap = Hole(first.east + 140, first.north, GROUND, 0, 90, 400)
    for each in driver.session.holes.prospects():
        assert forecast(gap, each.body, each.samples).chance < 0.1
    driver.session.model.layer.undoStack().undo()
    driver.settle()
    assert names(driver) == []


def test_another_model_can_be_taken_and_all_their_samples_are_kept(driver, tmp_path):
    open_survey(driver, tmp_path / "s.gpkg", rows_over([SMALL], 1.0))
    best = place(driver, "interpret", 0, 0)
    table, model = driver.bench.model_tab.alternatives, driver.session.model
    drawn = kinds_drawn(driver)
    assert len(drawn) == 64
    assert len({tuple(kinds) for kinds in drawn}) > 1

    button, label, _ = table.rows[1]
    driver.press(button)
    assert (names(driver), driver.body.kind != best.kind) == (["body 1"], True)
    assert driver.body.kind in label.text()
    assert [each.isChecked() for each, _, _ in table.rows[:2]] == [False, True]
    assert sorted(kinds_drawn(driver)) == sorted(drawn)
    model.layer.undoStack().undo()
    driver.settle()
    assert (driver.body.kind, table.rows[0][0].isChecked()) == (best.kind, True)

    project = QgsProject.instance()
    path = project.fileName()
    assert project.write()
    project.clear()
    assert project.read(path)
    driver.settle()
    assert kinds_drawn(driver) == drawn
    assert best.kind in driver.session.fits.kept(model.entries[0]).models


@pytest.mark.parametrize("is_fitted_list", [False, True])
def test_a_target_of_two_bodies_is_accepted_and_rejected_whole(driver, tmp_path, is_fitted_list):
    open_survey(driver, tmp_path / "s.gpkg", rows_over(TWINS, 0.5))
    source = write_layer(tmp_path / "t.gpkg", [(at(-130, 20), {"name": "T1"})], UTM)
    if is_fitted_list:
        job = TYPED_FIELD | {"INPUT": tmp_path / "s.gpkg", "OBSERVED": "MAG_LEV", "TARGETS": source}
        job |= {"CLEARANCE_FIELD": "RadAlt", "GROUND_FIELD": "DTM", "KIND": "interpret"}
        source = run("fittargets", **job, OUTPUT=tmp_path / "o.gpkg")["OUTPUT"]
    QgsProject.instance().addMapLayer(open_vector(source, "list"))
    tab, targets = driver.bench.targets_tab, driver.session.targets
    driver.bench.show_tab(tab)
    driver.choose(tab.layer, "list")
    driver.bench.review.step(1)
    driver.settle()
    assert (len(targets.targets), len(targets.candidates)) == (1, 2)
    assert bool(targets.proposals) != is_fitted_list
    assert ". Two pipes" in tab.card.report.text()
    assert driver.curves.misfit.r2 > 0.99
    driver.press(tab.accept)
    assert names(driver) == ["T1", "T1.2"]
    assert all(each.samples for each in driver.session.holes.prospects())
    driver.session.model.select(driver.session.model.entries[0].id)
    driver.bench.show_tab(driver.bench.model_tab)
    driver.settle()
    assert "Models that the data allowed: two pipes" in driver.bench.model_tab.card.report.text()
    driver.press(tab.reject)
    assert names(driver) == []


def test_the_model_tab_reports_on_the_selected_body(driver, tmp_path):
    open_survey(driver, tmp_path / "s.gpkg", rows_over(TWINS, 0.5))
    driver.press("propose")
    tab, model = driver.bench.model_tab, driver.session.model
    place(driver, "ellipsoid", -130, 20)
    assert "fits much better as two bodies, so" in tab.card.warnings.text().splitlines()[0]
    assert "poor fit" in tab.card.headline.text()
    first = model.current
    place(driver, "interpret", 700, 600)
    assert "fits much better as two bodies, so" not in tab.card.warnings.text()
    model.select(first.id)
    driver.settle()
    assert "fits much better as two bodies, so" in tab.card.warnings.text()
    assert tab.card.headline.text() == f"{first.row.label}: poor fit, do not rely on it"
