"""Dig lists of the real walked survey: the time to fit one, and planted steel items."""

import csv
import tempfile
import time
from pathlib import Path

import numpy as np
from scipy.optimize import linear_sum_assignment

from in_qgis import start_qgis
from lodestone.core import Ellipsoid, Shell
from report import heading, needing_data, row
from support import shared_file
from support.layers import csv_layer, read_layer, run, write_layer
from support.surveys import ground_survey

SEEDS = range(4000, 4006)
"""Each gives one copy of the survey with items in it. Settings were chosen on 1000 to 1999."""

_SETUP = {"OBSERVED": "anomaly_nt", "ELEVATION": 0.5, "GROUND": 0}
_FIELD = {"INTENSITY": 52270, "INCLINATION": 62, "DECLINATION": -20}
_THRESHOLD = 5  # nT
_PEAKS = (10, 300)  # nT, between which a planted item's must lie
_FOUND_WITHIN = 1.0  # m
_STEEL = 200  # SI


def whole_list(folder):
    heading("The walked survey's own picks")
    survey = _SETUP | {
        "INPUT": csv_layer(shared_file("surveys/ground/ground_survey.csv"), "x", "y")
    }
    for label, options in (("contrast", {}), (f"{_THRESHOLD} nT", {"THRESHOLD": _THRESHOLD})):
        run("findtargets", **survey, **_FIELD, **options, OUTPUT=folder / "t.gpkg")
        start, cpu = time.perf_counter(), time.process_time()
        run("fittargets", **survey, TARGETS=folder / "t.gpkg", OUTPUT=folder / "f.gpkg")
        seconds, cpu = time.perf_counter() - start, time.process_time() - cpu
        active = read_layer(folder / "f.gpkg")["active"]
        detail = f"{active.sum()} fitted, {cpu:.1f} s of CPU"
        row(f"fittargets on the {len(active)} by {label}", seconds, "s", at_most=30, detail=detail)


def _spheroid(east, north, rng):
    """Solid steel, 0.3 to 1.2 m long and 3 to 6 times its width, in any attitude."""
    half = rng.uniform(0.15, 0.6)
    radius, plunge = half / rng.uniform(3, 6), np.degrees(np.arcsin(rng.uniform(0, 1)))
    return Ellipsoid(
        east=east,
        north=north,
        elevation=-half * np.sin(np.radians(plunge)) - radius - rng.uniform(0.05, 1.2),
        a=half,
        b=radius,
        c=radius,
        strike=rng.uniform(0, 360),
        dip=90,
        rake=plunge,
        susceptibility=_STEEL,
        demagnetize=True,
    )


def _shell(east, north, rng):
    radius = rng.uniform(0.05, 0.25)
    elevation = -radius - rng.uniform(0.05, 1.2)
    sizes = {"radius": radius, "inner_radius": rng.uniform(0.8, 0.95) * radius}
    return Shell(east=east, north=north, elevation=elevation, susceptibility=_STEEL, **sizes)


def _pair(east, north, rng):
    """Two spheroids, 1 to 2.5 m apart."""
    half = rng.uniform(0.5, 1.25) * np.exp(2j * np.pi * rng.uniform())
    return [_spheroid(east + way * half.real, north + way * half.imag, rng) for way in (1, -1)]


KINDS = {
    "spheroids": lambda *place: [_spheroid(*place)],
    "shells": lambda *place: [_shell(*place)],
    "pairs": _pair,
}


def planted_items(seed):
    """Each item's kind and body, at twelve sites that take no account of the real anomalies."""
    rng, survey, items = np.random.default_rng(seed), ground_survey(), []
    for site in range(12):
        kind = list(KINDS)[(site + seed) % len(KINDS)]
        east, north = (
            8 + 12 * (site // 2) + rng.uniform(-3, 3),
            8 + 14 * (site % 2) + rng.uniform(-4, 4),
        )
        near = survey.take(survey.distance_from(east, north) < 4)
        while True:
            bodies = KINDS[kind](east, north, rng)
            if all(_PEAKS[0] < np.abs(near.response([b])).max() < _PEAKS[1] for b in bodies):
                break
        items += [(kind, body) for body in bodies]
    return items


def dug(seed, folder):
    """For each planted item, its kind, its body, and its row of the dig list or None."""
    survey, (kinds, bodies) = ground_survey(), zip(*planted_items(seed))
    table = np.column_stack([*survey.table[:2], (survey.observed + survey.response(bodies))[0]])
    path = folder / f"{seed}.csv"
    np.savetxt(path, table, "%.3f", ",", header="x,y,anomaly_nt", comments="")
    job = _SETUP | _FIELD | {"INPUT": csv_layer(path, "x", "y")}
    run("findtargets", **job, THRESHOLD=_THRESHOLD, OUTPUT=folder / "t.gpkg")
    picks, true = read_layer(folder / "t.gpkg"), np.array([b.east + 1j * b.north for b in bodies])
    # Picks far from any item are left unfitted, only to save time.
    near = [
        ((x, y), {"fit_radius": radius})
        for x, y, radius in zip(picks["_x"], picks["_y"], picks["fit_radius"])
        if np.abs(true - complex(x, y)).min() < 6
    ]
    targets = write_layer(folder / f"{seed}.gpkg", near)
    run("fittargets", **job, TARGETS=targets, OUTPUT=folder / "f.gpkg")
    run("exportdiglist", TARGETS=folder / "f.gpkg", OUTPUT=folder / "digs.csv")
    with (folder / "digs.csv").open(encoding="utf-8-sig") as file:
        digs = list(csv.DictReader(file))
    apart = np.abs(true[:, None] - [complex(float(each["x"]), float(each["y"])) for each in digs])
    matches = dict(zip(*linear_sum_assignment(np.minimum(apart, _FOUND_WITHIN))))
    found = {i: digs[j] for i, j in matches.items() if apart[i, j] < _FOUND_WITHIN}
    return [(kind, body, found.get(index)) for index, (kind, body) in enumerate(zip(kinds, bodies))]


def _report(label, cases, least_covered=None):
    fitted = [(body, dig) for _, body, dig in cases if dig and dig["lo_depth_m"]]
    if not fitted:
        return
    covered = [float(d["lo_depth_m"]) <= -b.elevation <= float(d["hi_depth_m"]) for b, d in fitted]
    aside = [np.hypot(float(d["x"]) - b.east, float(d["y"]) - b.north) for b, d in fitted]
    deeper = [abs(float(d["depth_m"]) + b.elevation) for b, d in fitted]
    detail = (
        "{} of {} found; off by {:.2f} m, or {:.2f} m at the 90th percentile; depth by {:.2f} m"
    )
    detail = detail.format(
        len(fitted), len(cases), *np.percentile(aside, [50, 90]), np.median(deeper)
    )
    row(
        f"{label}: depth in its interval", 100 * np.mean(covered), "%", least_covered, detail=detail
    )


def planted_steel(folder, seeds=SEEDS):
    heading(f"Steel planted in the walked survey, picked at {_THRESHOLD} nT")
    cases = [case for seed in seeds for case in dug(seed, folder)]
    for kind in KINDS:
        _report(kind.capitalize(), [case for case in cases if case[0] == kind])
    for quality in ("good", "fair", "poor"):
        called = [case for case in cases if case[2] and case[2]["quality"] == quality]
        _report(f"Those called {quality}", called, 80 if quality == "good" else None)
    ratios = [
        float(dig["iron_kg"]) / (7870 * body.volume())
        for kind, body, dig in cases
        if kind == "spheroids" and dig and dig["iron_kg"]
    ]
    detail = f"{min(ratios):.2g} to {max(ratios):.2g}"
    row("Spheroids: equivalent over true mass, median", np.median(ratios), "", detail=detail)


def main():
    start_qgis()
    with tempfile.TemporaryDirectory() as folder, needing_data("the walked survey"):
        whole_list(Path(folder))
        planted_steel(Path(folder))
