"""The click that chooses the number and kinds of bodies, and the holes that are planned from it."""

import numpy as np
import pytest

from lodestone.core import (
    Ellipsoid,
    Hole,
    MagneticData,
    Pipe,
    Prism,
    Tabular,
    fit_bodies,
    forward,
    hit_chance,
    interpret,
    plan_hole,
    propose_body,
)
from lodestone.core.fitting.report.result import kinds_in_words, samples_of
from lodestone.core.fitting.report.warnings import Severity
from support import interpreting, planted_shapes, surveys
from support.drilling import hits
from support.physics import FIELD
from support.synthetic import EAST, LENS, NORTH, PLATE, airborne, magnetic

TWINS = [
    Pipe(east=east, north=0, elevation=-100, radius=55, length=500, density=density)
    for east, density in ((-120, 800), (120, 640))
]
IN_THE_GAP = Hole(0, 0, 0, 0, 90, 400)


@pytest.fixture(scope="module")
def over_twins():
    return magnetic(TWINS, ["g_dd"], noise=0.005)


@pytest.fixture(scope="module")
def twins(over_twins):
    return interpret(over_twins, -100, 30)


def test_twins_come_back_as_two_bodies_with_the_stronger_first(twins):
    assert twins.alternatives[0].description == "two pipes"
    assert twins.alternatives[0].fit.bodies == twins.bodies
    for body, intervals, truth in zip(twins.bodies, twins.intervals, TWINS):
        assert (body.east, body.north) == pytest.approx((truth.east, truth.north), abs=5)
        assert intervals["depth_to_top"][0] < 100 < intervals["depth_to_top"][1]


def test_each_twin_gets_a_hole_that_hits_it_and_the_gap_gets_no_chance(twins):
    for index, truth in enumerate(TWINS):
        hole = plan_hole(twins, body=twins.bodies[index])
        assert hole == plan_hole(twins, body=index)
        assert hits(hole, [truth])
        assert hit_chance(twins, hole) > 0.9
    assert hit_chance(twins, IN_THE_GAP) < 0.05


def test_a_planned_hole_keeps_to_the_rig_and_the_ground(twins):
    hole = plan_hole(twins, ground=-20, min_dip=50, max_dip=70, max_length=150)
    assert (50 <= hole.dip <= 70, hole.length <= 150, hole.elevation) == (True, True, -20)
    assert hole.at(0) == pytest.approx([hole.east, hole.north, -20])
    assert hole.at(100)[2] == pytest.approx(-20 - 100 * np.sin(np.radians(hole.dip)))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"body": 2}, "one of the fit's 2 bodies"),
        ({"body": LENS}, "one of the fit's 2 bodies"),
        ({"min_dip": 80, "max_dip": 70}, "with the minimum first"),
        ({"ground": np.nan}, "ground must be a finite number"),
        ({"max_length": 0}, "maximum length must be greater than 0"),
    ],
)
def test_a_bad_request_for_a_hole_is_named(twins, options, message):
    with pytest.raises(ValueError, match=message):
        plan_hole(twins, **options)


def test_one_body_on_twins_warns_and_has_no_chance_even_when_fitted_again(over_twins):
    first = propose_body(Ellipsoid, over_twins, -100, 30)
    again = fit_bodies(first.bodies, over_twins, list(first.deviations[0]), starts=1)
    for fit in (first, again):
        assert len(fit.bodies) == 1
        assert any("so a hole could pass through a barren gap" in each for each in fit.warnings)
        assert hit_chance(fit, plan_hole(fit)) is None


def test_twins_are_warned_of_beside_a_far_stronger_body_and_the_watcher_sees_only_the_model():
    strong = Pipe(east=0, north=400, elevation=-60, radius=90, length=300, density=1500)
    weak = [each.changed(north=-250, density=each.density / 3) for each in TWINS]
    data = magnetic([strong, *weak], ["g_dd"], noise=0.001)
    start = [strong, weak[0].changed(east=0, radius=100, density=150)]
    free, seen = [*surveys.POSITION, "radius", "length", "density"], set()
    fit = fit_bodies(
        start, data, free, starts=1, watch=lambda s: seen.add(s.bodies[:1] and len(s.bodies))
    )
    assert any(
        each.startswith("Pipe 2 fits much better as two bodies, so") for each in fit.warnings
    )
    assert seen - {()} == {2}


def test_one_body_stays_one():
    data = magnetic([LENS], noise=0.005)
    fit, chosen = interpret(data, 0, 0), propose_body(Ellipsoid, data, 0, 0)
    assert fit.alternatives[0].description == "one ellipsoid"
    assert fit.bodies[0].top == pytest.approx(LENS.top, abs=10)
    assert not any("two" in each for each in fit.warnings + chosen.warnings)


def test_intervals_and_samples_cover_every_model_that_competes():
    """A small, deep source could have any shape."""
    small = Pipe(east=0, north=0, elevation=-200, radius=50, length=120, susceptibility=0.3)
    fit = interpret(magnetic([small], noise=0.03), 0, 0)
    assert len(fit.alternatives) > 1
    assert 0.95 < sum(each.probability for each in fit.alternatives) <= 1 + 1e-9
    drawn = [kinds_in_words(body.form for body in sample) for sample in fit.samples]
    for each in fit.alternatives:
        assert drawn.count(each.description) / len(drawn) == pytest.approx(
            each.probability, abs=0.06
        )
        assert each.fit.samples == fit.samples
        assert all(low < high for low, high in each.fit.intervals[0].values())
    low, high = fit.intervals[0]["depth_to_top"]
    assert np.mean([low <= -first.top <= high for first, *_ in samples_of(fit, 0)]) >= 0.84


def test_a_wide_body_gets_its_outline_and_a_hole_inside_it():
    corners = [(-300, -200), (250, -280), (330, 100), (0, 50), (-200, 300)]
    wide = Prism(east=0, north=0, elevation=-60, vertices=corners, height=500, density=300)
    fit = interpret(magnetic([wide], ["g_dd"], noise=0.01), 0, 0)
    (body,) = fit.bodies
    assert (body.kind, body.top) == ("prism", pytest.approx(-60, abs=8))
    inside = [each.contains(EAST, NORTH, -100) for each in (body, wide)]
    assert np.mean(inside[0] == inside[1]) > 0.95
    assert hits(plan_hole(fit), [wide])


def test_two_conductors_are_told_from_one():
    two = [PLATE.changed(east=-120, north=0), PLATE.changed(east=160, north=0, radius=62)]
    found = interpret(airborne(two, 0.01), -100, 0).bodies
    assert sorted(body.east for body in found) == pytest.approx([-120, 160], abs=10)
    assert len(interpret(airborne([PLATE], 0.01), 0, 0).bodies) == 1


def test_noise_gets_a_model_with_a_warning_and_no_chance():
    noise = np.random.default_rng(0).normal(size=EAST.size)
    fit = interpret(MagneticData((EAST, NORTH, 50), FIELD, {"tmi": noise}), 0, 0)
    assert any("stand" in each and "out from the background" in each for each in fit.warnings)
    assert hit_chance(fit, plan_hole(fit)) is None


@pytest.mark.slow
@pytest.mark.parametrize("place", [(-1233, 336), (900, 900), (800, -900)])
def test_a_click_on_quiet_ground_beside_a_modelled_anomaly_gets_no_chance(place):
    data = surveys.osborne_small()
    data = data.without(interpret(data, 0, 0, ground=280).bodies, ())
    fit = interpret(data, *place, ground=280)
    assert hit_chance(fit, plan_hole(fit, ground=280)) is None
    assert fit.details.warnings[0].severity is Severity.NO_CHANCE


@pytest.mark.parametrize(("radius", "has_chance"), [(300, True), (3000, False)])
def test_a_body_that_is_wider_than_the_survey_gets_no_chance(radius, has_chance):
    pipe = TWINS[0].changed(east=0, radius=radius, density=200)
    fit = fit_bodies([pipe], magnetic([pipe], ["g_dd"], noise=0.001), ["depth"], starts=1)
    assert any("mostly outside the fitted stations" in each for each in fit.warnings) != has_chance
    assert (hit_chance(fit, plan_hole(fit)) is not None) == has_chance


def test_a_wide_shallow_body_under_many_lines_is_not_said_to_be_seen_by_one():
    pipe = Pipe(east=0, north=0, elevation=-10, radius=500, length=500, susceptibility=0.02)
    east, north = np.meshgrid(np.arange(-1500.0, 1501, 25), np.arange(-1500.0, 1501, 250))
    stations = (east.ravel(), north.ravel(), 50)
    tmi = forward([pipe], stations, FIELD)["tmi"] + np.random.default_rng(0).normal(size=east.size)
    fit = fit_bodies([pipe], MagneticData(stations, FIELD, {"tmi": tmi}), surveys.POSITION)
    assert not any("one line" in each for each in fit.warnings)
    assert hit_chance(fit, plan_hole(fit)) > 0.9


def test_a_value_that_no_rock_has_is_called_that():
    dense = TWINS[0].changed(radius=120, density=9000)
    data = magnetic([dense], ["g_dd"], noise=0.002)
    clicked = propose_body(Pipe, data, -100, 0)
    placed = fit_bodies([dense], data, [*surveys.POSITION, "radius", "density"], starts=1)
    assert clicked.bodies[0].density <= 2700
    assert placed.bodies[0].density == pytest.approx(9000, rel=0.05)
    for fit in (clicked, placed):
        assert any("which no rock has" in each for each in fit.warnings)
        assert hit_chance(fit, plan_hole(fit)) is None


@pytest.mark.parametrize(
    ("free", "plain"), [(["susceptibility"], False), (surveys.ELLIPSOID, True)], ids=str
)
def test_a_fit_of_rock_alone_or_a_plain_one_gives_no_chance(free, plain):
    fit = fit_bodies([LENS], magnetic([LENS], noise=0.005), free, starts=1, plain=plain)
    hole = plan_hole(fit)
    assert hits(hole, [LENS])
    assert hit_chance(fit, hole) is None


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        ((9000, 0), {}, "No station lies near"),
        ((np.nan, 0), {}, "must be finite numbers"),
        ((0, 0), {"ground": np.inf}, "must be finite numbers"),
        ((0, 0), {"radius": -5}, "radius must be greater than 0"),
        ((0, 0), {"radius": 30}, "15 are needed"),
    ],
)
def test_a_bad_click_is_named(over_twins, arguments, options, message):
    with pytest.raises(ValueError, match=message):
        interpret(over_twins, *arguments, **options)


def test_models_are_described_in_words():
    dyke = Tabular(east=0, north=0, elevation=0, width=1, strike_length=1, height=1)
    assert kinds_in_words([dyke.form, "pipe", dyke.form]) == "two tabular bodies and one pipe"
    assert kinds_in_words(["prism", "pipe", "dipole"]) == "one prism, one pipe and one dipole"


@pytest.mark.slow
def test_twins_planted_in_osborne_are_hit():
    case = planted_shapes.twins(0)
    fit = interpret(case.data, *case.click, ground=case.ground)
    assert hits(plan_hole(fit, ground=case.ground), case.bodies)


@pytest.mark.slow
def test_a_remanent_intrusion_planted_in_osborne_is_found():
    case = planted_shapes.intrusion(1)
    found = interpreting.scores(case, interpret(case.data, *case.click, ground=case.ground))
    assert (found["hit"], found["error"] < 0.22, found["explained"] > 0.8) == (True, True, True)
    assert found["direction_error"] < 10


@pytest.mark.slow
def test_a_steel_target_is_a_dipole():
    """Its baseline is 1.2 A·m², 0.85 to 0.9 m below a sensor at 0.5 m."""
    fit = interpret(surveys.ground_survey(), 25, 6.5)
    (body,) = fit.bodies
    assert (body.kind, body.elevation) == ("dipole", pytest.approx(-0.38, abs=0.15))
    assert not any("no rock" in each for each in fit.warnings)
