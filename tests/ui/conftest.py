import pytest
from qgis.core import QgsApplication, QgsProject
from qgis.PyQt.QtCore import QEvent, QObject
from qgis.PyQt.QtWidgets import QApplication

import lodestone
from support.driving import Driver
from support.window import Window
from support.workbench import em_rows, magnetic_rows, open_survey


@pytest.fixture
def driver(qtbot, qgis_processing, tmp_path):
    """qtbot fails the test if any slot lets an exception out."""
    project = QgsProject.instance()
    project.clear()
    project.setFileName(str(tmp_path / "project.qgz"))
    log = []
    logging = QgsApplication.messageLog().messageReceived.connect(lambda text, *_: log.append(text))
    window = Window()
    qtbot.addWidget(window)
    plugin = lodestone.classFactory(window)
    plugin.initGui()
    driver = Driver(window, plugin)
    yield driver
    driver.plugin.unload()
    project.clear()
    QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    QObject.disconnect(logging)
    assert not driver.heard("unexpectedly"), "\n".join(log)


@pytest.fixture
def magnetic(driver, tmp_path):
    open_survey(driver, tmp_path / "survey.gpkg", magnetic_rows())
    return driver


@pytest.fixture
def em(driver, tmp_path):
    open_survey(driver, tmp_path / "em.gpkg", em_rows())
    return driver
