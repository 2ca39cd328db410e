"""Interpolates positions for the readings that a logger took between its GPS fixes."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from ...constants import Array, Indices, Mask
from .clock import find_clock
from .columns import Column, Values, counted
from .coordinates import Pair, axis_of

LONGEST_GAP = 3.0  # s

_HEIGHT_NAME = re.compile(r"alt|elev|height|hgt|msl|(?<![a-z])[zh](?![a-z])")
_USUAL_GAPS = 2.5  # in median gaps, so that a logger with sparse fixes may miss one
_GAPS_IN_ANY_UNIT = 30  # in median gaps, so that 3 hours or days are not taken for 3 s
_SPARSE_FRACTION = 0.6  # Fixes are sparse if less than this fraction of the rows has one.
_MOST_HELD = 100_000  # rows


class GpsGaps:
    """Interpolates positions by time across short gaps, and sets them to NaN in longer ones.

    A row has no fix if it is at 0, 0, or if it is blank in a file with sparse fixes. Heights and
    other coordinates that are missing in the same rows are interpolated too.
    """

    def __init__(self, columns: Sequence[Column], sample: Sequence[Values], pair: Pair) -> None:
        self._columns = columns
        self._pair = pair
        self._clock = find_clock(columns, sample)
        fixes = np.flatnonzero(self._has_fix(sample))
        gaps = np.diff(fixes)
        self._has_sparse_fixes = (
            gaps.size > 1 and gaps.size < _SPARSE_FRACTION * gaps.sum() and np.median(gaps) > 1
        )
        self._median_gap = 0.0
        self.interpolated = 0
        self.unplaced = 0

    def filled(self, blocks: Iterable[list[Values]]) -> Iterator[list[Values]]:
        """Yields the rows with their gaps filled.

        Rows from a block's last fix onward are held back until the next block supplies the
        following fix.
        """
        held: list[Values] = []
        for block in blocks:
            block = list(map(_joined, held, block)) if held else block
            fixes = np.flatnonzero(self._has_fix(block))
            count = len(block[0])
            last = int(fixes[-1]) if fixes.size else 0
            end = last if count - last < _MOST_HELD else count
            self._fill(block, fixes, end)
            held = [values[end:] for values in block]
            if end:
                yield [values[:end] for values in block]
        if held and len(held[0]):
            yield self.filled_copy(held)

    def filled_copy(self, block: Sequence[Values]) -> list[Values]:
        """A copy of one block with its gaps filled, without reference to any other block."""
        copy: list[Values] = [values.copy() for values in block]
        self._fill(copy, np.flatnonzero(self._has_fix(copy)), len(copy[0]))
        return copy

    def warnings(self) -> list[str]:
        by = f"'{self._columns[self._clock.index].name}'" if self._clock else "their order"
        outcomes = (
            (self.interpolated, f"between GPS fixes got positions interpolated by {by}"),
            (self.unplaced, "had no GPS fix close before and after, and got no position"),
        )
        return [f"{counted(count, 'row', 'rows')} {what}." for count, what in outcomes if count]

    def _positions(self, block: Sequence[Values]) -> tuple[Array, Array]:
        return np.asarray(block[self._pair.x]), np.asarray(block[self._pair.y])

    def _has_fix(self, block: Sequence[Values]) -> Mask:
        x, y = self._positions(block)
        return np.asarray(np.isfinite(x + y) & ((x != 0) | (y != 0)))

    def _fill(self, block: list[Values], fixes: Indices, end: int) -> None:
        """Fills the missing positions of the rows before `end`, in place."""
        x, y = self._positions(block)
        is_lost = (x == 0) & (y == 0) | (np.isnan(x + y) & self._has_sparse_fixes)
        lost = np.flatnonzero(is_lost[:end])
        if not lost.size:
            return
        before, after, share = self._between(block, fixes, lost)
        for index in self._columns_to_interpolate(block, fixes, lost):
            values = np.asarray(block[index])
            step = values[after] - values[before]
            if self._pair.geographic and index == self._pair.x:
                step = (step + 180) % 360 - 180
            values[lost] = values[before] + share * step
        self.interpolated += np.count_nonzero(np.isfinite(share))
        self.unplaced += np.count_nonzero(np.isnan(share))

    def _between(
        self, block: Sequence[Values], fixes: Indices, lost: Indices
    ) -> tuple[Indices, Indices, Array]:
        """The fixes before and after each lost row, and its fraction of the way between them.

        The fraction is NaN where the fixes are too far apart.
        """
        clock = self._clock
        if fixes.size < 2 or not (clock or self._has_sparse_fixes):
            return lost, lost, np.full(lost.size, np.nan)
        rows = np.arange(len(block[0]), dtype=float)
        time = clock.seconds(block[clock.index]) if clock else rows
        following = np.clip(np.searchsorted(fixes, lost), 1, fixes.size - 1)
        before, after = fixes[following - 1], fixes[following]
        gaps = np.diff(time[fixes])
        self._median_gap = self._median_gap or (
            float(np.median(gaps[gaps > 0])) if (gaps > 0).any() else 0
        )
        longest = LONGEST_GAP if clock else 0.0
        if clock is None or clock.unit is None:
            longest = min(longest, _GAPS_IN_ANY_UNIT * self._median_gap)
        if self._has_sparse_fixes:
            longest = max(longest, _USUAL_GAPS * self._median_gap)
        gap = time[after] - time[before]
        # If several readings share a time stamp, interpolate by row number instead.
        pace = time if np.mean(np.diff(time) > 0) > 0.9 else rows
        with np.errstate(all="ignore"):
            share = (pace[lost] - pace[before]) / (pace[after] - pace[before])
        is_near = (gap >= 0) & (gap <= longest) & (before < lost) & (lost < after)
        return before, after, np.where(is_near & (share >= 0) & (share <= 1), share, np.nan)

    def _columns_to_interpolate(
        self, block: Sequence[Values], fixes: Indices, lost: Indices
    ) -> list[int]:
        indices = [self._pair.x, self._pair.y]
        for index, (column, values) in enumerate(zip(self._columns, block)):
            is_place = axis_of(column.name) or _HEIGHT_NAME.search(column.name.lower())
            if is_place and index not in indices and isinstance(values, np.ndarray):
                is_given = np.nan_to_num(values) != 0
                if not is_given[lost].any() and (is_given[fixes].any() or not fixes.size):
                    indices.append(index)
        return indices


def _joined(first: Values, second: Values) -> Values:
    if isinstance(first, np.ndarray):
        return np.append(first, np.asarray(second))
    return [*first, *second]
