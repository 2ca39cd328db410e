"""Whether the pointer is on a body's outline, on the map or in the section."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from ..core.constants import Array
from ..core.polygon import distance_to_sides, encloses, following

_ON_LINE = 4  # pixels, so that a dyke as thin as a line can be picked up


def is_in_or_on(ring: Array, pixel: ArrayLike) -> bool:
    """`ring` has a row of pixels for each vertex."""
    ring = ring[np.isfinite(ring).all(axis=1)]
    ring = ring[(ring != following(ring)).any(axis=1)]
    point = np.array([pixel], dtype=float)
    return bool(encloses(ring, point)[0] or distance_to_sides(ring, point)[0] <= _ON_LINE)
