"""A magnetic and an EM interpretation of the example, checked against the bodies that made it."""

import pytest
from qgis.core import QgsProject
from qgis.PyQt.QtCore import QTimer
from qgis.PyQt.QtWidgets import QApplication

from lodestone.plugin.example import TRUTH, true_cover
from support.driving import wait_until


def run_from_the_menu(driver, picture):
    """Processing's own dialog, which runs the algorithm in the background and loads its result."""
    seen = []

    def fill_in_and_run():
        dialog = next(w for w in QApplication.topLevelWidgets() if hasattr(w, "runAlgorithm"))
        try:
            picture("algorithm", dialog)
            dialog.runButton().click()
            wait_until(lambda: QgsProject.instance().mapLayersByName("Modelled stations"), 30)
            seen.extend(QgsProject.instance().mapLayersByName("Modelled stations"))
        finally:
            dialog.close()

    QTimer.singleShot(1500, fill_in_and_run)
    actions = driver.plugin.toolbar.buttons["run"].menu().actions()
    next(
        a for a in actions if a.text().startswith("Magnetic and gravity response on flight")
    ).trigger()
    (layer,) = seen
    assert layer.featureCount() == driver.session.survey.layer.featureCount()
    assert layer.renderer().classAttribute() in ("mod_tmi", '"mod_tmi"')
    assert max(abs(row["residual"]) for row in layer.getFeatures()) < 15
    QgsProject.instance().removeMapLayer(layer)


def walk(driver, picture):
    driver.plugin.toolbar.buttons["example"].trigger()
    wait_until(lambda: driver.bench is not None and driver.curves is not None)
    bench, (ironstone, _, sulphide) = driver.bench, TRUTH
    driver.settle()
    assert len(QgsProject.instance().mapLayersByName("Observed image of TMI")) == 1
    driver.press("edit")
    driver.click_map(499_620, 7_556_150)
    assert driver.body.name == "ironstone"
    before = driver.curves.misfit.rms
    driver.drag_map((499_620, 7_556_150), (499_540, 7_556_150))
    assert driver.curves.misfit.rms < 0.8 * before
    picture("survey")
    bench.show_tab(bench.model_tab)
    driver.choose_image("Residual")
    driver.press(bench.profile.stacked)
    picture("bodies")
    driver.press(bench.profile.stacked)

    driver.press("fit")
    assert driver.curves.misfit.r2 > 0.999
    assert (driver.body.elevation, driver.body.dip) == pytest.approx(
        (ironstone.elevation, ironstone.dip), abs=8
    )
    picture("fit")
    driver.choose_image("Observed")
    driver.press("rasters")
    driver.press("fields")
    assert "residual" in driver.session.survey.layer.fields().names()
    run_from_the_menu(driver, picture)

    bench.show_tab(bench.survey_tab)
    driver.choose(bench.survey_tab.layer, "Synthetic EM")
    driver.choose(bench.profile.lines, "Line 1020")
    driver.click_map(500_420, 7_556_600)
    assert "Press Find" in bench.profile.banner.text()
    driver.press(bench.survey_tab.em.find_cover)
    sensors = driver.curves.track.sensors
    conductance, _ = true_cover(sensors.on_map.x - 500_000, sensors.on_map.y - 7_556_000)
    assert driver.curves.cover.conductance == pytest.approx(conductance, rel=0.1)
    driver.choose_image("Overburden conductance")
    bench.tabs.currentWidget().ensureWidgetVisible(bench.survey_tab.em.cover_status)
    picture("em")
    driver.press(bench.survey_tab.em.edit)
    picture("system", bench.survey_tab.em.dialog)
    bench.survey_tab.em.dialog.reject()
    driver.press(bench.profile.less_cover)
    before = driver.curves.misfit.r2
    driver.press("fit")
    assert driver.curves.misfit.r2 > before
    for panel in driver.curves.panels:
        # With the overburden, the model explains nearly all of every window.
        left = (panel.residual.var(axis=1) / panel.observed.var(axis=1)).mean()
        assert 1 - left > 0.95
    assert (driver.body.elevation, driver.body.dip) == pytest.approx(
        (sulphide.elevation, sulphide.dip), abs=5
    )
    picture("em_fit")

    fitted, project = driver.curves.misfit.rms, QgsProject.instance()
    driver.iface.actionSaveProject().trigger()
    path = project.fileName()
    driver.iface.newProject(False)
    driver.settle()
    assert driver.curves is None
    driver.iface.addProject(path)
    wait_until(lambda: driver.curves is not None)
    assert driver.curves.misfit.rms == pytest.approx(fitted, rel=1e-3)

    import qgis.utils

    qgis.utils.reloadPlugin("lodestone")
    driver.plugin = qgis.utils.plugins["lodestone"]
    wait_until(lambda: driver.curves is not None)
    assert driver.curves.misfit.rms == pytest.approx(fitted, rel=1e-3)
