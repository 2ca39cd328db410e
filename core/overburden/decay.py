"""The decay constant of each sounding, which is long over a good conductor."""

from __future__ import annotations

import numpy as np

from ..constants import Array
from ..data.aem import AemData

_CLEAR = 4.0  # times the noise
_FEWEST = 2.5  # windows that are clear of it


def decay_constants(data: AemData, noise: Array) -> Array:
    """Each sounding's decay constant in s, from its last windows above the noise; else NaN.

    A window's weight fades as it nears the noise, or the result would jump along the line.
    """
    times = data.window_times()
    rows = np.flatnonzero(data.components == data.main_component)
    rows = rows[np.argsort(times[rows], kind="stable")]
    times, sizes = times[rows, None], np.abs(data.observed[rows])
    with np.errstate(all="ignore"):
        clear = 1 / (1 + (_CLEAR * noise[rows, None] / sizes) ** 8)
        clear = np.nan_to_num(clear)
        # A window that is clear by chance, after the signal has sunk into the noise, hardly counts.
        clear[1:] *= np.maximum(clear[:-1], np.isnan(sizes[:-1]))
        weights = clear * (times - min(times.min(), 0.0)) ** 2
        offsets = times - (times * weights).sum(axis=0) / weights.sum(axis=0)
        logs = np.log(np.where(sizes > 0, sizes, 1.0))
        slope = (weights * offsets * logs).sum(axis=0) / (weights * offsets**2).sum(axis=0)
        return np.where((slope < 0) & (clear.sum(axis=0) > _FEWEST), -1 / slope, np.nan)
