"""Writes a vector file whole or not at all."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransformContext,
    QgsFeature,
    QgsFields,
    QgsGeometry,
    QgsLayerMetadata,
    QgsPoint,
    QgsVectorFileWriter,
    QgsVectorLayer,
    QgsWkbTypes,
)
from qgis.PyQt import sip
from qgis.PyQt.QtXml import QDomDocument

from .compat import new_field
from .geopackage import feature_count, replace_layer, write_metadata
from .messages import Progress, tr
from .spatial_index import add_spatial_index
from .staging import scratch_folder, staged
from .table import Location, as_attribute

SHAPEFILE_FIELDS = 255
SHAPEFILE_NAME = 10
_LOCAL_METRES = 'LOCAL_CS["Undefined Cartesian SRS",UNIT["metre",1]]'


class Rows:
    """A feature sink that raises when it fails, and counts what it took."""

    def __init__(self, sink: Any) -> None:
        self._sink = sink
        self.count = 0

    def add(self, features: list[QgsFeature]) -> None:
        if not self._sink.addFeatures(features):
            raise OSError(tr("Cannot write the output: {why}", why=self._sink.lastError()))
        self.count += len(features)


def new_fields(columns: dict[str, type]) -> QgsFields:
    fields = QgsFields()
    for name, kind in columns.items():
        fields.append(new_field(name, kind))
    return fields


def point_feature(fields: QgsFields, x: float, y: float, values: dict[str, Any]) -> QgsFeature:
    """Values for which there is no field are left out."""
    feature = QgsFeature(fields)
    if math.isfinite(x + y):
        feature.setGeometry(QgsGeometry(QgsPoint(float(x), float(y))))
    feature.setAttributes([as_attribute(values.get(name)) for name in fields.names()])
    return feature


def unused_name(name: str, taken: list[str]) -> str:
    """`name`, or it with a number, so that it differs from those taken in more than case."""
    lowered = {other.lower() for other in taken}
    candidates = (f"{name}_{number}" if number > 1 else name for number in range(1, len(taken) + 2))
    return next(candidate for candidate in candidates if candidate.lower() not in lowered)


def layer_metadata(items: dict[str, str]) -> QgsLayerMetadata:
    metadata = QgsLayerMetadata()
    metadata.setAbstract("\n".join(f"{key}={value}" for key, value in items.items()))
    return metadata


@contextmanager
def vector_file(
    target: Location,
    fields: QgsFields,
    wkb_type: Any,
    crs: QgsCoordinateReferenceSystem,
    metadata: dict[str, str],
    key: str | None = None,
    into_existing: bool = False,
    progress: Progress | None = None,
) -> Iterator[Rows]:
    """Replaces the file, or with `into_existing` only the named layer of a GeoPackage.

    `key` is a field of unique integers to keep as a GeoPackage's feature id. `metadata` goes into
    a GeoPackage, and beside any other file as QGIS's .qmd.
    """
    merge = into_existing and target.path.exists()
    with scratch_folder(target.path) if merge else staged(target.path) as scratch:
        path = scratch / target.path.name if merge else scratch
        writer = _writer(Location(path, target.layer), fields, wkb_type, crs, key)
        rows = Rows(writer)
        try:
            yield rows
        finally:
            sip.delete(writer)
        # The writer commits as it closes, where it cannot report a full disk.
        if feature_count(path) != rows.count:
            raise OSError(tr("'{file}' was not written whole. Is the disk full?", file=target.path))
        if target.is_geopackage:
            if not merge:
                add_spatial_index(path, progress or Progress())
            write_metadata(Location(path), metadata)
        else:
            _write_qmd(path, metadata)
        if merge:
            replace_layer(path, target)


def _writer(
    target: Location,
    fields: QgsFields,
    wkb_type: Any,
    crs: QgsCoordinateReferenceSystem,
    key: str | None,
) -> QgsVectorFileWriter:
    options = QgsVectorFileWriter.SaveVectorOptions()
    options.driverName = QgsVectorFileWriter.driverForExtension(target.path.suffix)
    options.fileEncoding = "UTF-8"
    options.layerName = target.layer or target.path.stem
    names = fields.names()
    if not options.driverName:
        raise ValueError(tr("QGIS cannot write '{file}'. Use .gpkg.", file=target.path.name))
    if target.is_geopackage:
        # A survey's own "fid" is usually its fiducial, which must not be taken for the id.
        options.layerOptions = [
            f"FID={key or unused_name('fid', names)}",
            f"GEOMETRY_NAME={unused_name('geom', names)}",
            "SPATIAL_INDEX=NO",
        ]
        if not crs.isValid():
            crs = QgsCoordinateReferenceSystem.fromWkt(_LOCAL_METRES)
    elif options.driverName == "ESRI Shapefile" and len(names) > SHAPEFILE_FIELDS:
        raise ValueError(
            tr("A shapefile holds 255 fields, not {count}. Use a GeoPackage.", count=len(names))
        )
    elif options.driverName == "CSV" and wkb_type != QgsWkbTypes.Type.NoGeometry:
        has_xy = {"x", "y"} & {name.lower() for name in names}
        options.layerOptions = ["GEOMETRY=AS_WKT" if has_xy else "GEOMETRY=AS_XY"]
    writer = QgsVectorFileWriter.create(
        str(target.path), fields, wkb_type, crs, QgsCoordinateTransformContext(), options
    )
    if writer.hasError() != QgsVectorFileWriter.WriterError.NoError:
        raise OSError(
            tr("Cannot write '{file}': {why}", file=target.path.name, why=writer.errorMessage())
        )
    return writer


def _write_qmd(path: Path, items: dict[str, str]) -> None:
    document = QDomDocument()
    root = document.createElement("qgis")
    document.appendChild(root)
    layer_metadata(items).writeMetadataXml(root, document)
    path.with_suffix(".qmd").write_text(document.toString(2), encoding="utf-8")


def open_vector(source: str, name: str) -> QgsVectorLayer:
    """Without QGIS asking for a CRS where the file has none."""
    options = QgsVectorLayer.LayerOptions()
    options.skipCrsValidation = True
    return QgsVectorLayer(source, name, "ogr", options)
