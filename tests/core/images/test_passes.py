"""Lags and shifts in level that were added to synthetic lines, and to real ones."""

import numpy as np
import pytest

from lodestone.core.images.passes import pass_correction
from support import shared_file
from support.walked import walked

DRONE = {"spacing": 10, "interval": 0.5, "depth": 25, "length": 400, "lines": 20}
SURVEYS = [{}, {"azimuth": 117, "dyke": 100}, {"together": 2}, {"interval": 0.5}, DRONE]


@pytest.mark.parametrize("options", SURVEYS)
@pytest.mark.parametrize("lag", [0.6, -0.3])
def test_a_known_lag_is_recovered(options, lag):
    lag *= 5 if options is DRONE else 1
    east, north, readings, line, _ = walked(100, lag, level=4.0, **options)
    found = pass_correction(east, north, readings, None if lag < 0 else line)
    assert found.lag == pytest.approx(lag, rel=0.05, abs=0.1 * options.get("interval", 0.15))


@pytest.mark.parametrize("options", [*SURVEYS, {"noise": 0}, {"spacing": 2, "lines": 15}])
def test_clean_data_are_left_alone(options):
    found = pass_correction(*walked(101, **options)[:4])
    assert [found.is_needed, found.shift.any(), found.offsets.any()] == [False] * 3


def test_stations_move_back_along_their_way_and_lose_their_shift():
    east, north, readings, line, true = walked(102, 0.6, level=4.0, noise=0.2, wander=0)
    found = pass_correction(east, north, readings, line)
    np.testing.assert_allclose(found.shift, np.where(line % 2, 0.6j, -0.6j), atol=0.015)
    assert np.std(readings - found.offsets - true) < 0.25


def test_lines_with_levels_of_their_own_lose_their_stripes():
    east, north, readings, line, true = walked(103, 0.6, line_levels=5.0)
    found = pass_correction(east, north, readings, line)
    before, after = (
        np.diff(np.bincount(line, each - true) / np.bincount(line), 2).std()
        for each in (readings, readings - found.offsets)
    )
    assert after < before / 5
    assert found.lag == pytest.approx(0.6, rel=0.05)


def test_lines_that_all_run_one_way_cannot_show_a_lag():
    with pytest.raises(ValueError, match="opposite directions"):
        pass_correction(*walked(104, 0.6, together=100)[:4])


def test_a_lag_added_to_a_real_walked_survey():
    path = shared_file("surveys/ground/ground_survey.csv")
    line, east, north, readings = np.loadtxt(path, delimiter=",", skiprows=1).T
    way = 1 - 2 * (line % 2)
    first, second = (
        pass_correction(east, north + added * way, readings, line.astype(int)).lag
        for added in (0.6, 1.2)
    )
    assert second - first == pytest.approx(0.6, rel=0.05)


UNEVEN = {
    "two days": lambda along, across: np.where(across < 10, 0.6, 0.2),
    "opposite signs": lambda along, across: np.where(across < 10, 0.3, -0.3),
    "changing pace": lambda along, across: 0.4 + 0.2 * np.cos(2 * np.pi * along / 30),
}


@pytest.mark.parametrize("lag", UNEVEN.values(), ids=UNEVEN)
def test_a_lag_that_differs_from_place_to_place_is_followed(lag):
    east, north, readings, line, true = walked(106, lag)
    found = pass_correction(east, north, readings, line)
    errors = found.shift.imag * np.where(line % 2, 1, -1) - lag(north, -east)
    # A lag matters, and shows, only where the field has a slope.
    assert np.average(errors**2, weights=np.gradient(true) ** 2) < (0.15 / 2) ** 2
    assert found.lag_range == pytest.approx(np.percentile(lag(north, -east), [5, 95]), abs=0.08)


@pytest.mark.parametrize("options", SURVEYS)
def test_one_lag_is_not_taken_for_an_uneven_one(options):
    assert pass_correction(*walked(107, 0.6, **options)[:4]).lag_range is None


def test_the_noise_of_a_large_quiet_survey_is_not_taken_for_an_uneven_lag():
    survey = walked(108, 0.6, lines=120, length=60.0, sources=4)
    assert pass_correction(*survey[:4]).lag_range is None
