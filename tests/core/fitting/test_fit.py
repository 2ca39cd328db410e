from dataclasses import replace

import numpy as np
import pytest

from lodestone.core import (
    Conductor,
    Ellipsoid,
    Shell,
    Splinter,
    fit_bodies,
    fit_target,
    propose_body,
)
from lodestone.core.fitting.parameters.transforms import usual_angles
from lodestone.core.fitting.solve.monitor import StopFitError
from lodestone.core.orientation import plane_axes
from support.surveys import CONDUCTOR, ELLIPSOID, POSITION
from support.synthetic import (
    AT,
    DIPOLE,
    EAST,
    LENS,
    MOMENT,
    NORTH,
    PIPE,
    PLATE,
    TRUTHS,
    airborne,
    magnetic,
    value,
    within_two_deviations,
)

both_estimators = pytest.mark.parametrize("plain", [False, True], ids=["learnt", "plain"])


def assert_recovered(fit, truth, names, share=2e-3):
    assert {n: value(fit.bodies[0], n) for n in names} == pytest.approx(
        {n: value(truth, n) for n in names}, rel=share
    )


@pytest.mark.parametrize("kind", ["dipole", "shell"])
def test_the_truth_lies_within_two_deviations_of_a_plain_fit_95_times_in_100(kind):
    within = within_two_deviations(*TRUTHS[kind], plain=True)
    assert 0.92 <= within.mean() <= 0.985
    assert within.mean(axis=0).min() >= 0.88


@both_estimators
def test_from_a_sphere_at_the_origin_to_a_lens(plain):
    sphere = Ellipsoid(east=0, north=0, elevation=-250, a=90, b=90, c=90, susceptibility=0.3)
    (body,) = fit_bodies([sphere], magnetic([LENS]), ELLIPSOID[:-1], starts=1, plain=plain).bodies
    shapes = [b.axes().T * b.semi_axes() @ b.axes() for b in (body, LENS)]
    assert shapes[0] == pytest.approx(shapes[1], abs=0.2)
    assert (body.east, body.north) == pytest.approx((20, -30), abs=0.05)
    assert 0 <= body.strike < 360
    assert 0 <= body.dip <= 90
    assert 0 <= body.rake < 180


@pytest.mark.parametrize("start", [{"azimuth": 0, "plunge": 90}, {"azimuth": 300, "plunge": 70}])
@both_estimators
def test_through_a_vertical_pipe(start, plain):
    fit = fit_bodies(
        [replace(PIPE, **start)], magnetic([PIPE]), "azimuth, plunge", starts=1, plain=plain
    )
    assert_recovered(fit, PIPE, ["azimuth", "plunge"])


@both_estimators
def test_a_plunge_alone_passes_through_the_vertical(plain):
    fit = fit_bodies(
        [replace(PIPE, azimuth=300, plunge=80)], magnetic([PIPE]), ["plunge"], starts=1, plain=plain
    )
    assert_recovered(fit, PIPE, ["azimuth", "plunge"])


@both_estimators
def test_to_and_from_a_dipole_of_no_length(plain):
    point = replace(DIPOLE, length=0)
    assert_recovered(
        fit_bodies([point], magnetic([DIPOLE]), MOMENT, starts=1, plain=plain), DIPOLE, MOMENT
    )
    assert (
        fit_bodies([DIPOLE], magnetic([point]), MOMENT, starts=1, plain=plain).bodies[0].length < 2
    )


@pytest.mark.parametrize("dip", [-30, 100, 200, 300])
@pytest.mark.parametrize("free", [("dip",), ("strike", "dip", "rake")])
def test_usual_angles_describe_the_same_body(dip, free):
    values = {"strike": 400, "dip": dip, "rake": 25}
    usual_angles(values, free)
    assert np.abs(plane_axes(**values) @ plane_axes(400, dip, 25).T) == pytest.approx(
        np.eye(3), abs=1e-9
    )
    assert 0 <= values["dip"] <= (90 if len(free) == 3 else 180)


@both_estimators
def test_channels_fit_together_each_by_its_noise(plain):
    truth = replace(LENS, density=800)
    data = magnetic([truth], ("tmi", "b_dd", "g_d"), 1e-4, given=True)
    data.observed[1] += np.random.default_rng(1).normal(
        0, 0.3 * np.ptp(data.observed[1]), EAST.size
    )
    data.noise[1] = 0.3 * np.ptp(data.observed[1])
    data.observed[2, ::3] = np.nan
    names = [*POSITION, "susceptibility", "density"]
    assert_recovered(
        fit_bodies([replace(LENS, east=90, susceptibility=0.01)], data, names, plain=plain),
        truth,
        names,
    )


@both_estimators
def test_each_body_has_its_own_free_parameters_and_bounds(plain):
    other = replace(DIPOLE, east=-300, north=250)
    start = [replace(LENS, susceptibility=0.1), replace(other, elevation=-300)]
    fit = fit_bodies(
        start,
        magnetic([LENS, other]),
        [["susceptibility"], ["depth"]],
        bounds=[{}, {"depth": (220, 400)}],
        plain=plain,
    )
    assert replace(fit.bodies[0], susceptibility=0.3) == LENS
    assert fit.bodies[1].elevation == pytest.approx(-220, abs=0.5)
    assert fit.warnings == [
        "Dipole 2 has its depth at a bound, 220. Widen the bounds, or try another shape."
    ]
    assert [list(deviations) for deviations in fit.deviations] == [["susceptibility"], ["depth"]]


@pytest.mark.parametrize("free", [ELLIPSOID, ["a", "b", "c"]])
@both_estimators
def test_a_body_stays_below_the_ground(free, plain):
    small = replace(LENS, a=50, b=50, c=30)
    fit = fit_bodies([small], magnetic([LENS]), free, ground=-120, starts=1, plain=plain)
    assert fit.bodies[0].top <= -120 + 1e-6
    assert any("has its top at the ground surface" in warning for warning in fit.warnings)


@both_estimators
def test_a_spheres_susceptibility_and_volume_are_reported_as_unresolved(plain):
    sphere = Ellipsoid(**AT, a=60, b=60, c=60, susceptibility=0.05)
    fit = fit_bodies([sphere], magnetic([sphere], noise=0.002), ELLIPSOID, starts=1, plain=plain)
    assert any("trades susceptibility against volume" in warning for warning in fit.warnings)
    assert fit.deviations[0]["depth"] < 2


@both_estimators
def test_a_parameter_with_no_effect_has_no_deviation(plain):
    fit = fit_bodies([LENS], magnetic([LENS], noise=0.01), ["depth", "density"], plain=plain)
    assert fit.deviations[0]["density"] == np.inf
    assert fit.warnings == [
        "Ellipsoid has parameters with no effect on these data, which are held fixed: density."
    ]


@both_estimators
def test_a_robust_fit_ignores_spikes(plain):
    data = magnetic([DIPOLE], noise=0.002)
    data.observed[0, np.flatnonzero(np.hypot(EAST - 100, NORTH) < 150)[::4]] += 900
    start = replace(DIPOLE, east=0)
    pulled, robust = (
        fit_bodies([start], data, POSITION, robust=robust, plain=plain).bodies[0]
        for robust in (False, True)
    )
    assert (
        np.hypot(robust.east - 20, robust.north + 30)
        < 0.5
        < 5
        < np.hypot(pulled.east - 20, pulled.north + 30)
    )


@pytest.mark.parametrize("start", [0, 6])
def test_the_overburdens_conductance_can_be_free(start):
    guess = replace(PLATE, east=-40, elevation=-240, radius=50, dip=30)
    fit = fit_bodies([guess], airborne([PLATE], 1e-4, start=start), [*CONDUCTOR, "conductance"])
    assert_recovered(fit, PLATE, CONDUCTOR, 5e-3)
    assert abs(fit.conductance - 1.5) < 4 * fit.sd_conductance < 0.01


@both_estimators
def test_stopping_keeps_the_best_so_far(plain):
    seen = []

    def watch(state):
        seen.append(state)
        if len(seen) == 3:
            raise StopFitError

    fit = fit_bodies(
        [replace(LENS, east=150)], magnetic([LENS]), POSITION, plain=plain, watch=watch
    )
    assert (tuple(fit.bodies), fit.improved) == (seen[-1].bodies, True)
    assert "stopped" in fit.warnings[0]


@both_estimators
def test_a_fit_that_must_get_worse_says_so(plain):
    assert not fit_bodies(
        [LENS], magnetic([LENS]), ["depth"], bounds={"depth": (300, 400)}, plain=plain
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
    ],
    ids=lambda given: getattr(given, "kind", given),
)
@both_estimators
def test_one_click_finds_each_kind(truth, channel, plain):
    fit = propose_body(type(truth), magnetic([truth], [channel], 0.002), 70, 20, plain=plain)
    assert_found(fit, truth)


def test_one_click_finds_a_conductor():
    assert_found(propose_body(Conductor, airborne([PLATE], 0.002), 70, 20), PLATE)


def assert_found(fit, truth):
    (body,) = fit.bodies
    assert fit.r2 > 0.99
    assert (body.east, body.north, body.elevation) == pytest.approx(
        (20, -30, truth.elevation), abs=10
    )


@pytest.mark.parametrize(("length", "justified"), [(0, False), (20, False), (250, True)])
@both_estimators
def test_whether_a_targets_length_is_justified(length, justified, plain):
    truth = replace(DIPOLE, length=length)
    target = fit_target(magnetic([truth], noise=0.005), 0, 0, 600, plain=plain)
    assert target.length_justified == justified
    assert_recovered(target.best, truth, ["depth", "moment", "azimuth"], 0.02)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"free": ["dept"]}, "'dept' is not a parameter that can be fitted"),
        ({"free": ["radius"]}, "Nothing is free"),
        ({"bounds": {"depth": (9, 3)}}, "lower bound of depth must be less than the upper"),
        ({"data": magnetic([LENS]).take(slice(4))}, "too few data"),
        ({"ground": [0, 0]}, "once or for each"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(ValueError, match=message):
        fit_bodies([LENS], **{"data": magnetic([LENS]), "free": POSITION} | options)
