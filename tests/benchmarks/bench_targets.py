"""Targets found, fitted and drilled by the algorithms, over the whole of Osborne."""

import tempfile
import time
from pathlib import Path

import numpy as np

from in_qgis import save_as_geopackage, start_qgis
from lodestone.core.drilling.hole import Hole
from report import heading, row
from support import planted
from support.drilling import hits
from support.layers import csv_layer, read_layer, run

FIELD = {name.upper(): value for name, value in vars(planted.FIELD).items()}
_FOUND_WITHIN = 300  # m


def timed(algorithm, **parameters):
    start = time.perf_counter()
    output = run(algorithm, **parameters)["OUTPUT"]
    return time.perf_counter() - start, read_layer(output)


def apart(points, body):
    east, north = planted.in_metres(points["_x"], points["_y"])
    return np.hypot(east - body.east, north - body.north)


def planted_survey(folder):
    """The planted bodies, and the parameters by which an algorithm reads their survey."""
    bodies, (east, north, up, tmi, line) = planted.planted_over_survey(seed=0)
    table = np.column_stack([line, planted.in_degrees(east, north), up, tmi])
    np.savetxt(folder / "s.csv", table, "%.10g", ",", header="line,x,y,up,tmi", comments="")
    save_as_geopackage(csv_layer(folder / "s.csv", "x", "y", "EPSG:4326"), folder / "s.gpkg")
    survey = {"INPUT": folder / "s.gpkg", "OBSERVED": "tmi", "LINE_FIELD": "line"}
    survey |= {"ELEVATION_FIELD": "up", "CLEARANCE": planted.CLEARANCE}
    return bodies, survey


def whole_survey(folder):
    bodies, survey = planted_survey(folder)
    heading(f"{len(bodies)} bodies planted over the whole of Osborne")
    seconds, picks = timed("findtargets", **survey, **FIELD, COUNT=100, OUTPUT=folder / "t.gpkg")
    is_found = [apart(picks, body).min() < _FOUND_WITHIN for body in bodies]
    row("Among the first 100 picks", 100 * np.mean(is_found), "%", at_least=90)
    row("findtargets", seconds, "s", at_most=20)
    for kind in ("dipole", "ellipsoid"):
        job = survey | {"TARGETS": folder / "t.gpkg", "KIND": kind}
        seconds, fitted = timed("fittargets", **job, OUTPUT=folder / f"{kind}.gpkg")
        detail = f"{np.sum(fitted['active'])} fitted"
        row(f"fittargets on those 100: {kind}", seconds, "s", at_most=300, detail=detail)
    job = {"BODIES": folder / "ellipsoid.gpkg", "OUTPUT": folder / "holes.gpkg"}
    seconds, holes = timed("planholes", **job)
    row("planholes for those ellipsoids", seconds, "s")
    each_hole = zip(
        *planted.in_metres(holes["_x"], holes["_y"]),
        *(holes[name] for name in ("elevation", "azimuth", "dip", "length")),
    )
    planned = [Hole(*values) for values in each_hole]
    is_hit = [any(hits(hole, [body]) for hole in planned) for body in bodies]
    row("Planted bodies, pipes too, that one of those holes hits", 100 * np.mean(is_hit), "%")


def main():
    start_qgis()
    with tempfile.TemporaryDirectory() as folder:
        whole_survey(Path(folder))
