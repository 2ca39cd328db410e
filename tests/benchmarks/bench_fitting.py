"""How long fits take, from rough guesses, on the real surveys where they are at hand."""

import numpy as np
import pytest

from lodestone.core import Dipole, MagneticData, fit_bodies, fit_target, forward
from report import best_times, heading, row, summary
from support import surveys
from support.physics import FIELD


def timed(what, most, guesses, data, free, ground=0):
    fits = []
    (seconds,) = best_times(
        lambda: fits.append(fit_bodies(guesses, data, free, ground=ground)), repeats=2
    )
    row(
        f"{what}, {len(data):,} stations", seconds, "s", at_most=most, detail=f"R² {fits[0].r2:.3f}"
    )


def real_surveys():
    data = surveys.osborne_small()
    nearest = np.argsort(data.distance_from(0, 0))[:2000]
    guess = surveys.sphere_under(100, -100, 280, 300)
    timed("One ellipsoid", 1, [guess], data.take(np.sort(nearest)), surveys.ELLIPSOID, 280)
    data, guesses = surveys.osborne_mine()
    timed("Four ellipsoids", 30, guesses, data, surveys.ELLIPSOID, 270)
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
    data, fits = MagneticData((east, north, 0.5), FIELD, {"tmi": tmi}), []
    (seconds,) = best_times(
        lambda: fits.extend(fit_target(data, *place, 3) for place in places), repeats=1
    )
    worst = min(fit.point.r2 for fit in fits)
    row(
        f"200 targets among {len(data):,} stations",
        seconds,
        "s",
        at_most=10,
        detail=f"least R² {worst:.3f}",
    )


def main():
    heading("Fitting")
    try:
        real_surveys()
    except pytest.skip.Exception as absent:
        print(f"  Not measured: {absent}")
    target_list()
    summary()
