"""The term of ordinary least squares: independent noise, with a fixed weight for each channel."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...bodies import Body
from ...constants import MEDIAN_TO_DEVIATION, Array
from ...data.base import Data
from ...regional import regional_basis
from .term import Term

_HUBER = 1.5  # robust deviations
_REWEIGHTINGS = 5


class PlainTerm(Term):
    """The misfit of ordinary least squares, for data of any kind.

    Each channel is divided by its given noise, or else by its peak. At `most` so many stations are
    used. With `robust`, estimating the noise gives Huber's weights.
    """

    def __init__(self, data: Data, robust: bool = False, most: int | None = None) -> None:
        self.stations = data
        self.cells = data if most is None else data.thinned(most)
        self._robust = robust
        self._known = np.isfinite(self.cells.observed)
        self._even_weights = self._known / data.scales()[:, None]
        self._weights = self._even_weights
        self._bases = self._regional_bases(self._weights)

    def _regional_bases(self, weights: Array) -> list[Array]:
        east, north = self.cells.table[:2]
        return [regional_basis(self.cells.regional, east, north, each) for each in weights]

    def _reweighted(self, weights: Array) -> PlainTerm:
        return self._with(_weights=weights, _bases=self._regional_bases(weights))

    def whitened(self, rows: Array) -> Array:
        weighted: Array = self._with_zeros_for_missing(rows) * self._weights
        for row, basis in enumerate(self._bases):
            weighted[..., row, :] -= weighted[..., row, :] @ basis @ basis.T
        return weighted.reshape(*rows.shape[:-2], -1)

    def with_noise_estimated(self, bodies: Sequence[Body], slopes: Array, steps: int) -> PlainTerm:
        if not self._robust:
            return self
        residuals = self.cells.observed - self.cells.response(bodies)
        term, shares = self._reweighted(self._even_weights), np.ones(residuals.shape)
        # Outliers pull the regional too, so it is found again with each set of weights.
        for _ in range(_REWEIGHTINGS):
            sizes = np.abs(term.whitened(residuals).reshape(shares.shape) / shares)
            medians = [np.median(row[on]) if on.any() else 0 for row, on in zip(sizes, self._known)]
            limits = _HUBER * MEDIAN_TO_DEVIATION * np.array(medians)
            shares = np.sqrt(np.fmax(np.fmin(limits[:, None] / sizes, 1.0), 1e-12))
            term = self._reweighted(shares * self._even_weights)
        return term

    def finer(self, bodies: Sequence[Body]) -> PlainTerm | None:
        is_thinned = len(self.cells) < len(self.stations)
        return PlainTerm(self.stations, self._robust) if is_thinned else None

    def residual_deviations(self, residuals: Array, variables: int) -> Array:
        """Each row's deviation: that which its residuals show, and no less than the given noise."""
        by_row = residuals.reshape(self._known.shape)
        freedom = self._known.sum(axis=1) - [basis.shape[1] for basis in self._bases]
        freedom = freedom * (1 - variables / freedom.sum())
        variances = (by_row**2).sum(axis=1) / np.maximum(freedom, 1e-9)
        least = float(np.finfo(float).tiny) if self.cells.noise is None else 1.0
        return np.repeat(np.sqrt(np.maximum(variances, least)), by_row.shape[1])
