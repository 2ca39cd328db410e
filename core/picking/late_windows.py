"""Anomalies along EM lines, ranked by how well a conductor under the overburden explains them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ..data.aem import AemData
from ..lines import split_by_line
from ..overburden.footprint import footprint_of
from ..overburden.lookalikes import Lookalike, lookalike_at
from .anomaly import Anomaly, ranked
from .matched_filter import SAMPLES, match_conductors

_HALF_WIDTH = 2.2  # footprints, so that the two peaks over a steep plate are one anomaly
_LEAST_HALF_WIDTH = 200.0  # m; under a low system those peaks are about twice the depth apart
_WINDOW = 9.0  # footprints
_LEAST_CONTRAST = 3.5
_DOUBTFUL = 5.0  # a contrast that noise can reach


class EmPick(NamedTuple):
    """An EM anomaly, whose first values are those of an `Anomaly`."""

    east: float
    north: float
    score: float
    contrast: float
    half_width: float
    radius: float
    amplitude: float
    time_constant: float
    """That of the conductor that matches best, in s."""
    station: int
    """The index of the nearest station of its line, among those of the data."""
    lookalike: Lookalike | None


def conductive_anomalies(data: AemData) -> list[EmPick]:
    """The best first, from data under the overburden that was found for them.

    An anomaly that looks like something else scores under any that is clearly a conductor's.
    """
    line = data.passes()
    passes = split_by_line(np.argsort(line, kind="stable"), line)
    footprint = footprint_of(data)
    half_width = max(_HALF_WIDTH * footprint, _LEAST_HALF_WIDTH)
    span = 2 * round(half_width / footprint * SAMPLES) + 1
    peaks = {}
    for rows, matches in zip(passes, match_conductors(data, passes)):
        is_peak = matches.contrast == ndimage.maximum_filter1d(matches.contrast, span)
        for at in np.flatnonzero(is_peak & (matches.contrast > _LEAST_CONTRAST)).tolist():
            east, north, contrast, time_constant, amplitude = (float(v[at]) for v in matches)
            sizes = (half_width, _WINDOW * footprint, amplitude)
            peaks[Anomaly(east, north, contrast, contrast, *sizes)] = (rows, time_constant)

    picks = []
    for anomaly in ranked(list(peaks)):
        rows, time_constant = peaks[anomaly]
        own_line = data.take(rows)
        station = int(rows[own_line.distance_from(anomaly.east, anomaly.north).argmin()])
        shared = {name: value for name, value in anomaly._asdict().items() if name != "peak"}
        lookalike = lookalike_at(own_line, anomaly.east, anomaly.north)
        pick = EmPick(**shared, time_constant=time_constant, station=station, lookalike=lookalike)
        if pick.lookalike is not None:
            pick = pick._replace(score=_DOUBTFUL * pick.contrast / (_DOUBTFUL + pick.contrast))
        picks.append(pick)
    return sorted(picks, key=lambda each: -each.score)
