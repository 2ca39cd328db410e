"""What must not decide a fit: the order of its channels, an unseen side, or an earlier fit."""

import numpy as np
import pytest

from lodestone.core import (
    AemData,
    Ellipsoid,
    MagneticData,
    Pipe,
    aem_response,
    fit_bodies,
    forward,
    propose_body,
)
from lodestone.core.fitting.report.warnings import Code, Severity
from support import planted, surveys
from support.physics import FIELD
from support.synthetic import AT, LENS, PLATE, SYSTEM, magnetic

BALL = Ellipsoid(**AT, a=80, b=80, c=80, susceptibility=0.2, density=700)


@pytest.mark.parametrize("plain", [False, True])
def test_the_order_of_the_channels_does_not_decide_a_click(plain):
    data = magnetic([BALL], ["g_d", "tmi"], noise=0.003)
    rows = dict(zip(data.names, data.observed))
    fits = [
        propose_body(
            Ellipsoid,
            MagneticData(data.table, FIELD, {n: rows[n] for n in order}),
            40,
            0,
            plain=plain,
        )
        for order in (("g_d", "tmi"), ("tmi", "g_d"))
    ]
    for fit in fits:
        (body,) = fit.bodies
        assert body.density * body.volume() == pytest.approx(700 * BALL.volume(), rel=0.03)
        assert min(each.r2 for each in fit.misfits[0].values()) > 0.99
    assert plain or fits[0].bodies == fits[1].bodies
    assert [fit.r2 for fit in fits] == [fits[0].misfits[0]["g_d"].r2, fits[1].misfits[0]["tmi"].r2]


@pytest.mark.parametrize("unseen", ["susceptibility", "density"])
def test_a_click_finds_a_body_that_only_one_of_two_channels_shows(unseen):
    data = magnetic([BALL], ["g_d", "tmi"], trend=0)
    noise = np.random.default_rng(0).normal(size=data.observed.shape) * data.peaks()[:, None]
    data = data.reading(data.response([BALL.changed(**{unseen: 0})]) + 0.005 * noise)
    (body,) = propose_body(Ellipsoid, data, 40, 0).bodies
    assert (body.east, body.north, body.elevation) == pytest.approx((20, -30, -180), abs=10)


@pytest.mark.parametrize("kind", [Pipe, Ellipsoid])
@pytest.mark.parametrize("side", [-120, 120])
def test_one_magnetic_line_gives_no_chance_for_a_body_beside_it(kind, side):
    truth = BALL.changed(east=side, north=0)
    north = np.linspace(-1200, 1200, 200)
    tmi = forward([truth], (0, north, 50), FIELD)["tmi"]
    tmi += np.random.default_rng(0).normal(0, 0.003 * np.ptp(tmi), len(north))
    fit = propose_body(kind, MagneticData((0, north, 50), FIELD, {"tmi": tmi}), 0, 0)
    (warning,) = (each for each in fit.details.warnings if each.code is Code.UNKNOWN_SIDE)
    assert (warning.severity, warning.bodies) == (Severity.NO_CHANCE, (0,))
    assert "one line, which cannot resolve" in warning.text
    assert "east" in fit.set_by_prior[0]
    low, high = fit.intervals[0]["east"]
    assert low < 0 < high


def test_some_of_a_models_conductors_never_take_anothers_overburden():
    east = np.linspace(-900, 2900, 120)
    stations, conductance = (east, 0, 120), np.where(east < 1000, 2.0, 20.0)
    first, second = PLATE, PLATE.changed(east=2000)
    both, without_second = (
        aem_response(bodies, stations, 90, SYSTEM, conductance)[:, 5, 2]
        for bodies in ([first, second], [first])
    )
    data = AemData(stations, 90, SYSTEM, conductance, {"z_06": both}, above=[2.0, 20.0])
    assert data.without([second], [0]).observed[0] == pytest.approx(without_second, rel=1e-4)


def test_a_fit_keeps_the_competing_optimum_of_an_earlier_one():
    """From one line, a body on either side gives the same gravity."""
    east = np.linspace(-900, 900, 120)
    truth = BALL.changed(east=0, north=120)
    clean = forward([truth], (east, 0, 10), FIELD, "g_d")["g_d"]
    noisy = clean + np.random.default_rng(0).normal(0, 0.002 * clean.max(), 120)
    data = MagneticData((east, 0, 10), FIELD, {"g_d": noisy})
    alone, reminded = (
        fit_bodies([truth], data, ["north"], starts=1, earlier=earlier).intervals[0]["north"]
        for earlier in ([], [[truth], [truth.changed(north=-115)], [LENS], [PLATE]])
    )
    assert 110 < alone[0] < alone[1] < 130
    assert reminded[0] < -110 < 110 < reminded[1]


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_a_bound_inside_a_clicks_interval_leaves_the_next_fit_inside_it(seed):
    case = planted.planted(seed, irregular=True)
    clicked = planted.click(case)
    ((*centre, radius),) = clicked.details.window
    window = case.data.take(case.data.distance_from(*centre) <= radius)
    free = list(clicked.deviations[0])
    for name in ("depth", free[-1]):
        low, high = clicked.intervals[0][name]
        bounds = {name: (low + 0.1 * (high - low), np.inf)}
        again = fit_bodies(clicked.bodies, window, free, ground=case.ground, bounds=bounds)
        assert surveys.lies_within(clicked, again.bodies[0], case.ground)


@pytest.mark.parametrize("job", ["fit", "plain fit", "click", "plain click"])
def test_progress_rises_from_the_start_to_near_the_end(job):
    shares, data = [], magnetic([LENS], noise=0.004)
    options = {"plain": "plain" in job, "watch": lambda state: shares.append(state.progress)}
    if "click" in job:
        propose_body(Ellipsoid, data, 40, 0, **options)
    else:
        fit_bodies([LENS.changed(east=100)], data, surveys.ELLIPSOID, **options)
    assert shares == sorted(shares)
    assert 0 < shares[0] < 0.1 < np.median(shares) < 0.9
    assert 0.6 < shares[-1] < 1


def test_the_interval_of_a_bounded_axis_lies_within_its_bounds():
    """Its bound makes c the longest axis in some samples, where it must keep its name."""
    round_ = Ellipsoid(east=0, north=0, elevation=-200, a=58, b=60, c=62, susceptibility=0.3)
    data = magnetic([round_], noise=0.01)
    fit = fit_bodies(
        [round_.changed(c=40)], data, surveys.ELLIPSOID, bounds={"c": (1, 45)}, starts=1
    )
    assert fit.intervals[0]["c"][1] <= 45
