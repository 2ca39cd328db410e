"""A stack of bodies gives, in one call, what its bodies give one by one."""

import numpy as np
import pytest

from lodestone.core import Dipole, Ellipsoid, Pipe, Plate, Prism, Shell, Splinter, Tabular
from lodestone.core.bodies.stack import are_valid, members, rows_of, stack_of, with_values
from lodestone.core.kernels.fields import Quantity
from lodestone.core.potential_fields import fields_at, placed_kernels
from support.physics import FIELD

ALL = frozenset(Quantity)


def drawn(name, rng):
    def sizes(*names):
        return {each: 10 ** rng.uniform(1, 2.7) for each in names}

    def angles(*names):
        return {
            each: rng.uniform(5, 85) + 90 * (each != "plunge") * rng.integers(2) for each in names
        }

    at = dict(zip(("east", "north", "elevation"), rng.normal(0, 50, 3)))
    rock = at | {"susceptibility": rng.uniform(0, 2), "density": rng.normal(0, 300)}
    rock |= {"remanence": rng.uniform(0, 5), "rem_inc": rng.uniform(-90, 90), "rem_dec": 40}
    line = at | angles("azimuth", "plunge") | {"moment": rng.uniform(1e5, 1e6), "polarizability": 9}
    pipe = (
        rock | angles("azimuth", "plunge") | {"radius": rng.uniform(100, 200), "demagnetize": True}
    )
    shape = sizes("a", "b", "c") | angles("strike", "dip", "rake")
    slab = angles("strike", "dip")
    corners = np.array([(-3, -2), (3, -2), (0.5, 0.4), (2, 3), (-3, 2)])[:: rng.choice([1, -1])]
    return {
        "ellipsoid": lambda: Ellipsoid(**rock, **shape),
        "anisotropic": lambda: Ellipsoid(
            **rock, **shape, k2=rng.uniform(), k_dip=rng.uniform(0, 90)
        ),
        "pipe": lambda: Pipe(**pipe, **sizes("length")),
        "bottomless ring": lambda: Pipe(**pipe, inner_radius=rng.choice([0, 60])),
        "tabular": lambda: Tabular(**rock, **slab, **sizes("width", "strike_length", "height")),
        "far tabular": lambda: Tabular(**rock, **slab, width=0.1, strike_length=0.3, height=0.2),
        "prism": lambda: Prism(
            **rock, **sizes("height"), **angles("plunge"), vertices=corners * rng.uniform(20, 90)
        ),
        "plate": lambda: Plate(
            **rock,
            **slab,
            **sizes("strike_length", "dip_extent", "thickness"),
            rake=20,
            conductivity_thickness=9,
        ),
        "dipole": lambda: Dipole(**line, length=rng.choice([0, 80])),
        "point": lambda: Dipole(**line),
        "splinter": lambda: Splinter(**line, **sizes("length")),
        "shell": lambda: Shell(**at, radius=rng.uniform(50, 90), inner_radius=40, susceptibility=9),
    }[name]()


@pytest.mark.parametrize(
    "name",
    [
        *("ellipsoid", "anisotropic", "pipe", "bottomless ring", "tabular", "far tabular"),
        *("prism", "dipole", "point", "splinter", "shell", "plate"),
    ],
)
def test_a_stack_has_the_fields_and_the_values_of_its_bodies(name):
    rng = np.random.default_rng(0)
    bodies = [drawn(name, rng) for _ in range(7)]
    stack = stack_of(bodies)
    stations = list(rng.normal(0, 150, (3, 200)))  # Some lie inside the bodies.
    with np.errstate(all="ignore"):
        together = fields_at(placed_kernels(stack, FIELD, ALL), stations, ALL, (7, 200))
        for row, body in enumerate(bodies):
            alone = fields_at(placed_kernels(body, FIELD, ALL), stations, ALL, (200,))
            for quantity, expected in alone.items():
                rounding = 1e-9 * np.nanmax(np.abs(expected))
                assert together[quantity][:, row] == pytest.approx(
                    expected, abs=rounding, nan_ok=True
                )
    assert stack.top == pytest.approx([body.top for body in bodies])
    moments = np.array([body.dipole_moment(FIELD) for body in bodies])
    assert stack.dipole_moment(FIELD) == pytest.approx(moments)
    assert members(rows_of(stack, [4, 1])) == [bodies[4], bodies[1]]


def test_invalid_bodies_of_a_stack_are_marked():
    ring = Pipe(east=0, north=0, elevation=0, radius=50, inner_radius=40)
    changes = {"radius": np.array([50, 30, 50, np.nan]), "plunge": np.array([90.0, 90, 91, 90])}
    stack = with_values(stack_of([ring] * 4), changes)
    assert are_valid(stack, changes).tolist() == [True, False, False, False]
