"""Shorthand for tests of the core."""

import numpy as np

from lodestone.core import AmbientField, forward

FIELD = AmbientField(52000, -53, 6.5)
ORIGIN = {"east": 0, "north": 0, "elevation": 0}
VECTOR = ("n", "e", "d")
MATRIX = (("nn", "ne", "nd"), ("ne", "ee", "ed"), ("nd", "ed", "dd"))


def channel(bodies, ned, name, field=FIELD):
    """At points given as north, east, down."""
    north, east, down = np.asarray(ned, dtype=float)
    return forward(bodies, (east, north, -down), field, [name])[name]


def vector(bodies, ned, prefix="b", field=FIELD):
    return np.array([channel(bodies, ned, f"{prefix}_{axis}", field) for axis in VECTOR])


def tensor(bodies, ned, prefix="b", field=FIELD):
    return np.array([[channel(bodies, ned, f"{prefix}_{e}", field) for e in row] for row in MATRIX])


def assert_close(actual, expected, relative, floor=0.0):
    """To a share of the whole vector's or tensor's size."""
    size = np.linalg.norm(np.ravel(expected))
    assert np.isfinite(size)
    assert np.linalg.norm(np.ravel(actual) - np.ravel(expected)) <= relative * size + floor


def gradient(function, point, step):
    """By fourth-order differences; the derivative's index comes first."""
    point = np.asarray(point, dtype=float)
    return np.array(
        [
            (
                8 * (function(point + h) - function(point - h))
                - function(point + 2 * h)
                + function(point - 2 * h)
            )
            / (12 * step)
            for h in step * np.eye(3)
        ]
    )
