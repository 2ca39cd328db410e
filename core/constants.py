"""Array types, physical constants, and the factors from SI to the units of the output."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from numpy.typing import NDArray

    Array = NDArray[np.float64]
    Singles = NDArray[np.float32]
    Complex = NDArray[np.complex128]
    Indices = NDArray[np.int64]
    Mask = NDArray[np.bool_]
    AnyArray = NDArray[Any]
else:
    # QGIS for macOS ships numpy 1.20, which has no NDArray.
    Array = Singles = Complex = Indices = Mask = AnyArray = np.ndarray

Numbers = Any
"""A float for one body, or an array with a value for each body of a stack."""

MU0 = 4e-7 * math.pi
GRAVITATIONAL_CONSTANT = 6.6743e-11

NT_PER_A_M = MU0 * 1e9
"""The flux density in nT of a field of 1 A/m."""
DIPOLE_NT = NT_PER_A_M / (4 * math.pi)
"""μ0/4π in nT·m/A."""
MGAL = 1e5
EOTVOS = 1e9

MEDIAN_TO_DEVIATION = 1.4826
"""A normal distribution's deviation, over the median size of its values."""
