"""Warnings about how a survey is being read: its headings, and the unit of its heights."""

from __future__ import annotations

import numpy as np
from qgis.core import QgsUnitTypes

from ...core.constants import Array
from ..messages import tr
from .heights import METRES_PER_UNIT, Heights
from .layer_stations import LayerStations

_FEWEST_FOR_SWING = 20  # stations


def unit_cautions(stations: LayerStations, heights: Heights) -> list[str]:
    from_z = heights.elevation is None and heights.clearance is None
    metres = QgsUnitTypes.DistanceUnit.DistanceMeters
    factor = QgsUnitTypes.fromUnitToUnitFactor(stations.table.crs.mapUnits(), metres)
    # Newer QGIS tells a dozen kinds of foot apart.
    in_feet = abs(factor - METRES_PER_UNIT["feet"]) < 1e-3
    if from_z and in_feet and heights.unit == "metres":
        return [tr("The layer's CRS is in feet, but its Z is read as metres. See HEIGHT_UNIT.")]
    return []


def heading_cautions(stations: LayerStations, heading: Array) -> list[str]:
    """Warnings about headings that were worked out from the order of the stations."""
    cautions = []
    if lone := np.count_nonzero(np.isnan(heading) & np.isfinite(stations.east)):
        cautions.append(
            tr("{count} stations are alone on their line and have no heading.", count=lone)
        )
    in_order = heading if stations.line is None else heading[stations.line.argsort(kind="stable")]
    swings = np.cos(np.radians(np.diff(in_order))) < 0.5
    if len(heading) > _FEWEST_FOR_SWING and swings.mean() > 0.25:
        cautions.append(
            tr("The heading swings from station to station: are they in flight order? See HEADING.")
        )
    return cautions
