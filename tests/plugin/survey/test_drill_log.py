"""Drilled holes from files and layers, placed in true metres and true azimuths."""

import numpy as np
import pytest
from qgis.core import QgsCoordinateReferenceSystem, QgsProject, QgsVectorLayer

from lodestone.core import DrilledHole
from lodestone.core.drilling.tables import BodyRule
from lodestone.plugin.drilling.drill_log import DrillLog, HoleSources, datum_cautions
from lodestone.plugin.files.read.table import Table
from lodestone.plugin.frame import LocalFrame
from lodestone.plugin.messages import Progress
from support.drill_tables import write_csv
from support.layers import UTM, reproject, write_layer

X, Y = 750_000.0, 7_556_000.0  # Grid north is 0.9° from true north here.
HEADER = ("HoleID", "East", "North", "RL", "EOH", "Az", "Dip")


def log_of(collars, intervals=None, crs=UTM, unit=None, true=False, rule=None):
    collars, intervals = (
        each and Table.of(QgsVectorLayer(str(each))) for each in (collars, intervals)
    )
    reading = (rule or BodyRule(), unit, true, QgsCoordinateReferenceSystem(crs))
    sources = HoleSources(collars, None, intervals, *reading)
    return DrillLog(sources, QgsProject.instance().transformContext(), Progress())


def end_on_map(log, index=0):
    """Where a hole ends for a model at its collar, in whose frame north is true north."""
    collar = log.frame.from_local(*log.holes[index].hole.trace[:2, :1])
    frame = LocalFrame(*collar, log.crs, log.frame.context)
    east, north, _ = log.in_frame(frame, None)[index].hole.trace[:, -1:]
    return np.ravel(frame.from_local(east, north))


def test_a_grid_azimuth_follows_the_grid_and_a_true_one_the_meridian(tmp_path):
    rows = [HEADER, ("A", X, Y, 0, 2000, 0, -60), ("B", X + 30_000, Y, 0, 2000, 0, -60)]
    collars = write_csv(tmp_path / "c.csv", rows)
    assert end_on_map(log_of(collars))[0] == pytest.approx(X, abs=0.05)
    end, collar = reproject(
        [end_on_map(log_of(collars, true=True), 1), rows[2][1:3]], UTM, "EPSG:4326"
    )
    assert end[0] == pytest.approx(collar[0], abs=1e-6)


def test_a_point_layer_with_integer_names_and_a_threshold(tmp_path):
    point = f"POINT Z ({X} {Y} 312)"
    collars = write_layer(tmp_path / "c.gpkg", [(point, {"BHID": 12, "TD": 200})], UTM)
    rows = [("BHID", "FROM", "TO", "MS"), (12, 0, 80, 1), (12, 80, 95, 300), (12, 95, 200, 2)]
    intervals = write_csv(tmp_path / "i.csv", rows)
    log = log_of(collars, intervals, "EPSG:4326", rule=BodyRule("MS", threshold=100))
    hole = log.holes[0].result
    assert (hole.name, hole.elevation, hole.intercepts, log.problems) == (
        "12",
        312,
        ((80, 95),),
        [],
    )
    assert end_on_map(log) == pytest.approx([X, Y])


def test_depths_are_in_the_unit_of_the_crs_unless_another_is_chosen(tmp_path):
    collars = write_csv(tmp_path / "c.csv", [HEADER, ("A", 6e6, 2e6, 1000, 500, 0, 90)])
    for unit, metres in ((None, 0.3048), ("metres", 1)):
        hole = log_of(collars, crs="EPSG:2227", unit=unit).holes[0].hole
        assert (hole.elevation, hole.length) == pytest.approx(
            (1000 * metres, 500 * metres), rel=1e-5
        )


def test_a_collar_that_is_nowhere_is_named(tmp_path):
    places = {"A": (X, Y), "B": (X + 9, Y), "C": (0, 0), "D": ("", Y), "E": (Y, X)}
    rows = [HEADER, *((name, *place, 0, 100, 0, 90) for name, place in places.items())]
    log = log_of(write_csv(tmp_path / "c.csv", rows))
    assert [each.hole.name for each in log.holes] == ["A", "B"]
    assert [each.split(" no position")[0] for each in log.problems] == [
        f"c.csv row {row} gives {name}" for row, name in enumerate("CDE", 4)
    ]


def test_collars_on_a_mines_own_datum_are_warned_of(tmp_path):
    log = log_of(write_csv(tmp_path / "c.csv", [HEADER, ("A", X, Y, 1270, 100, 0, 90)]))
    holes = [each.hole for each in log.holes]
    assert "1000 m above the ground" in datum_cautions(holes, lambda east, _: 270 + 0 * east)[0]
    assert datum_cautions(holes, lambda east, _: 1265 + 0 * east) == []


def test_one_collar_in_the_air_is_named_but_one_underground_is_not():
    def cautions(elevation):
        holes = [DrilledHole(x, 0, 0, 100) for x in (0, 50)]
        holes.append(DrilledHole(99, 0, elevation, 100, name="DD3"))
        return datum_cautions(holes, lambda east, _: 0 * east)

    assert "DD3 is 70 m above" in cautions(70)[0]
    assert cautions(-70) == []
