"""The source strength and the tilt angle on the map, and the channels side by side."""

import numpy as np
import pytest
from qgis.core import QgsRasterLayer, QgsRectangle

from lodestone.core import forward
from lodestone.core.direction import TENSOR
from lodestone.core.fitting.starts.window import Circle
from support.layers import UTM, read_raster
from support.physics import FIELD
from support.tensor_grid import modelled_cells, tilt_of, write_bands
from support.workbench import (
    EAST,
    GROUND,
    LENS,
    NORTH,
    at,
    look_at,
    magnetic_rows,
    open_survey,
    place_truth,
)

TRUTH = modelled_cells([LENS], ["tmi", "nss", *TENSOR], GROUND + 80)
STRENGTH, TILT, SIDE_BY_SIDE = "Normalised source strength", "Tilt angle", "Channels side by side…"


def shown(driver):
    return next(iter(read_raster(driver.session.made.layer("image").source()).values()))


def open_bands(driver, path, channels):
    bands = write_bands(path, {name: TRUTH[name] for name in channels})
    open_survey(driver, QgsRasterLayer(bands, "bands"))
    driver.session.survey.change(
        observed={name: name for name in channels},
        elevation=None,
        clearance=("constant", 80.0),
        ground=("constant", float(GROUND)),
    )
    driver.settle()
    place_truth(driver, LENS)


@pytest.mark.parametrize("channels", [["tmi"], TENSOR[:5]])
def test_the_strength_and_the_tilt_leave_no_residual_under_the_true_model(
    driver, tmp_path, channels
):
    open_bands(driver, tmp_path / "g.tif", channels)
    driver.choose_image(STRENGTH)
    assert np.abs(shown(driver) - TRUTH["nss"]).max() < 0.02 * TRUTH["nss"].max()
    driver.choose_image("Residual")
    assert np.abs(shown(driver)).max() < 0.002 * TRUTH["nss"].max()
    driver.choose_image(TILT)
    assert np.abs(shown(driver)).max() < 1
    driver.choose_image("Modelled")
    scale = driver.session.images.shown.rendering.scale
    assert ([value for value, _ in scale.stops], scale.unit) == ([*range(-90, 91, 30)], "°")
    if len(channels) > 1:
        assert shown(driver) == pytest.approx(
            tilt_of(TRUTH["b_nd"], TRUTH["b_ed"], TRUTH["b_dd"]), abs=0.1
        )


def test_the_side_by_side_maps_follow_the_model_and_the_map_only_while_open(driver, tmp_path):
    names = ("b_ne", "b_dd")
    data = forward([LENS], (EAST, NORTH, GROUND + 80), FIELD, names)
    rows = [
        (place, row | {name: data[name][index] + 5 for name in names})
        for index, (place, row) in enumerate(magnetic_rows())
    ]
    open_survey(driver, tmp_path / "s.gpkg", rows)
    driver.session.survey.change(observed={name: name for name in names})
    driver.settle()
    with pytest.raises(StopIteration):
        driver.image_action(STRENGTH)
    window = driver.bench.image_button.components
    driver.choose_image(SIDE_BY_SIDE)
    assert not window.isModal()
    assert not window.figure.maps.channels["b_dd"].modelled.any()

    place_truth(driver, LENS)
    maps = window.figure.maps
    for name, channel in maps.channels.items():
        row, column = (
            np.indices(channel.observed.shape)
            - np.array(channel.observed.shape)[:, None, None] // 2
        )
        truth = forward(
            [LENS], (column * maps.nodes.cell, -row * maps.nodes.cell, GROUND + 80), FIELD, name
        )[name]
        # Lines 200 m apart miss some detail, but a level, a flip or a turn would be far worse.
        assert np.nanmax(np.abs(channel.observed - truth)) < 0.25 * np.abs(truth).max()
        assert channel.rms < 1e-3 * np.abs(truth).max()
    assert len({image.get_clim() for image in window.figure.axes.images[:3]}) == 1

    driver.session.fits.set_window(
        [Circle(driver.body.east, driver.body.north, 400)], driver.session.model.frame, True
    )
    driver.settle()
    maps = window.figure.maps
    area = np.isfinite(maps.channels["b_dd"].observed).sum() * maps.nodes.cell**2
    assert area == pytest.approx(np.pi * 400**2, rel=0.02)

    look_at(driver, UTM, QgsRectangle(*at(9000, 9000), *at(9900, 9900)))
    assert (window.figure.maps, "Too few stations" in window.caption.text()) == (None, True)
    window.close()
    look_at(driver, UTM, QgsRectangle(*at(-900, -700), *at(900, 700)))
    assert window.figure.maps is None
