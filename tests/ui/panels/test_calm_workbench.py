"""The workbench shows little, and only what suits the survey."""

import dataclasses
import re

import numpy as np
import pytest
from qgis.core import QgsProject
from qgis.PyQt.QtCore import QPoint, Qt
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QToolButton

from lodestone.core import Dipole, Hole, Pipe
from lodestone.plugin.files.layers import open_vector
from lodestone.ui.value_rows import _texts
from lodestone.ui.widgets import WarningNote
from support.driving import table_rows
from support.layers import UTM, read_layer, write_layer
from support.physics import FIELD
from support.report_reading import made, text
from support.workbench import GROUND, LENS, PLATE, at, open_survey, place, place_truth, rows_over


def shapes(driver):
    menu = driver.plugin.toolbar.buttons["add"].menu()
    menu.aboutToShow.emit()
    return [each.text() for each in menu.actions() if each.text()][:-1]


def test_there_are_ten_buttons_and_four_tabs(magnetic):
    toolbar, tabs = magnetic.plugin.toolbar, magnetic.bench.tabs
    assert sum(not each.isSeparator() for each in toolbar.bar.actions()) == 10
    assert list(map(tabs.tabText, range(tabs.count()))) == ["Survey", "Targets", "Model", "Drill"]
    for name in ("add", "export"):
        button = toolbar.bar.widgetForAction(toolbar.buttons[name])
        assert button.property("popupMode") == QToolButton.ToolButtonPopupMode.InstantPopup


def test_the_shapes_suit_magnetics_or_gravity(magnetic):
    solids = ["Ellipsoid", "Pipe", "Tabular", "Prism"]
    assert shapes(magnetic) == [*solids, "Dipole", "Prisms from the selected polygons"]
    magnetic.session.survey.change(observed={"g_d": "MAG_LEV"})
    assert shapes(magnetic) == [*solids, "Prisms from the selected polygons"]


def test_em_has_only_conductors_and_their_properties(em):
    assert shapes(em) == ["Conductor", "Plate"]
    place(em, "plate")
    shown = [name for name, (box, _) in em.bench.model_tab.measured.items() if not box.isHidden()]
    assert shown == ["conductivity_thickness"]
    place_truth(em, PLATE)
    assert "Time constant" in em.bench.model_tab.bodies.form.derived.text()


def test_an_orebody_has_no_polarizability(magnetic):
    place_truth(magnetic, LENS)
    derived = magnetic.bench.model_tab.bodies.form.derived.text()
    assert "Volume" in derived
    assert "polarizability" not in derived
    assert "ferrous" not in derived


def test_one_warning_is_open_until_the_rest_are_asked_for(qtbot):
    note = WarningNote()
    qtbot.addWidget(note)
    note.show_warnings(["Worst.", "Second.", "Third.", "Second."])
    assert (note.label.text(), note.more.text()) == ("⚠\xa0Worst.", "2 more")
    note.more.click()
    assert note.label.text().count("⚠") == 3
    note.show_warnings(["Another.", "Second."])
    assert note.label.text() == "⚠\xa0Another."


def test_a_result_leads_with_its_verdict_and_goes_on_to_a_hole(magnetic):
    tab = magnetic.bench.model_tab
    card = tab.card
    place_truth(magnetic, LENS)
    assert card.headline.text() == "Ellipsoid 'truth': not fitted yet"
    assert (card.numbers.rows, card.warnings.text()) == ({}, "")

    magnetic.bench.actions.set_values(magnetic.session.model.current, depth=280.0)
    magnetic.press("fit")
    assert card.headline.text() == "Ellipsoid 'truth': good fit"
    assert list(card.numbers.rows) == ["depth to top", "strike", "dip", "susceptibility"]
    top = float(card.numbers.rows["depth to top"][0].split()[0])
    assert top == pytest.approx(GROUND - LENS.top, rel=0.02)
    assert (card.report.text() + tab.notes.text()).count("R²") == 1

    magnetic.press(tab.plan)
    assert magnetic.bench.drill_tab.isVisible()
    assert magnetic.bench.drill_tab.tables[0].rows["chance of hitting"][0] == "over 95%"

    assert QgsProject.instance().write()
    assert QgsProject.instance().read()
    magnetic.settle()
    assert magnetic.bench.drill_tab.hole.currentText() == "DH1"
    magnetic.press("fit")

    magnetic.session.model.set_field(dataclasses.replace(FIELD, inclination=10))
    magnetic.settle()
    assert card.headline.text() == "Ellipsoid 'truth': out of date, fit it again"
    assert card.numbers.rows == {}


def test_a_hole_has_no_forecast_for_a_body_beyond_its_reach(magnetic):
    place_truth(magnetic, LENS)
    magnetic.bench.hole_actions.add(Hole(5000.0, 0.0, GROUND, 0.0, 90.0, 300.0))
    tab = magnetic.bench.drill_tab
    magnetic.bench.show_tab(tab)
    magnetic.settle()
    assert not any(table.isVisible() for table in tab.tables)
    assert "comes near no body" in tab.warnings.text()


def test_an_interval_of_strike_stays_on_the_compass():
    assert _texts("strike", 361.0, "°", {"lo_strike": 338.0, "hi_strike": 383.0}) == (
        "1°",
        "338 to 23",
    )


def test_twenty_targets_are_in_view_and_are_reviewed_as_they_are_sorted(magnetic, tmp_path):
    peaks = np.random.default_rng(1).permutation(np.arange(5.0, 130, 5) * (-1) ** np.arange(25))
    rows = [(at(9000 + n, 0), {"name": f"P{n}", "peak": p}) for n, p in enumerate(peaks.tolist())]
    layer = open_vector(write_layer(tmp_path / "own.gpkg", rows, UTM), "own")
    QgsProject.instance().addMapLayer(layer)
    # As in QGIS, the dock runs the whole height of the window.
    magnetic.iface.setCorner(Qt.Corner.BottomRightCorner, Qt.DockWidgetArea.RightDockWidgetArea)
    magnetic.iface.resize(1366, 768 - 100)  # QGIS has more toolbars.
    tab = magnetic.bench.targets_tab
    magnetic.bench.show_tab(tab)
    magnetic.settle()
    magnetic.choose(tab.layer, "own")
    table, header = tab.list, tab.list.horizontalHeader()
    assert list(table_rows(table)[0]) == ["target", "amplitude", "depth, m", "verdict"]
    assert table.viewport().height() >= 20 * table.rowHeight(0)
    assert table.visibleRegion().boundingRect().height() == table.height()

    for _ in range(2):
        on_amplitude = QPoint(header.sectionViewportPosition(1) + 15, 5)
        QTest.mouseClick(header.viewport(), Qt.MouseButton.LeftButton, pos=on_amplitude)
    by_size = sorted(peaks, key=abs, reverse=True)
    assert [float(row["amplitude"]) for row in table_rows(table)] == by_size
    table.selectRow(0)
    magnetic.settle()
    magnetic.press(tab.reject)
    assert table_rows(table)[0]["verdict"] == "rejected"
    assert magnetic.session.targets.current.row.peak == by_size[1]
    assert table.currentIndex().row() == 1


def test_the_intervals_of_a_placed_and_fitted_body_are_saved(magnetic, tmp_path):
    place(magnetic, "pipe", 800, 600)
    magnetic.bench.actions.set_values(magnetic.session.model.current, active=False)
    place_truth(magnetic, LENS.changed(dip=55))
    magnetic.press("fit")
    assert QgsProject.instance().write()
    magnetic.settle()
    stored = read_layer(tmp_path / "model.gpkg")
    assert stored["name"].tolist() == ["pipe 1", "truth"]
    assert (stored["lo_dip"][1], stored["hi_dip"][1]) == pytest.approx((LENS.dip,) * 2, abs=1)
    assert magnetic.bench.model_tab.card.headline.text() == "Ellipsoid 'truth': good fit"


def test_a_chance_from_a_poor_fit_says_so(magnetic, tmp_path):
    magnetic.session.survey.change(clearance=("constant", 80.0), clearance_is_guess=True)
    magnetic.settle()
    place_truth(magnetic, LENS.changed(dip=55))
    magnetic.press("fit")
    magnetic.press(magnetic.bench.model_tab.plan)
    warning = magnetic.bench.drill_tab.warnings.label.text()
    assert "holds only if the model is right. Depths rest on a guessed sensor height" in warning
    assert magnetic.bench.drill_tab.tables[0].rows["chance of hitting"][0] == "doubtful"
    assert text(made(magnetic, tmp_path / "poor.pdf"), "chance") == "doubtful"


@pytest.mark.parametrize("length", [0, 80])
def test_a_dipoles_depth_is_to_its_centre(magnetic, length):
    place = {"east": 0, "north": 0, "elevation": GROUND - 300}
    place_truth(magnetic, Dipole(**place, azimuth=0, plunge=90, moment=1e6, length=length))
    first = next(iter(magnetic.bench.model_tab.values.rows.items()))
    assert first == ("depth to centre", ("300 m", ""))


def test_a_weak_anomaly_beside_a_strong_one_has_its_own_verdict(driver, tmp_path):
    """The weak body is held far too weak, which hardly changes the R² of the whole model."""
    strong = Pipe(
        east=-500, north=-400, elevation=GROUND - 60, radius=80, length=400, susceptibility=1
    )
    weak = strong.changed(east=500, north=400, susceptibility=0.05)
    strong = strong.changed(demagnetize=True)
    open_survey(driver, tmp_path / "s.gpkg", rows_over([strong, weak], 1))
    actions, model, tab = driver.bench.actions, driver.session.model, driver.bench.model_tab
    for name, body in (("strong", strong), ("weak", weak.changed(susceptibility=0.01))):
        place_truth(driver, body)
        actions.move_to(model.current, *at(body.east, body.north))
        actions.set_values(model.current, name=name)
    actions.set_values(model.current, free="east, north")
    driver.press("fit")
    own, whole = (
        re.findall(r"R² ([0-9.]+)\.", each.text()) for each in (tab.card.report, tab.notes)
    )
    # A fifth of the true anomaly leaves 0.8² of its variance.
    assert float(own[0]) == pytest.approx(1 - 0.8**2, abs=0.08)
    assert float(whole[0]) > 0.99
    assert "poor fit" in tab.card.headline.text()
    model.select(model.entries[0].id)
    driver.settle()
    assert "good fit" in tab.card.headline.text(), tab.card.warnings.text()
    assert tab.card.warnings.text() == ""

    assert QgsProject.instance().write()
    assert QgsProject.instance().read()
    driver.settle()
    assert tab.card.headline.text() == "Pipe 'strong': good fit"


def test_a_target_does_not_take_the_body_of_its_neighbour(magnetic, tmp_path):
    rows = [
        (at(0, 0), {"name": "truth", "fit_radius": 900.0, "verdict": "accepted"}),
        (at(700, 0), {"name": "wide", "fit_radius": 5000.0, "verdict": ""}),
    ]
    layer = open_vector(write_layer(tmp_path / "own.gpkg", rows, UTM), "own")
    QgsProject.instance().addMapLayer(layer)
    place_truth(magnetic, LENS)
    state = magnetic.session.targets
    state.change(layer=layer.id())
    assert [state.own_body(each) for each in state.targets] == [
        magnetic.session.model.current,
        None,
    ]
