"""The tutorial's tensor and walked surveys against their hidden bodies, and Canobie's grids."""

import csv
import os
from pathlib import Path

import numpy as np
import pytest
from qgis.core import QgsRectangle

from lodestone.plugin import example_tensor, example_walked
from lodestone.ui.actions.dig_export import export_dig_list
from support import shared_file
from support.driving import type_into, wait_until


def choose_survey(driver, name):
    tab = driver.bench.survey_tab
    driver.bench.show_tab(tab)
    driver.choose(tab.layer, name)
    return tab


def interpret_at(driver, x, y):
    driver.press("interpret")
    driver.click_map(x, y)
    return driver.body


def a_tensor_survey(driver, picture):
    tab = choose_survey(driver, "Synthetic tensor")
    assert "agree with: axes east, north, up" in tab.warnings.text()
    driver.press(tab.mend)
    assert tab.warnings.isHidden()
    driver.choose_image("Normalised source strength")
    truth = example_tensor.HIDDEN[0]
    body = interpret_at(driver, *np.add(example_tensor.CENTRE, (truth.east, truth.north)))
    assert body.top == pytest.approx(truth.top, abs=8)
    field = driver.session.model.field
    found, true = (np.array(each.dipole_moment(field)) for each in (body, truth))
    assert found @ true / np.linalg.norm(found) / np.linalg.norm(true) > np.cos(np.radians(5))
    picture("tensor")
    driver.choose_image("Channels side by side…")
    window = driver.bench.image_button.components
    picture("components", window)
    window.close()


def a_walked_survey(driver, picture):
    tab = choose_survey(driver, "Synthetic walked")
    driver.press(tab.correct)
    picture("lag", tab.lag_dialog)
    driver.press(tab.lag_dialog.keep)
    driver.press(tab.tie)
    driver.choose(tab.tie_dialog.source, "Walked pegs")
    picture("tie", tab.tie_dialog)
    driver.press(tab.tie_dialog.ok)
    targets = driver.bench.targets_tab
    driver.bench.show_tab(targets)
    type_into(targets.threshold, "10")
    driver.press(targets.find_button)
    driver.press(targets.fit_all)
    picture("dig_list")
    path = Path(os.environ["WALK_OUT"]) / "dig_list.csv"
    path.unlink(missing_ok=True)
    export_dig_list(driver.session, path)
    driver.settle()
    rows = list(csv.DictReader(path.read_text(encoding="utf-8-sig").splitlines()))
    places = np.array([complex(float(row["x"]), float(row["y"])) for row in rows])
    turn = np.exp(-1j * np.radians(example_walked.BEARING))
    for body in example_walked.BURIED:
        place = complex(*example_walked.ORIGIN) + turn * complex(body.east, body.north)
        nearest = np.abs(places - place).argmin()
        assert abs(places[nearest] - place) < 0.2
        assert float(rows[nearest]["depth_m"]) == pytest.approx(-body.elevation, abs=0.1)


def walk(driver, picture):
    driver.plugin.toolbar.buttons["example"].trigger()
    wait_until(lambda: driver.bench is not None and driver.curves is not None, 60)
    driver.settle()
    a_tensor_survey(driver, picture)
    a_walked_survey(driver, picture)


def canobie(driver, picture):
    """Seven clicks: Import, the file, Open, Import, the change, Interpret, the map."""
    driver.press("import")
    dialog = driver.bench.import_dialog
    dialog.file.setFilePath(str(shared_file("surveys/canobie/FSF_GNE_2p67_final.ERS")))
    dialog.flying_height.set_value(80)
    driver.press(dialog.ok)
    wait_until(lambda: driver.curves is not None)
    driver.settle()
    tab = driver.bench.survey_tab
    assert tab.mend.visibleRegion().rectCount()
    driver.press(tab.mend)
    given = driver.session.survey.delivery().conventions
    assert [given.unit_of(name) for name in given.fields] == ["E"] * 7 + ["µm/s²"]
    x, y = 471_700, 7_817_400  # a compact high
    driver.canvas.setExtent(QgsRectangle(x - 8000, y - 5000, x + 8000, y + 5000))
    driver.settle()
    body = interpret_at(driver, x, y)
    picture("canobie")
    return {"density": body.density}
