"""findtargets, and fittargets with other kinds than dipoles."""

import numpy as np
import pytest

from lodestone.plugin.drilling.hole_rows import read_holes
from lodestone.plugin.files.read.table import Table
from lodestone.plugin.targets.target_rows import read_targets
from support import shared_file
from support.layers import TYPED_FIELD, UTM, Log, csv_layer, read_layer, run, write_layer
from support.workbench import (
    GROUND,
    LENS,
    PLATE,
    TWINS,
    at,
    em_rows,
    magnetic_rows,
    rows_over,
    write_grid,
)

HEIGHTS = {"CLEARANCE_FIELD": "RadAlt", "GROUND_FIELD": "DTM", "LINE_FIELD": "Line"}
WALK = {"OBSERVED": "anomaly_nt", "ELEVATION": 0.5}
WALK_FIELD = {"INTENSITY": 52270, "INCLINATION": 62, "DECLINATION": -20}


def places(layer):
    return np.column_stack([layer["_x"], layer["_y"]])


@pytest.fixture
def walked(tmp_path):
    """The walked survey's parameters, with its first five targets."""
    survey = WALK | {"INPUT": csv_layer(shared_file("surveys/ground/ground_survey.csv"), "x", "y")}
    run("findtargets", **survey, **WALK_FIELD, COUNT=5, OUTPUT=tmp_path / "t.gpkg")
    return survey | {"TARGETS": tmp_path / "t.gpkg"}


def test_ordnance_is_found_and_fitted_with_no_setting(walked, tmp_path):
    """The three are those of the survey's baseline. Its lines are 0.5 m apart."""
    targets = read_layer(walked["TARGETS"])
    known = np.array([(25.1, 6.5), (52.05, 16.2), (19.6, 15.8)])
    assert targets["rank"].tolist() == [1, 2, 3, 4, 5]
    assert places(targets)[:3] == pytest.approx(known, abs=0.25)
    fitted = read_layer(run("fittargets", **walked, OUTPUT=tmp_path / "o.gpkg")["OUTPUT"])
    assert fitted["name"].tolist() == ["T1", "T2", "T3", "T4", "T5"]
    assert set(fitted["kind"]) == {"dipole"}
    assert places(fitted)[:3] == pytest.approx(known, abs=0.25)


@pytest.mark.parametrize(
    ("given", "radius"),
    [({}, 2), ({"RADIUS": 3}, 2), ({"RADIUS": 4}, 4), ({"FIT_RADIUS": 3}, 3)],
)
def test_an_empty_fit_radius_or_the_released_3_takes_each_targets_own(tmp_path, given, radius):
    survey = write_layer(tmp_path / "s.gpkg", magnetic_rows(), UTM)
    targets = write_layer(tmp_path / "t.gpkg", [(at(9000, 0), {"fit_radius": 2.0})], UTM)
    job = {"INPUT": survey, "OBSERVED": "MAG_LEV", "TARGETS": targets} | HEIGHTS | TYPED_FIELD
    fitted = read_layer(run("fittargets", **job, **given, OUTPUT=tmp_path / "o.gpkg")["OUTPUT"])
    assert f"within {radius} m" in fitted["status"][0]


@pytest.mark.parametrize("output", ["o.gpkg", "TEMPORARY_OUTPUT"])
def test_cancelling_keeps_the_targets_that_are_done(walked, tmp_path, output):
    log = Log(cancel_at=45)
    output = tmp_path / output if output.endswith("gpkg") else output
    run("fittargets", log, **walked, PLAIN=True, OUTPUT=output)
    (said,) = (text for text in log.warnings if "Cancelled after 2 of 5" in text)
    kept = read_layer(said.rpartition(" in ")[2].rstrip("."))
    assert kept["active"].tolist() == [True, True, False, False, False]
    assert kept["status"][2:].tolist() == ["cancelled"] * 3


def test_a_lens_is_found_on_lines_and_in_a_grid_and_fitted_once(tmp_path):
    survey = {
        "INPUT": write_layer(tmp_path / "s.gpkg", magnetic_rows(), UTM),
        "OBSERVED": "MAG_LEV",
    }
    for name, job in (("lines", survey), ("grid", {"GRID": write_grid(tmp_path / "g.tif")})):
        found = read_layer(run("findtargets", **job, OUTPUT=tmp_path / f"{name}.gpkg")["OUTPUT"])
        assert places(found)[0] == pytest.approx(at(0, 0), abs=LENS.a)
    listed = [
        (at(0, 50), {"name": "=1+1", "fit_radius": 800.0}),
        (at(9000, 0), {"fit_radius": 9.0}),
    ]
    listed.append((at(30, 0), {"fit_radius": 800.0}))
    job = (
        survey | HEIGHTS | TYPED_FIELD | {"TARGETS": write_layer(tmp_path / "t.gpkg", listed, UTM)}
    )
    fitted = read_layer(
        run("fittargets", **job, KIND="ellipsoid", OUTPUT=tmp_path / "o.gpkg")["OUTPUT"]
    )
    assert fitted["active"].tolist() == [True, False, False]
    assert fitted["depth"][0] == pytest.approx(GROUND - LENS.elevation, rel=0.02)
    assert fitted["dip"][0] == pytest.approx(LENS.dip, abs=3)
    assert "No station" in fitted["status"][1]
    assert "same body as '=1+1'" in fitted["status"][2]
    holes = read_layer(
        run("planholes", BODIES=tmp_path / "o.gpkg", OUTPUT=tmp_path / "h.gpkg")["OUTPUT"]
    )
    assert holes["chance"].tolist() == [pytest.approx(0.98, abs=0.01)]


@pytest.mark.slow
def test_a_conductor_is_found_and_fitted(tmp_path):
    job = {"INPUT": write_layer(tmp_path / "s.gpkg", em_rows(), UTM), "LINE_FIELD": "line"}
    job |= {"CLEARANCE_FIELD": "radar", "GROUND_FIELD": "dem"}
    job |= {f"OBSERVED_{c}": [f"EM{c}[{w}]" for w in range(16)] for c in "XZ"}
    run("findtargets", **job, SYSTEM="geotem", COUNT=1, OUTPUT=tmp_path / "t.gpkg")
    assert places(read_layer(tmp_path / "t.gpkg"))[0] == pytest.approx(at(0, 0), abs=210)
    job |= {"TARGETS": tmp_path / "t.gpkg", "OUTPUT": tmp_path / "o.gpkg"}
    with pytest.raises(Exception, match="KIND does not suit the data"):
        run("fittargets", **job)
    fitted = read_layer(run("fittargets", **job, KIND="conductor")["OUTPUT"])
    assert fitted["depth"][0] == pytest.approx(GROUND - PLATE.elevation, rel=0.15)


def test_one_line_is_refused_and_quiet_ground_gives_an_empty_list(tmp_path):
    line = write_layer(tmp_path / "l.gpkg", magnetic_rows()[:81], UTM)
    with pytest.raises(Exception, match="cover an area"):
        run("findtargets", INPUT=line, OBSERVED="MAG_LEV", OUTPUT=tmp_path / "o.gpkg")
    survey = write_layer(tmp_path / "s.gpkg", magnetic_rows(level=7.0), UTM)
    run("findtargets", log := Log(), INPUT=survey, OBSERVED="level", OUTPUT=tmp_path / "o.gpkg")
    assert log.warned("No anomaly stands out")
    assert not len(read_layer(tmp_path / "o.gpkg")["rank"])


@pytest.mark.parametrize("read", [read_holes, read_targets])
def test_a_row_that_qgis_drops_from_a_list_is_noticed(tmp_path, read):
    (tmp_path / "l.csv").write_text("x,y,azimuth,dip,length\n1,2,0,60,99\nabout 3,4,0,60,99\n")
    with pytest.raises(ValueError, match="QGIS left 1 rows out"):
        read(Table.of(csv_layer(tmp_path / "l.csv", "x", "y", UTM)))


def test_spikes_are_not_targets(tmp_path):
    rows = rows_over([LENS], noise=0.5)
    for index in (100, 101, 650):
        rows[index][1]["MAG_LEV"] += 5000
    survey = {"INPUT": write_layer(tmp_path / "s.gpkg", rows, UTM), "OBSERVED": "MAG_LEV"}
    found = places(read_layer(run("findtargets", **survey, OUTPUT=tmp_path / "t.gpkg")["OUTPUT"]))
    assert found[0] == pytest.approx(at(0, 0), abs=LENS.a)
    assert all(np.hypot(*(found - rows[index][0]).T).min() > 150 for index in (100, 650))


@pytest.mark.slow
def test_interpreted_targets_get_a_row_for_each_body_and_holes_that_hit(tmp_path):
    listed = [(at(-130, 20), {"name": "twins"}), (at(9000, 0), {"name": "far"})]
    job = HEIGHTS | TYPED_FIELD | {"TARGETS": write_layer(tmp_path / "t.gpkg", listed, UTM)}
    job |= {"INPUT": write_layer(tmp_path / "s.gpkg", rows_over(TWINS, 0.5), UTM)}
    run("fittargets", **job, OBSERVED="MAG_LEV", KIND="interpret", OUTPUT=tmp_path / "o.gpkg")
    fitted = read_layer(tmp_path / "o.gpkg")
    assert fitted["name"].tolist() == ["twins", "twins.2", "far"]
    assert fitted["active"].tolist() == [True, True, False]
    assert fitted["models"][0].startswith("two pipes")
    assert places(fitted)[:2] == pytest.approx(np.array([at(-140, 0), at(140, 0)]), abs=15)
    run("planholes", BODIES=tmp_path / "o.gpkg", OUTPUT=tmp_path / "h.gpkg")
    holes = read_layer(tmp_path / "h.gpkg")
    assert holes["body"].tolist() == ["twins", "twins.2"]
    assert holes["chance"].min() > 0.85


def test_a_target_where_nothing_stands_out_gets_its_best_body_and_no_chance(tmp_path):
    job = HEIGHTS | TYPED_FIELD | {"INPUT": write_layer(tmp_path / "s.gpkg", rows_over([], 1), UTM)}
    job |= {"TARGETS": write_layer(tmp_path / "t.gpkg", [(at(0, 0), {"fit_radius": 500.0})], UTM)}
    run("fittargets", **job, OBSERVED="MAG_LEV", KIND="pipe", OUTPUT=tmp_path / "o.gpkg")
    fitted = read_layer(tmp_path / "o.gpkg")
    assert fitted["active"].tolist() == [True]
    assert "out from the background" in fitted["status"][0]
    run("planholes", BODIES=tmp_path / "o.gpkg", OUTPUT=tmp_path / "h.gpkg")
    assert "No chance is given" in read_layer(tmp_path / "h.gpkg")["status"][0]
