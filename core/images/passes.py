"""The lag and the shifts in level between neighbouring passes of a walked or drone survey.

Both draw stripes that alternate from line to line. A buried source's field is smooth across the
lines, so a high difference across five neighbours all but cancels it, whatever its strike, and
leaves the stripes. The lag and the levels are those that leave the least.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import ndimage, sparse
from scipy.sparse.linalg import spsolve

from ..constants import MEDIAN_TO_DEVIATION, Array, Complex, Indices
from ..lines import find_lines

_NEIGHBOURS = 5
_FEWEST_ON_A_PASS = 12  # stations
_PARALLEL = np.cos(np.radians(25))
_FINE = 4  # samples of a profile to each reading
_SMOOTHING = 1.2  # readings; less would let the noise favour shifts of half a reading
_GAP = 6  # readings
_MOST_SAMPLES, _MOST_COMPARED = 4_000_000, 100_000
_TRIED = 41  # lags
_ROUNDS = 8
_PATCH = 2.5  # line spacings across each of the parts whose disagreement gives the error
_FEWEST_COMPARED = 24
_SURE = 4.0  # standard errors
_LEAST_LAG = 0.1  # readings
_SURE_GAIN = 2.5  # standard errors
_AROUND = 1.0  # line spacings
_LEAST_LEVEL = 0.5  # of the differences' scatter along the lines
_OWN_LEVELS = 1.5  # times that scatter


@dataclass(frozen=True)
class PassCorrection:
    """What to do to a survey. A lag or a level that the lines do not clearly show is 0.

    Each reading was taken `lag` m before its recorded position. `level` is how much higher the
    passes toward `azimuth` read than the opposite ones, and `line_levels` the RMS of what single
    lines add to that. `shift` has each station's move, as east + i·north, and `offsets` what to
    take from its reading.
    """

    lag: float
    interval: float
    level: float
    line_levels: float
    azimuth: float
    shift: Complex
    offsets: Array

    @property
    def is_needed(self) -> bool:
        return bool(self.lag or self.level or self.line_levels)


class _Passes:
    """The passes along the survey's main direction, as smooth profiles laid end to end."""

    def __init__(self, point: Complex, values: Array, passes: list[Indices]) -> None:
        chords = np.array([point[rows[-1]] - point[rows[0]] for rows in passes])
        self.direction = np.exp(0.5j * np.angle(np.sum(chords**2 / np.abs(chords))))
        along = (chords / self.direction).real
        is_parallel = np.abs(along) > _PARALLEL * np.abs(chords)
        self.rows = [rows for rows, wanted in zip(passes, is_parallel) if wanted]
        self.sign = np.sign(along[is_parallel])
        self._place = (point - np.nanmean(point)) / self.direction
        self._values = values
        counts = np.array([len(rows) - 1 for rows in self.rows])
        self.lengths = np.abs(along[is_parallel])
        self.interval = float(self.lengths.sum() / max(counts.sum(), 1))

    def sample(self) -> None:
        self.step = max(self.interval / _FINE, self.lengths.sum() / _MOST_SAMPLES)
        parts = [self._profile(rows) for rows in self.rows]
        self.node, self.across, self.smooth = (np.concatenate(each) for each in zip(*parts))
        self.number = np.repeat(np.arange(len(parts)), [len(part[0]) for part in parts])

    def _profile(self, rows: Indices) -> tuple[Indices, Array, Array]:
        """A pass's nodes along the lines, with its place across them and its values, or NaN."""
        rows = rows[np.argsort(self._place[rows].real)]
        along = self._place[rows].real
        nodes = np.arange(np.ceil(along[0] / self.step) - 1, along[-1] / self.step + 1).astype(int)
        at = nodes * self.step
        width = _SMOOTHING * self.interval / self.step
        values = ndimage.gaussian_filter1d(np.interp(at, along, self._values[rows]), width)
        gaps = np.diff(along, prepend=-np.inf, append=np.inf)[np.searchsorted(along, at)]
        is_empty = ndimage.maximum_filter1d(gaps > _GAP * self.interval, 1 + 2 * int(2 * width))
        values[is_empty] = np.nan
        return nodes, np.interp(at, along, self._place[rows].imag), values

    def values_at(self, index: Indices, lag: float) -> Array:
        """The readings that belong at these samples, which were recorded further on."""
        position = index + self.sign[self.number[index]] * lag / self.step
        before = np.clip(np.floor(position).astype(int), 0, len(self.smooth) - 2)
        share = position - before
        values = self.smooth[before] * (1 - share) + self.smooth[before + 1] * share
        return np.where(self.number[before] == self.number[index], values, np.nan)


class _Stripes:
    """Differences across neighbouring passes, at many places along them."""

    def __init__(self, passes: _Passes) -> None:
        self._passes = passes
        stride = max(round(passes.interval / passes.step), len(passes.node) // _MOST_COMPARED, 1)
        used = np.flatnonzero((passes.node % stride == 0) & np.isfinite(passes.smooth))
        used = used[np.lexsort((passes.across[used], passes.node[used]))]
        gaps = np.where(np.diff(passes.node[used]) == 0, np.diff(passes.across[used]), np.nan)
        self.spacing = float(np.nanmedian(gaps)) if np.isfinite(gaps).any() else 0.0
        is_next = (gaps > 0.25 * self.spacing) & (gaps < 2.5 * self.spacing)
        count = _NEIGHBOURS if len(passes.rows) > _NEIGHBOURS else 3
        broken = np.concatenate([[0], np.cumsum(~is_next)])
        starts = np.flatnonzero(broken[count - 1 :] == broken[: max(len(broken) - count + 1, 0)])
        self.index = (
            used[starts[:, None] + np.arange(count)] if used.size else np.empty((0, 3), int)
        )
        across = passes.across[self.index] / (self.spacing or 1)
        apart = across[:, :, None] - across[:, None, :] + np.eye(count)
        weights = 1 / apart.prod(axis=2)
        self.weights = weights / np.abs(weights).sum(axis=1, keepdims=True)
        self.numbers = passes.number[self.index]
        self.group = np.unique(self.numbers @ 7919 ** np.arange(count), return_inverse=True)[1]
        self._along = np.argsort(self.group, kind="stable")
        self._window = 1 + 2 * max(round(_AROUND * self.spacing / (stride * passes.step)), 3)
        self.alternation = (self.weights * passes.sign[self.numbers]).sum(axis=1)

    def at(self, lag: float) -> Array:
        return np.asarray((self.weights * self._passes.values_at(self.index, lag)).sum(axis=1))

    def by_group(self, values: Array) -> Array:
        """The median for each set of neighbours; NaN for one that has no values."""
        known = np.flatnonzero(np.isfinite(values))
        order = known[np.lexsort((values[known], self.group[known]))]
        counts = np.bincount(self.group[known], minlength=self.group.max() + 1)
        middles = np.cumsum(counts) - counts + (counts - 1) // 2
        return np.where(counts > 0, np.append(values[order], np.nan)[middles], np.nan)

    def unlevelled(self, lag: float) -> Array:
        """The differences, less what any shifts in level could give."""
        differences = self.at(lag)
        return np.asarray(differences - self.by_group(differences)[self.group])

    def power(self, differences: Array) -> Array:
        """The mean square around each difference, along its lines; NaN where it is NaN."""
        ordered = differences[self._along]
        is_known = np.isfinite(ordered)
        total, count = (
            ndimage.uniform_filter1d(each, self._window)
            for each in (np.where(is_known, ordered**2, 0), is_known.astype(float))
        )
        power = np.empty(len(ordered))
        power[self._along] = np.where(is_known, np.abs(total) / np.maximum(count, 1e-9), np.nan)
        return power

    def parts(self) -> Indices:
        """A number for each of the patches that the survey is divided into."""
        middle = self.index[:, self.index.shape[1] // 2]
        across = self._passes.across[middle] // (_PATCH * self.spacing)
        along = self._passes.node[middle] * self._passes.step // (_PATCH * self.spacing)
        return np.asarray(np.unique(along + 1j * across, return_inverse=True)[1])


def pass_correction(
    east: Array,
    north: Array,
    values: Array,
    line: Indices | None = None,
    watch: Callable[[float], None] = lambda _: None,
) -> PassCorrection:
    """The correction for stations in the order that they were read. `watch` gets the progress."""
    point = east + 1j * north
    number = find_lines(east, north, line)
    order = np.argsort(number, kind="stable")
    order = order[np.isfinite(point[order])]
    every = np.split(order, np.flatnonzero(np.diff(number[order])) + 1)
    read = [rows[np.isfinite(values[rows])] for rows in every]
    read = [r for r in read if len(r) >= _FEWEST_ON_A_PASS and point[r[0]] != point[r[-1]]]
    passes = _Passes(point, values, read) if read else None
    if passes is None or len(passes.rows) < 3:
        raise ValueError("A lag shows only between neighbouring lines, and there are not three")
    passes.sample()
    stripes = _Stripes(passes)
    if np.count_nonzero(np.abs(stripes.alternation) > 0.1) < _FEWEST_COMPARED:
        raise ValueError(
            "A lag shows only between neighbouring lines that were run in opposite directions, and "
            "there are none. The stations must be in the order that they were read"
        )
    lag = _lag(stripes, passes, watch)
    level, own_levels = _levels(stripes, passes, lag)
    offsets = np.zeros(len(point))
    of_pass = np.zeros(number.max() + 1)
    of_pass[[number[rows[0]] for rows in passes.rows]] = passes.sign * level / 2 + own_levels
    offsets[order] = of_pass[number[order]]
    azimuth = float(90 - np.angle(passes.direction, deg=True))
    shift = -lag * _headings(point, every, abs(lag) + 3 * passes.interval)
    spread = float(np.sqrt(np.mean(own_levels**2)))
    return PassCorrection(lag, passes.interval, level, spread, azimuth, shift, offsets)


def _lag(stripes: _Stripes, passes: _Passes, watch: Callable[[float], None]) -> float:
    """The lag that leaves the least stripes, if the survey's parts agree on it; else 0.

    A shallow source between the lines is not cancelled, and must not decide the matter. So each
    difference counts by the inverse of the power around it, which is to sum the powers' logarithms.
    """
    at_none = stripes.power(stripes.unlevelled(0.0))
    if not np.nansum(at_none) > 0:
        return 0.0
    floor = float(np.nanmedian(at_none) + 1e-4 * np.nanmean(at_none))

    def gains(lag: float) -> Array:
        return np.asarray(
            np.log((at_none + floor) / (stripes.power(stripes.unlevelled(lag)) + floor))
        )

    reach = min(max(4 * stripes.spacing, 20 * passes.interval), np.median(passes.lengths) / 6)
    shares = np.linspace(-1, 1, _TRIED)
    lags = reach * shares * np.abs(shares)
    totals: list[float] = []
    for lag in lags:
        watch(len(totals) / len(lags))
        totals.append(np.nansum(gains(lag)))
    lag = float(lags[np.argmax(totals)])
    for _ in range(_ROUNDS):
        differences = stripes.unlevelled(lag)
        slopes = (stripes.at(lag + passes.step) - stripes.at(lag - passes.step)) / (2 * passes.step)
        weights = np.where(
            np.isfinite(differences), slopes / (stripes.power(differences) + floor), 0
        )
        change = -np.nansum(weights * differences) / (np.nansum(weights * slopes) or 1.0)
        lag += float(np.clip(change, -reach / 10, reach / 10))
    by_part = np.bincount(stripes.parts(), np.nan_to_num(gains(lag)))
    is_clear = by_part.sum() > _SURE_GAIN * by_part.std() * np.sqrt(len(by_part))
    return lag if is_clear and abs(lag) > _LEAST_LAG * passes.interval else 0.0


def _levels(stripes: _Stripes, passes: _Passes, lag: float) -> tuple[float, Array]:
    """The difference between the two directions, and each pass's own level beside that."""
    differences = stripes.at(lag)
    medians = stripes.by_group(differences)
    scatter = MEDIAN_TO_DEVIATION * stripes.by_group(np.abs(differences - medians[stripes.group]))
    counts = np.bincount(stripes.group)
    known = np.flatnonzero(np.isfinite(medians) & (counts >= _FEWEST_ON_A_PASS))
    none = np.zeros(len(passes.rows))
    if not known.size:
        return 0.0, none
    groups = np.broadcast_to(stripes.group[:, None], stripes.numbers.shape)
    entries = (stripes.weights / counts[groups]).ravel()
    shape = (len(counts), len(none))
    design = sparse.csr_matrix((entries, (groups.ravel(), stripes.numbers.ravel())), shape)[known]
    medians, usual = medians[known], float(np.median(scatter[known]))
    alternation = design @ passes.sign
    is_telling = np.abs(alternation) > 0.2
    halves = medians[is_telling] / alternation[is_telling]
    half = float(np.median(halves)) if halves.size else 0.0
    # Overlapping sets of neighbours are not independent.
    independent = max(halves.size / _NEIGHBOURS, 1)
    error = (
        MEDIAN_TO_DEVIATION * np.median(np.abs(halves - half)) / np.sqrt(independent)
        if halves.size
        else 0
    )
    half *= abs(half) > max(_SURE * error, _LEAST_LEVEL * usual)
    left = medians - half * alternation
    spread = MEDIAN_TO_DEVIATION * float(np.median(np.abs(left)))
    if known.size < _NEIGHBOURS or spread <= _OWN_LEVELS * usual:
        return 2 * half, none
    # Levels that change slowly across the lines could be geology, and are damped away.
    damping = max((usual / spread) ** 2 / 16, 1e-3)
    normal = design.T @ design + damping * sparse.identity(len(none))
    return 2 * half, spsolve(normal.tocsc(), design.T @ left)


def _headings(point: Complex, passes: list[Indices], reach: float) -> Complex:
    """The unit vector of travel at each station, from the chord about it; 0 where it has none."""
    headings = np.zeros(len(point), complex)
    for rows in passes:
        if len(rows) > 1:
            own = point[rows]
            along = np.concatenate([[0], np.cumsum(np.abs(np.diff(own)))])
            chords = np.interp(along + reach, along, own) - np.interp(along - reach, along, own)
            headings[rows] = chords / np.maximum(np.abs(chords), 1e-12)
    return headings
