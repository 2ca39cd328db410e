"""The import dialog with a set of component grids, and with a grid in degrees."""

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsCoordinateReferenceSystem
from qgis.PyQt.QtTest import QTest

from lodestone.plugin.images.colours import RAINBOW
from support.layers import UTM, write_raster


@pytest.fixture
def dialog(driver, tmp_path):
    (tmp_path / "in").mkdir()
    for value, word in enumerate(("GNE", "GUV", "gD", "DEM")):
        path = tmp_path / "in" / f"hill_{word}.tif"
        write_raster(path, np.full((5, 6), value), 500_000, 7_556_000, 50, crs=UTM)
    driver.press("import")
    return driver.bench.import_dialog


def band_names(layer):
    dataset = gdal.Open(layer.source())
    bands = map(dataset.GetRasterBand, range(1, dataset.RasterCount + 1))
    return {band.GetDescription(): band.ReadAsArray()[0, 0] for band in bands}


def test_one_component_brings_the_others(driver, dialog, tmp_path):
    dialog.file.setFilePath(str(tmp_path / "in" / "hill_GUV.tif"))
    assert dialog.grids.isVisible()
    assert "all 3 components" in dialog.grids.text()
    dialog.grids.click()
    assert dialog.target.filePath().endswith("hill_GUV.tif")
    dialog.grids.click()
    QTest.keyClicks(dialog.focusWidget(), "80")
    driver.press(dialog.ok)
    survey = driver.session.survey
    assert (survey.layer.name(), survey.choices.clearance) == ("hill", ("constant", 80))
    assert band_names(survey.layer) == {"hill_GUV": 1, "hill_gD": 2, "hill_GNE": 0}


def test_several_files_can_be_chosen(driver, dialog, tmp_path):
    (tmp_path / "in" / "s.csv").write_text("x,y\n1,2\n")
    for other, is_ready in (("s.csv", False), ("hill_DEM.tif", True)):
        dialog.file.setFilePath(f'"{tmp_path}/in/hill_GNE.tif" "{tmp_path}/in/{other}"')
        assert (dialog.ok.isEnabled(), dialog.grids.isVisible()) == (is_ready, False)
    driver.press(dialog.ok)
    assert band_names(driver.session.survey.layer) == {"hill_GNE": 0, "hill_DEM": 3}


def test_a_guess_of_degrees_can_be_refused(driver, dialog, tmp_path):
    values = np.random.default_rng(0).normal(size=(5, 6))
    dialog.file.setFilePath(write_raster(tmp_path / "in" / "g.tif", values, 135, -27, 0.01))
    assert (dialog.crs.crs().authid(), "degrees" in dialog.message.text()) == ("EPSG:4326", True)
    dialog.crs.setCrs(QgsCoordinateReferenceSystem())
    driver.press(dialog.ok)
    assert not driver.session.survey.layer.crs().isValid()
    assert "look like degrees" in driver.bench.survey_tab.warnings.text()


def test_the_preview_is_coloured_by_the_grids_values(dialog, tmp_path):
    values = np.add.outer(np.arange(600.0), np.zeros(90))  # It rises southward, over three strips.
    dialog.file.setFilePath(write_raster(tmp_path / "g.tif", values, 5e5, 7.5e6, 10, crs=UTM))
    southward = dialog.map.colours[np.argsort(-dialog.map.points[1])]
    assert (southward[0], (np.diff(southward) >= 0).all()) == (0, True)
    assert southward[-1] == len(RAINBOW) - 1
