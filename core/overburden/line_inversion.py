"""A smooth inversion of whole EM lines for a thin sheet, by Gauss–Newton on tabulated responses."""

from __future__ import annotations

import numpy as np
from scipy import ndimage
from scipy.linalg import solveh_banded

from ..aem.soundings import GROUND, UP
from ..constants import Array, Indices
from ..data.aem import AemData
from .anomalies import Anomalies
from .noise import usual_step
from .sheet_table import LEAST_CONDUCTANCE, MOST_CONDUCTANCE, SheetTable

RELATIVE_ERROR = 0.1  # of a reading: about what a sheet leaves of real ground
_SMOOTH_OVER = 0.25  # clearances
_SHALLOW = 1.0  # the pull of the sheet toward the ground, against the data's of about 1,000
_STEPS = 4
_LOOKS, _ROUNDS = 2, 2
_LATE_AT_FIRST = 0.01  # of their weight, so that the start is no conductor
_HORIZONTAL = 0.1  # of the vertical's weight, as a little pitch mixes the two
_LONGEST_STEP = 0.7
_HUBER = 4.0  # errors


class LineInversion:
    """Inverts some lines for the sheet at every station, with smoothness along each line.

    The variables are each station's log conductance, and its depth over the usual clearance.
    """

    def __init__(
        self, data: AemData, line: Indices, table: SheetTable, clearance: float, deepest: float
    ) -> None:
        self._data = data
        self._table = table
        self._scale = clearance
        self._clearance = np.maximum(data.table[UP] - data.table[GROUND], 1.0)
        self._known = np.isfinite(data.observed.T)
        self._observed = np.nan_to_num(table.scaled(data.observed))
        self._signs = table.signs
        self._shares = np.where(data.components == data.main_component, 1.0, _HORIZONTAL)
        times = data.window_times()
        self._is_late = times > np.quantile(times, 0.25)
        self._lines = np.split(np.arange(len(line)), np.flatnonzero(np.diff(line)) + 1)
        self._lower = np.array([np.log(LEAST_CONDUCTANCE), 0.0])
        self._upper = np.array([np.log(MOST_CONDUCTANCE), deepest / clearance])
        step = usual_step(data)
        self._footprint = max(clearance, 60.0) / step
        """In stations."""
        steps = np.maximum(np.hypot(*np.diff(data.table[:2])), step / 4) / step
        stiffness = self._shares.sum() / RELATIVE_ERROR**2 * (_SMOOTH_OVER * self._footprint) ** 2
        self._ties = stiffness / steps * (np.diff(line) == 0)

    def solve(self) -> tuple[Array, Array]:
        """The sheet's conductance in S and its depth in m, at each station."""
        trust = self._known * self._shares
        early = trust * np.where(self._is_late, _LATE_AT_FIRST, 1.0)
        log_conductance, height = self._table.nearest(self._observed, early, self._clearance)
        x = np.column_stack([log_conductance, (height - self._clearance) / self._scale])
        x = np.clip(x, self._lower, self._upper)
        for rows in self._lines:
            x[rows] = ndimage.median_filter(x[rows], (self._stations(2), 1), mode="mirror")
        x = self._settled(x, self._observed, trust)
        anomalies = Anomalies(self._data, self._lines, self._footprint)
        for _ in range(_LOOKS):
            target = self._observed - self._error_of_table(x)
            anomalies.look(self._excess(x, target), np.exp(x[:, 0]), x[:, 1] * self._scale)
            inside = anomalies.inside[:, None]
            # The early windows alone must give the same sheet as all of them do nearby.
            levelled = target - inside * anomalies.usual * self._signs
            x = self._settled(x, levelled, trust * ~inside)
            for _ in range(_ROUNDS * inside.any()):
                x = self._settled(x, levelled, trust * anomalies.spared(self._excess(x, target)))
        return np.exp(x[:, 0]), x[:, 1] * self._scale

    def _settled(self, x: Array, target: Array, trust: Array) -> Array:
        for _ in range(_STEPS):
            x = self._stepped(x, target, trust)
        return x

    def _excess(self, x: Array, target: Array) -> Array:
        return np.asarray((target - self._at(x)[0]) * self._signs)

    def _stations(self, footprints: float) -> int:
        return 2 * round(footprints * self._footprint / 2) + 1

    def _at(self, x: Array) -> tuple[Array, Array, Array]:
        return self._table.at(x[:, 0], self._clearance + x[:, 1] * self._scale)

    def _error_of_table(self, x: Array) -> Array:
        """The exact response less the table's, which is interpolated and has one geometry."""
        exact = self._data.under(np.exp(x[:, 0]), x[:, 1] * self._scale).sheet
        return self._table.scaled(exact) - self._at(x)[0]

    def _stepped(self, x: Array, target: Array, trust: Array) -> Array:
        values, by_conductance, by_height = self._at(x)
        left = target - values
        # A conductor under the overburden adds to the late windows, and seldom lowers them.
        is_stronger = left * self._signs > 0
        limit = RELATIVE_ERROR * np.where(self._is_late & ~is_stronger, 3 * _HUBER, _HUBER)
        shares = limit / np.maximum(np.abs(left), limit)
        shares = np.where(self._is_late & is_stronger, shares**2, shares)
        weights = trust * shares / RELATIVE_ERROR**2
        slopes = (by_conductance, by_height * self._scale)
        pull = np.column_stack([np.einsum("sr,sr,sr->s", weights, each, left) for each in slopes])
        own = np.column_stack([np.einsum("sr,sr,sr->s", weights, each, each) for each in slopes])
        pull[:, 1] -= _SHALLOW * x[:, 1]
        own += _SHALLOW
        tension = self._ties[:, None] * np.diff(x, axis=0)
        pull[:-1] += tension
        pull[1:] -= tension
        own[:-1] += self._ties[:, None]
        own[1:] += self._ties[:, None]
        is_held = ((x <= self._lower) & (pull < 0)) | ((x >= self._upper) & (pull > 0))
        own[is_held] *= 1e9
        bands = np.zeros((3, x.size))
        bands[0] = own.ravel()
        bands[1, ::2] = np.einsum("sr,sr,sr->s", weights, *slopes)
        bands[2, :-2] = -np.repeat(self._ties, 2)
        step = solveh_banded(bands[: x.size], pull.ravel(), lower=True).reshape(-1, 2)
        step /= np.maximum(np.abs(step).max(axis=1, keepdims=True) / _LONGEST_STEP, 1.0)
        return np.asarray(np.clip(x + step, self._lower, self._upper))
