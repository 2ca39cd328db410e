"""ZMap Plus grids: columns from west to east, each from north to south.

The header's limits are the first and last nodes. GDAL takes them for the edges of the cells, and
by default writes them so too.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ...constants import Array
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


class ZMapGrid(GridReader):
    def __init__(self, path: Path) -> None:
        super().__init__()
        self._text = TextFile(path)
        self._name = path.name
        self._is_by_gdal = False
        self._has_decimal_points = False
        header, self._first_line = self._read_header()
        try:
            width, null, null_text, decimals, *_ = header[1]
            self._field_width, self._decimals = int(width), int(decimals or 0)
            rows, columns, west, east, south, north = (parse_number(w) for w in header[2][:6])
        except (ValueError, IndexError):
            raise ValueError(f"The ZMap header of '{path.name}' is damaged") from None
        self._dummy = null or null_text
        self.columns, self.rows = int(columns), int(rows)
        require_grid_size(self.columns, self.rows, path.name, MOST_HELD_CELLS)
        if not (east > west and north > south and min(self.columns, self.rows) > 1):
            raise ValueError(f"The header of '{path.name}' gives its cells no size")
        steps = ((east - west) / (self.columns - 1), (north - south) / (self.rows - 1))
        node = (west, south)
        between_edges = ((east - west) / self.columns, (north - south) / self.rows)
        # GDAL can be told to write nodes, which shows if only they make the cells square.
        if self._is_by_gdal and (_is_square(between_edges) or not _is_square(steps)):
            steps = between_edges
            node = (west + steps[0] / 2, south + steps[1] / 2)
            self.remarks.append(
                f"GDAL wrote '{path.name}', so its limits are taken as the edges of its cells, "
                "and not as its outer nodes."
            )
        self.transform = geotransform(node, *steps, self.rows, 0)

    def _read_header(self) -> tuple[list[list[str]], int]:
        """The fields of each line between the two @ marks, and the first line after them."""
        header: list[list[str]] = []
        for number, line in self._text.lines():
            bare = line.strip()
            if bare.startswith("!"):
                self._is_by_gdal |= "created by gdal" in bare.lower()
            elif bare.startswith("@") and header:
                return header, number + 1
            elif bare:
                header.append([field.strip() for field in bare.split(",")])
        raise ValueError(f"The ZMap header of '{self._name}' has no closing @")

    def strips(self, thickness: int) -> Strips:
        values = all_values(self._blocks(), self.columns * self.rows, self._name)
        if self._decimals and not self._has_decimal_points and not np.isnan(values).all():
            values /= 10.0**self._decimals
            self.remarks.append(
                f"The values of '{self._name}' have no decimal points, so their last "
                f"{self._decimals} digits are taken as decimals, as its header says."
            )
        return strips_of(values.reshape(self.columns, self.rows).T, thickness)

    def _blocks(self) -> Iterator[Array]:
        for lines in line_blocks(self._text, self._first_line):
            lines = [self._spaced(line) for line in lines if not line.startswith("!")]
            self._has_decimal_points = self._has_decimal_points or any(
                "." in word and np.isfinite(parse_values([word], self._name, self._dummy)).any()
                for word in set(" ".join(lines).split())
            )
            yield parse_values(lines, self._name, self._dummy)

    def _spaced(self, line: str) -> str:
        """The line with spaces between its fields, which touch where a value fills its width."""
        width = self._field_width
        if width < 1 or all(len(word) <= width or _is_one_value(word) for word in line.split()):
            return line
        return " ".join(line[start : start + width] for start in range(0, len(line), width))


def _is_one_value(word: str) -> bool:
    return "." in word and is_value(word)


def _is_square(steps: tuple[float, float]) -> bool:
    return math.isclose(*steps, rel_tol=1e-6)
