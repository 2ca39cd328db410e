"""Forecasts against bodies whose spread is known, and the holes that are planned for them."""

import numpy as np
import pytest
from scipy import stats
from scipy.spatial.distance import pdist

from lodestone.core import Dipole, Pipe, Tabular
from lodestone.core.drilling.hole import Hole, forecast
from lodestone.core.drilling.planning import Limits, planned_hole
from support import planted
from support.drilling import depths_inside, hits

DYKE = Tabular(east=0, north=0, elevation=-100, width=12, strike_length=2000, height=600)
PIPE = Pipe(east=0, north=0, elevation=-100, radius=80, length=400)
NORMAL = stats.norm.ppf((np.arange(199) + 1) / 200)


def level(east, _):
    return 0 * east


def scattered(body, spread, count=64):
    shifts = np.random.default_rng(3).normal(0, spread, (count, 3))
    return [[body.changed(east=x, north=y).lowered(z / 3)] for x, y, z in shifts]


def test_the_chance_and_the_depths_follow_from_the_samples():
    samples = [[DYKE.changed(east=20 * each)] for each in NORMAL]
    vertical = Hole(10, 0, 0, 0, 90, 300)
    within_walls = stats.norm.cdf(16 / 20) - stats.norm.cdf(4 / 20)
    assert forecast(vertical, DYKE, samples).chance == pytest.approx(within_walls, abs=0.01)
    # At 60° a hole goes half a metre east for each metre down it.
    said = forecast(Hole(-150, 0, 0, 90, 60, 288), DYKE, samples)
    assert said.chance == pytest.approx(0.5, abs=0.01)
    assert said.entry == pytest.approx(2 * (144 + 20 * np.array([0, -1.645, 1.645])), abs=1)
    assert said.exit.expected == pytest.approx(2 * 156, abs=1)


def test_with_no_samples_there_are_depths_but_no_chance():
    said = forecast(Hole(0, 0, 0, 0, 90, 50), PIPE, [])
    assert (said.chance, said.entry.expected, said.exit.expected) == (None, 100, 500)
    assert forecast(Hole(81, 0, 0, 0, 90, 500), PIPE, []).entry is None


def test_a_flat_body_gets_a_vertical_hole_that_ends_just_below_it():
    slab = PIPE.changed(length=40)
    hole = planned_hole(slab, scattered(slab, 10), level, Limits())
    assert hole.dip == 90
    assert 140 < hole.length < 165
    assert np.hypot(hole.east, hole.north) < 50
    assert forecast(hole, slab, scattered(slab, 10)).chance > 0.95


def test_a_tall_body_is_crossed_from_wall_to_wall_and_not_followed_down():
    hole = planned_hole(PIPE, scattered(PIPE, 10), level, Limits())
    inside = depths_inside(hole, [PIPE])
    assert np.ptp(inside) > PIPE.radius
    assert inside[-1] < hole.length < 400
    assert forecast(hole, PIPE, scattered(PIPE, 10)).chance > 0.95


@pytest.mark.parametrize("body", [PIPE, DYKE], ids=["pipe", "dyke"])
def test_a_hole_meets_the_body_at_a_chosen_depth(body):
    hole = planned_hole(body, scattered(body, 10), level, Limits(depth=300))
    assert hole.at(depths_inside(hole, [body])[0])[2] == pytest.approx(-300, abs=15)


def test_a_depth_that_the_body_does_not_reach_is_refused():
    with pytest.raises(ValueError, match="depth of 50 m, as it extends from 100 to about 500 m"):
        planned_hole(PIPE, scattered(PIPE, 10), level, Limits(depth=50))


def test_planning_again_repeats_no_hole():
    holes = []
    for _ in range(3):
        existing = [each.trace for each in holes]
        holes.append(planned_hole(DYKE, scattered(DYKE, 10), level, Limits(), existing))
    entries = [each.at(depths_inside(each, [DYKE])[0]) for each in holes]
    assert pdist(entries).min() > 25


def test_a_thin_dyke_is_drilled_across_its_strike_unless_that_is_forbidden():
    samples = scattered(DYKE, 25)
    hole = planned_hole(DYKE, samples, level, Limits())
    assert hole.dip < 75
    assert abs(hole.azimuth % 180 - 90) <= 30
    assert np.mean([hits(hole, each) for each in scattered(DYKE, 25, 300)[64:]]) > 0.9
    vertical = planned_hole(DYKE, samples, level, Limits(least_dip=90))
    assert vertical.dip == 90
    assert forecast(vertical, DYKE, samples).chance < 0.35


def test_limits_and_sloping_ground_are_kept_to():
    def slope(east, north):
        return 0.2 * east

    hole = planned_hole(PIPE, scattered(PIPE, 10), slope, Limits(55, 65, 400))
    assert 55 <= hole.dip <= 65
    assert hole.elevation == pytest.approx(0.2 * hole.east, abs=0.01)
    assert hits(hole, [PIPE])
    short = planned_hole(PIPE, scattered(PIPE, 10), level, Limits(longest=40))
    assert (short.length, forecast(short, PIPE, scattered(PIPE, 10)).chance) == (40, 0)


def test_a_dipole_is_aimed_at_with_no_chance():
    dipole = Dipole(east=5, north=7, elevation=-2, azimuth=0, plunge=60)
    hole = planned_hole(dipole, [[dipole]] * 5, level, Limits(most_dip=60))
    assert hole.at(2 / np.sin(np.radians(60))) == pytest.approx([5, 7, -2])
    assert forecast(hole, dipole, [[dipole]] * 5).chance is None


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: Hole(0, 0, 0, 0, -60, 100), "give 60, not -60"),
        (lambda: Hole(0, 0, 0, 0, 60, 0), "length must be"),
        (lambda: Limits(80, 70), "with the minimum first"),
        (lambda: Limits(-90, -60), "positive downward"),
    ],
)
def test_bad_values_are_named(make, words):
    with pytest.raises(ValueError, match=words):
        make()


@pytest.mark.slow
@pytest.mark.parametrize("seed", [0, 1])
def test_a_hole_hits_a_body_planted_in_real_data(seed):
    case = planted.planted(seed)
    fit = planted.click(case)
    hole = planned_hole(fit.bodies[0], fit.samples, lambda e, _: 0 * e + case.ground, Limits())
    assert hits(hole, case.bodies)


@pytest.mark.parametrize("body", [PIPE, DYKE], ids=["pipe", "dyke"])
def test_a_plan_depends_on_neither_rounding_nor_how_numpy_breaks_ties(body, monkeypatch):
    samples = scattered(body, 10)
    first = planned_hole(body, samples, level, Limits())
    argsort = np.argsort

    def ties_reversed(values, kind=None):
        if kind == "stable":
            return argsort(values, kind=kind)
        return len(values) - 1 - argsort(values[::-1], kind="stable")

    monkeypatch.setattr(np, "argsort", ties_reversed)
    nudged = [[b.changed(east=b.east + 1e-10).lowered(1e-11)] for (b,) in ([body], *samples)]
    second = planned_hole(*nudged[0], nudged[1:], level, Limits())
    assert vars(second) == pytest.approx(vars(first), abs=1e-6)
