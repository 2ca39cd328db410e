"""What users stored in each format. The files in data/format_* are never written again."""

import datetime
import json
import shutil

import pytest
from qgis.core import QgsProject

from checkout import ROOT
from lodestone.core import AemSystem, AmbientField
from lodestone.plugin.files.survey_notes import SurveyNotes
from lodestone.ui.report.title_block import TitleBlock
from support.layers import read_layer, run
from support.workbench import FIELD as FIELD_2

ROCK = {"susceptibility": 0.3, "remanence": 2, "rem_inc": -40, "rem_dec": 170, "density": 500}
ANISOTROPY = {"k2": 0.2, "k3": 0.1, "k_strike": 10, "k_dip": 70, "k_rake": 15}
AXIS = {"azimuth": 30, "plunge": 40}
BODIES = {
    "ellipsoid": ROCK
    | ANISOTROPY
    | {"a": 90, "b": 60, "c": 30, "strike": 20, "dip": 50, "rake": 5, "demagnetize": False},
    "pipe": ROCK
    | {
        "radius": 50,
        "inner_radius": 20,
        "length": None,
        "azimuth": 30,
        "plunge": 80,
        "demagnetize": False,
    },
    "dipole": AXIS | {"moment": 1e5, "polarizability": 200, "length": 12},
    "splinter": AXIS | {"moment": 2e5, "length": 25},
    "shell": {"radius": 10, "inner_radius": 9, "susceptibility": 300},
    "conductor": {"radius": 70, "conductivity": 6, "strike": 10, "dip": 65},
}
FIELD = AmbientField(51000, -55, 6)
SYSTEM = {
    "name": "Stored",
    "moment": 1e6,
    "base_frequency": 25,
    "waveform": [(-0.004, 0), (-0.002, 1), (0, 0)],
    "windows": [(0.0002, 0.0004), (0.001, 0.002)],
    "receiver_offset": (-120, 0, 45),
    "quantity": "dbdt",
    "unit": "ppm",
    "scale": (1, 1, -1),
}
FLAT_FACED = {
    "My dyke": {"width": 20, "strike_length": 400, "height": 300, "strike": 20, "dip": 70},
    "My prism": {"vertices": ((-50, -40), (60, -30), (0, 70)), "height": 200, "plunge": 80},
}
PLATE = {"strike_length": 400, "dip_extent": 200, "strike": 10, "dip": 65, "rake": 5} | {
    "conductivity_thickness": 80,
    "thickness": 4,
}
OF_SYSTEM_2 = {"loop_radius": 13, "filters": [(300_000, 1)], "taper": True}


@pytest.fixture
def stored(tmp_path):
    return shutil.copytree(ROOT / "tests" / "data" / "format_1", tmp_path / "stored")


def test_a_project_opens_whole_with_its_model(driver, stored):
    assert QgsProject.instance().read(str(stored / "project.qgs"))
    driver.settle()
    model, choices = driver.session.model, driver.session.survey.choices
    assert [entry.row.name for entry in model.entries] == [f"My {kind}" for kind in BODIES]
    for entry, values in zip(model.entries, BODIES.values()):
        assert {name: getattr(entry.body, name) for name in values} == values
        assert (entry.row.ground, entry.body.elevation) == (200, -50)
    assert (model.settings.field, model.settings.conductance) == (FIELD, 1.5)
    assert model.settings.system == AemSystem(**SYSTEM)
    assert (choices.observed, choices.regional) == ({"tmi": "MAG_LEV"}, 0)
    assert (choices.clearance, choices.ground) == (("field", "RadAlt"), ("field", "DTM"))
    assert driver.curves.track.name == "Line L200"
    assert driver.image_action("Model's field", "Colour").isChecked()
    assert driver.bench.model_tab.options.scope.currentText() == "This line"


def test_the_algorithms_read_the_model(driver, stored):
    run("bodyproperties", BODIES=stored / "model.gpkg", OUTPUT=stored / "o.gpkg")
    out = read_layer(stored / "o.gpkg")
    assert out["kind"].tolist() == list(BODIES)
    assert out["volume"][0] == pytest.approx(4.18879 * 90 * 60 * 30)
    assert out["depth_to_top"][-1] == 180


def test_a_system_file(stored):
    assert AemSystem.read(stored / "system.json") == AemSystem(**SYSTEM)


def test_a_project_moves_to_the_current_format_only_when_it_is_saved(driver, stored):
    before, project = (stored / "model.gpkg").read_bytes(), QgsProject.instance()
    assert project.read(str(stored / "project.qgs"))
    driver.settle()
    opened = driver.session.setups.state()
    assert not driver.session.model.layer.isModified()
    assert (stored / "model.gpkg").read_bytes() == before
    assert opened.shown.settings.field_is_guess is False
    assert project.write()
    assert project.read()
    driver.settle()
    assert driver.session.setups.state() == opened
    assert len(project.mapLayersByName("Body outlines")) == 1
    assert read_layer(stored / "model.gpkg")["_metadata"]["LODESTONE_FORMAT_VERSION"] == "3"


def test_format_1s_unmarked_guess_of_the_field_is_recognised(driver, stored):
    today = AmbientField.igrf(141, -22.1, 0, min(datetime.date.today(), datetime.date(2030, 1, 1)))
    text = (stored / "project.qgs").read_text()
    (stored / "project.qgs").write_text(
        text.replace(json.dumps(vars(FIELD)), json.dumps(vars(today)))
    )
    assert QgsProject.instance().read(str(stored / "project.qgs"))
    driver.settle()
    assert (driver.session.model.field, driver.session.model.settings.field_is_guess) == (
        today,
        True,
    )


@pytest.fixture
def stored_2(driver, tmp_path):
    folder = shutil.copytree(ROOT / "tests" / "data" / "format_2", tmp_path / "stored")
    assert QgsProject.instance().read(str(folder / "project.qgs"))
    driver.settle()
    return folder


def test_format_2_opens_whole(driver, stored_2):
    session = driver.session
    bodies = {entry.row.name: entry.body for entry in session.model.entries}
    assert list(bodies) == ["T1", "My dyke", "My prism"]
    for name, values in FLAT_FACED.items():
        assert {key: getattr(bodies[name], key) for key in values} == values
    settings = session.model.settings
    assert (settings.field, settings.conductance, settings.cover_depth) == (FIELD_2, 1.5, 12)
    assert settings.system == AemSystem(**SYSTEM, **OF_SYSTEM_2)
    assert AemSystem.read(stored_2 / "system.json") == settings.system
    choices = session.survey.choices
    assert (choices.observed, choices.clearance) == ({"tmi": "MAG_LEV"}, ("field", "RadAlt"))
    assert SurveyNotes.of(session.survey.layer).choices["ground"] == ["field", "DTM"]
    assert session.targets.targets[0].row.verdict == "accepted"
    (hole,) = session.holes.entries
    assert (hole.row.name, session.holes.settings.least_dip) == ("DH1", 55)
    outlook = session.holes.outlooks(hole.row, hole.hole)[0]
    assert (len(outlook.prospect.samples), outlook.forecast.chance > 0.9) == (64, True)


def test_format_3_opens_whole(driver, tmp_path):
    folder = shutil.copytree(ROOT / "tests" / "data" / "format_3", tmp_path / "stored")
    project = QgsProject.instance()
    assert project.read(str(folder / "project.qgs"))
    driver.settle()
    session = driver.session
    lens, plate = session.model.entries
    assert (lens.row.name, plate.row.name, plate.row.is_locked) == ("T1", "My plate", True)
    assert {name: getattr(plate.body, name) for name in PLATE} == PLATE
    known = [lens.row.values[name] for name in ("measured", "bounds")]
    assert known == ["susceptibility=0.3+-0.05", "dip=20..80"]

    kept = session.fits.kept(lens)
    assert (kept.is_stale, len(kept.samples), len(kept.survey_lines)) == (False, 64, 2)
    assert [project.mapLayer(key).name() for key in session.joint.ticked()] == ["gravity"]
    hits = {each.name: bool(each.intercepts) for each in session.drilled.results()}
    assert hits == {"DD1": True, "DD2": False, "DH2": False}
    planned = session.holes.entries[0]
    assert session.holes.outlooks(planned.row, planned.hole)[0].forecast.chance > 0.9

    (target,) = session.targets.targets
    assert (target.row.verdict, session.targets.latest_outcome(target) is None) == (
        "accepted",
        False,
    )
    image = session.images.settings
    assert (set(image.filters), image.stretched) == (
        {"reduction_to_pole", "vertical_derivative"},
        True,
    )
    assert driver.bench.profile.true_scale.isChecked()
    assert TitleBlock.of(project) == ("An author", "A client", "")
