"""Fits that are also given drilled holes, other surveys and measured rock."""

import numpy as np
import pytest

from lodestone.core import (
    AmbientField,
    DrilledHole,
    Ellipsoid,
    MagneticData,
    Pipe,
    Tabular,
    fit_bodies,
    forward,
    hit_chance,
    interpret,
    plan_hole,
)
from lodestone.core.drilling.hole import Hole
from lodestone.core.fitting.report.warnings import Code
from lodestone.core.fitting.starts.through_intercepts import seam_near
from lodestone.core.fitting.terms.hole_conditions import conditions_near
from lodestone.core.fitting.terms.holes import HoleTerm
from support.drilling import hits
from support.known import drilled, passes_through
from support.physics import FIELD
from support.synthetic import EAST, NORTH, PLATE, airborne, magnetic

# Outside a sphere, its field fixes only the product of its volume and its susceptibility.
BALL = Ellipsoid(east=0, north=0, elevation=-200, a=60, b=60, c=60, susceptibility=0.1)
SWOLLEN = BALL.changed(a=100, b=100, c=100, susceptibility=0.1 * 0.6**3)
FREE = ["east", "north", "depth", "a", "b", "c", "susceptibility"]
DATA = magnetic([BALL], noise=0.01)
THROUGH = DrilledHole(0, 0, 0, 400, intercepts=[(140, 260)], name="DD1")


def codes(fit):
    return {each.code for each in fit.details.warnings}


def volume_factor(fit):
    low, high = fit.intervals[0]["volume"]
    return high / low


@pytest.fixture(scope="module")
def alone():
    return fit_bodies([SWOLLEN], DATA, FREE, starts=1)


def test_an_intercept_fixes_the_top_and_the_volume(alone):
    fit = fit_bodies([SWOLLEN], DATA, FREE, holes=[THROUGH], starts=1)
    assert fit.bodies[0].top == pytest.approx(-140, abs=3)
    assert fit.bodies[0].volume() == pytest.approx(BALL.volume(), rel=0.3)
    assert volume_factor(fit) < min(2, volume_factor(alone) / 3)
    (misfit,) = fit.holes
    assert (misfit.hole, misfit.is_met) == (THROUGH, True)
    assert Code.HOLE_CONFLICT not in codes(fit)


def test_a_hole_that_ends_inside_fixes_the_top_and_not_the_base():
    hole = DrilledHole(0, 0, 0, 160, intercepts=[(140, 160)])
    (body,) = fit_bodies([SWOLLEN], DATA, FREE, holes=[hole], starts=1).bodies
    assert body.top == pytest.approx(-140, abs=3)
    assert body.contains(0, 0, -230)


def test_no_sample_passes_through_a_barren_hole_and_the_next_hole_hits(alone):
    miss = DrilledHole(70, 0, 0, 400)
    assert any(passes_through(miss, each) for each in alone.samples)
    fit = fit_bodies([SWOLLEN], DATA, FREE, holes=[miss], starts=1)
    assert len(fit.samples) > 30
    assert not any(passes_through(miss, each) for each in [fit.bodies, *fit.samples])
    assert hits(plan_hole(fit), [BALL])


def test_an_intercept_that_the_survey_contradicts_is_warned_of():
    wrong = DrilledHole(0, 0, 0, 400, intercepts=[(10, 40)], name="DD9")
    fit = fit_bodies([BALL], DATA, FREE, holes=[wrong], starts=1)
    assert any("cannot fit both the survey and DD9" in each for each in fit.warnings)
    assert Code.HOLE_CONFLICT in codes(fit)


def test_a_barren_hole_through_a_body_that_cannot_move_is_warned_of():
    fit = fit_bodies([BALL], DATA, ["susceptibility"], holes=[THROUGH.changed(intercepts=())])
    assert Code.IN_BARREN_HOLE in codes(fit)
    assert not fit.holes[0].is_met


def test_a_distant_hole_changes_nothing(alone):
    far = THROUGH.changed(east=9000)
    fit = fit_bodies([SWOLLEN], DATA, FREE, holes=[far], starts=1)
    assert (fit.bodies, fit.holes) == (alone.bodies, [])


def test_a_hole_that_passes_close_and_hits_another_body_far_below_is_no_conflict():
    hole = DrilledHole(150, 0, 0, 1200, intercepts=[(1000, 1100)])
    fit = fit_bodies([BALL], DATA, FREE, holes=[hole], starts=1)
    assert (fit.holes, codes(fit) & {Code.HOLE_CONFLICT, Code.MISSES_INTERCEPTS}) == ([], set())


def test_a_click_honours_a_hole():
    fit = interpret(DATA, 0, 0, holes=[THROUGH])
    assert all(each.is_met for each in fit.holes)
    assert fit.bodies[0].top == pytest.approx(-140, abs=8)


LENS = Ellipsoid(
    east=0, north=0, elevation=-220, a=260, b=180, c=25, strike=20, dip=40, susceptibility=0.1
)
FENCE = [
    drilled(Hole(east, north, 0, 0, 90, 500), [LENS])
    for east, north in ((-70, 20), (0, 0), (70, -30), (30, 110))
]


@pytest.mark.parametrize("kind", [Ellipsoid, Tabular])
def test_a_start_is_laid_in_the_plane_of_the_intercepts(kind):
    term = HoleTerm(FENCE, conditions_near(FENCE, [(BALL, 300)]), 1)
    seam = seam_near(BALL, 300, 0.0, [term])
    assert (seam.strike, seam.dip) == pytest.approx((20, 40), abs=4)
    body = kind(east=0, north=0, elevation=0, **kind.typical(100, FIELD))
    laid = body.changed(**body.shape_along(seam))
    assert laid.top < 0
    assert all(laid.contains(*each.at(np.mean(each.intercepts))) for each in FENCE)


def test_a_model_that_misses_the_intercepts_gives_no_chance():
    upright = Pipe(east=0, north=0, elevation=-150, radius=20, length=400, susceptibility=0.5)
    fit = fit_bodies(
        [upright], magnetic([LENS], noise=0.01), ["depth", "susceptibility"], holes=FENCE
    )
    assert Code.MISSES_INTERCEPTS in codes(fit)
    assert hit_chance(fit, plan_hole(fit)) is None


def test_a_measured_susceptibility_fixes_the_volume_to_its_own_spread():
    fit = fit_bodies([SWOLLEN], DATA, FREE, measured={"susceptibility": (0.1, 0.01)}, starts=1)
    assert fit.bodies[0].volume() == pytest.approx(BALL.volume(), rel=0.1)
    assert volume_factor(fit) == pytest.approx(np.exp(2 * 1.645 * 0.1), abs=0.2)


@pytest.mark.parametrize(
    ("measured", "words"),
    [
        ({"radius": (50, 5)}, "radius"),
        ({"susceptibility": (0.1, 0)}, "susceptibility"),
        ({"susceptibility": 0.1}, "susceptibility"),
    ],
)
def test_a_bad_measurement_is_named(measured, words):
    with pytest.raises(ValueError, match=words):
        fit_bodies([BALL], DATA, FREE, measured=measured)


def test_a_plain_fit_says_that_it_ignores_what_is_known():
    fit = fit_bodies([BALL], DATA, ["depth"], holes=[THROUGH], plain=True)
    assert any("holes" in each for each in fit.warnings)


def survey(body, channel, up, field=FIELD, level=0.0):
    clean = forward([body], (EAST, NORTH, up), field, channel)[channel]
    noise = np.random.default_rng(int(up)).normal(0, 0.005 * np.ptp(clean), EAST.size)
    return MagneticData((EAST, NORTH, up), field, {channel: clean + noise + level})


def test_each_survey_keeps_its_own_heights_field_regional_and_misfit():
    truth = BALL.changed(density=800)
    surveys = [
        survey(truth, "tmi", 80, level=300),
        survey(truth, "tmi", 2, AmbientField(48000, -40, 12), level=-900),
        survey(truth, "g_d", 1, level=12),
    ]
    start = SWOLLEN.changed(east=40, density=100)
    fit, turned = (
        fit_bodies([start], each, [*FREE, "density"], starts=1) for each in (surveys, surveys[::-1])
    )
    (body,) = fit.bodies
    assert (body.east, body.north, body.elevation) == pytest.approx((0, 0, -200), abs=3)
    low, high = fit.intervals[0]["mass"]
    assert 0.9 < low / (800 * BALL.volume()) < 1 < high / (800 * BALL.volume()) < 1.1
    assert [list(each) for each in fit.misfits] == [["tmi"], ["tmi"], ["g_d"]]
    assert min(misfit.r2 for each in fit.misfits for misfit in each.values()) > 0.99
    assert turned.bodies[0].elevation == pytest.approx(body.elevation, abs=0.5)


def test_em_and_magnetics_are_fitted_at_once():
    start = [PLATE.changed(east=60), BALL.changed(north=50)]
    fit = fit_bodies(start, [airborne([PLATE], 0.01), DATA], ["east", "north"], starts=1)
    places = [(each.east, each.north) for each in fit.bodies]
    assert places == [pytest.approx(each, abs=3) for each in ((20, -30), (0, 0))]


def test_readings_down_one_hole_find_the_body_that_it_missed():
    stations = tuple(DrilledHole(130, 40, 0, 400).at(np.arange(5, 401, 5)))
    clean = forward([BALL], stations, FIELD, ["b_n", "b_e", "b_d"])
    rng = np.random.default_rng(0)
    observed = {name: each + 20_000 + rng.normal(0, 2, 80) for name, each in clean.items()}
    data = MagneticData(stations, FIELD, observed, regional=0)
    start = BALL.changed(east=-30, north=40, elevation=-160)
    fit = fit_bodies([start], data, ["east", "north", "depth", "susceptibility"], starts=1)
    (body,) = fit.bodies
    assert (body.east, body.north, body.elevation) == pytest.approx((0, 0, -200), abs=4)
    assert fit.count == 80
