import numpy as np
from qgis.core import QgsCoordinateReferenceSystem
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QDialogButtonBox, QTextBrowser

from lodestone.core import AemSystem
from support.files import XYZ, geosoft_grid
from support.layers import UTM, read_layer
from support.workbench import magnetic_rows


def test_the_system_dialog(em, tmp_path):
    em.press(em.bench.survey_tab.em.edit)
    dialog = em.bench.survey_tab.em.dialog
    ok = dialog.buttons.button(QDialogButtonBox.StandardButton.Ok)
    QTest.keyClicks(dialog.tables["windows"], "oops ")
    assert (ok.isEnabled(), "row 1" in dialog.message.text()) == (False, True)
    for _ in "oops ":
        QTest.keyClick(dialog.tables["windows"], Qt.Key.Key_Backspace)
    (tmp_path / "w.csv").write_text("time,current\n-4,0\n-1,300\n0,0\n")
    dialog.load_waveform(tmp_path / "w.csv")
    dialog.vectors["receiver_offset"][0].stepBy(-1)
    dialog.save(tmp_path / "own.json")
    em.press(ok)
    system = em.session.model.settings.system
    assert (system.waveform, system.receiver_offset) == (
        ((-0.004, 0), (-0.001, 1), (0, 0)),
        (-130, 0, -45),
    )
    assert AemSystem.read(tmp_path / "own.json") == system


def test_importing_with_a_preview(driver, tmp_path):
    (tmp_path / "lines.xyz").write_text(XYZ)
    driver.press("import")
    dialog = driver.bench.import_dialog
    dialog.file.setFilePath(str(tmp_path / "lines.xyz"))
    guessed = (dialog.x_field.value(), dialog.y_field.value(), dialog.crs.crs().authid())
    assert guessed == ("Easting", "Northing", "EPSG:28354")
    assert [dialog.table.item(row, 2).text() for row in range(3)] == ["-12.5", "NULL", "14.25"]
    driver.press(dialog.ok)
    assert driver.session.survey.data.line_names == ["0954", "9010."]
    assert read_layer(tmp_path / "lines.gpkg")["Mag"][0] == -12.5

    driver.press("import")
    dialog = driver.bench.import_dialog
    (tmp_path / "bad.csv").write_text("x,y\n1,2\n3\n4,5\n")
    dialog.file.setFilePath(str(tmp_path / "bad.csv"))
    assert (dialog.ok.isEnabled(), "Line 3" in dialog.message.text()) == (False, True)
    (tmp_path / "g.grd").write_bytes(geosoft_grid(np.ones((3, 4))))
    dialog.file.setFilePath(str(tmp_path / "g.grd"))
    driver.press(dialog.ok)
    tab = driver.bench.survey_tab
    assert (tab.layer.currentText(), tab.ground.combo.findText("Raster: g") > 0) == ("lines", True)


def test_an_import_keeps_the_chosen_crs_and_shows_the_true_stations(driver, tmp_path):
    rows = [f"{x},{y},{x - 5},{y - 5},{values['MAG_LEV']}" for (x, y), values in magnetic_rows()]
    rows[9:11] = ["0,0,0,0,1", "500000,7556000,500000,7556000,-9999"]
    (tmp_path / "s.csv").write_text("easting,northing,x,y,tmi\n" + "\n".join(rows))
    driver.canvas.setDestinationCrs(QgsCoordinateReferenceSystem(UTM))
    driver.press("import")
    dialog = driver.bench.import_dialog
    dialog.file.setFilePath(str(tmp_path / "s.csv"))
    dialog.crs.setCrs(QgsCoordinateReferenceSystem(UTM))
    for column in ("x", "easting"):
        driver.choose(dialog.x_field, column)
    driver.press(dialog.ok)
    assert driver.session.survey.layer.crs().authid() == UTM
    assert driver.canvas.extent().height() < 5000
    assert "no reading, and are left out: feature 11" in driver.bench.survey_tab.warnings.text()


def test_a_long_message_is_shown_whole(magnetic):
    magnetic.session.notices.warn("Words that need several lines. " * 9)
    magnetic.settle()
    browser = magnetic.iface.messageBar().currentItem().findChild(QTextBrowser)
    assert browser.minimumHeight() > 3 * browser.fontMetrics().height()
