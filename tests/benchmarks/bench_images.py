"""The whole Osborne survey: reading it, gridding it beside GMT, and seeing and dragging over it."""

import lzma
import shutil
import statistics
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
from osgeo import gdal
from qgis.core import QgsProject, QgsRectangle
from qgis.PyQt.QtWidgets import QApplication
from scipy import ndimage

import large_survey
from in_qgis import peak_memory, save_as_geopackage, start_qgis
from lodestone.core.images.gridding import Nodes, gridded
from lodestone.core.images.layout import line_layout
from lodestone.plugin.files.layers import open_vector
from report import heading, not_measured, row
from support import shared_file, workbench
from support.driving import Driver, move, wait_until
from support.layers import UTM, reproject, run
from support.planted import whole_survey
from timing import best_times

CELL = 50
TMI, HEIGHT, LINE = "total_field_anomaly_nt", "height_orthometric_m", "flight_line"


def write_osborne(folder, every=1):
    """The survey as it is imported, or only the first part of its rows."""
    with lzma.open(shared_file("surveys/osborne/osborne_whole.csv.xz"), "rt") as file:
        lines = file.readlines()
    (folder / "osborne.csv").write_text("".join(lines[: len(lines) // every + 1]))
    path = folder / f"osborne_{every}.gpkg"
    run("importsurvey", INPUT=folder / "osborne.csv", CRS="EPSG:4326", OUTPUT=path)
    return str(path)


def write_bodies(folder, write=large_survey.write_bodies):
    middle = reproject([(140.67, -21.95)], "EPSG:4326", UTM)[0]
    return write(folder / f"{write.__name__}.gpkg", middle)


def by_gmt(folder, nodes):
    """Block means and minimum curvature, from binary input, so that no parsing is timed."""
    right, bottom = nodes.left + CELL * (nodes.columns - 1), nodes.top - CELL * (nodes.rows - 1)
    region = f"-R{nodes.left}/{right}/{bottom}/{nodes.top} -I{CELL}"
    means = f"gmt blockmean lines.bin -bi3d -bo3d {region}"
    command = f"{means} | gmt surface -bi3d {region} -T0 -Ggmt.nc -Vq"
    subprocess.run(command, shell=True, cwd=folder, check=True)


def gridding(folder):
    heading(f"Gridding Osborne at {CELL} m, with every tenth line withheld")
    x, y, _, tmi, names = whole_survey()
    line = np.unique(names, return_inverse=True)[1]
    whole = line_layout(x, y, line)
    withheld = (line % 10 == 5) & ~whole.is_tie
    nodes = Nodes.covering(x, y, whole.reach, CELL)
    grids = {}

    def ours():
        kept = (x[~withheld], y[~withheld])
        grids["ours"] = gridded(*kept, tmi[~withheld], line_layout(*kept, line[~withheld]), nodes)

    def at_withheld(grid):
        return ndimage.map_coordinates(grid, nodes.places(x[withheld], y[withheld]), order=1)

    if not shutil.which("gmt"):
        row("Gridding", *best_times(ours, repeats=2), "s")
        not_measured("gridding beside GMT", "gmt is not installed (on Debian: apt install gmt)")
        return
    # GMT gets the lines without their ties, as it would be striped by them.
    np.column_stack([x, y, tmi])[~withheld & ~whole.is_tie].tofile(folder / "lines.bin")
    seconds, peer = best_times(ours, lambda: by_gmt(folder, nodes), repeats=2)
    theirs = gdal.Open(str(folder / "gmt.nc")).ReadAsArray()
    errors = np.array([at_withheld(grid) for grid in (grids["ours"], theirs)]) - tmi[withheld]
    is_known = np.isfinite(errors).all(axis=0)
    rms, peers_rms = np.sqrt(np.mean(errors[:, is_known] ** 2, axis=1))
    row("Speed, over GMT's", peer / seconds, "×", at_least=3, detail=f"{seconds:.2f} s")
    detail = f"{rms:.2f} nT, on {is_known.mean():.2%} of them"
    row("RMS error on those lines, over GMT's", rms / peers_rms, "×", at_most=1.02, detail=detail)


def algorithms(folder, surveys, bodies):
    heading("Algorithms on Osborne")
    job = large_survey.AMBIENT | {"BODIES": bodies, "ELEVATION_FIELD": HEIGHT, "OBSERVED": TMI}

    def model(survey):
        run("magneticlines", INPUT=survey, LINE_FIELD=LINE, OUTPUT=folder / "out.gpkg", **job)

    def grid(survey):
        run("gridlines", INPUT=survey, FIELD=TMI, LINE_FIELD=LINE, OUTPUT=folder / "out.tif")

    tenth, whole = surveys
    small, large, peer = best_times(
        lambda: model(tenth),
        lambda: model(whole),
        lambda: save_as_geopackage(whole, folder / "copy.gpkg"),
        repeats=2,
    )
    row("magneticlines, over QGIS's copy", large / peer, "×", at_most=1, detail=f"{large:.1f} s")
    row("magneticlines, ten times the stations", large / small, "×", at_most=12)
    small, large = best_times(lambda: grid(tenth), lambda: grid(whole), repeats=2)
    row(
        "gridlines, ten times the stations", large / small, "×", at_most=12, detail=f"{large:.1f} s"
    )


def seconds_to_see(driver, survey):
    """From choosing the layer: until it is read, and until the map has drawn its image."""
    project = QgsProject.instance()
    project.clear()
    driver.press("lodestone")
    layer = project.addMapLayer(open_vector(survey, "osborne"))
    workbench.look_at(driver, layer.crs(), layer.extent())
    driver.canvas.setRenderFlag(True)
    session = driver.session
    drawn = []

    def note_drawing():
        if session.made.layer("shading") in driver.canvas.layers():
            drawn.append(time.perf_counter())

    connection = driver.canvas.mapCanvasRefreshed.connect(note_drawing)
    start = time.perf_counter()
    session.setups.choose_survey(layer)
    wait_until(lambda: session.survey.data is not None)
    read = time.perf_counter() - start
    wait_until(lambda: drawn)
    driver.canvas.disconnect(connection)
    driver.canvas.setRenderFlag(False)
    return read, drawn[0] - start


def seeing(driver, surveys):
    heading("Osborne in the dock")
    small = seconds_to_see(driver, surveys[0])
    times = []
    peak = peak_memory(lambda: times.extend(seconds_to_see(driver, surveys[1])))
    row("Reading it from a GeoPackage", times[0], "s", at_most=2)
    row("From choosing the layer to seeing its image", times[1], "s", at_most=6)
    row("Peak memory meanwhile, QGIS included", peak, "MB", at_most=1000)
    row("Time for ten times the stations", times[1] / small[1], "×", at_most=12)


def dragging(driver, bodies):
    session = driver.session
    session.model.set_layer(QgsProject.instance().addMapLayer(open_vector(bodies, "bodies")))
    entry = session.model.entries[4]
    x, y = entry.row.x, entry.row.y
    session.profile.show_line_at(entry.body.east, entry.body.north, session.model.frame)
    workbench.look_at(driver, UTM, QgsRectangle(x - 4000, y - 2000, x + 4000, y + 2000))
    driver.press("edit")
    for view in ("Observed", "Residual"):
        start = time.perf_counter()
        driver.choose_image(view)
        if view == "Residual":
            row("The residual image of ten bodies", time.perf_counter() - start, "s")
        driver.drag_map((x, y), (x + 200, y), release=False)
        steps, images = [], []
        for step in range(15):
            before, shown, start = driver.curves, session.images.shown, time.perf_counter()
            move(driver.canvas.viewport(), driver.pixel(x + 300 + 40 * step, y))
            QApplication.processEvents()
            steps.append(time.perf_counter() - start)
            assert driver.curves is not before
            wait_until(lambda s=shown, v=view: v == "Observed" or session.images.shown is not s)
            images.append(time.perf_counter() - start)
            driver.settle()
        what = f"A drag step over the {view.lower()} image, median"
        detail = f"{len(driver.curves.track.distance)} stations on the line"
        row(what, 1e3 * statistics.median(steps), "ms", at_most=25, detail=detail)
        driver.bench.tools["edit"].deactivate()
        driver.press("edit")
    row("Until the residual image follows it, median", 1e3 * statistics.median(images), "ms")


def main():
    driver = Driver(*start_qgis())
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        surveys = [write_osborne(folder, every) for every in (10, 1)]
        bodies = write_bodies(folder)
        seeing(driver, surveys)
        dragging(driver, bodies)
        heading("Likewise among five dykes and five prisms")
        dragging(driver, write_bodies(folder, large_survey.write_flat_bodies))
        QgsProject.instance().clear()
        algorithms(folder, surveys, bodies)
        gridding(folder)
