"""Plates in fits: the choice of form, the levels, holes, and rock in a joint fit."""

import numpy as np
import pytest

from lodestone.core import (
    AemData,
    AemSystem,
    Conductor,
    DrilledHole,
    MagneticData,
    Plate,
    aem_response,
    find_cover,
    fit_bodies,
    forward,
    hit_chance,
    interpret,
    plan_hole,
    propose_body,
)
from lodestone.core.fitting.report.warnings import Code
from support import planted_em
from support.physics import FIELD

SYSTEM = AemSystem.read("geotem")
PLATE = Plate(
    east=0,
    north=0,
    elevation=-90,
    strike_length=400,
    dip_extent=200,
    strike=0,
    dip=60,
    conductivity_thickness=40,
)
GUESS = {"east": 30, "elevation": -120, "dip": 75, "conductivity_thickness": 25}
EAST = np.arange(-900.0, 901, 30)


def line_over(body, offset=0.0):
    """One line with 1% of noise, and an offset in every window as a share of its peak."""
    rng = np.random.default_rng(0)
    response = aem_response([body], (EAST, 0, 120), 90, SYSTEM, 0)
    sizes = np.abs(response).max(axis=0)
    response += sizes * (0.01 * rng.normal(size=response.shape) + offset)
    observed = {f"{'xyz'[c]}_{w + 1:02d}": response[:, w, c] for c in (0, 2) for w in (2, 5, 8, 11)}
    return AemData((EAST, 0, 120), 90, SYSTEM, 0, observed)


@pytest.mark.slow
@pytest.mark.parametrize("form", ["thin", "thick"])
def test_an_anomaly_that_fills_its_lines_is_left_to_the_plate_and_not_to_levels(form):
    case = planted_em.planted_in_block(3000, form)
    fit = interpret(case.data, *case.click)
    scores = planted_em.plate_scores(case, fit)
    (body,) = fit.bodies
    assert body.thickness == pytest.approx(case.body.thickness, abs=0.04 * case.body.dip_extent)
    assert f"one {form} plate" in [each.description for each in fit.alternatives]
    assert scores["error"] < 0.03
    assert scores["covered"]
    assert scores["hit"]
    left = (case.anomaly - case.data.response(fit.bodies))[len(case.anomaly) // 2]
    assert abs(left.mean()) < 0.03 * np.abs(case.anomaly[len(case.anomaly) // 2]).max()


@pytest.mark.slow
def test_a_sphere_is_interpreted_as_one():
    sphere = Conductor(east=0, north=0, elevation=-200, radius=60, conductivity=6)
    fit = interpret(line_over(sphere), 40, 0)
    assert fit.alternatives[0].description == "one sphere"
    assert fit.bodies[0].elevation == pytest.approx(-200, abs=15)


def test_an_offset_that_persists_far_from_the_plate_is_still_a_level():
    plate = PLATE.changed(**GUESS)
    (body,) = fit_bodies(
        [plate], line_over(PLATE, 0.3), ["east", "depth", *list(GUESS)[2:]], starts=1
    ).bodies
    assert (body.east, body.elevation, body.dip) == pytest.approx((0, -90, 60), abs=4)


def test_a_plain_fit_takes_a_plate_through_the_vertical():
    truth = PLATE.changed(strike=180, dip=70)
    fit = fit_bodies(
        [PLATE.changed(dip=80)], line_over(truth), ["strike", "dip"], plain=True, starts=1
    )
    assert (fit.bodies[0].strike, fit.bodies[0].dip) == pytest.approx((180, 70), abs=5)


def test_a_level_plate_stays_on_its_side_of_its_edge():
    fit = fit_bodies([PLATE.changed(dip=8)], line_over(PLATE.changed(dip=0)), ["dip"], starts=1)
    assert max(sample[0].dip for sample in fit.samples) < 3


def test_a_free_thickness_starts_from_a_thin_plate_and_rock_without_one_is_not_fitted():
    data = line_over(PLATE.changed(thickness=50))
    (body,) = fit_bodies([PLATE], data, ["thickness"], starts=1).bodies
    assert body.thickness == pytest.approx(50, rel=0.1)
    (body,) = fit_bodies([PLATE], data, ["depth", "susceptibility"], starts=1).bodies
    assert (body.thickness, body.susceptibility) == (0, 0)


@pytest.mark.slow
def test_a_magnetic_sulphide_is_one_body_in_a_joint_fit():
    truth = PLATE.changed(thickness=25, susceptibility=0.2)
    stations = (*np.reshape(np.mgrid[-600:601:50, -600:601:100], (2, -1)), 60)
    tmi = forward([truth], stations, FIELD)["tmi"]
    magnetics = MagneticData(
        stations, FIELD, {"tmi": tmi + np.random.default_rng(0).normal(size=tmi.size)}
    )
    guess = truth.changed(**GUESS, north=60, susceptibility=0)
    free = ["east", "north", "depth", "dip", "conductivity_thickness", "susceptibility"]
    (body,) = fit_bodies([guess], [magnetics, line_over(truth)], free, starts=1).bodies
    # One EM line cannot fix the north, and the magnetics know nothing of the conductance.
    assert (body.north, body.elevation) == pytest.approx((0, -90), abs=4)
    assert (body.susceptibility, body.conductivity_thickness) == pytest.approx((0.2, 40), rel=0.08)


@pytest.mark.slow
def test_a_thin_plate_passes_through_a_drilled_intercept():
    crossing = 90 + 50 * np.tan(np.radians(60))
    hole = DrilledHole(
        east=50, north=0, elevation=0, length=300, intercepts=[(crossing - 1, crossing + 1)]
    )
    fit = fit_bodies(
        [PLATE.changed(dip=75)], line_over(PLATE), ["east", "depth", "dip"], holes=[hole], starts=1
    )
    assert fit.holes[0].is_met
    down = np.array([[0.0], [0.0], [1.0]])
    starts = [np.array([[-b.north], [50 - b.east], [b.elevation]]) for (b,) in fit.samples]
    entries = [b.passage(start, down)[0, 0] for (b,), start in zip(fit.samples, starts)]
    assert np.abs(np.subtract(entries, crossing)).max() < 5


@pytest.mark.slow
def test_a_click_finds_a_plate_planted_in_tempest():
    case = planted_em.planted_plate(3001)
    fit = propose_body(Plate, find_cover(case.data).data, *case.click)
    low, high = fit.intervals[0]["depth_to_top"]
    assert low < -case.body.top < high
    assert fit.bodies[0].top == pytest.approx(case.body.top, abs=0.12 * (120 - case.body.top))


@pytest.mark.slow
def test_an_anomaly_that_turns_negative_gives_its_hole_no_chance():
    sphere = Conductor(east=0, north=0, elevation=-200, radius=60, conductivity=1)
    data = line_over(sphere)
    polarised = np.exp(-((EAST / 250) ** 2)) * np.sign(data.observed[-1].sum())
    data.observed[-2:] -= 3 * data.peaks()[-2:, None] * polarised
    fit = fit_bodies([sphere], data, ["depth", "radius"], starts=1)
    assert Code.LOOKALIKE in [each.code for each in fit.details.warnings]
    assert hit_chance(fit, plan_hole(fit)) is None


@pytest.mark.slow
def test_two_plates_are_found_where_they_lie_apart():
    first, second = (PLATE.changed(east=east, dip=80, dip_extent=150) for east in (-150, 150))
    data = line_over(first)
    data.observed += data.response([second])
    fit = interpret(data, -150, 0)
    assert sorted(body.east for body in fit.bodies) == pytest.approx([-150, 150], abs=25)
