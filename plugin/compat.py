"""What differs between QGIS 3 on Qt 5 and QGIS 4 on Qt 6, and between their GDALs."""

from __future__ import annotations

from typing import Any

from qgis.core import Qgis, QgsField, QgsRasterLayer
from qgis.PyQt.QtCore import QMetaType, QVariant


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
