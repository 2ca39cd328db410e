"""From rough guesses and from clicks, never from the answer."""

import numpy as np
import pytest

from lodestone.core import Conductor, Ellipsoid, Pipe, fit_bodies, fit_target, propose_body
from lodestone.core.fitting.starts.window import within
from lodestone.core.orientation import direction
from support import planted, surveys

pytestmark = pytest.mark.slow


def r2(data, body, ground):
    return data.misfit(data.modelled(data.part(body, 0, ground))).r2


def test_plain_reaches_the_baseline_of_osbornes_small_anomaly():
    data = surveys.osborne_small()
    near = data.take(data.distance_from(0, 0) <= 800)
    fit = fit_bodies(
        [surveys.sphere_under(100, -100, 280, 300)], near, surveys.ELLIPSOID, ground=280, plain=True
    )
    assert fit.r2 >= 0.95
    for click in ((0, 0), (-150, 50)):
        (body,) = propose_body(Ellipsoid, data, *click, ground=280, plain=True).bodies
        assert r2(near, body, 280) >= 0.95
        assert max(body.top, fit.bodies[0].top) <= 280 + 1e-9


def test_plain_reaches_the_baseline_of_the_osborne_mine():
    data, guesses = surveys.osborne_mine()
    fit = fit_bodies(guesses, data, surveys.ELLIPSOID, ground=270, plain=True)
    assert fit.r2 >= 0.95
    assert all(body.top <= 270 + 1e-9 for body in fit.bodies)


def test_plain_reaches_the_baseline_of_anitapolis():
    data, guess = surveys.anitapolis()
    fit = fit_bodies([guess], data, surveys.REMANENT_PIPE, ground=750, plain=True)
    (pipe,) = fit.bodies
    assert fit.r2 >= 0.96
    assert (pipe.elevation, pipe.radius, pipe.rem_inc) == pytest.approx((650, 420, -47), rel=0.05)
    assert pipe.length is None
    (clicked,) = propose_body(Pipe, data, 0, 0, ground=750, plain=True).bodies
    assert r2(data, clicked, 750) >= 0.96
    assert clicked.remanence > 0


@pytest.mark.parametrize(
    ("click", "least", "moment"),
    [((25, 6.5), 0.9, 1.2), ((52, 16), 0.8, 0.44), ((19.5, 16), 0.8, 0.29)],
)
def test_plain_reaches_the_baselines_of_the_walked_targets(click, least, moment):
    point = fit_target(surveys.ground_survey(), *click, 3, plain=True).point
    assert point.r2 >= least
    assert point.bodies[0].moment == pytest.approx(moment, rel=0.05)


def test_clicks_about_the_small_anomaly_agree_and_fitting_again_changes_little():
    data = surveys.osborne_small()
    first, second = (propose_body(Ellipsoid, data, *at, ground=280) for at in ((0, 0), (-200, 90)))
    window = data.take(within(data, first.details.window))
    again = fit_bodies(first.bodies, window, list(first.deviations[0]), ground=280)
    for fit in (first, second, again):
        assert fit.r2 >= 0.85
        assert surveys.lies_within(first, fit.bodies[0], 280)
        assert surveys.lies_within(fit, first.bodies[0], 280)
    assert again.r2 == pytest.approx(first.r2, abs=0.02)


def test_anitapolis_keeps_its_remanence():
    """The baseline is 29 A/m at I −47°, D −3°, and the ambient field is at I −37°, D −18°."""
    data, guess = surveys.anitapolis()
    for fit in (
        fit_bodies([guess], data, surveys.REMANENT_PIPE, ground=750),
        propose_body(Pipe, data, 0, 0, ground=750),
    ):
        (pipe,) = fit.bodies
        assert pipe.remanence > 10
        assert direction(pipe.rem_dec, pipe.rem_inc) @ direction(-3, -47) > np.cos(np.radians(10))


@pytest.mark.parametrize("click", [(25, 6.5), (52, 16), (19.5, 16)])
def test_lag_between_walked_lines_does_not_lift_a_target_to_the_surface(click):
    """Their baselines are all 0.85 to 0.9 m below the sensor, which is taken at 0.5 m."""
    low, high = fit_target(surveys.ground_survey(), *click, 3).point.intervals[0]["depth"]
    assert 0.2 < low < 0.45
    assert 0.35 < high < 0.6


def test_one_click_finds_bodies_planted_in_osborne():
    """The benchmark has a hundred. Of 24 90% intervals, 18 or more hold 99 times in 100."""
    found = [planted.scores(case, planted.click(case)) for case in map(planted.planted, range(8))]
    assert all(each["hit"] and not each["astray"] for each in found)
    assert np.median([each["error"] for each in found]) < 0.12
    assert np.median([each["width"] for each in found]) < 0.6
    assert sum(each[name] for each in found for name in ("east", "north", "depth_to_top")) >= 18


def test_caber_is_steep_as_drilled_and_a_click_agrees_with_a_fit():
    data, guess = surveys.caber()
    placed, clicked = (
        fit_bodies([guess], data, surveys.CONDUCTOR),
        propose_body(Conductor, data, 0, 0),
    )
    for fit, other in ((placed, clicked), (clicked, placed)):
        assert fit.bodies[0].dip == pytest.approx(81, abs=9)
        assert surveys.lies_within(fit, other.bodies[0], 0)
    assert fit_bodies([guess], data, surveys.CONDUCTOR, plain=True).r2 >= 0.75
