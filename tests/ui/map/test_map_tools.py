import numpy as np
import pytest
from qgis.core import QgsProject, QgsRectangle
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtTest import QTest

from lodestone.core.bodies import KINDS
from lodestone.plugin.files.layers import open_vector
from support.driving import LEFT, move
from support.layers import UTM, reproject, write_layer
from support.workbench import (
    GROUND,
    LENS,
    TMI,
    at,
    look_at,
    magnetic_rows,
    place,
    place_truth,
    true_position,
)

A_PIXEL = 6  # m


def undo_steps(driver):
    return driver.session.model.layer.undoStack().index()


def test_three_clicks_from_a_loaded_survey_to_a_compared_profile(driver, tmp_path):
    QgsProject.instance().addMapLayer(
        open_vector(write_layer(tmp_path / "s.gpkg", magnetic_rows(), UTM), "s")
    )
    driver.press("lodestone")
    look_at(driver, UTM, QgsRectangle(*at(-900, -700), *at(900, 700)))
    place(driver, "ellipsoid", 0, 180)
    (panel,) = driver.curves.panels
    assert driver.curves.track.name == "Line L200"
    assert np.ptp(panel.observed) > 50
    assert 0.3 < np.ptp(panel.modelled) / np.ptp(panel.observed) < 1.5
    assert driver.session.model.field.inclination == pytest.approx(-53, abs=1.5)
    assert driver.canvas.mapTool() is driver.bench.tools["edit"]


@pytest.mark.parametrize("kind", KINDS)
def test_a_click_places_a_buried_body_on_the_surveys_ground(magnetic, kind):
    body = place(magnetic, kind, 300, -200)
    assert true_position(magnetic) == pytest.approx([300, -200], abs=A_PIXEL)
    assert (body.kind, body.name, magnetic.session.model.current.row.ground) == (
        kind,
        f"{kind} 1",
        GROUND,
    )
    assert body.top < GROUND
    assert body.is_conductor or np.ptp(magnetic.curves.panels[0].modelled) > 5
    assert undo_steps(magnetic) == 1


def test_a_drag_sizes_and_orients_a_new_body(magnetic):
    magnetic.press("ellipsoid")
    magnetic.drag_map(at(0, 0), at(400, 400))
    assert (magnetic.body.a, magnetic.body.strike) == pytest.approx((400 * 2**0.5, 45), rel=0.03)
    assert magnetic.body.top < GROUND


def test_the_curve_follows_a_drag_and_the_gesture_is_one_undo_step(magnetic):
    place_truth(magnetic, LENS)
    assert magnetic.curves.misfit.rms < 1e-3
    magnetic.drag_map(at(0, 0), at(300, 0), release=False)
    assert magnetic.curves.misfit.rms > 10
    assert true_position(magnetic) == pytest.approx([0, 0], abs=1e-3)
    QTest.mouseRelease(magnetic.canvas.viewport(), LEFT, pos=magnetic.pixel(*at(300, 0)))
    magnetic.settle()
    assert true_position(magnetic) == pytest.approx([300, 0], abs=A_PIXEL)
    assert undo_steps(magnetic) == 2
    magnetic.iface.activeLayer().undoStack().undo()
    magnetic.settle()
    assert magnetic.curves.misfit.rms < 1e-3


def test_escape_cancels_a_drag(magnetic):
    place_truth(magnetic, LENS)
    magnetic.drag_map(at(0, 0), at(300, 0), release=False)
    QTest.keyClick(magnetic.canvas, Qt.Key.Key_Escape)
    QTest.mouseRelease(magnetic.canvas.viewport(), LEFT, pos=magnetic.pixel(*at(300, 0)))
    magnetic.settle()
    assert (undo_steps(magnetic), magnetic.curves.misfit.rms < 1e-3) == (1, True)


def test_handles_size_and_turn(magnetic):
    place_truth(magnetic, LENS)
    magnetic.drag_map(
        magnetic.handle("a"), at(400 * np.sin(np.radians(20)), 400 * np.cos(np.radians(20)))
    )
    magnetic.drag_map(magnetic.handle("turn"), at(-500, 0))
    assert (magnetic.body.a, magnetic.body.b, magnetic.body.strike) == pytest.approx(
        (400, 150, 270), rel=0.02
    )
    QTest.keyClick(magnetic.canvas, Qt.Key.Key_Delete)
    assert magnetic.session.model.entries == []


@pytest.mark.parametrize("rotation", [0, 40])
def test_the_tools_work_in_any_map_crs(magnetic, rotation):
    place_truth(magnetic, LENS)
    start, end, *corners = reproject(
        [at(0, 0), at(200, 200), at(-900, -700), at(900, 700)], UTM, "EPSG:3031"
    )
    look_at(
        magnetic,
        "EPSG:3031",
        QgsRectangle(*np.min(corners, axis=0) - 900, *np.max(corners, axis=0) + 900),
    )
    magnetic.canvas.setRotation(rotation)
    assert magnetic.curves.misfit.rms < 1e-3
    magnetic.drag_map(start, end)
    assert true_position(magnetic) == pytest.approx([200, 200], abs=3 * A_PIXEL)


def test_outlines_are_true_to_scale_in_a_layer(magnetic):
    place_truth(magnetic, LENS)
    (outline,) = magnetic.session.made.layer("outlines").getFeatures()
    across = np.hypot(150 * np.cos(np.radians(50)), 60 * np.sin(np.radians(50)))
    assert outline.geometry().area() == pytest.approx(np.pi * 260 * across * 0.9996**2, rel=2e-3)
    assert magnetic.session.model.layer.labeling().settings().fieldName == "name"


def test_picking_and_stepping_lines(magnetic):
    magnetic.press("track")
    magnetic.click_map(*at(500, -430))
    assert magnetic.curves.track.name == "Line L-400"
    magnetic.iface.activateWindow()
    magnetic.settle()
    QTest.keyClick(magnetic.bench.model_tab.button, Qt.Key.Key_BracketRight)
    QTest.keyClick(magnetic.bench.profile.figure, Qt.Key.Key_Down)
    magnetic.settle()
    assert magnetic.curves.track.name == "Line L0"


def test_the_cursor_is_linked_both_ways(magnetic):
    magnetic.choose(magnetic.bench.profile.lines, "Line L0")
    move(magnetic.bench.profile.figure, magnetic.section_pixel(1500, GROUND))
    place = magnetic.session.model.frame.from_local(*magnetic.bench.overlay.cursor)
    assert np.ravel(place) == pytest.approx(at(500, 0), abs=0.01)
    move(magnetic.canvas.viewport(), magnetic.pixel(*at(-600, 10)))
    assert magnetic.curves.track.distance[magnetic.bench.profile.figure.station] == pytest.approx(
        400, abs=0.01
    )


@pytest.mark.parametrize("mode", ["Colour", "Contours"])
def test_the_preview_is_the_field_on_the_drape(magnetic, mode):
    place_truth(magnetic, LENS)
    magnetic.choose_image("Model's field", mode)
    picture = magnetic.bench.preview.picture
    assert picture.values.shape == (256, 256)
    assert picture.values.max() == pytest.approx(TMI.max(), rel=0.15)
    assert picture.values.max() >= 0.999 * TMI.max()
    # In the south the high lies north of the body.
    assert picture.values.argmax() // 256 < 128 < picture.values.argmin() // 256
    assert (picture.image is None) == bool(picture.contours)
    magnetic.choose_image("Model's field", "Off")
    assert magnetic.bench.preview.picture is None
