"""Dense bodies planted in Canobie's real gravity gradients: another site, channel and scale."""

import functools

import numpy as np

from lodestone.core import Ellipsoid, MagneticData, Pipe, forward
from support import shared_file
from support.planted import CLEARANCE, FIELD, Case

_CELL = 200.0  # m


@functools.cache
def canobie():
    """Rows of east, north and g_dd. Its flying height is not known, and is taken as Osborne's."""
    values = np.fromfile(shared_file("surveys/canobie/FSF_GDD_2p67_final"), "<f4").reshape(381, 301)
    row, column = np.nonzero(values > -1e30)
    return np.array([_CELL * column, -_CELL * row, values[row, column]])


def dense_body(seed):
    """A pipe for an even seed, else a dipping ellipsoid, 8 to 30 times as strong as its ground."""
    rng = np.random.default_rng(seed)
    survey = canobie()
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
        anomaly = forward([body], stations, FIELD, "g_dd")["g_dd"]
        if 8 < np.ptp(anomaly) / near[2, np.hypot(*stations[:2]) < 2500].std() < 30:
            click = tuple(each[anomaly.argmax()] for each in stations[:2])
            return Case(
                [body], MagneticData(stations, FIELD, {"g_dd": near[2] + anomaly}), click, 0
            )
