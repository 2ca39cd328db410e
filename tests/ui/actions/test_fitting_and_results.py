import sqlite3

import numpy as np
import pytest
from qgis.core import QgsProject
from qgis.PyQt.QtWidgets import QPushButton

from lodestone.core import forward
from support.driving import type_into, wait_until
from support.layers import ON_MERIDIAN, UTM, csv_layer, files_in, read_layer, read_raster
from support.physics import FIELD
from support.workbench import (
    GROUND,
    LENS,
    PLATE,
    TMI,
    magnetic_rows,
    open_survey,
    open_survey_as,
    place,
    place_truth,
    true_position,
)


def test_a_fit_updates_the_curve_and_is_one_undo_step(magnetic):
    start = place(magnetic, "ellipsoid", 100, 50)
    drafts = []
    magnetic.session.model.drafted.connect(lambda: drafts.append(magnetic.curves.misfit.rms))
    magnetic.press(magnetic.bench.model_tab.button)
    assert drafts
    assert (*true_position(magnetic), magnetic.body.elevation) == pytest.approx(
        (0, 0, LENS.elevation), abs=1
    )
    assert "R² 1.000" in magnetic.bench.model_tab.card.report.text()
    layer = magnetic.session.model.layer
    assert next(layer.getFeatures())["sd_depth"] < 1
    layer.undoStack().undo()
    magnetic.settle()
    assert (magnetic.body.a, magnetic.body.elevation) == (start.a, start.elevation)


def test_ticks_bounds_and_the_choice_of_data(magnetic):
    place_truth(magnetic, LENS)
    magnetic.type("depth", "400")
    form, tab = magnetic.bench.model_tab.bodies.form, magnetic.bench.model_tab
    for name, box in form.free.items():
        if box.isChecked() and name != "depth":
            box.click()
    magnetic.settle()
    type_into(tab.bounds["depth"][0], "300")
    magnetic.choose(tab.options.scope, "This line")
    magnetic.press(tab.button)
    assert (magnetic.body.elevation, magnetic.body.a) == pytest.approx((GROUND - 300, 260), abs=0.6)
    assert "Over 81 stations" in tab.card.report.text()
    assert "depth at a bound" in tab.card.warnings.text()
    magnetic.choose(tab.options.scope, "Selected stations")
    magnetic.press(tab.button)
    assert magnetic.heard("No station is selected")
    magnetic.session.survey.layer.selectByIds(list(range(300, 400)))
    magnetic.type("depth", "400")
    magnetic.press(tab.button)
    assert "Over 100 stations" in tab.card.report.text()


def test_a_fit_that_gets_worse_changes_nothing(magnetic):
    place_truth(magnetic, LENS)
    # The body is right but stands out of this ground, and any fit must bury it.
    magnetic.bench.actions.set_values(
        magnetic.session.model.current, free="depth", ground=LENS.elevation + 10, depth=10.0
    )
    magnetic.press("fit")
    assert magnetic.body.elevation == LENS.elevation
    assert "nothing was changed" in magnetic.bench.model_tab.card.report.text()


def test_stopping_keeps_the_best_so_far_and_an_edit_drops_the_fit(magnetic):
    place(magnetic, "ellipsoid", 100, 50)
    tab, before = magnetic.bench.model_tab, magnetic.curves.misfit.rms
    tab.button.click()
    assert tab.button.text() == "Stop"
    wait_until(lambda: magnetic.session.model.draft)
    magnetic.press(tab.button)
    assert "stopped" in tab.card.warnings.text()
    assert magnetic.curves.misfit.rms < before
    tab.button.click()
    magnetic.type("depth", "777")
    assert magnetic.body.elevation == GROUND - 777


def test_one_click_proposes_a_body(magnetic):
    magnetic.press("propose")
    place(magnetic, "ellipsoid", 50, 150)
    assert (*true_position(magnetic), magnetic.body.elevation) == pytest.approx(
        (0, 0, LENS.elevation), abs=2
    )


def test_an_em_fit_with_the_overburden_is_undone_whole(em):
    place(em, "conductor", 60, 0)
    em.press(em.bench.model_tab.options.switches["conductance"])
    em.press("fit")
    assert (em.body.dip, em.body.radius, em.session.model.settings.conductance) == pytest.approx(
        (PLATE.dip, 70, 1.5), rel=0.01
    )
    em.session.model.layer.undoStack().undo()
    assert em.session.model.settings.conductance == 0


def test_rasters_replace_the_earlier_ones(magnetic, tmp_path):
    place_truth(magnetic, LENS)
    for depth in ("400", "250"):
        magnetic.type("depth", depth)
        magnetic.press("rasters")
    (layer,) = QgsProject.instance().mapLayersByName("Modelled tmi")
    out = read_raster(layer.source())
    east, north = (out["_x"] - ON_MERIDIAN[0]) / 0.9996, (out["_y"] - ON_MERIDIAN[1]) / 0.9996
    np.testing.assert_allclose(
        out["tmi"], forward([LENS], (east, north, GROUND + 80), FIELD)["tmi"], atol=0.02
    )
    assert sorted(file.name for file in tmp_path.glob("*.tif")) == ["model_grid.tif"]
    assert layer.renderer().type() == "singlebandpseudocolor"


@pytest.mark.parametrize("name", ["s.gpkg", "s.shp", "memory"])
def test_fields_replace_only_lodestones_own(driver, tmp_path, name):
    layer = open_survey_as(driver, tmp_path, name, magnetic_rows(residual=7))
    place_truth(driver, LENS)
    rows = driver.bench.survey_tab.magnetic.channels.rows
    driver.choose(rows[1][0], "b_d")
    driver.press("fields")
    assert layer.fields().names()[-4:] == ["mod_tmi", "mod_b_d", "regional", "residual_2"]
    driver.choose(rows[1][0], "Remove")
    driver.press("fields")
    assert layer.fields().names()[-4:] == ["residual", "mod_tmi", "regional", "residual_2"]
    out = {
        n: np.array([f[n] for f in layer.getFeatures()])
        for n in ("mod_tmi", "residual", "regional")
    }
    out = out if name == "memory" else read_layer(tmp_path / name)
    assert out["mod_tmi"] == pytest.approx(TMI, abs=0.01)
    assert out["regional"] == pytest.approx(30, abs=0.01)
    assert set(out["residual"]) == {7}


def take_the_offer(driver):
    (button,) = driver.iface.messageBar().currentItem().findChildren(QPushButton)
    driver.press(button)
    (copy,) = (
        layer for layer in QgsProject.instance().mapLayers().values() if "modelled" in layer.name()
    )
    return read_layer(copy.source())


def test_a_csv_survey_is_offered_a_copy(driver, tmp_path):
    lines = [
        f"{x},{y},{values['Line']},80,200,{values['MAG_LEV']}" for (x, y), values in magnetic_rows()
    ]
    (tmp_path / "s.csv").write_text("x,y,line,radalt,dem,tmi\n" + "\n".join(lines))
    open_survey(driver, csv_layer(tmp_path / "s.csv", "x", "y", UTM))
    place_truth(driver, LENS)
    for _ in range(2):
        driver.press("fields")
        assert driver.heard("not CSV")
        assert take_the_offer(driver)["mod_tmi"] == pytest.approx(TMI, abs=0.01)


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        ("locked", "locked"),
        ("read-only", "read-only"),
        ("names", "10 characters"),
        ("editing", "being edited"),
    ],
)
def test_a_layer_that_cannot_take_the_fields_is_left_as_it_was(driver, tmp_path, fault, words):
    (tmp_path / "data").mkdir()
    path = tmp_path / "data" / ("s.shp" if fault == "names" else "s.gpkg")
    layer = open_survey(driver, path, magnetic_rows())
    place_truth(driver, LENS)
    driver.choose(driver.bench.survey_tab.magnetic.channels.rows[1][0], "total_gradient")
    layer.setReadOnly(fault == "read-only")
    if fault == "editing":
        layer.startEditing()
    lock = sqlite3.connect(path if fault == "locked" else ":memory:", isolation_level=None)
    lock.execute("BEGIN IMMEDIATE")
    before = list(read_layer(path)), list(files_in(path.parent))
    driver.press("fields")
    lock.close()
    assert driver.heard(words), driver.messages
    assert (list(read_layer(path)), list(files_in(path.parent))) == before
    assert "mod_total_gradient" in take_the_offer(driver)


def test_no_result_is_made_from_a_fits_trial_values(magnetic, tmp_path):
    place(magnetic, "ellipsoid", 100, 50)
    magnetic.bench.model_tab.button.click()
    for name in ("rasters", "fields", "copy"):
        magnetic.plugin.toolbar.buttons[name].trigger()
    magnetic.settle()
    assert sum("A fit is running" in message for message in magnetic.messages) == 3
    assert not list(tmp_path.glob("model_*"))
