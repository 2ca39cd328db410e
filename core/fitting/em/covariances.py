"""What EM data hold besides the conductors and the sheet, each as a covariance between values.

Each is a correlation over the ground, times one over the windows, times the values' sizes. The
ground's own response varies by shares of itself, and noise does not.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...aem.soundings import GROUND, UP
from ...bodies import Body
from ...constants import Array
from .cells import EmCells, log_times
from .noise import row_medians

_LENGTHS = (1.0, 3.0, 10.0)  # footprints
_LEAST_FOOTPRINT = 60.0  # m
_STEEPEST = 4.0  # power of time
_CONDUCTANCE_ERROR, _HEIGHT_ERROR = 0.02, 0.005  # as shares
_SHAPE_ERROR = {0.4: 0.3, 1.2: 0.7}  # shares of variance, by length in a body's reach


class EmCovariances:
    """The matrices are those of the cover's conductance, its height and its layering, at three
    lengths each; of what one line or component has alone; of slow noise; and of the bodies' shape.
    """

    def __init__(self, cells: EmCells, bodies: Sequence[Body], noise: Array) -> None:
        self._cells = cells
        data = cells.data
        east, north = data.table[:2]
        self._distance2 = (east[:, None] - east) ** 2 + (north[:, None] - north) ** 2
        self._reach = min(map(data.reach, bodies))
        self._pairs = np.ix_(cells.cell, cells.cell)
        footprint = max(float(np.median(data.table[UP] - data.table[GROUND])), _LEAST_FOOTPRINT)

        # The ground's response, with no anomaly in it where the sheet is about right.
        level = data.sheet + row_medians(data.observed - data.sheet)[:, None]
        ground = cells.banded(level)
        thickening = cells.banded(level * _steepness(cells, level)[:, None])
        apart = cells.log_time[:, None] - cells.log_time
        same_component = cells.component[:, None] == cells.component
        self._in_time = same_component * _falling(apart**2 / 2**2)
        cover = np.outer(thickening, thickening)
        height = np.outer(ground, ground) * _falling(apart**2 / 4**2)
        layers = cover * _falling(apart**2 / 1.5**2)
        over_ground = [self._over_ground(share * footprint) for share in _LENGTHS]
        self.error_of_cover = (_CONDUCTANCE_ERROR**2 * cover + _HEIGHT_ERROR**2 * height) * (
            over_ground[0] + over_ground[1]
        )
        """That of a cover which was found from these data, and has some of the anomaly in it."""
        same_line = cells.line[:, None] == cells.line
        slow = cells.banded(noise[:, None] + 0 * level)
        slow = np.outer(slow, slow) * same_line
        same_band = slow * (cells.band[:, None] == cells.band)
        parts = [each * near for each in (cover, height, layers) for near in over_ground]
        if not (same_component & same_line).all():
            parts += [
                each * same_component * same_line * over_ground[0] for each in (height, layers)
            ]
        parts += [each * over_ground[0] for each in (same_band, slow * self._in_time)]
        parts += [same_band * over_ground[2]]
        self._matrices = np.array([*parts, parts[0]])
        usual = np.median(np.diagonal(self._matrices, axis1=1, axis2=2), axis=1)
        self._matrices /= np.where(usual > 0, usual, 1.0)[:, None, None]

    def for_model(self, anomaly: Array) -> Array:
        """All the matrices, until the next call. `anomaly` is like the cells' rows."""
        cells = self._cells
        nearness = _falling(self._distance2 / self._reach**2) ** 2
        envelope = np.sqrt(anomaly**2 @ (nearness / nearness.sum(axis=0)))
        sizes = cells.banded(envelope)
        shape = sum(
            share * self._over_ground(length * self._reach)
            for length, share in _SHAPE_ERROR.items()
        )
        self._matrices[-1] = np.outer(sizes, sizes) * self._in_time * shape
        return self._matrices

    def _over_ground(self, length: float) -> Array:
        return np.asarray(_falling(self._distance2 / length**2)[self._pairs])


def _falling(squares: Array) -> Array:
    """A correlation that is smooth at 0, and has long tails."""
    return np.asarray((1 + squares) ** -1.5)


def _steepness(cells: EmCells, level: Array) -> Array:
    """The share by which each row grows with the cover's conductance, from how fast it decays.

    A sheet's response depends on time over conductance alone.
    """
    data = cells.data
    times = log_times(data)
    sizes = np.log(np.maximum(row_medians(np.abs(level)), 1e-3 * cells.sizes))
    steepness = np.ones(len(times))
    for component in np.unique(data.components):
        rows = np.flatnonzero(data.components == component)
        rows = rows[np.unique(times[rows], return_index=True)[1]]
        if len(rows) > 1:
            steepness[rows] = np.maximum.accumulate(-np.gradient(sizes[rows], times[rows]))
    return np.clip(steepness, 0.0, _STEEPEST) - (data.system.quantity == "dbdt")
