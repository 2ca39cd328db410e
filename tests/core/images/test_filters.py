"""Each filter of a modelled grid against the channel that the forward model gives directly."""

import numpy as np
import pytest

from lodestone.core import AmbientField, Ellipsoid, forward
from lodestone.core.images.filters import Spectrum
from support.physics import FIELD

NORTH_UP = np.array([[0, -25.0], [25, 0]])
TURNED = np.array([[15, -20.0], [24, 18]])
SHAPE = (161, 140)


def sphere(east=0, north=0):
    return Ellipsoid(
        east=east, north=north, elevation=-250, a=100, b=100, c=100, susceptibility=0.01
    )


def modelled(steps, channels=("tmi",), field=FIELD, up=0, body=None):
    index = np.indices(SHAPE).reshape(2, -1).T - np.array(SHAPE) / 2
    east, north = (index @ steps).T
    values = forward([body or sphere()], (east, north, up), field, channels)
    return np.array([values[name].reshape(SHAPE) for name in channels]).squeeze()


def worst(found, truth):
    return np.nanmax(np.abs(found - truth)) / np.abs(truth).max()


@pytest.mark.parametrize("steps", [NORTH_UP, TURNED])
def test_each_filter_gives_the_forward_models_channel(steps):
    spectrum = Spectrum(modelled(steps) + 52_000, steps)
    gradient = modelled(steps, ("tmi_n", "tmi_e", "tmi_d"))
    at_pole = modelled(steps, field=AmbientField(FIELD.intensity, 90, 0))
    reduced = spectrum.reduced_to_pole(FIELD.inclination, FIELD.declination)
    assert worst(spectrum.vertical_derivative(), gradient[2]) < 0.002
    assert worst(spectrum.total_gradient(), np.linalg.norm(gradient, axis=0)) < 0.002
    assert worst(spectrum.continued_upward(100) - 52_000, modelled(steps, up=100)) < 0.005
    assert worst(reduced - 52_000, at_pole) < 0.01


def test_a_regional_slope_counts_only_in_the_total_gradient():
    plane = 0.02 * 25 * np.indices(SHAPE)[1]
    spectrum = Spectrum(modelled(NORTH_UP) + plane, NORTH_UP)
    north, east, down = modelled(NORTH_UP, ("tmi_n", "tmi_e", "tmi_d"))
    assert worst(spectrum.vertical_derivative(), down) < 0.002
    assert (
        worst(spectrum.total_gradient(), np.sqrt(north**2 + (east + 0.02) ** 2 + down**2)) < 0.002
    )
    assert worst(spectrum.continued_upward(100) - plane, modelled(NORTH_UP, up=100)) < 0.005


def test_holes_and_a_ragged_edge_stay_blank_and_do_not_ring():
    values = modelled(NORTH_UP) + 300
    row, column = np.indices(SHAPE)
    is_blank = (np.hypot(row - 70, column - 84) < 5) | (row + column < 70) | (row == 100)
    values[is_blank] = np.nan
    derivative = Spectrum(values, NORTH_UP).vertical_derivative()
    assert np.isnan(derivative).tolist() == is_blank.tolist()
    assert worst(derivative, modelled(NORTH_UP, ("tmi_d",))) < 0.02


def test_an_anomaly_that_the_edge_cuts_does_not_wrap_round():
    body = sphere(east=1500)
    derivative = Spectrum(modelled(NORTH_UP, body=body), NORTH_UP).vertical_derivative()
    truth = modelled(NORTH_UP, ("tmi_d",), body=body)
    error = np.abs(derivative - truth) / np.abs(truth).max()
    assert error[:, :70].max() < 0.005
    assert error[:, :-8].max() < 0.03


@pytest.mark.parametrize("inclination", [0, 8])
def test_reduction_near_the_equator_stays_finite_and_peaks_over_the_source(inclination):
    field = AmbientField(33_000, inclination, 0)
    reduced = Spectrum(modelled(NORTH_UP, field=field), NORTH_UP).reduced_to_pole(inclination, 0)
    peak = np.unravel_index(reduced.argmax(), SHAPE)
    assert peak == pytest.approx(np.array(SHAPE) / 2, abs=1)
    assert reduced.max() < modelled(NORTH_UP, field=AmbientField(33_000, 90, 0)).max()
