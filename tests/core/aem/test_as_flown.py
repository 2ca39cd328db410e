"""Filters, loops, tapers, a sheet at depth and the coils' attitudes."""

import dataclasses

import numpy as np
import pytest

from lodestone.core import AemGeometry, AemSystem, Conductor, aem_response
from support import reference_cases

CASES = reference_cases("aem_systems.json")
STEP = AemSystem(
    moment=1e6, receiver_offset=(-110, 8, -50), quantity="b", windows=[(1e-4, 1e-4), (2e-3, 3e-3)]
)
PLATE = Conductor(east=0, north=0, elevation=-160, radius=70, conductivity=6, strike=20, dip=60)
LINE = (np.linspace(-300, 400, 5), 30, 120)


@pytest.mark.parametrize("case", CASES, ids=[case["name"] for case in CASES])
def test_a_sheet_against_empymod(case):
    (response,) = aem_response(
        [],
        (0, 0, case["height"]),
        0,
        AemSystem.from_dict(case["system"]),
        case["conductance"],
        cover_depth=case["depth"],
        geometry=AemGeometry(*case["transmitter"], *case["receiver"]),
    )
    expected = np.array(case["expected"])
    assert np.all(np.abs(response - expected) <= 0.003 * np.abs(expected).max(axis=1)[:, None])


def test_a_conductor_heard_through_a_filter_is_its_response_convolved():
    rate = 2 * np.pi * 2e3
    nodes, weights = np.polynomial.legendre.leggauss(200)
    times = 4e-4 * ((nodes + 1) / 2) ** 2
    weights = weights * 4e-4 * (nodes + 1) / 2 * rate * np.exp(-rate * (4e-4 - times))
    instants = dataclasses.replace(STEP, windows=[(t, t) for t in times])
    filtered = dataclasses.replace(STEP, windows=[(4e-4, 4e-4)], filters=[(2e3, 1)])
    expected = weights @ aem_response([PLATE], LINE, 90, instants, 3)
    assert aem_response([PLATE], LINE, 90, filtered, 3)[:, 0] == pytest.approx(expected, rel=1e-4)


def test_a_loop_over_a_sphere_has_a_loops_field_on_its_axis():
    sphere = Conductor(east=0, north=0, elevation=-40, radius=20, conductivity=50)
    dipole, loop = (
        aem_response([sphere], (0, 0, 60), 0, dataclasses.replace(STEP, loop_radius=radius), 0)
        for radius in (0, 17)
    )
    assert loop == pytest.approx(dipole * (1 + 0.17**2) ** -1.5, rel=5e-4)


def test_a_sheet_at_depth_is_the_same_sheet_with_the_aircraft_higher():
    deep = aem_response([PLATE], LINE, 90, STEP, 4, cover_depth=25)
    assert deep == pytest.approx(aem_response([PLATE], LINE, 90, STEP, 4, ground=-25))
    with pytest.raises(ValueError, match="reaches up to the overburden sheet"):
        aem_response([PLATE], LINE, 90, STEP, 4, cover_depth=95)
    with pytest.raises(ValueError, match="cover_depth must be at least 0 m"):
        aem_response([], LINE, 90, STEP, 4, cover_depth=-1)


def test_a_conductor_above_a_sheet_that_varies_gets_a_share_of_it():
    depths = np.full(5, 320.0)
    both, sheet = (aem_response(b, LINE, 90, STEP, 4, cover_depth=depths) for b in ([PLATE], []))
    assert both - sheet == pytest.approx(aem_response([PLATE], LINE, 90, STEP, 0, covers=[(2, 0)]))


def test_each_stations_geometry_is_that_of_a_system_built_so():
    rng = np.random.default_rng(0)
    pitch, offsets = rng.normal(0, 6, 5), rng.normal([-110, 0, -50], 5, (5, 3))
    geometry = AemGeometry(transmitter_pitch=pitch, receiver_pitch=90, receiver_offset=offsets.T)
    flown = aem_response([PLATE], LINE, 90, STEP, 3, geometry=geometry)
    for east, angle, offset, actual in zip(LINE[0], np.radians(pitch), offsets, flown):
        leaning_back = (-np.sin(angle), 0, np.cos(angle))
        system = dataclasses.replace(STEP, moment_direction=leaning_back, receiver_offset=offset)
        x, y, z = aem_response([PLATE], (east, 30, 120), 90, system, 3)[0].T
        assert actual == pytest.approx(np.array([z, y, -x]).T, rel=1e-5)


def test_a_station_with_no_pitch_has_no_response():
    geometry = AemGeometry(receiver_pitch=[0, 1, np.nan, 3, 4])
    known = np.isfinite(aem_response([PLATE], LINE, 90, STEP, 3, geometry=geometry))
    assert known.all(axis=(1, 2)).tolist() == [True, True, False, True, True]
