"""UBC-GIF's magnetic and gravity observations, as MAG3D, GRAV3D and SimPEG write them.

A magnetic file starts with the ambient field's inclination, declination and intensity, then the
direction along which the anomaly is sensed, then the number of stations. A gravity file has only
that number. Each row has easting, northing and elevation, and perhaps a datum and its error.

The programs know only the mesh's axes, so declinations are from the north of the map grid.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice
from pathlib import Path

from ...ambient import AmbientField
from ..numbers import is_number, parse_number
from ..text import TextFile
from .columns import Column
from .survey import ReadOptions, Rows, SurveyFile

_INTENSITIES = (1e4, 1e5)  # nT
_GRAVITY_ENDINGS = (".grv", ".grav", ".obs", ".pre", ".loc")
_COMPONENTS = ((90, None, "b_d"), (0, 0, "b_n"), (0, 90, "b_e"))  # inclination, declination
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
    if _is_magnetic(rows):
        return True
    if len(rows) < 2 or not _is_count(rows[0]) or not 3 <= len(rows[1]) <= 5:
        return False
    if text.path.suffix.lower() in _GRAVITY_ENDINGS:
        return True
    if text.size > _LARGEST_COUNTED or any("," in line for _, line in islice(text.lines(), 9)):
        return False
    return sum(bool(_cells(line)) for _, line in text.lines()) == rows[0][0] + 1


class UbcFile(SurveyFile):
    def __init__(self, path: Path, options: ReadOptions) -> None:
        super().__init__(TextFile(path, options.encoding), options)
        numbers, rows = zip(*_first_rows(self.text))
        is_magnetic = _is_magnetic(list(rows))
        first = 3 if is_magnetic else 1
        self._first_line = numbers[first]
        self._promised = int(rows[first - 1][0])
        self._counted: int | None = None
        width = len(rows[first])
        self._set_columns([Column(f"column_{n + 1}", mark=".") for n in range(width)])
        self.roles = {"x": 0, "y": 1, "elevation": 2}
        channel: str | None = "g_d"
        if is_magnetic:
            inclination, declination, intensity = rows[0]
            self.ambient_field = AmbientField(
                intensity, inclination, (declination + 180) % 360 - 180
            )
            channel = _channel_along(rows[1], rows[0]) if width <= 5 else None
        if channel is None:
            self.remarks.append(
                "The readings are sensed along neither the ambient field nor north, east or down, "
                "so no channel matches them."
            )
        elif width > 3:
            self.roles[channel] = 3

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
        wrong = f"The header promises {self._promised} stations, but there are {self._counted}."
        return [*super().warnings(), wrong]


def _channel_along(sensed: list[float], field: list[float]) -> str | None:
    """The channel that is sensed along an inclination and a declination, if there is one."""
    for inclination, declination, channel in ((field[0], field[1], "tmi"), *_COMPONENTS):
        turn = 0.0 if declination is None else (sensed[1] - declination + 180) % 360 - 180
        if max(abs(sensed[0] - inclination), abs(turn)) <= _SAME_DIRECTION:
            return channel
    return None
