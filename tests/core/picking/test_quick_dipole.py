"""Point sources recovered from their exact fields, with no ambient field given."""

import numpy as np
import pytest

from lodestone.core import AmbientField, Dipole, Ellipsoid, forward
from lodestone.core.picking.quick_dipole import Falloff, quick_dipole

PLACE = {"east": 0.3, "north": -0.2, "elevation": -0.8}
EAST, NORTH = (each.ravel() for each in np.meshgrid(np.arange(-3, 3, 0.5), np.arange(-3, 3, 0.15)))
STATIONS = np.array([EAST, NORTH, 0.4 + 0.05 * np.sin(NORTH)])


@pytest.mark.parametrize(
    ("channel", "falloff"),
    [
        ("tmi", Falloff()),
        ("b_e", Falloff()),
        ("b_nd", Falloff(3)),
        ("gradiometer", Falloff(2, 0.7)),
        ("g_d", Falloff(1)),
    ],
)
def test_a_point_source_is_found(channel, falloff):
    bodies = [
        Dipole(**PLACE, moment=0.3, azimuth=200, plunge=25),
        Ellipsoid(**PLACE, a=0.2, b=0.2, c=0.2, density=5000),
    ]
    field = AmbientField(50_000, -40, 25)
    values = forward(bodies, STATIONS, field, channel, baseline=0.7)[channel]
    found = quick_dipole(STATIONS, values + np.ptp(values) * EAST / 20, 0, 0, 3, falloff)
    assert found == pytest.approx((0.3, -0.2, 1.2, 1), abs=0.005)


def test_too_few_or_constant_readings_give_no_fit():
    assert quick_dipole(STATIONS[:, :10], NORTH[:10] + EAST[:10], 0, 0, 3, Falloff()) is None
    assert quick_dipole(STATIONS, 0 * EAST, 0, 0, 3, Falloff()) is None
