"""Whole jobs inside QGIS: against its own copying and converting, and under the mouse."""

import statistics
import tempfile
import threading
import time
from pathlib import Path

from qgis.core import QgsProject, QgsRectangle
from qgis.PyQt.QtWidgets import QApplication

import large_survey
from in_qgis import peak_memory, save_as_geopackage, start_qgis
from large_survey import AMBIENT
from lodestone.plugin.files.layers import open_vector
from report import heading, row
from support import workbench
from support.driving import Driver, move, pause, wait_until
from support.layers import UTM, Log, csv_layer, run
from timing import best_times

HEIGHTS = {"CLEARANCE_FIELD": "radalt", "GROUND_FIELD": "dtm"}
SMALL, LARGE = 100_000, 1_000_000  # stations


def survey_path(folder, stations):
    return folder / f"lines_{stations}.gpkg"


def import_beside_qgis(folder, rows):
    """The job of importing so many rows, its time and peak memory, and QGIS's time for a CSV.

    The GeoPackage that QGIS writes stays at `survey_path`, as the survey for the later jobs.
    """
    source = large_survey.write_xyz(folder / "survey.xyz", rows)
    table = large_survey.write_csv(folder / "survey.csv", rows)
    job = {"INPUT": source, "CRS": UTM, "OUTPUT": folder / "imported.gpkg"}
    peaks = []

    def ours():
        # The kernel keeps the peak at no cost, so one run gives both the time and the memory.
        peaks.append(peak_memory(lambda: run("importsurvey", **job)))

    def theirs():
        save_as_geopackage(csv_layer(table, "easting", "northing", UTM), survey_path(folder, rows))

    seconds, peer = best_times(ours, theirs, repeats=1)
    return job, seconds, peaks[0], peer


def importing(folder):
    heading("Importing an XYZ file")
    import_beside_qgis(folder, large_survey.PER_LINE)  # The first run also loads modules.
    _, small, small_peak, _ = import_beside_qgis(folder, SMALL)
    job, large, peak, peer = import_beside_qgis(folder, LARGE)
    row(
        "A million rows, over QGIS's CSV to GeoPackage",
        large / peer,
        "×",
        at_most=1.5,
        detail=f"{large:.1f} s",
    )
    row("Time for ten times the rows", large / small, "×")
    row("Memory for ten times the rows", peak / small_peak, "×", detail=f"{peak:.0f} MB")
    return job, large


def grid_job(folder, bodies):
    west, south = workbench.at(-5000, -5000)
    extent = f"{west},{west + 10000},{south},{south + 10000} [{UTM}]"
    job = {"EXTENT": extent, "CELL_SIZE": 1, "ELEVATION": 280, "OUTPUT": folder / "large.tif"}
    return job | AMBIENT | {"BODIES": bodies}


def large_raster(job):
    heading("A 10,000 × 10,000 raster of ten bodies")
    start = time.perf_counter()
    peak = peak_memory(lambda: run("magneticgrid", **job))
    row(
        "Peak memory, QGIS included",
        peak,
        "MB",
        at_most=500,
        detail=f"{time.perf_counter() - start:.0f} s",
    )
    job["OUTPUT"].unlink()


def modelling_lines(folder, bodies):
    heading("Ten bodies along lines, over QGIS's copy of the layer")
    for stations in (SMALL, LARGE):
        survey = str(survey_path(folder, stations))
        job = AMBIENT | HEIGHTS | {"INPUT": survey, "BODIES": bodies, "OUTPUT": folder / "out.gpkg"}
        ours, peer = best_times(
            lambda job=job: run("magneticlines", **job),
            lambda survey=survey: save_as_geopackage(survey, folder / "copy.gpkg"),
            repeats=2 if stations == SMALL else 1,
        )
        row(f"{stations:,} stations", ours / peer, "×", at_most=1, detail=f"{ours:.1f} s")
    return job, ours


def seconds_to_cancel(algorithm, job, after):
    log = Log()
    timer = threading.Timer(after, log.cancel)
    start = time.perf_counter()
    timer.start()
    if run(algorithm, log, **job):  # It was quicker this time, and ended first.
        timer.cancel()
        return seconds_to_cancel(algorithm, job, 0.8 * (time.perf_counter() - start))
    return time.perf_counter() - start - after


def cancelling(jobs):
    """Each job comes with how long it runs, or a part of that."""
    heading("Cancelling, at the worst of three moments")
    for algorithm, (job, seconds) in jobs.items():
        worst = max(
            seconds_to_cancel(algorithm, job, share * seconds) for share in (0.02, 0.4, 0.8)
        )
        row(algorithm, worst, "s", at_most=1)


def dragging(plugin, window, survey, bodies):
    heading("Dragging one of ten bodies, on a 2,000-station line of a million-station survey")
    driver = Driver(window, plugin)
    layer = open_vector(survey, "survey")
    workbench.open_survey(driver, layer)
    model = QgsProject.instance().addMapLayer(open_vector(bodies, "bodies"))
    driver.session.model.set_layer(model)
    driver.session.profile.show_line(len(driver.session.survey.data.line_names) // 2)
    workbench.look_at(
        driver, UTM, QgsRectangle(*workbench.at(-4000, -2000), *workbench.at(4000, 2000))
    )
    driver.press("edit")
    entry = driver.session.model.entries[4]
    driver.drag_map((entry.row.x, entry.row.y), (entry.row.x + 200, entry.row.y), release=False)

    shown = []
    driver.bench.preview.shown.connect(lambda: shown.append(time.perf_counter()))
    for mode in ("colour", "contours"):
        driver.choose_image("Model's field", mode.capitalize())
        driver.settle()
        redraws, previews = [], []
        for step in range(15):
            shown.clear()
            before, start = driver.curves, time.perf_counter()
            move(driver.canvas.viewport(), driver.pixel(entry.row.x + 300 + 40 * step, entry.row.y))
            QApplication.processEvents()
            redraws.append(time.perf_counter() - start)
            assert driver.curves is not before
            wait_until(lambda: shown)
            previews.append(shown[0] - start)
            pause(0.2)
        row(
            f"256 × 256 preview as {mode}, median",
            1e3 * statistics.median(previews),
            "ms",
            at_most=250,
        )
    row("Profile redrawn, median", 1e3 * statistics.median(redraws), "ms", at_most=25)


def main():
    window, plugin = start_qgis()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        bodies = large_survey.write_bodies(folder / "bodies.gpkg")
        xyz = importing(folder)
        grid = grid_job(folder, bodies)
        large_raster(grid)
        lines = modelling_lines(folder, bodies)
        cancelling({"magneticlines": lines, "magneticgrid": (grid, 5), "importsurvey": xyz})
        dragging(plugin, window, lines[0]["INPUT"], bodies)
