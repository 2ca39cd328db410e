"""Intervals from samples."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Sequence

import numpy as np

from ..constants import Array
from .coordinates import Bounds
from .outlines import sampled_vertices
from .result import DEVIATIONS_IN_90, Fit, label_of
from .variables import Target

_FEWEST_SAMPLES = 8


def interval(samples: Array, best: float) -> Bounds:
    """The 90% interval, stretched if need be to hold the best value.

    Each half of the samples is taken as half of a normal distribution, which is steadier than a
    quantile of so few. A rival optimum far to one side is still reached through the quantile.
    """
    if not samples.size:
        return best, best
    middle = float(np.median(samples))
    below, above = (
        DEVIATIONS_IN_90 * math.sqrt(2 * np.mean(np.maximum(side * (samples - middle), 0) ** 2))
        for side in (-1, 1)
    )
    least, low, high, most = np.quantile(samples, [0, 0.08, 0.92, 1]).tolist()
    return (
        min(max(middle - below, least), low, best),
        max(min(middle + above, most), high, best),
    )


def with_vertex_intervals(fit: Fit, targets: Sequence[Target]) -> Fit:
    """The fit, with the intervals and the RMS deviation of any vertices that were free."""
    intervals, deviations = list(fit.intervals), list(fit.deviations)
    warnings = list(fit.warnings)
    for index, (body, target) in enumerate(zip(fit.bodies, targets)):
        name = body.outline_parameter()
        if name is None or name not in target.free:
            continue
        best = np.ravel(getattr(body, name))
        drawn = sampled_vertices(body, name, [sample[index] for sample in fit.samples])
        if len(drawn) >= _FEWEST_SAMPLES:
            ends = np.array(list(map(interval, drawn.reshape(len(drawn), -1).T, best))).T
        else:
            ends = np.outer([-math.inf, math.inf], np.ones(len(best)))
            warnings.append(f"{label_of(fit.bodies, index)} has {name} that the data do not fix.")
        low, high = (tuple(map(tuple, end.reshape(-1, 2).tolist())) for end in ends)
        deviation = math.sqrt(np.mean((ends[1] - ends[0]) ** 2)) / (2 * DEVIATIONS_IN_90)
        intervals[index] = intervals[index] | {name: (low, high)}
        deviations[index] = deviations[index] | {name: deviation}
    return dataclasses.replace(fit, intervals=intervals, deviations=deviations, warnings=warnings)
