"""Finds the numbers that stand for "no reading" in a survey: dummies, dropouts and lost positions.

Each could also be a true value, so each is judged by the readings around it.
"""

from __future__ import annotations

import numpy as np

from .constants import Array, Mask

NINES = np.array(
    [
        sign * round(10**digits - 10.0**-decimals, decimals)
        for digits in range(3, 11)
        for decimals in range(8)
        for sign in ((-1, 1) if digits > 3 else (-1,))
    ]
)
"""−999, ±9999, ±9999.99 and so on."""
_INTEGER_LIMITS = [-(2**15), 1 - 2**15, 2**15 - 1, 2**16 - 1, -(2**31), 1 - 2**31, 2**31 - 1]
_WRITTEN = np.append(NINES, _INTEGER_LIMITS)
_DUMMIES = np.unique([_WRITTEN, _WRITTEN.astype(np.float32)])

_JUMP = 10  # usual steps between readings
_FAR_FROM_ZERO = 0.4  # of the readings' median size
_FEWEST = 10  # stations that make a survey, or a block of one
_OUTERMOST = 0.05  # share of the stations among which strays are sought
_GAP = 3  # A stray is this many times further from the middle than the last good station.


def looks_like_dummy(values: Array) -> Mask:
    """Runs of nines, and the limits of integers, also as single precision has rounded them."""
    found = np.abs(values) >= 999
    found[found] = np.isin(values[found], _DUMMIES)
    return np.asarray(found)


def dummies_beyond_range(values: Array) -> Mask:
    """Which values look like dummies, and have none of the other values near them."""
    suspect = looks_like_dummy(values)
    if not suspect.any():
        return suspect
    others = values[~suspect & np.isfinite(values)]
    if not others.size:
        return suspect
    margin = 0.1 * np.ptp(others)
    return np.asarray(
        suspect & ((values < others.min() - margin) | (values > others.max() + margin))
    )


def dummy_readings(values: Array) -> Mask:
    """Which ordered readings are dummies: beyond the range, or far from both neighbours."""
    suspect = looks_like_dummy(values)
    if not suspect.any():
        return suspect
    found = dummies_beyond_range(values)
    is_good = ~suspect & np.isfinite(values)
    good = values[is_good]
    doubtful = np.flatnonzero(suspect & ~found)
    if doubtful.size and good.size > 3:
        following = np.cumsum(is_good)[doubtful]
        earlier, before, after, later = (
            good[np.clip(following + step, 0, good.size - 1)] for step in (-2, -1, 0, 1)
        )
        step = np.max([abs(before - earlier), abs(later - after)], axis=0)
        value = values[doubtful]
        beyond = np.maximum(value - np.maximum(before, after), np.minimum(before, after) - value)
        found[doubtful] = beyond > _JUMP * np.maximum(step, _usual_step(good))
    return found


def dropouts(values: Array, least_gap: float) -> Mask:
    """Which values are zeros that the others never approach, and that no reading leads down to.

    The others must stay `least_gap` away, and many usual steps or much of their own size too.
    """
    known = values[np.isfinite(values)]
    is_zero = known == 0
    others = known[~is_zero]
    if not is_zero.any() or others.size < _FEWEST or abs(np.sign(others).mean()) < 0.95:
        return np.zeros(len(values), dtype=bool)
    # Not the very least, as an altimeter may give a few low readings while it loses the ground.
    lowest = np.percentile(np.abs(others), 2)
    at_edges = np.abs(np.diff(known))[is_zero[1:] != is_zero[:-1]]
    usual = min(_JUMP * _usual_step(others), _FAR_FROM_ZERO * np.median(np.abs(others)))
    return np.asarray((values == 0) & (min(lowest, np.median(at_edges)) > max(least_gap, usual)))


def _usual_step(values: Array) -> float:
    return float(np.median(np.abs(np.diff(values))))


def apart_from_survey(east: Array, north: Array, suspect: Mask) -> Mask:
    """Which of the `suspect` positions lie well outside all the others."""
    others = ~suspect & np.isfinite(east + north)
    if not suspect.any() or np.count_nonzero(others) < _FEWEST:
        return np.zeros(len(east), dtype=bool)
    distance, radius = distance_and_radius(east, north, others)
    return np.asarray(suspect & (distance > _GAP * radius))


def distance_and_radius(east: Array, north: Array, trusted: Mask) -> tuple[Array, float]:
    """Each distance from the middle of the `trusted` positions, and the radius of 95% of those."""
    distance = np.hypot(east - np.median(east[trusted]), north - np.median(north[trusted]))
    return distance, float(np.percentile(distance[trusted], 95))


def stray_positions(east: Array, north: Array) -> Mask:
    """A few stations beyond a wide gap around the survey, which form no block of their own."""
    stray, known = np.zeros(len(east), dtype=bool), np.flatnonzero(np.isfinite(east + north))
    if known.size < 2 * _FEWEST:
        return stray
    points = east[known] + 1j * north[known]
    distance = np.abs(points - (np.median(points.real) + 1j * np.median(points.imag)))
    first = known.size - 1 - int(_OUTERMOST * known.size)
    outer = np.argpartition(distance, first)[first:]
    outer = outer[np.argsort(distance[outer], kind="stable")]
    gaps = np.flatnonzero(distance[outer[1:]] > _GAP * distance[outer[:-1]])
    if not gaps.size or not (size := distance[outer[gaps[0]]]):
        return stray
    beyond = outer[gaps[0] + 1 :]
    # A stuck receiver repeats one position, so it is the different ones that make a block.
    places, place_of = np.unique(points[beyond], return_inverse=True)
    cells = np.column_stack([places.real, places.imag]) // size
    occupied, cell_of, counts = np.unique(cells, axis=0, return_inverse=True, return_counts=True)
    touching = np.abs(occupied[:, None] - occupied[None]).max(axis=2) <= 1
    stray[known[beyond]] = (touching @ counts)[cell_of.ravel()][place_of] < _FEWEST
    return stray
