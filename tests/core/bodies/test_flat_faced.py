"""Tabular bodies and prisms: against other codes, and where closed forms usually fail."""

import numpy as np
import pytest

from lodestone.core import Dipole, Pipe, Prism, Tabular, describe
from lodestone.core.constants import NT_PER_A_M
from lodestone.core.orientation import direction
from lodestone.core.overlap import overlaps
from support.flat_faced import ELL, REFERENCES, body_of
from support.physics import FIELD, ORIGIN, assert_close, channel, tensor, vector

ROCK = {"remanence": 3, "rem_inc": 40, "rem_dec": 70, "density": 500}
SHEET = Tabular(**ORIGIN, **ROCK, width=20, strike_length=300, height=100, dip=45)
BLOCK = SHEET.changed(dip=90)
SECTION = np.array([[0.0, 1, 0], [0, 0, -1]])


def everything(bodies, point):
    return [f(bodies, point, prefix) for f in (vector, tensor) for prefix in "bg"]


def assert_same(bodies, others, point, relative, other_point=None):
    expected = everything(others, point if other_point is None else other_point)
    for ours, theirs in zip(everything(bodies, point), expected):
        assert_close(ours, theirs, relative)


def area(ring):
    x, y = ring
    return abs(x[:-1] @ y[1:] - y[:-1] @ x[1:]) / 2


@pytest.mark.parametrize("case", REFERENCES["uniform"], ids=lambda case: case["name"])
def test_magpylibs_meshes_and_harmonicas_prisms_agree(case):
    body = body_of(case)
    north, east, down = np.transpose(case["stations"])
    assert body.contains(east, north, -down).any()
    for quantity in {"b", "b_tensor", "g", "g_tensor"} & case.keys():
        function = tensor if "tensor" in quantity else vector
        ours = np.moveaxis(function([body], (north, east, down), quantity[0]), -1, 0)
        pairs = [pair for pair in zip(ours, case[quantity]) if pair[1] is not None]
        assert len(pairs) >= 12
        for pair in pairs:
            assert_close(*pair, 1e-6)


def test_a_many_sided_prism_tends_to_the_pipe():
    pipe = Pipe(**ORIGIN, **ROCK, radius=50, length=120)
    errors = []
    for sides in (20, 200, 2000):
        corners = [50 * direction(turn, 0)[:2] for turn in np.arange(sides) * 360 / sides]
        prism = Prism(**ORIGIN, **ROCK, vertices=corners, height=120)
        for point in ([70, 20, -30], [10, 5, 40], [0, 400, 300]):
            assert_same([prism], [pipe], point, 25 / sides**2)
        errors.append(channel([prism], [9, 9, -40], "tmi") - channel([pipe], [9, 9, -40], "tmi"))
    assert errors[0] / errors[1] == pytest.approx(100, rel=0.02)


@pytest.mark.parametrize(
    "point",
    [
        [20, 90, 0],  # in the plane of the top
        [20, -90, 100],  # of the base
        [150, -60, 30],  # of an end
        [40, 10, -50],  # of a wall
        [400, 10, 0],  # in line with an edge of the top
        [150, 10, -70],  # with a rib
        [150, 10, 300],
    ],
)
def test_nothing_is_singular_in_a_faces_plane_or_in_line_with_an_edge(point):
    for nudge in np.array([[1, 2, 3], [-3, -1, -2]]) * 1e-8:
        assert_same([BLOCK], [BLOCK], point, 1e-7, point + nudge)


@pytest.mark.parametrize("point", [[0, 10, 0], [150, 10, 0], [150, 60, 50], [-150, 95, 100]])
def test_on_an_edge_the_field_is_nan(point):
    for name in ("tmi", "b_dd", "g_dd"):
        assert np.isnan(channel([SHEET], point, name))
        assert np.isfinite(channel([SHEET], np.add(point, [1e-5, 2e-5, 3e-5]), name))


def test_a_sheet_ten_thousand_times_longer_than_thick_is_a_layer_of_dipoles():
    sheet = SHEET.changed(width=0.1, strike_length=1000, height=500, strike=30, dip=50)
    nodes, weights = np.polynomial.legendre.leggauss(40)
    down_dip = direction(120, 50) * 500 / np.sin(np.radians(50))
    dipoles = []
    for s, of_s in zip(nodes, weights):
        for t, of_t in zip(nodes, weights):
            north, east, down = 500 * s * direction(30, 0) + (t + 1) / 2 * down_dip
            moment = 3 * (0.1 * 1000 * 500) * of_s * of_t / 4
            place = {"east": east, "north": north, "elevation": -down}
            dipoles.append(Dipole(**place, moment=moment, azimuth=70, plunge=40))
    points = np.outer([0.3, -0.5, -0.8], [300, 3e3, 1.2e4, 3e4, 1e6, 1e8])
    for function in (vector, tensor):
        ours, theirs = (np.moveaxis(function(each, points), -1, 0) for each in ([sheet], dipoles))
        for pair in zip(ours, theirs):
            assert_close(*pair, 1e-7)


@pytest.mark.parametrize("distance", np.geomspace(1e4, 1e9, 11))
def test_far_away_a_prism_is_a_dipole_and_a_point_mass(distance):
    cross = [(1, 1), (1, 3), (-1, 3), (-1, 1), (-3, 1), (-3, -1)]
    vertices = 10 * np.vstack([cross, np.negative(cross)])
    prism = Prism(east=0, north=0, elevation=25, **ROCK, vertices=vertices, height=50)
    dipole = Dipole(**ORIGIN, moment=3 * 2000 * 50, azimuth=70, plunge=40)
    toward = direction(200, -25)
    limit = (60 / distance) ** 2 + 1e-8
    for function in (vector, tensor):
        assert_close(*(function([each], distance * toward) for each in (prism, dipole)), limit)
    pull = 6.6743e-11 * 500 * 2000 * 50 / distance**2 * 1e5
    assert_close(vector([prism], distance * toward, "g"), -pull * toward, limit)


def test_normal_b_and_tangential_h_cross_a_wall():
    normal = direction(90, -45)
    on_wall = np.array([20, 10 + 40, 40])
    m = NT_PER_A_M * SHEET.magnetization(FIELD)
    within, beyond = (vector([SHEET], on_wall + side * 1e-8 * normal) for side in (-1, 1))
    assert_close(within, beyond + m - normal * (m @ normal), 1e-7)


@pytest.mark.parametrize("point", [[5, 3, 60], [0, 0, 20], [70, 80, -10]])
def test_a_block_is_the_sum_of_its_parts_even_on_their_shared_level(point):
    parts = [BLOCK.changed(height=60), BLOCK.changed(elevation=-60, height=40)]
    assert_same(parts, [BLOCK], point, 1e-10)


def test_anisotropy_follows_the_sheets_own_plane():
    flat = {"remanence": 0, "susceptibility": 0.01, "k3": 0, "demagnetize": False}
    normal, h = direction(90, -45), FIELD.magnetizing
    expected = 0.01 * (h - normal * (h @ normal))
    assert SHEET.changed(**flat).magnetization(FIELD) == pytest.approx(expected)


def test_volumes_and_thickness():
    values = describe(SHEET.changed(susceptibility=0.1), FIELD, ground=30)
    assert (values["volume"], values["depth_to_top"]) == pytest.approx((20 * 300 * 100, 30))
    assert (values["thickness"], values["k_thickness"]) == pytest.approx((200**0.5, 2**0.5))
    prism = Prism(**ORIGIN, vertices=ELL, height=10, plunge=30)
    assert describe(prism, FIELD)["volume"] == pytest.approx((200 * 70 + 70 * 140) * 10)


def test_a_body_in_a_prisms_bay_does_not_overlap_it():
    prism = Prism(**ORIGIN, vertices=ELL, height=100)
    pipe = Pipe(east=60, north=90, elevation=0, radius=40, length=100)
    assert list(overlaps([prism, pipe])) == []
    assert list(overlaps([prism, pipe.changed(north=10)])) == [(0, 1, pytest.approx(0.5, abs=0.03))]


@pytest.mark.parametrize("plan", [[[0, 1, 0], [1, 0, 0]], [[0, 1, 0], [-1, 0, 0]]])
def test_in_plan_a_sheet_shows_its_top_and_all_that_lies_below(plan):
    rings = SHEET.changed(strike=70).outlines(np.array(plan, dtype=float))
    assert list(map(area, rings)) == pytest.approx([20 * 300, 120 * 300])
    assert area(SHEET.outlines(SECTION)[0]) == pytest.approx(20 * 100)


def test_a_section_cuts_a_concave_prism_into_its_parts():
    u = [(-30, -30), (30, -30), (30, 30), (10, 30), (10, 0), (-10, 0), (-10, 30), (-30, 30)]
    prism = Prism(**ORIGIN, vertices=u, height=100)
    through = np.array([15.0, 0, 0])
    assert list(map(area, prism.cut(SECTION, through))) == pytest.approx([2000, 2000])
    # As it plunges north, the section passes from its arms into its back 15 m down, and out at 45.
    (ring,) = prism.changed(plunge=45).cut(SECTION, through)
    assert area(ring) == pytest.approx(40 * 15 + 60 * 30)
    assert prism.cut(SECTION, np.array([31.0, 0, 0])) == []


@pytest.mark.parametrize(
    ("vertices", "cause"),
    [
        ([(0, 0), (9, 9), (9, 0), (0, 9)], "crosses itself: the side from vertex 1 to 2 .* 3 to 4"),
        ([(0, 0), (8, 0), (8, 8), (4, 0), (0, 8)], "crosses itself"),
        ([(0, 0), (9, 0), (5, 0)], "crosses itself"),
        ([(0, 0), (9, 9), (0, 0)], "only 2 differ"),
        ([(0, 0), (9, np.nan), (9, 0)], "finite"),
        ([(0, 0, 0), (9, 9, 0), (9, 0, 0)], "pairs of east and north"),
        ([(0, 0), (9,), (9, 0)], "pairs of east and north"),
        ("0 0, 9 9, 9 0", "pairs of east and north"),
        (None, "missing"),
    ],
)
def test_a_bad_outline_is_refused_by_name(vertices, cause):
    with pytest.raises(ValueError, match=f"prism 'plug': vertices .*{cause}"):
        Prism(**ORIGIN, vertices=vertices, height=5, name="plug")


def test_repeated_and_closing_vertices_are_dropped_and_those_in_line_kept():
    square = [(0, 0), (5, 0), (9, 0), (9, 9), (0, 9)]
    untidy = Prism(**ORIGIN, **ROCK, vertices=[*square[:2], *square[1:], square[0]], height=5)
    assert untidy.vertices == tuple(square)
    block = Tabular(east=4.5, north=4.5, elevation=0, **ROCK, width=9, strike_length=9, height=5)
    assert_same([untidy], [block], [3, 20, -4], 1e-11)


def test_level_axes_are_refused():
    for dip in (0, 180):
        with pytest.raises(ValueError, match="dip must be greater than 0 and less than 180°"):
            SHEET.changed(dip=dip)
    with pytest.raises(ValueError, match="plunge must be greater than 0 and at most 90°"):
        Prism(**ORIGIN, vertices=ELL, height=5, plunge=0)
