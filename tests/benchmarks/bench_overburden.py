"""How well the estimated overburden fits real soundings, and its time and memory."""

import tempfile
import time
import tracemalloc
from pathlib import Path

import numpy as np

from in_qgis import start_qgis
from lodestone.core import AemData, find_cover
from report import heading, needing_data, row
from support import surveys
from support.layers import run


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


def main():
    start_qgis()
    with needing_data("the misfit of real soundings"):
        real_cover()
    with needing_data("the overburden of a large survey"), tempfile.TemporaryDirectory() as folder:
        large_survey(Path(folder))
