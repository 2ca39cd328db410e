"""Which two columns of a survey are its coordinates, and in what CRS."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .columns import Column, Values, field_names
from .stated_crs import stated_crs

_AXES = (
    ("x", True, r"longitude|long?(?![a-z])|lng(?![a-z])"),
    ("y", True, r"latitude|lat(?![a-z])"),
    (
        "x",
        False,
        r"east(?:ing)?|(?:(?<![a-z])|(?<=utm|mga|amg|gps))[xe](?![a-z])|^x(?=utm|coord|pos)",
    ),
    (
        "y",
        False,
        r"north(?:ing)?|(?:(?<![a-z])|(?<=utm|mga|amg|gps))[yn](?![a-z])|^y(?=utm|coord|pos)",
    ),
)
_MAP_SIZED = 1e4  # m


def axis_of(name: str) -> tuple[str, bool, str] | None:
    """The axis that a column's name suggests: x or y, whether in degrees, and the name's rest."""
    lowered = name[:100].lower()
    for geographic in (True, False):
        found = [
            (match.start(), axis, lowered[: match.start()] + "*" + lowered[match.end() :])
            for axis, degrees, pattern in _AXES
            if degrees == geographic and (match := re.search(pattern, lowered))
        ]
        if found:
            return min(found)[1], geographic, min(found)[2]
    return None


@dataclass(frozen=True)
class Pair:
    """Two columns that may hold the coordinates.

    Column indices. `crs` is the one that the file states for them, if it states one.
    """

    x: int
    y: int
    geographic: bool
    crs: str | None
    looks_swapped: bool


class Coordinates:
    """Finds the columns that hold a file's coordinates.

    `sample` has the first values of each column, and `stated` the file's words on its CRS.
    """

    def __init__(self, columns: Sequence[Column], sample: Sequence[Values], stated: str) -> None:
        self._columns = columns
        self._stated = stated
        self._sizes = [_typical_size(values) for values in sample]

    def pair(self, x: int, y: int) -> Pair:
        column = self._columns[x]
        sizes = (self._sizes[x], self._sizes[y])
        named = axis_of(column.name)
        in_degrees = bool(named and named[1]) or column.unit.lower().startswith("deg")
        geographic = in_degrees and not max(sizes) > 360
        own = stated_crs(f"{column.name} {column.remarks}", geographic)
        swapped = sizes[1] > 90 if geographic else 1e6 < sizes[0] < 1e7 and 1.6e5 < sizes[1] < 8.4e5
        return Pair(x, y, geographic, own or stated_crs(self._stated, geographic), swapped)

    def candidates(self) -> list[Pair]:
        """The pairs of columns whose names differ only in their axis, and could hold positions."""
        named: dict[tuple[str, bool, str], int] = {}
        for index, column in enumerate(self._columns):
            if (axis := axis_of(column.name)) and not np.isnan(self._sizes[index]):
                named.setdefault(axis, index)
        pairs = [
            self.pair(index, named["y", degrees, rest])
            for (axis, degrees, rest), index in named.items()
            if axis == "x" and ("y", degrees, rest) in named
        ]
        # Small values are a local grid only under a bare name; V_EAST is a speed.
        return [
            pair
            for pair in pairs
            if pair.geographic
            or max(self._sizes[pair.x], self._sizes[pair.y]) > _MAP_SIZED
            or re.fullmatch(
                r"(local|grid)?[\W_]*(x|e|east|easting)[\W_]*(m|ft|local|grid)?\W*",
                self._columns[pair.x].name.lower(),
            )
        ]

    def index_of(self, name: str, option: str) -> int:
        """The index of a column that is given by its name, or by its number counted from 1."""
        names = [column.name.lower() for column in self._columns]
        wanted = field_names([name])[0].lower()
        if wanted in names:
            index = names.index(wanted)
        elif re.fullmatch("[0-9]{1,4}", wanted) and 0 < int(wanted) <= len(names):
            index = int(wanted) - 1
        else:
            shown = ", ".join(column.name for column in self._columns[:60])
            raise ValueError(f"{option}: there is no column '{name}'. The columns are {shown}")
        if self._columns[index].is_text:
            raise ValueError(
                f"{option}: column '{self._columns[index].name}' holds text, not numbers"
            )
        return index

    def choose(self, no_header: str, crs: str | None, geographic: bool | None) -> Pair:
        """The one pair that suits the user's CRS, or else the file's; otherwise an error."""
        pairs = self.candidates()
        if not pairs:
            raise ValueError(
                "The coordinates cannot be told, as "
                f"{no_header or 'no two columns are named like them'}. "
                "Set X_FIELD and Y_FIELD to their names, or to their numbers counted from 1"
            )
        if geographic is None and self._stated:
            geographic = False if stated_crs(self._stated, False) else None
        pairs = [pair for pair in pairs if pair.geographic == geographic] or pairs
        pairs = [pair for pair in pairs if crs and pair.crs == crs] or pairs
        names = [f"{self._columns[pair.x].name} and {self._columns[pair.y].name}" for pair in pairs]
        if len(pairs) > 1:
            raise ValueError(
                f"The file has {len(pairs)} pairs of coordinates: {'; '.join(names)}. "
                "Choose one with X_FIELD and Y_FIELD"
            )
        if pairs[0].looks_swapped:
            raise ValueError(
                f"{names[0]} look swapped: the first has the values of a northing or latitude. "
                "Set X_FIELD to the easting or longitude, and Y_FIELD to the other"
            )
        return pairs[0]


def _typical_size(values: Values) -> float:
    if not isinstance(values, np.ndarray) or np.isnan(values).all():
        return float("nan")
    return float(np.nanmedian(np.abs(values)))
