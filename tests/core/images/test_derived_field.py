"""What is derived from a grid of the total field, against the forward model's own channels."""

import itertools

import numpy as np
import pytest

from lodestone.core import AmbientField, Dipole, Ellipsoid, Pipe, Tabular, forward
from lodestone.core.direction import TENSOR, VECTOR
from lodestone.core.images.derived_field import DerivedField
from lodestone.core.images.filters import Spectrum
from lodestone.core.measured_tensor import tensor_channels, vertical_gradient_channels, whole_tensor

SHAPE = (121, 110)
NORTH_UP = np.array([[0, -35.0], [35, 0]])
TURNED = np.array([[21, -28.0], [32, 24]])
SOUTH, NORTH = AmbientField(52_000, -53, 7), AmbientField(56_000, 68, -20)
HERE = {"east": 0, "north": 0}
BODIES = {
    "dipole": Dipole(**HERE, elevation=-150, moment=1e7, azimuth=120, plunge=20),
    "remanent pipe": Pipe(
        **HERE, elevation=-120, radius=80, length=500, remanence=5, rem_inc=35, rem_dec=200
    ),
    "dipping tabular body": Tabular(
        **HERE,
        elevation=-120,
        width=40,
        strike_length=900,
        height=400,
        strike=30,
        dip=55,
        susceptibility=0.1,
    ),
    "ironstone": Ellipsoid(
        **HERE, elevation=-260, a=400, b=200, c=80, strike=320, dip=50, susceptibility=4
    ),
}
GRADIENT = ("tmi_n", "tmi_e", "tmi_d")
CHANNELS = ("tmi", "nss", "total_gradient", *GRADIENT, *VECTOR, *TENSOR)


def modelled(body, field, steps=NORTH_UP, channels=CHANNELS):
    east, north = ((np.indices(SHAPE).reshape(2, -1).T - np.array(SHAPE) / 2) @ steps).T
    values = forward([body], (east, north, 0), field, channels)
    return {name: each.reshape(SHAPE) for name, each in values.items()}


def worst(found, truth):
    return np.nanmax(np.abs(found - truth)) / np.abs(truth).max()


def tilt_error(found, truth, gradient):
    """In degrees, where the gradient is over 1% of its peak: without one there is no angle."""
    north, east, down = (truth[name] for name in gradient)
    length = np.sqrt(north**2 + east**2 + down**2)
    error = found - np.degrees(np.arcsin(down / length))
    return np.nanmax(np.abs(error[length > 0.01 * length.max()]))


def assert_within_two_percent(derived, truth):
    assert derived.is_converged
    found = [*map(derived.component, range(3)), *derived.tensor(), derived.source_strength()]
    for name, values in zip((*VECTOR, *TENSOR, "nss"), found):
        assert worst(values, truth[name]) < 0.02, name
    assert tilt_error(derived.tilt_angle(), truth, GRADIENT) < 0.02 * 90


@pytest.mark.parametrize("body", BODIES)
@pytest.mark.parametrize(
    ("field", "steps"), [(SOUTH, NORTH_UP), (NORTH, TURNED), (AmbientField(33_000, 10, 3), TURNED)]
)
def test_the_vector_tensor_strength_and_tilt_are_the_forward_models(body, field, steps):
    truth = modelled(BODIES[body], field, steps)
    spectrum = Spectrum(truth["tmi"] + field.intensity, steps)
    assert_within_two_percent(DerivedField(spectrum, field), truth)


def test_an_ironstone_needs_the_iteration():
    truth = modelled(BODIES["ironstone"], SOUTH)
    as_projection = DerivedField(Spectrum(truth["tmi"], NORTH_UP), SOUTH, is_projection=True)
    assert worst(as_projection.source_strength(), truth["nss"]) > 0.02


def test_blanks_stay_blank_and_spoil_nothing():
    truth = modelled(BODIES["remanent pipe"], SOUTH)
    row, column = np.indices(SHAPE)
    is_blank = (np.hypot(row - 40, column - 80) < 5) | (row + column < 50)
    derived = DerivedField(Spectrum(np.where(is_blank, np.nan, truth["tmi"]), NORTH_UP), SOUTH)
    assert np.isnan(derived.source_strength()).tolist() == is_blank.tolist()
    assert_within_two_percent(derived, truth)


def test_the_equator_weakens_the_result_and_does_not_blow_it_up():
    field = AmbientField(33_000, 0, 0)
    truth = modelled(BODIES["dipole"], field)
    strength = DerivedField(Spectrum(truth["tmi"], NORTH_UP), field).source_strength()
    assert 0.8 < strength.max() / truth["nss"].max() < 1


def test_an_anomaly_as_strong_as_the_ambient_field_is_not_passed_off_as_solved():
    field = AmbientField(30_000, 15, 0)
    tmi = modelled(BODIES["dipole"].changed(moment=2e9), field, channels=["tmi"])["tmi"]
    assert not DerivedField(Spectrum(tmi, NORTH_UP), field).is_converged


def test_the_tilt_of_gravity_and_of_a_level_field():
    gradient = ("g_nd", "g_ed", "g_dd")
    body = Ellipsoid(**HERE, elevation=-150, a=90, b=60, c=40, density=500)
    truth = modelled(body, SOUTH, TURNED, ("g_d", *gradient))
    assert tilt_error(Spectrum(truth["g_d"], TURNED).tilt_angle(), truth, gradient) < 0.02 * 90
    assert not Spectrum(np.full(SHAPE, 52_000.1), TURNED).tilt_angle().any()


@pytest.mark.parametrize("pair", itertools.combinations(("b_nn", "b_ee", "b_dd", "b_uv"), 2))
def test_any_two_diagonal_elements_give_the_whole_tensor(pair):
    truth = forward([BODIES["dipole"]], ([40, -90], [70, 10], 0), SOUTH, TENSOR)
    truth["b_uv"] = (truth["b_nn"] - truth["b_ee"]) / 2
    data = {name: truth[name] for name in ("b_ne", "b_nd", "b_ed", *pair)}
    assert set(tensor_channels(data, "b")) == set(data)
    assert whole_tensor(data, "b") == pytest.approx(np.array([truth[name] for name in TENSOR]))
    assert not tensor_channels(list(data)[:-1], "b")
    assert not vertical_gradient_channels(["b_nd", "b_ed", "b_uv"], "b")
