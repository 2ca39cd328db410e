"""The example's third survey: a block with bodies to find, among dykes and uneven basement."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..core import AmbientField, Dipole, Ellipsoid, Pipe, Tabular, forward
from ..core.bodies import Body
from ..core.constants import Array

CENTRE = (560_000.0, 7_500_000.0)
_GROUND, _CLEARANCE = 310.0, 70.0
_PLACES = [(-2300, 1250), (1750, -950), (-650, -1500), (2500, 1500), (350, 700)]
_PLACE: list[dict[str, Any]] = [{"east": east, "north": north} for east, north in _PLACES]
HIDDEN: list[Body] = [
    Ellipsoid(
        **_PLACE[0], elevation=40, a=330, b=170, c=60, strike=20, dip=65, susceptibility=0.35
    ),
    Pipe(**_PLACE[1], elevation=205, radius=120, length=700, susceptibility=0.05),
    Ellipsoid(
        **_PLACE[2], elevation=90, a=240, b=140, c=70, strike=140, dip=50, susceptibility=0.15
    ),
    Pipe(
        **_PLACE[3], elevation=170, radius=140, length=900, remanence=1.2, rem_inc=60, rem_dec=185
    ),
    Ellipsoid(
        **_PLACE[4], elevation=0, a=260, b=200, c=110, strike=350, dip=70, susceptibility=0.08
    ),
]
_DYKE = Tabular(
    east=-900,
    north=0,
    elevation=240,
    width=25,
    strike_length=14_000,
    height=1500,
    strike=12,
    susceptibility=0.04,
)


def block_survey(field: AmbientField) -> tuple[Array, Array, dict[str, Array]]:
    """The stations' east and north about the centre, and their columns."""
    rng = np.random.default_rng(2)
    along, northings = np.arange(-4000.0, 4001, 25), np.arange(-2700.0, 2701, 150)
    line = np.repeat(np.arange(len(northings)), len(along))
    east = np.tile(along, len(northings)) * (-1) ** line
    north = northings[line]
    ground = _GROUND + 12 * np.sin(east / 900) * np.cos(north / 1100)
    clearance = _CLEARANCE + 4 * np.sin(east / 370 + line)
    places = rng.uniform((-5500, -4200, -900), (5500, 4200, -350), (150, 3)).tolist()
    basement = [
        Dipole(east=x, north=y, elevation=z, azimuth=6, plunge=-53, moment=rng.normal(0, 3e7))
        for x, y, z in places
    ]
    tmi = forward([*HIDDEN, _DYKE, *basement], (east, north, ground + clearance), field)["tmi"]
    columns = {"line": np.char.mod("%d", 2010 + 10 * line), "dem": ground, "radar_alt": clearance}
    return east, north, columns | {"tmi": tmi + rng.normal(0, 1, len(east))}
