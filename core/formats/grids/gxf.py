"""Geosoft's Grid eXchange File, plain or in base 90.

GDAL leaves out #ROTATION, leaves out #TRANSFORM unless the grid is in base 90, and refuses a grid
that is stored by columns. As the standard has it, the origin is the bottom left point whichever
point is stored first, and the rotation is anticlockwise.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ...constants import Array
from ..numbers import parse_number
from ..text import TextFile
from .geosoft_grid import geotransform, require_grid_size

MOST_GXF_CELLS = 250_000_000  # The whole grid is held in memory.

# By #SENSE: whether the grid is stored by columns, whether its first point is at the right, and
# whether that point is at the top.
_SENSES = {
    1: (False, False, False),
    -1: (True, False, False),
    2: (True, False, True),
    -2: (False, False, True),
    3: (False, True, True),
    -3: (True, True, True),
    4: (True, True, False),
    -4: (False, True, False),
}
_KEY_LENGTH = 5  # Programs abbreviate the labels, and this many characters identify each.
_BASE, _ZERO = 90, 37
_DUMMY_MARK, _REPEAT_MARK, _COMMENT_MARK = "!", '"', "$"


class GxfGrid:
    """A GXF file. `transform` is GDAL's geotransform of the grid with its northern row first."""

    is_double = True

    def __init__(self, path: Path) -> None:
        self._text = TextFile(path)
        self._name = path.name
        self._header, self._first_line = self._read_header()
        self._points = int(self._number("#POINTS"))
        self._vectors = int(self._number("#ROWS"))
        self._scale = self._number("#TRANSFORM", 1.0)
        self._offset = self._number("#TRANSFORM", 0.0, place=1)
        self._rotation = self._number("#ROTATION", 0.0)
        sense = int(self._number("#SENSE", 1))
        steps = (self._number("#PTSEPARATION", 1.0), self._number("#RWSEPARATION", 1.0))
        if sense not in _SENSES or not (steps[0] and steps[1]):
            raise ValueError(f"'{path.name}' has a #SENSE or a separation that GXF does not allow")
        self._by_columns, self._from_right, self._from_top = _SENSES[sense]
        order = -1 if self._by_columns else 1
        self.columns, self.rows = (self._points, self._vectors)[::order]
        require_grid_size(self.columns, self.rows, path.name, MOST_GXF_CELLS)
        origin = (self._number("#XORIGIN", 0.0), self._number("#YORIGIN", 0.0))
        width, height = steps[::order]
        self.transform = geotransform(origin, width, height, self.rows, self._rotation)
        self.remarks: list[str] = []
        if abs(sense) > 1:
            self.remarks.append(
                "The first point is not at the bottom left. The origin is taken to be there, "
                "as the GXF standard says, but some programs give the first point's: "
                "check where it lands."
            )

    @property
    def is_misread_by_gdal(self) -> bool:
        is_scaled = (self._scale, self._offset) != (1, 0) and not self._number("#GTYPE", 0)
        return is_scaled or bool(self._rotation) or bool(self.remarks)

    def _read_header(self) -> tuple[dict[str, list[str]], int]:
        """The words after each label, and the number of the grid's first line."""
        header: dict[str, list[str]] = {}
        key = ""
        for number, line in self._text.lines():
            words = re.split(r"[\s,]+", line.strip())
            if line.startswith("#"):
                key = words.pop(0)[:_KEY_LENGTH].upper()
                if key == "#GRID":
                    return header, number + 1
            header.setdefault(key, []).extend(filter(None, words))
        raise ValueError(f"'{self._name}' has no #GRID, so it is not a GXF grid")

    def _number(self, label: str, default: float | None = None, place: int = 0) -> float:
        words = self._header.get(label[:_KEY_LENGTH], [])[place:]
        if not words and default is not None:
            return default
        try:
            return parse_number(words[0] if words else "", ".")
        except ValueError:
            raise ValueError(f"'{self._name}' has no number after {label}") from None

    def strips(self, thickness: int) -> Iterator[tuple[int, int, Array]]:
        """Yields the left column, top row and values of each strip of `thickness` rows."""
        digits = int(self._number("#GTYPE", 0))
        values = np.concatenate([[], *(self._decoded(digits) if digits else self._plain())])
        if values.size != self.columns * self.rows:
            raise ValueError(
                f"'{self._name}' has {values.size:,} values, but its header promises "
                f"{self.columns * self.rows:,}"
            )
        values = (values * self._scale + self._offset).reshape(self._vectors, self._points)
        values = values.T if self._by_columns else values
        values = values[:: 1 if self._from_top else -1, :: -1 if self._from_right else 1]
        for top in range(0, self.rows, thickness):
            yield 0, top, values[top : top + thickness]

    def _blocks(self) -> Iterator[list[str]]:
        for first, lines in self._text.blocks():
            yield lines[max(self._first_line - first, 0) :]

    def _plain(self) -> Iterator[Array]:
        dummy = self._number("#DUMMY", np.nan)
        for lines in self._blocks():
            words = " ".join(lines).replace(",", " ").upper().replace("D", "E").split()
            try:
                values = np.array([word.replace("*", "nan") for word in words], dtype=float)
            except ValueError as error:
                raise ValueError(f"The #GRID of '{self._name}' is damaged: {error}") from None
            values[(values == dummy) | ~(np.abs(values) < 1e30)] = np.nan
            yield values

    def _decoded(self, digits: int) -> Iterator[Array]:
        """Decodes the base-90 values. A repeat mark is followed by a count, and then the value."""
        words = (
            line[start : start + digits]
            for lines in self._blocks()
            for line in map(str.rstrip, lines)
            if not line.startswith(_COMMENT_MARK)
            for start in range(0, len(line), digits)
        )
        values = []
        counts = []
        for word in words:
            count = 1
            if word[0] == _REPEAT_MARK:
                count, word = _from_base_90(next(words, "")), next(words, _DUMMY_MARK)
            values.append(np.nan if word[0] == _DUMMY_MARK else _from_base_90(word))
            counts.append(count)
        if min(counts, default=0) < 0 or sum(counts) > MOST_GXF_CELLS:
            raise ValueError(f"The #GRID of '{self._name}' is damaged")
        yield np.repeat(np.array(values, dtype=float), counts)


def _from_base_90(word: str) -> int:
    value = 0
    for letter in word:
        value = value * _BASE + ord(letter) - _ZERO
    return value
