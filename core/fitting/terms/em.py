"""The term of airborne EM data, in which one noise model serves all windows and components."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ... import tuning
from ...aem.soundings import CONDUCTANCE
from ...bodies import Body
from ...constants import Array
from ...data.aem import AemData
from ...overburden.levels import ground_levels
from ...overburden.noise import least_noise, roughness, window_noise
from ...regional import regional_basis
from ..noise.em_cells import EmCells, lines_to_fit
from ..noise.em_covariances import EmCovariances
from ..noise.reml import NOISE, SHAPE_ERROR, VarianceComponents
from ..noise.whitening import Whitener
from ..parameters.free_body import FreeBody
from .term import Term

_SEEN_WITHIN, _FAR = 6.0, 3.0  # of a body's distance to the sensor
_LEAST_NOISE = 0.05  # of the variance that the lines' roughness shows, to which anomalies add
_FIRST_WEIGHT = 0.03
_FIRST_STEPS = 8


class EmTerm(Term):
    """The misfit of airborne EM data near the free bodies, after averaging soundings and windows.

    Under overburden an anomaly is small beside the ground's own variation, so an unweighted misfit
    cannot even rank starting models. A first noise model is therefore estimated from the data
    before any body is fitted.
    """

    cells: AemData

    def __init__(self, data: AemData, free_bodies: Sequence[FreeBody], robust: bool) -> None:
        moving = [each.body for each in free_bodies if each.free]
        near = data.take(np.min([_apart(data, body) for body in moving], axis=0) < _SEEN_WITHIN)
        self.stations: AemData = near.take(lines_to_fit(near, moving))
        data = self.stations
        self._robust = robust
        self._division = division = EmCells(data, moving)
        held = [(index, each.body) for index, each in enumerate(free_bodies) if not each.free]
        given = [each.body for each in free_bodies]
        self.cells = self._averaged(given, held)

        line = data.passes()
        left = data.reading(data.observed - data.sheet)
        noise = window_noise(left, line)
        is_far = np.min([_apart(data, body) for body in moving], axis=0) > _FAR
        levels = ground_levels(data, noise, is_far)
        self._covariances = EmCovariances(division, self.cells, moving, noise, levels)
        estimate = np.maximum(roughness(left.observed, line), least_noise(data))
        self._independent = division.variances(estimate if data.noise is None else data.noise)
        east, north = self.cells.table[:2, division.cell]
        bands = [1.0 * (division.band == band) for band in np.unique(division.band)]
        trends = [regional_basis(max(data.regional, 0), east, north, each) for each in bands]
        self._trends = np.hstack(trends)
        # A free level would take in a broad anomaly, so levels are among the noise instead. They
        # are there even with no regional, or ground that is no sheet would pass for a conductor.
        self._free_trends = np.hstack(list(map(_without_level, trends, bands)))

        self._weights: Array | None = None
        no_slopes = np.zeros((0, *self.cells.observed.shape))
        self._first = self._estimated(_anomaly(self.cells, held), no_slopes, _FIRST_STEPS)
        self._weights, self._whitener = self._first

    def _averaged(self, bodies: Sequence[Body], about: Sequence[tuple[int, Body]]) -> AemData:
        """The cells for a model of these bodies, averaged about the response of some of them."""
        # The conductance above a body is held, or each change of nearest station would jolt it.
        above = self.stations.conductances_above(bodies)
        stations = self.stations.holding(above)
        cells = self._division.averaged(stations.sheet + _anomaly(stations, about), self._robust)
        fine, rough = cells.holding(above), cells.holding(above).roughly()
        # With the rough model's error added to the readings, it cancels for bodies near these.
        costly = [(index, body) for index, body in about if body.is_costly]
        return rough.reading(cells.observed + _anomaly(rough, costly) - _anomaly(fine, costly))

    def whitened(self, rows: Array) -> Array:
        return self._whitener(self._division.banded(self._with_zeros_for_missing(rows)))

    @property
    def half_log_determinant(self) -> float:
        return self._whitener.half_log_determinant

    def hidden_top_error(self, body: Body) -> float:
        return tuning.PLATE_EDGE * self.cells.sensor_distance_of_top(body) * body.is_hinged

    def with_first_noise(self) -> EmTerm:
        return self._with(_weights=self._first[0], _whitener=self._first[1])

    def averaged_about(self, bodies: Sequence[Body]) -> EmTerm:
        return self._with(cells=self._averaged(bodies, list(enumerate(bodies))))

    def without_bodies(self, bodies: Sequence[Body], held: Sequence[Body]) -> EmTerm:
        return self.with_first_noise()

    def for_bodies(self, bodies: Sequence[Body]) -> EmTerm:
        return self._with(cells=self.cells.holding(self.stations.conductances_above(bodies)))

    def with_noise_estimated(self, bodies: Sequence[Body], slopes: Array, steps: int) -> EmTerm:
        anomaly = _anomaly(self.cells, list(enumerate(bodies)))
        weights, whitener = self._estimated(anomaly, slopes, steps)
        return self._with(_weights=weights, _whitener=whitener)

    def _estimated(self, anomaly: Array, slopes: Array, steps: int) -> tuple[Array, Whitener]:
        """The REML weights, and the whitener, for the data less this modelled anomaly."""
        division, covariances = self._division, self._covariances
        packing = covariances.packing
        residual = division.banded(np.nan_to_num(self.cells.observed - self.cells.sheet - anomaly))
        components = VarianceComponents(packing, covariances.for_model(anomaly), self._independent)
        projected = np.hstack([self._trends, division.banded(slopes).T])
        floor = _LEAST_NOISE if self.stations.noise is None else 1.0
        start = self._start(len(components.matrices))
        weights = components.estimate(residual, projected, start, floor, steps)
        covariance = components.covariance(weights)
        if weights[:NOISE].any():
            # As much again counts as independent, or fits would follow the finest wiggles.
            covariance *= tuning.EM_COVARIANCE_FACTOR
            covariance[packing.diagonal] += self._band_variances(residual)
        if np.ptp(self.stations.table[CONDUCTANCE]):
            covariance += covariances.overburden_error
        covariance += covariances.of_levels
        lower, known = packing.lower_triangle(covariance), np.ones(len(division), dtype=bool)
        return weights, Whitener.correlated(lower, known, self._free_trends)

    def _start(self, count: int) -> Array:
        """The weights of the covariance's components from which REML starts."""
        weights = np.append(np.full(count, _FIRST_WEIGHT), 1.0)
        if self._weights is not None and self._weights[:NOISE].any():
            weights = self._weights.copy()
        if self._weights is None or self._weights is self._first[0]:
            weights[SHAPE_ERROR] = (tuning.MOST_SHAPE_ERROR / 2) ** 2
        return weights

    def _band_variances(self, residual: Array) -> Array:
        """For each value, the variance of its band's residuals about their regional."""
        band = self._division.band
        left = residual - self._trends @ (residual @ self._trends)
        return np.asarray(np.bincount(band, left**2)[band] / np.bincount(band)[band])


def _apart(data: AemData, body: Body) -> Array:
    """Each sounding's distance from a body in plan, over the body's distance to the sensor."""
    return data.distance_from(body.east, body.north) / data.sensor_distance(body)


def _without_level(trends: Array, level: Array) -> Array:
    """The part of a band's orthonormal trends that has a mean of 0 over the band."""
    return np.asarray(trends @ np.linalg.svd((level @ trends)[None])[2][1:].T)


def _anomaly(data: AemData, bodies: Sequence[tuple[int, Body]]) -> Array:
    """The summed response of some bodies, each with its index in the model."""
    return sum((data.part(body, index, 0.0) for index, body in bodies), data.no_part())
