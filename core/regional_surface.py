"""One regional for a whole survey, which near each fitted anomaly is that anomaly's own.

One polynomial over a large survey misses the level at any one anomaly, and one that suits an
anomaly is absurd far from it. So the survey's gives way to a local one in each patch of circles.
"""

from __future__ import annotations

import contextlib
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse.csgraph import connected_components

from .constants import Array
from .regional import Polynomial, fit_regional

Circle = tuple[float, float, float]
"""An east, a north and a radius, in m."""

_FADES_BY = 2.5  # radii from a circle's centre, where its patch has no weight left
_STEP = 1.0  # m, of a finite difference


class Patch(NamedTuple):
    """A correction to the survey's polynomial, which holds wholly within some circles."""

    circles: tuple[Circle, ...]
    correction: Polynomial


class Plane(NamedTuple):
    """A level at a place, and its gradients for each metre east and north."""

    east: float
    north: float
    level: float
    to_east: float = 0.0
    to_north: float = 0.0

    def polynomial(self) -> Polynomial:
        return Polynomial((self.east, self.north), (self.level, self.to_east, self.to_north))


@dataclass(frozen=True)
class RegionalSurface:
    """The sum of some polynomials, with patches. It is described by its plane at `reference`."""

    polynomials: tuple[Polynomial, ...] = ()
    patches: tuple[Patch, ...] = ()
    reference: tuple[float, float] = (0.0, 0.0)

    @classmethod
    def fitted(
        cls, order: int, places: Array, residual: Array, circles: Sequence[Circle], of_whole: int
    ) -> RegionalSurface:
        """The surface of an order that best explains a residual at places, as rows.

        The first `of_whole` places are spread evenly over the survey. The rest lie in the circles.
        """
        east, north = places[:, :of_whole]
        whole = fit_regional(order, east, north, residual[:of_whole], 0 * east).polynomial
        east, north = places[:, of_whole:]
        left = residual[of_whole:] - whole.at(east, north)
        patches = []
        for group in overlapping(circles):
            inside = _radii_away(group, east, north) <= 1
            # With too few stations for its own polynomial, a patch keeps the survey's.
            with contextlib.suppress(ValueError):
                local = fit_regional(
                    order, east[inside], north[inside], left[inside], 0 * left[inside]
                )
                patches.append(Patch(group, local.polynomial))
        return cls((whole,), tuple(patches), patches[0].circles[0][:2] if patches else (0.0, 0.0))

    @classmethod
    def of_plane(cls, plane: Plane) -> RegionalSurface:
        return cls((plane.polynomial(),), (), (plane.east, plane.north))

    def at(self, east: Array, north: Array) -> Array:
        """The regional at each place."""
        weighted, weights = np.zeros(len(east)), np.ones(len(east))
        for circles, correction in self.patches:
            fade = (_radii_away(circles, east, north) - 1) / (_FADES_BY - 1)
            (near,) = np.nonzero(fade < 1)
            # The odds of a patch against the survey's polynomial are endless within its circles.
            odds = (1 / np.maximum(fade[near], 1e-9) - 1) ** 2
            weighted[near] += odds * correction.at(east[near], north[near])
            weights[near] += odds
        return sum((each.at(east, north) for each in self.polynomials), weighted / weights)

    def plane(self) -> Plane:
        """The tangent plane at the reference."""
        east, north = self.reference
        steps = _STEP * np.array([[0, 1, -1, 0, 0], [0, 0, 0, 1, -1]])
        level, *around = self.at(east + steps[0], north + steps[1]).tolist()
        slopes = ((ahead - behind) / (2 * _STEP) for ahead, behind in (around[:2], around[2:]))
        return Plane(east, north, level, *slopes)

    def plus(self, plane: Plane) -> RegionalSurface:
        return replace(self, polynomials=(*self.polynomials, plane.polynomial()))

    def to_dict(self) -> dict[str, Any]:
        def written(polynomial: Polynomial) -> list[list[float]]:
            return [list(polynomial.origin), list(polynomial.coefficients)]

        return {
            "polynomials": list(map(written, self.polynomials)),
            "patches": [
                [list(map(list, circles)), written(each)] for circles, each in self.patches
            ],
            "reference": list(self.reference),
        }

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> RegionalSurface:
        def read(polynomial: Any) -> Polynomial:
            (east, north), coefficients = polynomial
            return Polynomial((east, north), tuple(coefficients))

        patches = (Patch(tuple(map(tuple, at)), read(each)) for at, each in stored["patches"])
        east, north = stored["reference"]
        return cls(tuple(map(read, stored["polynomials"])), tuple(patches), (east, north))


def overlapping(circles: Sequence[Circle]) -> list[tuple[Circle, ...]]:
    """The circles in groups, of which no two touch."""
    touching = [[math.dist(a[:2], b[:2]) < a[2] + b[2] for b in circles] for a in circles]
    count, groups = connected_components(np.array(touching)) if circles else (0, ())
    return [tuple(c for c, own in zip(circles, groups) if own == group) for group in range(count)]


def _radii_away(circles: Sequence[Circle], east: Array, north: Array) -> Array:
    """Each place's distance from the nearest circle's centre, in that circle's radius."""
    return np.asarray(np.min([np.hypot(east - x, north - y) / r for x, y, r in circles], axis=0))
