"""Detects the layout of a text table from its first lines: delimiter, header and first row."""

from __future__ import annotations

import csv
import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from ..numbers import is_blank, is_number
from .columns import is_line_name
from .compass import is_letter_column, is_lettered_number
from .coordinates import axis_of
from .survey import require_few_columns

Line = tuple[int, str]
Splitter = Callable[[str], list[str]]

# A spreadsheet's #N/A and #DIV/0! are cell values, not comments.
COMMENT = re.compile(r'"?(?:[/!%]|#(?![A-Z/0]+[A!?](?:[,;\t| ]|$)))')
_MARKER = re.compile(
    r"(line|tie|trend|base|test|random|special|li|l|t)(?:[\s,;:]+|(?<=line|.tie)(?=[0-9]))([^\s,;]+)(.*)",
    re.IGNORECASE,
)
# Gravimeters pad their names with dashes, down to one between long names.
_DASH_JOINED = re.compile(r"(?=.*[^-]--+[^-])\S+")
_DELIMITERS = ("\t", ";", ",", "|", " ")
_FILLER = ' \t\xa0,;|"'
_SAMPLED_ROWS = 40  # rows
_NO_TABLE = -1e9


def is_empty(line: str) -> bool:
    return not line.strip(_FILLER)


def marker(line: str) -> tuple[str, str] | None:
    """The type and name of the survey line that a marker such as `Tie 9010` starts, or None."""
    match = _MARKER.fullmatch(line)
    if match is None or match[3].strip(_FILLER):
        return None
    kind = match[1].capitalize()
    return {"Li": "Line", "L": "Line", "T": "Tie"}.get(kind, kind), match[2]


def splitter(delimiter: str) -> Splitter:
    def split(line: str) -> list[str]:
        if '"' not in line:
            return line.split(None if delimiter == " " else delimiter)
        line = " ".join(line.split()) if delimiter == " " else line
        try:
            return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        except csv.Error:
            return [line]

    return split


@dataclass(frozen=True)
class Layout:
    """How a text file's lines divide into named columns.

    `width` is the number of columns. If no header matches the rows, `names` is empty and
    `no_header` gives the reason. Otherwise `header_line` is the number of the line of names.
    """

    delimiter: str
    width: int
    names: list[str]
    first_line: int
    no_header: str = ""
    header_line: int = 0


def detect_layout(lines: Sequence[Line]) -> Layout:
    """The layout of a file, from its lines that are neither empty nor markers."""
    body = [(number, text) for number, text in lines if not COMMENT.match(text.strip())]
    delimiter = _delimiter([text for _, text in body])
    split = splitter(delimiter)
    rows = [(number, split(text)) for number, text in body]
    require_few_columns(max((len(cells) for _, cells in rows), default=0) - 1)
    numeric = [(number, cells) for number, cells in rows if _numbers(cells) >= 2]
    if not numeric:
        raise ValueError("it has no rows of two or more numbers")
    width = Counter(len(cells) for _, cells in numeric).most_common(1)[0][0]
    table = [cells for _, cells in numeric if len(cells) == width][-_SAMPLED_ROWS:]
    # A heading may hold numbers too, such as frequencies, but not in every numeric column.
    is_numeric = [_numbers(column) > len(table) / 2 for column in zip(*table)]
    first = next(
        number
        for number, cells in numeric
        if cells is table[-1]
        or all(_is_value(c) or is_blank(c) for c, wanted in zip(cells, is_numeric) if wanted)
        and len(cells) == width
    )
    filled = max(len(_trimmed(cells)) for _, cells in numeric if len(cells) == width)
    letters = [index for index, cells in enumerate(zip(*table)) if is_letter_column(cells)]
    above = [line for line in lines if line[0] < first]
    return _with_header(above, delimiter, width, filled, first, letters)


def _delimiter(lines: list[str]) -> str:
    """The delimiter that scores best on the last lines of the sample.

    If those have too few numbers, as between GPS fixes, all the lines are scored.
    """
    for judged in (lines[-_SAMPLED_ROWS:], lines):
        scores = {each: _score(list(map(splitter(each), judged))) for each in _DELIMITERS}
        if max(scores.values()) > _NO_TABLE:
            break
    return max(_DELIMITERS, key=scores.__getitem__)


def _is_value(cell: str) -> bool:
    return is_number(cell) or is_lettered_number(cell)


def _numbers(cells: Sequence[str]) -> int:
    return sum(map(_is_value, cells))


def _trimmed(cells: list[str]) -> list[str]:
    end = len(cells)
    while end and not cells[end - 1].strip():
        end -= 1
    return cells[:end]


def _weight(cell: str) -> int:
    """The words of a value, so that 27 18 36 S counts as much whole as it would if split."""
    return 1 if is_number(cell) else len(cell.split()) * is_lettered_number(cell)


def _score(rows: list[list[str]]) -> float:
    """Scores a delimiter by its rows: high for equal widths, many numbers and few other cells."""
    rows = [cells[:50] + [""] * (len(cells) - 50) for cells in rows if len(cells) > 1]
    widths = Counter(len(cells) for cells in rows if _numbers(cells) >= 2)
    if not widths:
        return _NO_TABLE
    width = widths.most_common(1)[0][0]
    return sum(
        1.25 * sum(map(_weight, cells)) - 0.25 * sum(not is_blank(cell) for cell in cells)
        for cells in rows
        if len(cells) == width and _numbers(cells) >= 2
    )


def _heading_cells(text: str, delimiter: str) -> list[str]:
    bare = text.lstrip("/#!% ") if COMMENT.match(text.strip()) else text
    if delimiter != " " and delimiter in bare:
        return _trimmed([cell.strip() for cell in splitter(delimiter)(bare)])
    if _DASH_JOINED.fullmatch(bare.strip()):
        return [name for name in bare.strip().split("-") if name]
    # A unit belongs to the name before it.
    joined = re.sub(r"[ \t]+(?=\([^\s()]*\)|\[[^\s\[\]]*\])", "\0", bare)
    return [cell.replace("\0", " ").strip(",;") for cell in splitter(" ")(joined)]


def _with_gaps(names: list[str], filled: int, letters: Sequence[int]) -> list[str]:
    """The names, with an empty one for each column of compass letters if only those have none."""
    given = list(filter(None, names))
    if len(given) + len(letters) != filled:
        return names
    for index in letters:
        given.insert(index, "")
    return given if len(names) < filled else names


def _with_header(
    above: list[Line], delimiter: str, width: int, filled: int, first: int, letters: Sequence[int]
) -> Layout:
    """The layout with the best header among the lines `above` the data.

    `filled` is the number of columns, not counting empty ones at the end. `letters` are the columns
    that hold only compass letters.
    """
    split = splitter(delimiter)

    def first_after(header: int) -> int:
        """The number of the first data line after a header.

        Rows of units are skipped. Any row with a number is data, even if it is damaged.
        """
        return min([*(n for n, text in above if n > header and _numbers(split(text))), first])

    candidates = []
    for number, text in above:
        cells = _heading_cells(text, delimiter)
        known = sum(bool(axis_of(cell)) or is_line_name(cell) for cell in cells)
        words = sum(any(c.isalpha() for c in cell) and not is_number(cell) for cell in cells)
        if known >= 2 or words > len(cells) / 2:
            cells = _with_gaps(cells, filled, letters)
            candidates.append((number, cells, known, bool(COMMENT.match(text.strip()))))
    fitting = [c for c in candidates if filled <= len(c[1]) <= width]
    # A title can have the right number of words by chance, so a comment counts as a header only if
    # it has a known column name or is the last candidate.
    fitting = [c for c in fitting if c[2] or not c[3] or c is candidates[-1]]
    if fitting:
        number, names, _, _ = max(
            fitting, key=lambda c: (min(c[2], 2), not c[3], len(set(c[1])), c[0])
        )
        return Layout(delimiter, len(names), names, first_after(number), header_line=number)
    damaged = [n for n, text in above if _numbers(split(text)) > max(width / 2, 1)]
    why = "it has no header"
    for number, cells, known, is_comment in candidates:
        if known >= 2:
            why = f"line {number} has {len(cells)} names, but the rows have {filled} values"
            is_delimited = delimiter != " " and delimiter in dict(above)[number]
            if len(cells) > width and (is_delimited or not is_comment):
                return Layout(delimiter, len(cells), cells, first_after(number), header_line=number)
    return Layout(delimiter, filled, [], min([*damaged, first]), why)
