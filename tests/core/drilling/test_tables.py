"""Collar, survey and interval tables as mine software writes them, right and wrong."""

import numpy as np
import pytest

from lodestone.core.drilling.columns import column_for
from lodestone.core.drilling.tables import BodyRule, HoleTables
from lodestone.core.formats.text_table import read_text_table

COLLARS = "HoleID,East,North,RL,EOH\nA,0,0,250,300\nB,50,0,251,200\n"
SURVEYS = "HoleID,Depth,Az,Dip\nA,0,90,-60\nA,150,95,-58\nB,0,0,-90\n"
INTERVALS = (
    "HoleID,From,To,Lith,Cu\nA,0,100,SCH,<0.01\nA,100,120,bif,0.4\nA,120,150,BIF,1.2\n"
    "A,150,300,SCH,\nB,0,200,SCH,0.02\n"
)
BIF = BodyRule("lith", ["BIF"])


@pytest.fixture
def read(tmp_path):
    def table(name, text):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return read_text_table(tmp_path / name)

    def read(collars=COLLARS, surveys=SURVEYS, intervals=INTERVALS, rule=BIF, metres=1.0):
        tables = HoleTables(table("c.csv", collars), metres, False)
        tables.add_surveys(surveys and table("s.csv", surveys))
        if intervals:
            tables.add_intervals(table("i.csv", intervals), rule)
        else:
            tables.add_results()
        return {hole.name: hole for hole in tables.holes()}, tables.problems

    return read


def body_in(hole):
    return [run[:2] for run in hole.runs if run.is_body]


def test_sound_tables_give_holes_and_no_problem(read):
    holes, problems = read()
    assert problems == []
    assert (holes["A"].elevation, holes["A"].length, holes["A"].logged_to) == (250, 300, 300)
    assert holes["A"].survey.tolist() == [[0, 90, 60], [150, 95, 58]]
    assert (body_in(holes["A"]), body_in(holes["B"])) == ([(100, 150)], [])


@pytest.mark.parametrize(
    ("header", "roles"),
    [
        ("BHID,XCOLLAR,YCOLLAR,ZCOLLAR,ENDDEPTH", "hole x y z length"),  # Datamine
        ("hole_id,y,x,z,max_depth", "hole y x z length"),  # Surpac
        ("Hole,Northing,Easting,Elevation (m),Total Depth (ft)", "hole y x z length"),
        ("DHID,MGA_East,MGA_North,AHD_RL,TD", "hole x y z length"),
        ("BHID,AT,BRG,DIP", "hole distance azimuth dip"),
        ("hole_id,Depth_m,Azimuth_True,Inclination", "hole distance true_azimuth dip"),
        ("Hole No,depth_from,depth_to,Lith1", "hole from to lithology"),
        ("SITE_ID,mFrom,mTo,Rock_Type", "hole from to lithology"),
    ],
)
def test_the_usual_names_are_recognised(header, roles):
    names = header.split(",")
    assert [column_for(role, names) for role in roles.split()] == names


def test_either_sign_of_dip_means_down(read):
    assert np.array_equal(
        read(surveys=SURVEYS.replace("-", ""))[0]["A"].survey, read()[0]["A"].survey
    )


def test_feet_are_converted_whether_they_are_chosen_or_stated(read):
    chosen = read(metres=0.3048)[0]["A"]
    assert (chosen.elevation, chosen.survey[1, 0]) == pytest.approx((76.2, 45.72))
    assert body_in(chosen)[0] == pytest.approx((30.48, 45.72))
    stated = read(intervals=INTERVALS.replace("From,To", "From_ft,To (ft)"))[0]["A"]
    assert (stated.length, *body_in(stated)[0]) == pytest.approx((300, 30.48, 45.72))


def test_a_name_is_the_same_as_a_number_and_in_either_case(read):
    holes, problems = read(
        COLLARS.replace("\nA,", "\n007,"), SURVEYS.replace("\nA,", "\n7,").replace("B,", "b,"), ""
    )
    assert (problems, len(holes["007"].survey), len(holes["B"].survey)) == ([], 2, 1)


def test_semicolons_and_decimal_commas(read):
    holes, _ = read(intervals=INTERVALS.replace(",", ";").replace("150", "150,5").replace(".", ","))
    assert body_in(holes["A"]) == [(100, 150.5)]


def test_a_title_above_the_header_is_passed_over_and_rows_keep_their_numbers(read):
    holes, problems = read("Collars, June\nDetails,,,Values,\n\n" + COLLARS + "A,0,0,0,9")
    assert (list(holes), problems[0][:20]) == (["A", "B"], "c.csv row 7 is a sec")


def test_a_threshold_marks_the_body(read):
    holes, problems = read(rule=BodyRule("Cu", threshold=1))
    assert (body_in(holes["A"]), problems) == ([(120, 150)], [])


def test_with_only_intercepts_listed_the_other_holes_are_barren(read):
    holes, _ = read(intervals="HoleID,From,To\nA,100,150\n", rule=BodyRule(None))
    assert [(body_in(each), each.logged_to) for each in holes.values()] == [
        ([(100, 150)], 300),
        ([], 200),
    ]


def test_a_hole_is_barren_only_as_far_as_it_is_logged(read):
    holes, _ = read(intervals="HoleID,From,To,Lith\nA,0,50,BIF\nA,50,80,SCH\n")
    assert [each.logged_to for each in holes.values()] == [80, 0]


def test_no_hole_is_barren_before_the_body_is_named(read):
    holes, problems = read(rule=BodyRule("Lith"))
    assert [each.logged_to for each in holes.values()] == [0, 0]
    assert "until you choose which intervals" in problems[0]


@pytest.mark.parametrize(
    ("table", "row", "words", "is_used"),
    [
        ("collars", "a,9,9,250,300", "c.csv row 4 is a second collar of a", True),
        ("collars", ",9,9,250,300", "c.csv row 4 has no hole name", True),
        ("collars", "C,9,9,high,300", "c.csv row 4 has no number for C's elevation", True),
        ("collars", "C,9,9,250,300,7", "c.csv row 4 has more cells", True),
        ("collars", "C,9,9,250,300", "c.csv row 4 has no downhole survey of C", True),
        ("surveys", "Z,0,0,-60", "s.csv row 5 refers to Z, which has no collar", True),
        ("surveys", "A,200,95,-158", "s.csv row 5 has no dip within ±90°", True),
        ("surveys", "A,200,95,58", "s.csv row 5 has a dip of the opposite sign", True),
        ("surveys", "A,400,95,-58", "s.csv row 5 is below the end of A", True),
        ("surveys", "A,200,150,-58", "s.csv row 5 turns A by over 20°", True),
        ("surveys", "A,200,275,-20", "s.csv row 5 turns A by over 20°", False),
        ("intervals", "A,90,110,SCH,", "overlaps an interval above it in A", True),
        ("intervals", "A,300,320,SCH,", "i.csv row 7 runs past the end of A", True),
        (
            "intervals",
            "A,220,210,SCH,",
            "i.csv row 7 has a To depth that is not below its From depth in A",
            True,
        ),
        (
            "intervals",
            "A,220,210,BIF,",
            "i.csv row 7 has a To depth that is not below its From depth in A",
            False,
        ),
    ],
)
def test_an_inconsistent_row_is_named_and_spares_the_rest(read, table, row, words, is_used):
    sound = {"collars": COLLARS, "surveys": SURVEYS, "intervals": INTERVALS}
    holes, problems = read(**{table: sound[table] + row})
    assert any(words in each for each in problems), problems
    assert (bool(holes["A"].logged_to), holes["B"].logged_to) == (is_used, 200)
    assert body_in(holes["A"]) == [(100, 150)]


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"collars": COLLARS.replace("HoleID", "What")}, "no column such as HoleID.*What, East"),
        ({"collars": "\n\n"}, "is empty"),
        ({"collars": COLLARS.replace("North", "East")}, "two columns called 'East'"),
        ({"surveys": SURVEYS.replace("Az", "Az_mag")}, "only magnetic azimuths"),
        ({"rule": BodyRule("Lith", ["BIFF"])}, "No interval of 'i.csv' has Lith = BIFF"),
        ({"rule": BodyRule("Rock", ["BIF"])}, "has no column 'Rock'"),
    ],
)
def test_tables_that_cannot_be_used_say_why(read, tables, words):
    with pytest.raises(ValueError, match=words):
        read(**tables)


def test_results_beside_the_collars(read):
    collars = "name,x,y,z,length,result\nA,0,0,0,99,missed\nB,0,0,0,99,20-30; 40-45\nC,0,0,0,99,\n"
    holes, problems = read(collars + "D,0,0,0,99,30-20", None, None)
    assert [(body_in(each), each.logged_to) for each in holes.values()] == [
        ([], 99),
        ([(20, 30), (40, 45)], 99),
        ([], 0),
        ([], 0),
    ]
    assert problems[0].startswith("c.csv row 5 has no result")
