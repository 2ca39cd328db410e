"""Small made-up surveys over known bodies, for fits."""

from dataclasses import replace

import numpy as np

from lodestone.core import (
    AemData,
    AemSystem,
    Conductor,
    Dipole,
    Ellipsoid,
    MagneticData,
    Pipe,
    Shell,
    Splinter,
    aem_response,
    fit_bodies,
    forward,
)
from support.physics import FIELD
from support.surveys import CONDUCTOR, ELLIPSOID, POSITION

EAST, NORTH = (
    axis.ravel() for axis in np.meshgrid(np.linspace(-500, 500, 17), np.linspace(-500, 500, 25))
)
AT = {"east": 20, "north": -30, "elevation": -180}
LENS = Ellipsoid(**AT, a=200, b=110, c=50, strike=40, dip=55, rake=30, susceptibility=0.3)
PIPE = Pipe(
    **AT | {"elevation": -70},
    radius=90,
    length=300,
    azimuth=120,
    plunge=65,
    remanence=4,
    rem_inc=30,
    rem_dec=200,
)
DIPOLE = Dipole(**AT, moment=2e7, azimuth=130, plunge=25, length=170)
PLATE = Conductor(**AT, radius=70, conductivity=5, strike=20, dip=65)
MOMENT = [*POSITION, "moment", "azimuth", "plunge", "length"]
SYSTEM = AemSystem.read("megatem")
TRUTHS = {
    "ellipsoid": (LENS, [name for name in ELLIPSOID if name != "susceptibility"]),
    "pipe": (PIPE, [*POSITION, "length", "azimuth", "plunge", "remanence", "rem_inc", "rem_dec"]),
    "dipole": (DIPOLE, MOMENT),
    "splinter": (Splinter(**vars(DIPOLE) | {"length": 280}), MOMENT),
    "shell": (Shell(**AT, radius=40, inner_radius=30, susceptibility=200), [*POSITION, "radius"]),
    "conductor": (PLATE, CONDUCTOR),
}
"""A body of each kind, with the parameters that these surveys resolve."""


def magnetic(bodies, channels=("tmi",), noise=0.0, seed=0, given=False, trend=1.0):
    clean, rng = forward(bodies, (EAST, NORTH, 50), FIELD, channels), np.random.default_rng(seed)
    sigma = {name: noise * np.abs(values).max() for name, values in clean.items()}
    observed = {
        name: values
        + trend * np.abs(values).max() * (3 + EAST / 2000)
        + rng.normal(0, sigma[name], EAST.size)
        for name, values in clean.items()
    }
    return MagneticData((EAST, NORTH, 50), FIELD, observed, sigma if given else None)


def airborne(conductors, noise=0.0, seed=0, start=1.5):
    stations, rng = (
        (np.tile(np.linspace(-500, 600, 23), 2), np.repeat([-120, 80], 23), 120),
        np.random.default_rng(seed),
    )
    clean = aem_response(conductors, stations, 90, SYSTEM, 1.5)
    rows = {f"{'xyz'[c]}_{w + 1:02d}": clean[:, w, c] for w in (3, 6, 9, 11) for c in (0, 2)}
    observed = {
        name: row + rng.normal(0, noise * np.ptp(row), row.size) for name, row in rows.items()
    }
    return AemData(stations, 90, SYSTEM, start, observed, regional=-1)


def value(body, name):
    return -body.elevation if name == "depth" else getattr(body, name)


def within_two_deviations(truth, free, plain):
    """For 100 draws of independent noise and each parameter, whether the truth lay so near."""
    scores = []
    for seed in range(100):
        data = (
            airborne([truth], 0.01, seed)
            if truth is PLATE
            else magnetic([truth], noise=0.004, seed=seed)
        )
        start = replace(truth, east=0, elevation=truth.elevation - 20)
        fit = fit_bodies([start], data, free, starts=1, plain=plain)
        scores.append(
            [(value(fit.bodies[0], n) - value(truth, n)) / fit.deviations[0][n] for n in free]
        )
    return np.abs(scores) < 2


def among_rocks(truth, channel, seed, contrast=15, scale=1.0):
    """Lines over the truth and 150 random spheres, with a level on each line, `scale` times as big.

    The truth's anomaly spans `contrast` times the others' RMS. Returns the scaled truth too.
    """
    rng = np.random.default_rng(seed)
    east, north = (
        v.ravel() for v in np.meshgrid(np.arange(-1200, 1201, 20), np.arange(-1200, 1201, 150))
    )
    stations = (east, north, 60.0)
    spheres = [
        Ellipsoid(
            east=rng.uniform(-2000, 2000),
            north=rng.uniform(-2000, 2000),
            elevation=-depth,
            **dict.fromkeys("abc", depth / 3),
            susceptibility=rng.uniform(0, 0.01),
            density=rng.normal(0, 100),
        )
        for depth in 10 ** rng.uniform(2, 3.2, 150)
    ]
    rocks = forward(spheres, stations, FIELD, channel)[channel]
    lines = np.unique(north, return_inverse=True)[1]
    rocks = (
        rocks / rocks.std()
        + rng.normal(0, 0.3, lines.max() + 1)[lines]
        + rng.normal(0, 0.02, len(east))
    )
    lengths = {p.name: getattr(truth, p.name) for p in truth.parameters() if p.unit == "m"}
    scaled = replace(truth, **{name: size * scale for name, size in lengths.items() if size})
    stations = [scale * each for each in stations]
    anomaly = forward([scaled], stations, FIELD, channel)[channel]
    observed = {channel: anomaly + rocks * np.ptp(anomaly) / contrast}
    return scaled, MagneticData(stations, FIELD, observed, lines=lines)
