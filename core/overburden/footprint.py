"""The length along an EM line over which a system averages the ground."""

from __future__ import annotations

import numpy as np

from ..aem.soundings import GROUND, UP
from ..data.aem import AemData

_LEAST = 60.0  # m: even a low loop's currents spread this far before the first windows


def footprint_of(data: AemData) -> float:
    """The system's footprint in m, taken as the transmitter's usual clearance."""
    return max(float(np.median(data.table[UP] - data.table[GROUND])), _LEAST)
