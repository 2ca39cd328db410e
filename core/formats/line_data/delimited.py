"""Geosoft XYZ and delimited text. XYZ is a delimited table with comments and line markers."""

from __future__ import annotations

import re
from collections.abc import Iterator
from pathlib import Path

from ..numbers import is_blank, is_number, parse_number
from ..text import TextFile, companion
from .columns import Column, counted, field_names, is_line_name, is_station_name
from .layout import COMMENT, Line, detect_layout, is_empty, marker, splitter
from .stated_units import table_units
from .survey import SAMPLE, ReadOptions, Rows, TextSurveyFile
from .uneven_rows import UnevenRows

_FLIGHT_OR_DATE = re.compile(r"//\s*(flight|date)[\s:]+([^\s,;]+).*", re.IGNORECASE)
_DUMMY = re.compile(
    r"\W*(?:dummy|null|no_?data)(?:[ _]value)?[\s:=/]+([-+0-9.eE]+)\W*", re.IGNORECASE
)
_SUMMARY = re.compile(r'"?(?:(?:grand |sub)?total|sum|average|mean):?"?[,;|\s]', re.IGNORECASE)
_LONGEST_PREAMBLE = 20_000  # lines
_SAMPLE_SIZE = 2_000_000  # characters
_LARGEST_SEARCHED = 20_000_000  # bytes; larger files are not searched for named stations
_ORDINARY_START = frozenset("0123456789-+.")


class DelimitedFile(TextSurveyFile):
    def __init__(self, path: Path, options: ReadOptions) -> None:
        super().__init__(TextFile(path, options.encoding), options)
        lines, state, marked = self._first_lines()
        try:
            self._layout = layout = detect_layout(lines)
        except ValueError as error:
            raise ValueError(f"Cannot read '{path.name}': {error}") from None
        self._split = splitter(layout.delimiter)
        self.no_header = layout.no_header
        above = [line for line in lines if line[0] < layout.first_line]
        preamble = [text for _, text in above]
        described = companion(path, path.stem + ".prj")
        self.crs = "\n".join(TextFile(described).whole() if described else self._titles(preamble))

        self._state_keys = list(state)
        names = layout.names or [""] * layout.width
        if "line" in state and any(map(is_line_name, names)):
            state = {("line_marker" if key == "line" else key): "" for key in state}
        names = field_names([*names, *state])
        body = {number: text for number, text in lines if self._is_row(number, text)}
        self._uneven = UnevenRows(layout, list(body.values()))
        self._ended_early = 0
        self._last_short = 0
        sample = [
            cells[: layout.width] + [marked[number].get(key, "") for key in self._state_keys]
            for number, text in body.items()
            if (cells := self._whole_row(text))
        ]
        columns = [
            Column.from_sample(names[i], [cells[i] for cells in sample])
            for i in range(layout.width)
        ]
        self._keep_station_names(columns)
        dummies = _declared_dummies(preamble)
        for column, unit in zip(columns, table_units(layout, above)):
            column.dummies, column.unit = dummies, unit
        columns += [Column(name, is_text=True) for name in names[layout.width :]]
        self._set_table(columns, list(zip(*sample)))

    def _first_lines(self) -> tuple[list[Line], dict[str, str], dict[int, dict[str, str]]]:
        """The first lines, for detecting the layout, and the values that their markers set.

        Markers can set the line, the flight and the date. Their values are given as they stand at
        the end, and at each line by its number.
        """
        marked: dict[int, dict[str, str]] = {}
        lines: list[Line] = []
        state: dict[str, str] = {}
        rows = size = 0
        for number, text in self.text.lines():
            if not _note_marker(text.strip(), state) and not is_empty(text):
                lines.append((number, text))
                marked[number] = dict(state)
                rows += not COMMENT.match(text.strip())
                size += len(text)
            if rows >= SAMPLE or number > _LONGEST_PREAMBLE or size > _SAMPLE_SIZE:
                break
        return lines, state, marked

    def _is_row(self, number: int, text: str) -> bool:
        bare = text.strip()
        return not (
            number < self._layout.first_line
            or COMMENT.match(bare)
            or _SUMMARY.match(bare)
            or self._is_header(self._split(text))
        )

    def _whole_row(self, text: str) -> list[str]:
        """A row's cells, padded if it omits the last ones; empty if it has lost any others."""
        cells = self._split(text)
        missing = self._layout.width - len(cells)
        return (
            cells + [""] * missing if missing <= 0 or self._uneven.ends_early(text, cells) else []
        )

    def _keep_station_names(self, columns: list[Column]) -> None:
        """Makes a numeric station column text if any row of the file has a name in it.

        The whole file is searched, because a named base station often comes last.
        """
        numbered = [i for i, c in enumerate(columns) if is_station_name(c.name) and not c.is_text]
        if not numbered or self.text.size > _LARGEST_SEARCHED:
            return
        for number, text in self.text.lines():
            cells = self._whole_row(text)
            for index in numbered if cells else ():
                is_name = not (is_number(cells[index]) or is_blank(cells[index]))
                if is_name and self._is_row(number, text) and not marker(text.strip()):
                    columns[index].is_text = True

    def warnings(self) -> list[str]:
        warnings = super().warnings()
        if self._ended_early:
            rows = counted(self._ended_early, "row has", "rows have")
            warnings.append(f"{rows} fewer values than there are names; the last ones are NULL.")
        return warnings

    def _titles(self, preamble: list[str]) -> list[str]:
        return [text for text in preamble if not self._is_header(self._split(text.lstrip("/#!% ")))]

    def _is_header(self, cells: list[str]) -> bool:
        names = self._layout.names
        filled = list(filter(None, (cell.strip() for cell in cells[: len(names)])))
        return bool(names) and filled == list(filter(None, names))

    def _rows(self) -> Iterator[Rows]:
        state = dict.fromkeys(self._state_keys, "")
        extra = list(state.values())
        width = self._layout.width
        first_row = self._layout.first_line
        for first, lines in self.text.blocks():
            numbers = []
            rows = []
            for number, text in enumerate(lines, start=first):
                bare = text.strip()
                unusual = bare[:1] not in _ORDINARY_START or number < first_row
                if unusual and self._is_not_data(number, text, state):
                    extra = [state[key] for key in self._state_keys]
                    continue
                cells = self._split(text)
                if len(cells) == width or self._pad_or_trim(number, text, cells):
                    numbers.append(number)
                    rows.append(cells + extra)
            yield numbers, rows

    def _pad_or_trim(self, number: int, text: str, cells: list[str]) -> bool:
        """Pads or trims a row's cells in place, and returns whether the row can be used.

        If that would lose or shift a value, the row is reported as bad.
        """
        width = self._layout.width
        if len(cells) > width and not "".join(cells[width:]).strip():
            del cells[width:]
            return True
        may_be_cut_off = number == self.text.unfinished_line and len(cells) != self._last_short
        if len(cells) < width and not may_be_cut_off and self._uneven.ends_early(text, cells):
            self._last_short = len(cells)
            cells += [""] * (width - len(cells))
            self._ended_early += 1
            return True
        advice = self._uneven.advice(text, self.text.path.suffix)
        self._bad_row(number, f"has {len(cells)} values where {width} are expected", advice)
        return False

    def _is_not_data(self, number: int, text: str, state: dict[str, str]) -> bool:
        bare = text.strip()
        if is_empty(bare):
            self._skipped["empty line", "empty lines"] += 1
        elif _note_marker(bare, state):
            if late := state.keys() - self._state_keys - {"flight", "date"}:
                raise ValueError(
                    f"Line {number} of '{self.text.path.name}' starts a {min(late)}, but the rows "
                    "before it belong to none. Add a marker above them"
                )
        elif COMMENT.match(bare) or number < self._layout.first_line:
            self._skipped["line of names or comment", "lines of titles, names and comments"] += 1
        elif _SUMMARY.match(bare):
            self._skipped["row of totals or averages", "rows of totals or averages"] += 1
        elif self._is_header(self._split(text)):
            self._skipped["repeat of the header", "repeats of the header"] += 1
        else:
            return False
        return True


def _note_marker(line: str, state: dict[str, str]) -> bool:
    if found := marker(line):
        state["line"] = found[1]
        state["line_type"] = found[0]
    elif match := _FLIGHT_OR_DATE.fullmatch(line):
        state[match[1].lower()] = match[2]
    else:
        return False
    return True


def _declared_dummies(preamble: list[str]) -> list[float] | None:
    """The dummies that comments declare, as in `/DUMMY 9999`, on one line or two."""
    lines = [line[:200] for line in preamble]
    matches = map(_DUMMY.fullmatch, [*lines, *map(" ".join, zip(lines, lines[1:]))])
    return [parse_number(m[1], ".") for m in matches if m and is_number(m[1])] or None
