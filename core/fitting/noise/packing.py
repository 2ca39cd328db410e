"""Symmetric matrices stored as one triangle, which halves the time and memory of their sums."""

from __future__ import annotations

import numpy as np
from scipy.linalg import blas, lapack

from ...constants import Array, Mask


class Packing:
    """LAPACK's packed storage of the lower triangle of symmetric matrices of one size."""

    def __init__(self, size: int) -> None:
        self.size = size
        self.first, self.second = np.triu_indices(size)
        """The two indices of each stored element."""
        self.diagonal = np.flatnonzero(self.first == self.second)

    def outer(self, vector: Array) -> Array:
        """The outer product of a vector with itself, packed."""
        return np.asarray(blas.dspr(self.size, 1.0, vector, np.zeros(len(self.first)), lower=1))

    def differences(self, vector: Array) -> Array:
        """The difference of each pair of a vector's elements, packed."""
        return np.asarray(vector[self.first] - vector[self.second])

    def times(self, packed: Array, vector: Array) -> Array:
        """The product of a packed matrix and a vector."""
        return np.asarray(blas.dspmv(self.size, 1.0, packed, vector, lower=1))

    def packed(self, matrix: Array) -> Array:
        """A matrix's lower triangle, packed."""
        return np.asarray(lapack.dtrttp(matrix, uplo="L")[0])

    def lower_triangle(self, packed: Array) -> Array:
        """A square array whose lower triangle is that of a packed matrix."""
        return np.asarray(lapack.dtpttr(self.size, packed, uplo="L")[0])

    def among(self, kept: Mask) -> Mask:
        """Which stored elements lie in both a kept row and a kept column."""
        return np.asarray(kept[self.first] & kept[self.second])
