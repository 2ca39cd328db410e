"""The section's true scale, its own zoom, and which bodies it shows."""

import numpy as np
import pytest
from qgis.core import QgsProject
from qgis.PyQt.QtCore import QPoint, QPointF, Qt
from qgis.PyQt.QtGui import QWheelEvent
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QApplication

from lodestone.core import Dipole, Tabular
from lodestone.ui.plots.silhouette import Silhouette
from support.driving import LEFT, NO_BUTTON, NO_KEYS, drag, move
from support.workbench import GROUND, LENS, place_truth, true_position

DYKE = Tabular(
    east=0,
    north=0,
    elevation=GROUND - 60,
    width=30,
    strike_length=1000,
    height=200,
    dip=45,
    susceptibility=0.1,
)


def turn_wheel(driver, point, steps):
    at, phase = QPointF(point), Qt.ScrollPhase.NoScrollPhase
    event = QWheelEvent(at, at, QPoint(), QPoint(0, 120 * steps), NO_BUTTON, NO_KEYS, phase, False)
    QApplication.sendEvent(driver.bench.profile.figure, event)
    driver.settle()


def dyke_in_pixels(figure):
    """The dip of the dyke's longest edge as drawn, and the box around the dyke."""
    (shown,) = figure.section.silhouettes
    corners = figure.section.axes.transData.transform(shown.cut[0].T)
    across, up = max(np.abs(corners - np.roll(corners, 1, axis=0)), key=np.linalg.norm)
    return np.degrees(np.arctan2(up, across)), corners


def test_at_true_scale_a_dip_can_be_measured_and_the_project_keeps_the_switch(magnetic):
    profile = magnetic.bench.profile
    figure = profile.figure
    place_truth(magnetic, DYKE)
    magnetic.press(profile.true_scale)
    for width in (1366, 1100):
        magnetic.iface.resize(width, 768)
        magnetic.settle()
        dip, corners = dyke_in_pixels(figure)
        assert dip == pytest.approx(45, abs=0.1)
        assert all(figure.section.axes.bbox.contains(*each) for each in corners)
        assert np.ptp(corners[:, 1]) > 120
    assert figure.section.scale_label.get_text() == "true scale"

    window = figure.section.window
    magnetic.drag_section(20, -10)
    moved = (*true_position(magnetic), magnetic.body.elevation - DYKE.elevation)
    assert moved == pytest.approx((20, 0, -10), abs=2)
    assert figure.section.window == pytest.approx(window)
    turn_wheel(magnetic, magnetic.section_pixel(1000, GROUND), 2)
    assert dyke_in_pixels(figure)[0] == pytest.approx(45, abs=0.1)

    project = QgsProject.instance()
    path = project.fileName()
    project.write()
    magnetic.press(profile.true_scale)
    project.read(path)
    magnetic.settle()
    assert (profile.true_scale.isChecked(), figure.true_scale) == (True, True)


def test_the_section_is_zoomed_panned_and_reset_without_the_curves(magnetic):
    figure = magnetic.bench.profile.figure
    place_truth(magnetic, LENS)
    section, curves = figure.section, figure.column[0]
    whole = section.window
    turn_wheel(magnetic, magnetic.section_pixel(1000, LENS.elevation), 3)
    zoomed = section.window
    assert (zoomed.width, zoomed.height) == pytest.approx(0.8**3 * np.array([2000, whole.height]))
    assert (zoomed.left + zoomed.right) / 2 == pytest.approx(1000, abs=3)
    assert curves.get_xlim() == pytest.approx((0, 2000))
    assert any(label.get_visible() for label in curves.get_xticklabels())

    start, end = (magnetic.section_pixel(each, LENS.elevation) for each in (600, 700))
    drag(figure, start, end)
    assert section.window == pytest.approx(zoomed.moved(-100, 0), abs=3)
    start, end = (magnetic.section_pixel(each, LENS.elevation) for each in (1000, 900))
    QTest.mousePress(figure, Qt.MouseButton.MiddleButton, NO_KEYS, start)
    move(figure, end, Qt.MouseButton.MiddleButton)
    QTest.mouseRelease(figure, Qt.MouseButton.MiddleButton, NO_KEYS, end)
    assert section.window == pytest.approx(zoomed, abs=5)
    magnetic.drag_section(100, 0)
    assert true_position(magnetic) == pytest.approx((100, 0), abs=3)

    QTest.mouseDClick(figure, LEFT, NO_KEYS, magnetic.section_pixel(600, LENS.elevation))
    magnetic.settle()
    assert section.window == pytest.approx(whole, abs=3)
    turn_wheel(magnetic, QPoint(figure.width() // 2, 60), 1)
    assert np.ptp(curves.get_xlim()) == pytest.approx(1600)
    assert section.axes.get_xlim() == curves.get_xlim()


def test_far_bodies_are_left_out_and_a_dipole_has_the_depth_of_its_centre(magnetic):
    figure = magnetic.bench.profile.figure
    place_truth(
        magnetic, Dipole(east=0, north=0, elevation=GROUND - 150, moment=1e6, azimuth=0, plunge=90)
    )
    assert figure.section.label.get_text() == "truth, centre 150 m deep"
    window, dipole = figure.section.window, magnetic.body
    aside = LENS.changed(name="aside", east=dipole.east, north=dipole.north + 800)
    magnetic.bench.actions.add(aside, magnetic.session.model.frame, GROUND)
    magnetic.settle()
    magnetic.choose(magnetic.bench.profile.lines, "Line L-800")
    (dipole,) = (each.body for each in figure.section.silhouettes)
    assert dipole.name == "truth"
    assert figure.section.label.get_text() == "aside is 1.6 km from this line"
    assert figure.section.window == pytest.approx(window)

    # One lies beyond the line's end, in its plane. The other is as deep as a failed fit leaves it.
    for east, north, depth in ((37_000, -800, 900), (0, 37_000, 13_700)):
        far = LENS.changed(east=east, north=dipole.north + north, elevation=GROUND - depth)
        assert not Silhouette.of(magnetic.session.model.current, far, magnetic.curves.track).is_near
