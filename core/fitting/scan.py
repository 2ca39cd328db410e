"""The place and scale of the anomaly at a click, from simple sources tried at every depth."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..bodies import Body, Dipole, Ellipsoid
from ..channels import needs_field
from ..constants import Array
from ..orientation import azimuth_plunge
from ..regional import regional_basis
from .data import MagneticData

_DEEPER = 1.3  # from one depth to the next
_SEEN = 2.5  # depths below the sensor: the radius of the stations that judge a source
_TAPER = 1.3  # depths: the width of their weights
_ACROSS = np.linspace(-0.75, 0.75, 7)  # depths: a source's offsets from the click
_FEWEST, _MOST = 15, 160  # stations
_RECENTRINGS = 3
_SEARCHED = 7.0  # depths: the radius of the stations that recentring can reach
_UNKNOWNS = 9  # a plane, a place and a moment
_AS_GOOD = 0.2  # in the share of the data that a source explains
_UNIT_MOMENTS = ((0, 0), (90, 0), (0, 90))


def simple_sources(data: MagneticData, east: float, north: float, ground: float) -> list[Body]:
    """One or two dipoles, or for gravity spheres, that explain the data about them; deepest first.

    A broad anomaly with a sharp peak gives two, as only a full fit can tell which was meant.
    """
    distance = np.sort(data.distance_from(east, north))
    least = max(distance[:_FEWEST][-1] / _SEEN, 1e-4 * distance[-1], 1e-6)
    least = max(least, 1.1 * (_sensor_at(data, east, north) - ground))
    first = math.ceil(math.log(least, _DEEPER))
    steps = range(first, max(math.ceil(math.log(distance[-1] / 1.5 or 1, _DEEPER)), first + 1))
    found = _tried(data, east, north, steps)
    shares = np.array([share for share, _ in found])
    padded = np.pad(shares, 1, constant_values=-math.inf)
    is_peak = (shares >= padded[:-2]) & (shares >= padded[2:])
    peaks = np.flatnonzero(is_peak & (shares > shares.max() - _AS_GOOD))
    best_two = peaks[np.argsort(-shares[peaks] - 0.01 * peaks, kind="stable")[:2]]
    return [
        _centred(data, found[index][1], steps[index], steps)
        for index in sorted(best_two, reverse=True)
    ]


def _sensor_at(data: MagneticData, east: float, north: float) -> float:
    return float(data.table[2, data.distance_from(east, north).argmin()])


def _tried(data: MagneticData, east: float, north: float, steps: range) -> list[tuple[float, Body]]:
    """The best source near a point at each of these depths, which are powers of _DEEPER."""
    distance = data.distance_from(east, north)
    fewest = np.partition(distance, _FEWEST - 1)[_FEWEST - 1]
    sensor = _sensor_at(data, east, north)
    found = []
    for step in steps:
        below = _DEEPER**step
        rows = np.flatnonzero(distance <= max(_SEEN * below, fewest))
        rows = rows[np.linspace(0, len(rows) - 1, min(len(rows), _MOST)).astype(np.int64)]
        found.append(best_source(data.take(rows), east, north, sensor - below, below))
    return found


def _centred(data: MagneticData, first: Body, step: int, steps: range) -> Body:
    """The source found again about itself, so that where on the anomaly one clicks is no matter."""
    source = first
    near = data.take(data.distance_from(first.east, first.north) <= _SEARCHED * _DEEPER**step)
    for _ in range(_RECENTRINGS if len(near) >= _FEWEST else 0):
        beside = range(max(step - 1, steps.start), min(step + 2, steps.stop))
        found = _tried(near, source.east, source.north, beside)
        best = int(np.argmax([share for share, _ in found]))
        moved = found[best][1]
        if math.hypot(moved.east - first.east, moved.north - first.north) > _DEEPER**step / 2:
            break
        source, step = moved, beside[best]
    return source


def best_source(
    data: MagneticData, east: float, north: float, elevation: float, below: float
) -> tuple[float, Body]:
    """The share of the data near a point that is explained by a source at this level, and it."""
    place: dict[str, Any] = {"east": east, "north": north, "elevation": elevation}
    units: list[Any] = unit_dipoles(place, below)
    if not needs_field(data.names):
        units = [Ellipsoid(**place | dict.fromkeys("abc", below / 100), density=1)]
    # Moving the stations gives every offset of the source from one call.
    shifts = below * np.array(np.meshgrid(_ACROSS, _ACROSS)).reshape(2, -1)
    # The places tried are those of a fixed lattice, and so are the same from any click nearby.
    pitch = below * (_ACROSS[1] - _ACROSS[0])
    shifts -= np.array([[math.remainder(east, pitch)], [math.remainder(north, pitch)]])
    moved = data.take(np.tile(np.arange(len(data)), shifts.shape[1]))
    moved.table[:2] -= np.repeat(shifts, len(data), axis=1)
    responses = np.array([moved.response([unit], [0.0]) for unit in units])
    responses = responses.reshape(len(units), len(data.names), -1, len(data))

    taper = np.exp(-0.5 * (data.distance_from(east, north) / (_TAPER * below)) ** 2)
    weights = np.isfinite(data.observed) * taper / data.scales()[:, None]
    observed = np.nan_to_num(data.observed) * weights
    columns = np.nan_to_num(responses, posinf=0, neginf=0).transpose(2, 0, 1, 3) * weights
    for row, own in enumerate(weights):
        basis = regional_basis(1, data.table[0], data.table[1], own)
        observed[row] -= observed[row] @ basis @ basis.T
        columns[:, :, row] -= columns[:, :, row] @ basis @ basis.T
    columns = columns.reshape(shifts.shape[1], len(units), -1)
    pulls = columns @ observed.ravel()
    inverses = np.linalg.pinv(columns @ columns.transpose(0, 2, 1), rcond=1e-3, hermitian=True)
    multiples = (inverses @ pulls[:, :, None])[:, :, 0]
    explained = (multiples * pulls).sum(axis=1)
    best = int(explained.argmax())

    left = 1 - explained[best] / ((observed**2).sum() or 1.0)
    counted = (taper**2).sum() ** 2 / ((taper**4).sum() or 1.0)
    share = float(1 - left * max(counted, 1) / max(counted - _UNKNOWNS, 1))
    at = {"east": east + shifts[0, best], "north": north + shifts[1, best]}
    if len(units) == 1:
        return share, units[0].changed(**at, density=multiples[best, 0])
    return share, mixed_dipole(units[0].changed(**at), multiples[best])


def unit_dipoles(place: Mapping[str, Any], distance: float) -> list[Dipole]:
    """Dipoles to the north, east and down, so weak that at this distance their fields add."""
    weak = 1e-6 * distance**3
    return [
        Dipole(**place, azimuth=azimuth, plunge=plunge, moment=weak)
        for azimuth, plunge in _UNIT_MOMENTS
    ]


def mixed_dipole(unit: Dipole, multiples: Array) -> Dipole:
    """The sum of these multiples of the unit dipoles, of which `unit` is one."""
    azimuth, plunge = azimuth_plunge(multiples)
    return unit.changed(moment=unit.moment * math.hypot(*multiples), azimuth=azimuth, plunge=plunge)
