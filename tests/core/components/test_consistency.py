"""Mistaken units and axes are found from the data, and right ones are left alone."""

import numpy as np
import pytest

from lodestone.core import forward
from lodestone.core.components.consistency import find_mismatch
from lodestone.core.components.conventions import Conventions
from lodestone.core.components.names import components_among
from support.physics import FIELD
from support.planted_gravity import canobie_grids
from support.tensors import BODIES, ELEMENTS, delivered, flight_lines

STATIONS = flight_lines()


def survey(family, kept=ELEMENTS, axes="NED", bearing=0.0, stations=STATIONS):
    """Columns with a level and 2% of noise."""
    rng = np.random.default_rng(0)
    whole = delivered(BODIES, stations, family, axes, bearing)
    columns = {name: values for name, values in whole.items() if name[1:] in kept}
    return {n: v + np.abs(v).max() * rng.normal(0.3, 0.02, len(v)) for n, v in columns.items()}


def mismatch_of(columns, bearing=0.0, stations=STATIONS, fields=None):
    given = Conventions(fields or components_among(list(columns), {}))
    return find_mismatch(stations, columns, given, np.full(len(stations[0]), bearing))


@pytest.mark.parametrize("family", "bg")
def test_right_conventions_pass(family):
    assert mismatch_of(survey(family, (*ELEMENTS, "uv", "z")), bearing=2) is None


@pytest.mark.parametrize(
    ("family", "kept", "axes"),
    [
        ("b", ELEMENTS, "ENU"),
        ("g", ELEMENTS, "END"),
        ("b", ELEMENTS, "NEU"),
        ("g", ("xy", "uv"), "ENU"),
        ("b", ("x", "y", "z"), "ENU"),
    ],
)
def test_other_axes_are_found(family, kept, axes):
    fix = mismatch_of(survey(family, kept, axes)).fix
    assert (fix.axes, fix.north, fix.units) == (axes, "true", {})


def test_grid_north_is_found_where_it_is_far_from_true():
    fix = mismatch_of(survey("g", axes="ENU", bearing=35), bearing=35).fix
    assert (fix.axes, fix.north) == ("ENU", "grid")


def test_a_tensor_in_picotesla_beside_a_vector():
    columns = survey("b", ("x", "y", "z", *ELEMENTS))
    fix = mismatch_of({n: v * (1000 if len(n) == 3 else 1) for n, v in columns.items()}).fix
    assert (fix.factor("b_dd"), fix.factor("b_d")) == (0.001, 1)


def test_a_vertical_gradient_that_is_taken_upward():
    tmi, down = forward(BODIES, STATIONS, FIELD, ["tmi", "tmi_d"]).values()
    fix = mismatch_of({"a": tmi, "b": -down}, fields={"tmi": "a", "tmi_d": "b"}).fix
    assert (fix.factor("tmi"), fix.factor("tmi_d")) == (1, -1)


def test_one_reversed_component():
    columns = survey("g")
    assert mismatch_of(columns | {"Gxy": -columns["Gxy"]}).fix.units == {"g_ne": "−E"}


def test_exchanged_fields_have_no_fix():
    columns = survey("b")
    mismatch = mismatch_of(columns | {"Bxy": columns["Bxz"], "Bxz": columns["Bxy"]})
    assert (mismatch.fix, mismatch.is_trace) == (None, False)


def test_the_trace_is_checked_even_on_one_line():
    line = tuple(each[STATIONS[1] == 0] for each in STATIONS)
    columns = survey("g", stations=line)
    assert mismatch_of(columns, stations=line) is None
    mismatch = mismatch_of(columns | {"Gzz": -columns["Gzz"]}, stations=line)
    assert (mismatch.channels, mismatch.is_trace) == (["g_nn", "g_ee", "g_dd"], True)


@pytest.mark.parametrize("value", [0.0, 7.0, np.nan])
def test_an_empty_channel_is_no_contradiction(value):
    columns = survey("g", ("xy", "uv"))
    assert mismatch_of(columns | {"Guv": np.full(len(STATIONS[0]), value)}) is None


def test_canobies_gravity_is_in_micrometres_per_second_squared():
    east, north, grids = canobie_grids()
    stations = (east, north, np.zeros(len(east)))
    fix = mismatch_of(grids, stations=stations).fix
    assert (fix.axes, fix.units) == ("NED", {"g_d": "µm/s²"})
    assert find_mismatch(stations, grids, fix, stations[2]) is None
