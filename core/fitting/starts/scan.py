"""The place and scale of a magnetic or gravity anomaly, from point sources tried at every depth."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ...bodies import Body, Dipole, Ellipsoid
from ...bodies.records import SimpleSource
from ...channels import needs_field
from ...constants import Array
from ...data.base import Data
from ...data.magnetic import MagneticData
from ...orientation import azimuth_plunge
from ...regional import regional_basis
from .strike import strike_at

_DEEPER = 1.3  # the ratio of one depth to the last
_SEEN = 2.5  # depths below the sensor: the radius of the stations that judge a source
_TAPER = 1.3  # depths: the width of their weights
_ACROSS = np.linspace(-0.75, 0.75, 7)  # depths: a source's offsets from the click
_LATTICE = np.array(np.meshgrid(_ACROSS, _ACROSS)).reshape(2, -1)
_FEWEST, _MOST = 15, 160  # stations
_UNKNOWNS = 9  # a plane, a place and a moment
_AS_GOOD = 0.2  # in the share of the data that a source explains
_UNIT_MOMENTS = ((0, 0), (90, 0), (0, 90))


class PointSource(NamedTuple):
    """A dipole, which has no moment in gravity data, and its excess mass in kg if they are."""

    body: Body
    mass: float | None = None


def point_sources(
    data: MagneticData, east: float, north: float, ground: float
) -> list[PointSource]:
    """One or two point sources that explain the data about a point, deepest first.

    A broad anomaly with a sharp peak gives two, as only a full fit can tell which was meant.
    """
    distance = data.distance_from(east, north)
    fewest, farthest = np.sort(distance)[:_FEWEST][-1], distance.max()
    sensor = _sensor_at(data, east, north)
    least = max(fewest / _SEEN, 1e-4 * farthest, 1e-6, 1.1 * (sensor - ground))
    first = math.ceil(math.log(least, _DEEPER))
    found = []
    for level in range(first, max(math.ceil(math.log(farthest / 1.5 or 1, _DEEPER)), first + 1)):
        below = _DEEPER**level
        rows = np.flatnonzero(distance <= max(_SEEN * below, fewest))
        rows = rows[np.linspace(0, len(rows) - 1, min(len(rows), _MOST)).astype(np.int64)]
        found.append(_best_source(data.take(rows), east, north, sensor - below, below))
    shares = np.array([share for share, _ in found])
    padded = np.pad(shares, 1, constant_values=-math.inf)
    is_peak = (shares >= padded[:-2]) & (shares >= padded[2:])
    peaks = np.flatnonzero(is_peak & (shares > shares.max() - _AS_GOOD))
    best_two = peaks[np.argsort(-shares[peaks] - 0.01 * peaks, kind="stable")[:2]]
    return [found[index][1] for index in sorted(best_two, reverse=True)]


def _sensor_at(data: Data, east: float, north: float) -> float:
    return float(data.table[2, data.distance_from(east, north).argmin()])


def _best_source(
    data: MagneticData, east: float, north: float, elevation: float, below: float
) -> tuple[float, PointSource]:
    """The share of the data that the best source at this elevation explains, and that source."""
    place: dict[str, Any] = {"east": east, "north": north, "elevation": elevation}
    # The places tried are those of a fixed lattice, and so are the same from any click nearby.
    pitch = below * (_ACROSS[1] - _ACROSS[0])
    shifts = below * _LATTICE - [[math.remainder(east, pitch)], [math.remainder(north, pitch)]]
    # Moving the stations gives every offset of the source from one call.
    moved = data.take(np.tile(np.arange(len(data)), shifts.shape[1]))
    moved.table[:2] -= np.repeat(shifts, len(data), axis=1)

    taper = np.exp(-0.5 * (data.distance_from(east, north) / (_TAPER * below)) ** 2)
    weights = np.isfinite(data.observed) * taper / data.scales()[:, None]
    bases = [regional_basis(1, data.table[0], data.table[1], each) for each in weights]

    def weighted(rows: Array) -> Array:
        rows = rows * weights
        for row, basis in enumerate(bases):
            rows[..., row, :] -= rows[..., row, :] @ basis @ basis.T
        return rows.reshape(*rows.shape[:-2], -1)

    observed = weighted(np.nan_to_num(data.observed))

    def fitted(units: list[Any]) -> tuple[Array, Array]:
        """For each place, the best multiples of these sources, and the squares they explain."""
        responses = np.array([moved.response([unit]) for unit in units])
        responses[~np.isfinite(responses)] = 0.0
        responses = responses.reshape(len(units), len(data.names), -1, len(data))
        columns = weighted(responses.transpose(2, 0, 1, 3))
        products = columns @ observed
        inverses = np.linalg.pinv(columns @ columns.swapaxes(1, 2), rcond=1e-3, hermitian=True)
        multiples = (inverses @ products[:, :, None])[:, :, 0]
        return multiples, (multiples * products).sum(axis=1)

    dipoles, is_gravity = unit_dipoles(place, below), data.gravity_rows()
    none = np.zeros((shifts.shape[1], 3)), np.zeros(shifts.shape[1])
    moments, by_moment = none if is_gravity.all() else fitted(dipoles)
    masses, by_mass = fitted([unit_mass(place, below)]) if is_gravity.any() else none
    explained = by_moment + by_mass
    best = int(explained.argmax())

    left = 1 - explained[best] / (observed @ observed or 1.0)
    counted = (taper**2).sum() ** 2 / ((taper**4).sum() or 1.0)
    share = float(1 - left * max(counted, 1) / max(counted - _UNKNOWNS, 1))
    at = {"east": east + shifts[0, best], "north": north + shifts[1, best]}
    dipole = mixed_dipole(dipoles[0].changed(**at), moments[best])
    return share, PointSource(dipole, float(masses[best, 0]) if is_gravity.any() else None)


def unit_mass(place: Mapping[str, Any], distance: float) -> Ellipsoid:
    """A sphere of 1 kg, so small that at this distance it is a point."""
    radius = distance / 100
    return Ellipsoid(**place, a=radius, b=radius, c=radius, density=3 / (4 * math.pi * radius**3))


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


def described(source: PointSource, data: Data, ground: float, with_strike: bool) -> SimpleSource:
    """A point source with its surroundings, from which each kind of body makes its starts."""
    body = source.body
    height = _sensor_at(data, body.east, body.north) - body.elevation
    depth = max(ground - body.elevation, height / 10)
    field = data.field if isinstance(data, MagneticData) and needs_field(data.names) else None
    clearance = max(height + body.elevation - ground, 0.0)
    strike = strike_at(data, body.east, body.north, height) if with_strike else 0.0
    return SimpleSource(body, ground, depth, field, clearance, strike, source.mass)
