"""The example's magnetic tensor survey, in a contractor's names, unit and axes."""

from __future__ import annotations

import numpy as np

from ..core import AmbientField, Ellipsoid, Pipe, forward
from ..core.bodies import Body
from ..core.constants import Array

CENTRE = (470_000.0, 7_600_000.0)
UNIT = "pT/m"
_GROUND, _CLEARANCE = 240.0, 50.0
_NOISE = 20.0  # pT/m
HIDDEN: list[Body] = [
    Pipe(
        east=120,
        north=-40,
        elevation=150,
        radius=70,
        length=500,
        susceptibility=0.01,
        remanence=3,
        rem_inc=35,
        rem_dec=120,
    ),
    Ellipsoid(
        east=-850, north=520, elevation=0, a=260, b=120, c=50, strike=40, dip=70, susceptibility=0.1
    ),
]
# Its x is east, y north and z up, so an element with one z has the opposite sign.
_ELEMENTS = {
    "Bxx": ("b_ee", 1),
    "Bxy": ("b_ne", 1),
    "Bxz": ("b_ed", -1),
    "Byy": ("b_nn", 1),
    "Byz": ("b_nd", -1),
    "Bzz": ("b_dd", 1),
}
UNITS = dict.fromkeys(_ELEMENTS, UNIT)


def tensor_survey(field: AmbientField) -> tuple[Array, Array, dict[str, Array]]:
    """The stations' east and north about the centre, and their columns."""
    rng = np.random.default_rng(4)
    along, northings = np.arange(-1200.0, 1201, 20), np.arange(-800.0, 801, 80)
    line = np.repeat(np.arange(len(northings)), len(along))
    east = np.tile(along, len(northings)) * (-1) ** line
    north = northings[line]
    ground = _GROUND + 6 * np.sin(east / 600) * np.cos(north / 800)
    clearance = _CLEARANCE + 3 * np.sin(east / 290 + line)
    channels = [channel for channel, _ in _ELEMENTS.values()]
    tensor = forward(HIDDEN, (east, north, ground + clearance), field, channels)
    columns = {"line": np.char.mod("%d", 3010 + 10 * line), "dem": ground, "radar_alt": clearance}
    for name, (channel, sign) in _ELEMENTS.items():
        columns[name] = 1000 * sign * tensor[channel] + rng.normal(0, _NOISE, len(east))
    return east, north, columns
