"""Fits of dykes and prisms."""

import numpy as np
import pytest

from lodestone.core import MagneticData, Pipe, Prism, Tabular, fit_bodies, forward, propose_body
from lodestone.core.fitting.starts.strike import strike_across_lines, strike_at
from support import planted
from support.physics import FIELD

STATIONS = (*np.reshape(np.mgrid[-900:901:30, -900:901:150], (2, -1), order="F"), 60)
AT = {"east": 0, "north": 0, "elevation": -90}
DYKE = Tabular(**AT, width=8, strike_length=1100, height=500, strike=25, dip=60, susceptibility=0.4)
PLUG = Prism(
    **AT,
    vertices=[(-300, -250), (320, -200), (60, 40), (200, 330), (-280, 260)],
    height=400,
    susceptibility=0.03,
)


def surveyed(body, noise=1.0, channel="tmi"):
    values = forward([body], STATIONS, FIELD, channel)[channel]
    noisy = values + np.random.default_rng(0).normal(0, noise, values.shape)
    return MagneticData(STATIONS, FIELD, {channel: noisy})


@pytest.mark.parametrize("strike", [0, 25, 70, 135])
def test_the_strike_is_read_from_the_data(strike):
    assert strike_at(surveyed(DYKE.changed(strike=strike)), 0, 0, 200) == pytest.approx(
        strike, abs=5
    )


def test_a_real_dyke_is_followed_across_lines_that_it_meets_at_a_slant():
    """On the survey's image it strikes 060 to 065."""
    east, north, up, tmi, line = planted.whole_survey()
    data = MagneticData((east, north, up), planted.FIELD, {"tmi": tmi}, lines=line)
    assert strike_across_lines(data, 9770, -18350, 130) == (pytest.approx(62, abs=7), True)


def test_on_one_line_the_strike_is_taken_across_it():
    data = surveyed(DYKE)
    assert strike_at(data.take(data.table[1] == 0), 0, 0, 200) == 0


@pytest.mark.slow
@pytest.mark.parametrize("plain", [False, True])
def test_a_thin_dyke_has_only_its_product_resolved(plain):
    fit = propose_body(Tabular, surveyed(DYKE, noise=3), 130, 300, plain=plain)
    (body,), (intervals,) = fit.bodies, fit.intervals
    assert (body.strike, body.dip, body.elevation) == pytest.approx((25, 60, -90), abs=6)
    true_product = 0.4 * 8 * np.sin(np.radians(60))
    assert body.k_thickness == pytest.approx(true_product, rel=0.15)
    assert np.ptp(intervals["thickness"]) > 0.6 * body.thickness
    assert any("the data fix only their product" in each for each in fit.warnings)


@pytest.mark.slow
def test_a_dyke_is_found_in_gravity():
    dense = DYKE.changed(width=150, density=500)
    (body,) = propose_body(Tabular, surveyed(dense, 0.005, "g_d"), 0, 50).bodies
    assert (body.strike, body.dip) == pytest.approx((25, 60), abs=3)
    assert body.rho_thickness == pytest.approx(dense.rho_thickness, rel=0.1)


@pytest.mark.slow
@pytest.mark.parametrize("plain", [False, True])
def test_freed_vertices_are_found_with_intervals(plain):
    rough = PLUG.vertices + np.random.default_rng(1).normal(0, 50, (5, 2))
    start = PLUG.changed(vertices=rough, elevation=-130)
    free = [*start.usually_free(), "vertices"]
    fit = fit_bodies([start], surveyed(PLUG), free, starts=1, plain=plain)
    (body,), (intervals,) = fit.bodies, fit.intervals
    truth = np.subtract(PLUG.vertices, (body.east, body.north))
    assert body.vertices == pytest.approx(truth, abs=6)
    low, high = np.array(intervals["vertices"])
    assert ((low <= truth) & (truth <= high)).mean() >= 0.7
    assert 0 < fit.deviations[0]["vertices"] < 5
    assert body.elevation == pytest.approx(-90, abs=3)


def test_vertices_stay_unless_freed_and_take_no_bounds():
    start = PLUG.changed(east=40)
    fit = fit_bodies([start], surveyed(PLUG), start.usually_free(), starts=1, plain=True)
    assert (fit.bodies[0].vertices, fit.bodies[0].east) == (PLUG.vertices, pytest.approx(0, abs=1))
    with pytest.raises(ValueError, match="vertices cannot have bounds"):
        fit_bodies([PLUG], surveyed(PLUG), ["vertices"], bounds={"vertices": (0, 9)})


@pytest.mark.slow
def test_a_proposed_pipe_is_demagnetised_only_if_asked():
    pipe = Pipe(**AT, radius=120, length=400, susceptibility=0.8, demagnetize=True)
    asked, unasked = (
        propose_body(Pipe, surveyed(pipe), 0, 50, plain=True, **options).bodies[0]
        for options in ({"demagnetize": True}, {})
    )
    assert (asked.demagnetize, unasked.demagnetize) == (True, False)
    assert asked.susceptibility == pytest.approx(0.8, rel=0.03)


@pytest.mark.parametrize("plain", [False, True])
@pytest.mark.parametrize(("east", "is_outside"), [(0, False), (1400, True)])
def test_a_body_outside_the_stations_is_said_to_be(east, is_outside, plain):
    plug = PLUG.changed(east=east)
    fit = fit_bodies([plug], surveyed(plug), ["depth"], starts=1, plain=plain)
    assert any("m outside the fitted stations" in each for each in fit.warnings) == is_outside


@pytest.mark.parametrize(("length", "runs_out"), [(1100, False), (2400, True)])
def test_a_dyke_whose_ends_are_not_seen_may_be_longer(length, runs_out):
    dyke = DYKE.changed(strike_length=length)
    fit = fit_bodies([dyke], surveyed(dyke), ["strike_length"], starts=1, plain=True)
    assert any("may be longer" in each for each in fit.warnings) == runs_out
