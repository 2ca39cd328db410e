"""A survey's lines as a scratch layer of thin strokes, which is quick to draw."""

from __future__ import annotations

import struct

import numpy as np
from qgis.core import (
    QgsFeature,
    QgsGeometry,
    QgsLineSymbol,
    QgsSingleSymbolRenderer,
    QgsVectorLayer,
)

from ...core.constants import Array
from ..files.layers import replace_features
from ..messages import tr
from ..survey.loaded_survey import LoadedSurvey

_MOST_VERTICES = 60_000
_GAP = 8  # usual steps, beyond which a line is not drawn across


def multiline(parts: list[Array]) -> QgsGeometry:
    """The geometry of some lines, each an array with a row of x and y for every vertex."""
    data = [struct.pack("<BII", 1, 5, len(parts))]
    for part in parts:
        data += [struct.pack("<BII", 1, 2, len(part)), part.astype("<f8").tobytes()]
    geometry = QgsGeometry()
    geometry.fromWkb(b"".join(data))
    return geometry


def new_line_layer() -> QgsVectorLayer:
    layer = QgsVectorLayer("MultiLineString?field=line:string", tr("Survey lines"), "memory")
    layer.setReadOnly(True)
    symbol = QgsLineSymbol.createSimple({"color": "0,0,0,70", "width": "0.1"})
    layer.setRenderer(QgsSingleSymbolRenderer(symbol))
    return layer


def draw_lines(layer: QgsVectorLayer, survey: LoadedSurvey) -> None:
    stations = survey.stations
    stride = 1 + len(stations) // _MOST_VERTICES
    features = []
    for line, name in enumerate(survey.line_names):
        rows = survey.rows(line)
        rows = rows[np.isfinite(stations.east[rows])]
        if rows.size > 1:
            steps = np.hypot(np.diff(stations.east[rows]), np.diff(stations.north[rows]))
            usual = np.median(steps[steps > 0]) if steps.any() else 0.0
            runs = np.split(rows, np.flatnonzero(steps > _GAP * usual) + 1)
            kept = [np.append(run[:-1:stride], run[-1]) for run in runs if run.size > 1]
            feature = QgsFeature(layer.fields())
            feature.setGeometry(
                multiline([np.column_stack([stations.x[each], stations.y[each]]) for each in kept])
            )
            feature.setAttributes([name])
            features.append(feature)
    replace_features(layer, features, survey.frame.crs)
