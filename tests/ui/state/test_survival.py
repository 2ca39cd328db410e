import sys

import pytest
from qgis.core import QgsApplication, QgsProject
from qgis.PyQt.QtWidgets import QDockWidget, QToolBar

import lodestone
from lodestone.plugin.project.state import has_state
from support.driving import pause
from support.layers import read_layer
from support.workbench import LENS, at, place, place_truth


def test_saving_and_reopening_restores_everything(magnetic, tmp_path):
    place_truth(magnetic, LENS)
    bench, project = magnetic.bench, QgsProject.instance()
    magnetic.choose(bench.survey_tab.regional.combo, "Level")
    magnetic.choose(bench.profile.lines, "Line L400")
    magnetic.choose_image("Model's field", "Colour")
    magnetic.choose(bench.model_tab.options.scope, "This line")
    choices, field = magnetic.session.survey.choices, magnetic.session.model.field
    assert project.write()
    assert read_layer(tmp_path / "model.gpkg")["a"].tolist() == [260]
    project.clear()
    magnetic.settle()
    assert (magnetic.curves, bench.model_tab.bodies.list.count(), has_state(project)) == (
        None,
        0,
        False,
    )

    assert project.read(str(tmp_path / "project.qgz"))
    magnetic.settle()
    assert (magnetic.session.survey.choices, magnetic.session.model.field) == (choices, field)
    assert (magnetic.curves.track.name, magnetic.curves.misfit.rms < 1e-3) == ("Line L400", True)
    assert magnetic.image_action("Model's field", "Colour").isChecked()
    assert bench.model_tab.options.scope.currentText() == "This line"
    (outlines,) = project.mapLayersByName("Body outlines")
    assert outlines.featureCount() == 1


@pytest.mark.parametrize("what", ["survey", "model", "project"])
@pytest.mark.parametrize("job", ["fit", "rasters", "fields"])
def test_removing_things_mid_run(magnetic, what, job):
    place(magnetic, "ellipsoid", 100, 50)
    bench, project = magnetic.bench, QgsProject.instance()
    if job == "fit":
        bench.model_tab.button.click()
    else:
        magnetic.plugin.toolbar.buttons[job].trigger()
    if what == "project":
        project.clear()
    else:
        project.removeMapLayer(getattr(magnetic.session, what).layer.id())
    magnetic.settle()
    assert not magnetic.session.tasks.running()
    assert (magnetic.curves is None) == (what != "model")
    assert what != "project" or not project.mapLayers()


def test_removing_the_model_mid_drag(magnetic):
    place_truth(magnetic, LENS)
    magnetic.drag_map(at(0, 0), at(300, 0), release=False)
    QgsProject.instance().removeMapLayer(magnetic.session.model.layer_id)
    magnetic.drag_map(at(300, 0), at(400, 0))
    assert not magnetic.curves.panels[0].modelled.any()


def test_unloading_mid_fit_and_loading_again(magnetic):
    place(magnetic, "ellipsoid", 100, 50)
    items = len(magnetic.canvas.scene().items())
    magnetic.bench.model_tab.button.click()
    magnetic.plugin.unload()
    pause(0.3)
    assert not magnetic.iface.findChildren((QDockWidget, QToolBar))
    assert len(magnetic.canvas.scene().items()) == items - 3  # the overlay, preview and caption
    assert QgsApplication.processingRegistry().providerById("lodestone") is None
    magnetic.plugin = lodestone.classFactory(magnetic.iface)
    magnetic.plugin.initGui()
    magnetic.settle()
    assert magnetic.curves.panels[0].modelled.any()


def test_a_newer_projects_settings_are_refused_and_kept(magnetic, tmp_path):
    project = QgsProject.instance()
    project.writeEntry("lodestone", "workbench", '{"format_version": 4}')
    project.write()
    project.read()
    magnetic.settle()
    assert magnetic.heard("newer Lodestone")
    assert project.readEntry("lodestone", "workbench")[0] == '{"format_version": 4}'


def test_without_scipy_it_says_how_to_get_it(driver, monkeypatch):
    driver.plugin.unload()
    for name in [
        name
        for name in sys.modules
        if name.startswith(("scipy", "lodestone.core", "lodestone.plugin"))
    ]:
        monkeypatch.delitem(sys.modules, name)
    monkeypatch.setitem(sys.modules, "scipy", None)
    lodestone.classFactory(driver.iface).initGui()
    assert driver.heard("install python3-scipy")
