"""What a kernel is asked for, what it returns, and how its frame relates to the map's."""

from __future__ import annotations

from collections.abc import Callable
from enum import Enum
from functools import cached_property

import numpy as np

from ..constants import Array


class Quantity(Enum):
    """What a kernel computes.

    Each one's array has a column for each station, and 1, 3 or 6 rows.
    """

    POTENTIAL = "potential"
    B = "b"
    B_TENSOR = "b tensor"
    G = "g"
    G_TENSOR = "g tensor"


MAGNETIC = frozenset({Quantity.POTENTIAL, Quantity.B, Quantity.B_TENSOR})
GRAVITY = frozenset({Quantity.G, Quantity.G_TENSOR})
ROWS = {
    Quantity.POTENTIAL: 1,
    Quantity.B: 3,
    Quantity.B_TENSOR: 6,
    Quantity.G: 3,
    Quantity.G_TENSOR: 6,
}
TENSOR_ELEMENTS = ((0, 0), (0, 1), (0, 2), (1, 1), (1, 2), (2, 2))
"""The order of a symmetric tensor's rows."""

_BLAS_ALONE = 200_000  # multiplications

Wanted = frozenset[Quantity]
Fields = dict[Quantity, Array]
Kernel = Callable[[Array, Wanted], Fields]


class OrientedKernel:
    """A kernel with the axes of its frame, as rows in (north, east, down); None for the map's."""

    def __init__(self, kernel: Kernel, gives: Wanted, axes: Array | None = None) -> None:
        self._kernel = kernel
        self.gives = gives
        self._axes = None if axes is None or np.array_equal(axes, np.eye(3)) else axes

    def fields(self, offsets: Array, wanted: Wanted) -> Fields:
        """Fields in the map's frame, at offsets (north, east, down) from the body."""
        if self._axes is None:
            return self._kernel(offsets, wanted & self.gives)
        fields = self._kernel(transformed(self._axes, offsets), wanted & self.gives)
        for quantity, values in fields.items():
            if ROWS[quantity] == 3:
                fields[quantity] = transformed(self._axes.T, values)
            elif ROWS[quantity] == 6:
                fields[quantity] = transformed(self._tensor_rotation, values)
        return fields

    @cached_property
    def _tensor_rotation(self) -> Array:
        i, j = np.array(TENSOR_ELEMENTS).T
        back = np.asarray(self._axes).T
        rotation: Array = back[i][:, i] * back[j][:, j] + (i != j) * back[i][:, j] * back[j][:, i]
        return rotation


def transformed(matrix: Array, columns: Array) -> Array:
    """matrix @ columns, in pieces too small for BLAS to start threads that would fight ours."""
    step = max(_BLAS_ALONE // matrix.size, 1)
    result = np.empty((len(matrix), columns.shape[1]))
    for start in range(0, columns.shape[1], step):
        np.matmul(matrix, columns[:, start : start + step], out=result[:, start : start + step])
    return result


def combined(weights: Array, rows: Array) -> Array:
    """weights @ rows, likewise without BLAS."""
    total: Array = weights[0] * rows[0]
    for weight, row in zip(weights[1:], rows[1:]):
        total += weight * row
    return total


def dot(first: Array, second: Array) -> Array:
    """The dot product of each pair of columns."""
    product: Array = np.einsum("ij,ij->j", first, second)
    return product


def symmetric_product(first: Array, second: Array) -> Array:
    """The six elements of uᵢvⱼ + vᵢuⱼ."""
    tensor = np.empty((6, first.shape[1]))
    for row, (i, j) in zip(tensor, TENSOR_ELEMENTS):
        np.multiply(first[i], second[j], out=row)
        row += row if i == j else first[j] * second[i]
    return tensor


def add_to_diagonal(tensor: Array, x: Array, y: Array, z: Array) -> None:
    tensor[0] += x
    tensor[3] += y
    tensor[5] += z


def axisymmetric_tensor(x: Array, level: Array, radial: Array, mixed: Array, zz: Array) -> Array:
    """Tᵢⱼ = δᵢⱼ level + xᵢxⱼ radial and Tᵢz = xᵢ mixed, for i and j across the axis."""
    tensor = np.empty((6, x.shape[1]))
    np.multiply(x[:2], x[0] * radial, out=tensor[:2])
    np.multiply(x[1] * x[1], radial, out=tensor[3])
    tensor[0:4:3] += level
    np.multiply(x[:2], mixed, out=tensor[2::2])
    tensor[5] = zz
    return tensor
