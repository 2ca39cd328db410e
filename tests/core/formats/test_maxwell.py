"""Maxwell .tem files: their stations, and the system in their headers."""

import numpy as np
import pytest

from lodestone.core import AemSystem, aem_response
from lodestone.core.formats.aem_systems.maxwell_system import maxwell_system
from lodestone.core.formats.line_data.open_survey import open_survey
from support.maxwell import NAMES, header, row, rows


@pytest.fixture
def read(tmp_path):
    def read(text, name="line.tem"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        file = open_survey(tmp_path / name)
        (block,) = file.blocks()
        return dict(zip((column.name for column in file.columns), block)), file

    return read


@pytest.fixture
def stated(read):
    return lambda **changes: maxwell_system(read(header(**changes) + rows())[1])


@pytest.mark.parametrize(
    "body",
    [
        rows(range(1), "Z") + rows(range(1, 4), "XZ"),
        rows(range(1, 4), "X") + rows(range(4), "z"),
        rows(range(4), "Z") + "LINE:100\n" + rows(range(3, 0, -1), "X").replace(" 420", " 420.0"),
    ],
    ids=["by station", "in blocks", "in blocks of opposite order"],
)
def test_components_merge_in_flight_order(read, body):
    table, file = read(header() + body)
    assert table["EAST"].tolist() == [431200, 431210, 431220, 431230]
    assert table["EMZ_02"].tolist() == [50, 50.5, 51, 51.5]
    np.testing.assert_array_equal(table["EMX_01"], [np.nan, 201, 202, 203])
    assert file.warnings() == ["1 station has no X component, which is NULL there."]


def test_each_line_block_has_its_own_name_and_height(read):
    text = header() + rows(range(2)) + header(LINE="0954", TXHT=40) + rows(range(2))
    table, _ = read(
        text + "/ CH1 of X is noisy\n/Units: see report\nLINE: T9\n" + rows(range(1)), "lines.txt"
    )
    assert table["line"] == ["100", "100", "0954", "0954", "T9"]
    assert table["TXHT"].tolist() == [35, 35, 40, 40, 40]


def test_a_repeated_reading_is_another_station(read):
    table, _ = read(header() + rows([0]) + rows([0]).replace(" 100 ", " 99 "))
    assert (table["EMZ_01"].tolist(), table["EMX_01"].tolist()) == ([100, 99], [200, 200])


def test_dummies_are_null_and_an_empty_window_is_left_out_with_its_time(read):
    table, file = read(header(NULL=-1) + "1 2 3 0 Z * * 4\n2 2 3 1 Z 8 * -1\n")
    assert [name for name in table if name.startswith("EM")] == ["EMZ_01", "EMZ_03"]
    np.testing.assert_array_equal([table["EMZ_01"], table["EMZ_03"]], [[np.nan, 8], [4, np.nan]])
    assert maxwell_system(file).values["windows"] == [[0.0004, 0.0006], [0.0016, 0.0024]]


@pytest.mark.parametrize(
    ("rest", "message"),
    [
        (header(UNITS="(pT)") + rows(), "mixes systems: UNITS"),
        (header(BFREQ=30) + rows(), "mixes systems: BFREQ is 25 and 30"),
        ("/TIMES(ms)=1,2,3\n", "Line 16 .* TIMES differs"),
        (NAMES.replace("LEVEL ", ""), "columns differ"),
        (row(5, "Z").replace("Z", "A"), "component 'A'"),
        (row(5, "Z").replace("420 ", ""), "Line 16 .* 7 values where 8"),
    ],
)
def test_what_cannot_be_one_survey_is_refused(read, rest, message):
    with pytest.raises(ValueError, match=message):
        read(header() + rows() + rest)


@pytest.mark.parametrize(
    "times",
    [
        "/TIMES(ms)=0.5,1.0, &\n2.0\n/TIMESWIDTH(us)=200,400,800\n",
        "/TIMESSTART(ms)=0.4,0.8,1.6 &\n/TIMESEND(ms)=0.6,1.2,2.4\n",
    ],
)
def test_a_complete_header_is_a_system(tmp_path, times):
    (tmp_path / "a.tem").write_text(header(times) + rows())
    system = AemSystem.read(tmp_path / "a.tem")
    assert system.windows == ((0.0004, 0.0006), (0.0008, 0.0012), (0.0016, 0.0024))
    assert system.waveform == ((-0.007, 0), (-0.005, 1), (-0.001, 1), (0, 0))
    assert (system.moment, system.base_frequency, system.unit) == (200 * 4 * 500, 25, "nT/s")
    assert system.receiver_offset == (0, 0, 0)


@pytest.mark.parametrize(
    ("unit", "per_nanotesla_per_second"),
    [
        ("(pT/s)", 1e3),
        ("(nT/As)", 1 / 200),
        ("(nV/Am2)", 1 / 200),
        ("(µV/A)", 1e-3 * 100 / 200),  # A coil of 100 m² gives 100 nV for each nT/s.
        ("(pV/Am^4)", 1e3 / (200 * 4 * 500)),
        ("(fV/(A.m4))", 1e6 / (200 * 4 * 500)),
    ],
)
def test_the_model_comes_out_in_the_files_unit(stated, unit, per_nanotesla_per_second):
    plain, other = (
        aem_response([], (0, 0, 35), 90, AemSystem.from_dict(stated(UNITS=each).values), 5)[..., 2]
        for each in ("(nT/s)", unit)
    )
    assert (plain > 0).all()
    np.testing.assert_allclose(other, plain * per_nanotesla_per_second)


def test_a_b_field_and_a_towed_bird(stated):
    values = stated(UNITS="fT", ABTYPE="TOWEDBIRD", HSEP=120, VSEP=45).values
    assert (values["quantity"], values["unit"]) == ("b", "fT")
    assert values["receiver_offset"] == [-120, 0, -45]


def test_windows_timed_from_the_start_of_the_ramp(stated):
    values = stated(TIMINGMARK=6).values
    assert values["waveform"][-2:] == [[0, 1], [0.001, 0]]
    assert "2 of the windows start in the on-time" in values["notes"][0]


@pytest.mark.parametrize(
    ("changes", "missing"),
    [
        ({"times": "/TIMES(ms)=0.5,1,2\n"}, "window widths"),
        ({"times": "/TIMES(ms)=0.5,1\n"}, "each of the 3 windows"),
        ({"TURNOFF": None}, "turn-off ramp"),
        ({"BFREQ": 30}, "half a cycle at 30 Hz"),
        ({"WAVEFORM": "HALFSINE"}, "HALFSINE"),
        ({"TXAREA": None}, "moment"),
        ({"UNITS": "(counts)"}, "counts is not known"),
        ({"UNITS": "(uV/A)", "RXAREAZ": -1}, "coil's area"),
        ({"ABTYPE": "TOWEDBIRD"}, "receiver's offset"),
    ],
)
def test_what_a_header_lacks_is_named(stated, changes, missing):
    (named,) = stated(**changes).missing
    assert missing in named
