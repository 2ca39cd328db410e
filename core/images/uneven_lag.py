"""A lag that differs from place to place in a survey.

Positions that were interpolated by time are out wherever the pace changed, and each day's set-up
has its own lag. One lag for the whole survey then mends some anomalies and spoils others.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ..constants import Array, Complex
from .stripes import Passes, StripeReduction, Stripes

_TRIED = 33  # lags
_MOST_PATCHES = 50_000
_FEWEST_ALONG = 4  # differences along each line of a patch
_POOLED = 1.5  # patches: the standard deviation of the Gaussian that pools their evidence
_LEFT_OUT = 1  # patches to each side, which share lines and readings with the middle one
_PRIOR = 0.05  # of the stripes' log power: the cost of a lag that is a line spacing from the usual
_SURE = 3.5  # standard errors
_LEAST_GAIN = 0.02  # of the log power. Noise alone gives a little, which a large survey detects.
_LEAST_RANGE = 0.5  # readings


@dataclass(frozen=True)
class UnevenLag:
    """The lag in m at the centres of square patches. Places are as `Passes.place` has them."""

    lags: Array
    corner: complex
    side: float
    span: tuple[float, float]
    """The 5th and 95th percentiles of the lags, weighted by how clearly the patches show them."""

    def at(self, places: Complex) -> Array:
        cells = np.nan_to_num((places - self.corner) / self.side) - (0.5 + 0.5j)
        where = [cells.real, cells.imag]
        return np.asarray(ndimage.map_coordinates(self.lags, where, order=1, mode="nearest"))


def uneven_lag(
    stripes: Stripes,
    passes: Passes,
    reduction: StripeReduction,
    usual: float,
    watch: Callable[[float], None],
) -> UnevenLag | None:
    """The local lags that leave the least stripes; None unless they clearly beat the `usual` one.

    Free lags always leave less than one does, so they are cross-validated: each patch is given the
    lag that its surroundings show without it, and the patches must agree that this is better.
    """
    places = stripes.places()
    corner = complex(places.real.min(), places.imag.min())
    area = np.ptp(places.real) * np.ptp(places.imag)
    side = max(stripes.patch, _FEWEST_ALONG * stripes.step, float(np.sqrt(area / _MOST_PATCHES)))
    scaled = (places - corner) / side
    along, across = scaled.real.astype(int), scaled.imag.astype(int)
    shape = (along.max() + 1, across.max() + 1)
    patch = along * shape[1] + across
    counts = np.bincount(patch, minlength=shape[0] * shape[1])
    is_surveyed = (counts > 0).reshape(shape)

    shares = np.linspace(-1, 1, _TRIED)
    offsets = max(1.5 * stripes.spacing, 1.25 * abs(usual)) * shares
    gains = np.empty((_TRIED, *shape))
    at_usual = stripes.unlevelled(usual)
    floor = reduction.floor * np.maximum(counts, 1)
    for index, offset in enumerate(offsets):
        watch(index / _TRIED)
        # Each patch sums only its own differences, or it would share noise with its predictors.
        tried = stripes.unlevelled(usual + offset)
        known = np.isfinite(at_usual + tried)
        before, after = (
            np.bincount(patch[known], each[known] ** 2, len(counts)) + floor
            for each in (at_usual, tried)
        )
        gains[index].flat = np.log(before / after) * counts / np.median(counts[counts > 0])
    cost = _PRIOR * (offsets / stripes.spacing)[:, None, None] ** 2

    reach = round(3 * _POOLED)
    pooling = np.exp(-0.5 * (np.arange(-reach, reach + 1) / _POOLED) ** 2)
    pooling /= pooling.sum()
    pooled = _smoothed(gains, pooling)
    own = _smoothed(gains, pooling[reach - _LEFT_OUT : reach + _LEFT_OUT + 1])
    predicted = np.argmax(pooled - own - cost, axis=0)
    gained = np.take_along_axis(gains, predicted[None], axis=0)[0][is_surveyed]
    if gained.mean() <= max(_SURE * gained.std() / np.sqrt(gained.size), _LEAST_GAIN):
        return None

    # Neighbouring patches may peak at lags far apart, and a step would tear an anomaly in two.
    scores = pooled - cost
    weight = np.ptp(scores, axis=0) ** 2
    best = np.interp(_summit(scores), np.arange(_TRIED), offsets)
    narrow = pooling**2
    lags = usual + _smoothed(weight * best, narrow) / _smoothed(weight, narrow)
    order = np.argsort(lags, axis=None)
    evidence = np.cumsum(np.ptp(pooled, axis=0).ravel()[order] ** 2)
    low, high = np.interp(evidence[-1] * np.array([0.05, 0.95]), evidence, lags.ravel()[order])
    if high - low <= _LEAST_RANGE * passes.resolution:
        return None
    return UnevenLag(lags, corner, side, (float(low), float(high)))


def _smoothed(values: Array, weights: Array) -> Array:
    """The values convolved with the weights along each of their last two axes."""
    for axis in (-2, -1):
        values = ndimage.convolve1d(values, weights, axis=axis, mode="constant")
    return values


def _summit(scores: Array) -> Array:
    """The fractional index of the maximum along the first axis, from a parabola through it."""
    top = np.argmax(scores, axis=0).clip(1, len(scores) - 2)
    before, at, after = (np.take_along_axis(scores, top[None] + k, axis=0)[0] for k in (-1, 0, 1))
    shift = (after - before) / np.maximum(2 * (2 * at - before - after), 1e-300)
    return np.asarray(top + shift.clip(-1, 1))
