"""Readings along other axes, against the forward model along Lodestone's own."""

import numpy as np
import pytest

from lodestone.core import forward
from lodestone.core.components.conventions import AXES, Conventions
from lodestone.core.components.names import components_among
from support.physics import FIELD
from support.tensors import BODIES, delivered, flight_lines

STATIONS = flight_lines(600, 300)


def assert_converts(columns, axes, north, bearing):
    given = Conventions(components_among(list(columns), {}), north=north).with_axes(axes)
    converted = given.converted(columns, np.full(len(STATIONS[0]), bearing))
    assert len(converted) == len(columns)
    for channel, values in forward(BODIES, STATIONS, FIELD, converted).items():
        np.testing.assert_allclose(converted[channel], values, atol=1e-9, err_msg=channel)
    return given


@pytest.mark.parametrize("family", "bg")
@pytest.mark.parametrize("axes", AXES)
@pytest.mark.parametrize(("north", "bearing"), [("true", 0), ("grid", 2.5), ("grid", -130)])
def test_a_whole_vector_and_tensor(family, axes, north, bearing):
    assert_converts(delivered(BODIES, STATIONS, family, axes, bearing), axes, north, bearing)


@pytest.mark.parametrize("axes", ["NED", "ENU"])
@pytest.mark.parametrize("kept", ["xy uv", "xy xx yy", "xy xx zz", "xy yy zz", "xz yz zz"])
def test_part_of_a_tensor_is_turned_to_true_north(kept, axes):
    columns = delivered(BODIES, STATIONS, "g", axes, 20)
    given = assert_converts({f"G{e}": columns[f"G{e}"] for e in kept.split()}, axes, "grid", 20)
    assert given.unturned() == []


def test_components_without_a_partner_cannot_be_turned():
    given = Conventions({name: name for name in ("g_dd", "g_nd", "g_ne", "g_d", "b_n", "b_e")})
    assert given.unturned() == ["g_nd", "g_ne"]


def test_a_gravimeter_is_positive_down_beside_an_upward_tensor():
    given = Conventions({"g_d": "Bouguer", "g_nd": "Gnu"}, axes="ENU")
    assert (given.factor("g_d"), given.factor("g_nd")) == (1, -1)


def test_compass_names_keep_their_channels_and_units_follow_their_fields():
    assert Conventions({"g_nn": "GNN"}).with_axes("ENU").fields == {"g_nn": "GNN"}
    turned = Conventions({"b_nd": "Bxz"}, {"b_nd": "pT/m"}).with_axes("ENU")
    assert (turned.fields, turned.units) == ({"b_ed": "Bxz"}, {"b_ed": "pT/m"})


@pytest.mark.parametrize("family", "bg")
def test_the_curvature_is_half_the_difference_of_nn_and_ee(family):
    nn, ee, uv = forward(
        BODIES, STATIONS, FIELD, [f"{family}_{e}" for e in ("nn", "ee", "uv")]
    ).values()
    np.testing.assert_allclose(uv, (nn - ee) / 2)
    assert np.abs(uv).max() > 0.1
