"""A fit's window, and what the dock shows of how sure a fit is."""

import dataclasses
import re

import numpy as np
import pytest
from qgis.core import QgsProject

from lodestone.core import Pipe, forward
from lodestone.plugin.compat import new_field
from support.driving import type_into, wait_until
from support.physics import FIELD
from support.workbench import (
    EAST,
    GROUND,
    LENS,
    NORTH,
    TMI,
    at,
    magnetic_rows,
    open_survey,
    place,
    place_truth,
    true_position,
)

NOISE = np.random.default_rng(0).normal(0, 0.5, len(TMI))
LEVELS = 25 * np.cos(NORTH / 77)


def open_with(driver, tmp_path, values):
    rows = [(xy, row | {"MAG_LEV": value}) for (xy, row), value in zip(magnetic_rows(), values)]
    open_survey(driver, tmp_path / "s.gpkg", rows)
    return driver


@pytest.fixture
def clicked(driver, tmp_path):
    """A survey with noise and line levels, and a body from one click."""
    open_with(driver, tmp_path, TMI + NOISE + LEVELS)
    driver.press("propose")
    place(driver, "ellipsoid", 50, 150)
    return driver


def circles(driver):
    return np.array(driver.session.fits.settings.circles)


def stations_fitted(driver):
    return int(re.search(r"Over ([0-9]+) stations", driver.bench.model_tab.card.report.text())[1])


def test_the_window_covers_a_shallow_wide_pipe_and_stays_put(driver, tmp_path):
    wide = Pipe(east=0, north=0, elevation=GROUND - 5, radius=450, length=300, susceptibility=0.02)
    open_with(driver, tmp_path, forward([wide], (EAST, NORTH, GROUND + 80), FIELD)["tmi"] + NOISE)
    place_truth(driver, wide)
    driver.press("fit")
    window, count = circles(driver), stations_fitted(driver)
    assert window[0, 2] > 1.3 * 450
    for _ in range(2):
        driver.press("fit")
        assert (circles(driver) == window).all()
        assert stations_fitted(driver) == count
        assert (*true_position(driver), driver.body.radius) == pytest.approx((0, 0, 450), abs=5)
    tab = driver.bench.model_tab
    after, before = re.findall(r"RMS ([0-9.]+)", tab.card.report.text() + tab.notes.text())
    assert after == before


def test_the_window_is_drawn_moved_sized_and_reset(magnetic):
    place_truth(magnetic, LENS)
    magnetic.bench.actions.set_values(magnetic.session.model.current, free="depth")
    tab = magnetic.bench.model_tab
    magnetic.choose(tab.options.scope, "All stations")
    magnetic.press("window")
    magnetic.drag_map(at(-100, 0), at(-100, 310))
    assert tab.options.scope.currentText() == "In the window"
    magnetic.drag_map(at(-100, 100), at(0, 100))
    magnetic.drag_map(at(310, 0), at(510, 0))
    ((x, y, radius),) = circles(magnetic)
    assert (x, y, radius) == pytest.approx((*at(0, 0), 510), abs=12)
    magnetic.press("fit")
    east, north = (np.array([x, y]) - at(0, 0)) / 0.9996
    assert stations_fitted(magnetic) == (np.hypot(EAST - east, NORTH - north) <= radius).sum()
    magnetic.drag_map(at(800, 600), at(850, 600))
    magnetic.press("fit")
    assert magnetic.heard("No body lies in the fit window")
    magnetic.press(tab.options.reset)
    magnetic.press("fit")
    assert circles(magnetic)[0, 2] > 900


def test_bodies_outside_a_drawn_window_are_held(magnetic):
    place_truth(magnetic, LENS)
    other = place(magnetic, "dipole", 800, 600)
    magnetic.press("window")
    magnetic.drag_map(at(0, 0), at(0, 500))
    magnetic.press("fit")
    assert (magnetic.body.elevation, magnetic.body.moment) == (other.elevation, other.moment)
    assert "held: Dipole 1" in magnetic.bench.model_tab.notes.text()


def test_the_model_tab_gives_depth_to_top_first_with_units_and_intervals(clicked):
    table = clicked.bench.model_tab.values
    (first, (shown, span)), *_ = table.rows.items()
    low, high = map(float, span.split(" to "))
    assert (first.rstrip("†"), shown.split()[1]) == ("depth to top", "m")
    assert low <= float(shown.split()[0]) <= high
    assert low - 10 < GROUND - LENS.top < high + 10
    assert table.rows["dip"][0].endswith("° E")


def test_the_model_tab_marks_what_the_prior_set(driver, tmp_path):
    """A sphere's field is that of its moment alone, however large or small the sphere is."""
    sphere = LENS.changed(a=90, b=90, c=90, susceptibility=0.1)
    open_with(driver, tmp_path, forward([sphere], (EAST, NORTH, GROUND + 80), FIELD)["tmi"] + NOISE)
    place_truth(driver, sphere)
    driver.press("fit")
    table = driver.bench.model_tab.values
    assert table.rows["susceptibility†"][0].endswith(" SI")
    assert "moment" in table.rows
    assert not table.footnote.isHidden()


def test_samples_and_intervals_go_with_an_edit_and_come_back_with_its_undo(clicked):
    layer, displayed = clicked.session.model.layer, clicked.session.displayed
    layer.addAttribute(new_field("hi_grade", float))
    entry = clicked.session.model.current
    layer.changeAttributeValue(entry.id, layer.fields().lookupField("hi_grade"), 7.0)
    clicked.settle()
    ((_, samples),) = displayed.sampled()
    assert len(samples) >= 12
    assert np.mean([body.east for body in samples]) == pytest.approx(clicked.body.east, abs=10)
    assert len(clicked.bench.profile.figure.section.moving[0].get_segments()) == len(samples)
    clicked.type("depth", "400")
    assert (displayed.sampled(), clicked.bench.model_tab.values.rows["depth to centre"]) == (
        [],
        ("400 m", ""),
    )
    assert layer.getFeature(entry.id)["hi_grade"] == 7
    layer.undoStack().undo()
    clicked.settle()
    assert len(displayed.sampled()) == 1


def test_a_change_of_set_up_outdates_a_fit_and_an_undo_brings_its_report_back(clicked):
    tab, displayed = clicked.bench.model_tab, clicked.session.displayed
    report = tab.card.report.text()
    clicked.session.model.set_field(dataclasses.replace(FIELD, inclination=10))
    clicked.settle()
    assert "set-up has changed" in tab.card.warnings.text()
    assert not displayed.sampled()
    clicked.session.model.set_field(FIELD)
    clicked.type("depth", "400")
    clicked.session.model.layer.undoStack().undo()
    clicked.settle()
    assert (tab.card.report.text(), len(displayed.sampled())) == (report, 1)
    assert "set-up has changed" not in tab.card.warnings.text()
    assert float(tab.values.rows["east"][0]) == pytest.approx(at(0, 0)[0], abs=5)


def test_the_background_is_a_curve_of_its_own_and_no_part_of_the_model(clicked):
    profile = clicked.bench.profile
    profile.gestures.zoom(None)
    clicked.choose(profile.lines, "Line L200")
    assert clicked.curves.panels[0].background is None
    clicked.press(profile.background)
    (panel,) = clicked.curves.panels
    assert np.nanmedian(panel.background) == pytest.approx(25 * np.cos(200 / 77), abs=3)
    left = (panel.observed - panel.modelled)[0]
    regional = panel.regional[0]
    assert panel.residual[0] == pytest.approx(left - regional, abs=1e-6)
    assert clicked.curves.misfit.rms == pytest.approx(np.sqrt(np.mean(panel.residual**2)))
    _, _, background, _, modelled = profile.figure.figure.axes[0].collections
    assert modelled.get_segments()[0][:, 1] == pytest.approx(panel.modelled[0] + regional, abs=1e-6)
    assert len(background.get_segments()) == 1
    clicked.type("depth", "400")
    assert (clicked.curves.panels[0].background, profile.background.isVisible()) == (None, False)


def test_the_window_and_the_intervals_are_saved(clicked, tmp_path):
    window, rows = circles(clicked), clicked.bench.model_tab.values.rows
    QgsProject.instance().write(str(tmp_path / "p.qgz"))
    clicked.settle()
    assert clicked.session.displayed.sampled()
    QgsProject.instance().clear()
    QgsProject.instance().read(str(tmp_path / "p.qgz"))
    wait_until(lambda: clicked.curves is not None)
    clicked.session.model.select(clicked.session.model.entries[0].id)
    clicked.settle()
    assert (circles(clicked) == window).all()
    assert clicked.bench.model_tab.values.rows == rows


def test_a_gradiometer_asks_for_its_baseline(driver, tmp_path):
    upper = forward([LENS], (EAST, NORTH, GROUND + 110), FIELD)["tmi"]
    open_with(driver, tmp_path, (TMI - upper) / 30)
    place_truth(driver, LENS)
    group = driver.bench.survey_tab.magnetic.channels
    driver.choose(group.rows[0][0], "gradiometer")
    driver.press("fit")
    assert driver.heard("Give the gradiometer's baseline")
    type_into(group.baseline, "30")
    driver.settle()
    assert driver.curves.misfit.r2 == pytest.approx(1, abs=1e-6)
