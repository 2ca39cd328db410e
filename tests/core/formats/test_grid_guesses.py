"""What is inferred about grids: their nodes, whether they are in degrees, and their sets."""

import numpy as np
import pytest

from lodestone.core.formats.grids.component_sets import common_name, named_companions
from lodestone.core.formats.grids.degrees import looks_like_degrees
from lodestone.core.formats.grids.lattice import find_lattice


@pytest.mark.parametrize(
    ("first", "step", "written"),
    [
        (431_200, 100 / 3, lambda x: x.round(1)),
        (431_200, 12.5, lambda x: x.round()),
        (135.2, 1 / 1200, lambda x: x.round(4)),
        (-0.3, 0.1, lambda x: x),
        (6_733_400.2, 12.3, lambda x: x.astype(np.float32).astype(float).round(2)),
        (431_200, 50, lambda x: x + np.random.default_rng(0).uniform(-0.05, 0.05, x.size)),
    ],
)
def test_nodes_are_found_through_rounding_and_gaps(first, step, written):
    column, row = np.indices((300, 200)).reshape(2, -1)
    # A diagonal corridor, with a wide gap in it.
    kept = (abs(1.5 * row - column) < 6) & ((column < 100) | (column > 140))
    column, row = column[kept], row[kept]
    lattice = find_lattice(written(first + step * column), written(first + 2 * step * row))
    np.testing.assert_array_equal([lattice.x.index, lattice.y.index], [column, row])
    assert (lattice.x.step, lattice.y.step) == pytest.approx((step, 2 * step), rel=1e-4)
    assert abs(lattice.x.first - first) < 0.03 * step


def test_points_that_are_not_nodes():
    random = np.random.default_rng(0)
    column, row = np.indices((30, 40)).reshape(2, -1)
    turned = 50 * (column + 1j * row) * np.exp(0.05j)
    for x, y in (
        random.integers(0, 1000, (2, 2000)),
        (turned.real.round(1), turned.imag.round(1)),
        (200 * column + random.normal(0, 5, row.size), 7 * row),  # flight lines
        (100 * column, 10 * row + column * 3 % 10),  # straight lines, staggered
        (row, row),
        (row, 0 * row),
    ):
        assert find_lattice(x.astype(float), y.astype(float)) is None


@pytest.mark.parametrize(
    ("west", "south", "cell", "columns", "rows", "is_degrees"),
    [
        (135.2, -27.4, 0.002, 4, 3, True),
        (112, -44, 1 / 120, 5000, 4000, True),
        (10, 45, 0.01, 300, 200, True),
        (250, 30, 1 / 12, 100, 100, True),
        (34, -1, 0.001, 2000, 2000, True),  # across the equator
        (-70, -30, 0.1, 50, 50, True),
        (-180, -90, 1, 361, 181, True),
        (0, -89.75, 0.5, 720, 360, True),
        (0, 0, 0.25, 201, 81, False),
        (100, 50, 0.25, 201, 81, False),
        (-25, -10, 0.25, 201, 81, False),
        (0.125, -20, 0.25, 200, 80, False),
        (40, 60, 0.1, 200, 200, False),
        (20, 20, 0.05, 200, 200, False),
        (0, 0, 0.01, 100, 100, False),
        (1000, 1000, 0.01, 100, 100, False),
        (431_200, 6_733_400, 50, 4, 3, False),
    ],
)
def test_degrees_are_told_from_local_metres(west, south, cell, columns, rows, is_degrees):
    transform = (west - cell / 2, cell, 0, south + (rows - 0.5) * cell, 0, -cell)
    assert looks_like_degrees(transform, columns, rows) == is_degrees


@pytest.mark.parametrize(
    ("names", "strangers", "common"),
    [
        ("A_GNE_2p67 A_gD_2P67 A_GUV_2p67", "A_GNE_2p20 B_GUV_2p67 A_DEM_2p67", "A_2p67"),
        ("HillTzz HillTxx HillTxy", "HillRTP Hill1VD HillTzz_1VD", "Hill"),
        ("b_x-final b_y-final", "tmi-final", "final"),
        ("NE_block_Bxx NE_block_Bz", "NW_block_Bxx", "NE_block"),
        ("gzz GXX", "dem", "folder"),
        ("A_TMI", "A_RTP A_Bx", "A_TMI"),
    ],
)
def test_a_set_is_found_by_its_names(tmp_path, names, strangers, common):
    (folder := tmp_path / "folder").mkdir()
    for name in f"{names} {strangers}".split():
        for ending in (".grd", ".grd.xml", ".gi"):
            (folder / (name + ending)).touch()
    paths = [folder / f"{name}.grd" for name in names.split()]
    assert (named_companions(paths[0]), common_name(paths)) == (paths[1:], common)
