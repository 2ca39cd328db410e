"""Fits one scale factor for the overburden's conductance, to the data less the conductors."""

from __future__ import annotations

import math

import numpy as np
from scipy.optimize import minimize_scalar

from ..bodies.records import Bounds
from ..constants import Array
from ..data.aem import AemData
from .line_inversion import RELATIVE_ERROR
from .noise import window_noise
from .sheet_table import LEAST_CONDUCTANCE, MOST_CONDUCTANCE

_SOUNDINGS = 400
_TRIALS = 30
_STRETCHES = 8
_INDEPENDENT_WINDOWS = 3
_STEP = 1e-3


def fitted_conductance(data: AemData, anomaly: Array, bounds: Bounds) -> tuple[float, float]:
    """The overburden's best mean conductance and its standard deviation, in S.

    `anomaly` is the conductors' response, shaped like the readings. No regional is allowed, as the
    level of each window is what shows the conductance. The deviation comes from how far stretches
    of the line, and groups of windows, disagree.
    """
    low, high = max(bounds[0], LEAST_CONDUCTANCE), min(bounds[1], MOST_CONDUCTANCE)
    if not low < high:
        raise ValueError(
            f"The lower bound of conductance must be less than the upper, not {bounds[0]:g} to "
            f"{bounds[1]:g}"
        )
    left = data.reading(data.observed - anomaly)
    floors = window_noise(left, data.passes())[:, None] / RELATIVE_ERROR
    sample = left.thinned(_SOUNDINGS)
    observed = np.arcsinh(sample.observed / floors)

    def residuals(log_conductance: float) -> Array:
        sheet = sample.with_conductance(math.exp(log_conductance)).sheet
        return np.asarray(np.nan_to_num(observed - np.arcsinh(sheet / floors)))

    def cost(log_conductance: float) -> float:
        return float(np.hypot(residuals(log_conductance), RELATIVE_ERROR).sum())

    trials = np.linspace(math.log(low), math.log(high), _TRIALS)
    nearest = int(np.argmin([cost(trial) for trial in trials]))
    around = trials[max(nearest - 1, 0)], trials[min(nearest + 1, _TRIALS - 1)]
    best = float(minimize_scalar(cost, bounds=around, method="bounded").x)

    here = residuals(best)
    slopes = (here - residuals(best + _STEP)) / _STEP
    pulls, total = slopes * here, (slopes**2).sum()
    stretches = np.array([part.sum() for part in np.array_split(pulls, _STRETCHES, axis=1)])
    by_time = pulls[np.argsort(data.window_times(), kind="stable")]
    windows = np.array([part.sum() for part in np.array_split(by_time, _INDEPENDENT_WINDOWS)])
    spread = (
        math.sqrt(stretches @ stretches + windows @ windows) / float(total) if total else math.inf
    )
    return math.exp(best), math.exp(best) * spread
