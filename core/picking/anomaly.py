"""A picked anomaly, and the ranking that keeps one pick of each."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

_SAME = 1.5  # half-widths between two picks of one anomaly
_LIKE_SIZE = 2.5  # Of two widths that differ more, only the narrower one counts.


class Anomaly(NamedTuple):
    """Lengths are in m."""

    east: float
    north: float
    score: float
    """What it is ranked by."""
    contrast: float
    """Its size, over what is usual around it."""
    half_width: float
    radius: float
    """That of the stations to fit it to."""
    amplitude: float
    """Its range, in the data's unit."""
    peak: float = math.nan
    """Its greatest departure from the local background, with its sign."""


def ranked(anomalies: Sequence[Anomaly]) -> list[Anomaly]:
    """The best first, less those that are part of a better one."""
    if not anomalies:
        return []
    ordered = sorted(anomalies, key=lambda each: -each.score)
    places = np.array([each[:2] for each in ordered])
    widths = np.array([each.half_width for each in ordered])
    tree = cKDTree(places)
    is_kept = np.ones(len(ordered), dtype=bool)
    for index, (place, width) in enumerate(zip(places, widths)):
        if not is_kept[index]:
            continue
        near = np.array(tree.query_ball_point(place, _SAME * _LIKE_SIZE * width))
        near = near[near > index]
        narrow, wide = np.minimum(widths[near], width), np.maximum(widths[near], width)
        reach = _SAME * np.where(wide < _LIKE_SIZE * narrow, wide, narrow)
        is_kept[near[np.hypot(*(places[near] - place).T) < reach]] = False
    return [each for each, kept in zip(ordered, is_kept) if kept]
