"""Finds bodies whose responses do not simply add: they share space, or induce in each other."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import combinations, islice

import numpy as np

from .bodies import Body
from .constants import Array

_LEAST_SHARE = 0.02  # of the smaller body; less changes a field by less than a survey resolves
_LEAST_COUPLING = 0.05  # It splits the time constants of two like plates by twice this share.
_MOST_NAMED = 10  # pairs; a pile of n bodies has n²/2, and each takes a millisecond to measure
# Steps by irrational shares fill a cube more evenly than random points do.
_IN_UNIT_CUBE = (0.5 + np.outer(1.2207440846 ** -np.arange(1.0, 4), np.arange(1000))) % 1


def overlaps(bodies: Sequence[Body]) -> Iterator[tuple[int, int, float]]:
    """The indices of each overlapping pair, and the larger share of either that lies in the other.

    A conductor inside a magnetic body is no overlap, as the two have no response in common.
    """
    points = {i: at for i, body in enumerate(bodies) if (at := _points_in(body)) is not None}
    if len(points) < 2:
        return
    indices = list(points)
    low = np.array([at.min(axis=1) for at in points.values()])
    high = np.array([at.max(axis=1) for at in points.values()])
    # Boxes are compared in plan only, as a bottomless pipe reaches below its points.
    for row, i in enumerate(indices):
        later = slice(row + 1, None)
        boxes_meet = (low[row, :2] < high[later, :2]) & (low[later, :2] < high[row, :2])
        for column in row + 1 + np.flatnonzero(boxes_meet.all(axis=1)):
            j = indices[column]
            if _share_a_response(bodies[i], bodies[j]):
                share = max(bodies[a].contains(*points[b]).mean() for a, b in ((i, j), (j, i)))
                if share >= _LEAST_SHARE:
                    yield i, j, float(share)


def _share_a_response(first: Body, second: Body) -> bool:
    both_conduct = first.is_conductor and second.is_conductor
    return both_conduct or (first.has_potential_field and second.has_potential_field)


def couplings(bodies: Sequence[Body]) -> Iterator[tuple[int, int, float]]:
    """The indices of each pair of conductors that couple, and the coefficient of their coupling."""
    conductors = [index for index, body in enumerate(bodies) if body.is_conductor]
    for i, j in combinations(conductors, 2):
        if (coefficient := bodies[i].coupling_with(bodies[j])) >= _LEAST_COUPLING:
            yield i, j, coefficient


def overlap_cautions(bodies: Sequence[Body], labels: Sequence[str]) -> list[str]:
    """A sentence for each pair that overlaps or couples, up to a limit."""
    return [text for _, text in described_overlaps(bodies, labels)]


def described_overlaps(
    bodies: Sequence[Body], labels: Sequence[str]
) -> list[tuple[tuple[int, ...], str]]:
    """The sentences of `overlap_cautions`, each after the indices of the bodies that it names."""
    if len(bodies) < 2:
        return []
    pairs = overlaps(bodies)
    cautions: list[tuple[tuple[int, ...], str]] = [
        (
            (i, j),
            f"{labels[i]} and {labels[j]} overlap by {share:.0%}, so the rock that they share "
            "counts twice. Move them apart, or replace them with one body.",
        )
        for i, j, share in islice(pairs, _MOST_NAMED)
    ]
    if next(pairs, None) is not None:
        cautions.append(
            (
                (),
                f"More than {_MOST_NAMED} pairs of bodies overlap. Move them apart, or use fewer "
                "bodies.",
            )
        )
    named = {pair for pair, _ in cautions}
    return cautions + [
        (
            (i, j),
            f"{labels[i]} and {labels[j]} are close enough to induce currents in each other "
            f"({coefficient:.0%} coupling), which is not modelled. Try one conductor in their "
            "place.",
        )
        for i, j, coefficient in islice(couplings(bodies), _MOST_NAMED)
        if (i, j) not in named
    ]


def _points_in(body: Body) -> Array | None:
    """Points that fill the body, as rows of east, north and up; None for a line or a point."""
    offsets = body.filled(_IN_UNIT_CUBE)
    if offsets is None:
        return None
    north, east, down = offsets
    return np.array([body.east + east, body.north + north, body.elevation - down])
