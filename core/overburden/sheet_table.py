"""A level system's response to a sheet, tabulated over its conductance and the height above it."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..aem.soundings import CONDUCTANCE, COVER_DEPTH, GEOMETRY, GROUND, UP
from ..constants import Array
from ..data.aem import AemData

LEAST_CONDUCTANCE, MOST_CONDUCTANCE = 1e-3, 500.0  # S
_CONDUCTANCES, _HEIGHTS = 121, 37
_COARSE = 3  # One node in so many each way is tried as a start.
_CHUNK = 2048  # soundings


class SheetTable:
    """A lookup table of a thin sheet's response, over its conductance and the height above it.

    It holds asinh(response / floor) for each window, at the survey's median geometry. A difference
    in that scale is relative where the signal is strong, and absolute where it is weak.
    """

    def __init__(self, data: AemData, floors: Array, deepest: float) -> None:
        self.floors = floors
        clearance = data.table[UP] - data.table[GROUND]
        usual = np.median(data.table[GEOMETRY], axis=1)
        receiver = usual[-1] if usual.size else data.system.receiver_offset[2]
        lowest = max(clearance.min(), 1 - min(receiver, 0.0))
        self._log_s = np.log(np.geomspace(LEAST_CONDUCTANCE, MOST_CONDUCTANCE, _CONDUCTANCES))
        self._log_h = np.log(np.geomspace(lowest, clearance.max() + deepest, _HEIGHTS))
        nodes = data.take(np.zeros(_CONDUCTANCES * _HEIGHTS, dtype=int))
        log_s, log_h = np.meshgrid(self._log_s, self._log_h, indexing="ij")
        nodes.table[[GROUND, COVER_DEPTH]] = 0.0
        nodes.table[UP] = np.exp(log_h.ravel())
        nodes.table[CONDUCTANCE] = np.exp(log_s.ravel())
        nodes.table[GEOMETRY] = usual[:, None]
        self._values = self.scaled(nodes.sheet).reshape(_CONDUCTANCES, _HEIGHTS, -1)
        self.signs = np.sign(self._values.sum(axis=(0, 1)))
        """The usual sign of each row's response."""

    def scaled(self, rows: Array) -> Array:
        """Readings converted to the table's asinh scale, as (sounding, row)."""
        return np.asarray(np.arcsinh(rows.T / self.floors))

    def at(self, log_conductance: Array, height: Array) -> tuple[Array, Array, Array]:
        """The interpolated responses, and their derivatives by log conductance and by height."""
        i, u, step_s = _between(self._log_s, log_conductance)
        j, v, step_h = _between(self._log_h, np.log(height))
        corner = self._values[i, j]
        along_s = self._values[i + 1, j] - corner
        along_h = self._values[i, j + 1] - corner
        twist = self._values[i + 1, j + 1] - corner - along_s - along_h
        along_s += v * twist
        values = corner + u * along_s + v * along_h
        along_h += u * twist
        return values, along_s / step_s, along_h / (step_h * height[:, None])

    def nearest(self, scaled: Array, weights: Array, clearance: Array) -> tuple[Array, Array]:
        """The tabulated sheet that best fits each sounding, as its log conductance and height.

        `scaled` are the readings in the table's scale. The height is the transmitter's above the
        sheet, and sheets that its `clearance` would put in the air are passed over.
        """
        log_s, log_h = np.meshgrid(self._log_s[::_COARSE], self._log_h[::_COARSE], indexing="ij")
        nodes = self._values[::_COARSE, ::_COARSE].reshape(log_s.size, -1).T
        in_air_below = np.log(clearance) - _COARSE * (self._log_h[1] - self._log_h[0])
        best = np.empty(len(scaled), dtype=int)
        for start in range(0, len(scaled), _CHUNK):
            rows = slice(start, start + _CHUNK)
            costs = weights[rows] @ nodes**2 - 2 * (weights[rows] * scaled[rows]) @ nodes
            costs[log_h.ravel() < in_air_below[rows, None]] = np.inf
            best[rows] = costs.argmin(axis=1)
        return log_s.ravel()[best], np.exp(log_h.ravel()[best])


def _between(nodes: Array, values: Array) -> tuple[Array, Array, float]:
    """For linear interpolation: the index below each value, its fraction onward, and the step."""
    step = nodes[1] - nodes[0]
    place = (values - nodes[0]) / step
    before = np.clip(place, 0, len(nodes) - 2).astype(int)
    return before, (place - before)[:, None], step


def trial_sheets(data: AemData, conductances: Array, depths: Sequence[float]) -> AemData:
    """The survey's median sounding under a sheet of each conductance at each depth."""
    trial = data.take(np.zeros(len(conductances) * len(depths), dtype=int))
    trial.table[:] = np.median(data.table, axis=1, keepdims=True)
    trial.table[[CONDUCTANCE, COVER_DEPTH]] = np.reshape(np.meshgrid(conductances, depths), (2, -1))
    return trial
