from dataclasses import replace

import numpy as np
import pytest

from lodestone.core import (
    AemData,
    AemSystem,
    Conductor,
    Dipole,
    Ellipsoid,
    MagneticData,
    Pipe,
    Shell,
    Splinter,
    aem_response,
    fit_bodies,
    fit_target,
    forward,
    propose_body,
)
from lodestone.core.fitting.coordinates import usual_angles
from lodestone.core.fitting.problem import StopFitError
from lodestone.core.orientation import plane_axes
from support.physics import FIELD
from support.surveys import CONDUCTOR, ELLIPSOID, POSITION

EAST, NORTH = (
    axis.ravel() for axis in np.meshgrid(np.linspace(-500, 500, 17), np.linspace(-500, 500, 25))
)
AT = {"east": 20, "north": -30, "elevation": -180}
LENS = Ellipsoid(**AT, a=200, b=110, c=50, strike=40, dip=55, rake=30, susceptibility=0.3)
PIPE = Pipe(
    **AT | {"elevation": -70},
    radius=90,
    length=300,
    azimuth=120,
    plunge=65,
    remanence=4,
    rem_inc=30,
    rem_dec=200,
)
DIPOLE = Dipole(**AT, moment=2e7, azimuth=130, plunge=25, length=170)
PLATE = Conductor(**AT, radius=70, conductivity=5, strike=20, dip=65)
MOMENT = [*POSITION, "moment", "azimuth", "plunge", "length"]
SYSTEM = AemSystem.read("megatem")


def magnetic(bodies, channels=("tmi",), noise=0.0, seed=0, given=False, trend=1.0):
    clean, rng = forward(bodies, (EAST, NORTH, 50), FIELD, channels), np.random.default_rng(seed)
    sigma = {name: noise * np.abs(values).max() for name, values in clean.items()}
    observed = {
        name: values
        + trend * np.abs(values).max() * (3 + EAST / 2000)
        + rng.normal(0, sigma[name], EAST.size)
        for name, values in clean.items()
    }
    return MagneticData((EAST, NORTH, 50), FIELD, observed, sigma if given else None)


def airborne(conductors, noise=0.0, seed=0, start=1.5):
    stations, rng = (
        (np.tile(np.linspace(-500, 600, 23), 2), np.repeat([-120, 80], 23), 120),
        np.random.default_rng(seed),
    )
    clean = aem_response(conductors, stations, 90, SYSTEM, 1.5)
    rows = {f"{'xyz'[c]}_{w + 1:02d}": clean[:, w, c] for w in (3, 6, 9, 11) for c in (0, 2)}
    observed = {
        name: row + rng.normal(0, noise * np.ptp(row), row.size) for name, row in rows.items()
    }
    return AemData(stations, 90, SYSTEM, start, observed, regional=-1)


def value(body, name):
    return -body.elevation if name == "depth" else getattr(body, name)


def assert_recovered(fit, truth, names, share=2e-3):
    assert {n: value(fit.bodies[0], n) for n in names} == pytest.approx(
        {n: value(truth, n) for n in names}, rel=share
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("truth", "free"),
    [
        (LENS, [name for name in ELLIPSOID if name != "susceptibility"]),
        (PIPE, [*POSITION, "length", "azimuth", "plunge", "remanence", "rem_inc", "rem_dec"]),
        (DIPOLE, MOMENT),
        (Splinter(**vars(DIPOLE) | {"length": 280}), MOMENT),
        (Shell(**AT, radius=40, inner_radius=30, susceptibility=200), [*POSITION, "radius"]),
        (PLATE, CONDUCTOR),
    ],
    ids=lambda given: getattr(given, "kind", ""),
)
def test_the_truth_lies_within_two_deviations_95_times_in_100(truth, free):
    scores = []
    for seed in range(100):
        data = (
            airborne([truth], 0.01, seed)
            if truth is PLATE
            else magnetic([truth], noise=0.004, seed=seed)
        )
        fit = fit_bodies(
            [replace(truth, east=0, elevation=truth.elevation - 20)], data, free, starts=1
        )
        scores.append(
            [(value(fit.bodies[0], n) - value(truth, n)) / fit.deviations[0][n] for n in free]
        )
    within = np.abs(scores) < 2
    assert 0.92 <= within.mean() <= 0.985
    assert within.mean(axis=0).min() >= 0.88


def test_from_a_sphere_at_the_origin_to_a_lens():
    sphere = Ellipsoid(east=0, north=0, elevation=-250, a=90, b=90, c=90, susceptibility=0.3)
    (body,) = fit_bodies([sphere], magnetic([LENS]), ELLIPSOID[:-1], starts=1).bodies
    shapes = [b.axes().T * b.semi_axes() @ b.axes() for b in (body, LENS)]
    assert shapes[0] == pytest.approx(shapes[1], abs=0.2)
    assert (body.east, body.north) == pytest.approx((20, -30), abs=0.05)
    assert 0 <= body.strike < 360
    assert 0 <= body.dip <= 90
    assert 0 <= body.rake < 180


@pytest.mark.parametrize("start", [{"azimuth": 0, "plunge": 90}, {"azimuth": 300, "plunge": 70}])
def test_through_a_vertical_pipe(start):
    fit = fit_bodies([replace(PIPE, **start)], magnetic([PIPE]), "azimuth, plunge", starts=1)
    assert_recovered(fit, PIPE, ["azimuth", "plunge"])


def test_a_plunge_alone_passes_through_the_vertical():
    fit = fit_bodies(
        [replace(PIPE, azimuth=300, plunge=80)], magnetic([PIPE]), ["plunge"], starts=1
    )
    assert_recovered(fit, PIPE, ["azimuth", "plunge"])


def test_to_and_from_a_dipole_of_no_length():
    point = replace(DIPOLE, length=0)
    assert_recovered(fit_bodies([point], magnetic([DIPOLE]), MOMENT, starts=1), DIPOLE, MOMENT)
    assert fit_bodies([DIPOLE], magnetic([point]), MOMENT, starts=1).bodies[0].length < 2


@pytest.mark.parametrize("dip", [-30, 100, 200, 300])
@pytest.mark.parametrize("free", [("dip",), ("strike", "dip", "rake")])
def test_usual_angles_describe_the_same_body(dip, free):
    values = {"strike": 400, "dip": dip, "rake": 25}
    usual_angles(values, free)
    assert np.abs(plane_axes(**values) @ plane_axes(400, dip, 25).T) == pytest.approx(
        np.eye(3), abs=1e-9
    )
    assert 0 <= values["dip"] <= (90 if len(free) == 3 else 180)


def test_channels_fit_together_each_by_its_noise():
    truth = replace(LENS, density=800)
    data = magnetic([truth], ("tmi", "b_dd", "g_d"), 1e-4, given=True)
    data.observed[1] += np.random.default_rng(1).normal(
        0, 0.3 * np.ptp(data.observed[1]), EAST.size
    )
    data.noise[1] = 0.3 * np.ptp(data.observed[1])
    data.observed[2, ::3] = np.nan
    names = [*POSITION, "susceptibility", "density"]
    assert_recovered(
        fit_bodies([replace(LENS, east=90, susceptibility=0.01)], data, names), truth, names
    )


def test_each_body_has_its_own_free_parameters_and_bounds():
    other = replace(DIPOLE, east=-300, north=250)
    start = [replace(LENS, susceptibility=0.1), replace(other, elevation=-300)]
    fit = fit_bodies(
        start,
        magnetic([LENS, other]),
        [["susceptibility"], ["depth"]],
        bounds=[{}, {"depth": (220, 400)}],
    )
    assert replace(fit.bodies[0], susceptibility=0.3) == LENS
    assert fit.bodies[1].elevation == pytest.approx(-220, abs=0.5)
    assert fit.warnings == ["Dipole 2 has depth at its bound, 220."]
    assert [list(deviations) for deviations in fit.deviations] == [["susceptibility"], ["depth"]]


@pytest.mark.parametrize("free", [ELLIPSOID, ["a", "b", "c"]])
def test_a_body_stays_below_the_ground(free):
    small = replace(LENS, a=50, b=50, c=30)
    fit = fit_bodies([small], magnetic([LENS]), free, ground=-120, starts=1)
    assert fit.bodies[0].top <= -120 + 1e-6
    assert any("rests against the ground" in warning for warning in fit.warnings)


def test_a_spheres_susceptibility_and_volume_are_reported_as_unresolved():
    sphere = Ellipsoid(**AT, a=60, b=60, c=60, susceptibility=0.05)
    fit = fit_bodies([sphere], magnetic([sphere], noise=0.002), ELLIPSOID, starts=1)
    assert any("trades susceptibility against volume" in warning for warning in fit.warnings)
    assert fit.deviations[0]["depth"] < 2


def test_a_parameter_with_no_effect_has_no_deviation():
    fit = fit_bodies([LENS], magnetic([LENS], noise=0.01), ["depth", "density"])
    assert fit.deviations[0]["density"] == np.inf
    assert fit.warnings == ["Ellipsoid has values that the data do not resolve: density."]


def test_a_robust_fit_ignores_spikes():
    data = magnetic([DIPOLE], noise=0.002)
    data.observed[0, np.flatnonzero(np.hypot(EAST - 100, NORTH) < 150)[::4]] += 900
    plain, robust = (
        fit_bodies([DIPOLE], data, POSITION, robust=robust).bodies[0] for robust in (False, True)
    )
    assert (
        np.hypot(robust.east - 20, robust.north + 30)
        < 0.5
        < 5
        < np.hypot(plain.east - 20, plain.north + 30)
    )


@pytest.mark.parametrize("start", [0, 6])
def test_the_overburdens_conductance_can_be_free(start):
    guess = replace(PLATE, east=-40, elevation=-240, radius=50, dip=30)
    fit = fit_bodies([guess], airborne([PLATE], 1e-4, start=start), [*CONDUCTOR, "conductance"])
    assert_recovered(fit, PLATE, CONDUCTOR, 5e-3)
    assert abs(fit.conductance - 1.5) < 4 * fit.sd_conductance < 0.01


def test_stopping_keeps_the_best_so_far():
    seen = []

    def watch(state):
        seen.append(state)
        if len(seen) == 3:
            raise StopFitError

    fit = fit_bodies([replace(LENS, east=150)], magnetic([LENS]), POSITION, watch=watch)
    assert (tuple(fit.bodies), fit.improved) == (seen[-1].bodies, True)
    assert "stopped" in fit.warnings[0]


def test_a_fit_that_must_get_worse_says_so():
    assert not fit_bodies(
        [LENS], magnetic([LENS]), ["depth"], bounds={"depth": (300, 400)}
    ).improved


@pytest.mark.parametrize(
    ("truth", "channel"),
    [
        (LENS, "tmi"),
        (replace(LENS, density=600), "g_d"),
        (replace(PIPE, azimuth=0, plunge=90), "tmi"),
        (DIPOLE, "b_dd"),
        (Splinter(**vars(DIPOLE)), "tmi"),
        (Shell(**AT, radius=40, inner_radius=30, susceptibility=200), "tmi"),
        (PLATE, None),
    ],
    ids=lambda given: getattr(given, "kind", given),
)
def test_one_click_finds_each_kind(truth, channel):
    data = magnetic([truth], [channel], 0.002) if channel else airborne([truth], 0.002)
    fit = propose_body(type(truth), data, 70, 20)
    (body,) = fit.bodies
    assert fit.r2 > 0.99
    assert (body.east, body.north, body.elevation) == pytest.approx(
        (20, -30, truth.elevation), abs=10
    )


@pytest.mark.parametrize(("length", "justified"), [(0, False), (20, False), (250, True)])
def test_whether_a_targets_length_is_justified(length, justified):
    truth = replace(DIPOLE, length=length)
    target = fit_target(magnetic([truth], noise=0.005), 0, 0, 600)
    assert target.length_justified == justified
    assert_recovered(target.best, truth, ["depth", "moment", "azimuth"], 0.02)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"free": ["dept"]}, "'dept' is not a parameter that can be fitted"),
        ({"free": ["radius"]}, "Nothing is free"),
        ({"bounds": {"depth": (9, 3)}}, "bounds of depth must have room"),
        ({"data": magnetic([LENS]).take(slice(4))}, "too few data"),
        ({"ground": [0, 0]}, "once or for each"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(ValueError, match=message):
        fit_bodies([LENS], **{"data": magnetic([LENS]), "free": POSITION} | options)
