"""One least-squares problem: from variables to bodies to weighted residuals, and its solution."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np
from scipy.optimize import least_squares

from ..constants import Array
from ..regional import regional_basis
from .coordinates import Bounds, logarithmic
from .data import Data
from .em.data import AemData
from .variables import State, Target, Variables

_STEP = 1e-5
_START = 0.3  # scipy sizes its first step by the variables, so they start off zero.
_THINNEST_COVER = 0.1  # S, as a start where there is none


class StopFitError(Exception):
    """Raised by a watcher to end a fit at the best state so far."""


class Problem(Variables):
    """The least-squares problem of some bodies and their data.

    `weights` are like the data's `observed`. The regional is projected out, not searched for.
    """

    def __init__(
        self,
        targets: Sequence[Target],
        data: Data,
        weights: Array,
        cover: Bounds | None = None,
    ) -> None:
        super().__init__(targets, data)
        self.known = np.isfinite(data.observed)
        self._weights = np.where(self.known, weights, 0.0)
        self._observed = np.nan_to_num(data.observed)
        east, north = data.table[:2]
        self._bases = [regional_basis(data.regional, east, north, w) for w in self._weights]
        if cover is not None and isinstance(data, AemData):
            self._add(None, logarithmic("conductance", data.conductance or _THINNEST_COVER, cover))
        self.converged = True
        self._last: tuple[Array, Data, list[Array], Array] | None = None
        # Pushing a body a whole reach through the ground costs as much as explaining nothing.
        self._stiffness = float(np.linalg.norm(self.project(self._observed))) or 1.0

    @property
    def freedom(self) -> Array:
        """The degrees of freedom of each row of the data: its values less the regional's terms."""
        return np.asarray(self.known.sum(axis=1) - [basis.shape[1] for basis in self._bases])

    def _data(self, x: Array) -> Data:
        conductance = self.values(x, None).get("conductance")
        if conductance is None or not isinstance(self.data, AemData):
            return self.data
        return self.data.with_conductance(conductance)

    def project(self, rows: Array) -> Array:
        """The rows weighted, with the best regional taken off each."""
        weighted = rows * self._weights
        for row, basis in zip(weighted, self._bases):
            row -= basis @ (row @ basis)
        return np.asarray(weighted)

    def _residuals(self, data: Data, total: Array, excess: Array) -> Array:
        left = self.project(self._observed - data.modelled(total))
        return np.concatenate([left.ravel(), self._stiffness * excess])

    def _part(self, x: Array, data: Data, index: int) -> tuple[Array, float]:
        body, excess = self.body(x, index)
        share = excess / self.data.reach(body) if excess else 0.0
        return data.part(body, index, self.targets[index].ground), share

    def residuals(self, x: Array) -> Array:
        """The data's, then one for each body. They are infinite where x makes no valid model."""
        try:
            data = self._data(x)
            parts, excess = zip(*(self._part(x, data, i) for i in range(len(self.targets))))
        except (ValueError, OverflowError):
            return np.full(self.known.size + len(self.targets), np.inf)
        self._last = (x.copy(), data, list(parts), np.array(excess))
        return self._residuals(data, np.sum(parts, axis=0), np.array(excess))

    def jacobian(self, x: Array, central: bool = False) -> Array:
        """The residuals' derivatives, by differences that compute only one body again."""
        if self._last is None or not np.array_equal(self._last[0], x):
            self.residuals(x)
        _, data, parts, excess = self._last or (x, self.data, [], x)
        total = np.sum(parts, axis=0)
        here = self._residuals(data, total, excess)

        def moved(variable: int, step: float) -> Array | None:
            trial = x.copy()
            owner = self.owners[variable]
            trial[variable] += step
            if not self.lower[variable] <= trial[variable] <= self.upper[variable]:
                return None
            if owner is None:
                return self.residuals(trial)
            try:
                part, share = self._part(trial, data, owner)
            except ValueError:
                return None
            shares = np.where(np.arange(len(parts)) == owner, share, excess)
            return self._residuals(data, total + (part - parts[owner]), shares)

        step = 10 * _STEP if central else _STEP
        columns = np.zeros((len(x), len(here)))
        for variable, column in enumerate(columns):
            ahead = moved(variable, step)
            behind = moved(variable, -step) if central or ahead is None else None
            span = step * ((ahead is not None) + (behind is not None))
            if span:
                column[:] = (
                    (here if ahead is None else ahead) - (here if behind is None else behind)
                ) / span
        return np.nan_to_num(columns, posinf=0, neginf=0).T

    def solve(self, evaluations: int, tolerance: float, watch: Callable[[State], None]) -> Array:
        """The best variables found. `watch` sees each improvement, and may raise StopFitError."""
        if not np.isfinite(self.residuals(self.start)).all():
            for index, target in enumerate(self.targets):
                self.data.part(self.body(self.start, index)[0], index, target.ground)
            raise ValueError("The response is undefined at some stations: one lies in or on a body")

        def jacobian(shifted: Array) -> Array:
            watch(self.state(shifted - _START))
            return self.jacobian(shifted - _START) / self._stiffness

        solution = least_squares(
            lambda shifted: self.residuals(shifted - _START) / self._stiffness,
            self.start + _START,
            jacobian,
            bounds=(self.lower + _START, self.upper + _START),
            ftol=tolerance,
            xtol=1e-8,
            gtol=1e-14,
            max_nfev=evaluations,
        )
        self.converged = solution.status > 0
        return np.asarray(np.clip(solution.x - _START, self.lower, self.upper))
