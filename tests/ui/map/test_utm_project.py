"""A survey in degrees puts a new project, and the layers made in it, in metres."""

import numpy as np
import pytest
from qgis.core import QgsProject

from lodestone.core import Hole
from lodestone.plugin.crs import crs_from
from lodestone.plugin.files.layers import open_vector
from lodestone.ui.actions.target_finder import find_targets
from lodestone.ui.map.survey_follower import SurveyFollower
from support.layers import ON_MERIDIAN, UTM, reproject, write_layer
from support.physics import FIELD
from support.workbench import GROUND, LENS, magnetic_rows, open_survey

DEGREES = "EPSG:4326"


def add(tmp_path, rows, project_crs=DEGREES):
    layer = open_vector(write_layer(tmp_path / "s.gpkg", rows, DEGREES), "s")
    QgsProject.instance().addMapLayer(layer)
    QgsProject.instance().setCrs(crs_from(project_crs))  # as the desktop does for a first layer
    return layer


def line_at(longitude, latitude, step=1e-3):
    along = (longitude + step * np.arange(-10, 11) + 180) % 360 - 180
    return [((x, latitude), {"mag": index % 5, "radalt": 80}) for index, x in enumerate(along)]


@pytest.mark.parametrize(
    ("rows", "zone"),
    [
        (line_at(10, 60), "EPSG:32632"),
        (line_at(-179.998, -17), "EPSG:32701"),
        (line_at(0, -89.99, 5), "EPSG:32761"),
    ],
)
def test_the_zone_and_the_view(driver, tmp_path, rows, zone):
    add(tmp_path, rows)
    driver.press("lodestone")
    assert QgsProject.instance().crs().authid() == zone
    view = driver.canvas.extent()
    assert all(view.contains(*at) for at in reproject([at for at, _ in rows], DEGREES, zone))
    assert view.width() < 10_000


@pytest.mark.parametrize("how", ["chosen", "saved"])
def test_a_chosen_crs_and_a_saved_project_stay(driver, tmp_path, how):
    project, crs = QgsProject.instance(), "EPSG:4283" if how == "chosen" else DEGREES
    add(tmp_path, line_at(141, -22), crs)
    if how == "saved":
        assert project.write()
        assert project.read()
    driver.press("lodestone")
    assert (driver.session.survey.data is not None, project.crs().authid()) == (True, crs)


def test_targets_bodies_and_holes_are_in_metres(driver, tmp_path):
    rows = magnetic_rows()
    places = reproject([place for place, _ in rows], UTM, DEGREES)
    layer = add(tmp_path, [(tuple(at), values) for at, (_, values) in zip(places, rows)])
    driver.press("lodestone")
    session = driver.session
    session.model.set_field(FIELD)
    find_targets(session)
    driver.settle()
    target = session.targets.current.row
    assert (target.x, target.y) == pytest.approx(ON_MERIDIAN, abs=200)
    place_lens = session.model.frame.for_crs(crs_from(UTM)).to_local(*ON_MERIDIAN[:, None])
    east, north = np.ravel(place_lens).tolist()
    driver.bench.actions.add(LENS.changed(east=east, north=north), session.model.frame, GROUND)
    driver.settle()
    body = driver.body
    hole = Hole(east=body.east, north=body.north, elevation=GROUND, azimuth=0, dip=90, length=300)
    driver.bench.hole_actions.add(hole)
    assert QgsProject.instance().write()
    for each in (session.model.layer, session.holes.layer):
        (feature,) = open_vector(each.source(), "stored").getFeatures()
        assert tuple(feature.geometry().asPoint()) == pytest.approx(ON_MERIDIAN, abs=0.01)
    assert layer.crs().authid() == DEGREES


def test_a_single_line_due_east_is_shown_whole(driver, tmp_path):
    layer = open_survey(driver, tmp_path / "s.gpkg", magnetic_rows()[:81])
    SurveyFollower(driver.session, driver.iface).zoom_to(layer, driver.session.survey.data.extent)
    assert 2000 < driver.canvas.extent().width() < 3000
