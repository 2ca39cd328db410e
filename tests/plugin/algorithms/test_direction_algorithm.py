import numpy as np
import pytest
from qgis.core import QgsProcessingException

from lodestone.core import Pipe, Tabular, forward
from lodestone.core.direction import TENSOR, VECTOR
from support.layers import (
    ON_MERIDIAN,
    UTM,
    Log,
    read_layer,
    reproject,
    run,
    write_layer,
    write_raster,
)
from support.physics import FIELD


@pytest.mark.parametrize("names", [VECTOR, TENSOR[1:]])
def test_a_remanent_pipe_where_grid_north_is_far_from_true(tmp_path, names):
    truth, crs = "+proj=aeqd +lon_0=20 +lat_0=70 +datum=WGS84", "EPSG:3413"
    places = np.array(
        [(x, y) for x in range(-620, 600, 50) for y in range(-600, 600, 25)], dtype=float
    )
    pipe = Pipe(
        east=0,
        north=0,
        elevation=-120,
        radius=40,
        length=300,
        remanence=5,
        rem_inc=-35,
        rem_dec=200,
    )
    data = forward([pipe], (*places.T, 60), FIELD, names)
    rows = [
        (p, {name: data[name][i] for name in names})
        for i, p in enumerate(reproject(places, truth, crs))
    ]
    log = Log()
    result = run(
        "magnetizationdirection",
        log,
        INPUT=write_layer(tmp_path / "s.gpkg", rows, crs),
        ELEVATION=60,
        OUTPUT=tmp_path / "o.gpkg",
        **{name.upper(): name for name in names},
    )
    out = read_layer(result["OUTPUT"])
    assert (result["INCLINATION"], result["DECLINATION"]) == pytest.approx((-35, 200), abs=1)
    assert out["inclination"].tolist() == [result["INCLINATION"]]
    assert np.hypot(*reproject([(out["_x"][0], out["_y"][0])], crs, truth)[0]) < 3
    assert any("This assumes one compact source" in info for info in log.infos)
    assert log.warnings == []


REMANENCE = {"east": 0, "north": 0, "remanence": 5, "rem_inc": -35, "rem_dec": 200}
PIPE = Pipe(**REMANENCE, elevation=-200, radius=60, length=400)
DYKE = Tabular(**REMANENCE, elevation=-200, width=30, strike_length=900, height=400, dip=55)
TYPED = {name.upper(): value for name, value in vars(FIELD).items()}
TRUE_METRES, POLAR = "+proj=aeqd +lon_0=20 +lat_0=70 +datum=WGS84", "EPSG:3413"


def write_lines(path, bodies, spacing=100, names=("tmi",), relief=0.0, west=-1200):
    """Lines with a raw total field, in a CRS whose north is 65° from true."""
    across = np.arange(-1230.0, 1201, spacing)
    places = np.array([(x, y) for y in across for x in range(west, 1201, 50)])
    up = relief * np.sin(places[:, 0] / 200)
    data = forward(bodies, (*places.T, up), FIELD, names)
    rows = [
        (p, {"up": up[i]} | {name: data[name][i] + 52_000 * (name == "tmi") for name in names})
        for i, p in enumerate(reproject(places, TRUE_METRES, POLAR))
    ]
    return write_layer(path, rows, POLAR)


def find_direction(tmp_path, **parameters):
    log = Log()
    result = run("magnetizationdirection", log, OUTPUT=tmp_path / "o.gpkg", **parameters)
    return (result["INCLINATION"], result["DECLINATION"]), read_layer(result["OUTPUT"]), log


def test_the_total_field_on_lines_needs_only_the_ambient_field(tmp_path):
    lines = write_lines(tmp_path / "s.gpkg", [PIPE])
    angles, out, log = find_direction(tmp_path, INPUT=lines, TMI="tmi", **TYPED)
    assert angles == pytest.approx((-35, 200), abs=2)
    assert np.hypot(*reproject([(out["_x"][0], out["_y"][0])], POLAR, TRUE_METRES)[0]) < 10
    assert out["nss"][0] == pytest.approx(forward([PIPE], (0, 0, 0), FIELD, "nss")["nss"], rel=0.05)
    assert log.warnings == []
    for given, words in (
        ({"TMI": "tmi"}, "ambient field"),
        (TYPED, "as TMI"),
        (TYPED | {"TMI": "tmi", "EXTENT": f"0,10,0,10 [{POLAR}]"}, "no data within EXTENT"),
    ):
        with pytest.raises(QgsProcessingException, match=words):
            find_direction(tmp_path, INPUT=lines, **given)


def test_an_area_chooses_the_weaker_of_two_anomalies_in_a_grid(tmp_path):
    east, north = np.meshgrid(np.arange(-1980.0, 3000, 40), np.arange(1980.0, -2000, -40))
    stronger = PIPE.changed(east=1600, remanence=15, rem_inc=60, rem_dec=40)
    tmi = forward([PIPE, stronger], (east / 0.9996, north / 0.9996, 0), FIELD)["tmi"]
    x, y = ON_MERIDIAN
    job = TYPED | {"GRID": write_raster(tmp_path / "g.tif", tmi, x - 2000, y + 2000, 40, UTM)}
    assert find_direction(tmp_path, **job)[0] == pytest.approx((60, 40), abs=2)
    angles, _, log = find_direction(
        tmp_path, **job, EXTENT=f"{x - 500},{x + 500},{y - 500},{y + 500} [{UTM}]"
    )
    assert angles == pytest.approx((-35, 200), abs=2)
    assert log.warnings == []
    with pytest.raises(QgsProcessingException, match="at the edge"):
        find_direction(tmp_path, **job, EXTENT=f"{x + 200},{x + 700},{y - 500},{y + 500} [{UTM}]")


@pytest.mark.parametrize(
    ("survey", "words"),
    [
        ({"bodies": [DYKE]}, "A compact, upright source leaves"),
        ({"bodies": [DYKE], "names": VECTOR}, "A compact, upright source leaves"),
        ({"bodies": [PIPE], "spacing": 400}, "too narrow for lines"),
        ({"bodies": [PIPE], "west": -250}, "data end"),
        ({"bodies": [PIPE], "relief": 60}, "elevation varies"),
    ],
)
def test_a_broken_assumption_draws_a_warning_that_stays_with_the_point(tmp_path, survey, words):
    fields = {name.upper(): name for name in survey.get("names", ["tmi"])}
    lines = write_lines(tmp_path / "s.gpkg", **survey)
    _, out, log = find_direction(tmp_path, INPUT=lines, ELEVATION_FIELD="up", **fields, **TYPED)
    assert log.warned(words)
    assert words in out["warnings"][0]
