import pytest

from lodestone.core.formats.line_data.open_survey import open_survey
from lodestone.core.formats.line_data.survey import ReadOptions
from lodestone.core.formats.numbers import parse_number
from lodestone.core.formats.stated_crs import stated_crs
from support.files import DAT, DFN, XYZ, read_all

CSV = (
    "line,x,y,mag,note\n0954,1000.5,2000.25,-12.5,café\n"
    "T12,1010.5,2010.25,0.003,two words\nT12,1020.5,2020.25,,\n"
)
TABLE = {
    "line": ["0954", "T12", "T12"],
    "x": [1000.5, 1010.5, 1020.5],
    "y": [2000.25, 2010.25, 2020.25],
    "mag": [-12.5, 0.003, None],
    "note": ["café", "two words", None],
}


@pytest.fixture
def read(tmp_path):
    def of(text, name="a.csv", encoding="utf-8", options=None, **others):
        for ending, content in others.items():
            (tmp_path / f"a.{ending}").write_text(content)
        (tmp_path / name).write_bytes(text.encode(encoding))
        return read_all(tmp_path / name, **options or {})

    return of


@pytest.mark.parametrize(
    "text",
    [
        CSV,
        CSV.rstrip(),
        CSV.replace("\n", "\r"),
        CSV.replace("\n", "\r\n\r\n") + "\x1a",
        CSV.replace("\n", ",\n") + ",,,,,\n",
        CSV.replace(",", "\t"),
        CSV.replace(",", " | "),
        CSV.replace(",", ", "),
        "sep=;\n" + CSV.replace(",", ";").replace(".", ","),
        CSV.replace("-12.5", "−1.25D+1")
        .replace("0.003", '"3,0e-3"')
        .replace("1000.5", '"1,000.5"'),
        "Magnetic survey, block 4, 2019\n3\n\n" + CSV,
        "# note\n#" + CSV.replace("T12,1020", "# 1,2,3,4,5\nT12,1020"),
        CSV.replace("note\n", "note\n,m,m,nT,\n"),
        CSV.replace("T12,1020", "line,x,y,mag,note\nT12,1020").replace(",,\n", ",#N/A,\n"),
        CSV.replace(",,\n", ",-9999.99,\n"),
        CSV.replace(",,\n", ",*,*\n").replace("two words", '"two words"').replace(",", "   "),
    ],
)
def test_a_table_however_it_was_written(read, text):
    assert read(text)[0] == TABLE


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings(read, encoding):
    columns, file = read(CSV, encoding=encoding)
    assert columns == TABLE
    assert ("Windows-1252" in " ".join(file.warnings())) == (encoding == "cp1252")


def test_another_code_page_is_an_option(read):
    assert read("x,y,имя\n1,2,да\n", encoding="cp1251", options={"encoding": "cp1251"})[0][
        "имя"
    ] == ["да"]


@pytest.mark.parametrize(
    "text", [XYZ, XYZ.replace("Line 0", "LI 0").replace("Tie", "TIE").replace("e-3", "D-3")]
)
def test_geosoft_xyz(read, text):
    columns, file = read(text, "a.XYZ")
    assert columns == {
        "Easting": [489598.5, 489608.5, 489618.5],
        "Northing": [7805507.25, 7805517.25, 7805527.25],
        "Mag": [-12.5, None, 14.25],
        "EM_00": [1.5e-3, 2.5e-3, 3.5e-3],
        "EM_01": [None, 4, 5],
        "flight": ["12", "12", "13"],
        "date": ["2007/01/24"] * 3,
        "line": ["0954", "0954", "9010."],
        "line_type": ["Line", "Line", "Tie"],
    }
    assert stated_crs(file.crs, geographic=False) == "EPSG:28354"
    assert file.notes() == [
        "Skipped 3 lines of titles, names and comments.",
        "'Mag': 1 dummy of -1e+32 became NULL.",
    ]


@pytest.mark.parametrize(
    "data",
    [
        DAT,
        "0954\t489598.5\t7805507.2\tTeam A\t-1.25e-3\t-999\n"
        "0954\t489608.5\t7805517.2\t\t0.0025\t4\n",
        "0954 489598.5 7805507.2  Team A -1.25e-3 -999\n"
        "0954 489608.5 7805517.2 * 0.0025 4\n0954 4896",
    ],
)
def test_gdf2_fixed_tabbed_or_loose(read, data):
    assert read(DFN, "a.dfn", DAT=data)[0] == {
        "LINE": ["0954", "0954"],
        "EAST": [489598.5, 489608.5],
        "NORTH": [7805507.2, 7805517.2],
        "CREW": ["Team A", None],
        "EM_01": [-1.25e-3, 2.5e-3],
        "EM_02": [None, 4],
    }


def test_a_slipped_fixed_width_record_is_not_cut_through_its_numbers(read):
    slipped = DAT + DAT.splitlines(keepends=True)[2] * 3 + " " + DAT.splitlines(keepends=True)[2]
    with pytest.raises(ValueError, match="Line 7 of 'a.dat' does not hold"):
        read(DFN, "a.dfn", dat=slipped)


def test_a_short_row_is_named_or_skipped_and_counted(read):
    text = "x y mag\n1 2 3\n4 5\n6 7 8\n9 10 11\n"
    with pytest.raises(
        ValueError, match="Line 3 of 'a.csv' has 2 values where 3 are expected.*SKIP_BAD_ROWS"
    ):
        read(text)
    with pytest.raises(ValueError, match="Line 2 of"):
        read(text.replace("1 2 3\n", ""))
    columns, file = read(text, options={"skip_bad_rows": True})
    assert columns["x"] == [1, 6, 9]
    assert file.warnings() == ["Skipped 1 incomplete or malformed row: line 3."]


def test_an_ambiguous_comma_needs_the_option(read):
    text = "x;y\n1,234;5,678\n2,345;6,789\n"
    with pytest.raises(
        ValueError, match="On line 2, in column 'x', '1,234' could be 1.234 or 1234. Set DECIMAL"
    ):
        read(text)
    assert read(text, options={"decimal": ","})[0]["x"] == [1.234, 2.345]
    assert read(text + "3,5;7.000,5\n")[0]["y"] == [5.678, 6.789, 7000.5]


def test_nines_are_dummies_only_where_they_stand_apart(read):
    text = "x,y,fid,mag\n1,2,9998,5\n2,2,9999,9999\n3,2,10000,-999\n"
    assert [read(text)[0][name] for name in ("fid", "mag")] == [
        [9998, 9999, 10000],
        [5, None, None],
    ]
    assert read(text, options={"dummies": [5]})[0]["mag"] == [None, 9999, -999]
    assert read("/DUMMY\n/9998\n" + text)[0]["fid"] == [None, 9999, 10000]


def test_stray_text_in_a_number_column_is_counted(read):
    columns, file = read("x,y,mag\n1,2,ERR\n" + "1,2,3\n" * 9 + "1,2,1_0\n")
    assert columns["mag"] == [None, *[3] * 9, None]
    assert file.warnings() == [
        "'mag': 2 values are not numbers and became NULL; the first is 'ERR' on line 2."
    ]


def test_a_file_of_several_blocks(read):
    rows = "".join(f"Line {i}\n" + f"{i}.5 7 8\n" * 1000 for i in range(300))
    columns, _ = read("/ x y z\n" + rows)
    assert (
        columns["x"]
        == [int(name) + 0.5 for name in columns["line"]]
        == [i // 1000 + 0.5 for i in range(300_000)]
    )


def test_names_are_made_unique(read):
    assert list(read('x,y,X,,a"; DROP,470\n1,2,3,4,5,6\n')[0]) == [
        "x",
        "y",
        "X_2",
        "column_4",
        'a"; DROP',
        "470",
    ]


@pytest.mark.parametrize(
    ("text", "name", "message"),
    [
        ("", "a.csv", "no rows of two or more numbers"),
        ("x,y\n1,\0\0\0002\n", "a.csv", "not a text file"),
        ("1," * 600_000, "a.csv", "line of over 1,000,000 characters"),
        ("1," * 3000 + "\n", "a.csv", "limit is 1,990"),
        (DFN.replace("2E10.2", "999999999E10.2"), "a.dfn", "limit is 1,990"),
        (DFN.replace("F10.1", "Q7"), "a.dfn", "Line 3 of 'a.dfn' has the unknown format 'Q7'"),
        (DFN, "b.dfn", "needs 'b.dat' beside it"),
        ("x", "a.grd", "use Import grid"),
    ],
    ids=range(8),
)
def test_refusals(read, text, name, message):
    with pytest.raises(ValueError, match=message):
        read(text, name, dat=DAT)


@pytest.mark.parametrize(
    ("text", "geographic", "crs"),
    [
        ("(X, Y) are on NAD83, UTM Zone 15N", False, "EPSG:26915"),
        ("WGS 84 / UTM zone 22S", False, "EPSG:32722"),
        ("SIRGAS 2000 UTM 22 South", False, "EPSG:31982"),
        ("GDA2020 MGA55", True, "EPSG:7844"),
        ("EPSG:2193", False, "EPSG:2193"),
        ("EPSG:2193", True, None),
        ("WGS84 UTM zone 33", False, None),
        ("NAD83 MTM zone 9", False, None),
        ("AGD66 and GDA94, zone 54", False, None),
    ],
)
def test_a_crs_in_words(text, geographic, crs):
    assert stated_crs(text, geographic) == crs


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1 234,5", 1234.5),
        ("1.234.567", 1234567),
        ("0,123", 0.123),
        ("1.234", 1.234),
        ("-.5d1", -5),
    ],
)
def test_numbers(text, value):
    assert parse_number(text) == value


def test_a_spreadsheets_total_is_no_station(tmp_path):
    (tmp_path / "a.csv").write_text(CSV + "Total,3031.5,6030.75,-12.497,\n", encoding="utf-8")
    survey = open_survey(tmp_path / "a.csv", ReadOptions())
    assert [x for block in survey.blocks() for x in block[1]] == [1000.5, 1010.5, 1020.5]
    assert "Skipped 1 row of totals or averages." in survey.notes()
