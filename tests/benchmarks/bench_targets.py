"""Targets found and fitted over the whole of Osborne, and holes planned for planted bodies."""

import os
import tempfile
import time
from pathlib import Path

import numpy as np
import pytest

from in_qgis import save_as_geopackage, start_qgis
from lodestone.core import Tabular, find_cover
from lodestone.core.drilling.hole import Hole, forecast
from lodestone.core.drilling.planning import Limits, planned_hole
from lodestone.core.picking.late_windows import conductive_anomalies
from report import heading, row, summary
from support import planted, planted_em
from support.drilling import depths_inside, hits, moved_to_half
from support.layers import csv_layer, read_layer, run

_FOUND_WITHIN = 300  # m


def timed(algorithm, **parameters):
    start = time.perf_counter()
    output = run(algorithm, **parameters)["OUTPUT"]
    return time.perf_counter() - start, read_layer(output)


def apart(points, body):
    east, north = planted.in_metres(points["_x"], points["_y"])
    return np.hypot(east - body.east, north - body.north)


def whole_survey(folder):
    bodies, (east, north, up, tmi, line) = planted.planted_over_survey(seed=0)
    table = np.column_stack([line, planted.in_degrees(east, north), up, tmi])
    np.savetxt(folder / "s.csv", table, "%.10g", ",", header="line,x,y,up,tmi", comments="")
    save_as_geopackage(csv_layer(folder / "s.csv", "x", "y", "EPSG:4326"), folder / "s.gpkg")
    survey = {"INPUT": folder / "s.gpkg", "OBSERVED": "tmi", "LINE_FIELD": "line"}
    survey |= {"ELEVATION_FIELD": "up", "CLEARANCE": planted.CLEARANCE}
    field = {name.upper(): value for name, value in vars(planted.FIELD).items()}

    heading(f"{len(bodies)} bodies planted over the whole of Osborne")
    seconds, picks = timed("findtargets", **survey, **field, COUNT=100, OUTPUT=folder / "t.gpkg")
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


def drilled(truth, ground, fit, rng):
    (body,), samples = fit.bodies, [each for (each,) in fit.samples]
    hole = planned_hole(body, samples, lambda east, _: 0 * east + ground, Limits())
    said = forecast(hole, body, samples)
    inside = depths_inside(hole.changed(length=5 * hole.length), truth)
    bearings = rng.uniform(0, 2 * np.pi) + np.arange(6) * np.pi / 3
    aside = [moved_to_half(hole, body, samples, bearing) for bearing in bearings]
    return {
        "hit": hits(hole, truth),
        "chance": said.chance,
        "aside_hit": np.mean([hits(each, truth) for each, _ in aside]),
        "aside_chance": np.mean([chance for _, chance in aside]),
        "entry": bool(inside.size and said.entry.low <= inside[0] <= said.entry.high),
    }


def holes(title, cases, click, has_targets):
    """A click that is refused plans no hole."""
    rng = np.random.default_rng(0)
    found = []
    for case in cases:
        truth, ground = (case.bodies, case.ground) if hasattr(case, "bodies") else ([case.body], 0)
        try:
            fit = click(case)
        except ValueError:
            continue
        found.append(drilled(truth, ground, fit, rng))
    mean = {name: 100 * np.mean([each[name] for each in found]) for name in found[0]}
    heading(f"Holes for {len(found)} {title}")
    row("The proposed hole hits", mean["hit"], "%", at_least=90 if has_targets else None)
    most = 10 if has_targets else None
    for what, start in (("Its stated chance", ""), ("Moved aside to a half: the chance", "aside_")):
        stated, rate = mean[f"{start}chance"], mean[f"{start}hit"]
        detail = f"stated {stated:.0f}%, found {rate:.0f}%"
        row(f"{what} is off by", abs(stated - rate), "%", at_most=most, detail=detail)
    if "conductors" not in title:
        row("The true entry is in its 90% interval", mean["entry"], "%")


def conductors_found():
    ranks = []
    for case in map(planted_em.planted, range(100, 140)):
        found = conductive_anomalies(find_cover(case.data).data)
        near = [rank for rank, each in enumerate(found, 1) if abs(each.east - case.body.east) < 400]
        ranks.append(min(near, default=np.inf))
    heading(f"{len(ranks)} conductors planted in turn in the TEMPEST line")
    for what, most in (("first", 1), ("among the first three", 3), ("at all", 1000)):
        row(f"Picked {what}", 100 * np.mean(np.less_equal(ranks, most)), "%")


def planned_holes():
    plant, click = planted.planted, planted.click
    holes("pipes and ellipsoids", map(plant, range(100)), click, True)
    holes("irregular bodies", (plant(n, irregular=True) for n in range(100, 130)), click, False)
    holes("dykes", (plant(n, kind=Tabular) for n in range(20)), click, False)
    holes("conductors", map(planted_em.planted, range(100, 140)), planted_em.click, False)


def main():
    kept = start_qgis()  # noqa: F841
    try:
        with tempfile.TemporaryDirectory() as folder:
            whole_survey(Path(folder))
        conductors_found()
        planned_holes()
    except pytest.skip.Exception as absent:
        print(f"  Not measured: {absent}")
    summary()
    os._exit(0)
