"""The map's menu: stretched colours, chains of filters and the model's field; and its labels."""

import numpy as np
import pytest
from qgis.core import (
    QgsExpression,
    QgsExpressionContext,
    QgsProject,
    QgsRasterLayer,
    QgsRectangle,
)
from qgis.PyQt.QtGui import QImage, QPainter

from lodestone.plugin.files.layers import open_vector
from lodestone.plugin.images.direction_style import style_direction
from support.driving import pause, wait_until
from support.layers import UTM, read_raster, write_layer
from support.workbench import GROUND, LENS, PLATE, at, look_at, open_survey, place_truth, write_grid

STRETCH = "Stretch colours to the view"


@pytest.fixture
def grid(driver, tmp_path):
    open_survey(driver, QgsRasterLayer(write_grid(tmp_path / "g.tif"), "g"))
    return driver


def image(driver):
    return driver.session.made.layer("image")


def legend(driver):
    ramp = image(driver).renderer().shader().rasterShaderFunction()
    return {item.label: item.value for item in ramp.colorRampItemList()}


def look(driver, reach):
    look_at(driver, UTM, QgsRectangle(*at(-reach, -reach), *at(reach, reach)))
    pause(0.1)


def test_stretched_colours_follow_the_view_and_are_shared_with_the_model(grid):
    project, whole = QgsProject.instance(), legend(grid)
    assert not project.layerTreeRoot().findLayer(image(grid).id()).isExpanded()
    place_truth(grid, LENS.changed(susceptibility=0.1))
    grid.choose_image(STRETCH)
    look(grid, 200)
    cells, view, stretched = read_raster(image(grid).source()), grid.canvas.extent(), legend(grid)
    seen = [view.contains(x, y) for x, y in zip(cells["_x"].flat, cells["_y"].flat)]
    areas = np.histogram(cells["tmi"].ravel()[seen], list(stretched.values()))[0] / sum(seen)
    assert areas == pytest.approx(1 / 11, abs=0.025)
    assert [label[0] for label in stretched if label[0] in "≤≥"] == ["≤", "≥"]
    grid.choose_image("Modelled")
    assert legend(grid) == stretched

    assert project.write()
    assert project.read()
    look(grid, 200)
    assert (legend(grid), project.isDirty()) == (stretched, False)
    look(grid, 3000)
    assert (legend(grid), project.isDirty()) == (whole, False)
    look(grid, 200)
    grid.choose_image(STRETCH)
    assert legend(grid) == whole


def test_the_menu_adds_to_a_stored_filter_and_the_button_names_the_chain(grid):
    button = grid.bench.image_button
    unfiltered = button.minimumWidth()
    grid.session.images.options = {"filter": "reduction_to_pole", "height": 200.0}
    grid.bench.options["preview_channel"] = "b_dd"
    grid.choose_image("Vertical derivative")
    assert button.text() == "Observed: RTP, 1VD"
    assert image(grid).name() == "Observed image of TMI, reduction to the pole, vertical derivative"
    grid.choose_image("Upward continuation", "200 m")
    grid.choose_image("Tilt angle")
    assert button.text() == "Observed: RTP, up 200 m, tilt"
    assert button.minimumWidth() < 2 * unfiltered
    grid.choose_image("Normalised source strength")
    assert button.text() == "Observed: up 200 m, NSS"
    assert button.fontMetrics().horizontalAdvance(button.text()) + 30 < button.width()
    grid.choose_image("No filter")
    assert button.text() == "Map: Observed"


@pytest.mark.parametrize(
    ("survey", "body", "nothing"),
    [("grid", LENS, {"susceptibility": 1e-18}), ("em", PLATE, {"radius": 0.05})],
)
def test_a_response_too_weak_to_measure_has_no_contours(request, survey, body, nothing):
    driver = request.getfixturevalue(survey)
    place_truth(driver, body)
    assert driver.bench.preview.picture.contours
    assert "e-" not in driver.bench.preview.picture.caption
    driver.bench.actions.change(driver.session.model.current, driver.body.changed(**nothing), "")
    driver.settle()
    assert "too weak to measure" in driver.bench.preview.picture.caption
    assert driver.session.made.layer("contours").featureCount() == 0


def test_no_label_lies_on_another_and_no_line_is_drawn_through_one(grid):
    place_truth(grid, LENS)
    for east, name in ((20, "second lens"), (40, "third lens")):
        body = grid.body.changed(east=east, name=name)
        grid.bench.actions.add(body, grid.session.model.frame, GROUND)
    grid.session.model.select(None)
    grid.settle()
    canvas, overlay = grid.canvas, grid.bench.overlay
    canvas.refresh()
    pause(0.1)
    wait_until(lambda: not canvas.isDrawing())
    boxes = [each.labelRect for each in canvas.labelingResults().labelsWithinRect(canvas.extent())]
    assert len(boxes) > 1
    assert all(sum(box.intersects(other) for other in boxes) == 1 for box in boxes)

    middle, frame = boxes[0].center(), grid.session.model.frame
    east, north = grid.bench.view.local(middle, frame)
    overlay.sketch = [np.array([[east - 900, east + 900], [north, north]])]
    drawn = QImage(canvas.size(), QImage.Format.Format_ARGB32)
    drawn.fill(0)
    painter = QPainter(drawn)
    overlay.paint(painter)
    painter.end()
    on_label, beside = (grid.pixel(middle.x() + shift, middle.y()) for shift in (0, 800))
    assert [drawn.pixelColor(each).alpha() > 0 for each in (on_label, beside)] == [False, True]


@pytest.mark.parametrize("name", ["d.gpkg", "d.shp"])
def test_a_direction_is_labelled_with_its_angles(qgis_app, tmp_path, name):
    rows = [(at(0, 0), {"inclination": -47.3, "declination": 11.6})]
    layer = open_vector(write_layer(tmp_path / name, rows, UTM), "d")
    style_direction(layer)
    context = QgsExpressionContext()
    context.setFeature(next(layer.getFeatures()))
    context.setFields(layer.fields())
    label = QgsExpression(layer.labeling().settings().fieldName).evaluate(context)
    assert (layer.labelsEnabled(), label) == (True, "Inclination -47°, declination 12°")
