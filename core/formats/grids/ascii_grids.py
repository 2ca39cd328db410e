"""The ASCII grids of Esri, GRASS and Surfer.

GDAL refuses these after a byte order mark, and reads a blank such as `*` or `NA` as 0.
"""

from __future__ import annotations

import re
from itertools import islice
from pathlib import Path

from ..numbers import parse_number
from ..text import TextFile
from .grid_reader import (
    MOST_HELD_CELLS,
    GridReader,
    Strips,
    geotransform,
    require_grid_size,
    strips_of,
)
from .text_values import all_values, is_value, line_blocks, parse_values

_ENTRY = re.compile(r'\s*"?([A-Za-z_]+)"?[\s:=,;]+"?([^\s";]*?)"?[\s,;]*')
_LONGEST_HEADER = 30  # lines


class _AsciiGrid(GridReader):
    """A header, and then the values row by row from west to east."""

    _is_south_first = False
    _dummy = ""
    _scale = 1.0
    _first_line = 1

    def __init__(self, path: Path) -> None:
        super().__init__()
        self._text = TextFile(path)
        self._name = path.name
        self._header: dict[str, str] = {}

    def _number(self, *keys: str) -> float:
        """The header's value for the first of these keys that it has."""
        word = next((self._header[key] for key in keys if key in self._header), "")
        try:
            return parse_number(word, "," if "," in word and "." not in word else ".")
        except ValueError:
            raise ValueError(f"The header of '{self._name}' has no number for {keys[0]}") from None

    def _set_size(self, columns: float, rows: float) -> None:
        self.columns, self.rows = int(columns), int(rows)
        require_grid_size(self.columns, self.rows, self._name, MOST_HELD_CELLS)

    def _set_place(self, south_west_node: tuple[float, float], width: float, height: float) -> None:
        if not (width > 0 and height > 0):
            raise ValueError(f"The header of '{self._name}' gives its cells no size")
        self.transform = geotransform(south_west_node, width, height, self.rows, 0)

    def strips(self, thickness: int) -> Strips:
        blocks = line_blocks(self._text, self._first_line)
        parsed = (parse_values(lines, self._name, self._dummy) for lines in blocks)
        values = all_values(parsed, self.columns * self.rows, self._name)
        values *= self._scale
        values = values.reshape(self.rows, self.columns)
        return strips_of(values[::-1] if self._is_south_first else values, thickness)


class EsriGrid(_AsciiGrid):
    """An Esri ASCII grid, or one of GRASS, which differs only in its header's keywords."""

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        for number, line in islice(self._text.lines(), _LONGEST_HEADER):
            self._first_line = number
            if (entry := _ENTRY.fullmatch(line[:200])) and not is_value(entry[1]):
                self._header[entry[1].lower()] = entry[2]
            elif line.strip(" \t,;"):
                break
        self._set_size(self._number("ncols", "cols"), self._number("nrows", "rows"))
        self._dummy = self._header.get("nodata_value", self._header.get("null", ""))
        if "multiplier" in self._header:
            self._scale = self._number("multiplier")
        if "north" in self._header:
            width = (self._number("east") - self._number("west")) / self.columns
            height = (self._number("north") - self._number("south")) / self.rows
        else:
            width, height = self._number("cellsize", "dx"), self._number("cellsize", "dy")
        node = (self._first_node("x", "west", width), self._first_node("y", "south", height))
        self._set_place(node, width, height)

    def _first_node(self, axis: str, edge: str, step: float) -> float:
        centres = (f"{axis}llcenter", f"{axis}llcentre")
        if self._header.keys() & centres:
            return self._number(*centres)
        return self._number(f"{axis}llcorner", edge) + step / 2


class SurferGrid(_AsciiGrid):
    """A Surfer 6 text grid, whose header gives the first and last nodes."""

    _is_south_first = True

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        filled = list(islice((each for each in self._text.lines() if each[1].strip()), 5))
        self._first_line = filled[-1][0] + 1
        # The fifth line has the range of the values, which is not needed.
        header = parse_values([line for _, line in filled[1:4]], self._name).tolist()
        if len(header) != 6 or any(value != value for value in header):
            raise ValueError(f"The header of '{self._name}' is damaged")
        columns, rows, west, east, south, north = header
        self._set_size(columns, rows)
        width = (east - west) / max(self.columns - 1, 1)
        height = (north - south) / max(self.rows - 1, 1)
        self._set_place((west, south), width, height)
