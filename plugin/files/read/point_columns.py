"""Reads a GeoPackage's points and fields as whole columns, through GDAL's Arrow stream.

This is many times faster than iterating over QGIS's features, but does not see unsaved edits or
joins.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from osgeo import ogr

from ....core.constants import Array, Indices
from ...messages import Progress
from ..geopackage import layer_in, opened
from .table import Table

_PLAIN_TYPES = (ogr.OFTInteger, ogr.OFTInteger64, ogr.OFTReal, ogr.OFTString)
_POINT_BYTES = {1: 21, 1001: 29, 2001: 29, 3001: 37}  # by the ISO type: plain, Z, M, and both
_WITH_Z = (1001, 3001)
_EXACT = 2**53  # Larger integers lose precision as floats.


class PointColumns(NamedTuple):
    feature_ids: Indices
    vertices: Array
    """A row of x, y and z for each feature, with NaN for a missing coordinate."""
    values: list[Any]
    """For each field, an array of floats with NaN for NULL, or of text with None."""


class _UnsupportedContentError(Exception):
    """The file cannot be read in bulk, so the caller must fall back on QGIS's reader."""


def read_point_columns(
    table: Table, indices: Sequence[int], progress: Progress
) -> PointColumns | None:
    """The points and the fields at these indices, or None if they cannot be read in bulk."""
    if table.location is None or not table.is_as_stored(indices):
        return None
    try:
        with opened(table.location.path, update=False) as dataset:
            names = [table.fields.at(index).name() for index in indices]
            batches = _batches(layer_in(dataset, table.location), names, table.count, progress)
    except (_UnsupportedContentError, OSError, ImportError):
        return None
    if sum(len(batch[0]) for batch in batches) != table.count:
        return None
    feature_ids, vertices, *values = map(np.concatenate, zip(*batches))
    return PointColumns(feature_ids, vertices, values)


def _batches(layer: Any, names: list[str], count: int, progress: Progress) -> list[list[Any]]:
    types = {field.GetName(): field.GetType() for field in layer.schema}
    key = layer.GetFIDColumn()
    has_stream = hasattr(layer, "GetArrowStreamAsNumPy")  # from GDAL 3.6
    if not (has_stream and key and all(types.get(name) in _PLAIN_TYPES for name in names)):
        raise _UnsupportedContentError
    layer.SetIgnoredFields([name for name in types if name not in names])
    shape = layer.GetGeometryColumn()
    batches = []
    done = 0
    with layer.GetArrowStreamAsNumPy() as stream:
        for batch in stream:
            progress.reach(done / count)
            values = [
                _texts(batch[name]) if types[name] == ogr.OFTString else _numbers(batch[name])
                for name in names
            ]
            # Copy the arrays, as GDAL frees them with the batch.
            batches.append([np.array(batch[key], np.int64), _vertices(batch[shape]), *values])
            done += len(batch[key])
    return batches


def _numbers(column: Any) -> Array:
    numbers = np.ma.filled(column.astype(float), np.nan)
    if column.dtype.kind == "i" and (np.abs(numbers) >= _EXACT).any():
        raise _UnsupportedContentError
    return np.asarray(numbers)


def _texts(column: Any) -> Any:
    stored = column.tolist()
    decoded = {each: None if each is None else each.decode(errors="replace") for each in {*stored}}
    return np.array(list(map(decoded.get, stored)), dtype=object)


def _vertices(column: Any) -> Array:
    """The x, y and z of a column of WKB points, which must be little-endian and of one type."""
    shapes = column.tolist()
    is_given = np.fromiter(map(bool, shapes), bool, len(shapes))
    vertices = np.full((len(shapes), 3), np.nan)
    data = b"".join(filter(None, shapes))
    if not data:
        return vertices
    kind = int.from_bytes(data[1:5], "little")
    size = _POINT_BYTES.get(kind, 0)
    if len(data) != size * np.count_nonzero(is_given):
        raise _UnsupportedContentError
    records = np.frombuffer(data, np.uint8).reshape(-1, size)
    if data[0] != 1 or (records[:, :5] != records[0, :5]).any():
        raise _UnsupportedContentError
    axes = 3 if kind in _WITH_Z else 2
    vertices[is_given, :axes] = records[:, 5 : 5 + 8 * axes].copy().view("<f8")
    return vertices
