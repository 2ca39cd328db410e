import numpy as np
import pytest

from lodestone.core.lines import distance_along, find_lines, headings
from support import shared_file


def serpentine(spacing, step=50.0, lines=5, back=True):
    along = np.arange(0, 2000, step)
    north = np.concatenate([along[::-1] if back and i % 2 else along for i in range(lines)])
    line = np.repeat(np.arange(lines), len(along))
    return spacing * line, north, line


@pytest.mark.parametrize("spacing", [20.0, 50.0, 200.0, 2000.0])
@pytest.mark.parametrize("back", [True, False])
def test_lines_and_headings_without_names(spacing, back):
    east, north, line = serpentine(spacing, back=back)
    assert find_lines(east, north).tolist() == line.tolist()
    assert headings(east, north, 0 * line) == pytest.approx(180.0 * (line % 2) * back)


def test_gaps_repeats_and_lost_positions_do_not_end_a_line():
    north = np.array([0, 10, 20, 20, 20, 30, np.nan, 50, 60, 500, 510, 520, 530.0])
    assert not find_lines(0 * north, north).any()
    assert distance_along(0 * north, north, np.zeros(13, int)) == pytest.approx(north, nan_ok=True)


def test_a_turn_that_was_left_in_the_data_ends_the_line():
    along, arc = np.arange(0, 3000, 10.0), np.linspace(0, np.pi, 95)[1:-1]
    east = np.concatenate([0 * along, 300 - 300 * np.cos(arc), 600 + 0 * along])
    north = np.concatenate([along, 2990 + 300 * np.sin(arc), along[::-1]])
    line = find_lines(east, north)
    assert (set(line[:300]), set(line[-300:])) == ({0}, {1})


def test_interleaved_lines_and_a_lone_station():
    east, north = np.array([0, 0, 30, 0, 60, 0, 9.0]), np.array([0, 90, 0, 50, 0, 10, 9.0])
    line = np.array([0, 1, 0, 1, 0, 1, 2])
    assert distance_along(east, north, line).tolist() == [0, 0, 30, 40, 60, 80, 0]
    assert headings(east, north, line) == pytest.approx([90, 180] * 3 + [np.nan], nan_ok=True)


@pytest.mark.parametrize("name", ["osborne/osborne_mine.csv", "ground/ground_survey.csv"])
def test_real_lines_are_found_without_their_names(name):
    named, x, y = np.loadtxt(
        shared_file(f"surveys/{name}"), delimiter=",", skiprows=1, usecols=(0, 1, 2)
    ).T
    scale = 111e3 if "osborne" in name else 1
    found = find_lines(x * scale, y * scale)
    assert np.flatnonzero(np.diff(found)).tolist() == np.flatnonzero(np.diff(named)).tolist()


@pytest.mark.parametrize("jitter", [0.02, 0.05])
def test_slowing_down_and_standing_over_an_anomaly_does_not_end_a_line(jitter):
    slow = np.concatenate([np.arange(18, 20, 0.04), np.full(40, 20), np.arange(20, 22, 0.04)])
    along = np.concatenate([np.arange(0, 18, 0.4), slow, np.arange(22, 40, 0.4)])
    line = np.repeat(np.arange(8), len(along))
    north = np.concatenate([along[:: (-1) ** i] for i in range(8)])
    noise = np.random.default_rng(0).normal(0, jitter, (2, len(line)))
    assert find_lines(line + noise[0], north + noise[1]).tolist() == line.tolist()
