"""A straight hole, and what it is expected to meet."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..bodies import Body
from ..constants import Array
from ..orientation import azimuth_plunge, direction
from ..parameters import required, set_checked

Samples = Sequence[Sequence[Body]]
"""For each posterior sample, the bodies that stand for one fitted body. They may be of any kind."""

GOOD_CHANCE = 0.7
_FEWEST = 4  # samples that a hole's line crosses, for an interval
_LEAST_DRAGGED_DIP = 5.0  # degrees
_PLUMB = 88.5  # degrees; a hole that is dragged steeper than this is vertical


@dataclass(frozen=True)
class Hole:
    """A straight drill hole. A bad value raises a ValueError that names it.

    Parameters
    ----------
    east, north, elevation : float
        The collar's position in the local frame, in m.
    azimuth : float
        Its direction, in degrees from true north.
    dip : float
        Its angle below the horizontal, in degrees.
    length : float
        Its length, in m.
    """

    east: float = required("m", "The collar's position east in the local frame.")
    north: float = required("m", "The collar's position north in the local frame.")
    elevation: float = required("m", "The collar's height above the datum.")
    azimuth: float = required("°", "Direction of the hole, from true north.")
    dip: float = required("°", "Angle below the horizontal.", above=0, at_most=90)
    length: float = required("m", "Length along the hole.", above=0)

    def __post_init__(self) -> None:
        if isinstance(self.dip, (int, float)) and -90 <= self.dip < 0:
            raise ValueError(f"dip is positive downward: give {-self.dip:g}, not {self.dip:g}")
        set_checked(self, dict(vars(self)))

    def changed(self, **values: Any) -> Hole:
        """A copy of the hole with these values."""
        return dataclasses.replace(self, **values)

    @property
    def step(self) -> Array:
        """North, east and down, for each metre along it."""
        return direction(self.azimuth, self.dip)

    def at(self, distance: float) -> Array:
        """The east, north and elevation so far down the hole."""
        north, east, down = distance * self.step
        return np.array([self.east + east, self.north + north, self.elevation - down])

    @property
    def trace(self) -> Array:
        """The collar and the end, as columns."""
        return np.column_stack([self.at(0), self.at(self.length)])

    def ending_at(self, end: Array) -> Hole:
        """The hole from the same collar toward an east, north and elevation, in round figures."""
        offset = np.array([end[1] - self.north, end[0] - self.east, self.elevation - end[2]])
        azimuth, dip = azimuth_plunge(offset)
        length = float(f"{np.linalg.norm(offset):.3g}")
        if dip > _PLUMB:
            return self.changed(dip=90, length=length)
        dip = max(round(dip), _LEAST_DRAGGED_DIP)
        return self.changed(azimuth=round(azimuth) % 360, dip=dip, length=length)


def section_azimuth(hole: Hole | None, body: Body | None = None) -> float:
    """That of the section which shows most: the hole's own, else down the body's dip, else east."""
    if hole is not None and hole.dip < 90:
        return hole.azimuth
    tilt = None if body is None or not body.is_solid else vars(body).get(body.tilts_with or "")
    if body is None or tilt is None or (tilt == 90 and not body.is_long):
        return 90.0
    return float(body.downhill)


class Depth(NamedTuple):
    """A distance down a hole with its 90% interval, in m. The ends are NaN where it has none."""

    expected: float
    low: float = math.nan
    high: float = math.nan


@dataclass(frozen=True)
class Forecast:
    """The depths are along the hole's line, even past its end; None where that misses the body.

    The exit is infinite where the line stays in a bottomless body. With no samples there is no
    chance, and the depths are those in the body as it is.
    """

    chance: float | None
    entry: Depth | None
    exit: Depth | None


def passages(samples: Samples, collars: Array, steps: Array) -> Array:
    """First entries and last exits, by sample and by hole; infinite where a hole's line misses.

    `collars` are rows of east, north and elevation.
    """
    east, north, up = collars

    def through(bodies: Sequence[Body]) -> Array:
        offsets = ([north - b.north, east - b.east, b.elevation - up] for b in bodies)
        ends = np.array([b.passage(np.array(x), steps) for b, x in zip(bodies, offsets)])
        if len(bodies) == 1:
            return np.asarray(ends[0])
        entry = ends[:, 0].min(axis=0)
        last = np.where(np.isfinite(ends[:, 0]), ends[:, 1], -np.inf).max(axis=0)
        return np.array([entry, np.where(np.isfinite(entry), last, np.inf)])

    return np.stack(list(map(through, samples)), axis=1)


def forecast(hole: Hole, body: Body, samples: Samples) -> Forecast:
    """What a hole will meet of a body.

    The chance counts one sample more, as a miss, since no number of them gives certainty.
    """
    ends = passages(samples or [[body]], hole.at(0)[:, None], hole.step[:, None])[:, :, 0]
    chance = None
    if samples and body.is_solid:
        chance = float(np.count_nonzero(ends[0] < hole.length) / (len(samples) + 1))
    entries, exits = np.sort(ends[:, np.isfinite(ends[0])], axis=1)
    return Forecast(chance, _depth(entries), _depth(exits))


def _depth(ordered: Array) -> Depth | None:
    if not ordered.size:
        return None
    middle = float(ordered[len(ordered) // 2])
    if len(ordered) < _FEWEST:
        return Depth(middle)
    # Between the kth from each end lie (n + 1 − 2k)/(n + 1) of all that could be drawn.
    tail = max(round(0.05 * (len(ordered) + 1)), 1)
    return Depth(middle, float(ordered[tail - 1]), float(ordered[-tail]))
