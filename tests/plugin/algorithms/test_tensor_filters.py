"""filtergrid's source strength, tilt angle and derived components, read back from its file."""

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsProcessingException

from lodestone.core.direction import TENSOR, VECTOR
from support.layers import Log, read_raster, run
from support.physics import FIELD
from support.tensor_grid import modelled_cells, tilt_of, write_bands
from support.workbench import GROUND, LENS

TYPED = {name.upper(): value for name, value in vars(FIELD).items()}
STRENGTH, TILT = "normalised_source_strength", "tilt_angle"
GRADIENTS = {"tmi": ("tmi_n", "tmi_e", "tmi_d"), "g_d": ("g_nd", "g_ed", "g_dd")}
TRUTH = modelled_cells(
    [LENS.changed(susceptibility=3, density=900)],
    ["nss", *VECTOR, *TENSOR, *GRADIENTS, *GRADIENTS["tmi"], *GRADIENTS["g_d"]],
    GROUND + 30,
)


def filtered(tmp_path, channels, name, log=None, unit="", **parameters):
    grid = write_bands(tmp_path / "g.tif", {each: TRUTH[each] for each in channels}, unit)
    run(
        "filtergrid", log or Log(), INPUT=grid, FILTER=name, OUTPUT=tmp_path / "o.tif", **parameters
    )
    return read_raster(tmp_path / "o.tif")[name]


@pytest.mark.parametrize(("channel", "field"), [("tmi", TYPED), ("b_d", {})])
def test_the_components_and_the_strength_come_from_one_grid(tmp_path, channel, field):
    for name, unit in (("b_n", "nT"), ("b_ed", "nT/m"), (STRENGTH, "nT/m")):
        truth = TRUTH.get(name, TRUTH["nss"])
        found = filtered(tmp_path, [channel], name, **field)
        assert np.abs(found - truth).max() < 0.02 * np.abs(truth).max()
        written = gdal.Open(str(tmp_path / "o.tif"))
        assert written.GetRasterBand(1).GetUnitType() == unit
        del written


def test_the_tilt_of_a_strong_total_field(tmp_path):
    gradient = [TRUTH[name] for name in GRADIENTS["tmi"]]
    length = np.linalg.norm(gradient, axis=0)
    error = filtered(tmp_path, ["tmi"], TILT, **TYPED) - tilt_of(*gradient)
    assert np.abs(error[length > 0.01 * length.max()]).max() < 0.02 * 90


def test_measured_bands_are_used_as_they_are(tmp_path):
    assert filtered(tmp_path, TENSOR[:5], STRENGTH) == pytest.approx(TRUTH["nss"], rel=1e-5)
    tilt = tilt_of(*(TRUTH[name] for name in GRADIENTS["g_d"]))
    assert filtered(tmp_path, GRADIENTS["g_d"], TILT) == pytest.approx(tilt, abs=1e-4)


def test_what_cannot_be_derived_is_refused_and_a_low_latitude_is_doubted(tmp_path):
    for channel, given, words in (
        ("tmi", {}, "ambient field"),
        ("g_d", TYPED, "holds g_d"),
        ("tmi", TYPED | {"unit": "pT"}, "pT"),
    ):
        with pytest.raises(QgsProcessingException, match=words):
            filtered(tmp_path, [channel], STRENGTH, **given)
    log = Log()
    filtered(tmp_path, ["tmi"], "b_d", log, **TYPED | {"INCLINATION": 4})
    assert log.warned("low latitude")


def test_a_grid_that_sounds_reduced_to_the_pole_is_doubted(tmp_path):
    grid, log = write_bands(tmp_path / "area_RTP.tif", {"": TRUTH["tmi"]}), Log()
    run("filtergrid", log, INPUT=grid, FILTER=STRENGTH, OUTPUT=tmp_path / "o.tif", **TYPED)
    assert log.warned("reduced to the pole")
