"""Dykes and prisms on the map and in the section."""

import json

import numpy as np
import pytest
from qgis.core import (
    QgsFeature,
    QgsGeometry,
    QgsPointXY,
    QgsProject,
    QgsRectangle,
    QgsSnappingConfig,
    QgsTolerance,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QPoint, Qt
from qgis.PyQt.QtTest import QTest

from lodestone.core import Prism, Tabular
from support.driving import RIGHT, type_into
from support.layers import UTM, read_layer, reproject
from support.workbench import (
    GROUND,
    at,
    look_at,
    place,
    place_truth,
    pull_in_section,
    true_position,
)

A_PIXEL = 6  # m
AT = {"east": 0, "north": 0, "elevation": GROUND - 100, "susceptibility": 0.05}
DYKE = Tabular(**AT, width=4, strike_length=1000, height=300, dip=60)
CORNERS = [(-300, -250), (320, -200), (60, 40), (200, 330), (-280, 260)]
PLUG = Prism(**AT, vertices=CORNERS, height=300)


def corners(driver):
    return np.array(driver.body.vertices) + true_position(driver)


def digitise(driver, points):
    for point in points:
        driver.click_map(*at(*point))
    driver.click_map(*at(0, 0), RIGHT)


def geology(crs, *polygons):
    layer = QgsVectorLayer(f"MultiPolygon?crs={crs}", "geology", "memory")
    for rings in polygons:
        placed = [reproject([at(*point) for point in ring], UTM, crs) for ring in rings]
        feature = QgsFeature()
        feature.setGeometry(
            QgsGeometry.fromPolygonXY([[QgsPointXY(*p) for p in r] for r in placed])
        )
        layer.dataProvider().addFeature(feature)
    return QgsProject.instance().addMapLayer(layer)


def test_a_dyke_is_dragged_from_end_to_end_and_new_bodies_demagnetise(magnetic):
    magnetic.press("tabular")
    magnetic.drag_map(at(-300, -400), at(300, 400))
    dyke = magnetic.body
    assert (dyke.strike_length, dyke.strike) == pytest.approx((1000, 36.9), rel=0.02)
    assert true_position(magnetic) == pytest.approx([0, 0], abs=A_PIXEL)
    assert (dyke.demagnetize, place(magnetic, "pipe", 500, 0).demagnetize) == (True, True)


def test_a_thin_dykes_handles_on_the_map(magnetic):
    place_truth(magnetic, DYKE)
    magnetic.drag_map(at(0, -120) + np.array([2 * A_PIXEL / 3, 0]), at(104, -120))
    assert true_position(magnetic) == pytest.approx([100, 0], abs=A_PIXEL)
    magnetic.drag_map(magnetic.handle("width"), at(160, 250))
    magnetic.drag_map(magnetic.handle("dip"), at(100 - 300, -250))
    magnetic.drag_map(magnetic.handle("strike_length"), at(100, 300))
    dyke = magnetic.body
    assert (dyke.width, dyke.strike_length) == pytest.approx((120, 600), abs=3 * A_PIXEL)
    assert dyke.dip == pytest.approx(135, abs=2)
    assert magnetic.bench.model_tab.values.rows["dip"][0].endswith("° E")


def test_a_dykes_handles_in_an_oblique_section(magnetic):
    magnetic.press(magnetic.bench.profile.enlarge)
    place_truth(magnetic, DYKE.changed(strike=60))
    pull_in_section(magnetic, "width", 100, 0)
    assert magnetic.body.width == pytest.approx(104, abs=5)
    along, up = pull_in_section(magnetic, "dip", -100, 0)
    assert along / -up == pytest.approx(2 / np.tan(np.radians(60)))
    assert magnetic.body.dip == pytest.approx(np.degrees(np.arctan2(-up, (along - 100) / 2)), abs=1)
    pull_in_section(magnetic, "height", 0, 100)
    assert (magnetic.body.height, magnetic.body.strike) == (pytest.approx(200, abs=8), 60)


def test_a_prism_is_digitised_with_backspace_and_saved(magnetic, tmp_path):
    place(magnetic, "pipe", 600, 500)
    magnetic.press("prism")
    for point in (*CORNERS[:2], (700, 0)):
        magnetic.click_map(*at(*point))
    QTest.keyClick(magnetic.canvas, Qt.Key.Key_Backspace)
    digitise(magnetic, CORNERS[2:])
    assert corners(magnetic) == pytest.approx(np.array(CORNERS), abs=A_PIXEL)
    assert magnetic.body.contains(magnetic.body.east, magnetic.body.north, magnetic.body.top - 1)
    assert magnetic.canvas.mapTool() is magnetic.bench.tools["edit"]
    vertices = magnetic.body.vertices
    assert QgsProject.instance().write()
    stored = read_layer(tmp_path / "model.gpkg")
    assert list(stored["kind"]) == ["pipe", "prism"]
    assert json.loads(stored["vertices"][1]) == [list(each) for each in vertices]


def test_a_crossed_outline_is_refused_by_name_and_can_be_mended(magnetic):
    magnetic.press("prism")
    digitise(magnetic, [(0, 0), (300, 300), (300, 0), (0, 300)])
    assert magnetic.heard("prism 1: vertices make an outline that crosses itself")
    assert magnetic.session.model.entries == []
    QTest.keyClick(magnetic.canvas, Qt.Key.Key_Backspace)
    assert not any("crosses" in item.text() for item in magnetic.iface.messageBar().items())
    digitise(magnetic, [])
    assert (len(magnetic.body.vertices), magnetic.body.cautions()) == (3, [])


def test_escape_forgets_an_outline_and_its_points_snap(magnetic):
    layer = geology(UTM, [CORNERS])
    magnetic.settle()
    config = QgsSnappingConfig(QgsProject.instance())
    config.setEnabled(True)
    config.setMode(QgsSnappingConfig.SnappingMode.ActiveLayer)
    config.setTolerance(12)
    config.setUnits(QgsTolerance.UnitType.Pixels)
    snapping = magnetic.canvas.snappingUtils()
    snapping.setConfig(config)
    snapping.setCurrentLayer(layer)
    snapping.locatorForLayer(layer).init()
    magnetic.press("prism")
    magnetic.click_map(*at(700, 500))
    QTest.keyClick(magnetic.canvas, Qt.Key.Key_Escape)
    digitise(magnetic, np.add(CORNERS, 15))
    assert corners(magnetic) == pytest.approx(np.array(CORNERS), abs=0.05)


def test_a_prisms_handles(magnetic):
    magnetic.press(magnetic.bench.profile.enlarge)
    place_truth(magnetic, PLUG)
    pull_in_section(magnetic, "side 5", -100, 0)
    expected = np.add(CORNERS, [(-100, 0), (0, 0), (0, 0), (0, 0), (-100, 0)])
    assert corners(magnetic) == pytest.approx(expected, abs=A_PIXEL)
    _, up = pull_in_section(magnetic, "plunge", 150, 0)
    plunge = np.degrees(np.arctan2(-up, 150))
    assert (magnetic.body.azimuth, magnetic.body.plunge) == pytest.approx((90, plunge), abs=2)

    magnetic.press(magnetic.bench.profile.enlarge)
    look_at(magnetic, UTM, QgsRectangle(*at(-900, -700), *at(900, 700)))
    start = magnetic.handle("vertex 3")
    magnetic.drag_map(start, start + QPoint(20, 0))
    metres = 20 * magnetic.canvas.mapUnitsPerPixel()
    assert corners(magnetic)[2] == pytest.approx([60 + metres, 40], abs=1)
    before = magnetic.body
    magnetic.drag_map(magnetic.handle("vertex 3"), at(-700, 0))
    assert (magnetic.heard("crosses itself"), magnetic.body) == (True, before)


@pytest.mark.slow
def test_vertices_can_be_typed_and_fitted(magnetic):
    place_truth(magnetic, PLUG)
    form = magnetic.bench.model_tab.bodies.form
    type_into(form.boxes["vertices"], "0 0; 9 9; 9 0; 0 9")
    assert magnetic.heard("crosses itself")
    assert json.loads(form.boxes["vertices"].text()) == [list(each) for each in CORNERS]
    type_into(form.boxes["vertices"], "-150 -200; 150 -200; 150 200; -150 200")
    magnetic.settle()
    magnetic.press(form.free["vertices"])
    magnetic.session.fits.change(other_starts=False)
    magnetic.press("fit")
    assert magnetic.curves.misfit.r2 > 0.95
    feature = magnetic.session.model.layer.getFeature(magnetic.session.model.current.id)
    low, high = (np.array(json.loads(feature[f"{end}_vertices"])) for end in ("lo", "hi"))
    assert ((low <= np.add(magnetic.body.vertices, 1e-6)) & (low < high)).all()
    assert magnetic.bench.model_tab.values.rows["outline"][1].startswith("±")


def test_selected_polygons_become_prisms_in_one_step(magnetic):
    polygons = magnetic.plugin.toolbar.buttons["polygons"]
    turns = np.linspace(0, 2 * np.pi, 500, endpoint=False)
    disc = np.column_stack([600 + 150 * np.cos(turns), 150 * np.sin(turns)])
    layer = geology("EPSG:4326", [disc, (disc - (600, 0)) / 3 + (600, 0)], [CORNERS])
    polygons.trigger()
    assert magnetic.heard("Select one or more polygons")
    layer.selectAll()
    polygons.trigger()
    magnetic.settle()
    assert corners(magnetic) == pytest.approx(np.array(CORNERS), abs=0.05)
    round_one, _ = (entry.body for entry in magnetic.session.model.entries)
    assert (round_one.name, magnetic.body.name) == ("prism 1", "prism 2")
    assert len(round_one.vertices) <= 60
    assert np.hypot(*np.transpose(round_one.vertices)) == pytest.approx(150, abs=0.5)
    assert magnetic.heard("had 500 vertices")
    assert magnetic.heard("has holes")
    assert magnetic.session.model.layer.undoStack().index() == 1

    crossed = geology(UTM, [[(0, 0), (300, 300), (300, 0), (0, 300)]])
    crossed.selectAll()
    polygons.trigger()
    assert magnetic.heard("Polygon 1 of 'geology': its vertices make an outline that crosses")
    assert len(magnetic.session.model.entries) == 2
