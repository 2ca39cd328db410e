"""Finds the columns of numbers that have compass letters, in their cells or in another column."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ...constants import Array
from .columns import Column, is_line_name, is_station_name
from .compass import (
    is_letter_column,
    letter_of,
    number_in,
    quadrant_letter,
    split_letter,
    usual_axis,
)
from .coordinates import axis_of

Cells = Sequence[Sequence[str]]
"""The cells of some rows, column by column."""

LARGEST_DEGREES = {"x": 360.0, "y": 90.0}

_HEMISPHERE_NAME = re.compile(r"hem|lat|lon|(?<![a-z])(n\W?_?s|e\W?_?w)(?![a-z])")
_LETTERS_NAME = {"ns": "y", "ew": "x", "lathem": "y", "lonhem": "x", "latdir": "y", "londir": "x"}
_HEADING_NAME = re.compile(
    r"head|hdg|bearing|azim|course|orient|facing|wind|(line|fl\w*|walk).?dir"
)
_DIRECTION_NAME = re.compile(r"dir")
_LETTER_IN_NAME = re.compile(
    r"(?:[\s_(\[°]|deg|degrees)(north|south|east|west|[nsew])[\s)\]]*$|^(north|south|east|west)"
)
_MOST = 0.7  # the fraction of a column's filled cells that must be numbers


@dataclass(frozen=True)
class Lettered:
    """The numbers in the column `index`, with the letters that give their signs.

    The letters are in the column `letters` if that is given, and otherwise with the numbers.
    `stated` is a letter that the heading gives to all the rows. `axis` is that of most letters.
    """

    index: int
    axis: str = ""
    letters: int | None = None
    stated: str = ""

    def split(self, cells: Cells) -> tuple[Sequence[str], Sequence[str]]:
        """Each row's number, as text, and its letter."""
        if self.letters is None:
            numbers, letters = zip(*map(split_letter, cells[self.index]))
            return numbers, [letter or self.stated for letter in letters]
        meaning = {
            cell: letter_of(cell) or quadrant_letter(cell, self.axis)
            for cell in set(cells[self.letters])
        }
        return cells[self.index], [meaning[cell] for cell in cells[self.letters]]


class LetteredColumns:
    """Matches a table's compass letters to its numbers, from a sample of its cells.

    `found` has the matches. `doubts` are warnings of letters that may have been misjudged.
    """

    def __init__(self, columns: Sequence[Column], sample: Cells) -> None:
        self._columns, self._sample = columns, sample
        self._names = [column.name.lower() for column in columns]
        self.doubts: list[str] = []
        self._letter_axes = {
            index: usual_axis(list(map(letter_of, cells)))
            for index, cells in enumerate(sample)
            if columns[index].is_text
            and is_letter_column(cells)
            and not _HEADING_NAME.search(self._names[index])
        }
        # A logger leaves its letters blank until the GPS has a fix.
        for index, name in enumerate(self._names):
            axis = _LETTERS_NAME.get(re.sub("[^a-z]", "", name))
            if axis and all(cell.strip() in ("", "0", "*") for cell in sample[index]):
                self._letter_axes[index] = axis
                columns[index].is_text = True
        self._is_paired = set(self._letter_axes.values()) == {"x", "y"}
        degrees = self._named_degrees()
        found = {i: Lettered(i, axis) for i, axis in degrees.items() if self.subdivisions(i)}
        found |= {each.index: each for each in self._in_headings() + self._in_quadrants()}
        found |= {each.index: each for each in self._beside_degrees() or self._beside_numbers()}
        in_cells = list(self._in_cells())
        found |= {each.index: each for each in in_cells + self._beside_one_label(in_cells)}
        self.found = [found[index] for index in sorted(found)]
        self._doubt_unused_letters()

    def numbers(self, index: int) -> Array:
        """The sample's numbers in a column, without their letters; empty if most are not."""
        filled = [cell for cell in self._sample[index] if cell.strip(" *")]
        values = np.array(list(map(number_in, filled)))
        values = values[np.isfinite(values)]
        return values if values.size > _MOST * len(filled) else np.empty(0)

    def subdivisions(self, index: int) -> list[int]:
        """The columns of minutes and of seconds that follow one of whole degrees."""
        parts = []
        for part, word in zip(range(index + 1, len(self._sample)), ("min", "sec")):
            is_named = re.search(rf"(lat|lon).*{word}", self._names[part])
            if not (is_named and (np.abs(self.numbers(part)) <= 60).all()):
                break
            parts.append(part)
        return parts if parts and not (self.numbers(index) % 1).any() else []

    def _in_quadrants(self) -> list[Lettered]:
        """The named degrees of a file that has both hemispheres in one column, as SW."""
        for letters, cells in enumerate(self._sample):
            is_named = re.search("hem|quad", self._names[letters])
            if is_named and any(quadrant_letter(cell, "x") for cell in cells):
                return [Lettered(i, axis, letters) for i, axis in self._named_degrees().items()]
        return []

    def _named_degrees(self) -> dict[int, str]:
        """The axis of each numeric column that is named as a longitude or a latitude."""
        named = {index: axis_of(name) for index, name in enumerate(self._names)}
        return {
            index: axis[0]
            for index, axis in named.items()
            if axis and axis[1] and not self._columns[index].is_text
        }

    def _in_cells(self) -> Iterator[Lettered]:
        for index, cells in enumerate(self._sample):
            if self._columns[index].is_text or axis_of(self._names[index]):
                axis = usual_axis([split_letter(cell)[1] for cell in cells])
                if axis and self.numbers(index).size:
                    yield Lettered(index, axis)

    def _in_headings(self) -> list[Lettered]:
        """Columns such as `Lat (S)`. The s of `lat_s` is no hemisphere if `lon_s` is beside it."""
        found = []
        for index, axis in self._named_degrees().items():
            texts = (self._names[index], self._columns[index].unit.lower())
            if match := next(filter(None, map(_LETTER_IN_NAME.search, texts)), None):
                letter = letter_of(match[1] or match[2])
                if usual_axis([letter]) != axis:
                    return []
                found.append(Lettered(index, axis, stated=letter))
        return found

    def _beside_degrees(self) -> list[Lettered]:
        """Each named longitude and latitude, with the nearest column of letters for its axis."""
        found = []
        for index, axis in self._named_degrees().items():
            offered = [
                letters
                for letters, own in self._letter_axes.items()
                if own == axis and self._may_be_hemisphere(letters, index)
            ]
            if offered:
                nearest = min(offered, key=lambda letters: self._remoteness(letters, index))
                found.append(Lettered(index, axis, nearest))
        return found

    def _remoteness(self, letters: int, index: int) -> tuple[bool, float]:
        """A column that is named as a hemisphere comes first; then the nearest, and the later."""
        is_named = bool(_HEMISPHERE_NAME.search(self._names[letters]))
        return not is_named, abs(letters - index - 0.25)

    def _may_be_hemisphere(self, letters: int, index: int) -> bool:
        """Whether letters are not the direction of travel, as a lone column of N and S may be."""
        name = self._names[letters]
        if self._is_paired or _HEMISPHERE_NAME.search(name):
            return True
        is_constant = len(set(map(letter_of, self._sample[letters])) - {""}) == 1
        is_unsigned = not (self.numbers(index) < 0).any()
        is_beside = abs(letters - index) == 1
        return is_constant and is_unsigned and is_beside and not _DIRECTION_NAME.search(name)

    def _beside_numbers(self) -> list[Lettered]:
        """Two columns of letters, each with the numbers that stand before it or after it."""
        if not self._is_paired or len(self._letter_axes) != 2:
            return []
        first, second = sorted(self._letter_axes)
        gap = second - first
        layouts = [
            (first + shift, second + shift) for shift in {1: (-2, 2), 2: (-1, 1)}.get(gap, ())
        ]
        named = [index for index, name in enumerate(self._names) if self._is_placing(index)]
        layouts += [
            (first + shift, second + shift)
            for shift in (-1, 1)
            if {first + shift, second + shift} <= {*named}
        ]
        options = [
            [Lettered(i, self._letter_axes[own], own) for i, own in zip(layout, (first, second))]
            for layout in layouts
            if all(0 <= index < len(self._sample) and self.numbers(index).size for index in layout)
        ]
        best = max(options, key=self._likeness, default=[])
        # A letter beside its number outweighs the name, as some instruments call the latitude X.
        if gap > 1 and best and all(each.index in named for each in best):
            return best
        return self._by_plain_names() or best

    def _beside_one_label(self, in_cells: Sequence[Lettered]) -> list[Lettered]:
        """A station whose letter stands apart, as in `100N 25 E`, where the line has its own."""
        if len(self._letter_axes) != 1:
            return []
        ((letters, axis),) = self._letter_axes.items()
        follows_label = any(each.index == letters - 2 and each.axis != axis for each in in_cells)
        is_unnamed = self._names[letters].startswith("column_")
        is_meant = follows_label or _HEMISPHERE_NAME.search(self._names[letters]) or is_unnamed
        before = letters - 1
        is_placing = before >= 0 and (self._is_placing(before) or (follows_label and is_unnamed))
        is_free = before not in [*self._named_degrees(), *(each.index for each in in_cells)]
        is_match = is_meant and is_placing and is_free and self.numbers(before).size
        return [Lettered(before, axis, letters)] if is_match else []

    def _is_placing(self, index: int) -> bool:
        name = self._names[index]
        is_named = (
            axis_of(name) or is_line_name(name) or name.startswith("st") and is_station_name(name)
        )
        return bool(is_named) and index not in self._letter_axes

    def _by_plain_names(self) -> list[Lettered]:
        """Columns with names such as X and Y, wherever their letters stand."""
        named = {
            axis[0]: index
            for index, name in enumerate(self._names)
            if (axis := axis_of(name)) and axis[2] == "*" and not self._columns[index].is_text
        }
        pair = self._letter_axes.items() if len(named) == 2 else ()
        return [Lettered(named[axis], axis, letters) for letters, axis in pair]

    def _likeness(self, pair: Sequence[Lettered]) -> tuple[int, bool, int]:
        """How like a pair of coordinates two columns are: in their names, range and decimals."""
        in_range = all(
            np.abs(self.numbers(each.index)).max() <= LARGEST_DEGREES[each.axis] for each in pair
        )
        first, second = (self.decimals(each.index) for each in pair)
        is_named = sum(self._is_placing(each.index) for each in pair)
        return is_named, in_range and min(first, second) > 0, -abs(first - second)

    def decimals(self, index: int) -> int:
        """The most decimals with which a column's numbers are written."""
        texts = (split_letter(cell)[0].replace(",", ".") for cell in self._sample[index])
        return max(len(text.strip().partition(".")[2]) for text in texts)

    def _doubt_unused_letters(self) -> None:
        used = {each.letters for each in self.found}
        signed = {each.axis for each in self.found}
        degrees = self._named_degrees()
        for letters, axis in self._letter_axes.items():
            is_negative = {"S", "W"} & set(map(letter_of, self._sample[letters]))
            own = [self.numbers(index) for index in degrees if degrees[index] == axis]
            could_matter = any((each >= 0).all() for each in own) if own else self._is_paired
            if is_negative and could_matter and letters not in used and axis not in signed:
                self.doubts.append(
                    f"The letters in '{self._columns[letters].name}' are not taken as hemispheres. "
                    "If they are, name the coordinates Lat and Lon, and their letters NS and EW."
                )
