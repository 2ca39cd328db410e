"""A hole that has been drilled, with where it was inside the body."""

from __future__ import annotations

import copy
import dataclasses
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..constants import Array
from ..hole_path import HolePath
from ..orientation import direction
from ..parameters import required, set_checked

SHARPEST_TURN = 90.0  # degrees between survey stations; no drill string bends more
_VERTICAL = ((0.0, 0.0, 90.0),)
_AT_END = 1e-6  # of the length


@dataclass(frozen=True)
class DrilledHole:
    """A drilled hole and its result. A bad value raises a ValueError that names it.

    Parameters
    ----------
    east, north, elevation : float
        The collar's position in the local frame, in m.
    length : float
        Its length, in m.
    survey : rows of (distance, azimuth, dip), optional
        Its direction at distances down it, in degrees from true north and below the horizontal.
        The path between them is that of minimum curvature. Without them it is vertical.
    intercepts : rows of (from, to), optional
        Where it was inside the body, in m along it; none if it was barren. One that reaches
        `length` is open-ended.
    tolerance : float, optional
        The standard deviation, in m, to which a fit honours its contacts. Without it, one that
        grows with the contact's depth and with the intercept's length.
    name : str, optional
        A label for messages.
    """

    east: float = required("m", "The collar's position east in the local frame.")
    north: float = required("m", "The collar's position north in the local frame.")
    elevation: float = required("m", "The collar's height above the datum.")
    length: float = required("m", "Length along the hole.", above=0)
    survey: Sequence[Sequence[float]] = _VERTICAL
    intercepts: Sequence[Sequence[float]] = ()
    tolerance: float | None = None
    name: str = ""

    def __post_init__(self) -> None:
        try:
            set_checked(self, dict(vars(self)))
            if self.tolerance is not None and not 0 < self.tolerance < math.inf:
                raise ValueError(f"tolerance must be greater than 0, not {self.tolerance:g}")
            object.__setattr__(self, "survey", _checked_survey(self.survey))
            object.__setattr__(
                self, "intercepts", _checked_intercepts(self.intercepts, self.length)
            )
        except ValueError as error:
            if not self.name:
                raise
            raise ValueError(f"{self.name}: {error}") from None

    def changed(self, **values: Any) -> DrilledHole:
        """A copy of the hole with these values."""
        return dataclasses.replace(self, **values)

    def with_collar_at(self, east: float, north: float, elevation: float) -> DrilledHole:
        """The same hole from another collar, without the cost of desurveying it again."""
        shift = np.array([east - self.east, north - self.north, elevation - self.elevation])
        trace, moved = self.trace + shift[:, None], copy.copy(self)
        vars(moved).update(east=east, north=north, elevation=elevation, trace=trace)
        return moved

    @cached_property
    def path(self) -> HolePath:
        return HolePath(np.array(self.survey))

    def at(self, distance: ArrayLike) -> Array:
        """The east, north and elevation so far down the hole; as rows, for many distances."""
        north, east, down = self.path.offsets(np.ravel(distance)).T
        points = np.array([self.east + east, self.north + north, self.elevation - down])
        return points.reshape(3, *np.shape(distance))

    def stations_between(self, first: float, last: float) -> Array:
        """These two distances, and those of the survey stations between them."""
        inner = np.unique(self.path.distances)
        return np.concatenate([[first], inner[(inner > first) & (inner < last)], [last]])

    @cached_property
    def trace(self) -> Array:
        """The collar, each survey station and the end, as columns."""
        return self.at(self.stations_between(0.0, self.length))

    @property
    def ends_inside(self) -> bool:
        """Whether the hole stopped before it had left the body."""
        return bool(self.intercepts) and self.intercepts[-1][1] == self.length


def checked_holes(holes: Iterable[DrilledHole]) -> tuple[DrilledHole, ...]:
    """The holes that were given for an argument. Anything else among them raises a TypeError."""
    checked = (holes,) if isinstance(holes, DrilledHole) else tuple(holes or ())
    for hole in checked:
        if not isinstance(hole, DrilledHole):
            raise TypeError(f"holes must be DrilledHoles, not {type(hole).__name__}")
    return checked


def _rows(name: str, given: Any, columns: str) -> Array:
    """The rows of finite numbers that were given for an argument, in order of their first."""
    width = columns.count(",") + 1
    try:
        rows = np.array(() if given is None else list(given), dtype=float)
    except (TypeError, ValueError):
        rows = np.full(1, np.nan)
    if not rows.size:
        return np.empty((0, width))
    if rows.shape[1:] != (width,) or not np.isfinite(rows).all():
        raise ValueError(f"{name} must be rows of ({columns}), each a finite number")
    return np.asarray(rows[np.argsort(rows[:, 0], kind="stable")])


def _checked_survey(survey: Any) -> tuple[tuple[float, ...], ...]:
    rows = _rows("survey", survey, "distance, azimuth, dip")
    distances, azimuths, dips = rows.T
    if (distances < 0).any():
        raise ValueError(f"the survey's distances must be at least 0, not {distances[0]:g}")
    if ((dips < 0) | (dips > 90)).any():
        wrong = dips[(dips < 0) | (dips > 90)][0]
        raise ValueError(f"dip is positive downward, from 0 to 90, and not {wrong:g}")
    if (is_sharp := turns_between(azimuths, dips) > SHARPEST_TURN).any():
        raise ValueError(f"the survey turns back on itself at {distances[1:][is_sharp][0]:g} m")
    return tuple(map(tuple, rows.tolist())) or _VERTICAL


def turns_between(azimuths: Array, dips: Array) -> Array:
    """The angle between each direction and the next, in degrees."""
    tangents = direction(azimuths, dips).reshape(-1, 3)
    cosines = (tangents[1:] * tangents[:-1]).sum(axis=1)
    return np.asarray(np.degrees(np.arccos(cosines.clip(-1, 1))))


def _checked_intercepts(intercepts: Any, length: float) -> tuple[tuple[float, float], ...]:
    rows = _rows("intercepts", intercepts, "from, to").tolist()
    for first, last in rows:
        if not (0 <= first < last and first < length):
            raise ValueError(
                f"an intercept must run downward within the hole's {length:g} m, "
                f"not from {first:g} to {last:g}"
            )
    end = length * (1 - _AT_END)
    return joined((first, length if last >= end else last) for first, last in rows)


def joined(intervals: Iterable[Sequence[float]]) -> tuple[tuple[float, float], ...]:
    """Intervals that are in order of their tops, with those that touch or overlap made one."""
    runs: list[tuple[float, float]] = []
    for first, last in intervals:
        if runs and first <= runs[-1][1]:
            runs[-1] = (runs[-1][0], max(runs[-1][1], last))
        else:
            runs.append((first, last))
    return tuple(runs)
