"""What the dock asks about an EM system: a header's gaps, a time zero, and the signs of fields."""

import dataclasses

import numpy as np
import pytest
from qgis.core import QgsProject
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QDialogButtonBox

from checkout import ROOT
from lodestone.core import AemSystem
from lodestone.plugin.project.state import read_state, write_state
from lodestone.ui.dialogs.system_dialog import SystemDialog
from support.driving import type_into
from support.maxwell import header, rows

CABER = ROOT.parent / "shared" / "surveys" / "caber"
OK = QDialogButtonBox.StandardButton.Ok


def test_a_header_with_no_offset_is_completed_and_then_a_field_is_reversed(driver, tmp_path):
    (tmp_path / "a.tem").write_text(header(ABTYPE="TOWEDBIRD") + rows(range(8)))
    driver.press("import")
    importing = driver.bench.import_dialog
    importing.file.setFilePath(str(tmp_path / "a.tem"))
    assert "does not give the receiver's offset" in importing.message.text()
    driver.press(importing.ok)
    group, session = driver.bench.survey_tab.em, driver.session
    assert session.model.settings.system is None
    assert "does not give the receiver's offset" in driver.bench.survey_tab.warnings.text()

    assert not driver.bench.survey_tab.interpret.isEnabled()
    driver.press(group.complete)
    assert not group.dialog.buttons.button(OK).isEnabled()
    type_into(group.dialog.vectors["receiver_offset"][0], "-20")
    driver.press(group.dialog.buttons.button(OK))
    system = session.model.settings.system
    assert (system.moment, system.receiver_offset) == (400_000, (-20, 0, 0))
    assert driver.curves.panels[-1].observed[0, :2].tolist() == [100, 101]

    combo = group.geometry_fields["receiver_forward"]
    driver.choose(combo, "TXHT")
    driver.choose(combo, "TXHT, sign reversed")
    assert combo.currentText() == "TXHT, sign reversed"
    sensors = session.survey.data.sensors
    flight = session.runs.run().flight(sensors, np.full(8, 90.0))
    assert flight.geometry.receiver_offset[0].tolist() == [-35] * 8
    assert driver.bench.starting_values("aemlines")["REVERSED_FIELDS"] == ["TXHT"]
    write_state(QgsProject.instance(), session.setups.state())
    stored = read_state(QgsProject.instance()).shown.choices
    assert stored.without_layers(["gone"]) == session.survey.choices


@pytest.fixture
def dialog(qtbot, qgis_app):
    dialog = SystemDialog(AemSystem.read("vtem"))
    qtbot.addWidget(dialog)
    return dialog


def test_a_waveform_timed_from_its_start_is_moved_to_the_windows_clock(dialog, tmp_path):
    (tmp_path / "w.csv").write_text("time (ms),current\n0,0\n4,300\n6,0\n16,0\n")
    dialog.load_waveform(tmp_path / "w.csv")
    np.testing.assert_allclose(dialog.system.waveform[:3], [(-0.006, 0), (-0.002, 1), (0, 0)])
    assert "end of its turn-off, at 6 ms" in dialog.warnings.text()
    type_into(dialog.time_zero, "0")
    assert dialog.system.waveform[:3] == ((0, 0), (0.004, 1), (0.006, 0))
    assert "Most windows lie in the on-time" in dialog.warnings.text()
    assert "set Time zero to 6 ms" in dialog.warnings.text()
    type_into(dialog.time_zero, "5.95")
    assert (dialog.system.waveform[2], dialog.warnings.text()) == ((0.00005, 0), "")


def test_windows_that_are_timed_from_the_pulses_start_keep_their_clock(dialog, tmp_path):
    pulse = {
        "waveform": [(0, 0), (0.002, 1), (0.004, 0)],
        "windows": [(0.001, 0.002), (0.005, 0.006)],
    }
    dialog.show_system(dataclasses.replace(dialog.system, **pulse))
    (tmp_path / "w.csv").write_text("time (ms),current\n0,0\n2,300\n4.1,0\n")
    dialog.load_waveform(tmp_path / "w.csv")
    assert (dialog.system.waveform[0], dialog.time_zero.value()) == ((0, 0), 0)


def test_an_empty_waveform_has_no_time_zero(dialog):
    dialog.tables["waveform"].selectAll()
    QTest.keyClicks(dialog.tables["waveform"], " ")
    assert not dialog.time_zero.isEnabled()


@pytest.mark.skipif(not CABER.exists(), reason="needs the shared files")
def test_cabers_own_waveform(dialog):
    dialog.show_system(AemSystem.read(CABER / "caber_system.json"))
    dialog.load_waveform(CABER / "Caber_Waveform_Final.csv")
    # The file's ramp falls 184 A each ms, and passes 16.92 A at 5.776 ms.
    assert dialog.time_zero.value() == pytest.approx(5.776 + 16.92 / 184, abs=0.01)
    assert not dialog.system.mostly_on_time
