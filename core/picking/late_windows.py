"""Anomalies along EM lines: late windows that are stronger than the cover explains."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from ..aem.soundings import GROUND, UP
from ..constants import MEDIAN_TO_DEVIATION, Array
from ..data.aem import AemData
from ..lines import split_by_line
from ..overburden.noise import row_medians, usual_step, window_noise
from .anomaly import Anomaly, ranked

_LEAST_FOOTPRINT = 60.0  # m
_SMOOTH_OVER = 0.4  # footprints
_USUAL_OVER = 20.0  # footprints
_HALF_WIDTH = 2.2  # footprints, so that the two peaks over a steep plate are one anomaly
_WINDOW = 9.0  # footprints
_KNEE = 30.0  # times its noise: above this a residual counts as a share of the cover's response
_HORIZONTAL = 0.5  # of the vertical's weight, as a little pitch mixes the two
_EARLY = 0.4  # of the windows
_LEAST_SCATTER = 1e-4
_LEAST_CONTRAST = 3.5


def conductive_anomalies(data: AemData) -> list[Anomaly]:
    """The best first, from data under the cover that was found for them.

    The contrast is in scatters: those of what the cover leaves of each window along all the lines.
    """
    line = data.passes()
    times = data.window_times()
    footprint = max(float(np.median(data.table[UP] - data.table[GROUND])), _LEAST_FOOTPRINT)
    stations = max(footprint / usual_step(data), 1.0)
    lines = split_by_line(np.argsort(line, kind="stable"), line)

    size = np.hypot(data.sheet, _KNEE * window_noise(data, line)[:, None])
    size *= np.where(row_medians(data.sheet) < 0, -1.0, 1.0)[:, None]
    excess = np.nan_to_num((data.observed - data.sheet) / size)
    for rows in lines:
        excess[:, rows] = _unusual(excess[:, rows], stations)
    scatter = MEDIAN_TO_DEVIATION * row_medians(np.abs(excess + 0 * data.observed))
    scores = excess / np.maximum(scatter, _LEAST_SCATTER)[:, None]
    is_late = times >= np.quantile(times, _EARLY)
    squares = np.zeros(len(data))
    for component in np.unique(data.components[is_late]).tolist():
        late = scores[is_late & (data.components == component)]
        # A conductor adds to the vertical field, and may turn a horizontal one either way.
        squares += (late.clip(0) if component == 2 else _HORIZONTAL * np.abs(late)).max(axis=0) ** 2
    contrast = np.sqrt(squares)

    found = []
    for rows in lines:
        reach = round(_HALF_WIDTH * stations)
        along = contrast[rows]
        is_peak = along == ndimage.maximum_filter1d(along, 2 * reach + 1)
        for at in np.flatnonzero(is_peak & (along > _LEAST_CONTRAST)).tolist():
            near = rows[max(at - 2 * reach, 0) : at + 2 * reach + 1]
            weights = np.maximum(contrast[near] - along[at] / 3, 0)
            east, north = data.table[:2, near] @ weights / weights.sum()
            row = np.where(is_late, np.abs(scores[:, rows[at]]), 0).argmax()
            amplitude = abs(excess[row, rows[at]] * size[row, rows[at]])
            sizes = (_HALF_WIDTH * footprint, _WINDOW * footprint)
            found.append(
                Anomaly(*map(float, (east, north, along[at], along[at], *sizes, amplitude)))
            )
    return ranked(found)


def _unusual(excess: Array, footprint: float) -> Array:
    """One line's rows, smoothed, less their usual level nearby. `footprint` is in stations."""
    # A median, as a sferic or a power line is a spike in every window.
    smooth = ndimage.median_filter(excess, (1, 2 * round(footprint / 4) + 1), mode="mirror")
    smooth = ndimage.gaussian_filter1d(smooth, _SMOOTH_OVER * footprint, axis=1)
    stride = round(footprint)
    sampled = np.arange(0, excess.shape[1], stride)
    size = min(round(_USUAL_OVER), 2 * len(sampled) - 1) | 1
    usual = ndimage.median_filter(smooth[:, sampled], (1, size), mode="reflect")
    return np.asarray(
        smooth - [np.interp(np.arange(excess.shape[1]), sampled, row) for row in usual]
    )
