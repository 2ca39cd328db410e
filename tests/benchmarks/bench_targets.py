"""Targets found, fitted and drilled by the algorithms, over the whole of Osborne."""

import tempfile
import time
from pathlib import Path

import numpy as np

from in_qgis import start_qgis
from lodestone.core import Hole, MagneticData
from lodestone.core.bodies import KINDS
from lodestone.core.formats.outline_text import parse_outline
from lodestone.plugin.model.rows import own_parameters
from planted_layer import FIELD, planted_survey
from report import heading, row
from support import planted
from support.drilling import hits
from support.layers import read_layer, run

_FOUND_WITHIN = 300  # m


def timed(algorithm, **parameters):
    start = time.perf_counter()
    output = run(algorithm, **parameters)["OUTPUT"]
    return time.perf_counter() - start, read_layer(output)


def apart(points, body):
    east, north = planted.in_metres(points["_x"], points["_y"])
    return np.hypot(east - body.east, north - body.north)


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


def bodies_in(rows, chosen):
    """The bodies in some rows of a fitted list."""
    east, north = planted.in_metres(rows["_x"], rows["_y"])
    for index in np.flatnonzero(chosen):
        kind = KINDS[rows["kind"][index]]
        values = {each.name: rows[each.name][index] for each in own_parameters(kind)}
        values = {name: v for name, v in values.items() if v is not None and v == v}
        if "vertices" in values:
            values["vertices"] = parse_outline(values["vertices"])
        elevation = rows["ground"][index] - rows["depth"][index]
        yield kind(east=east[index], north=north[index], elevation=elevation, **values)


def real_targets(folder):
    heading("Osborne's twenty best real targets, interpreted")
    _, survey = planted_survey(folder, count=0)
    _, picks = timed("findtargets", **survey, **FIELD, COUNT=20, OUTPUT=folder / "t.gpkg")
    job = survey | {"TARGETS": folder / "t.gpkg", "KIND": "interpret"}
    seconds, rows = timed("fittargets", **job, OUTPUT=folder / "interpreted.gpkg")
    east, north, up, tmi, _ = planted.whole_survey()
    whole = MagneticData((east, north, up), planted.FIELD, {"tmi": tmi})
    explained = []
    for rank, *place in zip(picks["rank"], *planted.in_metres(picks["_x"], picks["_y"])):
        near = whole.take(whole.distance_from(*place) <= 500)
        bodies = list(bodies_in(rows, (rows["rank"] == rank) & (rows["stations"] > 0)))
        explained.append(near.misfit(near.response(bodies)).r2)
    row("Refused", np.sum(~(rows["stations"] > 0)), "", at_most=0)
    row("Bodies that no rock could be", sum("no rock" in s for s in rows["status"]), "", at_most=0)
    detail = " ".join(f"{each:.2f}" for each in explained)
    count = np.sum(np.array(explained) >= 0.7)
    row("70% of the anomaly within 500 m is explained in", count, "", at_least=17, detail=detail)
    row("fittargets", seconds, "s", detail=f"{len(rows['kind'])} bodies")
    return rows


def main():
    start_qgis()
    with tempfile.TemporaryDirectory() as folder:
        whole_survey(Path(folder))
    with tempfile.TemporaryDirectory() as folder:
        real_targets(Path(folder))
