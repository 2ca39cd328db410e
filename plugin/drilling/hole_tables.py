"""Collar and survey tables, as mine software imports them."""

from __future__ import annotations

import csv
import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from ...core.drilling.hole import Hole
from ..files.spreadsheet_text import guarded
from ..files.staging import staged
from ..messages import tr
from .mine_grid import MineGrid
from .outlook import Outlook

_COLLAR = ("hole_id", "x", "y", "z", "max_depth", "unit", "crs", "target", "chance")
_DEPTHS = ("entry", "lo_entry", "hi_entry", "exit", "lo_exit", "hi_exit")
_SURVEY = ("hole_id", "depth", "azimuth_grid", "dip_negative_down", "azimuth_true")


class ListedHole(NamedTuple):
    name: str
    hole: Hole
    outlook: Outlook | None


def write_collars(path: Path, holes: Sequence[ListedHole], grid: MineGrid) -> None:
    rows = []
    for name, hole, outlook in holes:
        said = {} if outlook is None else outlook.values(grid)
        place = grid.points(hole.at(0)[:, None]).ravel().tolist()
        own = [round(each, 2) for each in (*place, hole.length / grid.metres_per_unit)]
        depths = [round(said.get(each, math.nan) / grid.metres_per_unit, 2) for each in _DEPTHS]
        target = [said.get("body"), said.get("chance")]
        rows.append([name, *own, grid.unit, grid.name, *target, *depths, said.get("status")])
    _write(path, (*_COLLAR, *_DEPTHS, "status"), rows, holes)


def write_surveys(path: Path, holes: Sequence[ListedHole], grid: MineGrid) -> None:
    """A row at the collar and one at the end of each hole."""
    rows = [
        [name, round(depth, 2), grid.azimuth_of(hole), -hole.dip, hole.azimuth % 360]
        for name, hole, _ in holes
        for depth in (0.0, hole.length / grid.metres_per_unit)
    ]
    _write(path, _SURVEY, rows, holes)


def _write(
    path: Path, header: Sequence[str], rows: list[list[Any]], holes: Sequence[ListedHole]
) -> None:
    names = [each.name for each in holes]
    if twice := next((name for name in names if names.count(name) > 1), None):
        raise ValueError(
            tr("Two holes are called '{name}', which would mix their surveys.", name=twice)
        )
    with staged(path) as scratch, scratch.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([header, *(map(_cell, row) for row in rows)])


def _cell(value: Any) -> Any:
    if isinstance(value, str):
        return guarded(value)
    return "" if value is None or not math.isfinite(value) else f"{value:.12g}"
