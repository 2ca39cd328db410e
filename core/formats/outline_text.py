"""Converts a polygon's vertices to and from the text of one table cell."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence

from .numbers import decimal_mark, parse_number

_BRACKETS = (("[", "]"), ("(", ")"))
_BRACKETED = re.compile(r"[\[(]([^][()]*)[\])]")
_PUNCTUATION = "[](),; \t\r\n"


def outline_text(vertices: Iterable[Sequence[float]]) -> str:
    """The vertices as JSON, whose closing bracket shows that the text has not been truncated."""
    return "[" + ", ".join(f"[{east:.10g}, {north:.10g}]" for east, north in vertices) + "]"


def parse_outline(text: str) -> list[list[float]]:
    """The pairs in `[[0, 0], [9, 0], …]`, `(0, 0) (9, 0) …`, `0 0; 9 0; …` or `0 0, 9 0, …`."""
    if any(text.count(opening) != text.count(closing) for opening, closing in _BRACKETS):
        raise ValueError("its brackets do not close: the text may have been cut short")
    pieces = _BRACKETED.findall(text)
    if stray := pieces and _BRACKETED.sub("", text).strip(_PUNCTUATION):
        raise ValueError(f"{stray[:20]!r} is not part of a pair of offsets")
    if len(pieces) < 2:
        inner = (pieces[0] if pieces else text).strip(_PUNCTUATION)
        pieces = re.split(r"[;\n]" if re.search(r"[;\n]", inner) else ",", inner)
    pairs = [_cells(piece.strip(_PUNCTUATION)) for piece in pieces if piece.strip()]
    for number, pair in enumerate(pairs, start=1):
        if len(pair) != 2:
            raise ValueError(f"vertex {number} is {' '.join(pair)[:30]!r}")
    mark = decimal_mark(cell for pair in pairs for cell in pair)
    return [[parse_number(cell, mark) for cell in pair] for pair in pairs]


def _cells(pair: str) -> list[str]:
    """Splits a vertex into its numbers. A comma may be a decimal mark, so it is the last resort."""
    cells = re.split(r"\s*;\s*|\s*,\s+|\s+,?", pair)
    return cells if len(cells) > 1 else pair.split(",")
