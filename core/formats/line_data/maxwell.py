"""Maxwell's .tem files of time-domain EM data, read as one row for each station.

After a title come KEY:VALUE constants, the windows' times, the columns' names, and a row for each
component at each station. A `LINE:` constant, alone or in a whole new header, starts another line.
A line that ends in `&` is continued on the next. A station's rows may lie anywhere in the file, so
the rows are held in memory.
"""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path

import numpy as np

from ..numbers import is_blank, is_number, parse_number
from ..text import TextFile, companion
from .columns import Column, counted, field_names, is_line_name
from .coordinates import axis_of
from .layout import COMMENT, is_empty, marker, splitter
from .maxwell_header import MaxwellHeader
from .survey import SAMPLE, ReadOptions, Rows, TextSurveyFile

_WINDOW = re.compile(r"CH_?\[?([0-9]{1,3})\]?")
_COMPONENT_COLUMNS = ("COMPONENT", "COMP", "C")
_EAST, _NORTH = ("EAST", "EASTING", "X"), ("NORTH", "NORTHING", "Y")
_STATION = ("STATION", "STN", "FID")
_SYSTEM_COLUMNS = ("UNITS", "CURRENT", "BFREQ", "TXMOMENT", "TXAREA", "TXTURNS", "NORMTXAREA")
_LONGEST_HEADER = 500  # lines
_LARGEST = 500_000_000  # bytes
_AT_A_TIME = 3000  # stations
_TENFOLD_EASTINGS = (1.6e6, 8.4e6)  # m; ten times the range of a UTM zone
_UTM_NORTHINGS = (1e5, 1e7)  # m
_LEAST_CLEARANCE = 5.0  # m


def _column_names(line: str) -> tuple[list[str], str] | None:
    """The names in a line that heads the columns, and their delimiter; None for any other line."""
    if "CH" not in line.upper() or COMMENT.match(line.strip()):
        return None
    delimiter = next((each for each in ";," if each in line), " ")
    names = [name.strip() for name in splitter(delimiter)(line.strip(" \t,;"))]
    has_windows = any(_WINDOW.fullmatch(name.upper()) for name in names)
    has_place = any(name.upper() in _STATION or axis_of(name) for name in names)
    is_heading = has_windows and has_place and not any(map(is_number, names))
    return (names, delimiter) if is_heading and not re.search("[:=]", line) else None


def is_maxwell(text: TextFile) -> bool:
    """Whether a file has the windows CH1, CH2…, and is named or declared as TEM data."""
    is_declared = text.path.suffix.lower() == ".tem"
    for _, line in islice(text.lines(), _LONGEST_HEADER):
        if declared := re.search(r"DATATYPE[:=]\s*(\w+)", line, re.IGNORECASE):
            is_declared = declared[1].upper() == "TEM"
        if is_declared and _column_names(line):
            return True
    return False


@dataclass
class _Station:
    """One position on a line, with the line number and the text of each component's row."""

    line: str
    place: tuple[float, float]
    transmitter_height: str
    rows: dict[str, tuple[int, str]] = field(default_factory=dict)


class MaxwellFile(TextSurveyFile):
    """A .tem file. `windows` are the numbers of the CH columns that hold any data."""

    def __init__(self, path: Path, options: ReadOptions) -> None:
        super().__init__(TextFile(path, options.encoding), options)
        if self.text.size > _LARGEST:
            raise ValueError(f"'{path.name}' is over {_LARGEST:,} bytes. Export fewer lines")
        self.header = MaxwellHeader()
        self._names: list[str] = []
        self._upper: list[str] = []
        self._split = splitter(" ")
        self._window_columns: dict[int, int] = {}
        self._empty_windows: set[int] = set()
        self._differing: set[str] = set()
        self._stations = self._read_stations()
        if not self._stations:
            raise ValueError(f"'{path.name}' has no complete row")
        self._require_one_system()
        self.listed_windows = list(self._window_columns)
        self.windows = [n for n in self._window_columns if n not in self._empty_windows]
        if not self.windows:
            raise ValueError(f"'{path.name}' has no readings: all its windows hold dummies")
        self._counts = Counter(letter for each in self._stations for letter in each.rows)
        self._components = sorted(self._counts)
        self.window_prefixes = {letter.lower(): f"EM{letter}" for letter in self._components}
        described = companion(path, path.stem + ".prj")
        self.crs = "\n".join(
            TextFile(described).whole()
            if described
            else (f"{key} {value}".replace("_", " ") for key, value in self.header.latest.items())
        )
        self._choose_columns()
        self._remark_on_contents()

    def _index(self, names: tuple[str, ...]) -> int | None:
        return next((self._upper.index(name) for name in names if name in self._upper), None)

    def _joined_lines(self) -> Iterator[tuple[int, str]]:
        """The file's lines, with each list of times joined to its continuations.

        Constants need no joining, and some programs end the last line of them with `&` too.
        """
        start = ""
        for number, text in self.text.lines():
            text = text.strip()
            if start and not is_number(re.split(r"[,;\s]", text.lstrip("/ "))[0]):
                yield number - 1, start
                start = ""
            if start:
                text, start = f"{start} {text.lstrip('/')}", ""
            if text.endswith("&") and text.lstrip("/\\ ")[:5].upper() == "TIMES":
                start = text[:-1]
            else:
                yield number, text

    def _data_lines(self) -> Iterator[tuple[int, str]]:
        """Yields the rows of data, and takes in the headers and the names that it passes."""
        for number, text in self._joined_lines():
            try:
                is_row = bool(self._names) and text[:1].isdigit()
                is_row = is_row or not self._read_other_line(text)
            except ValueError as error:
                raise ValueError(f"Line {number} of '{self.text.path.name}': {error}") from None
            if is_row:
                yield number, text

    def _read_other_line(self, text: str) -> bool:
        """Takes in a line that is not a row of data, and returns whether it was such a line."""
        if is_empty(text) or self.header.read_line(text):
            return True
        if heading := _column_names(text):
            self._set_names(*heading)
        elif found := marker(text):
            self.header.latest["LINE"] = found[1]
        elif self._names and not COMMENT.match(text) and "TEM FILE" not in text.upper():
            return False
        return True

    def _set_names(self, names: list[str], delimiter: str) -> None:
        upper = [name.upper() for name in names]
        if self._names and upper != self._upper:
            raise ValueError("the columns differ from an earlier line's. Save each set on its own")
        if not self._names:
            self._names, self._upper, self._split = names, upper, splitter(delimiter)
            found = [(int(m[1]), i) for i, n in enumerate(upper) if (m := _WINDOW.fullmatch(n))]
            self._window_columns = dict(sorted(found))
            self._empty_windows = set(self._window_columns)
            if len(found) > len(self._window_columns):
                raise ValueError("two columns have the same window number")
            self._line_column = next((i for i, n in enumerate(names) if is_line_name(n)), None)
            self._component_column = self._index(_COMPONENT_COLUMNS)
            self._place_columns = [self._index(each) for each in (_EAST, _NORTH, _STATION)]
            self._system_columns = {k: upper.index(k) for k in _SYSTEM_COLUMNS if k in upper}

    def _cells(self, text: str) -> list[str]:
        cells = self._split(text)
        width = len(self._names)
        return cells if "".join(cells[width:]).strip() else cells[:width]

    def _read_stations(self) -> list[_Station]:
        """Groups the rows by line, position and station number. A repeat is a further station."""
        lines: dict[str, list[_Station]] = {}
        known: dict[tuple[object, ...], list[_Station]] = {}
        repeats: Counter[tuple[object, ...]] = Counter()
        for number, text in self._data_lines():
            cells, width = self._cells(text), len(self._names)
            if len(cells) != width:
                self._bad_row(number, f"has {len(cells)} values where {width} are expected")
                continue
            letter = self._component_of(cells)
            if letter not in ("X", "Y", "Z"):
                self._bad_row(number, f"has the component '{letter}', where X, Y or Z is expected")
                continue
            latest = self.header.latest
            own_line = self._line_column
            line = latest.get("LINE", "") if own_line is None else cells[own_line].strip()
            east, north, name = (
                None if i is None else _value(cells[i]) for i in self._place_columns
            )
            key = (line, east, north, name)
            here = known.setdefault(key, [])
            if repeats[key, letter] == len(here):
                place = (_as_float(east), _as_float(north))
                here.append(_Station(line, place, latest.get("TXHT", "")))
                lines.setdefault(line, []).append(here[-1])
            here[repeats[key, letter]].rows[letter] = (number, text)
            repeats[key, letter] += 1
            self._empty_windows = {
                n for n in self._empty_windows if is_blank(cells[self._window_columns[n]])
            }
            for constant, index in self._system_columns.items():
                self.header.add(constant, cells[index])
        return [station for each in lines.values() for station in _in_flight_order(each)]

    def _component_of(self, cells: list[str]) -> str:
        if self._component_column is None:
            return self.header.latest.get("COMPONENT", "Z").upper()
        return cells[self._component_column].strip().upper()

    def _require_one_system(self) -> None:
        units = {unit.strip("()").lower() for unit in self.header.values("UNITS")}
        has_several = self.header.values("BFREQ")[1:] and self.header.number("BFREQ") is None
        if key := "UNITS" if len(units) > 1 else "BFREQ" if has_several else "":
            raise ValueError(
                f"'{self.text.path.name}' mixes systems: {key} is "
                f"{' and '.join(self.header.values(key)[:2])}. Save each system on its own"
            )

    def _choose_columns(self) -> None:
        """Sets the columns: the file's own, those that its header adds, and then the windows."""
        taken = {*self._window_columns.values(), self._component_column, self._line_column}
        self._shared = [index for index in range(len(self._names)) if index not in taken]
        self._has_lines = any(station.line for station in self._stations)
        heights = map(_value, self.header.values("TXHT"))
        self._has_height = "TXHT" not in self._upper and any(_as_float(h) > 0 for h in heights)
        east, north = np.abs(self._stations[len(self._stations) // 2].place)
        self._has_tenth = bool(
            _TENFOLD_EASTINGS[0] < east < _TENFOLD_EASTINGS[1]
            and _UTM_NORTHINGS[0] < north < _UTM_NORTHINGS[1]
        )
        names = [self._names[index] for index in self._shared]
        if self._has_tenth:
            easting = self._shared.index(self._place_columns[0] or 0)
            self.roles |= {"easting": easting, "easting_tenth": len(names)}
            names.append(f"{names[easting]}_tenth")
        names += ["TXHT"] * self._has_height + ["line"] * self._has_lines
        first_window = len(names)
        names += [f"EM{letter}_{n:02d}" for letter in self._components for n in self.windows]
        sample = list(zip(*map(self._merged, self._stations[:SAMPLE])))
        columns = list(map(Column.from_sample, field_names(names), sample))
        dummy = self.header.number("NULL", "DUMMY")
        for column in columns:
            column.dummies = None if dummy is None else [dummy]
        for column in columns[first_window:]:
            column.is_text = False
            column.unit = re.sub(r"^\((.*)\)$", r"\1", "".join(self.header.values("UNITS")[:1]))
        self._set_columns(columns)
        self._find_heights(sample)

    def _find_heights(self, sample: list[tuple[str, ...]]) -> None:
        """Takes LEVEL as the system's elevation, and ELEV as the ground's if it lies below that."""
        sizes = {}
        for place, index in enumerate(self._shared):
            if self._upper[index] in ("LEVEL", "ELEV"):
                values = np.array([_as_float(_value(cell)) for cell in sample[place]])
                if (values := values[np.isfinite(values)]).any():
                    sizes[self._upper[index]] = (place, float(np.median(values)))
        if "LEVEL" in sizes:
            self.roles["elevation"] = sizes["LEVEL"][0]
            if "ELEV" in sizes and sizes["ELEV"][1] < sizes["LEVEL"][1] - _LEAST_CLEARANCE:
                self.roles["ground"] = sizes["ELEV"][0]
        elif not sizes and "LEVEL" in self._upper:
            self.remarks.append("LEVEL holds no heights: it is zero or blank.")

    def _remark_on_contents(self) -> None:
        if (layout := self.header.word("CONFIG")) not in ("", "AIRBORNE"):
            self.remarks.append(f"The survey is {layout}, but Lodestone models only airborne EM.")
        if self._component_column is None and "COMPONENT" not in self.header.latest:
            self.remarks.append("The file names no component, so Z is assumed.")
        for letter in self._components:
            if lacking := len(self._stations) - self._counts[letter]:
                stations = counted(lacking, "station has", "stations have")
                self.remarks.append(f"{stations} no {letter} component, which is NULL there.")

    def _merged(self, station: _Station) -> list[str]:
        """A station's cells. Those that are not windows come from its Z row, if that has them."""
        rows = {letter: self._cells(text) for letter, (_, text) in station.rows.items()}
        ordered = [rows[letter] for letter in sorted(rows, reverse=True)]
        cells = []
        for index in self._shared:
            given = [row[index] for row in ordered if not is_blank(row[index])]
            cells.append(given[0] if given else "*")
            if len(set(given)) > 1 and len(set(map(_value, given))) > 1:
                self._differing.add(self._names[index])
        if self._has_tenth:
            cells.append(f"{station.place[0] / 10:.5f}")
        cells += [station.transmitter_height] * self._has_height + [station.line] * self._has_lines
        for letter in self._components:
            row = rows.get(letter)
            cells += [row[self._window_columns[n]] if row else "*" for n in self.windows]
        return cells

    def _rows(self) -> Iterator[Rows]:
        for start in range(0, len(self._stations), _AT_A_TIME):
            stations = self._stations[start : start + _AT_A_TIME]
            self.text.fraction_read = (start + len(stations)) / len(self._stations)
            numbers = [min(station.rows.values())[0] for station in stations]
            yield numbers, list(map(self._merged, stations))

    def notes(self) -> list[str]:
        notes = super().notes()
        if empty := ", ".join(f"CH{number}" for number in sorted(self._empty_windows)):
            notes.append(f"Left out, as they hold no data: {empty}.")
        if differing := ", ".join(sorted(self._differing)):
            notes.append(f"The components differ in {differing}. Those of Z, or else Y, are kept.")
        return notes


def _value(cell: str) -> float | str | None:
    """A cell as a number if it is one, so that 10 and 10.0 are the same station."""
    try:
        return None if is_blank(cell) else float(cell)
    except ValueError:
        return parse_number(cell, ",") if is_number(cell) else cell.strip()


def _as_float(value: float | str | None) -> float:
    return value if isinstance(value, float) else np.nan


def _in_flight_order(stations: list[_Station]) -> list[_Station]:
    """A line's stations, which are given in the order of their first rows.

    Where components come in blocks, a station that the first block lacks would be last, and would
    spoil the headings. Such a line is sorted along the direction of its fullest component.
    """
    numbers = [[s.rows[letter][0] for s in stations if letter in s.rows] for letter in "XYZ"]
    if all(each == sorted(each) for each in numbers):
        return stations
    fullest = "XYZ"[int(np.argmax([len(each) for each in numbers]))]
    flown = sorted((s for s in stations if fullest in s.rows), key=lambda s: s.rows[fullest][0])
    path = np.array([station.place for station in flown])
    path = path[np.isfinite(path).all(axis=1)]
    if len(path) < 2:
        return stations
    along = np.array([station.place for station in stations]) @ (path[-1] - path[0])
    return [stations[index] for index in np.argsort(along, kind="stable")]
