"""What a kernel is asked for, what it returns, and how its frame relates to the map's.

A kernel serves one body, or a stack of bodies of one kind in a single call. For one body the
offsets of the stations are (3, stations). For a stack they are (3, bodies, stations), the fields
likewise, and each of the body's own values has an extra first axis.
"""

from __future__ import annotations

from collections.abc import Callable
from enum import Enum
from functools import cached_property

import numpy as np

from ..constants import Array, Numbers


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

_IDENTITY = np.eye(3)
_BLAS_ALONE = 200_000  # multiplications

Wanted = frozenset[Quantity]
Fields = dict[Quantity, Array]
Kernel = Callable[[Array, Wanted], Fields]


class OrientedKernel:
    """A kernel with the axes of its frame, as rows in (north, east, down); None for the map's."""

    def __init__(self, kernel: Kernel, gives: Wanted, axes: Array | None = None) -> None:
        self._kernel = kernel
        self.gives = gives
        self._axes = None if axes is None or np.array_equal(axes, _IDENTITY) else axes

    def fields(self, offsets: Array, wanted: Wanted) -> Fields:
        """Fields in the map's frame, at offsets (north, east, down) from the body."""
        if self._axes is None:
            return self._kernel(offsets, wanted & self.gives)
        fields = self._kernel(transformed(self._axes, offsets), wanted & self.gives)
        for quantity, values in fields.items():
            if ROWS[quantity] == 3:
                fields[quantity] = transformed(self._axes.swapaxes(-1, -2), values)
            elif ROWS[quantity] == 6:
                fields[quantity] = transformed(self._tensor_rotation, values)
        return fields

    @cached_property
    def _tensor_rotation(self) -> Array:
        i, j = np.array(TENSOR_ELEMENTS).T
        back = np.asarray(self._axes).swapaxes(-1, -2)
        first, second = back[..., i, :], back[..., j, :]
        rotation: Array = first[..., i] * second[..., j] + (i != j) * first[..., j] * second[..., i]
        return rotation


def per_body(value: Numbers) -> Array:
    """A body's number, or a stack's, shaped to broadcast against one row of the stations."""
    return np.asarray(value)[..., None]


def components(vector: Array) -> Array:
    """A body's vector, or a stack's, shaped to broadcast against the stations' offsets."""
    return vector.T[..., None]


def transformed(matrix: Array, columns: Array) -> Array:
    """matrix @ columns, in pieces too small for BLAS to start threads that would fight ours."""
    rows, inner = matrix.shape[-2:]
    step = max(_BLAS_ALONE // (rows * inner), 1)
    result = np.empty((rows, *columns.shape[1:]))
    given, product = columns.swapaxes(0, -2), result.swapaxes(0, -2)
    for start in range(0, columns.shape[-1], step):
        np.matmul(matrix, given[..., start : start + step], out=product[..., start : start + step])
    return result


def combined(weights: Array, rows: Array) -> Array:
    """weights @ rows, likewise without BLAS."""
    total: Array = weights[0] * rows[0]
    for weight, row in zip(weights[1:], rows[1:]):
        total += weight * row
    return total


def dot(first: Array, second: Array) -> Array:
    """The dot product of each pair of columns."""
    product: Array = np.einsum("i...,i...->...", first, second)
    return product


def symmetric_product(first: Array, second: Array) -> Array:
    """The six elements of uᵢvⱼ + vᵢuⱼ."""
    tensor = np.empty((6, *first.shape[1:]))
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
    tensor = np.empty((6, *x.shape[1:]))
    np.multiply(x[:2], x[0] * radial, out=tensor[:2])
    np.multiply(x[1] * x[1], radial, out=tensor[3])
    tensor[0:4:3] += level
    np.multiply(x[:2], mixed, out=tensor[2::2])
    tensor[5] = zz
    return tensor
