"""Outlines for new bodies, from the polygons of a geology layer."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from qgis.core import QgsGeometry, QgsLineString, QgsMapLayer, QgsVectorLayer, QgsWkbTypes

from ...core.constants import Array
from ...core.polygon import checked_outline
from ..frame import LocalFrame, Transform, require_same_world
from ..messages import tr

MOST_VERTICES = 60
_FIRST_TOLERANCE = 1e-4  # of a polygon's extent
_COARSER = 1.3


@dataclass(frozen=True)
class MappedOutline:
    places: Array
    """Rows of east and north in the frame."""
    notes: list[str]
    """How it differs from the polygon."""


def has_selected_polygons(layer: QgsMapLayer | None) -> bool:
    return (
        isinstance(layer, QgsVectorLayer)
        and layer.geometryType() == QgsWkbTypes.GeometryType.PolygonGeometry
        and layer.selectedFeatureCount() > 0
    )


def selected_outlines(layer: QgsVectorLayer, frame: LocalFrame) -> list[MappedOutline]:
    """One for each part of each selected polygon."""
    require_same_world({layer.name(): layer.crs(), tr("the survey"): frame.crs})
    to_frame = Transform(layer.crs(), frame.crs, frame.context)
    outlines = []
    for feature in sorted(layer.getSelectedFeatures(), key=lambda each: each.id()):
        label = tr("Polygon {id} of '{layer}'", id=feature.id(), layer=layer.name())
        geometry = QgsGeometry(feature.geometry())
        if geometry.isEmpty():
            raise ValueError(tr("{polygon} has no outline.", polygon=label))
        geometry.convertToStraightSegment()
        for part in geometry.asGeometryCollection():
            outer, *holes = part.asPolygon()
            x, y = np.array([(point.x(), point.y()) for point in outer]).T
            vertices = np.array(frame.to_local(*to_frame(x, y))).T
            try:
                # Any number will do, as they are about to be thinned.
                whole = checked_outline(tr("its vertices"), vertices, most=math.inf)
            except ValueError as error:
                advice = tr("Correct it with the vertex tool, or with Fix geometries.")
                raise ValueError(f"{label}: {error}. {advice}") from None
            places, tolerance = _simplified(np.array(whole))
            notes = []
            if tolerance:
                text = tr(
                    "{polygon} had {count} vertices, and is simplified to within {tolerance:.2g} m."
                )
                notes.append(text.format(polygon=label, count=len(whole), tolerance=tolerance))
            if holes:
                notes.append(tr("{polygon} has holes, which are filled.", polygon=label))
            outlines.append(MappedOutline(places, notes))
    return outlines


def _simplified(places: Array) -> tuple[Array, float]:
    """Few enough vertices to drag and to fit, and how far the outline may have moved, in m."""
    ring = QgsGeometry(QgsLineString(*np.vstack([places, places[0]]).T.tolist()))
    extent = float(np.ptp(places, axis=0).max())
    tolerance = 0.0
    while len(places) > MOST_VERTICES and tolerance < extent:
        tolerance = _COARSER * tolerance or _FIRST_TOLERANCE * extent
        *points, _closing = ring.simplify(tolerance).asPolyline()
        places = np.array([(point.x(), point.y()) for point in points])
    return places, tolerance
