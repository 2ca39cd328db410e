"""Opens files as layers, and refreshes loaded layers whose files have been rewritten."""

from __future__ import annotations

from pathlib import Path

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsDataProvider,
    QgsFeature,
    QgsMapLayer,
    QgsProject,
    QgsRasterLayer,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QSignalBlocker
from qgis.PyQt.QtXml import QDomElement

from ..crs import is_undefined
from .location import Location


def open_vector(source: str, name: str) -> QgsVectorLayer:
    """A vector layer, opened without QGIS asking for a CRS where the file has none."""
    options = QgsVectorLayer.LayerOptions()
    options.skipCrsValidation = True
    layer = QgsVectorLayer(source, name, "ogr", options)
    drop_stand_in_crs(layer)
    return layer


def open_raster(path: Path, name: str) -> QgsRasterLayer:
    """A raster layer, opened without QGIS asking for a CRS where the file has none."""
    options = QgsRasterLayer.LayerOptions()
    options.skipCrsValidation = True
    return QgsRasterLayer(str(path), name, "gdal", options)


def drop_stand_in_crs(layer: QgsMapLayer) -> None:
    """Clears a GeoPackage's placeholder CRS, which QGIS takes as valid but cannot transform."""
    if layer.crs().isValid() and is_undefined(layer.crs()):
        layer.setCrs(QgsCoordinateReferenceSystem())


def start_editing(layer: QgsVectorLayer) -> bool:
    """Starts editing a layer, having closed the idle connections that QGIS keeps to a GeoPackage.

    Editing puts the file in SQLite's WAL mode, which those lock-free connections cannot read. QGIS
    closes them only afterwards, and GDAL 3.12, which reads the metadata as it closes, then logs
    "unable to open database file".
    """
    provider = layer.dataProvider()
    if layer.providerType() == "ogr" and provider.storageType() == "GPKG":
        # The data are unchanged, so block the signals that would make listeners reload them.
        # Reloading clears the selection all the same.
        selected = layer.selectedFeatureIds()
        with QSignalBlocker(provider), QSignalBlocker(layer):
            provider.reloadData()
            layer.selectByIds(selected)
    return bool(layer.startEditing())


def replace_features(
    layer: QgsVectorLayer, features: list[QgsFeature], crs: QgsCoordinateReferenceSystem
) -> None:
    """Replaces a scratch layer's features and sets its CRS."""
    if layer.crs() != crs:
        layer.setCrs(crs)
    layer.dataProvider().truncate()
    layer.dataProvider().addFeatures(features)
    layer.updateExtents()
    layer.triggerRepaint()


def write_true_source(project: QgsProject, layer: QgsMapLayer, element: QDomElement) -> None:
    """Corrects a GeoPackage layer's source in a project that is being written.

    QGIS 3.40 stores the wrong file where its working folder has one of the same name.
    """
    path, bar, options = layer.source().partition("|")
    if layer.providerType() == "ogr" and Location(Path(path)).is_geopackage:
        stored = project.pathResolver().writePath(path) + bar + options
        element.firstChildElement("datasource").firstChild().setNodeValue(stored)


def layers_on(project: QgsProject | None, target: Location) -> list[QgsMapLayer]:
    """The project's layers that come from this file, or from this table of it."""
    if project is None or not target.path.exists():
        return []
    return [
        layer
        for layer in project.mapLayers().values()
        if (location := Location.of(layer, target.path)) is not None and location.overlaps(target)
    ]


def repoint(layer: QgsMapLayer, source: str, keep_crs: bool = True) -> None:
    """Changes a layer's data source, keeping its id, name, style and any CRS that the user set."""
    options = QgsDataProvider.ProviderOptions()
    options.transformContext = layer.transformContext()
    crs = layer.crs()
    is_users_crs = keep_crs and crs.isValid() and crs != layer.dataProvider().crs()
    layer.setDataSource(source, layer.name(), layer.providerType(), options)
    if is_users_crs:
        layer.setCrs(crs)
    drop_stand_in_crs(layer)
    layer.triggerRepaint()


def reopen(layers: list[QgsMapLayer]) -> None:
    """Reopens layers whose file has been rewritten, perhaps with other fields or cells."""
    for layer in layers:
        if not layer.isEditable():
            layer.reload()
            repoint(layer, layer.source())
