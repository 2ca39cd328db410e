"""How long fits take, from rough guesses, on the real surveys where they are at hand."""

import resource
import time

import numpy as np

from lodestone.core import Dipole, MagneticData, fit_bodies, fit_target, forward
from report import heading, needing_data, row
from support import surveys
from support.physics import FIELD

_LONG = 10  # s


def timed(what, most, guesses, data, free, ground=0, plain=False):
    """Reports the better time of two turns at a fit, and returns the fit."""
    seconds = np.inf
    for _ in range(2):
        start = time.perf_counter()
        fit = fit_bodies(guesses, data, free, ground=ground, plain=plain)
        seconds = min(seconds, time.perf_counter() - start)
        if _LONG < seconds <= most:
            break  # A second long turn could not change the verdict.
    what += ", plain" * plain
    row(f"{what}, {len(data):,} stations", seconds, "s", at_most=most, detail=f"R² {fit.r2:.3f}")
    return fit


def real_surveys():
    data, guesses = surveys.osborne_mine()
    bodies = timed("Four ellipsoids", 60, guesses, data, surveys.ELLIPSOID, 270).bodies
    row(
        "  peak memory",
        resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024,
        "MB",
        at_most=500,
    )
    row("  greatest susceptibility", max(b.susceptibility for b in bodies), "SI", at_most=6)
    row("  least semi-axis", min(b.semi_axes().min() for b in bodies), "m", at_least=10)
    row("  least depth to top", min(270 - b.top for b in bodies), "m", at_least=5)
    timed("Four ellipsoids", 30, guesses, data, surveys.ELLIPSOID, 270, plain=True)
    data = surveys.osborne_small()
    nearest = data.take(np.sort(np.argsort(data.distance_from(0, 0))[:2000]))
    guess = surveys.sphere_under(100, -100, 280, 300)
    for plain in (False, True):
        timed("One ellipsoid", 1, [guess], nearest, surveys.ELLIPSOID, 280, plain)
    data, guess = surveys.caber()
    timed("One conductor at Caber", 5, [guess], data, surveys.CONDUCTOR)


def target_list():
    random = np.random.default_rng(1)
    places = [(10.0 * i + 5, 10.0 * j + 5) for i in range(20) for j in range(10)]
    buried = [
        Dipole(
            east=east + random.normal(0, 0.3),
            north=north + random.normal(0, 0.3),
            elevation=-random.uniform(0.5, 1.5),
            moment=random.uniform(0.3, 2),
            azimuth=random.uniform(0, 360),
            plunge=random.uniform(-30, 80),
            length=random.uniform(0, 0.8),
        )
        for east, north in places
    ]
    east, north = (v.ravel() for v in np.meshgrid(np.arange(0, 200, 0.5), np.arange(0, 100, 0.2)))
    tmi = forward(buried, (east, north, 0.5), FIELD)["tmi"] + random.normal(0, 0.5, len(east))
    data = MagneticData((east, north, 0.5), FIELD, {"tmi": tmi})
    for plain in (False, True):
        start = time.perf_counter()
        fits = [fit_target(data, *place, 3, plain=plain) for place in places]
        seconds = time.perf_counter() - start
        what = f"200 targets{', plain' * plain}, among {len(data):,} stations"
        row(what, seconds, "s", at_most=10, detail=f"least R² {min(f.point.r2 for f in fits):.3f}")


def main():
    heading("Fitting")
    with needing_data("fits of the real surveys"):
        real_surveys()
    target_list()
