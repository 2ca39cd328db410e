"""Grid convergence: the angle between a map grid's north and true north."""

from __future__ import annotations

import math

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem, QgsCoordinateTransformContext

from ...core.constants import Array
from ..crs import is_local
from ..frame import LocalFrame

_STEP = 10.0  # in the CRS's unit


def grid_convergence(x: Array, y: Array, crs: QgsCoordinateReferenceSystem) -> float:
    """The azimuth of the CRS's y axis near the points, in degrees clockwise from true north."""
    is_placed = np.isfinite(x + y)
    if is_local(crs) or crs.isGeographic() or not is_placed.any():
        return 0.0
    x, y = (np.median(each[is_placed], keepdims=True) for each in (x, y))
    # At its centre, a frame's north is true north.
    frame = LocalFrame(x, y, crs, QgsCoordinateTransformContext())
    east, north = frame.to_local(x.repeat(2), y + np.array([-_STEP, _STEP]))
    return math.degrees(math.atan2(east[1] - east[0], north[1] - north[0]))
