"""Geometry of survey lines. `line` numbers each station's line; order along it is array order."""

from __future__ import annotations

import numpy as np

from .constants import Array, Complex, Indices, Mask

_CHORD = 20.0  # m each way, which evens out the jitter of closely spaced positions
_GAP = 8  # usual steps
_FLANK = 4  # steps
_CROWDED = 0.6  # of the usual step
_STRAIGHT, _CORNER = 20.0, 60.0  # degrees
_STEEPEST_GROUND = 0.8  # the slope, about 39°, that no walk or flight keeps up but a hole does
_SHORTEST_HOLE = 7  # steps


def _in_line_order(east: Array, north: Array, line: Indices) -> Indices:
    """The stations that have a position, line by line."""
    known = np.flatnonzero(np.isfinite(east + north))
    return known[np.argsort(line[known], kind="stable")]


def split_by_line(order: Indices, line: Indices) -> list[Indices]:
    """The stations of each line, from stations that are already in order of line."""
    return np.split(order, np.flatnonzero(np.diff(line[order])) + 1)


def main_direction(chords: Complex) -> complex:
    """The unit east + i·north that most of the chords' length follows, one way or the other."""
    return complex(np.exp(0.5j * np.angle(np.sum(chords**2 / np.abs(chords)))))


def distance_along(east: Array, north: Array, line: Indices) -> Array:
    """Each station's distance from the first of its line, in m; NaN with no position."""
    order = _in_line_order(east, north, line)
    distance = np.full(len(line), np.nan)
    if order.size:
        same_line = np.diff(line[order]) == 0
        steps = np.hypot(np.diff(east[order]), np.diff(north[order])) * same_line
        total = np.concatenate([[0.0], np.cumsum(steps)])
        at_start = np.where(np.concatenate([[False], same_line]), 0.0, total)
        distance[order] = total - np.maximum.accumulate(at_start)
    return distance


def down_holes(east: Array, north: Array, up: Array) -> Mask:
    """Whether each station lies down a drill hole: on a steep, steady run of stations in order."""
    rise = np.diff(up)
    is_steep = np.abs(rise) > _STEEPEST_GROUND * np.hypot(np.diff(east), np.diff(north))
    is_down = np.zeros(len(up), dtype=bool)
    if is_steep.sum() >= _SHORTEST_HOLE:
        ways = np.where(is_steep, np.sign(rise), 0.0)
        starts = np.flatnonzero(np.diff(ways, prepend=np.nan))
        ends = np.append(starts[1:], len(ways))
        is_hole = is_steep[starts] & (ends - starts >= _SHORTEST_HOLE)
        for start, end in zip(starts[is_hole], ends[is_hole]):
            is_down[start : end + 1] = True
    return is_down


def are_down_holes(east: Array, north: Array, up: Array) -> bool:
    """Whether most of the stations lie down drill holes."""
    return bool(2 * down_holes(east, north, up).sum() > len(up))


def headings(east: Array, north: Array, line: Indices) -> Array:
    """The direction in which each station was flown, in degrees from north; NaN for a lone one.

    One name may cover several passes, in either direction, so each is taken on its own.
    """
    by_pass = _chord_headings(east, north, find_lines(east, north, line))
    return np.where(np.isnan(by_pass), _chord_headings(east, north, line), by_pass)


def _chord_headings(east: Array, north: Array, line: Indices) -> Array:
    along, heading = distance_along(east, north, line), np.full(len(line), np.nan)
    order = _in_line_order(east, north, line)
    for rows in split_by_line(order, line):
        if rows.size > 1:
            heading[rows] = heading_at(along[rows], along[rows], east[rows], north[rows], _CHORD)
    return heading


def heading_at(at: Array, along: Array, east: Array, north: Array, reach: float) -> Array:
    """The heading of the chord from `reach` before each distance `at` to `reach` after it."""
    d_east, d_north = (
        np.interp(at + reach, along, values) - np.interp(at - reach, along, values)
        for values in (east, north)
    )
    return np.where(
        (d_east == 0) & (d_north == 0), np.nan, np.degrees(np.arctan2(d_east, d_north)) % 360
    )


def find_lines(east: Array, north: Array, named: Indices | None = None) -> Indices:
    """Numbers the lines of stations in flight order, which end at gaps and turns.

    A gap straight ahead is missing data, and no end. With `named`, those lines are split further.
    """
    named = np.zeros(len(east), np.int64) if named is None else named
    order = _in_line_order(east, north, named)
    point = east[order] + 1j * north[order]
    moved = np.concatenate([[True], (np.diff(point) != 0) | (np.diff(named[order]) != 0)])[
        : len(order)
    ]
    order, point = order[moved], point[moved]
    strides = _in_strides(point, named[order])
    order, point = order[strides], point[strides]
    starts = np.zeros(len(east), dtype=bool)
    if len(order) > 2:
        ends = np.diff(named[order]) != 0
        ends |= _gaps(point, ends)
        ends |= _sharp_turns(point, ends)
        ends |= _slow_turns(point, ends)
        starts[order[1:][ends & (np.diff(named[order]) == 0)]] = True
    by_name = np.argsort(named, kind="stable")
    starts[by_name[1:][np.diff(named[by_name]) != 0]] = True
    line = np.empty(len(east), np.int64)
    line[by_name] = np.cumsum(starts[by_name])
    return line


def _in_strides(point: Complex, named: Indices) -> Mask:
    """Which stations are left once those that crowd together are thinned to the usual step.

    Over an anomaly people slow down or stand, and the jitter of their positions looks like turns.
    """
    kept = np.ones(len(point), dtype=bool)
    steps = np.abs(np.diff(point))
    if steps.size < 2 * _FLANK:
        return kept
    # The step in which most of the way was covered, but for the jumps between lines.
    ordered = np.sort(steps)[: int(0.9 * steps.size)]
    covered = np.cumsum(ordered)
    usual = ordered[np.searchsorted(covered, covered[-1] / 2)]
    is_short = (steps < _CROWDED * usual) & (np.diff(named) == 0)
    reached = 0
    # One short step alone may be the move to the next line.
    for last in np.flatnonzero(is_short & (np.roll(is_short, 1) | np.roll(is_short, -1))).tolist():
        following = last + 1
        while last >= reached and following < len(point):
            if abs(point[following] - point[last]) >= usual or named[following] != named[last]:
                break
            kept[following] = False
            following += 1
        reached = max(reached, following)
    return kept


def _flanks(point: Complex, ends: Mask, reach: int) -> tuple[Complex, Complex]:
    """The chords of the `reach` steps before and after each step, within its line."""
    index = np.arange(len(point))
    first = np.maximum.accumulate(np.where(np.concatenate([[True], ends]), index, 0))
    last = np.minimum.accumulate(np.where(np.append(ends, True), index, len(point))[::-1])[::-1]
    before = point - point[np.maximum(index - reach, first)]
    after = point[np.minimum(index + reach, last)] - point
    return before[:-1], after[1:]


def _turn(first: Complex, second: Complex) -> Array:
    """Degrees between two directions; 0 if either has no length."""
    product = second * first.conj()
    return np.where(product == 0, 0.0, np.abs(np.angle(product, deg=True)))


def _gaps(point: Complex, ends: Mask) -> Mask:
    step = np.diff(point)
    long = np.abs(step) > _GAP * np.median(np.abs(step))
    before, after = _flanks(point, ends | long, _FLANK)
    return np.asarray(long & (np.maximum(_turn(before, step), _turn(step, after)) > _STRAIGHT))


def _sharp_turns(point: Complex, ends: Mask) -> Mask:
    """The step that fits neither side, in each run of steps around a corner."""
    step = np.diff(point)
    before, after = _flanks(point, ends, _FLANK)
    into, out_of = _turn(before, step), _turn(step, after)
    crosswise = np.minimum(into, out_of) * (np.abs(step) > 1.5 * np.median(np.abs(step)))
    turning = np.flatnonzero(((_turn(before, after) > _CORNER) | (crosswise > _CORNER)) & ~ends)
    found = np.zeros_like(ends)
    for run in np.split(turning, np.flatnonzero(np.diff(turning) > 1) + 1):
        if run.size:
            found[run[(np.minimum(into[run], out_of[run]) + into[run] + out_of[run]).argmax()]] = (
                True
            )
    return found


def _slow_turns(point: Complex, ends: Mask) -> Mask:
    """The ends of lines where the aircraft's turn onto the next was left in the data."""
    found = np.zeros_like(ends)
    before, after = _flanks(point, ends, 4 * _FLANK)
    course = np.angle(before + np.diff(point) + after)
    for steps in np.split(np.arange(len(ends)), np.flatnonzero(ends) + 1):
        swing = np.unwrap(course[steps[:-1]])
        if swing.size and np.ptp(swing) > 0.75 * np.pi:
            axis = np.angle(np.exp(2j * swing).sum()) / 2
            side = np.cos(swing - axis)
            clear = np.flatnonzero(np.abs(side) > 0.7)
            flips = np.flatnonzero(np.diff(np.sign(side[clear])))
            found[steps[(clear[flips] + clear[flips + 1]) // 2]] = True
    return found
