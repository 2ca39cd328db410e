"""Builds a GeoPackage's spatial index in steps.

GDAL builds it in one call that cannot be cancelled, and that takes seconds for a large survey.
"""

from __future__ import annotations

import uuid
from pathlib import Path

from osgeo import gdal, ogr

from ..compat import close_dataset
from ..messages import Progress, tr
from .gdal_errors import gdal_checked
from .geopackage import first_column, opened, quoted

_AT_A_TIME = 10_000  # features
_FILL = """
    INSERT INTO {index}
    SELECT {key}, ST_MinX({shape}), ST_MaxX({shape}), ST_MinY({shape}), ST_MaxY({shape})
    FROM (SELECT {key}, {shape} FROM {table} WHERE {key} >= {first} ORDER BY {key} LIMIT {count})
    WHERE {shape} NOT NULL AND NOT ST_IsEmpty({shape})
"""
# As text, because GDAL would take the key for the result's own feature id.
_NEXT = """SELECT '' || {key} FROM {table} WHERE {key} >= {first}
    ORDER BY {key} LIMIT 1 OFFSET {count}"""
_LOWEST_KEY = 1 - 2**63
_REGISTER = (
    "SELECT printf('INSERT INTO gpkg_extensions VALUES (%Q, %Q, %Q, %Q, %Q)', table_name, "
    "column_name, extension_name, definition, scope) FROM gpkg_extensions "
    "WHERE extension_name = 'gpkg_rtree_index'"
)


def add_spatial_index(path: Path, progress: Progress) -> None:
    """Adds a spatial index to the one layer of a file that is being written."""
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
        following = [_LOWEST_KEY]
        while following:
            progress.reach(1)
            step = {**names, "first": int(following[0]), "count": _AT_A_TIME}
            dataset.ExecuteSQL(_FILL.format(**step))
            check()
            following = first_column(dataset, _NEXT.format(**step))
        check(dataset.CommitTransaction() == ogr.OGRERR_NONE)


def _empty_index(table: str, key: str, shape: str) -> list[str]:
    """The statements with which this GDAL declares the index, taken from an empty layer."""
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
