"""The components of the noise in EM data, each as a covariance between the values of `EmCells`.

Each is a correlation over the ground, times one over the windows, times the values' sizes. The
overburden's response varies in proportion to itself, and the instrument's noise does not.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ... import tuning
from ...aem.soundings import GROUND, UP
from ...bodies import Body
from ...constants import Array
from ...data.aem import AemData
from ...overburden.noise import row_medians
from .em_cells import EmCells, log_times
from .packing import Packing

_LEAST_FOOTPRINT = 60.0  # m
_STEEPEST = 4.0  # power of time


class EmCovariances:
    """Builds the covariance matrices whose weighted sum is the noise of averaged EM data.

    They stand for changes in the overburden's conductance, height and layering, each at three
    correlation lengths; for errors particular to one line or one component; for instrument drift;
    and, last, for the error of modelling a real conductor by a simple shape. `data` are the cells'
    readings, and `levels` the constant that the ground could add to each of their rows.
    """

    def __init__(
        self, cells: EmCells, data: AemData, bodies: Sequence[Body], noise: Array, levels: Array
    ) -> None:
        self._cells = cells
        self.packing = packing = Packing(len(cells))
        east, north = data.table[:2]
        self._distance2 = (east[:, None] - east) ** 2 + (north[:, None] - north) ** 2
        self._sensor_distance = min(map(data.sensor_distance, bodies))
        self._pairs = cells.cell[packing.first] * len(east) + cells.cell[packing.second]
        footprint = max(float(np.median(data.table[UP] - data.table[GROUND])), _LEAST_FOOTPRINT)

        # This is the overburden's response, free of any anomaly where the sheet is about right.
        level = data.sheet + row_medians(data.observed - data.sheet).clip(-levels, levels)[:, None]
        log_time2 = packing.differences(cells.log_time) ** 2
        same_component, same_line, same_band = (
            packing.differences(each) == 0 for each in (cells.component, cells.line, cells.band)
        )
        in_time = same_component * _falling(log_time2 / 2**2)
        conductance = packing.outer(cells.banded(level * _steepness(data, cells, level)[:, None]))
        height = packing.outer(cells.banded(level)) * _falling(log_time2 / 4**2)
        layering = conductance * _falling(log_time2 / 1.5**2)
        lengths = [self._over_ground(share * footprint) for share in tuning.EM_CORRELATION_LENGTHS]
        short, middling, long = lengths
        of_conductance, of_height = np.square(tuning.OVERBURDEN_ERRORS)
        self.overburden_error = (of_conductance * conductance + of_height * height) * (
            short + middling
        )
        """The error covariance of an estimated overburden, which has some of the anomaly in it."""
        offsets = np.hypot(levels, tuning.EM_BIAS * noise)
        self.of_levels = packing.outer(cells.banded(offsets[:, None] + 0 * level)) * same_band
        """The covariance of a constant in each band of windows."""
        slow = packing.outer(cells.banded(noise[:, None] + 0 * level)) * same_line
        parts = [each * near for each in (conductance, height, layering) for near in lengths]
        if not (is_alone := same_component & same_line).all():
            parts += [each * is_alone * short for each in (height, layering)]
        parts += [slow * same_band * short, slow * in_time * short, slow * same_band * long]
        self._matrices = np.array([*parts, parts[0]])
        usual = np.median(self._matrices[:, packing.diagonal], axis=1)
        self._matrices /= np.where(usual > 0, usual, 1.0)[:, None]
        self._shape_correlation = in_time * sum(
            share * self._over_ground(length * self._sensor_distance)
            for length, share in tuning.EM_SHAPE_ERROR_SPECTRUM.items()
        )

    def for_model(self, anomaly: Array) -> Array:
        """The packed components of the noise's covariance, with that of shape error renewed.

        That last component scales with the bodies' `anomaly`. The next call overwrites the array.
        """
        nearness = _falling(self._distance2 / self._sensor_distance**2) ** 2
        envelope = np.sqrt(anomaly**2 @ (nearness / nearness.sum(axis=0)))
        sizes = self._cells.banded(envelope)
        self._matrices[-1] = self.packing.outer(sizes) * self._shape_correlation
        return self._matrices

    def _over_ground(self, length: float) -> Array:
        return np.asarray(_falling(self._distance2 / length**2).take(self._pairs))


def _falling(squares: Array) -> Array:
    """A correlation that is smooth at 0, and has long tails."""
    return np.asarray((1 + squares) ** -1.5)


def _steepness(data: AemData, cells: EmCells, level: Array) -> Array:
    """The sensitivity d ln(response) / d ln(conductance) of the overburden, in each window.

    A thin sheet's B field depends only on time over conductance, so this follows from the slope of
    its decay on logarithmic axes.
    """
    times = log_times(data)
    sizes = np.log(np.maximum(row_medians(np.abs(level)), 1e-3 * cells.sizes))
    steepness = np.ones(len(times))
    for component in np.unique(data.components):
        rows = np.flatnonzero(data.components == component)
        rows = rows[np.unique(times[rows], return_index=True)[1]]
        if len(rows) > 1:
            steepness[rows] = np.maximum.accumulate(-np.gradient(sizes[rows], times[rows]))
    return np.clip(steepness, 0.0, _STEEPEST) - (data.system.quantity == "dbdt")
