"""What differs between QGIS 3 on Qt 5 and QGIS 4 on Qt 6, and between their GDALs."""

from __future__ import annotations

from typing import Any

from qgis.core import (
    Qgis,
    QgsField,
    QgsLayoutItemLabel,
    QgsRasterLayer,
    QgsRenderContext,
    QgsTextFormat,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QMetaType, QVariant
from qgis.PyQt.QtGui import QColor, QFont


def _field_types() -> dict[type, Any]:
    """QgsField's types: QMetaType's from 3.38 on, which deprecates QVariant's."""
    if Qgis.QGIS_VERSION_INT >= 33800:
        types = QMetaType.Type
        text = QMetaType.Type.QString
    else:
        types, text = QVariant, QVariant.String  # noqa: QGS402
    return {float: types.Double, int: types.LongLong, str: text, bool: types.Bool}


_FIELD_TYPES = _field_types()


def new_field(name: str, kind: type = float) -> QgsField:
    return QgsField(name, _FIELD_TYPES[kind])


def field_holds(field: QgsField, kind: type) -> bool:
    return bool(field.type() == _FIELD_TYPES[kind])


def plain(value: Any) -> Any:
    """An attribute's value, with None for NULL, which is a QVariant on Qt 5."""
    if isinstance(value, QVariant):
        return None if value.isNull() else value.value()
    return value


def close_dataset(dataset: Any) -> None:
    """Closes a GDAL dataset now.

    GDAL finishes writing as it closes. Before 3.8 that waits for the last reference to go.
    """
    if hasattr(dataset, "Close"):
        dataset.Close()
    else:
        type(dataset).__swig_destroy__(dataset)


def resample_smoothly(layer: QgsRasterLayer) -> None:
    """Has GDAL interpolate the values before they are coloured or shaded, so no cell shows."""
    provider = layer.dataProvider()
    methods = getattr(Qgis, "RasterResamplingMethod", None) or provider.ResamplingMethod
    provider.setZoomedInResamplingMethod(methods.Cubic)
    provider.setZoomedOutResamplingMethod(methods.Bilinear)
    layer.setResamplingStage(Qgis.RasterResamplingStage.Provider)


def show_in_3d(layer: QgsVectorLayer, colour: str) -> None:
    """Has the 3D view draw a layer's polygons at their own Z, in a QGIS that has that view."""
    try:
        from qgis import _3d
    except ImportError:
        return
    material = _3d.QgsPhongMaterialSettings()
    material.setDiffuse(QColor(colour))
    material.setAmbient(QColor(colour).darker(200))
    symbol = _3d.QgsPolygon3DSymbol()
    (getattr(symbol, "setMaterialSettings", None) or symbol.setMaterial)(material)
    clamping = getattr(Qgis, "AltitudeClamping", None)
    symbol.setAltitudeClamping(clamping.Absolute if clamping else _3d.Qgs3DTypes.AltClampAbsolute)
    layer.setRenderer3D(_3d.QgsVectorLayer3DRenderer(symbol))


def set_label_font(label: QgsLayoutItemLabel, font: QFont, points: float, colour: QColor) -> None:
    """From 3.24 a label has a text format, and its font is deprecated."""
    font.setPointSizeF(points)
    if hasattr(label, "setTextFormat"):
        style = QgsTextFormat.fromQFont(font)
        style.setColor(colour)
        label.setTextFormat(style)
    else:
        label.setFont(font)
        label.setFontColor(colour)


def text_as_text() -> Any:
    """The way to export text so that it can be searched and copied."""
    formats = getattr(Qgis, "TextRenderFormat", None)
    return formats.AlwaysText if formats else QgsRenderContext.TextFormatAlwaysText
