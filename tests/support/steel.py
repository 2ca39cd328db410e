"""A small walked survey over iron balls, whose depths and masses are known."""

import csv

import numpy as np
from osgeo import gdal

from lodestone.core import Ellipsoid, forward
from support.physics import FIELD
from support.workbench import at

HEIGHT, GROUND = 0.4, 30.0
BALLS = [
    Ellipsoid(
        east=east,
        north=north,
        elevation=GROUND - depth,
        **dict.fromkeys("abc", radius),
        susceptibility=1000,
        demagnetize=True,
    )
    for east, north, depth, radius in ((-3, 2, 0.6, 0.15), (3.2, 1, 0.4, 0.1), (0, -3, 0.3, 0.06))
]
MASSES = [7870 * 4 / 3 * np.pi * ball.a**3 for ball in BALLS]


def steel_rows(place=at):
    """Lines 0.5 m apart, with 0.3 nT of noise. `place` gives a station's coordinates."""
    axes = np.meshgrid(np.arange(-6, 6.1, 0.5), np.arange(-6, 6.1, 0.25), indexing="ij")
    east, north = (each.ravel() for each in axes)
    tmi = forward(BALLS, (east, north, GROUND + HEIGHT), FIELD)["tmi"]
    tmi += np.random.default_rng(0).normal(0, 0.3, tmi.size)
    return [
        (place(x, y), {"Line": f"L{x}", "RadAlt": HEIGHT, "DTM": GROUND, "MAG_LEV": value})
        for x, y, value in zip(east, north, tmi)
    ]


def read_table(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def read_points(path, driver):
    """The fields of each point, with its longitude and latitude, as one of GDAL's drivers reads."""
    dataset = gdal.OpenEx(str(path), gdal.OF_VECTOR, allowed_drivers=[driver])
    return [
        {name.lower(): value for name, value in feature.items().items()}
        | {"place": feature.geometry().GetPoint()[:2]}
        for feature in dataset.GetLayer(0)
    ]
