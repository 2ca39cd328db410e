"""gridlines on a survey with lines in two directions, read back from its raster."""

import numpy as np
import pytest
from osgeo import gdal

from support.layers import ON_MERIDIAN, UTM, Log, run, write_layer


def test_an_anomaly_that_only_the_infill_saw_is_in_the_grid(tmp_path):
    main = [(x, y, f"L{y}") for y in range(0, 4001, 400) for x in range(0, 4001, 50)]
    infill = [(x, y, f"I{x}") for x in range(1800, 2201, 50) for y in range(1700, 2701, 25)]
    rows = [
        (
            ON_MERIDIAN + np.array([x, y]),
            {"line": name, "mag": 300 * np.exp(-((x - 2000) ** 2 + (y - 2200) ** 2) / 90**2)},
        )
        for x, y, name in main + infill
    ]
    job = {"INPUT": write_layer(tmp_path / "s.gpkg", rows, UTM), "OUTPUT": tmp_path / "g.tif"}
    run("gridlines", log := Log(), **job, FIELD="mag", LINE_FIELD="line", CELL_SIZE=25)
    assert np.nanmax(gdal.Open(str(job["OUTPUT"])).ReadAsArray()) == pytest.approx(300, rel=0.03)
    assert any(" 0 stations are on tie lines" in each for each in log.infos)
