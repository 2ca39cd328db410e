import pytest

from lodestone.core.formats.outline_text import outline_text, parse_outline

TRIANGLE = [[0, -1.5], [90, 0], [-20.25, 300]]


@pytest.mark.parametrize(
    "text",
    [
        outline_text(TRIANGLE),
        "[[0,-1.5],[90,0],[-20.25,300]]",
        "((0, -1.5), (90, 0), (-20.25, 3e2))",
        "(0 -1.5) (90 0) (-20.25 300)",
        "0 -1.5, 90 0, -20.25 300",
        "(0 -1.5, 90 0, -20.25 300)",
        "0,-1.5; 90,0; -20.25,300;",
        " 0 −1,5;90 0; -20,25 300 ",
        "0\t-1.5\r\n90\t0\r\n-20.25\t300\r\n",
    ],
)
def test_vertices_as_people_write_them(text):
    assert parse_outline(text) == TRIANGLE


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (outline_text(TRIANGLE * 2)[:47], "cut short"),
        ("POLYGON ((0 0, 9 0, 0 9, 0 0))", "'POLYGON' is not part"),
        ("0 0 0; 9 0 0; 0 9 0", "vertex 1 is '0 0 0'"),
        ("0 0; 9 0; 0 nine", "'nine' is not a number"),
        ("0, 0, 9, 0, 0, 9", "vertex 1"),
    ],
)
def test_text_that_is_no_outline_is_refused(text, cause):
    with pytest.raises(ValueError, match=cause):
        parse_outline(text)
