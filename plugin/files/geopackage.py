"""GeoPackage operations that QGIS lacks, such as layer metadata and atomic layer replacement."""

from __future__ import annotations

import re
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from osgeo import gdal

from ..compat import close_dataset
from ..messages import tr
from .gdal_errors import gdal_checked
from .location import Location

_RESERVED = ("gpkg", "sqlite_", "rtree_")


@contextmanager
def opened(path: Path, update: bool) -> Iterator[Any]:
    problem = tr("Cannot write to '{file}'") if update else tr("Cannot read '{file}'")
    with gdal_checked(problem.format(file=path)) as check:
        dataset = gdal.OpenEx(str(path), gdal.OF_VECTOR | (gdal.OF_UPDATE if update else 0))
        check(dataset is not None)
        try:
            yield dataset
        finally:
            close_dataset(dataset)


def layer_in(dataset: Any, location: Location) -> Any:
    layer = dataset.GetLayerByName(location.layer) if location.layer else dataset.GetLayer(0)
    if layer is None:
        raise OSError(tr("'{file}' has no layer '{name}'", file=location.path, name=location.layer))
    return layer


def read_metadata(location: Location) -> dict[str, str]:
    with opened(location.path, update=False) as dataset:
        return dict(layer_in(dataset, location).GetMetadata())


def write_metadata(location: Location, items: dict[str, str]) -> None:
    with opened(location.path, update=True) as dataset:
        for key, value in items.items():
            layer_in(dataset, location).SetMetadataItem(key, value)
    if not items.items() <= read_metadata(location).items():
        raise OSError(tr("Cannot write to '{file}': it is locked or full.", file=location.path))


def count_on_disk(location: Location, condition: str) -> int:
    """The number of a layer's features in the file that meet an SQL condition, if one is given.

    Unlike QGIS, this waits for any writer to finish.
    """
    with opened(location.path, update=False) as dataset:
        layer = layer_in(dataset, location)
        layer.SetAttributeFilter(condition or "1")
        return int(layer.GetFeatureCount())


def table_name(stem: str) -> str:
    """The table name for a GeoPackage with this file stem, prefixed if it would be invalid."""
    allowed = re.match(r"\w", stem) and not stem.lower().startswith(_RESERVED)
    return stem if allowed else f"_{stem}"


def tables_in(path: Path) -> list[str]:
    """The lower-case names of a GeoPackage's non-system tables; empty for any other file."""
    if not (Location(path).is_geopackage and path.is_file()):
        return []
    try:
        # A read-only connection would leave SQLite's -wal and -shm files behind.
        with closing(sqlite3.connect(path)) as database:
            rows = database.execute("SELECT name FROM sqlite_master WHERE type = 'table'")
            names = [name.lower() for (name,) in rows]
    except sqlite3.OperationalError as error:
        raise OSError(tr("Cannot read '{file}': {why}", file=path, why=error)) from None
    except sqlite3.DatabaseError:
        return []
    return sorted(name for name in names if not name.startswith(_RESERVED))


def first_column(dataset: Any, query: str) -> list[Any]:
    rows = dataset.ExecuteSQL(query)
    if rows is None:
        raise RuntimeError(gdal.GetLastErrorMsg())
    try:
        return [row.GetField(0) for row in rows]
    finally:
        dataset.ReleaseResultSet(rows)


def quoted(name: str) -> str:
    """A table or column name, quoted for SQL."""
    return '"' + name.replace('"', '""') + '"'


def replace_layer(source: Path, target: Location) -> None:
    """Copies the one layer of `source` into an existing GeoPackage, in a single transaction."""
    options = ["-overwrite", "-ds_transaction", "-gt", "unlimited", "-nln", str(target.layer)]
    with opened(source, update=False) as origin, opened(target.path, update=True) as dataset:
        gdal.VectorTranslate(dataset, origin, options=options)
