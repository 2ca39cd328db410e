import numpy as np
import pytest
from scipy import interpolate

from lodestone.core import Dipole, forward
from lodestone.core.images.gridding import Nodes, cell_that_fits, gridded
from lodestone.core.images.layout import line_layout
from lodestone.core.lines import find_lines
from support import shared_file
from support.physics import FIELD
from support.surveys import metres

SOURCE = Dipole(east=2050, north=1930, elevation=-500, moment=1e9, azimuth=10, plunge=-50)


def flown(offsets, length=4000, step=20, bearing=0, first=0):
    """Lines along x at these y, turned anticlockwise about the origin, that wander a little."""
    along = np.arange(0.0, length + 1, step)
    line = np.repeat(np.arange(len(offsets)), len(along))
    x = np.tile(along, len(offsets))
    point = x + 1j * (np.asarray(offsets, float)[line] + 0.2 * step * np.sin(x / 90 + line))
    point *= np.exp(1j * np.radians(bearing))
    return np.array([point.real, point.imag, line + first])


def layout_of(x, y, line):
    return line_layout(x, y, line.astype(int))


def grid_of(x, y, line, values, cell=50):
    layout = layout_of(x, y, line)
    nodes = Nodes.covering(x, y, layout.reach, cell)
    at = np.meshgrid(
        nodes.left + cell * np.arange(nodes.columns), nodes.top - cell * np.arange(nodes.rows)
    )
    return gridded(x, y, values, layout, nodes), *at


def tmi(x, y):
    return forward([SOURCE], (x.ravel(), y.ravel(), 0), FIELD)["tmi"].reshape(x.shape)


LINES = flown(range(0, 4001, 200))
TIES = flown([-500, -2100, -3500], bearing=90, first=100)


@pytest.mark.parametrize("bearing", [0, 37, 90])
@pytest.mark.parametrize("scale", [1, 0.005])
def test_the_line_spacing_has_no_direction_or_scale(bearing, scale):
    x, y, line = flown(range(0, 4001, 200), bearing=bearing)
    assert layout_of(scale * x, scale * y, line).spacing == pytest.approx(200 * scale)


def test_the_spacing_of_pairs_reflights_and_shuffled_rows():
    assert layout_of(*flown([o + d for o in range(0, 4001, 400) for d in (0, 100)])).spacing == 200
    assert layout_of(*flown([*range(0, 4001, 200), 600, 1800, 2000])).spacing == 200
    x, y, _ = np.random.default_rng(0).permutation(LINES, axis=1)
    assert line_layout(x, y, find_lines(x, y)).spacing == pytest.approx(200, rel=0.15)


@pytest.mark.skipif(not hasattr(interpolate, "RBFInterpolator"), reason="needs scipy 1.7")
def test_the_grid_is_the_thin_plate_spline_through_the_data():
    stations = LINES[:2, ::2]
    spline = interpolate.RBFInterpolator(stations.T, tmi(*stations), kernel="thin_plate_spline")
    grid, x, y = grid_of(*LINES, tmi(*LINES[:2]))
    inside = (np.minimum(x, y) >= 0) & (np.maximum(x, y) <= 4000)
    exact = spline(np.column_stack([x[inside], y[inside]]))
    assert np.abs(grid[inside] - exact).max() < 0.01 * np.ptp(exact)


def test_a_plane_on_a_large_level_comes_back_exactly():
    x, y, line = LINES + np.array([[500_000], [7_500_000], [0]])
    grid, at_x, at_y = grid_of(x, y, line, 52_000 + 0.01 * x - 0.002 * y)
    assert np.nanmax(np.abs(grid - (52_000 + 0.01 * at_x - 0.002 * at_y))) < 1e-6


def test_the_grid_is_blank_beyond_one_and_a_half_spacings():
    x, y, line = LINES
    values = np.where(np.hypot(x - 2000, y - 2000) < 700, np.nan, 1.0)
    grid, at_x, at_y = grid_of(x, y, line, values)
    known = np.isfinite(values)
    nearest = np.hypot(at_x[..., None] - x[known], at_y[..., None] - y[known]).min(axis=-1)
    assert np.isnan(grid[nearest > 300 + 36]).all()
    assert grid[nearest < 300 - 36] == pytest.approx(1)


def test_lines_beside_infill_leave_no_blanks_between_them():
    x, y, line = flown([*range(0, 2000, 100), *range(2000, 6001, 400)])
    grid, at_x, at_y = grid_of(x, y, line, x)
    assert np.isfinite(grid[(at_x >= 0) & (at_x <= 4000) & (at_y >= 0) & (at_y <= 6000)]).all()


def test_unlevelled_ties_draw_no_stripes():
    x, y, line = np.hstack([LINES, TIES])
    with_ties = grid_of(x, y, line, tmi(x, y) + 40 * (line >= 100))[0]
    assert layout_of(x, y, line).is_tie.tolist() == (line >= 100).tolist()
    assert np.nanmax(np.abs(with_ties - grid_of(*LINES, tmi(*LINES[:2]))[0])) < 0.01


def test_a_cross_grid_and_a_block_flown_the_other_way_have_no_ties():
    crossing = flown(range(0, -4001, -200), bearing=90, first=100)
    beside = flown(range(-4200, -7001, -200), bearing=90, first=100)
    for others in (crossing, beside):
        assert not layout_of(*np.hstack([LINES, others])).is_tie.any()


def block(centre, bearing, spacing, width, length=1200, first=200):
    """Lines about a centre, which is given as x + iy."""
    x, y, line = flown(np.arange(-width / 2, width / 2 + 1, spacing), length, 10, first=first)
    point = (x - length / 2 + 1j * y) * np.exp(1j * np.radians(bearing)) + centre
    return np.array([point.real, point.imag, line])


@pytest.mark.parametrize(
    ("centre", "bearing", "spacing", "width"),
    [
        pytest.param(2000 + 4700j, 90, 200, 800, id="beside, at right angles"),
        pytest.param(2000 + 4700j, 90, 500, 2000, id="beside, and sparser"),
        pytest.param(4800 + 2000j, 45, 200, 800, id="beside, at 45 degrees"),
        pytest.param(1300 + 2100j, 90, 50, 300, id="infill at right angles"),
        pytest.param(1300 + 2100j, 45, 100, 400, id="infill at 45 degrees"),
        pytest.param(1300 + 2100j, 30, 100, 400, id="infill at the least angle of a tie"),
    ],
)
def test_infill_and_blocks_flown_in_other_directions_are_gridded(centre, bearing, spacing, width):
    """The source lies under the added lines, 100 m or more from any of the main block's."""
    x, y, line = np.hstack([LINES, TIES, block(centre, bearing, spacing, width)])
    source = Dipole(
        east=centre.real, north=centre.imag, elevation=-120, moment=3e6, azimuth=0, plunge=90
    )
    values = forward([source], (x, y, 0), FIELD, channels=["b_d"])["b_d"]
    is_tie = (line >= 100) & (line < 200)
    assert layout_of(x, y, line).is_tie.tolist() == is_tie.tolist()
    grid, *_ = grid_of(x, y, line, values + 1000 * is_tie, cell=20)
    # On its axis a dipole's field is (μ0/4π) 2m/r³.
    assert np.nanmax(grid) == pytest.approx(100 * 2 * 3e6 / 120**3, rel=0.03)


def test_lines_under_infill_that_outnumbers_them_are_gridded_without_blanks():
    x, y, line = np.hstack([LINES, block(2000 + 2000j, 90, 20, 1600, length=1600)])
    grid, at_x, at_y = grid_of(x, y, line, x, cell=20)
    assert not layout_of(x, y, line).is_tie.any()
    assert np.isfinite(grid[(np.minimum(at_x, at_y) >= 0) & (np.maximum(at_x, at_y) <= 4000)]).all()


def test_each_of_two_blocks_has_its_own_ties():
    beside = block(6200 + 2000j, 90, 200, 4000, length=4000)
    its_ties = block(6200 + 2000j, 0, 1500, 3000, length=4000, first=300)
    x, y, line = np.hstack([LINES, TIES, beside, its_ties])
    layout = layout_of(x, y, line)
    assert layout.is_tie.tolist() == np.isin(line // 100, (1, 3)).tolist()
    assert layout.reach == 300


def test_a_tie_is_gridded_where_it_runs_on_beyond_the_lines():
    x, y, line = np.hstack([LINES, flown([-2100], length=6000, bearing=90, first=100)])
    is_tie = layout_of(x, y, line).is_tie
    assert is_tie[(line == 100) & (y < 4300)].all()
    assert not is_tie[y > 4700].any()


def test_a_tie_that_was_flown_twice_is_still_a_tie():
    x, y, line = np.hstack([LINES, TIES, flown([-2120], bearing=90, first=110)])
    assert layout_of(x, y, line).is_tie.tolist() == (line >= 100).tolist()


def test_a_single_line_gives_a_ribbon_within_its_own_range():
    x, y, line = flown([2000])
    values = tmi(x, y)
    grid, _, at_y = grid_of(x, y, line, values, cell=10)
    assert layout_of(x, y, line).is_ribbons
    assert np.abs(at_y[np.isfinite(grid)] - 2000).max() < 80
    assert (np.nanmin(grid), np.nanmax(grid)) == pytest.approx(
        (values.min(), values.max()), abs=0.03 * np.ptp(values)
    )


def test_stations_at_one_place_are_refused():
    with pytest.raises(ValueError, match="one place"):
        line_layout(np.ones(5), np.ones(5), np.zeros(5, int))


def test_the_cell_that_is_offered_fits():
    x, y, _ = LINES
    cell = cell_that_fits(x, y, 300, 10_000)
    assert 10_000 / 1.8 < Nodes.covering(x, y, 300, cell).count <= 10_000


def test_the_ties_of_a_real_survey_are_found():
    line, *degrees = np.loadtxt(
        shared_file("surveys/osborne/osborne_mine.csv"), delimiter=",", skiprows=1
    ).T[:3]
    x, y = metres(*degrees, (140.575, -22.095))
    line = np.unique(line, return_inverse=True)[1]
    runs_north = [np.ptp(y[line == n]) > np.ptp(x[line == n]) for n in range(line.max() + 1)]
    layout = line_layout(x, y, line)
    assert any(runs_north)
    assert layout.is_tie.tolist() == np.array(runs_north)[line].tolist()
    assert layout.spacing == pytest.approx(250, rel=0.05)


@pytest.mark.parametrize("shift", [0, 9000])
def test_lines_far_apart_each_give_a_ribbon(shift):
    x, y, line = flown([2000, 8000])
    x = x + shift * line
    values = tmi(x, y) + 500 * line
    grid, _, at_y = grid_of(x, y, line, values, cell=20)
    known = np.isfinite(grid)
    assert np.minimum(abs(at_y - 2000), abs(at_y - 8000))[known].max() < 250
    assert (grid[known].min(), grid[known].max()) == pytest.approx(
        (values.min(), values.max()), abs=0.03 * np.ptp(values)
    )
