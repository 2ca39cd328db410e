"""Estimates the overburden from EM data, as a sheet's conductance and depth at every station."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from ..aem.soundings import GROUND, UP
from ..constants import Array
from ..data.aem import AemData
from .decay import decay_constants
from .line_inversion import RELATIVE_ERROR, LineInversion
from .noise import window_noise
from .sheet_table import SheetTable

DEEPEST = 400.0  # m
FEWEST_WINDOWS = 3
_BATCH = 8192  # soundings, in whole lines


@dataclass(frozen=True)
class FoundCover:
    """An estimated overburden. The arrays have the stations' shape, and NaN for those left out.

    `conductance` is in S and `depth` in m below the ground. `misfit` is a sounding's RMS residual
    as a share of its readings, and `decay_constant` that of its last windows above the noise, in s;
    both are of Z, where that was observed. `data` are the same readings under this cover, to fit
    conductors to.
    """

    conductance: Array
    depth: Array
    misfit: Array
    decay_constant: Array
    data: AemData = field(repr=False)


def find_cover(data: AemData, *, watch: Callable[[float], None] | None = None) -> FoundCover:
    """Finds the conductance and the depth of the overburden's sheet at every station.

    Both are smooth along the lines, and are carried across the anomalies of conductors.

    Parameters
    ----------
    data : AemData
        The survey, in flight order. Its own cover and regional play no part.
    watch : callable, optional
        Called with the share that is done. It is no part of the promised interface.

    Returns
    -------
    FoundCover
        For each station the `conductance` in S, the `depth` in m, the relative `misfit` and the
        `decay_constant` in s; and the `data` under that cover.
    """
    if not isinstance(data, AemData):
        raise TypeError(f"data must be AemData, not {type(data).__name__}")
    if len(set(data.windows)) < FEWEST_WINDOWS or not len(data):
        raise ValueError(
            f"Estimating the overburden needs readings in at least {FEWEST_WINDOWS} windows, at "
            "stations with a position, a height and a heading"
        )
    line = data.passes()
    noise = window_noise(data, line)
    table = SheetTable(data, noise / RELATIVE_ERROR, DEEPEST)
    clearance = max(float(np.median(data.table[UP] - data.table[GROUND])), 1.0)
    order = np.argsort(line, kind="stable")
    starts = np.flatnonzero(np.diff(line[order], prepend=-1))
    cuts = starts[np.unique(starts // _BATCH, return_index=True)[1]]
    main = data.components == data.main_component
    found = np.empty((4, len(data)))
    for start, rows in zip(cuts, np.split(order, cuts[1:])):
        if watch is not None:
            watch(start / len(data))
        part = data.take(rows)
        conductance, depth = LineInversion(part, line[rows], table, clearance, DEEPEST).solve()
        sheet = part.under(conductance, depth).sheet
        misfit = _relative_misfit(part.observed[main], sheet[main], noise[main])
        found[:, rows] = conductance, depth, misfit, decay_constants(part, noise)
    whole = np.full((4, *data.is_used.shape), np.nan)
    whole[:, data.is_used] = found
    return FoundCover(whole[0], whole[1], whole[2], whole[3], data.under(found[0], found[1]))


def _relative_misfit(observed: Array, modelled: Array, noise: Array) -> Array:
    """Each sounding's RMS residual as a share of its readings, or of its noise where they fade."""
    squares = (observed - modelled) ** 2 / (observed**2 + (noise[:, None] / RELATIVE_ERROR) ** 2)
    counts = np.isfinite(squares).sum(axis=0)
    return np.asarray(np.sqrt(np.nansum(squares, axis=0) / np.where(counts, counts, np.nan)))
