"""The path of a drilled hole, its checks, and its distance from each kind of solid."""

import numpy as np
import pytest

from lodestone.core import DrilledHole
from lodestone.core.bodies.stack import stack_of
from lodestone.core.drilling.results import parse_result, result_text
from support.solids import AT, SOLIDS

SURVEY = [(0, 350, 62), (30, 355, 60), (95, 8, 55), (200, 25, 58), (260, 24, 70), (410, 60, 85)]
# East, north and depth at some distances down that hole, by wellpathpy 0.5.2's minimum curvature.
BY_WELLPATHPY = {
    17: (-1.2034, 8.0342, 14.9325),
    95: (-0.6967, 49.1228, 81.1117),
    150: (5.7897, 79.172, 126.6962),
    260: (26.2229, 128.1609, 222.684),
    333: (35.3017, 146.2883, 292.7522),
    410: (42.4255, 155.0426, 368.8521),
}


def test_positions_at_and_between_stations_match_an_independent_implementation():
    east, north, up = DrilledHole(100, 200, 30, 410, SURVEY).at(list(BY_WELLPATHPY))
    offsets = np.transpose([east - 100, north - 200, 30 - up])
    assert offsets == pytest.approx(np.array(list(BY_WELLPATHPY.values())), abs=1e-4)


def test_a_hole_that_turns_evenly_is_a_circle_and_then_runs_straight():
    radius = 300
    quarter = radius * np.pi / 2
    hole = DrilledHole(0, 0, 0, 600, [(0, 90, 90), (quarter, 90, 0)])
    turn = np.linspace(0, np.pi / 2, 7)
    circle = radius * np.array([1 - np.cos(turn), 0 * turn, -np.sin(turn)])
    assert hole.at(radius * turn) == pytest.approx(circle, abs=1e-9)
    assert hole.at(quarter + 50) == pytest.approx([350, 0, -300])


def test_a_hole_is_straight_above_its_first_station_and_vertical_with_none():
    assert DrilledHole(0, 0, 0, 99, [(50, 0, 30)]).at(20) == pytest.approx([0, 10 * 3**0.5, -10])
    assert DrilledHole(1, 2, 3, 99).at(20) == pytest.approx([1, 2, -17])


def test_intercepts_are_sorted_and_joined_and_one_at_the_end_is_open():
    hole = DrilledHole(0, 0, 0, 200, intercepts=[(150, 200), (40, 60), (20, 45)])
    assert (hole.intercepts, hole.ends_inside) == (((20, 60), (150, 200)), True)
    assert not hole.changed(length=201).ends_inside


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"length": 0}, "length"),
        ({"east": np.nan}, "east"),
        ({"survey": [(0, 0, -60)]}, "positive downward"),
        ({"survey": [(0, 60)]}, "distance, azimuth, dip"),
        ({"survey": [(0, 0, 10), (50, 180, 10)]}, "turns back on itself at 50 m"),
        ({"intercepts": [(80, 60)]}, "not from 80 to 60"),
        ({"intercepts": [(120, 130)]}, "within the hole's 100 m"),
        ({"tolerance": 0}, "tolerance"),
    ],
)
def test_a_bad_value_is_named_with_its_hole(values, words):
    with pytest.raises(ValueError, match=f"DD7: .*{words}"):
        DrilledHole(**{"east": 0, "north": 0, "elevation": 0, "length": 100} | values, name="DD7")


def test_a_result_is_read_as_it_is_written_or_typed():
    for intercepts in ([], [(120.25, 180.0), (200.0, 215.0)]):
        assert parse_result(result_text(intercepts)) == intercepts
    assert (parse_result(" "), parse_result("120 to 180 m")) == (None, [(120, 180)])
    with pytest.raises(ValueError, match="not 'maybe'"):
        parse_result("maybe")


@pytest.mark.parametrize("name", [name for name in SOLIDS if name != "shell"])
def test_a_gap_is_negative_just_where_a_point_or_a_stretch_meets_the_solid(name):
    body, rng = SOLIDS[name][0], np.random.default_rng(0)
    starts = np.array(list(AT.values())) + rng.normal(0, 70, (3000, 3))
    ends = starts + rng.normal(0, 30, starts.shape)
    assert np.array_equal(stack_of([body]).gaps(starts, starts)[0] < 0, body.contains(*starts.T))
    along = starts + np.linspace(0, 1, 200)[:, None, None] * (ends - starts)
    meets = body.contains(*along.reshape(-1, 3).T).reshape(200, -1).any(axis=0)
    gaps = stack_of([body]).gaps(starts, ends)[0]
    is_clear = np.abs(gaps) > 2  # The points along a stretch can step over a corner.
    assert meets.sum() > 50
    assert np.array_equal(gaps[is_clear] < 0, meets[is_clear])


def test_the_gap_to_a_sphere_is_the_distance_to_its_surface():
    sphere, centre = SOLIDS["sphere"][0], np.array([list(AT.values())], dtype=float)
    start, end = centre + np.array([100, -40, 0]), centre + np.array([100, 90, 0])
    assert stack_of([sphere]).gaps(start, end) == pytest.approx(100 - sphere.radius)
