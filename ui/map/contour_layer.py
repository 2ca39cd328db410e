"""The model's contours as a scratch layer, so that they print."""

from __future__ import annotations

from collections.abc import Mapping

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsLineSymbol,
    QgsProperty,
    QgsSingleSymbolRenderer,
    QgsSymbolLayer,
    QgsVectorLayer,
)

from ...core.constants import Array
from ...plugin.files.layers import replace_features
from ...plugin.images.line_layer import multiline
from ...plugin.messages import tr
from ..project.project_files import add_layer, position_below
from ..project.scratch_layers import mark_as_rebuilt
from ..session import Session

_ROLE = "contours"
_COLOURS = "if(level < 0, '#c01c3f90', '#c0401010')"


def show_contours(
    session: Session, segments: Mapping[float, Array], crs: QgsCoordinateReferenceSystem
) -> None:
    """Shows these segments, which are rows of x, y, x, y for each level, in place of the last."""
    layer = session.made.layer(_ROLE)
    if layer is None and segments:
        layer = _new_layer(crs)
        above = [session.model.layer, session.made.layer("outlines")]
        session.made.note_layer(_ROLE, layer)
        add_layer(session.project, session.made, layer, position_below(session.project, above))
        session.madeChanged.emit()
    if layer is None or not (segments or layer.featureCount()):
        return
    features = []
    for level, rows in segments.items():
        feature = QgsFeature(layer.fields())
        feature.setGeometry(multiline(list(rows.reshape(-1, 2, 2))))
        feature.setAttributes([level])
        features.append(feature)
    mark_as_rebuilt(layer)
    # Contours are drawn anew whenever a project opens, so they are no change to save.
    was_dirty = session.project.isDirty()
    replace_features(layer, features, crs)
    session.project.setDirty(was_dirty)


def _new_layer(crs: QgsCoordinateReferenceSystem) -> QgsVectorLayer:
    layer = QgsVectorLayer("MultiLineString?field=level:double", tr("Model contours"), "memory")
    layer.setCrs(crs)
    layer.setReadOnly(True)
    symbol = QgsLineSymbol.createSimple(
        {"color": "64,16,16,192", "width": "0.2", "capstyle": "flat"}
    )
    symbol.symbolLayer(0).setDataDefinedProperty(
        QgsSymbolLayer.Property.PropertyStrokeColor, QgsProperty.fromExpression(_COLOURS)
    )
    layer.setRenderer(QgsSingleSymbolRenderer(symbol))
    return layer
