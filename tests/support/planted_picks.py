"""Conductors and their lookalikes, planted in real lines or in synthetic ones.

Each planter takes a setting and a seed, and returns a `Planted`.
"""

import functools
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from lodestone.core import AemData, AemSystem, Plate, aem_response, find_cover
from lodestone.core.overburden.noise import window_noise
from support import planted_em, surveys, thin_sheets

SETTINGS = ("tempest", "geotem", "vtem")
"""The first is the real line. The others are synthetic, with the presets of those names."""
REAL_GEOTEM = "real geotem"
"""A setting that has lookalikes of its own, so it serves only to count false flags."""
_SYNTHETIC = {"geotem": (110.0, "xz"), "vtem": (45.0, "z")}  # clearance in m, and components
_STEP, _STATIONS = 15.0, 600


class Planted(NamedTuple):
    data: AemData
    east: float
    time_constant: float = np.nan


def _smooth(rng, shape, stations):
    """Noise of unit deviation that is correlated along the line."""
    values = ndimage.gaussian_filter1d(rng.normal(size=shape), stations, mode="wrap")
    return values / values.std()


@functools.cache
def _preset(name):
    return AemSystem.read(name)


@functools.cache
def _geotem_line(number):
    return find_cover(surveys.geotem("xz", number)).data


def background(setting, rng):
    """A line along the easting, under its own cover, with nothing planted.

    A synthetic one has two sheets' worth of layering, a conductance of 1 to 15 S that wanders, and
    noise that the contractor has smoothed.
    """
    if setting == "tempest":
        return planted_em.clean_cover("xz").data.take(slice(None))
    if setting == REAL_GEOTEM:
        return _geotem_line(rng.choice([10010, 22810])).take(slice(None))
    clearance, letters = _SYNTHETIC[setting]
    system = _preset(setting)
    stations = (_STEP * np.arange(_STATIONS), 0, clearance + 4 * _smooth(rng, _STATIONS, 30))
    wander = 0.25 * _smooth(rng, _STATIONS, 50) + 0.06 * _smooth(rng, _STATIONS, 10)
    conductance = 15 ** rng.uniform() * np.exp(wander)
    deeper = conductance * np.exp(0.3 + 0.1 * _smooth(rng, _STATIONS, 15))
    response = 0.7 * aem_response([], stations, 90, system, conductance)
    response += 0.3 * aem_response([], stations, 90, system, deeper, cover_depth=30)
    # The noise is the last window's signal over 8 S, and rises in the earlier, shorter windows.
    widths = np.diff(system.windows).ravel()
    floor = abs(aem_response([], (0, 0, clearance), 90, system, 8)[0, -1, 2])
    observed = {
        f"{letter}_{window + 1:02d}": response[:, window, "xyz".index(letter)]
        + floor * np.sqrt(widths[-1] / width) * _smooth(rng, _STATIONS, 2)
        for letter in letters
        for window, width in enumerate(widths)
    }
    return AemData(stations, 90, system, conductance, observed)


def _site(setting, seed):
    """The random numbers, the line, a station on it, and each station's distance past that."""
    rng = np.random.default_rng(seed)
    line = background(setting, rng)
    station = rng.integers(120, len(line) - 120)
    along = (line.table[0] - line.table[0, station]) * np.sign(np.sin(np.radians(line.table[3])))
    return rng, line, station, along


def _rows(line, response):
    return response[:, line.windows, line.components].T


def _planted(line, station, observed, time_constant=np.nan):
    return Planted(line.reading(observed).under(0, 0), line.table[0, station], time_constant)


def nothing(setting, seed):
    _, line, station, _ = _site(setting, seed)
    return _planted(line, station, line.observed)


def plate(setting, seed, dip=None, gain=1, shift=0):
    """A plate 300 to 600 m long and 100 to 250 m down dip, with its top 50 to 170 m deep.

    Its anomaly is scaled to between 5 and 40 times the line's variation, in its best window, and
    then by `gain`. It lies `shift` stations from the seed's site.
    """
    rng, line, station, along = _site(setting, seed)
    station += shift
    strike = rng.uniform(-25, 25) + 180 * rng.integers(2)
    dip = rng.uniform(25, 90) if dip is None else dip
    length, extent, top = rng.uniform(300, 600), rng.uniform(100, 250), rng.uniform(50, 170)
    time_constant = 1e-3 * 8 ** rng.uniform()
    east, north = line.table[:2, station]
    shape = {"strike_length": length, "dip_extent": extent, "strike": strike, "dip": dip}
    body = Plate(east=east, north=north, elevation=-top, conductivity_thickness=1, **shape)
    body = body.changed(conductivity_thickness=time_constant / body.time_constant)
    covers = [(line.table[4, station], 0)]
    anomaly = _rows(
        line, aem_response([body], line.table[:3], line.table[3], line.system, 0, covers=covers)
    )
    near = np.abs(along - along[station]) < 600
    left = line.observed[:, near].T
    left = left - np.vander(along[near], 2) @ np.polyfit(along[near], left, 1)
    anomaly *= 5 * 8 ** rng.uniform() / (np.ptp(anomaly, axis=1) / left.std(axis=0)).max()
    return _planted(line, station, line.observed + gain * anomaly, time_constant)


def _under_sheet(rng, line, station, along, share_at):
    """The line with its overburden's conductance scaled by a function of the distance along it."""
    usual, clearance = line.table[4, station], np.median(line.table[2])
    places = np.linspace(-1500, 1500, 101)
    uneven = thin_sheets.over_edge(line.system, clearance, lambda x: usual * share_at(x), places)
    even = aem_response([], (0, 0, clearance), 90, line.system, usual)
    ratios = _rows(line, uneven) / _rows(line, even)
    ratio = np.array([np.interp(along, places, row) for row in ratios])
    # Scaling the readings down scales their noise too, so that is made up again.
    noise = window_noise(line, line.passes())
    lost = noise[line.windows.argmax()] * np.sqrt(np.clip(1 - ratio**2, 0, 1))
    return _planted(line, station, line.observed * ratio + lost * _smooth(rng, ratio.shape, 2))


def edge(setting, seed):
    """The overburden thins to between a third and a tenth, over 40 to 300 m, on either side."""
    rng, *site = _site(setting, seed)
    thinning, width = 3 * (10 / 3) ** rng.uniform(), rng.uniform(40, 300) * rng.choice([-1, 1])
    return _under_sheet(rng, *site, lambda x: thinning ** -np.clip(0.5 + x / width, 0, 1))


def channel(setting, seed):
    """A strip of the overburden, 200 to 600 m wide, with a half to a sixth of it on both sides."""
    rng, *site = _site(setting, seed)
    thinning, width = 2 * 3 ** rng.uniform(), rng.uniform(200, 600)
    return _under_sheet(
        rng, *site, lambda x: thinning ** -np.clip((abs(x) - width / 2) / 100 + 0.5, 0, 1)
    )


def _with(case, other, setting, seed):
    """A case, with what another of the same seed has planted added to its readings."""
    added = other.data.observed - nothing(setting, seed).data.observed
    return case._replace(data=case.data.reading(case.data.observed + added))


def strong_plate(setting, seed):
    """A steep plate, 20 times as strong: its trough and sharp detail are far above the noise."""
    return plate(setting, seed, dip=85, gain=20)


def plate_beside_stronger(setting, seed):
    """A plate with one ten times as strong 600 to 750 m along the line."""
    return _with(plate(setting, seed), plate(setting, seed, gain=10, shift=50), setting, seed)


def plate_under_edge(setting, seed):
    return _with(plate(setting, seed), edge(setting, seed), setting, seed)


def polarisable(setting, seed):
    """A patch of overburden 250 to 900 m wide, with a chargeability of 0.3 to 0.8 at its middle."""
    rng, line, station, along = _site(setting, seed)
    shape = np.exp(-((along / rng.uniform(150, 540)) ** 2))
    shares = np.linspace(0, 1, 9)
    response = thin_sheets.over_polarisable(
        line.system,
        line.table[2, station],
        line.table[4, station],
        rng.uniform(0.3, 0.8) * shares,
        1e-3 * 10 ** rng.uniform(-0.5, 1),
    )
    change = [np.interp(shape, shares, row - row[0]) for row in _rows(line, response)]
    return _planted(line, station, line.observed + change)


def power_line(setting, seed):
    """Mains hum of 50 or 60 Hz and its odd harmonics, at 8 to 60 times the last window's noise.

    Its field is that of a pair of wires, and what stacking leaves of it drifts in phase.
    """
    rng, line, station, along = _site(setting, seed)
    start, end = np.array(line.system.windows)[line.windows].T
    mains = rng.choice([50, 60])
    hum = np.zeros(line.observed.shape)
    for harmonic in (1, 3, 5):
        phasor = _smooth(rng, len(line), 1.5) + 1j * _smooth(rng, len(line), 1.5)
        cycles = mains * harmonic
        in_windows = np.sinc(cycles * (end - start)) * np.exp(1j * np.pi * cycles * (start + end))
        hum += np.outer(in_windows, phasor).real / harmonic
    noise = window_noise(line, line.passes())[line.windows.argmax()]
    size = 8 * 7.5 ** rng.uniform() * noise / (1 + (along / line.table[2, station]) ** 2)
    return _planted(line, station, line.observed + size * hum)
