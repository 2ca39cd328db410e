"""The columns that findtargets writes for EM picks."""

import numpy as np
import pytest

from support.em_line import rows_over_conductor_and_edge
from support.layers import UTM, read_layer, run, write_layer
from support.workbench import PLATE, at


def found_in(rows, folder):
    job = {"INPUT": write_layer(folder / "s.gpkg", rows, UTM), "LINE_FIELD": "line"}
    job |= {"CLEARANCE_FIELD": "radar", "GROUND_FIELD": "dem", "SYSTEM": "geotem"}
    job |= {f"OBSERVED_{c}": [f"EM{c}[{w}]" for w in range(16)] for c in "XZ"}
    return read_layer(run("findtargets", **job, COUNT=2, OUTPUT=folder / "t.gpkg")["OUTPUT"])


def test_each_pick_has_its_line_fiducial_time_constant_and_flag(tmp_path):
    rows = rows_over_conductor_and_edge()
    rows[1][1]["radar"] = None  # A station that is left out must not shift the others.
    picks = found_in(rows, tmp_path)
    assert (list(picks["line"]), list(picks["looks_like"])) == (["L10"] * 2, [None, "cover edge"])
    east = (picks["_x"] - at(0, 0)[0]) / 0.9996
    assert picks["fiducial"] == pytest.approx(9000 + east, abs=13)
    # The manual gives a pick's time constant as good to a factor of two.
    assert 0.5 < picks["tau_ms"][0] / (1e3 * PLATE.diffusion_time() / np.pi**2) < 2


def test_a_geopackages_key_is_no_fiducial(tmp_path):
    rows = rows_over_conductor_and_edge()
    for _, row in rows:
        del row["Fiducial"]
    fiducials = np.array(found_in(rows, tmp_path)["fiducial"], dtype=float)
    assert np.isnan(fiducials).tolist() == [True, True]
