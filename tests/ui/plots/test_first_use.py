"""What a new user meets on the profile: clicks, captions, and lines that are far apart."""

import numpy as np
import pytest
from qgis.core import QgsExpression, QgsProject, QgsVectorLayer, QgsVectorLayerUtils
from qgis.PyQt.QtCore import QPoint
from qgis.PyQt.QtTest import QTest

from lodestone.core import Tabular
from lodestone.plugin.files.layers import open_vector
from lodestone.plugin.targets.target_rows import style_targets
from support.driving import LEFT, NO_KEYS, drag
from support.layers import UTM, write_layer
from support.workbench import GROUND, PLATE, at, place_truth

DYKE = Tabular(
    east=0, north=0, elevation=GROUND - 60, width=90, strike_length=1000, height=2000, dip=70
)


def test_a_click_on_the_curves_interprets_there_only_with_that_tool(magnetic, monkeypatch):
    asked, figure = [], magnetic.bench.profile.figure
    monkeypatch.setattr(magnetic.bench.runner, "propose", lambda *each: asked.append(each))
    track = magnetic.curves.track
    station = len(track.distance) // 3
    x = figure.column[0].transData.transform((track.distance[station], 0))[0]
    pixel = QPoint(round(x / figure.device_pixel_ratio), 60)
    QTest.mouseClick(figure, LEFT, NO_KEYS, pixel)
    magnetic.press("interpret")
    drag(figure, pixel, pixel + QPoint(40, 0))
    assert not asked
    QTest.mouseClick(figure, LEFT, NO_KEYS, pixel)
    ((kind, place, frame),) = asked
    assert (kind, frame) == (None, magnetic.session.model.frame)
    assert place == pytest.approx((track.sensors.east[station], track.sensors.north[station]))


def test_the_caption_has_the_dip_avoids_the_body_and_goes_with_it(magnetic):
    profile = magnetic.bench.profile
    place_truth(magnetic, DYKE)
    magnetic.press(profile.true_scale)
    section = profile.figure.section
    assert section.label.get_text().endswith(" m deep, dip 70°")
    ring = np.linspace(*(np.roll(section.outlines()[0], n, axis=0) for n in (0, 1)), 2000)
    box = section.label.get_window_extent(profile.figure.get_renderer())
    assert not box.count_contains(section.axes.transData.transform(ring.reshape(-1, 2)))
    profile.gestures.zoom_section(section.window.moved(5000, 0))
    assert not section.label.get_visible()


def test_a_free_profile_is_named_and_said_to_be_interpolated(magnetic):
    profile = magnetic.bench.profile
    count = profile.lines.count()
    magnetic.session.profile.show_free_profile([*at(0, -500), *at(0, 500)], "Along DH1")
    magnetic.settle()
    magnetic.choose(profile.lines, "Along DH1")
    assert profile.lines.currentText() == "Along DH1"
    assert profile.figure.title.get_text().startswith("Along DH1, data interpolated")
    magnetic.press(profile.next)
    assert profile.lines.count() == count
    assert "interpolated" not in profile.figure.title.get_text()


def test_a_long_section_opens_on_its_soundings_and_a_body_needs_an_overburden(em):
    place_truth(em, PLATE)
    assert "Press Find" in em.bench.profile.banner.text()
    em.session.profile.show_free_profile([*at(-6000, 0), *at(6000, 0)])
    em.settle()
    low, high = em.bench.profile.figure.column[0].get_xlim()
    distances = em.curves.soundings.track.distance
    assert low < distances.min() < distances.max() < high
    assert np.ptp(distances) > 0.8 * (high - low)


def test_the_map_follows_the_line_where_lines_are_far_apart(driver, tmp_path):
    rows = [
        (at(east + 3 * north // 4, north), {"Line": north, "RadAlt": 80, "MAG_LEV": east % 700})
        for north in (0, 40_000)
        for east in range(0, 10_000, 100)
    ]
    driver.press("lodestone")
    layer = open_vector(write_layer(tmp_path / "s.gpkg", rows, UTM), "far")
    driver.session.setups.choose_survey(QgsProject.instance().addMapLayer(layer))
    for _ in range(2):
        driver.settle()
        places, view = driver.curves.track.sensors.on_map, driver.canvas.extent()
        assert view.yMinimum() < places.y[0] < view.yMaximum()
        assert np.ptp(places.x) > 0.7 * view.width()
        driver.press(driver.bench.profile.next)


@pytest.mark.parametrize(("verdict", "label"), [("accepted", None), ("", "T1"), (None, "T1")])
def test_an_accepted_target_leaves_its_label_to_its_body(driver, verdict, label):
    layer = QgsVectorLayer("Point?field=name:string&field=verdict:string", "targets", "memory")
    style_targets(layer)
    context = layer.createExpressionContext()
    context.setFeature(QgsVectorLayerUtils.createFeature(layer, attributes={0: "T1", 1: verdict}))
    assert (QgsExpression(layer.labeling().settings().fieldName).evaluate(context) or None) == label
