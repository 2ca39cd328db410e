import numpy as np
import pytest

from lodestone.core import Dipole, forward
from lodestone.core.picking.spikes import without_spikes
from support.physics import FIELD

ALONG = np.tile(np.arange(-500.0, 500, 10), 2)
LINES = np.repeat([7, 3], 100)


def over_dipole(depth):
    dipole = Dipole(east=0, north=0, elevation=-depth, azimuth=0, plunge=60, moment=depth**3)
    noise = np.random.default_rng(0).normal(0, 0.05, ALONG.size)
    return forward([dipole], (ALONG, 0, 0), FIELD)["tmi"] + noise


@pytest.mark.parametrize("spike", [[80], [-3000], [90, 110], [200, -200], [50, 60, 50]], ids=str)
@pytest.mark.parametrize("first", [0, 20, 97, 144])
def test_a_spike_of_up_to_three_readings_is_taken_out(spike, first):
    clean = over_dipole(200)
    spoilt = clean.copy()
    spoilt[first : first + len(spike)] += spike
    spoilt[60] = np.nan
    cleaned = without_spikes(spoilt, LINES)
    assert np.nanmax(np.abs(cleaned - clean)) < 0.05 * max(map(abs, spike))
    assert np.flatnonzero(np.isnan(cleaned)).tolist() == [60]


@pytest.mark.parametrize("depth", [10, 20, 100])
def test_a_source_as_shallow_as_the_readings_are_apart_is_kept(depth):
    readings = over_dipole(depth) + 500 * (LINES == 3)
    assert np.array_equal(without_spikes(readings, LINES), readings)


def test_a_step_and_very_short_lines_are_kept():
    step = 100.0 * (ALONG > 0)
    assert np.array_equal(without_spikes(step, LINES), step)
    assert without_spikes(np.array([0.0, 99, 0]), np.zeros(3, int)).tolist() == [0, 99, 0]
