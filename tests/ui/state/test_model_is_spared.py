"""Nothing changes a model but what the user means to."""

import numpy as np
import pytest
from qgis.core import QgsProject
from qgis.PyQt.QtCore import QPoint, QPointF, Qt
from qgis.PyQt.QtGui import QWheelEvent
from qgis.PyQt.QtWidgets import QAbstractSpinBox, QApplication, QComboBox

from lodestone.core import forward
from lodestone.plugin.files.layers import open_vector
from support.driving import NO_BUTTON, NO_KEYS, drag, type_into
from support.layers import UTM, write_layer
from support.physics import FIELD
from support.workbench import EAST, GROUND, LENS, NORTH, at, place_truth


def rows(driver):
    return [entry.row for entry in driver.session.model.entries]


def choose_new_survey(driver, path, columns):
    cells = (dict(zip(columns, each)) for each in np.broadcast(*columns.values(), EAST))
    source = write_layer(path, list(zip(map(at, EAST, NORTH), cells)), UTM)
    driver.session.setups.choose_survey(
        QgsProject.instance().addMapLayer(open_vector(source, path.stem))
    )
    driver.settle()


@pytest.mark.parametrize("keeps_first", [True, False])
@pytest.mark.parametrize("height", [{"gps_alt": GROUND + 1.0}, {}], ids=["elevation", "none"])
def test_another_survey_and_its_corrected_heights_move_no_body(
    magnetic, tmp_path, height, keeps_first
):
    """The second survey was walked, but is wide enough to be taken for one flown at 80 m."""
    session, first = magnetic.session, magnetic.session.survey.layer
    place_truth(magnetic, LENS)
    before = rows(magnetic)
    choose_new_survey(magnetic, tmp_path / "walked.gpkg", {"tmi": EAST / 100} | height)
    assert session.survey.choices.clearance == ("constant", 80)
    assert rows(magnetic) == before
    # A survey with no heights of its own takes the first one's ground.
    assert ("Its depth is measured from there" in magnetic.bench.profile.banner.text()) == bool(
        height
    )
    if not keeps_first:
        QgsProject.instance().removeMapLayer(first)
    session.survey.change(clearance=("constant", 1.0))
    magnetic.settle()
    if not height:
        session.survey.change(ground=("constant", float(GROUND)))
        magnetic.settle()
    assert rows(magnetic) == before
    assert "Its depth is measured from there" not in magnetic.bench.profile.banner.text()
    if keeps_first:
        session.setups.choose_survey(first)
        magnetic.settle()
        assert rows(magnetic) == before


def test_a_fit_to_gravity_alone_leaves_a_magnetic_body_with_its_intervals(magnetic, tmp_path):
    place_truth(magnetic, LENS.changed(dip=55))
    magnetic.press("fit")
    before, first = rows(magnetic), magnetic.session.survey.layer
    gravity = forward([LENS.changed(density=900)], (EAST, NORTH, GROUND + 80), FIELD, "g_d")["g_d"]
    choose_new_survey(
        magnetic, tmp_path / "g.gpkg", {"bouguer": gravity, "RadAlt": 80.0, "DTM": float(GROUND)}
    )
    magnetic.session.joint.tick(first.id(), False)
    magnetic.press("fit")
    assert rows(magnetic) == before
    assert "'truth' is unchanged" in magnetic.bench.model_tab.card.warnings.text()
    assert "Give it a density" in magnetic.bench.model_tab.card.warnings.text()
    (prospect,) = magnetic.session.holes.prospects()
    assert prospect.samples
    magnetic.session.setups.choose_survey(first)
    magnetic.settle()
    assert magnetic.session.fits.kept(magnetic.session.model.entries[0]).samples


def test_the_wheel_changes_no_box_even_one_that_has_the_focus(magnetic):
    bench, session = magnetic.bench, magnetic.session
    place_truth(magnetic, LENS)
    bench.hole_actions.plan()
    bench.show_tab(bench.model_tab)
    magnetic.settle()
    type_into(bench.model_tab.bounds["depth"][0], "100")
    magnetic.settle()

    def everything():
        return rows(magnetic), session.setups.state(), session.holes.entries

    before, focused = everything(), 0
    QApplication.setActiveWindow(magnetic.iface.mainWindow())
    for tab in range(bench.tabs.count()):
        bench.tabs.setCurrentIndex(tab)
        magnetic.settle()
        for box in bench.tabs.currentWidget().findChildren((QAbstractSpinBox, QComboBox)):
            box.setFocus()
            focused += box.hasFocus()
            turn = (QPoint(), QPoint(0, -120), NO_BUTTON, NO_KEYS, Qt.ScrollPhase.NoScrollPhase)
            QApplication.sendEvent(box, QWheelEvent(QPointF(5, 5), QPointF(5, 5), *turn, False))
    magnetic.settle()
    assert focused > 30
    assert everything() == before


@pytest.mark.parametrize("chosen", [0, 1])
@pytest.mark.parametrize("where", ["map", "section"])
def test_of_two_holes_at_one_place_the_selected_one_is_dragged(magnetic, where, chosen):
    holes, actions = magnetic.session.holes, magnetic.bench.hole_actions
    place_truth(magnetic, LENS)
    for _ in range(2):
        actions.plan()
    actions.select(holes.entries[chosen].id)
    magnetic.settle()
    before = [entry.hole for entry in holes.entries]
    if where == "map":
        start = magnetic.pixel(holes.current.row.x, holes.current.row.y)
        magnetic.drag_map(start, start + QPoint(40, 0))
    else:
        figure = magnetic.bench.profile.figure
        start = magnetic.section_pixel(*figure.section.holes.shown[0].at(0)[0])
        drag(figure, start, start + QPoint(40, 0))
        magnetic.settle()
    moved = [entry.hole != hole for entry, hole in zip(holes.entries, before)]
    assert moved == [chosen == 0, chosen == 1]


def test_the_section_goes_back_with_a_hole_whose_drag_is_undone(magnetic):
    session = magnetic.session
    place_truth(magnetic, LENS)
    magnetic.bench.hole_actions.plan()
    magnetic.settle()
    section, row = session.profile.free_path, session.holes.current.row
    magnetic.drag_map((row.x, row.y), at(0, 500))
    assert session.profile.free_path != section
    session.holes.layer.undoStack().undo()
    magnetic.settle()
    assert session.profile.free_path == pytest.approx(section, abs=0.01)


@pytest.mark.parametrize("chosen", [0, 1])
def test_so_it_is_with_two_bodies(magnetic, chosen):
    model = magnetic.session.model
    for _ in range(2):
        place_truth(magnetic, LENS)
    model.select(model.entries[chosen].id)
    magnetic.settle()
    magnetic.drag_section(0, -60)
    is_deeper = [entry.body.elevation < LENS.elevation - 20 for entry in model.entries]
    assert is_deeper == [chosen == 0, chosen == 1]
