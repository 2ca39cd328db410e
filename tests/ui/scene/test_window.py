"""The 3D view's window in the workbench: what it follows, and what it leaves alone."""

import numpy as np
import pytest
from qgis.core import QgsCoordinateReferenceSystem, QgsProject
from qgis.PyQt.QtCore import QPoint, QPointF, Qt
from qgis.PyQt.QtGui import QColor, QPalette, QWheelEvent
from qgis.PyQt.QtWidgets import QApplication

from lodestone.core import Dipole, Hole
from lodestone.plugin.files.layers import open_vector
from lodestone.plugin.files.styles import colour_raster
from lodestone.plugin.frame import Transform
from lodestone.ui.scene import window as window_module
from lodestone.ui.scene.builder import SceneBuilder
from lodestone.ui.scene.window import SceneWindow
from support.driving import NO_BUTTON, NO_KEYS, drag
from support.layers import UTM, write_layer
from support.physics import FIELD
from support.workbench import (
    EAST,
    GROUND,
    LENS,
    NORTH,
    at,
    place_truth,
    rows_over,
)

FEET = 'LOCAL_CS["Mine grid",UNIT["foot",0.3048],AXIS["Easting",EAST],AXIS["Northing",NORTH]]'


@pytest.fixture
def view(driver, monkeypatch):
    monkeypatch.setattr(window_module, "_PAUSE", 10)
    driver.press("lodestone")
    window = SceneWindow(driver.session, driver.iface)
    yield window
    window.close_down()


def choose_survey(driver, path, rows, crs=UTM):
    layer = open_vector(write_layer(path, rows, None), path.stem)
    layer.setCrs(QgsCoordinateReferenceSystem(crs))
    driver.session.setups.choose_survey(QgsProject.instance().addMapLayer(layer))
    driver.settle()
    driver.session.model.set_field(FIELD)


def middle_of(scene):
    return scene.bodies[0].anchor


def texts(view):
    view.canvas.draw()
    return [each.text for each in view.canvas.labels]


def test_it_follows_the_model_and_keeps_the_viewpoint(driver, view, tmp_path, monkeypatch):
    session, canvas = driver.session, view.canvas
    view.show()
    assert texts(view)[0].startswith("There is no body to show yet")
    choose_survey(driver, tmp_path / "s.gpkg", rows_over([LENS], 2))
    place_truth(driver, LENS)
    assert middle_of(canvas.scene)[2] == pytest.approx(LENS.elevation, abs=1)
    assert canvas.scene.ground.nodes[..., 2] == pytest.approx(GROUND)
    assert {"truth", "N"} <= set(texts(view))
    assert "Other plausible models" not in texts(view)

    first = canvas.viewpoint
    drag(canvas, QPoint(200, 200), QPoint(300, 250))
    at_middle = QPointF(canvas.rect().center())
    notch = (QPoint(), QPoint(0, 120), NO_BUTTON, NO_KEYS, Qt.ScrollPhase.NoScrollPhase, False)
    QApplication.sendEvent(canvas, QWheelEvent(at_middle, at_middle, *notch))
    turned = canvas.viewpoint
    assert (turned.azimuth - first.azimuth) % 360 == pytest.approx(40)
    assert (turned.plunge > first.plunge, turned.zoom > 1) == (True, True)

    box, start = canvas.scene.box, middle_of(canvas.scene)
    entry = session.model.current
    session.model.show_draft({entry.id: entry.body.changed(east=entry.body.east + 30)})
    assert middle_of(canvas.scene) == pytest.approx(start)  # Not until the drag pauses.
    driver.settle()
    assert middle_of(canvas.scene) - start == pytest.approx([30, 0, 0], abs=1e-6)
    assert canvas.scene.box.low == pytest.approx(box.low)
    session.model.show_draft({})

    driver.bench.runner.fit()
    driver.settle()
    assert "Other plausible models" in texts(view)
    driver.bench.hole_actions.add(Hole(driver.body.east, driver.body.north, GROUND, 0, 90, 450))
    driver.settle()
    (hole,) = canvas.scene.holes
    assert hole.name == "DH1 (over 95% chance)"
    assert driver.body.contains(*hole.intercepts[0].mean(axis=0))
    driver.bench.actions.set_values(session.model.current, dip=20)
    driver.settle()
    assert not len(canvas.scene.bodies[0].spread)
    assert canvas.scene.holes[0].name == "DH1"
    session.model.layer.undoStack().undo()
    driver.settle()
    assert len(canvas.scene.bodies[0].spread)

    driver.bench.hole_actions.record([(200, 260)])
    driver.settle()
    (hole,) = canvas.scene.holes
    assert not hole.is_planned
    assert hole.intercepts[0, :, 2] == pytest.approx([GROUND - 200, GROUND - 260])
    assert not len(canvas.scene.bodies[0].spread)  # The fit did not know this hole.
    assert canvas.viewpoint == turned
    driver.press(view.reset)
    assert canvas.viewpoint.zoom == 1

    view.hide()
    with monkeypatch.context() as patch:
        patch.setattr(SceneBuilder, "build", lambda _: pytest.fail("built while closed"))
        session.changed.emit()
        driver.settle()
    view.show()
    assert canvas.scene is not None
    QgsProject.instance().clear()
    driver.settle()
    assert canvas.scene is None


@pytest.mark.parametrize("crs", ["EPSG:4326", FEET], ids=["degrees", "local grid in feet"])
def test_the_image_and_the_terrain_lie_where_the_survey_has_them(driver, view, tmp_path, crs):
    """The readings are a round hill at 100 m east and 200 m south, on ground that rises east."""
    x, y = np.array([at(*each) for each in zip(EAST, NORTH)]).T
    if crs == FEET:
        x, y = EAST / 0.3048, NORTH / 0.3048
    else:
        both = map(QgsCoordinateReferenceSystem, (UTM, crs))
        x, y = Transform(*both, QgsProject.instance().transformContext())(x, y)
    readings = 100 * np.exp(-((EAST - 100) ** 2 + (NORTH + 200) ** 2) / 300**2)
    rows = [
        (place, {"Line": north, "RadAlt": 80, "DTM": GROUND + east / 10, "MAG_LEV": reading})
        for place, east, north, reading in zip(zip(x, y), EAST, NORTH, readings)
    ]
    choose_survey(driver, tmp_path / "s.gpkg", rows, crs)
    session = driver.session
    middle = (EAST == 0) & (NORTH == 0)
    (east,), (north,) = session.model.frame.to_local(x[middle], y[middle])
    driver.bench.actions.add(
        LENS.changed(east=east, north=north, a=500), session.model.frame, GROUND
    )
    view.show()
    driver.settle()
    east, north = driver.body.east, driver.body.north  # The frame has moved to the body.

    image = session.made.layer("image")
    colour_raster(image, 1, [(80, QColor("blue")), (81, QColor("red"))], "nT")
    image.triggerRepaint()
    driver.settle()
    scene = view.canvas.scene
    rows, columns = np.nonzero((scene.image[..., 0] > 200) & (scene.image[..., 3] > 0))
    shares = (np.array([columns.mean(), rows.mean()]) + 0.5) / scene.image.shape[1::-1]
    peak = scene.box.low[:2] + shares * scene.box.size[:2]
    assert peak == pytest.approx([east + 100, north - 200], abs=10)
    along = scene.ground.nodes[16]
    assert along[:, 2] == pytest.approx(GROUND + (along[:, 0] - east) / 10, abs=2)


def test_the_selection_is_framed_and_a_dark_theme_is_followed(driver, view, tmp_path):
    choose_survey(driver, tmp_path / "s.gpkg", rows_over([LENS], 2)[::3])
    model = driver.session.model
    for name, x in (("west", -950), ("east", 950)):
        (east,), (north,) = model.frame.to_local(*np.array([at(x, 0)]).T)
        body = Dipole(
            east=east, north=north, elevation=GROUND - 40, azimuth=0, plunge=60, name=name
        )
        driver.bench.actions.add(body, model.frame, GROUND)
    view.show()
    assert view.width() <= 1366 / 2
    assert view.height() <= 700
    for entry in model.entries:
        model.select(entry.id)
        driver.settle()
        (shown,) = view.canvas.scene.bodies
        assert (shown.name, shown.colour) == (entry.row.name, entry.colour)
    model.select(None)
    driver.settle()
    assert [each.name for each in view.canvas.scene.bodies] == ["west", "east"]

    light = QApplication.palette()
    QApplication.setPalette(QPalette(QColor("#353535"), QColor("#353535")))
    try:
        driver.settle()
        assert view.canvas.grab().toImage().pixelColor(2, 200).lightness() < 70
    finally:
        QApplication.setPalette(light)


def test_a_proposal_is_shown_and_then_another_survey_s_lack_of_a_model(driver, view, tmp_path):
    choose_survey(driver, tmp_path / "s.gpkg", rows_over([LENS], 2)[::2])
    view.show()
    source = write_layer(tmp_path / "t.gpkg", [(at(0, 0), {"name": "T1"})], UTM)
    QgsProject.instance().addMapLayer(open_vector(source, "list"))
    tab = driver.bench.targets_tab
    driver.session.targets.change(kind="ellipsoid")
    driver.bench.show_tab(tab)
    driver.choose(tab.layer, "list")
    driver.bench.review.step(1)
    driver.settle()
    (shown,) = view.canvas.scene.bodies
    assert (shown.name, bool(len(shown.spread))) == ("T1 (proposed)", True)
    driver.press(tab.accept)
    assert [each.name for each in view.canvas.scene.bodies] == ["T1"]

    far = [((x + 90_000, y), values) for (x, y), values in rows_over([LENS], 2)[::5]]
    choose_survey(driver, tmp_path / "far.gpkg", far)
    driver.settle()
    assert view.canvas.scene is None
