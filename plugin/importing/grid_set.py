"""Checks that several grid files can be the bands of one raster, and finds a grid's companions."""

from __future__ import annotations

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ...core.formats.grids.component_sets import named_companions
from ..crs import crs_from
from ..messages import tr
from .grid_file import GridFile
from .open_grid import open_grid

_SAME_PLACE = 0.01  # cells


def require_matching(grids: Sequence[GridFile], compare_crs: bool = True) -> None:
    """Raises ValueError unless the grids have the same cells, and state no two different CRSs."""
    first = grids[0]
    for other in grids[1:]:
        if not _have_same_cells(first, other):
            raise ValueError(
                tr(
                    "The grids must have the same cells, but {first}, and {other}. Import them "
                    "separately, or resample one.",
                    first=_cells_in_words(first),
                    other=_cells_in_words(other),
                )
            )
    stated = [(grid, crs) for grid in grids if (crs := crs_from(grid.crs)).isValid()]
    for other, crs in stated[1:] if compare_crs else ():
        if crs != stated[0][1]:
            raise ValueError(
                tr(
                    "The grids must have the same CRS, but '{first}' is in {first_crs}, and "
                    "'{other}' in {crs}. Import them separately, or give the CRS of all.",
                    first=stated[0][0].path.name,
                    first_crs=stated[0][1].userFriendlyIdentifier(),
                    other=other.path.name,
                    crs=crs.userFriendlyIdentifier(),
                )
            )


def companions_of(grid: GridFile) -> tuple[list[GridFile], list[Path]]:
    """The grids of the other components beside this one, and files that only have such names."""
    matching: list[GridFile] = []
    left_out = []
    for path in named_companions(grid.path):
        try:
            other = open_grid(path)
            require_matching([grid, *matching, other])
            matching.append(other)
        except (ValueError, OSError):
            left_out.append(path)
    return matching, left_out


def _have_same_cells(first: GridFile, other: GridFile) -> bool:
    if (first.columns, first.rows) != (other.columns, other.rows):
        return False
    corners = [[1, 1, 1], [0, first.columns, 0], [0, 0, first.rows]]
    shifts = np.subtract(first.transform, other.transform).reshape(2, 3) @ corners
    return bool(np.abs(shifts).max() <= _SAME_PLACE * min(_cell_size(first)))


def _cell_size(grid: GridFile) -> tuple[float, float]:
    _, x_by_column, x_by_row, _, y_by_column, y_by_row = grid.transform
    return math.hypot(x_by_column, y_by_column), math.hypot(x_by_row, y_by_row)


def _cells_in_words(grid: GridFile) -> str:
    width, height = _cell_size(grid)
    return tr(
        "'{file}' has {columns} by {rows} cells of {width:g} by {height:g} from {x:.10g}, {y:.10g}",
        file=grid.path.name,
        columns=grid.columns,
        rows=grid.rows,
        width=width,
        height=height,
        x=grid.transform[0],
        y=grid.transform[3],
    )
