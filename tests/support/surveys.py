"""The real surveys as arrays in local metres, with rough first guesses read off their maps."""

import json

import numpy as np

from lodestone.core import (
    AemData,
    AemSystem,
    AmbientField,
    Conductor,
    Ellipsoid,
    MagneticData,
    Pipe,
)
from lodestone.core.lines import headings
from support import shared_file

POSITION = ["east", "north", "depth"]
ELLIPSOID = [*POSITION, "a", "b", "c", "strike", "dip", "rake", "susceptibility"]
REMANENT_PIPE = [*POSITION, "radius", "length", "remanence", "rem_inc", "rem_dec"]
CONDUCTOR = [*POSITION, "radius", "conductivity", "strike", "dip"]
CABER_GATES = range(26, 43, 2)


def metres(longitude, latitude, centre):
    """On the ellipsoid's tangent plane, which is good to 0.1% over these surveys."""
    sin2 = np.sin(np.radians(centre[1])) ** 2
    across = 6378137 / np.sqrt(1 - 0.00669438 * sin2)
    along = across * (1 - 0.00669438) / (1 - 0.00669438 * sin2)
    east = across * np.cos(np.radians(latitude)) * np.radians(longitude - centre[0])
    return east, along * np.radians(latitude - centre[1])


def _osborne(name, centre, field):
    _, longitude, latitude, up, tmi = np.loadtxt(
        shared_file(f"surveys/osborne/{name}"), delimiter=",", skiprows=1
    ).T
    return MagneticData((*metres(longitude, latitude, centre), up), field, {"tmi": tmi})


def sphere_under(east, north, ground, depth):
    return Ellipsoid(
        east=east,
        north=north,
        elevation=ground - depth,
        a=depth / 2,
        b=depth / 2,
        c=depth / 2,
        susceptibility=0.1,
    )


def lies_within(fit, body, ground):
    """Whether a body's place and top are inside the intervals of a fit of one body."""
    values = {"east": body.east, "north": body.north, "depth_to_top": ground - body.top}
    (intervals,) = fit.intervals
    return all(intervals[name][0] <= at <= intervals[name][1] for name, at in values.items())


def osborne_small():
    """Centred on the peak; the ground is at 280 m."""
    return _osborne(
        "small_isolated_anomaly.csv", (140.76243, -21.84253), AmbientField(51877, -53.0, 6.7)
    )


def osborne_mine():
    """With four equal spheres along the highs; the ground is at 270 m."""
    data = _osborne("osborne_mine.csv", (140.575, -22.095), AmbientField(52084, -53.4, 6.7))
    return data, [sphere_under(*at, 270, 400) for at in ((0, 0), (500, -500), (0, 500), (-1500, 0))]


def anitapolis():
    """Every 8th row, centred near the high; the ground is taken at 750 m."""
    up, _, latitude, longitude, _, tmi, *_ = np.loadtxt(
        shared_file("surveys/anitapolis/anitapolis.txt"), skiprows=1
    )[::8].T
    stations = (*metres(longitude, latitude, (-49.09, -27.815)), up)
    guess = Pipe(
        east=0,
        north=0,
        elevation=300,
        radius=800,
        length=2000,
        remanence=5,
        rem_inc=-37,
        rem_dec=-18,
    )
    return MagneticData(stations, AmbientField(22768, -37.05, -18.17), {"tmi": tmi}), guess


def ground_survey():
    _, x, y, tmi = np.loadtxt(
        shared_file("surveys/ground/ground_survey.csv"), delimiter=",", skiprows=1
    ).T
    return MagneticData((x, y, 0.5), AmbientField(52270, 62, -20), {"tmi": tmi})


def caber_system():
    values = json.loads(shared_file("surveys/caber/caber_system.json").read_text())
    return AemSystem.from_dict(values | {"unit": "pV/Am4", "scale": [1, 1, -1]})


def caber():
    """In UTM less (710200, 5513500), with a guess that dips gently the wrong way."""
    table = np.loadtxt(shared_file("surveys/caber/caber_sfz.csv"), delimiter=",", skiprows=1).T
    east, north = table[1] - 710200, table[2] - 5513500
    observed = {f"z_{gate - 13:02d}": table[gate - 10] for gate in CABER_GATES}
    data = AemData(
        (east, north, table[3]),
        headings(east, north, table[0].astype(int)),
        caber_system(),
        0,
        observed,
    )
    return data, Conductor(
        east=0, north=0, elevation=-200, radius=60, conductivity=3, strike=315, dip=40
    )
