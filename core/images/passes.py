"""The lag and the shifts in level between neighbouring passes of a walked or drone survey.

Both draw stripes. The lag and the levels are those that leave the least.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from ..constants import MEDIAN_TO_DEVIATION, Array, Complex, Indices
from ..lines import find_lines, split_by_line
from .stripes import NEIGHBOURS, TOO_FEW_LINES, Passes, StripeReduction, Stripes
from .uneven_lag import uneven_lag

_FEWEST_ON_A_PASS = 12  # stations
_FEWEST_COMPARED = 24
_TRIED = 41  # lags
_ROUNDS = 8
_SURE_LAG = (2.7, 4.0)  # standard errors, for the shortest lag and the longest
_SURE_LEVEL = 4.0
_LEAST_LAG = 0.1  # readings
_LEAST_LEVEL = 0.5  # of the differences' scatter along the lines
_OWN_LEVELS = 1.5  # times that scatter


@dataclass(frozen=True)
class PassCorrection:
    """What to do to a survey. A lag or a level that the lines do not clearly show is 0.

    Each reading was taken `lag` m before its recorded position. `level` is how much higher the
    passes toward `azimuth` read than the opposite ones, and `line_levels` the RMS of what single
    lines add to that. `shift` has each station's move, as east + i·north, and `offsets` what to
    take from its reading. Where the lag clearly differs from place to place, `lag_range` has its
    5th and 95th percentiles, and `shift` follows it; `lag` is still the best single value.
    """

    lag: float
    interval: float
    level: float
    line_levels: float
    azimuth: float
    shift: Complex
    offsets: Array
    lag_range: tuple[float, float] | None = None

    @property
    def is_needed(self) -> bool:
        return bool(self.lag or self.lag_range or self.level or self.line_levels)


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
    every = split_by_line(order, number)
    read = [rows[np.isfinite(values[rows])] for rows in every]
    read = [r for r in read if len(r) >= _FEWEST_ON_A_PASS and point[r[0]] != point[r[-1]]]
    if len(read) < 3:
        raise ValueError(TOO_FEW_LINES)
    passes = Passes(point, values, read)
    stripes = Stripes(passes)
    if np.count_nonzero(np.abs(stripes.alternation) > 0.1) < _FEWEST_COMPARED:
        raise ValueError(
            "A lag can be measured only between neighbouring lines run in opposite directions, "
            "and there are none. Check that the stations are in the order that they were read"
        )
    reduction = StripeReduction(stripes)
    lag, uneven = 0.0, None
    if reduction.has_stripes:
        lag = _lag(stripes, passes, reduction, lambda share: watch(share / 2))
        uneven = uneven_lag(stripes, passes, reduction, lag, lambda share: watch((1 + share) / 2))
    level, own_levels = _levels(
        stripes, passes, lag if uneven is None else uneven.at(stripes.places())
    )
    offsets = np.zeros(len(point))
    of_pass = np.zeros(number.max() + 1)
    of_pass[[number[rows[0]] for rows in passes.rows]] = passes.sign * level / 2 + own_levels
    offsets[order] = of_pass[number[order]]
    azimuth = float(90 - np.angle(passes.direction, deg=True))
    lags = np.full(len(point), lag) if uneven is None else uneven.at(passes.place)
    shift = -lags * _headings(point, every, float(np.abs(lags).max()) + 3 * passes.interval)
    spread = float(np.sqrt(np.mean(own_levels**2)))
    lag_range = None if uneven is None else uneven.span
    return PassCorrection(lag, passes.interval, level, spread, azimuth, shift, offsets, lag_range)


def _lag(
    stripes: Stripes, passes: Passes, reduction: StripeReduction, watch: Callable[[float], None]
) -> float:
    """The lag that leaves the least stripes, if the survey's parts agree on it; else 0."""
    reach = min(max(4 * stripes.spacing, 20 * passes.resolution), np.median(passes.lengths) / 6)
    shares = np.linspace(-1, 1, _TRIED)
    lags = reach * shares * np.abs(shares)
    totals: list[float] = []
    for tried in lags:
        watch(len(totals) / len(lags))
        totals.append(float(reduction.at(tried).sum()))
    lag: float = float(lags[np.argmax(totals)])
    for _ in range(_ROUNDS):
        differences = stripes.unlevelled(lag)
        nudge = passes.resolution / 2
        slopes = (stripes.at(lag + nudge) - stripes.at(lag - nudge)) / (2 * nudge)
        weights = np.where(
            np.isfinite(differences), slopes / (stripes.power(differences) + reduction.floor), 0
        )
        change = -np.nansum(weights * differences) / (np.nansum(weights * slopes) or 1.0)
        lag += float(np.clip(change, -reach / 10, reach / 10))
    by_part = np.bincount(stripes.parts(), reduction.at(lag))
    # Among the many long lags, one may line up unrelated anomalies by chance.
    errors = np.interp(abs(lag), (0, reach), _SURE_LAG)
    is_clear = by_part.sum() > errors * by_part.std() * np.sqrt(len(by_part))
    return lag if is_clear and abs(lag) > _LEAST_LAG * passes.resolution else 0.0


def _levels(stripes: Stripes, passes: Passes, lag: float | Array) -> tuple[float, Array]:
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
    half = _clear_median(medians[is_telling] / alternation[is_telling], _LEAST_LEVEL * usual)
    left = medians - half * alternation
    spread = MEDIAN_TO_DEVIATION * float(np.median(np.abs(left)))
    if known.size < NEIGHBOURS or spread <= _OWN_LEVELS * usual:
        return 2 * half, none
    # Levels that change slowly across the lines could be geology, and are damped away.
    damping = max((usual / spread) ** 2 / 16, 1e-3)
    normal = design.T @ design + damping * sparse.identity(len(none))
    return 2 * half, spsolve(normal.tocsc(), design.T @ left)


def _clear_median(estimates: Array, least: float) -> float:
    """The median of the sets of neighbours' estimates; 0 if it is in doubt, or under `least`."""
    if not estimates.size:
        return 0.0
    middle = float(np.median(estimates))
    independent = max(estimates.size / NEIGHBOURS, 1)  # The sets overlap.
    error = MEDIAN_TO_DEVIATION * np.median(np.abs(estimates - middle)) / np.sqrt(independent)
    return middle if abs(middle) > max(_SURE_LEVEL * error, least) else 0.0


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
