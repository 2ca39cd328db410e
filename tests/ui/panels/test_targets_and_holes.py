"""From Find to a hole, by the dock's own buttons, keys and drags."""

import csv

import numpy as np
import pytest
from qgis.core import QgsProject
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QApplication

from lodestone.plugin.files.layers import open_vector
from lodestone.plugin.files.location import Location
from lodestone.ui.actions.hand_over import export_bodies, export_holes, table_paths
from support.drilling import hits
from support.driving import drag, type_into
from support.layers import UTM, read_layer, reproject, write_layer
from support.workbench import (
    GROUND,
    LENS,
    PLATE,
    at,
    magnetic_rows,
    open_survey,
    place,
    place_truth,
)


def key(driver, letter):
    QApplication.setActiveWindow(driver.iface.mainWindow())
    QTest.keyClick(driver.canvas, getattr(Qt.Key, f"Key_{letter}"))
    driver.settle()


def reopen(driver):
    project = QgsProject.instance()
    path = project.fileName()
    assert project.write()
    project.clear()
    assert project.read(path)
    driver.settle()


def true_hole(driver):
    entry = driver.session.holes.current
    east, north = (np.array([entry.row.x, entry.row.y]) - at(0, 0)) / 0.9996
    return entry.hole.changed(east=east, north=north)


def show_drill_tab(driver):
    driver.bench.show_tab(driver.bench.drill_tab)
    driver.settle()
    return driver.bench.drill_tab


def chance(driver):
    return driver.bench.drill_tab.tables[0].rows["chance of hitting"][0]


def test_a_target_is_found_accepted_drilled_and_kept(magnetic, tmp_path):
    driver, session = magnetic, magnetic.session
    driver.press("targets")
    tab = driver.bench.targets_tab
    top, _ = tab.values.rows["depth to top"]
    assert float(top.split()[0]) == pytest.approx(GROUND - LENS.top, rel=0.05)
    assert driver.curves.misfit.r2 > 0.999
    assert not session.runs.run().model.bodies

    key(driver, "A")
    stored = Location.of(session.targets.layer).source
    assert read_layer(stored)["verdict"][0] == "accepted"
    assert [entry.row.name for entry in session.model.entries] == ["T1"]
    driver.press(tab.find_button)
    assert read_layer(stored)["verdict"].tolist().count("accepted") == 1
    assert read_layer(stored)["name"].tolist().count("T1") == 1

    drill = show_drill_tab(driver)
    driver.press(drill.plan)
    assert hits(true_hole(driver), [LENS])
    assert chance(driver) == "over 95%"
    assert driver.curves.track.name == "Along DH1"

    reopen(driver)
    driver.choose(drill.hole, "DH1")
    assert chance(driver) == "over 95%"
    assert session.displayed.sampled()
    assert session.targets.targets[0].row.verdict == "accepted"
    session.model.select(session.model.entries[0].id)
    driver.bench.actions.set_values(session.model.current, dip=52.0)
    driver.settle()
    assert chance(driver) == "out of date"
    assert "Fit it again" in drill.warnings.text()
    session.model.layer.undoStack().undo()
    driver.settle()
    assert chance(driver) == "over 95%"

    driver.bench.show_tab(tab)
    session.targets.watched.select(session.targets.targets[0].row.feature_id)
    driver.settle()
    key(driver, "X")
    assert not session.model.entries
    assert read_layer(stored)["verdict"].tolist().count("rejected") == 1


def test_a_list_of_the_users_own_is_stepped_through(magnetic, tmp_path):
    driver, session = magnetic, magnetic.session
    rows = [
        (at(50_000, 0), {"name": "far"}),
        (None, {"name": "nowhere"}),
        (at(0, 0), {"name": "lens"}),
    ]
    source = write_layer(tmp_path / "own.gpkg", rows, UTM)
    QgsProject.instance().addMapLayer(open_vector(source, "own"))
    place_truth(driver, LENS)
    tab = driver.bench.targets_tab
    driver.bench.show_tab(tab)
    driver.choose(tab.layer, "own")
    key(driver, "N")
    assert "No station lies near" in tab.card.warnings.text()
    key(driver, "A")
    assert not session.targets.current.row.verdict
    key(driver, "X")
    assert "no position" in tab.card.warnings.text()
    key(driver, "N")
    assert tab.card.report.text() == "The model has truth here."
    key(driver, "A")
    assert len(session.model.entries) == 1
    assert read_layer(source)["verdict"].tolist() == ["rejected", None, "accepted"]
    driver.bench.show_tab(driver.bench.model_tab)
    key(driver, "X")
    assert session.targets.current.row.verdict == "accepted"


@pytest.mark.slow
def test_a_conductor_is_found_under_its_cover(em):
    em.press("targets")
    assert em.session.survey.choices.finds_cover
    key(em, "A")
    (entry,) = em.session.model.entries
    assert entry.body.elevation == pytest.approx(PLATE.elevation, abs=30)


def test_a_hole_is_drawn_dragged_typed_and_exported(magnetic, tmp_path):
    driver, session = magnetic, magnetic.session
    place_truth(driver, LENS)
    driver.press("hole")
    driver.drag_map(at(300, 0), at(0, 0))
    drill = driver.bench.drill_tab
    hole = true_hole(driver)
    assert (hole.east, hole.azimuth, hole.elevation) == pytest.approx((300, 270, GROUND), abs=5)
    assert hole.at(hole.length) == pytest.approx([0, 0, LENS.elevation], abs=10)
    assert chance(driver) == "not known"

    driver.drag_map(at(300, 0), at(300, 200))
    assert true_hole(driver).north == pytest.approx(200, abs=6)
    assert driver.body.north == pytest.approx(0, abs=1)
    session.holes.layer.undoStack().undo()
    driver.settle()
    driver.drag_map(at(*hole.at(hole.length)[:2]), at(300, -300))
    assert true_hole(driver).azimuth == pytest.approx(180, abs=2)

    figure = driver.bench.profile.figure
    (shown,) = figure.section.holes.shown
    collar, end = shown.at(0, shown.hole.length)
    drag(
        figure, driver.section_pixel(*end), driver.section_pixel(*(collar + np.array([-200, -200])))
    )
    driver.settle()
    assert true_hole(driver).dip == pytest.approx(45, abs=3)
    assert true_hole(driver).length == pytest.approx(283, abs=12)

    type_into(drill.boxes["dip"], "-60")
    assert driver.heard("give 60, not -60")
    type_into(drill.boxes["dip"], "60")
    type_into(drill.name, "=1+1")
    driver.settle()
    paths = table_paths(tmp_path / "holes.csv", [])
    export_holes(session, *paths)
    with paths[1].open() as file:
        top, _ = csv.DictReader(file)
    assert (top["hole_id"], top["dip_negative_down"]) == ("'=1+1", "-60")
    assert float(top["azimuth_grid"]) == pytest.approx(true_hole(driver).azimuth, abs=0.01)

    export_bodies(session, tmp_path / "solids.gpkg")
    driver.settle()
    (solids,) = QgsProject.instance().mapLayersByName("solids")
    assert solids.renderer3D().symbol().type() == "polygon"
    driver.press(drill.delete)
    assert not session.holes.entries


def test_a_faulty_row_of_the_users_own_holes_is_named_and_stops_an_export(magnetic, tmp_path):
    driver = magnetic
    place_truth(driver, LENS)
    rows = [
        (at(0, 0), {"Name": n, "Azimuth": 0.0, "Dip": dip, "Length": 400.0})
        for n, dip in (("ok", 90.0), ("up", -60.0))
    ]
    QgsProject.instance().addMapLayer(
        open_vector(write_layer(tmp_path / "h.gpkg", rows, UTM), "own")
    )
    drill = show_drill_tab(driver)
    driver.choose(drill.layer, "own")
    driver.choose(drill.hole, "ok")
    assert driver.session.holes.current.hole.elevation == GROUND
    driver.choose(drill.hole, "up")
    assert "up: dip is positive downward" in drill.warnings.text()
    with pytest.raises(ValueError, match="up: dip"):
        export_holes(driver.session, *table_paths(tmp_path / "holes.csv", []))
    type_into(drill.boxes["dip"], "60")
    driver.settle()
    assert driver.session.holes.current.hole.dip == 60


def test_an_exported_profile_says_what_it_is(magnetic, tmp_path):
    place_truth(magnetic, LENS)
    magnetic.bench.actions.set_values(magnetic.session.model.current, name="$x$ <b>")
    magnetic.settle()
    for name in ("p.csv", "p.svg"):
        magnetic.bench.profile.export(tmp_path / name)
    with (tmp_path / "p.csv").open() as file:
        row = next(csv.DictReader(file))
    assert (row["line"], float(row["azimuth_true"]), row["crs"]) == ("Line L0", 90, UTM)
    assert row["model"].startswith("model: Ellipsoid '$x$ <b>', top 129 m deep")
    drawing = (tmp_path / "p.svg").read_text()
    for words in ("from W to E, toward 090.0° true", "499000, 7556000", "inclination -53.0°"):
        assert words in drawing


def test_the_body_and_the_hole_in_view_follow_each_other(magnetic):
    driver, session = magnetic, magnetic.session
    for name, east in (("West", -700), ("East", 700)):
        driver.bench.actions.add(LENS.changed(name=name, east=east), session.model.frame, GROUND)
    drill = show_drill_tab(driver)
    driver.choose(drill.body, "West")
    driver.press(drill.plan)
    driver.choose(drill.body, "East")
    assert (session.holes.current, driver.curves.track.name[:4]) == (None, "Line")
    driver.press(drill.plan)
    driver.choose(drill.hole, "DH1")
    assert session.model.current.row.name == "West"
    driver.choose(drill.body, "East")
    assert (session.holes.current.row.name, driver.curves.track.name) == ("DH2", "Along DH2")

    type_into(drill.boxes["elevation"], str(GROUND - 100))
    driver.settle()
    assert "The collar of DH2 is 100 m below the ground." in drill.warnings.text()


def test_a_hole_lists_the_body_it_was_meant_for_and_only_those_others_it_may_hit(magnetic):
    driver, session = magnetic, magnetic.session
    for name, east, elevation in (("Deep", -700, -2000), ("Meant", 700, LENS.elevation)):
        body = LENS.changed(name=name, east=east, elevation=elevation)
        driver.bench.actions.add(body, session.model.frame, GROUND)
    drill = show_drill_tab(driver)
    driver.press(drill.plan)
    entry = session.holes.current
    deep = next(e.body for e in session.model.entries if e.row.name == "Deep")
    for length, names in ((400, ["Meant"]), (2500, ["Deep", "Meant"])):
        over_deep = entry.hole.changed(east=deep.east, north=deep.north, dip=90, length=length)
        outlooks = session.holes.outlooks(entry.row, over_deep)
        assert [each.prospect.row.name for each in outlooks] == names
        assert outlooks[-1].rows()[-1][1] == "it misses"


def test_a_first_proposal_in_degrees_has_their_decimals(driver, tmp_path):
    rows = magnetic_rows()
    places = reproject([place for place, _ in rows], UTM, "EPSG:4326")
    rows = [(tuple(place), values) for place, (_, values) in zip(places, rows)]
    open_survey(driver, open_vector(write_layer(tmp_path / "s.gpkg", rows, "EPSG:4326"), "s"))
    driver.session.project.setCrs(driver.session.survey.layer.crs())
    driver.press("targets")
    ((longitude, _),) = reproject([at(LENS.east, LENS.north)], UTM, "EPSG:4326")
    assert float(driver.bench.targets_tab.values.rows["east"][0]) == pytest.approx(
        longitude, abs=1e-4
    )
    assert len(driver.bench.targets_tab.values.rows["north"][0]) == len("-22.10000")


def plan_hole_into_lens(driver):
    place_truth(driver, LENS)
    drill = show_drill_tab(driver)
    driver.press(drill.plan)
    return drill


def test_a_hole_says_that_its_body_was_deleted_and_no_new_body_takes_that_name(magnetic):
    driver = magnetic
    place(driver, "pipe")
    drill = show_drill_tab(driver)
    driver.press(drill.plan)
    driver.bench.actions.delete()
    assert place(driver, "pipe", 600, 400).name == "pipe 2"
    show_drill_tab(driver)
    assert "DH1 was meant for 'pipe 1', which is not in the model" in drill.warnings.text()


def test_a_new_body_takes_the_profile_from_a_holes_section(magnetic):
    plan_hole_into_lens(magnetic)
    assert magnetic.curves.track.name == "Along DH1"
    place(magnetic, "pipe", 600, 400)
    assert magnetic.curves.track.name == "Line L400"


def test_reading_the_survey_again_under_a_hole_warns_of_nothing(magnetic):
    drill = plan_hole_into_lens(magnetic)
    magnetic.session.survey.reload()
    drill.refresh()
    magnetic.bench.profile.refresh()
    magnetic.settle()
    assert not magnetic.heard("still being read")
    assert magnetic.curves.track.name == "Along DH1"
