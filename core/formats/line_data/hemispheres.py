"""Signs longitudes and latitudes by their hemisphere letters."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...constants import Array
from ..numbers import decimal_mark
from .columns import Column, counted
from .compass import NEGATIVE_LETTERS, number_in
from .coordinates import axis_of
from .lettered import LARGEST_DEGREES, Cells, Lettered, LetteredColumns

_MAP_SIZED = 1e5  # m; the S after such a northing names the UTM hemisphere, and is no sign
_DEGREE_DECIMALS = 3  # A ground grid's labels have fewer, and step by quarters at the finest.


class SignedColumn:
    """A coordinate column that is read as negative in the south and the west.

    With `is_packed` it holds degrees and minutes as a GPS receiver writes them: 2718.6 is 27°18.6′.
    `subdivisions` are the columns of its minutes and seconds, if it holds only the whole degrees.
    """

    def __init__(
        self,
        column: Column,
        source: Lettered,
        sample: Cells,
        is_packed: bool,
        subdivisions: Sequence[int],
    ) -> None:
        self.source = source
        self._column = column
        self._is_packed = is_packed
        self._subdivisions = subdivisions
        column.is_text = False
        numbers = source.split(sample)[0]
        # Degrees have no thousands, so 69,420 is not ambiguous.
        has_comma = (column.axis or ("", True))[1] and any("," in text for text in numbers)
        column.mark = decimal_mark(numbers) or ("," if has_comma else None)
        self._negated = self._already_signed = self._conflicting = self._unlettered = 0
        self._has_negative_letters = False

    def read(self, cells: Cells, lines: Sequence[int]) -> Array:
        numbers, written = self.source.split(cells)
        values = np.asarray(self._column.read(numbers, lines))
        if self._is_packed:
            values = np.trunc(values / 100) + np.fmod(values, 100) / 60
        for power, index in enumerate(self._subdivisions, start=1):
            values += np.copysign(np.array(list(map(number_in, cells[index]))) / 60**power, values)
        letters = np.array(written)
        is_negative = np.isin(letters, NEGATIVE_LETTERS) & (np.abs(values) < _MAP_SIZED)
        self._has_negative_letters |= bool(is_negative.any())
        self._negated += np.count_nonzero(is_negative & (values > 0))
        self._already_signed += np.count_nonzero(is_negative & (values < 0))
        if not self.source.stated:
            self._conflicting += np.count_nonzero(~is_negative & (letters != "") & (values < 0))
        if self._has_negative_letters:
            unknown = (letters == "") & (values > 0)
            self._unlettered += np.count_nonzero(unknown)
            values[unknown] = np.nan
        return np.where(is_negative & (values > 0), -values, values)

    def notes(self) -> list[str]:
        name, side = self._column.name, "west" if self.source.axis == "x" else "south"
        notes = []
        if self._is_packed or self._subdivisions:
            notes.append(f"'{name}' was read with its minutes, and is now in decimal degrees.")
        if self._negated:
            values = counted(self._negated, "value", "values")
            notes.append(f"'{name}': {values} marked {side} became negative.")
        return notes

    def warnings(self) -> list[str]:
        side, other = ("west", "east") if self.source.axis == "x" else ("south", "north")
        outcomes = (
            (self._already_signed, f"a minus sign and a letter for {side}", f"taken as {side}"),
            (self._conflicting, f"a minus sign but a letter for {other}", f"taken as {side}"),
            (self._unlettered, "no hemisphere letter", "made NULL"),
        )
        return [
            f"'{self._column.name}': {counted(count, 'value', 'values')} with {mark} "
            f"{'was' if count == 1 else 'were'} {outcome}."
            for count, mark, outcome in outcomes
            if count
        ]


def signed_columns(
    columns: Sequence[Column], sample: Cells, lettered: LetteredColumns
) -> list[SignedColumn]:
    """Makes numeric the lettered columns that are degrees or map coordinates.

    Where their names do not show that they are a pair, they are given their `axis`.
    """
    names = {each: axis_of(columns[each.index].name) for each in lettered.found}
    degrees = [each for each, axis in names.items() if axis and axis[1]]
    others = [each for each in names if each not in degrees]
    sizes = {each: _size(lettered.numbers(each.index)) for each in names}
    is_packed = any(sizes[each] > LARGEST_DEGREES[each.axis] for each in degrees) and all(
        _may_be_packed(lettered.numbers(each.index), each.axis) for each in degrees
    )
    unnamed = [each for each in others if _looks_like_degrees(lettered, each)]
    if len(unnamed) == 1 < len(others):
        unnamed = []  # A station's distance may have decimals, beside the round one of its line.
    on_map = [each for each in others if sizes[each] >= _MAP_SIZED]
    headed = [each for each in degrees if each.stated]
    for pair, geographic in ((unnamed, True), (on_map, False), (headed, True)):
        if sorted(each.axis for each in pair) == ["x", "y"]:
            for each in pair:
                columns[each.index].axis = (each.axis, geographic, "lettered")
    return [
        SignedColumn(
            columns[each.index],
            each,
            sample,
            is_packed and each in degrees,
            lettered.subdivisions(each.index),
        )
        for each in names
        if each in degrees or columns[each.index].axis or (names[each] and each in unnamed + on_map)
    ]


def _looks_like_degrees(lettered: LetteredColumns, source: Lettered) -> bool:
    values = lettered.numbers(source.index)
    is_fine = lettered.decimals(source.index) >= _DEGREE_DECIMALS or (values * 4 % 1).any()
    return bool(is_fine and _size(values) <= LARGEST_DEGREES[source.axis])


def _size(values: Array) -> float:
    sizes = np.abs(values[values != 0])
    return float(np.median(sizes)) if sizes.size else 0.0


def _may_be_packed(values: Array, axis: str) -> bool:
    sizes = np.abs(values)
    return bool(np.mean((sizes % 100 < 60) & (sizes <= 100 * LARGEST_DEGREES[axis])) > 0.98)
