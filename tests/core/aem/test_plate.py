"""A plate's EM response, against independent codes and the laws that it must obey."""

import dataclasses
import itertools
import math

import numpy as np
import pytest

from lodestone.core import (
    AemData,
    AemGeometry,
    AemSystem,
    AmbientField,
    Plate,
    aem_response,
    describe,
)
from lodestone.core.aem.soundings import Overburden
from lodestone.core.bodies.stack import stack_of
from lodestone.core.overlap import overlap_cautions
from support import reference_cases, shared_file

CASES = reference_cases("plate.json")
MU0 = 4e-7 * np.pi
BIRD, HELICOPTER = (AemSystem.from_dict(case["system"]) for case in CASES[:2])
PLATE = Plate(**CASES[4]["plate"])
LINE = (np.linspace(-300, 400, 8), 40, 120)


def alone(plate, stations=LINE, system=BIRD, conductance=0, heading=90, **options):
    """The response with the plate, less that without it."""
    both, cover = (
        aem_response(bodies, stations, heading, system, conductance, **options)
        for bodies in ([plate], [])
    )
    return both - cover


def worst_share(actual, expected):
    """The largest error in each window, as a share of that window's peak."""
    return np.abs(actual - expected).max(axis=(0, 2)) / np.abs(expected).max(axis=(0, 2))


@pytest.mark.parametrize("case", CASES, ids=[case["name"] for case in CASES])
def test_reference_case(case):
    system, expected = AemSystem.from_dict(case["system"]), np.array(case["expected"])
    stations = np.array(case["stations"]).T
    response = alone(Plate(**case["plate"]), stations, system, case["conductance"], case["heading"])
    peaks = np.abs(expected).max(axis=(0, 2), keepdims=True)
    assert np.all(np.abs(response - expected) <= 0.03 * peaks + 1e-4 * peaks.max())


def leroiair_errors(flown, cover, dip):
    total, without = (
        np.loadtxt(
            shared_file(f"reference/leroiair/{flown}_cover{cover}S_{name}.csv"),
            delimiter=",",
            skiprows=1,
        )
        for name in (f"dip{dip}", "noplate")
    )
    edges = np.geomspace(1e-4, 8e-3, 13)
    system = AemSystem(
        moment=1e5,
        receiver_offset=total[0, 3:6] - total[0, :3],
        quantity="dbdt",
        windows=list(zip(edges, edges[1:])),
        base_frequency=25,
        waveform=[(-5.5e-3, 0), (-4.5e-3, 1), (-0.5e-3, 1), (0, 0)],
    )
    plate = PLATE.changed(strike_length=300, dip_extent=150, strike=0, dip=dip)
    # The overburden there is a layer 10 m thick, whose middle is 5 m deep.
    response = alone(plate, total[:, :3].T, system, cover, cover_depth=5.0)
    return worst_share(-response[:, :, 2:], (total - without)[:, 6:18, None])


LEROIAIR = list(itertools.product(["bird", "heli"], [0, 10], [45, 90]))
_MISSED = pytest.mark.xfail(strict=True, reason="The last window but one differs by 3.6%.")


@pytest.mark.parametrize(("flown", "cover", "dip"), LEROIAIR)
def test_leroiair_in_every_window(flown, cover, dip):
    assert leroiair_errors(flown, cover, dip).max() < (0.11 if cover else 0.08)


@pytest.mark.parametrize(
    ("flown", "cover", "dip"),
    [pytest.param(*each, marks=_MISSED) if each == ("bird", 10, 90) else each for each in LEROIAIR],
)
def test_leroiair_in_the_last_two_windows(flown, cover, dip):
    assert leroiair_errors(flown, cover, dip)[-2:].max() < 0.03


@pytest.mark.parametrize(
    ("sides", "expected"),
    [((100, 100, 0), 0.0977 * 100), ((50, 50, 50), 0.03570 * 50), ((200, 100, 50), 0.1438 * 50)],
)
def test_the_time_constant_of_a_square_a_cube_and_a_brick(sides, expected):
    plate = PLATE.changed(**dict(zip(("strike_length", "dip_extent", "thickness"), sides)))
    seconds = describe(plate, AmbientField(5e4, 60, 0))["time_constant"]
    assert seconds == pytest.approx(expected * MU0 * 50, rel=1e-3)
    step = AemSystem(1e6, (-100, 0, -40), "b", [(t * seconds,) * 2 for t in (9, 10)])
    # A cube's three slowest currents are alike, and the next are far faster in all three shapes.
    early, late = alone(plate.changed(dip=0, elevation=-600), (0, 0, 120), step)[0, :, 2]
    assert math.log(early / late) == pytest.approx(1, abs=0.06)


@pytest.mark.parametrize("conductance", [0, 8])
def test_a_thick_plate_tends_to_a_thin_one(conductance):
    thin = alone(PLATE, conductance=conductance)
    errors = [
        worst_share(alone(PLATE.changed(thickness=metres), conductance=conductance), thin).max()
        for metres in (10, 1, 0.01)
    ]
    assert errors[0] > 4 * errors[1]
    assert errors[2] < 0.003


def test_a_wide_plate_tends_to_an_infinite_sheet():
    step = AemSystem(1e6, (-60, 0, -20), "b", [(t, t) for t in (1e-4, 3e-4, 1e-3)])
    sheet = aem_response([], (0, 0, 120), 90, step, 20, cover_depth=100)
    errors = []
    for side in (600, 1200, 2400):
        wide = PLATE.changed(east=-side / 2, strike_length=side, dip_extent=side, strike=0, dip=0)
        response = alone(wide.changed(conductivity_thickness=20), (0, 0, 120), step)
        errors.append(worst_share(response, sheet).max())
    assert errors[0] > 2 * errors[1] > 4 * errors[2]
    assert errors[2] < 0.015


def test_a_wide_plate_under_the_overburden_tends_to_two_coupled_sheets():
    """Each wavenumber's reflection from two sheets has two poles, so its decay is exact."""
    times, height, gap, conductances = np.array([1e-4, 3e-4, 1e-3]), 120, 100, (10, 20)
    k = np.geomspace(1e-6, 0.1, 2000)
    linked = np.exp(-k * gap)
    inductances = np.moveaxis([[1 + 0 * k, linked], [linked, 1 + 0 * k]], 2, 0)
    roots = np.sqrt(MU0 * np.array(conductances) / 2)
    lengths, modes = np.linalg.eigh(inductances * np.outer(roots, roots))
    driven = np.einsum("ks,ksm->km", inductances[:, 0] * roots, modes)
    decays = (driven**2 / lengths * np.exp(-times[:, None, None] * k[:, None] / lengths)).sum(-1)
    field = (k**3 * np.exp(-2 * k * height) * decays).sum(-1) * math.log(k[1] / k[0]) / (4 * np.pi)
    step = AemSystem(1e6, (0, 0, 0), "b", [(t, t) for t in times])
    wide = PLATE.changed(east=-1200, strike_length=2400, dip_extent=2400, strike=0, dip=0)
    response = aem_response([wide.changed(conductivity_thickness=20)], (0, 0, height), 90, step, 10)
    assert response[0, :, 2] == pytest.approx(MU0 * 1e15 * field, rel=0.005)


@pytest.mark.parametrize("thickness", [0, 40])
def test_transmitter_and_receiver_may_change_places(thickness):
    plate = PLATE.changed(thickness=thickness, rake=20)
    first, offset = np.array([-40.0, 60, 130]), np.array([-120.0, 30, -45])

    def coupling(station, offset):
        """From each axis of the transmitter to each of the receiver. The aircraft flies east."""
        systems = (
            dataclasses.replace(BIRD, receiver_offset=offset, moment_direction=axis)
            for axis in np.eye(3)
        )
        return np.array([alone(plate, station, each, 8)[0] for each in systems])

    there, back = coupling(first, offset), coupling(first + offset, -offset).T
    assert worst_share(back, there).max() < 1e-3


def test_a_loop_is_a_disc_of_dipoles():
    radius, station = 25, np.array([20.0, 0, 35])
    loop = alone(PLATE, station, dataclasses.replace(HELICOPTER, loop_radius=radius), 3)
    nodes, weights = np.polynomial.legendre.leggauss(3)
    turns = np.arange(8) * np.pi / 4
    east, north = (
        np.outer(radius * np.sqrt((nodes + 1) / 2), f(turns)).ravel() for f in (np.cos, np.sin)
    )
    geometry = AemGeometry(receiver_offset=(-east, -north, 0))
    dipoles = alone(PLATE, (station[0] + east, north, 35), HELICOPTER, 3, geometry=geometry)
    mean = np.average(dipoles, axis=0, weights=np.repeat(weights, 8))[None]
    assert worst_share(loop, mean).max() < 0.002
    assert worst_share(alone(PLATE, station, HELICOPTER, 3), mean).max() > 0.01


def test_a_tilted_system_is_one_with_a_tilted_moment_and_turned_components():
    cos, sin = math.cos(math.radians(12)), math.sin(math.radians(12))
    level = alone(PLATE, system=dataclasses.replace(BIRD, moment_direction=(-sin, 0, cos)))
    tilted = alone(PLATE, geometry=AemGeometry(transmitter_pitch=12, receiver_roll=12))
    turned = level @ np.array([[1, 0, 0], [0, cos, sin], [0, -sin, cos]]).T
    assert worst_share(tilted, turned).max() < 1e-9


def test_the_same_plate_by_other_angles_and_under_another_heading():
    raked = PLATE.changed(rake=25)
    expected = alone(raked, conductance=8)
    for same in (raked.changed(strike=190, dip=120, rake=-25), raked.changed(rake=205)):
        assert worst_share(alone(same, conductance=8), expected).max() < 1e-4
    east, north, up = LINE
    turned = alone(raked.changed(strike=100), (north, -east, up), conductance=8, heading=180)
    assert worst_share(turned, expected).max() < 1e-4


def test_a_stations_response_does_not_depend_on_the_others():
    east = np.linspace(-3000, 3000, 41)
    together = alone(PLATE, (east, 40, 120), conductance=8)
    for index in (0, 18, 21):
        assert alone(PLATE, (east[index], 40, 120), conductance=8)[0] == pytest.approx(
            together[index], rel=1e-6, abs=1e-9 * np.abs(together).max()
        )


def test_in_first_order_the_field_does_not_pass_up_through_the_overburden():
    first, second = (alone(PLATE, conductance=8, order=order) for order in (1, 2))
    assert worst_share(first, second).max() > 0.1
    weak = alone(PLATE, conductance=1e-3, order=1)
    assert worst_share(weak, alone(PLATE)).max() < 0.003


@pytest.mark.parametrize("thickness", [0, 30])
def test_a_fits_rough_responses_and_their_differences_are_near_the_fine_ones(thickness):
    plate = PLATE.changed(thickness=thickness)
    readings = {f"{axis}_{window:02d}": np.zeros(8) for axis in "xz" for window in range(1, 9)}
    data = AemData(LINE, 90, BIRD, 8, readings)
    fine = data.part(plate, 0, 0.0)
    for name in ("east", "elevation", "strike_length", "dip", "conductivity_thickness"):
        value = getattr(plate, name)
        here, moved = data.roughly().parts(
            stack_of([plate, plate.changed(**{name: value + 1e-4})]), 0
        )
        before, after = (
            data.part(plate.changed(**{name: value + by}), 0, 0.0) for by in (-0.5, 0.5)
        )
        assert np.linalg.norm(here - fine) < 0.03 * np.linalg.norm(fine)
        assert np.linalg.norm((moved - here) / 1e-4 - (after - before)) < 0.1 * np.linalg.norm(
            after - before
        )


def test_a_plate_may_not_reach_the_overburden_and_has_no_field_inside():
    with pytest.raises(ValueError, match="reaches up to the overburden sheet"):
        aem_response([PLATE.changed(rake=40)], LINE, 90, BIRD, 8)
    above = PLATE.changed(elevation=200, dip=90, thickness=30)
    inside, outside = aem_response([above], ([0, 300], 0, 120), 90, HELICOPTER, 0)
    assert np.isnan(inside).all()
    assert np.isfinite(outside).all()


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({}, None),
        ({"strike_length": 5000, "dip_extent": 3000}, "too large"),
        ({"elevation": -5, "dip": 0}, "just below the overburden"),
        ({"conductivity_thickness": 5000}, "far beyond the last window"),
    ],
)
def test_the_limits_of_the_model_are_named(changes, words):
    sensors = np.array(np.broadcast_arrays(*LINE), dtype=float)
    limit = PLATE.changed(**changes).em_limit(sensors, BIRD, Overburden(8, 0))
    assert limit is None if words is None else words in limit


def test_plates_couple_as_their_dipoles_do_and_close_ones_are_warned_of():
    def beside(metres):
        return upright.changed(east=metres)

    upright = PLATE.changed(strike=0, dip=90, strike_length=200)
    near, far = (upright.coupling_with(beside(metres)) for metres in (390, 780))
    assert near / far == pytest.approx(8, rel=0.15)
    assert upright.coupling_with(beside(0)) == pytest.approx(1, abs=0.1)
    (caution,) = overlap_cautions([upright, beside(80)], ["A", "B"])
    assert "A and B are close enough to induce currents in each other" in caution
    assert overlap_cautions([upright, beside(400)], ["A", "B"]) == []
