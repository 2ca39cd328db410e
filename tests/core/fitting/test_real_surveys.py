"""From rough guesses and from clicks, never from the answer."""

import pytest

from lodestone.core import Conductor, Ellipsoid, Pipe, fit_bodies, fit_target, propose_body
from support import surveys


def r2(data, body, ground):
    return data.misfit(data.modelled(data.part(body, 0, ground))).r2


def test_osbornes_small_anomaly():
    data = surveys.osborne_small()
    near = data.take(data.distance_from(0, 0) <= 800)
    fit = fit_bodies(
        [surveys.sphere_under(100, -100, 280, 300)], near, surveys.ELLIPSOID, ground=280
    )
    assert fit.r2 >= 0.95
    for click in ((0, 0), (-150, 50)):
        (body,) = propose_body(Ellipsoid, data, *click, ground=280).bodies
        assert r2(near, body, 280) >= 0.95
        assert max(body.top, fit.bodies[0].top) <= 280 + 1e-9


@pytest.mark.slow
def test_the_osborne_mine():
    data, guesses = surveys.osborne_mine()
    fit = fit_bodies(guesses, data, surveys.ELLIPSOID, ground=270)
    assert fit.r2 >= 0.95
    assert all(body.top <= 270 + 1e-9 for body in fit.bodies)


def test_anitapolis():
    data, guess = surveys.anitapolis()
    fit = fit_bodies([guess], data, surveys.REMANENT_PIPE, ground=750)
    (pipe,) = fit.bodies
    assert fit.r2 >= 0.96
    assert (pipe.elevation, pipe.radius, pipe.rem_inc) == pytest.approx((650, 420, -47), rel=0.05)
    assert pipe.length is None
    (clicked,) = propose_body(Pipe, data, 0, 0, ground=750).bodies
    assert r2(data, clicked, 750) >= 0.96
    assert clicked.remanence > 0


@pytest.mark.parametrize(
    ("click", "least", "moment"),
    [((25, 6.5), 0.9, 1.2), ((52, 16), 0.8, 0.44), ((19.5, 16), 0.8, 0.29)],
)
def test_the_ground_surveys_targets(click, least, moment):
    point = fit_target(surveys.ground_survey(), *click, 3).point
    assert point.r2 >= least
    assert point.bodies[0].moment == pytest.approx(moment, rel=0.05)


def test_caber():
    data, guess = surveys.caber()
    for fit in (fit_bodies([guess], data, surveys.CONDUCTOR), propose_body(Conductor, data, 0, 0)):
        assert fit.r2 >= 0.75
        assert 75 < fit.bodies[0].dip <= 90
