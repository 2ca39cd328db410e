"""EM data as contractors deliver them: Maxwell files, the loop's altimeter, and reversed signs."""

import numpy as np
import pytest
from qgis.core import QgsProcessingException, QgsVectorLayer

from checkout import ROOT
from lodestone.core import AemSystem
from lodestone.plugin.model.model_file import ModelSettings
from lodestone.plugin.setups.first_settings import first_setup, later_setup
from lodestone.plugin.survey.guessing.first_choices import guess_choices
from lodestone.plugin.survey.guessing.sample import SurveySample
from support.layers import UTM, Log, read_layer, run, write_layer
from support.maxwell import header, rows

FAULTS = ROOT / "tests" / "data" / "faults"
FORRESTANIA = ROOT.parent / "shared" / "formats" / "tem" / "Forrestania_anomally.tem"


def imported(path, folder, log=None, **options):
    output = run("importsurvey", log, INPUT=path, OUTPUT=folder / "o.gpkg", **options)["OUTPUT"]
    return read_layer(output), QgsVectorLayer(output)


def test_component_rows_are_one_em_station(tmp_path):
    out, layer = imported(FAULTS / "em_component_rows.tem", tmp_path)
    assert (len(out["_x"]), out["_x"][0], out["_y"][0]) == (6, 431200.5, 6733400.5)
    choices = guess_choices("id", SurveySample.of_layer(layer))
    fields = choices.window_fields(layer.fields().names())
    first = {letter: out[names[0]][:2].tolist() for letter, names in fields.items()}
    assert (choices.is_em, first) == (True, {"z": [64, 65], "x": [-16, -16.25]})


def test_a_headers_system_replaces_that_of_the_last_survey(tmp_path):
    (tmp_path / "a.tem").write_text(header() + rows())
    _, layer = imported(tmp_path / "a.tem", tmp_path)
    setup = later_setup(layer, ModelSettings(system=AemSystem.read("vtem")), None)
    assert setup.settings.system == AemSystem.read(tmp_path / "a.tem")
    heights = (setup.choices.elevation, setup.choices.clearance, setup.choices.clearance_is_guess)
    assert heights == (("field", "LEVEL"), ("field", "TXHT"), False)


@pytest.mark.skipif(not FORRESTANIA.exists(), reason="needs the shared files")
def test_forrestania_is_told_of_its_times_heights_and_eastings(tmp_path):
    log = Log()
    out, layer = imported(FORRESTANIA, tmp_path, log)
    assert (len(out["_x"]), out["EMZ_09"][0], "EMZ_10" in out) == (294, 0.5, False)
    for words in ("times, which are all 0", "LEVEL holds no heights", "ten times too large"):
        assert words in " ".join(log.warnings)
    setup = first_setup(layer, ModelSettings())
    assert (setup.settings.system, setup.choices.clearance_is_guess) == (None, True)
    assert not {"moment", "waveform"} & setup.choices.header_system["values"].keys()
    with pytest.raises(QgsProcessingException, match="choose EAST_tenth"):
        run("importsurvey", INPUT=FORRESTANIA, CRS="EPSG:28350", OUTPUT="memory:")
    (tmp_path / "mended").mkdir()
    mended = {"CRS": "EPSG:28350", "X_FIELD": "EAST_tenth", "Y_FIELD": "NORTH"}
    assert imported(FORRESTANIA, tmp_path / "mended", **mended)[0]["_x"][0] == 748400


def test_the_loop_flies_at_its_own_altimeters_height(tmp_path):
    out, layer = imported(FAULTS / "em_bird_clearance.csv", tmp_path)
    choices = guess_choices("id", SurveySample.of_layer(layer))
    assert (choices.elevation, choices.clearance_is_guess) == (None, False)
    assert (out[choices.clearance[1]] + out[choices.ground[1]])[:2].tolist() == [338, 339]


@pytest.mark.parametrize(
    ("heights", "expected"),
    [
        ({"radar": 82, "radar_bird": 38, "dem": 300}, (None, "radar_bird", "dem")),
        ({"RadAlt": 82, "Bird_Radar": 38, "dem": 300}, (None, "Bird_Radar", "dem")),
        ({"radar": 82, "radarb": 38, "gps_z": 382, "elev": 300}, (None, "radarb", "elev")),
        ({"radar": 82, "radarb": 38, "gps_z": 382}, (None, "radarb", 0)),
        ({"radar": 82, "radarb": 38, "gps_z": 382, "gps_z_tx": 338}, ("gps_z_tx", "radarb", None)),
        ({"radar": 82, "alt_bird": 338, "dem": 300}, (None, "radar", "dem")),
    ],
)
def test_the_helicopters_heights_are_passed_over(heights, expected):
    values = {name: np.full(9, float(height)) for name, height in heights.items()}
    windows = [f"SFz[{number}]" for number in range(7)]
    choices = guess_choices("id", SurveySample([*values, *windows], values))
    guessed = (choices.elevation, choices.clearance, choices.ground)
    assert tuple(each and each[1] for each in guessed) == expected


def test_reversed_fields_give_what_their_negatives_do(tmp_path):
    fields = {"pitch": 6.0, "nose_down": -6.0, "up": -45.0, "below": 45.0, "roll": 3.0}
    stations = [((500_000 + 50 * n, 7e6), fields) for n in range(3)]
    sphere = {"kind": "conductor", "depth": 150, "ground": 0, "radius": 50, "conductivity": 5}
    common = {
        "INPUT": write_layer(tmp_path / "s.gpkg", stations, UTM),
        "BODIES": write_layer(tmp_path / "b.gpkg", [((500_050, 7e6), sphere)], UTM),
        "RECEIVER_ROLL_FIELD": "roll",
    } | {"SYSTEM": "megatem", "ELEVATION": 120, "CONDUCTANCE": 2, "WINDOWS": "9"}

    def modelled(pitch, up, *reversed_fields):
        chosen = {"RECEIVER_PITCH_FIELD": pitch, "RECEIVER_UP_FIELD": up}
        chosen["REVERSED_FIELDS"] = list(reversed_fields)
        out = read_layer(run("aemlines", OUTPUT=tmp_path / "o.gpkg", **common, **chosen)["OUTPUT"])
        return np.array([out[f"mod_{letter}_09"] for letter in "xyz"])

    right = modelled("pitch", "up")
    np.testing.assert_array_equal(modelled("nose_down", "below", "nose_down", "below"), right)
    assert not np.allclose(modelled("nose_down", "up"), right, rtol=0.01)
    with pytest.raises(QgsProcessingException, match="'below', which is not chosen"):
        modelled("pitch", "up", "below")
