"""Classifies the rows of a text table that have too few or too many cells."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Sequence

from .layout import Layout, splitter

_WORD = re.compile(r"\S+")
_RECORD_CODE = re.compile(r"[0-9]{1,2}|[A-Za-z$]{1,6}")
_GPS_SENTENCE = re.compile(r"\$G[A-Z]{4},")
_MOST_KINDS = 8


class UnevenRows:
    """Distinguishes rows that only omit their last cells from damaged rows and other records.

    `sample` holds the first lines of data.
    """

    def __init__(self, layout: Layout, sample: Sequence[str]) -> None:
        self._is_spaced = layout.delimiter == " "
        rows = list(map(splitter(layout.delimiter), sample))
        short = sum(2 <= len(cells) < layout.width for cells in rows)
        # One short row is more likely to have lost a cell, which would shift the others.
        self._omits = bool(layout.names) and (short > 1 or layout.delimiter == "\t")
        whole = [text for text, cells in zip(sample, rows) if len(cells) == layout.width]
        self._places = [word.span() for word in _WORD.finditer(whole[0])] if whole else []
        self._has_gps = any(map(_GPS_SENTENCE.search, sample))
        self._has_kinds = not layout.names and _are_records_of_kinds(rows)
        self._is_geometrics = self._has_kinds and any(cells[:1] == ["3"] for cells in rows)

    def ends_early(self, text: str, cells: Sequence[str]) -> bool:
        """Whether a short row lacks only its last cells, so that the others are in place."""
        if not self._omits or len(cells) < 2:
            return False
        if not self._is_spaced:
            return True
        # In a space-delimited file, only the cells' alignment shows that no earlier one is missing.
        words = list(_WORD.finditer(text))
        return bool(self._places) and all(
            word.start() == start or word.end() == end
            for word, (start, end) in zip(words, self._places)
        )

    def advice(self, text: str, ending: str) -> str:
        """Advice for the user if skipping this bad row would lose positions, else empty."""
        if self._has_gps or _GPS_SENTENCE.search(text):
            return (
                "This is a logger's record of readings between NMEA sentences. Export it from the "
                "logger's software as a table, with a position on every reading"
            )
        if self._is_geometrics and ending.lower() == ".stn":
            return (
                "This is a Geometrics console dump (.stn), whose readings and position marks are "
                "separate records. Export it from MagMap with positions, as Geosoft XYZ"
            )
        if self._has_kinds:
            return (
                "This is an instrument's dump, with several kinds of record. Export it from the "
                "instrument's software as a table, with positions on the readings"
            )
        return ""


def _are_records_of_kinds(rows: Sequence[Sequence[str]]) -> bool:
    """Whether each row starts with a code that says how many cells it has."""
    widths: dict[str, set[int]] = defaultdict(set)
    for cells in filter(None, rows[:-1]):  # The last may be cut off.
        widths[cells[0].strip()].add(len(cells))
    return (
        1 < len(widths) <= _MOST_KINDS
        and all(_RECORD_CODE.fullmatch(code) and len(own) == 1 for code, own in widths.items())
        and len(set.union(*widths.values())) > 1
    )
