"""A kind of body needs only its own file and its entry in KINDS."""

import math

import pytest
from qgis.core import QgsProject

from lodestone.core import Dipole, forward
from lodestone.core.bodies import KINDS
from support.ball import Ball
from support.layers import read_layer, run
from support.physics import FIELD
from support.workbench import EAST, GROUND, NORTH, at, open_survey, place, true_position

# Outside it, a ball 300 m wide with a contrast of 0.2 is a dipole along the field.
MOMENT = math.pi / 6 * 300**3 * 0.2 * FIELD.intensity / (400 * math.pi)
AXIS = {"azimuth": FIELD.declination, "plunge": FIELD.inclination}
TRUTH = Dipole(east=0, north=0, elevation=GROUND - 280, moment=MOMENT, **AXIS)


@pytest.fixture(autouse=True)
def _registered(monkeypatch):
    monkeypatch.setitem(KINDS, Ball.kind, Ball)


@pytest.fixture
def survey(driver, tmp_path):
    tmi = forward([TRUTH], (EAST, NORTH, GROUND + 80), FIELD)["tmi"]
    rows = [
        (at(east, north), {"line": north, "radalt": 80, "dem": GROUND, "tmi": value})
        for east, north, value in zip(EAST, NORTH, tmi)
    ]
    return open_survey(driver, tmp_path / "s.gpkg", rows)


def test_it_is_drawn_edited_fitted_and_stored(driver, survey, tmp_path):
    driver.press("ball")
    driver.drag_map(at(100, 0), at(200, 0))
    assert driver.body.diameter == pytest.approx(200, rel=0.1)
    (outline,) = driver.session.made.layer("outlines").getFeatures()
    assert outline.geometry().area() == pytest.approx(math.pi / 4 * driver.body.diameter**2, 0.01)
    assert [each.body for each in driver.bench.profile.figure.section.silhouettes] == [driver.body]

    driver.drag_map(driver.handle("diameter"), at(220, 0))
    assert driver.body.diameter == pytest.approx(240, rel=0.1)
    driver.type("depth", "350")
    assert driver.body.elevation == GROUND - 350

    driver.press("fit")
    fitted = (*true_position(driver), driver.body.elevation, driver.body.diameter)
    assert fitted == pytest.approx((0, 0, TRUTH.elevation, 300), abs=0.5)

    project = QgsProject.instance()
    assert project.write()
    stored = read_layer(tmp_path / "model.gpkg")
    assert (stored["kind"][0], stored["diameter"][0]) == ("ball", pytest.approx(300, abs=0.5))
    job = {"INPUT": survey, "BODIES": tmp_path / "model.gpkg", "OUTPUT": tmp_path / "o.gpkg"}
    assert run("magneticlines", OBSERVED="tmi", ELEVATION=GROUND + 80, **job)["RMS"] < 0.1
    assert project.read()
    driver.settle()
    assert driver.curves.misfit.rms < 0.1


def test_one_click_fits_it(driver, survey):
    driver.press("propose")
    ball = place(driver, "ball", 40, 150)
    assert (ball.elevation, ball.diameter) == pytest.approx((TRUTH.elevation, 300), abs=0.5)
