"""The target sheet's layout, and its PDF."""

import itertools
import resource

import numpy as np
import pytest
from matplotlib.text import Text
from qgis.core import QgsLayoutExporter, QgsProject

from lodestone.core import Dipole, Pipe, Prism, Tabular
from lodestone.plugin.files.layers import open_raster
from lodestone.ui.sheet import pictures
from lodestone.ui.sheet.layout import export_pdf
from support.solids import COMB
from support.workbench import LENS, PLATE, magnetic_rows, open_survey, place_truth, write_grid

AT = {"east": 0, "north": 0, "elevation": 100}
HOSTILE = "<b>[% 1+1 %]</b> $CURRENT_DATE $x$ &"


def made(driver, path):
    driver.bench.sheets.make([entry.id for entry in driver.session.model.entries], path)
    driver.settle()
    return QgsProject.instance().layoutManager().layoutByName(path.stem)


def text(layout, item):
    return layout.itemById(item).currentText()


def pages(path):
    return path.read_bytes().count(b"/Type /Page\n")


def assert_is_drawn(layout):
    """Each picture and the map have ink in their boxes."""
    page = QgsLayoutExporter(layout).renderPageToImage(0, dpi=25.4)
    for name in ("observed", "modelled", "residual", "profiles", "section", "location"):
        box = layout.itemById(name).sceneBoundingRect().toRect()
        colours = {
            page.pixel(x, y)
            for x in range(box.left(), box.right())
            for y in range(box.top(), box.bottom())
        }
        assert len(colours) > 20, name


def test_a_sheet_says_what_the_dock_does_and_reads_no_markup(magnetic, tmp_path):
    driver = magnetic
    place_truth(driver, LENS)
    driver.bench.actions.set_values(driver.session.model.current, name=HOSTILE)
    driver.session.holes.change(most_dip=70)
    driver.bench.hole_actions.plan()
    layout = made(driver, tmp_path / "one.pdf")
    hole = driver.session.holes.current.hole
    assert (pages(tmp_path / "one.pdf"), layout.atlas().enabled()) == (1, False)
    assert text(layout, "title") == HOSTILE
    assert "has not been fitted" in text(layout, "warnings")
    for words in ("EPSG:32754", "52000 nT, inclination -53.0°", "at 200 m"):
        assert words in text(layout, "assumptions")
    said = dict(zip(*(text(layout, f"hole_{part}").splitlines() for part in ("names", "values"))))
    assert (said["dip"], said["azimuth, grid"]) == (f"{hole.dip:g}° down", f"{hole.azimuth:05.1f}°")
    assert_is_drawn(layout)
    assert "Pages of one" not in [driver.bench.survey_tab.layer.itemText(i) for i in range(5)]


def test_several_bodies_make_an_atlas_that_outlasts_the_session(magnetic, tmp_path):
    driver, project = magnetic, QgsProject.instance()
    for body in (
        Pipe(**AT, radius=80, inner_radius=30, susceptibility=0.05),
        Tabular(**AT, width=20, strike_length=9000, height=300, dip=60, susceptibility=0.05),
        Prism(**AT, vertices=COMB, height=200, susceptibility=0.05),
        Dipole(**AT, azimuth=0, plunge=50, moment=1e6),
    ):
        place_truth(driver, body)
        driver.bench.hole_actions.plan()
    driver.bench.actions.set_values(driver.session.model.current, name=HOSTILE)
    made(driver, tmp_path / "all.pdf")
    assert pages(tmp_path / "all.pdf") == 4
    path = project.fileName()
    assert project.write()
    assert project.read(path)
    driver.settle()
    layout = project.layoutManager().layoutByName("all")
    assert layout.atlas().beginRender()
    assert layout.atlas().seekTo(3)
    assert text(layout, "title") == HOSTILE
    assert "has no size" in text(layout, "warnings")
    assert_is_drawn(layout)
    layout.atlas().endRender()


def test_a_sheet_of_a_conductor(em, tmp_path):
    em.session.model.change_settings(conductance=1.5)
    place_truth(em, PLATE)
    layout = made(em, tmp_path / "em.pdf")
    assert "overburden 1.5 S" in text(layout, "assumptions")
    assert text(layout, "hole_names") == "none is planned"
    assert_is_drawn(layout)


def test_a_sheet_from_a_grid(driver, tmp_path):
    open_survey(driver, open_raster(write_grid(tmp_path / "grid.tif"), "grid"))
    driver.session.survey.change(ground=("constant", 200.0), clearance=("constant", 80.0))
    driver.settle()
    place_truth(driver, LENS)
    assert_is_drawn(made(driver, tmp_path / "grid.pdf"))


def test_the_tables_rows_stay_in_step_and_lengths_are_whole(magnetic, tmp_path):
    driver, holes = magnetic, magnetic.bench.hole_actions
    rock = {"remanence": 3, "rem_inc": -60, "rem_dec": 10}
    place_truth(driver, Tabular(**AT, width=60, strike_length=900, height=300, dip=60, **rock))
    driver.session.holes.change(most_dip=70)
    for name in ("A hole whose name is longer than a line", "second"):
        holes.plan()
        holes.set_values(length=1234)
        holes.set_values(name=name)
    layout = made(driver, tmp_path / "one.pdf")
    rows = {}
    for table in ("body", "hole"):
        labels = [layout.itemById(f"{table}_{part}") for part in ("names", "values", "intervals")]
        for label in labels:
            # A label wraps only the lines that are wider than itself.
            assert label.sizeForText().width() < label.rect().width()
        columns = [label.currentText().split("\n") for label in labels]
        assert len(set(map(len, columns))) == 1
        rows |= {name: " ".join(rest).strip() for name, *rest in zip(*columns)}
    assert rows["true thickness"] == f"{60 * np.sin(np.radians(60)):.0f} m"
    assert rows["volume"] == "1.62e7 m³"
    assert rows["length"] == "1234 m"
    assert "e+" not in " ".join(rows.values()) + text(layout, "hole_intervals")
    assert text(layout, "hole_values").count("1234 m") > 1


def test_a_fit_that_found_nothing_gives_no_chance_on_the_sheet_or_in_the_dock(driver, tmp_path):
    noise = np.random.default_rng(0)
    rows = [(place, row | {"MAG_LEV": noise.normal(0, 2)}) for place, row in magnetic_rows()]
    open_survey(driver, tmp_path / "s.gpkg", rows)
    place_truth(driver, Pipe(**AT, radius=80, length=300, susceptibility=0.05))
    driver.press("fit")
    driver.bench.hole_actions.plan()
    driver.bench.show_tab(driver.bench.drill_tab)
    layout = made(driver, tmp_path / "one.pdf")
    assert "%" not in text(layout, "hole_values")
    assert driver.bench.drill_tab.tables[0].rows["chance of hitting"][0] == "not known"
    for said in (text(layout, "warnings"), driver.bench.drill_tab.warnings.text()):
        assert "No chance is given" in said
        assert "Nothing here clearly stands out" in said


def test_a_full_disk_leaves_the_earlier_pdf(magnetic, tmp_path):
    place_truth(magnetic, LENS)
    layout = made(magnetic, tmp_path / "one.pdf")
    before = (tmp_path / "one.pdf").read_bytes()
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (len(before) // 2, limits[1]))
    try:
        with pytest.raises(OSError, match="disk full"):
            export_pdf(layout, tmp_path / "one.pdf")
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert (tmp_path / "one.pdf").read_bytes() == before


@pytest.mark.parametrize("eastings", [(0, 0.1), (0.1, 0), (0, 0), (0.2, 0, 0.1, 0.05, 0)])
def test_the_names_of_close_collars_neither_cross_nor_overlap(eastings):
    axes = pictures._axes(pictures.IMAGE, (5, 16, 51, 51), "")
    axes.set(xlim=(-1, 1), ylim=(-1, 1))
    pictures._name_collars(axes, [(east, 0, f"DH{n}") for n, east in enumerate(eastings)])
    axes.figure.canvas.draw()
    # As plain text, a label's box leaves out its line.
    boxes = {each: Text.get_window_extent(each) for each in axes.texts}
    assert len(boxes) == len(eastings)
    for one, other in itertools.permutations(boxes, 2):
        assert not boxes[one].overlaps(boxes[other])
        assert one.xy[0] >= other.xy[0] or boxes[one].x0 < boxes[other].x0
