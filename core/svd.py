"""A singular value decomposition that does not fail on a finite matrix."""

from __future__ import annotations

import numpy as np
import scipy.linalg

from .constants import Array


def thin_svd(matrix: Array) -> tuple[Array, Array, Array]:
    """U, the singular values and Vᵀ, without the null spaces.

    numpy's fast routine, LAPACK's gesdd, fails to converge on a rare few of the matrices
    that a fit meets. The slower gesvd then takes over.
    """
    try:
        left, singular, right = np.linalg.svd(matrix, full_matrices=False)
    except np.linalg.LinAlgError:
        if not np.isfinite(matrix).all():
            raise
        left, singular, right = scipy.linalg.svd(matrix, full_matrices=False, lapack_driver="gesvd")
    return left, singular, right
