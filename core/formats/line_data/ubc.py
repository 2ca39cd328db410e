"""UBC-GIF's magnetic, gravity and gradient observations, as MAG3D, GRAV3D and GG3D take them.

A magnetic file starts with the ambient field's inclination, declination and intensity, then the
direction along which the anomaly is sensed, then the number of stations. A gravity file has only
that number. Each row has easting, northing and elevation, and perhaps a datum and its error.

A gravity-gradient file lists its components after `datacomp=`, above the number of stations. Its
rows have all the data and then all their errors. Its x is north, y east and z down, as in
Lodestone's channels, although the rows start with the easting.

The programs know only the mesh's axes, so declinations are from the north of the map grid.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

from ...ambient import AmbientField
from ..numbers import is_number, parse_number
from ..text import TextFile
from .columns import Column
from .survey import ReadOptions, Rows, TextSurveyFile

_INTENSITIES = (1e4, 1e5)  # nT
_GRAVITY_ENDINGS = (".grv", ".grav", ".obs", ".pre", ".loc")
_COMPONENTS = ((90, None, "b_d"), (0, 0, "b_n"), (0, 90, "b_e"))  # inclination, declination
_DATACOMP = re.compile(r'[\s"]*datacomp\s*=([^!]*)', re.IGNORECASE)
_GRADIENTS = {
    "xx": "g_nn",
    "xy": "g_ne",
    "xz": "g_nd",
    "yy": "g_ee",
    "yz": "g_ed",
    "zz": "g_dd",
    "ne": "g_ne",
    "uv": "g_uv",  # Falcon's
}
_ALONG_HEADING = ("ka", "kc")  # VK1's, which turn with the aircraft
_SAME_DIRECTION = 1.0  # degrees
_LARGEST_COUNTED = 20_000_000  # bytes
_LONGEST_PREAMBLE = 1000  # lines


def _cells(line: str) -> list[str]:
    return line.partition("!")[0].replace(",", " ").split()


def _first_rows(text: TextFile) -> list[tuple[int, list[float]]]:
    """The numbers that start each of the first four lines that have more than a comment."""
    lines = ((number, _cells(line)) for number, line in islice(text.lines(), _LONGEST_PREAMBLE))
    rows = []
    for number, cells in islice((line for line in lines if line[1]), 4):
        words = [index for index, cell in enumerate(cells) if not is_number(cell)]
        rows.append((number, [parse_number(cell) for cell in cells[: min(words, default=None)]]))
    return rows


def _gradient_components(text: TextFile) -> list[str] | None:
    """The components that the first line of a gravity-gradient file lists; None for other files."""
    lines = (line for _, line in islice(text.lines(), _LONGEST_PREAMBLE) if _cells(line))
    match = _DATACOMP.match(next(lines, ""))
    return None if match is None else re.findall(r"\w+", match[1].lower())


def _is_count(numbers: list[float]) -> bool:
    return len(numbers) == 1 and numbers[0] >= 1 and numbers[0].is_integer()


def _is_magnetic(rows: list[list[float]]) -> bool:
    return (
        len(rows) == 4
        and len(rows[0]) == 3
        and abs(rows[0][0]) <= 90
        and _INTENSITIES[0] < rows[0][2] < _INTENSITIES[1]
        and len(rows[1]) in (2, 3)
        and _is_count(rows[2])
        and len(rows[3]) >= 3
    )


def is_ubc(text: TextFile) -> bool:
    """Whether a file holds UBC-GIF observations.

    Any table may start with a count, so a gravity file must also have a known extension or exactly
    that many rows.
    """
    rows = [numbers for _, numbers in _first_rows(text)]
    if _is_magnetic(rows) or _gradient_components(text) is not None:
        return True
    if len(rows) < 2 or not _is_count(rows[0]) or not 3 <= len(rows[1]) <= 5:
        return False
    if text.path.suffix.lower() in _GRAVITY_ENDINGS:
        return True
    if text.size > _LARGEST_COUNTED or any("," in line for _, line in islice(text.lines(), 9)):
        return False
    return sum(bool(_cells(line)) for _, line in text.lines()) == rows[0][0] + 1


class UbcFile(TextSurveyFile):
    def __init__(self, path: Path, options: ReadOptions) -> None:
        super().__init__(TextFile(path, options.encoding), options)
        numbers, rows = zip(*_first_rows(self.text))
        is_magnetic = _is_magnetic(list(rows))
        components = _gradient_components(self.text)
        first = 3 if is_magnetic else 1 if components is None else 2
        if len(rows) <= first or not _is_count(rows[first - 1]) or len(rows[first]) < 3:
            raise ValueError(
                f"'{path.name}' needs the number of stations under its datacomp line, and then "
                "rows that start with an easting, a northing and an elevation"
            )
        self._first_line = numbers[first]
        self._promised = int(rows[first - 1][0])
        self._counted: int | None = None
        width = len(rows[first])
        unit = "nT" if is_magnetic else "mGal" if components is None else "E"
        units = ["m"] * 3 + [unit] * (width - 3)
        self._set_columns([Column(f"column_{n}", mark=".", unit=u) for n, u in enumerate(units, 1)])
        self.roles = {"x": 0, "y": 1, "elevation": 2}
        if components is not None:
            self._assign_gradients(components, rows[first])
            return
        channel: str | None = "g_d"
        if is_magnetic:
            inclination, declination, intensity = rows[0]
            self.ambient_field = AmbientField(
                intensity, inclination, (declination + 180) % 360 - 180
            )
            channel = _channel_along(rows[1], rows[0]) if width <= 5 else None
            for column in self.columns[3:] if width > 5 else ():
                column.unit = ""  # Each row has its own direction, before its reading.
        if channel is None:
            self.remarks.append(
                "The readings are not along the ambient field, nor north, east or down, so no "
                "channel matches them."
            )
        elif width > 3:
            self.roles[channel] = 3

    def _assign_gradients(self, components: list[str], row: list[float]) -> None:
        """Gives each gradient column its channel. `row` is the first station's."""
        name = self.text.path.name
        known = [*_GRADIENTS, *_ALONG_HEADING]
        if not components or not {*components} <= {*known}:
            raise ValueError(
                f"'{name}' has datacomp={','.join(components)}, but the components must be among "
                f"{', '.join(known)}"
            )
        start, count = 3 + any(each in _ALONG_HEADING for each in components), len(components)
        if len(row) not in (start, start + count, start + 2 * count):
            raise ValueError(
                f"'{name}' lists {count} components, so its rows need {start + count} values, or "
                f"{start + 2 * count} with standard deviations, but they have {len(row)}"
            )
        if start > 3:
            self.columns[3].unit = "degrees"
            self.remarks.append("No channel matches ka or kc, which turn with the aircraft.")
        if min(row[start + count :], default=0) < 0:
            self.remarks.append(
                f"The last {count} columns should be standard deviations, but one is negative. "
                "Check which column holds each component."
            )
        for index, component in enumerate(components[: len(row) - start], start):
            if component in _GRADIENTS:
                self.roles.setdefault(_GRADIENTS[component], index)

    def _rows(self) -> Iterator[Rows]:
        width = len(self.columns)
        count = 0
        for first, lines in self.text.blocks():
            numbers = []
            rows = []
            for number, line in enumerate(lines, start=first):
                if number < self._first_line or not (cells := _cells(line)):
                    continue
                if len(cells) == width:
                    numbers.append(number)
                    rows.append(cells)
                else:
                    self._bad_row(number, f"has {len(cells)} values where {width} are expected")
            count += len(rows)
            yield numbers, rows
        self._counted = count

    def warnings(self) -> list[str]:
        if self._counted in (None, self._promised):
            return super().warnings()
        wrong = f"The header specifies {self._promised} stations, but there are {self._counted}."
        return [*super().warnings(), wrong]


def _channel_along(sensed: list[float], field: list[float]) -> str | None:
    """The channel that is sensed along an inclination and a declination, if there is one."""
    for inclination, declination, channel in ((field[0], field[1], "tmi"), *_COMPONENTS):
        turn = 0.0 if declination is None else (sensed[1] - declination + 180) % 360 - 180
        if max(abs(sensed[0] - inclination), abs(turn)) <= _SAME_DIRECTION:
            return channel
    return None
