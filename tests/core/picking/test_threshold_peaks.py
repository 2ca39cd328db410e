"""Dipoles planted on a sloping background, and picked by the size of their peaks."""

import numpy as np
import pytest

from lodestone.core import AmbientField, Dipole, forward
from lodestone.core.picking.threshold_peaks import Departures

CELL = 0.125
ROWS, COLUMNS = np.indices((240, 240))
EAST, NORTH = CELL * COLUMNS, -CELL * ROWS
ON_LINES = COLUMNS % 4 == 0


def anomaly(inclination, east, north, depth, peak, azimuth=0.0, plunge=90.0):
    """That of a dipole so far below the sensor, whose greatest reading is this size."""
    place = {"east": east, "north": north, "elevation": -depth}
    dipole = Dipole(**place, azimuth=azimuth, plunge=plunge, moment=1)
    field = AmbientField(50_000, inclination, 10)
    values = forward([dipole], (EAST, NORTH, 0), field, ["tmi_linear"])["tmi_linear"]
    return peak * values / np.abs(values[ON_LINES]).max()


def picked(anomalies, threshold):
    noise = np.random.default_rng(0).normal(0, 0.2, EAST.shape)
    grid = 50_000 + 2 * EAST - NORTH + noise + sum(anomalies)
    cells = np.array([ROWS[ON_LINES], COLUMNS[ON_LINES]], dtype=float)
    steps = np.array([[0, -CELL], [CELL, 0]])
    return Departures(grid, steps, cells, grid[ON_LINES]).anomalies_over(threshold, 4)


@pytest.mark.parametrize("inclination", [90, 60, 0, -35])
def test_each_dipole_over_the_threshold_is_picked_once_with_its_signed_peak(inclination):
    planted = [
        (6, -6, 1.0, 900, 20, 0),
        (15, -7, 0.7, 120, 180, -60),
        (24, -6, 2.0, 60, 200, 30),
        (7, -22, 0.8, 25, 90, 10),
        (16, -16, 1.2, 12, 0, 60),
        (23, -23, 1.0, 8, 0, 60),
    ]
    anomalies = [anomaly(inclination, *each) for each in planted]
    found = picked(anomalies, 10)
    assert len(found) == 5
    for pick, true, values in zip(found, planted, anomalies):
        assert pick[:2] == pytest.approx(true[:2], abs=0.25 * true[2])
        # At the median's radius of 7.5 m, a dipole 1 m down still has 1/400 of its peak.
        peak = max(values[ON_LINES], key=abs)
        assert pick.peak == pytest.approx(peak, abs=1.5, rel=1 / 400)


@pytest.mark.parametrize("plunge", [90, -90])
def test_a_small_anomaly_on_the_flank_of_a_broad_one_is_listed(plunge):
    found = picked([anomaly(90, 15, -15, 3, 100), anomaly(90, 17, -15, 0.6, 45, 0, plunge)], 10)
    assert np.array(found)[:, :2] == pytest.approx(np.array([(15, -15), (17, -15)]), abs=0.5)


def test_equal_neighbours_are_both_listed():
    found = picked([anomaly(60, east, -15, 0.8, 50, 10, 60) for east in (14, 15.5)], 10)
    assert sorted(each.east for each in found) == pytest.approx([14, 15.5], abs=0.3)


def test_a_level_a_slope_and_noise_are_no_anomaly():
    assert picked([], 2) == []
