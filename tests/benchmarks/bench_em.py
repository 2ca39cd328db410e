"""Airborne EM under real cover: how well and how fast it is found, and the conductors beneath."""

import os
import tempfile
import time
import tracemalloc
from pathlib import Path

import numpy as np
import pytest

from in_qgis import start_qgis
from lodestone.core import AemData, Conductor, find_cover, propose_body
from report import heading, row, summary
from support import planted_em, surveys
from support.layers import run

COVERED = ("east", "north", "depth")


def real_cover():
    heading("The median sounding's misfit to its cover, in Z")
    for what, data, floor, most in (
        ("TEMPEST, above 0.015 fT", surveys.tempest("xz"), 0.015, 12),
        ("TEMPEST as flown, above 0.015 fT", surveys.tempest("xz", as_flown=True), 0.015, 12),
        ("GEOTEM, above 50 ppm", surveys.geotem("xz"), 50, 20),
        ("GEOTEM, above 30 ppm", surveys.geotem("xz"), 30, None),
    ):
        row(what, 100 * surveys.median_misfit(find_cover(data).data, floor), "%", at_most=most)


def many_lines(count):
    """Copies of the TEMPEST line, 200 m apart."""
    line = surveys.tempest("xz")
    number = np.repeat(np.arange(count), len(line))
    east, north, up, flown = np.tile(line.table[:4], count)
    observed = dict(zip(line.names, np.tile(line.observed, count)))
    return AemData((east, north + 200 * number, up), flown, line.system, 0, observed, lines=number)


def working_memory(data):
    tracemalloc.start()
    find_cover(data)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def large_survey(folder):
    data = many_lines(79)
    heading(f"The cover of {len(data):,} soundings, 15 windows of X and Z")
    start = time.perf_counter()
    find_cover(data)
    row("find_cover", time.perf_counter() - start, "s", at_most=30)
    for each in (many_lines(8), data):
        row(f"  its working memory for {len(each):,}", working_memory(each), "MB")
    names = ["line", "x", "y", *(f"em{name}" for name in data.names)]
    table = np.vstack([data.lines, data.table[:2] + np.array([[4e5], [7e6]]), data.observed]).T
    np.savetxt(folder / "s.csv", table, "%.9g", ",", header=",".join(names), comments="")
    survey = run("importsurvey", INPUT=folder / "s.csv", CRS="EPSG:28351", OUTPUT=folder / "s.gpkg")
    job = {"SYSTEM": "tempest", "CLEARANCE": 120, "GROUND": 0, "LINE_FIELD": "line"}
    job |= {"OBSERVED_X": names[3:18], "OBSERVED_Z": names[18:]}
    start = time.perf_counter()
    run("aemcover", INPUT=survey["OUTPUT"], OUTPUT=folder / "o.gpkg", **job)
    row("aemcover, from a GeoPackage to another", time.perf_counter() - start, "s", at_most=30)


def clicked(cases, click):
    """Each score over the cases. A click that is refused has missed in every way."""
    missed = {"error": np.inf, "width": np.inf, "astray": True} | dict.fromkeys(COVERED, False)
    found = []
    for case in cases:
        start = time.perf_counter()
        try:
            scores = planted_em.scores(case, click(case))
        except ValueError:
            scores = missed
        found.append(scores | {"seconds": time.perf_counter() - start})
    return {name: np.array([each[name] for each in found], dtype=float) for name in found[0]}


def one_row(what, scores):
    covered = "/".join(f"{100 * scores[name].mean():.0f}" for name in COVERED)
    width = np.median(scores["width"])
    detail = f"astray {scores['astray'].sum():.0f}, covered {covered}%, width {width:.2f}"
    row(f"{what}: depth's error", 100 * np.median(scores["error"]), "%", detail=detail)


def under_even_cover(case, plain=False):
    return propose_body(Conductor, case.data.under(11, 0), *case.click, plain=plain)


def planted_conductors():
    cases = [planted_em.planted(seed) for seed in range(100, 200)]
    heading(f"One click on {len(cases)} conductors planted in TEMPEST's X and Z")
    scores = clicked(cases, planted_em.click)
    row("Depth's error, median", 100 * np.median(scores["error"]), "%", at_most=15)
    row("Astray, or refused", scores["astray"].sum(), "")
    for name in COVERED:
        least = 75 if name == "depth" else None
        row(f"Truth in the 90% interval: {name}", 100 * scores[name].mean(), "%", at_least=least)
    row("Width of the depth's interval, median", np.median(scores["width"]), "", at_most=0.8)
    row("One click with its cover, median", np.median(scores["seconds"]), "s")
    shares = np.abs([planted_em.absorbed(case) for case in cases])
    row("Share of the anomaly that the cover takes, median", 100 * np.median(shares), "%")
    row("  in the worst tenth, at least", 100 * np.quantile(shares, 0.9), "%")
    heading("Other cases")
    only_z = [planted_em.planted(seed, "z") for seed in range(200, 240)]
    one_row("40 in Z alone", clicked(only_z, planted_em.click))
    one_row("The first 40, under an even 11 S", clicked(cases[:40], under_even_cover))
    plain = clicked(cases[:20], lambda case: under_even_cover(case, plain=True))
    one_row("The first 20, likewise by plain least squares", plain)


def caber():
    heading("One click at Caber")
    (body,) = propose_body(Conductor, surveys.caber()[0], 0, 0).bodies
    row("Depth", -body.elevation, "m", 121, 141)
    row("Dip", body.dip, "°", 80, 90)


def main():
    _window, _plugin = start_qgis()  # The algorithms last as long as these.
    try:
        real_cover()
        with tempfile.TemporaryDirectory() as folder:
            large_survey(Path(folder))
        caber()
        planted_conductors()
    except pytest.skip.Exception as absent:
        print(f"  Not measured: {absent}")
    summary()
    os._exit(0)
