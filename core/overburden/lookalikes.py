"""Recognises EM anomalies that are taken for bedrock conductors but have another cause.

Each test reads the observed windows alone, so it does not depend on the overburden that is assumed.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ..aem.soundings import EAST, NORTH
from ..constants import MEDIAN_TO_DEVIATION, Array, Mask
from ..data.aem import AemData
from .footprint import footprint_of
from .noise import usual_step, window_noise

# Lengths are in footprints. The thresholds were chosen on the seeds below 1000 of
# tests/benchmarks/bench_picks.py.
_LEAST_FOOTPRINT = 100.0  # m: under a low system, a source's depth sets its anomaly's width
_STRETCH = 9.0  # on each side: as much of a line as is fitted
_NEAR, _FLANK = 2.5, 4.0
_SMOOTH_OVER = 0.4
_FEWEST_STATIONS = 3  # near the place, and on a flank
_FEWEST_WINDOWS = 3
_NEGATIVE, _FALL = 2.0, 4.0  # times the noise: below zero, and below the level on both sides
_PEAK_OVER_TROUGH = 0.7
_HUM_LENGTH = 40.0  # m: a buried source is farther from the receiver, so its anomaly is smoother
_HUM_WITHIN = 1.2
_HUM = 2.0  # times its usual size
_ANOMALY_LENGTH = 160.0  # m
_HUM_SHARE = 0.2  # of the anomaly
_EARLIER = 0.65  # of a window's delay, by when hum has changed its phase
_STEP = 8.0  # the ratio of the readings on the two sides
_OVERSHOOT = 0.6  # of the higher side: currents crowd against an edge
_NOISE_PEAK = 3.0  # times the noise
_ROUNDING = 0.01  # of the noise
_TINY = np.finfo(float).tiny


class Lookalike(NamedTuple):
    """Something other than a bedrock conductor that an anomaly looks like."""

    label: str
    """The value that a target list stores, which never changes."""
    title: str
    """Its name on screen."""
    sentence: str
    """The evidence for it, and what to check."""

    @property
    def clause(self) -> str:
        """The `sentence`, to follow a colon."""
        return self.sentence[0].lower() + self.sentence[1:]


POWER_LINE = Lookalike(
    "power line",
    "power line",
    "The late windows are noisy and erratic, as near a power line. Check the power-line monitor "
    "and a map.",
)
POLARISABLE = Lookalike(
    "IP",
    "IP effect",
    "The late windows turn negative, as over polarisable ground (IP), which is not modelled. "
    "Check the anomaly with a ground survey before drilling.",
)
OVERBURDEN_EDGE = Lookalike(
    "cover edge",
    "overburden edge",
    "The response steps up without a peak, as at an edge of the overburden. Compare it with the "
    "overburden's conductance on the neighbouring lines.",
)
LOOKALIKES = {each.label: each for each in (POWER_LINE, POLARISABLE, OVERBURDEN_EDGE)}


class _Stretch(NamedTuple):
    """The main component along part of one line, as (window, station) from early to late."""

    readings: Array
    """Positive where they have the sign of conductive ground."""
    smooth: Array
    noise: Array
    """One for each window."""
    delays: Array
    """Each window's time after the current last changed, in s."""
    along: Array
    """Each station's distance past the place, in footprints."""
    step: float
    """The usual distance between stations, in m."""

    @property
    def late(self) -> slice:
        return slice(len(self.readings) // 2, None)

    @property
    def near(self) -> Mask:
        return np.asarray(np.abs(self.along) <= _NEAR)

    @property
    def flanks(self) -> list[Mask]:
        """The stations on each side of the anomaly, for the sides that the line reaches."""
        sides = (side * self.along > _FLANK for side in (-1, 1))
        return [side for side in sides if side.sum() >= _FEWEST_STATIONS]


def lookalike_at(data: AemData, east: float, north: float) -> Lookalike | None:
    """What the anomaly on the line nearest a place looks like, if not like a bedrock conductor.

    None does not prove a conductor: it is also the answer where the data are too few to tell.
    """
    stretch = _stretch_at(data, east, north)
    if stretch is None:
        return None
    # Hum also turns windows negative, and IP also makes steps, so the order matters.
    if _has_hum(stretch):
        return POWER_LINE
    if data.main_component == 2 and _turns_negative(stretch):
        return POLARISABLE
    return OVERBURDEN_EDGE if _is_step(stretch) else None


def _stretch_at(data: AemData, east: float, north: float) -> _Stretch | None:
    if not len(data):
        return None
    passes = data.passes()
    line = data.take(passes == passes[data.distance_from(east, north).argmin()])
    footprint = max(footprint_of(line), _LEAST_FOOTPRINT)
    along = np.append(0.0, np.cumsum(np.hypot(*np.diff(line.table[[EAST, NORTH]])))) / footprint
    along -= along[line.distance_from(east, north).argmin()]
    line, along = line.take(np.abs(along) <= _STRETCH), along[np.abs(along) <= _STRETCH]
    known = np.isfinite(line.observed)
    is_usable = (line.components == line.main_component) & (known.mean(axis=1) > 0.5)
    # In the on-time a conductor's field has either sign.
    is_usable &= line.system.timing.gaps[line.windows] > 0
    rows = np.flatnonzero(is_usable)[np.argsort(line.window_times()[is_usable])]
    if len(rows) < _FEWEST_WINDOWS or np.sum(np.abs(along) <= _NEAR) < _FEWEST_STATIONS:
        return None
    readings = np.array(
        [np.interp(along, along[known[r]], line.observed[r, known[r]]) for r in rows]
    )
    readings *= np.sign(line.take([0]).under(1.0, 0.0).sheet[rows])
    step = usual_step(line)
    smooth = ndimage.gaussian_filter1d(readings, _SMOOTH_OVER * footprint / step, axis=1)
    noise = window_noise(line, np.zeros(len(line), dtype=np.int64))[rows]
    return _Stretch(
        readings, smooth, noise, line.system.timing.gaps[line.windows[rows]], along, step
    )


def _has_hum(stretch: _Stretch) -> bool:
    """Whether the late windows are unusually rough here, in a way that no decay explains.

    A conductor's sharp detail recurs in each later window, only weaker, and is a small part of its
    anomaly. Mains hum does not decay, and has another phase in each window.
    """
    near = np.abs(stretch.along) <= _HUM_WITHIN

    def detail(length: float) -> Array:
        width = length / min(stretch.step, _HUM_LENGTH)
        return np.asarray(
            stretch.readings - ndimage.gaussian_filter1d(stretch.readings, width, mode="nearest")
        )

    def size(rows: Array) -> Array:
        return np.asarray(np.sqrt(np.mean(rows[:, near] ** 2, axis=1)))

    rough = detail(_HUM_LENGTH)
    before = np.searchsorted(stretch.delays, _EARLIER * stretch.delays[stretch.late], "right") - 1
    earlier, later = rough[before.clip(0)], rough[stretch.late]
    decay = np.mean((earlier * later)[:, near], axis=1) / (size(earlier) ** 2 + _TINY)
    hum = later - decay.clip(0, 1)[:, None] * earlier
    usual = MEDIAN_TO_DEVIATION * np.median(np.abs(hum), axis=1)
    is_unusual = size(hum) > _HUM * np.maximum(usual, _ROUNDING * stretch.noise[stretch.late])
    is_dominant = size(hum) > _HUM_SHARE * size(detail(_ANOMALY_LENGTH)[stretch.late])
    return bool(is_unusual.mean() >= 0.5 and is_dominant.mean() >= 0.5)


def _turns_negative(stretch: _Stretch) -> bool:
    """Whether a late window of Z is clearly negative here, and none has a peak to match.

    Induction alone reverses Z only where a steep plate lies between the transmitter and the
    receiver, and that trough lies between higher peaks.
    """
    smooth, noise = stretch.smooth[stretch.late], stretch.noise[stretch.late]
    sides = [np.median(smooth[:, side], axis=1) for side in stretch.flanks] or [0 * noise]
    low, high = np.sort(sides, axis=0)[[0, -1]].clip(0) / noise
    troughs = -smooth[:, stretch.near].min(axis=1) / noise
    peaks = smooth[:, np.abs(stretch.along) <= _FLANK].max(axis=1) / noise - high
    deepest = troughs.argmax()
    # Where the ground's response is still above the noise, falling through zero takes more.
    is_clear = troughs[deepest] > _NEGATIVE and (troughs + low)[deepest] > _FALL
    return bool(is_clear and peaks.max() < _PEAK_OVER_TROUGH * troughs[deepest])


def _is_step(stretch: _Stretch) -> bool:
    """Whether the two sides differ greatly, and no late window rises well above the higher one.

    A conductor's anomaly dies away on both sides. An edge's cannot outlast the thicker overburden.
    """
    if len(stretch.flanks) < 2:
        return False
    sides = [np.maximum(stretch.smooth[:, each], stretch.noise[:, None]) for each in stretch.flanks]
    low, high = np.sort([np.median(side, axis=1) for side in sides], axis=0)
    # Overburden stays high all along its side, which the anomaly of a neighbour does not.
    sustained = np.maximum(*(side.min(axis=1) for side in sides))
    ceiling = (1 + _OVERSHOOT) * high + _NOISE_PEAK * stretch.noise
    has_peak = stretch.smooth[:, stretch.near].max(axis=1) > ceiling
    # One window alone may be badly levelled.
    return bool(np.sum(sustained > _STEP * low) > 1 and not has_peak[stretch.late].any())
