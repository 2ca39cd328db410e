"""Dykes and prisms from a body layer, through the algorithms and back to a file."""

import json

import numpy as np
import pytest
from qgis.core import QgsProcessingException

from lodestone.core import Prism, Tabular, forward
from support.layers import TYPED_FIELD, UTM, read_layer, run, write_layer
from support.physics import FIELD
from support.workbench import EAST, NORTH, at

DYKE = {"width": 30, "strike_length": 900, "height": 400, "strike": 20, "dip": 30}
ROCK = {"susceptibility": 0.05}


def ring(sides, radius):
    turns = np.arange(sides) * 2 * np.pi / sides
    return radius * np.column_stack([np.sin(turns), np.cos(turns)])


def job_for(folder, vertices, rough):
    truth = [
        Tabular(east=-400, north=0, elevation=-100, **DYKE, **ROCK),
        Prism(east=400, north=0, elevation=-120, vertices=vertices, height=300, **ROCK),
    ]
    tmi = forward(truth, (EAST, NORTH, 80), FIELD)["tmi"]
    stations = [(at(east, north), {"tmi": each}) for east, north, each in zip(EAST, NORTH, tmi)]
    typed = "; ".join(f"{east:.6f} {north:.6f}" for east, north in rough)
    prism = {"kind": "Prism", "depth": 120, "vertices": typed, "height": 300, "free": "vertices"}
    dyke = {"kind": "tabular", "depth": 100, "free": "dip"} | DYKE
    bodies = [(at(-400, 0), dyke | ROCK), (at(400, 0), prism | ROCK)]
    return TYPED_FIELD | {
        "INPUT": write_layer(folder / "s.gpkg", stations, UTM),
        "BODIES": write_layer(folder / "b.gpkg", bodies, UTM),
        "OBSERVED": "tmi",
        "ELEVATION": 80,
    }


@pytest.mark.parametrize("ending", ["gpkg", "geojson"])
def test_fitted_vertices_are_written_and_read_again(tmp_path, ending):
    job = job_for(tmp_path, ring(4, 200), ring(4, 160))
    fitted = run("fitmagnetic", PLAIN=True, STARTS=1, OUTPUT=tmp_path / f"f.{ending}", **job)
    job |= {"BODIES": fitted["OUTPUT"]}
    assert run("magneticlines", OUTPUT=tmp_path / "o.gpkg", **job)["RMS"] < 0.01
    again = run("fitmagnetic", PLAIN=True, STARTS=1, OUTPUT=tmp_path / "g.gpkg", **job)
    out = read_layer(again["OUTPUT"])
    for column in ("vertices", "lo_vertices", "hi_vertices"):
        assert json.loads(out[column][1]) == pytest.approx(ring(4, 200), abs=0.1)
    assert out["lo_k_thickness"][0] == pytest.approx(0.05 * 15, rel=0.01)
    properties = run(
        "bodyproperties", BODIES=job["BODIES"], OUTPUT=tmp_path / "p.gpkg", **TYPED_FIELD
    )
    assert read_layer(properties["OUTPUT"])["thickness"][0] == pytest.approx(15, rel=0.01)


def test_a_shapefile_is_not_left_to_cut_an_outline_short(tmp_path):
    job = job_for(tmp_path, ring(20, 200), ring(20, 200)) | {"FREE": "depth"}
    with pytest.raises(QgsProcessingException, match="would cut vertices short"):
        run("fitmagnetic", PLAIN=True, STARTS=1, OUTPUT=tmp_path / "f.shp", **job)
    assert not (tmp_path / "f.shp").exists()
