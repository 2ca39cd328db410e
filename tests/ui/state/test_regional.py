"""The regional is the user's: it stays put, and every view and output has the same one."""

import numpy as np
import pytest
from qgis.core import QgsProject, QgsRasterLayer
from qgis.PyQt.QtCore import QPoint

from lodestone.plugin.frame import Transform
from lodestone.plugin.images.close_up import close_up
from support.driving import drag, type_into
from support.layers import ON_MERIDIAN, UTM, read_layer, read_raster, write_raster
from support.workbench import LENS, place_truth


@pytest.fixture
def rows(magnetic):
    """The Survey tab's rows, over a wrong body. The survey's true regional is a level of 30."""
    place_truth(magnetic, LENS.changed(dip=70))
    magnetic.bench.show_tab(magnetic.bench.survey_tab)
    magnetic.settle()
    return magnetic.bench.survey_tab.regional


def regional(driver):
    return driver.curves.panels[0].regional[0]


def east(driver):
    return (driver.curves.track.sensors.on_map.x - ON_MERIDIAN[0]) / 0.9996


def reopen(driver):
    assert QgsProject.instance().write()
    assert QgsProject.instance().read()
    driver.settle()


def test_it_changes_with_neither_the_zoom_nor_reopening(magnetic, rows):
    magnetic.press("fit")
    magnetic.type("dip", "80")
    before = regional(magnetic)
    magnetic.bench.profile.gestures.zoom((800.0, 1100.0))
    magnetic.settle()
    assert regional(magnetic) == pytest.approx(before, abs=1e-9)
    reopen(magnetic)
    assert regional(magnetic) == pytest.approx(before, abs=1e-4)


def test_once_locked_it_outlasts_edits_and_fits(magnetic, rows):
    before = regional(magnetic)
    magnetic.press(rows.lock)
    magnetic.type("susceptibility", "1")
    magnetic.press("fit")
    assert regional(magnetic) == pytest.approx(before, abs=1e-9)
    magnetic.bench.show_tab(magnetic.bench.survey_tab)
    magnetic.press(rows.lock)
    assert regional(magnetic) != pytest.approx(before, abs=0.1)


def typed(driver, rows, **values):
    for name, text in values.items():
        type_into(rows.boxes[name], text)
        driver.settle()


def test_a_typed_plane_is_in_the_profile_and_is_kept(magnetic, rows):
    typed(magnetic, rows, level="100", to_east="20", to_north="0")
    assert rows.lock.isChecked()
    for _ in range(2):
        assert regional(magnetic) == pytest.approx(100 + 0.02 * east(magnetic), abs=0.01)
        reopen(magnetic)


def test_the_image_the_fields_and_the_target_sheet_have_the_profiles(magnetic, rows):
    session = magnetic.session
    magnetic.type("dip", str(LENS.dip))
    typed(magnetic, rows, level="100", to_east="20", to_north="0")

    def residual_at(x):
        return 30 - (100 + 0.02 * (x - ON_MERIDIAN[0]) / 0.9996)

    magnetic.choose_image("Residual")
    image = read_raster(session.made.layer("image").source())
    inner = np.s_[5:-5, 5:-5]
    residual = next(iter(image.values()))
    assert residual[inner] == pytest.approx(residual_at(image["_x"][inner]), abs=0.2)

    magnetic.press("copy")
    (copy,) = (v for v in QgsProject.instance().mapLayers().values() if "modelled" in v.name())
    fields = read_layer(copy.source())
    assert fields["residual"] == pytest.approx(residual_at(fields["_x"]), abs=0.02)

    data, model = session.survey.data, session.images.explanation()
    same = Transform(data.frame.crs, data.frame.crs, data.frame.context)
    near = close_up(data, model, magnetic.body, session.channels.observed_fields(), "tmi", same)
    assert np.nanmean(near.observed - near.modelled) == pytest.approx(-70, abs=1)


@pytest.mark.parametrize(("handle", "moves"), [(1, [1, 1, 1]), (2, [0, 0.5, 1])])
def test_the_middle_handle_lifts_it_and_an_end_tilts_it(magnetic, rows, handle, moves):
    figure, before = magnetic.bench.profile.figure, regional(magnetic)
    axes = figure.figure.axes[0]
    (handles,) = (line for line in axes.lines if line.get_marker() == "s")
    places = handles.get_xydata().copy()
    x, y = axes.transData.transform(places[handle]) / figure.device_pixel_ratio
    rise = axes.transData.inverted().transform([(0, 0), (0, 15 * figure.device_pixel_ratio)])
    start = QPoint(round(x), round(figure.height() - y))
    drag(figure, start, start - QPoint(0, 15))
    magnetic.settle()
    change = np.interp(places[:, 0], magnetic.curves.track.distance, regional(magnetic) - before)
    assert change == pytest.approx(np.ptp(rise[:, 1]) * np.array(moves), abs=0.05)
    assert rows.lock.isChecked()


def test_it_is_taken_from_a_grid_which_a_fit_then_respects(magnetic, rows, tmp_path):
    corner = ON_MERIDIAN + np.array([-2000, 2000])
    path = write_raster(tmp_path / "r.tif", np.full((40, 40), 30.0), *corner, 100, UTM)
    raster = QgsProject.instance().addMapLayer(QgsRasterLayer(path, "broad"))
    magnetic.settle()
    magnetic.choose(rows.combo, "Raster: broad")
    magnetic.press("fit")
    assert regional(magnetic) == pytest.approx(30)
    assert magnetic.body.dip == pytest.approx(LENS.dip, abs=0.5)
    QgsProject.instance().removeMapLayer(raster)
    magnetic.settle()
    assert "no longer in the project" in magnetic.bench.profile.figure.figure.texts[0].get_text()


def test_a_wrong_level_counts_against_r2(magnetic, rows):
    right, plane = magnetic.curves.misfit, magnetic.session.regional.plane_of("tmi")
    spread = (right.variation / right.count) ** 0.5
    typed(magnetic, rows, level=f"{plane.level + spread:.3f}")
    # A level of one standard deviation adds the whole variance to what is unexplained.
    assert magnetic.curves.misfit.r2 == pytest.approx(right.r2 - 1, abs=0.15)
