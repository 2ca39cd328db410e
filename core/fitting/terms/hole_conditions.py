"""What drilled holes ask of a model, as points and straight stretches with tolerances."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from ... import tuning
from ...bodies import Body
from ...bodies.stack import stack_of
from ...constants import Array
from ...data.drilled_hole import DrilledHole

_FINEST_CHORD = 10.0  # m of a curved hole
_MOST_CHORDS = 200
_INSIDE_AT = (1 / 3, 2 / 3)  # of an intercept
POINTS_OF_INTERCEPT = len(_INSIDE_AT) + 2
"""The number of conditions that each intercept gives, in order down the hole."""


class Role(IntEnum):
    """What a condition asks of the gap between the bodies and its piece of a hole."""

    CONTACT = 0
    """It is zero."""
    INSIDE = 1
    """It is not positive."""
    HOST = 2
    """It is not negative: the piece lies above, below or between intercepts."""
    BARREN = 3
    """It is positive: the piece belongs to a hole that met nothing."""


class Condition(NamedTuple):
    """One point or straight stretch of a hole. Its ends are an east, a north and an elevation."""

    hole: int
    role: Role
    start: Array
    end: Array
    tolerance: float
    distance: float
    """How far down the hole its middle is, in m."""
    half_intercept: float = 0.0
    """Half the length of the intercept that the point belongs to, in m."""


def conditions_near(
    holes: Sequence[DrilledHole], reaches: Sequence[tuple[Body, float]]
) -> list[Condition]:
    """The conditions of the parts of holes that are near some bodies, each given with its D.

    An intercept that is far from them all is another body's, and would only drag them away.
    """
    conditions: list[Condition] = []
    for index in indices_near(holes, reaches):
        hole = holes[index]
        intercepts = composited(hole.intercepts)
        for first, last in intercepts:
            start, end = hole.at([first, last]).T
            if _nearest(reaches, start[None], end[None])[0] < tuning.INTERCEPT_WITHIN:
                conditions += _of_intercept(index, hole, first, last)
        if stretches := list(_of_host(index, hole, intercepts)):
            starts, ends = (np.array([each[side] for each in stretches]) for side in (2, 3))
            is_near = _nearest(reaches, starts, ends) < tuning.HOLE_WITHIN
            conditions += [each for each, near in zip(stretches, is_near) if near]
    return conditions


def indices_near(holes: Sequence[DrilledHole], reaches: Sequence[tuple[Body, float]]) -> list[int]:
    """The indices of the holes that pass near any of some bodies, each given with its D."""
    if not holes or not reaches:
        return []
    collars = np.array([(each.east, each.north, each.elevation) for each in holes])
    shortest = min(distance for _, distance in reaches)
    lengths = np.array([each.length for each in holes]) / shortest
    # Of thousands of holes, most are too short to come near from where they start.
    within = np.flatnonzero(_nearest(reaches, collars, collars) - lengths < tuning.HOLE_WITHIN)
    if not within.size:
        return []
    traces = [holes[index].trace.T for index in within]
    starts, ends = (np.vstack([each[rows] for each in traces]) for rows in (np.s_[:-1], np.s_[1:]))
    owners = np.repeat(within, [len(each) - 1 for each in traces])
    return sorted(set(owners[_nearest(reaches, starts, ends) < tuning.HOLE_WITHIN].tolist()))


def _nearest(reaches: Sequence[tuple[Body, float]], starts: Array, ends: Array) -> Array:
    """Each stretch's least gap to any of the bodies, in that body's D."""
    gaps = [stack_of([body]).gaps(starts, ends)[0] / distance for body, distance in reaches]
    return np.asarray(np.min(gaps, axis=0))


def composited(intercepts: Sequence[Sequence[float]]) -> list[tuple[float, float]]:
    """The intercepts as a simple body can match them: with no thin waste, and no stringers.

    Waste counts as body if it is shorter than the intercepts on both sides of it together.
    """
    runs = [(each[0], each[1]) for each in intercepts]
    index = 1
    while index < len(runs):
        (top, above), (below, base) = runs[index - 1 : index + 1]
        if below - above < tuning.THIN_WASTE * (above - top + base - below):
            runs[index - 1 : index + 1] = [(top, base)]
            index = max(index - 1, 1)
        else:
            index += 1
    longest = max((last - first for first, last in runs), default=0.0)
    return [(first, last) for first, last in runs if last - first >= tuning.STRINGER * longest]


def tolerance_at(hole: DrilledHole, distance: float, intercept: float) -> float:
    """The standard deviation in m of a contact so far down a hole, on an intercept so long."""
    if hole.tolerance is not None:
        return hole.tolerance
    of_path, of_shape = tuning.CONTACT_TOLERANCES
    # A hole down the length of a body says nothing of how large that is.
    size = min(intercept, max(distance, intercept / 4))
    return math.hypot(of_path * distance, of_shape * size)


def _of_intercept(index: int, hole: DrilledHole, first: float, last: float) -> Iterator[Condition]:
    inside = [first + share * (last - first) for share in _INSIDE_AT]
    for distance in (first, *inside, last):
        is_contact = distance not in (0.0, *inside, hole.length)
        point = hole.at(distance)
        tolerance = tolerance_at(hole, distance, last - first)
        role = Role.CONTACT if is_contact else Role.INSIDE
        yield Condition(index, role, point, point, tolerance, distance, (last - first) / 2)


def _of_host(
    index: int, hole: DrilledHole, intercepts: Sequence[tuple[float, float]]
) -> Iterator[Condition]:
    """The conditions of the parts of a hole that are outside its intercepts."""
    role = Role.HOST if intercepts else Role.BARREN
    longest = max((last - first for first, last in intercepts), default=0.0)
    ends = [0.0, *(distance for each in intercepts for distance in each), hole.length]
    for first, last in zip(ends[::2], ends[1::2]):
        if last > first:
            tolerance = tolerance_at(hole, (first + last) / 2, longest)
            points = _straightened(curve_of(hole, first, last), tolerance / 2)
            lengths = np.linalg.norm(np.diff(points, axis=0), axis=1)
            middles = first + np.cumsum(lengths) - lengths / 2
            for start, end, distance in zip(points, points[1:], middles.tolist()):
                yield Condition(index, role, start, end, tolerance, distance)


def curve_of(hole: DrilledHole, first: float, last: float) -> Array:
    """Closely spaced points along part of a hole, as rows."""
    count = min(math.ceil((last - first) / _FINEST_CHORD), _MOST_CHORDS)
    return hole.at(np.linspace(first, last, count + 1)).T


def _straightened(points: Array, tolerance: float) -> list[Array]:
    """The fewest of the points whose chords stay within a tolerance of all (Douglas–Peucker)."""
    chord = points[-1] - points[0]
    aside = np.linalg.norm(np.cross(points - points[0], chord), axis=1) / np.linalg.norm(chord)
    if aside.max() <= tolerance:
        return [points[0], points[-1]]
    bend = int(aside.argmax())
    upper = _straightened(points[: bend + 1], tolerance)
    return upper + _straightened(points[bend:], tolerance)[1:]
