"""Judges whether a grid that states no CRS is in degrees or in local metres."""

from __future__ import annotations

import math
from collections.abc import Sequence

_FINEST_IN_METRES = 0.05  # No ground survey is gridded more finely than this.
_FINE = 0.1


def looks_like_degrees(transform: Sequence[float], columns: int, rows: int) -> bool:
    """Whether a grid lies within the ranges of longitude and latitude, and is unlike a local one.

    A local grid has cells of 5 cm or more, in round decimals, and starts at or near its origin.
    Where both are plausible, as with cells of 0.25 at 100, 50, the answer is no.
    """
    left, x_by_column, x_by_row, top, y_by_column, y_by_row = transform
    corners = [(column, row) for column in (0.5, columns - 0.5) for row in (0.5, rows - 0.5)]
    xs = [left + column * x_by_column + row * x_by_row for column, row in corners]
    ys = [top + column * y_by_column + row * y_by_row for column, row in corners]
    west, east, south, north = min(xs), max(xs), min(ys), max(ys)
    cell = max(math.hypot(x_by_column, y_by_column), math.hypot(x_by_row, y_by_row))
    slack = cell / 100
    if west < -180 - cell or east > 360 + slack or max(-south, north) > 90 + slack or not cell:
        return False
    if abs(east - west - 360) <= cell + slack and south < -45 and north > 45:
        return True
    if max(min(abs(west), abs(east)), min(abs(south), abs(north))) <= cell:
        return False  # A corner is at the origin.
    from_origin = math.hypot(max(west, -east, 0), max(south, -north, 0))
    if not from_origin:
        return _is_in_arc_minutes(cell)
    if cell < _FINEST_IN_METRES - slack or _is_in_arc_minutes(cell):
        return True
    # Local grids are laid out so that their coordinates are positive.
    return cell <= _FINE + slack and (east < 0 or north < 0)


def _is_in_arc_minutes(cell: float) -> bool:
    """Whether a size such as 0.08333 is whole minutes of arc, and no round decimal."""
    minutes = round(cell * 60)
    return 0 < minutes <= 10 and minutes % 3 > 0 and math.isclose(cell * 60, minutes, rel_tol=1e-3)
