"""Parses the body of a text grid: a stream of values whose places follow from a header."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator

import numpy as np

from ...constants import Array
from ..numbers import is_blank, is_number, parse_number
from ..text import TextFile

_HUGE = 1e30
_DECIMAL_COMMA = re.compile(r"(?<!\S)([-+]?[0-9]+),([0-9]+(?:[eE][-+]?[0-9]+)?)(?![^\s;])")
_SEPARATORS = str.maketrans(',;"', "   ")
# Fortran's overflow, and the not-a-number and infinity of Microsoft's C.
_OTHER_BLANKS = re.compile(r"\*+|[-+]?1\.#[a-z]+0*|-?nan\(ind\)|no_?data", re.IGNORECASE)


def line_blocks(text: TextFile, first_line: int) -> Iterator[list[str]]:
    """The lines from number `first_line` on, in blocks."""
    for first, lines in text.blocks():
        yield lines[max(first_line - first, 0) :]


def is_value(word: str) -> bool:
    """Whether a word is a number, or one of the usual ways to write a blank."""
    return is_number(word) or is_blank(word) or bool(_OTHER_BLANKS.fullmatch(word))


def parse_values(lines: list[str], name: str, dummy: str = "") -> Array:
    """The values in these lines, with NaN for blanks and for the header's `dummy`."""
    text = " ".join(lines)
    if "," in text:
        text = _DECIMAL_COMMA.sub(r"\1.\2", text)
    words = text.translate(_SEPARATORS).split()
    try:
        values = np.array(words, dtype=float)
    except ValueError:
        values = np.array([_value(word, name, dummy) for word in words], dtype=float)
    values[~(np.abs(values) < _HUGE)] = np.nan
    if is_number(dummy):
        stated = parse_number(dummy, "," if "," in dummy else ".")
        # A dummy such as −99999.9 is often written as single precision has rounded it.
        if abs(stated) < _HUGE:
            values[values.astype(np.float32) == np.float32(stated)] = np.nan
    return values


def _value(word: str, name: str, dummy: str) -> float:
    try:
        return float(word)
    except ValueError:
        if is_number(word):
            return parse_number(word, ".")
        if word == dummy or is_value(word):
            return np.nan
        raise ValueError(f"'{name}' is damaged: '{word[:40]}' is not a number") from None


def all_values(blocks: Iterable[Array], count: int, name: str) -> Array:
    """The blocks joined, which must hold the `count` values that the header promises."""
    values = np.concatenate([[], *blocks])
    if values.size != count:
        raise ValueError(f"'{name}' has {values.size:,} values, but its header specifies {count:,}")
    return values
