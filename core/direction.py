"""The direction of magnetisation, from vector or tensor data above a compact source.

Straight above a dipole, a sphere or a vertical pipe (McKenzie's equations 44–48),

    M ∝ (−b_n, −b_e, b_d/2)    and    M ∝ (−b_nd, −b_ed, b_dd/2).

That point is found as the peak of the normalised source strength, which does not depend on the
direction. No station lies exactly there, so a layer of equivalent sources is fitted to the data
and gives the fields between the stations, and the tensor where only the vector was measured.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .axial_source import fit_axial_source
from .channels import normalised_source_strength
from .chunks import station_arrays
from .constants import Array
from .kernels.dipole import point_dipole_fields
from .kernels.fields import Quantity
from .measured_tensor import tensor_channels, whole_tensor
from .orientation import azimuth_plunge
from .svd import thin_svd

VECTOR = ("b_n", "b_e", "b_d")
TENSOR = ("b_nn", "b_ne", "b_nd", "b_ee", "b_ed", "b_dd")

_FEWEST, _MOST = 20, 700  # stations
# These are in half-widths of the anomaly.
_REACH, _SOURCE_DEPTH, _SEARCH = 4.0, 1.4, 1.0
_SOURCES_ACROSS = 11
CREST = 0.6  # of the peak
FITTED_RADIUS = 1.5
"""Half-widths of the source strength, within which a source with a vertical axis is fitted."""


@dataclass(frozen=True)
class MagnetizationDirection:
    """A direction in degrees, found at the peak of the normalised source strength `nss` (nT/m).

    `misfit` is the share of the data's RMS that the equivalent sources leave. `gap` is the distance
    from the peak to the nearest station, in half-widths of the anomaly. `asymmetry` is the share of
    the tensor about the peak that no source with a vertical axis explains.
    """

    east: float
    north: float
    inclination: float
    declination: float
    nss: float
    misfit: float
    gap: float
    asymmetry: float = 0.0


def magnetization_direction(
    stations: Sequence[ArrayLike], data: Mapping[str, ArrayLike]
) -> MagnetizationDirection:
    """The direction of magnetisation of one compact, uniformly magnetised source.

    Parameters
    ----------
    stations : (east, north, up)
        The sensor's positions, in m, as anything that broadcasts.
    data : dict
        By channel, with the regional removed: b_n, b_e and b_d in nT; or five or six elements of
        the tensor in nT/m, which then are used.

    Returns
    -------
    MagnetizationDirection
        `inclination` and `declination` in degrees, at the place (`east`, `north`) where the
        normalised source strength `nss` (nT/m) peaks; and the checks `misfit`, `gap` and
        `asymmetry`.
    """
    east, north, up = station_arrays(stations)
    quantity, values = _measured(data, east.shape)
    points = np.array([north, east, -up], dtype=float).reshape(3, -1)
    known = np.isfinite(points).all(axis=0) & np.isfinite(values).all(axis=0)
    points, values = points[:, known], values[:, known]
    if points.shape[1] < _FEWEST or not values.any():
        raise ValueError(f"At least {_FEWEST} stations with a position and an anomaly are needed")

    is_tensor = quantity is Quantity.B_TENSOR
    size = normalised_source_strength(values) if is_tensor else np.linalg.norm(values, axis=0)
    strongest = points[:, size.argmax()].copy()
    points -= strongest[:, None]
    distance = np.hypot(points[0], points[1])
    width = _half_width(distance, size)
    near = np.argsort(distance, kind="stable")[
        : max(np.count_nonzero(distance < _REACH * width), _FEWEST)
    ]
    near = near[:: -(-near.size // _MOST)]
    layer = _EquivalentLayer(points[:, near] / width, values[:, near], quantity)

    centre = layer.peak()
    _require_surrounded(points[:2, near] / width - centre[:2])
    at_centre = layer.field(centre, quantity)[:, 0]
    # The tensor's nd, ed and dd are the vector's downward gradient.
    vector = (at_centre[[2, 4, 5]] if is_tensor else at_centre) * [-1, -1, 0.5]
    declination, inclination = azimuth_plunge(vector)
    nss = float(layer.strength(centre)[0])
    return MagnetizationDirection(
        east=float(strongest[1] + width * centre[1, 0]),
        north=float(strongest[0] + width * centre[0, 0]),
        inclination=inclination,
        declination=declination,
        nss=nss if is_tensor else nss / width,
        misfit=layer.misfit,
        gap=float(np.hypot(*(points[:2] / width - centre[:2])).min()),
        asymmetry=layer.asymmetry(centre, vector),
    )


def _measured(data: Mapping[str, ArrayLike], shape: tuple[int, ...]) -> tuple[Quantity, Array]:
    given = {
        name: np.broadcast_to(np.asarray(data[name], dtype=float), shape).ravel()
        for name in (*VECTOR, *tensor_channels(data, "b"))
        if name in data
    }
    if tensor_channels(given, "b"):
        return Quantity.B_TENSOR, whole_tensor(given, "b")
    if all(name in given for name in VECTOR):
        return Quantity.B, np.array([given[name] for name in VECTOR])
    raise ValueError(
        "The data must hold b_n, b_e and b_d; or b_ne, b_nd, b_ed and two of b_nn, b_ee and b_dd"
    )


def _half_width(distance: Array, size: Array) -> float:
    """The radius within which about half of the stations are above half of the peak."""
    order = np.argsort(distance, kind="stable")
    balance = np.cumsum(np.where(size[order] > size.max() / 2, 1, -1))
    edge = int(balance.argmax()) + 1
    if edge >= len(order) or not distance[order[edge]]:
        raise ValueError("The data do not fall to half of their peak: they must span the anomaly")
    return float(distance[order[edge]])


def _require_surrounded(offsets: Array) -> None:
    bearings = np.sort(np.arctan2(offsets[1], offsets[0]))
    if np.diff(bearings, append=bearings[0] + 2 * np.pi).max() > 0.75 * np.pi:
        raise ValueError(
            "The anomaly's peak lies at the edge of the data, or on a single line: "
            "stations are needed on all sides of it"
        )


class _EquivalentLayer:
    """Dipoles on a grid below the stations, damped by generalised cross-validation."""

    def __init__(self, points: Array, values: Array, quantity: Quantity) -> None:
        across = _REACH * np.sinh(np.linspace(-2, 2, _SOURCES_ACROSS)) / np.sinh(2)
        north, east = np.meshgrid(across, across)
        depth = np.full(north.size, max(_SOURCE_DEPTH, points[2].max() + _SOURCE_DEPTH / 2))
        self._sources = np.array([north.ravel(), east.ravel(), depth])

        data = values.ravel()
        u, singular, vt = thin_svd(self._design(points, quantity))
        projected = u.T @ data
        unreachable = max(data @ data - projected @ projected, 0.0)
        damping = singular[0] * np.geomspace(1e-6, 1e-1, 21)[:, None]
        passed = singular**2 / (singular**2 + damping**2)
        left = (((1 - passed) * projected) ** 2).sum(axis=1) + unreachable
        best = (left / (data.size - passed.sum(axis=1)) ** 2).argmin()
        self._moments = vt.T @ (passed[best] * projected / singular)
        self.misfit = float(np.sqrt(left[best] / (data @ data)))

    def _design(self, points: Array, quantity: Quantity) -> Array:
        offsets = (points[:, :, None] - self._sources[:, None]).reshape(3, -1)
        fields = (point_dipole_fields(m, 0, offsets, frozenset({quantity})) for m in np.eye(3))
        return np.hstack([each[quantity].reshape(-1, self._sources.shape[1]) for each in fields])

    def field(self, points: Array, quantity: Quantity) -> Array:
        values: Array = self._design(points, quantity) @ self._moments
        return values.reshape(-1, points.shape[1])

    def strength(self, points: Array) -> Array:
        return normalised_source_strength(self.field(points, Quantity.B_TENSOR))

    def peak(self) -> Array:
        """The middle of the strength's crest, level with the strongest station, as a column.

        A crest is flat on top, so its middle is far steadier in noise than its highest point.
        """
        centre = np.zeros((3, 1))
        across = np.linspace(-_SEARCH, _SEARCH, 21)
        patch = np.array([*(axis.ravel() for axis in np.meshgrid(across, across)), np.zeros(441)])
        for _ in range(3):
            strengths = self.strength(centre + patch)
            crest = np.maximum(strengths - CREST * strengths.max(), 0) ** 2
            centre += (patch @ crest / crest.sum())[:, None]
        return centre

    def asymmetry(self, centre: Array, direction: Array) -> float:
        """The misfit about the peak of the best source with a vertical axis."""
        across = np.linspace(-2, 2, 21)
        patch = np.array([*(axis.ravel() for axis in np.meshgrid(across, across)), np.zeros(441)])
        tensor = self.field(centre + patch, Quantity.B_TENSOR)
        distance = np.hypot(patch[0], patch[1])
        strength = np.minimum(normalised_source_strength(tensor), self.strength(centre))
        # The strength may not fall to half within the patch, and its rim then stands for that.
        width = _half_width(distance, np.where(distance < across[-1], strength, 0.0))
        is_near = distance < FITTED_RADIUS * width
        return fit_axial_source(patch[:2, is_near] / width, tensor[:, is_near], direction).misfit
