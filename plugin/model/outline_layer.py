"""The bodies' plan outlines, as a scratch layer that follows the model.

A style on the point layer could draw them too, but QGIS would drop a body whose centre is out of
view. A layer of their own also prints.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from qgis.core import (
    QgsFeature,
    QgsFillSymbol,
    QgsGeometry,
    QgsLineString,
    QgsPolygon,
    QgsProperty,
    QgsSingleSymbolRenderer,
    QgsSymbolLayer,
    QgsVectorLayer,
)

from ...core.bodies import Body
from ...core.constants import Array
from ..files.layers import replace_features
from ..files.styles import style_named_points
from ..frame import LocalFrame
from ..messages import tr

BODY_COLOURS = ("#1b9e77", "#9b59d0", "#e7298a", "#d98a00", "#2a9fd6", "#66a61e", "#a6761d")
_PLAN = np.array([[0.0, 1.0, 0.0], [1.0, 0.0, 0.0]])


def plan_rings(body: Body) -> list[Array]:
    """The body's outlines in plan, as rows of east and north in its frame."""
    return [ring + np.array([[body.east], [body.north]]) for ring in body.outlines(_PLAN)]


def new_outline_layer() -> QgsVectorLayer:
    layer = QgsVectorLayer(
        "Polygon?field=colour:string&field=fill:string", tr("Body outlines"), "memory"
    )
    layer.setReadOnly(True)
    symbol = QgsFillSymbol.createSimple(
        {"color": "27,158,119,40", "outline_color": "#1b9e77", "outline_width": "0.5"}
    )
    for part, field in (
        (QgsSymbolLayer.Property.PropertyStrokeColor, "colour"),
        (QgsSymbolLayer.Property.PropertyFillColor, "fill"),
    ):
        symbol.symbolLayer(0).setDataDefinedProperty(part, QgsProperty.fromField(field))
    layer.setRenderer(QgsSingleSymbolRenderer(symbol))
    return layer


def draw_outlines(
    layer: QgsVectorLayer,
    bodies: Sequence[tuple[Body, str]],
    frame: LocalFrame,
    lines: Sequence[tuple[Array, str]] = (),
) -> None:
    """Replaces the layer's features with these bodies and straight lines, each in its colour."""
    features = []
    shapes = [(plan_rings(body), colour) for body, colour in bodies]
    for rings, colour in shapes + [([ends[:, [0, 1, 1, 0]]], colour) for ends, colour in lines]:
        for number, ring in enumerate(rings):
            x, y = frame.from_local(*ring)
            if np.isfinite(x + y).all():
                polygon = QgsPolygon()
                polygon.setExteriorRing(QgsLineString(x.tolist(), y.tolist()))
                feature = QgsFeature(layer.fields())
                feature.setGeometry(QgsGeometry(polygon))
                feature.setAttributes([colour, "#00000000" if number else f"#28{colour[1:]}"])
                features.append(feature)
    replace_features(layer, features, frame.crs)


def style_bodies(layer: QgsVectorLayer) -> None:
    """A small cross at each body, with its name."""
    cross = {"name": "cross", "size": "2.4", "outline_color": "#202020", "outline_width": "0.4"}
    style_named_points(layer, cross)
