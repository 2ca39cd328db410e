"""Parses numbers that carry a compass letter: 27.31S, W69°25'12", 100E, L100W or 2+50S."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from functools import lru_cache

from ..numbers import is_blank, is_number, parse_number

AXIS_OF_LETTER = {"E": "x", "W": "x", "N": "y", "S": "y"}
NEGATIVE_LETTERS = ("S", "W")

_LETTER = r"(north|south|east|west|[nsew])"
_ALONE = re.compile(rf"{_LETTER}(?:ern)?\.?")
_QUADRANT = re.compile(r"([ns])\W?([ew])")
_SUFFIXED = re.compile(rf"(.*?[^a-z])(?:m ?)?{_LETTER}")
_PREFIXED = re.compile(rf"{_LETTER} *(-?[0-9][^a-z]*)")
# A tie line or a baseline runs across the lines, so only a letter can tell which way it is counted.
_LINE_PREFIX = re.compile(r"(?:l|ln|line|st|stn)[ ._]?(?=[-0-9])")
_CROSS_LINE_PREFIX = re.compile(r"(?:t|tl|tie|bl|b/l)[ ._]?(?=[-0-9])")
_BASELINE = ("bl", "b/l")
_CHAINAGE = re.compile(r"(-?[0-9]+)\+([0-9]{2,3}(?:[.,][0-9]+)?)")
_PART = r"([0-9]{1,2}(?:[.,][0-9]+)?)"
_SEXAGESIMAL = re.compile(
    rf"(-?)([0-9]{{1,3}})[°º˚d: ] ?{_PART}(?:['′’: ] ?{_PART})? ?(?:''|['′’\"″”])?"
)
_LONGEST = 40  # characters
_MOST = 0.7  # the fraction of a column's cells that must be of a kind


def letter_of(cell: str) -> str:
    """N, S, E or W for a cell that holds only that letter or its word; otherwise empty."""
    match = _ALONE.fullmatch(cell.strip().lower())
    return match[1][0].upper() if match else ""


def quadrant_letter(cell: str, axis: str) -> str:
    """The letter for an axis in a cell such as SW; empty for any other cell."""
    match = _QUADRANT.fullmatch(cell.strip().lower())
    return match["yx".index(axis) + 1].upper() if match else ""


@lru_cache(maxsize=4096)
def split_letter(cell: str) -> tuple[str, str]:
    """A cell's number, as plain text, and its compass letter, which is empty if it has none.

    A cell that is no such number is returned as it is.
    """
    text = cell.strip().lower()
    if len(text) > _LONGEST:
        return cell, ""
    if text in _BASELINE:
        return "0", ""
    letter = ""
    if match := _SUFFIXED.fullmatch(text):
        text, letter = _CROSS_LINE_PREFIX.sub("", match[1], 1), match[2]
    elif match := _PREFIXED.fullmatch(text):
        letter, text = match.groups()
    text = _LINE_PREFIX.sub("", text, 1).strip(" °º˚")
    if match := _CHAINAGE.fullmatch(text):
        text = str(int(match[1])) + match[2] if int(match[1]) else match[1][:-1] + match[2]
    elif letter and (match := _SEXAGESIMAL.fullmatch(text)):
        minutes, seconds = (float((part or "0").replace(",", ".")) for part in match.groups()[2:])
        if max(minutes, seconds) <= 60:
            return f"{match[1]}{int(match[2]) + minutes / 60 + seconds / 3600:.10f}", letter[
                0
            ].upper()
    return (text, letter[:1].upper()) if is_number(text) else (cell, "")


def is_lettered_number(cell: str) -> bool:
    """Whether a cell is a number with a compass letter, and not a name such as S1 or E12."""
    return bool(split_letter(cell)[1]) and not re.fullmatch(r"[A-Za-z][0-9]{1,2}", cell.strip())


def number_in(cell: str) -> float:
    """A cell's number without its letter, for judging a sample; NaN if it has none."""
    text = split_letter(cell)[0]
    return parse_number(text, "." if "." in text else ",") if is_number(text) else float("nan")


def is_letter_column(cells: Sequence[str]) -> bool:
    """Whether a column holds compass letters, with no numbers."""
    filled = [cell for cell in cells if not is_blank(cell) and cell.strip() != "0"]
    return sum(map(bool, map(letter_of, filled))) > _MOST * len(filled)


def usual_axis(letters: Sequence[str]) -> str:
    """The axis, "x" or "y", of most of these letters; empty if there are none."""
    axes = Counter(AXIS_OF_LETTER[letter] for letter in letters if letter)
    return axes.most_common(1)[0][0] if axes else ""
