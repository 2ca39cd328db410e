"""Checks a file's projected coordinates against its own longitudes and latitudes."""

from __future__ import annotations

import math

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem, QgsCoordinateTransformContext, QgsPointXY

from ...core.constants import Array
from ...core.formats.line_data.coordinates import Coordinates, Pair
from ...core.formats.stated_crs import datum_of, utm_definitions
from ..crs import crs_from, is_local
from ..frame import Transform

_AGREEMENT = 30.0  # m: more than a datum shift's error, and less than most shifts
_METRES_PER_DEGREE = 111_200.0
_BEYOND_BOUNDS = 3.0  # degrees
_CHECKED = 50  # stations


class DegreeCheck:
    """Compares the projected pair `metres` with the pair `degrees`, on rows that have both."""

    def __init__(self, coordinates: Coordinates, metres: Pair, degrees: Pair) -> None:
        both = np.array([*coordinates.values(metres), *coordinates.values(degrees)])
        both = both[:, np.isfinite(both).all(axis=0)]
        self._x, self._y, self._longitude, self._latitude = both[:, :: len(both[0]) // _CHECKED + 1]
        self._stated = metres.crs
        self._datum = degrees.crs
        self.is_possible = bool(both.size)
        self.tolerance = _AGREEMENT + _rounding(both[2:]) * _METRES_PER_DEGREE

    def offset(self, crs: QgsCoordinateReferenceSystem, on_own_datum: bool = True) -> float:
        """The median offset, in m, of the projected coordinates in `crs` from the geographic ones.

        If the file states no datum for its degrees, the smaller offset is returned of WGS 84 and,
        with `on_own_datum`, the datum of `crs`.
        """
        if is_local(crs):
            return math.inf
        own = datum_of(crs.authid()) if on_own_datum else None
        datums = [self._datum] if self._datum else filter(None, ("EPSG:4326", own))
        return min(self._offset_on(crs, crs_from(datum)) for datum in datums)

    def _offset_on(
        self, crs: QgsCoordinateReferenceSystem, datum: QgsCoordinateReferenceSystem
    ) -> float:
        try:
            transform = Transform(crs, datum, QgsCoordinateTransformContext())
        except ValueError:
            return math.inf
        longitude, latitude = transform(self._x, self._y)
        east = ((longitude - self._longitude + 180) % 360 - 180) * np.cos(np.radians(latitude))
        offset = np.hypot(np.median(east), np.median(latitude - self._latitude))
        return float(np.nan_to_num(offset * _METRES_PER_DEGREE, nan=math.inf))

    def agrees(self, crs: QgsCoordinateReferenceSystem) -> bool:
        return self.offset(crs) <= self.tolerance

    def verified_crs(self) -> str | None:
        """The CRS in which the two pairs agree: the stated one, else a UTM zone, else None."""
        if self._stated and self.agrees(crs_from(self._stated)):
            return self._stated
        longitude = (float(np.median(self._longitude)) + 180) % 360 - 180
        place = QgsPointXY(longitude, float(np.median(self._latitude)))
        for definition in utm_definitions(place.x(), place.y(), [self._datum, self._stated]):
            crs = crs_from(definition)
            is_used_there = crs.isValid() and crs.bounds().buffered(_BEYOND_BOUNDS).contains(place)
            # A datum that the file does not state can be recognised only by its shift from WGS 84.
            is_stated = datum_of(definition) == datum_of(self._stated)
            if is_used_there and self.offset(crs, is_stated) <= self.tolerance:
                return definition
        return None


def _rounding(degrees: Array) -> float:
    """The step to which the degrees were rounded, if they have 3 to 5 decimals; otherwise 0."""
    for decimals in range(2, 6):
        if np.allclose(degrees, degrees.round(decimals), rtol=0, atol=1e-9):
            return 10.0**-decimals if decimals > 2 else 0.0
    return 0.0
