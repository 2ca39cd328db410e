"""A turned body in a turned ambient field has the same anomaly at turned stations."""

import dataclasses

import numpy as np
import pytest

from lodestone import core
from lodestone.core.bodies import KINDS
from lodestone.core.bodies.turning import AZIMUTHS, turned

PLACE = {"east": 0, "north": 0, "elevation": -30}
ROCK = {"susceptibility": 0.5, "k2": 0.1, "remanence": 5, "rem_inc": 20, **PLACE}
BODIES = [
    core.Ellipsoid(a=9, b=5, c=2, **ROCK),
    core.Ellipsoid(a=9, b=5, c=2, strike=40, dip=30, k_dip=50, **ROCK),
    core.Pipe(radius=5, length=20, azimuth=70, plunge=60, **ROCK),
    core.Pipe(radius=5, length=20, k_strike=20, **ROCK),
    core.Tabular(width=3, strike_length=30, height=10, strike=20, dip=70, **ROCK),
    core.Prism(vertices=[(-5, -4), (9, -2), (0, 6)], height=10, plunge=70, **ROCK),
    core.Plate(
        strike_length=20,
        dip_extent=9,
        strike=10,
        dip=60,
        conductivity_thickness=1,
        thickness=1,
        **ROCK,
    ),
    core.Dipole(moment=1e3, azimuth=100, plunge=10, length=3, **PLACE),
    core.Shell(radius=3, inner_radius=2, susceptibility=100, **PLACE),
]


@pytest.mark.parametrize("body", BODIES, ids=lambda body: body.kind)
def test_the_anomaly_turns_with_the_body(body):
    field = core.AmbientField(50_000, 55, -20)
    places = np.random.default_rng(0).normal(0, 30, (40, 2)) @ [1, 1j]
    moved = places * np.exp(-1j * np.radians(117))
    before = core.forward([body], (places.real, places.imag, np.zeros(40)), field)["tmi"]
    field = dataclasses.replace(field, declination=97)
    after = core.forward([turned(body, 117)], (moved.real, moved.imag, np.zeros(40)), field)["tmi"]
    np.testing.assert_allclose(after, before, atol=1e-6 * np.abs(before).max())


def test_every_angle_is_known_to_turn_or_not():
    angles = {p.name for kind in KINDS.values() for p in kind.parameters() if p.unit == "°"}
    assert angles - set(AZIMUTHS) == {"dip", "rake", "plunge", "rem_inc", "k_dip", "k_rake"}
