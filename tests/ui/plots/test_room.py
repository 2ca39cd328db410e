"""On a laptop's screen the map and the main curve have room, and every label can be read."""

import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from lodestone.ui.plots.profile_layout import column_heights
from support.overlaps import overlapping_labels
from support.workbench import LENS, PLATE, place_truth

ROOM = 596  # pixels that QGIS's menus, three toolbars and status bar leave of 768


def shrink_to_a_laptop(driver):
    """The map and the profile get the height and width that they have between QGIS's panels."""
    window, profile = driver.iface, driver.bench.profile
    window.centralWidget().layout().setContentsMargins(0, 0, 0, 0)
    driver.settle()
    room = profile.geometry().bottom() + 1 - window.centralWidget().y()
    window.resize(window.width() + 760 - profile.width(), window.height() + ROOM - room)
    driver.settle()


def assert_readable(driver):
    figure = driver.bench.profile.figure
    assert driver.canvas.height() >= 200
    assert figure.main_curve_height >= 200
    assert figure.section.axes.bbox.height >= 70
    assert overlapping_labels(figure) == []


def test_overlapping_and_cut_labels_are_found():
    figure = FigureCanvasAgg(Figure()).figure
    axes = figure.add_subplot()
    assert overlapping_labels(figure) == []
    axes.text(0.5, 0.5, "under")
    axes.text(0.52, 0.51, "over")
    axes.text(0.5, 0.5, "hidden", visible=False)
    figure.text(0.98, 0.5, "too long")
    assert overlapping_labels(figure) == ["'under' overlaps 'over'", "'too long' is cut off"]


def test_magnetics_with_each_option_and_a_hole(magnetic):
    profile = magnetic.bench.profile
    shrink_to_a_laptop(magnetic)
    place_truth(magnetic, LENS)
    assert "R²" not in profile.figure.title.get_text()
    assert_readable(magnetic)
    for channels in (["b_dd"], ["b_dd", "b_nd", "b_ed", "b_nn", "b_ee"]):
        magnetic.session.survey.change(observed={"tmi": "MAG_LEV"} | dict.fromkeys(channels))
        magnetic.settle()
        assert_readable(magnetic)
    magnetic.press(profile.stacked)
    magnetic.bench.hole_actions.plan()
    magnetic.settle()
    assert_readable(magnetic)
    for switch in (profile.residual, profile.true_scale):
        magnetic.press(switch)
        assert_readable(magnetic)


def test_em_with_and_without_its_overburden(em):
    profile = em.bench.profile
    shrink_to_a_laptop(em)
    em.session.model.change_settings(conductance=1.5)
    place_truth(em, PLATE)
    assert_readable(em)
    for switch in (profile.less_cover, profile.true_scale):
        em.press(switch)
        assert_readable(em)


def test_warnings_take_no_room_and_the_menu_suits_the_survey(magnetic):
    profile = magnetic.bench.profile
    offered = [each.text() for each in profile.menu.menu().actions() if each.isVisible()]
    assert offered == [
        "Stacked profiles",
        "Residual",
        "Logarithmic scale",
        "",
        "Export the profile…",
    ]

    before = (profile.figure.size(), magnetic.iface.minimumSizeHint())
    warnings = [f"Warning {number} goes on " + "and on " * 12 for number in range(3)]
    profile.banner.show_warnings(warnings)
    magnetic.settle()
    assert (profile.figure.size(), magnetic.iface.minimumSizeHint()) == before
    assert profile.minimumSizeHint().width() < 1366 - 2 * 330
    assert profile.banner.button.text() == "⚠ 3"
    assert profile.banner.button.width() < 60
    assert all(each in profile.banner.button.toolTip() for each in warnings)
    magnetic.press(profile.banner.button)
    opened = profile.banner.popup.widget()
    assert opened.isVisible()
    assert all(each in opened.text() for each in warnings)
    assert profile.banner.popup.verticalScrollBar().maximum() == 0
    profile.banner.popup.hide()


@pytest.mark.parametrize("panels", [1, 3])
def test_the_heights_fill_any_room(panels):
    for room in (20, 150, 300, 400, 900):
        assert sum(column_heights(room, panels, 2, with_section=True)) == pytest.approx(room)
