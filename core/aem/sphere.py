"""A conductive sphere's response through the sheet.

The sphere's moment per unit field is −2πa³ (1 + 3/q² − 3 coth(q)/q), with q² = sτ. The field
passes the sheet on the way down and, in second order, on the way up, which turns the transmitter
and the receiver into the images of `images.py`. A window's response is then a bilinear form in the
free-space fields at those images, with a small matrix that is the same for all stations.
"""

from __future__ import annotations

import functools
import math
from typing import Any, NamedTuple

import numpy as np

from ..constants import Array, Complex
from ..kernels.fields import dot
from ..svd import thin_svd
from .geometry import Coils
from .images import Images, transmission
from .soundings import GEOMETRY, UP, Overburden, Soundings
from .timing import Timing

_IMAGES = Images(32, 0.06, 6e3)
_CHUNK = 512  # soundings
_NEGLIGIBLE = 1e-7
_UNDERFLOWING = 1e-100
# A loop is a disc of dipoles. These four have its mean field to the third order in its radius.
_LOOP_DIPOLES = np.array([[x, y, 0] for x in (-0.5, 0.5) for y in (-0.5, 0.5)])[:, :, None]


class _Path:
    """The way between the aircraft and the sphere, as a few mixtures of images."""

    def __init__(self, heights: Array, mixtures: Array) -> None:
        self._heights, self._mixtures = heights[:, None], mixtures

    def green(self, offset: Array) -> Array:
        """4π G = (3 r rᵀ − r² I)/r⁵ as (3, 3, mixture, station), at `offset` above the sphere."""
        x, y, z = offset
        across2 = x * x + y * y
        height = z + self._heights
        inverse2 = height * height
        inverse2 += across2
        np.divide(1, inverse2, out=inverse2)
        power = np.sqrt(inverse2)
        power *= inverse2
        third = self._mixtures @ power
        power *= inverse2
        fifth = 3 * self._mixtures @ power
        power *= height
        mixed = 3 * self._mixtures @ power
        tensor = np.empty((3, 3, *third.shape))
        tensor[0, 0] = x * x * fifth - third
        tensor[1, 1] = y * y * fifth - third
        tensor[2, 2] = 2 * third - across2 * fifth
        tensor[0, 1] = tensor[1, 0] = x * y * fifth
        tensor[0, 2] = tensor[2, 0] = x * mixed
        tensor[1, 2] = tensor[2, 1] = y * mixed
        return tensor


_DIRECT = _Path(np.zeros(1), np.ones((1, 1)))


class SphereResponse:
    """The response of a unit sphere whose centre is `depth` below a sheet of `conductance`."""

    def __init__(
        self, timing: Timing, tau: float, conductance: float, depth: float, order: int
    ) -> None:
        s, weights = timing.contour
        weights = weights * _moment(s * tau) / (4 * math.pi) ** 2
        # Products of such numbers underflow, which takes the processor a hundred times as long.
        weights[np.abs(weights) < _UNDERFLOWING * np.abs(weights).max()] = 0
        self._down = self._up = _DIRECT
        if not conductance:
            self._weights = weights.sum(axis=1).real[:, None]
            return
        to_basis, from_images = _IMAGES.fit
        through: Any = transmission(s, conductance, depth) @ to_basis
        back = through if order == 2 else np.ones((len(s), 1))
        matrices = _real_product(weights[:, None] * back.T, through)
        principal = _principal_mixtures(matrices)
        self._down = _Path(depth * _IMAGES.shifts, principal.T @ from_images)
        matrices = matrices @ principal
        if order == 2:
            self._up, matrices = self._down, principal.T @ matrices
        self._weights = matrices.reshape(len(matrices), -1)

    def inducing(self, offset: Array, moment: Array, loop_radius: float) -> Array:
        """The field at the centre as (component, mixture, station), of transmitters at `offset`."""
        places = _LOOP_DIPOLES * loop_radius if loop_radius else np.zeros((1, 3, 1))
        fields = (
            np.einsum("k...,kcj...->cj...", moment / len(places), self._down.green(offset + place))
            for place in places
        )
        return np.asarray(functools.reduce(np.add, fields))

    def at(self, offset: Array, inducing: Array, normal: Array | None) -> Array:
        """H as (component, window, station), for receivers at `offset` from the centre."""
        outward = self._up.green(offset)
        if normal is None:
            pairs = np.einsum("ckin,kjn->cijn", outward, inducing)
        else:
            along = np.einsum("kn,kjn->jn", normal, inducing)
            pairs = np.einsum("ckin,kn->cin", outward, normal)[:, :, None] * along
        return np.asarray(self._weights @ pairs.reshape(3, -1, offset.shape[1]))


_kept_response = functools.lru_cache(maxsize=64)(SphereResponse)


class Sphere(NamedTuple):
    """A conductive sphere, whose currents may be confined to one plane."""

    centre: tuple[float, float, float]
    """East, north and elevation, in m."""
    radius: float
    diffusion_time: float
    """τ = μ0σa², in s."""
    normal: Array | None
    """The unit normal of the currents' plane, in north, east and down."""


def add_sphere(
    response: Array, soundings: Soundings, sphere: Sphere, overburden: Overburden
) -> None:
    """Adds a sphere's H, or its rate, to a response of (station, window, component)."""
    centre_east, centre_north, elevation = sphere.centre
    table, system, order, _ = soundings
    # The sheet's place only scales the images, and a round distance lets their weights be kept.
    lowest = table[UP].min() + min(system.receiver_offset[2], 0.0)
    depth = 2.0 ** math.floor(math.log2(max(lowest - elevation, sphere.radius)))
    unit = _kept_response(
        system.timing, sphere.diffusion_time, overburden.conductance, depth, order
    )
    for start in range(0, len(response), _CHUNK):
        chunk = table[:, start : start + _CHUNK]
        east, north, up, heading = chunk[:4]
        coils = Coils(system, chunk[GEOMETRY])
        cos, sin = np.cos(np.radians(heading)), np.sin(np.radians(heading))
        offset = _in_aircraft(cos, sin, north - centre_north, east - centre_east, elevation - up)
        normal = None if sphere.normal is None else _in_aircraft(cos, sin, *sphere.normal)
        inducing = unit.inducing(offset, sphere.radius**3 * coils.moment, system.loop_radius)
        field = unit.at(offset + coils.offset, inducing, normal)
        response[start : start + _CHUNK] += coils.received(field.T)
        if elevation + sphere.radius > up.min() + min(coils.offset[2].min(), 0):
            nearest2 = np.minimum(*(dot(x, x) for x in (offset, offset + coils.offset)))
            response[start : start + _CHUNK][nearest2 < sphere.radius**2] = np.nan


def _in_aircraft(cos: Array, sin: Array, north: Array, east: Array, down: Array) -> Array:
    return np.array([north * cos + east * sin, north * sin - east * cos, 0 * cos - down])


def _real_product(first: Complex, second: Complex) -> Array:
    """Re(first @ second), as one product of real matrices."""
    left = np.concatenate([first.real, -first.imag], axis=-1)
    product = left.reshape(-1, left.shape[-1]) @ np.concatenate([second.real, second.imag])
    return np.asarray(product.reshape(*first.shape[:-1], -1))


def _principal_mixtures(matrices: Array) -> Array:
    """The few directions that carry every window's matrix, as columns."""
    sizes = np.abs(matrices).max(axis=(1, 2), keepdims=True)
    rows = (matrices / np.maximum(sizes, np.finfo(float).tiny)).reshape(-1, matrices.shape[2])
    _, singular, vt = thin_svd(np.asarray(np.linalg.qr(rows, mode="r")))
    return np.asarray(vt[singular >= _NEGLIGIBLE * singular[0]].T)


def _moment(q2: Complex) -> Complex:
    q = np.sqrt(q2)
    decay = np.expm1(-2 * q)
    closed = 1 + 3 / q2 + 3 * (2 + decay) / (decay * q)
    series = q2 * (1 / 15 - q2 * (2 / 315 - q2 * (1 / 1575 - q2 * (2 / 31185 - q2 * 6.4932e-6))))
    return np.asarray(-2 * math.pi * np.where(np.abs(q2) < 0.05, series, closed))
