import json

import numpy as np
import pytest

from lodestone.core import AemSystem, aem_response
from lodestone.core.aem.system import read_system
from lodestone.core.formats.aem_systems.stm import NO_OFFSET_NOTE
from lodestone.core.formats.aem_systems.system_file import PRESETS, system_json
from lodestone.core.formats.aem_systems.waveform import read_waveform
from support import shared_file
from support.files import STM

PLAIN = {
    "moment": 2e5,
    "receiver_offset": [-120, 0, -45],
    "quantity": "dbdt",
    "windows": [[2e-4, 4e-4], [1e-3, 2e-3]],
    "base_frequency": 25,
    "waveform": [[-0.004, 0], [-0.001, 1], [0, 0]],
}


def over_cover(system=None, **changes):
    return aem_response([], (0, 0, 120), 0, system or AemSystem.from_dict(PLAIN | changes), 5)[0]


def test_units():
    plain = over_cover()
    assert over_cover(unit="pT/s") == pytest.approx(1e3 * plain)
    assert over_cover(unit="pV/Am^4", scale=[1, 1, -1]) == pytest.approx(
        plain * 1e3 / 2e5 * [1, 1, -1]
    )
    assert over_cover(quantity="b", unit="fT") == pytest.approx(1e6 * over_cover(quantity="B"))
    r2 = 120**2 + 45**2
    primary = 100 * 2e5 * np.array([3 * 120 * 45, 3 * 45**2 - r2]) / r2**2.5 / 0.001  # nT/s
    assert over_cover(unit="ppm")[:, ::2] == pytest.approx(1e6 * plain[:, ::2] / primary)


@pytest.mark.parametrize("name", ["megatem", "geotem", "tempest", "vtem"])
def test_presets_are_nominal_cite_a_source_and_decay_positive(name):
    system = AemSystem.read(name)
    assert "nominal" in system.name
    assert len(system.source) > 40
    response = over_cover(system)
    assert (response[:, 2] > 0).all()
    assert (response[:, 0] >= 0).all()
    assert system_json(system.to_dict()) == PRESETS[name].read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"waveform": [[-0.004, 0], [0, 1], [-0.001, 0]]}, "times must increase, but point 3"),
        ({"base_frequency": 200}, "longer than its half cycle of 0.0025 s"),
        ({"base_frequency": None}, "both waveform and base_frequency"),
        ({"waveform": [[-0.004, 0], [-0.001, 250], [0, 0]]}, "fractions of the peak"),
        ({"waveform": [[-0.004, 1], [0, 0]]}, "start and end at zero"),
        ({"windows": [[2e-4, 1e-4]]}, "window 1.*ends before it starts"),
        ({"windows": [[0.2, 0.4]]}, "times are in seconds"),
        ({"windows": [1e-3, 2e-3]}, "pairs of numbers"),
        ({"quantity": "h"}, "quantity must be"),
        ({"unit": "fT"}, "unit must be one of .* for dbdt"),
        ({"unit": "ppm", "receiver_offset": [0, 0, 0]}, "ppm needs a receiver_offset"),
        ({"reciever_offset": [0, 0, 0]}, "did you mean 'receiver_offset'"),
        ({"filters": [[3e5, 1.5]]}, "an order from 1 to 8"),
        ({"filters": [3e5, 1]}, "filters must be a list"),
        ({"loop_radius": -1}, "loop_radius must be at least 0"),
        ({"loop_radius": 9, "moment_direction": [1, 0, 0]}, "for a level loop"),
        ({"taper": "yes"}, "taper must be true or false"),
        ({"moment": None}, "lacks moment"),
        ({"format_version": 3}, "Update Lodestone"),
    ],
)
def test_refusals(change, message):
    with pytest.raises(ValueError, match=message):
        AemSystem.from_dict(PLAIN | change)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_an_stm_file_however_it_was_saved(tmp_path, encoding):
    path = tmp_path / "SMALL.STM"
    path.write_bytes(
        STM.upper()
        .replace("SMALL", "Élan")
        .replace("-0.004", "-4,0D-3")
        .replace("\n", "\r\n")
        .encode(encoding)
    )
    system = read_system(path)
    assert (system.name, system.unit, system.notes) == ("Élan", "nT/s", ())
    assert over_cover(system) == pytest.approx(over_cover(scale=[1, -1, -1]))


def test_stm_settings_that_are_not_modelled_are_reported(tmp_path):
    extra = "Boxcar\n Gain = 3"
    (tmp_path / "a.stm").write_text(
        STM.replace("Boxcar", extra).replace("TXRX_DX", "TX_PITCH = 4\nTXRX_DX")
    )
    with pytest.warns(UserWarning, match="not modelled") as caught:
        AemSystem.read(tmp_path / "a.stm")
    reported = " ".join(str(warning.message) for warning in caught)
    assert all(word in reported for word in ("Receiver.Gain = 3", "TX_PITCH = 4"))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("Time Domain", "Frequency Domain", "not frequency-domain"),
        ("NumberOfWindows = 2", "NumberOfWindows = 3", "NumberOfWindows is 3, but 2"),
        ("-0.001 2", "-0.001", "line 11: expected two numbers"),
        ("0.016 0", "0.03 1", "longer than its half cycle"),
        ("  Receiver End\n", "", "closes no open block"),
        ("Boxcar", "Boxcar\nLowPassFilter Begin\nOrder=1\nLowPassFilter End", "0 values of Cut"),
        ("-0.004 0", "File = gone.cfm", "'gone.cfm' is not beside it"),
    ],
)
def test_bad_stm_files(tmp_path, old, new, message):
    (tmp_path / "a.stm").write_text(STM.replace(old, new))
    with pytest.raises(ValueError, match=message):
        read_system(tmp_path / "a.stm")


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("-0.004,0\n-0.001,1\n0,0\n", {}),
        ("Survey 7\n\nTime (ms);Current (A)\n-4;0\n-1,0;250,5\n;\n0;0\n", {}),
        ("current\ttime_µs\n0\t-4000\n9\t-1000\n0\t0\n", {}),
        ("t I\n0 0\n3 80\n4 0\n", {"time_unit": "ms", "time_zero": 4}),
        ("-0.004 0\n-0.001 1\n0 0\n0.016 0\n0.019 -1\n0.02 0\n0.036 0\n", {}),
    ],
)
def test_a_waveform_from_a_table(tmp_path, text, options):
    (tmp_path / "Pulse.csv").write_text(text, "utf-8")
    (tmp_path / "a.json").write_text(
        json.dumps(PLAIN | {"waveform": {"file": "pulse.CSV"} | options})
    )
    assert over_cover(read_system(tmp_path / "a.json")) == pytest.approx(over_cover())


def test_json_as_people_type_it(tmp_path):
    typed = {key.title().replace("_", " "): value for key, value in PLAIN.items()} | {
        "Moment": "2,0E5"
    }
    (tmp_path / "a.json").write_text(json.dumps(typed), "utf-16")
    assert read_system(tmp_path / "a.json") == AemSystem.from_dict(PLAIN)
    (tmp_path / "a.json").write_text('{\n"moment": 1\n"unit": "nT"}')
    with pytest.raises(ValueError, match="line 3 is not valid JSON"):
        read_system(tmp_path / "a.json")


@pytest.mark.parametrize(
    ("name", "unit", "windows", "modelled"),
    [
        ("Tempest-standard", "fT", 15, (0, (), False)),
        ("Skytem-HM", "T/s", 21, (9.9975, ((3e5, 1), (4.5e5, 2)), False)),
        ("VTEM-plus-7.3ms-pulse-southernthomson", "pV/(A·m⁴)", 45, (13, (), True)),
    ],
)
def test_ga_aems_own_files(name, unit, windows, modelled):
    system = read_system(shared_file(f"formats/stm/{name}.stm"))
    assert (system.unit, len(system.windows)) == (unit, windows)
    assert (system.loop_radius, system.filters, system.taper) == modelled
    assert system.notes == (NO_OFFSET_NOTE,)
    assert (np.diff(over_cover(system)[:, 2]) < 0).all()
    assert AemSystem.from_dict(json.loads(system_json(system.to_dict()))) == system


def test_b_in_ppm_has_ga_aems_sign():
    system = read_system(shared_file("formats/stm/Spectrem-ppm.stm"))
    first = aem_response([], (0, 0, 90), 0, system, 5)[0, 0]
    assert first[::2] == pytest.approx([501_808, 280_802], rel=0.005)


def read_stm_with(tmp_path, old, new):
    (tmp_path / "a.stm").write_text(STM.replace(old, new))
    return read_system(tmp_path / "a.stm")


@pytest.mark.parametrize("quantity", ["B", "dB/dt"])
def test_a_negative_z_scaling_gives_the_delivered_polarity_once(tmp_path, quantity):
    old = STM[STM.index("dB/dt") : STM.index("ZOutputScaling = 1e9")] + "ZOutputScaling = "
    usual, negated = (
        over_cover(read_stm_with(tmp_path, old, old.replace("dB/dt", quantity) + sign))
        for sign in ("", "-")
    )
    assert (negated[:, ::2] > 0).all()
    assert negated == pytest.approx(usual)


def test_a_time_shift_is_added_to_the_windows(tmp_path):
    system = read_stm_with(tmp_path, "Boxcar", "Boxcar\n TimeShift = -2e-5")
    assert np.array(system.windows) == pytest.approx(np.array(PLAIN["windows"]) - 2e-5)
    assert system.notes == ()


def test_only_a_system_that_needs_it_has_the_second_format():
    assert AemSystem.from_dict(PLAIN).to_dict()["format_version"] == 1
    assert AemSystem.from_dict(PLAIN | {"taper": True}).to_dict()["format_version"] == 2


def test_ga_aems_frequency_domain_file_is_refused():
    with pytest.raises(ValueError, match="frequency-domain"):
        read_system(shared_file("formats/stm/Resolve-2006.stm"))


def test_cabers_recorded_waveform_agrees_with_its_simplified_one(tmp_path):
    listed = json.loads(shared_file("surveys/caber/caber_system.json").read_text())
    recorded = {
        "file": str(shared_file("surveys/caber/Caber_Waveform_Final.csv")),
        "time_unit": "ms",
        "time_zero": 5.868,  # where the recorded ramp, drawn on, meets zero
    }
    (tmp_path / "a.json").write_text(json.dumps(listed | {"waveform": recorded}))
    # The first gates feel the ramp's rounded foot, and the last the recording's drift.
    actual = over_cover(read_system(tmp_path / "a.json"))[10:-2]
    assert actual == pytest.approx(over_cover(AemSystem.from_dict(listed))[10:-2], rel=0.05)


@pytest.mark.parametrize("row", [",0.5", "#DIV/0!,0.5", "-0.003,"])
@pytest.mark.parametrize("line", [2, 3])
def test_a_damaged_row_of_a_waveform_is_never_passed_over(tmp_path, row, line):
    rows = ["time,current", "-0.004,0", "-0.001,1", "0,0"]
    rows.insert(line - 1, row)
    (tmp_path / "w.csv").write_text("\n".join(rows))
    (tmp_path / "s.json").write_text(json.dumps(PLAIN | {"waveform": "w.csv"}))
    with pytest.raises(ValueError, match=f"line {line}"):
        AemSystem.read(tmp_path / "s.json")


def test_an_unknown_key_with_text_is_named_as_unknown(tmp_path):
    (tmp_path / "s.json").write_text(json.dumps(PLAIN | {"remarks": "checked"}))
    with pytest.raises(ValueError, match="'remarks' is not a setting"):
        AemSystem.read(tmp_path / "s.json")


def test_a_recorders_offset_in_the_off_time_is_no_current(tmp_path):
    rows = [(-4, 0), (-2, 400), (0, 0), (1, -0.007), (5, -0.006), (5.1, 0.006), (15, 0)]
    path = tmp_path / "pulse.csv"
    path.write_text("time_ms,current\n" + "".join(f"{t},{i}\n" for t, i in rows))
    assert read_waveform(path)[:, 1].tolist() == [0, 1, 0, 0, 0, 0, 0]
