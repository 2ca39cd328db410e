"""Compact anomalies of a gridded field, as peaks of its total gradient.

The gradient is continued up by one cell, then by three, nine and so on, and every other length
goes with that height. So the only scale is the grid's own.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage

from ..constants import Array, Indices
from ..images.filters import Spectrum
from .anomaly import Anomaly, ranked

_HIGHER = 3
_SURROUNDINGS = 27  # heights: the radius within which the gradient has a usual value
_SAMPLED_EVERY = 5  # heights, in those surroundings
_LEAST_CONTRAST = 3.0  # The highest peaks of noise alone reach 3 or 4.
_QUIETEST = 1e-5  # of the greatest gradient: the least that is taken for usual
_RADII = np.arange(0.0, 25)  # heights
_TURNS = np.linspace(0, 2 * np.pi, 24, endpoint=False)
_CLEAR_BY = 3.0  # half-widths, at which a compact anomaly has faded and a dyke's has not
_FADED, _UNSEEN = 0.25, 0.5  # of the peak: the least that counts, and what a blank stands for
_WINDOW = 4.0  # half-widths


def gridded_anomalies(
    values: Array, steps: Array, reached: Callable[[float], None] = lambda _: None
) -> list[Anomaly]:
    """The best first, placed from the first cell's centre. `steps` are as `Spectrum` has them."""
    spectrum = Spectrum(values, steps, lambda share: reached(share / 2))
    cells = np.hypot(*steps.T)
    height = float(cells.max())
    found: list[Anomaly] = []
    while True:
        reached(1 - cells.max() / height / 2)
        found += _peaks(spectrum.total_gradient(height), values, height / cells, steps)
        height *= _HIGHER
        if _SURROUNDINGS * height > (cells * values.shape).min():
            return ranked(found)


def _peaks(gradient: Array, values: Array, unit: Array, steps: Array) -> list[Anomaly]:
    """`unit` is the height of continuation, in rows and in columns."""
    # A peak beside a blank may be only the flank of something beyond it.
    blanked = np.nan_to_num(gradient, nan=np.inf)
    highest = ndimage.maximum_filter(blanked, 5, mode="constant", cval=np.inf)
    cell = np.array(np.nonzero(gradient == highest))
    peak = gradient[tuple(cell)]
    least = (
        _QUIETEST * np.nanmax(gradient) + 1e-12 * np.nanmax(np.abs(values)) / np.abs(steps).max()
    )
    contrast = peak / np.fmax(_usual(gradient, cell, unit), least or np.inf)
    kept = contrast > _LEAST_CONTRAST
    cell, peak, contrast = cell[:, kept], peak[kept], contrast[kept]
    if not kept.any():
        return []

    spokes = (
        unit[:, None, None] * np.array([np.sin(_TURNS), np.cos(_TURNS)])[:, None] * _RADII[:, None]
    )
    around = cell[:, :, None, None] + spokes[:, None]
    shares = ndimage.map_coordinates(gradient, around, order=1, cval=np.nan) / peak[:, None, None]
    half = np.array([_half_width(each) for each in np.median(np.nan_to_num(shares), axis=2)])
    beyond = np.minimum(np.rint(_CLEAR_BY * half).astype(int), len(_RADII) - 1)
    ridge = np.nan_to_num(shares[np.arange(len(peak)), beyond], nan=_UNSEEN).max(axis=1)
    score = contrast * _FADED / ridge.clip(_FADED, 1.0)

    field = ndimage.map_coordinates(values, around, order=1, cval=np.nan)
    field[2 * half[:, None] < _RADII] = np.nan
    amplitude = np.fmax.reduce(field, axis=(1, 2)) - np.fmin.reduce(field, axis=(1, 2))
    half_width = half * unit[0] * np.hypot(*steps[0])
    east, north = steps.T @ (cell + _to_summit(gradient, cell))
    columns = (east, north, score, contrast, half_width, _WINDOW * half_width, amplitude)
    return [Anomaly(*row) for row in np.transpose(columns).tolist()]


def _usual(gradient: Array, cell: Indices, unit: Array) -> Array:
    """The median in the surroundings of these cells."""
    strides = np.maximum(np.rint(_SAMPLED_EVERY * unit), 1).astype(int)
    reach = round(_SURROUNDINGS / _SAMPLED_EVERY)
    sampled = np.pad(gradient[:: strides[0], :: strides[1]], reach + 1, constant_values=np.nan)
    rows, columns = np.ogrid[-reach : reach + 1, -reach : reach + 1]
    is_within = rows**2 + columns**2 <= reach * (reach + 1)
    nearest = np.rint(cell / strides[:, None]).astype(int) + 1
    ordered = np.sort(sliding_window_view(sampled, is_within.shape)[tuple(nearest)][:, is_within])
    return np.asarray(ordered[np.arange(len(ordered)), np.isfinite(ordered).sum(axis=1) // 2])


def _half_width(shares: Array) -> float:
    """Where a profile along the radii first falls to a half, in heights."""
    return float(np.interp(-0.5, -np.minimum.accumulate(shares), _RADII))


def _to_summit(gradient: Array, cell: Indices) -> Array:
    """The rows and columns from each peak's cell to the top of a parabola through it."""
    shifts = []
    for step in np.eye(2, dtype=int)[:, :, None]:
        before, at, after = (gradient[tuple(cell + way * step)] for way in (-1, 0, 1))
        shifts.append((after - before) / np.maximum(2 * (2 * at - before - after), 1e-300))
    return np.array(shifts)
