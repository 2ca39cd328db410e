"""The survey's image on the map, read back from its layer's file and from what QGIS draws."""

import json
from pathlib import Path

import numpy as np
import pytest
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsLayoutExporter,
    QgsLayoutItemMap,
    QgsPrintLayout,
    QgsProject,
    QgsRasterLayer,
    QgsRectangle,
)
from qgis.PyQt.QtCore import QRectF, Qt
from qgis.PyQt.QtTest import QTest

from lodestone.core import AmbientField, forward
from support.driving import type_into
from support.layers import ON_MERIDIAN, UTM, read_raster
from support.physics import FIELD
from support.workbench import (
    GROUND,
    LENS,
    TMI,
    at,
    look_at,
    magnetic_rows,
    open_survey,
    place,
    place_truth,
    true_position,
    write_grid,
)


def layer(driver, role="image"):
    return driver.session.made.layer(role)


def shown(driver):
    return next(iter(read_raster(layer(driver).source()).values()))


def legend(driver):
    ramp = layer(driver).renderer().shader().rasterShaderFunction()
    return {item.label: item.value for item in ramp.colorRampItemList()}


def attached_images():
    return [file for file in QgsProject.instance().attachedFiles() if file.endswith(".tif")]


def is_ticked(each):
    return QgsProject.instance().layerTreeRoot().findLayer(each.id()).isVisible()


def printed(extent):
    layout = QgsPrintLayout(QgsProject.instance())
    layout.initializeDefaults()
    item = QgsLayoutItemMap(layout)
    item.attemptSetSceneRect(QRectF(0, 0, 297, 210))
    item.setCrs(QgsCoordinateReferenceSystem(UTM))
    item.zoomToExtent(extent)
    layout.addLayoutItem(item)
    page = QgsLayoutExporter(layout).renderPageToImage(0, dpi=50)
    pixels = page.constBits().asstring(page.sizeInBytes())
    return np.frombuffer(pixels, np.uint8).reshape(page.height(), -1, 4)[..., 2::-1].astype(int)


def test_choosing_data_shows_its_image_under_thin_lines(driver, tmp_path):
    rows = [(xy, {"radalt": 80, "reading": row["MAG_LEV"]}) for xy, row in magnetic_rows()]
    survey = open_survey(driver, tmp_path / "s.gpkg", rows)
    assert (layer(driver), is_ticked(survey)) == (None, True)
    driver.choose(driver.bench.survey_tab.magnetic.channels.rows[0][1], "reading")
    drawn = [each.name() for each in driver.canvas.layers()]
    assert drawn == ["Survey lines", "Sun shading", "Observed image of TMI"]
    assert layer(driver, "lines").featureCount() == 9
    assert layer(driver, "shading").renderer().type() == "hillshade"
    values = shown(driver)[np.isfinite(shown(driver))]
    assert values.max() == pytest.approx(TMI.max() + 30, rel=0.03)
    assert all(label.endswith(" nT") for label in legend(driver))
    areas = np.histogram(values, list(legend(driver).values()))[0] / values.size
    assert areas == pytest.approx(1 / 11, abs=0.02)
    driver.choose_image("Linear colours")
    steps = np.diff(list(legend(driver).values()))
    assert steps == pytest.approx(steps.mean(), rel=0.1)
    offered = driver.bench.survey_tab.layer
    assert [offered.itemText(i) for i in range(offered.count())] == ["No survey", "s"]
    cache = Path(layer(driver).source()).parent
    driver.choose_image("No image")
    assert (driver.canvas.layers(), list(cache.iterdir())) == ([survey], [])


def test_one_key_flips_the_views_and_they_follow_a_drag(driver, tmp_path):
    rows = magnetic_rows()
    for (x, _), values in rows:
        values["MAG_LEV"] += 0.05 * (x - ON_MERIDIAN[0])
    open_survey(driver, tmp_path / "s.gpkg", rows)
    place_truth(driver, LENS)
    observed, scale = shown(driver), legend(driver)

    def flip():
        driver.iface.activateWindow()
        driver.settle()
        QTest.keyClick(driver.canvas, Qt.Key.Key_I)
        driver.settle()
        return layer(driver).name()

    assert (flip(), legend(driver)) == ("Modelled image of TMI", scale)
    assert shown(driver) == pytest.approx(observed, abs=0.01, nan_ok=True)
    assert flip() == "Residual image of TMI"
    assert np.nanmax(np.abs(shown(driver))) < 0.01
    scale = legend(driver)
    driver.drag_map(at(0, 0), at(300, 0), release=False)
    draft = np.nanmax(np.abs(shown(driver)))
    QTest.mouseRelease(
        driver.canvas.viewport(), Qt.MouseButton.LeftButton, pos=driver.pixel(*at(300, 0))
    )
    driver.settle()
    assert np.nanmax(np.abs(shown(driver))) == pytest.approx(draft, rel=0.15)
    assert (draft > 0.5 * TMI.max(), legend(driver)) == (True, scale)
    assert flip() == "Observed image of TMI"
    assert len(list(Path(layer(driver).source()).parent.iterdir())) == 1


def test_filters_and_saved_rasters(driver, tmp_path):
    open_survey(driver, QgsRasterLayer(write_grid(tmp_path / "g.tif"), "g"))
    driver.choose_image("Vertical derivative")
    cells = read_raster(layer(driver).source())
    places = [(cells[axis] - centre) / 0.9996 for axis, centre in zip(("_x", "_y"), ON_MERIDIAN)]
    truth = forward([LENS], (*places, GROUND + 80), FIELD, "tmi_d")["tmi_d"]
    assert np.nanmax(np.abs(cells["tmi"] - truth)) < 0.03 * truth.max()
    assert all(label.endswith(" nT/m") for label in legend(driver))
    driver.choose_image("Upward continuation", "200 m")
    name = "Observed image of TMI, continued up 200 m"
    assert layer(driver).name() == f"{name}, vertical derivative"
    driver.choose_image("Vertical derivative")
    assert layer(driver).name() == name
    driver.choose_image("Reduction to the pole")
    assert "low latitude" not in driver.bench.profile.banner.text()
    driver.session.model.set_field(AmbientField(35000, 10, 0))
    driver.settle()
    assert "low latitude" in driver.bench.profile.banner.text()

    driver.choose_image("No filter")
    place(driver, "pipe")
    for _ in range(2):
        driver.choose_image("Save observed, modelled and residual rasters")
    assert len(list(tmp_path.glob("g_tmi_*.tif"))) == 6
    observed, modelled, residual = (
        read_raster(tmp_path / f"g_tmi_{view}.tif")["tmi"]
        for view in ("observed", "modelled", "residual")
    )
    np.testing.assert_equal(observed, shown(driver))
    assert residual == pytest.approx(observed - modelled, abs=1e-3, nan_ok=True)
    assert np.nanmean(residual) == pytest.approx(0, abs=1e-3)


def test_the_image_and_the_contours_print_and_are_saved_with_the_project(magnetic):
    project, extent = QgsProject.instance(), QgsRectangle(*at(-900, -630), *at(900, 630))
    place_truth(magnetic, LENS)
    magnetic.press("lodestone")
    page = printed(extent)
    assert (np.ptp(page, axis=2) > 60).mean() > 0.8
    project.layerTreeRoot().findLayer(layer(magnetic, "contours")).setItemVisibilityChecked(False)
    assert (np.abs(printed(extent) - page).max(axis=2) > 20).mean() > 0.005

    magnetic.choose_image("Residual")
    layer(magnetic).setOpacity(0.5)
    names, before = [each.name() for each in project.mapLayers().values()], shown(magnetic)
    assert project.write()
    assert project.read()
    magnetic.settle()
    assert [each.name() for each in project.mapLayers().values()] == names
    np.testing.assert_equal(shown(magnetic), before)
    assert (layer(magnetic).opacity(), project.isDirty()) == (0.5, False)
    assert not set(project.attachedFiles()) & {
        each.source() for each in project.mapLayers().values()
    }


@pytest.mark.parametrize("name", ["p.qgz", "p.qgs"])
def test_a_saved_project_has_its_images_even_without_the_plugin(magnetic, tmp_path, name):
    project = QgsProject.instance()
    duplicate = project.addMapLayer(layer(magnetic).clone())
    observed = shown(magnetic)
    for label in ("Sun shading", "Total gradient", "Sun shading", "Residual"):
        magnetic.choose_image(label)
        assert project.write(str(tmp_path / name))
    assert (len(project.mapLayers()), len(attached_images())) == (5, 3)
    other = QgsProject()
    assert other.read(str(tmp_path / name))
    for each, values in ((duplicate, observed), (layer(magnetic), shown(magnetic))):
        np.testing.assert_equal(read_raster(other.mapLayer(each.id()).source())["tmi"], values)


def test_contours_go_on_beyond_the_view(magnetic):
    place_truth(magnetic, LENS)
    look_at(magnetic, UTM, QgsRectangle(*at(-250, -120), *at(250, 120)))
    view = magnetic.canvas.extent()
    for contour in layer(magnetic, "contours").getFeatures():
        points = np.array([(each.x(), each.y()) for each in contour.geometry().vertices()])
        east, north = ((points - ON_MERIDIAN) / 0.9996).T
        truth = forward([LENS], (east, north, GROUND + 80), FIELD)["tmi"]
        assert truth == pytest.approx(contour["level"], rel=0.02, abs=0.5)
    assert layer(magnetic, "contours").extent().height() > 2 * view.height()


def test_a_grid_over_part_of_a_survey_shares_its_ground_and_spares_its_other_bodies(
    magnetic, tmp_path
):
    place_truth(magnetic, LENS.changed(dip=60))
    frame = magnetic.session.model.frame
    magnetic.bench.actions.add(magnetic.body.changed(east=4000, name="far"), frame, GROUND)
    far = magnetic.session.model.entries[-1].row
    grid = QgsProject.instance().addMapLayer(QgsRasterLayer(write_grid(tmp_path / "g.tif"), "g"))
    magnetic.session.setups.choose_survey(grid)
    magnetic.settle()
    assert magnetic.curves.track.sensors.ground == pytest.approx(GROUND)
    magnetic.press("fit")
    entries = {entry.row.name: entry for entry in magnetic.session.model.entries}
    assert (entries["far"].row, entries["truth"].body.dip) == (far, pytest.approx(50, abs=1))
    assert "not changed: Ellipsoid 'far'" in magnetic.bench.model_tab.card.warnings.text()
    assert len(magnetic.session.fits.settings.circles) == 1


def test_layers_that_the_user_removes_stay_away_until_they_are_asked_for(magnetic):
    project = QgsProject.instance()
    project.removeMapLayer(layer(magnetic, "shading"))
    place_truth(magnetic, LENS)
    assert layer(magnetic, "shading") is None
    project.removeMapLayer(layer(magnetic))
    magnetic.settle()
    assert (layer(magnetic), layer(magnetic, "lines")) == (None, None)
    assert is_ticked(magnetic.session.survey.layer)
    magnetic.press(magnetic.bench.image_button)
    assert layer(magnetic).name() == "Observed image of TMI"
    project.removeMapLayer(magnetic.session.survey.layer)
    magnetic.settle()
    assert (layer(magnetic), attached_images()) == (None, [])


def test_an_em_window_has_an_image_but_no_filter(em):
    assert layer(em).name() == "Observed image of EMZ[8]"
    em.choose_image("Channel", "EMX[2]")
    assert layer(em).name() == "Observed image of EMX[2]"
    survey = em.session.survey.layer
    highest = survey.maximumValue(survey.fields().lookupField("EMX[2]"))
    assert np.nanmax(shown(em)) == pytest.approx(highest, rel=0.1)
    with pytest.raises(StopIteration):
        em.image_action("Total gradient")


def test_a_grid_is_the_survey_whatever_profile_is_drawn(driver, tmp_path):
    write_grid(tmp_path / "contractor.tif", cell=50)
    driver.press("import")
    dialog = driver.bench.import_dialog
    dialog.file.setFilePath(str(tmp_path / "contractor.tif"))
    dialog.flying_height.lineEdit().insert("80")
    dialog.flying_height.lineEdit().textEdited.emit("80")
    driver.press(dialog.ok)
    open_survey(driver, driver.session.survey.layer)
    assert "flying height" not in driver.bench.profile.banner.text()
    driver.press("lodestone")
    driver.press("propose")
    assert place(driver, "ellipsoid", 50, 150).elevation == pytest.approx(-250, abs=2)
    driver.press("track")
    driver.drag_map(at(-800, 600), at(800, 650))
    driver.choose(driver.bench.model_tab.options.scope, "All stations")
    driver.press(driver.bench.model_tab.options.switches["plain"])
    driver.bench.actions.change(driver.session.model.current, driver.body.changed(east=90), "Move")
    driver.press("fit")
    assert f"Over {40 * 32 - 9} stations" in driver.bench.model_tab.card.report.text()
    assert true_position(driver) == pytest.approx((0, 0), abs=1)
    driver.press("rasters")
    assert np.nanmax(np.abs(read_raster(tmp_path / "model_grid.tif")["residual"])) < 0.5


def test_a_grids_flying_height_is_asked_for_also_in_a_stored_project(driver, tmp_path):
    project = QgsProject.instance()
    grid = project.addMapLayer(QgsRasterLayer(write_grid(tmp_path / "g.tif"), "g"))
    stored = {"format_version": 1, "survey": {"grid": grid.id(), "observed": {"tmi": None}}}
    project.writeEntry("lodestone", "workbench", json.dumps(stored))
    assert project.write()
    assert project.read()
    driver.settle()
    tab = driver.bench.survey_tab
    assert (tab.layer.currentText(), driver.curves.misfit.count) == ("Grid: g", 50)
    assert "How high" in tab.warnings.text()
    assert "guessed sensor height" in driver.bench.profile.banner.text()
    type_into(tab.clearance.number, "60")
    driver.settle()
    assert driver.curves.track.sensors.up == pytest.approx(60)
    assert "flying height" not in driver.bench.profile.banner.text()


def test_scattered_stations_are_gridded_and_stay_on_show(driver, tmp_path):
    east, north = np.random.default_rng(0).uniform(-900, 900, (2, 600))
    rows = [(at(x, y), {"bouguer": 0.01 * x}) for x, y in zip(east, north)]
    survey = open_survey(driver, tmp_path / "s.gpkg", rows)
    assert (layer(driver, "lines"), is_ticked(survey)) == (None, True)
    cells = read_raster(layer(driver).source())
    inside = np.hypot(cells["_x"] - ON_MERIDIAN[0], cells["_y"] - ON_MERIDIAN[1]) < 850
    expected = 0.01 * (cells["_x"] - ON_MERIDIAN[0]) / 0.9996
    assert cells["g_d"][inside] == pytest.approx(expected[inside], abs=1e-4)
    assert all(label.endswith(" mGal") for label in legend(driver))
