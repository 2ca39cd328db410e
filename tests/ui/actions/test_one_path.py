"""The dock and the algorithms give the same results and the same warnings."""

import numpy as np
import pytest
from qgis.core import QgsProject

from support.layers import Log, read_layer, run
from support.workbench import LENS, PLATE, magnetic_rows, open_survey, place_truth

MAGNETIC = {"LINE_FIELD": "Line", "CLEARANCE_FIELD": "RadAlt", "GROUND_FIELD": "DTM"}
MAGNETIC |= {"OBSERVED": "MAG_LEV"}
EM = {"LINE_FIELD": "line", "CLEARANCE_FIELD": "radar", "GROUND_FIELD": "dem", "REGIONAL": -1}
EM |= {f"OBSERVED_{c}": [f"EM{c}[{w}]" for w in range(16)] for c in "XZ"} | {
    "COMPONENTS": ["x", "z"]
}


def layers(driver, tmp_path):
    session = driver.session
    return {
        "INPUT": session.survey.layer,
        "BODIES": session.model.layer,
        "OUTPUT": tmp_path / "o.gpkg",
    }


@pytest.mark.parametrize(
    ("survey", "truth", "job"), [("magnetic", LENS, MAGNETIC), ("em", PLATE, EM)], ids=["mag", "em"]
)
def test_a_copy_is_the_algorithms_output(request, tmp_path, survey, truth, job):
    driver = request.getfixturevalue(survey)
    place_truth(driver, truth)
    driver.type("depth", "300")
    driver.press("copy")
    (copy,) = (v for v in QgsProject.instance().mapLayers().values() if "modelled" in v.name())
    algorithm = "aemlines" if truth.is_conductor else "magneticlines"
    expected = read_layer(run(algorithm, **job, **layers(driver, tmp_path))["OUTPUT"])
    written = read_layer(copy.source())
    assert list(written) == list(expected)
    assert ("distance" in written, "flight_dir" in written) == (True, truth.is_conductor)
    for name, values in expected.items():
        if isinstance(values, np.ndarray) and values.dtype == float:
            assert written[name] == pytest.approx(values, abs=1e-3 * np.abs(values).max()), name


def test_a_fit_checks_the_stations(driver, tmp_path):
    rows = magnetic_rows()
    open_survey(driver, tmp_path / "s.gpkg", rows)
    place_truth(driver, LENS)
    driver.type("ground", "120")
    driver.press("fit")
    run("fitmagnetic", log := Log(), **MAGNETIC, **layers(driver, tmp_path))
    (warning,) = (text for text in log.warnings if "share a datum" in text)
    assert warning in driver.bench.model_tab.card.warnings.text()
