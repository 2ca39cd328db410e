"""Channels, units and axes in the Survey tab, and the profile of many channels."""

import numpy as np
import pytest
from qgis.core import QgsProject
from qgis.PyQt.QtCore import QPoint
from qgis.PyQt.QtTest import QTest

from lodestone.core import forward
from support.driving import LEFT, NO_KEYS, reveal
from support.physics import FIELD
from support.tensors import ELEMENTS, delivered
from support.workbench import EAST, GROUND, LENS, NORTH, at, open_survey, place_truth

STATIONS = (EAST, NORTH, GROUND + 80 + 0 * EAST)
DENSE = LENS.changed(density=500)


def open_with(driver, path, columns, truth=LENS):
    rows = [
        (at(x, y), {"line": y, "radar": 80, "dem": GROUND} | {n: v[i] for n, v in columns.items()})
        for i, (x, y) in enumerate(zip(EAST, NORTH))
    ]
    open_survey(driver, path, rows)
    place_truth(driver, truth)
    driver.session.profile.show_line(5)
    driver.settle()
    return driver.bench.survey_tab.magnetic.channels


def r2_by_channel(driver):
    return {name: misfit.r2 for name, misfit in driver.curves.misfits.items()}


def test_a_full_tensor_from_the_contractors_axes_to_its_profiles(driver, tmp_path):
    whole = delivered([LENS], STATIONS, "b", "ENU")
    columns = {f"B{each} [pT/m]": 1000 * whole[f"B{each}"] for each in (*ELEMENTS, "uv")}
    group = open_with(driver, tmp_path / "s.gpkg", columns)
    tab = driver.bench.survey_tab
    assert [row.unit.currentText() for row in group.rows[:7]] == ["pT/m"] * 7
    assert "agree with: axes east, north, up" in tab.warnings.text()
    assert "contradict" in driver.bench.profile.banner.text()
    assert min(r2_by_channel(driver).values()) < 0
    driver.press(tab.mend)
    assert (group.axes.value(), tab.mend.isHidden(), tab.warnings.isHidden()) == ("ENU", 1, 1)
    assert driver.session.survey.choices.observed["b_ee"] == "Bxx [pT/m]"
    assert list(r2_by_channel(driver).values()) == pytest.approx([1] * 7, abs=1e-4)

    figure = driver.bench.profile.figure
    figure.resize(1000, 270)
    driver.settle()
    assert min(axes.bbox.height for axes in figure.tiles.axes.values()) >= 60
    assert figure.tiles.labels["b_uv"].get_text() == "Buv"
    box = figure.tiles.axes["b_ne"].bbox
    QTest.mouseClick(
        figure, LEFT, NO_KEYS, QPoint(int(box.x0 + 9), figure.height() - int(box.y0 + 9))
    )
    driver.settle()
    assert (figure.channel, driver.session.images.name()) == ("b_ne", "b_ne")

    project = QgsProject.instance()
    assert project.write()
    assert project.read()
    driver.settle()
    assert list(r2_by_channel(driver).values()) == pytest.approx([1] * 7, abs=1e-4)


def test_a_chosen_unit_stays_only_with_its_field(driver, tmp_path):
    g_d = forward([DENSE], STATIONS, FIELD, "g_d")["g_d"]
    group = open_with(driver, tmp_path / "s.gpkg", {"Bouguer": 10 * g_d, "other": g_d}, DENSE)
    reveal(group)
    assert (group.rows[0].unit.value(), group.axes.isVisible()) == ("mGal", False)
    driver.session.regional.lock(True)
    driver.choose(group.rows[0].unit, "µm/s²")
    assert not driver.session.regional.is_locked
    assert r2_by_channel(driver) == pytest.approx({"g_d": 1}, abs=1e-4)
    driver.choose(group.rows[0].field, "other")
    assert group.rows[0].unit.value() == "mGal"
    assert r2_by_channel(driver) == pytest.approx({"g_d": 1}, abs=1e-4)


def test_rows_exchange_what_two_cannot_share(driver, tmp_path):
    tmi, b_dd = forward([LENS], STATIONS, FIELD, ["tmi", "b_dd"]).values()
    group = open_with(driver, tmp_path / "s.gpkg", {"TMI": tmi, "Bzz": b_dd})
    listed = [
        group.rows[1].channel.itemText(i).strip() for i in range(group.rows[1].channel.count())
    ]
    assert listed[:3] == ["Add…", "Total magnetic field", "Total-field anomaly (TMI)"]
    driver.choose(group.rows[1].channel, "b_dd")
    assert driver.session.survey.choices.observed == {"tmi": "TMI", "b_dd": "Bzz"}
    driver.choose(group.rows[1].field, "TMI")
    assert driver.session.survey.choices.observed == {"tmi": "Bzz", "b_dd": "TMI"}
    driver.choose(group.rows[0].channel, "b_dd")
    assert driver.session.survey.choices.observed == {"b_dd": "Bzz", "tmi": "TMI"}
    assert np.allclose(list(r2_by_channel(driver).values()), 1, atol=1e-4)
