"""An EM survey's picks in the list, and what its profile shows beside the windows."""

import csv

import numpy as np
import pytest
from matplotlib.colors import same_color

from support.driving import table_rows
from support.em_line import rows_over_conductor_and_edge
from support.layers import read_layer
from support.workbench import EAST, NORTH, PLATE, at, em_rows, open_survey, place_truth


def rows_with_monitor():
    """The fiducial counts the stations, and the monitor reads each one's easting plus northing."""
    places = (EAST + NORTH)[np.abs(NORTH) <= 200]
    return [
        (xy, row | {"Fiducial": 5000 + index / 2, "Monitor": float(monitor)})
        for index, ((xy, row), monitor) in enumerate(zip(em_rows(), places))
    ]


def test_the_list_gives_each_picks_line_fiducial_decay_and_flag(driver, tmp_path):
    open_survey(driver, tmp_path / "em.gpkg", rows_over_conductor_and_edge())
    tab = driver.bench.targets_tab
    driver.press(tab.find_button)
    tab.refresh()
    first, second = table_rows(tab.list)[:2]
    assert (first["line"], first["verdict"], second["verdict"]) == ("L10", "", "overburden edge?")
    assert float(first["fid."]) == pytest.approx(9000, abs=60)
    assert float(second["fid."]) == pytest.approx(11000, abs=300)
    listed = read_layer(driver.session.targets.layer.source())
    assert float(first["τ, ms"]) == listed["tau_ms"][0]
    assert float(first["ampl."]) == pytest.approx(listed["amplitude"][0], rel=0.05)


def test_a_field_and_every_window_stay_in_the_profile_when_a_hole_is_planned(driver, tmp_path):
    open_survey(driver, tmp_path / "em.gpkg", rows_with_monitor())
    profile = driver.bench.profile
    driver.session.model.change_settings(conductance=1.5)
    place_truth(driver, PLATE)

    def monitor_and_east():
        lane = profile.figure.figure.axes[2]
        assert [text.get_text() for text in lane.texts] == ["Monitor"]
        east = (driver.curves.track.sensors.on_map.x - at(0, 0)[0]) / 0.9996
        return lane.lines[0].get_ydata(), east

    driver.press(next(each for each in profile.menu.fields.actions() if each.text() == "Monitor"))
    driver.choose(profile.lines, "Line 200")  # It was flown to the west.
    monitor, east = monitor_and_east()
    assert monitor == pytest.approx(east + 200, abs=1e-3)

    driver.bench.hole_actions.plan()
    driver.settle()
    assert driver.curves.title == "Along DH1, with Line 0 projected"
    for axes in profile.figure.figure.axes[:2]:
        assert [len(each) > 100 for each in axes.collections[0].get_segments()] == [True] * 6
    assert driver.curves.misfit.r2 > 0.999999
    # The section runs down the dip, at the strike's angle to the line.
    monitor, east = monitor_and_east()
    known = np.isfinite(monitor)
    assert monitor[known] == pytest.approx(
        east[known] / np.cos(np.radians(PLATE.strike)) ** 2, abs=15
    )
    profile.export(tmp_path / "p.csv")
    with (tmp_path / "p.csv").open() as file:
        middle = list(csv.DictReader(file))[300]
    assert float(middle["field_Monitor"]) == monitor[300]

    driver.session.profile.show_free_profile([*at(100, -300), *at(100, 300)])
    driver.settle()
    assert driver.curves.title == "Free profile, with the nearest soundings projected"
    assert all(np.isfinite(panel.observed).any(axis=1).all() for panel in driver.curves.panels)
    assert driver.curves.misfit.r2 > 0.999999


def test_the_decay_plot_has_the_colours_and_styles_of_the_legends(em):
    figure = em.bench.profile.figure.figure
    (legend,) = figure.legends
    keys = {t.get_text(): k.get_color() for t, k in zip(legend.get_texts(), legend.get_lines())}
    decay = figure.axes[-1]
    for curve in decay.lines:
        meaning = "observed" if curve.get_linestyle() == "None" else "modelled"
        assert same_color(curve.get_color(), keys[meaning])
    own = decay.get_legend()
    styles = {t.get_text(): k.get_linestyle() for t, k in zip(own.get_texts(), own.get_lines())}
    assert len(set(styles.values())) == 2
    for panel in em.curves.panels:
        line = next(each for each in decay.lines if each.get_linestyle() == styles[panel.title])
        dots = decay.lines[list(decay.lines).index(line) + 1]
        assert (dots.get_ydata() == panel.observed.T).all(axis=1).any()
