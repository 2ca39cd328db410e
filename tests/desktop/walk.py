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


def walk():
    from support.driving import Driver, pause, wait_until

    def picture(name, widget=None):
        iface.messageBar().clearWidgets()
        pause(0.5)
        wait_until(lambda: not iface.mapCanvas().isDrawing())
        pause(0.3)
        (widget or iface.mainWindow()).grab().save(str(OUT / f"{name}.png"))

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
