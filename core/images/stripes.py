"""Differences across a survey's neighbouring passes, which show the stripes between them.

A buried source's field is smooth across the lines, so a high difference across five neighbours all
but cancels it, whatever its strike, and leaves what alternates from line to line.
"""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from ..constants import Array, Complex, Indices
from ..lines import main_direction

NEIGHBOURS = 5
TOO_FEW_LINES = "A lag can be measured only with at least three neighbouring lines"

_PARALLEL = np.cos(np.radians(25))
_FINE = 4  # samples of a profile to each reading
_FINEST = 0.08  # line spacings
_SMOOTHING = 1.2  # readings; less would let the noise favour shifts of half a reading
_GAP = 6  # readings
_MOST_SAMPLES, _MOST_COMPARED = 4_000_000, 100_000
_AROUND = 1.0  # line spacings
_PATCH = 2.5  # line spacings


class Passes:
    """The passes along the survey's main direction, as smooth profiles laid end to end."""

    def __init__(self, point: Complex, values: Array, passes: list[Indices]) -> None:
        chords = np.array([point[rows[-1]] - point[rows[0]] for rows in passes])
        self.direction = main_direction(chords)
        along = (chords / self.direction).real
        is_parallel = np.abs(along) > _PARALLEL * np.abs(chords)
        self.rows = [rows for rows, wanted in zip(passes, is_parallel) if wanted]
        self.sign = np.sign(along[is_parallel])
        self.place = (point - np.nanmean(point)) / self.direction
        """Each station's distance along the lines, plus i times its distance across them."""
        self._values = values
        counts = np.array([len(rows) - 1 for rows in self.rows])
        self.lengths = np.abs(along[is_parallel])
        self.interval = float(self.lengths.sum() / max(counts.sum(), 1))
        if len(self.rows) < 3:
            raise ValueError(TOO_FEW_LINES)
        sideways = np.sort([np.median(self.place[rows].imag) for rows in self.rows])
        # A drone reads far more often than its lines can resolve.
        self.resolution = max(self.interval, _FINEST * float(np.median(np.diff(sideways))))
        self.step = max(self.interval / _FINE, self.lengths.sum() / _MOST_SAMPLES)
        parts = [self._profile(rows) for rows in self.rows]
        self.node, self.across, self.smooth = (np.concatenate(each) for each in zip(*parts))
        self.number = np.repeat(np.arange(len(parts)), [len(part[0]) for part in parts])

    def _profile(self, rows: Indices) -> tuple[Indices, Array, Array]:
        """A pass's nodes along the lines, with its place across them and its values, or NaN."""
        rows = rows[np.argsort(self.place[rows].real)]
        along = self.place[rows].real
        nodes = np.arange(np.ceil(along[0] / self.step) - 1, along[-1] / self.step + 1).astype(int)
        at = nodes * self.step
        width = _SMOOTHING * self.resolution / self.step
        values = ndimage.gaussian_filter1d(np.interp(at, along, self._values[rows]), width)
        gaps = np.diff(along, prepend=-np.inf, append=np.inf)[np.searchsorted(along, at)]
        is_empty = ndimage.maximum_filter1d(gaps > _GAP * self.resolution, 1 + 2 * int(2 * width))
        values[is_empty] = np.nan
        return nodes, np.interp(at, along, self.place[rows].imag), values

    def values_at(self, index: Indices, lag: float | Array) -> Array:
        """The readings that belong at these samples, which were recorded further on."""
        position = index + self.sign[self.number[index]] * lag / self.step
        before = np.clip(np.floor(position).astype(int), 0, len(self.smooth) - 2)
        share = position - before
        values = self.smooth[before] * (1 - share) + self.smooth[before + 1] * share
        return np.where(self.number[before] == self.number[index], values, np.nan)


class Stripes:
    """Differences across neighbouring passes, at many places along them."""

    def __init__(self, passes: Passes) -> None:
        self._passes = passes
        stride = max(round(passes.resolution / passes.step), len(passes.node) // _MOST_COMPARED, 1)
        used = np.flatnonzero((passes.node % stride == 0) & np.isfinite(passes.smooth))
        used = used[np.lexsort((passes.across[used], passes.node[used]))]
        gaps = np.where(np.diff(passes.node[used]) == 0, np.diff(passes.across[used]), np.nan)
        self.spacing = float(np.nanmedian(gaps)) if np.isfinite(gaps).any() else 0.0
        is_next = (gaps > 0.25 * self.spacing) & (gaps < 2.5 * self.spacing)
        count = NEIGHBOURS if len(passes.rows) > NEIGHBOURS else 3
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
        self.step = stride * passes.step
        """The distance between differences along the lines, in m."""
        self.alternation = (self.weights * passes.sign[self.numbers]).sum(axis=1)

    def at(self, lag: float | Array) -> Array:
        """The differences with one lag taken out, or with a lag of its own for each."""
        values = self._passes.values_at(self.index, np.asarray(lag)[..., None])
        return np.asarray((self.weights * values).sum(axis=1))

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

    def places(self) -> Complex:
        """Where each difference is, as `Passes.place` has it."""
        middle = self.index[:, self.index.shape[1] // 2]
        along = self._passes.node[middle] * self._passes.step
        return np.asarray(along + 1j * self._passes.across[middle])

    @property
    def patch(self) -> float:
        """The side of the patches that the survey is divided into, in m."""
        return _PATCH * self.spacing

    def parts(self) -> Indices:
        """A number for each of those patches."""
        places = self.places()
        patches = places.real // self.patch + 1j * (places.imag // self.patch)
        return np.asarray(np.unique(patches, return_inverse=True)[1])


class StripeReduction:
    """How much of the stripes a lag removes.

    A shallow source between the lines is not cancelled, and must not decide the matter. So each
    difference counts by the inverse of the power around it, which is to sum the powers' logarithms.
    """

    def __init__(self, stripes: Stripes) -> None:
        self._stripes = stripes
        self._at_none = stripes.power(stripes.unlevelled(0.0))
        self.has_stripes = bool(np.nansum(self._at_none) > 0)
        self.floor = 0.0
        """What is added to each power, so that the quietest places do not count the most."""
        if self.has_stripes:
            self.floor = float(np.nanmedian(self._at_none) + 1e-4 * np.nanmean(self._at_none))

    def at(self, lag: float) -> Array:
        """log(power without the lag / power with it) at each difference; 0 where it is unknown."""
        power = self._stripes.power(self._stripes.unlevelled(lag))
        return np.asarray(
            np.nan_to_num(np.log((self._at_none + self.floor) / (power + self.floor)))
        )
