import numpy as np
import pytest

from lodestone.core.dummies import dropouts, dummy_readings, stray_positions
from support import shared_file

ALONG = np.linspace(0, 20, 400)


def with_values(values, rows, value):
    changed = values.astype(float)
    changed[rows] = value
    return changed


@pytest.mark.parametrize("dummy", [-9999, 9999, -999, -99999.9, np.float32(-9999.9), -32768])
@pytest.mark.parametrize("rows", [[0], [7, 8, 9, 300], list(range(100, 400))])
def test_dummies_are_found(dummy, rows):
    values = with_values(100 * np.sin(ALONG), rows, dummy)
    assert np.flatnonzero(dummy_readings(values)).tolist() == rows


def test_a_dummy_within_the_range_is_told_from_a_true_value():
    values = np.arange(-3000.0, 12000, 3)
    assert {-999, 9999} <= set(values)
    assert np.flatnonzero(dummy_readings(with_values(values, [50], 9999))).tolist() == [50]


def test_zeros_are_dropouts_only_where_nothing_leads_to_them():
    flown = with_values(80 + 15 * np.sin(ALONG), [5, 6], 0)
    assert np.flatnonzero(dropouts(flown, 5)).tolist() == [5, 6]
    coast, profile = np.maximum(300 * np.sin(ALONG), 0), np.arange(0.0, 500, 10)
    on_foot = with_values(np.full(400, 1.5), [3], 0)
    steep_coast = np.concatenate([np.zeros(50), [3, 9, 17], np.linspace(25, 900, 2000)])
    assert not any(dropouts(each, 5).any() for each in (coast, steep_coast, profile, on_foot))
    unordered = with_values(np.random.default_rng(0).normal(80, 15, 400), [5, 60], 0)
    assert np.flatnonzero(dropouts(unordered, 5)).tolist() == [5, 60]


def test_strays_are_told_from_a_second_block_and_from_sparse_outer_stations():
    rng = np.random.default_rng(0)
    east, north = rng.uniform(-1000, 1000, (2, 2000))
    stuck = with_values(east, range(40), 4e5), with_values(north, range(40), 3e4)
    assert np.flatnonzero(stray_positions(*stuck)).tolist() == list(range(40))
    assert np.flatnonzero(stray_positions(with_values(east, [9], 8000), north)).tolist() == [9]
    assert not stray_positions(east + 7e5 * (np.arange(2000) < 40), north).any()
    assert not stray_positions(
        with_values(east, range(40), np.geomspace(2e3, 5e4, 40)), north
    ).any()


def test_a_whole_real_survey_loses_no_true_reading():
    _, longitude, latitude, up, tmi = np.loadtxt(
        shared_file("surveys/osborne/osborne_whole.csv.xz"), delimiter=",", skiprows=1
    ).T
    assert (tmi == -999).any()
    assert not (dummy_readings(tmi) | dummy_readings(up) | dropouts(up, 20)).any()
    assert not stray_positions(103e3 * longitude, 111e3 * latitude).any()
