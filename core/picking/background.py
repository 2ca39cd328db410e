"""The local background of a gridded field, from which an anomaly's peak is measured."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from ..constants import Array
from ..images.surface import fitted_plane

_RADIUS = 60  # cells, which is 15 line spacings
_SAMPLED_EVERY = 6  # cells, or fewer in a narrow grid
_MOST_SAMPLES = 20  # along a radius
_NODES = 2  # samples from one median to the next


def local_background(values: Array) -> Array:
    """The running median of a grid over a disc, for every cell, blank or not.

    A plane is taken out first, as a slope would bias the median where an edge cuts the disc.
    """
    step = int(np.clip(min(values.shape) // (2 * _SAMPLED_EVERY), 1, _SAMPLED_EVERY))
    if not np.isfinite(values[::step, ::step]).any():
        step = 1
    sampled = values[::step, ::step]
    reach = min(_RADIUS // step, _MOST_SAMPLES)
    rows, columns = np.indices(sampled.shape)
    is_known = np.isfinite(sampled)
    places = np.array([rows[is_known], columns[is_known]], dtype=float)
    # The second plane leaves out the strongest anomalies, which tilt the first.
    known = sampled[is_known]
    level, *slopes = fitted_plane(places, known)
    misfits = np.abs(known - level - slopes @ places)
    is_quiet = misfits <= np.percentile(misfits, 80)
    level, *slopes = fitted_plane(places[:, is_quiet], known[is_quiet])

    medians = _disc_medians(sampled - level - slopes[0] * rows - slopes[1] * columns, reach)
    cells = np.indices(values.shape) / step
    smooth = ndimage.map_coordinates(medians, cells / _NODES, order=1, mode="nearest")
    return np.asarray(smooth + level + slopes[0] * cells[0] + slopes[1] * cells[1])


def _disc_medians(values: Array, reach: int) -> Array:
    """The median within `reach` rows and columns of every `_NODES`th one; 0 where all is blank."""
    rows, columns = np.ogrid[-reach : reach + 1, -reach : reach + 1]
    is_within = rows**2 + columns**2 <= reach * (reach + 1)
    padded = np.pad(values, (reach, reach + _NODES), constant_values=np.nan)
    windows = np.lib.stride_tricks.sliding_window_view(padded, is_within.shape)
    medians = []
    for row in windows[::_NODES, ::_NODES]:
        ordered = np.sort(row[:, is_within])
        medians.append(ordered[np.arange(len(ordered)), np.isfinite(ordered).sum(axis=1) // 2])
    return np.asarray(np.nan_to_num(medians))
