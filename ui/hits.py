"""What the pointer is on, on the map or in the section."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

from ..core.constants import Array
from ..core.polygon import distance_to_sides, encloses, following

T = TypeVar("T")

_ON_LINE = 4  # pixels, so that a dyke as thin as a line can be picked up


def is_in_or_on(ring: Array, pixel: ArrayLike) -> bool:
    """`ring` has a row of pixels for each vertex."""
    ring = ring[np.isfinite(ring).all(axis=1)]
    ring = ring[(ring != following(ring)).any(axis=1)]
    point = np.array([pixel], dtype=float)
    return bool(encloses(ring, point)[0] or distance_to_sides(ring, point)[0] <= _ON_LINE)


def grabbed(handles: Iterable[tuple[float, bool, T]], reach: float) -> T | None:
    """The nearest handle within reach, where those of the selected object come before all others.

    Each handle is its distance in pixels, whether its object is selected, and what it stands for.
    Of handles that are equally near, to a pixel, the first is taken.
    """
    near = [handle for handle in handles if handle[0] <= reach]
    return min(near, key=lambda handle: (not handle[1], round(handle[0])))[2] if near else None
