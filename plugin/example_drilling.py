"""The example's two drilled holes, as a mine's collar, survey and lithology tables."""

from __future__ import annotations

import csv
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..core import DrilledHole
from ..core.bodies import Body
from .frame import LocalFrame

ROCKS = {"ironstone": "BIF", "kimberlite": "KIMB"}
"""The lithology that each body is logged as."""

# EX1 was aimed at the first guess of the ironstone. The true body is deeper there.
_HOLES = {
    "EX1": ((-280, 150), 250, [(0, 235, 70), (125, 236, 70), (250, 238, 69)]),
    "EX2": ((520, -450), 450, [(0, 90, 62), (150, 92, 61), (300, 95, 59), (450, 97, 58)]),
}
_COVER, _LOGGED_TO = 25.0, 0.5  # m


def write_hole_tables(
    folder: Path, truth: Sequence[Body], ground: Callable[[Any, Any], Any], frame: LocalFrame
) -> list[Path]:
    """Writes the collars, the surveys and the logs of what the holes meet. Returns their paths."""
    collars: list[Any] = [("HoleID", "East", "North", "RL", "EOH")]
    surveys: list[Any] = [("HoleID", "Depth", "Az_true", "Dip")]
    logs: list[Any] = [("HoleID", "From", "To", "Lith")]
    for name, ((east, north), length, survey) in _HOLES.items():
        hole = DrilledHole(east, north, round(float(ground(east, north)), 1), length, survey)
        (x,), (y,) = frame.from_local(np.array([hole.east]), np.array([hole.north]))
        collars.append((name, f"{x:.2f}", f"{y:.2f}", hole.elevation, length))
        surveys += [(name, depth, azimuth, -dip) for depth, azimuth, dip in survey]
        logs += [(name, *interval) for interval in _log_of(hole, truth)]
    paths = [folder / f"drill_{table}.csv" for table in ("collar", "survey", "lithology")]
    for path, rows in zip(paths, (collars, surveys, logs)):
        with path.open("w", newline="", encoding="utf-8") as file:
            csv.writer(file).writerows(rows)
    return paths


def _log_of(hole: DrilledHole, truth: Sequence[Body]) -> list[tuple[float, float, str]]:
    tops = np.arange(0, hole.length, _LOGGED_TO)
    rocks = np.where(tops < _COVER, "COVER", "SCHIST")
    for body in (each for each in truth if each.name in ROCKS):
        rocks[body.contains(*hole.at(tops + _LOGGED_TO / 2))] = ROCKS[body.name]
    starts = np.flatnonzero(np.append(True, rocks[1:] != rocks[:-1]))
    return list(
        zip(tops[starts].tolist(), [*tops[starts[1:]].tolist(), hole.length], rocks[starts])
    )
