"""A table of plates in the terms of Maxwell and other plate modellers, with their corners."""

from __future__ import annotations

import csv
from pathlib import Path
from typing import Any

import numpy as np

from ...core import Plate
from ...core.orientation import wrap
from ..files.spreadsheet_text import guarded
from ..files.staging import staged
from ..messages import Progress, tr
from ..model.placed_model import Model
from .mine_grid import MineGrid

_MOST_NAMED = 5


def write_plate_table(path: Path, model: Model, grid: MineGrid, progress: Progress) -> None:
    """Writes a CSV with a row for each plate. Other kinds of body are left out, with a warning."""
    pairs = list(zip(model.rows, model.bodies))
    rows = [
        {"name": guarded(row.name or row.label)} | _values(body, row.ground, grid)
        for row, body in pairs
        if isinstance(body, Plate)
    ]
    if not rows:
        raise ValueError(tr("A .csv file lists plates, and the model has none. Use .dxf or .gpkg."))
    with staged(path) as new, new.open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, list(rows[0]))
        writer.writeheader()
        writer.writerows(rows)
    if others := [row.label for row, body in pairs if not isinstance(body, Plate)]:
        names = ", ".join(others[:_MOST_NAMED]) + ", …" * (len(others) > _MOST_NAMED)
        progress.warn(tr("These are not plates, and are left out: {names}.", names=names))


def _values(plate: Plate, ground: float, grid: MineGrid) -> dict[str, Any]:
    """A plate's columns: lengths in the grid's unit, and its dip direction from grid north."""
    if plate.dip > 90:
        plate = plate.changed(strike=plate.strike + 180, dip=180 - plate.dip, rake=-plate.rake)
    north, east, down = np.vstack([np.zeros(3), plate.corners()]).T
    points = grid.points(np.array([plate.east + east, plate.north + north, plate.elevation - down]))
    if not np.isfinite(points).all():
        raise ValueError(tr("{body} lies outside {crs}.", body=plate.label, crs=grid.title))
    point, *corners = points.T.round(2).tolist()

    def in_unit(metres: float) -> float:
        return round(metres / grid.metres_per_unit, 2)

    conductivity = plate.bulk_conductivity
    values = dict(zip("xyz", point)) | {
        "depth_to_top": in_unit(ground - plate.top),
        "dip": round(plate.dip, 2),
        "dip_direction": grid.azimuth(plate.east, plate.north, plate.strike + 90),
        "dip_direction_true": round(wrap(plate.strike + 90), 2),
        "rotation": round(90 - wrap(90 - plate.rake, 180), 2),
        "length": in_unit(plate.strike_length),
        "depth_extent": in_unit(plate.dip_extent),
        "conductivity_thickness": f"{plate.conductivity_thickness:.5g}",
        "thickness": in_unit(plate.thickness),
        "conductivity": "" if conductivity is None else f"{conductivity:.5g}",
    }
    for number, corner in enumerate(corners, start=1):
        values |= {f"{axis}{number}": value for axis, value in zip("xyz", corner)}
    return values | {"unit": grid.unit, "crs": grid.name}
