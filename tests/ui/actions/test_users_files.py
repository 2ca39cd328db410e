"""Nothing that the user made is replaced, and nothing is lost on the way."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsProject,
    QgsRasterLayer,
    QgsVectorLayer,
)
from qgis.PyQt.QtWidgets import QFileDialog, QMessageBox, QPushButton
from qgis.PyQt.QtXml import QDomDocument

from lodestone.plugin.example import build_example
from lodestone.plugin.files.layers import open_vector
from lodestone.ui.project import project_files
from support.driving import wait_until
from support.layers import UTM, files_in, read_layer, read_raster, write_layer, write_raster
from support.workbench import LENS, TMI, at, magnetic_rows, open_survey, open_survey_as, place_truth


@pytest.fixture
def answers(monkeypatch):
    """The questions that are asked, each of which gets the answer in `reply`."""

    class Asked(list):
        reply = QMessageBox.StandardButton.No

    asked = Asked()
    monkeypatch.setattr(QMessageBox, "question", lambda *a: asked.append(a[2]) or asked.reply)
    return asked


@pytest.fixture(params=["linux", "windows"])
def either_system(request):
    if request.param == "windows":
        request.getfixturevalue("windows")


def named(name):
    (layer,) = QgsProject.instance().mapLayersByName(name)
    return layer


def paste_style(source, target):
    document = QDomDocument()
    source.exportNamedStyle(document)
    target.importNamedStyle(document)


def test_our_style_on_a_users_layer_does_not_make_it_ours(magnetic, tmp_path):
    (own := tmp_path / "own").mkdir()
    square = "POLYGON ((0 0, 9 0, 9 9, 0 0))"
    users = {
        "Body outlines": open_vector(write_layer(own / "g.gpkg", [(square, {"a": 1})], UTM), "g"),
        "Modelled tmi": QgsRasterLayer(write_raster(own / "o.tif", np.eye(3), *at(0, 0), 9, UTM)),
        "survey, modelled": open_vector(write_layer(own / "h.gpkg", [(at(0, 0), {})], UTM), "h"),
    }
    project = QgsProject.instance()
    project.addMapLayers(users.values())
    place_truth(magnetic, LENS)
    for button in ("rasters", "copy"):
        magnetic.press(button)
    for name, layer in users.items():
        paste_style(named(name), layer)
        project.removeMapLayer(named(name))
    before = files_in(own)
    magnetic.type("depth", "300")
    for button in ("rasters", "copy"):
        magnetic.press(button)
    assert files_in(own) == before
    assert all(named(name) is not layer for name, layer in users.items())


def test_our_style_does_not_let_a_users_scratch_layer_close_unasked(magnetic):
    scratch = QgsProject.instance().addMapLayer(QgsVectorLayer(f"Polygon?crs={UTM}", "s", "memory"))
    place_truth(magnetic, LENS)
    paste_style(named("Body outlines"), scratch)
    magnetic.settle()
    skipped = [v.customProperty("skipMemoryLayersCheck") for v in (named("Body outlines"), scratch)]
    assert list(map(bool, skipped)) == [True, False]


def test_a_result_layer_that_is_pointed_at_other_data_is_no_longer_ours(magnetic, tmp_path):
    place_truth(magnetic, LENS)
    magnetic.press("rasters")
    observed = write_raster(tmp_path / "observed.tif", np.eye(3), *at(0, 0), 9, UTM)
    named("Modelled tmi").setDataSource(observed, "observed", "gdal")
    magnetic.press("rasters")
    assert (read_raster(observed)[""] == np.eye(3)).all()


def test_a_pasted_style_does_not_make_a_users_field_ours(driver, tmp_path):
    first = open_survey(driver, tmp_path / "a.shp", magnetic_rows())
    place_truth(driver, LENS)
    driver.press("fields")
    second = open_vector(write_layer(tmp_path / "b.shp", magnetic_rows(residual=7), UTM), "b")
    paste_style(first, QgsProject.instance().addMapLayer(second))
    driver.settle()
    driver.choose(driver.bench.survey_tab.layer, "b")
    driver.press("fields")
    out = read_layer(tmp_path / "b.shp")
    assert (set(out["residual"]), "residual_2" in out) == ({7}, True)


def test_results_are_replaced_again_and_again(driver, tmp_path, either_system):
    """The map is drawn meanwhile, which keeps the files open."""
    survey = open_survey(driver, tmp_path / "s.shp", magnetic_rows())
    place_truth(driver, LENS)
    copy = tmp_path / "model_stations.gpkg"
    holes = write_layer(tmp_path / "holes.gpkg", [(at(0, 0), {"eoh": 300})], UTM)
    for depth in ("400", "300", "250"):
        driver.type("depth", depth)
        for button in ("rasters", "copy", "fields"):
            driver.press(button)
        if depth == "300":
            gdal.VectorTranslate(str(copy), holes, accessMode="update")
            QgsProject.instance().addMapLayer(named("Modelled tmi").clone()).setName("duplicate")
    for layer in (survey, named("s, modelled")):
        assert [row["mod_tmi"] for row in layer.getFeatures()] == pytest.approx(TMI, abs=0.01)
        assert read_layer(layer.source())["mod_tmi"] == pytest.approx(TMI, abs=0.01)
    assert read_layer(f"{copy}|layername=holes")["eoh"].tolist() == [300]
    assert np.max(read_raster(tmp_path / "model_grid.tif")["tmi"]) == pytest.approx(TMI.max(), 0.1)
    assert named("duplicate").source() == named("Modelled tmi").source()
    assert [file.name for file in tmp_path.iterdir() if file.name.startswith(".")] == []


def test_the_record_survives_moving_the_projects_folder(magnetic, tmp_path, tmp_path_factory):
    place_truth(magnetic, LENS)
    magnetic.press("rasters")
    project = QgsProject.instance()
    assert project.write()
    project.clear()
    moved = shutil.copytree(tmp_path, tmp_path_factory.mktemp("elsewhere") / "moved")
    before = (tmp_path / "model_grid.tif").read_bytes()
    assert project.read(str(moved / "project.qgz"))
    magnetic.settle()
    magnetic.session.model.select(magnetic.session.model.entries[0].id)
    magnetic.settle()
    magnetic.type("depth", "400")
    magnetic.press("rasters")
    assert named("Modelled tmi").source() == str(moved / "model_grid.tif")
    assert (tmp_path / "model_grid.tif").read_bytes() == before


@pytest.mark.parametrize("name", ["s.gpkg", "s.shp", "memory"])
def test_rows_that_a_filter_hides_keep_their_results(driver, tmp_path, name):
    layer = open_survey_as(driver, tmp_path, name, magnetic_rows())
    place_truth(driver, LENS)
    rows = driver.bench.survey_tab.magnetic.channels.rows
    driver.choose(rows[1][0], "b_d")
    driver.press("fields")
    driver.choose(rows[1][0], "Remove")
    layer.setSubsetString("\"Line\" = 'L0'")
    wait_until(lambda: (data := driver.session.survey.data) and len(data.stations) == 81)
    driver.type("susceptibility", "0")
    driver.press("fields")
    layer.setSubsetString("")
    shown = np.array([row["Line"] == "L0" for row in layer.getFeatures()])
    assert [row["mod_tmi"] for row in layer.getFeatures()] == pytest.approx(TMI * ~shown, abs=0.01)
    assert [isinstance(row["mod_b_d"], float) for row in layer.getFeatures()] == (~shown).tolist()


def test_changing_the_observed_field_during_a_write(driver, tmp_path):
    rows = magnetic_rows(other=5) * 60
    open_survey(driver, tmp_path / "s.gpkg", rows)
    place_truth(driver, LENS)
    driver.plugin.toolbar.buttons["fields"].trigger()
    wait_until(lambda: any(tmp_path.glob("s.gpkg-*")) or not driver.session.tasks.running("fields"))
    driver.choose(driver.bench.survey_tab.magnetic.channels.rows[0][1], "other")
    assert driver.session.survey.data.stations.columns["other"].tolist() == [5] * len(rows)
    assert np.isfinite(read_layer(tmp_path / "s.gpkg")["mod_tmi"]).all()


def start_import(driver, source, target=None):
    if not source.exists():
        source.write_text("x,y,mag\n" + "".join(f"{i},{i % 7},{i}\n" for i in range(30_000)))
    driver.bench.import_file()
    dialog = driver.bench.import_dialog
    dialog.file.setFilePath(str(source))
    if target is not None:
        dialog.target.setFilePath(str(target))
    dialog.ok.click()
    return dialog


def test_an_import_replaces_no_file_unasked(magnetic, tmp_path, answers):
    block = write_layer(tmp_path / "block.gpkg", [((0, 0), {"kept": 1})], UTM)
    start_import(magnetic, tmp_path / "a.csv", tmp_path / "block.v2")
    magnetic.settle()
    assert (len(read_layer(tmp_path / "block.v2.gpkg")["mag"]), answers) == (30_000, [])
    dialog = start_import(magnetic, tmp_path / "a.csv", tmp_path / "block")
    magnetic.settle()
    assert (read_layer(block)["kept"].tolist(), dialog.isVisible(), len(answers)) == ([1], True, 1)
    answers.reply = QMessageBox.StandardButton.Yes
    magnetic.press(dialog.ok)
    assert len(read_layer(block)["mag"]) == 30_000


@pytest.mark.parametrize("ending", [".gpkg", ".json", ".png"])
def test_no_dialog_replaces_a_file_that_it_did_not_ask_about(
    em, tmp_path, answers, monkeypatch, ending
):
    em.press(em.bench.survey_tab.em.edit)
    save = {
        ".gpkg": em.bench.new_model,
        ".json": em.bench.survey_tab.em.dialog._ask_save,
        ".png": em.bench.profile._ask_to_export,
    }[ending]
    (kept := tmp_path / f"block{ending}").write_text("kept")
    for typed in ("block.v2", "block"):
        chosen = str(tmp_path / typed)
        monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_, chosen=chosen: (chosen, ""))
        save()
    assert (kept.read_text(), (tmp_path / f"block.v2{ending}").exists()) == ("kept", True)
    assert len(answers) == 1


def test_imports_run_side_by_side(magnetic, tmp_path):
    for name in ("#3 block", "#3 block", "(old) mag"):
        start_import(magnetic, tmp_path / f"{name}.csv")
    magnetic.settle()
    for name in ("#3 block", "#3 block_2", "(old) mag"):
        assert (named(name).featureCount(), named(name).crs().isValid()) == (30_000, False)


def test_the_first_save_offers_to_move_what_is_in_the_profile(
    driver, tmp_path, monkeypatch, either_system
):
    profile, folder, project = tmp_path / "profile", tmp_path / "work", QgsProject.instance()
    monkeypatch.setattr(project_files, "profile_folder", lambda: profile)
    project.setFileName("")
    open_survey(driver, tmp_path / "survey.gpkg", magnetic_rows())
    place_truth(driver, LENS)
    driver.press("rasters")
    folder.mkdir()
    named("Modelled tmi").setCrs(QgsCoordinateReferenceSystem("EPSG:28354"))
    (folder / "model.gpkg").write_text("someone's")
    assert project.write(str(folder / "p.qgz"))
    (button,) = driver.iface.messageBar().currentItem().findChildren(QPushButton)
    driver.press(button)
    assert (folder / "model.gpkg").read_text() == "someone's"
    assert not (profile / "model.gpkg").exists()
    driver.session.model.select(driver.session.model.entries[0].id)
    driver.settle()
    driver.type("depth", "400")

    project.clear()
    shutil.rmtree(profile, ignore_errors=True)
    assert project.read(str(folder / "p.qgz"))
    driver.settle()
    assert driver.curves.misfit.rms < 1e-3
    assert named("Modelled tmi").crs().authid() == "EPSG:28354"
    driver.press("rasters")
    assert Path(named("Modelled tmi").source()) == folder / "model_grid.tif"
    assert Path(named("survey").source()).parent == tmp_path


def test_a_project_keeps_its_model_though_the_working_folder_has_another(
    magnetic, tmp_path, monkeypatch
):
    place_truth(magnetic, LENS)
    example = build_example(tmp_path / "example")
    project = QgsProject.instance()
    monkeypatch.chdir(example.parent)
    assert project.write()
    monkeypatch.chdir(tmp_path)
    for path in (project.fileName(), build_example(tmp_path / "second")):
        assert project.read(str(path))
        magnetic.settle()
        assert Path(magnetic.session.model.layer.source()).parent == Path(path).parent
