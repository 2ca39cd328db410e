import dataclasses
import subprocess
import sys
import tracemalloc

import numpy as np
import pytest

from checkout import ROOT
from lodestone.core import (
    AmbientField,
    Conductor,
    Dipole,
    Ellipsoid,
    Pipe,
    Shell,
    Splinter,
    forward,
)
from lodestone.core.channels import CHANNELS
from support.physics import FIELD, ORIGIN, channel

LENS = Ellipsoid(east=0, north=0, elevation=-200, a=90, b=50, c=20, dip=40, susceptibility=0.5)
MODEL = [
    LENS,
    Pipe(east=300, north=0, elevation=-90, radius=40, plunge=60, susceptibility=0.1, density=300),
    Dipole(east=0, north=400, elevation=-30, azimuth=0, plunge=50, moment=1e5),
]


def test_coordinates_broadcast():
    east, north = np.arange(4) * 50, np.arange(3.0)[:, None] * 70
    grid = forward(MODEL, (east, north, np.float32(80)), FIELD)["tmi"]
    assert grid.shape == (3, 4)
    assert grid[2, 1] == pytest.approx(forward(MODEL, (50, 140, 80), FIELD)["tmi"], rel=1e-12)
    assert forward(MODEL, ([], [], []), FIELD)["tmi"].shape == (0,)


def test_chunks_and_threads_change_nothing():
    east, north = np.linspace(-3e3, 3e3, 701), np.linspace(-2e3, 2e3, 301)[:, None]
    whole = forward(MODEL, (east, north, 50), FIELD, ["tmi", "b_dd"])
    for row in (0, 149, 150, 300):
        alone = forward(MODEL, (east, north[row], 50), FIELD, ["tmi", "b_dd"])
        for name, values in alone.items():
            assert whole[name][row] == pytest.approx(values, abs=1e-11 * np.abs(values).max())


def test_memory_is_bounded_by_the_chunk_and_the_output():
    axis = np.linspace(-3e3, 3e3, 2000)
    tracemalloc.start()
    output = forward([LENS], (axis, axis[:, None], 50), FIELD)["tmi"]
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak - output.nbytes < 0.9 * output.nbytes


def test_a_station_without_a_position_gets_nan_and_spoils_no_other():
    east = np.ma.array([0, np.nan, np.inf, 50, 70], mask=[0, 0, 0, 1, 0])
    result = forward(MODEL, (east, 0, 80), FIELD, CHANNELS, baseline=1)
    clean = forward(MODEL, ([0, 70], 0, 80), FIELD, CHANNELS, baseline=1)
    for name, values in result.items():
        assert np.isnan(values[1:4]).all()
        assert values[[0, 4]] == pytest.approx(clean[name])
    assert np.isnan(forward([], (np.nan, 0, 0), FIELD)["tmi"])


AXIAL = ORIGIN | {"azimuth": 0, "plunge": 0, "moment": 1}


@pytest.mark.parametrize(
    ("body", "point"),
    [
        (Pipe(**ORIGIN, radius=100, remanence=1), [0, 100, 0]),
        (Pipe(**ORIGIN, radius=100, length=50, remanence=1), [60, 80, 50]),
        (Dipole(**AXIAL), [0, 0, 0]),
        (Dipole(**AXIAL, length=2), [-1, 0, 0]),
        (Splinter(**AXIAL, length=2), [0.3, 0, 0]),
        (Shell(**ORIGIN, radius=2, inner_radius=1, susceptibility=9), [0, 0, 1.5]),
    ],
)
def test_singular_points_are_nan(body, point):
    for name in ("tmi", "b_n", "b_e", "b_d", "b_nn", "b_ed", "nss", "total_gradient"):
        assert np.isnan(channel([body], point, name)), name


def test_gravity_is_finite_on_a_pipes_rim():
    """There, g_d = 4Gρa for a bottomless pipe."""
    pipe = Pipe(**ORIGIN, radius=100, density=1000)
    assert channel([pipe], [100, 0, 0], "g_d") == pytest.approx(4 * 6.6743e-11 * 1e5 * 1e5, 1e-8)


def test_bodies_without_a_response_add_nothing():
    silent = [Conductor(**ORIGIN, radius=1, conductivity=1), Pipe(**ORIGIN, radius=5)]
    assert all(
        values == 0 for values in forward(silent, (5, 0, 0), FIELD, CHANNELS, baseline=1).values()
    )


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: dataclasses.replace(LENS, a=-1), "a must be greater than 0 m, not -1"),
        (lambda: dataclasses.replace(LENS, dip=200), "dip must be between 0 and 180°"),
        (lambda: dataclasses.replace(LENS, strike=np.nan), "strike must be a finite number"),
        (lambda: dataclasses.replace(LENS, b="7"), "b must be greater than 0 m, not '7'"),
        (lambda: dataclasses.replace(LENS, demagnetize="no"), "demagnetize must be true or false"),
        (lambda: dataclasses.replace(LENS, name="west", k2=-1), "ellipsoid 'west': k2 must be"),
        (lambda: Pipe(**ORIGIN), "radius is missing"),
        (lambda: Pipe(**ORIGIN, radius=5, inner_radius=5), "inner_radius must be .* less than"),
        (lambda: Splinter(**AXIAL), "length is missing"),
        (lambda: Conductor(**ORIGIN, radius=1, conductivity=1, strike=0), "dip is missing"),
        (lambda: AmbientField(50000, 95, 0), "inclination must be between -90 and 90°"),
        (lambda: forward(MODEL, (0, 0, 0), FIELD, ["bz"]), "Unknown channel 'bz'"),
        (lambda: forward(MODEL, ([0, 1], [0, 1, 2], 0), FIELD), "must broadcast"),
        (lambda: forward(MODEL, np.zeros((5, 3)), FIELD), "three arrays"),
        (lambda: forward(MODEL, (["a"], 0, 0), FIELD), "east must hold real numbers"),
    ],
)
def test_bad_values_are_named(make, message):
    with pytest.raises(ValueError, match=message):
        make()


def test_bodies_are_frozen_and_keyword_built():
    with pytest.raises(dataclasses.FrozenInstanceError):
        LENS.a = 5
    with pytest.raises(TypeError):
        Pipe(0, 0, 0, 5)
    with pytest.raises(TypeError, match="no parameter 'raduis'"):
        Pipe(**ORIGIN, raduis=5)
    assert len({LENS, dataclasses.replace(LENS)}) == 1


def test_the_core_imports_no_qgis_or_qt():
    code = (
        "import checkout, sys; checkout.register(); import lodestone.core;"
        "print([m for m in sys.modules if m.startswith(('qgis', 'PyQt', 'osgeo', 'matplotlib'))])"
    )
    done = subprocess.run(
        [sys.executable, "-c", code], cwd=ROOT / "tools", capture_output=True, text=True
    )
    assert done.stdout.strip() == "[]", done.stderr


def test_a_gradiometer_is_the_difference_of_two_total_fields_over_its_baseline():
    east = np.linspace(-300, 300, 7)
    lower, upper = (forward(MODEL, (east, 20, up), FIELD) for up in (80, 110))
    wide, narrow = (
        forward(MODEL, (east, 20, 80), FIELD, "gradiometer", baseline=baseline)["gradiometer"]
        for baseline in (30, 1e-3)
    )
    assert wide == pytest.approx((lower["tmi"] - upper["tmi"]) / 30)
    between = forward(MODEL, (east, 20, 80.0005), FIELD, "tmi_d")["tmi_d"]
    assert narrow == pytest.approx(between, rel=1e-5)


@pytest.mark.parametrize("baseline", [None, 0, -1, np.nan, "1"])
def test_a_gradiometer_needs_a_baseline(baseline):
    with pytest.raises(ValueError, match="needs a baseline"):
        forward(MODEL, (0, 0, 80), FIELD, "gradiometer", baseline=baseline)
