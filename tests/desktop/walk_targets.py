"""The tutorial's way from a whole survey to a target report, checked against the hidden bodies."""

import os
from pathlib import Path

import numpy as np
from qgis.core import QgsProject
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QApplication

from lodestone.plugin import example_block
from lodestone.plugin.frame import LocalFrame
from support.driving import wait_until


def hits_a_hidden_body(session, hole):
    frame = session.model.frame
    own = LocalFrame(*np.array(example_block.CENTRE)[:, None], frame.crs, frame.context)
    east, north, up = np.array([hole.at(each) for each in np.linspace(0, hole.length, 500)]).T
    places = (*own.to_local(*frame.from_local(east, north)), up)
    return any(body.contains(*places).any() for body in example_block.HIDDEN)


def from_the_block_to_a_report(driver, picture):
    bench, session = driver.bench, driver.session
    bench.show_tab(bench.survey_tab)
    driver.choose(bench.survey_tab.layer, "Synthetic block")
    driver.press("targets")
    assert len(session.targets.targets) >= len(example_block.HIDDEN)
    picture("targets")
    QApplication.setActiveWindow(driver.iface.mainWindow())  # No window manager does it here.
    for key in (Qt.Key.Key_A, Qt.Key.Key_X, Qt.Key.Key_A):
        QTest.keyClick(driver.canvas, key)
        driver.settle()
    verdicts = [each.row.verdict for each in session.targets.targets[:4]]
    assert verdicts == ["accepted", "rejected", "accepted", ""], verdicts

    bench.show_tab(bench.drill_tab)
    driver.settle()
    for name in ("T3", "T1"):
        driver.choose(bench.drill_tab.body, name)
        driver.press(bench.drill_tab.plan)
        assert hits_a_hidden_body(session, session.holes.current.hole)
    picture("hole")
    driver.press(bench.profile.true_scale)
    picture("true_scale")
    driver.press(bench.profile.true_scale)
    driver.press("scene")
    picture("scene", bench.scene)
    bench.scene.hide()
    pdf = Path(os.environ["WALK_OUT"]) / "report.pdf"
    bench.reports.make([entry.id for entry in session.model.entries], pdf)
    driver.settle()
    assert pdf.read_bytes().count(b"/Type /Page\n") == 3  # the summary and each target
    designer = driver.iface.openLayoutDesigner(QgsProject.instance().layoutManager().layouts()[0])
    picture("layout", designer.window())
    designer.close()


def walk(driver, picture):
    driver.plugin.toolbar.buttons["example"].trigger()
    wait_until(lambda: driver.bench is not None and driver.curves is not None, 60)
    driver.settle()
    from_the_block_to_a_report(driver, picture)
