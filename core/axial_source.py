"""The uniformly magnetised source, symmetric about a vertical axis, that best explains a tensor.

Dipoles that share one direction, at a few depths on the axis, stand for any such source. What they
leave unexplained measures how far a real source is from that shape.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from .constants import Array
from .kernels.dipole import point_dipole_fields
from .kernels.fields import Quantity

_DEPTHS = (1.0, 1.5, 2.3, 3.5)  # half-widths. A single dipole lies 1.55 of them down.
_MOST_POINTS = 300
_TENSOR = frozenset({Quantity.B_TENSOR})


class AxialSource(NamedTuple):
    direction: Array
    """That of the magnetisation, as a unit vector: north, east and down."""
    misfit: float
    """The share of the tensor's RMS variation that is left."""


def fit_axial_source(offsets: Array, tensor: Array, start: Array) -> AxialSource:
    """Fits the axis, the direction, and a constant tensor for the field of distant sources.

    `offsets` has rows of north and east from about the axis, on a level plane, in half-widths of
    the normalised source strength. The direction stays within 90° of the vector `start`.
    """
    some = slice(None, None, 1 + offsets.shape[1] // _MOST_POINTS)
    points = np.vstack([offsets, np.zeros(offsets.shape[1])])[:, some]
    data = _variation(tensor[:, some])
    data /= np.linalg.norm(data)
    start = start / np.linalg.norm(start)
    across = np.linalg.svd(start[None])[2][1:]

    def residuals(shifts: Array) -> Array:
        moment = start + shifts[2:] @ across
        sources = (np.array([*shifts[:2], depth])[:, None] for depth in _DEPTHS)
        fields = (point_dipole_fields(moment, 0, points - each, _TENSOR) for each in sources)
        design = np.column_stack([_variation(each[Quantity.B_TENSOR]) for each in fields])
        return np.asarray(data - design @ np.linalg.lstsq(design, data, rcond=None)[0])

    best = least_squares(residuals, np.zeros(4), ftol=1e-4, max_nfev=30)
    direction = start + best.x[2:] @ across
    return AxialSource(direction / np.linalg.norm(direction), float(np.linalg.norm(best.fun)))


def _variation(tensor: Array) -> Array:
    return np.asarray(tensor - tensor.mean(axis=1, keepdims=True)).ravel()
