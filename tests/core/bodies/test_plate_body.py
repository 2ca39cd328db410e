"""A plate as a solid: its place, its rock, its outlines and its handles."""

import numpy as np
import pytest

from lodestone.core import Plate, Tabular, describe, forward
from lodestone.core.bodies.records import Section
from lodestone.core.orientation import direction
from support.physics import FIELD

AT = {"east": 30, "north": -20, "elevation": -100}
PLATE = Plate(**AT, strike_length=400, dip_extent=200, strike=0, dip=60, conductivity_thickness=50)
ROCK = {"susceptibility": 0.6, "remanence": 4, "rem_inc": 20, "rem_dec": 70, "density": 900}
STATIONS = (np.linspace(-400, 500, 9), np.linspace(-200, 300, 9), 50)
CHANNELS = ["tmi", "b_ne", "g_d", "g_ed"]
SECTION = Section(direction(90, 0), np.array([50.0, 0, 0]), 500)
VIEW = np.array([SECTION.along, [0, 0, -1]])


def test_an_upright_and_a_level_plate_have_the_fields_of_tabular_bodies():
    upright = PLATE.changed(strike=40, dip=90, thickness=30, **ROCK)
    level = upright.changed(strike=0, dip=0)
    twins = (
        Tabular(**AT, strike=40, strike_length=400, width=30, height=200, **ROCK),
        Tabular(
            east=130, north=-20, elevation=-85, strike_length=400, width=200, height=30, **ROCK
        ),
    )
    for plate, tabular in zip((upright, level), twins):
        ours, theirs = (forward([each], STATIONS, FIELD, CHANNELS) for each in (plate, tabular))
        assert plate.top == tabular.top
        for name in CHANNELS:
            assert ours[name] == pytest.approx(theirs[name], rel=1e-8)


def test_a_raked_plate_has_the_gravity_of_points_that_fill_it():
    plate = PLATE.changed(strike=30, rake=25, thickness=30, density=900)
    nodes, weights = np.polynomial.legendre.leggauss(12)
    north, east, down = plate.filled((np.reshape(np.meshgrid(*[nodes] * 3), (3, -1)) + 1) / 2)
    masses = 900 * 400 * 200 * 30 * np.einsum("i,j,k", weights, weights, weights).ravel() / 8
    below = 150 + down
    cubes = ((30 + east - 200) ** 2 + (north - 20 - 90) ** 2 + below**2) ** 1.5
    expected = 6.6743e-11 * 1e5 * (masses * below / cubes).sum()
    assert forward([plate], (200, 90, 50), FIELD, ["g_d"])["g_d"] == pytest.approx(expected)


def test_rock_needs_a_thickness():
    with pytest.raises(ValueError, match="thickness must be greater than 0 m"):
        PLATE.changed(susceptibility=0.1)
    assert not forward([PLATE], STATIONS, FIELD)["tmi"].any()


def test_the_top_and_the_derived_values():
    thin, thick = (describe(PLATE.changed(thickness=each, rake=30), FIELD) for each in (0, 20))
    rise = 200 * np.sin(np.radians(30)) * np.sin(np.radians(60))
    assert thin["depth_to_top"] == pytest.approx(100 - rise)
    assert thick["depth_to_top"] == pytest.approx(100 - rise - 10 * np.cos(np.radians(60)))
    assert (thin["volume"], thin["bulk_conductivity"]) == (None, None)
    assert (thick["volume"], thick["bulk_conductivity"]) == (400 * 200 * 20, 2.5)


def test_a_hole_crosses_a_thin_plate_where_its_plane_is():
    down = np.array([[0.0, 0.0], [0.0, 0.0], [1.0, 1.0]])
    entries, exits = PLATE.passage(np.array([[0.0, 0], [50, 101], [-100, -100]]), down)
    assert (entries[0], exits[0]) == pytest.approx([100 + 50 * 3**0.5] * 2, abs=0.3)
    assert np.isinf(entries[1])


def test_the_plan_and_the_section():
    plan, upper = PLATE.outlines(np.array([direction(90, 0), direction(0, 0)]))
    assert np.ptp(plan, axis=1) == pytest.approx([100, 400], abs=0.2)
    assert upper[:, :2] == pytest.approx(np.array([[0, 0], [-200, 200]]))
    (ring,) = PLATE.changed(thickness=20).cut(VIEW, SECTION.through)
    area = (ring[0, :-1] * ring[1, 1:] - ring[0, 1:] * ring[1, :-1]).sum() / 2
    assert abs(area) == pytest.approx(200 * 20)
    assert PLATE.cut(VIEW, np.array([201.0, 0, 0])) == []


def test_each_handle_changes_its_own_value():
    plan, section = PLATE.plan_grips(), PLATE.section_grips(SECTION)
    assert plan["strike_length"].pulled(np.array([50.0, 9, 0])).strike_length == 500
    assert plan["dip"].pulled(np.array([0.0, -100, 0])) == PLATE.changed(dip=90)
    assert plan["dip"].pulled(np.array([0.0, 200, 0])) == PLATE.changed(dip=0, dip_extent=300)
    assert all(grip.at[0] == pytest.approx(50) for grip in section.values())
    assert section["dip_extent"].pulled(40 * direction(90, 60)).dip_extent == 240
    assert section["dip"].pulled(np.array([0, -section["dip"].at[1], 0])).dip == 90
    thick = section["thickness"].pulled(10 * PLATE.axes()[2])
    assert thick == PLATE.changed(thickness=20)
    assert thick.section_grips(SECTION)["thickness"].pulled(-15 * PLATE.axes()[2]) == PLATE
