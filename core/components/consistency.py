"""Checks a survey's units and axes against its data: the channels must be derivatives of one field.

Any potential field is that of a layer of equivalent sources below the stations. So one layer must
explain all the channels together about as well as a layer of its own explains each. Where it does
not, other axes, units and signs are tried. The overall sign and size cannot be checked in this way.
"""

from __future__ import annotations

import dataclasses
import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from ..channels import CHANNELS
from ..constants import Array
from .conventions import AXES, NORTHS, REVERSED, Conventions
from .units import FACTORS

_CELLS, _SOURCES = 30, 18  # across a patch
_FEWEST_CELLS = 150
_LAYER_WIDTH, _LAYER_DEPTH = 1.2, 1.5  # times the patch's width, and the sources' spacing
_DAMPING = 1e-7  # of the mean eigenvalue
_SMALLER = 2.5  # times the last patch, in width
# These are shares of a channel's variance.
_RESOLVED, _WELL_RESOLVED = 0.3, 0.03
"""What a channel's own layer may leave, for a patch to suggest a fix, or to warn without one."""
_NOTICEABLE, _GROSS = 0.03, 0.2
"""What a shared layer must leave beyond that, for a fix to be offered, or a warning without one."""
_BETTER = 4.0  # times less left unexplained by a fix
_MOST_CHANGES = 3
_STRONGEST = 0.05  # of the stations, at which the trace is checked
_MOST_TRACE = 0.25  # of the diagonal's summed squares
_EOTVOS_PER_MGAL_M = 1e4


@dataclass(frozen=True)
class Mismatch:
    """Channels that contradict each other, and the conventions under which they agree, if any."""

    channels: list[str]
    fix: Conventions | None = None
    is_trace: bool = False


def find_mismatch(
    stations: Sequence[Array], columns: Mapping[str, Array], given: Conventions, grid_north: Array
) -> Mismatch | None:
    """The mismatch that a survey's data show under some conventions; None if none can be seen.

    `columns` are the readings as delivered, by field. `grid_north` is its bearing at each station.
    """
    for family in ("g", "b", "tmi"):
        fields = {c: name for c, name in given.fields.items() if CHANNELS[c].family == family}
        if len(fields) < 2:
            continue
        table = np.array([*stations, grid_north, *(columns[name] for name in fields.values())])
        table = table[:, np.isfinite(table).all(axis=0)]
        if not table.size:
            continue
        patches = [_Patch(cells, list(fields.values())) for cells in _patches(table)]
        fixes = (patch.fix_of(given) for patch in patches if patch.least < _RESOLVED)
        if (fix := next(filter(None, fixes), None)) is not None:
            return Mismatch(list(fields), fix)
        own = dataclasses.replace(given, fields=fields)
        readings = own.converted(dict(zip(fields.values(), table[4:])), table[3])
        diagonal = [f"{family}_{axes}" for axes in ("nn", "ee", "dd")]
        if readings.keys() >= set(diagonal) and _has_trace([readings[c] for c in diagonal]):
            return Mismatch(diagonal, is_trace=True)
        # A small patch has few lines, on which a layer of its own explains even a channel's noise.
        widest = next((patch for patch in patches if patch.least < _WELL_RESOLVED), None)
        if widest is not None and widest.excess(given) > _GROSS:
            return Mismatch(list(fields))
    return None


def _has_trace(diagonal: Sequence[Array]) -> bool:
    """Whether three elements fail to sum to zero where they are strongest, levels aside."""
    rows = np.array([each - np.median(each) for each in diagonal])
    squares = (rows**2).sum(axis=0)
    strongest = squares >= np.quantile(squares, 1 - _STRONGEST)
    return bool((rows.sum(axis=0)[strongest] ** 2).sum() > _MOST_TRACE * squares[strongest].sum())


def _patches(table: Array) -> Iterator[Array]:
    """Ever smaller squares about the strongest anomaly, each as the means of its cells.

    The anomalies' width is not known, and only a patch that resolves them says anything.
    """
    readings = table[4:] - np.median(table[4:], axis=1, keepdims=True)
    strength = (readings**2 / np.maximum(readings.var(axis=1, keepdims=True), 1e-300)).sum(axis=0)
    strongest = table[:2, strength.argmax()]
    low, high = table[:2].min(axis=1), table[:2].max(axis=1)
    width = float((high - low).max()) * (1 + 1e-9)
    while width > 0:
        corner = np.maximum(np.minimum(strongest - width / 2, high - width), low)
        cell = np.floor((table[:2] - corner[:, None]) * (_CELLS / width))
        inside = ((cell >= 0) & (cell < _CELLS)).all(axis=0)
        table, index = table[:, inside], (_CELLS * cell[0] + cell[1])[inside].astype(int)
        counts = np.bincount(index)
        if np.count_nonzero(counts) < _FEWEST_CELLS:
            return
        yield (
            np.array([np.bincount(index, row) for row in table])[:, counts > 0] / counts[counts > 0]
        )
        width /= _SMALLER


class _Patch:
    """Cells over a layer of sources, as rows of east, north, up, grid north and the `fields`."""

    def __init__(self, cells: Array, fields: Sequence[str]) -> None:
        east, north, up, self._grid_north = cells[:4]
        self._columns = dict(zip(fields, cells[4:]))
        self._width = width = max(np.ptp(east), np.ptp(north))
        across = _LAYER_WIDTH * np.linspace(-0.5, 0.5, _SOURCES)
        depth = _LAYER_DEPTH * (across[1] - across[0])
        north, east = ((each - (each.min() + each.max()) / 2) / width for each in (north, east))
        source_north, source_east = (each.ravel() for each in np.meshgrid(across, across))
        self._offsets = {
            "n": north[:, None] - source_north,
            "e": east[:, None] - source_east,
            "d": (up.min() - up[:, None]) / width - depth,
        }
        # Sources beyond the patch, and levelling, add a trend that the layer need not explain.
        self._trends = linalg.orth(np.column_stack([np.ones(len(up)), north, east]))
        self._kernels: dict[str, tuple[Array, Array]] = {}
        self.least = float(np.mean([self._left({"g_d": each}) for each in cells[4:]]))
        """The share of the channels' variance that is left when each has a layer of its own."""

    def fix_of(self, given: Conventions) -> Conventions | None:
        """Conventions that leave far less unexplained than the given ones, if there are any."""
        best, excess = given, self.excess(given)
        if (first := excess) < _NOTICEABLE:
            return None
        for _ in range(_MOST_CHANGES):
            start = best
            for other in self._changes_of(start):
                # Of two changes that are as good, the earlier is the more usual mistake.
                if (left := self.excess(other)) < 0.8 * excess - 1e-3:
                    best, excess = other, left
            if best is start:
                break
        return best if _BETTER * max(excess, self.least / 2) < first else None

    def _changes_of(self, given: Conventions) -> Iterator[Conventions]:
        own = [c for c, name in given.fields.items() if name in self._columns]
        for axes, north in itertools.product(AXES, (given.north, *set(NORTHS) - {given.north})):
            if (axes, north) != (given.axes, given.north):
                yield dataclasses.replace(given.with_axes(axes), north=north)
        by_unit: dict[str, list[str]] = {}
        for channel in own:
            by_unit.setdefault(CHANNELS[channel].unit, []).append(channel)
        # Only the ratio of two units shows, so the commoner mistake is tried first.
        for kind in ("mGal", "nT/m", "E", "nT") if len(by_unit) > 1 else ():
            for unit in FACTORS[kind] if kind in by_unit else ():
                signs = {c: REVERSED * given.unit_of(c).startswith(REVERSED) for c in by_unit[kind]}
                units = {**given.units, **{c: sign + unit for c, sign in signs.items()}}
                yield dataclasses.replace(given, units=units)
        # Of two channels that disagree in sign, either could be the reversed one.
        yield from map(given.with_reversal, own if len(own) > 2 else ())

    def excess(self, conventions: Conventions) -> float:
        """The share of the variance that a shared layer leaves, beyond the `least`."""
        fields = {c: name for c, name in conventions.fields.items() if name in self._columns}
        own = dataclasses.replace(conventions, fields=fields)
        return max(self._left(own.converted(self._columns, self._grid_north)) - self.least, 0.0)

    def _left(self, readings: Mapping[str, Array]) -> float:
        """The mean share of the channels' variance that one layer leaves unexplained."""
        matrix, right, scaled = np.zeros((_SOURCES**2,) * 2), np.zeros(_SOURCES**2), []
        for channel, values in readings.items():
            values = self._detrended(values)
            size = float(np.linalg.norm(values)) or np.inf
            kernel, product = self._kernel(channel)
            matrix += product / size**2
            right += values @ kernel / size**2
            scaled.append((kernel, values, size))
        matrix.flat[:: len(matrix) + 1] += _DAMPING * matrix.trace() / len(matrix) or 1.0
        strengths = linalg.cho_solve(linalg.cho_factor(matrix, check_finite=False), right)
        return float(np.mean([np.sum(((v - k @ strengths) / size) ** 2) for k, v, size in scaled]))

    def _detrended(self, values: Array) -> Array:
        return np.asarray(values - self._trends @ (self._trends.T @ values))

    def _kernel(self, channel: str) -> tuple[Array, Array]:
        """A channel of each source, in its unit, and that matrix's product with itself."""
        if channel not in self._kernels:
            own = CHANNELS[channel]
            kernel = self._derivative(own.axes) / self._width ** len(own.axes)
            kernel = self._detrended(kernel * (_EOTVOS_PER_MGAL_M if own.unit == "E" else 1))
            self._kernels[channel] = (kernel, kernel.T @ kernel)
        return self._kernels[channel]

    def _derivative(self, axes: str) -> Array:
        """The derivative of 1/r along some axes, at each cell and for each source."""
        if axes == "uv":
            return (self._derivative("nn") - self._derivative("ee")) / 2
        offsets = self._offsets
        squared = sum(each**2 for each in offsets.values())
        inverse = np.asarray(1 / np.sqrt(squared))
        if len(axes) < 2:
            return np.asarray(-offsets[axes] * inverse / squared) if axes else inverse
        product = 3 * offsets[axes[0]] * offsets[axes[1]] / squared
        return np.asarray((product - (axes[0] == axes[1])) * inverse / squared)
