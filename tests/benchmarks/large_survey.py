"""Synthetic surveys of any size, and ten bodies below them."""

import numpy as np

from support.layers import ON_MERIDIAN, UTM, write_layer

PER_LINE = 2000
AMBIENT = {"INTENSITY": 52000, "INCLINATION": -55, "DECLINATION": 6}
_COLUMNS = ("easting", "northing", "radalt", "dtm", "mag")


def _lines(stations):
    random, along = np.random.default_rng(1), 5.0 * np.arange(PER_LINE) - 5000
    count = stations // PER_LINE
    for index in range(count):
        noise = random.normal(size=(3, PER_LINE))
        x, y = ON_MERIDIAN[0] + along, ON_MERIDIAN[1] + 10000 * (index / count - 0.5) + 0 * along
        yield 1000 + index, np.column_stack([x, y, 80 + noise[0], 200 + noise[1], 10 * noise[2]])


def write_xyz(path, stations):
    with path.open("w") as file:
        file.write(f"/ {' '.join(_COLUMNS)}\n")
        for name, table in _lines(stations):
            np.savetxt(file, table, "%.2f", header=f"Line {name}", comments="")
    return str(path)


def write_csv(path, stations):
    with path.open("w") as file:
        file.write(f"line,{','.join(_COLUMNS)}\n")
        for name, table in _lines(stations):
            np.savetxt(file, table, f"{name}" + ",%.2f" * 5)
    return path


def write_bodies(path, middle=ON_MERIDIAN):
    """Five ellipsoids, three pipes and two dipoles."""
    rock = {"susceptibility": 0.2, "depth": 400, "ground": 200}
    kinds = [
        *[rock | {"kind": "ellipsoid", "a": 300, "b": 150, "c": 60, "strike": 20, "dip": 50}] * 5,
        *[rock | {"kind": "pipe", "radius": 150, "length": 600}] * 3,
        *[
            {
                "kind": "dipole",
                "depth": 100,
                "ground": 200,
                "moment": 1e6,
                "azimuth": 0,
                "plunge": 50,
            }
        ]
        * 2,
    ]
    return _in_a_row(path, kinds, middle)


def write_flat_bodies(path, middle=ON_MERIDIAN):
    """Five dykes, and five plunging prisms of eight sides."""
    rock = {"susceptibility": 0.1, "depth": 150, "ground": 200, "height": 600}
    dyke = {"kind": "tabular", "width": 30, "strike_length": 1500, "strike": 20, "dip": 60}
    turns = np.arange(8) * np.pi / 4
    star = np.tile([300, 180], 4) * np.array([np.sin(turns), np.cos(turns)])
    prism = {"kind": "prism", "vertices": str(star.T.tolist()), "azimuth": 70, "plunge": 65}
    return _in_a_row(path, [rock | dyke, rock | prism] * 5, middle)


def _in_a_row(path, kinds, middle):
    places = middle + np.column_stack([np.linspace(-3600, 3600, 10), [-150, 150] * 5])
    return write_layer(path, list(zip(places, kinds)), UTM)
