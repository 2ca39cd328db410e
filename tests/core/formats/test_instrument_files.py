"""Tables as instruments and inversion codes write them."""

import numpy as np
import pytest

from lodestone.core import AmbientField
from lodestone.core.formats.aem_systems.waveform import read_waveform
from lodestone.core.formats.stated_crs import column_crs
from lodestone.core.formats.typed_crs import typed_crs
from support.files import read_all


@pytest.fixture
def read(tmp_path):
    def of(text, name="a.txt"):
        (tmp_path / name).write_text(text)
        return read_all(tmp_path / name)

    return of


def test_names_joined_by_any_number_of_dashes(read):
    columns, _ = read("/---LINE---STATION--TILTY-TEMP---DUR-REJ\n3.0 10.0 -1.5 0.2 60 0\n")
    assert list(columns) == ["LINE", "STATION", "TILTY", "TEMP", "DUR", "REJ"]


@pytest.mark.parametrize("between", ["\t", ",", ";"])
@pytest.mark.parametrize("mark", ["", "#"])
def test_rows_that_omit_their_last_cells(read, between, mark):
    text = f"{mark}x y depth mag grav\n1 2 30\n2 2 31 5.5\n3 2 32 6.5\n4 2  7.5"
    columns, file = read(text.replace(" ", between))
    assert (columns["depth"], columns["mag"]) == ([30, 31, 32, None], [None, 5.5, 6.5, 7.5])
    assert columns["grav"] == [None] * 4
    assert file.warnings() == [
        "4 rows have fewer values than there are names; the last ones are NULL."
    ]


def test_between_spaces_only_aligned_rows_may_end_early(read):
    text = "   x    y   mag  note\n" + " 1.0  2.0  10.5     7\n" * 3 + " 3.0  2.0  11.5\n" * 2
    assert read(text)[0]["note"] == [7, 7, 7, None, None]
    with pytest.raises(ValueError, match="Line 7 .* has 3 values where 4"):
        read(text + " 3.0  2.0           7\n")


def test_one_short_row_of_a_csv_may_have_lost_a_cell(read):
    with pytest.raises(ValueError, match="Line 3 .* SKIP_BAD_ROWS"):
        read("x,y,alt,mag\n1,2,3,4\n2,2,4\n3,2,3,4\n")


@pytest.mark.parametrize(
    "text",
    [
        "48210.5,1.2\n48211.5,1.3\n$GPGGA,101500,4712.3,N,01124.1,E,1,09\n48212.5,1.2\n48212.5,1.2\n",
        "M 48210.5 1.2\nM 48211.5 1.3\nP 47.2 11.4 612 9\nM 48212.5 1.2\nM 48212.5 1.2\n",
    ],
)
def test_skipping_is_never_advised_where_it_would_lose_the_positions(read, text):
    with pytest.raises(ValueError, match="Export it from the .* position") as error:
        read(text)
    assert "SKIP" not in str(error.value)


def test_padded_measurements_are_numbers_and_codes_are_text(read):
    columns, _ = read(
        "x,y,nT,sats,station,job,crew\n0431200,5233400,048210,09,0012,0954,07\n"
        "0431210,5233400,048190,11,0013,0954,07\n0431220,5233400,048250,08,0014,0954,07\n"
    )
    assert [values[0] for values in columns.values()] == [
        431200,
        5233400,
        48210,
        9,
        "0012",
        "0954",
        "07",
    ]


def test_a_station_with_a_name_keeps_it_however_late(read):
    rows = "".join(f"{number},{number}.5,7\n" for number in range(1, 1000))
    assert read(f"Stn,x,y\n{rows}base,0.5,7\n")[0]["Stn"][-2:] == ["999", "base"]
    assert read(f"Stn,x,y\n{rows}")[0]["Stn"][-1] == 999


ROWS = "".join(f"{1200 + 25 * n}.5 8400.25 35.0 {n}.5E+01 2.5\n" for n in range(4))


@pytest.mark.parametrize(
    ("sensed", "channel"),
    [
        ("70 350 1", "tmi"),
        ("70.0 -10.0", "tmi"),
        ("90 0 1", "b_d"),
        ("0 90 1", "b_e"),
        ("45 0 1", None),
    ],
)
def test_ubc_magnetics(read, sensed, channel):
    columns, file = read(
        f"! A survey\n70 350 55000 ! field\n{sensed}\n\n4 !! count\n{ROWS}", "obs.mag"
    )
    assert file.ambient_field == AmbientField(55_000, 70, -10)
    assert columns["column_4"] == [5, 15, 25, 35]
    assert file.roles == {"x": 0, "y": 1, "elevation": 2} | ({channel: 3} if channel else {})
    assert bool(file.warnings()) == (channel is None)


def test_ubc_gravity_is_known_by_its_count_or_its_name(read):
    assert read(f"4\n{ROWS}")[1].roles["g_d"] == 3
    assert read(f"2019\n{ROWS}")[1].roles == {}
    assert read(f"5\n{ROWS}", "a.grv")[1].warnings() == [
        "The header specifies 5 stations, but there are 4."
    ]


@pytest.mark.parametrize(
    "text",
    [
        "time_ms,current,dBdt\n-4,0,5\n-3,200,0\n-1,200,-5\n0,0,0\n",
        "n;volts;Current (A);Time (ms)\n1;3,5;0;-4\n2;3,5;200;-3\n3;1,5;200;-1\n4;0,5;0;0\n",
        "time_ms,current,remark\n-4,0,\n-3,200,top\n-1,200,\n0,0,\n",
        "time_ms,current,remark\n-4,0,\n-3,200,\n-1,200,\n0,0,\n",
        "time (ms) current (A)\n-4 0\n-3 200\n-1 200\n0 0\n",
        "1 -0.004 0\n2 -0.003 200\n3 -0.001 200\n4 0 0\n",
        "-0.004 0 9\n-0.003 200 8\n-0.001 200 9\n0 0 7\n",
    ],
)
def test_a_waveform_among_other_columns(tmp_path, text):
    (tmp_path / "w.csv").write_text(text)
    right = [[-0.004, 0], [-0.003, 1], [-0.001, 1], [0, 0]]
    np.testing.assert_allclose(read_waveform(tmp_path / "w.csv"), right)


@pytest.mark.parametrize(
    ("own", "of_file", "crs"),
    [
        ("Easting MGA94 zone 50", "", "EPSG:28350"),
        ("Easting (MGA2020 Zone 55)", "", "EPSG:7855"),
        ("E_MGA54", "", "EPSG:28354"),
        ("X UTM zone 17N", "Datum: NAD83", "EPSG:26917"),
        ("X_UTM18", "WGS 84 / UTM zone 17S", "EPSG:32718"),
        ("Easting_Albers", "EPSG:5070", "EPSG:5070"),
        ("Easting_MGA54", 'PROJCS["GDA_1994_MGA_Zone_53",GEOGCS["GCS_GDA_1994"]]', "EPSG:28354"),
    ],
)
def test_a_columns_own_words_on_its_crs(own, of_file, crs):
    assert column_crs(own, of_file, geographic=False) == crs


@pytest.mark.parametrize(
    ("text", "code"),
    [
        ("UTM 54S", 32754),
        ("17n", 32617),
        ("nad83 utm zone 17", 26917),
        ("MGA 51", 28351),
        ("epsg:2193", 2193),
        ("GDA94", 4283),
        ("NAD83 17N", 26917),
        ("17 north, NAD 1983", 26917),
        ("NAD27 z12", 26712),
        ("WGS84 54S", 32754),
        ("WGS 84 / UTM zone 54S", 32754),
        ("WGS_1984_UTM_Zone_54S", 32754),
        ("GDA94 54", 28354),
        ("GDA2020 / MGA zone 55", 7855),
        ("MGA2020 55", 7855),
        ("MGA54", 28354),
        ("AMG66 54", 20254),
        ("SIRGAS 2000 22S", 31982),
        ("ETRS89 32N", 25832),
        ("28354", 28354),
        ("EPSG:28354 - GDA94 / MGA zone 54", 28354),
        ("", None),
        ("UTM 54", None),
        ("UTM 54K", None),
        ("UTM 61N", None),
        ("17N 18N", None),
        ("NAD83 UTM", None),
        ("NAD83 54S", None),
        ("NAD83 17N feet", None),
        ("NAD83 / Ohio South", None),
        ("NAD83(CSRS) UTM 17N", None),
        ("NAD83 NAD27 17N", None),
        ("ED50 UTM 31N", None),
        ("GDA84 54", None),
        ("MGA94", None),
        ("MGA 54N", None),
        ("AMG 54S", None),
        ("WGS84 MGA 54S", None),
    ],
)
def test_a_crs_as_it_is_typed(text, code):
    assert typed_crs(text) == (code and f"EPSG:{code}")
