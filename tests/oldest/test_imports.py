"""Every module imports on the oldest Python, numpy, scipy and matplotlib that a QGIS ships.

No QGIS can be installed beside those versions, so its modules and GDAL's are stand-ins here.
PyQt is real, as matplotlib's canvas derives from it.
"""

import importlib
import pkgutil
import re
import sys
import types
from unittest import mock

import matplotlib
import numpy as np
import pytest
import scipy

import lodestone
from checkout import ROOT

BASE_CLASSES = re.compile(r"^class \w+\((Qgs\w+)\)", re.MULTILINE)
SOURCES = [path for part in ("core", "plugin", "ui") for path in (ROOT / part).rglob("*.py")]


@pytest.fixture
def stand_in_qgis():
    bases = {name for path in SOURCES for name in BASE_CLASSES.findall(path.read_text("utf-8"))}
    bindings = mock.MagicMock(**{name: type(name, (), {}) for name in bases})
    bindings.Qgis.QGIS_VERSION_INT = 32200
    modules = {"qgis": types.ModuleType("qgis"), "osgeo": mock.MagicMock()}
    modules |= {"qgis.core": bindings, "qgis.gui": bindings}
    modules["qgis.PyQt"] = importlib.import_module("PyQt5")
    for name in ("QtCore", "QtGui", "QtWidgets", "QtXml"):
        modules[f"qgis.PyQt.{name}"] = importlib.import_module(f"PyQt5.{name}")
    with mock.patch.dict(sys.modules, modules):
        yield


def test_these_are_the_old_versions():
    versions = [each.__version__.rpartition(".")[0] for each in (np, scipy, matplotlib)]
    assert (sys.version_info[:2], versions) == ((3, 9), ["1.20", "1.5", "3.3"])


def test_every_module_imports_and_a_plot_is_drawn(stand_in_qgis):
    for part in ("core", "plugin", "ui"):
        package = importlib.import_module(f"lodestone.{part}")
        for module in pkgutil.walk_packages(package.__path__, f"lodestone.{part}."):
            importlib.import_module(module.name)
    from qgis.PyQt.QtWidgets import QApplication

    application = QApplication([])
    canvas = lodestone.ui.plots.profile_figure.ProfileFigure()
    canvas.show_text("No survey")
    canvas.draw()
    assert np.ptp(np.asarray(canvas.buffer_rgba())[..., 0]) > 100
    del canvas, application


def test_numpy_has_every_function_that_the_source_names():
    used = {
        name
        for path in SOURCES
        for name in re.findall(r"\bnp\.((?:linalg\.|fft\.)?\w+)", path.read_text("utf-8"))
    }
    owners = {"": np, "linalg": np.linalg, "fft": np.fft}
    parts = (name.rpartition(".") for name in used)
    assert len(used) > 100
    assert [name for owner, _, name in parts if not hasattr(owners[owner], name)] == []
