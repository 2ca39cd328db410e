"""Each survey's own set-up, its ambient field, its false readings, and the ground under it."""

import numpy as np
import pytest
from qgis.core import QgsPointXY, QgsProject, QgsRectangle
from qgis.PyQt.QtCore import QPoint

from lodestone.core import Pipe, forward
from lodestone.plugin.files.layers import open_vector
from lodestone.plugin.files.location import Location
from lodestone.plugin.files.styles import FAULT_COLOUR
from lodestone.plugin.model.model_file import read_settings
from support.driving import type_into
from support.layers import UTM, Log, read_layer, run, write_layer
from support.physics import FIELD
from support.workbench import (
    EAST,
    GROUND,
    LENS,
    NORTH,
    TMI,
    at,
    em_rows,
    look_at,
    magnetic_rows,
    open_survey,
    place,
    place_truth,
)

GUESS = "ambient field is a guess"


def add_survey(driver, path, rows, crs=UTM):
    layer = open_vector(write_layer(path, rows, crs), path.stem)
    QgsProject.instance().addMapLayer(layer)
    driver.press("lodestone") if driver.bench is None else driver.settle()
    driver.choose(driver.bench.survey_tab.layer, path.stem)
    return layer


def test_an_import_is_fitted_after_a_pause(driver, tmp_path):
    """The zone is one that nothing else here has made a CRS for."""
    lines = [f"{x},{y},{row['Line']},80,200,{row['MAG_LEV']}" for (x, y), row in magnetic_rows()]
    (tmp_path / "s.xyz").write_text(
        "/ GDA94 / MGA zone 50\n/ easting northing line radalt dem tmi\n"
        + "\n".join(lines).replace(",", " ")
    )
    driver.press("import")
    driver.bench.import_dialog.file.setFilePath(str(tmp_path / "s.xyz"))
    driver.press(driver.bench.import_dialog.ok)
    driver.session.model.set_field(FIELD)
    look_at(driver, "EPSG:28350", QgsRectangle(*at(-900, -700), *at(900, 700)))
    driver.press("propose")
    assert place(driver, "ellipsoid", 50, 150).elevation == pytest.approx(LENS.elevation, abs=2)


def test_each_survey_keeps_its_own_set_up(magnetic, tmp_path):
    tab, session, project = magnetic.bench.survey_tab, magnetic.session, QgsProject.instance()
    place_truth(magnetic, LENS)
    magnetic.choose(tab.regional.combo, "Level")
    magnetic.choose(tab.unit, "ft")
    type_into(magnetic.bench.model_tab.options.noise, "3")
    first = session.setups.state().shown
    add_survey(magnetic, tmp_path / "later.gpkg", magnetic_rows(date=20200101))
    assert (session.survey.choices.unit, magnetic.bench.model_tab.options.noise.text()) == (
        "metres",
        "",
    )
    type_into(tab.magnetic.values["inclination"], "-40")
    add_survey(magnetic, tmp_path / "em.gpkg", em_rows())
    for _ in range(2):
        magnetic.choose(tab.layer, "survey")
        assert session.setups.state().shown == first
        magnetic.choose(tab.layer, "later")
        assert session.model.field.inclination == -40
        magnetic.choose(tab.layer, "em")
        assert project.write()
        assert project.read()
        magnetic.settle()
    stored = read_settings(Location.of(session.model.layer))
    assert (stored.field.inclination, len(stored.system.windows)) == (-40, 16)

    heights = {"CLEARANCE_FIELD": "RadAlt", "GROUND_FIELD": "DTM", "OUTPUT": tmp_path / "o.gpkg"}
    (survey,) = project.mapLayersByName("survey")
    run("magneticlines", INPUT=survey, BODIES=session.model.layer, **heights)
    assert read_layer(tmp_path / "o.gpkg")["mod_tmi"] == pytest.approx(TMI, abs=0.01)


def test_discarding_a_project_discards_its_ambient_field(magnetic, tmp_path):
    place_truth(magnetic, LENS)
    project = QgsProject.instance()
    assert project.write()
    type_into(magnetic.bench.survey_tab.magnetic.values["inclination"], "-40")
    assert project.isDirty()
    job = {"BODIES": magnetic.session.model.layer, "OUTPUT": tmp_path / "o.gpkg"}
    run("bodyproperties", log := Log(), **job)
    assert "inclination -40.00°" in " ".join(log.infos)
    assert project.read()
    magnetic.settle()
    assert magnetic.session.model.field == FIELD
    assert read_settings(Location.of(magnetic.session.model.layer)).field == FIELD


def test_todays_igrf_is_a_guess_until_it_is_confirmed(driver, tmp_path):
    add_survey(driver, tmp_path / "undated.gpkg", magnetic_rows())
    look_at(driver, UTM, QgsRectangle(*at(-900, -700), *at(900, 700)))
    place(driver, "dipole")
    group, warnings = driver.bench.survey_tab.magnetic, driver.bench.survey_tab.warnings
    assert GUESS in driver.bench.profile.banner.text()
    job = {"BODIES": driver.session.model.layer, "OUTPUT": tmp_path / "o.gpkg"}
    run("bodyproperties", log := Log(), **job)
    assert log.warned(GUESS)
    group.confirm.click()
    driver.settle()
    assert (GUESS in driver.bench.profile.banner.text(), warnings.text()) == (False, "")

    add_survey(driver, tmp_path / "another.gpkg", magnetic_rows())
    assert "guess" in warnings.text()
    type_into(group.values["intensity"], "51000")
    type_into(group.date, "last July")
    driver.settle()
    assert ("guess" in warnings.text(), driver.heard("not 'last July'")) == (True, True)
    type_into(group.date, "1990")
    driver.settle()
    assert warnings.text() == ""


def test_the_igrf_is_for_the_datas_date_and_place(magnetic, tmp_path):
    """Anitápolis's published field, while the model's body lies in Queensland.

    The survey took from 2009 to 2011, and the field there turns by 0.3° a year.
    """
    place_truth(magnetic, LENS)
    rows = [((-49.09 + i / 1e4, -27.815), {"mag": i, "date": 20090101}) for i in range(30)]
    add_survey(magnetic, tmp_path / "brazil.gpkg", rows, "EPSG:4326")
    field = magnetic.session.model.field
    assert (field.inclination, field.declination) == pytest.approx((-37.05, -18.17), abs=0.5)
    assert not magnetic.session.model.settings.field_is_guess


def test_false_readings_are_named_crossed_and_left_out_of_a_fit(driver, tmp_path):
    rows = magnetic_rows()
    rows[100] = ((0, 0), rows[100][1])
    for _, values in rows[362:368]:
        values["RadAlt"] = 0
    layer = open_survey(driver, tmp_path / "s.gpkg", rows)
    tab = driver.bench.survey_tab
    assert "feature 101 (line L-600)" in tab.warnings.text()
    assert "features 363–368 (line L0)" in tab.warnings.text()
    picture = driver.canvas.grab().toImage()
    for row in (99, 364):
        around = [driver.pixel(*rows[row][0]) + QPoint(i, j) for i in range(4) for j in range(4)]
        assert FAULT_COLOUR in [picture.pixelColor(pixel).name() for pixel in around]
    tab.select_left_out.click()
    assert sorted(layer.selectedFeatureIds()) == [101, *range(363, 369)]
    place_truth(driver, LENS)
    driver.type("depth", "320")
    driver.choose(driver.bench.model_tab.options.scope, "All stations")
    driver.press("fit")
    assert driver.body.elevation == pytest.approx(LENS.elevation, abs=0.5)
    assert "7 stations" in driver.bench.model_tab.card.warnings.text()


PIPE = Pipe(
    east=0,
    north=0,
    elevation=GROUND - 150,
    radius=90,
    length=500,
    susceptibility=0.05,
    demagnetize=True,
)


def hillside_rows():
    """The ground rises 8 m in each 100 m eastward, and is at GROUND above the pipe."""
    ground = GROUND + 0.08 * EAST
    tmi = forward([PIPE], (EAST, NORTH, ground + 80), FIELD)["tmi"]
    return [
        (at(east, north), {"Line": north, "RadAlt": 80, "DTM": level, "tmi": value})
        for east, north, level, value in zip(EAST, NORTH, ground, tmi)
    ]


def stored(driver):
    row = driver.session.model.current.row
    return row.ground, row.values["depth"]


@pytest.mark.parametrize("east", [-130, 130])
@pytest.mark.parametrize("by_click", [True, False])
@pytest.mark.slow
def test_a_fitted_depth_is_below_the_bodys_own_ground(driver, tmp_path, east, by_click):
    open_survey(driver, tmp_path / "s.gpkg", hillside_rows())
    if by_click:
        driver.press("propose")
    place(driver, "pipe", east, 0)
    if not by_click:
        driver.press("fit")
    assert stored(driver) == pytest.approx((GROUND, 150), abs=0.5)


@pytest.mark.parametrize(("follows", "free"), [(True, "depth"), (None, "depth"), (True, "")])
def test_so_it_is_in_the_algorithm(driver, tmp_path, follows, free):
    body = {"kind": "pipe", "radius": 90, "length": 500, "susceptibility": 0.05, "depth": 150}
    body |= {"ground": GROUND + 12, "follow_ground": follows, "demagnetize": True}
    run(
        "fitmagnetic",
        INPUT=write_layer(tmp_path / "s.gpkg", hillside_rows(), UTM),
        BODIES=write_layer(tmp_path / "b.gpkg", [(at(150, 0), body)], UTM),
        OBSERVED="tmi",
        CLEARANCE_FIELD="RadAlt",
        GROUND_FIELD="DTM",
        FREE=f"east north {free}",
        OUTPUT=tmp_path / "o.gpkg",
        **{name.upper(): value for name, value in vars(FIELD).items()},
    )
    out = read_layer(tmp_path / "o.gpkg")
    assert (out["ground"][0], out["depth"][0]) == pytest.approx((GROUND, 150), abs=0.5)


def test_a_typed_ground_stays_until_it_is_told_to_follow(driver, tmp_path):
    open_survey(driver, tmp_path / "s.gpkg", hillside_rows())
    place_truth(driver, PIPE)
    driver.drag_map(at(0, 0), at(500, 0))
    assert stored(driver) == pytest.approx((GROUND + 40, 190), abs=1)
    driver.type("ground", "250")
    driver.drag_map(at(500, 0), at(0, 0))
    assert stored(driver) == pytest.approx((250, 190), abs=1)
    assert "Its depth is measured from there" in driver.bench.profile.banner.text()
    driver.bench.model_tab.bodies.form.boxes["follow_ground"].click()
    driver.settle()
    assert stored(driver) == pytest.approx((GROUND, 140), abs=1.5)


def test_the_ground_follows_the_surveys_heights(driver, tmp_path):
    rows = [(place, {"h": GROUND + 80, "tmi": row["MAG_LEV"]}) for place, row in magnetic_rows()]
    open_survey(driver, tmp_path / "s.gpkg", rows)
    driver.press("propose")
    place(driver, "ellipsoid", 50, 150)
    assert stored(driver) == pytest.approx((0, 250), abs=2)
    tab = driver.bench.survey_tab
    driver.choose(tab.elevation.combo, "h")
    assert stored(driver) == pytest.approx((GROUND, 250), abs=2)
    type_into(tab.clearance.number, "60")
    driver.settle()
    assert stored(driver) == pytest.approx((GROUND + 20, 270), abs=2)
    assert driver.curves.misfit.r2 > 0.9999
    driver.choose(tab.ground.combo, "Constant")
    assert not tab.unused_clearance.isHidden()


@pytest.mark.parametrize("change", ["drag", "undo", "field", "project"])
def test_a_fits_report_goes_when_it_no_longer_holds(magnetic, change):
    place(magnetic, "pipe", 100, 50)
    magnetic.press("fit")
    tab = magnetic.bench.model_tab
    magnetic.press(magnetic.bench.model_tab.bodies.buttons["save"] if change == "drag" else "edit")
    assert "R²" in tab.card.report.text()
    row = magnetic.session.model.current.row
    {
        "drag": lambda: magnetic.drag_map((row.x, row.y), at(300, 0)),
        "undo": magnetic.session.model.layer.undoStack().undo,
        "field": lambda: type_into(magnetic.bench.survey_tab.magnetic.values["inclination"], "9"),
        "project": QgsProject.instance().clear,
    }[change]()
    magnetic.settle()
    outdated = "⚠\xa0The survey or its set-up has changed since the fit."
    moved = "⚠\xa0The body has changed since the fit."
    outdated = {"field": outdated, "drag": moved}.get(change, "")
    assert ("R²" in tab.card.report.text(), tab.card.warnings.text()) == (False, outdated)


def test_warnings_are_shown_in_full(magnetic):
    place_truth(magnetic, LENS)
    place(magnetic, "pipe", 20, 0)
    magnetic.press(magnetic.bench.model_tab.bodies.form.boxes["demagnetize"])
    magnetic.type("susceptibility", "1.7")
    banner = magnetic.bench.profile.banner
    assert np.all([words in banner.text() for words in ("overlap", "1.7 SI")])
    magnetic.press("fit")
    magnetic.press(banner.button)
    banner.popup.hide()
    for note in (magnetic.bench.model_tab.card.warnings, banner.popup.widget()):
        assert not note.text() or note.height() >= note.heightForWidth(note.width())
    assert magnetic.bench.model_tab.card.warnings.text()


def far_rows():
    return [((x + 150_000, y - 700_000), row) for (x, y), row in magnetic_rows()]


def test_a_survey_elsewhere_gets_its_own_model_and_both_are_saved(magnetic, tmp_path):
    place_truth(magnetic, LENS)
    first = magnetic.session.model.layer
    far = add_survey(magnetic, tmp_path / "far.gpkg", far_rows())
    look_at(magnetic, UTM, far.extent())
    place(magnetic, "ellipsoid", 150_100, -700_250)
    magnetic.press("fit")
    assert magnetic.session.model.layer is not first
    magnetic.choose(magnetic.bench.survey_tab.layer, "survey")
    assert magnetic.iface.activeLayer() is first
    assert magnetic.canvas.extent().contains(QgsPointXY(*at(0, 0)))
    assert (magnetic.session.model.layer is first, magnetic.curves.misfit.rms < 1e-3) == (
        True,
        True,
    )
    assert QgsProject.instance().write()
    assert read_layer(tmp_path / "model.gpkg")["depth"].tolist() == [250]
    assert read_layer(tmp_path / "model_2.gpkg")["depth"] == pytest.approx([250], abs=10)


def test_a_fit_leaves_alone_a_body_that_lies_far_from_its_survey(magnetic, tmp_path):
    place_truth(magnetic, LENS)
    far = add_survey(magnetic, tmp_path / "far.gpkg", far_rows())
    magnetic.choose(magnetic.bench.model_tab.bodies.layer, "model")
    before = magnetic.session.model.entries[0].row.values
    look_at(magnetic, UTM, far.extent())
    place(magnetic, "ellipsoid", 150_100, -700_250)
    magnetic.press("fit")
    assert magnetic.curves.misfit.r2 > 0.999
    assert "far from this survey" in magnetic.bench.profile.banner.text()
    assert before.items() <= magnetic.session.model.entries[0].row.values.items()


def test_a_guessed_clearance_can_be_confirmed(driver, tmp_path):
    open_survey(driver, tmp_path / "s.gpkg", [(at(i, 0), {"tmi": i}) for i in range(30)])
    tab = driver.bench.survey_tab
    assert "clearance is a guess" in tab.warnings.text()
    driver.press(tab.confirm)
    assert (tab.warnings.text(), tab.confirm.isVisible()) == ("", False)
