import dataclasses

import numpy as np
import pytest

from lodestone.core import AemSystem, Conductor, Pipe, aem_response
from support import reference_cases

CASES = reference_cases("aem.json")
MU0 = 4e-7 * np.pi
TIMES = np.geomspace(3e-5, 1e-2, 8)
STEP = AemSystem(
    moment=1e6, receiver_offset=(-125, 0, -56), quantity="b", windows=[(t, t) for t in TIMES]
)
SPHERE = Conductor(east=0, north=0, elevation=-200, radius=100, conductivity=2)
LINE = (np.linspace(-400, 500, 7), 20, 120)


def assert_windows_close(actual, expected, share, floor=1e-6):
    peaks = np.abs(expected).max(axis=(0, 2), keepdims=True)
    assert np.all(np.abs(actual - expected) <= share * peaks + floor * peaks.max())


@pytest.mark.parametrize("case", CASES, ids=[case["name"] for case in CASES])
def test_reference_case(case):
    conductors = [
        Conductor(**{k: v for k, v in c.items() if k != "kind"}) for c in case["conductors"]
    ]
    system = AemSystem.from_dict(case["system"])
    stations = np.array(case["stations"]).T
    response = aem_response(
        conductors, stations, case["heading"], system, case["conductance"], order=case["order"]
    )
    assert_windows_close(response, np.array(case["expected"]), 0.005)


def green(offset):
    """The dipole's field per unit moment, for offsets along a last axis."""
    r2 = (offset**2).sum(axis=-1)[..., None, None]
    return (3 * offset[..., None] * offset[..., None, :] - r2 * np.eye(3)) / (4 * np.pi * r2**2.5)


def rising(offset, height):
    return green(offset + np.asarray(height)[..., None] * [0, 0, 1])


def sphere_decay(t, tau):
    n = np.pi * np.arange(1, 61)
    early = 1 - 6 * np.sqrt(t / tau / np.pi) + 3 * t / tau
    return np.where(
        t < 0.02 * tau, early, (6 / n**2 * np.exp(-(n**2) * t[..., None] / tau)).sum(-1)
    )


def sphere_alone(conductor, stations, system, conductance, **options):
    both = aem_response([conductor], stations, 90, system, conductance, **options)
    return both - aem_response([], stations, 90, system, conductance, **options)


def test_a_sphere_in_free_space_is_the_closed_form():
    offset = np.array([-90.0, 20, 320])
    moment = 2 * np.pi * 100**3 * green(offset) @ [0, 0, 1e6]
    field = MU0 * 1e9 * green(offset + STEP.receiver_offset) @ moment
    expected = sphere_decay(TIMES, MU0 * 2 * 100**2)[:, None] * field
    assert aem_response([SPHERE], (-90, 20, 120), 90, STEP, 0)[0] == pytest.approx(
        expected, rel=1e-7
    )


@pytest.mark.parametrize("order", [1, 2])
def test_thin_cover_leaves_the_free_space_response_and_not_twice_it(order):
    free = aem_response([SPHERE], LINE, 90, STEP, 0)
    for conductance in (2e-2, 2e-4, 2e-6):
        assert_windows_close(
            sphere_alone(SPHERE, LINE, STEP, conductance, order=order), free, conductance + 1e-5
        )


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize(
    ("conductance", "conductivity", "radius", "depth"),
    [
        (0.05, 5, 100, 200),
        (0.7, 0.5, 100, 200),
        (30, 2, 60, 90),
        (5, 300, 8, 10),
        (3, 30, 200, 900),
    ],
)
def test_the_sphere_matches_convolutions_in_time(order, conductance, conductivity, radius, depth):
    """m = −2πa³ ∫ H_os′(u) H(t − u) du, and the same receding convolution on the way up."""
    speed, tau = 2 / (MU0 * conductance), MU0 * conductivity * radius**2
    down = np.array([-90.0, 20, 120 + depth])
    up = down + STEP.receiver_offset
    nodes, weights = np.polynomial.legendre.leggauss(120)
    share, weights = (
        (1 - np.cos((nodes + 1) * np.pi / 2)) / 2,
        weights * np.pi / 4 * np.sin((nodes + 1) * np.pi / 2),
    )

    def receding(offset, t):
        """Times u in (0, t), crowded at both ends, and −G′(u) du at them."""
        span = np.log1p(speed * t / offset[2])[..., None]
        height = offset[2] * np.expm1(span * share)
        slope = (rising(offset, height - 1e-2) - rising(offset, height + 1e-2)) / 2e-2
        return height / speed, slope * ((height + offset[2]) * span * weights)[..., None, None]

    def moment(t):
        u, change = receding(down, t)
        decay = sphere_decay(np.maximum(t[..., None] - u, 0), tau)
        return 2 * np.pi * radius**3 * (change[..., 2] * 1e6 * decay[..., None]).sum(axis=-2)

    if order == 1:
        expected = moment(TIMES) @ green(up)
    else:
        u, change = receding(up, TIMES)
        expected = np.einsum("tuij,tuj->ti", change, moment(np.maximum(TIMES[:, None] - u, 0)))
    conductor = Conductor(
        east=0, north=0, elevation=-depth, radius=radius, conductivity=conductivity
    )
    actual = sphere_alone(conductor, (-90, 20, 120), STEP, conductance, order=order)
    assert_windows_close(actual, MU0 * 1e9 * expected[None], 1e-3)


@pytest.mark.parametrize("offset", [(0, 0, 0), (-125, 9, -56), (-300, 0, -119)])
@pytest.mark.parametrize("conductance", [0.01, 1, 200])
def test_the_cover_is_a_sinking_image_even_in_late_windows(offset, conductance):
    system = dataclasses.replace(STEP, receiver_offset=offset, moment_direction=(3, 4, 12))
    image = 1e6 * np.array([-3, -4, 12]) / 13
    expected = rising(np.add(offset, [0, 0, 240.0]), 2 / (MU0 * conductance) * TIMES) @ image
    actual = aem_response([], (0, 0, 420), 0, system, conductance, ground=300)
    assert_windows_close(actual, MU0 * 1e9 * expected[None], 1e-6, floor=0)


@pytest.mark.parametrize("quantity", ["b", "dbdt"])
def test_on_time_windows_and_earlier_pulses_against_a_direct_sum(quantity):
    """Each ramp is a train of steps, over 400 half cycles."""
    waveform = np.array([[-0.006, 0], [-0.004, 1], [-0.001, 0.8], [0, 0]])
    instants = np.array([-0.005, -0.002, -0.0005, 0.0004, 0.009, 0.0155])
    system = AemSystem(
        1e6, (0, 0, 0), quantity, [(t, t) for t in instants], base_frequency=25, waveform=waveform
    )
    speed = 2 / (MU0 * 40)

    def ramp(age):
        """The vertical field after a ramp of unit slope, or its rate of change."""
        height = 100 + speed * np.maximum(age, 0)
        field = (
            (height**-2 - 100**-2) / (2 * speed) if quantity == "b" else -(height**-3) * (age > 0)
        )
        return 1e6 * field / (2 * np.pi)

    bends = np.diff(np.diff(waveform[:, 1]) / np.diff(waveform[:, 0]), prepend=0, append=0)
    cycles = np.arange(-1, 400)[:, None, None]
    expected = ((-1.0) ** cycles * ramp(instants[:, None] - waveform[:, 0] + 0.02 * cycles)).sum(
        0
    ) @ bends
    actual = aem_response([], (0, 0, 50), 0, system, 40)[0, :, 2]
    assert actual == pytest.approx(MU0 * 1e9 * expected, rel=1e-5)


@pytest.mark.parametrize("quantity", ["b", "dbdt"])
@pytest.mark.parametrize("conductance", [0, 3])
def test_a_window_is_the_average_of_its_instants(quantity, conductance):
    nodes, weights = np.polynomial.legendre.leggauss(24)
    pulse = {"base_frequency": 25, "waveform": [[-0.004, 0], [-0.002, 1], [0, 0]]}
    for start, end in ((2e-4, 9e-4), (-0.0035, -0.0025)):
        instants = [(t, t) for t in (start + end) / 2 + (end - start) / 2 * nodes]
        window, sampled = (
            aem_response(
                [SPHERE], LINE, 90, AemSystem(1, (-9, 0, 0), quantity, w, **pulse), conductance
            )
            for w in ([(start, end)], instants)
        )
        assert_windows_close(window, np.einsum("w,swc->sc", weights / 2, sampled)[:, None], 1e-5)


def test_a_slow_square_wave_is_two_steps():
    square = dataclasses.replace(STEP, base_frequency=0.01, waveform=[[-50, 1], [0, 1]])
    assert_windows_close(
        aem_response([SPHERE], LINE, 90, square, 2),
        2 * aem_response([SPHERE], LINE, 90, STEP, 2),
        2e-3,
    )


def test_turning_the_whole_survey_changes_nothing():
    plate = dataclasses.replace(SPHERE, strike=20, dip=60)
    east, north, up = np.broadcast_arrays(*LINE)
    cos, sin = np.cos(np.radians(115)), np.sin(np.radians(115))
    turned = (east * cos + north * sin, north * cos - east * sin, up)
    actual = aem_response([dataclasses.replace(plate, strike=135)], turned, 205, STEP, 1)
    assert_windows_close(actual, aem_response([plate], LINE, 90, STEP, 1), 1e-9)


def test_each_station_has_its_own_cover_and_the_conductor_the_one_above_it():
    conductance = np.array([0, 0.5, 1, 2, 4, np.nan, 9])
    response = aem_response([SPHERE], LINE, 90, STEP, conductance)
    sphere = sphere_alone(SPHERE, LINE, STEP, 2)  # The fourth station is the nearest.
    assert np.isnan(response[5]).all()
    for i in (0, 1, 4, 6):
        sheet = aem_response([], (LINE[0][i], 20, 120), 90, STEP, conductance[i])
        assert_windows_close(response[[i]], sheet + sphere[i], 1e-6)
    given = aem_response([SPHERE], LINE, 90, STEP, 0, covers=[(2, 0)])
    assert_windows_close(given, sphere, 1e-9)


def test_shapes_and_other_bodies():
    pipe = Pipe(east=0, north=0, elevation=0, radius=9)
    assert aem_response([pipe], (np.zeros((2, 5)), 0, 90), 0, STEP, 1).shape == (2, 5, 8, 3)
    assert aem_response([SPHERE], ([], [], []), 0, STEP, 1).shape == (0, 8, 3)
    assert not aem_response([pipe], LINE, 0, STEP, 0).any()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"ground": -100}, "conductor reaches up to the overburden sheet"),
        ({"ground": 130}, "transmitter is below the ground, by up to 10 m"),
        ({"ground": 70}, "receiver is below the ground, by up to 6 m"),
        ({"conductance": -1}, "conductance must be at least 0"),
        ({"conductance": [1, 2]}, "one for each station"),
        ({"order": 3}, "order must be 1 or 2"),
    ],
)
def test_refusals(change, message):
    with pytest.raises(ValueError, match=message):
        aem_response([SPHERE], LINE, 90, STEP, **({"conductance": 1} | change))
