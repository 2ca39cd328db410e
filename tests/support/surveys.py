"""The real surveys as arrays in local metres, with rough first guesses read off their maps."""

import dataclasses
import functools
import json

import numpy as np

from lodestone.core import (
    AemData,
    AemGeometry,
    AemSystem,
    AmbientField,
    Conductor,
    Ellipsoid,
    MagneticData,
    Pipe,
)
from lodestone.core.aem.system import read_system
from lodestone.core.formats.line_data.open_survey import open_survey
from lodestone.core.lines import headings
from support import shared_file

POSITION = ["east", "north", "depth"]
ELLIPSOID = [*POSITION, "a", "b", "c", "strike", "dip", "rake", "susceptibility"]
REMANENT_PIPE = [*POSITION, "radius", "length", "remanence", "rem_inc", "rem_dec"]
CONDUCTOR = [*POSITION, "radius", "conductivity", "strike", "dip"]
MINE_CLICKS = ((-330, 90), (-1600, 60), (200, 330))
"""The mine's highest peak, the ridge to its west, and the broad high to its north-east."""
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


def caber(gates=CABER_GATES):
    """In UTM less (710200, 5513500), with a guess that dips gently the wrong way."""
    table = np.loadtxt(shared_file("surveys/caber/caber_sfz.csv"), delimiter=",", skiprows=1).T
    east, north = table[1] - 710200, table[2] - 5513500
    observed = {f"z_{gate - 13:02d}": table[gate - 10] for gate in gates}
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


def _gdf2(name):
    survey = open_survey(shared_file(f"surveys/{name}.dfn"))
    columns = [np.concatenate(blocks) for blocks in zip(*survey.blocks())]
    return dict(zip((column.name for column in survey.columns), columns))


def _windows(table, letter, start):
    fields = [name for name in table if name.startswith(start)]
    return {f"{letter}_{n:02d}": table[name] for n, name in enumerate(fields, start=1)}


tempest_table = functools.cache(lambda: _gdf2("tempest/Tempest-AusAEM-2020"))
geotem_table = functools.cache(lambda: _gdf2("geotem/Geotem_GSQ823"))


@functools.cache
def tempest_system():
    system = read_system(shared_file("surveys/tempest/Tempest-25.0Hz.stm"))
    return dataclasses.replace(system, receiver_offset=(-108, 0, -52), notes=())


def tempest(components="z", as_flown=False):
    """With no cover given and the ground at 0, in UTM less the first station's place."""
    table = tempest_table()
    east, north = (table[name] - table[name][0] for name in ("Easting", "Northing"))
    kind = "NonHPRG" if as_flown else "HPRG"
    observed = {}
    for letter in components:
        observed |= _windows(table, letter, f"EM{letter.upper()}_{kind}")
    geometry = AemGeometry(
        *(table[name] for name in ("Tx_Pitch", "Tx_Roll", "Rx_Pitch", "Rx_Roll")),
        (table["HSep_GPS"], table["TSep_GPS"], table["VSep_GPS"]),
    )
    return AemData(
        (east, north, table["Tx_Height" if as_flown else "Tx_Height_Std"]),
        headings(east, north, np.zeros(len(east), int)),
        tempest_system(),
        0,
        observed,
        geometry=geometry if as_flown else None,
    )


def geotem(components="z", line=None):
    """With no cover given and the ground at 0, in UTM."""
    table = geotem_table()
    east, north, lines = table["Easting"], table["Northing"], table["Line"].astype(int)
    observed = {}
    for letter in components:
        observed |= _windows(table, letter, f"{letter.upper()}_off_time")
    data = AemData(
        (east, north, table["Radar_Altimeter"]),
        headings(east, north, lines),
        read_system(shared_file("surveys/geotem/Geotem3-GSQ823.stm")),
        0,
        observed,
        lines=lines,
    )
    return data if line is None else data.take(lines[data.is_used] == line)


def median_misfit(data, floor):
    """The median sounding's RMS relative misfit to its cover, over Z's readings above the floor."""
    observed, modelled = (rows[data.components == 2] for rows in (data.observed, data.sheet))
    counted = np.abs(observed) > floor
    squares = np.where(counted, (modelled / np.where(counted, observed, 1) - 1) ** 2, 0)
    return np.median(np.sqrt(squares.sum(axis=0) / np.maximum(counted.sum(axis=0), 1)))
