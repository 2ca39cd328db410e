"""A body's vertices in a fit: their variables, their prior and their intervals."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Sequence
from typing import Any

import numpy as np
from scipy.linalg import helmert

from ..bodies import Body
from ..constants import Array
from ..polygon import following

# The spreads of the logarithms of the sides' lengths, and of their directions in radians:
_SIZE, _TURN = 1.0, 0.3  # of all together
_STRETCH = 0.35  # of a stretch of the outline
_OWN = 0.25  # of each side alone
_STRETCH_LENGTH = 0.7  # radians, where the whole outline is a turn


def moved_vertices(
    body: Body, name: str, free: Collection[str]
) -> tuple[int, Callable[[Array], list[Any]]]:
    """The number of variables, and what gives the vertices from them.

    Where the body's point is free, only that moves the outline as a whole.
    """
    start = np.array(getattr(body, name))
    size = math.sqrt(start.var(axis=0).sum())
    count = len(start)
    east, north = (helmert(count) if axis in free else np.eye(count) for axis in ("east", "north"))

    def values(x: Array) -> list[Any]:
        return [start + size * np.column_stack([x[: len(east)] @ east, x[len(east) :] @ north])]

    return len(east) + len(north), values


def outline_prior(given: Body, name: str) -> Callable[[Body, float], list[float]]:
    """The residuals of how each side has grown and turned since the outline was given."""

    def sides(body: Body) -> Any:
        corners = np.array(getattr(body, name)) @ [1, 1j]
        return following(corners) - corners

    first = sides(given)
    lengths = np.abs(first)
    around = 2 * np.pi * (np.cumsum(lengths) - lengths / 2) / lengths.sum()
    nearness = np.exp((np.cos(around[:, None] - around) - 1) / _STRETCH_LENGTH**2)
    local = _STRETCH**2 * nearness + _OWN**2 * np.eye(len(first))
    of_length, of_turn = (np.linalg.inv(np.linalg.cholesky(local + s**2)) for s in (_SIZE, _TURN))

    def residuals(body: Body, _: float) -> list[float]:
        change = np.log(sides(body) / first)
        return [*(of_length @ change.real).tolist(), *(of_turn @ change.imag).tolist()]

    return residuals


def sampled_vertices(best: Body, name: str, samples: Sequence[Body]) -> Array:
    """The samples' vertices as offsets from the best body's point: (samples, vertices, 2)."""
    offsets = [
        np.add(getattr(each, name), (each.east - best.east, each.north - best.north))
        for each in samples
    ]
    return np.reshape(offsets, (len(samples), len(getattr(best, name)), 2))
