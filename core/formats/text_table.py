"""A table with one header row, such as a CSV of drill holes, as columns of cells."""

from __future__ import annotations

import csv
import itertools
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..constants import Array
from .numbers import decimal_mark, is_blank, parse_number
from .text import TextFile

_DELIMITERS = ",;\t|"
_JUDGED = 2000  # cells, from which the decimal mark is found
_HEADER_WITHIN = 200  # lines
_FEWEST_COLUMNS = 3  # as in a table of a hole, a from and a to


@dataclass(frozen=True)
class Columns:
    """The cells of a table by their column's name, as text or as a layer's own values."""

    title: str
    cells: dict[str, Sequence[Any]]
    rows: Sequence[int]
    """The number by which the user knows each row."""
    problems: Sequence[str] = ()
    """The rows that could not be split into these columns, each in a sentence."""

    def __len__(self) -> int:
        return len(self.rows)

    def texts(self, name: str) -> list[str]:
        """A column as text, in which a whole number has no decimals and a blank is empty."""
        cells = self.cells[name]
        written = {cell: _as_text(cell) for cell in set(cells)}
        return [written[cell] for cell in cells]

    def numbers(self, name: str | None) -> Array:
        """A column as numbers: NaN for a blank, and infinite for a cell that is no number."""
        if name is None:
            return np.full(len(self), np.nan)
        cells = self.cells[name]
        distinct = list(dict.fromkeys(cells))
        mark = decimal_mark(cell for cell in distinct[:_JUDGED] if isinstance(cell, str))
        values = {cell: _as_number(cell, mark) for cell in distinct}
        return np.array([values[cell] for cell in cells], dtype=float)


def _as_text(cell: Any) -> str:
    if isinstance(cell, bool) or (isinstance(cell, float) and cell.is_integer()):
        return str(int(cell))
    return "" if cell is None else str(cell).strip()


def _as_number(cell: Any, mark: str | None) -> float:
    if not isinstance(cell, str):
        return (
            math.nan
            if cell is None
            else float(cell)
            if isinstance(cell, (int, float))
            else math.inf
        )
    if mark != "," and cell.replace(".", "", 1).isdecimal() and cell.isascii():
        return float(cell)  # Most cells are this plain, and a table may have a million.
    try:
        # An assay beyond the limit of detection is written as <0.01 or >10.
        text = cell.strip()
        number = math.nan if is_blank(text) else parse_number(text.lstrip("<>"), mark)
    except ValueError:
        return math.inf
    return number / 2 if text.startswith("<") else number


def read_text_table(path: Path) -> Columns:
    """Reads a delimited table. Its rows are numbered by their line in the file."""
    lines = [line for _, block in TextFile(path).blocks() for line in block]
    if (first := _header_index(lines)) is None:
        raise ValueError(f"'{path.name}' is empty")
    delimiter = max(_DELIMITERS, key=lines[first].count)
    # Each line is read alone, so that a stray quote cannot swallow the rows below it.
    split = [_cells(line, delimiter) for line in lines[first:]]
    names = [name.strip() for name in split[0]]
    filled = [name for name in names if name]
    if twice := next((name for name in filled if filled.count(name) > 1), None):
        raise ValueError(f"'{path.name}' has two columns called '{twice}'")
    rows, numbers, problems = [], [], []
    for number, cells in enumerate(split[1:], start=first + 2):
        if any(map(str.strip, cells[len(names) :])):
            problems.append(
                f"{path.name} row {number} has more cells than the header, and is left out."
            )
        elif any(map(str.strip, cells)) and not cells[0].startswith("#"):
            rows.append(cells)
            numbers.append(number)
    columns = list(itertools.zip_longest(names, *rows, fillvalue=""))
    cells_by_name: dict[str, Sequence[Any]] = {c[0]: c[1:] for c in columns if c[0]}
    return Columns(path.name, cells_by_name, numbers, problems)


def _header_index(lines: Sequence[str]) -> int | None:
    """The index of the first line with enough cells for a header, which a title above it lacks."""
    content = [at for at, line in enumerate(lines[:_HEADER_WITHIN]) if _is_content(line)]
    filled = (
        sum(bool(cell.strip()) for cell in re.split(f"[{_DELIMITERS}]", lines[at]))
        for at in content
    )
    wide = (at for at, count in zip(content, filled) if count >= _FEWEST_COLUMNS)
    return next(wide, next(iter(content), None))


def _is_content(line: str) -> bool:
    """Whether a line is no comment, no blank row, and not Excel's note of its delimiter."""
    return bool(line.strip(_DELIMITERS + " ")) and not line.lower().startswith(("#", "sep="))


def _cells(line: str, delimiter: str) -> list[str]:
    if '"' not in line:
        return line.split(delimiter)
    return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
