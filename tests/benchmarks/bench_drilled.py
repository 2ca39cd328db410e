"""A mine's 2,000 holes with 200,000 intervals: reading them, and dragging a body among them."""

import statistics
import tempfile
import time
from pathlib import Path

import numpy as np
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QApplication

from in_qgis import start_qgis
from lodestone.ui.actions.drill_tables import choose_table, table_layer
from report import heading, row
from support import workbench
from support.drill_tables import write_csv
from support.driving import LEFT, NO_KEYS, Driver, move, pause
from support.workbench import GROUND, LENS, at

HOLES, INTERVALS, LENGTH = 2000, 100, 400


def write_tables(folder):
    """Holes all over the survey, surveyed every 30 m. The rock changes at every interval."""
    rng = np.random.default_rng(0)
    collars = [("HoleID", "East", "North", "RL", "EOH")]
    surveys, logs = [("HoleID", "Depth", "Az", "Dip")], [("HoleID", "From", "To", "Lith")]
    tops = np.arange(INTERVALS) * LENGTH / INTERVALS
    for number in range(HOLES):
        name, (east, north) = f"DD{number}", rng.uniform(-800, 800, 2)
        collars.append((name, *at(east, north), GROUND, LENGTH))
        surveys += [
            (name, d, rng.normal(90, 2), rng.normal(-88, 0.5)) for d in range(0, LENGTH, 30)
        ]
        is_body = LENS.contains(east + 0 * tops, north + 0 * tops, GROUND - tops)
        rocks = np.where(is_body, "BIF", np.resize(["SCH", "PEG", "AMP"], INTERVALS))
        logs += [(name, top, top + LENGTH / INTERVALS, rock) for top, rock in zip(tops, rocks)]
    tables = {"collar": collars, "survey": surveys, "lithology": logs}
    return [write_csv(folder / f"mine_{name}.csv", rows) for name, rows in tables.items()]


def drag_step(driver):
    """The median time in which the profile follows the mouse, in ms."""
    x, y = at(0, 0)
    driver.drag_map((x, y), (x + 30, y), release=False)
    steps = []
    for step in range(40):
        before, start = driver.curves, time.perf_counter()
        move(driver.canvas.viewport(), driver.pixel(x + 40 + 6 * step, y))
        QApplication.processEvents()
        steps.append(time.perf_counter() - start)
        assert driver.curves is not before
        pause(0.1)
    QTest.mouseRelease(driver.canvas.viewport(), LEFT, NO_KEYS, driver.pixel(x + 280, y))
    driver.session.model.layer.undoStack().undo()
    driver.settle()
    return 1e3 * statistics.median(steps)


def main():
    heading("2,000 drilled holes with 200,000 intervals")
    driver = Driver(*start_qgis())
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        collars, *_ = write_tables(folder)
        workbench.open_survey(driver, folder / "survey.gpkg", workbench.magnetic_rows())
        workbench.place_truth(driver, LENS)
        session, without = driver.session, drag_step(driver)

        start = time.perf_counter()
        choose_table(session, "collars", table_layer(session, collars))
        session.drilled.change(column="Lith", values=["BIF"])
        driver.settle()
        row("Read, desurveyed and drawn", time.perf_counter() - start, "s", at_most=10)
        assert len(session.drilled.results()) == HOLES

        among = drag_step(driver)
        detail = f"{among:.1f} ms, and {without:.1f} ms with no holes"
        row("A drag step, over one with no holes", among / without, "×", None, 1.15, detail)
        start = time.perf_counter()
        driver.press("fit")
        row("A fit among them", time.perf_counter() - start, "s")
        assert "drilled holes" in driver.bench.model_tab.card.report.text()
