"""Which way a profile runs, how lines are numbered, and the lines that are stacked over a body."""

import itertools

import numpy as np
import pytest

from lodestone.core import forward
from support.driving import pause
from support.physics import FIELD
from support.workbench import (
    ALONG,
    GROUND,
    LENS,
    PLATE,
    TMI,
    at,
    magnetic_rows,
    open_survey_as,
    place,
    place_truth,
)


def ends(driver):
    return [label.get_text() for label in driver.bench.profile.figure.end_labels]


def test_profiles_run_as_the_map_is_read_and_a_free_one_shows_the_image(magnetic):
    for name in ("Line L0", "Line L200"):
        magnetic.choose(magnetic.bench.profile.lines, name)
        assert magnetic.curves.track.sensors.on_map.x == pytest.approx(at(0, 0)[0] + 0.9996 * ALONG)
        assert ends(magnetic) == ["W", "E"]
    magnetic.press("track")
    magnetic.drag_map(at(500, -500), at(-500, 500))
    assert ends(magnetic) == ["NW", "SE"]
    magnetic.drag_map(at(-100, 600), at(0, -600))
    assert ends(magnetic) == ["S", "N"]
    on_map = magnetic.curves.track.sensors.on_map
    east, north = ((each - centre) / 0.9996 for each, centre in zip((on_map.x, on_map.y), at(0, 0)))
    truth = forward([LENS], (east, north, GROUND + 80), FIELD)["tmi"] + 30
    assert np.abs(magnetic.curves.panels[0].observed[0] - truth).max() < 0.1 * np.ptp(TMI)


def test_an_em_line_that_is_turned_round_keeps_the_heading_that_was_flown(em):
    em.session.model.change_settings(conductance=1.5)
    place_truth(em, PLATE)
    em.choose(em.bench.profile.lines, "Line 200")
    assert (ends(em), em.curves.track.middle_heading) == (["W", "E"], pytest.approx(270, abs=0.1))
    assert em.curves.misfit.r2 > 0.999999


@pytest.mark.parametrize(("name", "field"), [("s.gpkg", None), ("memory", None), ("s.shp", "Line")])
def test_a_filter_renumbers_no_line_and_keeps_the_one_shown(driver, tmp_path, name, field):
    rows = [(xy, row | {"north": xy[1] - at(0, 0)[1]}) for xy, row in magnetic_rows()]
    survey = open_survey_as(driver, tmp_path, name, rows)
    driver.session.survey.change(line_field=field)
    driver.settle()
    names = driver.session.survey.data.line_names
    driver.choose(driver.bench.profile.lines, f"Line {names[6]}")
    survey.setSubsetString("north > -100 AND MAG_LEV < 60")
    pause(0.4)
    driver.settle()
    assert driver.session.survey.data.line_names == names[4:]
    assert driver.curves.track.name == f"Line {names[6]}"
    assert driver.curves.track.sensors.on_map.y == pytest.approx(at(0, 400)[1])


def test_the_lines_over_a_body_are_stacked_and_follow_it(magnetic):
    profile = magnetic.bench.profile
    magnetic.press(profile.stacked)
    assert (profile.figure.stack, profile.banner.text()) == (None, "")
    place_truth(magnetic, LENS)
    stack = magnetic.bench.overlay.stack
    names = [label.get_text() for label in profile.figure.stack.axes.get_yticklabels()]
    assert names == [f"L{north}" for north in range(-600, 601, 200)]
    assert stack.swing == pytest.approx(200j, abs=0.5)
    for wiggle, north in zip(stack.wiggles, range(-600, 601, 200)):
        truth = forward([LENS], (wiggle.along, north, GROUND + 80), FIELD)["tmi"]
        assert np.ptp(stack.scale * wiggle.observed - truth) < 0.01
        assert wiggle.modelled == pytest.approx(wiggle.observed, abs=1e-4)
    magnetic.drag_map(at(0, 0), at(300, 0), release=False)
    assert magnetic.session.model.draft
    before, moved = stack.wiggles[4], magnetic.bench.overlay.stack.wiggles[4]
    peaks = [each.points.real[each.modelled.argmax()] for each in (before, moved)]
    assert peaks[1] - peaks[0] == pytest.approx(300, abs=26)


def test_a_click_shows_the_whole_anomaly_and_no_labels_overlap(magnetic):
    magnetic.press("propose")
    place(magnetic, "ellipsoid", 50, 150)
    figure, curves = magnetic.bench.profile.figure, magnetic.curves
    low, high = figure.section.axes.get_xlim()
    anomaly = np.abs(curves.panels[0].observed[0] - 30)
    strong = curves.track.distance[anomaly > 0.05 * anomaly.max()]
    assert low <= strong.min() < strong.max() <= high
    for height in (150, 190, 240):
        figure.resize(760, height)
        figure.draw()
        by_axes = [
            [label.get_window_extent() for label in axes.get_yticklabels()]
            for axes in figure.figure.axes
        ]
        boxes = itertools.chain(*by_axes)
        assert not any(a.overlaps(b) for a, b in itertools.combinations(boxes, 2))
        assert height < 190 or min(map(len, by_axes)) >= 2
