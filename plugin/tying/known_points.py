"""Points that are known both on a local grid and in the world: typed, pasted or from a layer."""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import zip_longest

import numpy as np
from qgis.core import QgsMapLayer, QgsVectorLayer, QgsWkbTypes

from ...core.constants import Array
from ...core.formats.numbers import decimal_mark, is_number, parse_number
from ..compat import plain
from ..crs import is_local
from ..files.read.table import Table
from ..messages import Progress, tr
from ..model.rows import point_of

GRID_FIELDS = ("local_x", "local_y")
COLUMNS = 4
"""The grid's x and y, and then the world's."""
MOST_POINTS = 50
_NORTH_HEADING = re.compile(r"lat|north", re.IGNORECASE)
_EAST_HEADING = re.compile(r"lon|lng|east", re.IGNORECASE)


def known_points(rows: Sequence[Sequence[str]], mark: str | None = None) -> Array:
    """The numbers in rows of four cells. Empty rows are skipped.

    `mark` is the decimal mark to assume if the cells do not show theirs.
    """
    mark = decimal_mark(cell for row in rows for cell in row) or mark
    points = []
    for number, row in enumerate(rows, start=1):
        filled = [cell for cell in row if cell.strip()]
        if not filled:
            continue
        if len(filled) != COLUMNS:
            raise ValueError(tr("Point {number} needs all four coordinates.", number=number))
        try:
            points.append([parse_number(cell.strip().rstrip("°"), mark) for cell in filled])
        except ValueError as error:
            text = tr(
                "Point {number}: {problem}. Give degrees as decimals, south and west below 0."
            )
            raise ValueError(text.format(number=number, problem=error)) from None
    return np.reshape(points, (-1, COLUMNS))


def pasted_rows(text: str) -> list[list[str]]:
    """The cells of text from a spreadsheet or a file, without headings or columns of text.

    The last two columns are exchanged if the headings put the latitude or northing first.
    """
    lines = [line for line in text.lstrip("\ufeff").splitlines() if line.strip()]
    rows = [[cell.strip().strip('"') for cell in _cells(line)] for line in lines]
    start = next((index for index, row in enumerate(rows) if any(map(_is_coordinate, row))), 0)
    columns = list(zip_longest(*rows, fillvalue=""))
    columns = [column for column in columns if any(map(_is_coordinate, column[start:]))] or columns
    if len(columns) >= 2:
        first, second = (" ".join(column[:start]) for column in columns[-2:])
        if _NORTH_HEADING.search(first) and _EAST_HEADING.search(second):
            columns[-2:] = columns[-1], columns[-2]
    rows = [list(row) for row in zip(*columns)][start:]
    if len(columns) > COLUMNS or len(rows) > MOST_POINTS:
        raise ValueError(
            tr(
                "Paste at most {most} rows, of four columns: local x and y, then map x and y.",
                most=MOST_POINTS,
            )
        )
    return rows


def _is_coordinate(cell: str) -> bool:
    return is_number(cell.rstrip("°"))


def _cells(line: str) -> list[str]:
    for delimiter in ("\t", ";", ", "):
        if delimiter in line:
            return line.split(delimiter)
    # One comma in a word is a decimal mark, unless there is a decimal point too.
    is_csv = len(line.split()) == 1 and (line.count(",") > 1 or "." in line)
    return line.split(",") if is_csv else line.split()


def could_hold_known_points(layer: QgsMapLayer) -> bool:
    """Whether a layer is a few points with a place on the Earth, such as a GPS's waypoints."""
    return (
        isinstance(layer, QgsVectorLayer)
        and layer.geometryType() == QgsWkbTypes.GeometryType.PointGeometry
        and not is_local(layer.crs())
        and 2 <= layer.featureCount() <= MOST_POINTS
    )


def is_peg_layer(layer: QgsVectorLayer) -> bool:
    """Whether a layer is such points with their places on the grid, and has no other numbers."""
    keys = layer.primaryKeyAttributes()
    numeric = (f for index, f in enumerate(layer.fields()) if f.isNumeric() and index not in keys)
    return {f.name().lower() for f in numeric} == set(GRID_FIELDS) and could_hold_known_points(
        layer
    )


def layer_rows(table: Table) -> list[list[str]]:
    """A row of cells for each point. The first two are empty unless it has the `GRID_FIELDS`."""
    indices = [table.fields.lookupField(name) for name in GRID_FIELDS]
    rows = []
    for feature in table.features(Progress()):
        on_grid = [plain(feature[index]) if index >= 0 else None for index in indices]
        cells = ["" if value is None else str(value) for value in on_grid]
        rows.append([*cells, *(f"{value:.12g}" for value in point_of(feature))])
    return rows
