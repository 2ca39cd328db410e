"""The report's maps and sections: their directions, scales and labels. Also its logo."""

import math

import numpy as np
import pytest
from qgis.core import QgsCoordinateReferenceSystem, QgsCoordinateTransformContext
from qgis.PyQt.QtGui import QImage

from checkout import ROOT
from lodestone.plugin.crs import crs_from
from lodestone.plugin.drilling.mine_grid import MineGrid
from lodestone.plugin.frame import LocalFrame
from lodestone.ui.report.figure import new_axes
from lodestone.ui.report.map_frame import frame_map
from lodestone.ui.report.point_names import Named, name_points
from lodestone.ui.report.section import facing
from lodestone.ui.report.title_block import TitleBlock
from support.report_reading import assert_texts_are_apart

pytestmark = pytest.mark.usefixtures("qgis_app")

# Its central line runs due north, at 30° clockwise from the grid's y axis.
TURNED_IN_FEET = (
    "PROJ:+proj=omerc +lat_0=-22 +lonc=141 +alpha=0.000001 +gamma=30 +k=1 +ellps=WGS84 +units=ft"
)


def a_map(crs, x, y, half):
    frame = LocalFrame(np.array([x]), np.array([y]), crs, QgsCoordinateTransformContext())
    axes = new_axes((62, 66), (5, 13.5, 50, 50))
    axes.set(xlim=(x - half, x + half), ylim=(y - half, y + half))
    return axes, frame_map(axes, MineGrid(crs, frame), 0, 0)


def drawn(artists, name):
    return next(each for each in artists if each.get_gid() == name)


@pytest.mark.parametrize(
    ("crs", "x", "y", "bearing", "metres_per_unit", "letter"),
    [
        # 300 km east of the meridian at 22° S, the meridians lean by Δλ sin φ = 2.9° × 0.375.
        ("EPSG:32754", 800_000.0, 7_560_000.0, 1.09, 1, "N"),
        (TURNED_IN_FEET, 0.0, 0.0, 30, 0.3048, "N"),
        ("", 20.0, 30.0, 0, 1, "Grid N"),
    ],
)
def test_the_arrow_points_north_and_the_bar_is_true(crs, x, y, bearing, metres_per_unit, letter):
    axes, _ = a_map(crs_from(crs) if crs else QgsCoordinateReferenceSystem(), x, y, 2000)
    tip, _, notch, *_ = drawn(axes.patches, "north arrow").get_xy()
    assert math.degrees(math.atan2(*(tip - notch))) == pytest.approx(bearing, abs=0.03)
    assert drawn(axes.texts, "north arrow").get_text() == letter
    number, unit = drawn(axes.texts, "scale bar").get_text().split()
    length = np.ptp(drawn(axes.lines, "scale bar").get_xdata()) * metres_per_unit
    assert length == pytest.approx(float(number) * {"m": 1, "km": 1000}[unit])


@pytest.mark.parametrize("half", [0.7, 3, 45, 620, 1400, 26_000])
@pytest.mark.parametrize("count", [2, 5, 40])
def test_coordinates_and_crowded_names_never_collide(half, count):
    x, y = 557_705.3, 7_501_257.8
    axes, taken = a_map(crs_from("EPSG:32754"), x, y, half)
    offsets = np.random.default_rng(count).uniform(-1, 1, (count, 2)) ** 5 * half
    points = [Named(x + dx, y + dy, f"DH{n}") for n, (dx, dy) in enumerate(offsets)]
    unnamed = name_points(axes, points, taken)
    axes.figure.canvas.draw()
    assert_texts_are_apart(axes.figure)
    assert min(len(axes.get_xticks()), len(axes.get_yticks())) >= 2
    assert sum(each.get_text().startswith("DH") for each in axes.texts) == count - unnamed
    assert unnamed == 0 or count > 5


@pytest.mark.parametrize(
    ("azimuth", "lines", "expected"),
    [(295, 90, 115), (80, 90, 80), (185, 90, 5), (150, 140, 150), (330, 140, 150), (270, None, 90)],
)
def test_a_section_faces_the_way_of_the_profiles(azimuth, lines, expected):
    step = lines and complex(math.sin(math.radians(lines)), math.cos(math.radians(lines)))
    assert facing(azimuth, step) == expected


def test_a_logo_keeps_its_shape_in_any_format(tmp_path):
    for name in ("wide.png", "wide.JPG"):
        assert QImage(900, 100, QImage.Format.Format_RGB32).save(str(tmp_path / name))
        assert TitleBlock(logo=str(tmp_path / name)).logo_picture()[1:] == (36, 4)
    icon = ROOT / "resources" / "icons" / "lodestone.svg"
    assert TitleBlock(logo=str(icon)).logo_picture()[1:] == (12, 12)
    (tmp_path / "cut.svg").write_bytes(icon.read_bytes()[:60])
    with pytest.raises(ValueError, match="cut.svg' cannot be read"):
        TitleBlock(logo=str(tmp_path / "cut.svg")).logo_picture()
