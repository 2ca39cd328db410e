"""The 3D view's pictures against the bodies' own geometry, with no survey or project."""

import itertools
import math

import numpy as np
import pytest
from matplotlib.backends.backend_agg import RendererAgg

from lodestone.core import DrilledHole, Hole
from lodestone.core.bodies import (
    KINDS,
    Conductor,
    Dipole,
    Ellipsoid,
    Pipe,
    Plate,
    Prism,
    Shell,
    Splinter,
    Tabular,
)
from lodestone.plugin.drilling.drill_log import LoggedHole
from lodestone.plugin.drilling.outlook import Outlook, Prospect
from lodestone.ui.plots.theme import Theme
from lodestone.ui.scene.box import Box
from lodestone.ui.scene.camera import Camera, Viewpoint
from lodestone.ui.scene.drilled_traces import DrilledTraces
from lodestone.ui.scene.framing import framed, subject_box
from lodestone.ui.scene.painting import paint
from lodestone.ui.scene.pen import Pen
from lodestone.ui.scene.raster import render
from lodestone.ui.scene.scene import GroundSurface, Scene, SceneBody, SceneHole, attitude_text

BOX = Box(np.array([-300.0, -300, -400]), np.array([300.0, 300, 1]))
TOP = {"east": 0, "north": 0, "elevation": -50}
CENTRE = TOP | {"elevation": -200}
DYKE = Tabular(**TOP, width=30, strike_length=20_000, height=3000, strike=0, dip=60)
U_SHAPE = [(-99, -99), (99, -99), (99, 99), (40, 99), (40, -30), (-40, -30), (-40, 99), (-99, 99)]
SOLIDS = [
    DYKE,
    Ellipsoid(**CENTRE, a=200, b=110, c=40, strike=20, dip=50),
    Pipe(**TOP, radius=70, inner_radius=30, azimuth=60, plunge=65),
    Prism(**TOP, vertices=U_SHAPE, height=900),
    Plate(**TOP, strike_length=400, dip_extent=250, strike=120, dip=55, conductivity_thickness=9),
    Conductor(**CENTRE, radius=120, conductivity=5, strike=60, dip=40),
    Conductor(**CENTRE, radius=120, conductivity=5),
]
RED, BLUE = "#ff0000", "#0000ff"
CUT_RED = (255, 128, 128)
SIDE = 300


def level(east, _):
    return np.zeros(len(east))


def scene_of(*bodies, holes=(), image=None, ground=level):
    shown = [
        SceneBody.of(body, f"body {index}", colour, not index, (), BOX, ground)
        for index, (body, colour) in enumerate(zip(bodies, itertools.cycle([RED, BLUE])))
    ]
    return Scene(BOX, GroundSurface.over(BOX, ground), image, shown, holes)


def picture_of(scene, viewpoint):
    room = np.full(2, float(SIDE))
    return render(scene, Camera.of(viewpoint, BOX, room / 2, room), SIDE, SIDE)


def painted(scene, viewpoint, size=(580, 540), most_pixels=1e6):
    """The pen, the camera, and the pixels in rows from the top, as on screen."""
    renderer = RendererAgg(*size, 100)
    pen = Pen(renderer, Theme.on_paper())
    pen.fill(np.array([(0, 0), (1, 0), (1, 1), (0, 1)]) * pen.size, "#ffffff")
    camera = paint(pen, scene, viewpoint, most_pixels)
    return pen, camera, np.array(renderer.buffer_rgba()).astype(int)


def ray_depths(body, camera):
    """For each pixel, the nearness in m at which its ray meets the body inside the box, or −∞."""
    x, y = np.meshgrid(np.arange(SIDE) + 0.5, np.arange(SIDE) + 0.5)
    plane = camera.point_at(np.column_stack([x.ravel(), y.ravel(), np.zeros(x.size)]))
    toward = camera.axes[2]
    inside, is_in = BOX.clip(np.stack([plane + 9e3 * toward, plane - 9e3 * toward], axis=1))
    east, north, up = inside[:, 0].T
    offsets = np.array([north - body.north, east - body.east, body.elevation - up])
    steps = np.outer([-toward[1], -toward[0], toward[2]], np.ones(len(up)))
    entry = body.passage(offsets, steps)[0]
    entry[entry > np.linalg.norm(inside[:, 1] - inside[:, 0], axis=1)] = np.inf
    depths = np.full(x.size, -np.inf)
    depths[is_in] = (inside[:, 0] - plane[is_in]) @ toward - entry
    return depths.reshape(x.shape)


@pytest.mark.parametrize("most_pixels", [1e6, 1e5])
@pytest.mark.parametrize(("azimuth", "lean"), [(0, 1), (180, -1)])
def test_a_dyke_that_dips_east_is_drawn_at_its_dip(azimuth, lean, most_pixels):
    """East is on the right of one who faces north."""
    _, _, pixels = painted(scene_of(DYKE), Viewpoint(azimuth, 0), most_pixels=most_pixels)
    rows, columns = np.nonzero((pixels[..., :3] == CUT_RED).all(axis=2))
    middle = abs(rows - np.median(rows)) < 0.3 * np.ptp(rows)
    slope = np.polyfit(rows[middle], columns[middle], 1)[0]
    assert lean * slope == pytest.approx(1 / math.tan(math.radians(60)), abs=0.01)


@pytest.mark.parametrize("viewpoint", [Viewpoint(335, 20), Viewpoint(110, 55)])
@pytest.mark.parametrize("body", SOLIDS, ids=lambda body: body.kind)
def test_each_pixel_shows_where_its_ray_meets_the_body_in_the_box(body, viewpoint):
    picture = picture_of(scene_of(body), viewpoint)
    drawn, true = picture.nearness / picture.camera.scale, ray_depths(body, picture.camera)
    both = np.isfinite(drawn) & np.isfinite(true)
    assert both.sum() > 1000
    # A mesh of 48 sides strays from a circle by 0.15% of its radius, which shows only at the rim.
    assert (np.isfinite(drawn) != np.isfinite(true)).sum() < 0.01 * both.sum()
    assert np.percentile(abs(drawn[both] - true[both]), 95) < 2


def test_of_two_bodies_that_cut_each_other_the_nearer_shows_at_each_pixel():
    crossing = DYKE.changed(strike=90, dip=45, north=120)
    picture = picture_of(scene_of(DYKE, crossing), Viewpoint(320, 15))
    first, second = (ray_depths(each, picture.camera) for each in (DYKE, crossing))
    is_red = picture.colours[..., 0] > picture.colours[..., 2]
    assert min((first > second + 1).sum(), (second > first + 1).sum()) > 2000
    assert is_red[first > second + 1].all()
    assert not is_red[second > first + 1].any()


def test_the_image_lies_on_the_hills_and_bodies_show_through_it():
    def slope(east, north):
        return -20 + east / 30 - north / 30

    image = np.full((60, 60, 4), 255, np.uint8)
    image[50:53, 10:13] = (0, 255, 0, 255)  # 215 m north and 185 m west
    picture = picture_of(scene_of(SOLIDS[1], image=image, ground=slope), Viewpoint(20, 60))
    rows, columns = np.nonzero((picture.colours[..., :3] == (0, 255, 0)).all(axis=2))
    expected = picture.camera.project(np.array([-185, 215, slope(-185, 215)]))
    assert (columns.mean() + 0.5, rows.mean() + 0.5) == pytest.approx(expected[:2], abs=0.5)
    assert (picture.colours[rows, columns, 3] < 200).all()
    red, green, _, _ = picture.colours[np.isfinite(picture.nearness)].astype(int).T
    assert (red > green + 80).all()


def test_a_forecast_intercept_is_where_the_hole_crosses_the_dyke():
    """The hole is square to the dyke. It passes 100 m east of the top's middle, at that level."""
    run = 50 / math.tan(math.radians(30))
    hole = Hole(100 + run, 40, 0, 270, 30, 300)
    outlook = Outlook.of(hole, Prospect(None, DYKE, None))
    shown = SceneHole.planned("DH1", hole.trace.T, [outlook], BOX)
    sine, cosine = math.sin(math.radians(60)), 0.5
    ends = [(100 - gap * sine**2, 40, -50 - gap * sine * cosine) for gap in (85, 115)]
    assert shown.intercepts == pytest.approx(np.array([ends]))

    _, camera, pixels = painted(scene_of(DYKE, holes=[shown]), Viewpoint(10, 10))
    x, y, _ = camera.project(np.mean(ends, axis=0))
    assert tuple(pixels[int(len(pixels) - y), int(x), :3]) == (0xFF, 0xD2, 0x1F)
    short = hole.changed(length=150)
    outlook = Outlook.of(short, Prospect(None, DYKE, None))
    assert not len(SceneHole.planned("DH2", short.trace.T, [outlook], BOX).intercepts)


def test_a_logged_intercept_lies_along_its_hole():
    hole = DrilledHole(10, 20, 0, 900, [(0, 90, 30)], [(100, 200)], name="DD1")
    shown = SceneHole.drilled(LoggedHole.of(hole), BOX)
    root = math.sqrt(3)
    ends = [(10 + 50 * root, 20, -50), (10 + 100 * root, 20, -100)]
    assert shown.intercepts == pytest.approx(np.array([ends]))
    assert shown.trace[-1, 1] == pytest.approx([300, 20, -290 / root])


@pytest.mark.parametrize(
    ("body", "text"),
    [
        (DYKE, "dips 60° toward 090°"),
        (DYKE.changed(dip=120), "dips 60° toward 270°"),
        (DYKE.changed(strike=300, dip=90), "vertical"),
        (SOLIDS[2], "plunges 65° toward 060°"),
        (SOLIDS[1], ""),
        (SOLIDS[-1], ""),
    ],
)
def test_attitudes(body, text):
    assert attitude_text(body) == text


@pytest.mark.parametrize("strike", range(0, 360, 50))
@pytest.mark.parametrize("dip", [50, 130])
def test_the_first_view_is_along_the_strike_from_the_hanging_wall(strike, dip):
    viewpoint = Viewpoint.showing(DYKE.changed(strike=strike, dip=dip))
    dip_direction = strike + (90 if dip < 90 else -90)
    assert math.cos(math.radians(viewpoint.azimuth - dip_direction)) == pytest.approx(
        -math.sin(math.radians(25))
    )


def test_the_box_takes_in_near_bodies_and_holes_and_cuts_a_long_dyke():
    near, far = (Ellipsoid(**TOP | {"east": east}, a=20, b=20, c=20) for east in (-300, 37_000))
    holes = [Hole(east, 0, 0, 270, 45, 600).trace.T for east in (900, 9000)]
    box = framed(subject_box(DYKE, (), [near, far], holes, 80, level), None)
    assert box.holds(np.array([(-320, 0, -50), (0, 0, -50), (900, 0, 0)])).all()
    assert box.size.max() < 4000
    moved = subject_box(DYKE.changed(north=30), (), [near], holes, 80, level)
    assert framed(moved, box) is box
    assert framed(subject_box(far, (), [DYKE], holes, 80, level), box).size.max() < 200


@pytest.mark.parametrize("size", [(380, 300), (580, 540)])
def test_every_kind_is_named_and_no_labels_overlap(size):
    others = [
        Dipole(east=-200, north=100, elevation=-99, azimuth=0, plunge=60, moment=1),
        Splinter(east=200, north=-150, elevation=-99, azimuth=40, plunge=30, length=99, moment=1),
        Shell(east=0, north=-200, elevation=-300, radius=40, inner_radius=30, susceptibility=9),
    ]
    bodies = [*SOLIDS[:-1], *others]
    assert {each.kind for each in bodies} == set(KINDS)
    logs = [DrilledHole(8 * n, 0, 0, 300, intercepts=[(99, 120)], name=f"DD{n}") for n in range(5)]
    scene = scene_of(*bodies, holes=[SceneHole.drilled(LoggedHole.of(each), BOX) for each in logs])
    for viewpoint in (Viewpoint(), Viewpoint(0, 0), Viewpoint(90, 90), Viewpoint(200, 40, 8)):
        labels = [each for each in painted(scene, viewpoint, size)[0].labels if each.text]
        for one, other in itertools.combinations(labels, 2):
            across = min(one.right, other.right) - max(one.left, other.left)
            assert min(across, min(one.top, other.top) - max(one.bottom, other.bottom)) <= 0
    if size[0] > 500:
        written = {each.text.split("\n")[0] for each in painted(scene, Viewpoint())[0].labels}
        assert written >= {*(each.name for each in (*scene.bodies, *logs)), *"NESW", "−200"}


def test_of_a_mine_s_holes_the_nearest_are_drawn_and_the_rest_counted():
    holes = [LoggedHole.of(DrilledHole(east, 0, 0, 300)) for east in range(-999, 999, 2)]
    traces = DrilledTraces()
    traces.take(holes)
    count, drawn = traces.inside(BOX, np.array([0, 0, -100]))
    assert count == 300
    assert sorted(each.hole.east for each in drawn) == list(range(-99, 100, 2))


def test_a_zoom_keeps_its_point_in_place_and_zooming_out_shows_all():
    toward, room = np.array([0.3, -0.2, 0.1]), np.array([500.0, 400])
    before = Viewpoint()
    after = before.zoomed(3, toward)
    pixels = [
        Camera.of(each, BOX, room / 2, room).project(BOX.centre + toward * BOX.size)[:2]
        for each in (before, after)
    ]
    assert pixels[1] == pytest.approx(pixels[0])
    assert after.zoomed(1 / 3, -toward) == before
