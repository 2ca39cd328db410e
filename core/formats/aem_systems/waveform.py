"""Reads a transmitter waveform from a table of time and current."""

from __future__ import annotations

import csv
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ...constants import Array
from ..line_data.layout import COMMENT
from ..numbers import decimal_mark, is_number, parse_number
from ..text import TextFile

ROUNDING = 1e-4
"""The fraction of a half cycle by which rounded times may exceed it."""

SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}
_UNIT_IN_NAME = re.compile(r"(?<![a-z])(milli|micro|nano|[mun]|)s(?:ec(?:ond)?s?)?(?![a-z])")
_CURRENT = re.compile(r"curr|amp|^i(?![a-z])")
_WORD_AND_UNIT = re.compile(r"\S+(?:\s+[\[(][^\s\d()\[\]]+[\])])?")
_MOST_COLUMNS = 20
_SYMMETRY = 0.02  # of the peak
_OFF = 0.005  # of the peak; a recorded current only tends to 0
_RECORDING_OFFSET = 1e-4  # of the peak current


def read_waveform(path: Path, time_unit: str | None = None, time_zero: float = 0.0) -> Array:
    """Reads a waveform as rows of time, in s, and current, as a fraction of the peak.

    The file's times are in `time_unit`, else the unit in their column's name, else seconds.
    `time_zero`, in that same unit, is the time in the file from which the windows are measured.
    """
    names, rows = read_pairs(path)
    if names and _is_time(names[1]) and not _is_time(names[0]):
        names = names[::-1]
        rows = rows[:, ::-1]
    if time_unit is None:
        named = _UNIT_IN_NAME.search(_plain(names[0])) if names else None
        time_unit = (named[1].replace("micro", "u")[:1] if named else "") + "s"
    if _plain(time_unit) not in SECONDS:
        raise ValueError(f"time_unit must be one of {', '.join(SECONDS)}, not {time_unit!r}")
    if not rows[:, 1].any():
        raise ValueError(f"'{path.name}' has no current")
    times = (rows[:, 0] - time_zero) * SECONDS[_plain(time_unit)]
    currents = rows[:, 1] / np.abs(rows[:, 1]).max()
    # A recorder's offset drifts in the off-time, and any change of current there would outweigh
    # the ground's late response.
    return np.column_stack([times, np.where(np.abs(currents) < _RECORDING_OFFSET, 0.0, currents)])


def _plain(text: str) -> str:
    return str(text).strip().lower().replace("µ", "u").replace("μ", "u")


def _is_time(name: str) -> bool:
    return bool(re.match(r"[#/!% ]*(time|t)(?![a-z])", _plain(name)))


def read_pairs(path: Path) -> tuple[list[str], Array]:
    """Reads a table of two numeric columns. Returns their names, if any, and the rows."""
    lines = [
        (number, line.strip())
        for number, line in enumerate(TextFile(path).whole(), start=1)
        if line.strip(' \t\xa0,;|"')
    ]
    body = [line for _, line in lines if not COMMENT.match(line)]
    delimiter = max(";\t|, ", key=lambda d: _score([_cells(line, d) for line in body[:200]]))
    rows = [(number, line, _cells(line, delimiter)) for number, line in lines]
    if wanted := _time_and_current_columns([line for _, line in lines], delimiter):
        rows = [(n, line, _cells(line, delimiter, wanted)) for n, line in lines]
    first = next((index for index, (_, _, cells) in enumerate(rows) if _is_pair(cells)), None)
    if first is None:
        raise ValueError(f"'{path.name}' has no rows of two numbers, a time and a current")
    # A row with one good number is damaged data, not a heading.
    while first and _is_damaged(*rows[first - 1][1:], delimiter):
        first -= 1
    headings = [cells for _, _, cells in rows[:first] if len(cells) == 2][-2:]
    names = [" ".join(words).lstrip("#/!%") for words in zip(*headings)]
    data = [(number, cells) for number, line, cells in rows[first:] if not COMMENT.match(line)]
    return names, parse_pairs(data, path.name)


def parse_pairs(rows: list[tuple[int, list[str]]], file: str) -> Array:
    """Parses rows of two numbers into an array. Each row is its line number and its cells."""
    mark = decimal_mark(cell for _, cells in rows[:1000] for cell in cells)
    pairs = np.empty((len(rows), 2))
    for index, (number, cells) in enumerate(rows):
        try:
            if len(cells) != 2:
                raise ValueError(f"expected two numbers, but found {len(cells)} values")
            pairs[index] = [parse_number(cell, mark) for cell in cells]
        except ValueError as error:
            raise ValueError(f"'{file}', line {number}: {error}") from None
    return pairs


def _score(rows: list[list[str]]) -> tuple[int, int]:
    """Scores a delimiter by the rows with two numbers that it gives, then by fewest other cells."""
    counts = [sum(map(is_number, cells)) for cells in rows]
    numeric = [(count, len(cells)) for count, cells in zip(counts, rows) if count >= 2]
    return len(numeric), sum(count - length for count, length in numeric)


def _time_and_current_columns(lines: list[str], delimiter: str) -> tuple[int, int] | None:
    """The indices of the time and current columns, or None unless the table has extra columns."""
    rows = [_cells(line, delimiter, range(_MOST_COLUMNS)) for line in lines[:200]]
    is_data = [
        sum(map(is_number, cells)) >= 2 and not COMMENT.match(line)
        for cells, line in zip(rows, lines)
    ]
    data = [cells for cells, wanted in zip(rows, is_data) if wanted]
    if not data:
        return None
    above = rows[: is_data.index(True)]
    names = next((cells for cells in above[::-1] if any(map(_is_time, cells))), [])
    wide = sum(len(list(filter(None, cells))) > 2 for cells in data)
    has_more_names = len(list(filter(None, names))) > 2 and (wide > 0 or delimiter != " ")
    if wide <= len(data) / 2 and not has_more_names:
        return None
    numeric = [
        place
        for place in range(max(map(len, data)))
        if sum(is_number("".join(cells[place : place + 1])) for cells in data) > len(data) / 2
    ]
    times = [place for place in numeric if _is_time("".join(names[place : place + 1]))]
    counts = [[str(start + row) for row in range(len(data))] for start in (0, 1)]
    if len(numeric) > 2 and not times and [cells[numeric[0]] for cells in data] in counts:
        del numeric[0]  # The rows are numbered.
    time = (times or numeric or [0])[0]
    others = [place for place in numeric if place != time]
    currents = [p for p in others if _CURRENT.search(_plain("".join(names[p : p + 1])))]
    later = [place for place in others if place > time]
    return (time, (currents or later or others)[0]) if others else None


def _cells(line: str, delimiter: str, places: Sequence[int] | None = None) -> list[str]:
    """A line's non-empty cells, or its cells at the indices `places` if those are given."""
    try:
        if delimiter == " ":
            cells = _WORD_AND_UNIT.findall(line)
        else:
            cells = next(csv.reader([line], delimiter=delimiter))
    except csv.Error:
        return [line]
    cells = [cell.strip().strip('"') for cell in cells]
    if places is None:
        return list(filter(None, cells))
    return [cells[place] for place in places if place < len(cells)]


def _is_damaged(line: str, cells: list[str], delimiter: str) -> bool:
    """Whether a line above the data is a damaged data row.

    A single number with no delimiter is not damaged: it is a count of the rows.
    """
    two_places = len(cells) == 2 or (len(cells) == 1 and delimiter in line)
    return two_places and not COMMENT.match(line) and any(map(is_number, cells))


def _is_pair(cells: list[str]) -> bool:
    return len(cells) == 2 and all(map(is_number, cells))


def turn_off_end(waveform: Array) -> float:
    """The time at which the current has first fallen to zero after its peak, or else the last."""
    times, currents = waveform.T
    peak = int(np.argmax(np.abs(currents)))
    is_off = currents[peak:] / (currents[peak] or 1.0) <= _OFF
    return float(times[peak + np.argmax(is_off)] if is_off.any() else times[-1])


def likely_time_zero(waveform: Array, windows: Array, earlier: Array | None) -> float:
    """The time in a newly loaded waveform from which the windows are probably measured, in s.

    Waveforms are often recorded from the start of the pulse, while windows are timed from its end.
    That is taken to be so if windows would fall in the pulse, unless the `earlier` waveform, which
    the windows went with, was timed from its start too.
    """
    end = turn_off_end(waveform)
    peak_time = waveform[np.argmax(np.abs(waveform[:, 1])), 0]
    is_from_start = peak_time > 0 and waveform[0, 0] > -end
    was_from_start = earlier is not None and turn_off_end(earlier) > end / 2
    has_windows_in_pulse = bool(windows.size) and windows.min() < end
    return end if is_from_start and has_windows_in_pulse and not was_from_start else 0.0


def one_half_cycle(waveform: Array, base_frequency: float) -> Array:
    """The first half cycle of a waveform that continues into the second, reversed half cycle.

    Any other waveform is returned unchanged, for `AemSystem` to validate.
    """
    times, currents = waveform.T
    half = 0.5 / base_frequency
    end = times[0] + half
    if not end + half * ROUNDING < times[-1] <= end + half * 1.01 or (np.diff(times) <= 0).any():
        return waveform
    later = times > end
    mismatch = np.abs(np.interp(times[later] - half, times, currents) + currents[later])
    if np.median(mismatch) > _SYMMETRY or np.mean(mismatch > 5 * _SYMMETRY) > 0.02:
        return waveform
    return np.vstack([waveform[times < end - half * 1e-8], [end, np.interp(end, times, currents)]])
