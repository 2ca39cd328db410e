"""Finds the two columns of a survey file that hold its coordinates, and their CRS."""

from __future__ import annotations

import dataclasses
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...constants import Array, Mask
from ..stated_crs import column_crs, stated_crs
from .columns import Column, Values, field_names
from .degrees import NARROW, Verdict, judge_degrees

_AFTER_DEGREES = r"(?=gps|gnss|user|gda|agd|wgs|nad|deg|dec|dd|[^a-z]|$)"
_AXES = (
    ("x", True, rf"longitude|(?:long?|lng){_AFTER_DEGREES}"),
    ("y", True, rf"latitude|lat{_AFTER_DEGREES}"),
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
_SIGN_NOTE = re.compile(r"(?<=.)\s*[(\[](n/s|e/w|\+[ne]|[ne]\+)[)\]]")
_SUBDIVISION = re.compile(r"(lat|lon)[a-z]*[\W_]+(min(ute)?s?|sec(ond)?s?)\W*$")
_BARE = re.compile(
    r"(local|grid|gps|pos|point)?[\W_]*(x|e|east|easting)[\W_]*(m|ft|local|grid)?\W*"
)
_SENSOR_AXIS = re.compile(
    r"(?<![a-z])(nt|ut|mgal|ppm|arcsec)(?![a-z])|^[bhfm][0-9]?[\W_]*x|mag|flux|acc|gyr|tilt|vel"
)
_MOST_SEARCHED = 100  # numeric columns, for coordinates that have no names
_MAP_SIZED = 1e4  # m
_DEGREE_UNIT = re.compile(r"deg|°|dd$|decimal.?deg")


def axis_of(name: str) -> tuple[str, bool, str] | None:
    """The axis that a column's name suggests, or None.

    Returns "x" or "y", whether it is geographic, and the name with "*" in place of the axis word.
    """
    lowered = _SIGN_NOTE.sub("", name[:100].lower())
    if _SUBDIVISION.search(lowered):
        return None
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

    `x` and `y` are column indices. `crs` is the CRS that the file states for them, if any.
    """

    x: int
    y: int
    geographic: bool
    crs: str | None
    looks_swapped: bool
    is_unnamed_degrees: bool = False
    """Whether the values look like degrees but the names do not say which is the latitude."""
    may_be_degrees: bool = False
    """Whether the values are taken as metres, but could as well be degrees."""

    def swapped(self) -> Pair:
        return dataclasses.replace(self, x=self.y, y=self.x, looks_swapped=False)


class Coordinates:
    """Finds the columns that hold a file's coordinates.

    `sample` has the first values of each column. `stated` is the text in which the file describes
    its CRS.
    """

    def __init__(self, columns: Sequence[Column], sample: Sequence[Values], stated: str) -> None:
        self._columns = columns
        self._sample = sample
        self._stated = stated
        self._sizes = [_typical_size(values) for values in sample]
        self._axes = [column.axis or axis_of(column.name) for column in columns]
        self._has_named_degrees = {"x", "y"} <= {
            axis[0] for axis, size in zip(self._axes, self._sizes) if axis and axis[1] and size > 0
        }

    def names(self, pair: Pair) -> str:
        return f"{self._columns[pair.x].name} and {self._columns[pair.y].name}"

    def values(self, pair: Pair) -> tuple[Array, Array]:
        """The sample's x and y, with NaN for the 0, 0 of a receiver that has no fix."""
        x, y = (np.array(self._sample[index], dtype=float) for index in (pair.x, pair.y))
        if self.is_far_from_origin(pair):
            lost = (x == 0) & (y == 0)
            x[lost] = y[lost] = np.nan
        return x, y

    def is_far_from_origin(self, pair: Pair) -> bool:
        """Whether the coordinates are geographic or large, so that 0, 0 means a missing fix."""
        return pair.geographic or max(self._sizes[pair.x], self._sizes[pair.y]) > _MAP_SIZED

    def pair(self, x: int, y: int) -> Pair:
        column = self._columns[x]
        sizes = (self._sizes[x], self._sizes[y])
        named = self._axes[x]
        # Beside a latitude and a longitude, an X and a Y in degrees are more likely tilts.
        has_unit = _DEGREE_UNIT.match(column.unit.lower()) and not self._has_named_degrees
        in_degrees = bool((named and named[1]) or has_unit)
        verdict = Verdict.METRES
        if not (in_degrees or column.axis) and max(sizes) <= 360:
            # A file's header describes its named degrees, if it has any.
            header = "" if self._has_named_degrees else self._stated
            verdict = judge_degrees(x, y, self._columns, self._sample, header)
        is_unnamed = verdict is Verdict.DEGREES
        geographic = (in_degrees or is_unnamed) and not max(sizes) > 360
        own = f"{column.name} {column.remarks}"
        crs = stated_crs(own, geographic) or column_crs(
            f"{own} {column.description}", self._stated, geographic
        )
        swapped = sizes[1] > 90 if geographic else 1e6 < sizes[0] < 1e7 and 1.6e5 < sizes[1] < 8.4e5
        return Pair(x, y, geographic, crs, swapped, is_unnamed, verdict is Verdict.UNSURE)

    def crs_of_file(self, pair: Pair) -> str | None:
        """The CRS in the file's header, which may differ from the one stated for these columns."""
        return stated_crs(self._stated, pair.geographic)

    def candidates(self) -> list[Pair]:
        """The pairs of columns whose names differ only in their axis, and could hold positions."""
        named: dict[tuple[str, bool, str], int] = {}
        for index, axis in enumerate(self._axes):
            if axis and not np.isnan(self._sizes[index]):
                named.setdefault(axis, index)
        pairs = [
            self.pair(index, named["y", degrees, rest])
            for (axis, degrees, rest), index in named.items()
            if axis == "x" and ("y", degrees, rest) in named
        ]
        pairs = list(filter(self._may_be_position, pairs))
        pairs = [pair for pair in pairs if self._moves(pair)] or pairs
        degrees = [pair for pair in pairs if pair.geographic and not pair.is_unnamed_degrees]
        if not degrees:
            return pairs
        return [p for p in pairs if p in degrees or self._moves_with(p, degrees[0])]

    def _may_be_position(self, pair: Pair) -> bool:
        """Whether a pair could be positions, and not sensor readings or velocities.

        Small values are accepted as a local grid only under a plain name such as X or EAST, which
        excludes V_EAST.
        """
        column = self._columns[pair.x]
        if column.axis or (self._axes[pair.x] or ("", False))[1]:
            return True
        if _SENSOR_AXIS.search(f"{column.name} {column.unit}".lower()):
            return False
        return self.is_far_from_origin(pair) or bool(_BARE.fullmatch(column.name.lower()))

    def _moves(self, pair: Pair) -> bool:
        points = np.array(self.values(pair))
        points = points[:, np.isfinite(points).all(axis=0)]
        return bool((points != points[:, :1]).any())

    def _moves_with(self, pair: Pair, degrees: Pair) -> bool:
        """Whether a pair follows the same path as the degrees, apart from rotation and scale.

        This rejects pairs such as a sensor's x and y tilts.
        """
        x, y = self.values(pair)
        longitude, latitude = self.values(degrees)
        known: Mask = np.isfinite(x + y + longitude + latitude)
        if np.count_nonzero(known) < 3 or pair.geographic:
            return self.is_far_from_origin(pair)
        cos_latitude = np.cos(np.radians(np.median(latitude[known])))
        true = 111_200 * (longitude[known] * cos_latitude + 1j * latitude[known])
        own = x[known] + 1j * y[known]
        true_distance, own_distance = (np.abs(each - each[len(each) // 2]) for each in (true, own))
        if not (true_distance.any() and own_distance.any()):
            return self.is_far_from_origin(pair)
        scale = np.percentile(own_distance, 75) / max(np.percentile(true_distance, 75), 1e-9)
        mismatch = np.median(np.abs(own_distance - scale * true_distance)) / own_distance.mean()
        is_large = min(self._sizes[pair.x], self._sizes[pair.y]) > 10 * _MAP_SIZED
        return bool(is_large or (0.7 < scale < 4 and mismatch < 0.2))

    def is_utm(self, pair: Pair) -> bool:
        """Whether a pair's values have the sizes of UTM coordinates, in either order."""
        east, north = self._sizes[pair.x], self._sizes[pair.y]
        return pair.looks_swapped or (1.6e5 < east < 8.4e5 and 1e6 < north < 1e7)

    def likeliest_by_values(self) -> Pair | None:
        """Two adjacent columns whose values look like positions, for the user to confirm."""
        numeric = [index for index, size in enumerate(self._sizes) if not np.isnan(size)]
        pairs = [self.pair(x, x + 1) for x in numeric[:_MOST_SEARCHED] if x + 1 in numeric]

        def is_narrow(pair: Pair) -> bool:
            low, high = np.nanpercentile(self.values(pair), [2, 98], axis=1)
            return bool((high - low).max() < NARROW)

        def is_track(pair: Pair) -> bool:
            return self._moves(pair) and not any(map(_is_counter, self.values(pair)))

        likely = [pair for pair in pairs if not pair.geographic and self.is_utm(pair)]
        # Any two readings can look like a wide survey in degrees, but few like a narrow one.
        likely += [pair for pair in pairs if pair.geographic and is_narrow(pair)]
        likely += [pair for pair in pairs if is_track(pair)]
        return next(iter(likely), None)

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
            if (numbers := self._columns[index].numbers_in) is not None:
                return numbers
            raise ValueError(
                f"{option}: column '{self._columns[index].name}' holds text, not numbers"
            )
        return index


def _is_counter(values: Array) -> bool:
    """Whether a column numbers the rows or the lines."""
    known = values[np.isfinite(values)]
    steps = np.diff(known)
    is_whole = not (known % 1 > 0).any()
    return bool(is_whole and (np.isin(steps, (0, 1)).all() or values[0] >= 1000 > steps.max() > 0))


def _typical_size(values: Values) -> float:
    """The median magnitude of a column's values, ignoring the 0 that loggers write for no data."""
    if not isinstance(values, np.ndarray) or np.isnan(values).all():
        return float("nan")
    sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    return float(np.median(sizes)) if sizes.size else 0.0
