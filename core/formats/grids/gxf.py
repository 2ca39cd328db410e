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
from ..numbers import is_number, parse_number
from ..text import TextFile
from .grid_reader import (
    MOST_HELD_CELLS,
    GridReader,
    Strips,
    geotransform,
    require_grid_size,
    strips_of,
)
from .text_values import all_values, line_blocks, parse_values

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
_LABEL = re.compile(r'"?(#[A-Za-z_]+)"?[\s,=]*')
_BASE, _ZERO = 90, 37
_DUMMY_MARK, _REPEAT_MARK, _COMMENT_MARK = "!", '"', "$"
_QUOTED_NUMBERS = re.compile(r"""["']([-+.0-9][-+.,0-9eEdD\s]*)["']""")
_DECIMAL_COMMA = re.compile(r"[-+]?[0-9]+,[0-9]+")


class GxfGrid(GridReader):
    """A GXF file. Its CRS is left to GDAL, which can read it from `projection_header`."""

    def __init__(self, path: Path) -> None:
        super().__init__()
        self._text = TextFile(path)
        self._name = path.name
        self._has_quoted_numbers = False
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
        require_grid_size(self.columns, self.rows, path.name, MOST_HELD_CELLS)
        origin = (self._number("#XORIGIN", 0.0), self._number("#YORIGIN", 0.0))
        width, height = steps[::order]
        self.transform = geotransform(origin, width, height, self.rows, self._rotation)
        self.unit = " ".join(self._words("#TRANSFORM")[2:])
        if not self._scale or is_number(self.unit.partition(" ")[0]):
            raise ValueError(f"The #TRANSFORM of '{path.name}' is not a scale and an offset")
        if abs(sense) > 1:
            self.remarks.append(
                "The first point is not at the bottom left. The origin is taken to be there, "
                "as the GXF standard says, but some programs give the first point's: "
                "check where it lands."
            )

    @property
    def is_misread_by_gdal(self) -> bool:
        is_scaled = (self._scale, self._offset) != (1, 0) and not self._number("#GTYPE", 0)
        return is_scaled or bool(self._rotation or self.remarks) or self._has_quoted_numbers

    def projection_header(self) -> str:
        """The labels that define the CRS, with their lines, as a GXF header has them."""
        return "".join(
            "\n".join([label, *self._header[_key(label)], ""])
            for label in ("#UNIT_LENGTH", "#MAP_PROJECTION", "#MAP_DATUM_TRANSFORM")
            if _key(label) in self._header
        )

    def _read_header(self) -> tuple[dict[str, list[str]], int]:
        """The lines under each label, with numbers unquoted, and the grid's first line number."""
        header: dict[str, list[str]] = {}
        key = ""
        for number, written in self._text.lines():
            line = _QUOTED_NUMBERS.sub(r"\1", written).strip()
            self._has_quoted_numbers |= line != written.strip() and key != _key("#TITLE")
            if label := _LABEL.match(line):
                key = _key(label[1])
                if key == "#GRID":
                    return header, number + 1
                line = line[label.end() :]
            if line.strip(" \t,"):
                header.setdefault(key, []).append(line)
        raise ValueError(f"'{self._name}' has no #GRID, so it is not a GXF grid")

    def _words(self, label: str) -> list[str]:
        """The words of a label's line. Any further lines are comments."""
        lines = self._header.get(_key(label), [""])
        line = lines[0]
        if label == "#TRANSFORM" and len(line.replace(",", " ").split()) == 1:
            line = " ".join(lines[:2])  # The offset has a line of its own.
        if label != "#TRANSFORM" and _DECIMAL_COMMA.fullmatch(line):
            return [line]
        return re.findall(r"""[^\s,"']+""", line)

    def _number(self, label: str, default: float | None = None, place: int = 0) -> float:
        words = self._words(label)[place:]
        if not words and default is not None:
            return default
        try:
            return parse_number(words[0] if words else "")
        except ValueError as error:
            raise ValueError(f"'{self._name}' has no number after {label}: {error}") from None

    def strips(self, thickness: int) -> Strips:
        digits = int(self._number("#GTYPE", 0))
        blocks = self._decoded(digits) if digits else self._plain()
        values = all_values(blocks, self.columns * self.rows, self._name)
        values = (values * self._scale + self._offset).reshape(self._vectors, self._points)
        values = values.T if self._by_columns else values
        values = values[:: 1 if self._from_top else -1, :: -1 if self._from_right else 1]
        return strips_of(values, thickness)

    def _plain(self) -> Iterator[Array]:
        dummy = next(iter(self._words("#DUMMY")), "")
        for lines in line_blocks(self._text, self._first_line):
            yield parse_values(lines, self._name, dummy)

    def _decoded(self, digits: int) -> Iterator[Array]:
        """Decodes the base-90 values. A repeat mark is followed by a count, and then the value."""
        words = (
            line[start : start + digits]
            for lines in line_blocks(self._text, self._first_line)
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
        if min(counts, default=0) < 0 or sum(counts) > MOST_HELD_CELLS:
            raise ValueError(f"The #GRID of '{self._name}' is damaged")
        yield np.repeat(np.array(values, dtype=float), counts)


def _key(label: str) -> str:
    """The first characters of a label, which identify it however a program abbreviates it."""
    return label.upper()[: 6 if label.upper().startswith("#MAP_") else 5]


def _from_base_90(word: str) -> int:
    value = 0
    for letter in word:
        value = value * _BASE + ord(letter) - _ZERO
    return value
