"""A small survey over one known lens, for tests of the workbench."""

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem, QgsFeatureRequest, QgsProject, QgsRectangle

from lodestone.core import AemSystem, Conductor, Ellipsoid, Pipe, aem_response, forward
from lodestone.plugin.files.layers import open_vector
from support.driving import RIGHT, drag
from support.layers import ON_MERIDIAN, UTM, write_layer, write_raster
from support.physics import FIELD

GROUND = 200
LENS = Ellipsoid(
    east=0,
    north=0,
    elevation=GROUND - 250,
    a=260,
    b=150,
    c=60,
    strike=20,
    dip=50,
    susceptibility=0.3,
)
PLATE = Conductor(
    east=0, north=0, elevation=GROUND - 180, radius=70, conductivity=6, strike=10, dip=65
)
ALONG = np.arange(-1000.0, 1001, 25)
EAST = np.concatenate([ALONG[:: (-1) ** i] for i in range(9)])
NORTH = np.repeat(np.arange(-800.0, 801, 200), len(ALONG))
TMI = forward([LENS], (EAST, NORTH, GROUND + 80), FIELD)["tmi"]


def at(east, north):
    """UTM of a place in true metres."""
    return tuple(ON_MERIDIAN + 0.9996 * np.array([east, north]))


def magnetic_rows(**extra):
    return [
        (
            at(east, north),
            {"Line": f"L{north:.0f}", "RadAlt": 80, "DTM": GROUND, "MAG_LEV": tmi + 30} | extra,
        )
        for east, north, tmi in zip(EAST, NORTH, TMI)
    ]


def em_rows():
    near = np.abs(NORTH) <= 200
    east, north = EAST[near], NORTH[near]
    response = aem_response(
        [PLATE],
        (east, north, GROUND + 120),
        np.where(north, 270, 90),
        AemSystem.read("geotem"),
        1.5,
        GROUND,
    )
    return [
        (
            at(x, y),
            {"line": y, "radar": 120, "dem": GROUND}
            | {f"EM{'XYZ'[c]}[{w}]": values[w, c] for c in (0, 2) for w in range(16)},
        )
        for x, y, values in zip(east, north, response)
    ]


def open_survey(driver, source, rows=None):
    """Adds the layer and opens the workbench on it, with the true ambient field."""
    layer = open_vector(write_layer(source, rows, UTM), source.stem) if rows else source
    QgsProject.instance().addMapLayer(layer)
    driver.iface.setActiveLayer(layer)
    driver.press("lodestone")
    driver.session.model.set_field(FIELD)
    look_at(driver, layer.crs(), QgsRectangle(*at(-900, -700), *at(900, 700)))
    return layer


def open_survey_as(driver, folder, name, rows):
    """As `open_survey`, on a file of this name or, for "memory", on a scratch layer."""
    layer = open_survey(driver, folder / name.replace("memory", "s.gpkg"), rows)
    if name == "memory":
        layer = QgsProject.instance().addMapLayer(layer.materialize(QgsFeatureRequest()))
        driver.session.setups.choose_survey(layer)
        driver.settle()
    return layer


def look_at(driver, crs, extent):
    driver.canvas.setDestinationCrs(QgsCoordinateReferenceSystem(crs))
    driver.canvas.setExtent(extent)
    driver.settle()


def place(driver, kind, east=0, north=0):
    driver.press(kind)
    driver.click_map(*at(east, north))
    if kind == "prism":
        driver.click_map(*at(east, north), RIGHT)
    return driver.body


def place_truth(driver, truth):
    frame = driver.session.model.frame
    east, north = frame.to_local(*(np.array([value]) for value in at(0, 0)))
    body = type(truth)(**vars(truth) | {"east": east[0], "north": north[0], "name": "truth"})
    driver.bench.actions.add(body, frame, GROUND)
    driver.press("edit")


def pull_in_section(driver, name, along, up):
    section = driver.bench.profile.figure.section
    (shown,) = section.silhouettes
    start = shown.drawn_at(section.grips[name].at)
    ends = (driver.section_pixel(*each) for each in (start, start + np.array([along, up])))
    drag(driver.bench.profile.figure, *ends)
    driver.settle()
    return start - shown.centre


def true_position(driver):
    row = driver.session.model.current.row
    return (np.array([row.x, row.y]) - ON_MERIDIAN) / 0.9996


def write_grid(path, cell=40):
    """The lens's total field on a grid, 80 m above the ground, with a blank corner."""
    x, y = np.meshgrid(
        np.arange(cell / 2 - 1000, 1000, cell), np.arange(800 - cell / 2, -800, -cell)
    )
    values = forward([LENS], (x / 0.9996, y / 0.9996, GROUND + 80), FIELD)["tmi"]
    values[:3, :3] = -99999
    return write_raster(path, values, *(ON_MERIDIAN + np.array([-1000, 800])), cell, UTM, -99999)


TWINS = [
    Pipe(east=east, north=0, elevation=GROUND - 110, radius=60, length=600, susceptibility=k)
    for east, k in ((-140, 0.1), (140, 0.08))
]


def rows_over(bodies, noise):
    """The survey's rows over other bodies, with independent noise of this deviation in nT."""
    tmi = forward(bodies, (EAST, NORTH, GROUND + 80), FIELD)["tmi"]
    tmi = tmi + np.random.default_rng(0).normal(0, noise, tmi.size)
    return [(place, row | {"MAG_LEV": value}) for (place, row), value in zip(magnetic_rows(), tmi)]
