"""The style of a magnetisation direction on the map."""

from __future__ import annotations

from qgis.core import QgsExpression, QgsVectorLayer, QgsVectorLayerSimpleLabeling

from ..files.styles import name_labels, style_named_points
from ..messages import tr


def style_direction(layer: QgsVectorLayer) -> None:
    """A ring at the anomaly's peak, labelled with the inclination and the declination."""
    ring = {"name": "circle", "size": "2.6", "color": "white", "outline_color": "#101010"}
    style_named_points(layer, ring | {"outline_width": "0.5"})
    parts = []
    for stem, title in (("inclinatio", tr("Inclination")), ("declinatio", tr("declination"))):
        # A shapefile cuts the names to ten characters.
        field = next(name for name in layer.fields().names() if name.lower().startswith(stem))
        words, column = (
            QgsExpression.quotedString(f"{title} "),
            QgsExpression.quotedColumnRef(field),
        )
        parts.append(f"{words} || round({column}) || '°'")
    labels = name_labels()
    labels.fieldName = " || ', ' || ".join(parts)
    labels.isExpression = True
    layer.setLabeling(QgsVectorLayerSimpleLabeling(labels))
