"""Drilled holes in plan, as a scratch layer of their traces and intercepts."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from qgis.core import (
    QgsFeature,
    QgsGeometry,
    QgsLineString,
    QgsLineSymbol,
    QgsMarkerLineSymbolLayer,
    QgsMarkerSymbol,
    QgsPalLayerSettings,
    QgsRuleBasedRenderer,
    QgsVectorLayer,
    QgsVectorLayerSimpleLabeling,
    QgsWkbTypes,
)

from ...core.constants import Array
from ..files.layers import replace_features
from ..files.styles import name_labels
from ..frame import LocalFrame
from ..messages import tr
from .drill_log import LoggedHole
from .hole_rows import HOLE_COLOUR

INTERCEPT_COLOUR = "#e0301e"
_NUDGE = 0.01  # m; QGIS draws nothing of a vertical hole's trace, which has no length


def new_drilled_layer() -> QgsVectorLayer:
    fields = "field=name:string&field=part:string"
    layer = QgsVectorLayer(f"LineString?{fields}", tr("Drilled holes"), "memory")
    layer.setReadOnly(True)
    root = QgsRuleBasedRenderer.Rule(None)
    thick = {"color": INTERCEPT_COLOUR, "width": "1.3", "capstyle": "round"}
    for part, label, symbol in (
        ("intercept", tr("in the body"), QgsLineSymbol.createSimple(thick)),
        ("hit", tr("hit"), _trace_symbol(INTERCEPT_COLOUR)),
        ("barren", tr("barren"), _trace_symbol("white")),
        ("unknown", tr("no result"), _trace_symbol("#a0a0a0")),
    ):
        root.appendChild(QgsRuleBasedRenderer.Rule(symbol, 0, 0, f"part = '{part}'", label))
    layer.setRenderer(QgsRuleBasedRenderer(root))
    labels: QgsPalLayerSettings = name_labels()
    labels.geometryGenerator = "start_point($geometry)"
    labels.geometryGeneratorType = QgsWkbTypes.GeometryType.PointGeometry
    labels.geometryGeneratorEnabled = True
    layer.setLabeling(QgsVectorLayerSimpleLabeling(labels))
    layer.setLabelsEnabled(True)
    return layer


def _trace_symbol(fill: str) -> QgsLineSymbol:
    symbol = QgsLineSymbol.createSimple({"color": HOLE_COLOUR, "width": "0.3"})
    collar = QgsMarkerLineSymbolLayer.create({"placement": "firstvertex"})
    style = {"name": "circle", "size": "1.8", "color": fill, "outline_color": HOLE_COLOUR}
    collar.setSubSymbol(QgsMarkerSymbol.createSimple(style))
    symbol.appendSymbolLayer(collar)
    # Clipping would put a collar where a trace enters the view.
    symbol.setClipFeaturesToExtent(False)
    return symbol


def draw_drilled(
    layer: QgsVectorLayer, holes: Sequence[LoggedHole], frame: LocalFrame, named: int
) -> None:
    """Replaces the layer's features with each hole's intercepts, and then with its trace.

    Only the first `named` holes are labelled.
    """
    parts: list[tuple[str | None, str, Array]] = []
    for index, (hole, _, result) in enumerate(holes):
        spans = (hole.stations_between(*each) for each in hole.intercepts)
        parts += [(None, "intercept", hole.at(depths)) for depths in spans]
        kind = "hit" if hole.intercepts else "unknown" if result is None else "barren"
        parts.append((hole.name if index < named else None, kind, hole.trace))
    points = np.hstack([np.empty((3, 0)), *(each for *_, each in parts)])
    ends = np.cumsum([each.shape[1] for *_, each in parts], dtype=int)
    points[0, ends - 1] += _NUDGE
    on_map = np.split(np.array(frame.from_local(*points[:2])), ends[:-1], axis=1)
    features = []
    for (name, kind, _), (x, y) in zip(parts, on_map):
        if np.isfinite(x + y).all():
            features.append(feature := QgsFeature(layer.fields()))
            feature.setGeometry(QgsGeometry(QgsLineString(x.tolist(), y.tolist())))
            feature.setAttributes([name, kind])
    replace_features(layer, features, frame.crs)
