"""Turns the text cells of a survey's column into values, block by block."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Optional, Union

import numpy as np

from ...constants import Array
from ...dummies import NINES
from ..numbers import AmbiguousNumberError, decimal_mark, is_blank, is_number, parse_number

Values = Union[Array, list[Optional[str]]]

MOST_COLUMNS = 1990  # A GeoPackage holds 2000.
_HUGE = 1e30
_LINE_NAME = re.compile(
    r"(flight|flt|survey)?[ _-]?(line|linie|ligne)[ _-]?(no|nr|num|number|id|name)?\.?"
)
_LABEL_NAME = re.compile(
    r"(station|stat|stn|sta|site|point|pt|sample|hole|peg)?[ _-]?(no|nr|num|number|id|name)?\.?"
)
_CODE_NAME = re.compile(r"(?<![a-z])id|id$|code|job|serial|flight|flt|date|time|utc|project")
_MEASURE_NAME = re.compile(
    r"alt|elev|height|depth|mag|tmi|grav|field|east|north|lat|lon|(?<![a-z])(nt|[xyz])(?![a-z])"
)
_PADDED = re.compile(r"0[0-9]+")
_TOO_LONG = re.compile(r"[0-9]{16,}")  # for a float to keep


def is_line_name(name: str) -> bool:
    return bool(_LINE_NAME.fullmatch(name.strip().lower()))


def is_station_name(name: str) -> bool:
    return bool(_LABEL_NAME.fullmatch(name.strip().lower()))


def _are_codes(name: str, cells: Sequence[str]) -> bool:
    """Whether numbers such as 0954 are identifiers, and not zero-padded measurements."""
    if any(map(_TOO_LONG.fullmatch, cells)):
        return True
    if not any(map(_PADDED.fullmatch, cells)):
        return False
    if is_station_name(name) or _CODE_NAME.search(name.lower()):
        return True
    if _MEASURE_NAME.search(name.lower()) or not all(map(str.isdecimal, cells)):
        return False
    # From row to row, identifiers usually repeat or increase by one.
    steps = np.diff([int(cell) for cell in cells])
    return bool(np.count_nonzero(~np.isin(steps, (0, 1))) <= 0.1 * len(steps))


@dataclass
class Column:
    """A column of a survey file, with counts of the values that were replaced by NaN.

    `dummies` are the values that mean no data. If they are None, values such as −9999 are taken as
    dummies when they lie outside the range of the column's other values.
    """

    name: str
    is_text: bool = False
    dummies: Sequence[float] | None = None
    mark: str | None = None
    unit: str = ""
    remarks: str = ""
    """The file's statement of this column's datum and projection."""
    description: str = ""
    axis: tuple[str, bool, str] | None = None
    """As from `axis_of`, for a coordinate that the file marks otherwise than by its name."""
    numbers_in: int | None = None
    """For a column of labels such as 100E, the index of the column that has them as numbers."""
    blanked: Counter[str] = field(default_factory=Counter)
    kept: Counter[str] = field(default_factory=Counter)
    unreadable: int = 0
    first_unreadable: str = ""
    _range: tuple[float, float] = (math.inf, -math.inf)

    @classmethod
    def from_sample(cls, name: str, sample: Sequence[str]) -> Column:
        """A column whose type is inferred from a sample of its cells.

        It is text unless most cells are numbers. Line names and identifiers such as 0954 are text,
        and so is a station column with any non-numeric name.
        """
        filled = [cell.strip() for cell in sample if not is_blank(cell)]
        texts = sum(not is_number(cell) for cell in filled)
        most_texts = 0 if is_station_name(name) else 0.3 * len(filled)
        is_text = texts > most_texts or is_line_name(name) or _are_codes(name, filled)
        return cls(name, is_text, mark=None if is_text else decimal_mark(filled))

    def read(self, cells: Sequence[str], lines: Sequence[int]) -> Values:
        if self.is_text:
            meaning = {cell: self._text(cell.strip()) for cell in set(cells)}
            return [meaning[cell] for cell in cells]
        return self.without_dummies(self._numbers(cells, lines))

    def without_dummies(self, values: Array) -> Array:
        """Replaces the dummies by NaN, in place, and counts them."""
        self._blank(values, ~(np.abs(values) < _HUGE) & ~np.isnan(values))
        if self.dummies is None:
            self._blank_stray_nines(values)
        else:
            self._blank(values, np.isin(values, self.dummies))
        return values

    def _text(self, cell: str) -> str | None:
        declared = self.dummies and is_number(cell) and parse_number(cell, ".") in self.dummies
        return None if cell in ("", "*") or declared else cell

    def _numbers(self, cells: Sequence[str], lines: Sequence[int]) -> Array:
        joined = "\n".join(cells)
        if "_" not in joined and (self.mark != "," or "." not in joined):
            plain = joined.replace(",", ".") if self.mark == "," else joined
            try:
                return np.array(plain.replace("*", "nan").split("\n"), dtype=float)
            except ValueError:
                pass
        meaning: dict[str, float | None] = {}
        values = np.empty(len(cells))
        for row, cell in enumerate(cells):
            if cell not in meaning:
                meaning[cell] = self._number(cell, lines[row])
            if (value := meaning[cell]) is None:
                self.unreadable += 1
                self.first_unreadable = (
                    self.first_unreadable or f"{cell.strip()!r} on line {lines[row]}"
                )
            values[row] = math.nan if value is None else value
        return values

    def _number(self, cell: str, line: int) -> float | None:
        try:
            return parse_number(cell, self.mark)
        except AmbiguousNumberError as error:
            raise ValueError(
                f"On line {line}, in column '{self.name}', {error}. Set DECIMAL"
            ) from None
        except ValueError:
            # Fortran fills a field with stars when its number does not fit.
            return math.nan if is_blank(cell) or not cell.strip("* ") else None

    def _blank(self, values: Array, where: np.ndarray[tuple[int], np.dtype[np.bool_]]) -> None:
        self.blanked.update(_counts(values[where]))
        values[where] = np.nan

    def _blank_stray_nines(self, values: Array) -> None:
        """Replaces values such as −9999 by NaN, unless the column's other values come near them."""
        nines = np.isin(values, NINES)
        low = np.fmin.reduce(values[~nines], initial=self._range[0])
        high = np.fmax.reduce(values[~nines], initial=self._range[1])
        self._range = (low, high)
        margin = 0.1 * (high - low) if high >= low else 0.0
        among = nines & (values >= low - margin) & (values <= high + margin)
        self.kept.update(_counts(values[among]))
        self._blank(values, nines & ~among)


def _counts(values: Array) -> dict[str, int]:
    unique, counts = np.unique(values, return_counts=True)
    return {f"{value:.12g}": count for value, count in zip(unique.tolist(), counts.tolist())}


def counted(count: int, one: str, several: str) -> str:
    return f"{count} {one if count == 1 else several}"


def field_names(written: Sequence[str]) -> list[str]:
    """The columns' names made unique whatever their case, with `name[3]` as `name_03`."""
    names: list[str] = []
    taken: set[str] = set()
    for number, text in enumerate(written, start=1):
        name = " ".join("".join(c if c.isprintable() else " " for c in text).split())
        name = re.sub(r"\s*\[([0-9]{1,6})\]$", lambda index: f"_{int(index[1]):02d}", name)
        name = unique = name[:200] or f"column_{number}"
        repeat = 1
        while unique.lower() in taken:
            repeat += 1
            unique = f"{name}_{repeat}"
        taken.add(unique.lower())
        names.append(unique)
    return names
