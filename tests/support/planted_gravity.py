"""Dense bodies planted in Canobie's real gravity gradients: another site, channel and scale."""

import functools

import numpy as np

from lodestone.core import Ellipsoid, MagneticData, Pipe, forward
from support import shared_file
from support.planted import CLEARANCE, FIELD, Case

_CELL = 200.0  # m


@functools.cache
def canobie_grids():
    """The cells' east and north, and each grid's values there by its file's name."""
    folder = shared_file("surveys/canobie/FSF_GDD_2p67_final").parent
    grids = {f.name: np.fromfile(f, "<f4").reshape(381, 301) for f in sorted(folder.glob("*final"))}
    row, column = np.nonzero(grids["FSF_GDD_2p67_final"] > -1e30)
    values = {name: grid[row, column].astype(float) for name, grid in grids.items()}
    return _CELL * column, -_CELL * row, values


@functools.cache
def canobie(channels):
    """Rows of east, north, g_dd and the channels."""
    east, north, grids = canobie_grids()
    names = (f"FSF_G{channel[2:].upper()}_2p67_final" for channel in ("g_dd", *channels))
    return np.array([east, north, *map(grids.get, names)])


def _lumps(body, size, rng):
    """Four smaller masses about a body's upper part, none of which rises above its top."""
    lumps = []
    for _ in range(4):
        (a, b, c), (east, north) = size * rng.uniform(0.3, 0.8, 3), rng.normal(0, 0.6 * size, 2)
        rock = {"density": body.density * rng.uniform(0.3, 1), "strike": rng.uniform(0, 360)}
        lump = Ellipsoid(east=east, north=north, elevation=0, a=a, b=b, c=c, **rock)
        lumps.append(lump.changed(elevation=body.top - lump.top - size * rng.uniform(0, 1)))
    return lumps


def dense_body(seed, channels=("g_dd",), irregular=False):
    """A pipe for an even seed, else a dipping ellipsoid, 8 to 30 times as strong as its ground.

    That strength, and the click, are those of g_dd. The survey's flying height is not known, and is
    taken as Osborne's.
    """
    rng = np.random.default_rng(seed)
    survey = canobie(channels)
    while True:
        site = survey[:2, rng.integers(survey.shape[1])] + rng.uniform(-100, 100, 2)
        near = survey[:, np.hypot(*(survey[:2] - site[:, None])) < 6000]
        stations = (near[0] - site[0], near[1] - site[1], CLEARANCE)
        rock = {"east": 0, "north": 0, "elevation": 0, "density": rng.uniform(200, 1000)}
        size = rng.uniform(200, 600)
        if seed % 2:
            shape = {"a": 2 * size, "b": size * rng.uniform(1, 1.6), "c": size / 2}
            body = Ellipsoid(**rock, **shape, strike=rng.uniform(0, 360), dip=rng.uniform(35, 90))
        else:
            body = Pipe(**rock, radius=size, length=rng.uniform(800, 2500))
        body = body.changed(elevation=-rng.uniform(150, 500) - body.top)
        bodies = [body, *(_lumps(body, size, rng) if irregular else ())]
        anomalies = forward(bodies, stations, FIELD, ["g_dd", *channels])
        anomaly = anomalies["g_dd"]
        if 8 < np.ptp(anomaly) / near[2, np.hypot(*stations[:2]) < 2500].std() < 30:
            click = tuple(each[anomaly.argmax()] for each in stations[:2])
            observed = {name: real + anomalies[name] for name, real in zip(channels, near[3:])}
            return Case(bodies, MagneticData(stations, FIELD, observed), click, 0)
