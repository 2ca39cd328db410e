"""Conductors planted in the TEMPEST line: a known answer under real cover and real noise."""

import functools
from typing import NamedTuple
from unittest import mock

import numpy as np

from lodestone.core import (
    AemData,
    AemSystem,
    Conductor,
    Plate,
    aem_response,
    find_cover,
    hit_chance,
    plan_hole,
    propose_body,
)
from lodestone.core.aem import plate as plate_response
from lodestone.core.aem.images import Images
from lodestone.core.drilling.hole import forecast
from lodestone.core.orientation import plane_axes
from support import surveys

CLEARANCE = 120.0
_FINEST = plate_response.FINE._replace(
    polynomials=(12, 1.0, 26),
    across_thickness=(4, 2.5, 6),
    nodes=(7, 2.0, 36),
    patterns=(90, 1.2, 260),
    weakest=1e-4,
    images=Images(18, 0.1, 500),
    mirror_images=Images(10, 0.2, 100),
)
"""The resolution of a planted plate, which is higher than any that a fit uses."""


class Case(NamedTuple):
    body: Conductor
    data: AemData
    anomaly: np.ndarray
    click: tuple


@functools.cache
def clean_cover(components):
    return find_cover(surveys.tempest(components))


def planted(seed, components="xz"):
    """110 to 220 m deep, with an anomaly 5 to 40 times the line's variation in its best window."""
    return _planted(_sphere, 5, seed, components)


def planted_plate(seed, components="xz", form="thin"):
    """A top 60 to 170 m deep, with an anomaly 6 to 40 times the line's variation.

    The line crosses its middle half. A "thick" one is 20 to 80 m across, and a "raked" one plunges
    at 15 to 35°, which no click frees.
    """
    return _planted(functools.partial(_plate, form=form), 6, seed, components)


def _sphere(rng, east, north):
    depth = rng.uniform(110, 220)
    return Conductor(
        east=east,
        north=north + rng.uniform(-60, 60),
        elevation=-depth,
        radius=depth * rng.uniform(0.3, 0.75),
        conductivity=10 ** rng.uniform(0.3, 1.8),
        strike=rng.uniform(-35, 35) + 180 * rng.integers(2),
        dip=rng.uniform(30, 90),
    )


def _plate(rng, east, north, form):
    length = rng.uniform(300, 900)
    plate = Plate(
        east=east,
        north=north + length * rng.uniform(-0.25, 0.25),
        elevation=0,
        strike_length=length,
        dip_extent=rng.uniform(150, 450),
        strike=rng.uniform(-25, 25) + 180 * rng.integers(2),
        dip=rng.uniform(25, 85),
        conductivity_thickness=30 * 10 ** rng.uniform(),
        thickness=rng.uniform(20, 80) if form == "thick" else 0,
        rake=rng.uniform(15, 35) * rng.choice([-1, 1]) if form == "raked" else 0,
    )
    return plate.lowered(plate.top + rng.uniform(60, 170))


def _planted(draw, faintest, seed, components):
    rng = np.random.default_rng(seed)
    line = surveys.tempest(components)
    east, north, up, heading = line.table[:4]
    wanted = faintest * (40 / faintest) ** rng.uniform()

    def anomaly_of(body, station):
        above = [(clean_cover(components).conductance[station], 0)]
        response = aem_response([body], (east, north, up), heading, line.system, 0, covers=above)
        return response[:, line.windows, line.components].T

    while True:
        station = rng.integers(80, len(line) - 80)
        body = draw(rng, east[station], north[station])
        anomaly = anomaly_of(body, station)
        near = np.abs(east - body.east) < 600
        left = line.observed[:, near].T
        left = left - np.vander(east[near], 2) @ np.polyfit(east[near], left, 1)
        contrasts = np.ptp(anomaly, axis=1) / left.std(axis=0)
        if max(faintest, wanted / 1.3) < contrasts.max() < min(40, wanted * 1.3):
            with mock.patch.object(plate_response, "FINE", _FINEST):
                anomaly = anomaly_of(body, station)
            line.observed += anomaly
            peak = np.abs(anomaly[contrasts.argmax()]).argmax()
            click = (east[peak] + rng.normal(0, 20), north[peak] + rng.normal(0, 20))
            return Case(body, line, anomaly, click)


def plate_scores(case, fit):
    """How an interpretation compares with a planted plate, and whether its hole hits it."""
    truth, body, (low, high) = case.body, fit.bodies[0], fit.intervals[0]["depth_to_top"]
    below = float(np.median(case.data.table[2])) - truth.top
    hole = plan_hole(fit)
    plane, conductance = np.nan, np.nan
    if vars(body).get("strike") is not None:
        normals = (plane_axes(each.strike, each.dip, 0)[2] for each in (body, truth))
        plane = np.degrees(np.arccos(min(abs(np.dot(*normals)), 1)))
    if isinstance(body, Plate):
        conductance = np.exp(
            abs(np.log(body.conductivity_thickness / truth.conductivity_thickness))
        )
    chance = hit_chance(fit, hole)
    return {
        "error": abs(body.top - truth.top) / below,
        "bias": (truth.top - body.top) / below,
        "covered": low <= -truth.top <= high,
        "width": (high - low) / below,
        "plane": plane,
        "conductance": conductance,
        "hit": forecast(hole, truth, [[truth]]).chance > 0,
        "chance": np.nan if chance is None else chance,
        "is_thin": fit.alternatives[0].description == "one thin plate",
        "is_thick": fit.alternatives[0].description == "one thick plate",
    }


def absorbed(case, components="xz"):
    """The share of the anomaly that the cover takes up, in the window where it is clearest."""
    clean = clean_cover(components).data
    change = find_cover(case.data).data.sheet - clean.sheet
    contrasts = np.abs(case.anomaly).max(axis=1) / clean.observed.std(axis=1)
    row = (contrasts * (clean.components == 2)).argmax()
    return change[row] @ case.anomaly[row] / (case.anomaly[row] @ case.anomaly[row])


def click(case, **options):
    return propose_body(Conductor, find_cover(case.data).data, *case.click, **options)


def scores(case, fit):
    """The depth's error and its interval's width are shares of the distance below the aircraft."""
    (body,), (intervals,) = fit.bodies, fit.intervals
    depth = -case.body.elevation
    below = CLEARANCE + depth
    truth = {"depth": depth, "east": case.body.east, "north": case.body.north}
    return {
        "error": abs(body.elevation + depth) / below,
        "width": np.ptp(intervals["depth"]) / below,
        "astray": abs(body.east - case.body.east) > below,
    } | {name: intervals[name][0] <= at <= intervals[name][1] for name, at in truth.items()}


def write_planted_line(path, case):
    """The TEMPEST line as a CSV in EPSG:28351, with the case's anomaly in all its windows."""
    table = surveys.tempest_table()
    kept = ("Line", "Easting", "Northing", "DTM", "Tx_", "Rx_", "HSep", "TSep", "VSep", "EM")
    columns = {name: values for name, values in table.items() if name.startswith(kept)}
    for name, anomaly in zip(case.data.names, case.anomaly):
        for kind in ("HPRG", "NonHPRG"):
            field = f"EM{name[0].upper()}_{kind}_{name[2:]}"
            columns[field] = columns[field] + anomaly
    rows = np.array(list(columns.values()), dtype=float).T
    np.savetxt(path, rows, "%.10g", ",", header=",".join(columns), comments="")
    return np.array([table["Easting"][0], table["Northing"][0]])


def planted_in_block(seed, form="thick"):
    """A steep plate under a few short helicopter lines, whose anomaly fills them all.

    Its overburden of 0.3 S is not stated in the data, which have 2% of noise.
    """
    rng = np.random.default_rng(seed)
    system = AemSystem.read("vtem")
    plate = Plate(
        east=rng.uniform(-30, 30),
        north=rng.uniform(-50, 50),
        elevation=-rng.uniform(80, 200),
        strike_length=rng.uniform(200, 450),
        dip_extent=rng.uniform(100, 250),
        strike=rng.uniform(-25, 25) + 180 * rng.integers(2),
        dip=rng.uniform(60, 90),
        conductivity_thickness=80 * 4 ** rng.uniform(),
        thickness=rng.uniform(20, 60) if form == "thick" else 0,
    )
    north, east = (each.ravel() for each in np.mgrid[-150:151:75, -240:241:20])
    stations = (east, north, 40)
    windows = np.flatnonzero(np.mean(system.windows, axis=1) > 4e-4)[:-4:2]
    total, cover = (
        aem_response(b, stations, 90, system, 0.3)[:, windows, 2].T for b in ([plate], [])
    )
    noisy = total + 0.02 * np.abs(total).max(axis=1, keepdims=True) * rng.normal(size=total.shape)
    observed = {f"z_{window + 1:02d}": row for window, row in zip(windows, noisy)}
    return Case(
        plate, AemData(stations, 90, system, 0, observed, lines=north), total - cover, (0, 0)
    )


def planted_twins(seed):
    """Two parallel plates 100 to 350 m apart under a GEOTEM line with 1% of noise, and a click."""
    rng = np.random.default_rng(seed)
    system, stations = AemSystem.read("geotem"), (np.arange(-1000.0, 1001, 25), 0, 120)
    half, dip = rng.uniform(50, 175), rng.uniform(35, 145)
    plates = [
        Plate(
            east=east,
            north=0,
            elevation=-rng.uniform(60, 160),
            strike_length=rng.uniform(300, 600),
            dip_extent=rng.uniform(100, 250),
            strike=0,
            dip=dip,
            conductivity_thickness=rng.uniform(25, 80),
        )
        for east in (-half, half)
    ]
    response = aem_response(plates, stations, 90, system, 0)
    response += 0.01 * np.abs(response).max(axis=0) * rng.normal(size=response.shape)
    observed = {f"{'xyz'[c]}_{w + 1:02d}": response[:, w, c] for c in (0, 2) for w in (2, 5, 8, 11)}
    peak = stations[0][np.abs(response[:, 5, 2]).argmax()]
    return plates, AemData(stations, 90, system, 0, observed), (peak, 0)
