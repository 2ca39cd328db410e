"""Coordinates with compass letters, ground grids, degrees under plain names, and stated units."""

import numpy as np
import pytest

from lodestone.core.formats.line_data.clock import find_clock
from lodestone.core.formats.line_data.columns import Column
from lodestone.core.formats.line_data.coordinates import Coordinates
from lodestone.core.formats.line_data.open_survey import open_survey


@pytest.fixture
def read(tmp_path):
    def of(text, name="a.txt"):
        (tmp_path / name).write_text(text + "\n", encoding="utf-8")
        file = open_survey(tmp_path / name)
        (block,) = file.blocks()
        pairs = Coordinates(file.columns, block, file.crs).candidates()
        return file, block, pairs[-1] if pairs else None

    return of


def table(header, row, count=4):
    return "\n".join([*filter(None, [header]), *(row.format(i) for i in range(count))])


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Lat,NS,Lon,EW,Mag", "27.31{0},S,69.42{0},W,2301{0}.5"),
        ("Lat,Dir,Lon,Dir,Mag", "27.31{0},s,69.42{0},w,2301{0}.5"),
        ("Mag,Lat,,Lon,", "2301{0}.5,27.31{0},South,69.42{0},West"),
        ("E/W;Longitude;N/S;Latitude", "W;69,42{0};S;27,31{0}"),
        ("Lat,Lon,Mag,N,E", "27.31{0},69.42{0},2301{0}.5,S,W"),
        ("Lat,LatHem,Lon,LonHem,Heading", "27.31{0},S,69.42{0},W,N"),
        ("Lat Lon Mag", "27.31{0} S 69.42{0} W 2301{0}.5"),
        ("/ Lat Lon Mag", "S 27.31{0} W 69.42{0} 2301{0}.5"),
        ("X,a,Y,b,Mag", "27.31{0},S,69.42{0},W,2301{0}.5"),
        ("X,Y,Mag,EW,NS", "69.42{0},27.31{0},2301{0}.5,W,S"),
        ("", "27.31{0},S,69.42{0},W,1{0}.5"),
        ("", "1{0}.5 S 27.31{0} W 69.42{0}"),
        ("", "{0} 69.42{0} 27.31{0} W S 12.5"),
        ("Lat,Lon,Mag", "27.31{0}S,69.42{0}W,2301{0}.5"),
        ("Lat,Lon,Mag", "27.31{0}° S,69.42{0}° W,2301{0}.5"),
        ("Lat\tLon\tMag", "S 27.31{0}\tW069.42{0}\t2301{0}.5"),
        ("Lat;Lon;Mag", "27,31{0}S;69,42{0}W;2301{0},5"),
        ("Lat,Lon,Mag", "27°18'36.0{0}\"S,69°25'12.0{0}\"W,2301{0}.5"),
        ("Lat,Lon,Mag", "S27 18.60{0},W69 25.20{0},2301{0}.5"),
        ("Lat,NS,Lon,EW,Mag", "2718.60{0},S,06925.20{0},W,2301{0}.5"),
        ("", "27.31{0}S 69.42{0}W 2301{0}.5"),
        ("X,Y,Mag", "69.42W,27.31S,2301{0}.5"),
        ("Easting,Northing,NS,EW", "69.42{0},27.31{0},S,W"),
        ("Lat,Lon,Hemisphere", "27.31{0},69.42{0},SW"),
        ("Lat,Lon,Mag", "27 18 36.0{0} S,69 25 12 W,23010"),
        ("lat_deg,lat_min,NS,lon_deg,lon_min,EW", "27,18.6{0},S,69,25.2,W"),
        ("Lat Deg,Lat Min,Lat Sec,Lon Deg,Lon Min,Lon Sec", "-27,18,36.{0},-69,25,12"),
        ("Lat (S),Lon (W),Mag", "27.31{0},69.42{0},2301{0}.5"),
        ("Lat,Lon,Mag\ndeg S,deg W,nT", "27.31{0},69.42{0},2301{0}.5"),
        ("Lat,Hemisphere,Lon,Mag", "27.31{0},S,-69.42{0},2301{0}.5"),
        ("Lat (N/S),Lon (E/W),Mag", "-27.31{0},-69.42{0},2301{0}.5"),
    ],
)
def test_a_survey_in_chile(read, header, row):
    file, block, pair = read(table(header, row))
    assert (block[pair.x][0], block[pair.y][0]) == pytest.approx((-69.42, -27.31))
    assert pair.geographic
    assert not file.warnings()


@pytest.mark.parametrize("letters", [("S", "W"), ("N", "E")])
def test_a_minus_sign_is_never_doubled(read, letters):
    file, block, _ = read(table("Lat,NS,Lon,EW", "-27.31{{0}},{},-69.42,{}".format(*letters)))
    assert (block[0][0], block[2][0]) == (-27.31, -69.42)
    assert "4 values with a minus sign" in file.warnings()[0]


def test_each_row_has_its_own_hemisphere_or_no_position(read):
    file, block, _ = read("Lat,NS,Lon,EW\n0.01,N,0.02,W\n0.01,S,0.02,E\n0.02,,0.03,E\n0,S,0.04,E")
    np.testing.assert_array_equal(block[0], [0.01, -0.01, np.nan, 0])
    np.testing.assert_array_equal(block[2], [-0.02, 0.02, 0.03, 0.04])
    assert "no hemisphere letter" in file.warnings()[0]


def test_letters_that_start_with_the_first_gps_fix(read):
    text = table("t,Lat,NS,Lon,EW", "{0},0,,0,", 400) + "\n400,27.31,S,69.42,W"
    _, block, _ = read(text)
    assert (block[1][-1], block[3][-1]) == (-27.31, -69.42)


@pytest.mark.parametrize(
    ("header", "row", "place"),
    [
        ("Lon,Lat,Heading,Mag", "12.34,46.51{0},S,5", (12.34, 46.51)),
        ("Lon,Lat,Dir,Mag", "12.34,46.51{0},S,5", (12.34, 46.51)),
        ("lon_s,lat_s,Mag", "12.34,46.51{0},5", (12.34, 46.51)),
        ("Easting,Northing,Hemisphere", "43120{0},6733400,S", (431200, 6733400)),
        ("Easting,Northing,Mag", "43120{0} m E,6733400 m S,5", (431200, 6733400)),
        ("X,EW,Y,NS", "43120{0},E,6733400,S", (431200, 6733400)),
        ("Line,Station,X,Y", "100W,2{0}S,43120{0},6733400", (431200, 6733400)),
    ],
)
def test_letters_that_are_no_signs(read, header, row, place):
    _, block, pair = read(table(header, row))
    assert (block[pair.x][0], block[pair.y][0]) == place


@pytest.mark.parametrize(
    ("text", "second"),
    [
        ("Line Station nT\n100E 0 5\n100E 25N 6", (100, 25)),
        ("Line,Stn,nT\nL100W,BL,5\nL100W,2+50S,6", (-100, -250)),
        ("LINE,STATION,nT\nL2+00N,0+25W,5\nL2+00N,0+12.5W,6", (-12.5, 200)),
        ("Station,Line,nT\n0N,L 100 E,5\n25 S,L 100 E,6", (100, -25)),
        ("Line,Station,nT\n100E,25N,5\nTL500N,125E,6\n100E,50N,7", (125, 500)),
        ("Line,Station,nT\n100N,0,5\n100N,-25,6", (-25, 100)),
        ("Line,Station,nT\nE100,N0,5\nE100,S25,6", (100, -25)),
        ("Line,Station,nT\nL100,0,5\nL100,25,6", (100, 25)),
        ("line;station;nT\n-100;0;5,5\n-100;12,5;6,5", (-100, 12.5)),
        ("Line (ft),Station (ft),nT\n100,0,5\n100,50,6", (30.48, 15.24)),
        ("Line Station nT\n100 W 0 N 5\n100 W 25 N 6", (-100, 25)),
        ("/X Y nT sq\n00100N 00000.00E 5 99\n00100N 00012.50W 6 99", (-12.5, 100)),
        ("/X Y nT sq\n00100N 00000.00 E 5 99\n00100N 00012.50 W 6 99", (-12.5, 100)),
        ("00100N 00000.00 E 5\n00100N 00012.50 W 6", (-12.5, 100)),
        ("Line Station nT\n100 0 N 5\n100 25 S 6", (100, -25)),
        ("/X Y nT\n00050E 00000.000N 5\n00050E 00012.375S 6", (50, -12.375)),
        ("Line,Station,Elev,Grav\n100,0,101.25,12.3456\n100,25,101.75,12.4567", (100, 25)),
        ("X,Y,nT\n100,0N,5\n100,25S,6", (100, -25)),
        ("100W 0N 5\n100W 25N 6", (-100, 25)),
        ("/ Station nT\nLine 100W\n0N 5\n25N 6", (-100, 25)),
        ("Line,Station,Lat,Lon,nT\n100E,0N,0,0,5\n100E,25N,0,0,6", (100, 25)),
    ],
)
def test_ground_grids(read, text, second):
    file, block, pair = read(text)
    assert [file.columns[index].name for index in (pair.x, pair.y)] == ["local_east", "local_north"]
    assert (block[pair.x][1], block[pair.y][1]) == pytest.approx(second)


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Line,Station,nT,sq", "1,S{0},5,99"),
        ("Line,Station,Rechts,Hoch", "1,{0},43120{0},5733400"),
        ("Line,Sample,nT", "1,{0},5"),
    ],
)
def test_lines_and_stations_that_are_no_grid(read, header, row):
    assert read(table(header, row))[0].ground_grid is None


def scattered(west, east, south, north, decimals):
    return np.random.default_rng(0).uniform((west, south), (east, north), (80, 2)).round(decimals).T


def walked(x, y, decimals):
    """Lines a metre apart, with readings interpolated along them."""
    along, across = np.meshgrid(np.linspace(0, 20, 47), np.arange(0, 60, 3.0))
    return (x + across.ravel()).round(decimals), (y + along.ravel()).round(decimals)


@pytest.mark.parametrize(
    ("title", "points", "other", "verdict"),
    [
        ("", scattered(-106, -101, 52, 56, 4), None, "degrees"),
        ("", scattered(114, 153, -43, -11, 6), None, "degrees"),
        ("", scattered(-5, 2, 50, 56, 5), None, "degrees"),
        ("", scattered(17, 32, -34, -23, 2), None, "degrees"),
        ("", scattered(135, 137, 27, 29, 3), None, "degrees"),
        ("/ Unit:dega,1", scattered(3, 14, 4, 14, 2), None, "degrees"),
        ("# coordinates in degrees", scattered(-170, 170, -60, 60, 1), None, "degrees"),
        ("", scattered(3, 14, 4, 14, 5), None, "unsure"),
        ("", scattered(100, 130, 50, 70, 2), None, "unsure"),
        ("", walked(100, 50, 6), None, "unsure"),
        ("", walked(0, 0, 6), None, "metres"),
        ("", walked(-30, -10, 2), None, "metres"),
        ("", walked(100, 50, 0), None, "metres"),
        ("/ GPS datum WGS84", walked(0, 0, 6), None, "metres"),
        ("/ Unit:m,1", scattered(100, 130, 50, 70, 5), None, "metres"),
        ("", scattered(100, 130, 50, 70, 5), ("time_s", np.arange(80.0)), "metres"),
        ("", scattered(100, 130, 50, 70, 5), ("mag", np.full(80, 48_000)), "metres"),
    ],
)
def test_degrees_or_a_local_grid(read, title, points, other, verdict):
    name, values = other or ("anomaly", points[0] * 0)
    rows = [",".join(map(str, row)) for row in zip(*points, values)]
    _, _, pair = read("\n".join([title, f"X,Y,{name}", *rows]))
    assert (pair.geographic, pair.may_be_degrees) == (verdict == "degrees", verdict == "unsure")


@pytest.mark.parametrize(
    ("above", "row", "units"),
    [
        ("line,x,y,g\n,m,m,um/s^2", "1,1{0},20,3", ["", "m", "m", "um/s^2"]),
        ("x;y;g\nEast;North;Gravity\n[m];[m];[µGal]", "1{0};20;3", ["m", "m", "µGal"]),
        ("/ x y g\n/ (m) (m) (10^-5 m/s2)\n/ == == ==", "1{0} 20 3", ["m", "m", "10^-5 m/s2"]),
        ("line    x    y    Gdd\n        m    m     Eo", "1 1{0} 20 3", ["", "m", "m", "Eo"]),
        ("no x y g\nm m nT", "1 1{0} 20 3", [""] * 4),
        ("x y g\n/ flown in March", "1{0} 20 3", [""] * 3),
        ("SURVEY_ID\tLAT\tLON\tFREEAIR", "A\t1{0}\t20\t3", ["", "degrees", "degrees", "mGal"]),
        ("4", "1{0} 20 3 4 0.1", ["m", "m", "m", "mGal", "mGal"]),
    ],
)
def test_stated_units(read, above, row, units):
    assert [column.unit for column in read(table(above, row))[0].columns] == units


@pytest.mark.parametrize(
    "written", ["UNIT=um/s^2", "NULL=-99, units = um/s^2 NAME=g", "UNIT:um/s^2"]
)
def test_a_unit_in_a_definition(read, tmp_path, written):
    (tmp_path / "a.dfn").write_text(f"DEFN ST=RECD,RT=;X:F5.1;Y:F5.1;G:F5.1:{written}\n")
    assert read(" 10.0 20.0 30.0", "a.dat")[0].columns[2].unit == "um/s^2"


@pytest.mark.parametrize(
    ("listed", "values", "roles"),
    [
        ("datacomp=zz", "1", {"g_dd": 3}),
        ("! Falcon\nDATACOMP = ne uv ! two", "1 2 5 5", {"g_ne": 3, "g_uv": 4}),
        (
            "datacomp=xx,xy,xz,yy,yz,zz",
            "1 2 3 4 5 6",
            {"g_nn": 3, "g_ne": 4, "g_nd": 5, "g_ee": 6, "g_ed": 7, "g_dd": 8},
        ),
        ("datacomp=ka,zz", "90 1 2", {"g_dd": 5}),
        ("datacomp=xy,zz", "", {}),
    ],
)
def test_ubc_gradients(read, listed, values, roles):
    file, block, _ = read(table(f"{listed}\n4", "43120{0} 6733400 400 " + values))
    assert file.roles == {"x": 0, "y": 1, "elevation": 2} | roles
    assert {file.columns[index].unit for index in roles.values()} <= {"E"}
    assert len(block[0]) == 4


@pytest.mark.parametrize(
    ("above", "words"),
    [
        ("datacomp=zx\n4", "must be among"),
        ("datacomp=xx,yy\n4", "need 5 values"),
        ("datacomp=zz", "number of stations"),
    ],
)
def test_ubc_gradients_that_cannot_be_assigned(read, above, words):
    with pytest.raises(ValueError, match=words):
        read(table(above, "43120{0} 6733400 400 1"))


TICKS = np.arange(20)


@pytest.mark.parametrize(
    ("name", "values", "step"),
    [
        ("Date", 44197.5 + TICKS / 86_400, 1),
        ("time", (43012.1 + TICKS / 86_400).round(8), 1),
        ("Timestamp", (44197.25 + TICKS * 307 / 86_400).round(8), 307),
        ("Time", (0.4 + TICKS * 3 / 86_400).round(8), 3),
        ("time", 44197.5 + TICKS / 10, 0.1),
        ("time", 44197.5 + TICKS / 1000, 0.001),
        ("fid", 44197.5 + TICKS / 4, 0.25),
    ],
)
def test_serial_dates_as_a_clock(name, values, step):
    seconds = find_clock([Column(name)], [values]).seconds(values)
    np.testing.assert_allclose(np.diff(seconds), step, rtol=2e-3)
