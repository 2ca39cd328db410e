"""Fits under a learnt background, with priors: what they find, and how sure they say they are."""

from dataclasses import replace

import numpy as np
import pytest

from lodestone.core import (
    Dipole,
    Ellipsoid,
    MagneticData,
    Pipe,
    fit_bodies,
    fit_target,
    forward,
    propose_body,
)
from support.physics import FIELD
from support.surveys import ELLIPSOID, POSITION
from support.synthetic import (
    AT,
    DIPOLE,
    EAST,
    LENS,
    MOMENT,
    NORTH,
    PIPE,
    TRUTHS,
    among_rocks,
    magnetic,
    value,
)

VERTICAL = Pipe(**AT | {"elevation": -90}, radius=130, length=600, susceptibility=0.05, density=300)
SPHERE = Ellipsoid(**AT, a=60, b=60, c=60, susceptibility=0.05)


def distance_out(fit, truth, names):
    """How far the truth lies from the fit, in half-widths of its intervals."""
    spans = {name: fit.intervals[0][name] for name in names}
    true = {n: -truth.top if n == "depth_to_top" else value(truth, n) for n in names}
    return max(abs(true[n] - np.mean(span)) / (np.ptp(span) / 2) for n, span in spans.items())


@pytest.mark.parametrize("kind", ["dipole", "ellipsoid"])
def test_on_independent_noise_it_comes_to_ordinary_least_squares(kind):
    truth, free = TRUTHS[kind]
    data = magnetic([truth], noise=0.002)
    learnt, plain = (
        fit_bodies([truth], data, free, starts=1, plain=each) for each in (False, True)
    )
    for name, deviation in plain.deviations[0].items():
        assert abs(value(learnt.bodies[0], name) - value(plain.bodies[0], name)) < 0.3 * deviation
        assert learnt.deviations[0][name] == pytest.approx(deviation, rel=0.15)
        assert learnt.intervals[0][name] == pytest.approx(
            plain.intervals[0][name], abs=deviation / 2
        )


def test_no_station_is_wasted_on_a_dense_survey():
    """With N stations of independent noise, the deviations fall as 1/√N."""
    east, north = np.meshgrid(*[np.linspace(-500, 500, 150)] * 2)
    tmi = forward([DIPOLE], (east, north, 50), FIELD)["tmi"]
    noisy = tmi + np.random.default_rng(0).normal(0, 5, tmi.shape)
    data = MagneticData((east, north, 50), FIELD, {"tmi": noisy})
    learnt, plain = (fit_bodies([DIPOLE], data, MOMENT, starts=1, plain=p) for p in (False, True))
    assert learnt.deviations[0] == pytest.approx(plain.deviations[0], rel=0.15)


@pytest.mark.parametrize(
    ("channel", "scale"),
    [("tmi", 1), ("tmi", 0.004), ("tmi", 30), ("b_dd", 1), ("g_d", 1), ("g_dd", 1)],
)
def test_one_click_finds_a_pipe_among_other_rocks_at_any_scale(channel, scale):
    truth, data = among_rocks(VERTICAL, channel, seed=1, contrast=25, scale=scale)
    fit = propose_body(Pipe, data, 50 * scale, 0)
    (pipe,) = fit.bodies
    assert np.hypot(pipe.east - truth.east, pipe.north - truth.north) < truth.radius / 2
    assert abs(pipe.top - truth.top) < 0.3 * (60 * scale - truth.top)
    assert distance_out(fit, truth, ["east", "north", "depth_to_top"]) < 1.5


def test_r2_is_that_after_a_plane_and_the_background_does_not_improve_it():
    truth, data = among_rocks(VERTICAL, "tmi", seed=2)
    fit = fit_bodies([truth], data, POSITION, starts=1)
    plane = np.array([np.ones(len(data)), *data.table[:2]]).T
    left = data.observed[0] - forward(fit.bodies, data.table, FIELD)["tmi"]
    residual, observed = (
        v - plane @ np.linalg.lstsq(plane, v, rcond=None)[0] for v in (left, data.observed[0])
    )
    assert (fit.rms, fit.r2) == pytest.approx((residual.std(), 1 - residual.var() / observed.var()))
    assert fit.r2 < 0.8


@pytest.mark.parametrize("named", [True, False])
def test_line_levels_do_not_move_a_body(named):
    data = magnetic([DIPOLE], noise=0.002)
    line = np.unique(NORTH, return_inverse=True)[1]
    levels = np.random.default_rng(3).normal(0, 0.1 * np.ptp(data.observed), 25)[line]
    names = [f"L{number}" for number in line] if named else None
    data = MagneticData(
        (EAST, NORTH, 50), FIELD, {"tmi": data.observed[0] + levels}, None, 1, names
    )
    learnt, plain = (fit_bodies([DIPOLE], data, MOMENT, starts=1, plain=p) for p in (False, True))
    assert distance_out(learnt, DIPOLE, POSITION) < 1.5
    assert learnt.deviations[0]["depth"] < min(1.5, plain.deviations[0]["depth"] / 3)


def test_lines_of_the_wrong_length_are_refused():
    with pytest.raises(ValueError, match="lines must have a value for each station"):
        MagneticData((EAST, NORTH, 50), FIELD, {"tmi": EAST}, lines=[1, 2])


def test_samples_fit_about_as_well_and_span_the_trade_of_strength_against_volume():
    # Only without self-demagnetisation do confocal ellipsoids have exactly the same field.
    sphere = SPHERE.changed(demagnetize=False)
    data = magnetic([sphere], noise=0.002)
    fit = fit_bodies([sphere], data, ELLIPSOID, starts=1)
    misfits = [data.misfit(data.response(sample, [0])).rms for sample in fit.samples]
    assert len(misfits) >= 50
    assert np.quantile(misfits, 0.9) < 1.05 * fit.rms
    assert all(body.top <= 0 for (body,) in fit.samples)
    (intervals,) = fit.intervals
    assert intervals.keys() == {*ELLIPSOID, "depth_to_top", "volume", "moment"}
    assert intervals["volume"][1] > 5 * intervals["volume"][0]
    assert intervals["moment"][1] < 1.05 * intervals["moment"][0]
    assert {"susceptibility", "volume"} <= set(fit.set_by_prior[0])
    assert not {"east", "depth", "moment"} & set(fit.set_by_prior[0])
    assert any("depend more on the prior" in warning for warning in fit.warnings)
    assert fit.deviations[0]["a"] == pytest.approx(np.ptp(intervals["a"]) / 3.29, rel=1e-3)


@pytest.mark.parametrize(
    ("truth", "start", "bounds", "expected"),
    [
        (0.05, 0.4, {}, (0.02, 0.5)),
        (0.05, 0.05, {"susceptibility": (2, 6)}, (2.3, 5.2)),
        (200, 150, {}, (50, 500)),
    ],
    ids=["rock", "bounds", "steel"],
)
def test_the_prior_gives_way_to_bounds_and_to_a_start_outside_it(truth, start, bounds, expected):
    ball = replace(SPHERE, susceptibility=truth)
    guess = replace(SPHERE, susceptibility=start, a=50, b=50, c=50)
    fit = fit_bodies([guess], magnetic([ball], noise=0.005), ELLIPSOID, bounds=bounds, starts=1)
    assert expected[0] < fit.bodies[0].susceptibility < expected[1]


def test_the_prior_gives_way_to_strong_data():
    sheet = replace(LENS, elevation=-130, a=700, b=130, c=50, rake=0, susceptibility=0.0005)
    guess = replace(sheet, a=200, susceptibility=0.1)
    (body,) = fit_bodies([guess], magnetic([sheet], noise=1e-4), ["a", "susceptibility"]).bodies
    assert (body.a, body.susceptibility) == pytest.approx((700, 0.0005), rel=0.01)


def test_a_density_passes_through_zero_to_a_cavity():
    cavity = replace(SPHERE, density=-2000)
    guess = replace(SPHERE, density=300, east=-40)
    fit = fit_bodies([guess], magnetic([cavity], ["g_d"], 0.005), [*POSITION, "density"])
    assert fit.bodies[0].density == pytest.approx(-2000, rel=0.05)


def test_optima_that_fit_alike_are_pooled():
    """From one line, a body on either side gives the same gravity."""
    truth = replace(SPHERE, north=120, density=500)
    east = np.linspace(-900, 900, 120)
    clean = forward([truth], (east, 0, 10), FIELD, "g_d")["g_d"]
    noisy = clean + np.random.default_rng(0).normal(0, 0.002 * clean.max(), 120)
    data = MagneticData((east, 0, 10), FIELD, {"g_d": noisy})
    fit = fit_bodies([replace(truth, north=5)], data, ["east", "north"], starts=8)
    low, high = fit.intervals[0]["north"]
    assert low < -110 < 110 < high
    assert all(abs(abs(body.north) - 120) < 5 for (body,) in fit.samples)


@pytest.mark.parametrize(
    ("truth", "expected"),
    [
        (VERTICAL, {"susceptibility"}),
        (replace(VERTICAL, azimuth=60, plunge=55, radius=90), {"susceptibility", "plunge"}),
        (replace(PIPE, plunge=90), {"remanence"}),
        (PIPE, {"remanence", "plunge"}),
    ],
    ids=["simple", "plunging", "remanent", "both"],
)
def test_one_click_frees_a_remanence_and_a_plunge_by_the_evidence(truth, expected):
    fit = propose_body(Pipe, magnetic([truth], noise=0.003), 40, 0)
    assert fit.deviations[0].keys() & {"susceptibility", "remanence", "plunge"} == expected
    assert distance_out(fit, truth, POSITION) < 2


@pytest.mark.parametrize("length", [0, 170])
def test_one_click_gives_a_dipole_a_length_by_the_evidence(length):
    fit = propose_body(Dipole, magnetic([replace(DIPOLE, length=length)], noise=0.003), 40, 0)
    assert fit.bodies[0].length == pytest.approx(length, rel=0.1)


def test_a_click_on_a_sharp_anomaly_finds_it_and_not_the_broad_one_under_it():
    east, north = np.meshgrid(np.arange(-2500, 2500, 20), np.arange(-2500, 2500, 100))
    broad = Ellipsoid(east=0, north=0, elevation=-900, a=600, b=500, c=400, susceptibility=0.2)
    sharp = Pipe(east=700, north=-300, elevation=-30, radius=50, length=200, susceptibility=0.1)
    tmi = forward([broad, sharp], (east, north, 50), FIELD)["tmi"]
    tmi += np.random.default_rng(0).normal(0, 1, tmi.shape)
    (body,) = propose_body(
        Pipe, MagneticData((east, north, 50), FIELD, {"tmi": tmi}), 700, -280
    ).bodies
    assert (body.east, body.north, body.elevation) == pytest.approx((700, -300, -30), abs=12)


@pytest.mark.parametrize("deviation", [0, 1, 100])
def test_a_click_on_noise_or_on_nothing_is_refused(deviation):
    noise = np.random.default_rng(deviation).normal(0, deviation, EAST.size)
    with pytest.raises(ValueError, match="nothing stands out from the background"):
        propose_body(Pipe, MagneticData((EAST, NORTH, 50), FIELD, {"tmi": noise}), 0, 0)


def test_a_fit_to_noise_says_that_nothing_stands_out():
    noise = np.random.default_rng(0).normal(0, 1, EAST.size)
    data = MagneticData((EAST, NORTH, 50), FIELD, {"tmi": noise})
    fit = fit_bodies([SPHERE], data, [*POSITION, "susceptibility"], starts=1)
    assert "stands out from the background" in fit.warnings[0]
    assert np.hypot(fit.bodies[0].east - 20, fit.bodies[0].north + 30) < 400


def test_a_target_keeps_to_its_pick_beside_a_stronger_one_that_is_not_listed():
    east, north = np.meshgrid(np.arange(-4, 6, 0.2), np.arange(-4, 4.1, 0.5))
    pair = [
        Dipole(east=x, north=0, elevation=-0.7, moment=m, azimuth=0, plunge=60)
        for x, m in ((0, 1), (2, 0.5))
    ]
    tmi = forward(pair, (east, north, 0.5), FIELD)["tmi"]
    tmi += np.random.default_rng(0).normal(0, 0.5, tmi.shape)
    data = MagneticData((east, north, 0.5), FIELD, {"tmi": tmi})
    (found,) = fit_target(data, 2, -0.1, 3).best.bodies
    assert (found.east, found.elevation, found.moment) == pytest.approx((2, -0.7, 0.5), abs=0.03)
