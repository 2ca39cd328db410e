"""The base class of the readers of one-band grid files, and the geometry that they share."""

from __future__ import annotations

import math
from collections.abc import Iterator

from ...constants import Array

MOST_CELLS = 4_000_000_000
MOST_HELD_CELLS = 250_000_000  # of a text grid, which is held in memory
LONGEST_SIDE = 200_000  # cells

Strips = Iterator[tuple[int, int, Array]]
"""The left column, top row and values of each strip of a grid, with NaN for a blank."""


class GridReader:
    """A grid file. `transform` is GDAL's geotransform of the grid with its northern row first."""

    columns: int
    rows: int
    transform: tuple[float, ...]
    is_double = True
    """Whether single precision could lose some of the values' digits."""
    unit = ""

    def __init__(self) -> None:
        self.remarks: list[str] = []
        """Warnings for the user. Reading the strips may add to them."""

    def crs(self) -> str | None:
        return None

    def strips(self, thickness: int) -> Strips:
        """Yields the grid in strips whose edges fall on multiples of `thickness` cells."""
        raise NotImplementedError


def strips_of(values: Array, thickness: int) -> Strips:
    """The strips of a grid that is held in memory with its northern row first."""
    for top in range(0, len(values), thickness):
        yield 0, top, values[top : top + thickness]


def require_grid_size(columns: int, rows: int, name: str, most: int = MOST_CELLS) -> None:
    if not (
        min(columns, rows) > 0 and max(columns, rows) <= LONGEST_SIDE and columns * rows <= most
    ):
        raise ValueError(
            f"'{name}' claims {columns:,} by {rows:,} cells. The limits are {LONGEST_SIDE:,} "
            f"a side and {most:,} in all"
        )


def geotransform(
    origin: tuple[float, float], width: float, height: float, rows: int, rotation: float
) -> tuple[float, ...]:
    """GDAL's geotransform of a grid that is turned anticlockwise about its bottom left point."""
    cos, sin = math.cos(math.radians(rotation)), math.sin(math.radians(rotation))
    left = -width / 2
    top = (rows - 0.5) * height
    return (
        *(origin[0] + left * cos - top * sin, width * cos, height * sin),
        *(origin[1] + left * sin + top * cos, width * sin, -height * cos),
    )
