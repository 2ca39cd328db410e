"""What the benchmarks that run inside QGIS share."""

import functools
import re
import sys
from pathlib import Path

from qgis.core import QgsApplication

import lodestone
from support.window import Window


@functools.cache
def _application():
    return QgsApplication([], True)


@functools.cache
def start_qgis():
    """A window and the plugin in it. They are cached because the algorithms die with them."""
    application = _application()
    application.initQgis()
    sys.path.append(str(Path(application.pkgDataPath()) / "python" / "plugins"))
    from processing.core.Processing import Processing

    Processing.initialize()
    window = Window()
    window.mapCanvas().setRenderFlag(False)  # QGIS's own drawing is not what is timed.
    plugin = lodestone.classFactory(window)
    plugin.initGui()
    return window, plugin


def peak_memory(function):
    """Of the whole process while the function runs, QGIS included, in MB. Linux only."""
    Path("/proc/self/clear_refs").write_text("5")
    function()
    return int(re.search(r"VmHWM:\s+(\d+)", Path("/proc/self/status").read_text())[1]) / 1024


def save_as_geopackage(source, target):
    import processing

    target.unlink(missing_ok=True)
    processing.run("native:savefeatures", {"INPUT": source, "OUTPUT": str(target)})
