"""Writes vector files. A failed write leaves no partial file."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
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
    QgsWkbTypes,
)
from qgis.PyQt import sip
from qgis.PyQt.QtXml import QDomDocument

from ...compat import new_field
from ...crs import crs_from
from ...messages import Progress, tr
from ...resources import stamped
from ..field_values import as_attribute
from ..geopackage import opened, replace_layer, table_name, write_metadata
from ..location import Location
from ..spreadsheet_text import guarded
from ..staging import scratch_folder, staged, unused_name
from ..survey_notes import with_renamed_fields
from .full_disk import naming_a_full_disk, not_written_whole
from .mapinfo import MAPINFO_ENDINGS, write_mapinfo
from .spatial_index import add_spatial_index
from .stored_rows import StoredRows

SHAPEFILE_FIELDS = 255
SHAPEFILE_NAME = 10
_LOCAL_METRES = 'LOCAL_CS["Undefined Cartesian SRS",UNIT["metre",1]]'
_LOSSY_DRIVERS = ("PDS4", "Interlis 1")  # They write 0 for NULL, or lose the fields.
SPREADSHEETS = (".xlsx", ".ods")
_COUNTED_IN_HEADER = (".fgb", ".shp")  # These state their count even if they are cut short.
_UNTYPED = (".csv", ".ods")  # Text in these can become a formula.


@dataclass(frozen=True)
class Schema:
    """A new layer's fields, CRS and geometry type. `key` names a field to use as the feature id."""

    fields: QgsFields
    crs: QgsCoordinateReferenceSystem
    wkb_type: Any = QgsWkbTypes.Type.Point
    key: str | None = None


class RowWriter:
    """Wraps a feature sink, to raise OSError on failure and to count the features written."""

    def __init__(self, sink: Any) -> None:
        self._sink = sink
        self.count = 0
        self.stored: StoredRows | None = None

    def add(self, features: list[QgsFeature]) -> None:
        if not self._sink.addFeatures(features):
            raise OSError(tr("Cannot write the output: {why}", why=self._sink.lastError()))
        self.count += len(features)

    def accept_bulk_copy(self, rows: StoredRows) -> bool:
        """Offers rows to copy in bulk. If this returns True, the caller must add no features."""
        return False


LayerOpener = Callable[[Schema, dict[str, str], Progress], AbstractContextManager[RowWriter]]
"""A function that opens an output layer for writing, given its schema and its metadata."""


class _SpreadsheetWriter(RowWriter):
    """Appends each point's coordinates to its attributes, as a spreadsheet has no geometry."""

    def __init__(self, sink: Any, axes: str) -> None:
        super().__init__(sink)
        self._axes = axes

    def add(self, features: list[QgsFeature]) -> None:
        for feature in features:
            point = next(feature.geometry().vertices(), None)
            place = [None if point is None else getattr(point, axis)() for axis in self._axes]
            feature.setAttributes([*feature.attributes(), *map(as_attribute, place)])
        super().add(features)


class _TextGuard:
    """Wraps a feature sink, to escape text that a spreadsheet would evaluate as a formula."""

    def __init__(self, sink: Any, fields: QgsFields) -> None:
        self._sink = sink
        self._texts = [index for index, field in enumerate(fields) if not field.isNumeric()]
        self.lastError = sink.lastError

    def addFeatures(self, features: list[QgsFeature]) -> bool:
        for feature in features:
            for index in self._texts:
                if isinstance(value := feature.attribute(index), str):
                    feature.setAttribute(index, guarded(value))
        return bool(self._sink.addFeatures(features))


class _GeoPackageWriter(RowWriter):
    def accept_bulk_copy(self, rows: StoredRows) -> bool:
        self.stored = rows
        self.count = len(rows.feature_ids)
        return True


def new_fields(columns: dict[str, type]) -> QgsFields:
    fields = QgsFields()
    for name, kind in columns.items():
        fields.append(new_field(name, kind))
    return fields


def point_feature(fields: QgsFields, x: float, y: float, values: dict[str, Any]) -> QgsFeature:
    """A point feature with these attribute values. Values that have no field are ignored."""
    feature = QgsFeature(fields)
    if math.isfinite(x + y):
        feature.setGeometry(QgsGeometry(QgsPoint(float(x), float(y))))
    feature.setAttributes([as_attribute(values.get(name)) for name in fields.names()])
    return feature


def layer_metadata(items: dict[str, str]) -> QgsLayerMetadata:
    metadata = QgsLayerMetadata()
    metadata.setAbstract("\n".join(f"{key}={value}" for key, value in items.items()))
    return metadata


@contextmanager
def vector_file(
    target: Location,
    schema: Schema,
    metadata: dict[str, str],
    progress: Progress | None = None,
    whole_file: bool = False,
) -> Iterator[RowWriter]:
    """Yields a writer whose features replace the file at `target`.

    If `target` names a layer of an existing GeoPackage, only that layer is replaced, unless
    `whole_file` is set. `metadata` and Lodestone's version are stored in the GeoPackage, or in a
    .qmd file beside any other format.
    """
    progress = progress or Progress()
    metadata = stamped(metadata)
    if target.layer is not None and target.path.exists() and not whole_file:
        with scratch_folder(target.path) as folder, naming_a_full_disk(target.path):
            layer = Location(folder / target.path.name, target.layer)
            with _written(layer, schema, progress) as rows:
                yield rows
            write_metadata(layer, metadata)
            progress.reach(1)
            replace_layer(layer.path, target)
        return
    with staged(target.path) as path, naming_a_full_disk(target.path):
        if path.suffix.lower() in MAPINFO_ENDINGS:
            with scratch_folder(path) as folder, naming_a_full_disk(target.path):
                with _written(Location(folder / "rows.gpkg"), schema, progress) as rows:
                    yield rows
                write_mapinfo(folder / "rows.gpkg", path, progress)
        else:
            with _written(Location(path, target.layer), schema, progress) as rows:
                yield rows
        if target.is_geopackage:
            add_spatial_index(path, progress, None if rows.stored is None else rows.stored.source)
            write_metadata(Location(path), metadata)
        else:
            _write_qmd(path, with_renamed_fields(metadata, _stored_names(path, schema.fields)))


@contextmanager
def _written(target: Location, schema: Schema, progress: Progress) -> Iterator[RowWriter]:
    """Yields a writer for a new file, and checks the file by reading it back once it is closed."""
    fields = QgsFields(schema.fields)
    axes = ""
    if target.path.suffix.lower() in SPREADSHEETS:
        axes = "xyz" if QgsWkbTypes.hasZ(schema.wkb_type) else "xy"
        for axis in axes:
            fields.append(new_field(unused_name(axis, fields.names())))
    is_untyped = target.path.suffix.lower() in _UNTYPED
    for index, name in enumerate(fields.names() if is_untyped else ()):
        fields.rename(index, guarded(name))
    writer = _writer(target, Schema(fields, schema.crs, schema.wkb_type, schema.key))
    sink = _TextGuard(writer, fields) if is_untyped else writer
    rows = _SpreadsheetWriter(sink, axes) if axes else RowWriter(sink)
    if target.is_geopackage:
        rows = _GeoPackageWriter(writer)
    try:
        yield rows
    finally:
        sip.delete(writer)
    if not target.path.exists():  # QGIS has given it another ending.
        raise ValueError(tr("QGIS cannot write '{file}'. Use .gpkg.", file=target.path.name))
    if rows.stored is not None:
        rows.stored.copy_into(target.path, fields.names(), progress)
    # QGIS's writer commits when it is closed, and cannot report a full disk then.
    if not _reads_back(target.path, rows.count):
        raise not_written_whole(target.path)


def _stored_names(path: Path, fields: QgsFields) -> dict[str, str]:
    """The name that each field has in a new shapefile or MapInfo table, which shorten them."""
    if path.suffix.lower() not in (".shp", *MAPINFO_ENDINGS):
        return {}
    with opened(path, update=False) as dataset:
        return dict(zip(fields.names(), (field.name for field in dataset.GetLayer(0).schema)))


def _reads_back(path: Path, count: int) -> bool:
    """Whether a new file opens, and has this many features."""
    try:
        with opened(path, update=False) as dataset:
            layer = dataset.GetLayer(0) if dataset.GetLayerCount() else None
            if layer is None:
                return count == 0
            if layer.GetFeatureCount() != count:
                return False
            if count and path.suffix.lower() in _COUNTED_IN_HEADER:
                layer.SetNextByIndex(count - 1)
                return layer.GetNextFeature() is not None
            return True
    except OSError:
        return False


def _writer(target: Location, schema: Schema) -> QgsVectorFileWriter:
    options = QgsVectorFileWriter.SaveVectorOptions()
    options.driverName = QgsVectorFileWriter.driverForExtension(target.path.suffix)
    options.fileEncoding = "UTF-8"
    options.layerName = target.layer or target.path.stem
    names = schema.fields.names()
    crs = schema.crs
    if not options.driverName or options.driverName in _LOSSY_DRIVERS:
        raise ValueError(tr("QGIS cannot write '{file}'. Use .gpkg.", file=target.path.name))
    if target.is_geopackage:
        options.layerName = target.layer or table_name(target.path.stem)
        # A survey's own "fid" is usually its fiducial, which must not be taken for the id.
        options.layerOptions = [
            f"FID={schema.key or unused_name('fid', names)}",
            f"GEOMETRY_NAME={unused_name('geom', names)}",
            "SPATIAL_INDEX=NO",
        ]
        if not crs.isValid():
            crs = crs_from(_LOCAL_METRES)
    elif options.driverName == "ESRI Shapefile" and len(names) > SHAPEFILE_FIELDS:
        raise ValueError(
            tr("A shapefile holds 255 fields, not {count}. Use a GeoPackage.", count=len(names))
        )
    elif options.driverName == "CSV" and schema.wkb_type != QgsWkbTypes.Type.NoGeometry:
        has_xy = {"x", "y"} & {name.lower() for name in names}
        columns = "AS_XYZ" if QgsWkbTypes.hasZ(schema.wkb_type) else "AS_XY"
        options.layerOptions = [f"GEOMETRY={'AS_WKT' if has_xy else columns}"]
    writer = QgsVectorFileWriter.create(
        str(target.path),
        schema.fields,
        schema.wkb_type,
        crs,
        QgsCoordinateTransformContext(),
        options,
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
