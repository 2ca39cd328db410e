"""Builds a GeoPackage's spatial index in steps.

GDAL builds it in one call that cannot be cancelled, and that takes seconds for a large survey.
"""

from __future__ import annotations

import sqlite3
import uuid
from contextlib import closing
from pathlib import Path

from osgeo import gdal, ogr

from ...compat import close_dataset
from ...messages import Progress, tr
from ..gdal_errors import gdal_checked
from ..geopackage import first_column, opened, quoted
from ..location import Location

_AT_A_TIME = 10_000  # features
_FILL = """
    INSERT INTO {index}
    SELECT {key}, ST_MinX({shape}), ST_MaxX({shape}), ST_MinY({shape}), ST_MaxY({shape})
    FROM (SELECT {key}, {shape} FROM {table} WHERE {key} >= {first} ORDER BY {key} LIMIT {count})
    WHERE {shape} NOT NULL AND NOT ST_IsEmpty({shape})
"""
# The key is selected as text, because GDAL would otherwise take it for the result's feature id.
_NEXT = """SELECT '' || {key} FROM {table} WHERE {key} >= {first}
    ORDER BY {key} LIMIT 1 OFFSET {count}"""
_INDEX_NAME = """SELECT 'rtree_' || table_name || '_' || column_name FROM gpkg_geometry_columns
    WHERE table_name = ? COLLATE NOCASE"""
_COUNT = "SELECT count(*) FROM {}"
_COPY = "INSERT OR REPLACE INTO main.{} SELECT * FROM source.{}"
_LOWEST_KEY = 1 - 2**63
_REGISTER = (
    "SELECT printf('INSERT INTO gpkg_extensions VALUES (%Q, %Q, %Q, %Q, %Q)', table_name, "
    "column_name, extension_name, definition, scope) FROM gpkg_extensions "
    "WHERE extension_name = 'gpkg_rtree_index'"
)


def add_spatial_index(path: Path, progress: Progress, like: Location | None = None) -> None:
    """Adds a spatial index to the one layer of a file that is being written.

    `like` is a layer with the same ids and geometries, whose own index is copied if it has one.
    """
    earlier = None if like is None else _complete_index(like)
    problem = tr("Cannot write to '{file}'", file=path.name)
    with opened(path, update=True) as dataset, gdal_checked(problem) as check:
        layer = dataset.GetLayer(0)
        if not layer.GetGeometryColumn():
            return
        table = layer.GetName()
        key = layer.GetFIDColumn()
        shape = layer.GetGeometryColumn()
        statements = _empty_index(table, key, shape)
        dataset.StartTransaction()
        for statement in statements:
            dataset.ExecuteSQL(statement)
            check()
        bare = {"index": f"rtree_{table}_{shape}", "table": table, "key": key, "shape": shape}
        names = {part: quoted(name) for part, name in bare.items()}
        following = [] if earlier else [_LOWEST_KEY]
        while following:
            progress.reach(1)
            step = {**names, "first": int(following[0]), "count": _AT_A_TIME}
            dataset.ExecuteSQL(_FILL.format(**step))
            check()
            following = first_column(dataset, _NEXT.format(**step))
        check(dataset.CommitTransaction() == ogr.OGRERR_NONE)
    if like is not None and earlier is not None:
        _copy_index(like.path, earlier, path, bare["index"], progress)


def _complete_index(layer: Location) -> str | None:
    """The name of the layer's index, if that has an entry for every feature."""
    try:
        with closing(sqlite3.connect(layer.path)) as database:
            (index,) = database.execute(_INDEX_NAME, [layer.layer]).fetchone()
            counts = {
                database.execute(_COUNT.format(quoted(table))).fetchone()
                for table in (str(layer.layer), f"{index}_rowid")
            }
    except sqlite3.Error:
        return None
    return index if len(counts) == 1 else None


def _copy_index(source: Path, earlier: str, path: Path, index: str, progress: Progress) -> None:
    """Copies the three ordinary tables in which SQLite keeps an index."""
    try:
        with closing(sqlite3.connect(path)) as database:
            database.execute("ATTACH ? AS source", [str(source)])
            for part in ("node", "parent", "rowid"):
                progress.reach(1)
                database.execute(
                    _COPY.format(quoted(f"{index}_{part}"), quoted(f"{earlier}_{part}"))
                )
            database.commit()
    except sqlite3.Error as error:
        raise OSError(tr("Cannot write '{file}': {why}", file=path.name, why=error)) from None


def _empty_index(table: str, key: str, shape: str) -> list[str]:
    """The SQL that creates an empty spatial index, copied from a layer that GDAL makes."""
    name = f"/vsimem/{uuid.uuid4().hex}.gpkg"
    sample = gdal.GetDriverByName("GPKG").Create(name, 0, 0, 0, gdal.GDT_Unknown)
    try:
        sample.CreateLayer(table, options=[f"FID={key}", f"GEOMETRY_NAME={shape}"]).SyncToDisk()
        schema = "SELECT sql FROM sqlite_master WHERE "
        (extensions,) = first_column(sample, schema + "name = 'gpkg_extensions'")
        return [
            extensions.replace("CREATE TABLE", "CREATE TABLE IF NOT EXISTS", 1),
            *first_column(sample, _REGISTER),
            *first_column(sample, schema + "sql LIKE 'CREATE VIRTUAL TABLE%'"),
            *first_column(sample, schema + "type = 'trigger' AND name LIKE 'rtree%'"),
        ]
    finally:
        close_dataset(sample)
        gdal.Unlink(name)
