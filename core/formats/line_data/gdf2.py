"""Reads ASEG-GDF2: a .dfn file that defines the fields, and a .dat file of records.

The standard gives each field a fixed width, but real files also use tabs, or widths other than the
declared ones. Several ways of splitting a record are tried, and the one that parses the most
records is used.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import accumulate, islice
from pathlib import Path

from ..numbers import decimal_mark, is_blank, is_number, parse_number
from ..text import TextFile, companion
from .columns import Column, field_names, is_line_name
from .layout import is_empty, splitter
from .survey import SAMPLE, ReadOptions, Rows, TextSurveyFile, require_few_columns

_DEFINITION = re.compile(
    r"\s*DEFN\s*[0-9]*\s*ST\s*=\s*\w*\s*,\s*RT\s*=\s*(\w*)\s*;(.*)", re.IGNORECASE
)
_FORMAT = re.compile(r"\s*([0-9]{0,9})\s*([AIFEDGLX])([0-9]{0,6})(?:\.[0-9]+)?\s*", re.IGNORECASE)
# Some writers put a colon after UNIT, or only a space between attributes.
_ATTRIBUTE = re.compile(
    r"(\w+)\s*(?:=|(?:(?<=\bUNIT)|(?<=\bUNITS)):)\s*(.*?)(?=[,:]|\s+\w+\s*=|$)", re.IGNORECASE
)
_WORD = re.compile(r"\S+")
_NOT_DATA = ("COMM", "PROJ", "TRNS")

Cutter = Callable[[str], list[str]]


@dataclass(frozen=True)
class _Field:
    name: str
    width: int
    is_text: bool
    attributes: dict[str, str]
    description: str = ""


class Gdf2File(TextSurveyFile):
    def __init__(self, path: Path, options: ReadOptions) -> None:
        definition, data = (_partner(path, ending) for ending in (".dfn", ".dat"))
        super().__init__(TextFile(data, options.encoding), options)
        self._record_type, self._fields = _read_definition(TextFile(definition, options.encoding))
        described = (companion(path, path.stem + ending) for ending in (".prj", ".met"))
        self.crs = "\n".join(line for file in described if file for line in TextFile(file).whole())

        records = (self._record(line) for _, line in self.text.lines())
        sample = list(
            islice(filter(None, records), max(SAMPLE * 20 // max(len(self._fields), 20), 5))
        )
        cutters = (self._fixed(), splitter("\t"), self._loose, splitter(" "), splitter(","))
        self._cut = max(cutters, key=lambda cut: sum(self._reads(cut(line)) for line in sample))
        rows = [cells for cells in map(self._cut, sample) if self._reads(cells)]
        if not rows:
            raise ValueError(
                f"No record of '{data.name}' matches the {len(self._fields)} values that "
                f"'{definition.name}' defines"
            )
        extra = min(map(len, rows)) - len(self._fields)
        if extra:
            self.remarks.append(
                f"The records end with {extra} values that the .dfn does not define."
            )
        self._set_table(self._columns(rows, extra), list(zip(*rows)))

    def _columns(self, rows: list[list[str]], extra: int) -> list[Column]:
        undeclared = [f"undeclared_{number + 1}" for number in range(extra)]
        names = field_names([field.name for field in self._fields] + undeclared)
        columns = []
        for name, field, cells in zip(names, self._fields, zip(*rows)):
            null = field.attributes.get("NULL", "")
            columns.append(
                Column(
                    name,
                    is_text=field.is_text or is_line_name(name),
                    dummies=[parse_number(null, ".")] if is_number(null) else None,
                    mark=decimal_mark(cells),
                    unit=field.attributes.get("UNIT") or field.attributes.get("UNITS", ""),
                    remarks=" ".join(
                        field.attributes.get(key, "") for key in ("DATUM", "PROJECTION")
                    ),
                    description=field.description,
                )
            )
        return columns + [Column(name, is_text=True) for name in names[len(columns) :]]

    def _record(self, line: str) -> str:
        """A line without its record type, or an empty string if it is not a data record."""
        if is_empty(line) or line[:4].upper() in _NOT_DATA:
            return ""
        typed = self._record_type and line.upper().startswith(self._record_type)
        return line[len(self._record_type) :] if typed else line

    def _reads(self, cells: list[str]) -> bool:
        return len(cells) >= len(self._fields) and all(
            field.is_text or is_blank(cell) or is_number(cell) and len(cell.split()) == 1
            for field, cell in zip(self._fields, cells)
        )

    def _fixed(self) -> Cutter:
        edges = [0, *accumulate(field.width for field in self._fields)]
        spans = list(map(slice, edges, edges[1:]))
        needed = max(
            (span.stop for span, f in zip(spans, self._fields) if not f.is_text), default=0
        )

        def cut(line: str) -> list[str]:
            rest = line[edges[-1] :]
            # Reject a misaligned record, as fixed widths would split its numbers.
            if len(line) < needed or "\t" in line or rest[:1].strip():
                return []
            return [line[span] for span in spans] + rest.split()

        return cut

    def _loose(self, line: str) -> list[str]:
        """Splits a line at spaces, except within a text field that fills its declared width."""
        cells = []
        at = 0
        for field in self._fields:
            end = at + field.width
            whole = (
                len(line) >= end and not line[end : end + 1].strip() and line[end - 1 : end].strip()
            )
            if field.is_text and (whole or not line[at:].strip()):
                cells.append(line[at:end])
                at = end
            elif word := _WORD.search(line, at):
                cells.append(word[0])
                at = word.end()
            else:
                break
        return cells + line[at:].split()

    def _rows(self) -> Iterator[Rows]:
        width = len(self.columns)
        for first, lines in self.text.blocks():
            numbers = []
            rows = []
            for number, line in enumerate(lines, start=first):
                if not (record := self._record(line)):
                    self._skipped["comment or empty line", "comments and empty lines"] += 1
                    continue
                cells = self._cut(record)
                if len(cells) < width or "".join(cells[width:]).strip():
                    self._bad_row(number, f"does not hold the {width} values that the others have")
                else:
                    numbers.append(number)
                    rows.append(cells[:width])
            yield numbers, rows


def _partner(path: Path, ending: str) -> Path:
    found = path if path.suffix.lower() == ending else companion(path, path.stem + ending)
    if found is None:
        raise ValueError(f"'{path.name}' needs '{path.stem}{ending}' beside it")
    return found


def _read_definition(text: TextFile) -> tuple[str, list[_Field]]:
    """The data records' type and their fields, with each array expanded into its elements."""
    record_type = ""
    fields: list[_Field] = []
    for number, line in enumerate(text.whole(), start=1):
        match = _DEFINITION.match(line)
        if (
            match is None
            and line.lstrip().upper().startswith("DEFN")
            and "END DEFN" not in line.upper()
        ):
            raise ValueError(f"Line {number} of '{text.path.name}' is not a definition of a field")
        if match is None or match[1].upper() in _NOT_DATA:
            continue
        if match[1] and record_type not in ("", match[1].upper()):
            raise ValueError(
                f"'{text.path.name}' defines several types of record; one is supported"
            )
        record_type = record_type or match[1].upper()
        for part in match[2].split(";"):
            name, _, rest = part.partition(":")
            written, attributes = [*re.split("[:,]", rest, maxsplit=1), ""][:2]
            layout = _FORMAT.fullmatch(written)
            # A semicolon may also stand in a field's description.
            if layout is None and rest and re.fullmatch(r"\s*[^\s=]+\s*", name):
                raise ValueError(
                    f"Line {number} of '{text.path.name}' has the unknown format '{written}'"
                )
            # The record's type is declared as a field, but most files leave it out.
            if layout is not None and name.strip().upper() != "RT":
                require_few_columns(len(fields) + int(layout[1] or 1))
                fields += _expanded(name.strip(), layout, attributes)
    if not fields:
        raise ValueError(f"'{text.path.name}' defines no fields")
    return record_type, fields


def _expanded(name: str, layout: re.Match[str], written: str) -> list[_Field]:
    attributes = {key.upper(): value.strip() for key, value in _ATTRIBUTE.findall(written)}
    count = int(layout[1] or 1)
    letter = layout[2].upper()
    if letter == "X":
        return [_Field(name, count, True, attributes)]
    name, _, start = name.partition("*")
    first = int(start) if re.fullmatch("[0-9]{1,6}", start) else 1
    names = [f"{name}[{first + i}]" for i in range(count)] if count > 1 or start else [name]
    width = int(layout[3] or 1)
    return [_Field(each, width, letter in "AL", attributes, written) for each in names]
