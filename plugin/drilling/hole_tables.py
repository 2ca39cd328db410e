"""Collar, survey and interval tables, as mine software imports them."""

from __future__ import annotations

import csv
import filecmp
import itertools
import math
import os
import shutil
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from ...core.data.drilled_hole import DrilledHole
from ...core.drilling.hole import Hole
from ..files.spreadsheet_text import guarded
from ..files.staging import require_replaceable, scratch_folder, staged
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
    result: DrilledHole | None = None


@contextmanager
def hole_tables(
    collars: Path | None,
    surveys: Path | None,
    holes: Sequence[ListedHole],
    grid: MineGrid,
    intervals: Path | None = None,
) -> Iterator[None]:
    """Writes the tables that have a path, and puts the earlier ones back if anything then fails.

    A new collar table beside an old survey table would give holes the wrong directions.
    """
    counts = Counter(each.name for each in holes)
    if twice := next((name for name, count in counts.items() if count > 1), None):
        raise ValueError(
            tr(
                "Two holes are called '{name}'. Rename one, or their downhole surveys would be "
                "mixed.",
                name=twice,
            )
        )
    with ExitStack() as undoing:
        for path, table in zip(
            (collars, surveys, intervals), (_collar_table, _survey_table, _log_table)
        ):
            if path is not None:
                undoing.enter_context(_restored_on_failure(path))
                with staged(path) as new, new.open("w", newline="", encoding="utf-8") as file:
                    csv.writer(file).writerows(map(_cell, row) for row in table(holes, grid))
        yield


@contextmanager
def _restored_on_failure(path: Path) -> Iterator[None]:
    require_replaceable(path)
    with scratch_folder(path) as folder:
        earlier = shutil.copy2(path, folder) if path.exists() else None
        try:
            yield
        except BaseException:
            if earlier is None:
                path.unlink(missing_ok=True)
            elif not filecmp.cmp(earlier, path, shallow=False):
                os.replace(earlier, path)
            raise


def _collar_table(holes: Sequence[ListedHole], grid: MineGrid) -> list[Sequence[Any]]:
    rows = []
    for name, hole, outlook, _ in holes:
        said = {} if outlook is None else outlook.values(grid)
        place = grid.points(hole.at(0)[:, None]).ravel().tolist()
        own = [round(each, 2) for each in (*place, hole.length / grid.metres_per_unit)]
        depths = [round(said.get(each, math.nan) / grid.metres_per_unit, 2) for each in _DEPTHS]
        target = [said.get("body"), said.get("chance")]
        rows.append([name, *own, grid.unit, grid.name, *target, *depths, said.get("status")])
    return [(*_COLLAR, *_DEPTHS, "status"), *rows]


def _survey_table(holes: Sequence[ListedHole], grid: MineGrid) -> list[Sequence[Any]]:
    """A row at the collar and one at the end of each hole."""
    rows = [
        [name, round(depth, 2), grid.azimuth_of(hole), -hole.dip, hole.azimuth % 360]
        for name, hole, *_ in holes
        for depth in (0.0, hole.length / grid.metres_per_unit)
    ]
    return [_SURVEY, *rows]


def _log_table(holes: Sequence[ListedHole], grid: MineGrid) -> list[Sequence[Any]]:
    """The whole length of each hole that has been drilled, as body or barren."""
    rows = []
    for name, hole, _, result in holes:
        if result is not None:
            ends = [0.0, *itertools.chain(*result.intercepts), hole.length]
            ends = [round(each / grid.metres_per_unit, 2) for each in ends]
            spans = zip(ends, ends[1:], itertools.cycle(("barren", "body")))
            rows += [[name, *span] for span in spans if span[0] < span[1]]
    return [("hole_id", "from", "to", "lithology"), *rows]


def _cell(value: Any) -> Any:
    if isinstance(value, str):
        return guarded(value)
    return "" if value is None or not math.isfinite(value) else f"{value:.12g}"
