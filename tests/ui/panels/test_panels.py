import numpy as np
import pytest
from qgis.core import QgsProject
from qgis.PyQt.QtCore import QLocale, QPoint, Qt
from qgis.PyQt.QtTest import QTest

from lodestone.core.bodies import KINDS
from lodestone.plugin.files.location import Location
from lodestone.plugin.model.model_file import read_settings
from lodestone.plugin.model.rows import own_parameters
from support.driving import LEFT, type_into
from support.layers import UTM, csv_layer, read_layer
from support.physics import FIELD
from support.workbench import GROUND, LENS, at, magnetic_rows, open_survey, place, place_truth


def test_the_fields_are_guessed_and_can_be_changed(magnetic):
    tab = magnetic.bench.survey_tab
    combos = (
        tab.line_field,
        tab.clearance.combo,
        tab.ground.combo,
        tab.magnetic.channels.rows[0][1],
    )
    assert [combo.currentText() for combo in combos] == ["Line", "RadAlt", "DTM", "MAG_LEV"]
    stations = magnetic.session.survey.data.as_read
    magnetic.choose(tab.unit, "ft")
    assert magnetic.curves.track.sensors.up == pytest.approx(GROUND + 80 * 0.3048)
    assert magnetic.session.survey.data.as_read is stations
    magnetic.choose(tab.line_field, "Split at gaps and turns")
    assert tab.status.text().startswith("TMI, 729 stations on 9 lines, 24.4\xa0m above ground.\n")


def test_a_line_layer_is_sampled(driver, tmp_path):
    ends = " ".join(map(str, at(-500, 0))), " ".join(map(str, at(500, 0)))
    open_survey(driver, tmp_path / "plan.gpkg", [("LINESTRING ({}, {})".format(*ends), {})])
    type_into(driver.bench.survey_tab.spacing, "50")
    driver.settle()
    assert driver.curves.track.distance == pytest.approx(np.arange(0, 1001, 50))
    assert "clearance is a guess" in driver.bench.survey_tab.warnings.text()


def test_the_ambient_field_is_typed_or_from_the_igrf_and_kept_in_the_model(magnetic):
    place(magnetic, "dipole")
    group, location = magnetic.bench.survey_tab.magnetic, Location.of(magnetic.session.model.layer)
    type_into(group.date, "1990-07-01")
    magnetic.press(magnetic.bench.model_tab.bodies.buttons["save"])
    assert read_settings(location).field.intensity == pytest.approx(52084, abs=60)
    type_into(group.values["inclination"], "-40")
    type_into(group.values["inclination"], "140")
    assert magnetic.heard("inclination must be between")
    assert QgsProject.instance().write()
    assert (read_settings(location).field.inclination, group.values["inclination"].text()) == (
        -40,
        "-40",
    )


@pytest.mark.parametrize("kind", KINDS)
def test_each_kinds_form_has_its_declared_parameters(magnetic, kind):
    place(magnetic, kind)
    form = magnetic.bench.model_tab.bodies.form
    for parameter in own_parameters(KINDS[kind]):
        assert form.boxes[parameter.name].toolTip() == parameter.help
    magnetic.type("depth", "432.5")
    assert magnetic.body.elevation == GROUND - 432.5
    assert "Depth to top" in form.derived.text()
    assert not form.grab().isNull()


def test_units_and_refused_values(magnetic):
    place_truth(magnetic, LENS)
    form = magnetic.bench.model_tab.bodies.form
    magnetic.choose(form.units["susceptibility"], "cgs")
    magnetic.type("susceptibility", "0.01")
    magnetic.choose(form.units["remanence"], "Q")
    magnetic.type("remanence", "2")
    induced = 0.04 * np.pi * FIELD.intensity / (400 * np.pi)
    assert (magnetic.body.susceptibility, magnetic.body.remanence) == pytest.approx(
        (0.04 * np.pi, 2 * induced)
    )
    assert "Koenigsberger ratio: 2" in form.derived.text()
    magnetic.type("a", "-5")
    assert magnetic.heard("a must be greater than 0 m")
    assert (magnetic.body.a, form.boxes["a"].text()) == (260, "260")
    QTest.keyClick(form.boxes["dip"], Qt.Key.Key_Up)
    assert magnetic.body.dip == 55
    for box, angle in zip(form.clark, ("70", "25", "0")):
        type_into(box, angle)
    form.use_clark.click()
    assert magnetic.body.dip == pytest.approx(90)


def test_a_decimal_comma_locale(magnetic):
    QLocale.setDefault(QLocale("de_DE"))
    try:
        place_truth(magnetic, LENS)
        assert magnetic.bench.model_tab.bodies.form.boxes["susceptibility"].text() == "0,3"
        magnetic.type("susceptibility", "1,125")
        assert magnetic.body.susceptibility == 1.125
    finally:
        QLocale.setDefault(QLocale.c())


def test_the_list_keeps_in_step_with_the_layer(magnetic):
    place_truth(magnetic, LENS)
    tab, layer = magnetic.bench.model_tab.bodies, magnetic.session.model.layer
    magnetic.press(tab.buttons["duplicate"])
    assert (tab.list.count(), tab.list.currentRow(), magnetic.body.name) == (2, 1, "truth 1")
    QTest.mouseClick(
        tab.list.viewport(),
        LEFT,
        pos=tab.list.visualItemRect(tab.list.item(1)).topLeft() + QPoint(9, 8),
    )
    magnetic.settle()
    assert magnetic.curves.misfit.rms < 1e-3

    first = magnetic.session.model.entries[0].id
    layer.selectByIds([first])
    layer.changeAttributeValue(first, layer.fields().indexOf("c"), -1.0)
    magnetic.settle()
    assert (tab.list.currentRow(), magnetic.curves) == (0, None)
    assert "c must be greater than 0" in tab.form.problem.text()
    magnetic.type("c", "60")
    magnetic.press(tab.buttons["save"])
    assert magnetic.body.name == "truth"
    saved = read_layer(layer.source())
    assert (saved["name"].tolist(), saved["active"].tolist()) == (["truth", "truth 1"], [1, 0])
    magnetic.press(tab.buttons["delete"])
    assert tab.list.count() == 1


def test_zones_and_sections(magnetic):
    pipe = place(magnetic, "pipe")
    magnetic.press(magnetic.bench.model_tab.bodies.buttons["section"])
    assert (magnetic.body.elevation, magnetic.body.radius) == (
        pipe.elevation - pipe.length,
        pipe.radius,
    )
    magnetic.press(magnetic.bench.model_tab.bodies.buttons["zone"])
    assert magnetic.body.inner_radius == pipe.radius < magnetic.body.radius


def test_a_csv_model_is_shown_and_offered_as_a_copy(magnetic, tmp_path):
    x, y = at(0, 0)
    (tmp_path / "m.csv").write_text(
        f"x,y,kind,ground,depth,a,b,c,strike,dip,susceptibility\n{x},{y},ellipsoid,200,250,260,150,60,20,50,0.3\n"
    )
    QgsProject.instance().addMapLayer(csv_layer(tmp_path / "m.csv", "x", "y", UTM))
    magnetic.press("edit")
    assert magnetic.curves.misfit.rms < 1e-3
    magnetic.drag_map(at(0, 0), at(200, 0))
    assert magnetic.heard("Copy to GeoPackage")
    magnetic.press(magnetic.bench.model_tab.bodies.copy)
    assert magnetic.curves.misfit.rms < 1e-3
    assert magnetic.session.model.layer.source().endswith("model.gpkg|layername=bodies")


def test_users_text_is_not_markup(driver, tmp_path):
    open_survey(driver, tmp_path / "s.gpkg", magnetic_rows())
    place_truth(driver, LENS)
    form = driver.bench.model_tab.bodies.form
    type_into(form.name, "<h1>{big}")
    driver.type("a", "-5")
    assert driver.heard("&lt;h1&gt;{big}")


def test_everything_fits_a_small_screen(em):
    place(em, "ellipsoid")
    assert em.iface.minimumSizeHint().width() < 1366 - 300
    assert em.iface.minimumSizeHint().height() < 768 - 150
    for index in range(em.bench.tabs.count()):
        em.bench.tabs.setCurrentIndex(index)
        em.settle()
        assert em.bench.tabs.currentWidget().horizontalScrollBar().maximum() == 0, index
