import csv

import numpy as np
import pytest
from qgis.core import QgsRasterLayer
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QColor, QImage, QPalette
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QApplication

from lodestone.core import forward
from support.driving import move, type_into
from support.layers import ON_MERIDIAN, UTM, write_raster
from support.physics import FIELD
from support.workbench import (
    ALONG,
    GROUND,
    LENS,
    PLATE,
    at,
    magnetic_rows,
    open_survey,
    place,
    place_truth,
    true_position,
)


def test_curves_regional_channels_and_shares(magnetic):
    place_truth(magnetic, LENS)
    magnetic.choose(magnetic.bench.survey_tab.magnetic.channels.rows[1][0], "b_dd")
    tmi, b_dd = magnetic.curves.panels
    assert tmi.regional == pytest.approx(30, abs=1e-3)
    assert b_dd.modelled[0] == pytest.approx(
        forward([LENS], (ALONG, 0, GROUND + 80), FIELD, "b_dd")["b_dd"], abs=1e-5
    )
    place(magnetic, "pipe", 500, 0)
    magnetic.press(magnetic.bench.profile.shares)
    b_dd = magnetic.curves.panels[1]
    assert len(b_dd.shares) == 2
    assert sum(b_dd.shares) == pytest.approx(b_dd.modelled[0])


def test_dragging_in_the_section(magnetic):
    place_truth(magnetic, LENS)
    magnetic.drag_section(200, -100, release=False)
    assert magnetic.curves.misfit.rms > 10
    QTest.keyClick(magnetic.bench.profile.figure, Qt.Key.Key_Escape)
    magnetic.settle()
    assert magnetic.curves.misfit.rms < 1e-3
    magnetic.drag_section(200, -100)
    assert (*true_position(magnetic), magnetic.body.elevation) == pytest.approx(
        (200, 0, LENS.elevation - 100), abs=12
    )
    magnetic.drag_section(0, 330)
    assert GROUND - 2 < magnetic.body.top <= GROUND
    assert magnetic.session.model.layer.undoStack().index() == 3


def test_the_section_fills_what_the_line_cuts(magnetic):
    place_truth(magnetic, LENS)
    magnetic.choose(magnetic.bench.profile.lines, "Line L200")
    ((distance, elevation),) = magnetic.bench.profile.figure.section.silhouettes[0].cut
    centre = np.array([[distance.mean()], [elevation.mean()]])
    for scale, inside in ((0.98, True), (1.02, False)):
        along, up = centre + scale * (np.array([distance, elevation]) - centre)
        assert (LENS.contains(along - 1000, 200, up) == inside).all()


def test_a_free_profile_across_a_grid_with_no_survey(driver, tmp_path):
    x, y = np.meshgrid(np.arange(-795.0, 800, 10), np.arange(795.0, -800, -10))
    values = forward([LENS], (x / 0.9996, y / 0.9996, GROUND + 80), FIELD)["tmi"]
    grid = QgsRasterLayer(
        write_raster(tmp_path / "g.tif", values, *(ON_MERIDIAN + np.array([-800, 800])), 10, UTM),
        "grid",
    )
    open_survey(driver, grid)
    tab = driver.bench.survey_tab
    for box, text in ((tab.clearance, "80"), (tab.ground, str(GROUND))):
        driver.choose(box.combo, "Constant")
        type_into(box.number, text)
    place_truth(driver, LENS)
    driver.press("track")
    driver.drag_map(at(-500, -600), at(880, 500))
    (panel,) = driver.curves.panels
    assert driver.curves.misfit.r2 > 0.9999
    assert np.isnan(panel.observed[0, -5:]).all()


def test_exports_and_gaps(driver, tmp_path):
    rows = magnetic_rows()
    rows[4 * len(ALONG) + 3][1]["MAG_LEV"] = None
    open_survey(driver, tmp_path / "s.gpkg", rows)
    place_truth(driver, LENS)
    driver.bench.actions.set_values(driver.session.model.current, name="$x^$ <b>")
    driver.settle()
    for ending in ("csv", "png", "svg"):
        driver.bench.profile.export(tmp_path / f"p.{ending}")
    table = list(csv.DictReader((tmp_path / "p.csv").open()))
    assert (len(table), table[3]["obs_tmi"], table[3]["res_tmi"]) == (len(ALONG), "", "")
    assert float(table[40]["mod_tmi"]) == pytest.approx(
        forward([LENS], (0, 0, GROUND + 80), FIELD)["tmi"], rel=1e-5
    )
    assert "#d03020" in (tmp_path / "p.svg").read_text()
    picture = QImage(str(tmp_path / "p.png"))
    column = [picture.pixelColor(picture.width() // 2, y) for y in range(picture.height())]
    assert any(colour.red() > 180 > 90 > colour.green() for colour in column)


def test_a_dark_theme(magnetic):
    light, dark = QApplication.palette(), QPalette(QColor("#303030"), QColor("#303030"))
    QApplication.setPalette(dark)
    try:
        magnetic.settle()
        assert magnetic.bench.profile.figure.grab().toImage().pixelColor(2, 2).lightness() < 80
    finally:
        QApplication.setPalette(light)


def test_em_windows_and_the_decay_at_the_cursor(em):
    assert em.session.model.settings.system.name.startswith("GEOTEM")
    cover = em.bench.survey_tab.em.cover
    em.choose(cover.combo, "Constant")
    type_into(cover.number, "1.5")
    place_truth(em, PLATE)
    assert [(panel.title, len(panel.names)) for panel in em.curves.panels] == [("X", 16), ("Z", 16)]
    assert em.curves.misfit.r2 > 0.999999
    figure = em.bench.profile.figure
    assert figure.figure.axes[0].get_yscale() == "symlog"
    move(figure, em.section_pixel(800, GROUND))
    dots, line = figure.figure.axes[-1].lines[:2]
    assert dots.get_ydata() == pytest.approx(em.curves.panels[1].observed[:, 32])
    assert line.get_ydata() == pytest.approx(dots.get_ydata(), rel=1e-3)
    em.press(em.bench.profile.logarithmic)
    type_into(em.bench.survey_tab.em.windows, "4-10")
    em.settle()
    assert (figure.figure.axes[0].get_yscale(), len(em.curves.panels[0].names)) == ("linear", 7)
    assert "EMZ[7]" in em.bench.preview.picture.caption


def test_problems_are_shown_in_place_of_wrong_curves(em):
    place_truth(em, PLATE)
    em.choose(em.bench.survey_tab.em.system, "VTEM-like helicopter system (nominal)")
    assert em.curves is None
    assert "34 windows, but the survey has 16" in em.bench.profile.figure.figure.texts[0].get_text()


def test_the_misfit_is_that_of_the_part_shown(magnetic):
    place_truth(magnetic, LENS)
    magnetic.session.regional.lock(True)
    place(magnetic, "pipe", 0.95 * ALONG.max(), 0)
    whole = magnetic.curves.misfit
    magnetic.bench.profile.gestures.zoom((0.0, 0.2 * np.ptp(ALONG)))
    magnetic.settle()
    shown = magnetic.curves.track.distance <= 0.2 * np.ptp(ALONG)
    residual = magnetic.curves.panels[0].residual[0, shown]
    assert magnetic.curves.misfit.rms == pytest.approx(np.sqrt(np.mean(residual**2)))
    assert magnetic.curves.misfit.rms < whole.rms / 10


def test_the_figure_fills_every_pixel_of_its_widget(magnetic):
    figure = magnetic.bench.profile.figure
    for width in range(800, 860):
        figure.resize(width, 229)
        assert (int(figure.figure.bbox.width), int(figure.figure.bbox.height)) == (width, 229)
