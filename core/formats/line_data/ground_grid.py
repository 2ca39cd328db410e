"""Places the readings of a ground grid from their line and station, such as L100W and 2+50S."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from ...constants import Array
from ..numbers import decimal_mark
from .columns import Column, counted, field_names, is_line_name
from .compass import NEGATIVE_LETTERS, letter_of, split_letter
from .coordinates import Coordinates, Pair, axis_of
from .lettered import Cells, Lettered, LetteredColumns

_MOST_SEARCHED = 60  # columns, for coordinates under unknown names
_GPS_DECIMALS = 5
_FOOT = 0.3048  # m
_STATION_NAME = re.compile(
    r"(station|stat|stn|sta|st|peg|picket|pos|position)[ _-]?(no|nr|num|number|id|name)?\.?"
)
_LENGTH_UNIT = re.compile(r"[\s_(\[]+(m|ft|feet)[)\]]?$")
_OTHER_AXIS = {"x": "y", "y": "x"}


class GroundGrid:
    """Computes the columns `local_east` and `local_north`, in m, from two columns of labels.

    Each row's letters say which label is its easting, so tie lines fall in place. Without any
    letters, the line is the easting.
    """

    def __init__(
        self, columns: Sequence[Column], sample: Cells, line: Lettered, station: Lettered
    ) -> None:
        self._sources = (line, station)
        own = [columns[each.index] for each in self._sources]
        self._names = [column.name for column in own]
        self._readers = [
            Column(column.name, dummies=column.dummies, mark=decimal_mark(each.split(sample)[0]))
            for column, each in zip(own, self._sources)
        ]
        self._in_feet = any(
            _bare(column.name)[1] in ("ft", "feet") or column.unit.lower() in ("ft", "feet")
            for column in own
        )
        self._line_axis = line.axis or _OTHER_AXIS.get(station.axis, "x")
        self._same_axis = 0
        names = field_names([*(column.name for column in columns), "local_east", "local_north"])
        self.columns = [
            Column(name, unit="m", axis=(axis, False, "ground grid"))
            for name, axis in zip(names[-2:], "xy")
        ]
        """The two computed columns, which follow the file's own."""
        for column, axis in zip(own, (self._line_axis, _OTHER_AXIS[self._line_axis])):
            column.numbers_in = len(columns) + "xy".index(axis)

    def use_decimal_mark(self, mark: str) -> None:
        for reader in self._readers:
            reader.mark = mark

    def read(self, cells: Cells, lines: Sequence[int]) -> list[Array]:
        """The easting and the northing of each row."""
        distances, is_east, is_north = [], [], []
        for source, reader in zip(self._sources, self._readers):
            numbers, written = source.split(cells)
            plain = numbers if source.letters is None else [split_letter(n)[0] for n in numbers]
            values, letters = np.asarray(reader.read(plain, lines)), np.array(written)
            values = np.where(np.isin(letters, NEGATIVE_LETTERS), -np.abs(values), values)
            distances.append((values + 0.0) * (_FOOT if self._in_feet else 1.0))
            # The letter on a zero says nothing of its sign, but still gives its axis.
            is_east.append(np.isin(letters, ("E", "W")))
            is_north.append(np.isin(letters, ("N", "S")))
        self._same_axis += np.count_nonzero(is_east[0] & is_east[1] | is_north[0] & is_north[1])
        line_is_east = np.select(
            [is_east[0], is_north[0], is_north[1], is_east[1]],
            [True, False, True, False],
            self._line_axis == "x",
        )
        line, station = distances
        return [np.where(line_is_east, line, station), np.where(line_is_east, station, line)]

    def assumptions(self) -> str:
        """A warning that says how the labels became positions."""
        line, station = self._names
        unit = "feet" if self._in_feet else "metres"
        if any(each.axis for each in self._sources):
            taken = f"'{line}' and '{station}' are taken as {unit} east and north on a local grid"
            return f"{taken}, whose north is taken as true north."
        return (
            f"The file has no coordinates, so '{line}' is taken as {unit} east and '{station}' as "
            f"{unit} north. If the lines run east and west, swap X_FIELD and Y_FIELD. If these are "
            "only serial numbers, the file needs positions."
        )

    def warnings(self) -> list[str]:
        warnings = [
            f"'{reader.name}': {counted(reader.unreadable, 'label gives', 'labels give')} no "
            f"position; the first is {reader.first_unreadable}."
            for reader in self._readers
            if reader.unreadable
        ]
        if self._same_axis:
            warnings.append(
                f"In {counted(self._same_axis, 'row', 'rows')} '{self._names[0]}' and "
                f"'{self._names[1]}' have letters of one axis. The second is taken along the other."
            )
        return warnings


def ground_grid(
    columns: Sequence[Column], sample: Cells, lettered: LetteredColumns, signed: Sequence[int]
) -> GroundGrid | None:
    """The grid of a file that has lines and stations but no other coordinates; else None.

    `signed` are the columns whose letters are hemispheres.
    """
    found = {each.index: each for each in lettered.found if each.index not in signed}
    pair = _named_pair(columns, sample, lettered, found) or _lettered_pair(columns, found)
    if len(pair) != 2 or signed:
        return None
    labels = {each.index for each in pair}
    values = [
        np.resize(numbers, len(sample[0]))
        if index not in labels
        and (index < _MOST_SEARCHED or axis_of(columns[index].name))
        and (numbers := lettered.numbers(index)).size
        else np.full(len(sample[0]), np.nan)
        for index in range(len(sample))
    ]
    others = Coordinates(columns[: len(sample)], values, "")
    if any(np.nan_to_num(others.values(each)).any() for each in others.candidates()):
        return None
    if not any(each.axis for each in pair):
        # Coordinates under names that are not known are better than an assumed grid.
        likely = others.likeliest_by_values()
        moves = any(np.ptp(lettered.numbers(index)) for index in labels)
        if not moves or (likely and (others.is_utm(likely) or _are_gps_degrees(likely, lettered))):
            return None
    return GroundGrid(columns, sample, *pair)


def _are_gps_degrees(pair: Pair, lettered: LetteredColumns) -> bool:
    """Whether degrees are fine enough to place a ground station, unlike heights or readings."""
    return pair.geographic and min(map(lettered.decimals, (pair.x, pair.y))) >= _GPS_DECIMALS


def _bare(name: str) -> tuple[str, str]:
    """A name in lower case without its unit of length, and that unit."""
    match = _LENGTH_UNIT.search(name.lower())
    return (name.lower()[: match.start()], match[1]) if match else (name.lower(), "")


def _named_pair(
    columns: Sequence[Column], sample: Cells, lettered: LetteredColumns, found: dict[int, Lettered]
) -> list[Lettered]:
    """The columns that are named as the line and the station, if both hold distances."""
    names = [_bare(column.name)[0] for column in columns[: len(sample)]]
    lines = [index for index, name in enumerate(names) if is_line_name(name) or name == "l"]
    stations = [index for index, name in enumerate(names) if _STATION_NAME.fullmatch(name)]
    pair = [
        found.get(index, Lettered(index))
        for indices in (lines, stations)
        for index in [each for each in indices if lettered.numbers(each).size][:1]
    ]
    if len(pair) != 2:
        return []
    # Beside a line with no letter, S1 and S2 are the names of stations, and not south of anything.
    is_prefixed = any(letter_of(cell.strip()[:1]) for cell in sample[pair[1].index])
    return [] if is_prefixed and not pair[0].axis else pair


def _lettered_pair(columns: Sequence[Column], found: dict[int, Lettered]) -> list[Lettered]:
    """Two columns of labels under any names; or X and Y, of which only one has letters."""
    named = {
        index: axis[0]
        for index, column in enumerate(columns)
        if (axis := axis_of(column.name)) and axis[2] == "*"
    }
    if sorted(named.values()) == ["x", "y"] and found.keys() & named.keys():
        return [found.get(index, Lettered(index)) for index in named]
    return list(found.values()) if {each.axis for each in found.values()} == {"x", "y"} else []
