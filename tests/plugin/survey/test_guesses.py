"""What a survey's fields are taken for, from their names and their values."""

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter1d

from lodestone.core.formats.line_data.survey import ReadOptions
from lodestone.plugin.crs import crs_from
from lodestone.plugin.importing.survey_import import SurveyImport
from lodestone.plugin.survey.guessing.first_choices import guess_choices
from lodestone.plugin.survey.guessing.sample import SurveySample
from support import shared_file

COUNT = 900
RANDOM = np.random.default_rng(3)
HILLS = 150 * gaussian_filter1d(RANDOM.normal(size=COUNT), 20) + 4 * gaussian_filter1d(
    RANDOM.normal(size=COUNT), 2
)
WAVES = 40 * np.sin(np.arange(COUNT) / 9)
WINDOWS = {f"emz_{number:02d}": WAVES for number in range(1, 9)}


def flown(level, clearance):
    """The sensor, the clearance and the ground, of an aircraft that follows only the long hills."""
    ground = level + HILLS
    sensor = gaussian_filter1d(ground, 60) + clearance
    return sensor.round(2), (sensor - ground).round(2), ground.round(2)


def guessed(columns, step=7.0, size=20_000):
    along = np.arange(COUNT) % 300
    x = 5e5 + step * np.where(np.arange(COUNT) // 300 % 2, 299 - along, along)
    y = 7e6 + np.arange(COUNT) // 300 * 20 * step
    crs = crs_from("EPSG:32754")
    return guess_choices(
        "id", SurveySample.of_columns(list(columns), list(columns.values()), x, y, crs, size)
    )


def heights(choices):
    return tuple(
        each and each[1] for each in (choices.elevation, choices.clearance, choices.ground)
    )


@pytest.mark.parametrize("level", [12, 350, 1800])
@pytest.mark.parametrize(
    "names",
    [
        ("Alt", "Height", "DEM"),
        ("Height", "Alt", "Elevation"),
        ("GPS_Z", "altitude", "elevation"),
        ("z", "radar", "elev"),
        ("column_5", "column_6", "column_7"),
    ],
)
def test_the_two_heights_that_add_up_to_the_third(names, level):
    columns = dict(sorted(zip(names, flown(level, 45))))
    assert heights(guessed(columns)) == (None, *names[1:])


@pytest.mark.parametrize("level", [12, 350])
@pytest.mark.parametrize("name", ["elevation", "Alt", "Height [m]"])
def test_one_height_beside_a_clearance_is_told_by_its_smoothness(name, level):
    sensor, clearance, ground = flown(level, 60)
    assert heights(guessed({name: ground, "radalt": clearance})) == (None, "radalt", name)
    assert heights(guessed({name: sensor, "radalt": clearance})) == (name, "radalt", None)


@pytest.mark.parametrize("level", [12, 350])
def test_one_height_beside_the_ground(level):
    sensor, clearance, ground = flown(level, 60)
    assert heights(guessed({"height": clearance, "dtm": ground})) == (None, "height", "dtm")
    assert heights(guessed({"height": sensor, "dtm": ground})) == ("height", None, "dtm")


def test_an_em_surveys_alt_is_its_loops_clearance():
    _, clearance, ground = flown(280, 40)
    assert heights(guessed({"ELEVATION": ground, "ALT": clearance} | WINDOWS)) == (
        None,
        "ALT",
        "ELEVATION",
    )
    assert heights(guessed({"ALT": clearance} | WINDOWS)) == (None, "ALT", 0)


def test_a_radar_altimeter_in_feet():
    sensor, clearance, ground = flown(350, 60)
    choices = guessed({"gps_alt": sensor, "radalt": clearance / 0.3048, "dem": ground})
    assert (choices.unit, choices.ground_unit) == ("feet", "metres")


@pytest.mark.parametrize(
    "name",
    [
        "surveys/tempest/Tempest-AusAEM-2020.dfn Tx_Elevation Tx_Height DTM",
        "formats/csv/WI_Magnetics.csv Alt Height DEM",
        "formats/gdf2/Example_AeroMag_MuppetTown_2009.dfn GPS_HT RAD_ALT DEM",
    ],
)
def test_real_heights_without_their_names(name):
    path, sensor, clearance, ground = name.split()
    importing = SurveyImport(shared_file(path), ReadOptions())
    columns = dict(zip(importing.fields.names(), importing.sample))
    values = [columns[each] for each in (ground, sensor, clearance)]
    nowhere = np.arange(len(values[0])) * 10.0
    names = ["column_1", "column_2", "column_3"]
    sample = SurveySample.of_columns(names, values, nowhere, nowhere, crs_from(None))
    assert heights(guess_choices("id", sample)) == (None, "column_3", "column_1")


@pytest.mark.parametrize(
    ("columns", "step", "size", "clearance"),
    [
        ({}, 7, 20_000, 80),
        ({}, 0.2, 3000, 1),
        ({}, 5, 600, 1),
        ({"Station": np.arange(COUNT) * 1.0}, 12.5, 3000, 1),
        ({"time (s)": np.arange(COUNT) * 2.0}, 2.5, 3000, 1),
        ({"time (s)": np.arange(COUNT) * 0.2}, 1.6, 3000, 20),
        ({"time (s)": np.arange(COUNT) * 0.1}, 7, 20_000, 80),
    ],
)
def test_the_assumed_clearance_suits_the_survey(columns, step, size, clearance):
    choices = guessed(columns | {"Altitude [m]": 300 + HILLS, "nT": 50_000 + WAVES}, step, size)
    assert heights(choices) == ("Altitude [m]", clearance, None)
    assert (choices.clearance_is_guess, choices.observed) == (True, {"tmi": "nT"})


@pytest.mark.parametrize(
    ("columns", "observed"),
    [
        ({"nT": 50_000 + WAVES, "cor-nT": 0 * WAVES}, {"tmi": "nT"}),
        ({"nT": 50_000 + WAVES, "cor-nT": WAVES}, {"tmi": "cor-nT"}),
        ({"mag_raw": 50_000 + WAVES, "mag_lev": np.nan * WAVES}, {"tmi": "mag_raw"}),
        ({"Base_Mag": 50_000 + WAVES, "Field [nT]": 50_000 + WAVES}, {"tmi": "Field [nT]"}),
        ({"fid": 50_000.0 + np.arange(COUNT), "F": 50_000 + WAVES}, {"tmi": "F"}),
        ({"FreeAirAnomaly": WAVES, "BouguerAnomaly": WAVES}, {"g_d": "BouguerAnomaly"}),
        ({"gravity_anomaly": WAVES}, {"g_d": "gravity_anomaly"}),
        ({"anomaly (mGal)": WAVES}, {"g_d": "anomaly (mGal)"}),
        ({"Bouguer_Anom": WAVES, "Mag_Anom": WAVES}, {"tmi": "Mag_Anom"}),
    ],
)
def test_the_observed_field(columns, observed):
    assert guessed(columns).observed == observed


def test_a_file_with_no_header():
    line = 1010.0 + 10 * (np.arange(COUNT) // 300)
    columns = [line, np.arange(COUNT) * 1.0, flown(300, 80)[0], WAVES]
    choices = guessed({f"column_{number}": each for number, each in enumerate(columns, start=3)})
    assert (choices.line_field, choices.elevation[1]) == ("column_3", "column_5")
    assert choices.observed == {"tmi": "column_6"}
