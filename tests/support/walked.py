"""Synthetic walked surveys, with a known lag and known shifts in level."""

import numpy as np

from lodestone.core import AmbientField, Dipole, forward

FIELD = AmbientField(50_000, 62, 3)


def walked(seed, lag=0.0, level=0.0, line_levels=0.0, **options):
    """East, north, readings, lines, and the true field at the recorded and at the true places.

    `lag` may be a function of the distances along and across the lines.
    """
    spacing = options.get("spacing", 0.5)
    interval = options.get("interval", 0.15)
    depth = options.get("depth", 1.0)
    lines = options.get("lines", 40)
    length = options.get("length", 30.0)
    wander = options.get("wander", 0.04 * spacing)
    turn = np.exp(1j * np.radians(90 - options.get("azimuth", 0.0)))
    rng = np.random.default_rng(seed)
    points, ways, numbers = [], [], []
    for number in range(lines):
        way = 1 if (number // options.get("together", 1)) % 2 == 0 else -1
        along = np.arange(rng.uniform(0, interval), length, interval * rng.uniform(0.9, 1.1))[::way]
        aside = number * spacing + wander * np.sin(along / (6 * spacing) + rng.uniform(0, 7))
        points.append(along + 1j * aside)
        ways.append(np.full(len(along), way))
        numbers.append(np.full(len(along), number))
    point, way, line = map(np.concatenate, (points, ways, numbers))
    places = rng.uniform(0.1, 0.9, (options.get("sources", 12), 2)) @ [length, 1j * lines * spacing]
    sources = [
        Dipole(
            east=place.real,
            north=place.imag,
            elevation=-depth * rng.uniform(0.8, 1.6),
            moment=depth**3 * rng.uniform(0.1, 1),
            azimuth=rng.uniform(0, 360),
            plunge=rng.uniform(20, 90),
        )
        for place in places * turn
    ]

    def field_at(at):
        at = at * turn
        stations = (at.real, at.imag, np.zeros(len(at)))
        strike = options.get("dyke", 0.0) / (1 + ((at / turn).real - 2 * (at / turn).imag) ** 2 / 4)
        return forward(sources, stations, FIELD, ["tmi"])["tmi"] + strike

    true = field_at(point - (lag(point.real, point.imag) if callable(lag) else lag) * way)
    shifts = level / 2 * way + line_levels * rng.normal(size=lines)[line]
    readings = true + shifts + options.get("noise", 1.0) * rng.normal(size=len(true))
    point = point * turn
    return point.real, point.imag, readings, line, true
