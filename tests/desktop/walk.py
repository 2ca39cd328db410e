"""Runs inside the real desktop: the walk named in the environment, and its verdict."""

import json
import os
import runpy
import sys
import traceback
from pathlib import Path

from qgis.core import QgsApplication
from qgis.PyQt.QtCore import QTimer
from qgis.utils import iface, plugins

TESTS, OUT = Path(os.environ["WALK_TESTS"]), Path(os.environ["WALK_OUT"])
sys.path += [str(TESTS), str(TESTS.parent / "tools")]
uncaught = []
sys.excepthook = lambda *error: uncaught.append("".join(traceback.format_exception(*error)))
log = []
QgsApplication.messageLog().messageReceived.connect(lambda text, *_: log.append(text))


def faults_of_layout(driver):
    """What would make the window hard to work in on a laptop's screen."""
    from support.overlaps import overlapping_labels

    bench = driver.bench
    figure = bench.profile.figure
    if (width := iface.mainWindow().width()) > 1366:
        yield f"the window is {width} pixels wide"
    if bench.tabs.currentWidget().horizontalScrollBar().maximum():
        yield "the tab scrolls sideways"
    if (height := iface.mapCanvas().height()) < 200:
        yield f"the map is {height} pixels high"
    if figure.curves is not None and figure.main_curve_height < 200:
        yield f"the main curve is {figure.main_curve_height} pixels high"
    yield from (f"labels overlap: {each}" for each in overlapping_labels(figure))


def walk():
    from support.driving import Driver, pause, wait_until

    def picture(name, widget=None):
        iface.messageBar().clearWidgets()
        pause(0.5)
        wait_until(lambda: not iface.mapCanvas().isDrawing())
        pause(0.3)
        (widget or iface.mainWindow()).grab().save(str(OUT / f"{name}.png"))
        if widget is None:
            uncaught.extend(f"{name}.png: {fault}" for fault in faults_of_layout(driver))

    try:
        from qgis.PyQt.QtWidgets import QDockWidget

        iface.mainWindow().setGeometry(0, 0, 1366, 768)
        iface.mainWindow().findChild(QDockWidget, "Browser").hide()
        steps = runpy.run_path(os.environ["WALK"])[os.environ["WALK_FUNCTION"]]
        driver = Driver(iface, plugins["lodestone"])
        Path("measured.json").write_text(json.dumps(steps(driver, picture)))
        assert not driver.heard("unexpectedly"), driver.messages
        verdict = "\n".join(uncaught) or "ok"
    except BaseException:
        verdict = "\n".join([*uncaught, traceback.format_exc()])
        iface.mainWindow().grab().save(str(OUT / "failure.png"))
    Path("log.txt").write_text("\n".join(log))
    Path(os.environ["WALK_VERDICT"]).write_text(verdict)
    os._exit(0)  # Closing the window would ask about the project.


QTimer.singleShot(500, walk)
