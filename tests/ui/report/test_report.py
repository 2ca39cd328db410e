"""The target report's layout, and its PDF."""

import resource

import numpy as np
import pytest
from qgis.core import QgsLayoutItemLabel, QgsProject, QgsSettings
from qgis.PyQt.QtGui import QImage
from qgis.PyQt.QtWidgets import QMessageBox

from lodestone.core import Dipole, Pipe, Prism, Tabular
from lodestone.plugin.files.layers import open_raster, open_vector
from lodestone.ui.report.dialog import ReportDialog
from lodestone.ui.report.figure import Picture
from lodestone.ui.report.layout import export_pdf
from lodestone.ui.report.title_block import TitleBlock
from support.drill_tables import gravity_rows, logged, write_hole_tables
from support.layers import UTM, write_layer
from support.report_reading import (
    assert_is_drawn,
    assert_texts_are_apart,
    made,
    named,
    rows,
    text,
    words,
)
from support.solids import COMB
from support.workbench import (
    GROUND,
    LENS,
    PLATE,
    TWINS,
    at,
    magnetic_rows,
    open_survey,
    place_truth,
    rows_over,
    write_grid,
)

AT = {"east": 0, "north": 0, "elevation": 100}
HOSTILE = "<b>[% 1+1 %]</b> $CURRENT_DATE $x$ &"


@pytest.fixture(autouse=True)
def figures(monkeypatch):
    """Every figure of the test's reports. None may have texts that collide."""
    drawn, original = [], Picture.of
    monkeypatch.setattr(Picture, "of", lambda figure: (drawn.append(figure), original(figure))[1])
    yield drawn
    QgsSettings().remove("lodestone/report_author")
    for figure in drawn:
        assert_texts_are_apart(figure)


def assumptions(layout):
    """They are a table, or small print where that saves a page."""
    (item,) = named(layout, "assumptions")
    return (text if isinstance(item, QgsLayoutItemLabel) else words)(layout, "assumptions")


def reopen(driver):
    assert QgsProject.instance().write()
    assert QgsProject.instance().read()
    driver.settle()


def test_a_report_says_what_the_dock_does_and_reads_no_markup(magnetic, tmp_path):
    driver = magnetic
    place_truth(driver, LENS)
    driver.bench.actions.set_values(driver.session.model.current, name=HOSTILE)
    driver.session.holes.change(most_dip=70)
    driver.bench.hole_actions.plan()
    driver.bench.hole_actions.set_values(name=HOSTILE)
    layout = made(driver, tmp_path / "one.pdf")
    hole = driver.session.holes.current.hole
    assert layout.pageCollection().pageCount() == 1
    assert text(layout, "title") == HOSTILE
    assert text(layout, "verdict") == "Not fitted yet"
    assert "has not been fitted" in text(layout, "warning")
    assert "at an elevation of 200 m" in words(layout, "notes")
    for said in ("EPSG:32754", "52000 nT, inclination -53.0°"):
        assert said in assumptions(layout)
    name, *_, azimuth, dip, _, chance, _, _ = rows(layout, "planned")[1]
    assert (name, dip, chance) == (HOSTILE, f"{hole.dip:g}° down", "not known")
    assert azimuth.startswith(f"{hole.azimuth:05.1f}°")
    assert_is_drawn(layout)

    before = (tmp_path / "one.pdf").read_bytes()
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (len(before) // 2, limits[1]))
    try:
        with pytest.raises(OSError, match="disk full"):
            export_pdf(layout, tmp_path / "one.pdf")
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert (tmp_path / "one.pdf").read_bytes() == before


def test_several_bodies_get_a_summary_and_the_layout_outlasts_the_session(magnetic, tmp_path):
    driver = magnetic
    for body in (
        Pipe(**AT, radius=80, inner_radius=30, susceptibility=0.05),
        Tabular(**AT, width=60, strike_length=900, height=300, dip=60, susceptibility=0.05),
        Prism(**AT, vertices=COMB, height=200, susceptibility=0.05),
        Dipole(**AT, azimuth=0, plunge=50, moment=1e6),
    ):
        place_truth(driver, body)
        driver.bench.hole_actions.plan()
    dipole = driver.body
    driver.bench.actions.add(dipole.changed(east=37_000), driver.session.model.frame, GROUND)
    made(driver, tmp_path / "all.pdf")
    reopen(driver)
    layout = QgsProject.instance().layoutManager().layoutByName("all")
    _, *summary = rows(layout, "targets")
    assert [row[3] for row in summary] == ["pipe", "tabular body", "prism", "dipole"]
    assert summary[3][1:5] == [*(f"{each:.0f}" for each in at(0, 0)), "dipole", "100 m to centre"]
    assert "has no size" in text(layout, "warning")
    values = dict(rows(layout, "body"))
    assert values["True thickness"] == f"{60 * np.sin(np.radians(60)):.0f} m"
    assert "1.62e7 m³" in words(layout, "body")
    assert "e+" not in words(layout, "body") + words(layout, "planned")
    assert len({each.page() for each in named(layout, "verdict")}) == 4
    assert_is_drawn(layout, ("map", "observed", "modelled", "residual", "profiles", "section"))


def test_a_weak_body_keeps_its_own_colours_beside_a_strong_one(driver, tmp_path, figures):
    weak = Dipole(**AT, azimuth=0, plunge=90, moment=1e6)
    strong = weak.changed(east=600, moment=3e7)
    open_survey(driver, tmp_path / "s.gpkg", rows_over([weak, strong], 0.01))
    place_truth(driver, weak)
    other = driver.body.changed(east=driver.body.east + 600, moment=strong.moment)
    driver.bench.actions.add(other, driver.session.model.frame, GROUND)
    driver.settle()
    made(driver, tmp_path / "two.pdf")
    axes = [each.axes[0] for each in figures]
    spans = [np.ptp(e.images[0].get_clim()) for e in axes if e.get_title("left") == "Observed"]
    assert spans[1] / spans[0] > 10


def test_a_report_of_a_conductor(em, tmp_path):
    em.session.model.change_settings(conductance=1.5)
    place_truth(em, PLATE)
    layout = made(em, tmp_path / "em.pdf")
    assert "overburden 1.5 S" in assumptions(layout)
    assert not named(layout, "planned")
    assert_is_drawn(layout, ("observed", "modelled", "residual", "profiles", "section", "channels"))


def test_a_conductor_in_the_estimated_overburden_is_warned_of(em, tmp_path):
    em.session.survey.change(finds_cover=True)
    em.settle()
    place_truth(em, PLATE.changed(elevation=PLATE.elevation + GROUND - PLATE.top - 0.1))
    layout = made(em, tmp_path / "em.pdf")
    said = text(layout, "warning") + words(layout, "warnings")
    assert "reaches up into the overburden, so its response is approximate." in said
    assert "move it deeper" not in said


def test_a_report_from_a_grid(driver, tmp_path):
    open_survey(driver, open_raster(write_grid(tmp_path / "grid.tif"), "grid"))
    driver.session.survey.change(ground=("constant", 200.0), clearance=("constant", 80.0))
    driver.settle()
    place_truth(driver, LENS)
    assert_is_drawn(made(driver, tmp_path / "grid.pdf"))


def test_long_names_and_many_holes_are_all_listed(magnetic, tmp_path):
    driver, holes = magnetic, magnetic.bench.hole_actions
    place_truth(driver, LENS)
    long = "A name that is a good deal longer than any line " * 3 + "W" * 60
    driver.bench.actions.set_values(driver.session.model.current, name=long)
    TitleBlock(long, long).store(QgsProject.instance())
    for name in (long, "second"):
        holes.plan()
        holes.set_values(length=1234)
        holes.set_values(name=name)
    drilled = [logged(f"DD{n:03d}", 12 * (n % 10), 12 * (n // 10), 90, 75) for n in range(70)]
    driver.bench.show_tab(driver.bench.drill_tab)
    driver.press(driver.bench.drill_tab.drilled)
    driver.bench.drill_tab.dialog.choose_file("collars", write_hole_tables(tmp_path, drilled)[0])
    driver.settle()
    layout = made(driver, tmp_path / "many.pdf")
    planned = {row[0].replace(" ", ""): row[6] for row in rows(layout, "planned")[1:]}
    assert planned == {long.replace(" ", ""): "1234", "second": "1234"}
    assert len(named(layout, "drilled")) > 1
    collars = {row[0]: row[1:3] for row in rows(layout, "drilled") if row[0] != "Hole"}
    assert list(collars) == [each.name for each in drilled]
    assert list(map(float, collars["DD069"])) == pytest.approx(at(108, 72), abs=1)


def test_a_fit_that_found_nothing_gives_no_chance_in_the_report_or_the_dock(driver, tmp_path):
    noise = np.random.default_rng(0)
    noisy = [(place, row | {"MAG_LEV": noise.normal(0, 2)}) for place, row in magnetic_rows()]
    open_survey(driver, tmp_path / "s.gpkg", noisy)
    place_truth(driver, Pipe(**AT, radius=80, length=300, susceptibility=0.05))
    driver.press("fit")
    driver.bench.hole_actions.plan()
    driver.bench.show_tab(driver.bench.drill_tab)
    layout = made(driver, tmp_path / "one.pdf")
    assert "%" not in text(layout, "chance") + " ".join(rows(layout, "planned")[1])
    assert text(layout, "verdict").startswith("Poor fit")
    assert text(layout, "warning") == "Nothing here clearly stands out from the background."
    assert "stands out" not in words(layout, "warnings")
    assert "interval" not in words(layout, "planned")
    assert "No chance is given" in words(layout, "warnings")
    assert driver.bench.drill_tab.tables[0].rows["chance of hitting"][0] == "not known"
    for said in ("No chance is given", "Nothing here clearly stands out"):
        assert said in driver.bench.drill_tab.warnings.text()


def test_a_reopened_joint_fit_shows_each_survey_or_says_why_not(magnetic, tmp_path):
    driver, session = magnetic, magnetic.session
    place_truth(driver, LENS.changed(dip=58))
    source = write_layer(tmp_path / "gravity.gpkg", gravity_rows(), UTM)
    session.setups.choose_survey(QgsProject.instance().addMapLayer(open_vector(source, "gravity")))
    driver.settle()
    session.survey.change(clearance=("constant", 1.0))
    driver.settle()
    driver.press("fit")
    reopen(driver)
    layout = made(driver, tmp_path / "joint.pdf")
    assert_is_drawn(layout, ("observed", "modelled", "survey observed", "survey modelled"))
    assert text(layout, "r2 detail") == "gravity"

    session.joint.tick(*session.joint.ticked(), False)
    driver.settle()
    layout = made(driver, tmp_path / "unticked.pdf")
    assert not named(layout, "survey observed")
    assert "is not shown" in text(layout, "warning") + words(layout, "warnings")


def test_twins_keep_their_alternatives_and_lose_their_intervals_once_edited(driver, tmp_path):
    open_survey(driver, tmp_path / "s.gpkg", rows_over(TWINS, 2))
    driver.press("interpret")
    driver.click_map(*at(0, 0))
    reopen(driver)
    driver.bench.actions.set_values(driver.session.model.entries[1], susceptibility=0.5)
    layout = made(driver, tmp_path / "twins.pdf")
    assert rows(layout, "models")[1][0] == "Two pipes"
    fitted, edited = rows(layout, "targets")[1:]
    low, high = map(float, fitted[5].split(" to "))
    assert low < GROUND - TWINS[0].elevation < high
    assert edited[5:7] == ["–", "Out of date"]


def test_the_dialog_takes_two_clicks_and_keeps_the_title_block(magnetic, tmp_path, monkeypatch):
    driver, project, logo = magnetic, QgsProject.instance(), tmp_path / "logo.png"
    place_truth(driver, LENS)
    earlier = tmp_path / "project_report.pdf"
    earlier.write_text("earlier")
    dialog = driver.bench.reports.ask(driver.iface.mainWindow())
    assert dialog.ok.isDefault()
    assert not dialog.bodies.isVisible()
    suggested = dialog.file.filePath()
    dialog.author.setText("A. Author")
    dialog.client.setText("A client")
    dialog.logo.setFilePath(str(logo))
    for problem in ("was not found", "cannot be read as a PNG, JPEG or SVG"):
        dialog.ok.click()
        assert problem in dialog.problem.text()
        logo.write_text("not a picture")
    assert QImage(60, 20, QImage.Format.Format_RGB32).save(str(logo))
    monkeypatch.setattr(QMessageBox, "question", lambda *_: QMessageBox.StandardButton.No)
    dialog.file.setFilePath("project_report")
    dialog.ok.click()
    assert dialog.isVisible()
    dialog.file.setFilePath(suggested)
    driver.press(dialog.ok)
    assert earlier.read_text() == "earlier"
    assert (tmp_path / "project_report_2.pdf").read_bytes().startswith(b"%PDF")
    layout = project.layoutManager().layoutByName("project_report_2")
    assert "Client: A client Author: A. Author" in text(layout, "credits")
    assert named(layout, "logo")
    reopen(driver)
    assert TitleBlock.of(project) == ("A. Author", "A client", str(logo))
    project.clear()
    assert TitleBlock.of(project) == ("A. Author", "", "")
    unsaved = ReportDialog(driver.iface.mainWindow(), project, [], None, print)
    assert unsaved.file.filePath() == str(tmp_path / "target_report.pdf")
