"""Several surveys over one model, and the user's control of what a fit may change."""

import re
from dataclasses import replace

import pytest
from qgis.core import QgsProject
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtTest import QTest

from lodestone.plugin.files.layers import open_vector
from support.drill_tables import DENSITY, gravity_rows
from support.driving import reveal, type_into
from support.layers import UTM, write_layer
from support.workbench import GROUND, LENS, at, place_truth


@pytest.fixture
def both(magnetic, tmp_path):
    """The gravity survey is shown. It has no heights but its clearance."""
    place_truth(magnetic, LENS.changed(dip=58))
    source = write_layer(tmp_path / "gravity.gpkg", gravity_rows(), UTM)
    layer = QgsProject.instance().addMapLayer(open_vector(source, "gravity"))
    magnetic.session.setups.choose_survey(layer)
    magnetic.settle()
    magnetic.session.survey.change(clearance=("constant", 1.0))
    magnetic.bench.show_tab(magnetic.bench.model_tab)
    magnetic.settle()
    return magnetic


def test_gravity_is_fitted_with_the_magnetics_and_both_are_shown(both):
    tab = both.bench.model_tab
    assert [(box.text(), box.isChecked()) for box in tab.surveys.values()] == [
        ("Fit with survey", True)
    ]
    assert both.curves.track.sensors.up == pytest.approx(GROUND + 1)
    both.press("fit")
    assert both.body.dip == pytest.approx(LENS.dip, abs=1)
    assert both.body.density * both.body.volume() == pytest.approx(DENSITY * LENS.volume(), 0.03)
    assert re.search(
        "gravity, over .* mGal, R².*survey, over .* nT, R²", tab.card.report.text(), re.S
    )
    ((name, magnetics),) = both.curves.others
    assert name == "survey"
    assert min(both.curves.misfit.r2, magnetics.misfit.r2) > 0.99

    both.bench.hole_actions.plan()
    for page in (both.bench.drill_tab, tab):
        both.bench.show_tab(page)
        both.settle()
        assert both.bench.tabs.currentWidget().horizontalScrollBar().maximum() == 0

    both.choose_image("Show survey")
    assert [name for name, _ in both.curves.others] == ["gravity"]
    assert not both.session.fits.kept(both.session.model.entries[0]).is_stale
    assert re.search(
        "gravity, over .* mGal, R².*survey, over .* nT, R²", tab.card.report.text(), re.S
    )


def test_a_body_with_no_density_leaves_the_gravity_regional_a_plane(both):
    both.press("fit")
    assert both.session.regional.current().surfaces["g_d"].patches
    both.type("density", "0")
    assert not both.session.regional.current().surfaces["g_d"].patches


def test_a_survey_that_the_joint_fit_leaves_unexplained_is_named(both):
    both.bench.actions.set_values(both.session.model.current, free="depth", density=-50.0)
    both.bench.actions.set_values(both.session.model.current, bounds="density=-60..-40")
    both.press("fit")
    assert "The model does not fit gravity" in both.bench.model_tab.card.warnings.text()


def test_a_further_survey_leaves_the_default_tick(both):
    joint = both.session.joint
    (magnetics,) = joint.ticked()
    copy = QgsProject.instance().addMapLayer(joint.layer(magnetics).clone())
    setup = joint.setups[magnetics]
    joint.add(replace(setup, choices=replace(setup.choices, layer=copy.id())))
    assert joint.ticked() == [magnetics, copy.id()]


def test_a_bound_that_the_body_breaks_is_enforced_though_it_fits_worse(magnetic):
    place_truth(magnetic, LENS)
    magnetic.bench.actions.set_values(magnetic.session.model.current, bounds="dip=75..")
    magnetic.press("fit")
    assert magnetic.body.dip == pytest.approx(75, abs=0.01)


def test_an_unticked_survey_is_left_out_and_stays_so_on_reopening(both):
    (box,) = both.bench.model_tab.surveys.values()
    both.press(box)
    assert QgsProject.instance().write()
    assert QgsProject.instance().read()
    both.settle()
    assert (both.session.joint.ticked(), list(both.curves.others)) == ([], [])
    assert both.curves.track.sensors.up == pytest.approx(GROUND + 1)


@pytest.fixture
def two(magnetic):
    """The lens and a small second body, both wrong. The lens is selected."""
    place_truth(magnetic, LENS.changed(dip=60))
    model = magnetic.session.model
    small = magnetic.body.changed(east=600, a=40, b=30, c=20, name="small")
    magnetic.bench.actions.add(small, model.frame, GROUND)
    model.select(model.entries[0].id)
    magnetic.settle()
    return magnetic


def bodies(driver):
    return [entry.body for entry in driver.session.model.entries]


def test_one_click_locks_a_body_against_fits_and_drags(two):
    lens, small = bodies(two)
    two.press(two.bench.model_tab.bodies.lock)
    two.drag_section(0, -60)
    two.press("fit")
    assert bodies(two)[0] == lens
    assert bodies(two)[1] != small


def test_one_click_fits_only_the_selected_body(two):
    _, small = bodies(two)
    two.bench.show_tab(two.bench.model_tab)
    two.press(two.bench.model_tab.selected)
    assert bodies(two)[0].dip == pytest.approx(LENS.dip, abs=2)
    assert bodies(two)[1] == small
    assert two.bench.tabs.currentWidget().horizontalScrollBar().maximum() == 0


def test_a_position_is_typed_and_bounded_in_map_coordinates(magnetic):
    place_truth(magnetic, LENS)
    x = at(0, 0)[0]
    type_into(magnetic.bench.model_tab.bodies.form.place[0], f"{x + 80:.0f}")
    magnetic.settle()
    assert magnetic.session.model.current.row.x == pytest.approx(x + 80)
    magnetic.bench.show_tab(magnetic.bench.model_tab)
    magnetic.settle()
    type_into(magnetic.bench.model_tab.bounds["east"][0], f"{x + 50:.0f}")
    magnetic.settle()
    magnetic.press("fit")
    assert x + 49.99 < magnetic.session.model.current.row.x < x + 55


def test_a_measured_susceptibility_is_typed_and_honoured(magnetic):
    place_truth(magnetic, LENS)
    magnetic.bench.show_tab(magnetic.bench.model_tab)
    magnetic.settle()
    for box, text in zip(magnetic.bench.model_tab.measured["susceptibility"], ("0.5", "0.00001")):
        type_into(box, text)
        magnetic.settle()
    magnetic.press("fit")
    assert magnetic.body.susceptibility == pytest.approx(0.5, abs=0.01)


def test_a_spread_typed_after_tab_replaces_the_one_that_was_offered(magnetic):
    place_truth(magnetic, LENS)
    tab = magnetic.bench.model_tab
    magnetic.bench.show_tab(tab)
    mean, spread = tab.measured["remanence"]
    reveal(mean)
    mean.window().activateWindow()
    mean.setFocus()
    magnetic.settle()
    QTest.keyClicks(mean, "900")
    QTest.keyClick(mean, Qt.Key.Key_Tab)
    magnetic.settle()
    assert (spread.hasFocus(), spread.value()) == (True, 270)
    QTest.keyClicks(spread, "50")
    QTest.keyClick(spread, Qt.Key.Key_Return)
    magnetic.settle()
    assert magnetic.session.model.current.row.values["measured"] == "remanence=900+-50"
