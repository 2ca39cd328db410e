"""Real surveys, from the contractor's file to a fitted model, its fields and a print layout."""

import math
import os
import re
from pathlib import Path

import numpy as np
import pytest
from qgis.core import (
    QgsApplication,
    QgsCoordinateReferenceSystem,
    QgsLayoutExporter,
    QgsLayoutItemMap,
    QgsPrintLayout,
    QgsProject,
    QgsRectangle,
)
from qgis.PyQt.QtCore import QRectF
from qgis.PyQt.QtGui import QColor
from qgis.PyQt.QtWidgets import QPushButton, QTextBrowser

from lodestone.core import describe
from lodestone.plugin.frame import Transform
from support import planted, planted_em, shared_file
from support.driving import RIGHT, type_into, wait_until

MEASURED = {}


def bring_in(driver, name, picture=None, x=None, crs=None):
    driver.iface.newProject(False)
    driver.press("import")
    dialog = driver.bench.import_dialog
    dialog.file.setFilePath(str(name if isinstance(name, Path) else shared_file(f"surveys/{name}")))
    if x:
        driver.choose(dialog.x_field, x)
    if crs:
        dialog.crs.setCrs(QgsCoordinateReferenceSystem(crs))
    if picture:
        picture("import", dialog)
    driver.press(dialog.ok)
    wait_until(lambda: driver.curves is not None)
    driver.settle()
    driver.bench.show_tab(driver.bench.survey_tab)
    return driver.bench.survey_tab


def on_map(driver, longitude, latitude):
    """A place in the UTM zone that a survey in degrees has put the project in."""
    crs = driver.canvas.mapSettings().destinationCrs()
    assert crs.authid() == "EPSG:32754"
    context = QgsProject.instance().transformContext()
    to_map = Transform(QgsCoordinateReferenceSystem("EPSG:4326"), crs, context)
    return np.ravel(to_map(np.array([longitude]), np.array([latitude]))).tolist()


def zoom(driver, x, y, reach):
    driver.canvas.setExtent(QgsRectangle(x - reach, y - reach, x + reach, y + reach))
    driver.canvas.refresh()
    driver.settle()


def propose(driver, kind, x, y):
    driver.plugin.toolbar.buttons["propose"].setChecked(True)
    count = len(driver.session.model.entries)
    driver.press(kind)
    driver.click_map(x, y)
    assert len(driver.session.model.entries) == count + 1, driver.messages


def set_date(driver, tab, *date):
    """Gives the survey's date, and keeps any height that was guessed."""
    type_into(tab.magnetic.date, "-".join(map(str, date)))
    driver.settle()
    if driver.session.survey.choices.clearance_is_guess:
        driver.press(tab.confirm)


def reported_r2(driver):
    return float(re.search(r"R² (0\.[0-9]+)", driver.bench.model_tab.card.report.text())[1])


def distance_to(driver, body, longitude, latitude):
    """The distance in plan from a body's point to a place, in m."""
    frame = driver.session.model.frame
    to_frame = Transform(QgsCoordinateReferenceSystem("EPSG:4326"), frame.crs, frame.context)
    (east,), (north,) = frame.to_local(*to_frame(np.array([longitude]), np.array([latitude])))
    return math.hypot(body.east - east, body.north - north)


def is_at_the_mine(driver, body):
    """Whether a body's centre lies over the baseline's main lens, which is 617 m in half-length."""
    return distance_to(driver, body, 140.574938, -22.095099) < 617


def osborne(driver, picture):
    bare = Path("osborne_mine").resolve()
    lines = shared_file("surveys/osborne/osborne_mine.csv").read_text().splitlines(keepends=True)
    bare.write_text("".join(lines[1:]).replace(",", " "))
    # It has no header, no ending and no CRS, and needs no choice in the dialog.
    tab = bring_in(driver, bare, picture)
    assert driver.session.survey.choices.line_field == "column_1"
    set_date(driver, tab, 1990, 7, 1)
    assert driver.session.model.field.inclination == pytest.approx(-53.4, abs=0.1)
    zoom(driver, *on_map(driver, 140.575, -22.095), 1770)
    propose(driver, "ellipsoid", *on_map(driver, 140.575, -22.094))
    driver.plugin.toolbar.buttons["propose"].setChecked(False)
    for place in ((140.579, -22.099), (140.559, -22.095)):
        driver.press("ellipsoid")
        driver.click_map(*on_map(driver, *place))
    driver.press("fit")
    tab = driver.bench.model_tab
    said = tab.card.report.text() + tab.notes.text()
    r2 = float(re.findall(r"R² (-?[0-9]+\.[0-9]+)", said)[-1])  # of the whole model
    rms, before = map(float, re.findall(r"RMS ([0-9.]+)", said))
    assert r2 > 0.5, r2
    main = max(
        (entry.body for entry in driver.session.model.entries),
        key=lambda body: describe(body, driver.session.model.field)["total_moment"]
        * is_at_the_mine(driver, body),
    )
    assert is_at_the_mine(driver, main), main
    assert len(driver.session.model.entries) == 3
    for entry in driver.session.model.entries:
        assert entry.body.semi_axes().min() > 10
        assert entry.body.susceptibility < 6
    driver.click_map(*on_map(driver, 140.55, -22.093))
    driver.press(driver.bench.profile.shares)
    driver.session.model.select(driver.session.model.entries[0].id)
    driver.settle()
    picture("osborne")
    driver.press(driver.bench.profile.shares)
    driver.press(driver.bench.profile.stacked)
    driver.choose_image("Residual")
    assert len(driver.bench.overlay.stack.wiggles) > 2
    picture("residual")
    return {"r2": r2, "rms": rms, "rms before the fit": before, "strike": round(main.strike)}


def small_anomaly(driver, picture):
    """Every step is followed by the end of the idle threads, as if the user had paused."""
    tab = bring_in(driver, "osborne/small_isolated_anomaly.csv")
    anomaly = on_map(driver, 140.76243, -21.84253)
    zoom(driver, *anomaly, 1330)
    propose(driver, "pipe", *anomaly)
    MEASURED["pipe's r2"] = reported_r2(driver)
    assert driver.body.radius < 500
    assert "ambient field is a guess" in driver.bench.model_tab.card.warnings.text()
    picture("warnings")
    set_date(driver, tab, 1990, 7, 1)
    assert "ambient field is a guess" not in driver.bench.profile.banner.text()
    assert "set-up has changed" in driver.bench.model_tab.card.warnings.text()
    driver.bench.actions.delete()
    zoom(driver, *on_map(driver, 140.76243, -21.842), 775)
    propose(driver, "ellipsoid", *anomaly)
    assert reported_r2(driver) >= 0.85
    picture("click")
    driver.bench.actions.delete()
    driver.press("interpret")
    driver.click_map(*anomaly)
    assert reported_r2(driver) >= 0.85
    table = driver.bench.model_tab.alternatives
    listed = driver.session.fits.interpretation(driver.session.model.current).alternatives
    assert (table.rows[0][0].isChecked(), table.isVisible()) == (True, len(listed) > 1)
    picture("interpret")

    project = QgsProject.instance()
    project.setFileName(str(Path.cwd() / "small.qgz"))
    driver.iface.actionSaveProject().trigger()
    driver.settle()
    offer = driver.iface.messageBar().currentItem()
    assert offer.findChild(QTextBrowser).verticalScrollBar().maximum() == 0
    driver.iface.mainWindow().grab().save(str(Path(os.environ["WALK_OUT"]) / "offer.png"))
    driver.press(offer.findChild(QPushButton))
    assert Path(driver.session.model.layer.source()).parent == Path.cwd()
    driver.iface.actionSaveProject().trigger()  # It would wait on a question if QGIS had one.


def real_dyke(driver, picture):
    path = Path("dyke.csv").resolve()
    x, y = planted.write_real_dyke(path)
    set_date(driver, bring_in(driver, path), 1990, 7, 1)
    x, y = on_map(driver, x, y)
    zoom(driver, x, y, 885)
    propose(driver, "tabular", x, y)
    assert driver.body.strike % 180 == pytest.approx(62, abs=6)
    picture("dyke")
    driver.press("prism")
    for east, north in ((8, -2), (14, -1), (13, -4), (16, -7), (9, -6)):
        driver.click_map(x + 103 * east, y + 111 * north)
    driver.click_map(x, y, RIGHT)
    assert len(driver.body.vertices) == 5
    picture("prism")


def walked(driver, picture):
    """With no CRS, and beside a project that has one."""
    bring_in(driver, "ground/ground_survey.csv")
    QgsProject.instance().setCrs(QgsCoordinateReferenceSystem("EPSG:4326"))
    zoom(driver, 25.1, 6.5, 6)
    propose(driver, "dipole", 25.1, 6.5)
    driver.press("rasters")
    driver.press("copy")
    driver.bench.show_tab(driver.bench.survey_tab)
    picture("walked")
    assert not driver.heard("transform"), driver.messages


def anitapolis(driver, picture):
    tab = bring_in(driver, "anitapolis/anitapolis.txt", x="Y", crs="EPSG:32722")
    set_date(driver, tab, 2010, 7, 1)
    driver.choose(tab.clearance.combo, "Not given")
    driver.choose(tab.ground.combo, "Constant")
    type_into(tab.ground.number, "750")
    zoom(driver, 688_000, 6_921_500, 3500)
    propose(driver, "pipe", 687_900, 6_921_800)
    driver.choose(driver.bench.model_tab.options.scope, "All stations")
    driver.press("fit")
    pipe = driver.body
    assert reported_r2(driver) >= 0.95
    assert distance_to(driver, pipe, -49.0922, -27.8198) < 420 / 2, pipe
    # A remanence and self-demagnetisation can each give this resultant.
    resultant = describe(pipe, driver.session.model.field)
    assert resultant["mag_inc"] == pytest.approx(-47, abs=10), pipe
    picture("anitapolis")
    driver.press("fields")
    assert driver.heard(f"R² {reported_r2(driver):.3f}"), driver.messages

    project, path = QgsProject.instance(), str(Path.cwd() / "anitapolis.qgz")
    project.write(path)
    driver.iface.newProject(False)
    driver.iface.addProject(path)
    wait_until(lambda: driver.curves is not None)
    reopened = describe(driver.session.model.entries[0].body, driver.session.model.field)
    assert reopened == pytest.approx(resultant, nan_ok=True)
    assert "residual" in driver.session.survey.layer.fields().names()

    layout = QgsPrintLayout(project)
    layout.initializeDefaults()
    item = QgsLayoutItemMap(layout)
    item.attemptSetSceneRect(QRectF(10, 10, 277, 190))
    item.zoomToExtent(QgsRectangle(686_000, 6_919_500, 690_000, 6_923_000))
    layout.addLayoutItem(item)
    page = QgsLayoutExporter(layout).renderPageToImage(0, dpi=100)
    page.save(str(Path(os.environ["WALK_OUT"]) / "layout.png"))
    outline = QColor(driver.session.model.entries[0].colour).rgb()
    assert any(page.pixel(x, page.height() // 2) == outline for x in range(page.width()))
    return {name: round(getattr(pipe, name), 1) for name in ("remanence", "elevation", "radius")}


def caber(driver, picture):
    tab = bring_in(driver, "caber/caber_sfz.csv", crs="EPSG:26917")
    assert driver.session.model.settings.system.name.startswith("VTEM")
    type_into(tab.em.windows, "26-42")
    driver.settle()
    propose(driver, "conductor", 710_190, 5_513_490)
    assert driver.body.dip == pytest.approx(81, abs=9)  # as drilled
    driver.bench.show_tab(tab)
    picture("caber")


def tempest(driver, picture):
    case = planted_em.planted(1)
    path = Path("tempest_planted.csv").resolve()
    origin = planted_em.write_planted_line(path, case)
    tab = bring_in(driver, path, crs="EPSG:28351")
    assert driver.session.survey.choices.clearance == ("field", "Tx_Height_Std")
    picture("tempest_raw")
    driver.press(tab.em.find_cover)
    assert driver.session.overburden.found.median_misfit < 0.12
    driver.choose_image("Overburden conductance")
    driver.bench.tabs.currentWidget().ensureWidgetVisible(tab.em.cover_status)
    picture("tempest_cover")
    x, y = origin + case.click
    zoom(driver, x, y, 1500)
    driver.press(driver.bench.profile.less_cover)
    propose(driver, "conductor", x, y)
    depth = driver.session.model.current.row.ground - driver.body.elevation
    assert depth == pytest.approx(-case.body.elevation, abs=45)
    picture("tempest")
    driver.press(driver.bench.profile.less_cover)


def geotem(driver, picture):
    tab = bring_in(driver, "geotem/Geotem_GSQ823.dfn")
    assert driver.session.survey.layer.crs().authid() == "EPSG:28354"
    type_into(tab.em.windows, "4-10")
    driver.choose(driver.bench.profile.lines, "Line 22810")
    sensors = driver.curves.track.sensors
    north = sensors.on_map.y[abs(sensors.on_map.x - 492_130).argmin()]
    zoom(driver, 492_130, north, 1500)
    propose(driver, "conductor", 492_130, north)
    assert driver.session.overburden.found.median_misfit < 0.2
    assert driver.body.radius < 250
    low, high = driver.bench.profile.figure.limits
    assert low < driver.curves.track.distance[abs(sensors.on_map.x - 492_130).argmin()] < high
    driver.press("fields")
    assert "res_z_04" in driver.session.survey.layer.fields().names()
    QgsApplication.setUITheme("Night Mapping")
    driver.bench.show_tab(driver.bench.model_tab)
    driver.settle()
    assert QColor.fromRgbF(*driver.bench.profile.figure.figure.get_facecolor()).lightness() < 128
    picture("geotem_dark")


def walk(driver, picture):
    for survey in (small_anomaly, real_dyke, walked, caber, tempest, geotem):
        survey(driver, picture)
    return MEASURED
