"""Finds the regular grid on whose nodes a table's points lie, in any order and with gaps."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...constants import Array
from .grid_reader import geotransform

_EXACT = 1e-6  # cells
_TOLERANCE = 0.02  # cells, or more if the coordinates are rounded more coarsely
_COARSEST_ROUNDING = 0.25  # cells
_DISTINCT_GAPS = 5  # the least ratio of the gaps between nodes to the scatter at each
_LEAST_ADJOINING = 0.5  # the share of the points that have a neighbour along each axis


@dataclass(frozen=True)
class Axis:
    """Evenly spaced nodes. `index` is each point's node, and `misfit` the farthest from its own."""

    first: float
    step: float
    index: np.ndarray[tuple[int], np.dtype[np.int64]]
    misfit: float

    @property
    def count(self) -> int:
        return int(self.index.max()) + 1


@dataclass(frozen=True)
class Lattice:
    x: Axis
    y: Axis

    @property
    def transform(self) -> tuple[float, ...]:
        """GDAL's geotransform of the grid with its northern row first."""
        first = (self.x.first, self.y.first)
        return geotransform(first, self.x.step, self.y.step, self.y.count, 0)

    @property
    def cells(self) -> np.ndarray[tuple[int], np.dtype[np.int64]]:
        """The number of each point's cell, counted row by row from the north-west."""
        return (self.y.count - 1 - self.y.index) * self.x.count + self.x.index

    @property
    def misfit(self) -> float:
        """The greatest distance along an axis from a point to its node, in cells."""
        return max(self.x.misfit / self.x.step, self.y.misfit / self.y.step)


def find_lattice(x: Array, y: Array) -> Lattice | None:
    """The unrotated grid that the points lie on; None if they are scattered, or form one line."""
    along_y = list(_axes(y))
    lattices = (Lattice(across, up) for across in _axes(x) for up in along_y)
    return next((lattice for lattice in lattices if _is_filled(lattice)), None)


def _is_filled(lattice: Lattice) -> bool:
    """Whether most points adjoin others, as any rounded coordinates lie on some fine lattice."""
    row_length = lattice.x.count + 1  # The extra column keeps the ends of rows apart.
    if row_length * lattice.y.count >= 2**62:
        return False
    nodes = np.unique(lattice.y.index * row_length + lattice.x.index)
    for step in (1, row_length):
        adjoins = np.isin(nodes + step, nodes) | np.isin(nodes - step, nodes)
        if adjoins.mean() < _LEAST_ADJOINING:
            return False
    return True


def _axes(coordinates: Array) -> Iterator[Axis]:
    """The evenly spaced nodes that fit the coordinates, coarsest first."""
    values, value_of = np.unique(coordinates, return_inverse=True)
    if values.size < 2:
        return
    gaps = np.diff(values)
    sizes = np.unique(gaps)
    rounding = _rounding(values)
    # The smaller gaps may be only the scatter of the coordinates that belong to one node.
    for least in [*sizes[1:][sizes[1:] > _DISTINCT_GAPS * sizes[:-1]][::-1], sizes[0]]:
        is_step = gaps >= least
        step = gaps[is_step & (gaps < 1.6 * least)].mean()
        if not (values[-1] - values[0]) / step < 2**31:
            continue
        index = np.append(0, np.cumsum(np.where(is_step, np.rint(gaps / step), 0)))
        first, step = values[0], (values[-1] - values[0]) / index[-1]
        if np.abs(values - first - step * index).max() > _EXACT * step:
            step, first = np.polyfit(index, values - values[0], 1) + np.array([0, values[0]])
        misfit = np.abs(values - first - step * index).max()
        if misfit <= max(_TOLERANCE * step, min(rounding, _COARSEST_ROUNDING * step)):
            yield Axis(float(first), float(step), index.astype(np.int64)[value_of], float(misfit))


def _rounding(values: Array) -> float:
    """The most by which writing the values, or single precision, can have moved one from a line."""
    units = (10.0**-decimals for decimals in range(9))
    unit = next((u for u in units if np.abs(values / u - np.rint(values / u)).max() < 1e-3), 0.0)
    single = values.astype(np.float32)
    if np.abs(single - values).max() <= unit / 2:
        unit += float(np.spacing(np.abs(single).max()))
    return 0.75 * unit
