"""Tables of drilled holes on disk, and a gravity survey, over the workbench's lens."""

import csv

import numpy as np

from lodestone.core import DrilledHole, forward
from support.physics import FIELD
from support.workbench import EAST, GROUND, LENS, NORTH, at

DENSITY = 900


def logged(name, east, north, azimuth=0, dip=90, length=450, body=LENS):
    """A hole with the intercept that it has in the body, to 0.1 m."""
    hole = DrilledHole(east, north, GROUND, length, [(0, azimuth, dip)], name=name)
    depths = np.arange(0, length, 0.1)
    inside = depths[body.contains(*hole.at(depths))].round(1)
    return hole.changed(intercepts=[inside[[0, -1]]] if inside.size else [])


def write_csv(path, rows):
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows(rows)
    return path


def write_hole_tables(folder, holes):
    """The paths of the collars, surveys and logs, in which the body is BIF."""
    collars = [("HoleID", "East", "North", "RL", "EOH")]
    surveys, logs = [("HoleID", "Depth", "Az", "Dip")], [("HoleID", "From", "To", "Lith", "Fe")]
    for hole in holes:
        collars.append((hole.name, *at(hole.east, hole.north), hole.elevation, hole.length))
        surveys += [(hole.name, depth, azimuth, -dip) for depth, azimuth, dip in hole.survey]
        ends = [0, *np.ravel(hole.intercepts), hole.length]
        rocks = (("SCH", 3), ("BIF", 40))
        logs += [(hole.name, *ends[i : i + 2], *rocks[i % 2]) for i in range(len(ends) - 1)]
    tables = {"collar": collars, "survey": surveys, "lithology": logs}
    return [write_csv(folder / f"dh_{name}.csv", rows) for name, rows in tables.items()]


def gravity_rows(**heights):
    """Ground stations over the lens, with a level of 5 mGal and noise of 0.005."""
    east, north = EAST[::4], NORTH[::4]
    gravity = forward([LENS.changed(density=DENSITY)], (east, north, GROUND + 1), FIELD, "g_d")
    values = gravity["g_d"] + 5 + np.random.default_rng(0).normal(0, 0.005, len(east))
    return [(at(x, y), {"bouguer": g} | heights) for x, y, g in zip(east, north, values)]
