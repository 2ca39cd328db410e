"""fitsurveys, and planholes with drilled holes, read back from their files."""

import json

import numpy as np
import pytest
from qgis.core import QgsProcessingException

from lodestone.plugin.model.rows import stored_values
from support.drill_tables import DENSITY, gravity_rows, logged, write_hole_tables
from support.layers import UTM, Log, read_layer, run, write_layer
from support.physics import FIELD
from support.workbench import GROUND, LENS, at, rows_over

IN_FIELD = {"field": list(vars(FIELD).values())}
WALKED = {"observed": {"g_d": "bouguer"}, "clearance": 1}


def model_of(folder, body, **columns):
    row = {"kind": body.kind, "name": "lens"} | stored_values(body, GROUND) | columns
    return write_layer(folder / "model.gpkg", [(at(body.east, body.north), row)], UTM)


def holes_in(folder, holes):
    paths = map(str, write_hole_tables(folder, holes))
    return dict(zip(("HOLES", "HOLE_SURVEYS", "INTERVALS"), paths), BODY_IS="Lith = BIF")


@pytest.fixture
def job(tmp_path):
    return {
        "INPUTS": [write_layer(tmp_path / "mag.gpkg", rows_over([LENS], 1), UTM)],
        "SETUPS": json.dumps([IN_FIELD]),
        "FREE": "depth, c, susceptibility",
        "STARTS": 1,
        "OUTPUT": tmp_path / "fitted.gpkg",
    }


def test_magnetics_and_gravity_are_fitted_together_over_one_ground(job, tmp_path):
    job["INPUTS"].append(write_layer(tmp_path / "gravity.gpkg", gravity_rows(), UTM))
    job |= {"SETUPS": json.dumps([IN_FIELD, WALKED]), "FREE": "depth, susceptibility, density"}
    start = LENS.lowered(40).changed(density=300)
    results = run("fitsurveys", BODIES=model_of(tmp_path, start), **job)
    fitted = read_layer(results["OUTPUT"])
    assert (*fitted["depth"], *fitted["density"]) == pytest.approx((250, DENSITY), rel=0.02)
    magnetic, gravity = (each["channels"] for each in json.loads(results["MISFITS"]))
    assert (magnetic["tmi"]["rms"], gravity["g_d"]["rms"]) == pytest.approx((1, 0.005), rel=0.15)


def test_an_intercept_fixes_the_thickness_and_its_row_problems_are_logged(job, tmp_path):
    holes = holes_in(tmp_path, [logged("DD1", 0, 0), logged("DD2", 300, 0)])
    with open(holes["INTERVALS"], "a", encoding="utf-8") as file:
        file.write("DD3,0,10,SCH,3\n")
    start = LENS.changed(c=20, susceptibility=0.9)
    results = run("fitsurveys", log := Log(), BODIES=model_of(tmp_path, start), **job, **holes)
    assert read_layer(results["OUTPUT"])["c"] == pytest.approx(LENS.c, abs=2)
    assert log.warned("row 6 refers to DD3, which has no collar")
    assert "Drilled holes: 1 hit the body, 1 barren." in log.infos


def test_a_measured_value_in_the_model_is_honoured_and_a_locked_body_is_kept(job, tmp_path):
    start = LENS.changed(c=20, susceptibility=0.9)
    bodies = model_of(tmp_path, start, measured="susceptibility=0.25+-0.0001")
    fitted = read_layer(run("fitsurveys", BODIES=bodies, **job)["OUTPUT"])
    assert fitted["susceptibility"] == pytest.approx(0.25, abs=0.002)
    (tmp_path / "locked").mkdir()
    with pytest.raises(QgsProcessingException, match="locked"):
        run("fitsurveys", BODIES=model_of(tmp_path / "locked", start, locked=1), **job)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"SETUPS": "[{}, {}]"}, "one object for each of 1 surveys"),
        ({"SETUPS": "{oops"}, "SETUPS is not JSON"),
        ({"SETUPS": '[{"height": 3}]'}, "'height' is not among"),
        ({"SETUPS": '[{"observed": {"tmi": "nope"}}]'}, "nope|observed fields"),
        ({"BODY_IS": "Fe < 3"}, "BODY_IS is written as"),
        ({"BODY_IS": "Lith = GOLD"}, "No interval"),
        ({"HOLES": None}, "need the collars"),
    ],
)
def test_bad_input_is_named_and_writes_nothing(job, tmp_path, changes, words):
    job |= holes_in(tmp_path, [logged("DD1", 0, 0)]) | changes
    with pytest.raises(QgsProcessingException, match=words):
        run("fitsurveys", BODIES=model_of(tmp_path, LENS), **job)
    assert not job["OUTPUT"].exists()


def entry_of(planned):
    """The place where a planned hole enters the lens, in true metres."""
    east, north = (np.array([*planned["_x"], *planned["_y"]]) - at(0, 0)) / 0.9996
    hole = logged("", east, north, *planned["azimuth"], *planned["dip"], *planned["length"])
    return hole.at(hole.intercepts[0][0]), hole


def test_a_planned_hole_passes_through_avoids_a_drilled_one_and_meets_a_depth(tmp_path):
    job = {"BODIES": model_of(tmp_path, LENS), "OUTPUT": tmp_path / "holes.gpkg"}
    entry, first = entry_of(read_layer(run("planholes", **job)["OUTPUT"]))
    assert first.intercepts[0][1] < first.length - 1
    drilled = holes_in(tmp_path, [first.changed(name="DH1")])
    second = read_layer(run("planholes", **job, **drilled)["OUTPUT"])
    assert list(second["name"]) == ["DH2"]
    assert np.linalg.norm(entry_of(second)[0] - entry) > 40
    deep, _ = entry_of(read_layer(run("planholes", DEPTH=280, **job)["OUTPUT"]))
    assert deep[2] == pytest.approx(GROUND - 280, abs=10)
