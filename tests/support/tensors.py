"""Vectors and tensors as contractors deliver them, made by turning whole matrices."""

import numpy as np

from lodestone.core import Ellipsoid, Pipe, forward
from support.physics import FIELD

_DIRECTIONS = {"N": (1, 0, 0), "E": (0, 1, 0), "D": (0, 0, 1), "U": (0, 0, -1)}
ELEMENTS = ("xx", "xy", "xz", "yy", "yz", "zz")
BODIES = [
    Pipe(
        east=100,
        north=50,
        elevation=-80,
        radius=100,
        length=500,
        susceptibility=0.1,
        remanence=3,
        rem_inc=40,
        rem_dec=100,
        density=500,
    ),
    Ellipsoid(
        east=-500,
        north=300,
        elevation=-300,
        a=400,
        b=200,
        c=50,
        strike=30,
        dip=60,
        susceptibility=0.5,
        density=900,
    ),
]


def flight_lines(spacing=100.0, step=30.0, half=1200.0):
    """The east, north and up of stations on a drape about 80 m above a ground at 0."""
    along, across = np.arange(-half, half + 1, step), np.arange(-half, half + 1, spacing)
    east, north = (each.ravel() for each in np.meshgrid(along, across))
    return east, north, 80 + 8 * np.sin(east / 300 + north)


def delivered(bodies, stations, family, axes="NED", grid_north=0.0):
    """Columns such as Gx, Gxy and Guv, along axes whose north is `grid_north` from true north."""
    names = [f"{family}_{each}" for each in ("n", "e", "d", "nn", "ne", "nd", "ee", "ed", "dd")]
    n, e, d, nn, ne, nd, ee, ed, dd = forward(bodies, stations, FIELD, names).values()
    cosine, sine = np.cos(np.radians(grid_north)), np.sin(np.radians(grid_north))
    to_grid = np.array([[cosine, sine, 0], [-sine, cosine, 0], [0, 0, 1]])
    matrix = np.array([_DIRECTIONS[letter] for letter in axes]) @ to_grid
    vector = matrix @ np.array([n, e, d])
    whole = np.array([[nn, ne, nd], [ne, ee, ed], [nd, ed, dd]])
    tensor = np.einsum("ia,jb,abs->ijs", matrix, matrix, whole)
    columns = dict(zip("xyz", vector))
    columns |= {pair: tensor["xyz".index(pair[0]), "xyz".index(pair[1])] for pair in ELEMENTS}
    columns["uv"] = (columns["xx"] - columns["yy"]) / 2
    return {family.upper() + name: values for name, values in columns.items()}
