"""A fit holds what its data cannot see, and says so."""

import math

import pytest

from lodestone.core import Ellipsoid, Tabular, fit_bodies
from lodestone.core.parameters import in_words
from support.surveys import CONDUCTOR, POSITION
from support.synthetic import AT, LENS, PLATE, airborne, magnetic

SLAB = Tabular(**AT, width=80, strike_length=1094, height=300, dip=70, susceptibility=0.1)
OF_SLAB = [*POSITION, "width", "strike_length", "height", "dip", "susceptibility"]
BALL = Ellipsoid(**AT | {"east": -150}, a=80, b=80, c=80, density=900)

both_ways = pytest.mark.parametrize("plain", [False, True], ids=["learnt", "plain"])


@both_ways
def test_gravity_leaves_a_body_with_no_density_as_it_is(plain):
    data = magnetic([BALL], ["g_d"], noise=0.01)
    start = BALL.changed(east=-100)
    fit = fit_bodies([SLAB, start], data, [OF_SLAB, POSITION], starts=1, plain=plain)
    assert fit.bodies[0] == SLAB
    assert fit.bodies[1].east == pytest.approx(BALL.east, abs=3)
    assert fit.warnings[0].startswith("Tabular 1 is unchanged")
    assert fit.deviations[0] == dict.fromkeys(OF_SLAB, math.inf)


@both_ways
def test_with_nothing_to_see_the_fit_is_no_improvement(plain):
    fit = fit_bodies([SLAB], magnetic([BALL], ["g_d"], noise=0.01), OF_SLAB, plain=plain)
    assert (fit.bodies, fit.improved) == ([SLAB], False)
    assert fit.r2 == pytest.approx(0, abs=1e-9)
    assert "no effect on these data" in fit.warnings[0]


@both_ways
def test_a_free_density_of_zero_makes_the_shape_count(plain):
    start = BALL.changed(east=-100, density=0)
    data = magnetic([BALL], ["g_d"], noise=0.002)
    fit = fit_bodies([start], data, ["east", "density"], starts=1, plain=plain)
    assert (fit.bodies[0].east, fit.bodies[0].density) == pytest.approx((-150, 900), rel=0.02)


@pytest.mark.parametrize(
    ("channel", "unseen"),
    [("tmi", ["density"]), ("g_d", ["susceptibility", "remanence", "rem_inc", "rem_dec"])],
)
@both_ways
def test_a_typed_rock_property_outlasts_a_fit_to_other_data(channel, unseen, plain):
    truth = LENS.changed(density=1300, remanence=7, rem_inc=20, rem_dec=100)
    data = magnetic([truth], [channel], noise=0.004)
    fit = fit_bodies([truth.changed(east=50)], data, ["east", *unseen], starts=1, plain=plain)
    (body,) = fit.bodies
    assert body == truth.changed(east=body.east)
    assert body.east == pytest.approx(truth.east, abs=2)
    assert f"are held fixed: {', '.join(map(in_words, unseen))}." in fit.warnings[0]
    assert fit.intervals[0][unseen[0]] == (-math.inf, math.inf)
    assert {getattr(each, unseen[0]) for (each,) in fit.samples} == {getattr(truth, unseen[0])}


@both_ways
def test_a_body_of_the_other_physics_is_held(plain):
    free = [CONDUCTOR, POSITION]
    fit = fit_bodies([PLATE, LENS], magnetic([LENS], noise=0.004), free, starts=1, plain=plain)
    assert fit.bodies[0] == PLATE
    fit = fit_bodies([PLATE, LENS], airborne([PLATE], 0.01), free, starts=1, plain=plain)
    assert fit.bodies[1] == LENS
    assert any(text.startswith("Ellipsoid 2 is unchanged") for text in fit.warnings)


@pytest.mark.parametrize(("density", "free"), [(0, ["density"]), (0.5, [])], ids=["free", "slight"])
def test_a_body_that_gravity_does_not_detect_is_not_left_to_its_priors(density, free):
    """Its shape has an effect, but one far below the noise."""
    slab = SLAB.changed(east=350, density=density)
    data = magnetic([BALL], ["g_d"], noise=0.01)
    fit = fit_bodies([slab, BALL.changed(east=-100)], data, [OF_SLAB + free, POSITION], starts=1)
    assert fit.bodies[0] == slab
    assert fit.bodies[1].east == pytest.approx(BALL.east, abs=3)
    assert fit.warnings[0].startswith(
        "Tabular 1 does not stand out from the background, so it was not changed"
    )
