import numpy as np
import pytest

from lodestone.core import Pipe, forward
from lodestone.core.direction import TENSOR, VECTOR
from support.layers import Log, read_layer, reproject, run, write_layer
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
