import numpy as np
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QDialogButtonBox

from lodestone.core import AemSystem
from support.files import XYZ, geosoft_grid
from support.layers import read_layer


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
    assert driver.bench.survey_tab.grid.currentText() == "g"
