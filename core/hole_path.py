"""The path of a surveyed drill hole, by the method of minimum curvature."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from .constants import Array, Indices
from .orientation import direction


class HolePath:
    """Circular arcs from each survey station to the next, tangent to the direction at both.

    `survey` has rows of distance, azimuth and dip, in order of distance. Above its first row and
    below its last the hole is straight. Offsets are (north, east, down) from the collar, in m.
    """

    def __init__(self, survey: Array) -> None:
        distances, azimuths, dips = survey.T
        tangents = direction(azimuths, dips)
        self.distances: Array = np.concatenate([[0.0], distances])
        """The distance down the hole at which each arc starts. The last is straight."""
        self._first = np.vstack([tangents[0], tangents])
        self._last = np.vstack([tangents, tangents[-1]])
        chords = np.linalg.norm(self._last - self._first, axis=1)
        self._doglegs = 2 * np.arcsin(np.minimum(chords / 2, 1.0))
        self._lengths = np.append(np.diff(self.distances), np.inf)
        arcs = np.arange(len(distances))
        steps = self._along(arcs, self._lengths[arcs])
        self._starts = np.vstack([np.zeros(3), np.cumsum(steps, axis=0)])

    def offsets(self, distances: ArrayLike) -> Array:
        """The offset of the point at each distance down the hole, as rows."""
        arcs, along = self._located(distances)
        return np.asarray(self._starts[arcs] + self._along(arcs, along))

    def tangents(self, distances: ArrayLike) -> Array:
        """The hole's direction at each distance, as rows of unit vectors."""
        return self._tangents(*self._located(distances))

    def _located(self, distances: ArrayLike) -> tuple[Indices, Array]:
        """The arc that each distance falls on, and how far along that arc it is."""
        wanted = np.atleast_1d(np.asarray(distances, dtype=float))
        arcs = np.maximum(np.searchsorted(self.distances, wanted, side="right") - 1, 0)
        return arcs, wanted - self.distances[arcs]

    def _shares(self, arcs: Indices, along: Array) -> Array:
        lengths = self._lengths[arcs]
        return np.asarray(along / np.where(lengths > 0, lengths, 1.0))

    def _tangents(self, arcs: Indices, along: Array) -> Array:
        """The spherical interpolation of each arc's end tangents."""
        shares, turns = self._shares(arcs, along), self._doglegs[arcs] / np.pi
        # sin(sθ)/sin θ is written with sinc, which is exact for a straight arc.
        first, last = (
            each * np.sinc(each * turns) / np.sinc(turns) for each in (1 - shares, shares)
        )
        return np.asarray(first[:, None] * self._first[arcs] + last[:, None] * self._last[arcs])

    def _along(self, arcs: Indices, along: Array) -> Array:
        """The chord of the first part of each arc, which is parallel to that part's mid-tangent."""
        turned = self._shares(arcs, along) * self._doglegs[arcs]
        chords = along * np.sinc(turned / (2 * np.pi))
        return np.asarray(chords[:, None] * self._tangents(arcs, along / 2))
